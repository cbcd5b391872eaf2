"""Mermin's operator, whose mean is 2^(n-1) times a GHZ state's coherence."""

from itertools import product

import numpy as np

from bellwether import limits
from bellwether.arrays import Array
from bellwether.evidence.linear.inequalities.base import Inequality
from bellwether.evidence.linear.linear_test import pauli_frames, with_phase
from bellwether.physics.stabilisers import Tableau, to_vector


class Mermin(Inequality):
    """No biseparable state has a coherence above 1/2."""

    name = "Mermin"
    uses_target = is_bell_test = True

    def __init__(self, size: int) -> None:
        super().__init__(size)
        if not 3 <= size <= limits.LINEAR_QUBITS:
            raise ValueError(
                f"Mermin's inequality is for 3 to {limits.LINEAR_QUBITS} qubits, and {size} are "
                "measured" + "; try 'chsh'" * (size == 2)
            )
        self.separable_limit, self.local_limit = 2.0 ** (size - 2), 2.0 ** (size // 2)

    def terms(self) -> dict[str, float]:
        return self.variants()[0]

    def variants(self) -> list[dict[str, float]]:
        """For the phases 0, 90, 180 and 270 degrees."""
        strings = ["".join(letters) for letters in product("XY", repeat=self.size)]
        signs = ({s: (1j ** (s.count("Y") - turn)).real for s in strings} for turn in range(4))
        return [{s: round(sign) for s, sign in one.items() if abs(sign) > 0.5} for one in signs]

    def frames(self, target: Array | Tableau) -> Array:
        """For the pair of opposite bit strings between which the target is most coherent."""
        vector = target if isinstance(target, np.ndarray) else to_vector(target)
        coherences = vector.conj() * vector[::-1]
        branch = int(np.abs(coherences[: len(vector) // 2]).round(9).argmax())
        frames = pauli_frames(self.size)
        frames[[branch >> place & 1 == 1 for place in reversed(range(self.size))], 1:] *= -1
        return with_phase(frames + 0.0, float(np.angle(coherences[branch])))

    def bounds(self) -> tuple[float, float]:
        return -(2.0 ** (self.size - 1)), 2.0 ** (self.size - 1)
