"""Settings that are drawn at random, three at a time, and whose mean score is the fidelity.

docs/guarantees.md proves it. A draw's score is the mean over its shots.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import stim

from bellwether.arrays import Array
from bellwether.evidence.estimators.target_scores import (
    separable_limit,
    target_frames,
    target_scores,
)
from bellwether.physics.plans.pairs import OUTCOMES
from bellwether.physics.stabilisers import Tableau, is_one_piece

BLOCK = 3
POPULATION = "Z"
"""The name of the GHZ test's setting that measures Z on every qubit."""
_AXES = np.eye(3)[[2, 0, 2, 1]]  # by X bit plus twice Z bit; a qubit with I is read along Z
Counts = Mapping[str, int]


class Draw(NamedTuple):
    setting: str
    axes: Array


class DrawnTest(ABC):
    lowest: float
    highest: float
    limit: float
    """The most fidelity that a state can have which is separable across some cut."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> list[Draw]:
        """A block. Any of its axes may be reversed before it is measured."""

    @abstractmethod
    def scores(self, block: Sequence[Draw], counts: Sequence[Counts]) -> list[float]:
        """Raises ValueError for a block that `draw` could not have given."""


def drawn_test(target: Array | Tableau) -> DrawnTest:
    if isinstance(target, np.ndarray):
        return PairTest(target)
    flipping = sum(row.to_numpy()[0].any() for row in target.to_stabilizers(canonicalize=True))
    return GhzTest(target) if flipping == 1 and is_one_piece(target) else StabiliserTest(target)


class PairTest(DrawnTest):
    """For the pairs in a batch that has larger states too."""

    def __init__(self, target: Array) -> None:
        self._target = target[None]
        self._frames = target_frames(self._target)
        scores = target_scores(self._target, self._frames)
        self.lowest, self.highest = float(scores.min()), float(scores.max())
        self.limit = float(separable_limit(self._target)[0])

    def draw(self, rng: np.random.Generator) -> list[Draw]:
        return [
            Draw(f"schmidt_{2 * a}", axes) for a, axes in zip("xyz", self._frames[0], strict=True)
        ]

    def scores(self, block: Sequence[Draw], counts: Sequence[Counts]) -> list[float]:
        [table] = target_scores(self._target, np.array([[draw.axes for draw in block]]))
        seen = np.array([[outcomes.get(bits, 0) for bits in OUTCOMES] for outcomes in counts])
        return list((table * seen).sum(axis=1) / seen.sum(axis=1))


class StabiliserTest(DrawnTest):
    """Each draw is any of the target's stabilisers but the identity, and scores by its parity."""

    highest = 1.0

    def __init__(self, target: Tableau) -> None:
        self._target, self._inverse, self._size = target, target.inverse(), len(target)
        self.limit = 0.5 if is_one_piece(target) else 1.0
        self.lowest = 2.0 ** (1 - self._size) - 1

    def draw(self, rng: np.random.Generator) -> list[Draw]:
        return [self._draw_stabiliser(rng) for _ in range(BLOCK)]

    def scores(self, block: Sequence[Draw], counts: Sequence[Counts]) -> list[float]:
        return [self._score(*measured) for measured in zip(block, counts, strict=True)]

    def _is_drawn(self, xs: Array, zs: Array) -> bool:
        return bool(xs.any() or zs.any())

    def _draw_stabiliser(self, rng: np.random.Generator) -> Draw:
        while True:
            generators = rng.random(self._size) < 0.5
            product = stim.PauliString.from_numpy(xs=generators & False, zs=generators)
            xs, zs = (stabiliser := self._target(product)).to_numpy()
            if self._is_drawn(xs, zs):
                return Draw(str(stabiliser)[1:].replace("_", "I"), _AXES[xs + 2 * zs])

    def _score(self, draw: Draw, counts: Counts) -> float:
        return self.lowest + (1 - self.lowest) * self._passes(draw, counts) / sum(counts.values())

    def _passes(self, draw: Draw, counts: Counts) -> int:
        xs, zs = (pauli := stim.PauliString(draw.setting)).to_numpy()
        if len(pauli) != self._size or pauli.sign != 1 or not self._is_drawn(xs, zs):
            raise ValueError(f"the test does not draw {draw.setting[:40]}")
        if (of_generators := self._inverse(pauli)).to_numpy()[0].any():
            raise ValueError(f"{draw.setting[:40]} is no stabiliser of the target")
        support, flips = _as_number(xs | zs), _reversals(draw.axes, _AXES[xs + 2 * zs])
        odd = of_generators.sign == -1
        return sum(
            shots
            for bits, shots in counts.items()
            if ((int(bits, 2) ^ flips) & support).bit_count() % 2 == odd
        )


class GhzTest(StabiliserTest):
    """Z on all qubits checks every stabiliser without an X at once. Two others are drawn for it."""

    def __init__(self, target: Tableau) -> None:
        super().__init__(target)
        self.lowest = -0.5
        simulator = stim.TableauSimulator(seed=0)
        simulator.set_inverse_tableau(self._inverse)
        branch = np.array(simulator.measure_many(*range(self._size)))
        self._branches = {_as_number(branch), _as_number(~branch)}
        self._along_z = np.tile(_AXES[0], (self._size, 1))

    def draw(self, rng: np.random.Generator) -> list[Draw]:
        return [Draw(POPULATION, self._along_z), *(self._draw_stabiliser(rng) for _ in range(2))]

    def scores(self, block: Sequence[Draw], counts: Sequence[Counts]) -> list[float]:
        if [draw.setting == POPULATION for draw in block] != [True, False, False]:
            raise ValueError("a third of the GHZ test's settings must be Z")
        return super().scores(block, counts)

    def _is_drawn(self, xs: Array, zs: Array) -> bool:
        return bool(xs.any())

    def _passes(self, draw: Draw, counts: Counts) -> int:
        if draw.setting != POPULATION:
            return super()._passes(draw, counts)
        flips = _reversals(draw.axes, self._along_z)
        return sum(
            shots for bits, shots in counts.items() if int(bits, 2) ^ flips in self._branches
        )


def _as_number(bits: Array) -> int:
    """With the first qubit's as the highest, as in an outcome."""
    return int.from_bytes(np.packbits(bits).tobytes()) >> -len(bits) % 8


def _reversals(axes: Array, plain: Array) -> int:
    if not np.array_equal(np.abs(axes), plain):
        raise ValueError("the axes are not those of the setting")
    return _as_number(axes.sum(axis=1) < 0)
