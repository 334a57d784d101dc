from dataclasses import replace

import pytest

from blocks import trace
from gebr_hdl.offload.descriptor import JobStatus
from gebr_hdl.offload.parser import DescriptorParser
from inputs.offload import SHAPE, beats_of, maker


def parsed(jobs, shape=SHAPE, failing_beat=None):
    """For each job its plan, and the table."""
    found, table, beats = [], {}, []

    def inputs(read):
        for count, job in enumerate(jobs):
            beats.extend(beats_of(job, shape))
            if failing_beat is not None and not count:
                beats[failing_beat]["resp"] = 2
            yield {"starts": 1}
            while len(found) == count:
                yield {"r.valid": 1, "r.payload": beats[0]} if beats else {}
            assert not beats

    def watch(read):
        if read("r.ready"):
            beats.pop(0)
        if read("stores"):
            table[read("place")] = read("entry")
        if read("is_done"):
            found.append((read("plan"), dict(table)))

    trace(DescriptorParser(shape), inputs, "is_done", watch=watch)
    return found


@pytest.mark.parametrize("width", [32, 128, 1024])
def test_each_job_is_a_list_of_sources_and_a_list_of_erased_columns(width):
    shape = replace(SHAPE, code=replace(SHAPE.code, symbol_bits=width), data_width=width)
    make = maker(shape)
    update = make.update(4, 3, 5, [0, 2])
    changed = next(j for j, entry in enumerate(update.entries) if entry & 1)
    # Each with its sources' entries and columns, its erased columns, and the slots that are sent.
    cases = [
        (make.rebuild(4, 3, 2, [1, 3], [1]), {0: 0, 2: 2, 4: 4, 5: 5}, [1, 3, 6], 0b100),
        (make.rebuild(2, 3, 2, [0, 3], [3]), {1: 1, 2: 2}, [0, 3, 4], 0b110),
        (make.parity(1, 1, 1), {0: 0}, [1], 0b1),
        (update, {changed: changed, 4: 4, 6: 6, 7: changed}, [4, 5, 6], 0b111),
        (make.check(4, 2, 3), {j: j for j in range(6)}, [4, 5], 0b11),
    ]
    plans = parsed([case[0] for case in cases], shape)
    for (job, sources, erased, solves), (plan, table) in zip(cases, plans, strict=True):
        assert (plan["status"], plan["stripes"]) == (JobStatus.DONE, job.stripes)
        assert [(table[at]["base"], table[at]["column"]) for at in range(plan["sources"])] == [
            (job.entries[entry] * 8 // width, column) for entry, column in sources.items()
        ]
        assert plan["erasures"]["columns"][: len(erased)] == erased[::-1]
        assert plan["erasures"]["solves"] == solves
        targets = [table[shape.table_words - 1 - at] for at in range(len(erased))]
        assert [one["base"] * width // 8 for one in targets if one["writes"]] == list(job.wanted)


def test_every_bad_descriptor_is_refused_and_the_bounds_themselves_are_not():
    make = maker()
    jobs = [*make.bad_jobs(), replace(make.parity(4, 3, 1), stripes=SHAPE.most_stripes)]
    statuses = [plan["status"] for plan, _ in parsed(jobs)]
    assert statuses == [job.status for job in jobs]


@pytest.mark.parametrize("beat", [0, -1])
def test_an_error_in_any_beat_spoils_only_its_own_job(beat):
    plans = parsed([maker().parity(1, 1, 1)] * 2, failing_beat=beat)
    assert [plan["status"] for plan, _ in plans] == [JobStatus.RING_ERROR, JobStatus.DONE]
