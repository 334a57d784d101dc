import json
from argparse import Namespace
from contextlib import suppress
from typing import Any

from gebr_hdl import Core, generate
from gebr_ref import Code, ParameterError
from gebr_ref.advice import flag
from gebr_ref.plan import alternatives, summary

from ..console import say, table
from ..parsing import (
    LINK_OPTIONS,
    add_code,
    add_command,
    add_link,
    add_losses,
    code_of,
    given,
    share,
)
from .plan_link import DEFAULT_RATE, DEFAULT_RESIDUAL, packet_sizes, plan_link

_LINK_OPTIONS = ("burst", "residual", "packet_sizes", "rate", *LINK_OPTIONS)


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        "plan",
        "explain a code and list others, or choose one for a lossy link",
        run,
        "gebr plan -k 10 -r 4",
        "gebr plan -k 10 -r 4 --loss 2%",
        "gebr plan --loss 2% --burst 4 --mtu 1500 --packet-sizes 64x7,576x4,1500",
    )
    add_code(parser, "1", required=False)
    parser.add_argument("--json", action="store_true", help="print JSON")
    text = f"the share of packets that may stay lost (default: {DEFAULT_RESIDUAL:g})"
    network = add_losses(parser)
    network.add_argument("--residual", type=share, metavar="P", help=text)
    text = "the packets' bytes, such as 1316 or 64x7,576x4,1500 (default: --max-packet, or 1500)"
    network.add_argument("--packet-sizes", type=packet_sizes, metavar="N,N", help=text)
    text = f"the wire's Mb/s, for the delay (default: {DEFAULT_RATE})"
    network.add_argument("--rate", type=float, metavar="R", help=text)
    add_link(parser, receives=False)


def _stream_rams(code: Code) -> list[dict[str, Any]]:
    """For each stream core that this code can have."""
    rows = []
    for name in ("encoder", "decoder", "decoder --compact", "repair", "checker"):
        with suppress(ParameterError):
            core = Core(name.split()[0], code, arch="stream", compact=name.endswith("compact"))
            rams = generate(core).rams
            sizes = {"data_width": core.data_width, "symbol_bits": core.code.symbol_bits}
            rows.append(
                {"core": name, "rams": len(rams), "bytes": sum(r.words * r.bits for r in rams) // 8}
                | sizes
            )
    return rows


def _row(code: Code) -> list[object]:
    facts = summary(code)
    reads = facts["repair_reads"] or "-"
    return [code.p, code.tau, code.n, code.data_rows, f"{code.overhead:.3f}", reads, facts["burst"]]


def run(arguments: Namespace) -> None:
    if arguments.loss is not None:
        return plan_link(arguments)
    if others := given(arguments, _LINK_OPTIONS):
        raise ParameterError(f"{flag(next(iter(others)))} is for a link, so give --loss too")
    if None in (arguments.k, arguments.r):
        raise ParameterError("-k and -r are required; or give --loss, to have them suggested")
    return _plan_code(arguments)


def _plan_code(arguments: Namespace) -> None:
    code = code_of(arguments)
    others, rams = alternatives(code), _stream_rams(code)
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
            f"A lost symbol mends from {code.p - 1} others in its own column, "
            f"in bursts of up to {code.tau}."
        )
    if rams:
        say(
            f"\nRAM in the stream cores, at {rams[0]['data_width']} bits a clock "
            f"and {rams[0]['symbol_bits']} a symbol:"
        )
        table(
            [["core", "RAMs", "bytes"], *([r["core"], r["rams"], f"{r['bytes']:,}"] for r in rams)],
            "  ",
        )
    say("\nThis code, and other MDS choices:")
    heading = ["p", "tau", "n", "data rows", "storage overhead", "repair reads", "burst", ""]
    table([heading, [*_row(code), "<- this one"], *([*_row(other), ""] for other in others)], "  ")
