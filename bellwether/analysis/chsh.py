"""The Bell test in a recorded pair's counts."""

import math
from typing import Any

from bellwether.analysis.words import Remark
from bellwether.evidence.recorded.bell import LOCAL_LIMIT, certify_chsh
from bellwether.evidence.recorded.certificate import Certificate
from bellwether.evidence.recorded.design import chsh_counts
from bellwether.evidence.recorded.record import Record

_NAMES = ("A0 B0", "A0 B1", "A1 B0", "A1 B1")
_MISFIT_LEVERAGE = 8  # an error in each projector's brightness moves S by at most this many times
_RANDOM_SETTINGS = (
    "the Bell test takes its four settings to have been chosen at random with equal chances, or "
    "counted for equal times."
)


def bell_of(
    record: Record, pair: Certificate, goal: float
) -> tuple[dict[str, Any] | None, list[Remark]]:
    """Of the raw counts, since correcting them would assume what a Bell test is to avoid."""
    counts = chsh_counts(record)
    if counts is None or record.sampling != "settings" or pair.is_impossible:
        return None, []
    found = certify_chsh(counts, goal, _MISFIT_LEVERAGE * pair.misfit.size)
    bell = {
        "inequality": "CHSH",
        **{name: getattr(found, name) for name in ("value", "lower", "upper", "p_value")},
        "limit": LOCAL_LIMIT,
        "violated": found.p_value < math.exp(-goal),
        "correlations": dict(zip(_NAMES, counts.correlations.tolist(), strict=True)),
        "axes": dict(zip(_NAMES, (counts.axes + 0.0).tolist(), strict=True)),
    }
    return bell, [(2, _RANDOM_SETTINGS)] * found.assumes_random_settings


def as_asked(fields: dict[str, Any], tolerance: float) -> dict[str, Any]:
    """A pair's result where CHSH is the question, so that the verdict is about S."""
    if fields.get("withheld"):
        return fields
    if not (bell := fields["bell"]):
        raise ValueError(
            "CHSH needs two axes of each qubit, in all four pairings and no others, with the four "
            "outcomes of each counted alike; leave the observable out to judge other settings"
        )
    is_below = bell["upper"] <= LOCAL_LIMIT + tolerance
    verdict = "entangled" if bell["violated"] else "undetected" if is_below else "undecided"
    interval = {name: bell[name] for name in ("value", "lower", "upper")}
    return fields | {
        "verdict": verdict,
        "estimate": {"quantity": "CHSH", "confidence": fields["estimate"]["confidence"]} | interval,
        "p_value": bell["p_value"],
        "separable_limit": LOCAL_LIMIT,
        "decided_by": None if verdict == "undecided" else {"test": "chsh"},
        "survives": None,
        "robustness": None,
    }
