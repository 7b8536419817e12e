"""`measure` against brute force on generated rules: counts, overlaps, examples and the degree."""

import itertools
import random
from fractions import Fraction

import pytest

import mechaudit
from tests.soundness.agreement import scaled
from tests.soundness.definitions import Setting, replaced
from tests.soundness.test_domains import ALLOWS, LIES, BruteForce, as_mechanism, generated, pays

ALLOWS_STRICT = lambda tiers, options: all(len(tier) == 1 for tier in tiers)  # noqa: E731
MARKETS = [
    ("one-sided", 2, 3, False, "strict"),
    ("one-sided", 2, 2, True, "strict"),
    ("two-sided", 2, 2, False, "strict"),
    ("one-sided", 2, 2, True, "weak"),
    ("one-sided", 3, 3, False, "single-peaked"),
    ("one-sided", 2, 3, True, "dichotomous"),
    ("matching", 3, 0, True, "strict"),
    ("one-sided", 2, 3, True, "strict"),
    ("one-sided", 2, 3, False, "weak"),
]
NAMES = (*LIES, "efficient", "weakly-truthful")


def fails(brute, name, profile, coins):
    if name == "weakly-truthful":
        return any(
            pays(profile[agent], old, new) and not pays(profile[agent], new, old)
            for agent in brute.setting.reporters
            for lie in brute.lists[agent]
            for old in [brute.held(profile, None)[agent]]
            for new in [brute.held(replaced(profile, agent, lie), None)[agent]]
        )
    if name not in LIES:
        return any(brute.is_flawed(name, profile, coin) for coin in coins)
    sizes = (1, 2) if "group" in name else (1,)
    return any(
        brute.works(name, profile, tuple(zip(liars, lies, strict=True)), coin)
        for size in sizes
        for liars in itertools.combinations(brute.setting.reporters, size)
        for lies in itertools.product(*(brute.lists[agent] for agent in liars))
        for coin in coins
    )


def lie_pays_at(brute, r):
    """On the extreme values: 1, r, r * r, ... down to some tier, and then 0."""
    for profile, agent in itertools.product(brute.outcomes, brute.setting.reporters):
        old, tiers = brute.held(profile, None)[agent], profile[agent]
        for lie in brute.lists[agent]:
            new = brute.held(replaced(profile, agent, lie), None)[agent]
            unlisted = set(brute.setting.options(agent)).difference(*tiers)
            gains = (r**k * sum(new[x] - old[x] for x in tier) for k, tier in enumerate(tiers))
            if pays(tiers, old, new) and (
                any(new[x] < old[x] for x in unlisted)
                or max(itertools.accumulate(gains), default=0) > 0
            ):
                return True
    return False


def agree(seed, monkeypatch):
    monkeypatch.setitem(ALLOWS, "strict", ALLOWS_STRICT)
    rng = random.Random(seed)
    problem, n, m, short, domain = MARKETS[seed % len(MARKETS)]
    setting = Setting(problem, n, m, incomplete=short)
    name, ways = rng.choice(["truthful", "truthful", *NAMES]), rng.choice([1, 2])
    averaged = name == "weakly-truthful" or (name != "efficient" and rng.random() < 0.5)
    rules, failing, brutes = [], [], []
    for number in range(2):
        rule = generated(setting, 2 * seed + number, reads_ties=True)
        rules.append(as_mechanism(setting, rule, ways, rng.choice([None, None, "tiers"])))
        brutes.append(brute := BruteForce(setting, domain, rule, ways))
        coins = [None] if averaged else range(ways)
        failing.append({x for x in brute.outcomes if fails(brute, name, x, coins)})
    notion = "expectation" if averaged else None
    found = mechaudit.measure(
        rules, n, m=m or None, incomplete=short, domain=domain, property=name, notion=notion
    )
    assert (found.exact, found.profiles) == (True, len(brute.outcomes))
    for own, counted in enumerate(found.rules.values()):
        alone = failing[own] - failing[1 - own]
        assert (counted.failing, *counted.only.values()) == (len(failing[own]), len(alone))
        assert bool(counted.examples) == bool(alone)
        for example in counted.examples.values():
            lists = [tuple(tuple(int(x[-1]) for x in t) for t in v) for v in example.values()]
            assert lists in [list(each[: len(lists)]) for each in alone]
        assert (counted.degree is not None) == (
            averaged and name in ("truthful", "weakly-truthful")
        )
        if (degree := counted.degree) is not None:
            assert degree == 0 or not lie_pays_at(brutes[own], degree)
            assert degree == 1 or lie_pays_at(brutes[own], degree + Fraction(1, 10**8))
    return sum(map(bool, failing))


def test_counts_agree_with_brute_force(monkeypatch):
    assert sum(agree(seed, monkeypatch) for seed in (6, 15, 19, 20)) >= 4


@pytest.mark.nightly
@pytest.mark.parametrize("seed", range(scaled(150)))
def test_counts_agree_on_many_rules(seed, monkeypatch):
    agree(seed, monkeypatch)
