"""The methods paragraph of a certificate, and the assumptions behind it."""

from bellwether.policies import POLICIES
from bellwether.policies.base.problem import Problem, preparation_assumption
from bellwether.policies.families.corrected_fidelity import CorrectedFidelity
from bellwether.reporting.claims import SIMULATED, explanations, tally
from bellwether.schemas.responses import Analysis, Detection, Verdicts

_BY_EVENT = (
    "The counts were split at random into parts. Earlier parts chose an entanglement witness, and "
    "an e-value on later ones bounded the negativity from below. Bernstein's inequality bounded "
    "the fidelity on both sides."
)
_BY_EXPECTATION = (
    "Hoeffding's inequality bounded all expectation values at once, and so all results."
)
_CALIBRATED_GHZ = (
    "The fidelity with a GHZ state is the mean of its population and its coherence. Both were "
    "corrected for readout by a calibration with all qubits in 0 and all in 1. Clopper-Pearson and "
    "Hoeffding bounds covered the state's counts and the calibration's together."
)
_GHZ = (
    "The fidelity with a GHZ state is the mean of its two populations' sum and their coherence. "
    "The coherence was a weighted sum of the parities in the X-Y plane, and other coherences that "
    "the weights let through were counted at their worst. E-values on the shots bounded the "
    "fidelity on both sides."
)
_LINEAR = (
    "Each shot got a score whose mean is the quantity, with any Pauli strings that were not "
    "measured counted at their worst. E-values on the shots bounded that mean on both sides."
)
_CHSH = (
    "CHSH was tested as a game that local models win three times in four at most: by the binomial "
    "tail where the settings' totals were even, and otherwise by an e-value. Both allowed for "
    "choosing the inequality's signs from the counts."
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
        sentences = [
            f"We analysed {result.shots:,} recorded events with {tool}.",
            *_recorded(result),
        ]
    guarantee, *meanings = explanations(result.states, terms)
    sentences += [
        guarantee,
        "The p-values are against separability, each for its own state."
        * any(state.p_value is not None for state in result.states),
        *(sentence.partition(" It may still")[0] for sentence in meanings),
        f"The result for {tally(result.states, terms)}",
    ]
    return " ".join(filter(None, sentences))


def _recorded(analysis: Analysis) -> list[str]:
    """Only the steps that ran. An older release's answer does not say how it was sampled."""
    states = [state for state in analysis.states if state.estimate]
    quantities = [state.estimate.quantity for state in states if state.estimate]
    pairs = [
        s for s, name in zip(states, quantities, strict=True) if name in ("negativity", "CHSH")
    ]
    ghz = [state for state in states if state.phase is not None]
    by_event = [state for state in pairs if state.sampling != "shared"]
    bias = max((state.readout_bias or 0 for state in states), default=0)
    is_corrected = analysis.preparation_error is not None
    steps = {
        _BY_EVENT: by_event,
        "It also bounded the negativity from above.": any(s.density_matrix for s in by_event),
        _BY_EXPECTATION: len(by_event) < len(pairs),
        _CHSH: any(state.bell for state in pairs),
        _GHZ: ghz and not is_corrected,
        _CALIBRATED_GHZ: ghz and is_corrected,
        _LINEAR: len(pairs) + len(ghz) < len(states),
        "Where the counts missed every state by more than shot noise, the intervals were widened "
        "by that misfit.": any(state.misfit for state in states),
        "Counts that no state explains were given no estimate.": len(states) < len(analysis.states),
        "Density matrices are maximum-likelihood fits, on which no claim rests.": any(
            state.density_matrix for state in states
        ),
        "Readout error was corrected with known error rates.": is_corrected and not ghz,
        "Readout error was not corrected.": not is_corrected,
        "No background was subtracted.": True,
        f"We allowed for the two readout error rates of a qubit differing by {bias:g}.": bias,
    }
    return [step for step, ran in steps.items() if ran] + _axes(analysis.axis_error)


def _axes(axis_error: float | None) -> list[str]:
    allowed = f"The limits allowed for each axis being off by {axis_error}° on the Bloch sphere."
    return [allowed] * bool(axis_error)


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
    ]
    if detection.shots > detection.calibration_shots:
        sentences += [
            *_policy(detection),
            "Readout was symmetrised over bit flips." * options.symmetrize,
            "Each setting was counted for a fixed time." * (options.counting == "timed"),
            *_axes(options.axis_error),
        ]
    if detection.provider and detection.provider.self_test == "passed":
        sentences.append("Circuits with known answers checked the bit order, gates and sampling.")
    if options.precision:
        sentences.append(f"The half-width that we asked for was {options.precision:g}.")
    if detection.calibration_shots:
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
    policy, states = newest.under_rules(rules), detection.states
    settings = {setting for state in states for setting in state.counts}
    is_corrected = detection.options.calibration_shots and max(s.size for s in states) > 2
    steps = [
        (CorrectedFidelity if is_corrected else policy).methods(
            settings, max(state.size for state in states)
        )
    ]
    if policy.fixed_cost(Problem(1)) is None:
        if detection.rounds > 1 + bool(detection.calibration_shots):
            steps.append("Each round's shots were chosen from the counts before it.")
        steps.append("The bounds hold however a run stops.")
    return steps


def assumptions(result: Verdicts) -> list[str]:
    if isinstance(result, Detection):
        options = result.options
        stated = (
            options.axis_error,
            (options.preparation_error or 0) if options.calibration_shots else None,
        )
        return _ALWAYS + _stated(*stated)
    assert isinstance(result, Analysis)
    return [
        *_ALWAYS,
        *_stated(result.axis_error, result.preparation_error),
        "The settings and counting times were not chosen by looking at the outcomes.",
        "Widening the intervals by the misfit is a precaution, and no proof.",
    ]


def _stated(axis_error: float | None, preparation_error: float | None) -> list[str]:
    axes = f"No axis is off by more than {axis_error}°." if axis_error else "The axes are exact."
    prepared = [] if preparation_error is None else [preparation_assumption(preparation_error)]
    return [axes] * (axis_error is not None) + prepared
