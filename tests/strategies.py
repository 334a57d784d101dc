"""Codes and cores for Hypothesis to choose from."""

import os
from dataclasses import replace

from hypothesis import reject
from hypothesis import strategies as st

from gebr_hdl import Core
from gebr_hdl.kind import NO_CODE
from gebr_hdl.kinds import CORE_OPTIONS, kinds_named
from gebr_hdl.link.kinds import LinkKind
from gebr_hdl.memory.kinds import MemoryKind
from gebr_hdl.options import Switch
from gebr_ref import Code, ColumnLayout, ParameterError
from gebr_ref.code import mds_columns

# For a longer hunt, raise this.
SCALE = int(os.environ.get("GEBR_EXAMPLES", "1"))
SWITCHES = [name for name, option in CORE_OPTIONS.items() if isinstance(option, Switch)]
ROWS = [(2, 1), (3, 1), (5, 1), (7, 1), (11, 1), (17, 1), (2, 2), (3, 2), (3, 3), (5, 2), (3, 6)]


@st.composite
def codes(draw, most_r=5, layouts=tuple(ColumnLayout), most_rows=18):
    r = draw(st.integers(1, most_r))
    fitting = [(p, tau) for p, tau in ROWS if mds_columns(p, tau, r) > r and p * tau <= most_rows]
    p, tau = draw(st.sampled_from(fitting))
    k = draw(st.integers(1, mds_columns(p, tau, r) - r))
    layout = draw(st.sampled_from([name for name in layouts if tau == 1 or name != "br"]))
    return Code(k, r, p=p, tau=tau, layout=layout)


@st.composite
def stream_cores(draw, kind, **limits):
    code = draw(codes(layouts=["full"] if kind == "repair" else tuple(ColumnLayout), **limits))
    width, beats = draw(st.sampled_from([8, 24])), draw(st.sampled_from([1, 2, 3, 4, 6]))
    core = Core(kind, replace(code, symbol_bits=width * beats), arch="stream", data_width=width)
    switches = {name: draw(st.booleans()) for name in SWITCHES if name in core.options}
    if code.layout.stores_local_parity:
        switches.pop("parity_only", None)
    return replace(core, **switches)


# Some values of every option that takes a number. None is its default.
_NUMBERS = {
    "levels": [None, 0, 1, 2],
    "lut_size": [None, 6],
    "erased": [None, None, (0,)],
    "data_width": [None, 8, 32, 128],
    "engines": [None, 1],
    "max_packet": [None, 40, 300],
    "timeout": [None, 50],
    "interleave": [None, 2, 40],
    "window": [None, 1, 4],
    "mtu": [None, None, 576],
    "max_frame": [None, None, 64, 200],
    "hold": [None, None, None, 1e-5],
    "deadline": [None, None, None, 1e-3],
    "jitter": [None, None, None, 0],
    "clock_mhz": [None, None, None, 50],
    "bus_bits": [12, 24, 40],
    "data_bits": [None],
    "chip_bits": [2, 4],
    "burst": [8, 16],
    "size": [None, 4096, 1 << 40],
    "id_bits": [None, 1, 12],
}


@st.composite
def any_cores(draw, kind, arch):
    """A core of that kind, with any of its options."""
    row = kinds_named(kind)[arch]
    code = draw(codes(most_r=3, layouts=["full"] if kind == "repair" else tuple(ColumnLayout)))
    options = {
        name: draw(st.booleans() if name in SWITCHES else st.sampled_from(_NUMBERS[name]))
        for name in (option.name for option in row.options)
    }
    if isinstance(row, MemoryKind):
        data_bits = options["bus_bits"] - 2 * options["chip_bits"]
        options["data_bits"], code = data_bits, NO_CODE
    elif isinstance(row, LinkKind):
        code = Code(code.k, code.r)
        # Each format refuses the other's options.
        is_packed = options["mtu"] or options["max_frame"] or kind == "gateway"
        unused = {"timeout", "any_order"} if is_packed else {"hold", "deadline", "jitter"}
        unused |= {"max_frame"} if options["mtu"] else set()
        options = {name: value for name, value in options.items() if name not in unused}
    elif kind == "offload":
        options["data_width"] = width = draw(st.sampled_from([32, 128, 512]))
        beats, layout = (
            draw(st.sampled_from([2, 6, 70])),
            draw(st.sampled_from(["br", "punctured"])),
        )
        code = Code(code.k, code.r, symbol_bits=beats * width, layout=layout)
    elif arch == "stream":
        beats = draw(st.sampled_from([1, 2, 3, 17, 70]))
        code = replace(code, symbol_bits=beats * (options["data_width"] or 64))
    try:
        return Core(
            kind,
            code,
            arch=arch,
            family="ecp5" if arch == "stream" and draw(st.booleans()) else None,
            **options,
        )
    except ParameterError:
        reject()
