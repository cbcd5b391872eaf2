"""Reads OpenQASM 2 and 3 into a flat list of operations, with bounded work and no file access.

Qiskit's importers allocate whatever a program declares, expand without limit, and between them
reject several dialects in common use, so this reader is our own. Tests compare it with theirs.
"""

from dataclasses import replace
from functools import lru_cache

from bellwether.qasm.expansion import expand, expand_whole
from bellwether.qasm.inputs import Parameters
from bellwether.qasm.parser import parse
from bellwether.qasm.program import Branch, Operation, Program, Step
from bellwether.qasm.tokens import QasmError

__all__ = ["Branch", "Operation", "Program", "QasmError", "read_qasm", "read_whole"]


@lru_cache(maxsize=32)
def read_qasm(text: str, parameters: Parameters | None = ()) -> Program:
    """The program in `text`, without its readout."""
    program = expand(parse(text), parameters)
    return replace(program, work=max(program.work, len(text) // 40))


def read_whole(text: str) -> tuple[list[Step], int, int]:
    """All steps, with the readout; the number of classical bits; and the work that it took."""
    steps, bits, work = expand_whole(parse(text))
    return steps, bits, max(work, len(text) // 40)
