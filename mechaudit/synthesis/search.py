"""From a question to a rule, the best rule, or a small set of profiles on which there is none.

A rule for all profiles is one for any of them. So a small set without a rule settles the question,
while a rule counts only once it covers every profile. The search solves ever larger sets, and in
the end all profiles, if they are few enough. For four agents and four items, the first sets have
some tens of the 331,776 profiles, so an impossibility may be found where no rule could be.

An impossible set is then shrunk until no profile can be dropped, at one solve for each profile that
stays and at most one for each that goes. The rules found on the way show that it is irreducible.
"""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise, permutations, product
from typing import NamedTuple

from mechaudit.model.profile import Rankings
from mechaudit.results.synthesis import Impossibility, Sum
from mechaudit.results.values import Ratio
from mechaudit.synthesis.clauses import Allowed, Encoder, Formula
from mechaudit.synthesis.limits import (
    SearchStoppedError,
    SynthesisClock,
    figure,
    most_together,
    profile_count,
)
from mechaudit.synthesis.lotteries import CaseSearch, Columns, Supports
from mechaudit.synthesis.space import (
    Ranking,
    Renaming,
    RuleSpace,
    WorstWeights,
    keeps_allowed,
    no_symmetry,
    orbits,
    renamings,
)
from mechaudit.usercode.table import Table

# --------------------------------------------------------------------------------------------------
# Growing a set of profiles until no rule fits it, and shrinking one that no rule fits


Solve = Callable[[Sequence[Rankings]], Table | Impossibility]
# Some reports for each agent. It stands for every profile that is made of them.
Box = Sequence[Sequence[Ranking]]


def _stages(space: RuleSpace, most: int) -> Iterator[list[Rankings]]:
    """Sets of at most so many profiles, the smallest first."""
    boxes = [*_near_agreement(space), *_random_boxes(space, most)]
    for box in sorted(dict.fromkeys(tuple(map(tuple, each)) for each in boxes), key=_count):
        if 0 < _count(box) <= most:
            yield list(product(*box))


def _count(box: Box) -> int:
    return math.prod(map(len, box))


def _near_agreement(space: RuleSpace) -> Iterator[Box]:
    """Everyone ranks alike, but for the order within some blocks, or for the place of one option.

    Agents then compete for the same things, which is where most properties bite.
    """
    market = space.market
    families = [partial(_shuffles, ends=ends) for ends in ([0, 2], [0, 2, 4], [0, 3])]
    families += [partial(_sinkings, places=places) for places in (3, 4)]
    for lists in families:
        forms = ((a, (market.form(a, x) for x in lists(market.options(a)))) for a in market.agents)
        yield [[x for x in dict.fromkeys(own) if market.allows(a, x)] for a, own in forms]


def _sinkings(options: Ranking, places: int) -> Iterator[Ranking]:
    """The first option in each of the first places.

    >>> list(_sinkings((1, 2, 3, 4), 3))
    [(1, 2, 3, 4), (2, 1, 3, 4), (2, 3, 1, 4)]
    """
    return ((*options[1:end], *options[:1], *options[end:]) for end in range(1, places + 1))


def _shuffles(options: Ranking, ends: Sequence[int]) -> Iterator[Ranking]:
    blocks = product(*(permutations(options[start:end]) for start, end in pairwise(ends)))
    return ((*chain(*each), *options[ends[-1] :]) for each in blocks)


def _random_boxes(space: RuleSpace, most: int) -> Iterator[Box]:
    """Each holds the one before it, and has at least twice its profiles."""
    rng, last = random.Random(0), 1
    shuffled = [rng.sample(reports, len(reports)) for reports in space.reports]
    box = [reports[:1] for reports in shuffled]
    for length, agent in product(range(2, max(map(len, shuffled)) + 1), space.market.agents):
        box[agent] = shuffled[agent][:length]
        if _count(box) > most:
            return
        if _count(box) >= 2 * last:
            last = _count(box)
            yield list(box)


def _irreducible(
    solve: Solve, found: Impossibility, effort: SynthesisClock
) -> tuple[Impossibility, list[Table]]:
    """A part from which no profile can be dropped; and for each, a rule on all the others."""
    rules: dict[Rankings, Table] = {}
    while open_ones := [p for p in found.profiles if p not in rules]:
        count = len(found.profiles)
        effort.begin(f"shrinking an impossible set of {count:,}", 1 - len(open_ones) / count)
        dropped = open_ones[-1]
        rest = [p for p in found.profiles if p != dropped]
        answer = solve(rest) if rest else {}
        if isinstance(answer, Impossibility):
            found = answer
        else:
            rules[dropped] = answer
    return found, [{q: rules[p][q] for q in found.profiles if q != p} for p in found.profiles]


def _around(space: RuleSpace, centre: Rankings) -> list[Rankings]:
    """A profile, and those that are one agent's lie away."""
    lies = (
        (*centre[:agent], report, *centre[agent + 1 :])
        for agent in space.demands.agents
        for report in space.reports[agent]
    )
    return list(dict.fromkeys([centre, *lies]))


# --------------------------------------------------------------------------------------------------
# The searches with and without chance


# A set is tried before all profiles only if they are this many times as much work.
_SAVING = 4
_MOST_CENTRES = 30


class SynthesisAnswer(NamedTuple):
    """A rule, an impossibility, or a rule with its ratio and the impossibility of a smaller one.

    Attributes:
        rules_on_rest: for each profile of an impossible set, a rule on all the others.
    """

    rule: Table | None = None
    impossibility: Impossibility | None = None
    ratio: Ratio | None = None
    rules_on_rest: Sequence[Table] = ()


class RuleSearch(ABC):
    """What the searches with and without chance share.

    Attributes:
        shrink_budget: how many outcomes, over all profiles, it tries for a smaller impossible set.
    """

    shrink_budget: int

    def __init__(self, space: RuleSpace) -> None:
        self.space, self.effort = space, space.effort
        self.total, self.most = profile_count(space.market), most_together(space.demands)

    @abstractmethod
    def solve(self, profiles: Sequence[Rankings]) -> Table | Impossibility:
        """A rule on these profiles, or some of them on which there is none."""

    @abstractmethod
    def best(self) -> SynthesisAnswer:
        """The rule with the smallest ratio, if there is known to be a rule."""

    def work(self) -> int:
        """That of solving all profiles at once, in profiles."""
        return self.total

    def run(self) -> SynthesisAnswer:
        answer = self.grow(self.solve)
        if isinstance(answer, Impossibility):
            return self.shrink(self.solve, answer)
        return SynthesisAnswer(answer) if self.space.demands.weights is None else self.best()

    def grow(self, solve: Solve) -> Table | Impossibility:
        """Solve ever more profiles, and in the end all."""
        whole = self.total <= self.most
        for profiles in _stages(self.space, self.work() // _SAVING if whole else self.most):
            if isinstance(answer := self._stage(solve, profiles), Impossibility):
                return answer
        if not whole:
            raise SearchStoppedError(
                f"all {figure(self.total)} profiles are too many to solve at once"
            )
        return self._stage(solve, self.space.profiles())

    def _stage(self, solve: Solve, profiles: Sequence[Rankings]) -> Table | Impossibility:
        effort, count = self.effort, len(profiles)
        effort.searched = max(effort.searched, count)
        effort.begin(f"solving {count:,} profiles", effort.met / min(self.total, self.most))
        if not isinstance(answer := solve(profiles), Impossibility):
            effort.met = max(effort.met, count)
        return answer

    def shrink(self, solve: Solve, found: Impossibility) -> SynthesisAnswer:
        """An irreducible set. A profile and a few lies from it make the shortest proofs."""
        best, rules = _irreducible(solve, found, self.effort)
        each_try = len(_around(self.space, found.profiles[0])) * len(self.space.outcomes)
        for centre in found.profiles[: min(_MOST_CENTRES, self.shrink_budget // each_try)]:
            if len(best.profiles) > 3:
                star = solve(_around(self.space, centre))
                if isinstance(star, Impossibility):
                    other = _irreducible(solve, star, self.effort)
                    best, rules = min((best, rules), other, key=lambda each: len(each[1]))
        return SynthesisAnswer(None, best, None, rules)


class DeterministicRuleSearch(RuleSearch):
    """No symmetry is assumed: such a rule must break ties between agents somehow."""

    shrink_budget = 1_000_000

    def __init__(self, space: RuleSpace) -> None:
        super().__init__(space)
        self._encoder = Encoder(space)

    def solve(self, profiles: Sequence[Rankings]) -> Table | Impossibility:
        return self._encoder.solve(profiles, self.space.allowed)

    def dimacs(self, profiles: Sequence[Rankings]) -> str:
        return Formula(self._encoder, profiles, self.space.allowed).dimacs()

    def best(self) -> SynthesisAnswer:
        """A rule's ratio is that of some outcome at some profile. Try those from the smallest."""
        worst, space = WorstWeights(self.space).of_every_outcome(), self.space
        ratios = sorted({ratio for row in worst.values() for ratio, _ in row.values()})

        def within(count: int) -> Solve:
            """Solves with only the outcomes that have one of the first `count` ratios."""
            kept = set(ratios[:count])
            allowed: Allowed = lambda p: [o for o in space.allowed(p) if worst[p][o][0] in kept]  # noqa: E731
            return partial(self._encoder.solve, allowed=allowed)

        failure = Impossibility((next(iter(worst)),))
        for count, ratio in enumerate(ratios):
            if isinstance(answer := self.grow(within(count + 1)), Impossibility):
                failure = answer
                continue
            bound = self.shrink(within(count), failure).impossibility
            assert bound is not None
            rows = (worst[p][o] for p in bound.profiles for o in space.allowed(p))
            weightings = tuple(dict.fromkeys(each for value, each in rows if value >= ratio))
            return SynthesisAnswer(answer, Impossibility(bound.profiles, ratio, weightings), ratio)
        raise AssertionError("the largest ratio excludes no outcome")


class LotteryRuleSearch(RuleSearch):
    """All profiles at once are solved up to symmetry, if that loses nothing."""

    shrink_budget = 40_000

    def __init__(self, space: RuleSpace) -> None:
        super().__init__(space)
        self._supports, self._alone = Supports(space), no_symmetry(space)
        linear = self.total <= self.most and not self._supports.matter
        group = renamings(space) if linear else self._alone
        self._group = group if len(group) > 1 and keeps_allowed(space, group) else self._alone

    def work(self) -> int:
        return self.total // len(self._group)

    def solve(self, profiles: Sequence[Rankings]) -> Table | Impossibility:
        for profile in profiles:
            if not self.space.allowed(profile):
                return Impossibility((profile,), certificate=Sum(()))
        search = self._search(profiles, self._group if len(profiles) == self.total else self._alone)
        return search.run() or search.rule or {}

    def best(self) -> SynthesisAnswer:
        self.effort.begin("lowering the ratio")
        weights = WorstWeights(self.space)
        search = self._search(self.space.profiles(), self._group, weights)
        bound = search.run()
        assert bound is not None
        rule = self._fullest(search.ratio) or search.rule
        return SynthesisAnswer(rule, self._shorter(bound, weights), search.ratio)

    def _fullest(self, ratio: Ratio) -> Table | None:
        """A rule with this ratio that always makes the most pairs, if that was left free."""
        demands = self.space.demands
        if demands.size is not None or not demands.kind.paired:
            return None
        sized = LotteryRuleSearch(
            RuleSpace(replace(demands, size=len(self.space.outcomes[0])), self.effort)
        )
        profiles = sized.space.profiles()
        if not all(map(sized.space.allowed, profiles)):
            return None
        search = sized._search(profiles, sized._group, WorstWeights(sized.space))
        search.run()
        return search.rule if search.rule and search.ratio == ratio else None

    def _shorter(self, bound: Impossibility, weights: WorstWeights) -> Impossibility:
        """A bound that was added up over all renamings may also follow from one of them."""
        firsts = list(orbits(bound.profiles, self._group, self.effort.tick))
        if len(firsts) == len(bound.profiles):
            return bound
        near = [p for p in _around(self.space, firsts[0]) if p in bound.profiles]
        for profiles in (firsts, near):
            found = self._search(profiles, self._alone, weights).run()
            if found is not None and found.ratio == bound.ratio:
                return found
        return bound

    def _search(
        self,
        profiles: Sequence[Rankings],
        group: Sequence[Renaming],
        weights: WorstWeights | None = None,
    ) -> CaseSearch:
        return CaseSearch(Columns(self.space, profiles, group), self._supports, weights)
