"""Totals for monitoring. They live in the database, so that any API process reports all workers."""

from collections.abc import Mapping

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from bellwether.store.database import Database
from bellwether.store.tables import counters, detections

BUCKETS = (0.01, 0.1, 1.0, 10.0, 60.0, 600.0, 3600.0, 86400.0, float("inf"))

_ADD = {
    name: (insert := dialect.insert(counters)).on_conflict_do_update(
        index_elements=["name"], set_={"value": counters.c.value + insert.excluded.value}
    )
    for name, dialect in (("sqlite", sqlite), ("postgresql", postgresql))
}


def observation(name: str, seconds: float) -> dict[str, float]:
    """The increments that add one duration to a histogram."""
    bucket = next(bound for bound in BUCKETS if seconds <= bound)
    return {f"{name}:sum": max(seconds, 0.0), f"{name}:{bucket}": 1}


def add(connection: sa.Connection, increments: Mapping[str, float]) -> None:
    """Call this last in a transaction, and once: all workers share these rows."""
    rows = [{"name": name, "value": value} for name, value in sorted(increments.items())]
    if rows:
        connection.execute(_ADD[connection.dialect.name], rows)


def check_writing(database: Database) -> None:
    with database.write(small=True) as connection:
        add(connection, {"write_checks": 1})


def totals(database: Database) -> dict[str, float]:
    return {row.name: row.value for row in database.read(sa.select(counters))}


def detections_by_status(database: Database) -> dict[str, int]:
    query = sa.select(detections.c.status, sa.func.count()).group_by(detections.c.status)
    return {row.status: row[1] for row in database.read(query)}
