"""Requests that are well formed, and still cannot be answered. Each check raises InputError."""

from collections.abc import Collection, Sequence
from typing import Any

from bellwether.engine.policy_setup import new_policy, problem_of
from bellwether.errors import InputError
from bellwether.policies import POLICIES
from bellwether.policies.base.policy import Policy
from bellwether.policies.base.problem import QUESTIONS, Apparatus, Problem
from bellwether.policies.families.linear import LinearPolicy
from bellwether.schemas.request import DetectionRequest, Options
from bellwether.schemas.states import StateSpec
from bellwether.settings import Settings

LARGEST = {"min_fidelity": 1.0, "min_negativity": 0.5}
"""The most that any state has, of what each threshold is for."""
_ROUNDING = 1e-12


def settled(
    options: Options, policy: type[Policy[Any]], groups: Sequence[int], apparatus: Apparatus
) -> tuple[Options, Problem]:
    """As the policy will run them. Raises InputError for those that its proof does not cover."""
    given = problem_of(options, groups)
    problem = policy.settle(given, apparatus)
    changes = {name: now for name, now in vars(problem).items() if now != getattr(given, name)}
    options = Options.model_validate(options.model_dump() | changes)
    _check_counting(options, policy, apparatus)
    return options, problem


def questions_asked(given: DetectionRequest | Options, states: Sequence[StateSpec]) -> set[str]:
    asked = {name for name in (*QUESTIONS, "observable") if getattr(given, name) is not None}
    asked |= {"axis_error"} if given.axis_error else set()
    return asked | ({"herald"} if any(state.herald_bits() for state in states) else set())


def check_questions(policy: str, asked: Collection[str]) -> None:
    if "observable" in POLICIES[policy].questions and "observable" not in asked:
        raise InputError.at("observable", f"the policy {policy} needs one, such as 'chsh'")
    for question in sorted(set(asked) - POLICIES[policy].questions):
        verb = "answer" if question in (*QUESTIONS, "observable") else "allow for"
        able = " or ".join(name for name in POLICIES if question in POLICIES[name].questions)
        raise InputError.at(question, f"the policy {policy} cannot {verb} this; {able} can")


def check_shot_cap(max_shots: int | None, settings: Settings) -> None:
    if settings.max_shots and (max_shots or 0) > settings.max_shots:
        raise InputError.at(
            "max_shots", f"this server allows {settings.max_shots:,} shots a detection"
        )


def check_room(options: Options, groups: Sequence[int], states: Sequence[StateSpec]) -> None:
    """Refuse a threshold that no state could meet, or that any state could miss at once."""
    for name, top in LARGEST.items():
        if (threshold := getattr(options, name)) is None:
            continue
        if threshold >= top:
            raise InputError.at(name, f"no state is above {top:g}; give a lower threshold")
        if threshold + options.tolerance >= top - _ROUNDING:
            raise InputError.at(
                "tolerance",
                f"{name} plus the tolerance reaches {top:g}, so even a perfect state could miss it "
                f"at once; give a tolerance below {top - threshold:.6g}, or leave it out",
            )
        if options.axis_error:
            raised = new_policy(options, groups, states).conclusions.allowance.threshold
            if raised.min() >= top - _ROUNDING:
                raise InputError.at(
                    "axis_error",
                    f"with axes off by that much, a state at {name} could look perfect, so none "
                    "can be proved above it; give a lower threshold, or align the axes better",
                )


def calibration_cost(problem: Problem) -> int:
    return 2 * len(set(problem.readout_group or ())) * problem.calibration_shots


def check_budget(options: Options, policy: type[Policy[Any]], problem: Problem) -> None:
    calibration, fixed = calibration_cost(problem), policy.fixed_cost(problem)
    if fixed and calibration + fixed.shots > options.max_shots:
        raise InputError.at(
            "max_shots",
            f"{fixed.cause} takes {calibration + fixed.shots:,} shots, "
            f"but the budget is {options.max_shots:,}; raise max_shots or {fixed.option}",
        )
    if calibration >= options.max_shots:
        raise InputError.at(
            "max_shots", f"calibration alone takes {calibration:,} shots; allow more than that"
        )
    if calibration and options.max_rounds < 2 and not issubclass(policy, LinearPolicy):
        raise InputError.at("max_rounds", "calibration takes a round of its own; allow at least 2")


def _check_counting(options: Options, policy: type[Policy[Any]], apparatus: Apparatus) -> None:
    if options.counting != "timed":
        return
    if not apparatus.in_a_lab:
        raise InputError.at("counting", "only the backend 'external' counts for a time")
    if not policy.takes_any_totals:
        able = ", ".join(name for name in POLICIES if POLICIES[name].takes_any_totals)
        raise InputError.at("counting", f"this policy needs the shots that it asks for; use {able}")
    if options.calibration_shots:
        raise InputError.at(
            "mitigation",
            "it needs the shots that it asks for. Timed counting cancels uneven detectors itself",
        )
