"""What the searches range over: profiles, numbered outcomes, renamings of the agents, and weights.

Properties are of two sorts. Those of one profile, such as stability, just strike outcomes out:
`allowed(profile)` is what they leave. Those that compare profiles or agents, such as truthfulness,
become clauses or inequalities, from the property's `encoding`.

A profile here is what the rule sees. Under a cap of one, the report (x,) may stand for the true
list x > y > z or x > z > y, and a property must hold for each of these `truths`.

Outcomes and reports are listed at once. All else is worked out for a profile when it is first
needed, and kept, since a search for an impossibility may look at few of the profiles.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import accumulate, chain, permutations, product

import numpy as np
from numpy.typing import NDArray

from mechaudit.engine.encoding import NoLies
from mechaudit.engine.orders import edge_order
from mechaudit.model.domains import DICHOTOMOUS, WEAK, TiedList, ranked, tiers_in
from mechaudit.model.exact import mask_of, members
from mechaudit.model.lottery import Lottery
from mechaudit.model.problems import BUILT_IN
from mechaudit.model.profile import Profile, Rankings
from mechaudit.properties.one_profile import ProfileProperty
from mechaudit.properties.registry import property_named
from mechaudit.properties.situation import Holdings, Situation, known_tastes
from mechaudit.results.synthesis import Dominance, SynthesisSpec, Weighting
from mechaudit.results.values import Ratio
from mechaudit.results.witness import Flaw
from mechaudit.synthesis.limits import SynthesisClock
from mechaudit.welfare.adversary import Adversary, Chances, comparisons

Ranking = tuple[int, ...]


class RuleSpace:
    """A profile here is what the rule sees: under a cap, true lists are longer than its entries.

    Attributes:
        outcomes: all that a rule may choose. The encodings call them by their places in it.
        bundles: everyone's bundle in each outcome.
        reports: for each agent, all that it may report.
        required: each property that is asked for, with its encoding; `lies`: those about lying.
    """

    def __init__(self, demands: SynthesisSpec, effort: SynthesisClock) -> None:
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
                for options, sign in dominance_tests(truth[agent], self.market.options(agent))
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
        if (lists := market.domain_lists(agent)) is not None:
            return list(lists)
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


def reports_of_others(profile: Rankings, liars: Sequence[int]) -> Rankings:
    """What the others report. Profiles that agree on it are one lie of `liars` apart."""
    return tuple(ranking for agent, ranking in enumerate(profile) if agent not in liars)


def dominance_tests(ranking: Ranking, options: Sequence[int]) -> Iterator[tuple[Ranking, int]]:
    """(options, sign): a change may gain exactly if it raises sign times the holding of one.

    >>> list(dominance_tests((5, 3), (3, 4, 5)))
    [((5,), 1), ((5, 3), 1), ((4,), -1)]
    """
    yield from ((ranking[:end], 1) for end in accumulate(map(len, tiers_in(ranking))))
    yield from (((option,), -1) for option in options if option not in ranking)


# --------------------------------------------------------------------------------------------------
# Renamings of the agents that keep the question as it is.
#
# If the constraints are linear, the average of a lottery rule over all renamings meets them too,
# and
# its ratio is no worse. So only symmetric lottery rules need be searched. Nothing of the kind holds
# for rules without chance, or for ordinal efficiency.


class Renaming:
    """Agent a becomes `names[a]`."""

    def __init__(self, space: RuleSpace, names: Sequence[int]) -> None:
        self._space, self._names = space, names
        self._sources = sorted(space.market.agents, key=names.__getitem__)

    def ranking(self, ranking: Iterable[int]) -> Ranking:
        if isinstance(ranking, TiedList):
            return ranked(map(self.ranking, ranking.tiers))
        return tuple(map(self._names.__getitem__, ranking))

    def profile(self, profile: Rankings) -> Rankings:
        return tuple(self.ranking(profile[source]) for source in self._sources)

    @cached_property
    def outcomes(self) -> list[int]:
        """What each outcome becomes."""
        places = {bundles: o for o, bundles in enumerate(self._space.bundles)}
        return [
            places[tuple(mask_of(self.ranking(members(bundles[a]))) for a in self._sources)]
            for bundles in self._space.bundles
        ]

    def weighting(self, term: Weighting) -> Weighting:
        goal, source = self._space.demands.goal, self._sources
        weights = tuple(term.weights[goal.index[source[a], source[b]]] for a, b in goal.edges)
        return Weighting(self.profile(term.profile), weights)

    def term(self, term: Dominance | Weighting) -> Dominance | Weighting:
        if isinstance(term, Weighting):
            return self.weighting(term)
        return term._replace(
            truth=self.profile(term.truth),
            agent=self._names[term.agent],
            options=self.ranking(term.options),
            other=self._names[term.other],
            lie=term.lie and self.ranking(term.lie),
        )


def no_symmetry(space: RuleSpace) -> list[Renaming]:
    return [Renaming(space, space.market.agents)]


def renamings(space: RuleSpace) -> list[Renaming]:
    """All that exchange agents of one side and capacity who count alike, the identity first."""
    market = space.market
    if market.kind not in BUILT_IN or len(set(space.bundles)) < len(space.bundles):
        return no_symmetry(space)
    if market.domain is not None and market.domain.name not in (WEAK, DICHOTOMOUS):
        return no_symmetry(space)  # A renamed list may lie outside it.
    classes = defaultdict(list)
    for a in market.agents:
        classes[a < market.n, market.capacity(a), a in space.demands.agents].append(a)
    sources = list(chain(*classes.values()))
    return [
        Renaming(space, [name for _, name in sorted(zip(sources, chain(*each), strict=True))])
        for each in product(*map(permutations, classes.values()))
    ]


def orbits(
    profiles: Iterable[Rankings], group: Sequence[Renaming], tick: Callable[[], None]
) -> dict[Rankings, list[Rankings]]:
    """The first profile of each orbit, with its image under each renaming."""
    found: dict[Rankings, list[Rankings]] = {}
    seen: set[Rankings] = set()
    for profile in profiles:
        if profile not in seen:
            tick()
            found[profile] = [each.profile(profile) for each in group]
            seen.update(found[profile])
    return found


def keeps_allowed(space: RuleSpace, group: Sequence[Renaming]) -> bool:
    """Whether the properties of one profile ignore names. Those that users write need not."""
    return all(
        {each.outcomes[o] for o in space.allowed(first)} == set(space.allowed(image))
        for first, images in orbits(space.profiles(), group, space.effort.tick).items()
        for each, image in zip(group, images, strict=True)
    )


# --------------------------------------------------------------------------------------------------
# The weights on which an outcome or a lottery does worst at a profile


Worst = tuple[Ratio, Weighting]


class WorstWeights:
    """The adversary of `ratio`, for the outcomes of a space."""

    def __init__(self, space: RuleSpace) -> None:
        assert space.demands.weights is not None
        self._space, self._goal = space, space.demands.goal
        self._adversary = Adversary(self._goal, space.demands.weights, space.effort.tick)
        self._rivals = list(map(self._goal.places, self._goal.outcomes()))
        self._places = list(map(self._goal.places, space.outcomes))

    def even(self, profile: Rankings) -> Weighting:
        """Equal weights follow every profile."""
        return Weighting(profile, (1,) * self._goal.edge_count)

    def welfare(self, weighting: Weighting, outcome: int) -> int:
        return sum(weighting.weights[edge] for edge in self._places[outcome])

    def optimum(self, weighting: Weighting) -> int:
        return max(sum(weighting.weights[edge] for edge in rival) for rival in self._rivals)

    def worse(
        self, profile: Rankings, lottery: Mapping[int, Fraction], ratio: Ratio
    ) -> Worst | None:
        """The lottery's worst ratio with its weights, if that is above `ratio`."""
        shares = [Fraction(0)] * self._goal.edge_count
        for outcome, chance in lottery.items():
            for edge in self._places[outcome]:
                shares[edge] += chance
        self._adversary.know(comparisons(self._goal, profile))
        found = list(self._adversary.sweep(Chances.of(shares), self._rivals, ratio))
        return (found[-1][0], Weighting(profile, tuple(found[-1][1]))) if found else None

    def of_every_outcome(self) -> dict[Rankings, dict[int, Worst]]:
        """By profile and outcome. Renaming the agents changes no ratio, whatever the rule does."""
        space, group = self._space, renamings(self._space)
        firsts = orbits(space.profiles(), group, space.effort.tick)
        table: dict[Rankings, dict[int, Worst]] = {}
        for done, (first, images) in enumerate(firsts.items()):
            space.effort.begin("finding each outcome's worst weights", done / len(firsts))
            for o in range(len(space.outcomes)):
                worst = self.worse(first, {o: Fraction(1)}, Fraction(0))
                assert worst is not None
                for each, image in zip(group, images, strict=True):
                    moved = each.outcomes[o] if len(group) > 1 else o
                    table.setdefault(image, {})[moved] = worst[0], each.weighting(worst[1])
        return table
