"""A plain enumerator: run the mechanism on every profile and coin, then try every lie.

Coins are covered exactly. Each draw has cut points, at which its result changes on some profile.
The cut points of all profiles divide the coin sequences into a grid of cells, and within one cell
every profile has one outcome. A set of cells is held as the bits of an integer.
"""

import itertools
import math
import random
from collections import defaultdict
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

from tests.soundness import definitions
from tests.soundness.definitions import Generator, Numbers, Reports, frozen, replaced, shares

LONGEST_PINNED_SEQUENCE = 64


class Manipulation(NamedTuple):
    profile: tuple
    agent: int
    lie: tuple


class Subject:
    """A mechanism's function in one setting, called with the enumerator's own inputs."""

    def __init__(self, function, setting, *, plain=False, params=None, reports=Reports):
        self.function, self.setting, self.plain = function, setting, plain
        self.params, self.reports = params or {}, reports
        self.returns_lotteries = False
        self.slack = 0

    def run(self, profile, coins):
        """One run, as `(probability, outcome)` pairs: a single pair unless it is a lottery."""
        setting, profile = self.setting, self.setting.handed_in(profile)
        if self.plain:
            sides = [setting.left, setting.right] if setting.m else [setting.agents]
            inputs = [{agent: list(profile[agent]) for agent in side} for side in sides]
            result = self.function(*inputs, Generator(coins), **self.params)
        else:
            result = self.function(self.reports(setting, profile), coins, **self.params)
        if not hasattr(result, "outcomes"):
            return ((1, frozen(setting, result)),)
        # The share of a pair adds to an expected bundle just as an outcome of that one pair does.
        chances = [*result.outcomes, *((p, [pair]) for pair, p in (result.shares or {}).items())]
        self.returns_lotteries = True
        if any(isinstance(p, float) for p, _ in chances):
            self.slack = definitions.TOLERANCE
        return tuple((Fraction(p), frozen(setting, outcome)) for p, outcome in chances)

    def runs(self, profile):
        """`(box, result)` for boxes that partition the coin sequences, counted like an odometer."""
        numbers, found = [], []
        while True:
            coins = Numbers(numbers)
            result = self.run(profile, coins)
            box = coins.box
            found.append((tuple(box), result))
            while box and box[-1][1] == box[-1][2]:
                box.pop()
            if not box:
                return tuple(found)
            numbers = [(low, whole) for low, _, whole in box[:-1]] + [box[-1][1:]]

    def lottery(self, profile):
        """The exact chance of each outcome."""
        return [(volume(box) * p, each) for box, result in self.runs(profile) for p, each in result]


@cache
def volume(box):
    return math.prod(Fraction(high - low, whole) for low, high, whole in box)


def seeded_numbers(seed):
    stream = random.Random(seed)
    return [stream.random().as_integer_ratio() for _ in range(LONGEST_PINNED_SEQUENCE)]


class Grid:
    """The common refinement of some boxes. A cell is named by its lowest corner."""

    def __init__(self, boxes):
        cuts = defaultdict(set)
        for draw, (low, _, whole) in {each for box in boxes for each in enumerate(box)}:
            cuts[draw].add(Fraction(low, whole))
        self.cuts = [sorted(cuts[draw]) for draw in range(len(cuts))]
        self.cells = cache(self._cells)

    def _cells(self, box):
        inside, count = 1, 1
        for cuts, span in itertools.zip_longest(self.cuts, box, fillvalue=(0, 1, 1)):
            low, high, whole = span
            places = [place for place, cut in enumerate(cuts) if low <= cut * whole < high]
            inside = sum(inside << place * count for place in places)
            count *= len(cuts)
        return inside


class Enumeration:
    """Every profitable lie, from every true profile or from the one that is pinned."""

    def __init__(self, subject, *, profile=None, coins=None, weights=None, tiers=None):
        self.subject, self.setting = subject, subject.setting
        self.weights, self.tiers = weights, tiers
        self.numbers = None if coins is None else seeded_numbers(coins)
        self.truths = self.setting.profiles() if profile is None else [profile]
        self._pinned = profile is not None
        self._found = {}

    @cached_property
    def _behaviours(self):
        """What each profile leads to, as an index into a list of the distinct behaviours."""
        agents = self.setting.agents
        profiles = itertools.product(*map(self.setting.reports, agents))
        if self._pinned:
            profiles = {each for agent in agents for each in self._variants(agent)}
        distinct = {}
        index = {each: distinct.setdefault(self._runs(each), len(distinct)) for each in profiles}
        return index, list(distinct)

    def _variants(self, agent):
        truthful = self.setting.handed_in(self.truths[0])
        return [replaced(truthful, agent, lie) for lie in self.setting.reports(agent)]

    def _starts(self, agent):
        """The profiles that the agent may lie from. Under a cap, the others may stop early."""
        setting = self.setting
        if self._pinned or setting.max_list is None:
            return self.truths
        lists = [setting.true_lists(each) for each in setting.agents]
        for other in set(setting.left) - {agent}:
            early = [each for each in setting.reports(other) if len(each) < setting.max_list]
            lists[other] = sorted({*lists[other], *early})
        return itertools.product(*lists)

    def _runs(self, profile):
        if self.numbers is None:
            return self.subject.runs(profile)
        return (((), self.subject.run(profile, Numbers(self.numbers))),)

    @cached_property
    def _grid(self):
        return Grid({box for runs in self._behaviours[1] for box, _ in runs})

    def manipulations(self, notion="universal", opponents="any"):
        if notion not in self._found:
            self._found[notion] = [
                each for agent in self.setting.reporters for each in self._lies_of(agent, notion)
            ]
        found = self._found[notion]
        if opponents == "any":
            return found
        truths = set(self.truths)
        return [x for x in found if x.profile in truths and honest(self.setting, x.profile)]

    def manipulators(self, notion="universal", opponents="any"):
        return sorted({each.agent for each in self.manipulations(notion, opponents)})

    def _lies_of(self, agent, notion):
        index, behaviours = self._behaviours
        averaged = notion == "expectation" or self.subject.returns_lotteries
        seen = {}
        view = self._expected if averaged else self._by_cell
        numbered = [seen.setdefault(view(runs, agent), len(seen)) for runs in behaviours]
        views, reports = list(seen), self.setting.reports(agent)

        @cache
        def pays(ranking, truthful, lying):
            return any(
                cells & other_cells and self._better(agent, ranking, held, other)
                for held, cells in views[truthful]
                for other, other_cells in views[lying]
            )

        for profile in self._starts(agent):
            handed_in = self.setting.handed_in(profile)
            truthful = numbered[index[handed_in]]
            for lie in reports:
                lying = numbered[index[replaced(handed_in, agent, lie)]]
                if lying != truthful and pays(profile[agent], truthful, lying):
                    yield Manipulation(profile, agent, lie)

    def _by_cell(self, runs, agent):
        """Each bundle that the agent may get, with the cells in which it does."""
        where = defaultdict(int)
        for box, result in runs:
            where[_shares(self.setting, result, agent)] |= self._grid.cells(box)
        return frozenset(where.items())

    def _expected(self, runs, agent):
        """The agent's expected bundle, as if there were one cell."""
        chances = [(volume(box) * p, outcome) for box, result in runs for p, outcome in result]
        return frozenset({(shares(self.setting, chances, agent), 1)})

    def _better(self, agent, ranking, held, other):
        slack = self.subject.slack
        if self.weights is not None:
            return definitions.pays_by_weights(ranking, self.weights[agent], held, other, slack)
        tiers = self.tiers and self.tiers[agent]
        return definitions.pays_by_ranking(ranking, held, other, tiers, slack)


honest = cache(definitions.is_honest)
_shares = cache(shares)
