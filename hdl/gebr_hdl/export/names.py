"""Which names may stand in Verilog, C and a file name as they are."""

import re

from gebr_ref import ParameterError

MAX_LENGTH = 64
# IEEE 1800-2017, Annex B, which includes the keywords of IEEE 1364-2005.
_KEYWORD_TEXT = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class
clocking cmos config const constraint context continue cover covergroup coverpoint cross deassign
default defparam design disable dist do edge else end endcase endchecker endclass endclocking
endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram
endproperty endsequence endspecify endtable endtask enum event eventually expect export extends
extern final first_match for force foreach forever fork forkjoin function generate genvar global
highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include
initial inout input inside instance int integer interconnect interface intersect join join_any
join_none large let liblist library local localparam logic longint macromodule matches medium
modport module nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or
output package packed parameter pmos posedge primitive priority program property protected pull0
pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence
rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0
rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal
showcancelled signed small soft solve specify specparam static string strong strong0 strong1 struct
super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time
timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union
unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait wait_order
wand weak weak0 weak1 while wildcard wire with within wor xnor xor
"""
# IEEE 1076-2008, section 15.10.
_VHDL_KEYWORD_TEXT = """
abs access after alias all and architecture array assert assume assume_guarantee attribute begin
block body buffer bus case component configuration constant context cover default disconnect downto
else elsif end entity exit fairness file for force function generate generic group guarded if impure
in inertial inout is label library linkage literal loop map mod nand new next nor not null of on
open or others out package parameter port postponed procedure process property protected pure range
record register reject release rem report restrict restrict_guarantee return rol ror select sequence
severity shared signal sla sll sra srl strong subtype then to transport type unaffected units until
use variable vmode vprop vunit wait when while with xnor xor
"""
KEYWORDS = frozenset(_KEYWORD_TEXT.split())
# Icarus and Verilator refuse these too: their own types, and a module named like one of its ports.
_TAKEN = re.compile(r"bool|wone|wreal|std|TOP|clk|rst|[sm]_(axis|stat)_t[a-z]+")


def check_name(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
        problem = "is no identifier: use letters, digits and _, and no digit first"
    elif name in KEYWORDS:
        problem = "is a Verilog or SystemVerilog keyword"
    elif _TAKEN.fullmatch(name):
        problem = "is taken by a port or a simulator"
    elif len(name) > MAX_LENGTH:
        problem = f"is longer than {MAX_LENGTH} characters"
    elif "__" in name:
        problem = "holds __, which is kept for the core's inner modules"
    else:
        return
    letters = "_".join(re.findall(r"[A-Za-z0-9]+", str(name)))[:32].strip("_")
    raise ParameterError(f"the name {name!r} {problem}; gebr_{letters or 'core'} works")


def vhdl_name(name: str) -> str:
    """The name as VHDL must write it: between backslashes, if it is no basic identifier there."""
    is_basic = (
        name == name.strip("_")
        and "__" not in name
        and name.lower() not in _VHDL_KEYWORD_TEXT.split()
    )
    return name if is_basic else f"\\{name}\\"
