"""Checking an impossibility again, in exact arithmetic, and telling its proof in words.

The search is not trusted. Nothing here imports the rest of `synthesis`, or reads how a property
was turned into constraints. It asks the auditor's own code what a flaw is and when a lie pays. So a
constraint that forbids too much gives an error, and never a false verdict.

Without chance, the evidence is just the profiles, and the proof is derived afresh. Say that P1 must
give agent a the item y, and that a's true list at P1 prefers x. Then P2, which is one lie of a's
away, cannot give it x. Outcomes are struck out in this way until some profile has none. That may
need cases, exponentially many at worst, but the sets are small.

With chance, the evidence has a certificate: sums of inequalities, in a tree of cases. Each
inequality must follow from a required property, and each sum is added up again in fractions, in
time linear in its terms times the outcomes.
"""

import math
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, combinations, groupby, pairwise, permutations, product
from typing import NamedTuple

from mechaudit.engine.gain import CoalitionGoal, Preference
from mechaudit.engine.lie_search import coalitions
from mechaudit.engine.orders import edge_order
from mechaudit.model.domains import tiers_in
from mechaudit.model.exact import members
from mechaudit.model.lottery import Bundle, Lottery, read_lottery
from mechaudit.model.market import Outcome
from mechaudit.model.profile import Profile, Rankings
from mechaudit.properties.efficiency import Efficient
from mechaudit.properties.fairness import EnvyFree, EqualTreatment
from mechaudit.properties.one_profile import EachOutcome, ProfileProperty
from mechaudit.properties.registry import is_users_function, property_named
from mechaudit.properties.situation import Situation
from mechaudit.properties.truthful import NoJointLie, Truthfulness
from mechaudit.results.synthesis import (
    Cases,
    Dominance,
    Impossibility,
    Step,
    Sum,
    SynthesisSpec,
    Weighting,
)
from mechaudit.results.values import Ratio
from mechaudit.usercode.table import Table

# --------------------------------------------------------------------------------------------------
# The auditor's definitions, applied to the outcomes that a rule might give on some profiles


class ProofError(Exception):
    """The evidence does not show what it should. The message says where."""


class ForbiddenLie(NamedTuple):
    """What a property forbids: `liars`, whose true lists are in `truth`, meet their goal."""

    property: str
    goal: CoalitionGoal
    liars: tuple[int, ...]
    truth: Rankings

    def works(self, truthful: Sequence[Bundle], lying: Sequence[Bundle]) -> bool:
        def prefers(agent: int, old: Bundle, new: Bundle) -> bool:
            return Preference(self.truth[agent]).pays(old, new, 0)

        return self.goal.met(self.liars, (truthful, lying), prefers, 0)


class ProofContext:
    """The question and the profiles of one piece of evidence. It refuses any other profile."""

    def __init__(
        self, demands: SynthesisSpec, profiles: Sequence[Rankings], tick: Callable[[], None]
    ) -> None:
        self.demands, self.market, self.tick = demands, demands.market, tick
        self.profiles = list(profiles)
        self.asked = [property_named(name) for name in demands.required]
        self.outcomes = demands.outcomes()
        self.bundles = {each: self.market.read(each)[1] for each in self.outcomes}
        if not profiles or len(set(profiles)) < len(profiles):
            raise ProofError("it has no profiles, or one of them twice")
        if any(self.reported(each) != each for each in profiles):
            raise ProofError("one of its profiles has a list that is too long to report")

    def label(self, profile: Rankings) -> str:
        if profile not in self.profiles:
            raise ProofError(f"it uses {list(map(list, profile))}, which is not among its profiles")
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
        if self.market.cap(agent) is None:
            return [report]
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
            if isinstance(asked, Truthfulness | NoJointLie):
                goal = (
                    asked.goal
                    if isinstance(asked, NoJointLie)
                    else CoalitionGoal(gains=True, keeps=False)
                )
                most = (self.demands.coalition or 1) if asked.joint else 1
                for liars in coalitions(self.demands.agents, most) if len(movers) <= most else ():
                    if movers.issubset(liars):
                        yield from (
                            ForbiddenLie(asked.name, goal, liars, t)
                            for t in self.truths(told, liars)
                        )

    def require_fit(self, rule: Table, profiles: Sequence[Rankings]) -> None:
        """The rule must meet the demands on these profiles."""
        bundles: dict[Rankings, Sequence[Bundle]] = {}
        for profile in profiles:
            given = rule[profile]
            if name := self.broken(profile, given):
                raise ProofError(f"a rule on the other profiles is not {name}")
            if isinstance(given, Lottery):
                bundles[profile] = read_lottery(given, self.market)[1]
            else:
                bundles[profile] = self.bundles[given]
        for one, other in combinations(profiles, 2):
            for told, instead in ((one, other), (other, one)):
                for lie in self.lies(told, instead):
                    if lie.works(bundles[told], bundles[instead]):
                        raise ProofError(f"a rule on the other profiles is not {lie.property}")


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
            raise ProofError(f"it has weights for {label} that fit no ratio of this market")
        self._weight = {edge: weighting.weights[place] for edge, place in goal.index.items()}
        self.optimum = max(map(self.welfare, goal.outcomes()))
        if not (self.optimum and self._in_class() and self._follow()):
            raise ProofError(f"its weights for {label} are not of the class, or do not follow it")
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


# --------------------------------------------------------------------------------------------------
# Showing that no rule without chance fits some profiles, by striking outcomes out.
#
# An outcome goes if, whatever is left at another profile, a lie from one to the other would work.
# When no more go, each outcome that is left at one profile is tried in turn.


# The outcomes that are left at each profile. Profiles go by their places.
Left = Sequence[Collection[Outcome]]
OutcomeAt = tuple[int, Outcome]


class Conflict(NamedTuple):
    """Two outcomes that no rule gives both: the lie would lead from the one to the other."""

    lie: ForbiddenLie
    truthful: OutcomeAt
    lying: OutcomeAt


class Refutation(NamedTuple):
    """After `struck`, nothing is left at the profile `at`, or each of the `cases` there fails.

    Attributes:
        struck: choices in turn, each with the other profile that rules it out.
        needs: the choices that it takes to be gone already.
    """

    struck: list[tuple[OutcomeAt, int]]
    at: int
    cases: Mapping[Outcome, "Refutation"]
    needs: set[OutcomeAt]


class Elimination:
    """`start` has what each profile allows on its own."""

    def __init__(self, context: ProofContext, start: Left) -> None:
        self._context, self.start = context, start
        self._failures: Counter[int] = Counter()
        self.conflicts: dict[tuple[OutcomeAt, OutcomeAt], Conflict] = {}
        self._near: list[set[int]] = [set() for _ in start]
        for i, told in enumerate(context.profiles):
            context.tick()
            for j, instead in enumerate(context.profiles):
                for lie in context.lies(told, instead) if i != j else ():
                    self._note(lie, i, j)

    def _note(self, lie: ForbiddenLie, i: int, j: int) -> None:
        bundles = self._context.bundles
        for one in self.start[i]:
            for other in self.start[j]:
                if lie.works(bundles[one], bundles[other]):
                    conflict = Conflict(lie, (i, one), (j, other))
                    self.conflicts.setdefault((conflict.truthful, conflict.lying), conflict)
                    self.conflicts.setdefault((conflict.lying, conflict.truthful), conflict)
                    self._near[i].add(j)
                    self._near[j].add(i)

    def refute(self) -> Refutation:
        """Raises a `ProofError` if a rule fits after all."""
        places = sorted(range(len(self.start)), key=lambda i: len(self.start[i]))
        return self._refute(self.start, places)

    def _refute(self, given: Left, changed: Sequence[int]) -> Refutation:
        left = [list(each) for each in given]
        struck = self._strike(left, changed)
        at = self._weakest(left)
        cases: dict[Outcome, Refutation] = {}
        needs = {(at, each) for each in self.start[at] if each not in left[at]}
        for outcome in left[at]:
            case = self._refute([*left[:at], [outcome], *left[at + 1 :]], [at])
            assumed = {(at, other) for other in left[at] if other != outcome}
            if not case.needs & assumed:
                return self._trimmed(struck, case)
            cases[outcome] = case
            needs |= case.needs - assumed
        return self._trimmed(struck, Refutation([], at, cases, needs))

    def _strike(
        self, left: list[list[Outcome]], changed: Sequence[int]
    ) -> list[tuple[OutcomeAt, int]]:
        struck, queue = [], deque(changed if all(left) else ())
        while queue:
            self._context.tick()
            j = queue.popleft()
            for i in sorted(self._near[j]):
                gone = [
                    o for o in left[i] if all(((i, o), (j, x)) in self.conflicts for x in left[j])
                ]
                struck += [((i, outcome), j) for outcome in gone]
                left[i] = [outcome for outcome in left[i] if outcome not in gone]
                if not left[i]:
                    self._failures.update((i, j))
                    return struck
                if gone and i not in queue:
                    queue.append(i)
        return struck

    def _weakest(self, left: Left) -> int:
        """A profile with nothing left; or else an open one with few outcomes and many failures."""
        places = [i for i, outcomes in enumerate(left) if len(outcomes) != 1]
        if not places:
            raise ProofError("some rule meets the demands on all its profiles")
        return min(
            places, key=lambda i: len(left[i]) / (len(self._near[i]) + self._failures[i] + 1)
        )

    def _trimmed(self, struck: list[tuple[OutcomeAt, int]], rest: Refutation) -> Refutation:
        """`rest`, after those of `struck` that it needs."""
        kept, needs = [], set(rest.needs)
        for choice, j in reversed(struck):
            if choice in needs:
                kept.append((choice, j))
                needs.remove(choice)
                needs.update(
                    (j, x) for x in self.start[j] if (choice, (j, x)) not in self.conflicts
                )
        return Refutation([*reversed(kept), *rest.struck], rest.at, rest.cases, needs)


# --------------------------------------------------------------------------------------------------
# The proof for rules without chance, told step by step


class DeterministicProof:
    """It uses only the profiles, and for a bound on the ratio the weights."""

    def __init__(self, context: ProofContext, evidence: Impossibility) -> None:
        self._context, self._describe = context, context.demands.describe
        self._weighed = [
            CheckedWeighting(context, each, evidence.ratio) for each in evidence.weightings
        ]
        self._opening: list[Step] = []
        self._search = Elimination(context, list(map(self._allowed, context.profiles)))

    def steps(self) -> Iterator[Step]:
        """Raises a `ProofError` if there is no proof."""
        refutation = self._search.refute()
        yield from self._opening
        yield from self._told(refutation, self._search.start, 0)

    def _allowed(self, profile: Rankings) -> list[Outcome]:
        context = self._context
        broken = {each: context.broken(profile, each) for each in context.outcomes}
        self._opening += opening_steps(context, profile, broken)
        left = [outcome for outcome, name in broken.items() if name is None]
        for weighed in self._weighed:
            poor = [each for each in left if weighed.welfare(each) <= weighed.needed]
            if weighed.profile == profile and poor:
                left = [each for each in left if each not in poor]
                most = max(map(weighed.welfare, poor))
                text = (
                    f"{context.label(profile)} cannot give {self._either(poor)}: on the weights "
                    f"{weighed}, that is worth at most {most}, and the optimum {weighed.optimum}. "
                )
                self._opening.append(Step(0, text + self._rest(left)))
        return left

    def _told(self, refutation: Refutation, given: Left, depth: int) -> Iterator[Step]:
        left = [list(each) for each in given]
        for (i, j), run in groupby(refutation.struck, lambda each: (each[0][0], each[1])):
            gone = [outcome for (_, outcome), _ in run]
            left[i] = [each for each in left[i] if each not in gone]
            conflicts = [self._search.conflicts[(i, x), (j, y)] for x in gone for y in left[j]]
            text = (
                f"P{i + 1} cannot give {self._either(gone)}, because {self._reasons(conflicts)}. "
            )
            yield Step(depth, text + self._rest(left[i]))
        at = refutation.at
        for outcome, case in refutation.cases.items():
            yield Step(depth, f"Suppose that P{at + 1} gives {self._describe(outcome)}.")
            yield from self._told(case, [*left[:at], [outcome], *left[at + 1 :]], depth + 1)
        if refutation.cases:
            yield Step(depth, f"So P{at + 1} can give nothing: a contradiction.")

    def _reasons(self, conflicts: Sequence[Conflict]) -> str:
        alike: dict[object, list[Conflict]] = {}
        for conflict in conflicts:
            alike.setdefault((conflict.lie, conflict.truthful[0]), []).append(conflict)
        return "; or else ".join(map(self._reason, alike.values()))

    def _reason(self, conflicts: Sequence[Conflict]) -> str:
        lie, (i, _), (j, _) = conflicts[0]
        told, instead = self._context.profiles[i], self._context.profiles[j]
        context, labels = self._context, self._context.demands.labels
        longer = [
            f"{labels[a]}'s true list is {describe_ranking(context, lie.truth[a])}"
            for a in lie.liars
            if lie.truth[a] != told[a]
        ]
        where = f"at P{i + 1}" + "".join(f", where {each}," for each in longer)
        reports = " and ".join(describe_ranking(context, instead[a]) for a in lie.liars)
        who = " and ".join(labels[a] for a in lie.liars)
        start = f"{where} {who} could report {reports}, as in P{j + 1}, and"
        if not lie.goal.gains:
            return f"{start} change only what others get"
        changes = (
            f"{self._held(a, (each.lying[1] for each in conflicts))} in place of "
            f"{self._held(a, (each.truthful[1] for each in conflicts))}"
            for a in lie.liars
        )
        return f"{start} get {', and '.join(changes)}"

    def _held(self, agent: int, outcomes: Iterable[Outcome]) -> str:
        masks = dict.fromkeys(self._context.bundles[each][agent] for each in outcomes)
        labels = self._context.demands.labels
        lists = [", ".join(labels[x] for x in members(mask)) for mask in masks]
        return either([f"{{{each}}}" if "," in each else each or "nothing" for each in lists])

    def _either(self, outcomes: Iterable[Outcome]) -> str:
        return either(list(map(self._describe, outcomes)))

    def _rest(self, left: Sequence[Outcome]) -> str:
        return f"That leaves {self._either(left)}." if left else "Nothing is left: a contradiction."


# --------------------------------------------------------------------------------------------------
# An impossibility for lottery rules: each sum in its certificate is added up again in fractions.
#
# A sum of inequalities gives each outcome at each profile a coefficient. Chances add up to 1, so
# the
# sum is at most the largest coefficients, one from each profile. That must be too little.


LeftByProfile = Mapping[Rankings, list[Outcome]]
Coefficients = dict[Rankings, dict[Outcome, Fraction]]


class LotteryProof:
    """It follows the certificate, and takes nothing in it on trust."""

    def __init__(self, context: ProofContext, evidence: Impossibility) -> None:
        self._context, self._evidence = context, evidence

    def steps(self) -> Iterator[Step]:
        """Raises a `ProofError` at the first step that does not hold."""
        context, left = self._context, {}
        if self._evidence.certificate is None:
            raise ProofError("it has no certificate")
        for profile in context.profiles:
            broken = {each: self._broken(profile, each) for each in context.outcomes}
            left[profile] = [outcome for outcome, name in broken.items() if name is None]
            yield from opening_steps(context, profile, broken)
        if all(left.values()):
            yield from self._checked(self._evidence.certificate, left, 0)

    def _broken(self, profile: Rankings, outcome: Outcome) -> str | None:
        """Only these properties fail for a lottery whenever they fail for one of its outcomes."""
        broken = self._context.broken
        return broken(profile, outcome, EachOutcome) or broken(profile, outcome, Efficient)

    def _checked(self, tree: Sum | Cases, left: LeftByProfile, depth: int) -> Iterator[Step]:
        if empty := [profile for profile, outcomes in left.items() if not outcomes]:
            yield Step(
                depth, f"Nothing is left at {self._context.label(empty[0])}: a contradiction."
            )
        elif isinstance(tree, Sum):
            yield from (Step(depth, text) for text in self._summed(tree, left))
        else:
            yield from self._cases(tree, left, depth)

    def _cases(self, tree: Cases, left: LeftByProfile, depth: int) -> Iterator[Step]:
        context, profile = self._context, tree.profile
        label, groups = context.label(profile), [group for group, _ in tree.cases]
        if not groups or not all(group and set(group) <= set(context.outcomes) for group in groups):
            raise ProofError(f"its cases at {label} do not name outcomes")
        for support in set(map(frozenset, product(*groups))):
            even = Lottery((Fraction(1, len(support)), each) for each in support)
            if not context.broken(profile, even, Efficient):
                raise ProofError(f"its cases at {label} leave out an efficient lottery")
        text = f"A lottery at {label} is efficient only in one of {len(groups)} cases."
        yield Step(depth, text)
        for group, rest in tree.cases:
            yield Step(
                depth, f"Suppose that {label} {describe_exclusion(context, group, left[profile])}."
            )
            kept = [outcome for outcome in left[profile] if outcome not in group]
            yield from self._checked(rest, {**left, profile: kept}, depth + 1)

    def _summed(self, tree: Sum, left: LeftByProfile) -> Iterator[str]:
        total = {profile: dict.fromkeys(left[profile], Fraction(0)) for profile in left}
        strict = False
        for factor, term in tree.terms:
            self._context.tick()
            if isinstance(term, Weighting):
                strict = strict or factor > 0
                yield self._add_welfare(total, factor, term)
            else:
                yield self._add_dominance(total, factor, term)
        largest = {self._context.label(p): max(each.values()) for p, each in total.items()}
        most = sum(largest.values())
        if most > 0 or (most == 0 and not strict):
            raise ProofError("one of its sums of inequalities can be met")
        parts = ", ".join(f"{amount} at {label}" for label, amount in largest.items() if amount)
        yield (
            "Multiply the margin by which each of these holds by its factor, and add up. The total "
            f"must be {'above' if strict else 'at least'} 0. But whichever outcomes are drawn, it "
            f"is at most {most}{f' ({parts})' * bool(parts)}: a contradiction."
        )

    def _add_welfare(self, total: Coefficients, factor: int, term: Weighting) -> str:
        weighed = CheckedWeighting(self._context, term, self._evidence.ratio)
        for outcome in total[term.profile]:
            total[term.profile][outcome] += factor * (weighed.welfare(outcome) - weighed.needed)
        return (
            f"On the weights {weighed}, the optimum is {weighed.optimum}, so the expected welfare "
            f"at {self._context.label(term.profile)} is above {weighed.needed} (factor {factor})."
        )

    def _add_dominance(self, total: Coefficients, factor: int, term: Dominance) -> str:
        context, agent, other = self._context, term.agent, term.other
        here = there = context.reported(term.truth)
        if term.lie is not None:
            there = (*here[:agent], term.lie, *here[agent + 1 :])
        labels, sign = (context.label(here), context.label(there)), self._sign(term, here)
        theirs = {agent if x == other else x for x in term.options}
        for profile, holder, options, amount in (
            (here, agent, set(term.options), factor * sign),
            (there, other, theirs, -factor * sign),
        ):
            for outcome in total[profile]:
                held = context.bundles[outcome][holder]
                total[profile][outcome] += amount * sum(held >> x & 1 for x in options)
        names, own = context.demands.labels, term.truth[agent]
        rival = f"at {labels[1]}" if other == agent else f"{names[other]} does"
        true = f" (true list {describe_ranking(context, own)})" * (own != here[agent])
        return (
            f"At {labels[0]}, {names[agent]}{true} expects at {'least' if sign > 0 else 'most'} as "
            f"much of {{{', '.join(names[x] for x in term.options)}}} as {rival} "
            f"({term.property}; factor {factor})."
        )

    def _sign(self, term: Dominance, here: Rankings) -> int:
        """1 for a top segment and -1 for an unlisted option, if the property implies the term."""
        if self._follows(term, here):
            own = term.truth[term.agent]
            ends = accumulate(map(len, tiers_in(own)), initial=0)
            unlisted = [(x,) for x in self._context.market.options(term.agent) if x not in own]
            if any(set(term.options) == set(own[:end]) for end in ends):
                return 1
            if term.options in unlisted:
                return -1
        label = self._context.label(here)
        raise ProofError(f"an inequality at {label} does not follow from {term.property}")

    def _follows(self, term: Dominance, here: Rankings) -> bool:
        if is_users_function(term.property):  # It implies no inequality, and must not be loaded.
            return False
        context, asked = self._context, property_named(term.property)
        market, counted = context.market, context.demands.agents
        agent, other = term.agent, term.other
        if asked not in context.asked or agent not in counted:
            return False
        if isinstance(asked, Truthfulness):
            return other == agent and term.truth in context.truths(here, [agent])
        side = market.left if agent in market.left else market.right
        if term.lie is not None or other not in side or term.truth not in context.truths(here):
            return False
        if isinstance(asked, EqualTreatment):
            return other in counted and term.truth[agent] == term.truth[other]
        return isinstance(asked, EnvyFree)


# --------------------------------------------------------------------------------------------------
# The whole check


MOST_STEPS = 1_000


def recheck(
    demands: SynthesisSpec,
    evidence: Impossibility,
    rules_on_rest: Sequence[Table] = (),
    tick: Callable[[], None] = lambda: None,
) -> tuple[Step, ...]:
    """The proof in words, or none if that is too long. Raises a `ProofError` if it does not hold.

    `rules_on_rest` show that no profile can be dropped: each fits all profiles but its own.
    """
    context = ProofContext(demands, evidence.profiles, tick)
    steps = tuple(
        (LotteryProof if demands.lottery else DeterministicProof)(context, evidence).steps()
    )
    for dropped, rule in zip(evidence.profiles, rules_on_rest, strict=False):
        context.require_fit(rule, [each for each in evidence.profiles if each != dropped])
    return steps if len(steps) <= MOST_STEPS else ()
