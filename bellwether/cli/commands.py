"""What each command does. Web and database code is imported only by commands that need it."""

import json
from argparse import Namespace
from collections.abc import Callable
from importlib import import_module
from importlib.resources import files
from itertools import islice
from pathlib import Path
from typing import Any

from bellwether import limits
from bellwether.cli import bench, inspection
from bellwether.cli.console import checked, is_remote, open_client, print_result, tell, with_flags
from bellwether.cli.example_files import examples
from bellwether.cli.following import follow, start
from bellwether.cli.options import REQUEST_OPTIONS
from bellwether.cli.output import FIGURE_FORMATS, write_certificate, write_export
from bellwether.errors import InputError
from bellwether.logs import configure_logging
from bellwether.readers.circuits.finding import given_circuits
from bellwether.readers.files import read_paths
from bellwether.readers.formats.sources import load_files, opened
from bellwether.readers.layouts.model import load_layout
from bellwether.readers.previews import CountsReader
from bellwether.readers.reading_options import Choices
from bellwether.reporting.text import columns, printable
from bellwether.schemas.responses import Analysis, ExportFormat
from bellwether.schemas.results import DetectionSummary
from bellwether.schemas.surveys import demo_request, ghz_request, graph_request, scan_request
from bellwether.settings import Settings


def _options(arguments: Namespace) -> dict[str, Any]:
    names = (*REQUEST_OPTIONS, "backend", "readout_bias")
    given = {name: getattr(arguments, name, None) for name in names}
    if rates := [
        rate for some in getattr(arguments, "readout_errors", None) or () for rate in some
    ]:
        given["readout_errors"] = [rates[first : first + 2] for first in range(0, len(rates), 2)]
    if path := getattr(arguments, "calibration", None):
        given["calibration"] = _document(path)
    return {name: value for name, value in given.items() if value is not None}


def _document(path: Path) -> Any:
    source, *others = opened(load_files([path])[0])
    with source.named():
        if others or source.tree is None:
            raise InputError("give one file of JSON or YAML")
        return source.tree


def _name(arguments: Namespace) -> dict[str, str]:
    names = ", ".join(path.absolute().name for path in arguments.files)
    return {"name": printable(names)[: limits.LABEL_LENGTH] or "counts"}


def detect(arguments: Namespace) -> int:
    choices = Choices(
        arguments.qubits, arguments.all_pairs, arguments.encoding, arguments.logical_qubits
    )
    route, request, notes = read_paths(arguments.files, choices)
    if route != "/detections":
        raise InputError("these are counts; use `bellwether analyze`")
    for note in notes:
        tell(note)
    with open_client() as client:
        return start(client, _name(arguments) | request | _options(arguments), arguments)


def demo(arguments: Namespace) -> int:
    with open_client() as client:
        return start(client, demo_request() | _options(arguments), arguments)


def scan(arguments: Namespace) -> int:
    with open_client() as client:
        request = scan_request(client.backend(arguments.backend, arguments.coupling_map))
        return start(client, request | _options(arguments), arguments)


def ghz(arguments: Namespace) -> int:
    with open_client() as client:
        device = client.backend(arguments.backend, arguments.coupling_map)
        request = ghz_request(device, arguments.sizes, arguments.mitigation)
        return start(client, request | _options(arguments), arguments)


def graph(arguments: Namespace) -> int:
    with open_client() as client:
        request = graph_request(client.backend(arguments.backend, arguments.coupling_map))
        return start(client, request | _options(arguments), arguments)


def analyze(arguments: Namespace) -> int:
    if arguments.preview:
        preview = _reader(arguments).preview(_options(arguments))
        preview.notes[:] = map(with_flags, preview.notes)
        print_result(preview, arguments)
        return 0
    print_result(analysis := _analysis(arguments), arguments)
    return checked(analysis, arguments)


def report(arguments: Namespace) -> int:
    first, *others = arguments.files
    wants_figure = bool(arguments.output and arguments.output.suffix.lower() in FIGURE_FORMATS)
    if others or first.exists() or not str(first).isalnum():
        result = (
            None if others or first.is_dir() else inspection.saved_result(first)
        ) or _analysis(arguments)
        write_certificate(result if wants_figure else result.report(), arguments.output, first.stem)
        return 0
    with open_client() as client:
        found = client.get(str(first)) if wants_figure else client.report(str(first))
    write_certificate(found, arguments.output, str(first))
    return 0


def _reader(arguments: Namespace) -> CountsReader:
    choices = Choices(**{k: v for k, v in vars(arguments).items() if k in Choices._fields})
    choices = choices._replace(
        layout=load_layout(arguments.layout), circuits=given_circuits(arguments.circuits)
    )
    return CountsReader.of(load_files(arguments.files), choices, own=True)


def _analysis(arguments: Namespace) -> Analysis:
    reader = _reader(arguments)
    request, notes = _name(arguments) | reader.request(_options(arguments)), reader.notes
    with reader.explained():
        if is_remote():
            from bellwether.client.remote import Client

            with Client() as client:
                analysis = client.analyze(request)
        else:
            from bellwether.analysis import analyze_request

            analysis = analyze_request(request, [])
    analysis.with_notes(map(with_flags, [*notes, *analysis.notes]))
    if getattr(arguments, "json", False) or getattr(arguments, "csv", False):
        for note in notes:  # a person may not be reading the output
            tell(note)
    return analysis


def list_detections(arguments: Namespace) -> int:
    search = getattr(arguments, "search", "")
    with open_client() as client:
        found = list(islice(client.list(arguments.status, search=search), arguments.limit + 1))
    has_more, found = len(found) > arguments.limit, found[: arguments.limit]
    if arguments.json:
        print(
            json.dumps({"detections": [entry.model_dump(mode="json") for entry in found]}, indent=2)
        )
        return 0
    rows = [
        [
            entry.id,
            f"{entry.created_at.astimezone():%Y-%m-%d %H:%M}",
            entry.status,
            entry.backend,
            f"{entry.shots:,}",
            entry.name or "",
            _figure(entry),
        ]
        for entry in found
    ]
    header = ["id", "started", "status", "backend", "shots", "name", "answer"]
    print(columns([header, *rows], right=[4]) if rows else "No detections.")
    if has_more:
        tell("There are older ones; give a larger --limit, or --search.")
    return 0


def _figure(entry: DetectionSummary) -> str:
    if entry.answer is None:  # from an older server
        return f"{entry.tally['entangled']:,} of {sum(entry.tally.values()):,} entangled"
    return entry.answer.figure


def show(arguments: Namespace) -> int:
    with open_client() as client:
        print_result(detection := client.get(arguments.id), arguments)
    if not detection.ended and not is_remote():
        tell(f"Unless a server shares this database, it is paused: bellwether watch {detection.id}")
    return checked(detection, arguments)


def watch(arguments: Namespace) -> int:
    with open_client(arguments.id) as client:
        return follow(client, client.get(arguments.id).id, arguments)


def cancel(arguments: Namespace) -> int:
    with open_client() as client:
        client.cancel(arguments.id)
        print_result(client.wait(arguments.id, progress=True), arguments)
    return 0


def resume(arguments: Namespace) -> int:
    with open_client(arguments.id) as client:
        return follow(client, client.resume(arguments.id, **_options(arguments)).id, arguments)


def delete(arguments: Namespace) -> int:
    with open_client() as client:
        client.delete(arguments.id)
    return 0


def export(arguments: Namespace) -> int:
    suffix = arguments.output.suffix.lower() if arguments.output else ""
    if suffix.startswith(".xls"):
        raise InputError("exports are JSON or CSV; a spreadsheet opens a file named .csv")
    if suffix in (*FIGURE_FORMATS, ".jpg", ".jpeg", ".html", ".htm") and not arguments.format:
        raise InputError(
            f"exports are JSON or CSV, and not {suffix}; `bellwether report` writes an .html "
            "page, or a figure as .png, .svg or .pdf"
        )
    format: ExportFormat = arguments.format or ("csv" if suffix == ".csv" else "json")
    with open_client() as client:
        write_export(client.iter_export(arguments.id, format), format, arguments.output)
    return 0


def serve(arguments: Namespace) -> int:
    configure_logging()
    server = import_module("bellwether.app.server")
    server.serve(Settings.from_environment(), arguments.host, arguments.port)
    return 0


def worker(arguments: Namespace) -> int:
    if not Settings.from_environment().broker_url:
        raise InputError(
            "set BELLWETHER_BROKER_URL; without a broker, `bellwether serve` does the work"
        )
    configure_logging()
    return int(import_module("bellwether.worker.distributed").run_worker(arguments.concurrency))


def runner(_: Namespace) -> int:
    print(files("bellwether.client").joinpath("runner.py").read_text(encoding="utf-8"), end="")
    return 0


def migrate(_: Namespace) -> int:
    from bellwether.store.migrate import open_database

    open_database(Settings.from_environment()).close()
    tell("The database is up to date.")
    return 0


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "list": list_detections,
    "round": bench.round_command,
    **{
        command.__name__: command
        for command in (
            *(demo, detect, scan, ghz, graph, analyze, show, watch, cancel, resume, delete, export),
            *(
                report,
                inspection.backends,
                inspection.compare,
                inspection.health,
                inspection.history,
                inspection.verify,
            ),
            *(examples, serve, worker, runner, migrate),
        )
    },
}
