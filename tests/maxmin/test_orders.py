from itertools import combinations, permutations

import pytest

from mechaudit import run_maxmin
from mechaudit.maxmin import orders
from mechaudit.maxmin.adversary import worst_arrivals
from mechaudit.maxmin.families import (
    all_graphs,
    hamiltonian_graphs,
    named_graph,
    random_graphs,
    regular_graphs,
)
from mechaudit.maxmin.graph import Graph
from mechaudit.maxmin.orders import hamiltonian_cycle, hamiltonian_order, perfect_order
from mechaudit.maxmin.seller import ORDERS, MaxminSettings, NoSuchOrderError, best_order
from mechaudit.model.clock import Clock
from tests.maxmin import brute


@pytest.mark.parametrize("count", [6, pytest.param(25, marks=pytest.mark.nightly)])
def test_the_best_order_equals_a_search_of_all_orders(count):
    hard = [graph for graph in random_graphs(600, [5, 5, 6]) if perfect_order(graph) is None]
    for graph in [*hard[:count], *brute.any_graphs(4 * count, range(2, 6))]:
        every = permutations(range(len(graph.items)))
        truth = max(worst_arrivals(graph, pi).matched for pi in every)
        best = best_order(graph)
        assert best.finished
        assert best.matched == truth == brute.worst(graph, best.pi)


@pytest.mark.parametrize(
    ("family", "matched"),
    [("cycle:3", 2), ("fano", 5), ("plane:3", 10), ("blocks:2", 5), ("blocks:3,2", 16)],
)
def test_the_papers_values(family, matched):
    assert best_order(named_graph(family)).matched == matched


def test_a_stopped_search_does_not_claim_the_best():
    graph = named_graph("plane:3")
    best = best_order(graph, Clock(0))
    assert not best.finished
    assert best.matched == worst_arrivals(graph, best.pi).matched


@pytest.mark.parametrize(("n", "count"), [(3, 62), (4, 3325)])
def test_how_many_graphs_have_a_perfect_order(n, count):
    found = [(graph, pi) for graph in all_graphs(n) if (pi := perfect_order(graph)) is not None]
    assert len(found) == count
    assert all(brute.worst(graph, pi) == n for graph, pi in found)


def test_perfect_orders_are_decided_with_items_or_buyers_to_spare():
    kinds = set()
    for graph in brute.any_graphs(1500, range(3, 8)):
        try:
            choice = ORDERS["perfect"](graph, MaxminSettings())
        except NoSuchOrderError:
            kinds.add("none")
            assert best_order(graph).matched < graph.n
        else:
            kinds.add(choice.about)
            assert worst_arrivals(graph, choice.pi).matched == graph.n
    assert kinds == {"none", "Theorem 1.1", "by search"}


def goes_round(graph, cycle):
    """Whether a different buyer can stand between each two neighbours in the cycle."""
    between = [
        set(graph.wanted_by[item]) & set(graph.wanted_by[cycle[place - 1]])
        for place, item in enumerate(cycle)
    ]
    return sorted(cycle) == list(range(graph.n)) and Graph.from_wants(between).n == graph.n


@pytest.mark.parametrize("steps", [60, 0], ids=["rotations first", "program alone"])
def test_hamiltonian_cycles_are_found_exactly_when_there_is_one(steps, monkeypatch):
    monkeypatch.setattr(orders, "_STEPS_PER_NODE", steps)
    two_rings = Graph.from_wants([[0, 1], [0, 1, 2], [2, 3], [2, 3]])
    assert hamiltonian_cycle(two_rings) is None
    for graph in [*random_graphs(150, [4, 5]), *hamiltonian_graphs(20, [6])]:
        cycle = hamiltonian_cycle(graph)
        if cycle is None:
            assert not any(goes_round(graph, each) for each in permutations(range(graph.n)))
        else:
            assert goes_round(graph, cycle)


def test_the_hamiltonian_order_sells_five_ninths():
    for graph in hamiltonian_graphs(120, [2, 3, 5, 8, 9, 11, 11, 13]):
        pi = hamiltonian_order(hamiltonian_cycle(graph))
        assert 9 * worst_arrivals(graph, pi).at_least >= 5 * graph.n


def test_eleven_items_need_the_theorems_special_case():
    assert hamiltonian_order(tuple(range(11))) == (1, 3, 5, 7, 9, 0, 2, 4, 6, 8, 10)


def test_upgrading_follows_figure_5():
    result = run_maxmin("iterative:3", "iterative")
    assert result.details["rounds"] == [4, 4, 4, 8]
    assert result.pi == ["v8", "v4", "v6", "v2", "v7", "v3", "v5", "v1"]


def test_the_simple_orders_fall_into_their_traps():
    assert run_maxmin("degree-trap:20", "degree").matched == 22
    assert run_maxmin("degree-trap:20", "perfect").matched == 42
    assert run_maxmin("random-trap:100", "random").matched < 65
    assert run_maxmin("random-trap:100", "degree").matched == 100


def test_a_seed_fixes_the_random_order():
    first, again, other = (run_maxmin("fano", "random", seed=seed).pi for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("order", [2, 3, 4, 5, 8, 9])
def test_planes_are_projective(order):
    graph = named_graph(f"plane:{order}")
    assert graph.n == order * order + order + 1
    for side in graph.wants, graph.wanted_by:
        assert all(len(set(a) & set(b)) == 1 for a, b in combinations(side, 2))


def test_regular_families_are_regular():
    named = [named_graph(name) for name in ("thm-3.5:3,2", "thm-9.1:5", "cycle:4", "complete:3")]
    assert [(graph.n, len(graph.wants[0])) for graph in named] == [(18, 6), (9, 5), (4, 2), (3, 3)]
    for graph in [*named, *regular_graphs(12)]:
        assert len(set(map(len, graph.wants + graph.wanted_by))) == 1
