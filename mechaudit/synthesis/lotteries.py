"""The search for a lottery rule on some profiles: linear programs, in cases for efficiency.

A column is the chance of one outcome at one profile. Truthfulness and fairness are linear in these.
If agent a ranks x > y > z at profile P and can reach Q by a lie, truthfulness asks that

    P(a gets x) >= Q(a gets x)        P(a gets x or y) >= Q(a gets x or y)

A ratio is linear too, on fixed weights. The adversary adds weights until it finds none worse.
Ordinal efficiency is not linear, so where a solution lacks it, the search splits into cases that
each ban some outcomes at that profile.

Each case ends with a sum of inequalities. At each profile that sum is at most its largest term, so
it shows either that no rule meets them all, or that none gets more than some share of the optimum.
HiGHS proposes the factors of the sum, and what it shows is then worked out in fractions. The tree
of cases with these sums is the certificate that `recheck` reads.

With no cases, the cost is one program with a column for each outcome at each profile, up to
renaming. Cases may be exponentially many. A sum notes which bans it needs, and the search skips the
other cases of a split that it did not need.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import product
from typing import NamedTuple

from mechaudit.model.linear_program import LinearProgram, in_whole_numbers, lowest_terms
from mechaudit.model.lottery import Lottery
from mechaudit.model.profile import Rankings
from mechaudit.results.ratio import quotient
from mechaudit.results.synthesis import Cases, Dominance, Impossibility, Sum, Weighting
from mechaudit.results.values import Ratio
from mechaudit.results.witness import Flaw
from mechaudit.synthesis.limits import SearchStoppedError
from mechaudit.synthesis.space import (
    Renaming,
    RuleSpace,
    WorstWeights,
    dominance_tests,
    orbits,
    reports_of_others,
)
from mechaudit.usercode.table import Table

# --------------------------------------------------------------------------------------------------
# The linear constraints on a lottery rule


# Coefficients by column. It must come to at least 0.
Form = dict[int, int]


class Columns:
    """Outcomes that a renaming of `group` takes into each other share a column.

    Attributes:
        at: for each profile, the column of each allowed outcome.
        firsts: for one profile of each orbit, how many of its outcomes each column has.
    """

    def __init__(
        self, space: RuleSpace, profiles: Sequence[Rankings], group: Sequence[Renaming]
    ) -> None:
        self.space, self.group, self.count = space, group, 0
        self.at: dict[Rankings, dict[int, int]] = {profile: {} for profile in profiles}
        self.firsts: dict[Rankings, Counter[int]] = {}
        for first, images in orbits(profiles, group, space.effort.tick).items():
            for o in space.allowed(first):
                if o not in self.at[first]:
                    self._add(first, o, images)
            self.firsts[first] = Counter(self.at[first].values())

    def _add(self, first: Rankings, outcome: int, images: Sequence[Rankings]) -> None:
        self.at[first][outcome] = self.count
        for each, image in zip(self.group[1:], images[1:], strict=True):
            self.at[image][each.outcomes[outcome]] = self.count
        self.count += 1

    def form(self, *parts: tuple[Rankings, int, Mapping[int, int] | Sequence[int]]) -> Form:
        """The sum of (profile, factor, an amount for each outcome)."""
        form: Form = defaultdict(int)
        for profile, factor, amounts in parts:
            for o, column in self.at[profile].items():
                form[column] += factor * amounts[o]
        return {column: amount for column, amount in form.items() if amount}

    def dominances(self) -> Iterator[tuple[Dominance, Form]]:
        """Every constraint of the properties that can fail, once."""
        seen: set[frozenset[tuple[int, int]]] = set()
        held = self.space.held
        for profile, place, term in self._places():
            options = self.space.market.options(term.agent)
            for segment, sign in dominance_tests(term.truth[term.agent], options):
                # In another's place, the agent's own partner is that other.
                swapped = tuple(term.agent if x == term.other else x for x in segment)
                own, theirs = held(term.agent, segment), held(term.other, swapped)
                least = min(sign * own[o] for o in self.at[profile])
                if any(sign * theirs[o] > least for o in self.at[place]):
                    form = self.form((profile, sign, own), (place, -sign, theirs))
                    if form and (key := frozenset(form.items())) not in seen:
                        seen.add(key)
                        yield term._replace(options=segment), form

    def _places(self) -> Iterator[tuple[Rankings, Rankings, Dominance]]:
        """(a profile, another or the same, whose lottery at the one beats whose at the other)"""
        space, agents = self.space, self.space.demands.agents
        reach = defaultdict(list)
        for profile in self.at:
            for agent in agents:
                reach[agent, reports_of_others(profile, [agent])].append(profile)
        for profile in self.firsts:
            space.effort.tick()
            for agent in agents:
                yield from ((profile, profile, term) for term in self._envy(profile, agent))
                lies = [
                    each
                    for each in reach[agent, reports_of_others(profile, [agent])]
                    if each != profile
                ]
                truths = {each[agent]: each for each in space.truths(profile, [agent])}
                for (asked, _), truth, lie in product(space.lies, truths.values(), lies):
                    yield profile, lie, Dominance(asked.name, truth, agent, (), agent, lie[agent])

    def _envy(self, profile: Rankings, agent: int) -> Iterator[Dominance]:
        space, market = self.space, self.space.market
        side = market.left if agent < market.n else market.right
        for truth in space.truths(profile):
            for asked, encoding in space.required:
                for other in side:
                    if other != agent and encoding.outdoes(
                        truth, agent, other, space.demands.agents
                    ):
                        yield Dominance(asked.name, truth, agent, (), other)


# --------------------------------------------------------------------------------------------------
# Cases for ordinal efficiency


# Sets of outcomes, of which an efficient lottery leaves one out altogether.
Groups = list[frozenset[int]]
_MOST_COMBINATIONS = 300


class Supports:
    """Whether a lottery is efficient depends only on the outcomes that have a chance."""

    def __init__(self, space: RuleSpace) -> None:
        self._space = space
        self.matter = any(encoding.by_support for _, encoding in space.required)
        self.flaw = cache(self._flaw)

    def split(self, profile: Rankings, support: frozenset[int]) -> Groups:
        """Cases that exclude a flawed support, and no other kind."""
        flaw = self.flaw(profile, support)
        assert flaw is not None
        bundles, allowed = self._space.bundles, self._space.allowed(profile)
        dropped = [(a, b) for a, b, amount in flaw.trade if amount < 0]
        holding = [frozenset(o for o in allowed if bundles[o][a] >> b & 1) for a, b in dropped]
        if holding and self._exclude_each_other(profile, holding):
            return holding
        for outcome in sorted(support):
            if self.flaw(profile, support - {outcome}):
                support -= {outcome}
        return [frozenset([outcome]) for outcome in sorted(support)]

    def _exclude_each_other(self, profile: Rankings, groups: Sequence[Iterable[int]]) -> bool:
        """Whether one outcome of each group always makes a flawed support."""
        lists = list(map(list, groups))
        return math.prod(map(len, lists)) <= _MOST_COMBINATIONS and all(
            self.flaw(profile, frozenset(each)) for each in product(*lists)
        )

    def _flaw(self, profile: Rankings, support: frozenset[int]) -> Flaw | None:
        if len(support) < 2:
            return None
        self._space.effort.tick()
        chance, outcomes = Fraction(1, len(support)), self._space.outcomes
        return self._space.flaw(profile, Lottery((chance, outcomes[o]) for o in sorted(support)))


# --------------------------------------------------------------------------------------------------
# The linear program: HiGHS proposes, and fractions confirm each of its answers


# Whole factors, by the number of the inequality.
Factors = dict[int, int]
NOISE = 1e-8
# Floats are read as fractions with such denominators, before a basis is solved exactly.
_DENOMINATORS = (1_000, 100_000)
_FINEST = 2**40
_MOST_SOLVED_EXACTLY = 6_000
_SLICE_SECONDS = 1.0


class LotteryProgram:
    """Chances that sum to 1 at each profile, under inequalities.

    With a ratio, it maximises `share`: the part of the optimum that is got on all weights added.
    Without, it prefers large outcomes.

    Attributes:
        share: the number of that last column.
        terms: what each inequality stands for, and `forms` its coefficients.
    """

    def __init__(self, columns: Columns, ratio: bool) -> None:
        self._columns, self._effort, self.share = columns, columns.space.effort, columns.count
        # Presolving would hide the proof of infeasibility.
        self._program = LinearProgram([0.0] * (self.share + 1), upper=math.inf, presolve="off")
        self._totals: list[Form] = [dict(each) for each in columns.firsts.values()]
        self._program.add_rows([each.items() for each in self._totals], 1, 1)
        self.terms: list[Dominance | Weighting] = []
        self.forms: list[Form] = []
        self._banned: set[int] = set()
        self.add(list(columns.dominances()))
        gains = {self.share: 1} if ratio else self._sizes()
        self._program.set_gains([gains.get(column, 0) for column in range(self.share + 1)])

    def _sizes(self) -> Form:
        columns, space = self._columns, self._columns.space
        sizes = [len(each) * space.market.kind.paired for each in space.outcomes]
        missing = [size - max(sizes) for size in sizes]
        return columns.form(*((profile, 1, missing) for profile in columns.firsts))

    def add(self, rows: Collection[tuple[Dominance | Weighting, Form]]) -> None:
        self.terms += [term for term, _ in rows]
        self.forms += [form for _, form in rows]
        self._program.add_rows([form.items() for _, form in rows], 0)

    def ban(self, columns: set[int]) -> None:
        """Hold just these columns at 0."""
        for column in columns ^ self._banned:
            self._program.set_bounds(column, 0.0, 0.0 if column in columns else math.inf)
        self._banned = columns

    def solve(self) -> list[float] | None:
        """The value of each column, or None if there seems to be no solution."""
        failures, afresh = 0, False
        while failures < 2:
            self._effort.tick()
            status = self._program.solve(_SLICE_SECONDS, afresh=afresh)
            if self._program.finished:
                return self._program.values() if status == "optimal" else None
            afresh = status == "failed"
            failures += afresh
        raise SearchStoppedError("the solver failed on a linear program")

    def exact(self, point: list[float]) -> list[Fraction]:
        """The solution that these floats stand for.

        A share that was rounded down meets every inequality, but is not the rule's own. That one
        leaves some inequality tight.
        """
        bounds = [form for form in self.forms if form.get(self.share)]
        for values in self._readings(point):
            whole, scale = in_whole_numbers(values)
            if (
                min(whole) >= 0
                and not any(whole[column] for column in self._banned)
                and all(_value(total, whole) == scale for total in self._totals)
                and all(_value(form, whole) >= 0 for form in self.forms)
                and min((_value(form, whole) for form in bounds), default=0) == 0
            ):
                return values
        raise SearchStoppedError("a rule that floating point found could not be made exact")

    def _readings(self, point: list[float]) -> Iterator[list[Fraction]]:
        yield from _roundings(point)
        if self._basis_is_small():
            yield self._program.exact_values()

    def factors(self, feasible: bool) -> Iterator[Factors]:
        """Guesses at a sum of inequalities that bounds the share, or that nothing meets."""
        duals = self._program.duals(ray=not feasible)
        start = len(self._totals)
        sizes = [abs(float(each)) for each in duals[start:]]
        largest = max(sizes, default=0)
        used = {row: size / largest for row, size in enumerate(sizes) if size > NOISE * largest}
        for values in _roundings(list(used.values())):
            yield _whole(dict(zip(used, values, strict=True)))
        if feasible and self._basis_is_small():
            exact = self._program.exact_duals([0] * self.share + [1])
            yield _whole({row - start: dual for row, dual in exact.items() if row >= start})
        yield _whole({row: Fraction(round(size * _FINEST)) for row, size in used.items()})

    def _basis_is_small(self) -> bool:
        """Whether it can be solved in fractions."""
        self._effort.tick()
        return len(self._program.basis()[0]) <= _MOST_SOLVED_EXACTLY


def _value(form: Form, point: list[int]) -> int:
    return sum(amount * point[column] for column, amount in form.items())


def _roundings(floats: list[float]) -> Iterator[list[Fraction]]:
    for most in _DENOMINATORS:
        near = {x: Fraction(x).limit_denominator(most) for x in set(floats)}
        if all(abs(x - fraction) < NOISE / 10 for x, fraction in near.items()):
            yield [near[x] for x in floats]


def _whole(factors: Mapping[int, Fraction]) -> Factors:
    positive = {row: factor for row, factor in factors.items() if factor > 0}
    whole, _ = in_whole_numbers(positive.values())
    return dict(zip(positive, lowest_terms(whole), strict=True))


# --------------------------------------------------------------------------------------------------
# The search through the cases


NO_RULE = -math.inf


class ClosedCase(NamedTuple):
    """A finished case: no rule in it gets more than `share`. It `needs` some cases, by depth."""

    tree: Sum | Cases
    share: Fraction | float
    profiles: frozenset[Rankings]
    needs: frozenset[int]


@dataclass
class CaseSplit:
    """The cases at one profile. The first that is not `done` is being searched."""

    profile: Rankings
    groups: Groups
    done: list[ClosedCase] = field(default_factory=list)

    @property
    def banned(self) -> frozenset[int]:
        return self.groups[len(self.done)]


class CaseSearch:
    """With `weights` it finds the best ratio, and otherwise any rule.

    Attributes:
        rule: the best so far, and `ratio` its ratio.
    """

    def __init__(
        self, columns: Columns, supports: Supports, weights: WorstWeights | None = None
    ) -> None:
        self._columns, self._space = columns, columns.space
        self._supports, self._weights = supports, weights
        self._splits: list[CaseSplit] = []
        self._blamed: Counter[Rankings] = Counter()
        self._share: Fraction | float = NO_RULE
        self.rule: Table | None = None
        self._program = LotteryProgram(columns, weights is not None)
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
            if isinstance(step, CaseSplit):
                self._splits.append(step)
            elif (whole := self._back_out(step)) is not None:
                ratio = None if whole.share == NO_RULE else quotient(1, Fraction(whole.share))
                profiles = tuple(each for each in self._columns.at if each in whole.profiles)
                return Impossibility(profiles, ratio, certificate=whole.tree)
        return None

    def _settle(self) -> ClosedCase | CaseSplit | None:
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

    def _split(self, point: list[float]) -> CaseSplit | None:
        """The cases at a profile whose lottery is not efficient; first where sums have failed."""
        at = self._columns.at
        for profile in sorted(at, key=lambda p: -self._blamed[p]) if self._supports.matter else ():
            chances = {o: point[column] for o, column in at[profile].items()}
            support = frozenset(o for o, chance in chances.items() if chance > NOISE)
            if self._supports.flaw(profile, support):
                groups = self._supports.split(profile, support)
                return CaseSplit(
                    profile, sorted(groups, key=lambda g: sum(map(chances.__getitem__, g)))
                )
        return None

    def _back_out(self, closed: ClosedCase) -> ClosedCase | None:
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

    def _joined(self, split: CaseSplit, depth: int) -> ClosedCase:
        outcomes, done = self._space.outcomes, split.done
        groups = [tuple(outcomes[o] for o in sorted(group)) for group in split.groups]
        return ClosedCase(
            Cases(split.profile, tuple(zip(groups, (each.tree for each in done), strict=True))),
            max(each.share for each in done),
            frozenset().union(*(each.profiles for each in done)),
            frozenset().union(*(each.needs for each in done)) - {depth},
        )

    def _close(self, wanted: Fraction | float) -> ClosedCase:
        """The best of the solver's sums, which falls short of `wanted` only by rounding."""
        tried = []
        for factors in self._program.factors(feasible=wanted != NO_RULE):
            tried.append(self._summed(factors))
            if tried[-1].share <= wanted:
                break
        best = min(tried, key=lambda each: each.share)
        if best.share > wanted + 1e-6:
            raise SearchStoppedError("a bound that floating point found could not be made exact")
        self._blamed.update(best.profiles)
        return best

    def _summed(self, factors: Factors) -> ClosedCase:
        """What the sum with these factors shows, in fractions, and which bans it needs for that.

        The sum is at least 0 for every rule, and at most `most - optima * share`. So no rule
        exists if `most` is negative, and otherwise none has a share above `most / optima`.
        """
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
        return ClosedCase(summed, share, frozenset(profiles), frozenset(depths))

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
