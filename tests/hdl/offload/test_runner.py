import pytest

from blocks import trace
from gebr_hdl.offload.descriptor import JobStatus
from gebr_hdl.offload.runner import StripeRunner
from inputs.offload import SHAPE

TOP = SHAPE.table_words - 1
# Two sources; then an erased column that is dropped, and one that is written.
TABLE = {0: {"base": 100, "column": 3}, 1: {"base": 200, "column": 1}}
TABLE |= {TOP: {"base": 300}, TOP - 1: {"base": 400, "writes": 1}}
PLAN = {"status": JobStatus.DONE, "stripes": 2, "sources": 2, "erasures": {"solves": 3}}
STRIPE = ["tag 3 first", "read 100", "tag 1 closes", "read 200", "solve 3", "drop", "write 400"]


def ran(plan, fault=None):
    """What it does, and its result. The port ``fault`` is high once, in the second stripe."""
    steps, offsets, results = [], set(), []

    def inputs(read):
        for place, entry in TABLE.items():
            yield {"stores": 1, "place": place, "entry": entry}
        always = dict.fromkeys(("has_room", "has_block", "is_written", "job.ready"), 1)
        always |= {"transfers.ready": 1, "plan": plan}
        yield always | {"starts": 1}
        seen, due = 0, len(STRIPE) + (2 if fault == "read_fails" else 6)
        while not results:
            new, seen = steps[seen:], len(steps)
            passes = {"has_passed": 1, "was_last": new != ["drop"]}
            yield (
                always
                | (passes if new[-1:] in (["drop"], ["write 400"]) else {})
                | ({fault: 1} if fault and new and seen == due else {})
            )

    def watch(read):
        tag, transfer = read("tag"), read("transfers.payload")
        if read("pushes"):
            steps.append(
                f"tag {tag['id']}" + " first" * tag["is_first"] + " closes" * tag["closes"]
            )
        if read("transfers.valid"):
            steps.append(f"{'write' if transfer['writes'] else 'read'} {transfer['base']}")
            offsets.add((transfer["offset"], transfer["more"]))
        steps.extend([f"solve {read('job.payload.solves')}"] * read("job.valid"))
        steps.extend(["drop"] * read("drops"))
        results.extend([tuple(read("result").values())] * read("is_done"))

    trace(StripeRunner(SHAPE), inputs, "is_done", watch=watch)
    return steps, offsets, *results


def test_each_stripe_is_read_and_solved_and_its_wanted_blocks_are_written():
    assert ran(PLAN) == (STRIPE * 2, {(0, 5), (6, 5)}, (JobStatus.DONE, 2))


@pytest.mark.parametrize(
    ("change", "result"),
    [
        ({"status": JobStatus.BAD_DESCRIPTOR}, (JobStatus.BAD_DESCRIPTOR, 0)),
        ({"stripes": 0}, (JobStatus.DONE, 0)),
        ({"erasures": {}}, (JobStatus.DONE, 2)),
    ],
)
def test_a_job_with_nothing_to_do_touches_no_buffer(change, result):
    assert ran(PLAN | change) == ([], set(), result)


@pytest.mark.parametrize(
    ("fault", "checks", "last_stripe", "result"),
    [
        ("read_fails", 0, [*STRIPE[:4], "solve 0"], (JobStatus.READ_ERROR, 1)),
        ("write_fails", 0, STRIPE, (JobStatus.WRITE_ERROR, 1)),
        ("is_nonzero", 1, STRIPE, (JobStatus.MISMATCH, 1)),
        ("is_nonzero", 0, STRIPE * 2, (JobStatus.DONE, 3)),
    ],
)
def test_a_fault_ends_the_job_with_its_stripe(fault, checks, last_stripe, result):
    steps, _, found = ran(PLAN | {"stripes": 3, "checks": checks}, fault)
    assert (steps, found) == (STRIPE + last_stripe, result)
