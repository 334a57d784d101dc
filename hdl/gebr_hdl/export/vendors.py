"""Attributes, in each vendor's spelling. docs/integration.md says where each is documented."""

from collections.abc import Mapping
from typing import Any

from ..common.ram_target import NO_CONTENTS
from ..component import PROTOCOLS

# Vivado and Yosys read the first, and Synplify the second.
KEPT_MODULE = '(* keep_hierarchy = "yes", syn_hier = "hard" *)'
# Quartus has no attribute that keeps a module, but this keeps the LUT that drives a wire.
KEPT_WIRE = "(* syn_keep = 1 *)"


def needs_contents(attributes: Mapping[str, Any]) -> bool:
    return NO_CONTENTS not in attributes


def memory_attributes(attributes: Mapping[str, Any]) -> str:
    spelt = [f'ram_style = "{style}"' for style in [attributes.get("ram_style")] if style]
    if "no_rw_check" in attributes:
        spelt += ["no_rw_check", 'ramstyle = "no_rw_check"', 'syn_ramstyle = "no_rw_check"']
    return f"(* {', '.join(spelt)} *)" if spelt else ""


def xilinx_interface(bus: str) -> str:
    return "axis" if PROTOCOLS[bus] == "axi4stream" else "aximm"


def port_attributes(port: str, channels: list[str], clock: str, reset: str) -> list[str]:
    """What Vivado's IP integrator takes a port's interface from."""
    channel, _, signal = port.rpartition("_")
    info, parameters = "", ""
    if port == clock:
        info = f"xilinx.com:signal:clock:1.0 {port} CLK"
        parameters = f"ASSOCIATED_BUSIF {':'.join(channels)}, ASSOCIATED_RESET {reset}"
    elif port == reset:
        info = f"xilinx.com:signal:reset:1.0 {port} RST"
        parameters = f"POLARITY ACTIVE_{'LOW' if port.endswith('n') else 'HIGH'}"
    elif channel in channels:
        info = f"xilinx.com:interface:{xilinx_interface(channel)}:1.0 {channel} {signal.upper()}"
        parameters = "PROTOCOL AXI4LITE" * (PROTOCOLS[channel] == "axi4lite" and signal == "awaddr")
    elif port == "irq":
        info, parameters = "xilinx.com:signal:interrupt:1.0 irq INTERRUPT", "SENSITIVITY LEVEL_HIGH"
    values = {"INFO": info, "PARAMETER": parameters}
    return [f'(* X_INTERFACE_{name} = "{value}" *)' for name, value in values.items() if value]
