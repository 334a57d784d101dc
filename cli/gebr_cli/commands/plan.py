import json
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from gebr_hdl import Core
from gebr_hdl.area.census import Census
from gebr_hdl.area.estimate import estimate
from gebr_hdl.arrays.options import DATA_WIDTH
from gebr_hdl.job import JobKind
from gebr_hdl.kind import Kind
from gebr_hdl.kinds import JOBS, KINDS
from gebr_hdl.link.options import DEFAULT_MTU
from gebr_ref import Code, ParameterError
from gebr_ref.advice import flag
from gebr_ref.plan import alternatives, summary

from ..console import say, table
from ..parsing import (
    LINK_OPTIONS,
    Parser,
    add_code,
    add_command,
    add_core_options,
    add_link,
    add_losses,
    add_options,
    code_of,
    given,
    named_in,
    note_ignored,
    share,
)
from .plan_job import cells_of, plan_job
from .plan_link import DEFAULT_RATE, DEFAULT_RESIDUAL, packet_sizes, plan_link

_LOSS_OPTIONS = ("burst", "residual", "packet_sizes", "rate")
# A core with no streams does a whole job by itself.
_PLANNED: dict[str, JobKind | Kind] = {
    **JOBS,
    **{one.name: one for one in KINDS if not one.traffic},
}


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        "plan",
        "estimate what a job costs, explain a code, or choose one for a lossy link",
        run,
        "gebr plan stripe -k 50 -r 4 --data-width 128",
        "gebr plan -k 10 -r 4",
        "gebr plan link --loss 2% --burst 4 --packet-sizes 64x7,576x4,1500",
    )
    text = f"{', '.join(_PLANNED)}; with it, --help lists its options"
    parser.add_argument("core", choices=_PLANNED, nargs="?", metavar="JOB", help=text)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.set_defaults(loss=None)
    parser.late = _add_options


def _add_options(parser: Parser, words: Sequence[str]) -> None:
    job = _PLANNED.get(named_in(words) or "")
    if not job:
        add_code(parser, "1", required=False)
        add_options(parser.add_argument_group("the stream cores"), [DATA_WIDTH])
        add_link(parser, receives=False)
    if not job or "mtu" in (option.name for option in job.all_options):
        _add_network(parser)
    if job:
        add_core_options(parser, words)


def _add_network(parser: Parser) -> None:
    text = f"the share of packets that may stay lost (default: {DEFAULT_RESIDUAL:g})"
    network = add_losses(parser)
    network.add_argument("--residual", type=share, metavar="P", help=text)
    text = "the packets' bytes, such as 1316 or 64x7,576x4,1500 (default: --max-packet, or 1500)"
    network.add_argument("--packet-sizes", type=packet_sizes, metavar="N,N", help=text)
    text = f"the wire's Mb/s, for the delay (default: {DEFAULT_RATE})"
    network.add_argument("--rate", type=float, metavar="R", help=text)


def _stream_cores(code: Code, width: int | None) -> list[dict[str, Any]]:
    """For each stream core that this code can have."""
    rows: list[dict[str, Any]] = []
    for name in ("encoder", "decoder", "decoder --compact", "repair", "checker"):
        options = {"arch": "stream", "data_width": width, "compact": name.endswith("compact")}
        try:
            core = Core(name.split()[0], code, **options)
        except ParameterError:
            if width and not rows:
                raise
            continue
        # Only a job's cores have weights for an estimate.
        found = estimate(core) if core.kind in JOBS["stripe"].ends else None
        rams = found.rams if found else Census(core.create()).rams
        row = {"core": name, "rams": len(rams), "bytes": sum(r.words * r.bits for r in rams) // 8}
        sizes = {"data_width": core.data_width, "symbol_bits": core.code.symbol_bits}
        rows.append(row | sizes | (cells_of(found) if found else {}))
    return rows


def _row(code: Code) -> list[object]:
    facts = summary(code)
    reads = facts["repair_reads"] or "-"
    return [code.p, code.tau, code.n, code.data_rows, f"{code.overhead:.3f}", reads, facts["burst"]]


def run(arguments: Namespace) -> None:
    if arguments.loss is not None:
        note_ignored(arguments, ["data_width"], "--loss plans the frames, which suit any bus")
        if arguments.core and not given(arguments, ["mtu", "max_frame"]):
            arguments.mtu = DEFAULT_MTU
        return plan_link(arguments)
    # A memory's --burst is its own, and not a burst of losses.
    job = _PLANNED.get(arguments.core)
    own = {option.name for option in job.all_options} if job else set()
    names = _LOSS_OPTIONS if job else _LOSS_OPTIONS + LINK_OPTIONS
    if others := given(arguments, [name for name in names if name not in own]):
        raise ParameterError(f"{flag(next(iter(others)))} is for a link, so give --loss too")
    if job:
        return plan_job(arguments)
    if None in (arguments.k, arguments.r):
        raise ParameterError("-k and -r are required; or give --loss, to have them suggested")
    return _plan_code(arguments)


def _plan_code(arguments: Namespace) -> None:
    if (width := arguments.data_width) is not None:
        DATA_WIDTH.check(width)
    code = code_of(arguments, width if width and width % 8 == 0 else 1)
    others, rams = alternatives(code), _stream_cores(code, width)
    if arguments.json:
        print(
            json.dumps(
                summary(code) | {"stream_ram": rams, "alternatives": list(map(summary, others))},
                indent=2,
            )
        )
        return
    if pair := code.unrecoverable_pair():
        say(f"{code} is not MDS: columns {pair[0]} and {pair[1]} cannot be recovered together.")
    else:
        say(f"{code} is MDS: any {code.r} of its {code.columns} columns can be lost.")
    say(
        f"An array is {code.stored_rows} rows by {code.columns} columns: {code.data_bits} data "
        f"bits in {code.array_bits}, or {code.overhead:.3f}x "
        f"(Reed-Solomon: {code.columns / code.k:.3f}x)."
    )
    sizes = {
        name: f"{size:,.10g}" for name, size in summary(code).items() if name.endswith("bytes")
    }
    say(
        f"A block holds {sizes['block_bytes']} bytes of data in {sizes['stored_block_bytes']}, "
        f"and a stripe {sizes['stripe_bytes']} in {sizes['stored_stripe_bytes']}. "
        "--block-bytes chooses the size."
    )
    if code.layout.stores_local_parity:
        say(
            f"A lost symbol is repaired from {code.p - 1} others in its own column, "
            f"in bursts of up to {code.tau}."
        )
    if rams:
        say(
            f"\nThe stream cores, at {rams[0]['data_width']} bits a clock "
            f"and {rams[0]['symbol_bits']} a symbol. The cells are an estimate, for --family ecp5:"
        )
        keys = ("rams", "bytes", "luts", "ffs", "brams")
        heading = ["core", "RAMs", "bytes", "LUT4", "flip-flops", "block RAMs"]
        rows = ([r["core"], *(f"{r[key]:,}" if key in r else "-" for key in keys)] for r in rams)
        table([heading, *rows], "  ")
    say("\nThis code, and other MDS choices:")
    heading = ["p", "tau", "n", "data rows", "storage overhead", "repair reads", "burst", ""]
    table([heading, [*_row(code), "<- this one"], *([*_row(other), ""] for other in others)], "  ")
