import gc
import json
import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

_DATA_HOME = tempfile.TemporaryDirectory(prefix="gebr-tests-")
# Tests run side by side, and numpy's threads would only fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["XDG_DATA_HOME"] = _DATA_HOME.name
# Amaranth makes millions of small objects that stay, and by default Python scans them too often.
gc.set_threshold(100_000, 20, 100)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def gebr(capsys, monkeypatch, tmp_path):
    """Run a command line in an empty folder. Returns its exit status and all that it printed.

    For a command that succeeds with --json, that is its standard output alone, as a script gets it.
    """
    from gebr_cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        printed = capsys.readouterr()
        is_json = "--json" in line.split() and not status
        return status, printed.out + printed.err * (not is_json)

    return run


RELEASED_RUNS = [
    run
    for path in sorted(Path(__file__).parent.glob("ref/link/released/*.json"))
    for run in json.loads(path.read_text())
]


@pytest.fixture(params=range(len(RELEASED_RUNS)))
def released(request):
    """Packets and their frames, as a released sender made them."""
    from gebr_hdl.core import core_from_settings
    from gebr_ref import PacketLink

    run = SimpleNamespace(**RELEASED_RUNS[request.param])
    settings, run.link = run.link, PacketLink(**run.link)
    run.core = lambda kind, width=64, **more: core_from_settings(
        settings | more | {"core": kind, "data_width": width}
    )
    run.packets, run.frames = ([*map(bytes.fromhex, texts)] for texts in (run.packets, run.frames))
    run.deliverable = [packet for packet in run.packets if len(packet) <= run.link.max_packet]
    return run


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
    return report
