import json
from argparse import Namespace
from typing import Any

from gebr_ref import Code
from gebr_ref.plan import alternatives, summary

from ..console import say, table
from ..parsing import add_code, add_command, code_of


def register(commands: Any) -> None:
    text = "explain a code, and list other choices of p and tau"
    parser = add_command(commands, "plan", text, run, "gebr plan -k 10 -r 4")
    add_code(parser, "1")
    parser.add_argument("--json", action="store_true", help="print JSON")


def _row(code: Code) -> list[object]:
    facts = summary(code)
    reads = facts["repair_reads"] or "-"
    return [code.p, code.tau, code.n, code.data_rows, f"{code.overhead:.3f}", reads, facts["burst"]]


def run(arguments: Namespace) -> None:
    code = code_of(arguments)
    others = alternatives(code)
    if arguments.json:
        print(json.dumps(summary(code) | {"alternatives": list(map(summary, others))}, indent=2))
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
    if code.layout == "full":
        say(
            f"A lost symbol mends from {code.p - 1} others in its own column, "
            f"in bursts of up to {code.tau}."
        )
    say("\nThis code, and other MDS choices:")
    heading = ["p", "tau", "n", "data rows", "storage overhead", "repair reads", "burst", ""]
    table([heading, [*_row(code), "<- this one"], *([*_row(other), ""] for other in others)], "  ")
