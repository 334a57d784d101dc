from blocks import column, fed, flow
from gebr_hdl.arrays.stream.patcher import RowPatcher
from inputs.arithmetic import CODE, SYMBOL, erased, pausing


@pausing
def test_the_patch_is_the_sum_of_the_class(pauses):
    (eraser, one), (_, two), (_, none) = erased(0b01000), erased(0b00101), erased(0)
    dut = RowPatcher(CODE, eraser.layout, SYMBOL)
    patches = flow(dut, {"i": fed(one + two + none)}, pauses=pauses)["o"][5::6]
    assert (patches[0]["row"], patches[0]["data"]) == (3, 8)
    assert (column(patches, "writes"), column(patches, "user")) == ([1, 1, 0], [0, 1, 0])
