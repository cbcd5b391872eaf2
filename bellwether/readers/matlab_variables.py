"""What a .mat file's named arrays stand for: counts, or density matrices."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bellwether.errors import Fault, InputError
from bellwether.readers.counts import kwiat, nested
from bellwether.readers.reading_options import Choices
from bellwether.readers.states.matrices import matrix_state


def read_variables(variables: Mapping[str, Any], choices: Choices, notes: list[str]) -> Any:
    arrays = {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}
    numeric = {name: a for name, a in arrays.items() if a.dtype != object and a.ndim == 2}
    tables = [name for name, array in numeric.items() if kwiat.is_layout(array.tolist())]
    tables = [choices.count_column] if choices.count_column in tables else tables
    if len(tables) > 1:
        message = (
            f"the choices are {', '.join(tables)[:200]}. "
            "Name the count column (option count_column)"
        )
        raise InputError(
            f"several variables hold counts; {message}", [Fault("count_column", message)]
        )
    if tables:
        settings = {_short(name): array.ravel().tolist() for name, array in numeric.items()}
        rows = numeric[str(tables[0])].astype(complex).tolist()
        return {"states": kwiat.read_rows(rows, settings, choices, notes)}
    document = {_short(name): _plain(array) for name, array in arrays.items()}
    if states := nested.find_states(document, choices, notes):
        return {"states": states}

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
    notes.append(f"Read the variable(s) {', '.join(matrices)[:200]}.")
    labelled = len(matrices) > 1
    return [
        matrix_state(array) | ({"label": name} if labelled else {})
        for name, array in matrices.items()
    ]


def _short(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _plain(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return value if isinstance(value, str) else None
    array = value.squeeze()
    if array.dtype != object:
        return None if array.dtype.kind == "c" and array.imag.any() else array.real.tolist()
    return np.frompyfunc(_plain, 1, 1)(np.atleast_1d(array)).tolist()
