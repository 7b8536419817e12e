"""The enumerator against cases worked by hand, and its definitions against their long forms."""

import ast
import itertools
import random
from fractions import Fraction
from pathlib import Path

import pytest

from mechaudit import Lottery
from tests.soundness import definitions, enumerator, families
from tests.soundness.definitions import Numbers, Reports, Setting, bundle, pays_by_ranking
from tests.soundness.enumerator import Enumeration, Grid, Subject
from tests.soundness.questions import RARE

TRIO = Setting("matching", 3)
# Agent 0 is the only one asked below, so each of its lies shows on 4 profiles of the others.
EITHER_WAY = {(0, (1, 2), (2, 1)), (0, (2, 1), (1, 2))}


def lies(function, setting=TRIO, notion="universal", **pinned):
    found = Enumeration(Subject(function, setting), **pinned).manipulations(notion)
    return {(agent, profile[agent], lie) for profile, agent, lie in found}


def best(prefs, coins):
    return [(0, prefs.ranking(0)[0])]


def worst(prefs, coins):
    return [(0, prefs.ranking(0)[-1])]


@pytest.mark.parametrize("module", [definitions, enumerator])
def test_it_imports_nothing_of_the_product(module):
    nodes = ast.walk(ast.parse(Path(module.__file__).read_text(encoding="utf-8")))
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert imports
    assert not [line for line in imports if "mechaudit" in line]


@pytest.mark.parametrize(
    ("setting", "count"),
    [
        (Setting("subgraph", 4), 6**4),
        (Setting("one-sided", 2, 3), 6**2),
        (Setting("two-sided", 2, 3), 6**2 * 2**3),
        (Setting("matching", 3, incomplete=True), (1 + 2 + 2) ** 3),
        (Setting("one-sided", 2, 3, incomplete=True), (1 + 3 + 6 + 6) ** 2),
    ],
    ids=str,
)
def test_it_visits_every_profile(setting, count):
    seen = set()
    assert not lies(lambda prefs, _: seen.add(prefs.profile) or [], setting)
    assert len(seen) == count


def test_a_dictator_gains_only_if_it_is_given_its_last_choice():
    assert lies(best) == set()
    assert lies(worst) == EITHER_WAY


def test_a_fault_on_one_profile_is_found_there():
    odd = ((1, 2), (0, 2), (0, 1))

    def forgetful(prefs, coins):
        return [] if prefs.profile == odd else best(prefs, coins)

    found = Enumeration(Subject(forgetful, TRIO)).manipulations()
    assert found == [(odd, 0, (2, 1)), (odd, 1, (2, 0))]


@pytest.mark.parametrize("notion", ["universal", "expectation"])
@pytest.mark.parametrize("p", [RARE, 1e-9, 1 - RARE])
def test_a_rare_coin_is_covered(p, notion):
    def rarely(prefs, coins):
        return worst(prefs, coins) if coins.flip(p) == (p < 0.5) else []

    assert lies(rarely, notion=notion) == EITHER_WAY


def test_a_coin_of_probability_zero_never_falls():
    assert not lies(lambda prefs, coins: worst(prefs, coins) if coins.flip(0) else [])
    assert not lies(lambda prefs, coins: [] if coins.flip(1) else worst(prefs, coins))


def test_cuts_from_different_profiles_are_refined_together():
    def sliver(prefs, coins):
        return [(0, 1)] * coins.flip(Fraction(1, 3) + RARE * prefs.prefers(0, 2, 1))

    assert lies(sliver) == {(0, (1, 2), (2, 1))}
    assert lies(sliver, coins=0) == set()


@pytest.mark.parametrize("toss", range(len(families.FAIR_COINS)))
def test_the_notions_differ_when_a_report_changes_how_the_coins_are_read(toss):
    def fair(prefs, coins):
        return [(0, 1 + families.FAIR_COINS[toss * prefs.prefers(0, 1, 2)](coins))]

    assert lies(fair) == (set() if toss < 4 else EITHER_WAY)
    assert lies(fair, notion="expectation") == set()


def test_a_pinned_seed_takes_one_side_of_the_coin():
    def half(prefs, coins):
        return (worst if coins.flip() else best)(prefs, coins)

    assert lies(half, coins=0) == set()  # 0.84...
    assert lies(half, coins=1) == EITHER_WAY  # 0.13...


@pytest.mark.parametrize("seed", range(10))
def test_boxes_partition_the_grid_and_hold_what_their_cells_give(seed):
    subject = Subject(families.wild(random.Random(seed), TRIO), TRIO)
    runs = {profile: subject.runs(profile) for profile in TRIO.profiles()}
    grid = Grid({box for each in runs.values() for box, _ in each})
    corners = [corner[::-1] for corner in itertools.product(*reversed(grid.cuts))]
    for profile, (cell, corner) in itertools.product(runs, enumerate(corners)):
        direct = subject.run(profile, Numbers([u.as_integer_ratio() for u in corner]))
        assert [each for box, each in runs[profile] if grid.cells(box) >> cell & 1] == [direct]
        assert sum(p for p, _ in subject.lottery(profile)) == 1


def test_a_draw_from_one_item_uses_a_number():
    coins = Numbers([(9, 10), (2, 3), (1, 2), (1, 2), (0, 1), (1, 3)])
    assert (coins.choice("x"), coins.choice({8, 1, 4})) == ("x", 8)
    assert coins.shuffle("abc") == ["b", "c", "a"]
    assert not coins.flip(Fraction(1, 3))


@pytest.mark.parametrize(("shift", "pays"), [(1e-12, False), (1e-6, True), (RARE**2, True)])
def test_only_float_lotteries_have_a_tolerance(shift, pays):
    def tilted(prefs, coins):
        half = Fraction(1, 2)
        return Lottery([(half + shift, worst(prefs, coins)), (half - shift, best(prefs, coins))])

    assert lies(tilted) == (EITHER_WAY if pays else set())


def test_bundles():
    assert bundle(Setting("tour", 5), (0, 3, 1, 4, 2), 0) == {2, 3}
    assert bundle(Setting("subgraph", 4), {0, 1, 3}, 1) == {0, 3}
    assert bundle(Setting("subgraph", 4), {0, 1, 3}, 2) == set()
    assert bundle(Setting("clustering", 4), [{0, 1, 3}, {2}], 3) == {0, 1}
    assert bundle(Setting("two-sided", 2, 1, (2,)), [(0, 2), (1, 2)], 2) == {0, 1}


def test_staying_unmatched_sits_between_the_listed_and_the_rest():
    prefs = Reports(Setting("matching", 5, incomplete=True), [(2, 1)])
    pairs = itertools.product([1, 2, 3, 4, None], repeat=2)
    above = {(2, 1), (2, None), (1, None), *itertools.product([1, 2, None], [3, 4])}
    assert {pair for pair in pairs if prefs.prefers(0, *pair)} == above
    assert prefs.top(0, [0, 3, 4]) is None


@pytest.mark.parametrize("ranking", [(0, 1, 2), (2, 0), (1,), ()])
def test_top_segments_decide_what_all_values_decide(ranking):
    """Against every vector of small whole values that follows the ranking."""
    fitting = [
        values
        for values in itertools.product([-9, -1, 0, 1, 2, 9], repeat=3)
        if all((values[option] >= 0) == (option in ranking) for option in range(3))
        and all(values[x] >= values[y] for x, y in itertools.pairwise(ranking))
    ]
    for held, other in itertools.product(itertools.product([0, 1], repeat=3), repeat=2):
        gains = (definitions.utility(v, other) - definitions.utility(v, held) for v in fitting)
        assert pays_by_ranking(ranking, held, other) == any(gain > 0 for gain in gains)


def test_weights_and_tiers_override_the_ranking():
    truth = ((1, 2), (0, 2), (0, 1))
    assert lies(worst, profile=truth) == {(0, (1, 2), (2, 1))}
    assert lies(worst, profile=truth, tiers=((0, 0), (0, 1), (0, 1))) == set()
    assert lies(worst, profile=truth, weights=[[0, 1, 1], [1, 0, 1], [1, 1, 0]]) == set()
    assert lies(worst, profile=truth, weights=[[0, 2, 1], [2, 0, 1], [1, 1, 0]])


@pytest.mark.parametrize(
    "setting",
    [
        TRIO,
        Setting("matching", 4),
        Setting("two-sided", 2, 3),
        Setting("one-sided", 2, 2, incomplete=True),
        Setting("matching", 3, incomplete=True),
        Setting("two-sided", 2, 2, incomplete=True),
    ],
    ids=str,
)
def test_the_cycle_test_accepts_just_what_distinct_weights_induce(setting):
    edges, induced = definitions.edges(setting), set()
    zeros = range(len(edges) + 1) if setting.incomplete else [0]
    for order, zero in itertools.product(itertools.permutations(edges), zeros):
        weights = [[0] * len(setting.agents) for _ in setting.agents]
        for place, (a, b) in enumerate(order):
            weights[a][b] = weights[b][a] = place - zero + 0.5
        induced.add(definitions.induced(setting, weights))
    assert induced == {each for each in setting.profiles() if definitions.is_honest(setting, each)}


def test_chasing_first_choices_is_manipulable_only_on_a_cycle():
    setting = Setting("matching", 4)
    found = Enumeration(Subject(families.chasing(random.Random(0), setting), setting))
    assert found.manipulations(opponents="any")
    assert not found.manipulations(opponents="honest")
