"""The kinds of state that a request can hold."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    Field,
    TypeAdapter,
    field_validator,
    model_validator,
)

from bellwether import limits
from bellwether.arrays import Array
from bellwether.physics import stabilisers, states
from bellwether.physics.algebra import nearest_state
from bellwether.schemas.circuit_state import Circuit as Circuit
from bellwether.schemas.fields import Row, Size
from bellwether.schemas.state_base import Pair
from bellwether.schemas.state_base import Placeable as Placeable
from bellwether.schemas.state_base import State as State

ROUNDING = 0.02 + 1e-9
"""Four numbers, each rounded to two decimals, miss their sum by at most this."""
FARTHEST_MATRIX = 0.1


def _normalised(probabilities: list[float]) -> list[float]:
    if min(probabilities) < -1e-12:
        raise ValueError(f"{min(probabilities):g} is negative; probabilities lie between 0 and 1")
    if abs((total := sum(probabilities)) - 1) > ROUNDING:
        raise ValueError(f"the probabilities sum to {total:g}; they must sum to 1")
    return [max(probability, 0.0) / total for probability in probabilities]


Matrix = Annotated[list[Row], Field(min_length=4, max_length=4)]


class GivenMatrix(Placeable):
    """A pair whose density matrix the request itself tells."""

    def matrix(self) -> Array:
        raise NotImplementedError

    def is_known_bell_diagonal(self) -> bool:
        return states.is_bell_diagonal(self.matrix())


class BellFamily(GivenMatrix):
    def is_bell_kind(self) -> bool:
        return True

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


class Statevector(GivenMatrix):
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


class DensityMatrix(GivenMatrix):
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


class Edge(State):
    """One coupler of a graph state. The batch's edges make that state, and share all shots."""

    kind: Literal["edge"]
    qubits: Pair
    graph: list[Pair] | None = Field(
        None,
        max_length=limits.CIRCUIT_OPERATIONS,
        description="The service gives the first edge all of them, and its circuits then run.",
    )

    def default_label(self, index: int) -> str:
        return f"{self.qubits[0]}-{self.qubits[1]}"

    def wanted_qubits(self) -> list[int]:
        return [
            *dict.fromkeys(qubit for pair in (self.qubits, *(self.graph or ())) for qubit in pair)
        ]

    def wired_edges(self) -> list[list[int]]:
        """With each qubit numbered by its place in `wanted_qubits`."""
        wire = {qubit: place for place, qubit in enumerate(self.wanted_qubits())}
        return [[wire[qubit] for qubit in pair] for pair in self.graph or [self.qubits]]

    def remarks(self) -> dict[str, Any]:
        return {"qubits": self.qubits}

    def read(self) -> int:
        return len(self.wanted_qubits())

    def width(self) -> int:
        return self.read()

    def matrix(self) -> Array:
        return states.pure([1, 1, 1, -1])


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
    size: Size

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
    size: Size | None = Field(None, description="Its qubits, if they are more than a pair.")

    def measured(self) -> int:
        return self.size or 2

    def is_aimed_source(self) -> bool:
        return self.target is not None


def _complex(real: Any, imag: Any) -> Array:
    return np.asarray(np.array(real) + 1j * np.array(imag or 0.0))


StateSpec = (
    BellDiagonal
    | DepolarizedBell
    | DampedBell
    | Statevector
    | DensityMatrix
    | Circuit
    | Coupler
    | Edge
    | Ghz
    | Graph
    | External
)
AnyState = Annotated[StateSpec, Field(discriminator="kind")]
STATE_ADAPTER: TypeAdapter[StateSpec] = TypeAdapter(AnyState)


def shared_preparations(batch: Sequence[StateSpec]) -> dict[int, dict[int, Circuit]]:
    """For each circuit's index: the pairs, itself among them, that one run of it prepares."""
    groups: defaultdict[tuple[Any, frozenset[int]], dict[int, Circuit]] = defaultdict(dict)
    for index, state in enumerate(batch):
        if isinstance(state, Circuit) and state.read() == 2:
            groups[state.source(), frozenset(state.wires())][index] = state
    return {index: group for group in groups.values() for index in group}
