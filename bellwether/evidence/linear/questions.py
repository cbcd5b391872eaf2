"""From what is asked of one state to the test that answers it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.estimators.target_scores import target_frames
from bellwether.evidence.linear.designs import Design, tuned_design
from bellwether.evidence.linear.inequalities.base import Inequality, OwnWitness
from bellwether.evidence.linear.limits import best_separable, fidelity_limit
from bellwether.evidence.linear.linear_test import LinearTest
from bellwether.evidence.linear.pauli_test import PauliTest
from bellwether.evidence.linear.stabiliser_tests import stabiliser_test
from bellwether.physics.pauli_tables import expectations, table_of_terms
from bellwether.physics.stabilisers import Tableau

_ROUNDING = 1e-9


class Question(NamedTuple):
    """An inequality's mean or, with none, the fidelity with the target."""

    target: Array | Tableau | None
    inequality: Inequality | None = None
    cut: Sequence[int] | None = None
    design: Design | None = None
    """As it was stored. Another processor might tune it differently."""
    any_phase: bool = False
    """Whether a GHZ target's phase is to be learnt."""


def design_for(question: Question) -> Design | None:
    """A stabiliser state needs none."""
    target, frames = question.target, None
    if question.inequality is not None:
        frames = None if target is None else question.inequality.frames(target)
    elif not isinstance(target, np.ndarray):
        return None
    elif len(target) == 4:  # in its own frame, three settings do
        frames = target_frames(target[None])[0].swapaxes(0, 1)
    design = tuned_design(_terms(question, frames)[0])
    return design._replace(frames=None if frames is None else frames.tolist())


def linear_test_of(question: Question) -> LinearTest:
    target, inequality = question.target, question.inequality
    if inequality is None and target is not None and not isinstance(target, np.ndarray):
        test: LinearTest = stabiliser_test(target)
        test.limit = fidelity_limit(target, question.cut)
        return test
    design = question.design or design_for(question)
    assert design is not None
    frames = None if design.frames is None else np.array(design.frames)
    terms, ideal = _terms(question, frames)
    _check_frames(frames, terms.ndim, inequality)
    if inequality is None:
        assert target is not None
        limit = fidelity_limit(target, question.cut)
    else:
        limit = inequality.separable_limit
    weights = dict(zip(design.settings, design.weights, strict=True))
    test = PauliTest(terms, weights, limit, ideal=ideal, frames=frames)
    test.bounds = inequality.bounds() if inequality else test.bounds
    return test


def _terms(question: Question, frames: Array | None) -> tuple[Array, Array | None]:
    """And the target's expectations, for a fidelity."""
    if question.inequality is not None:
        return table_of_terms(question.inequality.terms()), None
    assert isinstance(question.target, np.ndarray)
    ideal = expectations(question.target, frames)
    return ideal / len(question.target), ideal


def _check_frames(frames: Array | None, size: int, inequality: Inequality | None) -> None:
    """A stored design is data. The limit for local models alone holds for any unit vectors."""
    if frames is None:
        return
    if frames.shape != (size, 3, 3) or (inequality and not inequality.uses_target):
        raise ValueError("the design's frames are not this question's")
    skew = np.abs(frames @ frames.swapaxes(1, 2) - np.eye(3))
    if inequality and inequality.separable_limit == inequality.local_limit and size == 2:
        skew = skew.diagonal(axis1=1, axis2=2)
    if not skew.max() < 1e-9:
        raise ValueError("the design's axes are not unit vectors at right angles")


def check_promise(question: Question) -> None:
    """Raises ValueError if a search shows that the user's limit cannot be right."""
    if not isinstance(witness := question.inequality, OwnWitness):
        return
    terms, limit = table_of_terms(witness.terms()), witness.separable_limit
    margin = _ROUNDING * np.abs(terms).sum()
    best, cut = best_separable(terms, question.cut)
    if best > limit + margin:
        advice = "" if question.cut or witness.size == 2 else ", or ask about one cut (option cut)"
        raise ValueError(
            f"the observable's limit {limit:.9g} is too low: a state that is separable across the "
            f"cut {list(cut)} has {best:.9g}. Give at least that{advice}"
        )
    if (most := witness.bounds()[1]) <= limit + margin:
        raise ValueError(
            f"no state has more than {most:.6g}, so none can pass the limit {limit:g}. If "
            "entanglement shows as a low value, turn the signs of the terms and of the limit"
        )
