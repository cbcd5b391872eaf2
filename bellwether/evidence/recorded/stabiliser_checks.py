"""A stabiliser state's fidelity from a few settings, such as a graph state's two colours.

A shot *passes* if it agrees with every stabiliser that its setting reads. Where those of some
settings generate all, the infidelity is at most the sum of the settings' chances of failing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import stim

from bellwether.arrays import Array
from bellwether.evidence.linear.linear_test import as_number
from bellwether.evidence.recorded.linear import TYPICAL_PURITY, Bracket, Table, scores_of
from bellwether.physics.stabilisers import Tableau

_MOST_WORK = 5 * 10**6  # settings times qubits squared


class _Check(NamedTuple):
    generators: int
    """Those whose product it is, as a binary number."""
    support: int
    is_odd: bool


def checks_bracket(target: Tableau, table: Table) -> Bracket:
    """Raises ValueError if the settings leave a stabiliser unchecked."""
    if len(table) * len(target) ** 2 > _MOST_WORK:
        raise ValueError("these settings are too many for so large a target; give a few of them")
    rows = target.to_stabilizers()
    checks = _generating({setting: _readable(rows, setting) for setting in table}, rows)
    used = {setting: table[setting] for setting in checks}
    shots = {setting: sum(seen.values()) for setting, seen in used.items()}
    total = sum(shots.values())

    def fails(setting: str, outcomes: Sequence[int]) -> Array:
        own = checks[setting]
        return np.array(
            [any((o & c.support).bit_count() % 2 != c.is_odd for c in own) for o in outcomes]
        )

    lowest = 1 - total / min(shots.values())
    below = scores_of(used, lambda s, o: 1 - fails(s, o) * total / shots[s], (lowest, 1))
    above = scores_of(used, lambda s, o: 1.0 - fails(s, o), (0, 1))
    widest = max(check.support.bit_count() for own in checks.values() for check in own)
    on_noise = sum(1 - 2.0 ** -len(own) for own in checks.values())

    def biased(limit: float, bias: float) -> float:
        """A failing shot still fails if no qubit of one broken check is misread."""
        return 1 - (1 - limit) * (1 - bias) ** widest

    return Bracket(below, above, 1 - (1 - TYPICAL_PURITY) * on_noise, biased)


def _readable(rows: list[stim.PauliString], setting: str) -> list[_Check]:
    """Generators of the stabilisers whose letters are the setting's, or I."""
    xs, zs = stim.PauliString(setting).to_numpy()
    pivots: dict[int, tuple[int, int, stim.PauliString]] = {}
    found = []
    for index, row in enumerate(rows):
        own_xs, own_zs = row.to_numpy()
        unread = ~(xs | zs)
        clashes = as_number(np.r_[(own_xs & (zs | unread)) ^ (own_zs & xs), own_zs & unread])
        generators = 1 << index
        while pivot := pivots.get(clashes.bit_length()):
            clashes, generators, row = clashes ^ pivot[0], generators ^ pivot[1], row * pivot[2]
        if clashes:
            pivots[clashes.bit_length()] = clashes, generators, row
        else:
            found.append(
                _Check(generators, as_number(np.logical_or(*row.to_numpy())), row.sign == -1)
            )
    return found


def _generating(
    checks: dict[str, list[_Check]], rows: list[stim.PauliString]
) -> dict[str, list[_Check]]:
    """Those settings that add a stabiliser, taking the richest first."""
    pivots: dict[int, int] = {}

    def is_new(generators: int) -> bool:
        while pivot := pivots.get(generators.bit_length()):
            generators ^= pivot
        if generators:
            pivots[generators.bit_length()] = generators
        return bool(generators)

    richest = sorted(checks.items(), key=lambda item: -len(item[1]))
    chosen = {setting: own for setting, own in richest if sum(is_new(c.generators) for c in own)}
    for index, row in enumerate(rows):
        if is_new(1 << index):
            letters = str(row)[1:].replace("_", "I")
            raise ValueError(f"no setting checks the target's stabiliser {letters:.100}; add it")
    return chosen
