"""What a detection may cost, with nothing spent."""

from typing import Any

from bellwether.backends import backend_class
from bellwether.engine.admission.checks import calibration_cost
from bellwether.engine.admission.defaults import unplaced_readout_groups
from bellwether.engine.admission.notes import short_budget_notes
from bellwether.engine.policy_setup import budget_of, new_policy
from bellwether.schemas.request import DetectionRequest
from bellwether.settings import Settings
from bellwether.store.commands import NewDetection


def estimate_cost(
    request: DetectionRequest, new: NewDetection, settings: Settings | None = None
) -> dict[str, Any]:
    """The budgets are hard, so they are the worst case."""
    options = new.options
    backend = backend_class(options.backend, settings).with_couplers(options.coupling_map)
    policy = new_policy(options, unplaced_readout_groups(request, backend), request.states)
    first = policy.plan(budget_of(options))
    shots = options.max_shots
    if (fixed := policy.fixed_cost(policy.problem)) and not options.equal_shots:
        shots = calibration_cost(policy.problem) + fixed.shots
    spent = options.model_copy(update={"max_shots": shots})
    jobs, circuits = backend.most_jobs_and_circuits(spent, request.states)
    warnings = short_budget_notes(request, backend, options, policy.problem)
    unplaced = backend(
        options, request.states, [None] * len(request.states), settings or Settings()
    )
    return {
        "options": options.model_dump(),
        "first_round_shots": int(first.shots.sum()) if first else 0,
        "first_round_executions": unplaced.executions(first) if first else 0,
        "max_shots": shots,
        "max_jobs": jobs,
        "max_circuits": circuits,
        "max_qpu_seconds": backend.most_qpu_seconds(options, request.states),
        "is_billed": backend.profile.kind == "qpu",
        "notes": [*dict.fromkeys([*new.notes, *warnings]), *backend.cost_notes(options)],
    }
