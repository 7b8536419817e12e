import random
from itertools import permutations

import networkx as nx
import pytest

from mechaudit.maxmin import adversary
from mechaudit.maxmin.adversary import spoil_by_program, worst_arrivals
from mechaudit.maxmin.families import all_graphs, is_stable, matchings, named_graph, random_graphs
from mechaudit.maxmin.graph import Graph, greedy_matching, posted_prices
from mechaudit.maxmin.orders import random_order
from mechaudit.model.clock import Clock
from tests.maxmin import brute


def assert_is_the_worst(graph, pi):
    attack = worst_arrivals(graph, pi)
    assert sorted(attack.sigma) == list(range(len(graph.buyers)))
    assert attack.exact
    assert attack.matched == brute.sales(graph, pi, attack.sigma) == brute.worst(graph, pi)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_equals_brute_force_on_every_small_graph_and_order(n):
    for graph in all_graphs(n, matched=False):
        for pi in permutations(range(n)):
            assert_is_the_worst(graph, pi)


@pytest.mark.parametrize(("n", "count"), [(4, 200), (5, 150), (6, 80), (7, 40)])
def test_equals_brute_force_on_random_graphs(n, count):
    for seed, graph in enumerate(random_graphs(count, [n], seed=n)):
        assert_is_the_worst(graph, random_order(graph, seed))


def test_equals_brute_force_with_unequal_sides():
    for seed, graph in enumerate(brute.any_graphs(200, range(1, 7))):
        assert_is_the_worst(graph, random_order(graph, seed))


@pytest.mark.nightly
def test_the_program_alone_agrees_with_the_subset_search():
    for graph in [*brute.any_graphs(40, range(3, 9)), *random_graphs(20, range(10, 20))]:
        unsold, most = spoil_by_program(graph, Clock())
        sold = worst_arrivals(graph, range(len(graph.items))).matched
        assert len(unsold) == most == len(graph.items) - sold


def test_the_program_takes_over_when_the_subset_search_runs_long(monkeypatch):
    graphs = [named_graph(f"random:30,3,{seed}") for seed in range(4)]
    expected = [worst_arrivals(graph, range(30)).matched for graph in graphs]
    monkeypatch.setattr(adversary, "_SUBSET_STEPS", 5)
    monkeypatch.setattr(adversary, "_spoil_by_search", lambda *_: {})
    attacks = [worst_arrivals(graph, range(30)) for graph in graphs]
    assert [(each.matched, each.exact) for each in attacks] == [(x, True) for x in expected]


@pytest.mark.nightly
def test_the_heuristic_brackets_the_truth_and_mostly_finds_it():
    hits = 0
    for graph in [*random_graphs(30, range(8, 20)), *brute.any_graphs(30, range(3, 12))]:
        pi = random_order(graph, 1)
        rough, truth = worst_arrivals(graph, pi, "heuristic"), worst_arrivals(graph, pi).matched
        assert rough.at_least <= truth <= rough.matched == brute.sales(graph, pi, rough.sigma)
        hits += rough.matched == truth
    assert hits >= 57


def test_past_the_limits_the_result_is_not_called_exact():
    graph = named_graph("random:80,5")
    attack = worst_arrivals(graph, range(80))
    assert not attack.exact
    assert attack == worst_arrivals(graph, range(80))


def test_the_limits_apply_to_each_connected_part():
    attack = worst_arrivals(named_graph("blocks:1,200"), range(600))
    assert (attack.matched, attack.exact) == (400, True)


def test_a_stopped_search_is_not_called_exact():
    graph = named_graph("random:60,6")
    assert not worst_arrivals(graph, range(60), "exact", clock=Clock(0)).exact
    assert spoil_by_program(graph, Clock(0))[1] == 60


def test_greedy_is_the_only_stable_matching():
    rng = random.Random(0)
    for graph in brute.any_graphs(200, range(1, 6)):
        pi = rng.sample(range(len(graph.items)), len(graph.items))
        sigma = rng.sample(range(len(graph.buyers)), len(graph.buyers))
        stable = [each for each in matchings(graph) if is_stable(graph, each, pi, sigma)]
        assert stable == [greedy_matching(graph, pi, sigma)]


def test_buyers_who_face_the_prices_play_the_greedy_matching():
    for graph in random_graphs(30, [6]):
        pi, sigma = random_order(graph, 1), random_order(graph, 2)
        shelf, sold = posted_prices(pi), {}
        for buyer in sigma:
            gains = {item: (item in graph.wants[buyer]) - price for item, price in shelf.items()}
            assert 0 not in gains.values()
            if gains[item := max(gains, key=gains.get)] > 0:
                sold[item] = buyer
                del shelf[item]
        assert sold == greedy_matching(graph, pi, sigma)


def test_maximum_matchings_agree_with_networkx():
    for graph in brute.any_graphs(100, range(1, 12)):
        edges = [(~buyer, item) for buyer, row in enumerate(graph.wants) for item in row]
        assert graph.n == len(nx.max_weight_matching(nx.Graph(edges)))
        assert len(set(graph.partner.values())) == graph.n
        assert all(item in graph.wants[buyer] for item, buyer in graph.partner.items())


def test_a_long_augmenting_path_does_not_recurse():
    assert Graph.from_wants([*([i, i + 1] for i in range(4999)), [0]]).n == 5000
