"""Evidence for a step inside a proof: an inequality about a rule's executions on given weights."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Self

from mechaudit.claims.control import stand_in
from mechaudit.claims.coverage import spans
from mechaudit.claims.record import Finding
from mechaudit.engine.trials import coin_paths
from mechaudit.mechanisms import resolve
from mechaudit.model.goal import goal_of
from mechaudit.model.market import Edge, Outcome
from mechaudit.model.profile import Profile
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.limits import Limits
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.rule import Rule
from mechaudit.welfare.families import named_instance

# Two sides of an inequality: the first must be at most the second.
Sides = tuple[Fraction | int, Fraction | int]


class Executions:
    """Every way that a rule's coins can fall on one instance, with the pairs in the order made."""

    def __init__(self, rule: Rule, profile: Profile, weights: Any) -> None:
        self.profile, self.market, self._weights = profile, profile.market, weights
        with Guard(rule, Limits()) as guard:
            self.paths: list[tuple[Fraction, Any]] = [
                (p, outcome) for p, (outcome, _) in coin_paths(guard, profile)
            ]

    def weight(self, edges: Iterable[Edge]) -> int:
        return sum(self._weights[a][b] for a, b in edges)

    def welfare(self, outcome: Outcome) -> int:
        return self.weight(goal_of(self.market).edges_of(outcome))

    def mean(self, value: Callable[[Outcome], Fraction | int]) -> Fraction:
        return sum((p * value(outcome) for p, outcome in self.paths), Fraction(0))

    def optimum(self, size: int | None = None, without: Collection[int] = ()) -> int:
        """The best outcome of this size that leaves out `without`, by listing them all."""
        if size == 0:
            return 0
        goal = goal_of(self.market, size)
        outcomes = (list(goal.edges_of(each)) for each in goal.outcomes())
        return max(
            self.weight(edges)
            for edges in outcomes
            if not any(a in without or b in without for a, b in edges)
        )


@dataclass(frozen=True)
class Lemma:
    """Holds if each inequality that `states` gives is true on each instance, in exact arithmetic.

    Attributes:
        family: the generated instances, with whole weights.
    """

    mechanism: Mechanism | str
    states: Callable[[Executions], Iterable[Sides]]
    family: Sequence[str]
    params: Mapping[str, Any] = field(default_factory=dict)

    def with_rule(self, rule: Mechanism | str) -> Self:
        """The same inequalities for a control, which gets the parameters that it takes."""
        control = stand_in(rule, self.mechanism)
        taken = {each.name for each in control.parameters}
        params = {name: value for name, value in self.params.items() if name in taken}
        return replace(self, mechanism=control, params=params)

    def __call__(self) -> Finding:
        sizes, executions, tight = set(), 0, 0
        for name in self.family:
            runs = self._executions(name)
            sides = list(self.states(runs))
            for low, high in sides:
                if low > high:
                    witness = {"family": name, "needed": str(low), "found": str(high)}
                    return Finding(
                        False,
                        f"on {name}, a side that must reach {_text(low)} is only {_text(high)}",
                        "exact",
                        witness,
                    )
            sizes.add(runs.market.n)
            executions += len(runs.paths)
            tight += any(low == high for low, high in sides)
        searched = (
            f"all {executions:,} executions on {len(self.family)} structured and sampled metric "
            f"instances with n={spans(sizes)}"
        ) + f"; it holds with equality on {tight}" * bool(tight)
        return Finding(True, searched, "sampled", details={"executions": executions})

    def _executions(self, name: str) -> Executions:
        mechanism, instance = resolve(self.mechanism), named_instance(name)
        profile = instance.profile(mechanism.problem)
        return Executions(Rule(mechanism, profile.market, self.params), profile, instance.weights)


def _text(side: Fraction | int) -> str:
    return str(side) if side.denominator < 1_000 else f"{float(side):.5g}"
