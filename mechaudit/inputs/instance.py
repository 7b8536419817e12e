"""An instance: named agents with true rankings, and perhaps weights, ties and capacities.

Agents are numbered from 0, the left side first, and rankings hold those numbers:

>>> instance = Instance(("ann", "bo", "Maps", "Bees"), ((3, 2), (2, 3), (), ()), left=2)
>>> [instance.names[item] for item in instance.rankings[0]]
['Bees', 'Maps']

Rankings are what a mechanism receives, so they are read as strict. A tie in the input is broken
by a seeded lot, `tie_break`, and remembered in `tiers`, so that an audit does not count a move
within a tie as a gain. If bo is indifferent between the two items:

>>> tied = replace(instance, tiers=((0, 1), (0, 0), (), ()))
>>> tied.tiered(0), tied.tiered(1)
(((3,), (2,)), ((2, 3),))

`under` a market whose domain has ties, the left side's rankings get theirs back.

An instance is not bound to a problem. `market` and `profile` give the model's view of it for one,
and refuse a problem whose sides it does not have.
"""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, groupby
from operator import itemgetter, ne
from typing import Any

from mechaudit.model.domains import TiedList, ranked, tiers_in
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.exact import Number, exact
from mechaudit.model.market import Capacities, Constraint, Market, with_names
from mechaudit.model.problems import market_of, problem_named
from mechaudit.model.profile import Profile, Rankings, Tiers
from mechaudit.model.version import FORMAT

# In a `description`: how many lists have ties, and then what the reader did with them.
TIES_NOTE = re.compile(r"(ties in [\d,]+ lists? )([^;]*)")

# --------------------------------------------------------------------------------------------------
# The instance


@dataclass(frozen=True)
class Instance:
    """A whole input, by index. Build one with `read_instance`, which validates.

    Attributes:
        names: every agent, the left side first. The two sides may share names.
        rankings: one for each agent, best first, ties already broken; empty for an item.
        left: the size of the left side, or None if there is one pool of agents.
        weights: a symmetric matrix over all agents, which the rankings follow. Entries compare
            exactly as they are; add them only through `weight`.
        tiers: beside each ranking, numbers that never decrease and are equal for tied options.
        capacities: one for each right agent, or empty if all are 1.
        incomplete: whether a list may leave options out, as worse than staying unmatched.
        tie_seed: the seed that broke ties; see `tie_break`.
        description: one line on what was read.
        items: whether it was read for a one-sided problem, so the right side's lists are unknown.
        terms: what options add to its market, as `Market.terms`. No file stores them.
        open_lottery: whether the right side was to rank by lot and no seed was named. An audit
            then covers the draws of one lottery, and not just the draw in `rankings`.
        ignored: the keys, sections and columns of its source that were not used.
        constraints: those of its market, other than the capacities.
    """

    names: tuple[str, ...]
    rankings: Rankings
    left: int | None = None
    weights: Sequence[Sequence[Number]] | None = field(default=None, repr=False)
    tiers: Rankings | None = field(default=None, repr=False)
    capacities: tuple[int, ...] = ()
    incomplete: bool = False
    tie_seed: int = 0
    description: str = field(default="", compare=False)
    items: bool = field(default=False, compare=False, repr=False)
    terms: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    open_lottery: bool = field(default=False, compare=False, repr=False)
    ignored: tuple[str, ...] = field(default=(), compare=False, repr=False)
    constraints: tuple[Constraint, ...] = field(default=(), repr=False)

    def market(self, problem: str) -> Market:
        """The market that this instance makes for `problem`, or an error if it does not fit."""
        market = self._plain_market(problem)
        if not (self.constraints or self.terms):
            return market
        try:
            return market.amended(*self.constraints, **self.terms)
        except InputError as error:
            raise InputError(with_names(str(error), self.names)) from None

    def under(self, market: Market) -> "Instance":
        """The same agents and lists in `market`, which must be of their size."""
        return replace(
            self._with_ties_of(market.tying) if market.tying else self,
            capacities=market.capacities,
            incomplete=market.incomplete,
            terms=market.terms,
            constraints=tuple(each for each in market.constraints if type(each) is not Capacities),
        )

    def _with_ties_of(self, agents: Iterable[int]) -> "Instance":
        """Their ties are in both `rankings` and `tiers`, whichever had them."""
        rankings = list(self.rankings)
        tiers = list(self.tiers or map(strict_tiers, map(len, rankings)))
        for agent in agents:
            if not isinstance(rankings[agent], TiedList):
                rankings[agent] = ranked(self.tiered(agent))
            tiers[agent] = tuple(
                i for i, tier in enumerate(tiers_in(rankings[agent])) for _ in tier
            )
        tied = self.tiers or any(isinstance(each, TiedList) for each in rankings)
        return replace(self, rankings=tuple(rankings), tiers=tuple(tiers) if tied else None)

    def _plain_market(self, problem: str) -> Market:
        """The market without `terms` and `constraints`."""
        kind = problem_named(problem)
        if not kind.bipartite:
            if self.left is not None:
                raise InputError(f"the instance has two sides, but a {problem} problem has one")
            return market_of(problem, len(self.names), incomplete=self.incomplete)
        if self.left is None:
            raise InputError(f"a {problem} problem needs an instance with a left and a right side")
        if self.items and not kind.items:
            raise InputError("only the left side of this instance ranks: read it as 'two-sided'")
        right = len(self.names) - self.left
        return market_of(problem, self.left, right, self.capacities, self.incomplete)

    def profile(self, problem: str) -> Profile:
        """The truthful reports for `problem`."""
        market = self.market(problem)
        ranking = market.n if market.kind.items else market.size
        rankings = self.rankings[:ranking] + ((),) * (market.size - ranking)
        if not self.incomplete:
            self._require_full_lists(market)
        return Profile(market, rankings, None if self.weights is None else self._edge_key)

    def reports(self, problem: str) -> Profile:
        """The profile without the order on edges, which no lie could change: what audits use."""
        profile = self.profile(problem)
        profile.edge_key = None
        return profile

    def weight(self, a: int, b: int) -> Fraction:
        """The exact weight of an edge."""
        if self.weights is None:
            raise InputError("the instance has rankings but no weights")
        return exact(self.weights[a][b])

    def tiered(self, agent: int) -> Tiers:
        """The agent's ranking, cut into groups of tied options."""
        ranking = self.rankings[agent]
        tiers = self.tiers[agent] if self.tiers else range(len(ranking))
        groups = groupby(zip(tiers, ranking, strict=True), itemgetter(0))
        return tuple(tuple(map(itemgetter(1), group)) for _, group in groups)

    def has_ties(self, agents: Iterable[int]) -> bool:
        tiers = self.tiers
        return tiers is not None and any(len(set(tiers[x])) < len(tiers[x]) for x in agents)

    def to_json(self) -> dict[str, Any]:
        """The JSON document that `read_instance` reads back as an equal instance."""
        n = self.left or len(self.names)
        left, right = range(n), range(n, len(self.names))
        document: dict[str, Any] = {"format": FORMAT}
        if self.left is None:
            document |= {"agents": list(self.names), "rankings": self._named_lists(left)}
        else:
            ranks = any(self.rankings[n:]) or (self.incomplete and not self.items)
            document["left"] = self._named_lists(left)
            document["right"] = self._named_lists(right) if ranks else list(self.names[n:])
        if self.weights is not None:
            document["weights"] = [
                [w if isinstance(w, int | float) else str(w) for w in row[self.left or 0 :]]
                for row in self.weights[:n]
            ]
        for each in filter(None, (Capacities(self.capacities), *self.constraints)):
            document |= each.to_instance_json(self.names)
        settings = {"incomplete": self.incomplete, "tie_seed": self.tie_seed}
        return document | {key: value for key, value in settings.items() if value}

    def _named_lists(self, agents: range) -> dict[str, list[Any]]:
        """Rankings by name. Ties are nested lists, unless weights are there to show them."""
        lists: dict[str, list[Any]] = {}
        for agent in agents:
            names: list[Any] = [self.names[option] for option in self.rankings[agent]]
            if self.tiers is not None and self.weights is None:
                groups = [[self.names[x] for x in tier] for tier in self.tiered(agent)]
                names = [group if len(group) > 1 else group[0] for group in groups]
            lists[self.names[agent]] = names
        return lists

    def _edge_key(self, a: int, b: int) -> tuple[object, ...]:
        assert self.weights is not None
        return self.weights[a][b], -tie_break(self.tie_seed, a, b)

    def _require_full_lists(self, market: Market) -> None:
        for agent in market.reporters:
            count = (market.m if agent < market.n else market.n) if market.m else market.n - 1
            if len(self.rankings[agent]) < count:
                missing = min(set(market.options(agent)).difference(self.rankings[agent]))
                raise short_list_error(self.names[agent], self.names[missing])


def short_list_error(who: str, missing: object) -> InputError:
    """The error for a list that leaves someone out, where lists must be full."""
    return InputError(
        f"{who} does not rank {missing}; complete the list, or pass --incomplete if those left "
        "out are worse than staying unmatched"
    )


def find_agent(names: Sequence[str], name: object, labels: Sequence[str] = ()) -> int:
    """The index of the one agent called `name`, among the names or else among their `labels`."""
    text = str(name).strip()
    if labels and text not in names:
        names = labels
    found = [agent for agent, each in enumerate(names) if each == text] or [
        agent for agent, each in enumerate(names) if each.casefold() == text.casefold()
    ]
    if not found:
        raise unknown("agent", text, names)
    if len(found) > 1:
        raise InputError(f"{len(found)} agents are called {text!r}; give them different names")
    return found[0]


# --------------------------------------------------------------------------------------------------
# Ties


def tie_break(seed: int, a: int, b: int) -> int:
    """The seeded lot of an edge: of two tied options, the one with the lower lot comes first.

    Both ends of an edge see the same lot, so broken ties never put a cycle on edges. The lot is
    the SplitMix64 mix of seed * 2^40 + low * 2^20 + high, which differs for different edges.
    """
    word = (1 << 64) - 1
    x = ((seed << 40) + (min(a, b) << 20) + max(a, b) + 0x9E3779B97F4A7C15) & word
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & word
    x = (x ^ x >> 27) * 0x94D049BB133111EB & word
    return x ^ x >> 31


# A ranking, and its tiers if it has a tie.
Ranked = tuple[tuple[int, ...], tuple[int, ...] | None]


def by_score(agent: int, options: Sequence[int], scores: Sequence[Number], seed: int) -> Ranked:
    """The options by falling score, and by rising lot within a tie.

    >>> by_score(0, [1, 2, 3], [5, 9, 5], seed=0)
    ((2, 3, 1), (0, 1, 1))
    """
    order: Sequence[int] = range(len(options))
    if len(set(scores)) < len(scores):
        if _worth_numpy(scores):
            return _by_score_in_bulk(agent, options, scores, seed)
        order = sorted(order, key=[tie_break(seed, agent, x) for x in options].__getitem__)
    if any(type(score) is Fraction for score in scores[:8]):  # Floats do most of the sorting.
        order = sorted(order, key=list(map(float, scores)).__getitem__, reverse=True)
    order = sorted(order, key=scores.__getitem__, reverse=True)
    return tuple(map(options.__getitem__, order)), tiers_of(list(map(scores.__getitem__, order)))


def refuse_idle_seed(instance: Instance) -> None:
    """A tie seed that is given beside `--tie-break` must have ties on the left to break."""
    if not instance.has_ties(range(instance.left or len(instance.names))):
        raise InputError(
            "--tie-seed fixes one draw of the lots, but --tie-break ranges over them: drop one "
            "(--coins SEED pins a draw of --tie-break)"
        )


def tiers_of(scores: Sequence[Number]) -> tuple[int, ...] | None:
    """Tiers counted from 0 for sorted scores, or None if all differ."""
    steps = list(map(ne, scores, scores[1:]))
    if all(steps):
        return None
    return tuple(map(strict_tiers(len(scores)).__getitem__, accumulate(steps, initial=0)))


@lru_cache(maxsize=16)
def strict_tiers(length: int) -> tuple[int, ...]:
    """The tiers of a ranking without ties. Rankings share them, and the numbers in them."""
    return tuple(range(length))


def _worth_numpy(scores: Sequence[Number]) -> bool:
    """Whether the list is long enough to repay numpy, and floats hold its scores exactly."""
    long = len(scores) > (100 if "numpy" in sys.modules else 1200)
    return long and Fraction not in set(map(type, scores)) and max(scores) < 2**53


def _by_score_in_bulk(
    agent: int, options: Sequence[int], scores: Sequence[Number], seed: int
) -> Ranked:
    """`by_score`, with `tie_break` computed for all options at once."""
    import numpy as np

    u64 = np.uint64
    others, values = np.array(options, dtype=u64), np.array(scores, dtype=float)
    x = (np.minimum(others, u64(agent)) << u64(20)) + np.maximum(others, u64(agent))
    x += u64(((seed << 40) + 0x9E3779B97F4A7C15) % 2**64)
    x = (x ^ x >> u64(30)) * u64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> u64(27)) * u64(0x94D049BB133111EB)
    by_lot = np.argsort(x ^ x >> u64(31))
    order = by_lot[np.argsort(-values[by_lot], kind="stable")]
    tiers = np.cumsum(np.diff(values[order], prepend=values[order[0]]) != 0).tolist()
    numbers = strict_tiers(len(options))
    return tuple(map(options.__getitem__, order.tolist())), tuple(map(numbers.__getitem__, tiers))
