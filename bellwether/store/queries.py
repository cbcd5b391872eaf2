"""Reading detections and rounds, in the shapes that the API answers with."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import orjson
import sqlalchemy as sa

from bellwether.schemas.responses import DetectionSummary
from bellwether.store.commands import missing
from bellwether.store.database import Database, Row
from bellwether.store.tables import OPEN, arms, detections, rounds

_SHOWN = [name for name in DetectionSummary.model_fields if name in detections.c]
_SUMMARY = sa.select(*(detections.c[name] for name in _SHOWN), detections.c.revision)
_THIS = detections.c.id == sa.bindparam("id")
_RESULTS = (
    sa.select(arms.c.result)
    .where(arms.c.detection_id == sa.bindparam("id"))
    .order_by(arms.c.position)
    .subquery()
)
_DETECTION = _SUMMARY.where(_THIS).add_columns(
    sa.select(sa.func.aggregate_strings(_RESULTS.c.result, ",")).scalar_subquery().label("states")
)
_REVISION = sa.select(detections.c.revision).where(_THIS)


class Snapshot(NamedTuple):
    body: bytes
    revision: int


def timestamp(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(round(seconds, 3), UTC)


def dump(document: Any) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_UTC_Z)


def _summary(row: Row) -> dict[str, Any]:
    summary = dict(zip(_SHOWN, row, strict=False))
    summary["backend"], summary["policy"] = row.options["backend"], row.options["policy"]
    summary["notes"] = [note for notes in row.notes.values() for note in notes]
    summary["created_at"], summary["ended_at"] = timestamp(row.created_at), timestamp(row.ended_at)
    if row.waiting:
        summary["waiting"] = row.waiting | {"since": timestamp(row.waiting["since"])}
    return summary


def _one(database: Database, query: sa.Executable, detection_id: str) -> Row:
    if not (rows := database.read(query, {"id": detection_id})):
        raise missing(detection_id)
    return rows[0]


def snapshot(database: Database, detection_id: str, *, states: bool = True) -> Snapshot:
    row = _one(database, _DETECTION if states else _SUMMARY.where(_THIS), detection_id)
    results = orjson.Fragment(f"[{row.states if states else ''}]")
    return Snapshot(dump(_summary(row) | {"states": results}), row.revision)


def summary(database: Database, detection_id: str) -> dict[str, Any]:
    return _summary(_one(database, _SUMMARY.where(_THIS), detection_id))


def revision(database: Database, detection_id: str) -> int:
    return int(_one(database, _REVISION, detection_id).revision)


def page(
    database: Database, statuses: Sequence[str], before: int | None, limit: int
) -> dict[str, Any]:
    query = _SUMMARY.add_columns(detections.c.number).order_by(detections.c.number.desc())
    if statuses:
        query = query.where(detections.c.status.in_(statuses))
    if before is not None:
        query = query.where(detections.c.number < before)
    rows = database.read(query.limit(limit + 1))
    cursor = str(rows[limit - 1].number) if len(rows) > limit else None
    return {"detections": [_summary(row) for row in rows[:limit]], "next_cursor": cursor}


def still_open(database: Database, detection_ids: Collection[str]) -> set[str]:
    query = sa.select(detections.c.id).where(
        detections.c.status.in_(OPEN), detections.c.id.in_(detection_ids)
    )
    return {row.id for row in database.read(query)}


def arm_specs(database: Database, detection_id: str) -> Sequence[Row]:
    query = sa.select(arms.c.spec, arms.c.physical_qubits).filter_by(detection_id=detection_id)
    return database.read(query.order_by(arms.c.position))


def find_rounds(database: Database, detection_id: str, *conditions: Any) -> Sequence[Row]:
    columns = [column for column in rounds.c if column is not rounds.c.estimates]
    query = sa.select(*columns).filter_by(detection_id=detection_id).where(*conditions)
    return database.read(query.order_by(rounds.c.number))


def numbered_round(database: Database, detection_id: str, number: int) -> Row | None:
    return next(iter(find_rounds(database, detection_id, rounds.c.number == number)), None)


def open_round(database: Database, detection_id: str) -> Row | None:
    return next(iter(find_rounds(database, detection_id, rounds.c.closed_at.is_(None))), None)


def closed_rounds(database: Database, detection_id: str, after: int, up_to: int) -> Sequence[Row]:
    return find_rounds(database, detection_id, rounds.c.number.between(after + 1, up_to))


def history(
    database: Database, detection_id: str, states: Collection[int]
) -> dict[str, list[list[float]]]:
    query = sa.select(rounds.c.number, rounds.c.estimates).filter_by(detection_id=detection_id)
    points: dict[str, list[list[float]]] = {str(state): [] for state in states}
    for number, estimates in database.read(query.order_by(rounds.c.number)):
        for state, *point in estimates or ():
            if state in states:
                points[str(state)].append([number, *point])
    return points
