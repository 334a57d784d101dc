import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from gebr_hdl.core import core_from_settings
from gebr_ref import PacketLink

RUNS = [
    run
    for path in sorted(Path(__file__).with_name("released").glob("*.json"))
    for run in json.loads(path.read_text())
]


@pytest.fixture(params=range(len(RUNS)))
def released(request):
    """Packets and their frames, as a released sender made them."""
    run = SimpleNamespace(**RUNS[request.param])
    settings, run.link = run.link, PacketLink(**run.link)
    run.core = lambda kind, width=64, **more: core_from_settings(
        settings | more | {"core": kind, "data_width": width}
    )
    run.packets, run.frames = ([*map(bytes.fromhex, texts)] for texts in (run.packets, run.frames))
    run.deliverable = [packet for packet in run.packets if len(packet) <= run.link.max_packet]
    return run
