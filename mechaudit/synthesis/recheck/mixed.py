"""An impossibility for lottery rules: each sum in its certificate is added up again in fractions.

A sum of inequalities gives each outcome at each profile a coefficient. Chances add up to 1, so the
sum is at most the largest coefficients, one from each profile. That must be too little.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import product

from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Outcome
from mechaudit.model.profile import Rankings
from mechaudit.properties.flaws.each_outcome import EachOutcome
from mechaudit.properties.flaws.efficient import Efficient
from mechaudit.properties.flaws.envy_free import EnvyFree
from mechaudit.properties.flaws.equal_treatment import EqualTreatment
from mechaudit.properties.registry import property_named
from mechaudit.properties.truthful.judge import Truthful
from mechaudit.results.impossibility import Cases, Dominance, Impossibility, Step, Sum, Weighting
from mechaudit.synthesis.recheck.referee import GapError, Referee
from mechaudit.synthesis.recheck.weights import Weighed
from mechaudit.synthesis.recheck.words import leaves, ranking, without

Left = Mapping[Rankings, list[Outcome]]
Coefficients = dict[Rankings, dict[Outcome, Fraction]]


class MixedProof:
    def __init__(self, referee: Referee, evidence: Impossibility) -> None:
        self._referee, self._evidence = referee, evidence

    def steps(self) -> Iterator[Step]:
        """Raises a `GapError` at the first step that does not hold."""
        referee, left = self._referee, {}
        if self._evidence.certificate is None:
            raise GapError("it has no certificate")
        for profile in referee.profiles:
            broken = {each: self._broken(profile, each) for each in referee.outcomes}
            left[profile] = [outcome for outcome, name in broken.items() if name is None]
            yield from leaves(referee, profile, broken)
        if all(left.values()):
            yield from self._checked(self._evidence.certificate, left, 0)

    def _broken(self, profile: Rankings, outcome: Outcome) -> str | None:
        """Only these properties fail for a lottery whenever they fail for one of its outcomes."""
        broken = self._referee.broken
        return broken(profile, outcome, EachOutcome) or broken(profile, outcome, Efficient)

    def _checked(self, tree: Sum | Cases, left: Left, depth: int) -> Iterator[Step]:
        if empty := [profile for profile, outcomes in left.items() if not outcomes]:
            yield Step(
                depth, f"Nothing is left at {self._referee.label(empty[0])}: a contradiction."
            )
        elif isinstance(tree, Sum):
            yield from (Step(depth, text) for text in self._summed(tree, left))
        else:
            yield from self._cases(tree, left, depth)

    def _cases(self, tree: Cases, left: Left, depth: int) -> Iterator[Step]:
        referee, profile = self._referee, tree.profile
        label, groups = referee.label(profile), [group for group, _ in tree.cases]
        if not groups or not all(group and set(group) <= set(referee.outcomes) for group in groups):
            raise GapError(f"its cases at {label} do not name outcomes")
        for support in set(map(frozenset, product(*groups))):
            even = Lottery((Fraction(1, len(support)), each) for each in support)
            if not referee.broken(profile, even, Efficient):
                raise GapError(f"its cases at {label} leave out an efficient lottery")
        text = f"A lottery at {label} is efficient only in one of {len(groups)} cases."
        yield Step(depth, text)
        for group, rest in tree.cases:
            yield Step(depth, f"Suppose that {label} {without(referee, group, left[profile])}.")
            kept = [outcome for outcome in left[profile] if outcome not in group]
            yield from self._checked(rest, {**left, profile: kept}, depth + 1)

    def _summed(self, tree: Sum, left: Left) -> Iterator[str]:
        total = {profile: dict.fromkeys(left[profile], Fraction(0)) for profile in left}
        strict = False
        for factor, term in tree.terms:
            self._referee.tick()
            if isinstance(term, Weighting):
                strict = strict or factor > 0
                yield self._add_welfare(total, factor, term)
            else:
                yield self._add_dominance(total, factor, term)
        largest = {self._referee.label(p): max(each.values()) for p, each in total.items()}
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
        weighed = Weighed(self._referee, term, self._evidence.ratio)
        for outcome in total[term.profile]:
            total[term.profile][outcome] += factor * (weighed.welfare(outcome) - weighed.needed)
        return (
            f"On the weights {weighed}, the optimum is {weighed.optimum}, so the expected welfare "
            f"at {self._referee.label(term.profile)} is above {weighed.needed} (factor {factor})."
        )

    def _add_dominance(self, total: Coefficients, factor: int, term: Dominance) -> str:
        referee, agent, other = self._referee, term.agent, term.other
        here = there = referee.reported(term.truth)
        if term.lie is not None:
            there = (*here[:agent], term.lie, *here[agent + 1 :])
        labels, sign = (referee.label(here), referee.label(there)), self._sign(term, here)
        theirs = {agent if x == other else x for x in term.options}
        for profile, holder, options, amount in (
            (here, agent, set(term.options), factor * sign),
            (there, other, theirs, -factor * sign),
        ):
            for outcome in total[profile]:
                held = referee.bundles[outcome][holder]
                total[profile][outcome] += amount * sum(held >> x & 1 for x in options)
        names, own = referee.demands.labels, term.truth[agent]
        rival = f"at {labels[1]}" if other == agent else f"{names[other]} does"
        true = f" (true list {ranking(referee, own)})" * (own != here[agent])
        return (
            f"At {labels[0]}, {names[agent]}{true} expects at {'least' if sign > 0 else 'most'} as "
            f"much of {{{', '.join(names[x] for x in term.options)}}} as {rival} "
            f"({term.property}; factor {factor})."
        )

    def _sign(self, term: Dominance, here: Rankings) -> int:
        """1 for a top segment and -1 for an unlisted option, if the property implies the term."""
        if self._follows(term, here):
            own = term.truth[term.agent]
            unlisted = [(x,) for x in self._referee.market.options(term.agent) if x not in own]
            if term.options == own[: len(term.options)]:
                return 1
            if term.options in unlisted:
                return -1
        label = self._referee.label(here)
        raise GapError(f"an inequality at {label} does not follow from {term.property}")

    def _follows(self, term: Dominance, here: Rankings) -> bool:
        referee, asked = self._referee, property_named(term.property)
        market, counted = referee.market, referee.demands.agents
        agent, other = term.agent, term.other
        if asked not in referee.asked or agent not in counted:
            return False
        if isinstance(asked, Truthful):
            return other == agent and term.truth in referee.truths(here, [agent])
        side = market.left if agent in market.left else market.right
        if term.lie is not None or other not in side or term.truth not in referee.truths(here):
            return False
        if isinstance(asked, EqualTreatment):
            return other in counted and term.truth[agent] == term.truth[other]
        return isinstance(asked, EnvyFree)
