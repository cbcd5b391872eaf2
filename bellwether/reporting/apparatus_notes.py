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
        for claim, most in by_claim.items():
            if stated[error] or most >= _FEW[error]:
                notes.append(f"Every {_CLAIMS[claim]} survives {what} {amount(error, most)}.")
            else:
                notes.append(
                    f"Warning: the weakest {_CLAIMS[claim]} survives {what} only "
                    f"{amount(error, most)}, so an ordinary error could fake it. Give the most "
                    f"that your apparatus can be off (option {error}), and it is allowed for."
                )
    return notes
