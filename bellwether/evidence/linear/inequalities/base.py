"""An observable, with the limits that separable states and local models obey."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.pauli_tables import matrix_of_table, table_of_terms
from bellwether.physics.stabilisers import Tableau


class Inequality(ABC):
    name: ClassVar[str]
    """As a result calls its quantity."""
    uses_target: ClassVar[bool] = False
    is_bell_test: ClassVar[bool] = False
    """Whether it has a `local_limit`."""
    separable_limit: float
    """For mixtures of states that are separable across some cut."""
    local_limit: float | None = None
    """For local hidden variables, whatever the axes."""

    def __init__(self, size: int) -> None:
        """Raises ValueError for a number of qubits that it is not for."""
        self.size = size

    @abstractmethod
    def terms(self) -> dict[str, float]:
        """The coefficient of each Pauli string."""

    def frames(self, target: Array | Tableau) -> Array | None:
        """[qubit, XYZ, 3], where the letters should stand for other axes."""
        return None

    def variants(self) -> list[dict[str, float]]:
        """Terms with the same limits, any of which recorded counts may have aimed at."""
        return [self.terms()]

    def setting_name(self, letters: str) -> str:
        return letters

    def bounds(self) -> tuple[float, float]:
        """The least and the most that any state has."""
        values = np.linalg.eigvalsh(matrix_of_table(table_of_terms(self.terms())))
        return float(values[0]), float(values[-1])


class OwnWitness(Inequality):
    """Its limit is the user's promise."""

    name = "observable"

    def __init__(self, size: int, terms: Mapping[str, float], limit: float) -> None:
        super().__init__(size)
        if (given := len(next(iter(terms)))) != size:
            raise ValueError(f"the observable is on {given} qubits, and {size} are measured")
        self._terms, self.separable_limit = dict(terms), limit

    def terms(self) -> dict[str, float]:
        return self._terms
