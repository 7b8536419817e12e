"""The table by agent of `check --all`, and its JSON form."""

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mechaudit.model.lottery import Shares
from mechaudit.model.market import Market
from mechaudit.results.base import as_name, csv_line
from mechaudit.results.values import strings, validate_coins
from mechaudit.usercode.rule import CoinSequence

# --------------------------------------------------------------------------------------------------
# The table by agent of `check --all`, and its JSON form.


class Standing(enum.StrEnum):
    """Whether an agent can gain. Only `CLEARED` is a proof that it cannot."""

    GAINS = "can gain"
    CLEARED = "cleared"
    UNDECIDED = "undecided"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True)
class Holding:
    """What an agent gets.

    Attributes:
        bundle: each partner with the probability of getting it, best first.
        rank: its place in the true list, from 1; tied entries share the best of their places. Of
            several partners or a lottery, the mean, in which the chance of going without counts as
            the place after the list. None if it gets nobody whom it lists.
    """

    bundle: Shares
    rank: Fraction | None

    def to_json(self) -> dict[str, Any]:
        rank = self.rank and (int(self.rank) if self.rank.denominator == 1 else str(self.rank))
        return {"bundle": [[option, str(share)] for option, share in self.bundle], "rank": rank}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Holding":
        bundle = tuple((option, Fraction(share)) for option, share in stored["bundle"])
        return cls(bundle, None if stored["rank"] is None else Fraction(stored["rank"]))


@dataclass(frozen=True)
class AgentRow:
    """One agent's line in the table.

    Attributes:
        truthful: what it gets by telling the truth.
        coins: the coins that the row is about; None if they do not matter, or in expectation.
        lie: the best lie that was found, if it can gain.
        lying: what that lie gets it.
    """

    agent: int
    standing: Standing
    truthful: Holding
    coins: CoinSequence | None = None
    lie: tuple[int, ...] | None = None
    lying: Holding | None = None

    def to_json(self) -> dict[str, Any]:
        return {
            "agent": self.agent,
            "standing": str(self.standing),
            "truthful": self.truthful.to_json(),
            "coins": self.coins and {"first": strings(self.coins.first), "seed": self.coins.seed},
            "lie": None if self.lie is None else list(self.lie),
            "lying": self.lying and self.lying.to_json(),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "AgentRow":
        coins, lie, lying = stored["coins"], stored["lie"], stored["lying"]
        return cls(
            stored["agent"],
            Standing(stored["standing"]),
            Holding.from_json(stored["truthful"]),
            coins and CoinSequence(tuple(map(Fraction, coins["first"])), coins["seed"]),
            None if lie is None else tuple(lie),
            lying and Holding.from_json(lying),
        )

    def validate(self, market: Market) -> None:
        holdings = [each for each in (self.truthful, self.lying) if each]
        partners = [option for each in holdings for option, _ in each.bundle]
        for agent in (self.agent, *partners, *(self.lie or ())):
            if type(agent) is not int or not 0 <= agent < market.size:
                raise ValueError(f"the table by agent names {agent!r}, who is not an agent")
        if any(each.rank is not None and not 1 <= each.rank <= market.size for each in holdings):
            raise ValueError("the table by agent has a rank that no list has")
        validate_coins(self.coins.first if self.coins else ())


# --------------------------------------------------------------------------------------------------
# The table by agent as CSV.


COLUMNS = ("agent", "gets", "rank", "can_gain", "lie", "lie_gets", "lie_rank", "coins")
ANSWERS = {Standing.GAINS: "yes", Standing.CLEARED: "no", Standing.UNDECIDED: "undecided"}


def agent_csv(rows: Sequence[AgentRow], names: Sequence[str]) -> str:
    """With a byte order mark if it is not ASCII: Excel needs one to read UTF-8."""
    text = "".join(map(csv_line, [COLUMNS, *(_cells(row, names) for row in rows)]))
    return text if text.isascii() else f"\ufeff{text}"


def _cells(row: AgentRow, names: Sequence[str]) -> list[str]:
    lie = " > ".join(names[option] for option in row.lie or ())
    return [
        as_name(names[row.agent]),
        *_holding(row.truthful, names),
        ANSWERS[row.standing],
        "(an empty list)" if row.lie == () else as_name(lie),
        *_holding(row.lying, names),
        coins_text(row.coins),
    ]


def _holding(holding: Holding | None, names: Sequence[str]) -> tuple[str, str]:
    if holding is None:
        return "", ""
    partners = [names[x] + ("" if p == 1 else f" ({float(p):.4g})") for x, p in holding.bundle]
    return as_name("; ".join(partners)), rank_text(holding)


def rank_text(holding: Holding) -> str:
    return "" if holding.rank is None else f"{round(float(holding.rank), 2):g}"


def coins_text(coins: CoinSequence | None) -> str:
    if coins is None:
        return ""
    return f"draws {', '.join(map(str, coins.first))}" if coins.first else f"seed {coins.seed}"
