"""The plan of a round: which state, which setting, how many shots."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bellwether.physics.plans.base import Plan
from bellwether.physics.plans.local import LocalPlan
from bellwether.physics.plans.pairs import PairPlan

__all__ = ["LocalPlan", "PairPlan", "Plan", "described_plan", "stored_pieces", "stored_plan"]

_PIECE = 2000  # measurements


def stored_plan(stored: Mapping[str, Any]) -> Plan:
    """The inverse of `Plan.to_json`."""
    return LocalPlan.from_json(stored) if "width" in stored else PairPlan.from_json(stored)


def described_plan(entries: Sequence[Mapping[str, Any]]) -> Plan:
    """The inverse of `Plan.describe`, for measurements that have their counts."""
    kind = LocalPlan if isinstance(entries[0]["counts"], Mapping) else PairPlan
    return kind.from_description(entries)


def stored_pieces(stored: Mapping[str, Any]) -> Iterator[tuple[int, Plan]]:
    """The same as short plans, each with the number of its first row, to save memory."""
    axes_name, axes_used = ("axes" if "width" in stored else "schmidt_axes"), 0
    for first in range(0, len(stored["state"]), _PIECE):
        piece = {name: column[first : first + _PIECE] for name, column in stored.items()}
        if "width" in stored:
            axes = sum(map(int, piece["width"]))
        else:
            axes = sum(name.startswith(("schmidt", "frame")) for name in piece["setting"])
        piece[axes_name] = stored[axes_name][axes_used : axes_used + axes]
        axes_used += axes
        yield first, stored_plan(piece)
