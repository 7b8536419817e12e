"""From rankings to the arguments of a plain function."""

import copy
import importlib
import inspect
from collections.abc import Mapping, Sequence
from typing import Any

from mechaudit.usercode.labels import Labels
from mechaudit.usercode.parameters import is_agent_order

TABLES = ("lists", "ranks")
Rankings = Sequence[Sequence[int]]


def supplied_names(labels: str, bipartite: bool) -> set[str]:
    """The parameters that the market fills in, if the function has them."""
    wanted = {"capacities": True, "quotas": bipartite, "names": labels == "names"}
    return {name for name, applies in wanted.items() if applies}


class Arguments:
    """Makes fresh arguments for each call, so that the function may change them.

    Attributes:
        tables: from every agent's ranking, by index, to one table for each side.
        facts: what the function asks to know of the market, by parameter.
    """

    def __init__(self, labels: Labels, tables: str, own: Sequence[inspect.Parameter]) -> None:
        self._labels = labels
        self.market = market = labels.market
        self._sides = labels.sides if market.bipartite else labels.sides[:1]
        self._orders = {each.name for each in own if is_agent_order(each)}
        supplied = supplied_names(labels.style, market.bipartite)
        self.facts = {
            each.name: self._fact(each.name)
            for each in own
            if each.name in supplied and not self._keeps_default(each)
        }
        self.tables = self._lists if labels.style == "indices" else self._labelled_lists
        if tables == "ranks":
            self.tables, self._array = self._ranks, importlib.import_module("numpy").array

    def keywords(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Copies of the facts and of the caller's parameters."""
        keywords = {}
        for name, fact in self.facts.items():
            keywords[name] = fact.copy() if type(fact) is dict else fact
        for name, value in params.items():
            if name in self._orders and value is not None:
                value = tuple(self._labels.of[agent] for agent in value)
            changeable = isinstance(value, list | dict | set) or hasattr(value, "__array__")
            keywords[name] = copy.deepcopy(value) if changeable else value
        return keywords

    def _fact(self, name: str) -> Any:
        of, market = self._labels.of, self.market
        if name == "names":
            names = tuple(tuple(of[agent] for agent in side) for side in self._sides)
            return names if market.bipartite else names[0]
        side = market.left if name == "quotas" else market.right
        return {of[agent]: market.capacity(agent) for agent in side}

    def _keeps_default(self, parameter: inspect.Parameter) -> bool:
        """In a market without quotas, `quotas=(2, 1)` may well mean something else."""
        has_own = parameter.default is not parameter.empty and parameter.name == "quotas"
        return has_own and set(self._fact("quotas").values()) == {1}

    def _lists(self, rankings: Rankings) -> list[Any]:
        tables = []
        for side in self._sides:  # Nested comprehensions are slower, and this runs on each profile.
            table = {}
            for agent in side:
                table[agent] = [*rankings[agent]]
            tables.append(table)
        return tables

    def _labelled_lists(self, rankings: Rankings) -> list[Any]:
        of = self._labels.of
        return [{of[a]: [of[b] for b in rankings[a]] for a in side} for side in self._sides]

    def _ranks(self, rankings: Rankings) -> list[Any]:
        """A row for each agent. Whoever is unlisted gets the number of columns, above any rank."""
        tables = []
        for side, others in zip(self._sides, reversed(self._sides), strict=True):
            rows = [[len(others)] * len(others) for _ in side]
            for row, agent in zip(rows, side, strict=True):
                for rank, other in enumerate(rankings[agent]):
                    row[other - others[0]] = rank
            tables.append(self._array(rows))
        return tables
