"""Witnesses: the counterexamples that an audit gives.

| class       | shows                                        | its "kind"  |
|-------------|----------------------------------------------|-------------|
| `Witness`   | one agent gains by a lie                     | "lie"       |
| `JointLie`  | a coalition gains, or a lie affects others   | "joint-lie" |
| `Violation` | one outcome fails a property, with no lie    | "violation" |

Each holds all that it takes to run it again: the true profile, the reports and the coins. Agents
are indices into the report's names. Reading one checks its types, and `validate` that it fits its
market. Whether it still stands is for `replay` to say.

Under a domain, a list with ties is a `TiedList`. JSON has it with tied options in order of number,
and its tiers beside it: under `ties` for a profile, and under `misreport_tiers` for a lie.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any, Self

from mechaudit.model.domains import StoredTies, TiedList, tiers_in, ties_among, with_ties
from mechaudit.model.lottery import Lottery, Shares
from mechaudit.model.market import Market, Outcome
from mechaudit.model.profile import Rankings, Tiers
from mechaudit.results.base import Evidence
from mechaudit.results.codec import Record, read_record
from mechaudit.results.values import (
    validate_agents,
    validate_coins,
    validate_profile,
    validate_ranking,
)

MOST_SAMPLES = 1_000_000


@dataclass(frozen=True)
class Estimate(Record):
    """Both reports were run on the coins of `samples` seeds in a row, from `first_seed`.

    Attributes:
        low, high: the expected gain lies between them,
        risk: but for a chance of at most this.
    """

    _layout = "first_seed samples interval risk -low -high"

    first_seed: int
    samples: int
    low: Fraction
    high: Fraction
    risk: Fraction

    @property
    def seeds(self) -> range:
        return range(self.first_seed, self.first_seed + self.samples)

    @property
    def interval(self) -> tuple[Fraction, Fraction]:
        return self.low, self.high

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        low, high = map(Fraction, stored["interval"])
        return read_record(cls, stored, low=low, high=high)

    def _validate(self) -> None:
        if self.first_seed < 0:
            raise ValueError(f"{self.first_seed} is not a seed")
        if not 0 < self.samples <= MOST_SAMPLES or not 0 < self.risk < 1:
            raise ValueError("an estimate needs a number of samples, and a risk between 0 and 1")


@dataclass(frozen=True)
class Side(Record):
    """The truthful or the lying run: its outcome, and the liar's bundle and utility in it."""

    _layout = "*outcome utility bundle"

    outcome: Outcome | Lottery
    bundle: Shares
    utility: Fraction

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Early files have no bundles."""
        return read_record(cls, {"bundle": [], **stored})


@dataclass(frozen=True)
class Parting:
    """The first question that the two runs answer differently. `step` counts questions from 1."""

    step: int
    among: tuple[int, ...]
    truthful: int | None
    lying: int | None


@dataclass(frozen=True)
class Extremes:
    """The liar's partner in the "worst" or "best" `case` of each report; None for nobody."""

    case: str
    truthful: int | None
    lying: int | None


def _tied_profile(profile: Rankings, stored: Mapping[str, Any]) -> Rankings:
    return with_ties(profile, stored.get("ties", ()))


def _tied_lie(lie: tuple[int, ...], stored: Mapping[str, Any]) -> tuple[int, ...]:
    return with_ties((lie,), [(0, stored.get("misreport_tiers", tiers_in(lie)))])[0]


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
        dominates: True if the lie was sought, and found, to pay whatever the liar's values.
        obvious: for an obvious lie, the `case` ("worst" or "best") in which it does better, and the
            partner of the `truthful` and the `lying` report in that case. It is over all that the
            others may report. The two runs are where the truth does worst, or the lie best.
    """

    kind = "lie"
    _layout = """
        kind agent profile misreport coins values truthful lying in_expectation weights? cycle?
        seed? estimate? parting? ties? misreport_tiers? dominates? obvious? -market -names
    """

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
    dominates: bool | None = None
    obvious: Extremes | None = None

    @property
    def gain(self) -> Fraction:
        return self.lying.utility - self.truthful.utility

    @property
    def ties(self) -> StoredTies | None:
        """(agent, its tiers) for each true list that has ties under the market's domain."""
        return ties_among(self.profile) or None

    @property
    def misreport_tiers(self) -> Tiers | None:
        """Those of the lie, if it has ties."""
        return self.misreport.tiers if isinstance(self.misreport, TiedList) else None

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        read = read_record(cls, stored)
        profile, lie = _tied_profile(read.profile, stored), _tied_lie(read.misreport, stored)
        return replace(read, profile=profile, misreport=lie)

    def validate(self, market: Market) -> None:
        if self.agent not in market.reporters:
            raise ValueError(f"the liar, {self.agent!r}, is not an agent who reports")
        if self.agent in market.fixed:
            raise ValueError(f"the liar, {self.agent!r}, is fixed, and so does not lie")
        if len(self.profile) != market.size or len(self.values) != market.size:
            raise ValueError(f"the profile and the values need {market.size} entries each")
        validate_profile(self.profile, market)
        validate_ranking("the misreport", self.misreport, self.agent, market)
        if self.misreport != market.form(self.agent, self.misreport):
            raise ValueError(f"the misreport has more than {market.max_list} entries")
        validate_coins(self.coins)
        if (obvious := self.obvious) is not None:
            partners = {obvious.truthful, obvious.lying} - {None}
            if obvious.case not in ("worst", "best") or partners - {*market.options(self.agent)}:
                raise ValueError("an obvious lie needs a worst or best case, with two partners")
        truth = self.profile[self.agent]
        if len(truth) < len(market.options(self.agent)) and not market.may_omit(self.agent):
            raise ValueError("the liar's true ranking leaves someone out")
        listed = [*(self.values[option] for option in truth), Fraction(0)]
        unlisted = [self.values[x] for x in set(market.options(self.agent)).difference(truth)]
        uneven = any(
            self.values[x] != self.values[tier[0]] for tier in tiers_in(truth) for x in tier
        )
        if uneven or any(a < b for a, b in pairwise(listed)) or max(unlisted, default=0) > 0:
            raise ValueError("the values do not follow the liar's true ranking")


# --------------------------------------------------------------------------------------------------
# A joint lie


@dataclass(frozen=True)
class MemberHolding(Record):
    """A member's bundle in one run, and what that is worth to it."""

    _layout = "utility bundle"

    bundle: Shares
    utility: Fraction


@dataclass(frozen=True)
class Member(Record):
    """One of a coalition. Its `misreport` may be the truth. `values` are its weights, by agent."""

    _layout = "agent misreport values truthful lying misreport_tiers?"

    agent: int
    misreport: tuple[int, ...]
    values: tuple[Fraction, ...]
    truthful: MemberHolding
    lying: MemberHolding

    @property
    def gain(self) -> Fraction:
        return self.lying.utility - self.truthful.utility

    misreport_tiers = Witness.misreport_tiers

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        read = read_record(cls, stored)
        return replace(read, misreport=_tied_lie(read.misreport, stored))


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
    _layout = """
        kind coalition members profile coins truthful lying affected bossy! in_expectation seed?
        ties? -market -names
    """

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

    ties = Witness.ties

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

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        witness = read_record(cls, stored)
        if tuple(stored["coalition"]) != witness.coalition:
            raise ValueError("the coalition is not that of the members")
        return replace(witness, profile=_tied_profile(witness.profile, stored))

    def validate(self, market: Market) -> None:
        for member in self.members:
            self.as_seen_by(member).validate(market)
        if not self.members or len(set(self.coalition)) < len(self.members):
            raise ValueError("the coalition is empty, or has a member twice")
        if self.bossy and len(self.members) > 1:
            raise ValueError("a bossy lie has one liar")
        held = [x for m in self.members for x, _ in (*m.truthful.bundle, *m.lying.bundle)]
        validate_agents("the witness", (*self.affected, *held), market)


# --------------------------------------------------------------------------------------------------
# A violation


@dataclass(frozen=True)
class Flaw(Record):
    """What is wrong with one outcome. It holds all that a text or a picture needs.

    Attributes:
        agents: those whom it concerns, such as the two of a blocking pair.
        text: a clause that says what is wrong, with the agents' names in it.
        pairs: (agent, other) pairs to point out, such as the trades of an improving cycle.
        label: what such a flaw is called, such as "blocking pair".
        trade: for an improvement, (agent, other, what is added to the chance that they meet).
    """

    _layout = "agents text pairs label? trade?"

    agents: tuple[int, ...]
    text: str
    pairs: tuple[tuple[int, int], ...] = ()
    label: str = ""
    trade: tuple[tuple[int, int, Fraction], ...] = ()


@dataclass(frozen=True)
class Violation(Evidence):
    """On `profile` and `coins` the mechanism gives `outcome`, which has a `flaw`.

    Attributes:
        flaw: its `text` and `label`, the `agents` and `pairs` that it concerns, and for an
            improvement the `trade`: (agent, other, change in their chance of being together).
        coins: every draw of the run; empty in expectation, where the outcome is a lottery.
        seed: the seed of the chance that cannot be enumerated, if the function used any.
        ties: (agent, its tiers) for each reported list that has ties. Unless the market's domain
            lets the rule see them, `profile` has them broken.
    """

    kind = "violation"
    _layout = "kind profile coins *outcome flaw seed? ties? -market -names"

    profile: Rankings
    coins: tuple[Fraction, ...]
    outcome: Outcome | Lottery
    flaw: Flaw
    seed: int | None = None
    ties: tuple[tuple[int, Tiers], ...] = ()
    market: Market | None = field(default=None, compare=False, repr=False)
    names: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.market is not None and (tying := self.market.tying):
            seen = [(agent, tiers) for agent, tiers in self.ties if agent in tying]
            object.__setattr__(self, "profile", with_ties(self.profile, seen))

    def validate(self, market: Market) -> None:
        validate_profile(self.profile, market)
        validate_coins(self.coins)
        flaw = self.flaw
        pairs = [*flaw.pairs, *((a, b) for a, b, _ in flaw.trade)]
        validate_agents("the flaw", chain(flaw.agents, *pairs), market)
        for agent, tiers in self.ties:
            market.require(agent)
            if sorted(x for tier in tiers for x in tier) != sorted(self.profile[agent]):
                raise ValueError(f"the ties of agent {agent} are not those of its list")
