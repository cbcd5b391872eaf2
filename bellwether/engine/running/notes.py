"""What a reader must know of a detection, given its counts so far."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bellwether.policies.base.policy import Policy
from bellwether.reporting.apparatus_notes import survival_notes
from bellwether.reporting.text import named_states

_MOST_NOTES = 20
_MOST_NAMED = 200


def findings(policy: Policy[Any], labels: Sequence[str]) -> list[str]:
    withheld = {
        state: f"no further claim, because {why}"
        for state, why in policy.conclusions.withheld.items()
    }
    said: dict[int, str] = {}
    if policy.problem.preparation_error is not None:
        top = policy.bounds[1]
        above = (
            f"the corrected estimate is above {top:g}, which no state is. Shot noise can do that, "
            "and so can errors of preparation"
        )
        said |= dict.fromkeys(np.flatnonzero(policy.conclusions.value > top).tolist(), above)
    if policy.problem.axis_error:
        gap = "more shots would not help, since axes that are off by axis_error could explain it"
        said |= dict.fromkeys(np.flatnonzero(policy.out_of_reach()).tolist(), gap)
        if policy.quantity == "fidelity":
            no_room = "at this axis_error a separable state could show any fidelity"
            limit = policy.conclusions.allowance.separable_limit
            said |= dict.fromkeys(np.flatnonzero(limit >= 1).tolist(), no_room)
    given_up = by_reason(policy.hopeless(), labels, _MOST_NAMED)
    return [*by_reason(said | withheld, labels), *given_up, *policy.notes(), *_survivals(policy)]


def dropped_shots(share: float, *, is_void: bool) -> list[str]:
    dropped = f"The provider dropped up to {100 * share:.2g}% of a setting's shots."
    if is_void:
        effect = (
            "That is a post-selection, which could explain these results, so they carry no "
            "guarantee."
        )
    else:
        effect = "That is a post-selection, but too little to explain any claim."
    return [f"{dropped} {effect}"] * bool(share)


def by_reason(said: Mapping[int, str], labels: Sequence[str], most: int = 5) -> list[str]:
    """One note for all states of which the same is said."""
    alike: defaultdict[str, list[str]] = defaultdict(list)
    for state, text in sorted(said.items()):
        alike[text].append(labels[state])
    notes = [f"{named_states(some, most)}: {text}." for text, some in alike.items()]
    if hidden := notes[_MOST_NOTES:]:
        notes[_MOST_NOTES:] = [f"There are {len(hidden):,} more such notes."]
    return notes


def _survivals(policy: Policy[Any]) -> list[str]:
    weakest: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for claim, errors in policy.conclusions.survivals.items():
        for error, most in errors.items():
            if (holds := policy.conclusions.claims()[claim]).any():
                weakest[error][claim] = float(most[holds].min())
    return survival_notes(weakest, {error: getattr(policy.problem, error) for error in weakest})
