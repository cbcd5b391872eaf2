"""Pauli counts that were recorded elsewhere."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from bellwether import limits
from bellwether.physics.plans.pairs import OUTCOMES, PAULI_SETTINGS
from bellwether.schemas.fields import Delta, Label, Strict, Tolerance, unique_labels


def check_count(value: Any) -> int:
    """A count of events. The confidence depends on how many there were, so nothing else will do."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(
            f"{str(value)[:40]!r} is not a number; supply the number of events counted"
        )
    if value < 0:
        raise ValueError(
            f"{value} is negative; supply the raw counts, with no background subtracted"
        )
    if not value <= limits.SHOTS:
        raise ValueError(f"a count must be a finite number up to {limits.SHOTS:,}")
    if value != int(value):
        looks_like = "a probability" if value < 1 else "a rate, or a corrected count"
        raise ValueError(
            f"{value:g} is fractional, like {looks_like}; supply the whole number of events counted"
        )
    return int(value)


def _check_table(table: dict[str, dict[str, int]]) -> dict[str, dict[str, int]]:
    for basis, counts in table.items():
        if basis not in PAULI_SETTINGS:
            raise ValueError(f"{basis[:20]!r} is not a basis; use two of X, Y and Z, such as XZ")
        if unknown := counts.keys() - OUTCOMES:
            raise ValueError(f"{basis}: {min(unknown)[:20]!r} is not one of 00, 01, 10 and 11")
    if missing := [basis for basis in PAULI_SETTINGS if not any(table.get(basis, {}).values())]:
        raise ValueError(
            f"no counts for the missing setting(s) {', '.join(missing)}; supply all nine, since "
            "fewer do not determine the state"
        )
    return table


Events = Annotated[int, Field(ge=0, le=limits.SHOTS), BeforeValidator(check_count)]
Outcomes = Annotated[dict[str, Events], Field(max_length=8)]


class RecordedState(Strict):
    label: Label | None = None
    counts: Annotated[dict[str, Outcomes], Field(max_length=18), AfterValidator(_check_table)] = (
        Field(description="Basis, then outcome. 0 is the +1 eigenvalue; an absent outcome is zero.")
    )

    def table(self) -> list[list[int]]:
        return [[self.counts[basis].get(bits, 0) for bits in OUTCOMES] for basis in PAULI_SETTINGS]


_EXAMPLE_COUNTS = {basis: dict.fromkeys(OUTCOMES, 250) for basis in PAULI_SETTINGS} | {
    "XX": {"00": 480, "01": 20, "10": 20, "11": 480},
    "YY": {"00": 20, "01": 480, "10": 480, "11": 20},
    "ZZ": {"00": 500, "11": 500},
}
_EXAMPLE: dict[str, Any] = {"states": [{"label": "source", "counts": _EXAMPLE_COUNTS}]}


class AnalysisRequest(Strict):
    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    states: list[RecordedState] = Field(min_length=1, max_length=limits.STATES)
    name: Label | None = None
    delta: Delta = 0.05
    tolerance: Tolerance = 0.01

    @model_validator(mode="after")
    def _label_states(self) -> Self:
        defaults = [f"state {index + 1}" for index in range(len(self.states))]
        labels = unique_labels([state.label for state in self.states], defaults)
        for state, label in zip(self.states, labels, strict=True):
            state.label = label
        return self
