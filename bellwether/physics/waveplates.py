"""A Bloch axis as a polarisation analyser's setting. docs/guides/bench.md states the convention."""

import math
from collections.abc import Sequence
from typing import Any

POLARISATIONS = {
    **{"H": (0, 0, 1), "D": (1, 0, 0), "R": (0, 1, 0)},
    **{"V": (0, 0, -1), "A": (-1, 0, 0), "L": (0, -1, 0)},
}
"""As Bloch vectors."""
_NAMES: dict[tuple[float, ...], str] = {axis: name for name, axis in POLARISATIONS.items()}


def analyser(axis: Sequence[float]) -> dict[str, Any]:
    """Opposite axes share the quarter-wave plate's angle, so only one plate turns between them."""
    x, y, z = (round(part, 9) + 0.0 for part in axis)
    azimuth, ellipticity = math.atan2(x, z) / 2, math.atan2(y, math.hypot(x, z)) / 2
    azimuth, ellipticity = round(math.degrees(azimuth), 6), math.degrees(ellipticity)
    # Along either axis of the ellipse, the quarter-wave plate leaves the light linear.
    is_across = not -45 < azimuth <= 45
    quarter = azimuth - math.copysign(90, azimuth) * is_across
    linear = azimuth + (ellipticity if is_across else -ellipticity)
    return {
        "polarisation": _NAMES.get((x, y, z)),
        "quarter_wave": round(quarter, 3) + 0.0,
        "half_wave": round(linear / 2 % 90, 3) % 90,
    }


def letter_of(vector: Sequence[float]) -> str | None:
    return next((n for n, known in POLARISATIONS.items() if math.dist(known, vector) < 1e-3), None)


def polarisation_name(vector: Sequence[float]) -> str:
    x, y, z = vector
    linear = f"linear at {math.degrees(math.atan2(x, z)) / 2 % 180:.4g}°"
    return letter_of(vector) or (linear if abs(y) < 1e-3 else f"({x:z.3f}, {y:z.3f}, {z:z.3f})")
