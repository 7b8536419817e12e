"""What is to be audited, and the raw counterexample that a search gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from mechaudit.inputs.instance import Instance
from mechaudit.model.market import Market
from mechaudit.model.profile import Rankings
from mechaudit.usercode.guard import CoinSequence, Limits
from mechaudit.usercode.mechanism import Mechanism, Rule

NOTIONS = ("universal", "expectation")
OPPONENTS = ("any", "honest")


@dataclass(frozen=True)
class Task:
    """One audit, already validated. See `mechaudit.check` for the fields.

    `notion` is None when the caller left it open: universal, unless the rule returns lotteries.
    """

    mechanism: Mechanism
    market: Market
    liars: tuple[int, ...]
    params: Mapping[str, Any] = field(default_factory=dict)
    instance: Instance | None = None
    exhaustive: bool = False
    notion: str | None = None
    honest: bool = False
    coins: int | None = None
    every_liar: bool = False
    samples: int | None = None
    seed: int = 0
    samplers: Sequence[str] = ()
    budget: int | None = None
    list_length: int | None = None
    limits: Limits = field(default_factory=Limits)

    def rule(self) -> Rule:
        names = None if self.instance is None else self.instance.names
        return Rule(self.mechanism, self.market, self.params, names)

    def pinned_coins(self) -> CoinSequence | None:
        return None if self.coins is None else CoinSequence(seed=self.coins)


@dataclass(frozen=True)
class Case:
    """A lie that a search believes to pay: on `coins`, or in expectation if those are None."""

    agent: int
    rankings: Rankings
    lie: tuple[int, ...]
    coins: CoinSequence | None

    def to_json(self) -> dict[str, Any]:
        coins = self.coins and {"first": list(map(str, self.coins.first)), "seed": self.coins.seed}
        rankings = list(map(list, self.rankings))
        return {"agent": self.agent, "rankings": rankings, "lie": list(self.lie), "coins": coins}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Case":
        coins = stored["coins"]
        coins = coins and CoinSequence(tuple(map(Fraction, coins["first"])), coins["seed"])
        rankings = tuple(map(tuple, stored["rankings"]))
        return cls(stored["agent"], rankings, tuple(stored["lie"]), coins)
