"""Measurements of pairs, held as arrays so that thousands of states are handled at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.plans.base import Outcomes, Plan, check_bits, wrong_shots
from bellwether.physics.witnesses import DETECTORS, WITNESS_BASES

OUTCOMES = ("00", "01", "10", "11")
PAULI_SETTINGS = tuple(first + second for first in "XYZ" for second in "XYZ")
SETTINGS = (
    *(f"W{number}" for number in range(1, 7)),
    *PAULI_SETTINGS,
    *("schmidt_xx", "schmidt_yy", "schmidt_zz"),
    *(f"frame_{name.lower()}" for name in PAULI_SETTINGS),
    *("calibration_00", "calibration_11"),
)
SETTING_CODES = {name: code for code, name in enumerate(SETTINGS)}
PAULI, SCHMIDT, FRAME, CALIBRATION = 6, 15, 18, 27  # the first code of each family
STRIDE = 4  # from XX to YY to ZZ

FIXED_AXES = np.zeros((len(SETTINGS), 2, 3))
FIXED_AXES[PAULI:SCHMIDT] = [[first, second] for first in np.eye(3) for second in np.eye(3)]
FIXED_AXES[CALIBRATION:, :, 2] = 1

FIRST_SIGN = np.array([1.0, 1, -1, -1])
SECOND_SIGN = np.array([1.0, -1, 1, -1])
PARITY = FIRST_SIGN * SECOND_SIGN
_DETECTOR_NAMES = np.array(OUTCOMES)[DETECTORS].tolist()


@dataclass(frozen=True)
class PairPlan(Plan):
    """Its counts are [measurement, outcome], with four outcomes each."""

    state: Array
    setting: Array
    shots: Array
    flip: Array
    """Two bits, the first qubit's on the left: a set bit reverses that qubit's axis.

    For a witness it is the circuit's variant instead, and counts come by outcome whichever it is.
    """
    axes: Array
    """[measurement, qubit, 3]: Bloch axes of local settings, before any flip."""
    asked: Array | None = None
    """The shots that were asked for, where others came, as under timed counting."""

    def select(self, rows: Array) -> "PairPlan":
        columns = {name: column for name, column in vars(self).items() if column is not None}
        return PairPlan(**{name: column[rows] for name, column in columns.items()})

    def reversals(self) -> Array:
        return np.where(self.setting < PAULI, 0, self.flip)

    def variants(self) -> Array:
        return np.where(self.setting < PAULI, self.flip, 0)

    def measured_axes(self) -> Array:
        signs = np.stack([FIRST_SIGN, SECOND_SIGN], axis=1)[self.reversals()]
        return np.asarray(self.axes * signs[:, :, None] + 0.0)

    def unflip(self, counts: Array) -> Array:
        """Counts as they would read with no axis reversed."""
        return np.take_along_axis(counts, np.arange(4) ^ self.reversals()[:, None], axis=1)

    def bases(self) -> Array:
        """[measurement, outcome, amplitude]: the outcome vectors as rows."""
        theta, phi = polar_angles(self.measured_axes())
        cos, sin, phase = np.cos(theta / 2), np.sin(theta / 2), np.exp(1j * phi)
        single = np.stack([cos, phase * sin, sin, -phase * cos], axis=-1).reshape(-1, 2, 2, 2)
        bases = np.einsum("mab,mcd->macbd", single[:, 0], single[:, 1]).reshape(-1, 4, 4)
        joint = self.setting < PAULI
        bases[joint] = WITNESS_BASES[self.setting[joint]]
        return np.asarray(bases)

    def probabilities(self, states: Array) -> Array:
        """Born's rule for each measurement, given the density matrices of the whole batch."""
        measured = states[self.state]
        calibrating = np.flatnonzero(self.setting >= CALIBRATION)
        bits = 3 * (self.setting[calibrating] - CALIBRATION)
        measured[calibrating] = 0
        measured[calibrating, bits, bits] = 1
        bases = self.bases()
        weights = np.maximum(((bases.conj() @ measured) * bases).sum(axis=-1).real, 0)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def to_json(self) -> dict[str, Any]:
        return {
            "state": self.state.tolist(),
            "setting": [SETTINGS[code] for code in self.setting.tolist()],
            "shots": self.shots.tolist(),
            "flip": self.flip.tolist(),
            "schmidt_axes": self.axes[has_own_axes(self.setting)].tolist(),
            **({} if self.asked is None else {"asked": self.asked.tolist()}),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "PairPlan":
        setting = np.array([SETTING_CODES[name] for name in stored["setting"]])
        axes = FIXED_AXES[setting]
        axes[has_own_axes(setting)] = np.reshape(stored["schmidt_axes"], (-1, 2, 3))
        state, shots, flip = (
            np.asarray(stored[key], np.int64) for key in ("state", "shots", "flip")
        )
        asked = np.asarray(stored["asked"], np.int64) if "asked" in stored else None
        return cls(state, setting, shots, flip, axes, asked)

    @classmethod
    def from_description(cls, entries: Sequence[Mapping[str, Any]]) -> "PairPlan":
        state, shots = (np.array([e[key] for e in entries], np.int64) for key in ("state", "shots"))
        setting = np.array([SETTING_CODES[entry["setting"]] for entry in entries])
        flip = np.array([entry["flip"] for entry in entries], dtype=bool)
        measured = np.array([entry["axes"] or FIXED_AXES[0] for entry in entries], dtype=float)
        variant = [_DETECTOR_NAMES.index(e.get("detectors") or _DETECTOR_NAMES[0]) for e in entries]
        axes = np.where(flip[:, :, None], -measured, measured) + 0.0
        axes = np.where(has_own_axes(setting)[:, None, None], axes, FIXED_AXES[setting])
        flip = np.where(setting < PAULI, variant, flip @ [2, 1])
        asked = [entry.get("asked") for entry in entries]
        return cls(
            state, setting, shots, flip, axes, np.array(asked, np.int64) if any(asked) else None
        )

    def describe(self, first: int = 0) -> list[dict[str, Any]]:
        rows = range(first, first + len(self))
        columns = (self.state, self.setting, self.shots, self.flip, self.measured_axes())
        asked = [] if self.asked is None else self.asked.tolist()
        return [
            {
                "id": str(row),
                "state": state,
                "setting": SETTINGS[setting],
                "shots": shots,
                "flip": [setting >= PAULI and bool(flip & bit) for bit in (2, 1)],
                "axes": axes if setting >= PAULI else None,
                "detectors": None if setting >= PAULI else _DETECTOR_NAMES[flip],
                **({"asked": asked[row - first]} if asked else {}),
            }
            for row, state, setting, shots, flip, axes in zip(
                rows, *(column.tolist() for column in columns), strict=True
            )
        ]

    def instructions(self, first: int = 0) -> list[dict[str, Any]]:
        entries = self.describe(first)
        for entry, basis, setting in zip(entries, self.bases(), self.setting, strict=True):
            entry["basis"] = {"real": basis.real.tolist(), "imag": basis.imag.tolist()}
            entry["prepare"] = SETTINGS[setting][-2:] if setting >= CALIBRATION else None
        return entries

    def fit(self, row: int, outcomes: Outcomes) -> list[int]:
        if not isinstance(outcomes, Mapping):
            return list(outcomes)
        if self.setting[row] < PAULI:
            raise ValueError("a witness's outcomes are not bits; send a list of its four counts")
        check_bits(outcomes, 2)
        return [outcomes.get(bits, 0) for bits in OUTCOMES]

    def checked(self, counts: Array) -> Array:
        if counts.shape != (len(self), 4) or (counts.sum(axis=1) != self.shots).any():
            raise wrong_shots()
        return counts

    def with_shots(self, shots: Array) -> "PairPlan":
        return replace(self, shots=shots, asked=self.shots if self.asked is None else self.asked)

    def as_pairs(self) -> "PairPlan":
        return self


def is_schmidt(setting: Array) -> Array:
    return np.asarray((setting >= SCHMIDT) & (setting < FRAME))


def has_own_axes(setting: Array) -> Array:
    """Those that a policy chooses for each state, and that are stored with the round."""
    return np.asarray((setting >= SCHMIDT) & (setting < CALIBRATION))


def polar_angles(axes: Array) -> tuple[Array, Array]:
    theta = np.arctan2(np.hypot(axes[..., 0], axes[..., 1]), axes[..., 2])
    return theta, np.arctan2(axes[..., 1], axes[..., 0])
