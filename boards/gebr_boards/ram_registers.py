"""Move the register that follows an ECP5 block RAM into the RAM's own output register.

The RAM has one for this purpose, and vendor tools use it, but Yosys 0.71 never does. Without it,
the RAM's 4.2 ns from clock to output caps any design at about 180 MHz.
"""

from collections import defaultdict
from typing import Any

_PLAIN = {"CLKMUX": "CLK", "REGSET": "RESET", "LSRMUX": "LSR"}


def _enable(flip_flop: dict[str, Any]) -> list[Any] | None:
    """A plain register's clock enable, or ``None`` if it is no plain register."""
    settings = {name: value.strip() for name, value in flip_flop["parameters"].items()}
    pins = flip_flop["connections"]
    is_plain = all(settings.get(name) == value for name, value in _PLAIN.items())
    if flip_flop["type"] != "TRELLIS_FF" or not is_plain or pins["LSR"] != ["0"]:
        return None
    return {"1": ["1"], "CE": pins.get("CE")}.get(settings["CEMUX"])


def pack(module: dict[str, Any]) -> int:
    """Edit a module of Yosys's JSON. Returns how many flip-flops went into RAMs."""
    cells = module["cells"]
    loads = defaultdict(list)
    for name, cell in cells.items():
        for pin, nets in cell["connections"].items():
            for net in nets if cell["port_directions"][pin] == "input" else ():
                loads[net].append((name, pin))
    for port in module["ports"].values():
        for net in port["bits"]:
            loads[net].append((None, None))
    count = 0
    for ram in [cell for cell in cells.values() if cell["type"] == "DP16KD"]:
        pins = ram["connections"]
        outputs = {
            p: loads[nets[0]]
            for p, nets in pins.items()
            if p[:2] == "DO" and nets and loads[nets[0]]
        }
        # At 36 bits both halves of the output belong to port B.
        is_wide = int(ram["parameters"]["DATA_WIDTH_B"], 2) == 36
        ports = {"B" if is_wide else pin[2] for pin in outputs}
        if len(ports) != 1 or any(
            len(users) != 1 or users[0][1] != "DI" for users in outputs.values()
        ):
            continue
        (port,) = ports
        registers = {pin: users[0][0] for pin, users in outputs.items()}
        # The output register has an enable of its own, which is all that gates it.
        enable, clock = _enable(cells[next(iter(registers.values()))]), pins[f"CLK{port}"]
        if (
            enable is None
            or pins[f"RST{port}"] != ["0"]
            or any(
                _enable(cells[name]) != enable or cells[name]["connections"]["CLK"] != clock
                for name in registers.values()
            )
        ):
            continue
        for pin, name in registers.items():
            pins[pin] = cells.pop(name)["connections"]["Q"]
        for side in "AB" if is_wide else port:
            ram["parameters"][f"REGMODE_{side}"] = "OUTREG"
            pins[f"OCE{side}"] = enable
        count += len(registers)
    return count
