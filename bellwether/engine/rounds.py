"""Stored rounds, as the API shows them and as a lab answers them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from bellwether.engine.streaming import json_list, json_object
from bellwether.errors import ConflictError, Fault, InputError, NotFoundError
from bellwether.physics.plans import Plan, stored_pieces
from bellwether.physics.plans.base import Outcomes, total
from bellwether.schemas.results import ENDED
from bellwether.store import commands, queries, rounds
from bellwether.store.database import Database, Row
from bellwether.store.queries import dump, timestamp

_MOST_FAULTS = 20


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
    yield from json_object(fields, measurements=_listed(measurements(database, head, columns)))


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


def lab_instructions(database: Database, detection_id: str) -> Iterator[bytes] | None:
    ended = lab_status(database, detection_id) in ENDED
    head = rounds.open_round(database, detection_id)
    if ended or head is None or head.has_counts:
        return None
    pieces = stored_pieces(rounds.plan_columns(database, detection_id, head.number))
    wanted = _listed(piece.instructions(first) for first, piece in pieces)
    return json_object({"number": head.number}, measurements=wanted)


def lab_status(database: Database, detection_id: str) -> str:
    summary = queries.summary(database, detection_id)
    if summary["backend"] != "external":
        raise ConflictError(
            f"this detection runs on {summary['backend']}, so it takes no lab's counts"
        )
    return str(summary["status"])


def deliver(
    database: Database, detection_id: str, number: int, sent: Mapping[str, Outcomes]
) -> int:
    """Store a lab's counts. Returns the round's shots."""
    if (head := rounds.numbered_round(database, detection_id, number)) is None:
        raise NotFoundError(f"there is no round {number} yet; ask for the current round")
    plan = rounds.plan_of(database, detection_id, number)
    try:
        counts = fitted_counts(plan, number, sent)
    except InputError:
        if head.has_counts:
            raise commands.round_closed(number) from None
        raise
    commands.deliver_counts(database, detection_id, number, counts)
    return int(plan.shots.sum())


def fitted_counts(plan: Plan, number: int, sent: Mapping[str, Outcomes]) -> list[Outcomes]:
    """The lab's counts in the round's order, if they are exactly what the round asked for."""
    wanted = {str(row): shots for row, shots in enumerate(plan.shots.tolist())}
    reasons = {
        key[:40]: f"round {number} has no such measurement" for key in sent if key not in wanted
    }
    counts = []
    for key, shots in wanted.items():
        if key not in sent:
            reasons[key] = "is missing; send the whole round at once"
        elif (events := total(sent[key])) != shots:
            reasons[key] = f"sums to {events:,}; send the first {shots:,} shots, as asked"
        else:
            try:
                counts.append(plan.fit(int(key), sent[key]))
            except ValueError as error:
                reasons[key] = str(error)
    if faults := [Fault(f"counts.{key}", reasons[key]) for key in list(reasons)[:_MOST_FAULTS]]:
        raise InputError.of(faults)
    return counts


def _listed(pieces: Iterable[list[Any]]) -> Iterator[bytes]:
    return json_list([dump(piece)[1:-1]] for piece in pieces)
