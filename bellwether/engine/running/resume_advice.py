"""Which budgets a resume needs, and about how much of each."""

import math
from typing import Any

from bellwether.policies.base.policy import Policy
from bellwether.reporting.severity import TO_FINISH
from bellwether.schemas.request import Options

_MARGIN = 1.5  # over the forecast, since a budget that is not spent costs nothing
_LEAST_FORECAST = 10  # shots; less comes from a state at its limit, and means nothing
_FURTHER_ROUNDS = 4  # that a test's last steps may take


def resume_advice(policy: Policy[Any], options: Options, reason: str) -> list[str]:
    """For a run that a budget has ended. `reason` is the first budget that was found spent."""
    known = policy.conclusions
    if not reason.startswith("max_") or not len(policy.open_states()):
        return []
    forecast = policy.shots_to_finish()
    more = max(known.shots, options.max_shots) if forecast is None else _MARGIN * forecast
    rounds = max(known.rounds // 2, _FURTHER_ROUNDS) + math.ceil(more / options.round_shots)
    wanted = {"max_shots": known.shots + more, "max_rounds": known.rounds + rounds}
    if options.max_qpu_seconds:
        growth = max(wanted["max_shots"] / max(known.shots, 1), 2)
        wanted["max_qpu_seconds"] = options.max_qpu_seconds * growth * (reason == "max_qpu_seconds")
    wanted[reason] = max(wanted.get(reason, 0), _MARGIN * (getattr(options, reason) or 0))
    short = [
        f"{name} {_rounded_up(total):,}"
        for name, total in wanted.items()
        if total > (getattr(options, name) or math.inf)
    ]
    cost = (
        ""
        if forecast is None or forecast < _LEAST_FORECAST
        else f" The rest should take about {_rounded_up(forecast):,} more shots"
    )
    doubt = ", or far more for a state that is close to its limit." * bool(cost)
    return [f"{TO_FINISH} {' and '.join(short)}.{cost}{doubt}"] * bool(short)


def _rounded_up(number: float) -> int:
    """To two digits."""
    unit: int = 10 ** max(len(str(math.ceil(number))) - 2, 0)
    return math.ceil(number / unit) * unit
