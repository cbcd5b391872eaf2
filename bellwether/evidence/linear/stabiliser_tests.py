"""The fidelity with a stabiliser state, of any size. A shot passes its setting, or fails it."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
import stim

from bellwether.arrays import Array
from bellwether.evidence.linear.linear_test import (
    BLOCK,
    Counts,
    Draw,
    LinearTest,
    as_number,
    pauli_frames,
)
from bellwether.physics.stabilisers import Tableau, from_vector, is_one_piece

POPULATION = "Z"
"""The name of the GHZ test's setting that measures Z on every qubit."""


def stabiliser_test(target: Tableau) -> "StabiliserTest":
    flipping = sum(row.to_numpy()[0].any() for row in target.to_stabilizers(canonicalize=True))
    return GhzTest(target) if flipping == 1 and is_one_piece(target) else StabiliserTest(target)


def ghz_test_of(question: Any) -> "GhzTest":
    """Raises ValueError unless the question is the fidelity with a GHZ state."""
    target, test = question.target, None
    with suppress(ValueError):
        test = stabiliser_test(
            from_vector(target, 1 - 1e-9) if isinstance(target, np.ndarray) else target
        )
    if not isinstance(test, GhzTest):
        raise ValueError("beyond pairs, readout is corrected only where the target is a GHZ state")
    return test


class StabiliserTest(LinearTest):
    """Each draw is any of the target's stabilisers but the identity, and scores by its parity."""

    highest = 1.0

    def __init__(self, target: Tableau) -> None:
        self._target, self._inverse = target, target.inverse()
        self.frames = pauli_frames(len(target))
        self.limit = 0.5 if is_one_piece(target) else 1.0
        self.lowest = 2.0 ** (1 - self.size) - 1

    def draw(self, rng: np.random.Generator) -> list[Draw]:
        return [self._draw_stabiliser(rng) for _ in range(BLOCK)]

    def chances(self, most: int) -> dict[str, float] | None:
        if 2**self.size - 1 > most:
            return None
        return dict.fromkeys(self._all_drawn(), 1 / (2**self.size - 1))

    def outcome_scores(self, setting: str, outcomes: Sequence[int]) -> Array:
        return np.where(self._passes(setting, outcomes), 1.0, self.lowest)

    def _is_drawn(self, xs: Array, zs: Array) -> bool:
        return bool(xs.any() or zs.any())

    def _product(self, generators: Array) -> str | None:
        """Of these generators, if it is one that we draw."""
        stabiliser = self._target(stim.PauliString.from_numpy(xs=generators & False, zs=generators))
        is_drawn = self._is_drawn(*stabiliser.to_numpy())
        return str(stabiliser)[1:].replace("_", "I") if is_drawn else None

    def _draw_stabiliser(self, rng: np.random.Generator) -> Draw:
        while (setting := self._product(rng.random(self.size) < 0.5)) is None:
            pass
        return Draw(setting, self.axes(setting))

    def _all_drawn(self) -> list[str]:
        choices = product((False, True), repeat=self.size)
        return sorted(filter(None, (self._product(np.array(choice)) for choice in choices)))

    def _passes(self, setting: str, outcomes: Sequence[int]) -> list[bool]:
        xs, zs = (pauli := stim.PauliString(setting)).to_numpy()
        if len(pauli) != self.size or pauli.sign != 1 or not self._is_drawn(xs, zs):
            raise ValueError(f"the test does not draw {setting[:40]}")
        if (of_generators := self._inverse(pauli)).to_numpy()[0].any():
            raise ValueError(f"{setting[:40]} is no stabiliser of the target")
        support, is_odd = as_number(xs | zs), of_generators.sign == -1
        return [(outcome & support).bit_count() % 2 == is_odd for outcome in outcomes]


class GhzTest(StabiliserTest):
    """Z on all qubits checks every stabiliser without an X at once. Two others are drawn for it."""

    def __init__(self, target: Tableau) -> None:
        super().__init__(target)
        self.lowest = -0.5
        simulator = stim.TableauSimulator(seed=0)
        simulator.set_inverse_tableau(self._inverse)
        branch = np.array(simulator.measure_many(*range(self.size)))
        self._branches = {as_number(branch), as_number(~branch)}

    def draw(self, rng: np.random.Generator) -> list[Draw]:
        along_z = Draw(POPULATION, self.axes(POPULATION))
        return [along_z, *(self._draw_stabiliser(rng) for _ in range(2))]

    def chances(self, most: int) -> dict[str, float] | None:
        if (others := 2 ** (self.size - 1)) + 1 > most:
            return None
        return {POPULATION: 1 / 3} | dict.fromkeys(self._all_drawn(), 2 / (3 * others))

    def axes(self, setting: str) -> Array:
        return super().axes("Z" * self.size if setting == POPULATION else setting)

    def scores(self, block: Sequence[Draw], counts: Sequence[Counts]) -> list[float]:
        if [draw.setting == POPULATION for draw in block] != [True, False, False]:
            raise ValueError("a third of the GHZ test's settings must be Z")
        return super().scores(block, counts)

    def _is_drawn(self, xs: Array, zs: Array) -> bool:
        return bool(xs.any())

    def _passes(self, setting: str, outcomes: Sequence[int]) -> list[bool]:
        if setting != POPULATION:
            return super()._passes(setting, outcomes)
        return [outcome in self._branches for outcome in outcomes]
