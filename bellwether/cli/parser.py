"""Commands and flags."""

import os
import re
import sys
from argparse import (
    ArgumentParser,
    RawDescriptionHelpFormatter,
)
from pathlib import Path
from typing import Any

from bellwether import __version__
from bellwether.cli import values
from bellwether.cli.options import BUDGETS, CONFIDENCE, PRECISION, READING_COUNTS, REQUEST_OPTIONS

_EPILOG = """\
Commands use the server at BELLWETHER_URL (with BELLWETHER_API_KEY). Where that is unset they run
by themselves, and keep their detections in your data folder.

exit codes:
  0    done; for a run, it completed (some states may be undecided)
  1    the detection failed or was cancelled, or an export did not verify
  2    a mistake in the command, a file or a setting
  3    the server or database is unreachable, busy, full or damaged, or refused the key
  4    with --check: a state is not entangled, does not meet its threshold, or got worse
  130  interrupted; no shot is lost
"""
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


def _add_options(parser: ArgumentParser, options: dict[str, dict[str, Any]]) -> None:
    for name, details in options.items():
        parser.add_argument(f"--{name.replace('_', '-')}", **details)


def _add_files(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--encoding", help="of files that are not Unicode, such as cp1251")


def _add_run_options(parser: ArgumentParser) -> None:
    _add_options(parser, REQUEST_OPTIONS)
    parser.add_argument("--dry-run", action="store_true", help="give the worst-case cost, and stop")


def _add_counts_options(parser: ArgumentParser) -> None:
    _add_options(parser, CONFIDENCE | READING_COUNTS)
    pairs = parser.add_mutually_exclusive_group()
    pairs.add_argument(
        "--qubits", type=values.numbers, metavar="A B", help="those to judge, in counts on more"
    )
    pairs.add_argument("--all-pairs", action="store_true", help="every pair of them")


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="bellwether",
        description="Which of these states are really entangled, and how good are they?",
        epilog=_EPILOG,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"bellwether {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, purpose: str, *, takes_id: bool = False, json: bool = True, csv: bool = False
    ) -> ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose)
        if takes_id:
            added.add_argument("id", help=_ID)
        if json:
            forms = added.add_mutually_exclusive_group()
            forms.add_argument("--json", action="store_true", help="print what the API answers")
            if csv:
                forms.add_argument("--csv", action="store_true", help="print one row a state")
        if csv:  # as all commands have that give verdicts
            added.add_argument(
                "--check",
                action="store_true",
                help="exit with 4 unless every state is entangled, and meets any threshold",
            )
        return added

    demo = command("demo", "judge four states on a simulator, to see how it works", csv=True)
    demo.add_argument("--backend", help="aer (default), exact, fake_brisbane, ...")
    _add_run_options(demo)

    detect = command(
        "detect", "measure the states in requests, circuits, matrices or tables", csv=True
    )
    _add_files(detect)
    pairs = detect.add_mutually_exclusive_group()
    pairs.add_argument(
        "--qubits",
        type=values.numbers,
        metavar="A B ...",
        help="each circuit's measured wires; 0..29 is a range",
    )
    pairs.add_argument(
        "--logical-qubits",
        type=values.numbers,
        metavar="A B ...",
        help="the same as numbered before transpiling, in a QPY file",
    )
    pairs.add_argument("--all-pairs", action="store_true", help="every pair of active qubits")
    detect.add_argument("--backend", help="aer (default), exact, fake_brisbane, ibm_fez, ...")
    _add_run_options(detect)

    scan = command("scan", "check every coupler of a device", csv=True)
    scan.add_argument("backend", metavar="BACKEND", help="such as fake_brisbane or ibm_fez")
    _add_run_options(scan)

    ghz = command("ghz", "find a device's largest GHZ state", csv=True)
    ghz.add_argument("backend", metavar="BACKEND", help="such as fake_fez or ibm_fez")
    ghz.add_argument(
        "--sizes",
        type=values.numbers,
        metavar="N ...",
        help="default: a ladder up to the whole device",
    )
    _add_run_options(ghz)

    graph = command("graph", "find how many qubits one graph state connects", csv=True)
    graph.add_argument("backend", metavar="BACKEND", help="such as fake_fez or ibm_fez")
    _add_run_options(graph)

    analyze = command("analyze", "certify counts that were recorded elsewhere", csv=True)
    _add_files(analyze)
    analyze.add_argument(
        "--preview", action="store_true", help="show the table as understood, and its layout"
    )
    _add_counts_options(analyze)

    backends = command("backends", "list the backends, or describe one")
    backends.add_argument("backend", nargs="?", metavar="BACKEND")
    backends.add_argument("--test", action="store_true", help="send it the known-answer circuits")
    command(
        "runner", "print the script that runs circuits in another SDK's environment", json=False
    )

    listing = command("list", "list detections, newest first")
    statuses = ["queued", "running", "waiting", "completed", "failed", "cancelled"]
    listing.add_argument("--status", choices=statuses)
    listing.add_argument("--limit", type=values.positive, default=20)

    command("show", "show a detection as it stands", takes_id=True, csv=True)
    command(
        "watch", "follow a detection to its end; with no server, run it", takes_id=True, csv=True
    )
    bench = command(
        "round", "show what a bench or a runner should do, or take its counts", takes_id=True
    )
    bench.add_argument(
        "--counts", type=Path, metavar="FILE", help="a filled-in sheet, or the circuits' folder"
    )
    bench.add_argument("--confirm", action="store_true", help="even if its counts are inconsistent")
    bench.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write a sheet, or a folder of circuits"
    )
    command("cancel", "stop a detection, and keep its counts", takes_id=True)
    resume = command("resume", "go on from an ended detection's counts", takes_id=True, csv=True)
    _add_options(resume, BUDGETS | PRECISION)
    command("delete", "remove an ended detection", takes_id=True, json=False)

    export = command("export", "write a detection with all its counts", takes_id=True, json=False)
    export.add_argument(
        "--format",
        choices=["json", "csv", "states"],
        help="states is a CSV with one row a state. Default: by the file's name, or json",
    )
    export.add_argument(
        "--json", dest="format", action="store_const", const="json", help="--format json"
    )
    export.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="default: standard output"
    )

    compare = command("compare", "show which states got better or worse between two detections")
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
    health = command("health", "show a device's stored scans, and its records")
    health.add_argument("backend", metavar="BACKEND")
    history = command("history", "show a coupler over the stored scans of its device")
    history.add_argument("backend", metavar="BACKEND")
    history.add_argument("qubits", type=int, nargs=2, metavar="QUBIT")

    report = command("report", "write a report: one HTML page, fit to print", json=False)
    report.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="ID|FILE",
        help="a detection's id, an export, a saved --json answer, or files of counts",
    )
    report.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="a name that ends in .png, .svg or .pdf gets the figure alone",
    )
    report.add_argument("--encoding", help="of files that are not Unicode, such as cp1251")
    _add_counts_options(report)
    verify = command("verify", "derive every claim of an export again from its counts")
    verify.add_argument("export", type=Path, metavar="EXPORT", help="a JSON export")

    serve = command("serve", "run the API and the dashboard", json=False)
    serve.add_argument("--host", default="127.0.0.1")
    serve.add_argument("--port", type=int, default=8000)
    worker = command("worker", "run a Celery worker", json=False)
    worker.add_argument("--concurrency", type=values.positive, help="processes (default 2)")
    command("migrate", "bring the database to the current schema", json=False)
    return parser
