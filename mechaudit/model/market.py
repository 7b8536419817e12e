"""A market: everything about an input but the reports.

A *problem* says what a mechanism decides, such as a matching or a tour, and so what an outcome is.
A *market* is one case of a problem: how many agents there are, which lists they may have, and the
*constraints* on its outcomes. Three pupils, and two schools of which the first has two seats:

>>> from mechaudit.model.problems import market_from_json, market_of
>>> market = market_of("two-sided", 3, 2).amended(Capacities((2, 1)), max_list=1)
>>> market.left, market.right, market.describe()
((0, 1, 2), (3, 4), ['capacities 2,1', 'full lists', 'reported lists capped at 1 for applicants'])
>>> market.feasible([(0, 3), (1, 3)]), market.feasible([(0, 4), (1, 4)])
(True, False)
>>> market_from_json(market.to_json()) == market
True

A market is one immutable value, and travels whole: to a rule as `prefs.market`, to a worker by
pickle, and to a stored result by `to_json`. Whoever needs a slightly different one calls `amended`.
Nobody copies it field by field, so a new constraint or field cannot get lost on the way.

Groups, minimums and fixed pairs make some outcomes infeasible. Endowments, types and reserves make
none so: they are for rules and properties to read. Here the schools share two seats, and pupil 2 is
placed beforehand:

>>> market = market.amended(Groups.of({"Town": ((3, 4), 2)}), FixedPairs.of({2: 4}))
>>> market.groups, market.fixed
({'Town': {'members': [3, 4], 'capacity': 2}}, {2: 4})
>>> market.feasible([(0, 3), (2, 4)]), list(market.violations([(0, 3)]))
(True, ['agent 2 was assigned to agent 4 beforehand, but is not there'])

To add a constraint, subclass `Constraint`, list it in `CONSTRAINTS`, and give `Market` a property
that reads it. Every outcome is then tested against it, scopes name it, results store it, and each
mode that calls `Market.refuse_constraints` refuses it until that mode learns to honour it.
"""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NoReturn, Self, TypeVar

from mechaudit.model.domains import DICHOTOMOUS, Domain, Lists, as_ranking
from mechaudit.model.errors import InputError, InvalidOutcomeError, ParameterError, whole_number
from mechaudit.model.exact import members
from mechaudit.model.phrases import TERMINAL, Cut, Wording, counted, some

# A tuple of agents if the problem is `flat`, and otherwise a tuple of tuples of agents.
Outcome = tuple[Any, ...]
# One bit mask for each agent: those whose weights make up its utility.
Masks = tuple[int, ...]
Edge = tuple[int, int]

MAX_AGENTS = 100_000

# --------------------------------------------------------------------------------------------------
# Problems. The built-in ones are in `problems`.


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


# --------------------------------------------------------------------------------------------------
# Constraints


class Constraint(ABC):
    """A condition on the outcomes of a two-sided or one-sided market, in agents' numbers.

    A subclass is a frozen dataclass of tuples, so that markets compare, hash and pickle by value.
    One that limits nothing may be false, and is then left out of its market.

    Attributes:
        key: its key in a stored result. It must differ from the other keys of `Market.to_json`,
            among which "fixed" names the given side.

    Messages call every agent "agent 3", so that `with_names` can put a name in its place.
    """

    key: ClassVar[str]

    @property
    def noun(self) -> str:
        """What messages call it."""
        return self.key.replace("_", " ")

    def violations(self, pairs: Outcome, market: "Market") -> Iterator[str]:
        """Every way in which these pairs break it; by default only the first."""
        return filter(None, [self.violation(pairs, market)])

    @abstractmethod
    def validate(self, market: "Market") -> None:
        """Raise an `InputError` unless it fits the market."""

    @abstractmethod
    def violation(self, pairs: Outcome, market: "Market") -> str | None:
        """How these (left, right) pairs break it, in words, or None. It is asked after each run."""

    @abstractmethod
    def describe(self) -> str:
        """A few words for the scope of a verdict."""

    @abstractmethod
    def to_json(self) -> Any:
        """The value of `key` in a stored result."""

    @classmethod
    @abstractmethod
    def from_json(cls, stored: Any) -> Self:
        """The inverse of `to_json`. The market that takes it validates it."""

    @abstractmethod
    def to_instance_json(self, names: Sequence[str]) -> dict[str, Any]:
        """Its entries in an instance file, where the agents have these names."""


@dataclass(frozen=True)
class _PartnerLimits(Constraint):
    """The most partners of each agent of one side. It replaces the usual limit of one."""

    limits: tuple[int, ...]

    def __bool__(self) -> bool:
        return bool(self.limits)

    def to_json(self) -> list[int]:
        return list(self.limits)

    @classmethod
    def from_json(cls, stored: Any) -> Self:
        return cls(tuple(stored) if set(stored) - {1} else ())

    def _validate(self, what: str, side: str, count: int) -> None:
        if len(self.limits) != count:
            raise InputError(f"{len(self.limits)} {self.key} for {count} agents on the {side}")
        for limit in self.limits:
            whole_number(what, limit)


class Capacities(_PartnerLimits):
    """The seats of each right agent."""

    key = "capacities"

    def validate(self, market: "Market") -> None:
        self._validate("a capacity", "right", market.m)

    def violation(self, pairs: Outcome, market: "Market") -> str | None:
        free, n = list(self.limits), market.n
        for _, b in pairs:
            if not free[b - n]:
                return f"agent {b} gets more than its capacity of {self.limits[b - n]}"
            free[b - n] -= 1
        return None

    def describe(self) -> str:
        return f"capacities {some(list(map(str, self.limits)), ',')}"

    def to_instance_json(self, names: Sequence[str]) -> dict[str, Any]:
        return {self.key: dict(zip(names[-len(self.limits) :], self.limits, strict=True))}


class Quotas(_PartnerLimits):
    """How many different partners each left agent may hold."""

    key = "quotas"

    def validate(self, market: "Market") -> None:
        self._validate("a quota", "left", market.n)

    def violation(self, pairs: Outcome, market: "Market") -> str | None:
        free = list(self.limits)
        for a, _ in pairs:
            if not free[a]:
                return f"agent {a} gets more than its quota of {self.limits[a]} (--quota sets it)"
            free[a] -= 1
        if len(set(pairs)) < len(pairs):
            a, b = Counter(pairs).most_common(1)[0][0]
            return f"agent {a} gets {b} twice, but may hold each only once"
        return None

    def describe(self) -> str:
        if len(set(self.limits)) == 1:
            return f"quota {self.limits[0]}"
        return f"quotas {some(list(map(str, self.limits)), ',')}"

    def to_instance_json(self, names: Sequence[str]) -> dict[str, Any]:
        """None: quotas are an option of an audit, and in a file "quotas" means capacities."""
        return {}


def with_names(message: str, names: Sequence[str]) -> str:
    """A constraint's message, with a name in the place of each "agent 3"."""
    known = {f"agent {agent}": name for agent, name in enumerate(names)}
    return re.sub(r"\bagent \d+", lambda found: known.get(found[0], found[0]), message)


def _agents(agents: Iterable[int]) -> str:
    return some([f"agent {agent}" for agent in agents], ", ")


class _ReadOnlyDict(dict[Any, Any]):
    """A dict that all runs of a rule share, so none may change it. A copy is a plain dict."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("the market's constraints cannot be changed; change a copy")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list | tuple) else value


def _as_lists(value: Any) -> Any:
    return list(map(_as_lists, value)) if isinstance(value, tuple) else value


@dataclass(frozen=True)
class KeyedConstraint(Constraint):
    """A constraint that an instance file writes as one JSON object, such as `{"Maps": 2}`.

    Attributes:
        attribute: its key in an instance file, and the attribute of `Market` that shows it.
        entries: the items of that object, sorted, as tuples and in agents' numbers.
    """

    attribute: ClassVar[str]
    entries: tuple[tuple[Any, Any], ...]

    @classmethod
    def of(cls, entries: Mapping[Any, Any]) -> Self:
        return cls.from_json(list(entries.items()))

    def __bool__(self) -> bool:
        return bool(self.entries)

    @abstractmethod
    def labelled(self, label: Callable[[int], Any]) -> dict[Any, Any]:
        """A new dict in the shape of the JSON, with `label(agent)` in place of each agent."""

    def violations(self, pairs: Outcome, market: "Market") -> Iterator[str]:
        return iter(())

    def violation(self, pairs: Outcome, market: "Market") -> str | None:
        return next(self.violations(pairs, market), None)

    def to_json(self) -> Any:
        return _as_lists(self.entries)

    @classmethod
    def from_json(cls, stored: Any) -> Self:
        return cls(tuple(sorted(dict(_as_tuples(stored)).items())))

    def to_instance_json(self, names: Sequence[str]) -> dict[str, Any]:
        return {self.attribute: self.labelled(names.__getitem__)}

    def _require(self, side: str, agents: Iterable[Any], market: "Market") -> None:
        known = range(market.n) if side == "left" else range(market.n, market.size)
        for agent in agents:
            if type(agent) is not int or agent not in known:
                raise InputError(f"the {self.noun} name {agent!r}, who is not on the {side}")


class Groups(KeyedConstraint):
    """Options that share a cap, such as a supervisor's load: `name: (members, capacity)`."""

    key = attribute = "groups"

    def labelled(self, label: Callable[[int], Any]) -> dict[Any, Any]:
        return {
            name: {"members": list(map(label, options)), "capacity": capacity}
            for name, (options, capacity) in self.entries
        }

    def validate(self, market: "Market") -> None:
        seen: dict[int, str] = {}
        for name, (options, capacity) in self.entries:
            whole_number(f"the capacity of the group {name}", capacity)
            self._require("right", options, market)
            if not options:
                raise InputError(f"the group {name} has no members")
            for b in options:
                if b in seen:
                    raise InputError(
                        f"agent {b} is in the group {seen[b]} and again in the group {name}, "
                        "but groups may not overlap"
                    )
                seen[b] = name

    def violations(self, pairs: Outcome, market: "Market") -> Iterator[str]:
        held = [0] * market.size
        for _, b in pairs:
            held[b] += 1
        for name, (options, capacity) in self.entries:
            if (load := sum(map(held.__getitem__, options))) > capacity:
                yield f"the group {name} holds {load}, more than its capacity of {capacity}"

    def describe(self) -> str:
        caps = [f"{name} at most {capacity}" for name, (_, capacity) in self.entries]
        return counted(len(caps), "group") + f" ({', '.join(caps)})" * (len(caps) <= 3)


class Minimums(KeyedConstraint):
    """Options that hold nobody, or at least so many: `option: minimum`."""

    key = attribute = "minimums"

    def labelled(self, label: Callable[[int], Any]) -> dict[Any, Any]:
        return {label(b): least for b, least in self.entries}

    def validate(self, market: "Market") -> None:
        self._require("right", dict(self.entries), market)
        for b, least in self.entries:
            if whole_number(f"the minimum of agent {b}", least) > market.capacity(b) > 0:
                raise InputError(
                    f"agent {b} has a minimum of {least}, above its capacity of "
                    f"{market.capacity(b)}"
                )

    def violations(self, pairs: Outcome, market: "Market") -> Iterator[str]:
        for b, count in Counter([b for _, b in pairs]).items():
            if count < (least := market.minimums.get(b, 0)):
                yield f"agent {b} holds {count}, fewer than its minimum of {least}"

    def describe(self) -> str:
        return f"minimums for {counted(len(self.entries), 'option')}"


class _Assignments(KeyedConstraint):
    """An option for each of some left agents, within the capacities: `agent: option`."""

    verb: ClassVar[str]

    def labelled(self, label: Callable[[int], Any]) -> dict[Any, Any]:
        return {label(a): label(b) for a, b in self.entries}

    def _holders(self, options: Iterable[int]) -> str:
        chosen = set(options)
        return _agents(a for a, b in self.entries if b in chosen)

    def validate(self, market: "Market") -> None:
        self._require("left", dict(self.entries), market)
        self._require("right", dict(self.entries).values(), market)
        for b, count in Counter(b for _, b in self.entries).items():
            if count > market.capacity(b):
                raise InputError(
                    f"agent {b} has {counted(market.capacity(b), 'seat')}, but is {self.verb} "
                    f"{self._holders([b])}"
                )


class FixedPairs(_Assignments):
    """Agents who were assigned beforehand. They do not lie, block or envy."""

    key, attribute, verb = "fixed_pairs", "fixed", "fixed for"

    def validate(self, market: "Market") -> None:
        """Only fixed pairs rule out the empty outcome, so only they can leave none feasible.

        An option with a fixed agent must open, and so needs its minimum. Its group must have room
        for that many, and there must be enough other agents, whatever their lists say.
        """
        super().validate(market)
        held = Counter(b for _, b in self.entries)
        needed = {b: max(count, market.minimums.get(b, 0)) for b, count in held.items()}
        for name, group in market.groups.items():
            opened = [b for b in group["members"] if b in needed]
            if (load := sum(needed[b] for b in opened)) > group["capacity"]:
                raise InputError(
                    f"the group {name} has a capacity of {group['capacity']}, but with "
                    f"{self._holders(opened)} fixed, {_agents(opened)} must hold {load}"
                )
        spare = {a: market.capacity(a) - (a in market.fixed) for a in market.left}
        if min(spare.values()) < 0:
            raise InputError(f"agent {min(spare, key=spare.__getitem__)} is fixed, with quota 0")
        short = sorted((b for b in held if needed[b] > held[b]), key=lambda b: held[b] - needed[b])
        for b in short:
            others = [a for a in spare if spare[a] and market.fixed.get(a) != b]
            if len(others) < needed[b] - held[b]:
                raise InputError(
                    f"with {self._holders(short)} fixed, too few others are left to reach the "
                    f"minimum of {_agents(short)}"
                )
            for a in sorted(others, key=lambda a: -spare[a])[: needed[b] - held[b]]:
                spare[a] -= 1

    def violations(self, pairs: Outcome, market: "Market") -> Iterator[str]:
        for a, b in sorted(set(self.entries).difference(pairs)):
            yield f"agent {a} was assigned to agent {b} beforehand, but is not there"

    def describe(self) -> str:
        return counted(len(self.entries), "fixed pair")


class Endowments(_Assignments):
    """What agents own before the rule runs, as existing tenants do."""

    key = attribute = "owns"
    noun, verb = "endowments", "owned by"

    def describe(self) -> str:
        return counted(len(self.entries), "endowment")


class Types(KeyedConstraint):
    """The type of each left agent who has one, such as "low income": `agent: type`."""

    key = attribute = "types"

    def labelled(self, label: Callable[[int], Any]) -> dict[Any, Any]:
        return {label(a): name for a, name in self.entries}

    def validate(self, market: "Market") -> None:
        self._require("left", dict(self.entries), market)

    def describe(self) -> str:
        return f"types for {counted(len(self.entries), 'agent')}"


class Reserves(KeyedConstraint):
    """Seats offered to a type first, and to anyone if they stay free: `option: ((type, seats),)`.

    These are the minority reserves of Hafalir, Yenmez and Yildirim, "Effective affirmative action
    in school choice".
    """

    key = attribute = "reserves"

    def labelled(self, label: Callable[[int], Any]) -> dict[Any, Any]:
        return {label(b): dict(seats) for b, seats in self.entries}

    def validate(self, market: "Market") -> None:
        self._require("right", dict(self.entries), market)
        types = sorted(set(market.types.values()))
        for b, seats in self.entries:
            for name, count in seats:
                whole_number(f"the reserve of agent {b}", count)
                if name not in types:
                    known = f"the types are {some(types, ', ')}" if types else "no types are given"
                    raise InputError(
                        f"agent {b} reserves seats for the type {name!r}, which nobody has; {known}"
                    )
            if (total := sum(count for _, count in seats)) > market.capacity(b):
                raise InputError(
                    f"agent {b} reserves {counted(total, 'seat')}, more than its capacity of "
                    f"{market.capacity(b)}"
                )

    def describe(self) -> str:
        total = sum(count for _, seats in self.entries for _, count in seats)
        return counted(total, "reserved seat")


KEYED: tuple[type[KeyedConstraint], ...]
KEYED = (Groups, Minimums, FixedPairs, Endowments, Types, Reserves)
# Every kind of constraint, in the order in which a market tests, describes and stores them.
CONSTRAINTS: list[type[Constraint]] = [Capacities, Quotas, *KEYED]
C = TypeVar("C", bound=Constraint)

# --------------------------------------------------------------------------------------------------
# The market

# The fields of a market that say which lists its agents can have, and their keys in a stored
# result. Options set them, and no instance file. A field that is listed here travels with the rest.
TERMS = {
    "short_side": "short_lists",
    "max_list": "max_list",
    "given_side": "fixed",
    "domain": "domain",
}


@dataclass(frozen=True)
class Market:
    """Everything about an input but the reports. A rule may read it all, as `prefs.market`.

    Agents are numbered from 0, the left side first. `problems.market_of` makes a market from the
    name of its problem.

    Attributes:
        kind: the problem.
        problem: its name.
        n: the size of the left side of a bipartite problem; otherwise of everyone.
        m: the size of the right side, or 0.
        constraints: at most one of each kind. Without any, everyone holds at most one partner.
        incomplete: whether a true list may leave options out, as worse than staying unmatched.
        short_side: "left" or "right" if only that side's lists may be incomplete.
        max_list: the most entries that a left agent, or one of a pool, may report. Its true list
            may be longer.
        given_side: "left" or "right" if that side's lists are given, and so are not reports.
        domain: the lists that a left agent, or one of a pool, can have; None for every strict list.
    """

    kind: Problem = field(compare=False, repr=False)
    problem: str = field(init=False)
    n: int
    m: int = 0
    constraints: tuple[Constraint, ...] = ()
    incomplete: bool = False
    short_side: str = ""
    max_list: int | None = None
    given_side: str = ""
    domain: Domain | None = None

    def __post_init__(self) -> None:
        latest = {type(each): each for each in self.constraints}
        ordered = (latest[kind] for kind in sorted(latest, key=CONSTRAINTS.index))
        object.__setattr__(self, "constraints", tuple(filter(None, ordered)))
        object.__setattr__(self, "problem", self.kind.name)
        self._validate()

    def _validate(self) -> None:
        whole_number(f"n for a {self.problem} problem", self.n, self.kind.least, MAX_AGENTS)
        if self.bipartite:
            whole_number("m", self.m, 1, MAX_AGENTS)
        elif self.m or self.capacities:
            raise InputError(f"a {self.problem} problem has no right side: drop m and capacities")
        for side in (self.short_side, self.given_side):
            if side not in ("", "left", "right"):
                raise InputError(f"a side is left or right, not {side!r}")
            if side and not self.bipartite:
                raise InputError(f"a {self.problem} problem has no {side} side")
        if self.max_list is not None:
            whole_number("the most entries of a list", self.max_list, 1)
        if self.domain is not None:
            self._validate_domain(self.domain.name)
        for each in self.constraints:
            if not self.bipartite:
                raise InputError(f"a {self.problem} problem has no left side: drop the {each.noun}")
            each.validate(self)

    def _validate_domain(self, name: str) -> None:
        if self.max_list is not None:
            self.refuse_domain("--max-list", "a list that is cut short may lie outside it")
        if self.given_side == "left":
            self.refuse_domain("--vary right", "it binds the left side, whose lists are then given")
        if name == DICHOTOMOUS and not self.may_omit(0):
            raise InputError("dichotomous lists leave options out, so they must be incomplete")

    def amended(self, *constraints: Constraint, **fields: Any) -> "Market":
        """The same market but for these fields and constraints. Each replaces any of its kind."""
        return replace(self, constraints=(*self.constraints, *constraints), **fields)

    def among_first(self, n: int, m: int) -> "Market":
        """The market of only the first `n` left and `m` right agents.

        They keep their capacities and quotas. Other constraints may name anyone, and are dropped.
        """
        kept = Capacities(self.capacities[:m]), Quotas(self.quotas[:n])
        return replace(self, n=n, m=m, constraints=kept)

    # Who is there

    @cached_property
    def bipartite(self) -> bool:
        return self.kind.bipartite

    def noun(self, side: str) -> str:
        """What reports call someone on the "left" or the "right". Its plural adds an s."""
        if self.bipartite and not self.kind.items:
            return "applicant" if side == "left" else "institution"
        return "item" if self.bipartite and side == "right" else "agent"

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
        if self.given_side == "left":
            return () if self.kind.items else self.right
        return self.left if self.kind.items or self.given_side else self.agents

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

    def require(self, agent: int) -> None:
        if agent not in self._range:
            raise ValueError(f"{agent!r} is not an agent: they are 0 to {self.size - 1}")

    def edge_number(self, edge: tuple[int, int]) -> int:
        """One number for an unordered pair; `divmod(number, size)` gives the pair back."""
        low, high = sorted(edge)
        self.require(low)
        self.require(high)
        return low * self.size + high

    # Which lists they can have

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
        """As much of a list as `agent` may report: what fits on its application form."""
        cap = self.cap(agent)
        return as_ranking(ranking) if cap is None else tuple(ranking[:cap])

    @cached_property
    def tying(self) -> frozenset[int]:
        """The agents whose lists may have ties when they reach a rule."""
        return frozenset(self.left if self.domain and self.domain.has_ties else ())

    def domain_of(self, agent: int) -> Domain | None:
        """The domain in which a search keeps the agent; None if it has all strict lists."""
        if self.domain is None or self.domain.ties_unread or agent >= self.n:
            return None
        return self.domain

    def domain_lists(self, agent: int) -> Lists | None:
        """All the lists of `domain_of`, or a `TooLargeError`."""
        domain = self.domain_of(agent)
        return domain.lists(self.options(agent), self.may_omit(agent)) if domain else None

    def few_lists(self, agent: int) -> Lists | None:
        """The same if they are few, and otherwise None."""
        domain = self.domain_of(agent)
        return domain.few(self.options(agent), self.may_omit(agent)) if domain else None

    def plainest(self, agent: int) -> tuple[int, ...]:
        """One list that the agent can have: its options in their order, if that is allowed."""
        domain, options = self.domain_of(agent), self.options(agent)
        return domain.nearest(zip(options), options) if domain else options

    def allows(self, agent: int, ranking: tuple[int, ...]) -> bool:
        """Whether this list of the agent's options lies in its domain."""
        if self.domain is None or agent >= self.n:
            return type(ranking) is tuple
        return self.domain.allows(ranking, self.options(agent))

    def refuse_domain(self, mode: str, why: str = "") -> None:
        """Raise an `InputError` if there is a domain, on behalf of a mode that cannot honour it."""
        if self.domain is not None:
            raise InputError(f"{mode} cannot honour --domain {self.domain.name}{why and ': '}{why}")

    @property
    def terms(self) -> dict[str, Any]:
        """Those of `TERMS` that are in use, as arguments for `amended`."""
        return {name: getattr(self, name) for name in TERMS if getattr(self, name)}

    # Which outcomes are feasible

    def constraint(self, kind: type[C]) -> C | None:
        """The market's constraint of that kind, if it has one."""
        return next((each for each in self.constraints if isinstance(each, kind)), None)

    @cached_property
    def capacities(self) -> tuple[int, ...]:
        """The seats of each right agent, or nothing if each has one."""
        return found.limits if (found := self.constraint(Capacities)) else ()

    @cached_property
    def quotas(self) -> tuple[int, ...]:
        """How many partners each left agent may hold, or nothing if each holds one."""
        return found.limits if (found := self.constraint(Quotas)) else ()

    def _shown(self, kind: type[KeyedConstraint]) -> Mapping[Any, Any]:
        """A constraint in the shape of its JSON, in agents' numbers; empty if there is none."""
        entries = found.labelled(int) if (found := self.constraint(kind)) else {}
        return _ReadOnlyDict(
            {key: _ReadOnlyDict(v) if type(v) is dict else v for key, v in entries.items()}
        )

    @cached_property
    def groups(self) -> Mapping[str, Mapping[str, Any]]:
        """Options that share a cap: `{"Ray": {"members": [3, 4], "capacity": 3}}`."""
        return self._shown(Groups)

    @cached_property
    def group_of(self) -> Mapping[int, str]:
        """The group of each option that is in one."""
        return _ReadOnlyDict({b: name for name, g in self.groups.items() for b in g["members"]})

    @cached_property
    def minimums(self) -> Mapping[int, int]:
        """For some options, the fewest that it may hold, unless it holds nobody."""
        return self._shown(Minimums)

    @cached_property
    def fixed(self) -> Mapping[int, int]:
        """The option of each left agent who was assigned beforehand."""
        return self._shown(FixedPairs)

    @cached_property
    def owns(self) -> Mapping[int, int]:
        """The option of each left agent who owns one."""
        return self._shown(Endowments)

    @cached_property
    def types(self) -> Mapping[int, str]:
        """The type of each left agent who has one."""
        return self._shown(Types)

    @cached_property
    def reserves(self) -> Mapping[int, Mapping[str, int]]:
        """For some options, the seats that each type is offered first: `{3: {"low income": 1}}`."""
        return self._shown(Reserves)

    def capacity(self, agent: int) -> int:
        """How many partners `agent` may hold: its quota on the left, its seats on the right."""
        self.require(agent)
        if agent < self.n:
            return self.quotas[agent] if self.quotas else 1
        return self.capacities[agent - self.n] if self.capacities else 1

    def read(self, raw: Any) -> tuple[Outcome, Masks]:
        """What a mechanism returned, as tuples, and every bundle; or an `InvalidOutcomeError`.

        Every run of every mode ends here, so no infeasible outcome is ever judged.
        """
        try:
            read = self.kind.read(raw, self)
        except KeyError as error:
            fault = f"{error.args[0]!r} is not an agent (they are 0 to {self.size - 1})"
        except (TypeError, ValueError):
            fault = f"a {self.problem} outcome is {self.kind.expects}"
        else:
            for each in self.constraints:
                if violation := each.violation(read[0], self):
                    raise InvalidOutcomeError(violation)
            return read
        raise InvalidOutcomeError(fault)

    def feasible(self, outcome: Any) -> bool:
        """Whether a rule may return this: an outcome of the problem, within every constraint."""
        try:
            self.read(outcome)
        except InvalidOutcomeError:
            return False
        return True

    def violations(self, pairs: Iterable[Sequence[int]]) -> Iterator[str]:
        """How these (left, right) pairs break the constraints, in words for `with_names`."""
        outcome = tuple(map(tuple, pairs))
        return (words for each in self.constraints for words in each.violations(outcome, self))

    def refuse_constraints(self, mode: str, unless: tuple[type[Constraint], ...] = ()) -> None:
        """Raise a `ParameterError` for a constraint that a rule or a mode does not honour.

        Everything honours `capacity`. Beyond that, a mode lists the kinds that it knows, and not
        those that it refuses, so that it never ignores a new one.
        """
        for each in self.constraints:
            if not isinstance(each, (_PartnerLimits, *unless)):
                raise ParameterError(f"{mode} cannot honour the {each.noun} of this market")

    # In words, and as JSON

    def describe(self) -> list[str]:
        """The capacities, the lists and the other constraints, as a scope has them."""
        seats = self.constraint(Capacities)
        words = [seats.describe()] if seats and set(seats.limits) != {1} else []
        return [*words, *["full lists"] * (not self.incomplete), *self.conditions()]

    def conditions(self) -> list[str]:
        """How the market differs from the plain one. Capacities count as part of its size."""
        where = f" for {self.noun(self.short_side)}s" if self.short_side else ""
        words = [f"incomplete lists{where}"] * self.incomplete
        if self.max_list is not None:
            where = f" for {self.noun('left')}s" if self.bipartite else ""
            words.append(f"reported lists capped at {self.max_list}{where}")
        return words + [
            each.describe() for each in self.constraints if type(each) is not Capacities
        ]

    def to_json(self) -> dict[str, Any]:
        """The market's keys in a stored result. `problems.market_from_json` reads them back."""
        stored: dict[str, Any] = {"problem": self.problem, "n": self.n}
        if self.bipartite:  # Capacities are written even if all are 1.
            stored |= {"m": self.m, "capacities": [1] * self.m}
        stored["incomplete"] = self.incomplete
        stored |= {TERMS[name]: value for name, value in self.terms.items()}
        stored |= {"domain": self.domain.name} if self.domain else {}
        return stored | {each.key: each.to_json() for each in self.constraints}


# --------------------------------------------------------------------------------------------------
# What text and pictures call agents who have no names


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
