"""Former names lead to the same objects, for callers, subclasses and pickles."""

import pickle
import sys
from importlib import import_module

import numpy as np
import pytest

from bellwether.compatibility.moved_modules import HOMES
from bellwether.evidence.verdicts import ENTANGLED
from bellwether.policies.base.problem import Problem
from bellwether.policies.betting import Betting
from bellwether.policies.planning.budget import Budget
from bellwether.schemas.comparisons import Comparison
from benchmarks.cases import werner
from benchmarks.simulation import simulate


def test_every_former_module_leads_to_modules_that_exist():
    for former, homes in HOMES.items():
        module = import_module(f"bellwether.{former}")
        assert all(import_module(f"bellwether.{home}") for home in homes.split())
        assert not hasattr(module, "never_was_there")


def test_patching_a_former_name_has_its_effect(monkeypatch):
    loop = import_module("bellwether.engine.running.round_loop")
    with monkeypatch.context() as patches:
        patches.setattr("bellwether.engine.turn.MOST_ATTEMPTS", 2)
        assert loop.MOST_ATTEMPTS == 2
    assert loop.MOST_ATTEMPTS == 30


def test_a_star_import_and_a_pickle_find_what_has_moved():
    names = {}
    exec("from bellwether.policies.allocation import *", names)
    assert names["Wishes"].__name__ == "Blocks"
    assert pickle.loads(b"cbellwether.schemas.reviews\nComparison\n.") is Comparison


def test_a_former_keyword_is_still_taken():
    former, one = import_module("bellwether.policies.allocation"), np.ones(1, dtype=int)
    wishes = former.Wishes(0 * one, 0 * one, one, 10 * one, one)
    plan = former.allocate(wishes=wishes, shots_left=7, budget=Budget(), symmetrize=False)
    assert plan.shots.tolist() == [7]


def test_a_subclass_that_overrides_former_names_is_called():
    calls = []

    class Old(Betting):
        def fold(self, plan, counts):
            calls.append("fold")
            return super().fold(plan, counts)

        def _wish(self, states, round_cost):
            calls.append("wish")
            return super()._wish(states, round_cost)

    policy = simulate(Old, [werner(1)], 0)
    assert calls == ["wish", "fold"] * policy.rounds
    assert policy.verdict.tolist() == [ENTANGLED]


def test_a_pair_policy_must_still_say_what_it_wants():
    base = import_module("bellwether.policies.pair_policy").PairPolicy
    body = {"bounds": (0, 1), "_absorb": lambda *_: None}
    with pytest.raises(TypeError, match="abstract"):
        type("Mute", (base,), body)(Problem(1))
    assert type("Old", (base,), body | {"_wish": lambda *_: 7})(Problem(1))._wanted_blocks() == 7


def test_the_finders_take_the_keywords_that_other_import_hooks_pass():
    ours = [one for one in sys.meta_path if type(one).__module__.startswith("bellwether")]
    assert [finder.find_spec("json", path=None, target=None) for finder in ours] == [None] * 2
