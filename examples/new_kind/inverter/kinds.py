from gebr_hdl.kind import Kind
from gebr_hdl.options import Option

KINDS = [
    Kind(
        name="inverter",
        arch="stream",
        title="inverter",
        summary="inverts every bit",
        example="--word-bytes 8",
        options=(Option("word_bytes", "the bytes in a beat", limits=(1, 64), default=4),),
        home=__package__,
        component=f"{__package__}.inverter.Inverter",
        traffic=f"{__package__}.traffic.InverterTraffic",
    )
]
