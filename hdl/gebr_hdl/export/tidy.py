"""Rewrite a module of Yosys's Verilog into forms that linters and simulators take better."""

import re
from collections import Counter

_TEMPORARY = r"_\d+_"


def _with_enables(module: str) -> str:
    """Write a register that holds its value as ``if (enable)``, and not as a multiplexer.

    An unknown enable, as before the first reset, then leaves the register alone in simulation.
    """
    formulas = dict(re.findall(rf"^  assign ({_TEMPORARY}) = (.*);$", module, re.M))
    mentions = Counter(re.findall(rf"\b{_TEMPORARY}\b", module))
    merged: set[str] = set()

    def rewrite(register: re.Match[str]) -> str:
        name, value, path = register[1], register[2], []
        # Three mentions are the declaration, the assignment and this one use.
        while value in formulas and mentions[value] == 3:
            path.append(value)
            value = formulas[value]
        hold = re.fullmatch(rf"(\S+) \? ([^?]+) : {re.escape(name)}", value)
        if not hold:
            return register[0]
        merged.update(path)
        return f"  always @(posedge clk)\n    if ({hold[1]}) {name} <= {hold[2]};"

    module = re.sub(rf"  always @\(posedge clk\)\n    (\S+ ?) <= ({_TEMPORARY});", rewrite, module)
    line = rf"^  (?:assign|wire(?: \S+)?) ({_TEMPORARY})(?: = .*)?;\n"
    return re.sub(line, lambda found: "" if found[1] in merged else found[0], module, flags=re.M)


def _without_block_ram_contents(module: str) -> str:
    """Block RAM needs no initial value but its last word, which some cores read as zero."""
    memories = r'ram_style = "block" \*\)\n(?:.*\*\)\n)*  reg \S+ (\w+) \[(\d+):0\];'
    for name, last in re.findall(memories, module):
        module = re.sub(rf"^    {name}\[(?!{last}\])\d+\] = .*\n", "", module, flags=re.M)
    return module


def tidy(module: str) -> str:
    module = module.replace(" = ! ", " = ~| ")  # the same, but linters accept it on a vector
    return _with_enables(_without_block_ram_contents(module))
