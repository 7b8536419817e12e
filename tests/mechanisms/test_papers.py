"""Each mechanism of the papers has exactly the distribution of its pseudocode."""

import random
from fractions import Fraction
from itertools import combinations, permutations

import pytest

from mechaudit.mechanisms.bipartite import heaviest_by_scanning, heaviest_by_walking
from mechaudit.model.profile import Profile
from tests.mechanisms import pseudocode as paper
from tests.mechanisms.helpers import (
    as_sets,
    distribution,
    edges_of,
    executions,
    induced_profile,
    market_for,
    outcome,
    random_profile,
    shuffled,
    tour_edges,
)


def uniform(outcomes):
    return paper.mixed((1, list(outcomes)))


def members(matchings):
    return [frozenset().union(*matching) for matching in matchings]


def house_rsd(lists, side, k):
    starts = paper.dictatorships(lists, range(side), range(side, 2 * side), k)
    return uniform(each for pairs in starts for each in paper.completions(pairs, side))


def greedy_random_mix(lists):
    return paper.mixed(
        (Fraction(3, 7), [as_sets(paper.greedy(lists, 3))]),
        (Fraction(4, 7), paper.random_matchings(range(6), 3)),
    )


def tour_from_greedy(lists):
    return uniform(map(paper.cycle, paper.paths_through(lists, paper.greedy(lists, 3))))


def clusters(*sizes):
    cuts = [sum(sizes[:place]) for place in range(len(sizes))]
    return uniform(
        as_sets(order[cut : cut + size] for cut, size in zip(cuts, sizes, strict=True))
        for order in permutations(range(sum(sizes)))
    )


HALF, THREE_QUARTERS = Fraction(1, 2), Fraction(3, 4)
DISTRIBUTIONS = [
    ("rsd", 7, {}, lambda lists: uniform(paper.dictatorships(lists, range(7), range(7), 3))),
    ("rsd", 6, {"k": 2}, lambda lists: uniform(paper.dictatorships(lists, range(6), range(6), 2))),
    ("random", 5, {}, lambda lists: uniform(paper.random_matchings(range(5), 2))),
    ("random", 6, {"k": 2}, lambda lists: uniform(paper.random_matchings(range(6), 2))),
    ("greedy-random-mix", 6, {}, greedy_random_mix),
    ("greedy-then-random", 6, {}, paper.greedy_then_random),
    ("greedy-then-random", 12, {}, paper.greedy_then_random),
    ("hybrid-densest", 8, {"k": 4}, lambda lists: paper.hybrid(lists, set(range(8)), 4)),
    ("hybrid-densest", 6, {"k": 4}, lambda _: uniform(map(frozenset, combinations(range(6), 4)))),
    ("random-densest", 6, {"k": 3}, lambda _: uniform(map(frozenset, combinations(range(6), 3)))),
    (
        "rsd-densest",
        6,
        {"k": 4},
        lambda lists: uniform(members(paper.dictatorships(lists, range(6), range(6), 2))),
    ),
    ("random-clusters", 6, {"k": 3}, lambda lists: clusters(2, 2, 2)),
    ("random-clusters", 5, {"k": 2}, lambda lists: clusters(3, 2)),
    ("serial-tour", 6, {}, lambda lists: uniform(paper.serial_tours(lists))),
    ("stitched-tour", 6, {}, paper.stitched_tour),
    ("tour-from-matching", 6, {}, tour_from_greedy),
    ("house-random", 4, {}, lambda lists: house_rsd(lists, 4, 0)),
    ("house-rsd", 4, {}, lambda lists: house_rsd(lists, 4, 4)),
    ("house-rsd", 4, {"alpha": HALF}, lambda lists: house_rsd(lists, 4, 2)),
    ("house-rsd", 3, {"alpha": 1 / 3}, lambda lists: house_rsd(lists, 3, 1)),
    ("bipartite-mix", 4, {"alpha": HALF}, lambda lists: paper.bipartite_mix(lists, 4, HALF)),
    ("bipartite-mix", 4, {}, lambda lists: paper.bipartite_mix(lists, 4, THREE_QUARTERS)),
    ("bipartite-mix", 8, {"alpha": 1}, lambda lists: paper.bipartite_mix(lists, 8, THREE_QUARTERS)),
    ("bipartite-walk", 4, {}, lambda lists: uniform(paper.bipartite_walks(lists, 4, 2))),
]


@pytest.mark.nightly_cases("hybrid-densest-8-params7-<lambda>")
@pytest.mark.parametrize(("name", "n", "params", "expected"), DISTRIBUTIONS)
def test_distribution_is_that_of_the_pseudocode(name, n, params, expected):
    for seed in range(3):
        profile = random_profile(market_for(name, n), seed)
        assert distribution(name, profile, **params) == expected(profile.rankings)


@pytest.mark.parametrize("n", range(3, 12))
def test_greedy_rules_follow_first_choices_from_the_first_free_agent(n):
    for seed in range(20):
        order = shuffled(random.Random(seed), range(n))
        profile = random_profile(market_for("greedy", n), seed)
        pairs = paper.greedy(profile.rankings, n // 2, order)
        assert list(outcome("greedy", profile, priority=order)) == pairs
        assert list(outcome("greedy", profile, priority=order, k=1)) == pairs[:1]
        profile = random_profile(market_for("greedy-tour", n), seed)
        tour = outcome("greedy-tour", profile, priority=order)
        assert tour_edges(tour) == paper.greedy_tour(profile.rankings, order)
        profile = random_profile(market_for("bipartite-greedy", n), seed)
        pairs = paper.greedy(profile.rankings, n - 1)
        assert as_sets(outcome("bipartite-greedy", profile, k=n - 1)) == as_sets(pairs)


@pytest.mark.parametrize("seed", range(10))
def test_groups_are_made_of_the_greedy_pairs(seed):
    profile = random_profile(market_for("greedy-densest", 10), seed)
    agents = [agent for pair in paper.greedy(profile.rankings, 5) for agent in pair]
    for name in ("greedy-densest", "densest-from-matching"):
        assert set(outcome(name, profile, k=4)) == set(agents[:4])
        assert set(outcome(name, profile, k=5)) == {*agents[:4], min(agents[4:])}
    assert set(outcome("greedy-densest", profile, k=4, beta=1.5)) == set(agents[:6])
    profile = random_profile(market_for("greedy-clusters", 10), seed)
    for name in ("greedy-clusters", "clusters-from-matching"):
        halves = [[*agents[:4], min(agents[8:])], [*agents[4:8], max(agents[8:])]]
        assert as_sets(outcome(name, profile, k=2)) == as_sets(halves)


@pytest.mark.parametrize(("side", "root"), [(4, HALF), (4, THREE_QUARTERS), (3, Fraction(1))])
def test_edge_mix_has_the_distribution_of_its_pseudocode(side, root):
    market = market_for("edge-mix", side)
    for seed in range(3):
        edges = shuffled(random.Random(seed), edges_of(market))
        found = distribution("edge-mix", induced_profile(market, edges), alpha=1 - root**2)
        assert found == paper.edge_mix(edges, side, root)


@pytest.mark.parametrize("side", [5, 40])
def test_edge_greedy_takes_the_heaviest_edges_in_small_and_large_markets(side):
    market = market_for("edge-greedy", side)
    edges = shuffled(random.Random(side), edges_of(market))
    for k in (2, side):
        pairs = outcome("edge-greedy", induced_profile(market, edges), k=k)
        assert list(pairs) == paper.heaviest(edges, k)


@pytest.mark.parametrize("seed", range(30))
def test_walking_finds_the_edges_that_scanning_does(seed):
    rng = random.Random(seed)
    n, m = rng.randint(1, 7), rng.randint(1, 7)
    seats = tuple(rng.randint(0, 3) for _ in range(m))
    prefs = random_profile(market_for("edge-greedy", n, m, capacities=seats), seed).preferences()
    for k in range(n + 1):
        assert heaviest_by_walking(prefs, k) == heaviest_by_scanning(prefs, k)


@pytest.mark.nightly_cases("hybrid-densest-8-params4-35280")
@pytest.mark.parametrize(
    ("name", "n", "params", "count"),
    [
        ("rsd", 6, {}, 6 * 5 * 4 * 3 * 2),
        ("sd", 8, {}, 7 * 5 * 3),
        ("random", 8, {}, 7 * 5 * 3),
        ("random-densest", 8, {"k": 4}, 70),
        ("hybrid-densest", 8, {"k": 4}, 8 * 7 * (6 * 5 * (1 + 4) + 6 * 5 * 4 * (1 + 3))),
        ("serial-tour", 6, {}, 720),
        ("house-rsd", 4, {"alpha": HALF}, 4 * 4 * 3 * 3 * 2),
    ],
)
def test_no_question_or_draw_is_wasted(name, n, params, count):
    assert executions(name, n, **params) == count


@pytest.mark.parametrize("name", ["greedy", "greedy-tour"])
def test_a_long_cycle_of_first_choices_is_not_asked_for_again_in_each_round(name, monkeypatch):
    n, asked, top = 200, [], Profile.top
    monkeypatch.setattr(Profile, "top", lambda *question: asked.append(1) or top(*question))
    ring = [[(a + step) % n for step in range(1, n)] for a in range(n)]
    outcome(name, Profile(market_for(name, n), ring))
    assert n <= len(asked) <= 4 * n
