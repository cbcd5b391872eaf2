"""The parts of the open round, which are stored as they come so that none is lost."""

from collections.abc import Collection, Mapping
from typing import Any

import sqlalchemy as sa

from bellwether.store.database import Database
from bellwether.store.tables import parts

_OWNED = parts.c.detection_id == sa.bindparam("id")
_ALL = sa.select(parts.c.position, parts.c.content).where(_OWNED).order_by(parts.c.position)


def of(database: Database, detection_id: str) -> dict[int, Any]:
    return {at: content for at, [content] in database.read(_ALL, {"id": detection_id})}


def at(database: Database, detection_id: str, positions: Collection[int]) -> dict[int, Any]:
    """These, and any that lie between them."""
    between = parts.c.position.between(min(positions, default=0), max(positions, default=-1))
    rows = database.read(_ALL.where(between), {"id": detection_id})
    return {position: content for position, [content] in rows}


def read(connection: sa.Connection, detection_id: str) -> dict[int, Any]:
    return {at: content for at, [content] in connection.execute(_ALL, {"id": detection_id})}


def count(connection: sa.Connection, detection_id: str) -> int:
    query = sa.select(sa.func.count()).where(_OWNED)
    return int(connection.execute(query, {"id": detection_id}).scalar_one())


def write(connection: sa.Connection, detection_id: str, contents: Mapping[int, Any]) -> None:
    """Each replaces what was at its position. It goes in a list, or SQLite would read a number."""
    replaced = parts.delete().where(_OWNED, parts.c.position == sa.bindparam("at"))
    connection.execute(replaced, [{"id": detection_id, "at": at} for at in contents])
    rows = [
        {"detection_id": detection_id, "position": position, "content": [content]}
        for position, content in contents.items()
    ]
    connection.execute(parts.insert(), rows)


def clear(connection: sa.Connection, detection_id: str) -> None:
    connection.execute(parts.delete().where(_OWNED), {"id": detection_id})


def beside(position: int) -> int:
    """Where a runner's counts go, so that no write of a worker's can replace them."""
    return -1 - position


def one(connection: sa.Connection, detection_id: str, position: int) -> Any:
    row = connection.execute(_ALL.where(parts.c.position == position), {"id": detection_id}).first()
    return row and row.content[0]


def unanswered(connection: sa.Connection, detection_id: str) -> int:
    query = sa.select(sa.func.sum(sa.case((parts.c.position < 0, -1), else_=1))).where(_OWNED)
    return int(connection.execute(query, {"id": detection_id}).scalar_one() or 0)
