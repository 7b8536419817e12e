"""`inspect` and `check` against brute force, on generated markets with mixed constraints."""

import itertools
import random
from collections import Counter
from fractions import Fraction

import pytest

import mechaudit
from mechaudit.api.inspect import Judged
from tests.soundness.agreement import SEED
from tests.soundness.constraint_definitions import FLAWS, Rules, World, subsets

NIGHTLY = pytest.mark.nightly


def some_rules(rng, n, m, quota=1):
    """Each kind of constraint is present about half of the time."""
    left, right = list("abcdefg"[:n]), list("wxyz"[:m])
    while True:
        seats = {b: rng.randint(1, 3) for b in right}
        shuffled = rng.sample(right, m)
        parts = {"G": shuffled[:2], "H": shuffled[2:]}
        groups = {g: {"members": x, "capacity": rng.randint(1, 3)} for g, x in parts.items() if x}
        stock = [b for b in right for _ in range(seats[b])]
        types = {a: rng.choice("pq") for a in rng.sample(left, n - 1)}
        kinds = sorted(set(types.values()))
        reserves = {b: dict(Counter(rng.choices(kinds, k=rng.randint(1, seats[b])))) for b in right}
        terms = {
            "groups": groups,
            "minimums": {b: rng.randint(2, seats[b]) for b in right if seats[b] > 1},
            "fixed": {rng.choice(left): rng.choice(right)},
            "owns": dict(zip(rng.sample(left, n), rng.sample(stock, len(stock)), strict=False)),
            "reserves": reserves,
        }
        terms = {key: value for key, value in terms.items() if value and rng.random() < 0.5}
        rules = Rules(left, right, quota, capacities=seats, types=types, **terms)
        if rules.outcomes:
            return rules


def some_list(rng, options, ties):
    tiers = []
    for option in rng.sample(options, len(options) - (rng.random() < 0.3)):
        if tiers and rng.random() < ties:
            tiers[-1].append(option)
        else:
            tiers.append([option])
    return tiers


def some_lists(rng, rules, two_sided, ties):
    lists = {a: some_list(rng, rules.right, ties) for a in rules.left}
    if rng.random() < 0.3:
        lists[rules.left[1]] = lists[rules.left[0]]
    return lists | {b: some_list(rng, rules.left, ties) for b in rules.right if two_sided}


def instance_of(rules, lists):
    left, right = ({x: lists[x] for x in side if x in lists} for side in (rules.left, rules.right))
    document = {"left": left, "right": right or rules.right, **rules.terms}
    return mechaudit.read_instance(document, incomplete=True)


def applies(name, rules, two_sided):
    if name == "core":
        return bool(rules.owns) and rules.quota == 1
    return two_sided or name not in ("stable", "mutual-first")


def pairs_of(faults):
    return {fault.agents for fault in faults}


@pytest.mark.parametrize("count", [30, pytest.param(400, marks=NIGHTLY)])
def test_inspect(count):
    seen = Counter()
    for number in range(count):
        rng = random.Random(f"{SEED} inspect {number}")
        rules = some_rules(rng, *rng.choice([(4, 3), (5, 2), (3, 3, 2)]))
        two_sided = rng.random() < 0.6
        lists = some_lists(rng, rules, two_sided, rng.choice([0, 0.3]))
        world, instance = World(rules, lists, rules.left), instance_of(rules, lists)
        names = ["stable", "non-wasteful", "efficient", "individually-rational", "core"]
        names = [name for name in names if applies(name, rules, two_sided)]
        outcome = rng.choice(rules.allocations)
        found = mechaudit.inspect(instance, sorted(outcome), quota=rules.quota)
        assert found.holds["feasible"] == rules.feasible(outcome), number
        outcome = rng.choice(rules.outcomes)
        while True:  # Improve it step by step, so that the last outcome is efficient.
            found = mechaudit.inspect(instance, sorted(outcome), property=names, quota=rules.quota)
            expected = {name: not FLAWS[name](world, outcome) for name in names}
            assert found.holds == {"feasible": True, **expected}, (number, outcome)
            assert pairs_of(found.wasted_seats) == world.wasted(outcome)
            assert {x.agents[0] for x in found.worse_off} == world.worse_off(outcome)
            assert not two_sided or pairs_of(found.blocking_pairs) == world.blocking(outcome)
            better = world.improvements(outcome)
            for swap in found.improving_swaps:
                assert any(rival - outcome == set(swap.pairs) for rival in better)
            seen.update(expected.items())
            if not better:
                break
            outcome = rng.choice(better)
    assert len(seen) == 10, seen


@pytest.mark.parametrize("count", [30, pytest.param(600, marks=NIGHTLY)])
def test_obstacles(count):
    seen = set()
    for number in range(count):
        rng = random.Random(f"{SEED} obstacles {number}")
        rules = some_rules(rng, 4, 3)
        lists = some_lists(rng, rules, True, 0.2)
        world, outcome = World(rules, lists, rules.left), rng.choice(rules.outcomes)
        judged = Judged(instance_of(rules, lists), "two-sided")
        names = judged.instance.names
        situation = judged.situation(tuple(map(names.index, pair)) for pair in outcome)
        for a in judged.market.left:
            for b in situation.wanted(a):
                reason = situation.obstacle(a, b).reason
                assert reason == world.obstacle(outcome, names[a], names[b]), number
                seen.add(reason)
    assert len(seen) == 6


def rule_of(choose, rules, two_sided):
    """A mechanism that gives an even chance of `choose(prefs)`, which are outcomes by name."""
    number = (rules.left + rules.right).index

    def rule(prefs, coins):
        chosen = [[tuple(map(number, pair)) for pair in sorted(each)] for each in choose(prefs)]
        if len(chosen) == 1:
            return chosen[0]
        return mechaudit.Lottery([(Fraction(1, len(chosen)), each) for each in chosen])

    return mechaudit.mechanism(problem="two-sided" if two_sided else "one-sided")(rule)


def fails(name, world, outcomes):
    if name == "efficient" and len(set(outcomes)) > 1:
        return world.is_dominated(outcomes)
    return any(FLAWS[name](world, each) for each in outcomes)


@pytest.mark.parametrize("count", [6, pytest.param(50, marks=NIGHTLY)])
@pytest.mark.parametrize("name", FLAWS)
def test_one_instance(name, count):
    """Outcomes and lotteries, with ties and quotas, and with either side counting."""
    seen = Counter()
    for number in range(count):
        rng = random.Random(f"{SEED} instance {name} {number}")
        while True:
            rules = some_rules(rng, *rng.choice([(4, 3), (4, 2), (3, 2, 2), (3, 3)]))
            if applies(name, rules, two_sided := rng.random() < 0.7):
                break
        lists = some_lists(rng, rules, two_sided, rng.choice([0, 0.3]))
        counted = rng.choice([rules.left, list(lists)])
        world, instance = World(rules, lists, counted), instance_of(rules, lists)
        good = [each for each in rules.outcomes if not FLAWS[name](world, each)] or rules.outcomes
        draws = [rng.choices(rules.outcomes), rng.choices(good)]
        if name not in ("envy-free", "equal-treatment"):
            draws += [rng.choices(good, k=2), [*draws[0], *draws[1]]]
        for outcomes in draws:
            if name == "efficient" and len(outcomes) > len(set(outcomes)):
                continue
            rule = rule_of(lambda _, chosen=outcomes: chosen, rules, two_sided)
            options = {"agents": counted, "quota": rules.quota, "exhaustive": True}
            report = mechaudit.check(rule, instance=instance, property=name, **options)
            expected = "violated" if fails(name, world, outcomes) else "proved"
            assert report.verdict == expected, (number, outcomes)
            seen[expected] += 1
    assert seen["proved"], seen
    assert seen["violated"], seen


def every_list(options):
    orders = (x for some in subsets(options, len(options)) for x in itertools.permutations(some))
    return [[[option] for option in order] for order in orders]


def compare_over_all_profiles(rng, name, domain):
    """A rule that reads few answers, and picks what is flawed on the fewest profiles with them."""
    rules = some_rules(rng, 3, 2)
    two_sided = rng.random() < 0.7
    if not applies(name, rules, two_sided):
        return None
    lists = some_lists(rng, rules, two_sided, 0)
    profiles = itertools.product(
        every_list(rules.right) + [[rules.right]] * (domain == "weak"), repeat=3
    )
    worlds = [
        World(rules, lists | dict(zip(rules.left, each, strict=True)), rules.left)
        for each in profiles
    ]
    depths = [rng.choice([1, 2, 2, 2]) for _ in rules.left]
    by_answers = {}
    for world in worlds:
        answers = (world.lists[a][:depth] for a, depth in zip(rules.left, depths, strict=True))
        by_answers.setdefault(tuple(tuple(map(frozenset, x)) for x in answers), []).append(world)
    table = {}
    for answers, alike in by_answers.items():
        shuffled = rng.sample(rules.outcomes, len(rules.outcomes))
        good = (x for x in shuffled if not any(FLAWS[name](world, x) for world in alike))
        table[answers] = next(good, shuffled[0])
    if rng.random() < 0.4:
        table[rng.choice(list(table))] = rng.choice(rules.outcomes)
    flawed = any(FLAWS[name](x, table[key]) for key, alike in by_answers.items() for x in alike)
    names = rules.left + rules.right

    def choose(prefs):
        tops = (
            prefs.tiers(a) if depth > 1 else [prefs.best(a, prefs.right)]
            for a, depth in enumerate(depths)
        )
        named = ([frozenset(names[b] for b in tier) for tier in top if tier] for top in tops)
        return [table[tuple(map(tuple, named))]]

    options = {"vary": "left", "incomplete": True, "exhaustive": True, "property": name}
    rule = rule_of(choose, rules, two_sided)
    report = mechaudit.check(rule, instance=instance_of(rules, lists), domain=domain, **options)
    assert report.verdict == ("violated" if flawed else "proved")
    return report.verdict


@pytest.mark.parametrize("count", [1, pytest.param(20, marks=NIGHTLY)])
@pytest.mark.parametrize("name", FLAWS)
def test_all_profiles(name, count):
    rngs = (random.Random(f"{SEED} profiles {name} {number}") for number in itertools.count())
    verdicts = filter(
        None, (compare_over_all_profiles(rng, name, rng.choice(["strict", "weak"])) for rng in rngs)
    )
    assert len(set(itertools.islice(verdicts, count))) >= 1 + (count > 3)
