"""The fields of a core, before they are checked. :class:`gebr_hdl.Core` checks them."""

from dataclasses import KW_ONLY, dataclass, field

from gebr_ref import Code

# Stands for a code that was not given. A memory core chooses its own.
NO_CODE = Code(1, 1)


@dataclass(frozen=True)
class CoreOptions:
    kind: str
    code: Code = NO_CODE
    _: KW_ONLY
    arch: str = ""
    levels: int | None = None
    lut_size: int | None = None
    erased: tuple[int, ...] | None = None
    check: bool = False
    data_width: int | None = None
    compact: bool = False
    late_mask: bool = False
    data_only: bool = False
    run_time_code: bool = False
    max_packet: int | None = None
    timeout: int | None = None
    interleave: int | None = None
    window: int | None = None
    any_order: bool = False
    correct: bool = False
    engines: int | None = None
    no_backpressure: bool = False
    reset_polarity: str = "high"
    ecp5_ram: bool = False
    mtu: int | None = None
    max_frame: int | None = None
    hold: float | str | None = None
    deadline: float | str | None = None
    jitter: float | str | None = None
    clock_mhz: float | None = None
    bus_bits: int | None = None
    data_bits: int | None = None
    chip_bits: int | None = None
    burst: int | None = None
    detect_dead_bus: bool = False
    # It has no effect, and is accepted so that old scripts keep working.
    ram_latency: int | None = field(default=None, compare=False, repr=False)
