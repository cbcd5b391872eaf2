"""The kinds of state that a request can hold."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    Field,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from bellwether import limits
from bellwether.arrays import Array
from bellwether.physics import stabilisers, states
from bellwether.physics.algebra import nearest_state
from bellwether.qasm import Program, read_qasm
from bellwether.qasm.program import operations
from bellwether.schemas.fields import Integral, Label, Qubit, Row, Strict
from bellwether.schemas.targets import Target

ROUNDING = 0.02 + 1e-9
"""Four numbers, each rounded to two decimals, miss their sum by at most this."""
FARTHEST_MATRIX = 0.1


def _distinct(qubits: list[int]) -> list[int]:
    if len(set(qubits)) < len(qubits):
        raise ValueError("the qubits must differ from each other")
    return qubits


def _normalised(probabilities: list[float]) -> list[float]:
    if min(probabilities) < -1e-12:
        raise ValueError(f"{min(probabilities):g} is negative; probabilities lie between 0 and 1")
    if abs((total := sum(probabilities)) - 1) > ROUNDING:
        raise ValueError(f"the probabilities sum to {total:g}; they must sum to 1")
    return [max(probability, 0.0) / total for probability in probabilities]


Pair = Annotated[list[Qubit], Field(min_length=2, max_length=2), AfterValidator(_distinct)]
Layout = Annotated[
    list[Qubit], Field(min_length=2, max_length=limits.CLIFFORD_QUBITS), AfterValidator(_distinct)
]
Matrix = Annotated[list[Row], Field(min_length=4, max_length=4)]


class State(Strict):
    label: Label | None = None
    target: Target | None = Field(None, description="Of the fidelity; by default the ideal state.")

    def default_label(self, index: int) -> str:
        return f"state {index + 1}"

    def wanted_qubits(self) -> list[int] | None:
        """The physical qubits that the user chose, the pair first."""
        return None

    def measured(self) -> int:
        """How many qubits the verdict is about."""
        return 2

    def width(self) -> int:
        """How many qubits the preparation takes."""
        return self.measured()

    def is_clifford(self) -> bool:
        """Whether a stabiliser simulator takes it. Pairs never need one."""
        return self.measured() > 2

    def remarks(self) -> dict[str, Any]:
        """What the result must say about how this state was understood."""
        return {}

    def notices(self) -> list[str]:
        """Where understanding it took a judgement, in words."""
        return []

    def is_bell_kind(self) -> bool:
        return isinstance(self, BellFamily)

    def is_aimed_source(self) -> bool:
        return isinstance(self, External) and self.target is not None

    def is_known_bell_diagonal(self) -> bool:
        return isinstance(self, BellFamily | Statevector | DensityMatrix) and (
            states.is_bell_diagonal(self.matrix())
        )


class Placeable(State):
    physical_qubits: Layout | None = Field(
        None, description="On a device: the measured qubits, then any helpers."
    )

    def wanted_qubits(self) -> list[int] | None:
        return self.physical_qubits


class BellFamily(Placeable):
    def weights(self) -> list[float]:
        raise NotImplementedError

    def damping(self) -> float:
        return 0.0

    def width(self) -> int:
        return 6 if self.damping() else 4

    def matrix(self) -> Array:
        matrix = states.bell_diagonal(self.weights())
        return states.damp(matrix, self.damping()) if self.damping() else matrix


class BellDiagonal(BellFamily):
    kind: Literal["bell_diagonal"]
    probabilities: Annotated[Row, AfterValidator(_normalised)] = Field(
        description="Of phi+, psi+, psi- and phi-."
    )

    def weights(self) -> list[float]:
        return self.probabilities


class NoisyBell(BellFamily):
    bell: Literal["phi+", "psi+", "psi-", "phi-"]
    w: float = Field(ge=-1 / 3, le=1, description="The Bell state's weight against white noise.")

    def weights(self) -> list[float]:
        return states.depolarized_probabilities(self.bell, self.w)


class DepolarizedBell(NoisyBell):
    kind: Literal["depolarized_bell"]


class DampedBell(NoisyBell):
    kind: Literal["damped_bell"]
    r: float = Field(ge=0, le=1, description="The damping probability on each qubit.")

    def damping(self) -> float:
        return self.r


class Statevector(Placeable):
    kind: Literal["statevector"]
    real: Row
    imag: Row | None = None

    @model_validator(mode="after")
    def _check_norm(self) -> Self:
        if abs((norm := np.linalg.norm(_complex(self.real, self.imag))) - 1) > ROUNDING:
            raise ValueError(f"the vector's norm is {norm:g}; divide the amplitudes by it")
        return self

    def matrix(self) -> Array:
        return states.pure(_complex(self.real, self.imag))


class DensityMatrix(Placeable):
    kind: Literal["density_matrix"]
    real: Matrix
    imag: Matrix | None = None

    @model_validator(mode="after")
    def _check_distance(self) -> Self:
        if self._moved_by > FARTHEST_MATRIX:
            given = _complex(self.real, self.imag)
            raise ValueError(
                f"the matrix is {self._moved_by:.3g} from the nearest state, and at most "
                f"{FARTHEST_MATRIX} is corrected. A state is Hermitian, with trace 1 and no "
                f"negative eigenvalue; this has trace {np.trace(given).real:.3g}, a least "
                "eigenvalue of "
                f"{np.linalg.eigvalsh(given + given.conj().T)[0] / 2:.3g}, and differs from its "
                f"adjoint by up to {np.abs(given - given.conj().T).max():.3g}"
            )
        return self

    @cached_property
    def _moved_by(self) -> float:
        return float(np.linalg.norm(self.matrix() - _complex(self.real, self.imag)))

    def matrix(self) -> Array:
        return nearest_state(_complex(self.real, self.imag))

    def width(self) -> int:
        return 2 + states.purifying_qubits(self.matrix())

    def remarks(self) -> dict[str, Any]:
        return {"moved_by": self._moved_by if self._moved_by > 1e-12 else 0.0}


class Circuit(Placeable):
    kind: Literal["circuit"]
    qasm: str = Field(max_length=limits.QASM_CHARACTERS, description="OpenQASM 2 or 3.")
    qubits: Layout | None = Field(None, description="Not needed where only two qubits are active.")
    logical_qubits: Layout | None = Field(
        None, description="Instead of `qubits`: as they were numbered before transpiling."
    )
    layout: (
        Annotated[list[Qubit], Field(max_length=limits.DECLARED_BITS), AfterValidator(_distinct)]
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
                    "name a pair or more (option qubits), or ask for all pairs (option all_pairs)"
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


class Coupler(State):
    """A Bell pair on two neighbouring physical qubits."""

    kind: Literal["coupler"]
    qubits: Pair

    def default_label(self, index: int) -> str:
        return f"{self.qubits[0]}-{self.qubits[1]}"

    def wanted_qubits(self) -> list[int]:
        return self.qubits

    def matrix(self) -> Array:
        return states.bell_diagonal([1, 0, 0, 0])


class StabiliserFamily(Placeable):
    """A backend prepares it, or else a lab does."""

    @model_validator(mode="after")
    def _check_layout(self) -> Self:
        if self.physical_qubits and len(self.physical_qubits) != self.measured():
            raise ValueError(
                f"it has {self.measured()} qubits, and 'physical_qubits' names "
                f"{len(self.physical_qubits)}"
            )
        return self

    def generators(self) -> list[str]:
        raise NotImplementedError

    def matrix(self) -> Array:
        return states.pure(stabilisers.to_vector(stabilisers.from_stabilisers(self.generators())))


class Ghz(StabiliserFamily):
    kind: Literal["ghz"]
    size: Annotated[int, Field(ge=2, le=limits.CLIFFORD_QUBITS), Integral]

    def default_label(self, index: int) -> str:
        return f"GHZ {self.size}"

    def measured(self) -> int:
        return self.size

    def generators(self) -> list[str]:
        return stabilisers.ghz_stabilisers(self.size)


class Graph(StabiliserFamily):
    kind: Literal["graph"]
    edges: list[Pair] = Field(
        min_length=1, max_length=limits.CIRCUIT_OPERATIONS, description="Vertices count from 0."
    )

    @field_validator("edges")
    @classmethod
    def _check_edges(cls, edges: list[list[int]]) -> list[list[int]]:
        vertices = {vertex for edge in edges for vertex in edge}
        if len(set(map(frozenset, edges))) < len(edges):
            raise ValueError("an edge is listed twice")
        if max(vertices) >= limits.CLIFFORD_QUBITS:
            raise ValueError(f"a graph may have {limits.CLIFFORD_QUBITS} vertices")
        if missing := set(range(max(vertices))) - vertices:
            raise ValueError(
                f"no edge has the vertex {min(missing)}; number the vertices from 0, and place "
                "them on a device with 'physical_qubits'"
            )
        return edges

    @cached_property
    def _size(self) -> int:
        return max(map(max, self.edges)) + 1

    def measured(self) -> int:
        return self._size

    def couplings(self) -> list[tuple[int, int]]:
        return [(first, second) for first, second in self.edges]

    def generators(self) -> list[str]:
        return stabilisers.graph_stabilisers(self._size, self.edges)


class External(State):
    """A source in the lab, measured by the lab's own apparatus."""

    kind: Literal["external"]


def _listed(items: Iterable[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}"


def _complex(real: Any, imag: Any) -> Array:
    return np.asarray(np.array(real) + 1j * np.array(imag or 0.0))


def _charge(info: ValidationInfo, work: int) -> None:
    if info.context is not None:
        info.context["work"] += work


StateSpec = (
    BellDiagonal
    | DepolarizedBell
    | DampedBell
    | Statevector
    | DensityMatrix
    | Circuit
    | Coupler
    | Ghz
    | Graph
    | External
)
AnyState = Annotated[StateSpec, Field(discriminator="kind")]
STATE_ADAPTER: TypeAdapter[StateSpec] = TypeAdapter(AnyState)


def shared_preparations(batch: Sequence[StateSpec]) -> dict[int, dict[int, Circuit]]:
    """For each circuit's index: the pairs, itself among them, that one run of it prepares."""
    groups: defaultdict[tuple[str, frozenset[int]], dict[int, Circuit]] = defaultdict(dict)
    for index, state in enumerate(batch):
        if isinstance(state, Circuit) and state.measured() == 2:
            groups[state.qasm, frozenset(state.wires())][index] = state
    return {index: group for group in groups.values() for index in group}
