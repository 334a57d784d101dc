from blocks import trace
from gebr_hdl.link.receiving.reorder_table import ReorderTable
from inputs.delivering import LINK


def test_the_table_releases_in_order_and_skips_only_when_forced():
    fill = {"place": {"slot": 1, "phase": 1}, "contents": {"last_byte": 5}}
    going = {"may_step": 1, "release.ready": 1}
    inputs = [*[{}] * 8, {"fill.valid": 1, "fill.payload": fill}, *[going] * 9]
    inputs += [going | {"forces": 1}, *[going] * 9]
    seen = trace(ReorderTable(LINK), inputs, "skips", "release.valid", "release.payload")
    assert [at for at, (skips, *_) in enumerate(seen) if skips] == [19]
    released = [(at > 19, one["slot"]) for at, (_, valid, one) in enumerate(seen) if valid]
    assert released == [(True, 1)]
