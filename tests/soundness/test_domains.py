"""Proofs under a domain against brute force, on generated rules and for every property.

Here a list is its tiers, and the domains and the questions are written out a second time.
"""

import gc
import itertools
import json
import random
from collections import Counter
from fractions import Fraction
from functools import cache

import pytest

import mechaudit
from tests.soundness import trees
from tests.soundness.agreement import scaled
from tests.soundness.definitions import Setting, frozen, pays_by_ranking, replaced
from tests.soundness.flaw_definitions import PROBLEMS, World, held_under, is_flawed

LIES = ("truthful", "group-truthful", "strongly-group-truthful", "non-bossy")
OWNED = ("individually-rational", "core")


def flat(tiers):
    return tuple(x for tier in tiers for x in tier)


def levels(tiers):
    return tuple(number for number, tier in enumerate(tiers) for _ in tier)


def weak_orders(options, short):
    found = set()
    for numbers in itertools.product(range(-short, len(options)), repeat=len(options)):
        pairs = list(zip(options, numbers, strict=True))
        found.add(tuple(tuple(x for x, k in pairs if k == n) for n in sorted({*numbers} - {-1})))
    return sorted(found)


def is_single_peaked(tiers, options):
    places = [options.index(x) for x in flat(tiers)]
    segments = (sorted(places[: end + 1]) for end in range(len(places)))
    return len(tiers) == len(places) and all(x == [*range(x[0], x[-1] + 1)] for x in segments)


def scattered(tiers):
    """A domain with no pattern: about half of all lists, and the plainest."""
    plain = list(flat(tiers)) == sorted(flat(tiers)) and len(tiers) == len(flat(tiers))
    return plain or random.Random(repr(tiers)).random() < 0.4


ALLOWS = {
    "weak": lambda tiers, options: True,
    "dichotomous": lambda tiers, options: len(tiers) <= 1,
    "single-peaked": is_single_peaked,
    scattered: lambda tiers, options: scattered(tiers),
}


def lists_of(setting, domain, agent):
    if agent not in setting.left:
        return [tuple((x,) for x in each) for each in setting.true_lists(agent)]
    options = tuple(setting.options(agent))
    every = weak_orders(options, setting.incomplete)
    return [each for each in every if ALLOWS[domain](each, options)]


class Answers:
    def __init__(self, profile):
        self.profile = profile

    def tiers(self, agent):
        return self.profile[agent]

    def ranking(self, agent):
        return flat(self.profile[agent])

    def best(self, agent, among):
        return next((x for tier in self.profile[agent] if (x := set(tier) & set(among))), set())

    def top(self, agent, among):
        return min(self.best(agent, among), default=None)

    def prefers(self, agent, x, y):
        return self.best(agent, [x, y]) == {x}


def generated(setting, seed, reads_ties):
    """Serial picks, with a few flaws: idle questions that change the order, and hidden options."""

    def rule(prefs, coin):
        rng = random.Random(seed)
        said, order = [], list(setting.left)
        for _ in range(rng.choice([0, 0, 1, 2])):
            agent = rng.choice(setting.reporters)
            pair = rng.sample(list(setting.options(agent)), 2)
            asks = [lambda: prefs.top(agent, pair), lambda: tuple(prefs.ranking(agent))]  # noqa: B023
            if reads_ties:
                asks += [lambda: prefs.prefers(agent, *pair), lambda: prefs.tiers(agent)]  # noqa: B023
            said.append(rng.choice(asks)())
        random.Random(f"{seed}{said}").shuffle(order)
        hidden = rng.choice([None, None, None, *setting.agents])
        style = rng.choice(["top", "last", "polite", "yield", "trade"]) if reads_ties else "top"
        order = order[coin:] + order[:coin]
        pairs, free = [], Counter({x: setting.capacity(x) for x in setting.agents})
        if style == "trade":
            return dictated(setting, prefs, order)
        for place, agent in enumerate(order * 2):
            menu = [x for x in setting.options(agent) if free[x] and (agent, x) not in pairs]
            menu = [x for x in menu if x != hidden or place] * bool(free[agent])
            tied = {prefs.top(agent, menu)} - {None} if style == "top" else prefs.best(agent, menu)
            if len(tied) > 1 and style == "yield" and not place:
                continue
            if len(tied) > 1 and style == "polite":
                tied = tied - {prefs.top(order[(place + 1) % len(order)], tied)}
            if tied:
                pairs.append((agent, max(tied)))
                free.subtract(pairs[-1])
        return pairs

    if setting.problem == "subgraph":
        return lambda prefs, coin: set(flat(rule(prefs, coin)[:1]))
    if setting.problem == "two-sided" and reads_ties and seed % 5 == 0:
        return lambda prefs, coin: stable(setting, prefs)
    return rule


def stable(setting, prefs):
    """The first matching that no pair blocks. Serial picks never pass that on every profile."""
    profile = [prefs.tiers(agent) for agent in setting.agents]
    world = World(setting, (*map(flat, profile),), setting.agents, (*map(levels, profile),))
    return next(
        list(each)
        for each in trees.outcomes(setting)
        if not is_flawed("stable", world, ((1, frozen(setting, each)),))
    )


def dictated(setting, prefs, order):
    """Each in turn keeps the matchings that it likes best, which is truthful and efficient."""
    pairs = [(a, b) for a in setting.left for b in setting.options(a) if a < b]
    every = (x for size in range(len(order) + 1) for x in itertools.combinations(pairs, size))
    left = [x for x in every if all(k <= setting.capacity(a) for a, k in Counter(flat(x)).items())]

    def score(agent, tiers, matching):
        held = [a + b - agent for a, b in matching if agent in (a, b)]
        unlisted = sum(x not in flat(tiers) for x in held)
        return [-unlisted, *(sum(x in tier for x in held) for tier in tiers)]

    for agent in order:
        tiers = prefs.tiers(agent)
        most = max(score(agent, tiers, x) for x in left)
        left = [x for x in left if score(agent, tiers, x) == most]
    return list(left[0])


def as_mechanism(setting, rule, ways, tables):
    if tables is None:
        return mechaudit.mechanism(setting.problem)(
            lambda prefs, coins: rule(prefs, coins.choice(range(ways)))
        )

    def tiers_of(agent, row):
        if tables != "ranks":
            return tuple(tuple(x) if tables == "tiers" else (x,) for x in row)
        ranks, first = list(row), setting.n if setting.m and agent < setting.n else 0
        listed = sorted(set(ranks) - {len(ranks)})
        return tuple(tuple(first + x for x, r in enumerate(ranks) if r == k) for k in listed)

    def plain(*arguments):
        *sides, rng = arguments
        rows = [row for side in sides for row in (side if tables == "ranks" else side.values())]
        return rule(Answers([*map(tiers_of, setting.agents, rows)]), rng.choice(range(ways)))

    return mechaudit.mechanism(setting.problem, plain=True, tables=tables)(plain)


class BruteForce:
    def __init__(self, setting, domain, rule, ways):
        self.setting, self.ways = setting, ways
        self.lists = [lists_of(setting, domain, agent) for agent in setting.agents]
        self.outcomes = {
            profile: [frozen(setting, rule(Answers(profile), coin)) for coin in range(ways)]
            for profile in itertools.product(*self.lists)
        }
        self.held = cache(lambda profile, coin: held_under(setting, self.lottery(profile, coin)))

    def lottery(self, profile, coin):
        """A coin of None is the average."""
        outcomes = self.outcomes[profile]
        if coin is not None:
            return ((1, outcomes[coin]),)
        return tuple((Fraction(k, self.ways), x) for x, k in Counter(outcomes).items())

    def is_flawed(self, name, profile, coin):
        if name in OWNED:
            outcomes = (outcome for _, outcome in self.lottery(profile, coin))
            return any(self.is_blocked(name, profile, outcome) for outcome in outcomes)
        counted = tuple(self.setting.reporters)
        world = World(self.setting, (*map(flat, profile),), counted, (*map(levels, profile),))
        return is_flawed(name, world, self.lottery(profile, coin))

    def is_blocked(self, name, profile, outcome):
        """Agent a owns house n + a. It may stay out alone, or for the core with other owners."""
        setting, n = self.setting, self.setting.n
        world = World(setting, (*map(flat, profile),), (), (*map(levels, profile),))
        held = held_under(setting, ((1, outcome),))
        gets = [next((x for x in setting.right if held[a][x]), None) for a in setting.left]
        for size in range(1, n + 1 if name == "core" else 2):
            for group in itertools.combinations(setting.left, size):
                for houses in itertools.permutations(
                    [*(n + a for a in group), *[None] * size], size
                ):
                    pairs = zip(group, houses, strict=True)
                    gains = [world.rank(a, gets[a]) - world.rank(a, x) for a, x in pairs]
                    if min(gains) >= 0 < max(gains):
                        return True
        return False

    def works(self, name, profile, lies, coin):
        told = profile
        for agent, lie in lies:
            told = replaced(told, agent, lie)
        before, after = self.held(profile, coin), self.held(told, coin)
        if before == after or name == "non-bossy":
            return before != after and all(before[a] == after[a] for a, _ in lies)
        gains = [pays(profile[a], before[a], after[a]) for a, _ in lies]
        if name != "strongly-group-truthful":
            return all(gains)
        losses = [pays(profile[a], after[a], before[a]) for a, _ in lies]
        return any(gains) and all(g or not lost for g, lost in zip(gains, losses, strict=True))

    def fails(self, name, coins):
        cases = itertools.product(self.outcomes, coins)
        if name not in LIES:
            return any(self.is_flawed(name, *case) for case in cases)
        sizes = (1, 2) if "group" in name else (1,)
        groups = [x for k in sizes for x in itertools.combinations(self.setting.reporters, k)]
        lies = [
            tuple(zip(group, said, strict=True))
            for group in groups
            for said in itertools.product(*(self.lists[agent] for agent in group))
        ]
        return any(self.works(name, profile, x, coin) for profile, coin in cases for x in lies)

    def confirms(self, name, document):
        """A list outside the domain is a `KeyError`."""
        witness = document["witness"]

        def read(ranking, tiers):
            return tuple(map(tuple, tiers or [[x] for x in ranking]))

        ties = dict(witness.get("ties", ()))
        profile = tuple(read(each, ties.get(a)) for a, each in enumerate(witness["profile"]))
        coin = int(Fraction((witness["coins"] or [0])[0]) * self.ways)
        coin = None if document["notion"] == "expectation" else coin
        if name not in LIES:
            return self.is_flawed(name, profile, coin)
        liars = witness.get("members", [witness])
        lies = [(x["agent"], read(x["misreport"], x.get("misreport_tiers"))) for x in liars]
        return self.works(name, profile, lies, coin)


@cache
def pays(tiers, old, new):
    return pays_by_ranking(flat(tiers), old, new, levels(tiers), 0)


MARKETS = [
    ("weak", Setting("one-sided", 2, 3)),
    ("dichotomous", Setting("one-sided", 2, 3, incomplete=True)),
    ("single-peaked", Setting("one-sided", 3, 3)),
    (scattered, Setting("one-sided", 2, 3, quotas=(2, 1))),
    ("weak", Setting("two-sided", 2, 2)),
    ("dichotomous", Setting("matching", 3, incomplete=True)),
    ("single-peaked", Setting("one-sided", 2, 4)),
    ("weak", Setting("one-sided", 3, 2, (2, 1), incomplete=True)),
    ("weak", Setting("matching", 3, incomplete=True)),
    ("dichotomous", Setting("two-sided", 2, 2, incomplete=True, short_side="left")),
    ("single-peaked", Setting("one-sided", 2, 3, incomplete=True)),
    ("single-peaked", Setting("matching", 4)),
    (scattered, Setting("one-sided", 2, 3, incomplete=True)),
    ("weak", Setting("subgraph", 3)),
]


def endowed(setting):
    houses = [f"h{x}" for x in setting.right]
    owns = {f"p{a}": houses[a] for a in setting.left}
    return {"left": dict.fromkeys(owns, houses), "right": houses, "owns": owns}


def agrees(number):
    """Every property of one generated rule. Gives the verdicts."""
    gc.collect()  # Each audit looks through the heap, where the last brute force still lies.
    (domain, setting), rng = MARKETS[number % len(MARKETS)], random.Random(f"case {number}")
    tables = rng.choice([None, None, None, None, "tiers", "ranks", "lists"])
    rule = generated(setting, number, reads_ties=tables != "lists" and rng.random() < 0.8)
    ways = rng.choice([1, 2])
    brute, audited = (
        BruteForce(setting, domain, rule, ways),
        as_mechanism(setting, rule, ways, tables),
    )
    market = {"n": setting.n, "m": setting.m or None, "domain": domain, "exhaustive": True}
    market |= {"capacity": setting.capacities or None, "quota": setting.quotas or None}
    market["incomplete"] = setting.incomplete and domain != "dichotomous"
    verdicts = []
    names = [*LIES, *(x for x, problems in PROBLEMS.items() if setting.problem in problems)]
    if setting.problem == "one-sided" and not (setting.capacities or setting.quotas):
        names += OWNED
    for name, notion in itertools.product(names, ["universal", "expectation"][:ways]):
        owned = {"instance": endowed(setting), "vary": "left"} if name in OWNED else {}
        report = mechaudit.check(audited, property=name, notion=notion, **market, **owned)
        coins = [None] if report.notion == "expectation" else range(ways)
        assert (report.verdict != "proved") == brute.fails(name, coins), (number, name, notion)
        if report.witness is None:
            assert f"all {len(brute.outcomes):,} profiles" in report.scope
        else:
            document = json.loads(json.dumps(report.to_json()))
            assert brute.confirms(name, document), (number, name, notion)
            assert mechaudit.load_report(document).witness == report.witness
            assert mechaudit.replay(document, mechanism=audited).exit_code == 1
        verdicts.append((name, report.witness is None))
    return verdicts


@pytest.fixture(autouse=True)
def _small_tables(monkeypatch):
    """Even these few profiles of a plain function go into a table."""
    monkeypatch.setattr("mechaudit.engine.tuning.TUNING.least_table_calls", 1)


@pytest.mark.parametrize("number", [2, 3, 4, 5, 14])
def test_a_proof_in_a_domain_agrees_with_brute_force(number):
    assert agrees(number)


@pytest.mark.nightly
def test_hundreds_of_rules_agree_and_each_property_both_holds_and_fails():
    seen = {each for number in range(scaled(280)) for each in agrees(number)}
    if scaled(280) >= 280:  # Fewer rules need not show every property both ways.
        assert seen == set(itertools.product([*LIES, *PROBLEMS, *OWNED], [True, False]))
