"""The properties of one profile, written out a second time, by brute force and without mechaudit.

A lottery is a tuple of `(probability, outcome)` pairs. `tiers` has, for each agent, None or a
number beside each entry of its list.
"""

import itertools
from functools import cache
from typing import NamedTuple

from scipy.optimize import linprog

from tests.soundness.definitions import Setting, frozen, pays_by_ranking, shares
from tests.soundness.trees import outcomes

PAIRS = ("matching", "one-sided", "two-sided")
PROBLEMS = {
    "efficient": (*PAIRS, "subgraph", "clustering", "tour"),
    "envy-free": (*PAIRS, "subgraph", "clustering", "tour"),
    "stable": ("matching", "two-sided"),
    "mutual-first": ("matching", "two-sided"),
    "non-wasteful": PAIRS,
    "equal-treatment": ("one-sided", "two-sided"),
}


class World(NamedTuple):
    setting: Setting
    profile: tuple
    counted: tuple
    tiers: tuple | None = None
    slack: float = 0

    def lists(self, agent, other):
        return agent not in self.setting.reporters or other in self.profile[agent]

    def rank(self, agent, other):
        """Lower is better. Being single ranks between the listed and the rest."""
        ranking, tiers = self.profile[agent], self.tiers and self.tiers[agent]
        if other not in ranking:
            return len(ranking) + (other is not None)
        return tiers[ranking.index(other)] if tiers else ranking.index(other)

    def may_gain(self, agent, old, new):
        tiers = self.tiers and self.tiers[agent]
        return _pays(self.profile[agent], old, new, tiers, self.slack)

    def wants(self, agent, other, held):
        mine = [x for x in self.setting.agents if held[agent][x]]
        seats = mine + [None] * (self.setting.capacity(agent) - len(mine))
        better = any(self.rank(agent, other) < self.rank(agent, x) for x in seats)
        return self.lists(agent, other) and other not in mine and better

    def couples(self):
        pairs = ((a, b) for a in self.setting.left for b in self.setting.options(a) if a < b)
        return [(a, b) for a, b in pairs if a in self.counted or b in self.counted]

    def peers(self, agent):
        side = self.setting.left if agent in self.setting.left else self.setting.right
        return [other for other in side if other != agent]


_pays = cache(pays_by_ranking)


@cache
def held_under(setting, lottery):
    return tuple(shares(setting, lottery, agent) for agent in setting.agents)


def unstable(world, held):
    return [
        (a, b)
        for a, b in world.couples()
        if (held[a][b] and not (world.lists(a, b) and world.lists(b, a)))
        or (world.wants(a, b, held) and world.wants(b, a, held))
    ]


def wasted(world, held):
    return [
        (a, b)
        for a in world.counted
        for b in world.setting.options(a)
        if world.wants(a, b, held)
        and world.lists(b, a)
        and sum(held[b]) < world.setting.capacity(b)
    ]


def parted(world, held):
    def first(a, b):
        others = [x for x in (*world.setting.options(a), None) if x != b]
        seated = world.setting.capacity(a) > 0
        return seated and all(world.rank(a, b) < world.rank(a, x) for x in others)

    return [(a, b) for a, b in world.couples() if first(a, b) and first(b, a) and not held[a][b]]


def envious(world, held):
    def in_place_of(a, b):
        return tuple(held[b][{a: b, b: a}.get(x, x)] for x in world.setting.agents)

    pairs = ((a, b) for a in world.counted for b in world.peers(a))
    return [(a, b) for a, b in pairs if world.may_gain(a, held[a], in_place_of(a, b))]


def unequal(world, held):
    def ranks(agent):
        return [world.rank(agent, x) for x in world.setting.options(agent)]

    def by_tier(a, b):
        keys = [x if not world.lists(a, x) else -1 - world.rank(a, x) for x in world.setting.agents]
        return [sum(p for key, p in zip(keys, held[b], strict=True) if key == k) for k in keys]

    return [
        (a, b)
        for a, b in itertools.combinations(world.counted, 2)
        if b in world.peers(a) and ranks(a) == ranks(b)
        if any(abs(p - q) > world.slack for p, q in zip(by_tier(a, a), by_tier(a, b), strict=True))
    ]


def rivals(world, lottery):
    """What everyone holds in each feasible outcome."""
    setting = world.setting
    return _feasible(setting, frozenset(_size(setting, each) for _, each in lottery))


def unwanted(world):
    """Each who does not count, with one whom it does not list. It may get no more of that one."""
    others = [agent for agent in world.setting.agents if agent not in world.counted]
    return [(a, b) for a in others for b in world.setting.options(a) if not world.lists(a, b)]


def _size(setting, outcome):
    if setting.problem == "clustering":
        return tuple(sorted(filter(None, map(len, outcome))))
    return None if setting.problem in PAIRS else len(outcome)


@cache
def _feasible(setting, sizes):
    fitting = (each for each in outcomes(setting) if _size(setting, each) in sizes)
    return [held_under(setting, ((1, frozen(setting, each)),)) for each in fitting]


def dominates(world, old, new):
    if any(new[a][b] > old[a][b] for a, b in unwanted(world)):
        return False
    gains = (world.may_gain(a, old[a], new[a]) for a in world.counted)
    return not any(world.may_gain(a, new[a], old[a]) for a in world.counted) and any(gains)


def is_supported(world, held, feasible):
    """Whether positive values on every top segment make `held` a best lottery.

    By duality, exactly then does no lottery dominate it.
    """
    sets = []
    for agent in world.counted:
        ranking = world.profile[agent]
        for end in ranking:
            top = [x for x in ranking if world.rank(agent, x) <= world.rank(agent, end)]
            sets.append((agent, top, 1))
        sets += [(agent, [x], -1) for x in world.setting.options(agent) if x not in ranking]
    bounds = [(1, None)] * len(sets) + [(0, None)] * len(unwanted(world))
    sets += [(a, [b], -1) for a, b in unwanted(world)]
    excess = [
        [sign * float(sum(rival[a][x] - held[a][x] for x in top)) for a, top, sign in sets]
        for rival in feasible
    ]
    if not sets or not excess:
        return True
    return linprog([0] * len(sets), excess, [1e-9] * len(excess), bounds=bounds).status == 0


EACH_OUTCOME = {"stable": unstable, "non-wasteful": wasted, "mutual-first": parted}


@cache
def is_flawed(name, world, lottery):
    """Whether the lottery, which may be one sure outcome, fails the property."""
    setting = world.setting
    if name in EACH_OUTCOME:
        sure = (held_under(setting, ((1, outcome),)) for p, outcome in lottery if p)
        return any(EACH_OUTCOME[name](world, held) for held in sure)
    held = held_under(setting, lottery)
    if name != "efficient":
        return bool((envious if name == "envy-free" else unequal)(world, held))
    feasible = rivals(world, lottery)
    if any(dominates(world, held, rival) for rival in feasible):
        return True
    return len(lottery) > 1 and not is_supported(world, held, feasible)
