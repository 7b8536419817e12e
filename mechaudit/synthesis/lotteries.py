"""The search for a lottery rule on some profiles: linear programs, in cases for efficiency.

Each case ends with a sum of inequalities. At each profile that sum is at most its largest term, so
it shows either that no rule meets them all, or that none gets more than some share of the optimum.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from mechaudit.model.linear_program import lowest_terms
from mechaudit.model.lottery import Lottery
from mechaudit.model.profile import Rankings
from mechaudit.results.impossibility import Cases, Dominance, Impossibility, Sum, Weighting
from mechaudit.synthesis.effort import UndecidedError
from mechaudit.synthesis.inequalities import Columns, Form
from mechaudit.synthesis.program import NOISE, Factors, Program
from mechaudit.synthesis.supports import Groups, Supports
from mechaudit.synthesis.worst_weights import WorstWeights
from mechaudit.usercode.table import Table
from mechaudit.welfare.adversary import Ratio, quotient

NO_RULE = -math.inf


class Closed(NamedTuple):
    """A finished case: no rule in it gets more than `share`. It `needs` some cases, by depth."""

    tree: Sum | Cases
    share: Fraction | float
    profiles: frozenset[Rankings]
    needs: frozenset[int]


@dataclass
class Split:
    """The cases at one profile. The first that is not `done` is being searched."""

    profile: Rankings
    groups: Groups
    done: list[Closed] = field(default_factory=list)

    @property
    def banned(self) -> frozenset[int]:
        return self.groups[len(self.done)]


class LotterySearch:
    """With `weights` it finds the best ratio, and otherwise any rule.

    Attributes:
        rule: the best so far, and `ratio` its ratio.
    """

    def __init__(
        self, columns: Columns, supports: Supports, weights: WorstWeights | None = None
    ) -> None:
        self._columns, self._space = columns, columns.space
        self._supports, self._weights = supports, weights
        self._splits: list[Split] = []
        self._blamed: Counter[Rankings] = Counter()
        self._share: Fraction | float = NO_RULE
        self.rule: Table | None = None
        self._program = Program(columns, weights is not None)
        if weights is not None:
            self.require(list(map(weights.even, columns.firsts)))

    @property
    def ratio(self) -> Ratio:
        return quotient(1, Fraction(self._share))

    def require(self, weightings: Sequence[Weighting]) -> None:
        """The rule must get its share of the optimum on these weights."""
        self._program.add([(each, self._welfare_form(each)) for each in weightings])

    def run(self) -> Impossibility | None:
        """Why there is no rule, or none with a smaller ratio. None if any rule was to be found."""
        while (step := self._settle()) is not None:
            if isinstance(step, Split):
                self._splits.append(step)
            elif (whole := self._back_out(step)) is not None:
                ratio = None if whole.share == NO_RULE else quotient(1, Fraction(whole.share))
                profiles = tuple(each for each in self._columns.at if each in whole.profiles)
                return Impossibility(profiles, ratio, certificate=whole.tree)
        return None

    def _settle(self) -> Closed | Split | None:
        """Close the present case, or split it."""
        at = self._columns.at
        self._program.ban({at[each.profile][o] for each in self._splits for o in each.banned})
        while (point := self._program.solve()) is not None:
            if self._weights and point[-1] <= self._share + NOISE:
                return self._close(self._share)
            if split := self._split(point):
                return split
            exact = self._program.exact(point)
            if self._weights is None or not self._add_worse_weights(self._weights, exact):
                self.rule, self._share = self._table(exact), exact[-1]
                return self._close(self._share) if self._weights else None
        return self._close(NO_RULE)

    def _split(self, point: list[float]) -> Split | None:
        """The cases at a profile whose lottery is not efficient; first where sums have failed."""
        at = self._columns.at
        for profile in sorted(at, key=lambda p: -self._blamed[p]) if self._supports.matter else ():
            chances = {o: point[column] for o, column in at[profile].items()}
            support = frozenset(o for o, chance in chances.items() if chance > NOISE)
            if self._supports.flaw(profile, support):
                groups = self._supports.split(profile, support)
                return Split(
                    profile, sorted(groups, key=lambda g: sum(map(chances.__getitem__, g)))
                )
        return None

    def _back_out(self, closed: Closed) -> Closed | None:
        """Go on to the next case that matters. Gives the whole proof if there is none."""
        while self._splits:
            split, depth = self._splits[-1], len(self._splits) - 1
            if depth in closed.needs:
                split.done.append(closed)
                if len(split.done) < len(split.groups):
                    return None
                closed = self._joined(split, depth)
            self._splits.pop()
        return closed

    def _joined(self, split: Split, depth: int) -> Closed:
        outcomes, done = self._space.outcomes, split.done
        groups = [tuple(outcomes[o] for o in sorted(group)) for group in split.groups]
        return Closed(
            Cases(split.profile, tuple(zip(groups, (each.tree for each in done), strict=True))),
            max(each.share for each in done),
            frozenset().union(*(each.profiles for each in done)),
            frozenset().union(*(each.needs for each in done)) - {depth},
        )

    def _close(self, wanted: Fraction | float) -> Closed:
        """The best of the solver's sums, which falls short of `wanted` only by rounding."""
        tried = []
        for factors in self._program.factors(feasible=wanted != NO_RULE):
            tried.append(self._summed(factors))
            if tried[-1].share <= wanted:
                break
        best = min(tried, key=lambda each: each.share)
        if best.share > wanted + 1e-6:
            raise UndecidedError("a bound that floating point found could not be made exact")
        self._blamed.update(best.profiles)
        return best

    def _summed(self, factors: Factors) -> Closed:
        program, total = self._program, defaultdict[int, int](int)
        for row, factor in factors.items():
            for column, amount in program.forms[row].items():
                total[column] += factor * amount
        depths = set(range(len(self._splits)))
        most = sum(self._largest(total, profile, depths) for profile in self._columns.firsts)
        for depth in sorted(depths, reverse=True):
            profile = self._splits[depth].profile
            if self._largest(total, profile, depths - {depth}) == self._largest(
                total, profile, depths
            ):
                depths.remove(depth)
        optima = -total[program.share]
        share = NO_RULE if most < 0 else most / optima if optima else math.inf
        terms = self._renamed({program.terms[row]: factor for row, factor in factors.items()})
        profiles = {p for term in terms for p in self._profiles_of(term)}
        profiles.update(self._splits[depth].profile for depth in depths)
        summed = Sum(tuple((factor, term) for term, factor in terms.items()))
        return Closed(summed, share, frozenset(profiles), frozenset(depths))

    def _largest(self, total: Form, profile: Rankings, depths: Collection[int]) -> Fraction | float:
        """The most that the sum gets from a profile, in the cases at those depths."""
        splits = (self._splits[depth] for depth in depths)
        banned = {o for each in splits if each.profile == profile for o in each.banned}
        columns = {column for o, column in self._columns.at[profile].items() if o not in banned}
        sizes = self._columns.firsts[profile]
        return max((Fraction(total.get(c, 0), sizes[c]) for c in columns), default=NO_RULE)

    def _renamed(self, terms: dict[Dominance | Weighting, int]) -> dict[Dominance | Weighting, int]:
        """A sum about symmetric rules, added up over all renamings, holds for every rule."""
        found: Counter[Dominance | Weighting] = Counter()
        for each in self._columns.group:
            found.update({each.term(term): factor for term, factor in terms.items()})
        return dict(zip(found, lowest_terms(found.values()), strict=True))

    def _profiles_of(self, term: Dominance | Weighting) -> list[Rankings]:
        if isinstance(term, Weighting):
            return [term.profile]
        market = self._space.market
        told = tuple(map(market.form, market.agents, term.truth))
        if term.lie is None:
            return [told]
        return [told, (*told[: term.agent], term.lie, *told[term.agent + 1 :])]

    def _add_worse_weights(self, weights: WorstWeights, point: list[Fraction]) -> bool:
        ratio = quotient(1, point[-1])
        found = (weights.worse(p, self._chances(p, point), ratio) for p in self._columns.firsts)
        worse = [each[1] for each in found if each]
        self.require(worse)
        return bool(worse)

    def _welfare_form(self, weighting: Weighting) -> Form:
        assert self._weights is not None
        allowed = self._columns.at[weighting.profile]
        welfare = {o: self._weights.welfare(weighting, o) for o in allowed}
        form = self._columns.form((weighting.profile, 1, welfare))
        return form | {self._program.share: -self._weights.optimum(weighting)}

    def _chances(self, profile: Rankings, point: list[Fraction]) -> dict[int, Fraction]:
        return {o: point[c] for o, c in sorted(self._columns.at[profile].items()) if point[c]}

    def _table(self, point: list[Fraction]) -> Table:
        outcomes = self._space.outcomes
        return {
            profile: Lottery((p, outcomes[o]) for o, p in self._chances(profile, point).items())
            for profile in self._columns.at
        }
