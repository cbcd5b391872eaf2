"""What may be asked of a state besides its target: an observable, a cut, a herald."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bellwether import limits
from bellwether.errors import suggestion
from bellwether.evidence.linear.inequalities import INEQUALITIES
from bellwether.evidence.linear.inequalities.base import Inequality, OwnWitness
from bellwether.schemas.fields import Integral, Label, Qubit, Strict

_Letters = Annotated[str, Field(pattern=rf"^[IXYZ]{{2,{limits.LINEAR_QUBITS}}}$")]
_Number = Annotated[float, Field(ge=-1e9, le=1e9)]
_NUMBER = r"(?:\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})(?:e[-+]?\d{1,3})?"
_TERM = rf"([-+])(?:({_NUMBER})\*?)?([IXYZ]+)"
_SMALLEST = 1e-9


def distinct(qubits: list[int]) -> list[int]:
    if len(set(qubits)) < len(qubits):
        raise ValueError("the qubits must differ from each other")
    return qubits


class Witness(Strict):
    terms: dict[_Letters, _Number] = Field(
        min_length=1,
        max_length=limits.OBSERVABLE_TERMS,
        description="The coefficient of each Pauli string. The first qubit is on the left.",
    )
    limit: _Number = Field(description="The most that a separable state has, as you promise.")

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if len(set(map(len, self.terms))) > 1:
            raise ValueError("the Pauli strings differ in length")
        if not any(s.strip("I") and abs(size) > _SMALLEST for s, size in self.terms.items()):
            raise ValueError("its mean is the same for every state; give a term other than I")
        return self


def _named_or_written(given: Any) -> Any:
    """Text is a name, or a witness such as XX + ZZ <= 1."""
    if isinstance(given, dict):
        if "limit" not in given:
            raise ValueError(
                "give its 'terms' and its 'limit', the most that a separable state has"
            )
        return Witness.model_validate(given)
    if not isinstance(given, str):
        return given
    if (name := given.strip().lower()) in INEQUALITIES:
        return name
    total, _, limit = "".join(given.split()).partition("<=")
    total = total if total.startswith(("+", "-")) else f"+{total}"
    if re.sub(_TERM, "", total) or not re.fullmatch(f"[-+]?{_NUMBER}", limit):
        usual = f"give {', '.join(INEQUALITIES)}, or a witness with its limit such as XX+ZZ<=1"
        raise ValueError(
            f"{given[:64]!r} is no observable; {suggestion(name, INEQUALITIES) or usual}"
        )
    terms: defaultdict[str, float] = defaultdict(float)
    for sign, size, letters in re.findall(_TERM, total):
        terms[letters] += float(sign + (size or "1"))
    return Witness(terms=dict(terms), limit=float(limit))


Observable = Annotated[str | Witness, BeforeValidator(_named_or_written)]


def inequality_of(observable: str | Witness, size: int) -> Inequality:
    """Raises ValueError if it is not for so many qubits."""
    if isinstance(observable, Witness):
        return OwnWitness(size, observable.terms, observable.limit)
    return INEQUALITIES[observable](size)


Cut = Annotated[
    list[Qubit],
    Field(
        min_length=1,
        max_length=limits.CLIFFORD_QUBITS,
        description="One side of a cut, by positions among the measured qubits.",
    ),
    AfterValidator(distinct),
]


def check_cut(cut: Sequence[int] | None, size: int) -> None:
    if cut and max(cut) >= size:
        raise ValueError(
            f"a cut names positions among the {size} measured qubits, from 0 to {size - 1}, "
            f"and {max(cut)} is none"
        )
    if cut and len(cut) == size:
        raise ValueError("the cut holds all the measured qubits; name those on one of its sides")


def _keyed_by_text(given: Any) -> Any:
    return {str(key): value for key, value in given.items()} if isinstance(given, dict) else given


Herald = Annotated[
    dict[
        Annotated[str, Field(pattern=r"^(0|[1-9][0-9]{0,3})$")], Annotated[Literal[0, 1], Integral]
    ],
    Field(
        min_length=1,
        max_length=limits.CLIFFORD_QUBITS,
        description="Keep only the shots in which these wires read these bits.",
    ),
    BeforeValidator(_keyed_by_text),
]
Parameters = Annotated[
    dict[Label, _Number],
    Field(max_length=limits.CIRCUIT_OPERATIONS, description="The values of a circuit's inputs."),
]
Sweep = Annotated[
    dict[Label, Annotated[list[_Number], Field(min_length=1, max_length=limits.STATES)]],
    Field(min_length=1, max_length=16, description="Each circuit becomes one state a value."),
]


class StoredDesign(Strict):
    settings: list[_Letters] = Field(min_length=1, max_length=3**limits.LINEAR_QUBITS)
    weights: list[Annotated[int, Field(ge=1, le=10**9)]]
    frames: list[list[list[float]]] | None = None
