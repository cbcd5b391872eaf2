"""Reading rounds. They come one at a time, since together they can outgrow any memory."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import sqlalchemy as sa

from bellwether.arrays import Array
from bellwether.physics.plans import Plan, stored_plan
from bellwether.store.commands import missing
from bellwether.store.database import Database, Row
from bellwether.store.lean_json import read_columns, read_list
from bellwether.store.tables import rounds

HEAD = [column for column in rounds.c if column.name not in ("plan", "counts", "estimates")]
"""A round's small columns."""
_OWNED = rounds.c.detection_id == sa.bindparam("id")
_THIS = _OWNED & (rounds.c.number == sa.bindparam("number"))
_HEADS = sa.select(*HEAD, rounds.c.counts.is_not(None).label("has_counts")).where(_OWNED)
_TEXT = {
    name: sa.select(sa.cast(rounds.c[name], sa.Text)).where(_THIS) for name in ("plan", "counts")
}
_PAGE = 500


def heads(database: Database, detection_id: str, after: int, up_to: int) -> Iterator[Row]:
    """These readers raise if the detection is deleted meanwhile, and never end early."""
    query = _HEADS.order_by(rounds.c.number).limit(_PAGE)
    while after < up_to:
        wanted = query.where(rounds.c.number.between(after + 1, up_to))
        if not (rows := database.read(wanted, {"id": detection_id})):
            raise missing(detection_id)
        yield from rows
        after = rows[-1].number


def numbered_round(database: Database, detection_id: str, number: int) -> Row | None:
    rows = database.read(_HEADS.where(_THIS), {"id": detection_id, "number": number})
    return next(iter(rows), None)


def open_round(database: Database, detection_id: str) -> Row | None:
    rows = database.read(_HEADS.where(rounds.c.closed_at.is_(None)), {"id": detection_id})
    return next(iter(rows), None)


def last_number(database: Database, detection_id: str) -> int:
    query = sa.select(sa.func.max(rounds.c.number)).where(_OWNED)
    return int(database.read(query, {"id": detection_id})[0][0] or 0)


def plan_columns(database: Database, detection_id: str, number: int) -> dict[str, Any]:
    with database.diagnosed():
        return read_columns(_text(database, "plan", detection_id, number))


def narrow_counts(database: Database, detection_id: str, number: int) -> Array:
    with database.diagnosed():
        return read_list(_text(database, "counts", detection_id, number))


def plan_of(database: Database, detection_id: str, number: int) -> Plan:
    return stored_plan(plan_columns(database, detection_id, number))


def counts_of(database: Database, detection_id: str, number: int) -> Array:
    counts = narrow_counts(database, detection_id, number)
    return counts.astype(np.int64) if counts.dtype.kind == "u" else counts


def history(
    database: Database, detection_id: str, states: Collection[int]
) -> dict[str, list[list[float]]]:
    points: dict[str, list[list[float]]] = {str(state): [] for state in states}
    query = sa.select(rounds.c.number, rounds.c.estimates).where(_OWNED).order_by(rounds.c.number)
    with database.stream(query, {"id": detection_id}, rows_at_once=4) as rows:
        for number, estimates in rows:
            for state, *point in estimates or ():
                if state in states:
                    points[str(state)].append([number, *point])
    return points


def _text(database: Database, column: str, detection_id: str, number: int) -> str:
    if not (rows := database.read(_TEXT[column], {"id": detection_id, "number": number})):
        raise missing(detection_id)
    return str(rows[0][0])
