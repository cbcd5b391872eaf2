"""The four verdicts, by name and by the code that arrays hold, and their confidence."""

import math
from typing import Literal, get_args

Verdict = Literal["undecided", "entangled", "separable", "undetected"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
UNDECIDED, ENTANGLED, SEPARABLE, UNDETECTED = range(4)


def interval_doubt(delta: float, sides: float) -> float:
    """The chance that any end of a batch's intervals fails, where each side has delta / sides."""
    return 2 * delta / sides


def interval_confidence(delta: float, sides: float) -> float:
    return max(round(1 - interval_doubt(delta, sides), 15), 0)


def p_value_of(evidence: float) -> float:
    """From minus its log. It never rounds to 0."""
    return math.exp(-min(max(evidence, 0), 690))
