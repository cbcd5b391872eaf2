"""What an analysis found, in plain words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from bellwether.analysis.records import RecordedPair
from bellwether.evidence.recorded.certificate import Certificate
from bellwether.evidence.recorded.design import can_show_entanglement, missing_settings
from bellwether.evidence.recorded.record import Record
from bellwether.evidence.verdicts import ENTANGLED, SEPARABLE, UNDECIDED, VERDICTS
from bellwether.schemas.presentation import named_states

_MOST_REMARKS = 20
_ASSUMPTIONS = (
    "These verdicts assume a steady source, even-handed detectors, and shot numbers that were not "
    "chosen by looking at the outcomes."
)
_UNDETERMINED = (
    "the settings do not determine the state, so the negativity shown is the least that the "
    "counts allow. To determine it, add {}."
)
_CAUSES = {
    "bit_order": "reversed bit order: the counts fit if 01 and 10 change places",
    "handedness": "R and L swapped on one arm, or else lopsided readout",
    "detectors": "uneven detectors: the counts fit if one outcome of an arm is less efficient",
    "drift": "a drifting source, or a brightness that differs between projectors",
    "totals": (
        "a drifting source, since the bases' totals differ. If they were meant to, give each "
        "projector's counting time, or a table by basis and outcome"
    ),
    "unphysical": "uneven detectors, a drifting source, misaligned analysers or subtracted counts",
}


def explain(pairs: Sequence[RecordedPair], found: Sequence[Certificate]) -> list[str]:
    """A remark that holds for several states is made once. The gravest come first."""
    labels: defaultdict[tuple[int, str], list[str]] = defaultdict(list)
    for pair, certificate in zip(pairs, found, strict=True):
        for remark in _remarks(pair.record, certificate):
            labels[remark].append(pair.label)
    remarks = sorted(labels, key=lambda remark: remark[0])
    notes = [f"{named_states(labels[remark])}: {remark[1]}" for remark in remarks[:_MOST_REMARKS]]
    if hidden := len(remarks[_MOST_REMARKS:]):
        notes.append(f"{hidden:,} more such remarks are left out; see each state's misfit.")
    return [_ASSUMPTIONS, *notes]


def _remarks(record: Record, found: Certificate) -> Iterator[tuple[int, str]]:
    """Each with its rank."""
    misfit = found.misfit
    survives = f"survives an error of {_percent(found.robustness)} in each projector's brightness"
    if misfit.cause:
        shown = (
            "the counts miss every quantum state by more than shot noise. They show an error of "
            f"{_percent(misfit.size)}, so the intervals are widened. The "
            f"likely cause is {_CAUSES[misfit.cause]}."
        )
        if found.withheld:
            yield 0, f"the verdict '{VERDICTS[found.withheld]}' is withheld, because {shown}"
        else:
            yield 1, shown + f" The verdict stands, since it {survives}." * bool(found.verdict)
    elif found.verdict in (ENTANGLED, SEPARABLE):
        yield 4, f"the verdict {survives}, and the counts show none beyond shot noise."
    if found.verdict and not misfit.is_checked:
        yield 3, "no count is to spare, so most errors of the apparatus could not show as a misfit."
    if found.verdict == UNDECIDED and not misfit.cause:
        yield 2, _what_would_decide(record)
    elif not record.is_complete:
        yield 3, _UNDETERMINED.format(", ".join(missing_settings(record)))


def _what_would_decide(record: Record) -> str:
    if record.is_complete:
        return "the settings suffice, but not the counts: four times as many halve the interval."
    missing = ", ".join(missing_settings(record))
    if not can_show_entanglement(record):
        return (
            "one basis proves nothing, since a separable state can give any counts in it. Each "
            "qubit needs two axes or more. For a Bell state XX, YY and ZZ do; for any state, add "
            f"{missing}."
        )
    return (
        "these settings cannot show 'separable', and have not shown 'entangled'. To decide, add "
        f"{missing}."
    )


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{share:.1%}"
