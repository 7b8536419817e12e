"""The table by agent of `check --all`: what each agent gets, and what its best lie would get it.

It is stored under a report's "by_agent", and `--csv` writes it for a spreadsheet.
"""

import enum
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Self

from mechaudit.model.domains import TiedList, Tiers, list_text, with_ties
from mechaudit.model.lottery import Shares
from mechaudit.model.market import Market
from mechaudit.results.base import as_name, csv_line
from mechaudit.results.codec import Record, read_record, write_record
from mechaudit.results.values import validate_agents, validate_coins
from mechaudit.usercode.rule import CoinSequence


class Standing(enum.StrEnum):
    """Whether an agent can gain. Only `CLEARED` is a proof that it cannot."""

    GAINS = "can gain"
    CLEARED = "cleared"
    UNDECIDED = "undecided"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True)
class Holding(Record):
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
        """A whole rank is stored as a number."""
        whole = {"rank": int(self.rank)} if self.rank and self.rank.denominator == 1 else {}
        return write_record(self) | whole


@dataclass(frozen=True)
class AgentRow(Record):
    """One agent's line in the table.

    Attributes:
        truthful: what it gets by telling the truth.
        coins: the coins that the row is about; None if they do not matter, or in expectation.
        lie: the best lie that was found, if it can gain.
        lying: what that lie gets it.
    """

    _layout = "agent standing truthful coins! lie! lying! lie_tiers?"

    agent: int
    standing: Standing
    truthful: Holding
    coins: CoinSequence | None = None
    lie: tuple[int, ...] | None = None
    lying: Holding | None = None

    @property
    def lie_tiers(self) -> Tiers | None:
        """Those of the lie, if it has ties."""
        return self.lie.tiers if isinstance(self.lie, TiedList) else None

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        row = read_record(cls, stored)
        if "lie_tiers" not in stored:
            return row
        return replace(row, lie=with_ties((row.lie or (),), [(0, stored["lie_tiers"])])[0])

    def validate(self, market: Market) -> None:
        holdings = [each for each in (self.truthful, self.lying) if each]
        partners = [option for each in holdings for option, _ in each.bundle]
        validate_agents("the table by agent", (self.agent, *partners, *(self.lie or ())), market)
        if any(each.rank is not None and not 1 <= each.rank <= market.size for each in holdings):
            raise ValueError("the table by agent has a rank that no list has")
        validate_coins(self.coins.first if self.coins else ())


# --------------------------------------------------------------------------------------------------
# As CSV


COLUMNS = ("agent", "gets", "rank", "can_gain", "lie", "lie_gets", "lie_rank", "coins")
ANSWERS = {Standing.GAINS: "yes", Standing.CLEARED: "no", Standing.UNDECIDED: "undecided"}


def agent_csv(rows: Sequence[AgentRow], names: Sequence[str], conditional: Collection[int]) -> str:
    """With a byte order mark if it is not ASCII: Excel needs one to read UTF-8.

    If some of the undecided are cleared on a condition, a last column says "yes" for those.
    """
    table = [list(COLUMNS), *(_cells(row, names) for row in rows)]
    if marked := set(conditional):
        column = ["conditionally_cleared", *("yes" * (row.agent in marked) for row in rows)]
        table = [[*cells, cell] for cells, cell in zip(table, column, strict=True)]
    text = "".join(map(csv_line, table))
    return text if text.isascii() else f"\ufeff{text}"


def _cells(row: AgentRow, names: Sequence[str]) -> list[str]:
    lie = list_text(row.lie or (), names, most=len(names))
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
