"""Clauser, Horne, Shimony and Holt: S = A0 B0 + A0 B1 + A1 B0 - A1 B1."""

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.estimators.target_scores import target_frames
from bellwether.evidence.linear.inequalities.base import Inequality
from bellwether.physics.pauli_tables import expectations
from bellwether.physics.stabilisers import Tableau


class Chsh(Inequality):
    """The letters X and Y stand for each side's two axes."""

    name = "CHSH"
    uses_target = is_bell_test = True
    separable_limit = local_limit = 2.0

    def __init__(self, size: int) -> None:
        super().__init__(size)
        if size != 2:
            raise ValueError(f"CHSH is for pairs, and {size} qubits are measured; try 'mermin'")

    def terms(self) -> dict[str, float]:
        return {"XX": 1, "XY": 1, "YX": 1, "YY": -1}

    def frames(self, target: Array | Tableau) -> Array:
        """Horodecki's axes, from the target's two largest correlations."""
        assert isinstance(target, np.ndarray)
        first, second = target_frames(target[None])[0].swapaxes(0, 1)
        along_x, _, along_z = np.diag(expectations(target, np.array([first, second])))[1:]
        middle, apart = along_z * second[2], along_x * second[0]
        if abs(along_x) < 1e-6:  # a product state would get one axis twice
            apart = second[0]
        either_way = np.array([middle + apart, middle - apart]) / np.linalg.norm(middle + apart)
        return np.array([first[[2, 0, 1]], [*either_way, second[1]]])

    def setting_name(self, letters: str) -> str:
        return "A{} B{}".format(*map("XY".index, letters))

    def bounds(self) -> tuple[float, float]:
        return -(8**0.5), 8**0.5
