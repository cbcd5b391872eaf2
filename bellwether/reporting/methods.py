"""The methods paragraph of a certificate, and the assumptions behind it."""

from bellwether.policies import POLICIES
from bellwether.policies.problem import Problem
from bellwether.schemas.meanings import SIMULATED, explanations, tally
from bellwether.schemas.responses import Analysis, Detection, Verdicts

_RECORDED = (
    "The counts were dealt at random into parts. Earlier parts chose an entanglement witness, and "
    "a bet on later ones bounded the negativity from below. Bernstein's inequality bounded it from "
    "above, and the fidelity on both sides; for expectation values, Hoeffding's gave all bounds. "
    "Where the counts missed every state by more than shot noise, the intervals were widened by "
    "that misfit. Accidental coincidences were not subtracted. Density matrices are "
    "maximum-likelihood fits, on which no claim rests."
)
_RECORDED_GHZ = (
    "The fidelity with a GHZ state is the mean of its two populations' sum and their coherence. "
    "The coherence was a weighted sum of the parities in the X-Y plane, and other coherences that "
    "the weights let through were counted at their worst. Bets on the shots bounded the fidelity "
    "on both sides. Where the counts missed every state by more than shot noise, the intervals "
    "were widened by that misfit. Readout error was not corrected."
)
_ALWAYS = [
    "Shots are independent, and each source is steady while it is measured.",
    "The apparatus measures what was asked, up to noise that could have come before the "
    "measurement. The claims are about the states as measured.",
    "This result was not picked from several runs for its outcome. Each run has its own chance of "
    "a wrong claim.",
]


def methods(result: Verdicts) -> str:
    terms, versions = result.terms(), getattr(result, "versions", {})
    tool = f"Bellwether {versions.get('bellwether', '')}".strip()
    if isinstance(result, Detection):
        sentences = _detection(result, tool)
    else:
        assert isinstance(result, Analysis)
        how = _RECORDED if result.states[0].phase is None else _RECORDED_GHZ
        sentences = [f"We analysed {result.shots:,} recorded events with {tool}.", how]
    guarantee, *meanings = explanations(result.states, terms)
    sentences += [
        guarantee,
        "The p-values are against separability, each for its own state.",
        *(sentence.partition(" It may still")[0] for sentence in meanings),
        f"The result for {tally(result.states, terms)}",
    ]
    return " ".join(filter(None, sentences))


def _detection(detection: Detection, tool: str) -> list[str]:
    options = detection.options
    where = "our own apparatus" if detection.backend == "external" else detection.backend
    is_own_simulator = any(note.startswith(SIMULATED) for note in detection.notes)
    if (
        is_own_simulator
        or detection.backend.startswith("fake_")
        or detection.backend in ("aer", "exact")
    ):
        where = f"the simulator {where}"
    sentences = [
        f"We took {detection.shots:,} shots in {detection.rounds:,} round(s) on {where}, with "
        f"{tool} and its policy '{detection.policy}'.",
        *_policy(detection),
        "Readout was symmetrised over bit flips." * options.symmetrize,
        "Each setting was counted for a fixed time." * (options.counting == "timed"),
    ]
    if options.precision:
        sentences.append(f"The half-width that we asked for was {options.precision:g}.")
    if options.calibration_shots:
        sentences.append(
            f"Readout error was corrected by a calibration of {detection.calibration_shots:,} "
            "shots, whose own uncertainty is part of the intervals."
        )
    else:
        sentences.append("Readout error was not corrected.")
    return sentences


def _policy(detection: Detection) -> list[str]:
    """Nothing for a policy or rules from a newer release."""
    rules, newest = detection.options.rules, POLICIES.get(detection.policy)
    if newest is None or rules > newest.rules:
        return []
    policy = newest.under_rules(rules)
    adaptive = "Shots went to the states still in doubt; the bounds hold however a run stops."
    return [policy.method, adaptive * (policy.fixed_cost(Problem(1)) is None)]


def assumptions(result: Verdicts) -> list[str]:
    if not isinstance(result, Analysis):
        return _ALWAYS
    return [
        *_ALWAYS,
        "The settings and counting times were not chosen by looking at the outcomes.",
        "Widening the intervals by the misfit is a precaution, and no proof.",
    ]
