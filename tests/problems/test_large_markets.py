"""A large market gives the bundles and faults of a small one, without all its masks."""

import pickle
import tracemalloc

import numpy as np
import pytest

from mechaudit.model import problems
from mechaudit.model.errors import InvalidOutcomeError
from mechaudit.model.problems import market_of
from tests.problems import all_outcomes

MARKETS = [
    ("matching", 5, 0, ()),
    ("subgraph", 4, 0, ()),
    ("clustering", 4, 0, ()),
    ("tour", 5, 0, ()),
    ("two-sided", 3, 2, (2, 1)),
]


@pytest.mark.parametrize("shape", MARKETS)
def test_sparse_masks_read_and_compare_like_the_tuple(shape, monkeypatch):
    market = market_of(*shape)
    outcomes = all_outcomes(market)
    dense = [market.read(each)[1] for each in outcomes]
    monkeypatch.setattr(problems, "MOST_DENSE", 0)
    sparse = [market.read(each[::-1])[1] for each in outcomes]
    assert [tuple(each) for each in sparse] == dense == sparse
    assert [(each[-1], each[1:]) for each in sparse] == [(each[-1], each[1:]) for each in dense]
    assert len({*sparse, *(market.read(each)[1] for each in outcomes)}) == len(set(dense))
    assert pickle.loads(pickle.dumps(sparse)) == sparse


@pytest.mark.parametrize(
    ("pairs", "fault"),
    [
        ([(0, -1)], "-1 is not an agent"),
        ([(0, 4000)], "4000 is not an agent"),
        ([("ann", 2000)], "'ann' is not an agent"),
        ([(0.0, 2000)], "outcome is"),
        ([(0, 2000, 2001)], "outcome is"),
        ([(0, 2000), (1, 2000)], "capacity of 1"),
    ],
)
def test_faults_are_found_in_a_large_market(pairs, fault):
    with pytest.raises(InvalidOutcomeError, match=fault):
        market_of("one-sided", 2000, 2000).read(pairs)


def test_numpy_agents_do_not_overflow_a_mask():
    assert market_of("one-sided", 2000, 2000).read(np.array([[0, 3999]]))[1][0] == 1 << 3999


def test_memory_grows_with_the_outcome():
    n = 20_000
    market, pairs = market_of("one-sided", n, n), [(a, n + a) for a in range(n)]
    tracemalloc.start()
    masks = market.read(pairs)[1]
    assert masks[7] == 1 << n + 7
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * n
