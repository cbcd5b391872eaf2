"""Field types and validation that all request models share."""

from collections.abc import Sequence
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from bellwether import limits
from bellwether.errors import Fault, InputError
from bellwether.evidence.apparatus.errors import MOST_DEGREES

_MOST_FAULTS = 20
_UNION_TAGS = ("<list>", "<object>", "<number>")


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_floods(cls, data: Any) -> Any:
        """Reporting a million unknown fields one by one would take seconds."""
        if isinstance(data, dict) and len(data) > 64:
            raise ValueError(f"{len(data):,} fields are far more than this object has")
        return data


def _whole(value: Any) -> Any:
    """JSON does not tell 1e6 from 1000000."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("text cannot hold a NUL character")
    return text


Integral = BeforeValidator(_whole)
Label = Annotated[
    str, Field(min_length=1, max_length=limits.LABEL_LENGTH), AfterValidator(_storable)
]
Qubit = Annotated[int, Field(ge=0, lt=limits.DECLARED_BITS), Integral]
Count = Annotated[int, Field(ge=0, le=limits.SHOTS), Integral]
Shots = Annotated[int, Field(ge=1, le=limits.SHOTS), Integral]
Rounds = Annotated[int, Field(ge=1, le=limits.ROUNDS), Integral]
Row = Annotated[list[Annotated[float, Field(ge=-1e9, le=1e9)]], Field(min_length=4, max_length=4)]
Delta = Annotated[
    float, Field(ge=1e-30, lt=1, description="The chance that any verdict in the batch is wrong.")
]
Size = Annotated[int, Field(ge=2, le=limits.CLIFFORD_QUBITS), Integral]
Tolerance = Annotated[
    float, Field(ge=0, lt=0.5, description="A difference that is too small to care about.")
]
AxisError = Annotated[
    float,
    Field(
        ge=0, le=MOST_DEGREES, description="Degrees on the Bloch sphere that an axis may be off."
    ),
]
PreparationError = Annotated[
    float,
    Field(
        ge=0, le=0.2, description="The most of a calibrated error rate that is not the readout's."
    ),
]
Precision = Annotated[
    float, Field(ge=1e-9, le=0.5, description="Go on until no interval's half-width is more.")
]


def delta_notes(delta: float) -> list[str]:
    """A large delta is allowed, but is more often a confidence given in its place."""
    warning = (
        f"Delta {delta:g} allows wrong verdicts most of the time. 95% confidence is delta 0.05."
    )
    return [warning] if delta > 0.5 else []


Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], document: Any, context: Any = None) -> Model:
    """The model, or an InputError that names each field, its state, and the cause."""
    try:
        return model.model_validate(document, context=context)
    except ValidationError as error:
        details = error.errors(include_url=False)[:_MOST_FAULTS]
        faults = [_fault(dict(detail), document) for detail in details]
        raise InputError.of(faults) from None


def _fault(detail: dict[str, Any], document: Any) -> Fault:
    path = [part for part in detail["loc"] if part not in _UNION_TAGS]
    reason = detail["msg"].removeprefix("Value error, ")
    if detail["type"] == "extra_forbidden":
        reason = "unknown field; check its spelling, or remove it"
    elif detail["type"] == "union_tag_not_found":
        reason = "needs a 'kind', such as bell_diagonal or circuit"
    elif detail["type"] == "model_type":
        reason = "must be a JSON object" if path else "the request must be a JSON object"
    if path[:1] == ["states"] and len(path) > 1:
        state = document["states"][path[1]]
        if isinstance(state, dict) and path[2:3] == [state.get("kind")]:
            del path[2]
        if isinstance(state, dict) and isinstance(state.get("label"), str):
            reason += f" (state {state['label'][: limits.LABEL_LENGTH]!r})"
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in path)
    return Fault(field.removeprefix("."), reason[:600])


def unique_labels(given: Sequence[str | None], defaults: Sequence[str]) -> list[str]:
    """Refuse a label that is given twice, and fill in those that are missing."""
    taken: dict[str, int] = {}
    for index, label in enumerate(given):
        if label is not None and taken.setdefault(label, index) != index:
            raise ValueError(
                f"states[{taken[label]}] and states[{index}] have the duplicate label {label!r}; "
                "give each state its own"
            )
    labels = []
    for index, label in enumerate(given):
        if label is None:
            label = defaults[index]
            while label in taken:
                label += f" #{index + 1}"
            taken[label] = index
        labels.append(label)
    return labels
