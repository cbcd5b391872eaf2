"""Measurements of any number of qubits, each along an axis of its own."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.errors import InputError
from bellwether.physics.plans.base import Outcomes, Plan, check_bits, total, wrong_shots
from bellwether.physics.plans.pairs import FRAME, OUTCOMES, SCHMIDT, PairPlan

CALIBRATION = "calibration"
"""The setting for which every qubit is prepared in 0, in place of the state."""


@dataclass(frozen=True)
class LocalPlan(Plan):
    """Its counts are dictionaries by bit string: the first qubit on the left, and 0 for +1.

    A stabiliser is the parity of some of those bits, and a projector is one of the strings.
    """

    state: Array
    setting: Sequence[str]
    """A name for each measurement, which only people and the policy read."""
    shots: Array
    axes: Sequence[Array]
    """For each measurement, [qubit, 3]: unit Bloch vectors."""

    def to_json(self) -> dict[str, Any]:
        return {
            "state": self.state.tolist(),
            "setting": list(self.setting),
            "shots": self.shots.tolist(),
            "width": [len(axes) for axes in self.axes],
            "axes": np.concatenate(self.axes, dtype=float).tolist(),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "LocalPlan":
        axes = np.split(np.asarray(stored["axes"]), np.cumsum(stored["width"])[:-1])
        state, shots = (np.asarray(stored[key], np.int64) for key in ("state", "shots"))
        return cls(state, list(stored["setting"]), shots, axes)

    @classmethod
    def from_description(cls, entries: Sequence[Mapping[str, Any]]) -> "LocalPlan":
        state, shots = (np.array([e[key] for e in entries], np.int64) for key in ("state", "shots"))
        axes = [np.array(entry["axes"], dtype=float) for entry in entries]
        return cls(state, [entry["setting"] for entry in entries], shots, axes)

    def describe(self, first: int = 0) -> list[dict[str, Any]]:
        return [
            {
                "id": str(first + row),
                "state": int(self.state[row]),
                "setting": self.setting[row],
                "shots": int(self.shots[row]),
                "flip": [False] * len(self.axes[row]),
                "axes": self.axes[row].tolist(),
                "detectors": None,
            }
            for row in range(len(self))
        ]

    def instructions(self, first: int = 0) -> list[dict[str, Any]]:
        return [
            entry | {"basis": None, "prepare": "0" * len(entry["axes"]) if calibrates else None}
            for entry, calibrates in zip(self.describe(first), self.is_calibration(), strict=True)
        ]

    def is_calibration(self) -> Array:
        return np.array([setting == CALIBRATION for setting in self.setting], dtype=bool)

    def fit(self, row: int, outcomes: Outcomes) -> dict[str, int]:
        if not isinstance(outcomes, Mapping):
            outcomes = dict(zip(OUTCOMES, map(int, outcomes), strict=True))
        check_bits(outcomes, len(self.axes[row]))
        return {bits: int(count) for bits, count in sorted(outcomes.items()) if count}

    def checked(self, counts: Array) -> Array:
        if [total(outcomes) for outcomes in counts] != self.shots.tolist():
            raise wrong_shots()
        return np.array([self.fit(row, outcomes) for row, outcomes in enumerate(counts)])

    def with_shots(self, shots: Array) -> "LocalPlan":
        return replace(self, shots=shots)

    def select(self, rows: Sequence[int]) -> "LocalPlan":
        setting, axes = [self.setting[row] for row in rows], [self.axes[row] for row in rows]
        return LocalPlan(self.state[list(rows)], setting, self.shots[list(rows)], axes)

    def variants(self) -> list[tuple[str, int | None]]:
        """Each row's setting. Where all its reversals are measured, also which this one is."""
        parts = (name.partition("/") for name in self.setting)
        return [(setting, int(variant) if variant else None) for setting, _, variant in parts]

    def pairs_in_variants(self) -> tuple[list[int], PairPlan]:
        """The rows that are such a variant on a pair, and those as a plan of pairs.

        A state's settings take the codes from FRAME on.
        """
        rows, settings, flips, codes = [], [], [], defaultdict[int, dict[str, int]](dict)
        for row, (name, variant) in enumerate(self.variants()):
            if variant is not None and len(self.axes[row]) == 2:
                own = codes[int(self.state[row])]
                settings.append(own.setdefault(name, FRAME + len(own)))
                rows.append(row)
                flips.append(variant)
        flip, axes = np.array(flips, int), np.reshape([self.axes[row] for row in rows], (-1, 2, 3))
        measured = PairPlan(self.state[rows], np.array(settings, int), self.shots[rows], flip, axes)
        return rows, replace(measured, axes=measured.measured_axes())

    def as_pairs(self) -> PairPlan:
        if widths := {len(axes) for axes in self.axes} - {2}:
            raise InputError(f"this backend measures pairs, and not {max(widths)} qubits at once")
        if self.is_calibration().any():
            raise InputError("this backend cannot calibrate the readout of GHZ states")
        same = np.zeros_like(self.state)
        return PairPlan(self.state, same + SCHMIDT, self.shots, same, np.array(self.axes, float))
