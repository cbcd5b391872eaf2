"""A round as a spreadsheet, for a bench that is turned by hand."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bellwether.physics.plans.pairs import OUTCOMES
from bellwether.reporting.tables import as_cell


def count_sheet(detection_id: str, number: int, measurements: Sequence[Mapping[str, Any]]) -> bytes:
    """Counts that were sent already are filled in."""
    arms = max(len(measurement["analysers"] or ()) for measurement in measurements)
    plates = [f"{plate}_{arm + 1}" for arm in range(arms) for plate in ("qwp", "hwp")]
    counts = [f"n{bits}" for bits in OUTCOMES] + ["outcomes"] * (arms > 2)
    output = io.StringIO()
    header = ["round", "id", "state", "setting", "prepare", "polarisations", *plates, "shots"]
    writer = csv.DictWriter(output, [*header, *counts], quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    for measurement in measurements:
        analysers = measurement["analysers"] or ()
        angles = (a[plate] for a in analysers for plate in ("quarter_wave", "half_wave"))
        writer.writerow(
            {
                "round": f"round {number} of {detection_id[:8]}",
                "id": int(measurement["id"]),
                "state": as_cell(measurement["label"]),
                "setting": measurement["setting"],
                "prepare": as_cell(measurement["prepare"] or ""),
                "polarisations": polarisations(a["polarisation"] for a in analysers),
                **dict(zip(plates, angles, strict=False)),
                "shots": measurement["shots"],
                **_filled_in(measurement["counts"], len(analysers)),
            }
        )
    return output.getvalue().encode("utf-8-sig")


def polarisations(letters: Iterable[str | None]) -> str:
    """Empty unless each has a letter."""
    named = list(letters)
    return "".join(filter(None, named)) * all(named)


def _filled_in(counts: Any, arms: int) -> dict[str, Any]:
    if isinstance(counts, dict) and arms > 2:
        return {"outcomes": as_cell(" ".join(f"{bits}={n}" for bits, n in counts.items()))}
    if isinstance(counts, dict):
        counts = [counts.get(bits, 0) for bits in OUTCOMES]
    given = [counts] if isinstance(counts, int) else counts or []
    return {f"n{bits}": count for bits, count in zip(OUTCOMES, given, strict=False)}
