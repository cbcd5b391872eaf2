"""Commands and flags."""

import os
import re
import sys
from argparse import SUPPRESS, ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bellwether import __version__
from bellwether.cli import values
from bellwether.cli.help_texts import CLOSING, COMMANDS, OPENING, overview
from bellwether.cli.options import (
    BACKEND,
    BUDGETS,
    CONFIDENCE,
    FILES,
    GROUPS,
    PRECISION,
    READING_COUNTS,
    REQUEST_OPTIONS,
    VERDICTS,
    add_flags,
)

_Command = Callable[..., ArgumentParser]
_DRY_RUN = {"dry_run": {"action": "store_true", "help": "give the worst-case cost, and stop"}}
_RUN = REQUEST_OPTIONS | _DRY_RUN | VERDICTS
_COUNTS = FILES | CONFIDENCE | READING_COUNTS
_OF_CIRCUITS = {"herald", "parameters", "sweep"}
_OF_GHZ_STATES = {"any_phase", "search"}
_OF_PAIRS = {"min_negativity", *GROUPS["the paper's policies"]}
_OF_CALIBRATION = {"mitigation", "calibration_shots", "preparation_error"}
_OF_OTHER_STATES = {"target", "cut", "counting"}
_LISTS = {
    **dict.fromkeys(("--qubits", "--logical-qubits", "--sizes", "--cut"), r"\d+(\.\.\d+)?"),
    **dict.fromkeys(("--herald", "--parameters", "--sweep"), r"[\w\[\]]+=.*"),
}
"""Each flag, with what its words look like."""
_ID = "a detection's id, or its first characters; see `bellwether list`"


class _Parser(ArgumentParser):
    """A list ends at the first other word, so that a file's name may follow it."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            flag = words[-2] if len(words) > 1 else ""
            forms = [form for name, form in _LISTS.items() if flag[3:] and name.startswith(flag)]
            is_more = any(re.fullmatch(form, word) for form in forms)
            if is_more and not (re.search("[,=]", words[-1]) and os.path.exists(word)):
                words[-1] += f",{word}"
            else:
                words.append(word)
        return super().parse_known_args(words, namespace)


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="bellwether",
        usage="%(prog)s COMMAND [options]",
        description=f"{OPENING}\n\n{overview()}",
        epilog=CLOSING,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"bellwether {__version__}")
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="COMMAND", prog="bellwether", help=SUPPRESS
    )

    def command(name: str, operands: str = "", *, json: bool = False) -> ArgumentParser:
        purpose, *examples = COMMANDS[name]
        added = commands.add_parser(
            name,
            usage=" ".join(filter(None, ["%(prog)s", operands, "[options]"])),
            description=f"{purpose[0].upper()}{purpose[1:]}. For example:\n\n"
            + "\n".join(f"  bellwether {name} {example}".rstrip() for example in examples),
            formatter_class=RawDescriptionHelpFormatter,
        )
        if operands == "ID":
            added.add_argument("id", metavar="ID", help=_ID)
        if json:
            added.add_argument("--json", **VERDICTS["json"])
        return added

    for add in (_add_judging, _add_surveys, _add_steering, _add_results, _add_service):
        add(command)
    return parser


def _add_judging(command: _Command) -> None:
    not_for_demo = _OF_CIRCUITS | _OF_GHZ_STATES | _OF_OTHER_STATES | {"min_fidelity", "observable"}
    add_flags(command("demo"), BACKEND | _RUN, ["backend", "delta", "precision"], not_for_demo)

    detect = command("detect", "FILE...")
    detect.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="a circuit, matrix, table or request"
    )
    logical = FILES["qubits"] | {"help": "the same as numbered before transpiling, in a QPY file"}
    common = "backend qubits logical_qubits all_pairs target min_fidelity precision"
    add_flags(detect, BACKEND | FILES | {"logical_qubits": logical} | _RUN, common.split())

    analyze = command("analyze", "FILE...")
    analyze.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="counts as they were saved, or a folder"
    )
    preview = {"action": "store_true", "help": "show the table as understood, and its layout"}
    add_flags(analyze, _COUNTS | {"preview": preview} | VERDICTS, ["preview", "layout", "target"])


def _add_surveys(command: _Command) -> None:
    def survey(name: str) -> ArgumentParser:
        added = command(name, "BACKEND")
        added.add_argument("backend", metavar="BACKEND", help="such as fake_fez or ibm_fez")
        return added

    common = ["min_fidelity", "precision", "mitigation", "name", "check", "dry_run"]
    add_flags(survey("scan"), _RUN, common, _OF_CIRCUITS | _OF_GHZ_STATES | _OF_OTHER_STATES)

    ladder = "default: a ladder up to the whole device"
    sizes = {"sizes": {"type": values.numbers, "metavar": "N ...", "help": ladder}}
    not_for_ghz = _OF_CIRCUITS | _OF_PAIRS | {"policy", "observable", "target", "cut"}
    common = ["sizes", "mitigation", "preparation_error", "max_shots", "dry_run"]
    add_flags(survey("ghz"), sizes | _RUN, common, not_for_ghz)

    not_for_graph = not_for_ghz | _OF_GHZ_STATES | _OF_CALIBRATION | {"min_fidelity", "counting"}
    add_flags(survey("graph"), _RUN, ["max_shots", "name", "dry_run"], not_for_graph)

    health = command("health", "BACKEND", json=True)
    history = command("history", "BACKEND QUBIT QUBIT", json=True)
    for added in (health, history):
        added.add_argument("backend", metavar="BACKEND", help="a device that has been scanned")
    history.add_argument("qubits", type=int, nargs=2, metavar="QUBIT", help="the coupler's two")

    backends = command("backends", "[BACKEND]", json=True)
    backends.add_argument("backend", nargs="?", metavar="BACKEND", help="default: list them all")
    backends.add_argument("--test", action="store_true", help="send it the known-answer circuits")


def _add_steering(command: _Command) -> None:
    listing = command("list", json=True)
    listing.add_argument(
        "--search", default="", metavar="WORDS", help="of a name, backend, policy or id"
    )
    statuses = ["queued", "running", "waiting", "completed", "failed", "cancelled"]
    listing.add_argument("--status", choices=statuses, help="default: any")
    listing.add_argument(
        "--limit", type=values.positive, default=20, metavar="N", help="how many (default 20)"
    )
    add_flags(command("show", "ID"), VERDICTS, [])
    add_flags(command("watch", "ID"), VERDICTS, [])
    add_flags(command("resume", "ID"), PRECISION | BUDGETS | VERDICTS, [*PRECISION, *BUDGETS])
    bench = command("round", "ID", json=True)
    bench.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write a sheet, or a folder of circuits"
    )
    bench.add_argument(
        "--counts", type=Path, metavar="FILE", help="a filled-in sheet, or the circuits' folder"
    )
    bench.add_argument("--confirm", action="store_true", help="even if its counts are inconsistent")
    command("cancel", "ID", json=True)
    command("delete", "ID")


def _add_results(command: _Command) -> None:
    report = command("report", "ID|FILE...")
    report.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="ID|FILE",
        help="a detection's id, an export, a saved --json answer, or files of counts. Only counts "
        "take other options than --output",
    )
    figure = "a name that ends in .png, .svg or .pdf gets the figure alone"
    output = {"output": {"type": Path, "metavar": "FILE", "help": figure}}
    add_flags(report, output | _COUNTS, ["output"])

    export = command("export", "ID")
    export.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="default: standard output"
    )
    export.add_argument(
        "--format",
        choices=["json", "csv", "states"],
        help="states is a CSV with one row a state. Default: by the file's name, or json",
    )
    export.add_argument(
        "--json", dest="format", action="store_const", const="json", help="--format json"
    )
    verify = command("verify", "EXPORT", json=True)
    verify.add_argument("export", type=Path, metavar="EXPORT", help="a JSON export")

    compare = command("compare", "ID [ID]", json=True)
    compare.add_argument(
        "first",
        metavar="ID",
        help="a detection's id or name. Alone, it is compared with the last such run before it",
    )
    compare.add_argument("second", nargs="?", metavar="ID", help="a later one")
    compare.add_argument("--check", action="store_true", help="exit with 4 if any state got worse")
    compare.add_argument(
        "--delta", type=float, default=0.05, help="the chance of any false alarm (default 0.05)"
    )
    compare.add_argument("--full", action="store_true", help="print every row")


def _add_service(command: _Command) -> None:
    command("examples", "[FOLDER]").add_argument(
        "folder",
        nargs="?",
        type=Path,
        default="examples",
        metavar="FOLDER",
        help="default: examples",
    )
    command("runner")
    serve = command("serve")
    serve.add_argument("--host", default="127.0.0.1", help="default: 127.0.0.1, this machine only")
    serve.add_argument("--port", type=int, default=8000, help="default: 8000")
    command("worker").add_argument(
        "--concurrency", type=values.positive, metavar="N", help="processes (default 2)"
    )
    command("migrate")
