"""What the encodings range over: profiles, numbered outcomes, and those allowed at each profile."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import permutations, product

import numpy as np
from numpy.typing import NDArray

from mechaudit.audit.encoding import NoLies
from mechaudit.explore.completion import edge_order
from mechaudit.model.exact import mask_of
from mechaudit.model.lottery import Lottery
from mechaudit.model.profile import Profile, Rankings
from mechaudit.properties.flaws.situation import Holdings, Situation, known_tastes
from mechaudit.properties.one_profile import ProfileProperty
from mechaudit.properties.registry import property_named
from mechaudit.results.demands import Demands
from mechaudit.results.violation import Flaw
from mechaudit.synthesis.effort import Effort

Ranking = tuple[int, ...]


class Space:
    """A profile here is what the rule sees: under a cap, true lists are longer than its entries.

    Attributes:
        outcomes: all that a rule may choose. The encodings call them by their places in it.
        bundles: everyone's bundle in each outcome.
        reports: for each agent, all that it may report.
        required: each property that is asked for, with its encoding; `lies`: those about lying.
    """

    def __init__(self, demands: Demands, effort: Effort) -> None:
        self.demands, self.effort, self.market = demands, effort, demands.market
        self.outcomes = demands.outcomes()
        self.bundles = [self.market.read(outcome)[1] for outcome in self.outcomes]
        self.reports = [self._lists(agent, true=False) for agent in self.market.agents]
        asked = map(property_named, demands.required)
        self.required = [(each, each.encoding) for each in asked if each.encoding]
        self.lies = [(p, each) for p, each in self.required if isinstance(each, NoLies)]
        self._filters = [
            each
            for each, encoding in self.required
            if isinstance(each, ProfileProperty) and (encoding.by_outcome or not demands.lottery)
        ]
        all_count = demands.agents == self.market.reporters
        self._by_dominance = all_count and any(each.undominated for _, each in self.required)
        self._holdings = [Holdings(self.market, each) for each in self.bundles]
        self.allowed, self._behind = cache(self._allowed), cache(self._true_lists)
        self.held = cache(self._held)

    def profiles(self) -> list[Rankings]:
        return list(product(*self.reports))

    def truths(self, profile: Rankings, liars: Sequence[int] | None = None) -> Iterator[Rankings]:
        """The true profiles that are reported so. Around `liars`, others may report anything."""
        sincere = self.market.agents if liars is None or self.demands.honest else liars
        lists = [self._behind(a, own) if a in sincere else [own] for a, own in enumerate(profile)]
        for truth in product(*lists):
            if not self.demands.honest or not edge_order(self.market, truth)[1]:
                yield truth

    def flaw(self, profile: Rankings, lottery: Lottery) -> Flaw | None:
        """What is wrong with a lottery over allowed outcomes, by the support that it has."""
        asked = [each for each, encoding in self.required if encoding.by_support]
        for truth in self.truths(profile):
            situation = Situation.of(Profile(self.market, truth), lottery, self.demands.agents)
            for each in asked:
                if isinstance(each, ProfileProperty) and (flaw := each.flaw(situation)):
                    return flaw
        return None

    def _allowed(self, profile: Rankings) -> tuple[int, ...]:
        """The outcomes in which no property of one profile finds a flaw."""
        self.effort.tick()
        allowed = tuple(range(len(self.outcomes)))
        for truth in self.truths(profile) if self._filters else ():
            allowed = tuple(self._flawless(Profile(self.market, truth), allowed))
        return allowed

    def _undominated(self, truth: Rankings) -> set[int]:
        """The outcomes that no rival beats for one agent while it is as good for all."""
        scores = np.transpose(
            [
                np.multiply(sign, self.held(agent, options))
                for agent in self.market.reporters
                for options, sign in tests_of(truth[agent], self.market.options(agent))
            ]
        ).reshape(len(self.outcomes), -1)
        totals, classes = scores.sum(axis=1), self._rival_classes
        left, kept = np.argsort(-totals), set()
        while len(left):
            best, left = left[0], left[1:]
            kept.add(int(best))
            beaten = (scores[left] <= scores[best]).all(axis=1) & (totals[left] < totals[best])
            left = left[~beaten | (classes[left] != classes[best])]
        return kept

    @cached_property
    def _rival_classes(self) -> NDArray[np.int_]:
        """Any outcomes made of pairs are rivals; others only if they have the same size."""
        kind, sizes = self.demands.kind, self.demands.sizes()
        return np.array([0 if kind.paired else sizes.index(kind.size_of(x)) for x in self.outcomes])

    def _held(self, agent: int, options: Ranking) -> list[int]:
        """How many of the options the agent holds in each outcome."""
        mask = mask_of(options)
        return [(bundles[agent] & mask).bit_count() for bundles in self.bundles]

    def _flawless(self, truth: Profile, outcomes: Sequence[int]) -> Iterator[int]:
        tastes, agents, names = known_tastes(truth, {}), self.demands.agents, self.demands.labels
        if self._by_dominance:
            outcomes = sorted(self._undominated(truth.rankings).intersection(outcomes))
        for o in outcomes:
            situation = Situation(self._holdings[o], tastes, agents, names, self.outcomes[o], truth)
            if not any(each.flaw(situation) for each in self._filters):
                yield o

    def _lists(self, agent: int, true: bool) -> list[Ranking]:
        market = self.market
        options = market.options(agent)
        longest = len(options if true else market.form(agent, options))
        short = market.may_omit(agent) if true else market.may_report_fewer(agent)
        lengths = range(longest, -1, -1) if short else [longest]
        return [each for length in lengths for each in permutations(options, length)]

    def _true_lists(self, agent: int, report: Ranking) -> list[Ranking]:
        if self.market.cap(agent) is None:
            return [report]
        lists = self._lists(agent, true=True)
        return [each for each in lists if self.market.form(agent, each) == report]


def without(profile: Rankings, liars: Sequence[int]) -> Rankings:
    """What the others report. Profiles that agree on it are one lie of `liars` apart."""
    return tuple(ranking for agent, ranking in enumerate(profile) if agent not in liars)


def tests_of(ranking: Ranking, options: Sequence[int]) -> Iterator[tuple[Ranking, int]]:
    """(options, sign): a change may gain exactly if it raises sign times the holding of one.

    >>> list(tests_of((5, 3), (3, 4, 5)))
    [((5,), 1), ((5, 3), 1), ((4,), -1)]
    """
    yield from ((ranking[:end], 1) for end in range(1, len(ranking) + 1))
    yield from (((option,), -1) for option in options if option not in ranking)
