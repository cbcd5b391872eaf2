"""What an analysis found, in plain words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from bellwether.evidence.apparatus.errors import StatedErrors
from bellwether.evidence.recorded.certificate import Certificate
from bellwether.evidence.recorded.design import can_show_entanglement, missing_settings
from bellwether.evidence.recorded.detectors import DetectorFit
from bellwether.evidence.recorded.ghz import GhzCertificate
from bellwether.evidence.recorded.record import Record
from bellwether.evidence.verdicts import ENTANGLED, UNDECIDED, VERDICTS
from bellwether.physics.waveplates import polarisation_name
from bellwether.reporting.apparatus_notes import survival_notes
from bellwether.reporting.text import named_states
from bellwether.schemas.results import RecordedResult

Remark = tuple[int, str]
"""With its rank: 0 is the gravest."""
_MOST_REMARKS = 20
_ASSUMPTIONS = (
    "These verdicts assume a steady source, even-handed detectors, and shot numbers that were not "
    "chosen by looking at the outcomes."
)
_UNDETERMINED = (
    "the settings do not determine the state, so the negativity shown is the least that the "
    "counts allow. To determine it, add {}."
)
ABOVE_ANY_STATE = (
    "a corrected estimate is above what any state has. Shot noise can do that, and so can "
    "error rates that are too large, as when they include errors of preparation."
)
_IMPOSSIBLE = "no quantum state comes near these counts"
_CAUSES = {
    "bit_order": "reversed bit order: the counts fit if 01 and 10 change places",
    "handedness": "R and L swapped on one arm, or else asymmetric readout error",
    "detectors": "uneven detectors: the counts fit if some are less efficient than others",
    "drift": "a drifting source, or a brightness that differs between projectors",
    "totals": (
        "a drifting source, since the bases' totals differ. If they were meant to, give each "
        "projector's counting time, or a table by basis and outcome"
    ),
    "unphysical": "uneven detectors, a drifting source, misaligned analysers, or counts that were "
    "mitigated already or had a background subtracted",
}
_OF_QUBITS = _CAUSES | {
    "handedness": "Y reversed (R and L swapped) on one qubit, or else asymmetric readout error",
    "detectors": "uneven detectors: one outcome is lost or misread more often than the other",
    "drift": "a state or a readout that drifts, or that differs between settings",
    "unphysical": "asymmetric readout error, drift, misaligned axes, or counts that were "
    "mitigated already",
}


def claim_fields(found: Certificate | GhzCertificate) -> dict[str, Any]:
    """What an 'entangled' survives; or no figure at all, of counts that no state explains."""
    if found.is_impossible:
        return dict.fromkeys(("estimate", "fidelity", "p_value", "phase")) | {
            "withheld": _IMPOSSIBLE
        }
    is_stated = found.verdict == ENTANGLED and found.survives is not None
    return {"survives": {"entangled": found.survives}} if is_stated else {}


def efficiencies(fit: DetectorFit) -> list[dict[str, float]]:
    arms = zip(fit.detectors.vectors, fit.efficiencies, strict=True)
    return [
        {polarisation_name(vector): float(one) for vector, one in zip(*arm, strict=True)}
        for arm in arms
    ]


def without_claims(fields: dict[str, Any], reason: str) -> dict[str, Any]:
    """The same result with no claim and no figure."""
    claims = ("estimate", "fidelity", "p_value", "bell", "decided_by", "survives")
    figures = ("concurrence", "robustness", "chsh", "density_matrix")
    return fields | dict.fromkeys(claims + figures) | {"verdict": "undecided", "withheld": reason}


def survival(results: Sequence[RecordedResult], errors: StatedErrors) -> list[str]:
    each = [result.survives["entangled"] for result in results if result.survives]
    weakest = {e: {"entangled": min(one[e] for one in each)} for e in (each[0] if each else ())}
    return survival_notes(weakest, errors._asdict())


def mitigated(sign: str | None) -> Iterator[Remark]:
    if sign:
        warning = (
            f"warning: the counts look corrected for readout already, since {sign}. If so, they "
            "are noisier than raw ones, and no claim here holds. Give the raw counts, and the "
            "error rates (option readout_errors)."
        )
        yield 0, warning


def gathered(
    labels: Sequence[str], remarks: Sequence[Sequence[Remark]], general: Sequence[str] = ()
) -> list[str]:
    """A remark that holds for several states is made once. The gravest come first."""
    about: defaultdict[Remark, list[str]] = defaultdict(list)
    for label, made in zip(labels, remarks, strict=True):
        for remark in made:
            about[remark].append(label)
    ranked = sorted(about, key=lambda remark: remark[0])
    notes = [f"{named_states(about[remark])}: {remark[1]}" for remark in ranked[:_MOST_REMARKS]]
    if hidden := len(ranked[_MOST_REMARKS:]):
        notes.append(f"{hidden:,} more such remarks are left out; see each state's misfit.")
    return [_ASSUMPTIONS, *general, *notes]


def apparatus_remarks(found: Certificate | GhzCertificate, counted: str) -> Iterator[Remark]:
    """Only a projector has a brightness, since only light is counted so."""
    misfit, causes = found.misfit, _CAUSES if counted == "projector" else _OF_QUBITS
    each = f"each {counted}'s {'brightness' if counted == 'projector' else 'probability'}"
    survives = f"survives a relative error of {_percent(found.robustness)} in {each}"
    if found.is_impossible:
        withheld = f", and the verdict '{VERDICTS[found.withheld]}' is withheld" * bool(
            found.withheld
        )
        cause = causes[misfit.cause or "unphysical"]
        far = "the counts miss every quantum state by far"
        yield 0, f"{far}, so there is no estimate{withheld}. The likely cause is {cause}."
    elif misfit.cause:
        shown = (
            "the counts miss every quantum state by more than shot noise. They show an error of "
            f"{_percent(misfit.size)}, so the intervals are widened. The "
            f"likely cause is {causes[misfit.cause]}."
        )
        if found.withheld:
            yield 0, f"the verdict '{VERDICTS[found.withheld]}' is withheld, because {shown}"
        else:
            yield 1, shown + f" The verdict stands, since it {survives}." * bool(found.verdict)
    elif found.verdict:
        yield 4, f"the verdict {survives}, and the counts show none beyond shot noise."
    if found.verdict and not misfit.is_checked:
        yield 3, "no count is to spare, so most errors of the apparatus could not show as a misfit."


def pair_remarks(record: Record, found: Certificate) -> Iterator[Remark]:
    if found.detectors:
        arms = efficiencies(found.detectors)
        first, second = (", ".join(f"{n} {x:.2f}" for n, x in arm.items()) for arm in arms)
        uneven = (
            "the detectors are uneven, or pass some polarisations better than others. An "
            "efficiency was fitted for each, and the intervals allow for that. "
            f"The first arm has {first}; the second {second}."
        )
        yield 1, uneven
    else:
        yield from apparatus_remarks(found, "projector" if record.is_of_light else "outcome")
    if found.is_impossible:
        return
    if found.fidelity.value > 1 or found.negativity.value > 0.5:
        yield 1, ABOVE_ANY_STATE
    if found.verdict == UNDECIDED and not found.misfit.cause:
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
