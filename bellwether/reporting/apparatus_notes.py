"""How much error of the apparatus a result's claims survive, in words."""

import math
from collections.abc import Mapping

_FEW = {"axis_error": 3.0, "preparation_error": 0.02}
"""Ordinary apparatus is off by about this much."""
_CLAIMS = {"entangled": "'entangled' verdict", "meets": "threshold that is met"}


def amount(error: str, most: float) -> str:
    """Rounded down, to two digits."""
    scale, unit = (1, "°") if error == "axis_error" else (100, "%")
    step = 10 ** max(math.floor(math.log10(max(scale * most, 1e-9))) - 1, -3)
    return f"{math.floor(scale * most / step + 1e-9) * step:.2g}{unit}"


def survival_notes(
    weakest: Mapping[str, Mapping[str, float]], stated: Mapping[str, float | None]
) -> list[str]:
    """`weakest` is by error and then by claim, and `stated` has the options of those names."""
    notes = []
    for error, by_claim in weakest.items():
        what = "axes that are off by" if error == "axis_error" else "a preparation error of"
        sentences = [
            f"Every {_CLAIMS[claim]} survives {what} {amount(error, most)}."
            for claim, most in by_claim.items()
        ]
        if not stated[error] and min(by_claim.values()) < _FEW[error]:
            sentences.append(
                "Warning: that is little, and an ordinary error could fake the claim. Give the "
                f"most that your apparatus can be off (option {error}), and it is allowed for."
            )
        notes.append(" ".join(sentences))
    return notes
