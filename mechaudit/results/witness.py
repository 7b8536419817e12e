"""A witness: one lie that pays, with all that it takes to see so, and its JSON form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any

from mechaudit.model.lottery import Lottery, Shares
from mechaudit.model.market import Market, Outcome
from mechaudit.model.profile import Rankings, Tiers
from mechaudit.results.base import Evidence
from mechaudit.results.values import (
    lists,
    outcome_from_json,
    outcome_to_json,
    strings,
    tuples,
    validate_coins,
    validate_profile,
    validate_ranking,
)

# --------------------------------------------------------------------------------------------------
# A witness: one lie that pays, with all that it takes to see so, and its JSON form.


# --------------------------------------------------------------------------------------------------
# An expected gain that is known only from samples.


MOST_SAMPLES = 1_000_000


@dataclass(frozen=True)
class Estimate:
    """Both reports were run on the coins of `samples` seeds in a row, from `first_seed`.

    Attributes:
        low, high: the expected gain lies between them,
        risk: but for a chance of at most this.
    """

    first_seed: int
    samples: int
    low: Fraction
    high: Fraction
    risk: Fraction

    @property
    def seeds(self) -> range:
        return range(self.first_seed, self.first_seed + self.samples)

    def to_json(self) -> dict[str, Any]:
        return {
            "first_seed": self.first_seed,
            "samples": self.samples,
            "interval": [str(self.low), str(self.high)],
            "risk": str(self.risk),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Estimate":
        first, samples, risk = stored["first_seed"], stored["samples"], Fraction(stored["risk"])
        if type(first) is not int or first < 0:
            raise ValueError(f"{first!r} is not a seed")
        if type(samples) is not int or not 0 < samples <= MOST_SAMPLES or not 0 < risk < 1:
            raise ValueError("an estimate needs a number of samples, and a risk between 0 and 1")
        low, high = map(Fraction, stored["interval"])
        return cls(first, samples, low, high, risk)


# --------------------------------------------------------------------------------------------------
# A witness: one lie that pays, with all that it takes to see so, and its JSON form.


@dataclass(frozen=True)
class Side:
    """The truthful or the lying run: its outcome, and the liar's bundle and utility in it."""

    outcome: Outcome | Lottery
    bundle: Shares
    utility: Fraction

    def to_json(self) -> dict[str, Any]:
        bundle = [[int(option), str(share)] for option, share in self.bundle]
        return {**outcome_to_json(self.outcome), "utility": str(self.utility), "bundle": bundle}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Side":
        bundle = tuple((option, Fraction(share)) for option, share in stored.get("bundle", ()))
        return cls(outcome_from_json(stored), bundle, Fraction(stored["utility"]))


@dataclass(frozen=True)
class Parting:
    """The first question that the two runs answer differently. `step` counts questions from 1."""

    step: int
    among: tuple[int, ...]
    truthful: int | None
    lying: int | None


@dataclass(frozen=True)
class Witness(Evidence):
    """Agent number `agent` gains by handing in `misreport` instead of `profile[agent]`.

    Attributes:
        profile: everyone's true ranking, best first.
        truthful, lying: the two runs, each with its `outcome` and the liar's `bundle` and
            `utility`. In JSON, a lottery has a null `outcome` beside `lottery` or `shares`.
        gain: the difference of the two utilities; not stored in JSON.
        coins: every draw of both runs; empty in expectation.
        values: the liar's weights, by agent.
        weights: with honest opponents, a symmetric matrix that induces the profile. It is metric
            wherever the gain allows, but beyond 20 agents only if the lie gives up no partners.
        cycle: edges that the profile ranks each above the next, and the last above the first;
            empty if distinct weights could induce it. (n, n) stands for staying unmatched.
        seed: the seed of the chance that cannot be enumerated, if the function used any.
        parting: the first question that the two runs answer differently; None in expectation
            over several coin sequences.
        in_expectation: whether the same lie also pays on average; None if that is not known.
        estimate: if the two sides are averages over sampled lots, which, and how sure the gain is.
    """

    kind = "lie"

    agent: int
    profile: Rankings
    misreport: tuple[int, ...]
    coins: tuple[Fraction, ...]
    values: tuple[Fraction, ...]
    truthful: Side
    lying: Side
    weights: tuple[tuple[Fraction, ...], ...] | None = None
    cycle: tuple[tuple[int, int], ...] = ()
    seed: int | None = None
    parting: Parting | None = None
    market: Market | None = field(default=None, compare=False, repr=False)
    names: tuple[str, ...] = field(default=(), compare=False, repr=False)
    in_expectation: bool | None = None
    estimate: Estimate | None = None

    @property
    def gain(self) -> Fraction:
        return self.lying.utility - self.truthful.utility

    def to_json(self) -> dict[str, Any]:
        optional = {
            "weights": self.weights and [strings(row) for row in self.weights],
            "cycle": lists(self.cycle) or None,
            "seed": self.seed,
            "estimate": self.estimate and self.estimate.to_json(),
            "parting": self.parting and vars(self.parting) | {"among": list(self.parting.among)},
        }
        return {
            "kind": self.kind,
            "agent": self.agent,
            "profile": lists(self.profile),
            "misreport": list(self.misreport),
            "coins": strings(self.coins),
            "values": strings(self.values),
            "truthful": self.truthful.to_json(),
            "lying": self.lying.to_json(),
            "in_expectation": self.in_expectation,
            **{key: value for key, value in optional.items() if value is not None},
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Witness":
        weights, parting = stored.get("weights"), stored.get("parting")
        return cls(
            agent=stored["agent"],
            profile=tuples(stored["profile"]),
            misreport=tuple(stored["misreport"]),
            coins=tuple(map(Fraction, stored["coins"])),
            values=tuple(map(Fraction, stored["values"])),
            truthful=Side.from_json(stored["truthful"]),
            lying=Side.from_json(stored["lying"]),
            weights=weights and tuple(tuple(map(Fraction, row)) for row in weights),
            cycle=tuples(stored.get("cycle", ())),
            seed=stored.get("seed"),
            estimate=Estimate.from_json(stored["estimate"]) if "estimate" in stored else None,
            in_expectation=stored.get("in_expectation"),
            parting=parting and Parting(**parting | {"among": tuple(parting["among"])}),
        )

    def validate(self, market: Market) -> None:
        if type(self.agent) is not int or self.agent not in market.reporters:
            raise ValueError(f"the liar, {self.agent!r}, is not an agent who reports")
        if len(self.profile) != market.size or len(self.values) != market.size:
            raise ValueError(f"the profile and the values need {market.size} entries each")
        validate_profile(self.profile, market)
        validate_ranking("the misreport", self.misreport, self.agent, market)
        if self.misreport != market.form(self.agent, self.misreport):
            raise ValueError(f"the misreport has more than {market.max_list} entries")
        validate_coins(self.coins)
        truth = self.profile[self.agent]
        if len(truth) < len(market.options(self.agent)) and not market.may_omit(self.agent):
            raise ValueError("the liar's true ranking leaves someone out")
        listed = [*(self.values[option] for option in truth), Fraction(0)]
        unlisted = [self.values[x] for x in set(market.options(self.agent)).difference(truth)]
        if any(a < b for a, b in pairwise(listed)) or max(unlisted, default=0) > 0:
            raise ValueError("the values do not follow the liar's true ranking")


# --------------------------------------------------------------------------------------------------
# The witness against a group property or non-bossiness, and its JSON form.


@dataclass(frozen=True)
class MemberHolding:
    """A member's bundle in one run, and what that is worth to it."""

    bundle: Shares
    utility: Fraction

    def to_json(self) -> dict[str, Any]:
        bundle = [[int(option), str(share)] for option, share in self.bundle]
        return {"utility": str(self.utility), "bundle": bundle}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "MemberHolding":
        bundle = tuple((option, Fraction(share)) for option, share in stored["bundle"])
        return cls(bundle, Fraction(stored["utility"]))


@dataclass(frozen=True)
class Member:
    """One of a coalition. Its `misreport` may be the truth. `values` are its weights, by agent."""

    agent: int
    misreport: tuple[int, ...]
    values: tuple[Fraction, ...]
    truthful: MemberHolding
    lying: MemberHolding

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
        truthful, lying = (MemberHolding.from_json(stored[run]) for run in ("truthful", "lying"))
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


# --------------------------------------------------------------------------------------------------
# A witness that needs no lie: one profile on which the outcome fails a property.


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
