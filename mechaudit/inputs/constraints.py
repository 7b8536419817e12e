"""What limits the outcomes and reports of a market: its constraints, and the length of lists.

Users state these by name or as one number for all. The model wants a tuple in the order of the
agents, which is empty where nothing is limited beyond one partner each:

>>> schools = Roster(["Elm", "Oak"])
>>> read_capacities({"oak": 3, "elm": 2}, schools), read_capacities(1, schools)
((2, 3), ())

They come from two places. Capacities, groups, minimums and the like are part of the input: a
reader puts them in the `Draft`, and `validation` has them checked here. The terms (`--max-list`,
`--short-lists`, `--quota`, `--domain`) are options of an audit, and apply to a market whether or
not it came from an instance.
"""

import contextlib
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mechaudit.inputs.draft import Draft, Roster, fold, is_name, shown
from mechaudit.inputs.instance import Instance, find_agent
from mechaudit.model.domains import (
    DICHOTOMOUS,
    NAMED,
    SINGLE_PEAKED,
    Domain,
    Tiers,
    list_text,
    ranked,
)
from mechaudit.model.errors import InputError, unknown, whole_number
from mechaudit.model.market import (
    Constraint,
    Endowments,
    FixedPairs,
    Groups,
    Market,
    Minimums,
    Quotas,
    Reserves,
    Types,
    labels_of,
    with_names,
)
from mechaudit.model.phrases import counted, some
from mechaudit.options.common import Capacity, Terms

# --------------------------------------------------------------------------------------------------
# Capacities of the right side


def read_capacities(given: Any, right: Roster) -> tuple[int, ...]:
    """A capacity for each right agent from one number, a list or a dict; none if all are 1."""
    given = given.tolist() if hasattr(given, "tolist") else given
    if given is None:
        return ()
    if isinstance(given, Mapping):
        given = _by_name(given, right)
    elif isinstance(given, str) or not isinstance(given, Sequence):
        given = [_seats("a capacity", given)] * len(right)
    elif not given:
        return ()
    if len(given) != len(right):
        raise InputError(f"{len(given)} capacities for {counted(len(right), 'agent')} on the right")
    seats = tuple(
        _seats(f"the capacity of {label}", each)
        for label, each in zip(right.labels, given, strict=True)
    )
    return () if set(seats) == {1} else seats


def _seats(what: str, count: Any) -> int:
    """A whole number, also one written as 2.0, as spreadsheets and data frames export it."""
    return whole_number(what, int(count) if isinstance(count, float) and count % 1 == 0 else count)


def _by_name(given: Mapping[Any, Any], right: Roster) -> list[Any]:
    """The values in the order of the right side. Each right agent must be named exactly once."""
    seats = right.arranged(given.items(), "the capacities have")
    for place, label in enumerate(right.labels):
        if place not in seats:
            raise InputError(f"{shown(str(label))} is on the right but has no capacity")
    return [seats[place] for place in sorted(seats)]


# --------------------------------------------------------------------------------------------------
# Groups, minimums, fixed pairs, endowments, types and reserves


class ConstraintReader:
    """Turns the names in a draft's constraints into numbers.

    Names are found as in rankings, without regard to case or spacing, and so are types. A message
    gives the row of each agent that it names, if that agent came from a table.
    """

    def __init__(self, draft: Draft, left: Roster, right: Roster) -> None:
        self._draft, self._sides = draft, {"left": left, "right": right}
        self._type_names: dict[str, str] = {}
        own = draft.right.places if draft.right else ()
        places = [*(draft.left.places or [""] * len(left)), *(own or [""] * len(right))]
        for name, place in draft.places.items():
            if (option := right.find(name)) is not None:
                places[option] = place
        labels = zip((*left.labels, *right.labels), places, strict=True)
        self._names = [f"{label} ({place})" if place else str(label) for label, place in labels]

    def constraints(self, market: Market) -> tuple[Constraint, ...]:
        """The draft's constraints, if they fit `market`, which has the capacities."""
        try:
            found = (
                Groups.of(dict(self._groups())),
                Minimums.of(dict(self._minimums())),
                FixedPairs.of(dict(self._assignments("fixed", "is fixed to"))),
                Endowments.of(dict(self._assignments("owns", "owns"))),
                Types.of({a: self._type(a, name) for a, name in self._by_agent("types", "left")}),
                Reserves.of(dict(self._reserves())),
            )
            market.amended(*found)
        except InputError as error:
            raise InputError(with_names(str(error), self._names)) from None
        return tuple(filter(None, found))

    def _items(self, key: str) -> list[tuple[Any, Any]]:
        """The entries under a key. A value of None says nothing."""
        given = self._draft.constraints.get(key, {})
        if not hasattr(given, "items"):
            raise InputError(f'"{key}" must be a dict by name, not {shown(given)}')
        return [(name, value) for name, value in given.items() if value is not None]

    def _find(self, name: Any, side: str, context: str) -> int:
        if not is_name(name) or (isinstance(name, tuple) and name not in self._sides[side].index):
            raise InputError(f"{context} {shown(name)}, which is not one name")
        agent = self._sides[side].find(name)
        if agent is None:
            kind = "agent" if side == "left" else "option"
            known = map(str, self._sides[side].labels)
            raise InputError(f"{context} the {unknown(kind, str(name)[:60], known)}")
        return agent

    def _by_agent(self, key: str, side: str) -> list[tuple[int, Any]]:
        found: dict[int, Any] = {}
        for name, value in self._items(key):
            agent = self._find(name, side, f'"{key}" names')
            if agent in found:
                raise InputError(f'"{key}" names agent {agent} twice; keep one')
            found[agent] = value
        return sorted(found.items())

    def _groups(self) -> Iterator[tuple[str, Any]]:
        for name, group in self._items("groups"):
            if not isinstance(group, Mapping) or set(group) != {"members", "capacity"}:
                raise InputError(
                    f'the group {name} must be {{"members": [...], "capacity": N}}, '
                    f"not {shown(group)}"
                )
            if not isinstance(group["members"], list | tuple | set | frozenset | range):
                raise InputError(f"the members of the group {name} must be a list of names")
            members = [self._find(b, "right", f"the group {name} has") for b in group["members"]]
            capacity = _seats(f"the capacity of the group {name}", group["capacity"])
            yield str(name), (sorted(members), capacity)

    def _minimums(self) -> Iterator[tuple[int, int]]:
        for b, given in self._by_agent("minimums", "right"):
            if least := _seats(f"the minimum of agent {b}", given):
                yield b, least

    def _assignments(self, key: str, verb: str) -> Iterator[tuple[int, int]]:
        for a, name in self._by_agent(key, "left"):
            yield a, self._find(name, "right", f"agent {a} {verb}")

    def _type(self, agent: int, name: Any) -> str:
        """A type, in the first spelling that was met."""
        if not isinstance(name, str | int) or not is_name(name) or not fold(name):
            raise InputError(f"a type of agent {agent} must be one name, not {shown(name)}")
        return self._type_names.setdefault(fold(name), str(name))

    def _reserves(self) -> Iterator[tuple[int, Any]]:
        for b, given in self._by_agent("reserves", "right"):
            if not isinstance(given, Mapping):
                raise InputError(
                    f'the reserves of agent {b} must be seats by type, as in {{"low income": 1}}, '
                    f"not {shown(given)}"
                )
            what = f"the reserve of agent {b}"
            seats = {self._type(b, name): _seats(what, count) for name, count in given.items()}
            if len(seats) < len(given):
                raise InputError(f"agent {b} reserves seats for one type twice; keep one")
            if any(seats.values()):
                yield b, sorted(entry for entry in seats.items() if entry[1])


# --------------------------------------------------------------------------------------------------
# Limits on lists, and quotas of the left side


def market_under(market: Market, terms: Terms, names: Sequence[str] = ()) -> Market:
    """The market with these terms. `names` are those of an instance's agents."""
    short = terms.short_lists
    if terms.domain == DICHOTOMOUS:  # It lets the left side leave options out, and no more.
        alone = market.bipartite and not terms.incomplete and short in (None, "left")
        short = "left" if alone else "both"
    market = market.amended(
        Quotas(_quotas(market, terms.quota, names)),
        incomplete=market.incomplete or short is not None,
        short_side=_short_side(market, short),
        max_list=terms.max_list,
    )
    return market.amended(domain=_domain(market, terms.domain)) if terms.domain else market


def instance_under(instance: Instance, problem: str, terms: Terms) -> Instance:
    """The instance, such that its market for `problem` has these terms."""
    market = market_under(instance.market(problem), terms, instance.names)
    if market.domain is not None and not getattr(terms, "vary", None):
        _require_within(market.domain, instance, market)
    for agent in market.reporters if market.short_side else ():
        options, listed = market.options(agent), instance.rankings[agent]
        if len(listed) < len(options) and not market.may_omit(agent):
            missing = instance.names[min(set(options).difference(listed))]
            raise InputError(
                f"{instance.names[agent]} does not rank {missing}, but --short-lists "
                f"{market.short_side} lets only the {market.short_side} side leave anyone out"
            )
    return instance.under(market)


def _short_side(market: Market, side: str | None) -> str:
    """The only side that may leave options out, or "" if all who rank are treated alike."""
    if side in (None, "both"):
        return ""
    if not market.bipartite:
        raise InputError(f"a {market.problem} problem has no {side} side: use --short-lists both")
    if market.kind.items and side == "right":
        raise InputError(
            f"in a {market.problem} problem the right side has no lists: use --short-lists left"
        )
    return "" if market.kind.items else str(side)


def _quotas(market: Market, quota: Capacity, names: Sequence[str]) -> tuple[int, ...]:
    """How many partners each left agent may hold. One that a dict does not name holds one."""
    if quota is None:
        return ()
    if not market.bipartite:
        raise InputError(f"a {market.problem} problem has no left side: drop --quota")
    if isinstance(quota, Mapping):
        if not names:
            raise InputError("quotas by name need an instance; give one number, or a list")
        left, labels = names[: market.n], labels_of(market, names)[: market.n]
        named = {find_agent(left, name, labels): count for name, count in quota.items()}
        quota = [named.get(agent, 1) for agent in market.left]
    quotas = (quota,) * market.n if isinstance(quota, int) else tuple(quota)
    return () if quotas == (1,) * market.n else quotas


# --------------------------------------------------------------------------------------------------
# The domain


def _require_within(domain: Domain, instance: Instance, market: Market) -> None:
    """Name the first agent whose list lies outside the domain, and count the others."""
    lists = {agent: ranked(instance.tiered(agent)) for agent in market.left}
    outside = [agent for agent, own in lists.items() if not market.allows(agent, own)]
    if not outside:
        return
    names, (agent, *others) = instance.names, outside
    axis = some([names[x] for x in market.options(agent)], ", ", 8)
    why = {
        DICHOTOMOUS: ", in which all listed options are tied",
        SINGLE_PEAKED: f", whose lists are strict, and fall away from their peak along {axis}",
    }
    own = list_text(lists[agent], names, most=8) or "which is empty"
    raise InputError(
        f"{names[agent]}'s list, {own}, lies outside the domain "
        f"{domain.name}{why.get(domain.name, '')}"
        + f"; so do those of {some([names[x] for x in others], ', ', 5)}"
        * bool(others)
    )


def _domain(market: Market, given: str | Callable[..., object]) -> Domain:
    """A named domain, or the lists of this market that the user's function accepts."""
    if isinstance(given, str) and given in NAMED:
        return Domain(given)
    name = given if isinstance(given, str) else getattr(given, "__name__", "function") + "()"
    test = _domain_function(given) if isinstance(given, str) else given

    def accepts(tiers: Tiers) -> bool:
        try:
            return bool(test(tiers))
        except (Exception, SystemExit) as error:
            fault = f"the domain {name} raised {type(error).__name__} on the list {tiers}: {error}"
            raise InputError(fault) from error

    option_sets = tuple(map(market.options, market.left[:1] if market.bipartite else market.left))
    with contextlib.redirect_stdout(sys.stderr):
        return Domain.accepted_by(name, accepts, option_sets, market.may_omit(0))


def _domain_function(reference: str) -> Callable[..., object]:
    """The file is run anew, and may import the modules that lie beside it."""
    import runpy

    file, _, name = reference.rpartition(":")
    if not file or not name:
        raise InputError(f"the domain {reference!r} must name a function too, as in file.py:name")
    if not (path := Path(file).expanduser()).is_file():
        raise InputError(f"there is no file {file}")
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            defined = runpy.run_path(str(path), run_name="_mechaudit_domain")
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {file}: {type(error).__name__}: {error}") from error
    functions = {key: each for key, each in defined.items() if callable(each)}
    if name not in functions:
        raise unknown(f"function in {file}", name, functions)
    return functions[name]  # type: ignore[no-any-return]
