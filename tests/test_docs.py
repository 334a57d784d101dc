"""The README and the docs: their commands run, their output is real, and their links work."""

import random
import re
import shlex
import shutil
from xml.etree import ElementTree

import pytest

from bench import report, timing_diagrams
from gebr_boards.gateway.namespaces import isolated
from gebr_hdl.jobs import core_or_job, generated
from support import ROOT, succeeds

PAGES = {
    str(p.relative_to(ROOT)): p.read_text() for p in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
}
NEEDS_HARDWARE = r"board (program|test) (?!virtual)|--port /dev/"
SERVES = r"gebr (link (tunnel|send|receive)|board program virtual) "
# These are slow or need more set-up, so they are run once, by the test in that file.
RUN_ELSEWHERE = {
    "make demo": "test_examples.py",
    "make test": "../.ci/run",
    "board demo": "boards/gateway/test_gateway.py",
    "board test virtual --design gateway -k 10 -r 4": "boards/gateway/test_gateway.py",
    "colorlight-5a-75b --design gateway -k 10 -r 4": "boards/gateway/test_gateway.py",
    "endpoint 127.0.0.1:51821": "boards/gateway/with_linux.py",
}
# The page's commands run in a network namespace of their own, which has the docs' addresses.
PREAMBLE = """
set -e -m
USER=root
sudo() { "$@"; }
ip link set lo up
ip address add 192.168.1.10/24 dev lo
serve() {
    : > served
    "$@" >> served 2>&1 &
    until grep -q Ctrl-C served; do kill -0 $! || { cat served; exit 1; }; sleep 0.2; done
    kill -INT $!
    wait $! || test $? = 130
    ! grep Traceback served
}
"""


def blocks(page, language):
    return re.findall(rf"```(?:{language})\n(.*?)\n *```", PAGES[page], re.S)


def commands(page):
    """Each with the lines that the page shows as its output."""
    for block in blocks(page, "sh"):
        yield from ((line.partition(" #")[0].strip(), []) for line in block.splitlines())
    for block in blocks(page, "console"):
        for shown in block.split("$ ")[1:]:
            command, *lines = shown.splitlines()
            yield command, [line for line in lines if line != "..."]


def runs_here(command):
    return not re.search(NEEDS_HARDWARE, command) and not any(
        one in command for one in RUN_ELSEWHERE
    )


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(page for page in PAGES if any(commands(page))))
def test_every_command_that_needs_no_hardware_runs_and_prints_what_is_shown(page, tmp_path):
    (tmp_path / "photo.jpg").write_bytes(random.Random(1).randbytes(123_456))
    shutil.copy(ROOT / "README.md", tmp_path)
    (tmp_path / "gebr.toml").write_text("\n".join(blocks(page, "toml")))
    script, shown = PREAMBLE, []
    for command, lines in commands(page):
        if runs_here(command):
            command = command.replace("SERVER", "192.168.1.50")
            script += f"serve {command}\n" if re.match(SERVES, command) else f"({command})\n"
            shown += lines
    printed = succeeds(*isolated(["bash", "-c", script]), cwd=tmp_path)
    # Another release of the tools may reach another clock.
    printed, *shown = (re.sub(r"Fmax \S+", "", text) for text in (printed, *shown))
    assert [line for line in shown if line not in printed] == []
    # That page's disks are folders of one device here.
    assert "warning" not in printed or page == "docs/shards.md", printed


def test_a_command_that_is_run_elsewhere_is_in_the_docs_and_in_that_test():
    listed = "\n".join(command for page in PAGES for command, _ in commands(page))
    for command, file in RUN_ELSEWHERE.items():
        text = (ROOT / "tests" / file).read_text()
        assert command in listed and all(word in text for word in shlex.split(command)), command


@pytest.mark.parametrize("page", ["docs/link.md", "docs/memory.md", "docs/python.md"])
def test_the_python_examples_run(page):
    assert blocks(page, "python")
    for block in blocks(page, "python"):
        exec(block, {})


def test_the_readme_shows_the_ports_of_its_decoder():
    decoder = generated(core_or_job({"core": "stripe", "k": 4, "r": 2}), None).designs["decoder"]
    (block,) = blocks("README.md", "verilog")
    shown = {
        (name, direction, int(top or 0) + 1)
        for direction, top, names in re.findall(r"(\w+put) +wire (?:\[(\d+):0\])?([^/\n]*)", block)
        for name in re.findall(r"\w+", names)
    }
    assert shown == {(port.name, port.direction, port.width) for port in decoder.ports}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page, text in PAGES.items():
        for file, heading in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text):
            target = (ROOT / page).parent / file if file else ROOT / page
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text()) if heading else []
            anchors = [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in titles]
            if not target.exists() or (heading and heading not in anchors):
                broken.append((page, file, heading))
    assert broken == []


def test_every_page_is_listed_and_every_picture_is_shown():
    assert [
        p for p in ROOT.glob("docs/*.md") if p.name not in PAGES["docs/README.md"] + "README.md"
    ] == []
    assert [p for p in report.PICTURES.iterdir() if p.name not in "".join(PAGES.values())] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", timing_diagrams.DIAGRAMS)
def test_a_timing_diagram_is_what_its_core_does(name):
    """If this fails, run python -m bench.pictures."""
    drawn = ElementTree.parse(report.PICTURES / f"timing-{name}.svg").findtext("{*}desc")
    assert drawn == timing_diagrams.wave_json(timing_diagrams.DIAGRAMS[name])
