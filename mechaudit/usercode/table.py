"""A rule that is a table, with an outcome or a lottery for each profile. `synthesize` saves one."""

import json
from collections.abc import Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from mechaudit.model.coins import Coins
from mechaudit.model.errors import InputError, ParameterError
from mechaudit.model.lottery import Lottery
from mechaudit.model.market import Market, Outcome
from mechaudit.model.preferences import Preferences
from mechaudit.model.profile import Rankings
from mechaudit.problems.listed import Size
from mechaudit.usercode.mechanism import Mechanism

Table = Mapping[Rankings, Outcome | Lottery]


class TableMechanism(Mechanism):
    """It reads every list whole and looks the profile up.

    Attributes:
        market: the one that the table was made for.
    """

    def __init__(self, market: Market, table: Table, size: Size | None = None) -> None:
        def look_up(prefs: Preferences, coins: Coins) -> Outcome | Lottery:
            shape = len(prefs.left), len(prefs.right)
            if shape != (market.n, market.m):
                made = f"n={market.n}" + f", m={market.m}" * market.bipartite
                raise ParameterError(f"the table is for {made}, and no other size")
            profile = tuple(tuple(prefs.ranking(agent)) for agent in prefs.agents)
            if profile not in table:
                raise InputError(f"the table has no row for the profile {list(map(list, profile))}")
            return table[profile]

        def with_k_pairs(prefs: Preferences, coins: Coins, k: Any = size) -> Outcome | Lottery:
            """`ratio` measures it against the best `k` pairs."""
            if k != size:
                raise ParameterError(f"the table is for k={size}, not {k}")
            return look_up(prefs, coins)

        sized = isinstance(size, int) and not market.kind.cyclic
        super().__init__(with_k_pairs if sized else look_up, market.problem, name="table")
        self.market, self.reference = market, "table"


def table_from_json(rows: Iterable[Mapping[str, Any]]) -> Table:
    return {_nested(row["profile"]): _answer(row) for row in rows}


def _answer(row: Mapping[str, Any]) -> Outcome | Lottery:
    if "lottery" not in row:
        return _nested(row["outcome"])
    return Lottery((Fraction(each["p"]), _nested(each["outcome"])) for each in row["lottery"])


def _nested(stored: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(tuple(each) if isinstance(each, list) else each for each in stored)
