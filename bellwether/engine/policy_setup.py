"""From a detection's stored options to the policy that judges it."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from bellwether.backends import stored_backend_class
from bellwether.backends.base import Layout
from bellwether.errors import ConflictError
from bellwether.evidence.linear.designs import Design
from bellwether.evidence.linear.questions import Question
from bellwether.policies import POLICIES
from bellwether.policies.base.policy import Policy
from bellwether.policies.base.problem import Problem
from bellwether.policies.planning.budget import Budget
from bellwether.schemas.questions import Witness, check_cut, inequality_of
from bellwether.schemas.request import Options
from bellwether.schemas.states import Edge, StateSpec
from bellwether.schemas.targets import resolved


def budget_of(options: Options) -> Budget:
    return Budget(**options.model_dump(include={field.name for field in fields(Budget)}))


def problem_of(options: Options, readout_groups: Sequence[int]) -> Problem:
    shared = options.model_dump(include={field.name for field in fields(Problem)})
    shared |= {"witnesses": tuple(options.witnesses), "readout_group": tuple(readout_groups)}
    if options.verdict_tolerance is not None:
        shared |= {"tolerance": options.verdict_tolerance, "threshold_tolerance": options.tolerance}
    return Problem(size=len(readout_groups), in_a_lab=options.backend == "external", **shared)


def new_policy(
    options: Options,
    readout_groups: Sequence[int],
    states: Sequence[StateSpec] = (),
    *,
    sides: float | None = None,
) -> Policy[Any]:
    """Under the rules that the detection began with, whatever newer ones there are.

    `states` give the targets. With `sides`, the intervals hold at another confidence.
    """
    if options.policy not in POLICIES:
        raise ConflictError(f"this Bellwether has no policy {options.policy!r}; upgrade it")
    named = POLICIES[options.policy].under_rules(options.rules)
    policy: type[Policy[Any]] = named.for_states(states)
    wanted = states if "target" in policy.options else ()
    questions = tuple(question_of(state, options.observable) for state in wanted)
    problem = replace(
        problem_of(options, readout_groups),
        targets=tuple(question.target for question in questions if question.target is not None),
        questions=questions,
        heralds=tuple(state.herald_bits() for state in states),
        edges=_wired_edges(states),
    )
    judge: type[Policy[Any]] = policy.for_problem(problem)
    return judge(replace(problem, sides=sides or problem.sides))


def _wired_edges(states: Sequence[StateSpec]) -> tuple[tuple[int, ...], ...]:
    edges = [state for state in states if isinstance(state, Edge)]
    if not edges or edges[0].graph != [edge.qubits for edge in edges]:
        return ()
    return tuple(map(tuple, edges[0].wired_edges()))


def question_of(state: StateSpec, observable: str | Witness | None) -> Question:
    """Raises ValueError for one that cannot be asked."""
    size = state.measured()
    check_cut(state.cut, size)
    inequality = inequality_of(observable, size) if observable else None
    has_target = state.target and (inequality is None or inequality.uses_target)
    if state.any_phase and not (has_target and state.target == "ghz" and size > 2):
        raise ValueError("any_phase is for the target 'ghz', on more than two qubits")
    target = resolved(state.target, size) if state.target and has_target else None
    design = Design(**state.design.model_dump()) if state.design else None
    return Question(target, inequality, state.cut, design, bool(state.any_phase))


def readout_groups(backend: str, layouts: Sequence[Layout]) -> list[int]:
    return stored_backend_class(backend).readout_groups(layouts)
