"""Counts that were recorded elsewhere."""

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from bellwether import limits
from bellwether.physics.plans.pairs import OUTCOMES, PAULI_SETTINGS
from bellwether.physics.waveplates import POLARISATIONS
from bellwether.schemas.fields import (
    AxisError,
    Delta,
    Label,
    PreparationError,
    Shots,
    Size,
    Strict,
    Tolerance,
    unique_labels,
)
from bellwether.schemas.questions import Cut, Herald, Observable
from bellwether.schemas.state_base import Layout
from bellwether.schemas.targets import Target

NOT_KEPT = "x"
"""In place of an outcome: the shots that a herald has turned away."""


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
        looks_like = "a probability" if value < 1 else "a rate, a mean or a corrected count"
        raise ValueError(
            f"{value:g} is fractional, like {looks_like}; supply the whole number of events "
            "counted, or the scale (option scale) that turns such numbers back into that"
        )
    return int(value)


def _check_table(table: dict[str, dict[str, int]]) -> dict[str, dict[str, int]]:
    width = len(next(iter(table)))
    for basis, counts in table.items():
        if not re.fullmatch("[IXYZ]{2,}", basis):
            raise ValueError(f"{basis[:20]!r} is not a basis; use X, Y or Z for each qubit, as XZ")
        if len(basis) != width:
            raise ValueError(f"{basis[:20]} is not for {width} qubits, as the first basis is")
        for bits in counts.keys() - {NOT_KEPT}:
            if len(bits) != width or bits.strip("01"):
                raise ValueError(f"{basis[:20]}: {bits[:20]!r} is not an outcome of {width} bits")
    return table


def _axis(side: Any) -> tuple[float, float, float]:
    if isinstance(side, str):
        return POLARISATIONS[side]
    if abs((length := math.hypot(*side)) - 1) > 0.02:
        raise ValueError(f"a Bloch vector must have length 1, and this has {length:g}")
    return side[0] / length, side[1] / length, side[2] / length


def _letter(side: Any) -> Any:
    if isinstance(side, str):
        side = {"+": "D", "-": "A"}.get(side, side.upper())
        if side not in POLARISATIONS:
            raise ValueError(f"{side[:20]!r} is not one of H, V, D, A, R, L, + and -")
    return side


Events = Annotated[int, Field(ge=0, le=limits.SHOTS), BeforeValidator(check_count)]
Table = Annotated[dict[str, dict[str, Events]], Field(min_length=1), AfterValidator(_check_table)]
Vector = Annotated[list[float], Field(min_length=3, max_length=3)]
Side = Annotated[
    Literal["H", "V", "D", "A", "R", "L"] | Vector,
    BeforeValidator(_letter),
    AfterValidator(lambda side: _axis(side) and side),
]
ErrorRates = Annotated[
    list[Annotated[float, Field(ge=0, le=0.45)]], Field(min_length=2, max_length=2)
]
Factor = Annotated[float, Field(ge=1e-12, le=1e12)]


class Projection(Strict):
    """The events in which each qubit passed a projector, given as a letter or a Bloch vector."""

    first: Side
    second: Side
    count: Events
    seconds: Factor | None = None
    efficiency: Factor | None = Field(None, description="Relative to the other projections.")

    def vectors(self) -> tuple[tuple[float, float, float], ...]:
        return _axis(self.first), _axis(self.second)


class AlongAxes(Strict):
    """One setting's counts by bit string, along any axes."""

    axes: list[Vector | None] = Field(
        min_length=2,
        max_length=limits.CLIFFORD_QUBITS,
        description="Each qubit's Bloch vector of outcome 0; null where it was not measured.",
    )
    counts: dict[str, Events]

    @model_validator(mode="after")
    def _check_outcomes(self) -> Self:
        _check_table({"Z" * len(self.axes): self.counts})
        self.axes = [axis and [*_axis(axis)] for axis in self.axes]
        return self


class Expectation(Strict):
    """Different values may have been computed from the same shots."""

    observable: str = Field(pattern="^([IXYZ][XYZ]|[XYZ]I)$")
    value: float = Field(ge=-1, le=1, description="Raw, with no readout correction.")
    shots: Shots


class Populations(Strict):
    """With every qubit measured along Z."""

    size: Size
    zeros: Events = Field(description="The shots that gave all zeros.")
    ones: Events
    others: Events


class Parity(Strict):
    """With every qubit measured along cos(phase) X + sin(phase) Y."""

    phase: float = Field(ge=-1e4, le=1e4, description="In radians.")
    even: Events = Field(description="The shots that gave an even number of ones.")
    odd: Events
    size: Size | None = Field(None, description="If given, it must be the populations'.")


class CalibrationCounts(Strict):
    """Counts by bit string, on a state's qubits in any order, in the same job as the state's."""

    zeros: dict[str, Events] = Field(min_length=1, description="With every qubit prepared as 0.")
    ones: dict[str, Events] = Field(min_length=1, description="With every qubit prepared as 1.")

    @model_validator(mode="after")
    def _check_outcomes(self) -> Self:
        size = len(next(iter(self.zeros)))
        for name, bit in (("zeros", "0"), ("ones", "1")):
            table: dict[str, int] = getattr(self, name)
            if odd := [bits for bits in table if len(bits) != size or bits.strip("01")]:
                raise ValueError(f"{name}: {odd[0][:20]!r} is not an outcome of {size} bits")
            right = sum(count * bits.count(bit) for bits, count in table.items())
            if not 2 * right > size * sum(table.values()):
                raise ValueError(f"most bits of '{name}' must be {bit}; are the two swapped?")
        return self


DATA_FIELDS = ("counts", "settings", "projections", "expectations", "populations", "parities")


class RecordedState(Strict):
    """It has one of `counts`, `settings`, `projections`, `expectations` and `parities`."""

    label: Label | None = None
    counts: Table | None = Field(
        None, description="Basis, then outcome. 0 is the +1 eigenvalue; an absent outcome is zero."
    )
    projections: list[Projection] | None = Field(None, min_length=1, max_length=limits.PROJECTIONS)
    settings: list[AlongAxes] | None = Field(None, min_length=1, max_length=limits.PHASES)
    expectations: list[Expectation] | None = Field(None, min_length=1, max_length=15)
    populations: Populations | None = None
    parities: list[Parity] | None = Field(None, min_length=1, max_length=limits.PHASES)
    qubits: Layout | None = Field(None, description="Of counts on more; 0 is the left one.")
    target: Target | None = None
    cut: Cut | None = None
    herald: Herald | None = None
    calibration: CalibrationCounts | None = None

    @model_validator(mode="after")
    def _check_data(self) -> Self:
        if (self.populations is None) != (self.parities is None):
            raise ValueError(
                "populations or parities alone prove nothing; a GHZ state needs both, in one file "
                "or in two that are given together"
            )
        data = self.counts, self.settings, self.projections, self.expectations, self.parities
        if sum(one is not None for one in data) != 1:
            raise ValueError(
                "give exactly one of 'counts', 'settings', 'projections' and 'expectations', or "
                "else 'populations' with 'parities'"
            )
        if len({len(setting.axes) for setting in self.settings or ()}) > 1:
            raise ValueError("all settings must have the same number of axes")
        for size in {parity.size for parity in self.parities or ()} - {None, self.width()}:
            raise ValueError(
                f"the populations are of {self.width()} qubits, the parities of {size}"
            )
        for field in ("seconds", "efficiency"):
            if len({getattr(entry, field) is None for entry in self.projections or ()}) > 1:
                raise ValueError(f"give '{field}' for every projection, or for none")
        observables = [entry.observable for entry in self.expectations or ()]
        if len(set(observables)) < len(observables):
            raise ValueError("an observable is listed twice")
        return self

    def tables(self) -> list[dict[str, int]]:
        """Each setting's counts by bit string."""
        return [*(self.counts or {}).values(), *(one.counts for one in self.settings or ())]

    def width(self) -> int:
        if self.populations:
            return self.populations.size
        if self.settings:
            return len(self.settings[0].axes)
        return len(next(iter(self.counts))) if self.counts else 2


_EXAMPLE_COUNTS = {basis: dict.fromkeys(OUTCOMES, 250) for basis in PAULI_SETTINGS} | {
    "XX": {"00": 480, "01": 20, "10": 20, "11": 480},
    "YY": {"00": 20, "01": 480, "10": 480, "11": 20},
    "ZZ": {"00": 500, "11": 500},
}
_EXAMPLE: dict[str, Any] = {"states": [{"label": "source", "counts": _EXAMPLE_COUNTS}]}


class AnalysisRequest(Strict):
    """`qubits`, `target`, `cut`, `herald` and `calibration` serve the states that give none."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    states: list[RecordedState] = Field(min_length=1, max_length=limits.STATES)
    name: Label | None = None
    delta: Delta = 0.05
    tolerance: Tolerance = 0.01
    qubits: Layout | None = None
    all_pairs: bool = False
    target: Target | None = Field(None, description="By default, the nearest Bell or GHZ state.")
    observable: Observable | None = None
    cut: Cut | None = None
    herald: Herald | None = None
    calibration: CalibrationCounts | None = Field(None, description="Of a GHZ state's readout.")
    mitigation: Literal["none", "readout"] | None = Field(
        None, description="By default, readout is corrected where there is a calibration."
    )
    readout_errors: list[ErrorRates] | None = Field(
        None,
        min_length=2,
        max_length=limits.DECLARED_BITS,
        description="To correct for. For each qubit, the chances of misreading 0 and 1.",
    )
    readout_bias: float | None = Field(
        None,
        ge=0,
        le=0.5,
        description="The most that a qubit's two error rates differ, beyond `readout_errors`. By "
        "default 0.05, and 0 where those are given.",
    )
    axis_error: AxisError = 0.0
    preparation_error: PreparationError = 0.0
    notes: list[Annotated[str, Field(min_length=1, max_length=10_000)]] = Field(
        default=[],
        max_length=10 * limits.FILES,
        description="How the counts were read. The answer and its report repeat them.",
    )

    @model_validator(mode="after")
    def _label_states(self) -> Self:
        if self.qubits and self.all_pairs:
            raise ValueError("ask for all pairs or for one pair of qubits, and not for both")
        calibrated = [bool(state.calibration or self.calibration) for state in self.states]
        if self.mitigation != "none" and any(calibrated):
            self.mitigation = "readout"
            if self.readout_errors or self.readout_bias is not None:
                raise ValueError("give a calibration, or readout_errors and readout_bias; not both")
        if self.mitigation == "readout" and not all(calibrated):
            raise ValueError(
                "to correct readout, each GHZ state needs the counts of all zeros and of all ones "
                "(option calibration). For pairs, give the error rates (option readout_errors)"
            )
        defaults = [f"state {index + 1}" for index in range(len(self.states))]
        labels = unique_labels([state.label for state in self.states], defaults)
        for state, label in zip(self.states, labels, strict=True):
            state.label = label
        return self
