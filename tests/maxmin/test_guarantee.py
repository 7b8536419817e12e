from fractions import Fraction
from itertools import pairwise, permutations

import pytest

from mechaudit.maxmin.adversary import worst_arrivals
from mechaudit.maxmin.families import named_graph, random_graphs
from mechaudit.maxmin.orders import (
    candidates,
    guaranteed_order,
    maximal_path_cover,
    sinks_first,
    spoiling_graph,
)
from tests.maxmin import brute


def improvable(arcs, paths):
    """The paper's definition: a merge or an unbalancing applies after at most one rotation."""
    for place, path in enumerate(paths):
        turns = range(len(path)) if path[0] in arcs[path[-1]] else [0]
        for turn in turns:
            cover = [*paths[:place], path[turn:] + path[:turn], *paths[place + 1 :]]
            for one, other in permutations(cover, 2):
                moves = other[0] in arcs[one[0]] or one[-1] in arcs[other[-1]]
                if other[0] in arcs[one[-1]] or (moves and 1 < len(one) <= len(other)):
                    return True
    return False


@pytest.mark.parametrize(
    ("arcs", "stuck", "lengths"),
    [
        ({0: {1}, 1: set()}, [(0,), (1,)], [2]),
        ({0: {1, 2}, 1: set(), 2: {3}, 3: set()}, [(0, 1), (2, 3)], [1, 3]),
        ({0: {1}, 1: set(), 2: {3}, 3: {1}}, [(0, 1), (2, 3)], [1, 3]),
        ({0: {1}, 1: {2}, 2: {0}, 3: {1}}, [(3,), (0, 1, 2)], [4]),
    ],
    ids=["merge", "unbalance starts", "unbalance ends", "rotate"],
)
def test_each_operation_is_used(arcs, stuck, lengths):
    assert improvable(arcs, stuck)
    assert list(map(len, maximal_path_cover(arcs))) == lengths


def test_covers_are_maximal():
    sparse = [named_graph(f"random:40,2,{seed}") for seed in range(100)]
    for graph in [*random_graphs(1000, range(3, 14)), *sparse]:
        arcs = spoiling_graph(graph)
        paths = maximal_path_cover(arcs)
        assert sorted(item for path in paths for item in path) == list(range(graph.n))
        assert all(after in arcs[item] for path in paths for item, after in pairwise(path))
        assert not improvable(arcs, paths)


@pytest.mark.nightly_cases("7", "8", "9")
@pytest.mark.parametrize("n", range(5, 10))
def test_the_four_lemmas_hold_against_the_exact_adversary(n):
    met_exactly = set()
    for graph in random_graphs(500, [n], seed=n):
        for candidate in candidates(graph):
            attack = worst_arrivals(graph, candidate.pi)
            assert sorted(candidate.pi) == list(range(n))
            assert attack.at_least >= candidate.bound
            met_exactly |= {candidate.lemma} if attack.matched == candidate.guarantee else set()
        assert guaranteed_order(graph).bound >= Fraction(22, 43) * n
    assert {"2.5", "2.7"} <= met_exactly


def test_lemma_2_7_sells_its_whole_prefix_and_a_wrong_order_does_not():
    wrong = 0
    for graph in random_graphs(400, [5, 6, 7]):
        third = candidates(graph)[2]
        prefix = third.pi[: third.guarantee]
        for items, is_right in (prefix, True), (prefix[::-1], False):
            all_sold = worst_arrivals(graph.restricted(items)[0], range(len(items))).matched
            assert all_sold == len(items) or not is_right
            wrong += all_sold < len(items)
    assert wrong > 100


def test_the_lemmas_hold_without_a_perfect_matching():
    for graph in brute.any_graphs(400, range(2, 10)):
        assert guaranteed_order(graph).bound >= Fraction(22, 43) * graph.n
        for candidate in candidates(graph):
            assert worst_arrivals(graph, candidate.pi).at_least >= candidate.bound


def test_a_unique_perfect_matching_is_reached_with_sinks_first():
    graph = named_graph("iterative:3")
    pi = sinks_first(graph)
    assert worst_arrivals(graph, pi).matched == 8
    assert worst_arrivals(graph, pi[::-1]).matched == 4
    assert sinks_first(named_graph("cycle:3")) is None
