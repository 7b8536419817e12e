"""The six problems: their feasible sets and their words."""

import pickle

import pytest

from mechaudit.model.phrases import some
from mechaudit.model.problems import market_of
from tests.problems import all_outcomes

# The counts are an involution number, 2^n, a Bell number, (n - 1)!/2, and sums by hand.
COUNTED = [
    (market_of("matching", 6), 76),
    (market_of("subgraph", 5), 32),
    (market_of("clustering", 6), 203),
    (market_of("tour", 6), 60),
    (market_of("one-sided", 3, 3), 1 + 9 + 18 + 6),
    (market_of("two-sided", 3, 2, (2, 1)), 1 + 6 + 9 + 3),
]


@pytest.mark.parametrize(("market", "count"), COUNTED)
def test_every_valid_outcome_is_listed_once(market, count):
    bundles = [market.read(each)[1] for each in all_outcomes(market)]
    # A set of one and the empty set give everyone the same bundle.
    alike = market.n if market.problem == "subgraph" else 0
    assert (len(bundles), len(set(bundles))) == (count, count - alike)


@pytest.mark.parametrize("market", [market for market, _ in COUNTED])
def test_sizes_counts_and_edges_agree_with_the_outcomes(market):
    kind = market.kind
    for size in kind.sizes(market):
        listed = list(kind.outcomes(market, size))
        assert {kind.size_of(each) for each in listed} == {size}
        assert market.capacities or len(listed) == kind.count(market, size)
        masks = [0] * market.size
        for a, b in kind.edges(listed[-1], market):
            masks[a] |= 1 << b
            masks[b] |= 1 << a
        assert tuple(masks) == market.read(listed[-1])[1]


@pytest.mark.parametrize(
    ("problem", "outcome", "line", "brief", "rows"),
    [
        ("matching", ((0, 1), (2, 3)), "(a, b) (c, d)", "a-b, c-d", ["a - b", "c - d"]),
        ("matching", (), "no pairs", "", []),
        ("subgraph", (0, 2), "{a, c}", "a, c", ["{a, c}"]),
        ("clustering", ((0, 1, 2), (3,)), "{a, b, c} {d}", "{a, b, c} {d}", ["a, b, c", "d"]),
        ("tour", (0, 2, 1), "a - c - b - a", "a - c - b", ["a - c - b - a"]),
    ],
)
def test_an_outcome_in_words(problem, outcome, line, brief, rows):
    kind = market_of(problem, 4).kind
    assert kind.describe(outcome, "abcd", 9) == line
    assert kind.brief(outcome, "abcd", 9, some) == brief
    assert kind.rows(outcome, "abcd") == rows


@pytest.mark.parametrize("market", [market for market, _ in COUNTED])
def test_a_market_survives_pickling(market):
    again = pickle.loads(pickle.dumps(market))
    assert again == market
    assert again.kind is market.kind


@pytest.mark.parametrize("market", [market for market, _ in COUNTED])
def test_a_built_in_problem_is_the_same_object_after_a_journey(market):
    assert pickle.loads(pickle.dumps(market.kind)) is market.kind
