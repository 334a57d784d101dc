"""Rewrite a module of Yosys's Verilog into forms that linters and simulators take better."""

import re
from collections import Counter

# A memory's attribute: how many of its last words must power up as zero.
ZERO_WORDS = "gebr_zero_words"
_TEMPORARY = r"_\d+_"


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


def _without_block_ram_contents(module: str) -> str:
    """Block RAM needs no initial value but its last words, which some cores read as zero."""
    mark = rf"  \(\* {ZERO_WORDS} = (\d+) \*\)\n"
    memories = re.findall(rf"{mark}(?:.*\*\)\n)*  reg \S+ (\w+) \[(\d+):0\];", module)
    first_zero = {name: int(last) + 1 - int(count) for count, name, last in memories}

    def keep(line: re.Match[str]) -> str:
        return line[0] if int(line[2]) >= first_zero.get(line[1], 0) else ""

    return re.sub(r"^    (\w+)\[(\d+)\] = .*\n", keep, re.sub(mark, "", module), flags=re.M)


def tidy(module: str) -> str:
    module = module.replace(" = ! ", " = ~| ")  # the same, but linters accept it on a vector
    return _with_enables(_without_block_ram_contents(module))
