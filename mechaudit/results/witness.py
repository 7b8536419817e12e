"""A witness: one lie that pays, with all that it takes to see so, and its JSON form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from mechaudit.model.lottery import Lottery, Shares
from mechaudit.model.market import Market
from mechaudit.model.profile import Rankings
from mechaudit.problems.outcomes import Outcome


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
        outcome: Outcome | Lottery
        if "shares" in stored:
            outcome = Lottery.from_shares({(a, b): Fraction(p) for a, b, p in stored["shares"]})
        elif "lottery" in stored:
            parts = stored["lottery"]
            outcome = Lottery((Fraction(each["p"]), _tuples(each["outcome"])) for each in parts)
        else:
            outcome = _tuples(stored["outcome"])
        bundle = tuple((option, Fraction(share)) for option, share in stored.get("bundle", ()))
        return cls(outcome, bundle, Fraction(stored["utility"]))


@dataclass(frozen=True)
class Parting:
    """The first question that the two runs answer differently. `step` counts questions from 1."""

    step: int
    among: tuple[int, ...]
    truthful: int | None
    lying: int | None


@dataclass(frozen=True)
class Witness:
    """Agent number `agent` gains by handing in `misreport` instead of `profile[agent]`.

    Attributes:
        coins: every draw of both runs; empty in expectation.
        values: the liar's weights, by agent.
        weights: with honest opponents, a symmetric matrix that induces the profile.
        cycle: edges that the profile ranks each above the next, and the last above the first;
            empty if distinct weights could induce it. (n, n) stands for staying unmatched.
        seed: the seed of the chance that cannot be enumerated, if the function used any.
        parting: where the runs part; None in expectation over several coin sequences.
        market, names: those of its `Report`, which fills them in so that it can be drawn.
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

    @property
    def gain(self) -> Fraction:
        return self.lying.utility - self.truthful.utility

    def _repr_html_(self) -> str | None:
        import mechaudit

        return None if self.market is None else mechaudit.to_html(self, fragment=True)

    def to_json(self) -> dict[str, Any]:
        optional = {
            "weights": self.weights and [_strings(row) for row in self.weights],
            "cycle": _lists(self.cycle) or None,
            "seed": self.seed,
            "parting": self.parting and vars(self.parting) | {"among": list(self.parting.among)},
        }
        return {
            "agent": self.agent,
            "profile": _lists(self.profile),
            "misreport": list(self.misreport),
            "coins": _strings(self.coins),
            "values": _strings(self.values),
            "truthful": self.truthful.to_json(),
            "lying": self.lying.to_json(),
            **{key: value for key, value in optional.items() if value is not None},
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Witness":
        weights, parting = stored.get("weights"), stored.get("parting")
        return cls(
            agent=stored["agent"],
            profile=_tuples(stored["profile"]),
            misreport=tuple(stored["misreport"]),
            coins=tuple(map(Fraction, stored["coins"])),
            values=tuple(map(Fraction, stored["values"])),
            truthful=Side.from_json(stored["truthful"]),
            lying=Side.from_json(stored["lying"]),
            weights=weights and tuple(tuple(map(Fraction, row)) for row in weights),
            cycle=_tuples(stored.get("cycle", ())),
            seed=stored.get("seed"),
            parting=parting and Parting(**parting | {"among": tuple(parting["among"])}),
        )


def outcome_to_json(outcome: Outcome | Lottery) -> dict[str, Any]:
    """`outcome`; for a lottery that is null, and `lottery` or `shares` stands beside it."""
    if not isinstance(outcome, Lottery):
        return {"outcome": _lists(outcome)}
    if outcome.shares is not None:
        shares = [[int(a), int(b), str(p)] for (a, b), p in sorted(outcome.shares.items()) if p]
        return {"outcome": None, "shares": shares}
    parts = [{"p": str(p), "outcome": _lists(each)} for p, each in outcome.outcomes]
    return {"outcome": None, "lottery": parts}


def _strings(numbers: Sequence[Fraction]) -> list[str]:
    return list(map(str, numbers))


def _lists(nested: Sequence[Any]) -> list[Any]:
    return [_lists(each) if isinstance(each, tuple) else int(each) for each in nested]


def _tuples(nested: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(_tuples(each) if isinstance(each, list) else each for each in nested)
