"""Where the modules and names of earlier releases are now. Paths are within `bellwether`."""


def _moved(old_folder: str, new_folder: str, names: str) -> dict[str, str]:
    return {f"{old_folder}{name}": f"{new_folder}{name}" for name in names.split()}


HOMES = {
    # From version 0.1.0
    **_moved("app.", "engine.", "admission export"),
    **_moved("app.", "", "analysis cli cli.commands cli.parser"),
    "app.local": "engine.functions engine.local analysis",
    "app.rounds": "engine.rounds engine.bench",
    "physics.measurements": "physics.plans.pairs",
    **_moved("policies.", "evidence.", "calibration schmidt_bet stakes witness_bets"),
    "policies.pauli_evidence": "evidence.pauli_evidence evidence.former_functions",
    "policies.recorded": "evidence.former_functions",
    **_moved("worker.", "engine.", "run sweeper"),
    "worker.embedded": "engine.threads",
    "worker.imports": "backends.qiskit_imports",
    "worker.step": "engine.step engine.turn",
    "worker.backends": "backends",
    **_moved("worker.backends.", "backends.", "aer circuit_backend compiler device exact"),
    **_moved("worker.backends.", "backends.", "external fake layers"),
    "worker.backends.base": "backends.base backends.simulator",
    "worker.backends.ibm": "backends.ibm.backend",
    **_moved("worker.backends.ibm_", "backends.ibm.", "circuits client jobs sessions"),
    # From version 0.2.0
    "analysis": "client.analyze",
    **_moved("backends.", "backends.compiling.", "compiler device layers placement sharing"),
    **_moved("backends.", "backends.simulators.", "aer evolution exact fake isolation"),
    **_moved("backends.", "backends.simulators.", "qubit_simulator sampling_process"),
    "backends.simulator": "backends.simulators.base",
    "backends.wide": "backends.simulators.many_qubits",
    **_moved("backends.wide.", "backends.simulators.many_qubits.", "clifford ideal pauli_noise"),
    "backends.wide.samplers": "backends.simulators.many_qubits.samplers",
    "caller": "client.base",
    "cli.reviews": "cli.inspection",
    "client": "client.remote",
    "engine.admission": "engine.admission.checks engine.admission.cost",
    **_moved("engine.", "client.", "functions local"),
    **_moved("engine.", "engine.monitoring.", "metrics readiness"),
    **_moved("engine.", "engine.results.", "comparison export rounds streaming"),
    "engine.run": "engine.running.loaded_detection engine.policy_setup",
    "engine.step": "engine.running.worker",
    "engine.sweeper": "engine.running.sweeper",
    "engine.targets": "engine.admission.targets",
    "engine.threads": "engine.running.embedded",
    "engine.turn": "engine.running.round_loop",
    "engine.verification": "engine.results.verification client.functions",
    "evidence.calibration": "evidence.apparatus.calibration",
    **_moved("evidence.", "evidence.bets.", "ceiling_bet mean_bets schmidt_bet stakes"),
    "evidence.witness_bets": "evidence.bets.witness_bets",
    **_moved("evidence.", "evidence.estimators.", "drawn_tests iterated_logarithm local_design"),
    "evidence.pauli_evidence": "evidence.estimators.pauli",
    "evidence.target_scores": "evidence.estimators.target_scores",
    "evidence.former_functions": "compatibility.former_functions",
    "evidence.recorded.apparatus": "evidence.recorded.misfit",
    "evidence.recorded.dealt_bet": "evidence.recorded.split_sample",
    "former_names": "compatibility.finder",
    **_moved("policies.", "policies.planning.", "aiming allocation sizing state_estimate"),
    "policies.base": "policies.base.policy policies.base.conclusions evidence.verdicts",
    "policies.complete_rules_1": "policies.superseded.complete_rules_1",
    "policies.drawn_fidelity": "policies.families.drawn_fidelity",
    "policies.fidelity_questions": "policies.families.fidelity_questions",
    "policies.lil_bound": "policies.families.iterated_logarithm",
    "policies.negativity_questions": "policies.families.negativity_questions",
    "policies.pair_policy": "policies.base.pair_policy",
    "policies.problem": "policies.base.problem policies.planning.budget",
    "progress": "client.progress",
    **_moved("readers.", "readers.formats.", "archives documents matlab tables text"),
    **_moved("readers.", "readers.python.", "objects recordings sending"),
    **_moved("readers.", "readers.states.", "matrix_dialects sdk_objects spelling state_tables"),
    "readers.counts.nested": "readers.formats.tables",
    "readers.count_sheets": "readers.counts.bench_sheets",
    "readers.matrices": "readers.states.matrices readers.formats.npy",
    "readers.surveys": "schemas.surveys",
    "readers.variables": "readers.matlab_variables",
    "schemas.meanings": "reporting.claims",
    "schemas.presentation": "reporting.text",
    "schemas.reviews": "schemas.comparisons schemas.verification schemas.printing",
    "store.trouble": "store.storage_errors",
    "backends.imports": "backends.qiskit_imports",
    "physics.trees": "physics.ghz_trees",
    "readers.choices": "readers.reading_options",
}
"""For each former module, those that now hold its names. A home may have moved in its turn."""

RENAMED = {
    "caller": {"Caller": "BaseClient"},
    "engine.run": {"Run": "LoadedDetection"},
    "engine.step": {"Stepper": "Worker"},
    "engine.turn": {"Turn": "RoundLoop"},
    "evidence.recorded.dealt_bet": {"DealtBet": "SplitSampleBet", "deal": "split_counts"},
    "physics.measurements": {"Plan": "PairPlan"},
    "policies.allocation": {"Wishes": "Blocks"},
    "schemas.reviews": {"Review": "Sectioned"},
}
"""By former module: the names that have changed too."""

RENAMED_PARAMETERS = {
    "engine.turn": {"Turn": {"loaded": "run"}},
    "evidence.recorded.dealt_bet": {"DealtBet": {"parts": "dealt"}},
    "policies.allocation": {
        "allocate": {"blocks": "wishes"},
        "decidable_first": {"blocks": "wishes"},
    },
}
"""By former module and name: what each of today's parameters was called."""
