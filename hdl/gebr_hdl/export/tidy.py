"""Rewrite a module of Yosys's Verilog into forms that linters and simulators take better."""

import re
from collections import Counter

# A memory's attribute: it needs no initial contents, which Amaranth gives every memory.
NO_CONTENTS = "gebr_no_contents"
_TEMPORARY = r"_\d+_"
_FIELD = r"\\\S+[.\[]\S* "
# A module inside a core. The core's own keeps its fields' names, for whoever reads a trace.
_BLOCK = re.compile(r"(module )?\w+__core__datapath__")
_CASE_FUNCTION = re.compile(
    r"  function \[(?P<top>\d+):0\] (?P<name>\w+);\n.* a;\n.* b;\n"
    r"    input \[(?P<last>\d+):0\] s;\n"
    r"(?:    .*\n)+  endfunction\n  assign (.*) = (?P=name)\((.*)\);\n"
)


def _with_enables(module: str) -> str:
    """Write a register that holds its value as ``if (enable)``, and not as a multiplexer.

    An unknown enable, as before the first reset, then leaves the register alone in simulation.
    """
    formulas = dict(re.findall(rf"^  assign ({_TEMPORARY}) = (.*);$", module, re.M))
    mentions = Counter(re.findall(rf"\b{_TEMPORARY}\b", module))
    merged: set[str] = set()

    def formula(value: str, path: list[str]) -> str:
        # Three mentions are the declaration, the assignment and this one use.
        while value in formulas and mentions[value] == 3:
            path.append(value)
            value = formulas[value]
        return value

    def rewrite(register: re.Match[str]) -> str:
        name, path, first = register[1], list[str](), ""
        value = formula(register[2], path)
        if clear := re.fullmatch(rf"(\S+) \? (\d+'h\w+) : ({_TEMPORARY})", value):
            first = f"if ({clear[1]}) {name} <= {clear[2]};\n    else "
            value = formula(clear[3], path)
        hold = re.fullmatch(rf"(\S+) \? ([^?]+) : {re.escape(name)}", value)
        if not hold:
            return register[0]
        merged.update(path)
        return f"  always @(posedge clk)\n    {first}if ({hold[1]}) {name} <= {hold[2]};"

    module = re.sub(rf"  always @\(posedge clk\)\n    (\S+ ?) <= ({_TEMPORARY});", rewrite, module)
    line = rf"^  (?:assign|wire(?: \S+)?) ({_TEMPORARY})(?: = .*)?;\n"
    return re.sub(line, lambda found: "" if found[1] in merged else found[0], module, flags=re.M)


def _without_needless_contents(module: str) -> str:
    mark = rf"  \(\* {NO_CONTENTS} = 1 \*\)\n"
    for name in re.findall(rf"{mark}(?:.*\*\)\n)*  reg \S+ (\w+) \[", module):
        module = re.sub(rf"  initial begin\n(?:    {name}\[.*\n)+  end\n", "", module)
    return re.sub(mark, "", module)


def _without_case_functions(module: str) -> str:
    """Write a choice among states as ``?:``. Yosys's casez has overlaps, which linters dislike."""

    def rewrite(found: re.Match[str]) -> str:
        name, width, target, arguments = found["name"], int(found["top"]) + 1, *found.group(4, 5)
        default, options, selects = re.findall(r"\{[^{}]*\}|[^,\s][^,]*", arguments)
        count = int(found["last"]) + 1
        parts = [f"{name}option[{(at + 1) * width - 1}:{at * width}]" for at in range(count)]
        if re.fullmatch(r"\d+'hx+", default):
            default = parts.pop()
        choices = "".join(f"{name}select[{at}] ? {part} : " for at, part in enumerate(parts))
        return (
            f"  wire [{count * width - 1}:0] {name}option = {options};\n"
            f"  wire [{count - 1}:0] {name}select = {selects};\n"
            f"  assign {target} = {choices}{default};\n"
        )

    return _CASE_FUNCTION.sub(rewrite, module)


def _without_field_names(module: str) -> str:
    """Drop the wires that only name a field of a payload. They would double a block's length."""
    return re.sub(rf"^  (?:wire (?:\S+ )?{_FIELD};|assign {_FIELD} = .*)\n", "", module, flags=re.M)


def tidy(module: str) -> str:
    module = module.replace(" = ! ", " = ~| ")  # the same, but linters accept it on a vector
    if _BLOCK.match(module):
        module = _without_field_names(module)
    return _with_enables(_without_case_functions(_without_needless_contents(module)))
