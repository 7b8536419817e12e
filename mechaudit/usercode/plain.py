"""Plain functions: existing code that takes tables of rankings and a `random.Random`.

The engine knows only mechanisms that ask questions of `(prefs, coins)`. An `Adapter` makes one of a
plain function: it reads every ranking whole, and calls the function on fresh `Arguments`, which it
may change as it likes. `Labels` says what the function calls the agents. With two on each side, the
first left agent's list is `{0: [2, 3]}` in indices, and `{0: [0, 1]}` if zero-based.

Since it reads everything, a plain function is run once for each profile. outcomes.py reads what it
returns.
"""

import copy
import importlib
import inspect
import re
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, TypeVar

from mechaudit.model.coins import Coins
from mechaudit.model.domains import TiedList, ranked, tiers_in
from mechaudit.model.errors import InputError, InvalidOutcomeError
from mechaudit.model.market import KEYED, Market
from mechaudit.model.preferences import Preferences
from mechaudit.usercode.chance.hooks import KeptGenerators, with_fixed_seeds
from mechaudit.usercode.chance.stand_ins import CoinsRandom
from mechaudit.usercode.host import silenced, this_thread
from mechaudit.usercode.parameters import is_agent_order

# --------------------------------------------------------------------------------------------------
# What the function calls the agents, and the way back to their indices.


STYLES = ("indices", "zero-based", "names")
LEFT, RIGHT = 0, 1


class Labels:
    """One market's agents in one style. Without two sides, everyone is both left and right.

    With `by_place`, a whole number also stands for that place on its side.

    Attributes:
        of: each agent's label.
        sides: the left agents, and the right agents.
        shared: whether some label stands for one agent on the left and another on the right.
    """

    def __init__(
        self, style: str, market: Market, names: Sequence[str], *, by_place: bool = False
    ) -> None:
        self.style, self.market, self.names = style, market, names
        self.sides = market.left, market.right or market.left
        places = (*range(market.n), *range(market.m))
        styles = {"indices": market.agents, "zero-based": places, "names": names}
        self.of: Sequence[Hashable] = styles[style]
        self._agents = [{self.of[agent]: agent for agent in side} for side in self.sides]
        for known, side in zip(self._agents, self.sides, strict=True):
            if len(known) < len(side):
                raise InputError('labels="names" needs a different name for each agent of a side')
            if by_place:
                known.update((places[agent], agent) for agent in side)
            if style == "indices" and _unmistakable(names):
                known.update((names[agent], agent) for agent in side)
        self.shared = market.bipartite and not self._agents[LEFT].keys().isdisjoint(
            self._agents[RIGHT]
        )

    def find(self, label: Any, side: int) -> int | None:
        """The agent of that side with this label. A whole float counts as its integer."""
        usable = isinstance(label, int | str | Real) and not isinstance(label, bool)
        return self._agents[side].get(label) if usable else None

    def agent(self, label: Any, side: int) -> int:
        """As `find`, but an unknown label makes the outcome invalid."""
        agent = self.find(label, side)
        if agent is None:
            raise InvalidOutcomeError(self._stranger(label, side))
        return agent

    def is_nobody(self, label: Any) -> bool:
        """Whether this is a library's mark for no partner: None, NaN, pandas' NA, -1 or ""."""
        if isinstance(label, Real):
            return bool(label == -1 or label != label)
        if isinstance(label, str):
            return label == "" and label not in self.names
        return label is None or type(label).__name__ == "NAType"

    def reworded(self, fault: str) -> str:
        """A fault that speaks of indices, in the terms of the function and of its input."""
        return re.sub(r"\bagent (\d+)", lambda found: self._called(int(found[1])), fault)

    def _called(self, agent: int) -> str:
        if self.style == "indices":
            return f"agent {agent}"
        if self.style == "zero-based" and agent >= self.market.n:
            return f"agent {self.names[agent]} (right agent {self.of[agent]})"
        return f"agent {self.names[agent]}"

    def _stranger(self, label: Any, side: int) -> str:
        where = f" on the {('left', 'right')[side]}" if self.market.bipartite else ""
        known = [repr(self.of[agent]) for agent in self.sides[side]]
        listed = ", ".join(known if len(known) <= 6 else [*known[:3], "...", known[-1]])
        shown = label.item() if getattr(label, "ndim", None) == 0 else label
        fault = f"{shown!r} is not an agent{where} (they are {listed})"
        if isinstance(label, str) and self.style != "names":
            return f'{fault}: return the labels that were passed in, or declare labels="names"'
        if self.style == "indices" and side == RIGHT and self.find(label, LEFT) is not None:
            return f'{fault}: to count each side from 0, declare labels="zero-based"'
        return fault


def _unmistakable(names: Sequence[str]) -> bool:
    """Whether no name belongs to two agents, or looks like another agent's index."""
    numbered = all(name == str(agent) for agent, name in enumerate(names) if name.isdigit())
    return numbered and len(set(names)) == len(names)


# --------------------------------------------------------------------------------------------------
# Its arguments.


TABLES = ("lists", "ranks", "tiers")
Rankings = Sequence[Sequence[int]]
# Reads what the function returns, or raises an `InvalidOutcomeError`.
Reader = Callable[[Any], object]


def supplied_names(labels: str, bipartite: bool) -> set[str]:
    """The parameters that the market fills in, if the function has them."""
    wanted = {"capacities": True, "quotas": bipartite, "names": labels == "names", "market": True}
    return {name for name, applies in wanted.items() if applies}


class LabelledMarket:
    """What a plain function gets as `market`: the constraints, in its own labels.

    `groups`, `minimums`, `fixed`, `owns`, `types` and `reserves` are dicts in the shapes of an
    instance file. Each is made when it is first read, and belongs to that one call.
    """

    def __init__(self, labels: Labels, read: Reader) -> None:
        self._labels, self._read = labels, read

    def __getattr__(self, name: str) -> dict[Any, Any]:
        kind = next((kind for kind in KEYED if kind.attribute == name), None)
        if kind is None:
            known = ", ".join(kind.attribute for kind in KEYED)
            raise AttributeError(f"the market has no {name!r}; it has {known} and feasible")
        found = self._labels.market.constraint(kind)
        vars(self)[name] = entries = found.labelled(self._labels.of.__getitem__) if found else {}
        return entries

    def copy(self) -> "LabelledMarket":
        return LabelledMarket(self._labels, self._read)

    def feasible(self, pairs: Any) -> bool:
        """Whether the function may return this outcome, in any shape that it may return."""
        try:
            self._read(list(pairs) if isinstance(pairs, Iterator) else pairs)
        except InvalidOutcomeError:
            return False
        return True


class Arguments:
    """Makes fresh arguments for each call, so that the function may change them.

    Attributes:
        tables: from every agent's ranking, by index, to one table for each side.
        shows_ties: whether those tell a tie from a preference.
        facts: what the function asks to know of the market, by parameter.
    """

    def __init__(
        self, labels: Labels, tables: str, own: Sequence[inspect.Parameter], read: Reader
    ) -> None:
        self._labels, self._read = labels, read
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
        self.shows_ties = tables != "lists" and bool(market.tying)
        if tables == "tiers":
            self.tables = self._tiers
        if tables == "ranks":
            self.tables, self._array = self._ranks, importlib.import_module("numpy").array

    def keywords(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Copies of the facts and of the caller's parameters."""
        keywords = {}
        for name, fact in self.facts.items():
            keywords[name] = fact.copy() if isinstance(fact, dict | LabelledMarket) else fact
        for name, value in params.items():
            if name in self._orders and value is not None:
                value = tuple(self._labels.of[agent] for agent in value)
            changeable = isinstance(value, list | dict | set) or hasattr(value, "__array__")
            keywords[name] = copy.deepcopy(value) if changeable else value
        return keywords

    def _fact(self, name: str) -> Any:
        of, market = self._labels.of, self.market
        if name == "market":
            return LabelledMarket(self._labels, self._read)
        if name == "names":
            names = tuple(tuple(of[agent] for agent in side) for side in self._sides)
            return names if market.bipartite else names[0]
        side = market.left if name == "quotas" else market.right
        return {of[agent]: market.capacity(agent) for agent in side}

    def _keeps_default(self, parameter: inspect.Parameter) -> bool:
        """In a market without quotas, `quotas=(2, 1)` may well mean something else.

        So may `market="thick"` in a market without constraints.
        """
        if parameter.name == "market":
            has_own = parameter.default is not parameter.empty and parameter.default is not None
            return has_own and not any(isinstance(c, KEYED) for c in self.market.constraints)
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

    def _tiers(self, rankings: Rankings) -> list[Any]:
        of = self._labels.of
        return [
            {of[a]: [[of[b] for b in tier] for tier in tiers_in(rankings[a])] for a in side}
            for side in self._sides
        ]

    def _ranks(self, rankings: Rankings) -> list[Any]:
        """A row for each agent. Whoever is unlisted gets the number of columns, above any rank.

        A rank is the number of better options, so tied ones share it.
        """
        tables = []
        for side, others in zip(self._sides, reversed(self._sides), strict=True):
            rows = [[len(others)] * len(others) for _ in side]
            for row, agent in zip(rows, side, strict=True):
                for rank, other in enumerate(ranking := rankings[agent]):
                    row[other - others[0]] = rank
                for tier in ranking.tiers if type(ranking) is TiedList else ():
                    for other in tier:
                        row[other - others[0]] = row[tier[0] - others[0]]
            tables.append(self._array(rows))
        return tables


# --------------------------------------------------------------------------------------------------
# Calling it.


T = TypeVar("T")


class Adapter:
    """A plain function as a mechanism of `(prefs, coins)`. It reads every ranking whole.

    What the function returns is passed on unread.
    """

    def __init__(self, function: Callable[..., Any], arguments: Arguments) -> None:
        # numpy loads its global generator on first use, which would be too late to seed it.
        names = getattr(getattr(function, "__code__", None), "co_names", ())
        if "numpy" in sys.modules or any(name.startswith("numpy") for name in names):
            importlib.import_module("numpy.random")
        self._function, self._arguments = function, arguments
        self._kept = KeptGenerators(function)
        self.shows_ties = arguments.shows_ties

    def __call__(self, prefs: Preferences, coins: Coins, /, **params: Any) -> Any:
        ranking, agents = prefs.ranking, self._arguments.market.agents
        reports: Rankings
        if self.shows_ties:
            reports = [ranked(prefs.tiers(agent)) for agent in agents]
        else:
            reports = [ranking(agent)._reveal() for agent in agents]
        return self.isolated(lambda: self.call(reports, coins, params), coins)

    def isolated(self, calls: Callable[[], T], coins: Coins) -> T:
        """`calls()`, with its prints thrown away and every generator under control."""
        if this_thread.silent:
            return with_fixed_seeds(calls, coins, self._kept)
        with silenced():
            return with_fixed_seeds(calls, coins, self._kept)

    # Run `python -m benchmarks table` after a change here: this is paid for on each profile.
    def call(self, reports: Rankings, coins: Coins, params: Mapping[str, Any]) -> Any:
        """One call on fresh arguments, which must be `isolated`."""
        arguments = self._arguments
        if params or arguments.facts:
            params = arguments.keywords(params)
        outcome = self._function(*arguments.tables(reports), CoinsRandom(coins), **params)
        lazy = type(outcome) is not list and isinstance(outcome, Iterator)
        return list(outcome) if lazy else outcome
