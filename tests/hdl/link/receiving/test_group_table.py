from blocks import trace
from gebr_hdl.link.receiving.group_table import GroupTable
from inputs.bounds import each_link
from inputs.receiving import LINK
from link_support import planned


def test_the_group_table_knows_when_k_frames_have_come():
    def adding(column, **facts):
        return {"adds": 1, "frame": {"column": column, "k": 3, "r": 2} | facts}

    opening = [{"opens": 1, "frame": {"first": 9}}, adding(0), adding(4, is_parity=1)]
    inputs = [*opening, {}, {}, adding(2), {}, {}, {"stores": 1}, {"clears": 1}, {"loads": 1}]
    inputs += [{"frame": {"first": 6, "column": 4}}] * 4
    seen = trace(
        GroupTable(*planned(LINK)), inputs, "has_enough", "is_whole", "erased", "is_late", "is_seen"
    )
    assert seen[5][:3] == (0, 0, 0b01110) and seen[-1] == (1, 0, 0b01010, 1, 1)


@each_link
def test_the_group_table_tells_a_late_round_from_a_later_one(link):
    for lead, facts in {0: (0, 0), 1: (0, 1), -link.reach: (1, 1), -link.reach - 1: (0, 1)}.items():
        inputs = [{"opens": 1, "frame": {"first": 500}}, *[{"frame": {"first": 500 + lead}}] * 4]
        assert trace(GroupTable(*planned(link)), inputs, "is_late", "is_other")[-1] == facts


@each_link
def test_a_group_has_enough_at_k_frames_and_is_whole_with_its_last_packet(link):
    def facts(columns):
        frames = [{"column": j, "is_parity": j >= link.k, "k": link.k, "r": 1} for j in columns]
        inputs = [{"opens": 1}, *({"adds": 1, "frame": frame} for frame in frames), {}, {}, {}]
        return trace(GroupTable(*planned(link)), inputs, "has_enough", "is_whole", "erased")[-1]

    k = link.k
    assert facts(range(k))[:2] == (0, 0)
    assert facts(range(k + 1)) == (1, 1, 0)
    assert facts([*range(k - 1), k]) == (1, 0, 1 << k - 1)
    assert k == 1 or facts(range(2, k + 1)) == (0, 0, 3)
