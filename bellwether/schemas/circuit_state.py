"""The kind `circuit`: some qubits of a user's program."""

from collections.abc import Iterable
from functools import cached_property
from itertools import combinations
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    ValidationInfo,
    model_validator,
)

from bellwether import limits
from bellwether.qasm import Program, read_qasm
from bellwether.qasm.program import operations
from bellwether.schemas.fields import Qubit
from bellwether.schemas.state_base import Layout, Placeable, distinct


class Circuit(Placeable):
    kind: Literal["circuit"]
    qasm: str = Field(max_length=limits.QASM_CHARACTERS, description="OpenQASM 2 or 3.")
    qubits: Layout | None = Field(None, description="Not needed where only two qubits are active.")
    logical_qubits: Layout | None = Field(
        None, description="Instead of `qubits`: as they were numbered before transpiling."
    )
    layout: (
        Annotated[list[Qubit], Field(max_length=limits.DECLARED_BITS), AfterValidator(distinct)]
        | None
    ) = Field(None, description="The wire on which each logical qubit ends.")

    @model_validator(mode="after")
    def _check_program(self, info: ValidationInfo) -> Self:
        if info.context is not None and info.context["work"] > limits.REQUEST_OPERATIONS:
            return self  # the request as a whole is refused; reading on would only take time
        try:
            program = self.program
        except ValueError:
            _charge(info, limits.CIRCUIT_OPERATIONS + len(self.qasm) // 8)
            raise
        _charge(info, program.work)
        if self.logical_qubits:
            self.qubits = self._wires_of(self.logical_qubits)
        if self.qubits is None:
            candidates = program.qubits if len(program.qubits) == 2 else program.active
            if len(candidates) != 2:
                raise ValueError(
                    f"the circuit has {len(candidates)} active qubits, {list(candidates)!s:.99}; "
                    "name the pair or more qubits (option qubits), or ask for all pairs "
                    "(option all_pairs)"
                )
            self.qubits = list(candidates)
        for qubit in self.qubits:
            if qubit not in program.qubits and not (
                program.physical and qubit in (self.layout or ())
            ):
                raise ValueError(
                    f"qubit {qubit} is not in the circuit, which has {len(program.qubits)} qubits"
                )
        if self.width() > (limits.CLIFFORD_QUBITS if self.is_clifford() else limits.ACTIVE_QUBITS):
            raise ValueError(
                f"with the measured ones, more than {limits.ACTIVE_QUBITS} qubits are active; only "
                "a state of more than two qubits in a Clifford circuit may have up to "
                f"{limits.CLIFFORD_QUBITS}"
            )
        return self

    def measured(self) -> int:
        return len(self.qubits or ())

    def is_clifford(self) -> bool:
        return super().is_clifford() and self.program.is_clifford

    def couplings(self) -> list[tuple[int, int]]:
        """The places in `wires` that a gate joins."""
        place = {qubit: index for index, qubit in enumerate(self.wires())}
        joined = (combinations(step.all_qubits(), 2) for step in operations(self.program.steps))
        return sorted({(place[min(pair)], place[max(pair)]) for pairs in joined for pair in pairs})

    def _wires_of(self, logical: list[int]) -> list[int]:
        if self.layout and max(logical) >= len(self.layout):
            raise ValueError(
                f"there is no logical qubit {max(logical)}; the circuit had {len(self.layout)}"
            )
        if self.layout is None and self.program.physical:
            raise ValueError(
                "the circuit is on physical qubits and its layout is not known; give 'layout', "
                "pass the transpiled circuit itself or as QPY, or name wires with 'qubits'"
            )
        wires = [self.layout[qubit] for qubit in logical] if self.layout else list(logical)
        if self.qubits not in (None, wires):
            raise ValueError("name the pair by 'qubits' or by 'logical_qubits', and not by both")
        return wires

    def _logical(self) -> list[int | None] | None:
        if not self.layout:
            return None
        return [self.layout.index(w) if w in self.layout else None for w in self.qubits or ()]

    def remarks(self) -> dict[str, Any]:
        return {"logical_qubits": self._logical()}

    def notices(self) -> list[str]:
        pair, logical = self.qubits or [], self._logical()
        notices = [f"line {n.line}: {n.text}" for n in self.program.notices_for(pair)]
        if logical and logical != pair:
            held = ("a spare qubit" if q is None else f"logical qubit {q}" for q in logical)
            notices.append(
                f"the transpiler moved qubits, so the measured wires {_listed(pair)} hold "
                f"{_listed(held)}"
                + ("" if self.logical_qubits else "; 'logical_qubits' names a pair by those")
            )
        return notices

    @cached_property
    def program(self) -> Program:
        return read_qasm(self.qasm)

    def wires(self) -> list[int]:
        return self.program.wires(self.qubits or ())

    def pair_in(self, other: "Circuit") -> list[int]:
        """Where this pair lies among the wires of another state of the same circuit."""
        return [other.wires().index(qubit) for qubit in self.wires()[:2]]

    def width(self) -> int:
        return len(self.wires())

    def wanted_qubits(self) -> list[int] | None:
        return self.physical_qubits or (self.wires() if self.program.physical else None)


def _listed(items: Iterable[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}"


def _charge(info: ValidationInfo, work: int) -> None:
    if info.context is not None:
        info.context["work"] += work
