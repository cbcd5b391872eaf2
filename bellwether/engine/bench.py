"""The exchange with a lab's apparatus: what to measure, and the counts that come back."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bellwether import limits
from bellwether.engine.results.rounds import listed
from bellwether.engine.results.streaming import json_object
from bellwether.errors import ConflictError, Fault, InputError, NotFoundError
from bellwether.evidence.apparatus.consistency import Doubt, doubts, local_doubts
from bellwether.physics.plans import LocalPlan, PairPlan, Plan, stored_pieces
from bellwether.physics.plans.base import Outcomes, total
from bellwether.physics.plans.pairs import PAULI
from bellwether.physics.waveplates import analyser
from bellwether.schemas.results import ENDED
from bellwether.store import commands, parts, queries, rounds
from bellwether.store.database import Database

_MOST_FAULTS = 20
_ROW = re.compile("0|[1-9][0-9]{0,9}")
Sent = Outcomes | int
"""One number is the count of outcome 00 alone, from a bench with one detector an arm."""


class Instructions(NamedTuple):
    number: int
    pieces: Iterator[list[dict[str, Any]]]

    def as_json(self) -> Iterator[bytes]:
        return json_object({"number": self.number}, measurements=listed(self.pieces))


def lab_summary(database: Database, detection_id: str) -> dict[str, Any]:
    summary = queries.summary(database, detection_id)
    if summary["backend"] != "external":
        raise ConflictError(
            f"this detection runs on {summary['backend']}, so it takes no lab's counts"
        )
    return summary


def lab_instructions(database: Database, detection_id: str) -> Instructions | None:
    ended = lab_summary(database, detection_id)["status"] in ENDED
    head = rounds.open_round(database, detection_id)
    if ended or head is None or head.has_counts:
        return None
    columns = rounds.plan_columns(database, detection_id, head.number)
    labels = [arm.spec["label"] for arm in queries.arm_specs(database, detection_id)]
    taken = parts.of(database, detection_id)

    def for_a_bench(entry: dict[str, Any]) -> dict[str, Any]:
        analysers = entry["axes"] and list(map(analyser, entry["axes"]))
        counts = taken.get(int(entry["id"]))
        return entry | {"label": labels[entry["state"]], "analysers": analysers, "counts": counts}

    pieces = stored_pieces(columns)
    return Instructions(head.number, ([*map(for_a_bench, p.instructions(at))] for at, p in pieces))


@lru_cache(maxsize=4)
def _plan_of(database: Database, detection_id: str, number: int, version: object) -> Plan:
    """Counts come one by one, and each would read the whole plan. It changes only on closing."""
    return rounds.plan_of(database, detection_id, number)


class Delivery:
    """Counts for one round. Raises InputError for those that cannot be its own."""

    def __init__(self, database: Database, detection_id: str, number: int) -> None:
        self._options = lab_summary(database, detection_id)["options"]
        if (head := rounds.numbered_round(database, detection_id, number)) is None:
            raise NotFoundError(f"there is no round {number} yet; ask for the current round")
        self._where, self._number = (database, detection_id, number), number
        self._is_closed = head.has_counts
        self._plan = _plan_of(*self._where, (head.opened_at, head.closed_at))
        self._doubts: list[str] = []

    def whole(self, sent: Mapping[str, Sent]) -> dict[str, Any]:
        """Returns the receipt, as `some` does."""
        counts = self._joined(self._fitted(sent, is_whole=True))
        commands.deliver_counts(*self._where, counts)
        return self._receipt(sum(map(total, counts)), 0, held=False)

    def some(self, sent: Mapping[str, Sent], *, confirm: bool = True) -> dict[str, Any]:
        """Without `confirm`, a round whose counts are inconsistent stays open."""

        def closing(by_row: Mapping[int, Sent]) -> list[Any] | None:
            counts = self._joined(by_row)
            return counts if confirm or not self._doubts else None

        if not (by_row := self._fitted(sent, is_whole=False)):
            raise InputError.at("counts", "there are none; fill in at least one measurement")
        if self._options.get("counting") == "timed" and not self._is_closed:
            self._check_ways(parts.at(*self._where[:2], self._variants_of(by_row)) | by_row)
        missing = commands.deliver_some(*self._where, by_row, len(self._plan), closing)
        shots = sum(total(self._in_full(*entry)) for entry in by_row.items())
        if missing is None:
            stored = rounds.counts_of(*self._where)[list(by_row)].tolist()
            if stored != [self._in_full(*entry) for entry in by_row.items()]:
                raise commands.round_closed(self._number)
        return self._receipt(shots, missing or 0, held=bool(self._doubts) and not confirm)

    def _receipt(self, shots: int, missing: int, *, held: bool) -> dict[str, Any]:
        receipt = {"number": self._number, "shots": shots, "missing": missing}
        return receipt | {"doubts": self._doubts, "held": held}

    def _fitted(self, sent: Mapping[str, Sent], *, is_whole: bool) -> dict[int, Sent]:
        try:
            return fitted_counts(self._plan, self._options, sent, is_whole=is_whole)
        except InputError:
            if self._is_closed:
                raise commands.round_closed(self._number) from None
            raise

    def _variants_of(self, rows: Iterable[int]) -> set[int]:
        """A local setting's four variants stand together."""
        firsts = (_first_variant(self._plan, row) for row in rows)
        return {first + variant for first in firsts if first is not None for variant in range(4)}

    def _check_ways(self, by_row: Mapping[int, Sent]) -> None:
        """A setting's variants are added up, so all of them must count in the same way."""
        ways: dict[int, bool] = {}
        for row, outcomes in by_row.items():
            is_single, first = isinstance(outcomes, int), _first_variant(self._plan, row)
            if first is not None and ways.setdefault(first, is_single) != is_single:
                advice = "give one count for every variant of a setting, or four for all"
                raise InputError.at(f"counts.{row}", advice)

    def _joined(self, by_row: Mapping[int, Sent]) -> list[Any]:
        self._check_ways(by_row)
        counts = [self._in_full(row, by_row[row]) for row in range(len(self._plan))]
        if not any(map(total, counts)):
            raise InputError.at("counts", "no event came in the whole round; check the source")
        if sum(map(total, counts)) > limits.SHOTS:
            raise InputError.at("counts", f"a round may hold {limits.SHOTS:,} events")
        self._doubts = [doubt.reason for doubt in self._doubted(counts)]
        return counts

    def _doubted(self, counts: list[Any]) -> list[Doubt]:
        axis_error, timed = (
            self._options.get("axis_error"),
            self._options.get("counting") == "timed",
        )
        if isinstance(plan := self._plan, LocalPlan):
            return local_doubts(plan, counts, axis_error, timed=timed)
        assert isinstance(plan, PairPlan)
        table = np.array(counts)
        return doubts(plan.with_shots(table.sum(axis=1)) if timed else plan, table, axis_error)

    def _in_full(self, row: int, outcomes: Sent) -> Outcomes:
        return self._plan.fit(row, [outcomes, 0, 0, 0]) if isinstance(outcomes, int) else outcomes


def fitted_counts(
    plan: Plan, options: Mapping[str, Any], sent: Mapping[str, Sent], *, is_whole: bool
) -> dict[int, Sent]:
    """By row, in the form that is stored."""
    fitted, reasons = {}, {}
    for key, outcomes in sent.items():
        try:
            if not (_ROW.fullmatch(key) and int(key) < len(plan)):
                raise ValueError("the round has no such measurement")
            fitted[int(key)] = _fit(plan, options, int(key), outcomes)
        except ValueError as error:
            reasons[key[:40]] = str(error)
    if is_whole:
        missing = (key for key in map(str, range(len(plan))) if key not in sent)
        reasons |= dict.fromkeys(missing, "is missing; PATCH takes part of a round")
    if faults := [Fault(f"counts.{key}", reasons[key]) for key in list(reasons)[:_MOST_FAULTS]]:
        raise InputError.of(faults)
    return fitted


def _fit(plan: Plan, options: Mapping[str, Any], row: int, outcomes: Sent) -> Sent:
    is_timed = options.get("counting") == "timed"
    if isinstance(outcomes, int):
        if not (is_timed and options["symmetrize"] and _first_variant(plan, row) is not None):
            raise ValueError(
                "one count is enough only for a pair's symmetrised local settings under timed "
                "counting (option counting); else give the count of each outcome"
            )
        return outcomes
    if (events := total(outcomes)) != (shots := plan.shots[row]) and not is_timed:
        raise ValueError(
            f"sums to {events:,}; send the first {shots:,} shots, as asked. Only a detection "
            "with timed counting takes any total (option counting)"
        )
    return plan.fit(row, outcomes)


def _first_variant(plan: Plan, row: int) -> int | None:
    """The row at which the variants of a pair's local setting begin. None for any other."""
    if isinstance(plan, PairPlan):
        return row - int(plan.flip[row]) if plan.setting[row] >= PAULI else None
    assert isinstance(plan, LocalPlan)
    [(_, variant)] = plan.select([row]).variants()
    return row - variant if variant is not None and len(plan.axes[row]) == 2 else None
