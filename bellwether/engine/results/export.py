"""A detection with everything that its verdicts were derived from, as a stream of bytes."""

import codecs
import csv
import io
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from typing import Any, NamedTuple

import orjson

from bellwether.engine.policy_setup import readout_groups
from bellwether.engine.results.rounds import measurements, round_documents
from bellwether.engine.results.streaming import json_list, json_object
from bellwether.errors import UnavailableError
from bellwether.physics.plans.pairs import OUTCOMES
from bellwether.reporting.claims import Terms
from bellwether.reporting.tables import as_cell, csv_lines
from bellwether.schemas.results import DetectionSummary, StateResult
from bellwether.store import queries, rounds
from bellwether.store.database import Database, to_json

_OPTIONS = (
    *("backend", "policy", "delta", "tolerance", "witnesses", "symmetrize", "calibration_shots"),
    *("epsilon", "threshold", "sigma"),
)
_VERDICT = (
    *("detection", "state", "label", "verdict", "decided_by", "quantity", "value"),
    *("lower", "upper", "physical_qubits", "readout_group"),
)
_MEASUREMENT = (
    *("round", "job_id", "setting", "flip_first", "flip_second"),
    *("first_x", "first_y", "first_z", "second_x", "second_y", "second_z"),
    *("shots", "n0", "n1", "n2", "n3"),
)
_CLAIMS = ("confidence", "bar", "meets", "p_value")
_SORTING_KIBIBYTES = 8000


class Export(NamedTuple):
    """The detection at one moment. Rounds never change once closed, so they are read later."""

    database: Database
    summary: dict[str, Any]
    results: list[str]
    groups: list[int]


def export_document(database: Database, detection_id: str) -> Export:
    summary, results = queries.summary_and_results(database, detection_id)
    layouts = [arm.physical_qubits for arm in queries.arm_specs(database, detection_id)]
    return Export(database, summary, results, readout_groups(summary["backend"], layouts))


def as_json(export: Export) -> Iterator[bytes]:
    database, summary, results, groups = export
    arms = queries.arm_specs(database, summary["id"])
    return json_object(
        {"format": 1},
        detection=json_object(summary, states=json_list([text.encode()] for text in results)),
        requested_states=json_list([queries.dump(arm.spec)] for arm in arms),
        readout_groups=[queries.dump(groups)],
        rounds=round_documents(database, summary["id"], 0, summary["rounds"]),
    )


def as_table_of_states(export: Export) -> Iterator[bytes]:
    yield codecs.BOM_UTF8
    states = map(StateResult.model_validate_json, export.results)
    yield from map(str.encode, csv_lines(states, _terms(export)))


def _terms(export: Export) -> Terms:
    return Terms.of(DetectionSummary.model_validate(export.summary))


def as_csv(export: Export) -> Iterator[bytes]:
    """One row for each measurement of each round, and one for a state that had none.

    Rounds are stored by time and rows go by state. SQLite sorts them, on disk if it must.
    """
    yield codecs.BOM_UTF8  # without the mark, Excel garbles UTF-8
    yield f"{_lines([(*_VERDICT, *_MEASUREMENT, *_OPTIONS, *_CLAIMS)])}\r\n".encode()
    try:
        with closing(sqlite3.connect("", check_same_thread=False)) as scratch:
            scratch.execute(f"PRAGMA cache_size = -{_SORTING_KIBIBYTES}")
            scratch.execute("CREATE TABLE measured (state, lines)")
            for lines in _measured(export):
                scratch.executemany("INSERT INTO measured VALUES (?, ?)", lines)
            scratch.execute("CREATE INDEX by_state ON measured (state)")
            yield from _rows(export, scratch)
    except sqlite3.OperationalError as error:
        raise UnavailableError(
            f"the folder for temporary files has no room to sort the CSV ({error}); free some "
            "space there, or export JSON"
        ) from None


def _measured(export: Export) -> Iterator[list[tuple[int, str]]]:
    database, detection_id = export.database, export.summary["id"]
    for head in rounds.heads(database, detection_id, 0, export.summary["rounds"]):
        where = head.number, as_cell(head.job_id or "")
        for entries in measurements(
            database, head, rounds.plan_columns(database, detection_id, head.number)
        ):
            by_state: defaultdict[int, list[list[Any]]] = defaultdict(list)
            for entry in entries:
                by_state[entry["state"]].append([*where, *_measurement_cells(entry)])
            yield [(state, _lines(rows)) for state, rows in by_state.items()]


def _measurement_cells(entry: Mapping[str, Any]) -> list[Any]:
    axes, counts = entry["axes"] or [[""] * 3] * 2, entry["counts"]
    if len(axes) != 2:  # these columns hold a pair, so the first of each kind takes all, as JSON
        wide = [to_json(axes), *[""] * 5, entry["shots"], to_json(counts), *[""] * 3]
        return [entry["setting"], "", "", *wide]
    if isinstance(counts, dict):
        counts = [counts.get(bits, 0) for bits in OUTCOMES]
    flips = map(int, entry["flip"])
    return [entry["setting"], *flips, *axes[0], *axes[1], entry["shots"], *counts]


def _rows(export: Export, scratch: sqlite3.Connection) -> Iterator[bytes]:
    options, terms = [_cell(export.summary["options"][name]) for name in _OPTIONS], _terms(export)
    unmeasured = _lines([[""] * len(_MEASUREMENT)])
    for text, group in zip(export.results, export.groups, strict=True):
        with export.database.diagnosed():
            state = orjson.loads(text)
        estimate = state["estimate"] or {}
        cells = [
            *(export.summary["id"], state["index"], as_cell(state["label"]), state["verdict"]),
            (state["decided_by"] or {}).get("test"),
            *(estimate.get(key) for key in ("quantity", "value", "lower", "upper")),
            *(_cell(state["physical_qubits"]), group),
        ]
        claims = terms.confidence, terms.bar, state.get("meets"), state.get("p_value")
        before, after = f"{_lines([cells])},", f",{_lines([[*options, *claims]])}\r\n"
        found = scratch.execute(
            "SELECT lines FROM measured WHERE state = ? ORDER BY rowid", [state["index"]]
        )
        lines = found.fetchone() or [unmeasured]
        while lines:
            yield (before + lines[0].replace("\n", after + before) + after).encode()
            lines = found.fetchone()


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    output = io.StringIO()
    csv.writer(output, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(rows)
    return output.getvalue()[:-1]


def _cell(value: Any) -> Any:
    return " ".join(map(str, value)) if isinstance(value, list) else value


FORMATS = {"json": as_json, "csv": as_csv, "states": as_table_of_states}
