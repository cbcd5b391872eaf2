"""Building a request's recorded states from what a reader has found."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bellwether.errors import InputError
from bellwether.readers.formats.text import number
from bellwether.readers.layouts import labels
from bellwether.readers.layouts.labels import Side
from bellwether.readers.reading_options import Choices
from bellwether.schemas.analysis import NOT_KEPT, check_count

State = dict[str, Any]
SCALED = "The confidence holds only if the scale gives the true numbers of events."
ACCIDENTALS = "The file gives singles. Accidental coincidences were not subtracted."


def events(value: Any, choices: Choices) -> int:
    if isinstance(value, complex) and not value.imag:
        value = value.real
    if isinstance(value, str):
        value = number(value, whole=choices.scale is None)
    if choices.scale is not None and isinstance(value, int | float):
        if not 0 < choices.scale < 1e13:
            raise InputError("the scale must be a positive number")
        value = round(value * choices.scale) if 0 <= value < 1e13 else value
    try:
        return check_count(value)
    except ValueError as error:
        raise InputError(str(error)) from None


def projection(sides: Sequence[Side], count: int, **factors: float) -> dict[str, Any]:
    first, second = (side if isinstance(side, str) else list(side) for side in sides)
    return {"first": first, "second": second, "count": count, **factors}


def four_ports(first: Side, second: Side) -> list[tuple[Side, Side]]:
    """The projectors of the outcomes 00, 01, 10 and 11, from that of 00."""
    return [
        (a, b) for a in (first, labels.opposite(first)) for b in (second, labels.opposite(second))
    ]


def by_basis(
    entries: Iterable[tuple[str, Mapping[Any, Any]]], choices: Choices, notes: list[str]
) -> dict[str, dict[str, int]]:
    """From each basis's counts by outcome, however those are spelt."""
    named: dict[str, dict[str, Any]] = {}
    for name, outcomes in entries:
        if (basis := labels.basis(name)) is None:
            raise InputError(f"{name[:20]!r} is not a basis; use X, Y or Z for each qubit, as XZ")
        if basis in named:
            raise InputError(
                f"{basis} is listed twice; add up repeated runs, or give each its label"
            )
        named[basis] = {str(key): count for key, count in outcomes.items()}
    return with_plain_outcomes(named, max(map(len, named), default=2), choices, notes)


def with_plain_outcomes(
    named: Mapping[str, Mapping[str, Any]], width: int, choices: Choices, notes: list[str]
) -> dict[str, dict[str, int]]:
    """Each setting's counts, by strings of `width` bits."""
    keys = {key for outcomes in named.values() for key in outcomes}
    names = labels.outcome_names(keys - {NOT_KEPT}, width, choices.qubits, notes, choices.herald)
    names |= dict.fromkeys(keys & {NOT_KEPT}, NOT_KEPT)
    is_pooled = choices.qubits or NOT_KEPT in names
    table = {basis: {NOT_KEPT: 0} if NOT_KEPT in names else {} for basis in named}
    for basis, outcomes in named.items():
        if not is_pooled and len({names[key] for key in outcomes}) < len(outcomes):
            raise InputError(f"{basis[:20]}: an outcome is listed twice")
        for key, count in outcomes.items():
            try:
                total = table[basis].get(names[key], 0) + events(count, choices)
            except InputError as error:
                raise InputError(f"{basis[:20]} {key[:20]}: {error}") from None
            table[basis][names[key]] = total
    return table


def describe(states: Sequence[State], source: str, choices: Choices, notes: list[str]) -> None:
    """The notice of how the file was read."""
    first = states[0]
    if projections := first.get("projections"):
        used = [name for name in ("seconds", "efficiency") if name in projections[0]]
        factors = " and ".join(
            "counting times" if name == "seconds" else "efficiencies" for name in used
        )
        what = f"{len(projections)} projections" + f" with their {factors}" * bool(used)
    elif first.get("expectations"):
        what = f"{len(first['expectations'])} expectation values, which may share shots"
    elif settings := first.get("counts") or first.get("settings"):
        what = f"counts in {len(settings)} setting{'s' * (len(settings) > 1)}"
    elif parities := first.get("parities"):
        what = f"a parity oscillation at {len(parities)} phases"
    else:
        what = "a GHZ state's populations"
    several = f"{len(states):,} states, the first with " * (len(states) > 1)
    scaled = f", times {choices.scale:g}" if choices.scale else ""
    notes.append(f"Read as {several}{what}, from {source}{scaled}.")
