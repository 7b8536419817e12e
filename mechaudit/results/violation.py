"""A witness that needs no lie: one profile on which the outcome fails a property."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Market, Outcome
from mechaudit.model.profile import Rankings
from mechaudit.results.evidence import Evidence
from mechaudit.results.values import (
    lists,
    outcome_from_json,
    outcome_to_json,
    strings,
    tuples,
    validate_coins,
    validate_profile,
)


@dataclass(frozen=True)
class Flaw:
    """What is wrong with one outcome. It holds all that a story or a picture needs.

    Attributes:
        agents: those whom it concerns, such as the two of a blocking pair.
        text: a clause that says what is wrong, with the agents' names in it.
        pairs: (agent, other) pairs to point out, such as the trades of an improving cycle.
    """

    agents: tuple[int, ...]
    text: str
    pairs: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class Violation(Evidence):
    """On `profile` and `coins` the mechanism gives `outcome`, which has a `flaw`.

    Attributes:
        coins: every draw of the run; empty in expectation, where the outcome is a lottery.
        seed: the seed of the chance that cannot be enumerated, if the function used any.
    """

    kind = "violation"

    profile: Rankings
    coins: tuple[Fraction, ...]
    outcome: Outcome | Lottery
    flaw: Flaw
    seed: int | None = None

    def to_json(self) -> dict[str, Any]:
        flaw = self.flaw
        return {
            "kind": self.kind,
            "profile": lists(self.profile),
            "coins": strings(self.coins),
            **outcome_to_json(self.outcome),
            "flaw": {"agents": lists(flaw.agents), "text": flaw.text, "pairs": lists(flaw.pairs)},
            **({} if self.seed is None else {"seed": self.seed}),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Violation":
        flaw = stored["flaw"]
        return cls(
            profile=tuples(stored["profile"]),
            coins=tuple(map(Fraction, stored["coins"])),
            outcome=outcome_from_json(stored),
            flaw=Flaw(tuples(flaw["agents"]), flaw["text"], tuples(flaw.get("pairs", ()))),
            seed=stored.get("seed"),
        )

    def validate(self, market: Market) -> None:
        validate_profile(self.profile, market)
        validate_coins(self.coins)
        if not isinstance(self.flaw.text, str):
            raise ValueError("the flaw has no text")
        for agent in (*self.flaw.agents, *(each for a, b in self.flaw.pairs for each in (a, b))):
            if type(agent) is not int or agent not in market.agents:
                raise ValueError(f"the flaw names {agent!r}, who is not an agent")
