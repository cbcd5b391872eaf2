"""The plan of a round: which state, which setting, how many shots."""

from collections.abc import Mapping
from typing import Any

from bellwether.physics.plans.base import Plan
from bellwether.physics.plans.local import LocalPlan
from bellwether.physics.plans.pairs import PairPlan

__all__ = ["LocalPlan", "PairPlan", "Plan", "stored_plan"]


def stored_plan(stored: Mapping[str, Any]) -> Plan:
    """The inverse of `Plan.to_json`."""
    return LocalPlan.from_json(stored) if "width" in stored else PairPlan.from_json(stored)
