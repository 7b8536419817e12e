"""The witness against a group property or non-bossiness, and its JSON form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from mechaudit.model.lottery import Lottery, Shares
from mechaudit.model.market import Market, Outcome
from mechaudit.model.profile import Rankings
from mechaudit.results.evidence import Evidence
from mechaudit.results.values import lists, outcome_from_json, outcome_to_json, strings, tuples
from mechaudit.results.witness import Side, Witness


@dataclass(frozen=True)
class Holding:
    """A member's bundle in one run, and what that is worth to it."""

    bundle: Shares
    utility: Fraction

    def to_json(self) -> dict[str, Any]:
        bundle = [[int(option), str(share)] for option, share in self.bundle]
        return {"utility": str(self.utility), "bundle": bundle}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Holding":
        bundle = tuple((option, Fraction(share)) for option, share in stored["bundle"])
        return cls(bundle, Fraction(stored["utility"]))


@dataclass(frozen=True)
class Member:
    """One of a coalition. Its `misreport` may be the truth. `values` are its weights, by agent."""

    agent: int
    misreport: tuple[int, ...]
    values: tuple[Fraction, ...]
    truthful: Holding
    lying: Holding

    @property
    def gain(self) -> Fraction:
        return self.lying.utility - self.truthful.utility

    def to_json(self) -> dict[str, Any]:
        return {
            "agent": self.agent,
            "misreport": list(self.misreport),
            "values": strings(self.values),
            "truthful": self.truthful.to_json(),
            "lying": self.lying.to_json(),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Member":
        truthful, lying = (Holding.from_json(stored[run]) for run in ("truthful", "lying"))
        values = tuple(map(Fraction, stored["values"]))
        return cls(stored["agent"], tuple(stored["misreport"]), values, truthful, lying)


@dataclass(frozen=True)
class JointLie(Evidence):
    """The `members` hand in their misreports, and the outcome is `lying` instead of `truthful`.

    Attributes:
        coalition: the members' indices.
        members: for each, its `agent`, `misreport` and `values`, and its `bundle` and `utility`
            under `truthful` and `lying`.
        profile: everyone's true ranking, best first.
        coins: every draw of both runs; empty in expectation.
        affected: everyone whose bundle changes, members too.
        bossy: whether the point is that others are affected, and not that members gain.
        seed: the seed of the chance that cannot be enumerated, if the function used any.
        in_expectation: whether the same lie also works on average; None if that is not known.
    """

    kind = "joint-lie"

    members: tuple[Member, ...]
    profile: Rankings
    coins: tuple[Fraction, ...]
    truthful: Outcome | Lottery
    lying: Outcome | Lottery
    affected: tuple[int, ...]
    bossy: bool = False
    seed: int | None = None
    in_expectation: bool | None = None
    market: Market | None = field(default=None, compare=False, repr=False)
    names: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @property
    def coalition(self) -> tuple[int, ...]:
        return tuple(member.agent for member in self.members)

    def as_seen_by(self, member: Member) -> Witness:
        """One member's part, in the form of a single lie. Its allies lie too, unseen here."""
        return Witness(
            member.agent,
            self.profile,
            member.misreport,
            self.coins,
            member.values,
            Side(self.truthful, member.truthful.bundle, member.truthful.utility),
            Side(self.lying, member.lying.bundle, member.lying.utility),
            market=self.market,
            names=self.names,
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "coalition": list(self.coalition),
            "members": [member.to_json() for member in self.members],
            "profile": lists(self.profile),
            "coins": strings(self.coins),
            "truthful": outcome_to_json(self.truthful),
            "lying": outcome_to_json(self.lying),
            "affected": list(self.affected),
            "bossy": self.bossy,
            "in_expectation": self.in_expectation,
            **({} if self.seed is None else {"seed": self.seed}),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "JointLie":
        witness = cls(
            members=tuple(map(Member.from_json, stored["members"])),
            profile=tuples(stored["profile"]),
            coins=tuple(map(Fraction, stored["coins"])),
            truthful=outcome_from_json(stored["truthful"]),
            lying=outcome_from_json(stored["lying"]),
            affected=tuple(stored["affected"]),
            bossy=bool(stored["bossy"]),
            seed=stored.get("seed"),
            in_expectation=stored.get("in_expectation"),
        )
        if tuple(stored["coalition"]) != witness.coalition:
            raise ValueError("the coalition is not that of the members")
        return witness

    def validate(self, market: Market) -> None:
        for member in self.members:
            self.as_seen_by(member).validate(market)
        if not self.members or len(set(self.coalition)) < len(self.members):
            raise ValueError("the coalition is empty, or has a member twice")
        if self.bossy and len(self.members) > 1:
            raise ValueError("a bossy lie has one liar")
        held = [x for m in self.members for x, _ in (*m.truthful.bundle, *m.lying.bundle)]
        for agent in (*self.affected, *held):
            if type(agent) is not int or agent not in market.agents:
                raise ValueError(f"the witness names {agent!r}, who is not an agent")
