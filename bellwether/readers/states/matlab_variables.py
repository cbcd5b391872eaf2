"""The states among a .mat file's named arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bellwether.errors import InputError
from bellwether.readers.formats.matlab import numeric_tables
from bellwether.readers.states.matrices import matrix_state


def read_matrices(variables: Mapping[str, Any], notes: list[str]) -> list[dict[str, Any]]:
    numeric = numeric_tables(variables)
    matrices = {
        n: a for n, a in numeric.items() if a.shape == (4, 4) and abs(np.trace(a) - 1) < 0.1
    }
    matrices = matrices or {
        n: a for n, a in numeric.items() if a.size == 4 and abs(np.linalg.norm(a) - 1) < 0.02
    }
    if not matrices:
        raise InputError(
            "no variable is a density matrix, a table of Quantum-Tomography, or a list of counts "
            f"beside their projectors' names; it holds {', '.join(variables)[:200] or 'nothing'}"
        )
    notes.append(f"Read the variable{'s' * (len(matrices) > 1)} {', '.join(matrices)[:200]}.")
    labelled = len(matrices) > 1
    return [
        matrix_state(array) | ({"label": name} if labelled else {})
        for name, array in matrices.items()
    ]
