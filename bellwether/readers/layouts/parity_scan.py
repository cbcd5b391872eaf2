"""A GHZ state's populations and parities, from its counts by outcome."""

from collections.abc import Iterable, Mapping

from bellwether import limits
from bellwether.errors import InputError
from bellwether.readers.layouts import labels
from bellwether.readers.layouts.states import State

SUMS = ("zeros", "ones", "others")
PARITIES = ("even", "odd")


def ghz_state(by_phase: Mapping[float | None, Mapping[str, int]], size: str | None) -> State:
    """The phase None holds the populations. Either half may be missing."""
    state: State = {}
    if None in by_phase:
        state["populations"] = _summed(by_phase[None], size)
    if scan := {phase: counts for phase, counts in by_phase.items() if phase is not None}:
        width = _width([key for counts in scan.values() for key in counts], size)
        state["parities"] = [
            {"phase": phase, **_by_parity(counts, width)} for phase, counts in scan.items()
        ]
    return state


def _summed(counts: Mapping[str, int], size: str | None) -> dict[str, int]:
    if not (width := _width(counts, size) or _stated(size)):
        raise InputError("these populations do not tell how many qubits; give their 'size'")
    names = labels.outcome_names(counts.keys() - {*SUMS}, width, None, [])
    if len(set(names.values())) < len(names):
        raise InputError("a population is listed twice")
    summed = {"size": width} | {kind: counts.get(kind, 0) for kind in SUMS}
    if not names and "others" not in counts:
        raise InputError("the populations need the shots that gave neither; name them 'others'")
    for key, bits in names.items():
        summed["others" if len(set(bits)) > 1 else "ones" if "1" in bits else "zeros"] += counts[
            key
        ]
    return summed


def _stated(size: str | None) -> int:
    is_whole = size is not None and size.isdecimal() and len(size) < 5
    return int(size or 0) if is_whole and 1 < int(size or 0) <= limits.CLIFFORD_QUBITS else 0


def _width(outcomes: Iterable[str], size: str | None) -> int:
    """0 if none is a bit string."""
    bare = [labels.without_ornaments(o) for o in outcomes if o not in SUMS + PARITIES]
    if any(outcome.startswith("0x") for outcome in bare) and not _stated(size):
        raise InputError("hexadecimal outcomes do not tell how many qubits; give their 'size'")
    return bool(bare) and (_stated(size) or max(len(name.replace(" ", "")) for name in bare))


def _by_parity(counts: Mapping[str, int], width: int) -> dict[str, int]:
    found = {parity: counts.get(parity, 0) for parity in PARITIES}
    for key, bits in labels.outcome_names(counts.keys() - {*PARITIES}, width, None, []).items():
        found[PARITIES[bits.count("1") % 2]] += counts[key]
    return found | ({"size": width} if width else {})
