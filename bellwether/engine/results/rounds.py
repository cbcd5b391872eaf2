"""Stored rounds, as the API shows them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from bellwether.engine.results.streaming import json_list, json_object
from bellwether.physics.plans import stored_pieces
from bellwether.store import queries, rounds
from bellwether.store.database import Database, Row
from bellwether.store.queries import dump, timestamp


def measurements(
    database: Database, head: Row, columns: Mapping[str, Any]
) -> Iterator[list[dict[str, Any]]]:
    """With their counts, a few thousand at a time."""
    where = database, head.detection_id, head.number
    counts = rounds.narrow_counts(*where) if head.has_counts else None
    for first, piece in stored_pieces(columns):
        entries, size = piece.describe(first), len(piece)
        found = [None] * size if counts is None else counts[first : first + size].tolist()
        for entry, outcomes in zip(entries, found, strict=True):
            entry["counts"] = outcomes
        yield entries


def round_document(database: Database, head: Row) -> Iterator[bytes]:
    columns = rounds.plan_columns(database, head.detection_id, head.number)
    fields = {
        "number": head.number,
        "status": "open" if head.closed_at is None else "closed",
        "tag": head.tag,
        "job_id": head.job_id,
        "abandoned_jobs": head.abandoned_jobs,
        "shots": int(np.sum(columns["shots"], dtype=np.int64)),
        "executions": head.executions,
        "qpu_seconds": head.qpu_seconds,
        "opened_at": timestamp(head.opened_at),
        "closed_at": timestamp(head.closed_at),
    }
    yield from json_object(fields, measurements=listed(measurements(database, head, columns)))


def round_documents(
    database: Database, detection_id: str, after: int, up_to: int
) -> Iterator[bytes]:
    heads = rounds.heads(database, detection_id, after, up_to)
    return json_list(round_document(database, head) for head in heads)


def page(database: Database, detection_id: str, after: int, limit: int) -> Iterator[bytes]:
    queries.version(database, detection_id)  # a missing detection is told before the stream starts
    last = rounds.last_number(database, detection_id)
    up_to = min(after + limit, last)
    return json_object(
        {"next_cursor": str(up_to) if up_to < last else None},
        rounds=round_documents(database, detection_id, min(after, last), up_to),
    )


def listed(pieces: Iterable[list[Any]]) -> Iterator[bytes]:
    return json_list([dump(piece)[1:-1]] for piece in pieces)
