import os
import re
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

from gebr_hdl import Core, generate
from gebr_hdl.arrays.options import DECODER_SWITCHES
from gebr_hdl.core import kind_of
from gebr_ref import Code

ROOT = Path(__file__).parents[1]
design_of = cache(generate)
ALL_OPTIONS = {option.name: True for option in DECODER_SWITCHES}


def parallel(kind, k, r, p=None, tau=1, w=1, layout="full", **options):
    return Core(kind, Code(k, r, p=p, tau=tau, symbol_bits=w, layout=layout), **options)


def stream(kind, k, r, p=None, tau=1, beats=1, width=8, layout="full", **options):
    code = Code(k, r, p=p, tau=tau, symbol_bits=beats * width, layout=layout)
    return Core(kind, code, arch="stream", data_width=width, **options)


def end(kind, k, r, width=64, max_packet=100, timeout=300, **options):
    options |= {"data_width": width, "max_packet": max_packet, "timeout": timeout}
    return Core(kind, Code(k, r), **options)


def packed_end(kind, k, r, width=64, max_frame=120, max_packet=200, **options):
    """An end in link format 2."""
    options |= {"data_width": width, "max_frame": max_frame, "max_packet": max_packet}
    return Core(kind, Code(k, r), **options)


def cautions(core):
    return kind_of(core).cautions(core)


def label(value):
    return " ".join(value.arguments()).replace("--", "") if isinstance(value, Core) else None


def broken(core, old, new):
    """The core with a fault planted in its Verilog."""
    design = design_of(core)
    assert old in design.verilog
    return replace(design, verilog=design.verilog.replace(old, new))


def shell(*command, cwd=None, **env):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        env=os.environ | {"PATH": path} | env,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
    )


def succeeds(*command, **options):
    result = shell(*command, **options)
    assert result.returncode == 0, result.stdout
    return result.stdout


def with_fault(core, register, value):
    """The core with that value in place of every other that a register of that name is given."""
    design = design_of(core)
    verilog, count = re.subn(rf"\b({register} +<= )[^;]+;", rf"\g<1>{value};", design.verilog)
    assert count
    return replace(design, verilog=verilog)
