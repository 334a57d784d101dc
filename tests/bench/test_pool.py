import pytest

from bench.pool import Pool


def test_each_result_takes_its_futures_place():
    with Pool(2) as pool:
        started = {"rows": [*pool.each(abs, [-1, -2]), {"kept": [3]}], "one": pool.submit(abs, -4)}
        assert pool.finished(started) == {"rows": [1, 2, {"kept": [3]}], "one": 4}


def test_a_failed_job_raises():
    with Pool(2) as pool, pytest.raises(ValueError, match="'x'"):
        pool.finished({"rows": pool.each(int, ["1", "x"])})
