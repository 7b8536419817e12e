"""The auditor's definitions, applied to the outcomes that a rule might give on some profiles"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, pairwise, permutations, product
from typing import NamedTuple

from mechaudit.explore.completion import edge_order
from mechaudit.model.exact import members
from mechaudit.model.lottery import Bundle, Lottery, read_lottery
from mechaudit.model.market import Outcome
from mechaudit.model.profile import Profile, Rankings
from mechaudit.properties.coalitions.aim import Aim, coalitions
from mechaudit.properties.coalitions.judge import NoJointLie
from mechaudit.properties.flaws.situation import Situation
from mechaudit.properties.one_profile import ProfileProperty
from mechaudit.properties.registry import property_named
from mechaudit.properties.truthful.gain import Valuation
from mechaudit.properties.truthful.judge import Truthful
from mechaudit.results.demands import Demands
from mechaudit.results.impossibility import Step, Weighting
from mechaudit.results.values import Ratio
from mechaudit.usercode.table import Table


class GapError(Exception):
    """The evidence does not show what it should. The message says where."""


class ForbiddenLie(NamedTuple):
    """What a property forbids: `liars`, whose true lists are in `truth`, meet their aim."""

    property: str
    aim: Aim
    liars: tuple[int, ...]
    truth: Rankings

    def works(self, truthful: Sequence[Bundle], lying: Sequence[Bundle]) -> bool:
        def prefers(agent: int, old: Bundle, new: Bundle) -> bool:
            return Valuation(agent, self.truth[agent]).pays(old, new, 0)

        return self.aim.met(self.liars, (truthful, lying), prefers, 0)


class ProofContext:
    """The question and the profiles of one piece of evidence. It refuses any other profile."""

    def __init__(
        self, demands: Demands, profiles: Sequence[Rankings], tick: Callable[[], None]
    ) -> None:
        self.demands, self.market, self.tick = demands, demands.market, tick
        self.profiles = list(profiles)
        self.asked = [property_named(name) for name in demands.required]
        self.outcomes = demands.outcomes()
        self.bundles = {each: self.market.read(each)[1] for each in self.outcomes}
        if not profiles or len(set(profiles)) < len(profiles):
            raise GapError("it has no profiles, or one of them twice")
        if any(self.reported(each) != each for each in profiles):
            raise GapError("one of its profiles has a list that is too long to report")

    def label(self, profile: Rankings) -> str:
        if profile not in self.profiles:
            raise GapError(f"it uses {list(map(list, profile))}, which is not among its profiles")
        return f"P{self.profiles.index(profile) + 1}"

    def reported(self, truth: Rankings) -> Rankings:
        return Profile(self.market, truth).reports

    def truths(self, profile: Rankings, liars: Sequence[int] = ()) -> list[Rankings]:
        """The true profiles behind these reports. Unless they are honest, only liars need one."""
        anyone = self.demands.honest or not liars
        found = product(
            *(
                self._completions(agent, report) if anyone or agent in liars else [report]
                for agent, report in enumerate(profile)
            )
        )
        return [t for t in found if not (self.demands.honest and edge_order(self.market, t)[1])]

    def _completions(self, agent: int, report: tuple[int, ...]) -> list[tuple[int, ...]]:
        rest = [x for x in self.market.options(agent) if x not in report]
        lengths = range(len(rest) + 1) if self.market.may_omit(agent) else [len(rest)]
        lists = (report + tail for length in lengths for tail in permutations(rest, length))
        return [each for each in lists if self.market.form(agent, each) == report]

    def broken(
        self, profile: Rankings, given: Outcome | Lottery, among: type = ProfileProperty
    ) -> str | None:
        """The first required property of that class which finds a flaw, if any does."""
        self.tick()
        asked = [x for x in self.asked if isinstance(x, ProfileProperty) and isinstance(x, among)]
        for truth in self.truths(profile) if asked else ():
            situation = Situation.of(Profile(self.market, truth), given, self.demands.agents)
            if name := next((each.name for each in asked if each.flaw(situation)), None):
                return name
        return None

    def lies(self, told: Rankings, instead: Rankings) -> Iterator[ForbiddenLie]:
        """The forbidden ways to go from one profile, told truthfully, to another."""
        movers = {agent for agent in self.market.agents if told[agent] != instead[agent]}
        for asked in self.asked:
            if isinstance(asked, Truthful | NoJointLie):
                aim = asked.aim if isinstance(asked, NoJointLie) else Aim(gains=True, keeps=False)
                most = (self.demands.coalition or 1) if asked.joint else 1
                for liars in coalitions(self.demands.agents, most) if len(movers) <= most else ():
                    if movers.issubset(liars):
                        yield from (
                            ForbiddenLie(asked.name, aim, liars, t)
                            for t in self.truths(told, liars)
                        )

    def require_fit(self, rule: Table, profiles: Sequence[Rankings]) -> None:
        """The rule must meet the demands on these profiles."""
        bundles: dict[Rankings, Sequence[Bundle]] = {}
        for profile in profiles:
            given = rule[profile]
            if name := self.broken(profile, given):
                raise GapError(f"a rule on the other profiles is not {name}")
            if isinstance(given, Lottery):
                bundles[profile] = read_lottery(given, self.market)[1]
            else:
                bundles[profile] = self.bundles[given]
        for one, other in combinations(profiles, 2):
            for told, instead in ((one, other), (other, one)):
                for lie in self.lies(told, instead):
                    if lie.works(bundles[told], bundles[instead]):
                        raise GapError(f"a rule on the other profiles is not {lie.property}")


# --------------------------------------------------------------------------------------------------
# Weights in a bound on the ratio: they must be of the stated class, and follow their profile.


class CheckedWeighting:
    """One weighting, verified.

    Attributes:
        optimum: the largest welfare of an outcome.
        needed: the welfare that a rule must exceed if its ratio is to be below the bound.
    """

    def __init__(self, context: ProofContext, weighting: Weighting, bound: Ratio | None) -> None:
        self._demands, self.profile = context.demands, weighting.profile
        label, goal = context.label(weighting.profile), context.demands.goal
        if bound is None or not bound or len(weighting.weights) != len(goal.edges):
            raise GapError(f"it has weights for {label} that fit no ratio of this market")
        self._weight = {edge: weighting.weights[place] for edge, place in goal.index.items()}
        self.optimum = max(map(self.welfare, goal.outcomes()))
        if not (self.optimum and self._in_class() and self._follow()):
            raise GapError(f"its weights for {label} are not of the class, or do not follow it")
        self.needed = Fraction(0) if bound == math.inf else self.optimum / Fraction(bound)

    def __str__(self) -> str:
        labels, edges = self._demands.labels, self._demands.goal.edges
        return ", ".join(f"w({labels[a]},{labels[b]})={self._weight[a, b]}" for a, b in edges)

    def welfare(self, outcome: Outcome) -> int:
        return sum(self._weight[edge] for edge in self._demands.goal.edges_of(outcome))

    def _follow(self) -> bool:
        w, lists = self._weight, enumerate(self.profile)
        return all(w[a, x] >= w[a, y] for a, ranking in lists for x, y in pairwise(ranking))

    def _in_class(self) -> bool:
        w, market, asked = self._weight, self._demands.market, self._demands.weights
        assert asked is not None
        if asked.beta is not None and max(w.values()) > asked.beta * min(w.values()):
            return False
        paths = permutations(market.agents, 4 if market.bipartite else 3) if asked.metric else ()
        detours = (path for path in paths if all(step in w for step in pairwise(path)))
        return all(w[p[0], p[-1]] <= sum(w[step] for step in pairwise(p)) for p in detours)


# --------------------------------------------------------------------------------------------------
# Phrases that the proofs with and without chance share.


_MOST_LISTED = 8


def describe_ranking(context: ProofContext, options: Sequence[int]) -> str:
    return context.demands.ranking(options) or "an empty list"


def either(words: Sequence[str]) -> str:
    """Alternatives, as in "a, b or c"."""
    if len(words) > _MOST_LISTED:
        words = [*words[: _MOST_LISTED - 2], f"{len(words) - _MOST_LISTED + 2} others"]
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def opening_steps(
    context: ProofContext, profile: Rankings, broken: Mapping[Outcome, str | None]
) -> list[Step]:
    """What the properties of one profile allow, if they exclude anything."""
    names = " and ".join(each.name for each in context.asked if each.name in broken.values())
    left = [each for each, name in broken.items() if name is None]
    label = context.label(profile)
    if not left:
        return [Step(0, f"At {label}, no outcome is {names}: a contradiction.")]
    if not names:
        return []
    if len(left) <= _MOST_LISTED:
        given = either(list(map(context.demands.describe, left)))
    else:
        never = sorted(_pairs(context, context.outcomes) - _pairs(context, left))
        given = f"one of {len(left)} outcomes"
        if never:
            given += f", none of which puts {either([_pair(context, each) for each in never])}"
    return [Step(0, f"To be {names}, {label} must give {given}.")]


def describe_exclusion(
    context: ProofContext, group: Sequence[Outcome], left: Sequence[Outcome]
) -> str:
    """That a lottery over `left` gives no chance to the outcomes of `group`."""
    kept = [each for each in left if each not in group]
    for a, b in sorted(_pairs(context, group) - _pairs(context, kept)):
        if all(context.bundles[each][a] >> b & 1 for each in group):
            return f"never puts {_pair(context, (a, b))}"
    return f"gives no chance to {either(list(map(context.demands.describe, group)))}"


def _pairs(context: ProofContext, outcomes: Sequence[Outcome]) -> set[tuple[int, int]]:
    """Those who are together in some outcome."""
    held = (enumerate(context.bundles[each]) for each in outcomes)
    return {(a, b) for each in held for a, mask in each for b in members(mask) if a < b}


def _pair(context: ProofContext, pair: tuple[int, int]) -> str:
    return " with ".join(context.demands.labels[agent] for agent in pair)
