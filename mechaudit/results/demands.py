"""What `synthesize` is asked: a market, the outcomes that a rule may choose, and its properties."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mechaudit.model.labels import labels_of
from mechaudit.model.market import Market, Outcome
from mechaudit.problems.listed import ListedProblem, Size
from mechaudit.results.values import subject_from_json, subject_to_json
from mechaudit.welfare.goal import Goal, WeightClass, goal_of, weight_class


@dataclass(frozen=True)
class SynthesisSpec:
    """A validated question.

    Attributes:
        required: the names of the properties.
        agents: those who may lie, or whose welfare counts.
        honest: whether true profiles are only those that symmetric weights induce.
        coalition: the most agents who lie together, if a property asks about that.
        lottery: whether the rule may use chance. Its properties then hold in expectation.
        size: that of every outcome of the rule; None leaves it free.
        weights: those of the best ratio, if it is asked for.
    """

    market: Market
    required: tuple[str, ...]
    agents: tuple[int, ...]
    honest: bool = False
    coalition: int | None = None
    lottery: bool = False
    size: Size | None = None
    weights: WeightClass | None = None

    @property
    def kind(self) -> ListedProblem[Any]:
        assert isinstance(self.market.kind, ListedProblem)
        return self.market.kind

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What text calls the agents."""
        return labels_of(self.market)

    @property
    def goal(self) -> Goal:
        """What the optimum of a ratio chooses from."""
        return goal_of(self.market, self.size)

    def sizes(self) -> list[Size]:
        return list(self.kind.sizes(self.market)) if self.size is None else [self.size]

    def outcomes(self) -> list[Outcome]:
        """All that a rule may choose, the largest first."""
        sizes = reversed(self.sizes())
        return [each for size in sizes for each in self.kind.outcomes(self.market, size)]

    def describe(self, outcome: Outcome) -> str:
        return self.kind.describe(outcome, self.labels, 12)

    def ranking(self, options: Iterable[int]) -> str:
        return " > ".join(self.labels[x] for x in options)

    def to_json(self) -> dict[str, Any]:
        names, weights = list(map(str, self.market.agents)), self.weights
        subject = subject_to_json("", {}, self.market, names)
        return {
            **{key: each for key, each in subject.items() if key not in ("mechanism", "params")},
            "require": list(self.required),
            "liars": list(self.agents),
            "opponents": "honest" if self.honest else "any",
            "coalition": self.coalition,
            "lottery": self.lottery,
            "size": list(self.size) if isinstance(self.size, tuple) else self.size,
            "weights": weights and weights.name,
            "beta": weights and weights.beta and str(weights.beta),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "SynthesisSpec":
        market: Market = subject_from_json({**stored, "mechanism": "", "params": {}})["market"]
        if not isinstance(market.kind, ListedProblem):
            raise ValueError(f"a {market.problem} problem does not list its outcomes")
        if not set(stored["liars"]) <= set(market.reporters):
            raise ValueError("one of the liars does not report")
        size, weights, coalition = stored["size"], stored["weights"], stored["coalition"]
        return cls(
            market,
            tuple(map(str, stored["require"])),
            tuple(sorted(set(stored["liars"]))),
            stored["opponents"] == "honest",
            None if coalition is None else int(coalition),
            bool(stored["lottery"]),
            None if size is None else market.kind.chosen_size(market, size),
            weight_class(weights, stored["beta"]) if weights else None,
        )
