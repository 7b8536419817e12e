"""Audits of one instance: the auditor names just the agents whom the enumerator names."""

import itertools

import pytest

from mechaudit import Instance
from tests.soundness import definitions, families
from tests.soundness.agreement import Subset, at_night, cases
from tests.soundness.definitions import Setting
from tests.soundness.enumerator import Enumeration

PLAN = [
    (Setting("matching", 3), 12),
    (Setting("matching", 5), 3),
    (Setting("subgraph", 4), 12),
    (Setting("clustering", 4), 9),
    (Setting("tour", 5), 3),
    (Setting("one-sided", 3, 3, (2, 0, 1)), 9),
    (Setting("two-sided", 3, 3, (1, 2, 1)), 9),
    (Setting("matching", 4, incomplete=True), 9),
    (Setting("two-sided", 3, 2, (2, 1), incomplete=True), 9),
]
KINDS = [
    *(families.wild, families.redrawn, families.leaky, families.lottery),
    *(families.wild, families.rare_coin, families.one_cell, families.plain),
]


def rankings_alone(rng, setting):
    return {"profile": families.any_profile(rng, setting)}


def with_ties(rng, setting):
    profile = families.any_profile(rng, setting)
    tiers = [tuple(itertools.accumulate(rng.randrange(2) for _ in each)) for each in profile]
    return {"profile": profile, "tiers": tuple(tiers)}


def with_weights(rng, setting):
    """Small weights, so that many are tied and many lies break even."""
    weights = [[0] * len(setting.agents) for _ in setting.agents]
    for a, b in definitions.edges(setting):
        weights[a][b] = weights[b][a] = rng.choice([0, 1, 2, 2, 3, 4, 9])
    return {"profile": definitions.induced(setting, weights), "weights": weights}


def instance_of(setting, profile, **known):
    names = tuple(map(str, setting.agents))
    shape = {"capacities": setting.capacities, "incomplete": setting.incomplete}
    return Instance(names, profile, setting.n if setting.m else None, **shape, **known)


@pytest.mark.parametrize("knowledge", [with_ties, *at_night(rankings_alone, with_weights)])
def test_every_agent_who_can_gain_is_named(knowledge):
    counts, spared = [], 0
    for case in cases(PLAN, KINDS, Subset(9, seed=25)):
        known = knowledge(case.rng, case.setting)
        truth = Enumeration(case.subject, **known)
        pinned = {"instance": instance_of(case.setting, **known), "all": True}
        honest = definitions.is_honest(case.setting, known["profile"])
        for notion in ("expectation", "universal"):
            opponents = case.rng.choice(["any", "honest"]) if honest else "any"
            case.agrees(truth, notion, opponents, **pinned)
        case.agrees(truth, "universal", "any", instance=pinned["instance"])
        seed = case.rng.randrange(100)
        on_seed = Enumeration(case.subject, coins=seed, **known)
        case.agrees(on_seed, "universal", "any", coins=seed, **pinned)
        counts.append(len(truth.manipulators()))
        by_ranking = Enumeration(case.subject, profile=known["profile"])
        spared += len(by_ranking.manipulations()) > len(truth.manipulations())
    assert counts.count(0) >= len(counts) / 5
    assert len(counts) - counts.count(0) >= len(counts) / 10  # About a fifth, on most seeds.
    assert max(counts) > 1
    assert bool(spared) == (knowledge is not rankings_alone)


def test_instances_beside_a_single_odd_profile():
    """Of all profiles, try each one that has a lie, as a dict of rankings and with one liar."""
    tried = 0
    for case in cases(
        [(Setting("matching", 4), 2), (Setting("subgraph", 4), 2)], [families.one_profile]
    ):
        for profile in {each.profile for each in Enumeration(case.subject).manipulations()}:
            truth = Enumeration(case.subject, profile=profile)
            rankings = {str(agent): list(map(str, each)) for agent, each in enumerate(profile)}
            assert case.agrees(truth, "universal", "any", instance=rankings, all=True)
            case.agrees(truth, "universal", "any", [0, 3], instance=rankings, all=True)
            tried += 1
    assert tried >= 4
