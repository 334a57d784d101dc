"""The sender, the receiver, and the gateway that has both."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gebr_ref import ParameterError
from gebr_ref.advice import Advice, SettingsError
from gebr_ref.link.settings import WORD_BYTES, words_for

from ..codes import code_in, has_code
from ..component import Timing
from ..kind import Kind, Rule, Settings, differences
from ..options import ECP5_RAM, EXPORT_OPTIONS, Option
from . import link_job
from . import options as o
from .cautions import link_cautions
from .datasheet import gateway_facts, link_facts
from .rules import check_link_code, fits_ram, has_link, has_mtu, link_of

if TYPE_CHECKING:
    from ..core import Core
    from ..design import Design


@dataclass(frozen=True, kw_only=True)
class LinkKind(Kind):
    sends: bool
    receives: bool
    arch: str = "stream"
    export_options: tuple[Option, ...] = (*EXPORT_OPTIONS, ECP5_RAM)
    rules: tuple[Rule, ...] = (has_code, has_link, fits_ram)
    home: str = __package__
    c_library: str | None = "link"
    bench: str | None = "gebr_sim.link.bench"

    code_options = o.CODE
    alternatives = (("mtu", "max_frame"),)

    def from_settings(self, make: Callable[..., "Core"], settings: Settings) -> "Core":
        core = make(code_in(settings))
        check_link_code(settings)
        if settings.get("p", core.code.p) != core.code.p:
            raise SettingsError(
                f"a frame of {core.max_frame} bytes cannot hold a column with p = {settings['p']}",
                Advice(f"p = {core.code.p} works", {"p": core.code.p}),
            )
        if settings.get("symbol_bits", core.code.symbol_bits) != core.code.symbol_bits:
            raise ParameterError(f"--symbol-bits must be {o.SYMBOL_BITS.values_text}")
        return core

    def settings_taken(self, settings: Settings) -> set[str]:
        """A symbol size among a file's defaults is meant for its other cores."""
        has_frames = "mtu" in settings or "max_frame" in settings or o.TIMEOUT not in self.options
        others = (o.SYMBOL_BITS, *((o.TIMEOUT, o.ANY_ORDER) if has_frames else o.TIMES))
        return super().settings_taken(settings) - {option.name for option in others}

    def code_arguments(self, core: "Core") -> list[object]:
        code = o.CODE if core.max_frame else (o.K, o.R, o.P)
        return [word for one in code for word in one.words(getattr(core.code, one.name))]

    def header(self, core: "Core", timing: Timing) -> list[str]:
        return [
            f"Latency: {timing.latency} clocks. "
            f"Rate: a group every {timing.clocks_per_stripe} at most.",
            f"Frames: link format {link_of(core).format}, which is the same at every bus width.",
        ]

    def user_bits(self, core: "Core") -> float:
        link = link_of(core)
        packed = WORD_BYTES * (words_for(link.max_packet) + 1)
        return 8 * link.k * link.max_body * (link.max_packet / packed if link.max_frame else 1)

    def cautions(self, core: "Core") -> list[str]:
        return link_cautions(core, self.sends, self.receives)

    def mismatches(self, core: "Core", reader: "Core") -> list[str]:
        sent, taken = link_of(core), link_of(reader)
        if sent.format != taken.format:
            return [
                f"link format {sent.format} meets format {taken.format}; give both --mtu or neither"
            ]
        lines = differences(sent, taken, (o.P, o.SYMBOL_BITS, o.INTERLEAVE))
        for option in (o.K, o.R, o.MAX_PACKET, o.DEADLINE):
            ours, theirs = (getattr(link, option.name) or 0 for link in (sent, taken))
            if ours > theirs:
                lines.append(
                    f"{' '.join(option.words(ours))} is more than {option.words(theirs)[1]}"
                )
        is_longer = bool(sent.max_frame) and sent.max_body > taken.max_body
        return lines + ["its --mtu or --max-frame is the larger"] * is_longer

    def facts(self, design: "Design") -> dict[str, Any]:
        facts = link_facts(design, self.sends, self.receives)
        return facts | gateway_facts(design) if self.sends and self.receives else facts


_SIZES = (o.MAX_PACKET, o.TIMEOUT, o.INTERLEAVE)
_END = (o.DATA_WIDTH, *_SIZES, o.MTU, o.MAX_FRAME, *o.TIMES, o.CLOCK_MHZ)
KINDS = [
    LinkKind(
        name="sender",
        title="link sender",
        summary="packs packets into frames, and adds parity frames",
        example="-k 10 -r 4 --mtu 1500",
        options=_END,
        readers=("receiver", "gateway"),
        component=f"{__package__}.sender.LinkSender",
        traffic="gebr_sim.traffic.sender.sender_scenarios",
        proof="gebr_sim.proof.link.SenderProof",
        sends=True,
        receives=False,
    ),
    LinkKind(
        name="receiver",
        title="link receiver",
        summary="rebuilds lost frames, and gives the packets in order",
        example="-k 10 -r 4 --mtu 1500",
        options=(*_END, o.WINDOW, o.ANY_ORDER),
        component=f"{__package__}.receiver.LinkReceiver",
        traffic="gebr_sim.traffic.receiver.ReceiverScenarios",
        proof="gebr_sim.proof.link.ReceiverProof",
        sends=False,
        receives=True,
    ),
    LinkKind(
        name="gateway",
        title="link gateway",
        summary="is a sender and a receiver behind UDP, IPv4 and Ethernet",
        example="-k 10 -r 4",
        options=(o.GATEWAY_WIDTH, o.MAX_PACKET, o.INTERLEAVE, o.GATEWAY_MTU, *_END[5:], o.WINDOW),
        rules=(has_code, has_mtu, has_link, fits_ram),
        readers=("receiver", "gateway"),
        component=f"{__package__}.gateway.gateway.Gateway",
        traffic="gebr_sim.traffic.gateway.LoopbackTraffic",
        bench="gebr_sim.gateway.bench",
        proof="gebr_sim.proof.link.GatewayProof",
        sends=True,
        receives=True,
    ),
]
JOBS = [
    link_job.LinkJob(
        name="link",
        summary="a sender and a receiver for packets across a lossy network",
        example="-k 10 -r 4",
        ends={kind.name: kind for kind in KINDS[:2]},
        path="network",
        options=link_job.OPTIONS,
        unused=(o.TIMEOUT, o.ANY_ORDER),
        home=__package__,
    )
]
