"""What live runs and recorded counts need to know of a linear question."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.pauli_tables import codes_of

BLOCK = 3
"""Settings are drawn three at a time, and the three means together average to the quantity."""
Counts = Mapping[str, int]


class Draw(NamedTuple):
    setting: str
    axes: Array


class LinearTest(ABC):
    """Its settings' mean scores, weighted by their chances, add up to the quantity."""

    lowest: float
    highest: float
    """Of any outcome's score."""
    limit: float
    """The most that a state has which is separable across the cut, or across some cut."""
    bounds = (0.0, 1.0)
    """The least and the most that any state has."""
    slack = 0.0
    """The most by which the mean score may miss the quantity."""
    frames: Array
    """[qubit, XYZ, 3]: the axes that a setting's letters stand for."""

    @property
    def size(self) -> int:
        return len(self.frames)

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> list[Draw]:
        """A block. Any of its axes may be reversed before it is measured."""

    @abstractmethod
    def chances(self, most: int) -> dict[str, float] | None:
        """Of all its settings, or None if they are more than `most`."""

    @abstractmethod
    def outcome_scores(self, setting: str, outcomes: Sequence[int]) -> Array:
        """The first qubit's bit is the highest. Raises ValueError for a foreign setting."""

    def axes(self, setting: str) -> Array:
        """A qubit with I is read along Z."""
        if len(setting) != self.size or setting.strip("IXYZ"):
            raise ValueError(f"the test does not draw {setting[:40]}")
        return np.asarray(self.frames[np.arange(self.size), codes_of([setting])[0] - 1])

    def scores(self, block: Sequence[Draw], counts: Sequence[Counts]) -> list[float]:
        """Each draw's mean score. Raises ValueError for a block that is none of `draw`'s."""
        means = []
        for draw, seen in zip(block, counts, strict=True):
            scores = self.outcome_scores(draw.setting, self.unreversed(draw, seen))
            means.append(float(scores @ list(seen.values()) / sum(seen.values())))
        return means

    def unreversed(self, draw: Draw, outcomes: Iterable[str]) -> list[int]:
        """As they would read with no axis reversed."""
        plain = self.axes(draw.setting)
        is_reversed = (draw.axes * plain).sum(axis=1) < 0
        if np.abs(draw.axes - np.where(is_reversed[:, None], -plain, plain)).max() > 1e-9:
            raise ValueError("the axes are not those of the setting")
        flips = as_number(is_reversed)
        return [int(bits, 2) ^ flips for bits in outcomes]


def pauli_frames(size: int) -> Array:
    return np.tile(np.eye(3), (size, 1, 1))


def with_phase(frames: Array, phase: float) -> Array:
    """The first qubit's X and Y, turned about Z. A GHZ state then gains that phase."""
    cos, sin, turned = np.cos(phase), np.sin(phase), frames.copy()
    turned[0, :2] = np.array([[cos, sin], [-sin, cos]]).round(15) @ frames[0, :2] + 0.0
    return turned


def as_number(bits: Array) -> int:
    """With the first qubit's as the highest, as in an outcome."""
    return int.from_bytes(np.packbits(bits).tobytes()) >> -len(bits) % 8
