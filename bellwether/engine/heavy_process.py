"""The child process in which a server computes its heavy answers, and those answers.

Each goes back as bytes, so that the server has nothing left to do but send it.
"""

import json
import os
import pickle
import sys
import traceback
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from bellwether.analysis import analyze_request
from bellwether.backends import BACKENDS
from bellwether.child_processes import serve
from bellwether.engine.results.comparison import compare
from bellwether.engine.results.verification import verify_export
from bellwether.errors import BellwetherError, InputError, TooLargeError
from bellwether.policies import POLICIES
from bellwether.readers import files
from bellwether.readers.circuits.finding import circuits_in
from bellwether.readers.formats import expansion
from bellwether.readers.formats.documents import parse_json
from bellwether.readers.formats.sources import File, opened
from bellwether.readers.formats.text import decode
from bellwether.readers.layouts.model import load_layout, parse_layout
from bellwether.readers.previews import CountsReader
from bellwether.readers.reading_options import Choices
from bellwether.readers.saved_results import read_export
from bellwether.schemas.analysis import AnalysisRequest
from bellwether.schemas.fields import validate
from bellwether.schemas.previews import PreviewRequest
from bellwether.schemas.request import parse_request
from bellwether.schemas.responses import BackendDetail, Detection
from bellwether.store.database import Database
from bellwether.store.queries import dump

_BLOATED_PAGES = 2**17  # half a GiB: a child that has grown past this is not kept


def analysis(body: bytes, choices: Choices, format: str) -> bytes:
    with expansion.one_file():
        reader = CountsReader(files.body_sources(body, choices), choices)
    with reader.explained():
        found = analyze_request(reader.request(), reader.notes)
    if format == "states":
        return found.to_csv().encode("utf-8-sig")
    return found.report().encode() if format == "report" else dump(found.model_dump())


def reading(body: bytes, name: str, choices: Choices) -> bytes:
    try:
        found = files.read_file(body, name, choices)
    except InputError as error:
        with CountsReader.of([File(name, body)], choices).explained():
            raise error from None
    if found.route == "/analyses":
        found = found._replace(request=choices.for_request(found.request, found.notes))
        validate(AnalysisRequest, found.request)
    else:
        found = found._replace(request=found.request | dict(choices.question or {}))
        parse_request(found.request)
    return dump(found._asdict())


def preview(body: bytes, choices: Choices) -> bytes:
    """A refusal is part of the answer, so that a dialog can still show the cells."""
    asked = validate(PreviewRequest, parse_json(decode(body, [])))
    counts, circuits = (
        [File(one.name, one.content, title=one.name) for one in uploads]
        for uploads in (asked.files, asked.circuits)
    )
    reader = None
    try:
        layout = parse_layout(text) if isinstance(text := asked.layout, str) else load_layout(text)
        choices = choices._replace(layout=layout or choices.layout)
        with expansion.one_file():
            if sources := [source for file in circuits for source in opened(file)]:
                choices = choices._replace(circuits=circuits_in(sources, own=False, required=True))
        found = (reader := CountsReader.of(counts, choices)).preview()
    except TooLargeError:
        raise
    except InputError as error:
        found = (reader or CountsReader.of(counts, choices)).failed_preview(error)
    return json.dumps(found.model_dump()).encode()  # cells may hold half of a surrogate pair


def verification(export: Path) -> bytes:
    return dump(verify_export(read_export(export.read_bytes())).model_dump())


def report(detection: bytes, device: BackendDetail | None) -> bytes:
    from bellwether.reporting.certificate import certificate  # Matplotlib is slow to load

    return certificate(Detection.model_validate_json(detection), device).encode()


def comparison(database_url: str, first: str, second: str, delta: float) -> bytes:
    with closing(Database(database_url)) as database:
        return compare(database, first, second, delta).model_dump_json().encode()


class Reply(NamedTuple):
    answer: Any
    error: Exception | None
    is_bloated: bool


def message(work: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """With the policies and backends that a program has added to the server's own process."""
    return work, arguments, POLICIES.locations, BACKENDS.locations


def _reply() -> Reply:
    error: Exception | None = None
    answer = None
    try:
        work, arguments, POLICIES.locations, BACKENDS.locations = pickle.load(sys.stdin.buffer)
        answer = work(*arguments)
    except BellwetherError as refusal:
        error = refusal
    except MemoryError:
        error = TooLargeError("the server ran out of memory on this; run it on the command line")
    except Exception:
        error = RuntimeError(traceback.format_exc())
    pages = 0
    with suppress(OSError):
        pages = int(Path("/proc/self/statm").read_text().split()[1])
    return Reply(answer, error, pages > _BLOATED_PAGES)


def main(lifeline: int, modules: list[str]) -> None:
    if hasattr(os, "nice"):
        os.nice(10)  # the server's other routes come first
    serve(lifeline, modules, _reply)
