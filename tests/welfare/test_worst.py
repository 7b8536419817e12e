"""The worst weights and the worst profile, against a plain program and plain enumeration."""

import math
import random
from fractions import Fraction

import pytest

from mechaudit import InputError, Lottery, mechanism, ratio
from mechaudit.model.goal import WeightClass, goal_of
from mechaudit.model.problems import market_of
from mechaudit.welfare import measure, worst
from mechaudit.welfare.adversary import Adversary
from tests.mechanisms.helpers import edges_of, induced_profile, market_for, random_profile, shuffled
from tests.welfare import brute

CLASSES = {
    "metric": ({}, {}),
    "any": ({"weights": "any"}, {"metric": False}),
    "beta": ({"beta": 3}, {"metric": False, "beta": 3}),
    "both": ({"weights": "metric", "beta": "5/2"}, {"beta": Fraction(5, 2)}),
}


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize(
    ("name", "n", "params", "size"),
    [
        ("rsd", 6, {}, 3),
        ("sd", 5, {"k": 1}, 1),
        ("hybrid-densest", 5, {"k": 2}, 2),
        ("greedy-clusters", 6, {"k": 2}, (3, 3)),
        ("serial-tour", 5, {}, 5),
        ("house-rsd", 4, {}, 4),
        ("bipartite-mix", 3, {}, 3),
    ],
)
def test_the_worst_weights_agree_with_a_plain_program(name, n, params, size, kind):
    market, (options, rules) = market_for(name, n), CLASSES[kind]
    honest = induced_profile(market, shuffled(random.Random(n), edges_of(market)))
    for profile in honest, random_profile(market, seed=1):
        report = ratio(name, instance=brute.as_data(profile), params=params, **options)
        lottery = brute.chances(name, profile, **params)
        expected = brute.worst_by_program(market, profile.rankings, lottery, size, **rules)
        assert (report.scope, report.basis) == ("weights", "exact")
        assert float(report.ratio) == pytest.approx(expected)
        brute.check_witness(report, **rules)


@pytest.mark.parametrize(
    ("name", "n", "params", "size", "kind", "values"),
    [
        ("rsd", 4, {}, 2, "metric", range(4)),
        ("greedy", 4, {"k": 1}, 1, "metric", range(3)),
        ("greedy-random-mix", 4, {}, 2, "any", range(3)),
        ("sd", 4, {}, 2, "beta", range(1, 4)),
        ("greedy-tour", 4, {}, 4, "metric", range(3)),
        pytest.param("rsd-densest", 4, {"k": 3}, 3, "metric", range(3), marks=pytest.mark.nightly),
        ("greedy-clusters", 4, {"k": 2}, (2, 2), "metric", range(3)),
        ("house-rsd", 3, {}, 3, "metric", (0, 1, 2)),
        ("house-rsd", 3, {}, 3, "beta", (1, 3)),
        ("house-sd", 2, {}, 2, "any", range(3)),
        ("bipartite-mix", 2, {}, 2, "metric", range(5)),
        ("bipartite-walk", 2, {}, 2, "metric", range(5)),
    ],
)
def test_the_worst_case_agrees_with_plain_enumeration(name, n, params, size, kind, values):
    options, rules = CLASSES[kind]
    report = ratio(name, n, params=params, exhaustive=True, **options)
    metric = rules.get("metric", True)
    expected = brute.worst_on_grid(name, market_for(name, n), size, values, metric, **params)
    assert (report.ratio, report.basis, report.certified) == (expected, "exact", True)
    brute.check_witness(report, **rules)


def test_one_bad_profile_in_1296_is_found():
    """The proof covers what a search does not come across."""
    rare = [[3, 1, 2], [2, 3, 0], [1, 0, 3], [0, 2, 1]]

    @mechanism(problem="matching")
    def mostly_random(prefs, coins):
        if all(list(prefs.ranking(a)) == row for a, row in enumerate(rare)):
            return [(0, 2), (1, 3)]
        return coins.choice([[(0, 1), (2, 3)], [(0, 2), (1, 3)], [(0, 3), (1, 2)]])

    report = ratio(mostly_random, 4, exhaustive=True)
    assert [list(row) for row in report.answer.witness.profile.rankings] == rare
    assert report.ratio == 2 > ratio(mostly_random, 4, samples=3).ratio == Fraction(3, 2)


def test_a_search_is_a_labelled_lower_bound_that_its_seed_repeats():
    first, again = (ratio("rsd", 6, samples=10, seed=3) for _ in range(2))
    assert (first.basis, first.exact, first.exit_code) == ("search", False, 0)
    assert str(first).startswith("ratio at least ")
    assert first.to_json()["witness"] == again.to_json()["witness"]
    brute.check_witness(first)


def test_a_search_on_sampled_coins_does_not_pass_for_the_worst_case(monkeypatch):
    for module in measure, worst:
        monkeypatch.setattr(module, "default_samples", lambda agents: 100)

    @mechanism(problem="matching")
    def many_coins(prefs, coins):
        order = coins.shuffle(range(30))
        return [(0, 1 + order[0] % 9)]

    text = str(ratio(many_coins, 10, samples=1, size=1))
    assert text.startswith("ratio at least about ")
    assert "--exhaustive" not in text


def test_the_witness_of_an_order_on_edges_follows_that_order():
    report = ratio("edge-greedy", 3, k=1, size=3, exhaustive=True)
    weights = [report.answer.witness.weights[a][b] for a, b in report.answer.edge_order]
    assert (report.ratio, len(weights)) == (3, 9)
    assert weights == sorted(weights, reverse=True)
    assert ratio("bipartite-greedy", 3, k=1, size=3, exhaustive=True).ratio == 7


def test_an_unbounded_ratio_is_reported_as_such():
    report = ratio("sd", 4, weights="any")
    document = report.to_json()
    assert (report.ratio, document["ratio"], report.basis) == (math.inf, "inf", "exact")
    assert document["witness"]["expected_welfare"] == "0"
    assert str(report).startswith("ratio unbounded")
    brute.check_witness(report, metric=False)


def test_a_stated_lottery_counts_like_coins():
    @mechanism(problem="matching")
    def uniform(prefs, coins):
        ways = [[(0, 1), (2, 3)], [(0, 2), (1, 3)], [(0, 3), (1, 2)]]
        return Lottery((Fraction(1, 3), way) for way in ways)

    assert ratio(uniform, 4, exhaustive=True).ratio == ratio("random", 4, exhaustive=True).ratio


def test_stated_ties_bind_the_weights():
    strict = {"ann": ["x", "y"], "bo": ["x", "y"]}
    assert ratio("house-sd", instance=strict).ratio == 3
    assert ratio("house-sd", instance={"ann": ["x", "y"], "bo": [["x", "y"]]}).ratio == 1


def test_pairs_left_off_a_list_weigh_nothing():
    short = {"a": ["b"], "b": ["a", "c"], "c": ["b", "d"], "d": ["c"]}
    report = ratio("greedy", instance=short, incomplete=True, weights="any")
    weights = report.answer.witness.weights
    assert (report.ratio, report.bound) == (1, None)
    assert weights[0][2] == weights[0][3] == weights[1][3] == 0


@pytest.mark.parametrize("margin", [1, 0, -1])
def test_a_gain_too_small_for_floats_is_decided_exactly(margin):
    adversary, huge = Adversary(goal_of(market_of("matching", 3)), WeightClass()), 10**30
    weights = adversary.beat([huge + margin, -huge, -huge])
    assert (weights is not None) == (margin > 0)
    assert weights is None or weights[0] == weights[1] + weights[2] > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 4, "weights": "metrc"}, "did you mean 'metric'"),
        ({"n": 4, "beta": 0.5}, "from 1 to 1,000,000"),
        ({"n": 4, "beta": math.nan}, "not nan"),
        ({"n": 4, "beta": "wide"}, "not wide"),
        ({"n": 4, "ignore_weights": True}, "add --instance"),
        ({"n": 17, "exhaustive": True}, "at most 16 agents"),
        ({"n": 41}, "at most 800 pairs"),
        ({"n": 12, "best": True}, "at most 5,000 outcomes"),
        ({}, "say how many agents"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        ratio("rsd", **options)
