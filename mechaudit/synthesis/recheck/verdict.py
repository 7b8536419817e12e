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

from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import groupby, product
from typing import NamedTuple

from mechaudit.model.exact import members
from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Outcome
from mechaudit.model.profile import Rankings
from mechaudit.properties.flaws.each_outcome import EachOutcome
from mechaudit.properties.flaws.efficient import Efficient
from mechaudit.properties.flaws.envy_free import EnvyFree
from mechaudit.properties.flaws.equal_treatment import EqualTreatment
from mechaudit.properties.registry import property_named
from mechaudit.properties.truthful.judge import Truthful
from mechaudit.results.demands import Demands
from mechaudit.results.impossibility import Cases, Dominance, Impossibility, Step, Sum, Weighting
from mechaudit.synthesis.recheck.referee import (
    CheckedWeighting,
    ForbiddenLie,
    GapError,
    ProofContext,
    describe_exclusion,
    describe_ranking,
    either,
    opening_steps,
)
from mechaudit.usercode.table import Table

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
        """Raises a `GapError` if a rule fits after all."""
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
            raise GapError("some rule meets the demands on all its profiles")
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
        """Raises a `GapError` if there is no proof."""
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
        if not lie.aim.gains:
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
        """Raises a `GapError` at the first step that does not hold."""
        context, left = self._context, {}
        if self._evidence.certificate is None:
            raise GapError("it has no certificate")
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
            raise GapError(f"its cases at {label} do not name outcomes")
        for support in set(map(frozenset, product(*groups))):
            even = Lottery((Fraction(1, len(support)), each) for each in support)
            if not context.broken(profile, even, Efficient):
                raise GapError(f"its cases at {label} leave out an efficient lottery")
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
            raise GapError("one of its sums of inequalities can be met")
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
            unlisted = [(x,) for x in self._context.market.options(term.agent) if x not in own]
            if term.options == own[: len(term.options)]:
                return 1
            if term.options in unlisted:
                return -1
        label = self._context.label(here)
        raise GapError(f"an inequality at {label} does not follow from {term.property}")

    def _follows(self, term: Dominance, here: Rankings) -> bool:
        context, asked = self._context, property_named(term.property)
        market, counted = context.market, context.demands.agents
        agent, other = term.agent, term.other
        if asked not in context.asked or agent not in counted:
            return False
        if isinstance(asked, Truthful):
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
    demands: Demands,
    evidence: Impossibility,
    rules_on_rest: Sequence[Table] = (),
    tick: Callable[[], None] = lambda: None,
) -> tuple[Step, ...]:
    """The proof in words, or none if that is too long. Raises a `GapError` if it does not hold.

    `rules_on_rest` show that no profile can be dropped: each fits all profiles but its own.
    """
    context = ProofContext(demands, evidence.profiles, tick)
    steps = tuple(
        (LotteryProof if demands.lottery else DeterministicProof)(context, evidence).steps()
    )
    for dropped, rule in zip(evidence.profiles, rules_on_rest, strict=False):
        context.require_fit(rule, [each for each in evidence.profiles if each != dropped])
    return steps if len(steps) <= MOST_STEPS else ()
