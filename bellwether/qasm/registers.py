"""Numbering the qubits and bits that a program declares."""

from collections.abc import Sequence

from bellwether import limits
from bellwether.qasm.tokens import QasmError, quoted


class Registers:
    """Registers of one kind, numbered in the order of their declaration."""

    def __init__(self, noun: str) -> None:
        self._noun = noun
        self._ranges: dict[str, range] = {}
        self.size = 0
        self.physical: set[int] = set()

    def declare(self, name: str, size: int, line: int) -> None:
        if name in self._ranges:
            raise QasmError(line, f"{quoted(name)} is declared twice")
        if not 0 <= size <= limits.DECLARED_BITS - self.size:
            raise QasmError(
                line, f"a circuit may declare 0 to {limits.DECLARED_BITS:,} {self._noun}s"
            )
        self._ranges[name] = range(self.size, self.size + size)
        self.size += size
        self._check_one_style(line)

    def lookup(self, name: str, line: int) -> Sequence[int]:
        if name.startswith("$") and self._noun == "qubit":
            if len(name) > 6 or int(name[1:]) >= limits.DECLARED_BITS:
                raise QasmError(line, f"no device has a qubit {quoted(name)}")
            self.physical.add(int(name[1:]))
            self._check_one_style(line)
            return [int(name[1:])]
        for spelling in (name, name.lower(), name.upper()):
            if spelling in self._ranges:
                return self._ranges[spelling]
        raise QasmError(line, f"the {self._noun} register {quoted(name)} is not declared")

    def _check_one_style(self, line: int) -> None:
        if self.physical and self.size:
            raise QasmError(line, "physical qubits such as $0 cannot be mixed with qubit registers")
