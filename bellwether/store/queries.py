"""Reading detections, in the shapes that the API answers with."""

from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import orjson
import sqlalchemy as sa

from bellwether.reporting.couplers import connected_qubits
from bellwether.reporting.severity import graded
from bellwether.reporting.text import stop_notes
from bellwether.schemas.results import DetectionSummary, Execution, ProviderRecord
from bellwether.store.commands import missing
from bellwether.store.database import Database, Row, to_json
from bellwether.store.tables import OPEN, Now, arms, detections
from bellwether.store.upshot import upshot

_SHOWN = [name for name in DetectionSummary.model_fields if name in detections.c]
_PUBLIC = Execution.model_fields.keys()  # the rest is the backend's bookkeeping
_OF_PROVIDER = set(ProviderRecord.model_fields)
_SUMMARY = sa.select(*(detections.c[name] for name in _SHOWN), detections.c.revision)
_THIS = detections.c.id == sa.bindparam("id")
_RESULTS = (
    sa.select(arms.c.result)
    .where(arms.c.detection_id == sa.bindparam("id"))
    .order_by(arms.c.position)
    .subquery()
)


def _with_states(separator: str) -> sa.Executable:
    joined = sa.select(sa.func.aggregate_strings(_RESULTS.c.result, separator))
    return _SUMMARY.where(_THIS).add_columns(joined.scalar_subquery().label("states"))


_DETECTION, _DETECTION_BY_LINES = _with_states(","), _with_states("\n")
_REVISION = sa.select(detections.c.revision).where(_THIS)
_ARMS_AT_ONCE = 1000


class Snapshot(NamedTuple):
    id: str
    body: bytes
    version: str
    """It changes whenever the body does."""


def timestamp(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(round(seconds, 3), UTC)


def dump(document: Any) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_UTC_Z)


def _summary(database: Database, row: Row) -> dict[str, Any]:
    summary = dict(zip(_SHOWN, row, strict=False))
    summary["backend"], summary["policy"] = row.options["backend"], row.options["policy"]
    summary["notes"] = [note for notes in row.notes.values() for note in notes]
    said = [*stop_notes(row.stop_reason, summary["notes"]), *summary["notes"]]
    summary["graded_notes"] = [note.model_dump() for note in graded(said)]
    summary["answer"] = summary["missed"] = None  # which only the states can tell
    summary["created_at"], summary["ended_at"] = timestamp(row.created_at), timestamp(row.ended_at)
    if row.execution:
        summary["execution"] = {key: row.execution[key] for key in row.execution if key in _PUBLIC}
        if row.execution.get("has_untimed_jobs"):
            summary["qpu_seconds"] = None
    if row.provider:
        summary["provider"] = ProviderRecord(**row.provider).model_dump(include=_OF_PROVIDER)
    waiting = row.waiting
    # A database that takes no writes cannot store that it takes none.
    if row.status in OPEN and (blockage := database.health.blockage()):
        summary["status"], waiting = "waiting", blockage
    if waiting:
        summary["waiting"] = waiting | {"since": timestamp(waiting["since"])}
    return summary


def _version(database: Database, revision: int) -> str:
    blockage = database.health.blockage()
    return f"{revision}-{blockage['since']:.3f}" if blockage else str(revision)


def _one(database: Database, query: sa.Executable, detection_id: str) -> Row:
    if not (rows := database.read(query, {"id": detection_id})):
        raise missing(detection_id)
    return rows[0]


def snapshot(database: Database, detection_id: str, *, states: bool = True) -> Snapshot:
    row = _one(database, _DETECTION if states else _SUMMARY.where(_THIS), detection_id)
    found = _summary(database, row) | {"connected": None}
    if states:
        found |= upshot(found, row.revision, lambda: row.states)
    results = orjson.Fragment(f"[{row.states if states else ''}]")
    version = _version(database, row.revision)
    return Snapshot(detection_id, dump(found | {"states": results}), version)


def summary(database: Database, detection_id: str) -> dict[str, Any]:
    return _summary(database, _one(database, _SUMMARY.where(_THIS), detection_id))


def summary_and_results(database: Database, detection_id: str) -> tuple[dict[str, Any], list[str]]:
    """As they stood at one moment. Each state's result is left as JSON text."""
    row = _one(database, _DETECTION_BY_LINES, detection_id)
    results, connected = row.states.split("\n"), None
    if row.options["policy"] == "graph":
        connected = connected_qubits(map(orjson.loads, results))
    return _summary(database, row) | {"connected": connected}, results


def version(database: Database, detection_id: str) -> str:
    return _version(database, _one(database, _REVISION, detection_id).revision)


def page(
    database: Database, statuses: Sequence[str], before: int | None, limit: int, search: str = ""
) -> dict[str, Any]:
    query = _SUMMARY.add_columns(detections.c.number).order_by(detections.c.number.desc())
    if statuses:
        query = query.where(detections.c.status.in_(statuses))
    if before is not None:
        query = query.where(detections.c.number < before)
    rows = database.read(query.where(*map(_mentions, search.split())).limit(limit + 1))
    cursor = str(rows[limit - 1].number) if len(rows) > limit else None
    return {"detections": [_listed(database, row) for row in rows[:limit]], "next_cursor": cursor}


def is_storable(text: str) -> bool:
    return "\0" not in text and text == text.encode(errors="replace").decode()


def _mentions(word: str) -> sa.ColumnElement[bool]:
    if not is_storable(word):
        return sa.false()
    texts = detections.c.name, *(detections.c.options[k].as_string() for k in ("backend", "policy"))
    return sa.or_(
        detections.c.id.istartswith(word, autoescape=True),
        *(text.icontains(word, autoescape=True) for text in texts),
    )


def _listed(database: Database, row: Row) -> dict[str, Any]:
    def results() -> str:
        return "".join(found.states or "" for found in database.read(_DETECTION, {"id": row.id}))

    found = _summary(database, row)
    known = upshot(found, row.revision, results)
    return found | {name: known[name] for name in ("answer", "missed")}


def newest(
    database: Database,
    limit: int,
    *,
    name: str | None = None,
    backend: str | None = None,
    kinds: Sequence[str] = (),
    before: str | None = None,
) -> list[dict[str, Any]]:
    """Summaries of detections that have counts, and whose first state is of one of these kinds."""
    query = _SUMMARY.where(detections.c.rounds > 0).order_by(detections.c.number.desc())
    if name is not None:
        query = query.where(detections.c.name == name)
    if backend is not None:
        query = query.where(detections.c.options["backend"].as_string() == backend)
    if before is not None:
        later = detections.alias()
        number = sa.select(later.c.number).where(later.c.id == before).scalar_subquery()
        query = query.where(detections.c.number < number)
    if kinds:
        first = sa.and_(arms.c.detection_id == detections.c.id, arms.c.position == 0)
        query = query.join(arms, first).where(arms.c.spec["kind"].as_string().in_(kinds))
    return [_summary(database, row) for row in database.read(query.limit(limit))]


def scanned_backends(database: Database) -> list[str]:
    first = sa.and_(arms.c.detection_id == detections.c.id, arms.c.position == 0)
    query = sa.select(detections.c.options["backend"].as_string()).join(arms, first).distinct()
    return sorted(
        row[0] for row in database.read(query.where(arms.c.spec["kind"].as_string() == "coupler"))
    )


def ids_starting(database: Database, prefix: str, limit: int) -> list[str]:
    query = sa.select(detections.c.id).where(detections.c.id.startswith(prefix)).limit(limit)
    return [row.id for row in database.read(query)]


def coupler_results(
    database: Database, backend: str, qubits: Sequence[int], limit: int
) -> list[tuple[dict[str, Any], str]]:
    """Each detection's summary with the coupler's result, newest first."""
    # As text, which both databases keep as we wrote it.
    either_way = [to_json(list(qubits)), to_json(list(reversed(qubits)))]
    query = (
        _SUMMARY.add_columns(arms.c.result)
        .join(arms, arms.c.detection_id == detections.c.id)
        .where(
            detections.c.options["backend"].as_string() == backend,
            sa.cast(arms.c.physical_qubits, sa.Text).in_(either_way),
            arms.c.result.contains('"kind":"coupler"'),
        )
        .order_by(detections.c.number.desc())
    )
    return [(_summary(database, row), row.result) for row in database.read(query.limit(limit))]


def still_open(database: Database, detection_ids: Collection[str]) -> set[str]:
    query = sa.select(detections.c.id).where(
        detections.c.status.in_(OPEN), detections.c.id.in_(detection_ids)
    )
    return {row.id for row in database.read(query)}


def any_due(database: Database) -> bool:
    return bool(database.read(sa.select(1).where(detections.c.due_at <= Now()).limit(1)))


def stalled_by_storage(database: Database) -> str | None:
    """What a worker, perhaps on another host, has found wrong with the database."""
    query = sa.select(detections.c.retry).where(
        detections.c.status == "waiting", detections.c.retry.is_not(None)
    )
    return next((r["last_error"] for [r] in database.read(query) if r.get("storage")), None)


def arm_specs(database: Database, detection_id: str) -> Iterator[Row]:
    query = sa.select(arms.c.spec, arms.c.physical_qubits, arms.c.position)
    query = query.filter_by(detection_id=detection_id).order_by(arms.c.position)
    after = -1
    while True:
        rows = database.read(query.where(arms.c.position > after).limit(_ARMS_AT_ONCE))
        yield from rows
        if len(rows) < _ARMS_AT_ONCE:
            _one(database, _REVISION, detection_id)  # a delete must not pass for the end
            return
        after = rows[-1].position
