"""Our own exports, as recorded counts."""

import csv
import io
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from bellwether.errors import InputError
from bellwether.physics.plans.pairs import OUTCOMES
from bellwether.readers.layouts.states import State, describe, events, four_ports, projection
from bellwether.readers.reading_options import Choices

_ADAPTIVE = (
    "A detection chooses its settings and when to stop by looking at the counts, which an analysis "
    "assumes that nobody did. Only the detection's own verdicts carry the guarantee, unless its "
    "policy was tomography."
)
_CSV_START = '"detection","state","label","verdict"'
Measurement = tuple[int, str, str, Any, Any]
"""The state's index and label, the setting, its axes and its counts."""


def is_json(document: Any) -> bool:
    return isinstance(document, dict) and document.keys() >= {"format", "detection", "rounds"}


def read_json(document: dict[str, Any], notes: list[str]) -> list[State]:
    def measurements() -> Iterable[Measurement]:
        states = document["detection"]["states"]
        for m in (m for row in document["rounds"] for m in row["measurements"]):
            yield m["state"], states[m["state"]]["label"], m["setting"], m["axes"], m["counts"]

    return _states(measurements(), notes)


def read_csv(text: str, notes: list[str]) -> list[State] | None:
    if not text.replace('"', "", 8).startswith(_CSV_START.replace('"', "")):
        return None

    def measurements() -> Iterable[Measurement]:
        for row in csv.DictReader(io.StringIO(text)):
            if row["first_y"]:
                axes = [[float(row[f"{arm}_{x}"]) for x in "xyz"] for arm in ("first", "second")]
                counts = [row[f"n{outcome}"] for outcome in range(4)]
                yield (
                    int(row["state"]),
                    row["label"].removeprefix("'"),
                    row["setting"],
                    axes,
                    counts,
                )

    return _states(measurements(), notes)


def _upright(axes: Any) -> tuple[tuple[tuple[float, ...], ...], int]:
    """A setting's reversals are added up, since one detector may have counted each in turn."""
    signs = [1 if next(filter(None, axis), 1) > 0 else -1 for axis in axes]
    upright = (tuple(sign * x + 0.0 for x in axis) for sign, axis in zip(signs, axes, strict=True))
    return tuple(upright), 2 * (signs[0] < 0) + (signs[1] < 0)


def _states(measurements: Iterable[Measurement], notes: list[str]) -> list[State]:
    added: defaultdict[tuple[int, str], defaultdict[Any, Counter[int]]]
    added = defaultdict(lambda: defaultdict(Counter))
    try:
        for index, label, setting, axes, counts in measurements:
            if axes and len(axes) == 2 and not setting.startswith("calibration"):
                if isinstance(counts, dict):  # a pair among larger states
                    counts = [counts.get(bits, 0) for bits in OUTCOMES]
                upright, flips = _upright(axes)
                found = {o ^ flips: events(counts[o], Choices()) for o in range(4)}
                added[index, label][upright].update(found)
        states = [
            {
                "label": label,
                # A setting's shots stand in for its counting time.
                "projections": [
                    projection(sides, counts[outcome], seconds=max(counts.total(), 1))
                    for axes, counts in settings.items()
                    for outcome, sides in enumerate(four_ports(*map(list, axes)))
                ],
            }
            for (_, label), settings in sorted(added.items())
        ]
    except (TypeError, ValueError, LookupError, AttributeError, csv.Error) as error:
        raise InputError(f"the export is damaged: {error!r:.80}") from None
    if not states:
        raise InputError(
            "the export holds no measurement of each qubit by itself in a pair. An analysis can "
            "use neither joint witnesses nor drawn stabilisers; its own verdicts stand"
        )
    describe(states, "an export of ours", Choices(), notes)
    notes.append(_ADAPTIVE)
    return states
