"""The board design: virtual, beside the Linux kernel, and as a bitstream."""

import json
import re
import sys
from pathlib import Path

import pytest
from amaranth_boards.colorlight_5a75b_r7_0 import Colorlight_5A75B_R70Platform

from gebr_boards import GatewayAddresses
from gebr_boards.colorlight import Colorlight7
from gebr_boards.gateway.build import gateway_plan
from gebr_boards.gateway.checkup import BridgeCheckup, check_bridge
from gebr_boards.gateway.namespaces import isolated
from gebr_boards.gateway.settings import CORE_MHZ, board_core
from gebr_boards.gateway.settings_rom import bitstream_with, rom_words
from gebr_boards.gateway.virtual import LAN, WAN, VirtualGateway
from gebr_boards.table import BOARDS
from gebr_ref import Code, GebrError
from link_support import udp
from support import broken, design_of, succeeds

HERE = Path(__file__).parent
ADDRESSES = "--ip 192.168.1.50/24 --peer 192.168.1.10:6000"
EXAMPLE = GatewayAddresses(*ADDRESSES.split()[1::2])


@pytest.mark.slow
def test_the_bridge_carries_620_mbps_both_ways_and_drops_whole_frames_past_that(gebr):
    status, printed = gebr("board test virtual --design gateway -k 10 -r 4")
    rates = re.search(r"(\d+) Mb/s of mixed frames to the peer and (\d+) from", printed).groups()
    assert status == 0 and min(map(int, rates)) >= 620
    assert int(re.search(r"(\d+) were dropped whole", printed)[1]) > 0


@pytest.mark.slow
def test_the_virtual_test_catches_a_planted_fault():
    design = broken(board_core(Code(2, 1), max_frame=120), "17'h1400", "17'h1401")
    with VirtualGateway(design, EXAMPLE) as board, pytest.raises(GebrError, match="its status"):
        list(check_bridge(board))


@pytest.mark.slow
def test_linux_resolves_and_pings_a_board_with_one_port_which_sends_packets_back():
    printed = succeeds(*isolated([sys.executable, HERE / "with_linux.py", "one_port"]))
    assert printed.count(" 2 received") == 3 and not re.search("BAD|wrong data|DUP", printed)
    assert "192.168.1.50 dev wan lladdr 02:47:c0:a8:01:32" in printed
    assert "PASS: ecpix5-85" in printed and int(re.search(r"rebuilt (\d+) data", printed)[1]) > 0
    assert "sending 4+1; the peer is heard" in printed
    assert re.search(r"fragments +2 ", printed) and re.search(r"bad_checksums +0 ", printed)


@pytest.mark.slow
def test_wireguard_runs_inside_the_tunnel():
    command = ["unshare", "--mount", sys.executable, HERE / "with_linux.py", "wireguard"]
    assert " 3 received" in succeeds(*isolated(command))


@pytest.mark.slow
def test_the_demo_loses_far_fewer_pings_with_gebr():
    printed = succeeds("gebr", "board", "demo")
    bare, protected = map(int, re.search(r"pings lost.*?  (\d+) .*?  (\d+) ", printed).groups())
    # Timing decides the groups, so now and then one loses more than its parity.
    assert bare >= 8 and protected <= bare // 2 and "Both transfers were whole" in printed


@pytest.mark.slow
def test_the_colorlight_fits_and_meets_timing_on_every_clock(gebr, tmp_path):
    line = f"colorlight-5a-75b --design gateway -k 10 -r 4 {ADDRESSES}"
    assert gebr(f"board build {line}")[0] == 0
    facts = json.loads((tmp_path / "build/gebr_colorlight-5a-75b.json").read_text())
    assert sorted(wanted for wanted, _ in facts["clocks"].values()) == [83.33, 125, 125, 125]
    assert all(reached >= wanted for wanted, reached in facts["clocks"].values())
    status, printed = gebr(f"board program {line.replace('-k 10', '-k 9')} --cable ft232")
    assert status == 1 and "not built with these parameters" in printed
    program = "board program colorlight-5a-75b --design gateway --cable ft232 --dry-run"
    status, printed = gebr(f"{program} --ip 192.168.1.51/24 --rate 20Mb/s")
    built, changed = (
        tmp_path / f"build/gebr_colorlight-5a-75b{end}.bit" for end in ("", "_192.168.1.51")
    )
    assert status == 0 and str(changed) in printed and "a build with this --rate" in printed
    moved = GatewayAddresses("192.168.1.51/24", "192.168.1.10:6000")
    # The build's own settings give back its very bytes, so the RAM is as the tools laid it out.
    assert bitstream_with(changed, rom_words(EXAMPLE, None, CORE_MHZ)) == built.read_bytes()
    assert bitstream_with(built, rom_words(moved, 20e6, CORE_MHZ)) == changed.read_bytes()
    assert changed.read_bytes() != built.read_bytes()


def test_a_bitstream_of_an_earlier_release_keeps_its_addresses(gebr, tmp_path):
    (built := tmp_path / "gebr_ecpix5-85.bit").touch()
    built.with_suffix(".json").write_text(json.dumps({"design": "gateway"} | EXAMPLE.port_values()))
    line = "board program ecpix5-85 --design gateway -o ."
    assert gebr(f"{line} {ADDRESSES} --dry-run")[0] == 0
    assert "not built with these" in gebr(f"{line} {ADDRESSES.replace('50', '51')}")[1]
    assert "no rate; run gebr board build" in gebr(f"{line} --rate 20Mb/s")[1]


@pytest.mark.slow
def test_a_rate_holds_on_the_wire_and_groups_still_fill(gebr):
    status, printed = gebr(
        "board test virtual --design gateway -k 10 -r 4 --rate 50Mb/s --deadline 5ms"
    )
    assert status == 0 and 49 < float(re.search(r"put ([\d.]+) Mb/s", printed)[1]) < 50.5
    assert int(re.search(r"(\d+) Mb/s of mixed frames to the peer", printed)[1]) >= 30


@pytest.mark.slow
@pytest.mark.parametrize("slow_port", [WAN, LAN])
def test_one_port_runs_at_100_mbps_beside_one_at_a_gigabit(slow_port):
    design = design_of(board_core(Code(2, 1), 0.5, max_frame=400, deadline=0.01))
    with VirtualGateway(design, EXAMPLE, slow_ports=[slow_port]) as board:
        checkup = BridgeCheckup(board)
        list(checkup.greet())
        checkup.keep_apart()
        offered, dropped = checkup.overload(40)
        assert (dropped > offered // 4) == (slow_port == WAN) == (checkup.wire_mbps < 101)
        # The peer has been heard, and is now silent for five of the board's seconds.
        board.run(4_000_000)
        assert checkup.overload(1) == (22, 22)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reset", "clock_delays"),
    [("colorlight-5a-75b", None, 0), ("colorlight-5a-75b-v7", None, 0), ("ecpix5-85", "C13", 1)],
)
def test_each_board_gets_its_reset_its_straps_and_its_delays(name, reset, clock_delays):
    board = BOARDS[name]
    design = design_of(board_core(Code(1, 1), max_frame=64))
    files = gateway_plan(board, design, EXAMPLE, board.ethernet).files
    assert re.findall(r'rst__io" SITE "(\w+)"', files["top.lpf"]) == [reset] * bool(reset)
    assert len(re.findall(r"DEL_VALUE 80\b", files["top.il"])) == (clock_delays or 10)
    assert files["top.lpf"].count("125000000") == board.ethernet.ports
    pulled_up = re.findall(r'PORT "(\w+)[^;]*PULLMODE=UP', files["top.lpf"])
    assert pulled_up.count("eth_rgmii_0__rx_data__io") == 4 * (name == "ecpix5-85")
    assert "OSCG" in files["top.il"]


@pytest.mark.parametrize("number", [0, 1])
def test_revision_7_has_the_pins_that_amaranth_boards_gives_it(number):
    ours, theirs = (
        {one.name: one.ios[0].names for one in kind().lookup("eth_rgmii", number).ios}
        for kind in (Colorlight7, Colorlight_5A75B_R70Platform)
    )
    assert len(ours) >= 6 and ours.items() <= theirs.items()


def test_the_router_is_used_only_for_a_peer_on_another_subnet():
    for peer, router in (("192.168.1.254", 0), ("192.168.2.1", 0xC0A80101)):
        addresses = GatewayAddresses("192.168.1.50/24", f"{peer}:9", "192.168.1.1")
        assert addresses.port_values()["cfg_router_ip"] == router


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "needs its addresses"),
        ("--ip 192.168.1.50 --peer 192.168.1.10:6000", "its prefix"),
        ("--ip 192.168.1.500/24 --peer 192.168.1.10:6000", "its prefix"),
        ("--ip 192.168.1.255/24 --peer 192.168.1.10:6000", "no host's address"),
        ("--ip 192.168.1.50/24 --peer 192.168.1.10", "and a port"),
        ("--ip 192.168.1.50/24 --peer pc:6000", "IPv4 address"),
        ("--ip 192.168.1.50/24 --peer 192.168.1.10:0", "from 1 to 65535"),
        ("--ip 192.168.1.50/24 --peer 192.168.1.10:6001", "for gebr board status"),
        ("--ip 192.168.1.50/24 --peer 192.168.1.50:6000", "own address"),
        ("--ip 192.168.1.50/24 --peer 10.0.0.1:6000", "give --router"),
        ("--ip 192.168.1.50/24 --peer 10.0.0.1:6000 --router 10.0.0.2", "must be on the subnet"),
        (f"{ADDRESSES} --rx-delay-ns 3.2", "from 0 to 3.175 ns"),
        (f"{ADDRESSES} --rate 2Gb/s", "from 100kb/s to 1Gb/s"),
        (f"{ADDRESSES} --baud 9600", "--baud is for --design selftest"),
    ],
)
def test_bad_usage(gebr, options, message):
    status, printed = gebr(f"board build colorlight-5a-75b --design gateway -k 10 -r 4 {options}")
    assert status == 2 and message in printed


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"build icebreaker --design gateway -k 4 -r 2 {ADDRESSES}", "ecpix5-85, colorlight"),
        (f"build ecpix5-85 -k 4 -r 2 {ADDRESSES}", "--ip is for --design gateway"),
        ("program colorlight-5a-75b --design gateway --dry-run", "--cable ft232"),
        (f"program virtual --design gateway -k 4 -r 2 {ADDRESSES}", "--tap LAN --tap WAN"),
        ("test colorlight-5a-75b --design gateway", "is a bridge"),
        ("demo --loss 60%", "from 0% to 50%"),
    ],
)
def test_more_bad_usage(gebr, line, message):
    status, printed = gebr(f"board {line}")
    assert status == 2 and message in printed


def test_status_says_when_nothing_answers(gebr):
    with udp() as closed:
        port = closed.getsockname()[1]
    status, printed = gebr(f"board status 127.0.0.1:{port}")
    assert status == 1 and "no gateway answers" in printed
