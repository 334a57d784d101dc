import pytest

from gebr_hdl import Core
from gebr_hdl.axi_memory.kinds import shape_of
from gebr_ref import ParameterError


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 2048}, "from 4096"),
        ({"size": 3 << 20}, "power of two.*--size 2MiB works"),
        ({"data_width": 1024}, "up to a line, 512, not 1024"),
        ({"data_width": 48}, "32, 64"),
        ({"bus_bits": 56, "data_bits": 48, "burst": 8}, "an AXI width.*gives 384"),
        ({"id_bits": 0}, "from 1 to 32"),
    ],
)
def test_what_axi_cannot_carry_is_refused(options, message):
    with pytest.raises(ParameterError, match=message):
        Core("axi-memory", **options)


@pytest.mark.parametrize(
    ("shape", "widths", "stored"),
    [
        ((72, 64, 4, 8), (512, 64), 288),
        ((64, 32, 8, 8), (512, 0), 512),
        ((32, 16, 8, 8), (256, 0), 512),
    ],
)
def test_a_burst_is_one_beat_with_the_check_pins_in_its_user_signal_if_need_be(
    shape, widths, stored
):
    names = ("bus_bits", "data_bits", "chip_bits", "burst")
    memory = shape_of(Core("axi-memory", **dict(zip(names, shape, strict=True))))
    assert (memory.controller.data_bits, memory.controller.user_bits) == widths
    assert memory.stored_bytes == stored << 20
    line = (1 << memory.bus.line_bits) // 7
    burst = memory.bus.encode(line)
    assert memory.on_port(burst) % (1 << widths[0]) == (line if widths[1] else burst)


def test_the_plan_says_what_a_shape_costs(gebr):
    status, text = gebr("plan axi-memory --bus-bits 64 --data-bits 32 --chip-bits 8 --burst 8")
    assert status == 0 and "256MiB takes 512MiB" in text
