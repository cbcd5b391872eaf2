"""The methods paragraph of a report, and the assumptions behind it. It tells only what ran."""

from collections.abc import Sequence

from bellwether.plurals import counted
from bellwether.policies import POLICIES
from bellwether.policies.base.problem import Problem, preparation_assumption
from bellwether.policies.families.corrected_fidelity import CorrectedFidelity
from bellwether.reporting.answer import answer, bell_sentences, unreached_precision
from bellwether.reporting.claims import Terms, meaning, quantity_of, sweep_of
from bellwether.reporting.references import Cited, cited
from bellwether.reporting.severity import SIMULATED
from bellwether.schemas.responses import Analysis, Detection, Verdicts
from bellwether.schemas.results import StateResult

_MOST_MATRICES = 12
_CRITERIA = {
    "negativity": "Entanglement was quantified by the negativity, here the magnitude of the "
    "negative eigenvalue of the partial transpose (0.5 for a Bell state). By the Peres-Horodecki "
    "criterion it is above 0 exactly for entangled pairs.",
    "fidelity": "The fidelity is ⟨ψ|ρ|ψ⟩, for the pure target ψ. No state that is separable across "
    "a cut exceeds the target's largest squared Schmidt coefficient there.",
    "CHSH": "We tested the CHSH inequality, S ≤ 2, which all separable states obey.",
    "Mermin": "We tested the Mermin inequality, against both its local and its biseparable limit.",
    "observable": "We tested a linear witness, whose separable limit was taken as given.",
}
_BY_EVENT = (
    "We used sample splitting: the events were divided at random into five parts, earlier parts "
    "chose an entanglement witness, and an e-value on later ones bounded the negativity from "
    "below. Bernstein's inequality bounded the fidelity on both sides."
)
_BY_EXPECTATION = (
    "Hoeffding's inequality bounded all expectation values at once, and so all results."
)
_FITTED_DETECTORS = (
    "Detector efficiencies were estimated from a random fifth of the events, and the bounds from "
    "the other events hold for all efficiencies in a confidence region."
)
_CALIBRATED_GHZ = (
    "The fidelity with a GHZ state is the mean of its population and its coherence. Both were "
    "corrected for readout by a calibration with all qubits in 0 and all in 1. Clopper-Pearson "
    "bounds and Hoeffding's inequality covered the state's counts and the calibration's together."
)
_GHZ = (
    "The fidelity with a GHZ state is the mean of its population and its coherence. The coherence "
    "was a weighted sum of the parities in the X-Y plane, and other coherences that the weights "
    "let through were counted at their worst. E-values bounded the fidelity on both sides."
)
_LINEAR = (
    "The counts gave an unbiased linear estimate, with any Pauli strings that were not measured "
    "counted at their worst. E-values bounded its expectation on both sides."
)
_CHSH = (
    "The CHSH inequality was tested as a nonlocal game, which local models win three times in four "
    "at most: by the binomial tail where the settings' totals were even, and otherwise by an "
    "e-value. Both allowed for choosing the inequality's signs from the counts."
)
_LEAST_SQUARES = (
    "Density matrices are least-squares estimates, projected on the nearest physical state; no "
    "claim rests on them."
)
_ALWAYS = [
    "Shots are independent, and each source is steady while it is measured.",
    "The apparatus measures what was asked, up to noise that could have come before the "
    "measurement. The claims are about the states as measured.",
    "This result was not picked from several runs for its outcome. Each run has its own chance of "
    "a wrong claim.",
]


def cited_methods(result: Verdicts) -> Cited:
    states, terms, versions = result.states, result.terms(), getattr(result, "versions", {})
    tool = f"Bellwether {versions.get('bellwether', '')}".strip()
    if isinstance(result, Detection):
        opening, steps = _taken(result, tool), _detection(result)
    else:
        assert isinstance(result, Analysis)
        opening = f"We analysed {counted(result.shots, 'recorded event')} with {tool}."
        steps = _recorded(result)
    steps = [*_criterion(states), *steps, *_error_control(states, terms)]
    found = cited(" ".join(filter(None, steps)))  # users' words get no citation
    voided = [note for note in result.notes if note.startswith("These verdicts carry no guarantee")]
    closing = [*voided, answer(states, terms).claim, *bell_sentences(states)]
    return found._replace(text=" ".join([opening, *_selection(states), found.text, *closing]))


def _selection(states: Sequence[StateResult]) -> list[str]:
    """Which values of a parameter, and which shots."""
    lines = []
    if sweep := sweep_of(states):
        values = {value for curve in sweep.curves for value, _ in curve}
        span = f"from {min(values):.4g} to {max(values):.4g}"
        lines.append(f"The parameter {sweep.parameter} took {len(values):,} values {span}.")
    if shares := [state.kept for state in states if state.kept is not None]:
        heralds = {repr(state.herald): state.herald for state in states if state.herald}
        which = "the heralds had their given outcomes"
        if len(heralds) == 1:
            [bits] = heralds.values()
            which = " and ".join(f"qubit {qubit} read {bit}" for qubit, bit in bits.items())
        share = " to ".join(dict.fromkeys(f"{end:.1%}" for end in (min(shares), max(shares))))
        lines.append(f"We post-selected the {share} of shots in which {which} along Z.")
    return lines


def drawn_matrices(states: Sequence[StateResult]) -> list[StateResult]:
    """Those of a scan or a sweep would bury its own figure."""
    is_survey = any(state.kind == "coupler" or state.parameters for state in states)
    fitted = [state for state in states if state.density_matrix]
    return [] if is_survey and len(states) > 1 else fitted[:_MOST_MATRICES]


def _criterion(states: Sequence[StateResult]) -> list[str]:
    quantities = dict.fromkeys(state.estimate.quantity for state in states if state.estimate)
    genuine = (
        "Beyond two qubits the limit was the largest over all cuts, so exceeding it proves genuine "
        "multipartite entanglement."
    )
    return [
        *(_CRITERIA.get(quantity, "") for quantity in quantities),
        genuine * any(s.size > 2 and not s.cut and s.estimate for s in states),
    ]


def _error_control(states: Sequence[StateResult], terms: Terms) -> list[str]:
    shared = (
        f"The error probability of {terms.delta:g} was divided equally among the {len(states):,} "
        "states (a Bonferroni correction)."
    )
    own = ", each for its own state and with no such correction" * (len(states) > 1)
    threshold = (
        f"A state met the threshold if the lower end of its interval was above {terms.bar or 0:g}, "
        f"and was given up once the upper end was at most {(terms.bar or 0) + terms.tolerance:g}."
    )
    verdicts, quantity = {state.verdict for state in states}, quantity_of(states)
    return [
        shared * (len(states) > 1 and terms.guaranteed),
        terms.guarantee()
        if len(states) > 1 or not terms.guaranteed
        else f"The probability of a wrong claim is at most {terms.delta:g}.",
        threshold * (terms.bar is not None),
        f"The p-values are against separability{own}." * any(s.p_value is not None for s in states),
        "That of a Bell inequality is against local models." * any(s.bell for s in states),
        *(
            f"We call a state {verdict} if {meaning(verdict, quantity, terms).split('. ')[0]}."
            for verdict in ("separable", "undetected")
            if verdict in verdicts
        ),
    ]


def _recorded(analysis: Analysis) -> list[str]:
    """An older release's answer does not say how it was sampled."""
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
        _FITTED_DETECTORS: any(state.detector_efficiencies for state in states),
        _BY_EXPECTATION: len(by_event) < len(pairs),
        _CHSH: any(state.bell for state in pairs),
        _GHZ: ghz and not is_corrected,
        _CALIBRATED_GHZ: ghz and is_corrected,
        _LINEAR: len(pairs) + len(ghz) < len(states),
        "Where the counts missed every state by more than shot noise, the intervals were widened "
        "by that misfit.": any(state.misfit for state in states),
        "Counts that no state explains were given no estimate.": len(states) < len(analysis.states),
        "Density matrices are maximum-likelihood estimates; no claim rests on them.": any(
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


def _taken(detection: Detection, tool: str) -> str:
    where = "our own apparatus" if detection.backend == "external" else detection.backend
    if (
        any(note.startswith(SIMULATED) for note in detection.notes)
        or detection.backend.startswith("fake_")
        or detection.backend in ("aer", "exact")
    ):
        where = f"the simulator {where}"
    kinds = {state.kind for state in detection.states}
    prepared = "A Bell pair was prepared on each coupler. " * (kinds == {"coupler"})
    return (
        f"{prepared}We took {counted(detection.shots, 'shot')} in "
        f"{counted(detection.rounds, 'round')} on {where}, with {tool}."
    )


def _detection(detection: Detection) -> list[str]:
    options, sentences = detection.options, []
    if detection.shots > detection.calibration_shots:
        sentences += [
            *_policy(detection),
            "Readout was symmetrised over bit flips." * options.symmetrize,
            "Each setting was counted for a fixed time." * (options.counting == "timed"),
            "The phase of the GHZ target was estimated beforehand, from separate shots."
            * any(state.phase is not None for state in detection.states),
            *_axes(options.axis_error),
            _LEAST_SQUARES * bool(drawn_matrices(detection.states)),
        ]
    if detection.provider and detection.provider.self_test == "passed":
        sentences.append("Circuits with known answers checked the bit order, gates and sampling.")
    if options.precision:
        ending = ", and the run ended before all intervals had it" * bool(
            unreached_precision(detection.states, detection.terms())
        )
        sentences.append(f"The half-width that we asked for was {options.precision:g}{ending}.")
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
    largest = max(state.size for state in states)
    is_corrected = detection.options.calibration_shots and largest > 2
    steps = [(CorrectedFidelity if is_corrected else policy).methods(settings, largest)]
    if policy.fixed_cost(Problem(1)) is None and detection.guaranteed:
        if detection.rounds > 1 + bool(detection.calibration_shots):
            steps.append("Each round's shots were chosen from the counts before it.")
        steps.append("By Ville's inequality the bounds hold however a run stops.")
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
        *["Widening the intervals by the misfit is a precaution, and no proof."]
        * any(state.misfit and state.estimate for state in result.states),
    ]


def _stated(axis_error: float | None, preparation_error: float | None) -> list[str]:
    axes = f"No axis is off by more than {axis_error}°." if axis_error else "The axes are exact."
    prepared = [] if preparation_error is None else [preparation_assumption(preparation_error)]
    return [axes] * (axis_error is not None) + prepared
