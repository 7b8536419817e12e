"""Left agents who may hold several partners."""

from itertools import combinations, product

import pytest

from mechaudit.model.errors import InvalidOutcomeError
from mechaudit.model.market import Quotas
from mechaudit.model.problems import market_of
from tests.problems import all_outcomes


def market_with(quotas, capacities):
    market = market_of("one-sided", len(quotas), len(capacities), capacities)
    return market.amended(Quotas(quotas))


def is_valid(market, pairs):
    try:
        market.read(list(pairs))
    except InvalidOutcomeError:
        return False
    return True


def test_a_bundle_holds_every_partner():
    _, masks = market_with((2, 1), (2, 1)).read([(0, 2), (0, 3), (1, 2)])
    assert masks == (0b1100, 0b0100, 0b0011, 0b0001)


@pytest.mark.parametrize(
    ("quotas", "pairs", "fault"),
    [
        ((2, 1), [(0, 2), (0, 3), (0, 4)], r"agent 0 gets more than its quota of 2 \(--quota"),
        ((2, 0), [(1, 2)], "agent 1 gets more than its quota of 0"),
        ((2, 1), [(0, 2), (0, 2)], "agent 0 gets 2 twice"),
        ((2, 1), [(0, 3), (1, 3)], "agent 3 gets more than its capacity of 1"),
        ((), [(0, 2), (0, 3)], r"agent 0 is matched twice \(--quota"),
    ],
)
def test_too_many_are_refused(quotas, pairs, fault):
    market = market_of("two-sided", 2, 3, (2, 1, 1)).amended(Quotas(quotas))
    with pytest.raises(InvalidOutcomeError, match=fault):
        market.read(pairs)


@pytest.mark.parametrize("quotas", [(2, 2), (3, 1), (0, 2, 1), (5, 1, 1), (2, 2, 2)])
@pytest.mark.parametrize("capacities", [(1, 1, 1), (3, 1), (4, 0, 2)])
def test_the_listed_outcomes_are_the_valid_ones(quotas, capacities):
    market = market_with(quotas, capacities)
    edges = list(product(market.left, market.right))
    subsets = (pairs for size in range(len(edges) + 1) for pairs in combinations(edges, size))
    valid = [pairs for pairs in subsets if is_valid(market, pairs)]
    assert sorted(all_outcomes(market)) == sorted(valid)
    assert max(market.kind.sizes(market)) == max(map(len, valid))
    for size in market.kind.sizes(market):
        assert market.kind.count(market, size) >= sum(len(pairs) == size for pairs in valid)
