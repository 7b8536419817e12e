"""A problem, and a market for it: who is there, who reports, and what an outcome is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mechaudit.model.errors import InputError, InvalidOutcomeError, whole_number
from mechaudit.model.exact import members
from mechaudit.model.phrases import TERMINAL, Cut, Wording, some

# --------------------------------------------------------------------------------------------------
# A problem, and a market for it: who is there, who reports, and what an outcome is.


# A tuple of agents if the problem is `flat`, and otherwise a tuple of tuples of agents.
Outcome = tuple[Any, ...]
# One bit mask for each agent: those whose weights make up its utility.
Masks = tuple[int, ...]
Edge = tuple[int, int]

MAX_AGENTS = 100_000


class Problem(ABC):
    """What a mechanism decides. A subclass needs `name`, `expects` and `read`.

    Attributes:
        name: what `@mechanism(problem=...)` and stored files call it.
        expects: ends the sentence "a ... outcome is".
        least: the fewest agents, or left agents.
        bipartite: whether there is a left and a right side.
        items: whether the right side is things, which rank nobody.
        flat: whether an outcome lists agents, rather than groups of agents.
        paired: whether an outcome is pairs, and any of them may be left out.
        cyclic: whether an outcome is a round trip through everyone.
        outline: the legend of a group that is drawn as an outline; without one, edges are drawn.
        brackets: what encloses a group in words.
    """

    name: str
    expects: str
    least = 2
    bipartite = items = flat = paired = cyclic = False
    outline = ""
    brackets = ("{", "}")

    def __repr__(self) -> str:
        return f"<problem {self.name}>"

    @abstractmethod
    def read(self, raw: Any, market: "Market") -> tuple[Outcome, Masks]:
        """What a mechanism returned, as tuples, and every bundle; or an `InvalidOutcomeError`.

        A `KeyError` from `market.bits`, a `TypeError` and a `ValueError` are put into words.
        """

    def groups(self, outcome: Outcome) -> Outcome:
        return (outcome,) if self.flat else outcome

    def relabel(self, outcome: Outcome, label: Callable[[int], Any]) -> list[Any]:
        """The outcome as nested lists, with `label(agent)` in place of each agent."""
        if self.flat:
            return [label(agent) for agent in outcome]
        return [[label(agent) for agent in group] for group in outcome]

    def for_caller(self, relabelled: list[Any]) -> Any:
        """A relabelled outcome in the containers that Python callers get."""
        return relabelled

    def describe(
        self, outcome: Outcome, names: Sequence[str], most: int, wording: Wording = TERMINAL
    ) -> str:
        """An outcome on one line, with about `most` entries."""
        groups, room = self.groups(outcome), most if self.flat else len(names)
        if wording.compact:
            groups = groups if self.flat else tuple(sorted(map(sorted, groups)))
            room = max(3, most // max(1, len(groups)))
        left, right = self.brackets
        words = [left + wording.cut([names[a] for a in g], ", ", room) + right for g in groups]
        return wording.cut(words, " ", most) or ("no pairs" if self.paired else "nothing")

    def brief(self, outcome: Outcome, names: Sequence[str], most: int, cut: Cut) -> str:
        """An outcome beside a figure, with as little punctuation as will do."""
        groups = [cut(list(map(names.__getitem__, g)), ", ", most) for g in self.groups(outcome)]
        return groups[0] if self.flat else cut([f"{{{each}}}" for each in groups], " ", most)

    def rows(self, outcome: Outcome, names: Sequence[str]) -> list[str]:
        """A whole outcome, one group to a line."""
        if self.flat:
            return [self.describe(outcome, names, len(names))]
        separator = " - " if self.paired else ", "
        return [separator.join(names[agent] for agent in group) for group in outcome]

    def edges(self, outcome: Outcome, market: "Market") -> Iterable[Edge]:
        """The pairs whose weights make up the outcome's welfare."""
        masks = self.read(outcome, market)[1]
        return ((a, b) for a, mask in enumerate(masks) for b in members(mask) if a < b)


@dataclass(frozen=True)
class Market:
    """Everything about an input but the reports. All of it is known to the mechanism.

    `n` counts the left side of a bipartite problem and `m` the right; otherwise `n` counts
    everyone and `m` is 0. `capacities` has one entry for each right agent, or none if all are 1.
    `problem` is the name of `kind`. `problems.market_of` makes a market from a name.

    Attributes:
        incomplete: whether a true list may leave options out, as worse than staying unmatched.
        short_side: "left" or "right" if only that side's lists may be incomplete.
        max_list: the most entries that a left agent, or one of a pool, may report. Its true list
            may be longer.
        quotas: how many partners each left agent may hold; none if all are 1.
        fixed: "left" or "right" if that side's lists are given, and so are not reports.
    """

    kind: Problem = field(compare=False, repr=False)
    problem: str = field(init=False)
    n: int
    m: int = 0
    capacities: tuple[int, ...] = ()
    incomplete: bool = False
    short_side: str = ""
    max_list: int | None = None
    quotas: tuple[int, ...] = ()
    fixed: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "problem", self.kind.name)
        whole_number(f"n for a {self.problem} problem", self.n, self.kind.least, MAX_AGENTS)
        if self.bipartite:
            whole_number("m", self.m, 1, MAX_AGENTS)
        elif self.m or self.capacities:
            raise InputError(f"a {self.problem} problem has no right side: drop m and capacities")
        if self.capacities and len(self.capacities) != self.m:
            raise InputError(f"{len(self.capacities)} capacities for {self.m} agents on the right")
        for capacity in self.capacities:
            whole_number("a capacity", capacity)
        self._validate_sides()

    def _validate_sides(self) -> None:
        for side in (self.short_side, self.fixed):
            if side not in ("", "left", "right"):
                raise InputError(f"a side is left or right, not {side!r}")
            if side and not self.bipartite:
                raise InputError(f"a {self.problem} problem has no {side} side")
        if self.max_list is not None:
            whole_number("the most entries of a list", self.max_list, 1)
        if self.quotas and not self.bipartite:
            raise InputError(f"a {self.problem} problem has no left side: drop the quotas")
        if self.quotas and len(self.quotas) != self.n:
            raise InputError(f"{len(self.quotas)} quotas for {self.n} agents on the left")
        for quota in self.quotas:
            whole_number("a quota", quota)

    @cached_property
    def bipartite(self) -> bool:
        return self.kind.bipartite

    @cached_property
    def size(self) -> int:
        return self.n + self.m

    @cached_property
    def _range(self) -> range:
        return range(self.size)

    @cached_property
    def agents(self) -> tuple[int, ...]:
        return tuple(range(self.size))

    @cached_property
    def left(self) -> tuple[int, ...]:
        return self.agents[: self.n]

    @cached_property
    def right(self) -> tuple[int, ...]:
        return self.agents[self.n :]

    @cached_property
    def reporters(self) -> tuple[int, ...]:
        """The agents who hand in a ranking."""
        if self.fixed == "left":
            return () if self.kind.items else self.right
        return self.left if self.kind.items or self.fixed else self.agents

    @cached_property
    def bits(self) -> dict[int, int]:
        """Each agent's bit. Looking an agent up here also checks that it is one."""
        return {agent: 1 << agent for agent in self.agents}

    def options(self, agent: int) -> tuple[int, ...]:
        """Those whom `agent` may rank."""
        self.require(agent)
        if not self.bipartite:
            return self.agents[:agent] + self.agents[agent + 1 :]
        if agent < self.n:
            return self.right
        return () if self.kind.items else self.left

    def capacity(self, agent: int) -> int:
        """How many partners `agent` may hold: its quota on the left, its seats on the right."""
        self.require(agent)
        if agent < self.n:
            return self.quotas[agent] if self.quotas else 1
        return self.capacities[agent - self.n] if self.capacities else 1

    def may_omit(self, agent: int) -> bool:
        """Whether the agent's true list may leave options out."""
        return self.incomplete and self.short_side != ("right" if agent < self.n else "left")

    def cap(self, agent: int) -> int | None:
        """The most entries that `agent` may report, if there is such a limit."""
        return self.max_list if agent < self.n else None

    def may_report_fewer(self, agent: int) -> bool:
        """Whether the agent's report may leave options out. Under a cap it always may."""
        return self.may_omit(agent) or self.cap(agent) is not None

    @cached_property
    def has_short_reports(self) -> bool:
        return self.incomplete or self.max_list is not None

    def form(self, agent: int, ranking: Sequence[int]) -> tuple[int, ...]:
        """As much of a list as `agent` may report."""
        return tuple(ranking[: self.cap(agent)])

    @property
    def terms(self) -> dict[str, Any]:
        """The fields that only options set, and no instance file, where they are in use."""
        names = ("short_side", "max_list", "quotas", "fixed")
        return {name: getattr(self, name) for name in names if getattr(self, name)}

    def conditions(self) -> list[str]:
        """In words, how lists and quotas differ from the plain market's."""
        where = f" on the {self.short_side}" if self.short_side else ""
        words = [f"incomplete lists{where}"] * self.incomplete
        if self.max_list is not None:
            where = " on the left" if self.bipartite else ""
            words.append(f"reported lists capped at {self.max_list}{where}")
        if len(set(self.quotas)) == 1:
            words.append(f"quota {self.quotas[0]}")
        elif self.quotas:
            words.append(f"quotas {some(list(map(str, self.quotas)), ',')}")
        return words

    def require(self, agent: int) -> None:
        if agent not in self._range:
            raise ValueError(f"{agent!r} is not an agent: they are 0 to {self.size - 1}")

    def read(self, raw: Any) -> tuple[Outcome, Masks]:
        """Validate what a mechanism returned. Gives the outcome as tuples, and every bundle."""
        try:
            return self.kind.read(raw, self)
        except KeyError as error:
            fault = f"{error.args[0]!r} is not an agent (they are 0 to {self.size - 1})"
        except (TypeError, ValueError):
            fault = f"a {self.problem} outcome is {self.kind.expects}"
        raise InvalidOutcomeError(fault)

    def edge_number(self, edge: tuple[int, int]) -> int:
        """One number for an unordered pair; `divmod(number, size)` gives the pair back."""
        low, high = sorted(edge)
        self.require(low)
        self.require(high)
        return low * self.size + high


# --------------------------------------------------------------------------------------------------
# What text and pictures call agents who have no names.


LEFT, RIGHT, ITEM = "a", "b", "x"


def labels_of(market: Market, names: Sequence[str] | None = None) -> tuple[str, ...]:
    """The names; or, where those only count from 0, a letter for the side before each.

    >>> from mechaudit.model.problems import market_of
    >>> labels_of(market_of("one-sided", 2, 2)), labels_of(market_of("matching", 2), ["7", "3"])
    (('a0', 'a1', 'x2', 'x3'), ('7', '3'))
    """
    indices = tuple(map(str, market.agents))
    names = tuple(names or indices)
    if names not in (indices, indices[: market.n] + indices[: market.m]):
        return names
    letters = LEFT * market.n + (ITEM if market.kind.items else RIGHT) * market.m
    return tuple(map(str.__add__, letters, names))
