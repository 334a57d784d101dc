"""Both link formats stay as their fixtures have them, in Python and in C."""

import ctypes
import re

import pytest

from gebr_cli.dispatch import build_parser
from gebr_cli.parsing import link_of
from gebr_hdl import generate, write_packages
from gebr_ref import PacketLink, Receiver, Sender
from gebr_ref.link.frames import parsed
from support import ROOT, succeeds


def test_the_sender_still_makes_the_released_frames(released):
    sender = Sender(released.link, session=released.session, first=released.first)
    sender.set_code(*released.code or (released.link.k, released.link.r))
    frames = [frame for packet in released.packets for frame in sender.send(packet)]
    assert frames + sender.flush() == released.frames


def test_the_receiver_still_reads_them_with_any_one_lost(released):
    for lost in range(len(released.frames)):
        receiver = Receiver(released.link)
        frames = released.frames[:lost] + released.frames[lost + 1 :]
        assert [p for frame in frames for p in receiver.receive(frame)] == released.deliverable


def test_the_frames_in_the_manual_are_right():
    page = (ROOT / "docs" / "link-format.md").read_text()
    shown = bytes.fromhex("".join(re.findall(r"^    ((?:\w\w ){7}\w\w)", page, re.M)))
    senders = [Sender(PacketLink(10, 4, mtu=mtu), session=0x1234) for mtu in (1500, None)]
    assert b"".join([*one.send(b"hello"), *one.close_frame()][0] for one in senders) == shown


class Header(ctypes.Structure):
    _fields_ = (
        ("first", ctypes.c_uint32),
        ("session", ctypes.c_uint16),
        *((name, ctypes.c_uint8) for name in ("round", "lane", "place", "k", "r")),
        ("pointer", ctypes.c_uint16),  # only in format 2
    )


def test_the_c_model_reads_makes_and_rebuilds_them(released, tmp_path):
    link, size_t = released.link, ctypes.c_size_t
    write_packages([generate(released.core("sender"), "m")], tmp_path)
    flags = "-std=c99 -Wall -Wextra -Werror -pedantic -shared -fPIC -o m.so m.c"
    succeeds("gcc", *flags.split(), cwd=tmp_path)
    c, groups = ctypes.CDLL(str(tmp_path / "m.so")), {}
    for raw in released.frames:
        frame, header, length = parsed(link, raw), Header(), size_t()
        found = (ctypes.byref(header), ctypes.byref(length))
        assert not any(c.m_read(raw[:end], size_t(end), *found) for end in range(len(raw)))
        assert not c.m_read(raw[:9] + bytes([raw[9] ^ 1]) + raw[10:], size_t(len(raw)), *found)
        assert c.m_read(raw + bytes(5), size_t(len(raw) + 5), *found) == len(frame.block)
        assert length.value == len(frame.body)
        if body := frame.block if header.k else frame.body:
            made = ctypes.create_string_buffer(len(raw))
            assert c.m_frame(found[0], body, size_t(len(body)), made) == len(raw)
            assert made.raw == raw
        groups.setdefault((header.first, header.lane), []).append((header, frame))
    for group in groups.values():
        (last, parity), (first, lost) = group[-1], group[0]
        size, columns = len(parity.block), range(len(group))
        for missing in (range(last.r), range(last.k, len(group))):
            present = bytes(j not in missing for j in columns)
            blocks = [
                ctypes.create_string_buffer(group[j][1].block * present[j], size) for j in columns
            ]
            pointers = (ctypes.c_void_p * len(blocks))(*map(ctypes.addressof, blocks))
            assert c.m_complete(pointers, bytes(len(group)), last.k, last.r, size_t(size)) == -1
            assert c.m_complete(pointers, present, last.k, last.r, size_t(size)) == 0
            assert [b.raw for b in blocks] == [f.block.ljust(size, b"\0") for _, f in group]
        first.pointer = 0
        assert c.m_read_rebuilt(ctypes.byref(first), blocks[0], size_t(size)) == len(lost.body)
        assert link.format == 1 or first.pointer == lost.pointer
    if link.format == 2:
        run = b"".join(parsed(link, raw).body for raw in released.frames)
        for number, packet in enumerate(released.packets):
            made, length, found = bytes(len(packet) + 15), size_t(), ctypes.c_uint32()
            size = c.m_pack(packet, size_t(len(packet)), number, made)
            results = (ctypes.byref(length), ctypes.byref(found))
            assert made[:size] == run[:size] and not c.m_unpack(run, size_t(size - 1), *results)
            assert c.m_unpack(run, size_t(len(run)), *results) == size
            assert (length.value, found.value) == (len(packet), number)
            run = run[size:]


@pytest.mark.slow
def test_a_datasheet_names_a_peer_that_the_command_line_takes(released, tmp_path):
    for kind in ("sender", "receiver"):
        write_packages([generate(released.core(kind), kind)], tmp_path)
        line = re.search(r"gebr (link .*)", (tmp_path / f"{kind}.md").read_text())[1]
        arguments = build_parser().parse_args(line.replace("PORT", "1").split())
        assert arguments.k is None or link_of(arguments) == released.link


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--data-width 64", None),
        ("--data-width 128", "64 of its 128 bits a clock, so it fills no more than 10 Gb/s"),
        ("--data-width 128", "--symbol-bits 128 raises that"),
        ("--data-width 128 --symbol-bits 128", None),
        ("--symbol-bits 32", "5 Gb/s of the wire at 156.25 MHz; --symbol-bits 64 raises that"),
    ],
)
def test_generate_says_when_a_core_cannot_fill_its_bus(gebr, options, message):
    status, printed = gebr(f"generate sender -k 1 -r 1 --max-frame 200 {options} -o out")
    assert status == 0 and (message in printed if message else "warning" not in printed)
