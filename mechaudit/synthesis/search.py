"""From demands to a rule, the best rule, or a set of profiles on which there is none."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from mechaudit.model.profile import Rankings
from mechaudit.results.impossibility import Impossibility, Sum
from mechaudit.synthesis.clauses import Allowed, Encoder, Formula
from mechaudit.synthesis.effort import UndecidedError
from mechaudit.synthesis.growth import Solve, around, irreducible, stages
from mechaudit.synthesis.inequalities import Columns
from mechaudit.synthesis.lotteries import LotterySearch
from mechaudit.synthesis.sizes import figure, most_together, profile_count
from mechaudit.synthesis.space import Space
from mechaudit.synthesis.supports import Supports
from mechaudit.synthesis.symmetry import Renaming, keeps_allowed, no_symmetry, orbits, renamings
from mechaudit.synthesis.worst_weights import WorstWeights
from mechaudit.usercode.table import Table
from mechaudit.welfare.adversary import Ratio

# A set is tried before all profiles only if they are this many times as much work.
_SAVING = 4
_MOST_CENTRES = 30


class Found(NamedTuple):
    """A rule, an impossibility, or a rule with its ratio and the impossibility of a smaller one.

    Attributes:
        rules_on_rest: for each profile of an impossible set, a rule on all the others.
    """

    rule: Table | None = None
    impossibility: Impossibility | None = None
    ratio: Ratio | None = None
    rules_on_rest: Sequence[Table] = ()


class Search(ABC):
    """What the searches with and without chance share.

    Attributes:
        patience: how many outcomes, over all profiles, it tries for a smaller impossible set.
    """

    patience: int

    def __init__(self, space: Space) -> None:
        self.space, self.effort = space, space.effort
        self.total, self.most = profile_count(space.market), most_together(space.demands)

    @abstractmethod
    def solve(self, profiles: Sequence[Rankings]) -> Table | Impossibility:
        """A rule on these profiles, or some of them on which there is none."""

    @abstractmethod
    def best(self) -> Found:
        """The rule with the smallest ratio, if there is known to be a rule."""

    def work(self) -> int:
        """That of solving all profiles at once, in profiles."""
        return self.total

    def run(self) -> Found:
        answer = self.grow(self.solve)
        if isinstance(answer, Impossibility):
            return self.shrink(self.solve, answer)
        return Found(answer) if self.space.demands.weights is None else self.best()

    def grow(self, solve: Solve) -> Table | Impossibility:
        """Solve ever more profiles, and in the end all."""
        whole = self.total <= self.most
        for profiles in stages(self.space, self.work() // _SAVING if whole else self.most):
            if isinstance(answer := self._stage(solve, profiles), Impossibility):
                return answer
        if not whole:
            raise UndecidedError(f"all {figure(self.total)} profiles are too many to solve at once")
        return self._stage(solve, self.space.profiles())

    def _stage(self, solve: Solve, profiles: Sequence[Rankings]) -> Table | Impossibility:
        effort, count = self.effort, len(profiles)
        effort.searched = max(effort.searched, count)
        effort.begin(f"solving {count:,} profiles", effort.met / min(self.total, self.most))
        if not isinstance(answer := solve(profiles), Impossibility):
            effort.met = max(effort.met, count)
        return answer

    def shrink(self, solve: Solve, found: Impossibility) -> Found:
        """An irreducible set. A profile and a few lies from it make the shortest proofs."""
        best, rules = irreducible(solve, found, self.effort)
        each_try = len(around(self.space, found.profiles[0])) * len(self.space.outcomes)
        for centre in found.profiles[: min(_MOST_CENTRES, self.patience // each_try)]:
            if len(best.profiles) > 3:
                star = solve(around(self.space, centre))
                if isinstance(star, Impossibility):
                    other = irreducible(solve, star, self.effort)
                    best, rules = min((best, rules), other, key=lambda each: len(each[1]))
        return Found(None, best, None, rules)


class WithoutChance(Search):
    """No symmetry is assumed: such a rule must break ties between agents somehow."""

    patience = 1_000_000

    def __init__(self, space: Space) -> None:
        super().__init__(space)
        self._encoder = Encoder(space)

    def solve(self, profiles: Sequence[Rankings]) -> Table | Impossibility:
        return self._encoder.solve(profiles, self.space.allowed)

    def dimacs(self, profiles: Sequence[Rankings]) -> str:
        return Formula(self._encoder, profiles, self.space.allowed).dimacs()

    def best(self) -> Found:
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
            return Found(answer, Impossibility(bound.profiles, ratio, weightings), ratio)
        raise AssertionError("the largest ratio excludes no outcome")


class WithChance(Search):
    """All profiles at once are solved up to symmetry, if that loses nothing."""

    patience = 40_000

    def __init__(self, space: Space) -> None:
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

    def best(self) -> Found:
        self.effort.begin("lowering the ratio")
        weights = WorstWeights(self.space)
        search = self._search(self.space.profiles(), self._group, weights)
        bound = search.run()
        assert bound is not None
        rule = self._fullest(search.ratio) or search.rule
        return Found(rule, self._shorter(bound, weights), search.ratio)

    def _fullest(self, ratio: Ratio) -> Table | None:
        """A rule with this ratio that always makes the most pairs, if that was left free."""
        demands = self.space.demands
        if demands.size is not None or not demands.kind.paired:
            return None
        sized = WithChance(Space(replace(demands, size=len(self.space.outcomes[0])), self.effort))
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
        near = [p for p in around(self.space, firsts[0]) if p in bound.profiles]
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
    ) -> LotterySearch:
        return LotterySearch(Columns(self.space, profiles, group), self._supports, weights)
