"""The judges of one profile against brute force: on generated rules, the catalogue, and ties."""

import itertools
import random
from collections import Counter
from fractions import Fraction

import pytest

import mechaudit
from mechaudit.model.market import Quotas
from mechaudit.model.problems import market_of
from mechaudit.model.profile import Profile
from mechaudit.properties.flaw_search import ties_of
from mechaudit.properties.registry import property_named
from mechaudit.properties.situation import Situation
from tests.soundness import flaw_definitions as brute
from tests.soundness.agreement import SEED, Case
from tests.soundness.definitions import Setting
from tests.soundness.flaw_definitions import PROBLEMS, World, held_under, is_flawed
from tests.soundness.flaw_rules import Keeper, evenly, fails_on, in_scope, lotteries
from tests.soundness.test_catalogue import ENTRIES, built_in, sizes

SMALL = [
    Setting("matching", 3),
    Setting("matching", 3, incomplete=True),
    Setting("one-sided", 2, 3),
    Setting("one-sided", 2, 2, incomplete=True),
    Setting("one-sided", 3, 2, (2, 1)),
    Setting("one-sided", 2, 3, quotas=(2, 1)),
    Setting("one-sided", 2, 3, max_list=2),
    Setting("two-sided", 2, 2),
    Setting("two-sided", 2, 2, max_list=1),
    Setting("two-sided", 2, 2, (2, 1), quotas=(1, 2)),
    Setting("two-sided", 2, 2, incomplete=True, short_side="right"),
    Setting("two-sided", 2, 1, (2,), incomplete=True),
    Setting("subgraph", 3),
    Setting("clustering", 3, incomplete=True),
]
LARGER = [
    Setting("matching", 4),
    Setting("one-sided", 3, 3),
    Setting("one-sided", 2, 3, (1, 0, 2), incomplete=True, quotas=(2, 2)),
    Setting("two-sided", 3, 2, (2, 1)),
    Setting("two-sided", 2, 2, incomplete=True),
    Setting("tour", 4),
]
NIGHTLY = pytest.mark.nightly


def agrees(case, name, notion, opponents, counted):
    """Assert that a proof says what brute force does, and that its witness is real."""
    setting, subject = case.setting, case.subject
    worlds = (World(setting, each, counted) for each in in_scope(setting, opponents))
    expected = any(fails_on(subject, name, world, notion) for world in worlds)
    options = {"property": name, "opponents": opponents, "agents": list(map(str, counted))}
    options["notion"] = None if subject.returns_lotteries else notion
    with case.named(options):
        report = case.check(exhaustive=True, **options)
        assert report.verdict == ("violated" if expected else "proved")
        if expected:
            assert report.witness.profile in in_scope(setting, opponents)
            assert fails_on(subject, name, World(setting, report.witness.profile, counted), notion)
    return report.verdict


def some_who_count(rng, setting):
    few = tuple(sorted(rng.sample(setting.reporters, 2)))
    return rng.choice([setting.reporters, setting.reporters, setting.left, few])


@pytest.mark.parametrize("count", [14, pytest.param(300, marks=NIGHTLY)])
@pytest.mark.parametrize("name", PROBLEMS)
def test_generated_rules(name, count):
    fitting = [
        each for each in SMALL * 5 + LARGER * (count > 100) if each.problem in PROBLEMS[name]
    ]
    verdicts = Counter()
    for number, setting in zip(range(count), itertools.cycle(fitting)):
        rng = random.Random(label := f"{SEED} {name} {setting} {number}")
        counted, notion = some_who_count(rng, setting), rng.choice(["universal", "expectation"])
        opponents = "honest" if rng.random() < 0.3 and not setting.short_side else "any"
        mixed = (notion == "expectation" and setting in SMALL) or name == "equal-treatment"
        keeper = Keeper(name, setting, counted, mixed)
        rule = keeper.rule(label, in_scope(setting, opponents), careless=rng.random() < 0.5)
        case = Case(mechaudit.mechanism(problem=setting.problem)(_calling(rule)), setting, label)
        verdicts[agrees(case, name, notion, opponents, counted)] += 1
    assert min(verdicts["proved"], verdicts["violated"]) >= count // 7, verdicts


def _calling(rule):
    return lambda prefs, coins: rule(prefs, coins)


def catalogue_rows():
    for rule, entry in ENTRIES.items():
        for place, size in enumerate(sizes(entry.problem)):
            yield pytest.param(rule, size, marks=[NIGHTLY] * bool(place), id=f"{rule}-{place}")


@pytest.mark.parametrize(("rule", "size"), list(catalogue_rows()))
def test_the_catalogue(rule, size):
    case = built_in(rule, size)
    setting = case.setting
    for name in (name for name, problems in PROBLEMS.items() if setting.problem in problems):
        if name in brute.EACH_OUTCOME and rule == "probabilistic-serial":
            continue  # It gives shares, and no outcomes.
        for notion in ("universal", "expectation"):
            opponents = case.rng.choice(["any", "any", "honest"])
            agrees(case, name, notion, opponents, some_who_count(case.rng, setting))


TIED = [
    Setting("matching", 5, incomplete=True),
    Setting("matching", 6),
    Setting("one-sided", 3, 3, (2, 1, 1), incomplete=True),
    Setting("one-sided", 4, 4),
    Setting("two-sided", 3, 3, incomplete=True),
    Setting("two-sided", 4, 2, (2, 2), incomplete=True),
    Setting("two-sided", 3, 3, (2, 1, 2), quotas=(2, 1, 2)),
    Setting("clustering", 4, incomplete=True),
    Setting("subgraph", 4),
    Setting("tour", 5, incomplete=True),
]


def tied_instance(rng, setting):
    def tied(agent):
        kept = [x for x in setting.options(agent) if not setting.incomplete or rng.random() < 0.8]
        tier = {x: rng.randrange(2 * len(kept)) for x in kept}
        return [[str(x) for x in kept if tier[x] == each] for each in sorted(set(tier.values()))]

    left = {str(agent): tied(agent) for agent in setting.left}
    document = {"agents": list(left), "rankings": left}
    if setting.m:
        right = {str(agent): tied(agent) for agent in setting.right}
        document = {"left": left, "right": right if setting.problem == "two-sided" else list(right)}
    seats = {"incomplete": setting.incomplete, "capacities": setting.capacities or None}
    return mechaudit.read_instance(document, setting.problem, **seats)


@pytest.mark.parametrize("count", [4, pytest.param(60, marks=NIGHTLY)])
@pytest.mark.parametrize("setting", TIED, ids=str)
def test_all_the_flaws_of_one_outcome_with_ties(setting, count):
    rng, choices = random.Random(f"{SEED} {setting}"), lotteries(setting, mixed=True)
    for _ in range(count):
        instance, counted = tied_instance(rng, setting), some_who_count(rng, setting)
        shape = setting.n, setting.m, setting.capacities, setting.incomplete
        market = market_of(setting.problem, *shape).amended(Quotas(setting.quotas))
        world = World(setting, instance.rankings, counted, instance.tiers)
        sample = rng.sample(choices, min(12, len(choices)))
        best = [c for c in sample if not is_flawed("efficient", world, evenly(setting, c))]
        for some in (sample[0], *best[:1], rng.choice(choices[-7:])):
            even = mechaudit.Lottery((Fraction(1, len(some)), each) for each in some)
            outcome = even if len(some) > 1 else some[0]
            ties = ties_of(instance, setting.reporters)
            situation = Situation.of(Profile(market, world.profile), outcome, counted, ties=ties)
            compare_flaws(situation, world, evenly(setting, some))


def compare_flaws(situation, world, lottery):
    held = held_under(world.setting, lottery)
    for name in (name for name, problems in PROBLEMS.items() if world.setting.problem in problems):
        judge = property_named(name)
        assert bool(judge.flaw(situation)) == is_flawed(name, world, lottery), (
            name,
            world,
            lottery,
        )
        if name in brute.EACH_OUTCOME and len(lottery) == 1:
            found = {frozenset(flaw.agents) for flaw in judge.flaws(situation)}
            assert found == set(map(frozenset, brute.EACH_OUTCOME[name](world, held)))
    envious = {flaw.agents[0] for flaw in property_named("envy-free").flaws(situation)}
    assert envious == {a for a, _ in brute.envious(world, held)}
    for flaw in property_named("efficient").flaws(situation):
        after = [list(row) for row in held]
        for a, b, amount in flaw.trade:
            after[a][b] = after[b][a] = after[a][b] + amount
        after = tuple(map(tuple, after))
        assert brute.dominates(world, held, after)
        assert all(0 <= p <= 1 for row in after for p in row)
        assert len(lottery) > 1 or after in brute.rivals(world, lottery)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "equal-treatment"])
@pytest.mark.parametrize("rule", ["deferred-acceptance", "boston", "school-ttc"])
def test_a_kept_side_is_judged_by_its_ties(rule, name):
    case = built_in(rule, {"n": 3, "m": 2})
    setting = case.setting
    for _ in range(3):
        instance = tied_instance(case.rng, setting)
        tiers = instance.tiers and (None,) * setting.n + instance.tiers[setting.n :]
        lefts = itertools.product(*map(setting.true_lists, setting.left))
        profiles = (left + instance.rankings[setting.n :] for left in lefts)
        worlds = (World(setting, each, setting.left, tiers) for each in profiles)
        expected = any(fails_on(case.subject, name, world, "universal") for world in worlds)
        report = case.check(instance=instance, vary="left", property=name, exhaustive=True)
        assert report.verdict == ("violated" if expected else "proved")
