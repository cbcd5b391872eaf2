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
from bellwether.schemas.questions import Herald, Parameters, distinct
from bellwether.schemas.state_base import Layout, Placeable

_IGNORED = (
    "the circuit measures other qubits too, and their outcomes were ignored. To keep only the "
    "shots in which they read given bits, name those (option herald)"
)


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
    herald: Herald | None = None
    parameters: Parameters | None = None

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
            self.qubits = self._usual_qubits(
                is_whole=bool(info.context and info.context.get("whole"))
            )
        if both := set(self.qubits) & set(self.heralds()):
            raise ValueError(f"qubit {min(both)} is measured, so it cannot be a herald too")
        for qubit in (*self.qubits, *self.heralds()):
            if qubit not in program.qubits and not (
                program.physical and qubit in (self.layout or ())
            ):
                raise ValueError(
                    f"qubit {qubit} is not in the circuit, which has {len(program.qubits)} qubits"
                )
        if self.width() > (limits.CLIFFORD_QUBITS if self.is_clifford() else limits.ACTIVE_QUBITS):
            raise ValueError(
                f"with the measured ones, more than {limits.ACTIVE_QUBITS} qubits are active; only "
                f"a Clifford circuit may have up to {limits.CLIFFORD_QUBITS}"
            )
        return self

    def _usual_qubits(self, *, is_whole: bool) -> list[int]:
        """The only pair or, where the question is about the whole state, all active qubits."""
        declared, active = (
            [qubit for qubit in some if qubit not in self.heralds()]
            for some in (self.program.qubits, self.program.active)
        )
        is_whole = bool(is_whole or self.target or self.cut or self.herald)
        if len(found := declared if len(declared) == 2 else active) == 2 or (
            is_whole and found[1:]
        ):
            return found
        raise ValueError(
            f"the circuit has {len(found)} active qubits, {found!s:.99}; name the pair or more "
            "qubits (option qubits), or ask for all pairs (option all_pairs)"
        )

    def heralds(self) -> list[int]:
        return sorted(map(int, self.herald)) if self.herald else []

    def herald_bits(self) -> str:
        return "".join(str((self.herald or {})[str(wire)]) for wire in self.heralds())

    def measured(self) -> int:
        return len(self.qubits or ())

    def is_clifford(self) -> bool:
        """A narrow circuit's pair is left to density matrices, with a device's full noise."""
        return self.program.is_clifford and (
            super().is_clifford() or self.width() > limits.DENSITY_MATRIX_QUBITS
        )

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
        return {
            "logical_qubits": self._logical(),
            "herald": self.herald,
            "parameters": self.parameters,
        }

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
        if set(self.program.ignored) - {*pair, *self.heralds()}:
            notices.append(_IGNORED)
        if reused := self._reused_heralds():
            notices.append(
                f"the herald {min(reused)} is read at the end of the circuit, after the operations "
                "that follow its own measurement"
            )
        return notices

    def _reused_heralds(self) -> set[int]:
        measured, reused = set[int](), set[int]()
        for step in operations(self.program.steps) if self.herald else ():
            if step.name == "measure":
                measured.update(step.qubits)
            elif step.name != "delay":
                reused |= measured.intersection(step.qubits)
        return reused.intersection(self.heralds())

    def source(self) -> tuple[str, tuple[tuple[str, float], ...]]:
        """All that the program depends on."""
        return self.qasm, tuple((self.parameters or {}).items())

    @cached_property
    def program(self) -> Program:
        return read_qasm(*self.source())

    def wires(self) -> list[int]:
        return self.program.wires([*(self.qubits or ()), *self.heralds()])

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
