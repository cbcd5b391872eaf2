"""An estimate as words, with its interval."""

import math

from bellwether.reporting.claims import Terms, quantity_name, target_of
from bellwether.schemas.results import Bell, Estimate, Fidelity, StateResult

_NARROW, _CLOSE = 0.02, 0.001  # an interval that is so narrow, or so near a level, needs 4 digits


def strength(state: StateResult) -> float:
    """By its estimate. The paper's criterion alone falls as entanglement grows."""
    if not state.estimate or state.estimate.value is None:
        return -float("inf")
    return -state.estimate.value if state.estimate.quantity == "S" else state.estimate.value


def target_in_words(state: StateResult) -> str:
    target = target_of(state)
    if not isinstance(target, str):
        return "its target"
    return f"the {target.upper()} state" if target in ("ghz", "w") else target


def measured(state: StateResult, terms: Terms) -> str:
    """As in "negativity is 0.383 (90% interval 0.366 to 0.400)"."""
    found = state.estimate
    assert found is not None
    what = quantity_name(found.quantity)
    what += f" with {target_in_words(state)}" * (found.quantity == "fidelity")
    what += ", corrected for readout," * (found.raw_value is not None)
    return f"{what} is {with_interval(found, state, terms)}"


def with_interval(found: Estimate | Fidelity, state: StateResult, terms: Terms) -> str:
    digits = digits_for(found, state, terms)
    ends = " to ".join(ends_of(found, digits))
    value = "undetermined" if found.value is None else f"{found.value:.{digits}f}"
    if found.at_least and found.value is not None:
        value = f"estimated at {value} or more"
    return f"{value} ({terms.interval_name()} {ends})"


def ends_of(found: Estimate | Fidelity | Bell, digits: int) -> tuple[str, str]:
    """Rounded outward, so that the sentence claims no more than was proved."""
    lower = math.floor(round(found.lower * 10**digits, 6)) / 10**digits
    upper = math.ceil(round(found.upper * 10**digits, 6)) / 10**digits
    return f"{lower:z.{digits}f}", f"{upper:z.{digits}f}"


def digits_for(found: Estimate | Fidelity, state: StateResult, terms: Terms) -> int:
    levels = (state.separable_limit or 0, terms.bar or 0)
    is_close = any(0 < found.lower - level < _CLOSE for level in levels)
    return 4 if is_close or found.upper - found.lower < _NARROW else 3
