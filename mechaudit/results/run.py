"""The result of `run`."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from mechaudit.model.labels import labels_of
from mechaudit.model.lottery import Bundle, Lottery
from mechaudit.model.market import Market, Outcome
from mechaudit.results.base import Result, envelope
from mechaudit.results.values import outcome_to_json, subject_to_json
from mechaudit.usercode.rule import in_labels


@dataclass(frozen=True)
class RunResult(Result):
    """One outcome. `outcome` is by index into `agents`, as in JSON, and `named` is by name.

    `welfare` is the total weight of the chosen edges, if the instance has weights. `tie_break`
    is set if the coins also drew the right side's lots.
    """

    kind = "run"

    mechanism: str
    params: Mapping[str, Any]
    market: Market
    agents: tuple[str, ...]
    seed: int
    outcome: Outcome | Lottery
    bundles: tuple[Bundle, ...]
    welfare: Fraction | None
    tie_break: str | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What text and pictures call the agents."""
        return labels_of(self.market, self.agents)

    @property
    def named(self) -> Any:
        return in_labels(self.outcome, self.market.problem, self.agents)

    def to_json(self) -> dict[str, Any]:
        return {
            **envelope(self.kind),
            **subject_to_json(self.mechanism, self.params, self.market, self.agents),
            "seed": self.seed,
            **outcome_to_json(self.outcome),
            **({} if self.welfare is None else {"welfare": str(self.welfare)}),
            **({} if self.tie_break is None else {"tie_break": self.tie_break}),
            **({"notes": list(self.notes)} if self.notes else {}),
        }
