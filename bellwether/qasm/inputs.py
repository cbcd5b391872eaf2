"""The values that a user gives to a program's inputs."""

import re
from collections.abc import Iterable

from bellwether.errors import InputError
from bellwether.qasm.tokens import QasmError, quoted

Parameters = tuple[tuple[str, float], ...]


def plain_name(name: str) -> str:
    """Qiskit writes the parameter a[0] as _a_0_, and either name will do."""
    return re.sub(r"\W", "_", name).strip("_")


class Inputs:
    def __init__(self, parameters: Parameters | None) -> None:
        """With None every input is 1, which serves to find a program's qubits and faults."""
        self._given = None if parameters is None else dict(parameters)
        self._declared: list[str] = []
        self._used: set[str] = set()

    def value(self, name: str, line: int) -> float:
        if self._given is None:
            return 1
        self._declared.append(name)
        alike = [given for given in self._given if plain_name(given) == plain_name(name)]
        if not (alike := [name] if name in self._given else alike):
            raise QasmError(
                line,
                f"the input {quoted(name)} has no value; bind it to one (option parameters) or "
                "several (option sweep)",
            )
        self._used.add(alike[0])
        return self._given[alike[0]]

    def check_all_used(self) -> None:
        if unknown := [name for name in self._given or () if name not in self._used]:
            raise InputError(
                f"the circuit has no input {quoted(unknown[0])}; it has {_listed(self._declared)}"
            )


def _listed(names: Iterable[str]) -> str:
    return ", ".join(names)[:200] or "none"
