"""A witness that needs no lie: one profile on which the outcome fails a property."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from mechaudit.model.given import Tiers
from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Market, Outcome
from mechaudit.model.profile import Rankings
from mechaudit.results.base import Evidence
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
        label: what such a flaw is called, such as "blocking pair".
        trade: for an improvement, (agent, other, what is added to the chance that they meet).
    """

    agents: tuple[int, ...]
    text: str
    pairs: tuple[tuple[int, int], ...] = ()
    label: str = ""
    trade: tuple[tuple[int, int, Fraction], ...] = ()

    def to_json(self) -> dict[str, Any]:
        more = {"label": self.label, "trade": [[a, b, str(p)] for a, b, p in self.trade]}
        stored = {"agents": lists(self.agents), "text": self.text, "pairs": lists(self.pairs)}
        return stored | {key: value for key, value in more.items() if value}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Flaw":
        agents, pairs = tuples(stored["agents"]), tuples(stored.get("pairs", ()))
        trade = tuple((a, b, Fraction(p)) for a, b, p in stored.get("trade", ()))
        return cls(agents, stored["text"], pairs, stored.get("label", ""), trade)


@dataclass(frozen=True)
class Violation(Evidence):
    """On `profile` and `coins` the mechanism gives `outcome`, which has a `flaw`.

    Attributes:
        flaw: its `text` and `label`, the `agents` and `pairs` that it concerns, and for an
            improvement the `trade`: (agent, other, change in their chance of being together).
        coins: every draw of the run; empty in expectation, where the outcome is a lottery.
        seed: the seed of the chance that cannot be enumerated, if the function used any.
        ties: (agent, its tiers) for each reported list that has ties. `profile` has them broken.
    """

    kind = "violation"

    profile: Rankings
    coins: tuple[Fraction, ...]
    outcome: Outcome | Lottery
    flaw: Flaw
    seed: int | None = None
    ties: tuple[tuple[int, Tiers], ...] = ()
    market: Market | None = field(default=None, compare=False, repr=False)
    names: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "profile": lists(self.profile),
            "coins": strings(self.coins),
            **outcome_to_json(self.outcome),
            "flaw": self.flaw.to_json(),
            **({} if self.seed is None else {"seed": self.seed}),
            **({"ties": lists(self.ties)} if self.ties else {}),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Violation":
        return cls(
            profile=tuples(stored["profile"]),
            coins=tuple(map(Fraction, stored["coins"])),
            outcome=outcome_from_json(stored),
            flaw=Flaw.from_json(stored["flaw"]),
            seed=stored.get("seed"),
            ties=tuples(stored.get("ties", ())),
        )

    def validate(self, market: Market) -> None:
        validate_profile(self.profile, market)
        validate_coins(self.coins)
        flaw = self.flaw
        if not isinstance(flaw.text, str) or not isinstance(flaw.label, str):
            raise ValueError("the flaw has no text")
        pairs = [*flaw.pairs, *((a, b) for a, b, _ in flaw.trade)]
        for agent in (*flaw.agents, *(each for a, b in pairs for each in (a, b))):
            if type(agent) is not int or agent not in market.agents:
                raise ValueError(f"the flaw names {agent!r}, who is not an agent")
        for agent, tiers in self.ties:
            market.require(agent)
            if sorted(x for tier in tiers for x in tier) != sorted(self.profile[agent]):
                raise ValueError(f"the ties of agent {agent} are not those of its list")
