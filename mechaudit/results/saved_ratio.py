"""A saved document of `ratio`, checked before anything runs on its witness."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from mechaudit.inputs.instance import tie_break
from mechaudit.model.labels import labels_of
from mechaudit.model.market import Edge, Market, Outcome
from mechaudit.model.profile import Profile, Rankings
from mechaudit.results.base import Result
from mechaudit.results.documents import damage_reported
from mechaudit.results.ratio_figures import RatioFigures
from mechaudit.results.values import (
    Ratio,
    ratio_from_json,
    subject_from_json,
    tuples,
    validate_profile,
)

if TYPE_CHECKING:
    from mechaudit.welfare.goal import Goal
    from mechaudit.welfare.optimum import Matrix


@dataclass(frozen=True, repr=False)
class SavedRatio(Result):
    """What it takes to draw a witness, or to measure it again.

    The witness's parts are checked on first use: a page never shows those of a large market, and
    does not wait for the libraries that `welfare` imports.

    Attributes:
        outcome: the best outcome that was found on the weights.
        welfare: the mechanism's expected welfare.
        paths: in how many ways the coins were listed; 0 if they were sampled.
        best: with `--best`, the best lottery's and the best single outcome's (ratio, settled).
    """

    kind = "ratio"

    document: Mapping[str, Any]
    mechanism: str
    params: Mapping[str, Any]
    market: Market
    agents: tuple[str, ...]
    source: str | None
    figures: RatioFigures
    method: str
    stopped: str | None
    notes: tuple[str, ...]
    best: tuple[tuple[Ratio, bool], ...]
    edge_order: tuple[Edge, ...] | None
    tie_seed: int
    outcome: Outcome
    welfare: Fraction
    paths: int
    seed: int

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What text and pictures call the agents."""
        return labels_of(self.market, self.agents)

    @cached_property
    def optimum(self) -> tuple[Fraction, Fraction]:
        """The welfare of `outcome`, and what no outcome exceeds."""
        with damage_reported("the witness"):
            stored = self.document["witness"]["optimum"]
            return Fraction(stored["welfare"]), Fraction(stored["at_most"])

    @cached_property
    def weights(self) -> "Matrix":
        with damage_reported("the witness"):
            return _weights(self.document["witness"]["weights"], self.market.size)

    @cached_property
    def rankings(self) -> Rankings:
        with damage_reported("the witness"):
            rankings = tuple(map(tuple, self.document["witness"]["profile"]))
            validate_profile(rankings, self.market)
        return rankings

    @cached_property
    def goal(self) -> "Goal":
        from mechaudit.welfare.goal import goal_of

        with damage_reported("the witness"):
            goal, outcome = goal_of(self.market, self.document["size"] or None), self.outcome
            sizes = sorted(map(len, outcome), reverse=True) if goal.clusters else [len(outcome)]
            if sizes != (list(goal.clusters) or [goal.count]):
                raise ValueError(f"the optimum is no {goal.describe()}")
        return goal

    @cached_property
    def profile(self) -> Profile:
        with damage_reported("the witness"):
            return _profile(self.document["witness"], self.rankings, self.goal, self.weights)

    @property
    def ratio(self) -> Ratio:
        return self.figures.ratio

    @property
    def least(self) -> Ratio:
        """The saved ratio, or the lower end of its interval if the coins were sampled."""
        interval = self.figures.interval
        return interval[0] if interval and self.figures.basis == "sampled" else self.ratio

    @property
    def best_welfare(self) -> Fraction:
        from mechaudit.welfare.optimum import weight_of

        return weight_of(self.goal.edges_of(self.outcome), self.weights)

    def to_json(self) -> dict[str, Any]:
        return dict(self.document)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "SavedRatio":
        witness, subject, best = stored["witness"], subject_from_json(stored), stored.get("best")
        rivals = (best, best["deterministic"]) if best else ()
        return cls(
            document=stored,
            **subject,
            source=stored.get("source") and str(stored["source"]),
            figures=RatioFigures.from_json(stored),
            method=stored.get("method", ""),
            stopped=stored.get("stopped"),
            notes=tuple(stored.get("notes", ())),
            best=tuple((ratio_from_json(each["ratio"]), each["exact"]) for each in rivals),
            edge_order=tuple((a, b) for a, b in witness.get("edge_order", ())) or None,
            tie_seed=int(witness.get("tie_seed", 0)),
            outcome=subject["market"].read(tuples(witness["optimum"]["outcome"]))[0],
            welfare=Fraction(witness["expected_welfare"]),
            paths=0 if stored["basis"] == "sampled" else int(witness.get("runs", 0)),
            seed=int(stored["seed"]),
        )


def _weights(stored: Any, size: int) -> "Matrix":
    @lru_cache(maxsize=None, typed=True)
    def number(text: Any) -> Fraction | int:
        if not isinstance(text, str) or "e" in text.lower():
            raise ValueError(f'a weight must be text such as "3/7", not {text!r}')
        value = Fraction(text)
        return value.numerator if value.denominator == 1 else value

    rows = [tuple(map(number, row)) for row in stored]
    if len(rows) != size or rows != list(zip(*rows, strict=False)) or min(map(min, rows)) < 0:
        raise ValueError(f"the weights must be {size} by {size}, symmetric and not negative")
    return rows


def _profile(
    witness: Mapping[str, Any], rankings: Rankings, goal: "Goal", weights: "Matrix"
) -> Profile:
    from mechaudit.welfare.adversary import WeightedProfile, comparisons

    order = tuple(goal.index[a, b] for a, b in witness.get("edge_order", ()))
    by_place = [weights[a][b] for a, b in goal.edges]
    if any(by_place[e] < by_place[f] for e, f in (*comparisons(goal, rankings), *pairwise(order))):
        raise ValueError("the weights do not follow the profile")
    if order:
        return WeightedProfile(rankings, order, (), Fraction(0)).profile(goal)
    seed = int(witness.get("tie_seed", 0))
    return Profile(goal.market, rankings, lambda a, b: (weights[a][b], -tie_break(seed, a, b)))
