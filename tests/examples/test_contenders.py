"""The comparison of tools is fair only if its restated rules are the catalogue's."""

import importlib
import random
from pathlib import Path

import pytest

from benchmarks.contenders.rules import RULES, Question
from mechaudit import FixedCoins
from mechaudit.mechanisms import broken, resolve
from mechaudit.model.problems import market_of
from mechaudit.model.profile import Profile
from mechaudit.usercode.mechanism import mechanism
from mechaudit.usercode.rule import Rule

CONTENDERS = Path(__file__).parents[2] / "benchmarks" / "contenders"


@mechanism(problem="one-sided", plain=True)
def boston_in_order(left, right, rng):
    """The catalogue's Boston, where every house ranks the agents by their numbers."""
    return resolve("boston")(left, {house: list(left) for house in right})


@pytest.mark.parametrize("name", RULES)
def test_a_restated_rule_gives_the_same_bundles(name):
    question, rng = Question(name, 6), random.Random(name)
    market = market_of(question.problem, question.n, len(question.right))
    params = {"k": 4} if question.problem == "subgraph" else {}
    found = boston_in_order if name == "house-boston" else getattr(broken, name, name)
    original = Rule(resolve(found), market, params)
    restated = Rule(mechanism(question.problem)(question.rule), market)
    for trial in range(30):
        lists = [rng.sample(market.options(a), len(market.options(a))) for a in market.agents]
        if trial == 0:  # The rare profile, and below, the rare coin.
            lists = [sorted(own, key=lambda b: b != (a + 1) % 6) for a, own in enumerate(lists)]
        profile, first = Profile(market, map(tuple, lists)), [0] * (trial == 1)
        one, other = (
            rule.run(profile.preferences(), FixedCoins(first, trial))[1]
            for rule in (original, restated)
        )
        assert one == other


@pytest.mark.parametrize("tool", ["auditor", "enumerator", "random_search"])
@pytest.mark.parametrize(
    ("name", "n", "verdict"),
    [
        ("rsd", 3, "proved"),
        ("deferred-acceptance", 2, "proved"),
        ("house-boston", 3, "manipulable"),
        ("tour_with_chosen_first_edge", 4, "manipulable"),
        ("rsd_with_rare_coin", 4, "manipulable"),
    ],
)
def test_the_tools_that_run_here_agree(tool, name, n, verdict, monkeypatch):
    monkeypatch.syspath_prepend(CONTENDERS)
    assert importlib.import_module(tool).decide(Question(name, n)) == verdict
