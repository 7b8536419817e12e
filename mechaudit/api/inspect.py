"""`inspect`: what is wrong with an allocation that was made elsewhere?

No rule is run. The allocation is taken as it is written, so it may name nobody, seat an agent
twice or overfill an option. Such seats are findings, and no errors. What remains is judged by the
code that `check` uses for one profile, but every flaw is listed, and not only the first.

Groups, minimums and fixed pairs allow a move only if it ends in a feasible outcome. So in a market
with those, an infeasible allocation is told what it breaks, and no property is judged.
"""

import contextlib
import gc
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress
from typing import Any

from mechaudit.api.explain import Explainer, agent_to_explain
from mechaudit.inputs.constraints import instance_under
from mechaudit.inputs.draft import Roster, shown
from mechaudit.inputs.files import is_path
from mechaudit.inputs.instance import TIES_NOTE, Instance
from mechaudit.inputs.outcome import Rosters, Seat, read_outcome
from mechaudit.inputs.reading import read_instance
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.market import KEYED, Edge, Market, labels_of, with_names
from mechaudit.model.phrases import counted, some
from mechaudit.options.common import Capacity, Terms
from mechaudit.options.declaration import listed
from mechaudit.properties.efficiency import Efficient, Network, improvement
from mechaudit.properties.flaw_search import ties_of
from mechaudit.properties.registry import usual_names
from mechaudit.properties.situation import Holdings, Situation, known_tastes
from mechaudit.properties.stability import (
    Core,
    IndividuallyRational,
    NonWasteful,
    blocking_pairs,
    unlisted_partners,
)
from mechaudit.results.allocation import FEASIBLE, FIELD_OF, Fault, Inspection
from mechaudit.results.witness import Flaw

# --------------------------------------------------------------------------------------------------
# One allocation on an instance, valid or not, as the judges of one profile take it.


class Judged:
    """An instance read for a problem of pairs. The left side counts, and ties stay ties."""

    def __init__(self, instance: Instance, problem: str) -> None:
        self.instance, self._profile = instance, instance.reports(problem)
        self.market = market = self._profile.market
        market.refuse_constraints("inspect", unless=KEYED)
        self.labels = labels_of(market, instance.names)
        self._tastes = known_tastes(self._profile, ties_of(instance, market.agents))

    def situation(self, pairs: Iterable[Edge]) -> Situation:
        market, outcome = self.market, tuple(pairs)
        held: list[list[tuple[int, int]]] = [[] for _ in market.agents]
        for a, b in outcome:
            held[a].append((b, 1))
            held[b].append((a, 1))
        holdings = Holdings(market, [tuple(sorted(each)) for each in held])  # type: ignore[arg-type]
        counting = dict.fromkeys(market.left)
        return Situation(holdings, self._tastes, counting, self.labels, outcome, self._profile)


def places(instance: Instance, agent: int) -> dict[int, int]:
    """Each option's place in the agent's list, from 1. Tied ones share the best of theirs."""
    found: dict[int, int] = {}
    for tier in instance.tiered(agent):
        found |= dict.fromkeys(tier, len(found) + 1)
    return found


# --------------------------------------------------------------------------------------------------
# From seats as they are written to pairs of agents, and every seat that cannot be.


# The search for the nearest name is slow in a large market.
_MOST_SUGGESTIONS = 5


class WrittenSeats:
    """What `fill` makes of the seats. It notes `faults`, and raises nothing.

    Attributes:
        pairs: each distinct pair of known agents, with where it first stands.
        mentioned: the agents whom the outcome names.
        overfull: whether anyone has more partners than it may.
        infeasible: whether that is so, or the pairs break a group, a minimum or a fixed pair.
    """

    def __init__(self, instance: Instance, market: Market) -> None:
        self._names, self._market = instance.names, market
        self._labels = labels_of(market, instance.names)
        left = Roster(instance.names[: market.n])
        right = Roster(instance.names[market.n :], market.n) if market.bipartite else left
        self.sides = Rosters(left, right, bool(market.quotas))
        self._labelled: dict[str | None, int] = {x: a for a, x in enumerate(self._labels)}
        self.pairs: dict[Edge, str] = {}
        self.mentioned: set[int] = set()
        self.faults: list[Fault] = []
        self.overfull = self.infeasible = False
        self._written: set[Edge] = set()
        self._alone: dict[int, str] = {}
        self._strangers: dict[tuple[str, Roster], list[str]] = defaultdict(list)

    def fill(self, seats: Iterable[Seat]) -> None:
        for seat in seats:
            self._take(seat)
        for number, ((name, roster), places) in enumerate(self._strangers.items()):
            self._stranger(name, roster, places, suggest=number < _MOST_SUGGESTIONS)
        partners: dict[int, dict[int, str]] = defaultdict(dict)
        for (a, b), place in self.pairs.items():
            partners[a][b] = partners[b][a] = place
        for agent in sorted(partners):
            self._count(agent, partners[agent])
        market, pairs = self._market, tuple(self.pairs)
        keyed = (each for each in market.constraints if isinstance(each, KEYED))
        breaches = [words for each in keyed for words in each.violations(pairs, market)]
        self.faults += (Fault("infeasible", (), with_names(x, self._labels)) for x in breaches)
        self.infeasible = self.overfull or bool(breaches)

    def _take(self, seat: Seat) -> None:
        a = self._agent(seat.left, self.sides.left, seat.place)
        b = self._agent(seat.right, self.sides.right, seat.place)
        if a is not None and seat.right is None:
            self._alone[a] = seat.place
        if a is None or b is None:
            return
        names, pair = self._labels, (min(a, b), max(a, b))
        if a == b:
            self._add("twice", (a,), f"{names[a]} is its own partner ({seat.place})")
        elif (a, b) in self._written:
            where = f"{self.pairs[pair]}, {seat.place}"
            self._add("twice", (a, b), f"{names[a]} is given {names[b]} twice ({where})")
        else:
            self._written.add((a, b))
            self.pairs.setdefault(pair, seat.place)

    def _agent(self, name: str | None, roster: Roster, place: str) -> int | None:
        agent = roster.find(name)
        if agent is None and self._labelled.get(name, -1) in roster.agents:
            agent = self._labelled[name]
        if agent is not None:
            self.mentioned.add(agent)
        elif name is not None:
            self._strangers[name, roster].append(place)
        return agent

    def _stranger(self, name: str, roster: Roster, places: list[str], suggest: bool) -> None:
        side = "left" if roster is self.sides.left else "right"
        where = f"on the {side} side" if self._market.bipartite else "in the instance"
        text = f"nobody {where} is called {shown(name)} ({some(places, ', ', 5)})"
        hint = str(unknown("name", name, map(str, roster.labels))) if suggest else ""
        self.faults.append(Fault("unknown", (name,), text + "".join(hint.partition("; did")[1:])))

    def _count(self, agent: int, partners: dict[int, str]) -> None:
        name, most = self._labels[agent], self._market.capacity(agent)
        seats = some([f"{self._labels[x]} ({place})" for x, place in partners.items()], ", ", 5)
        self.overfull |= len(partners) > most
        if len(partners) > most and agent >= self._market.n:
            text = f"{name} has {counted(most, 'seat')}, but is given {len(partners):,}: {seats}"
            self._add("over-capacity", (agent,), text)
        elif len(partners) > most:
            self._add("twice", (agent, *partners), f"{name} may hold {most}, but is given {seats}")
        elif agent in self._alone and most == 1:
            text = f"{name} is unassigned in {self._alone[agent]}, but is also given {seats}"
            self._add("twice", (agent, *partners), text)

    def _add(self, kind: str, agents: tuple[int, ...], text: str) -> None:
        self.faults.append(Fault(kind, tuple(self._names[agent] for agent in agents), text))


# --------------------------------------------------------------------------------------------------
# Judging the allocation.


def _improvements(situation: Situation) -> Iterable[Flaw]:
    """With two sides, a trade need not also mend invalid seats, as one of `Efficient` must."""
    if not situation.market.bipartite:
        return Efficient().flaws(situation)
    return (improvement(situation, trade) for trade in Network(situation).trades())


# For each property, what lists its flaws.
_LISTERS: dict[str, Callable[[Situation], Iterable[Flaw]]] = {
    "stable": blocking_pairs,
    "non-wasteful": NonWasteful().flaws,
    "efficient": _improvements,
    "individually-rational": IndividuallyRational().flaws,
    "core": Core().flaws,
}


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """A district makes millions of objects and no garbage. Scanning them doubles the time."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


@collector_paused()
def inspect(
    instance: Any,
    outcome: Any,
    problem: str | None = None,
    *,
    outcome_columns: str | Sequence[str | int] | None = None,
    property: str | Sequence[str] | None = None,
    incomplete: bool = False,
    capacity: Capacity = None,
    quota: Capacity = None,
    explain: Any = None,
    **options: Any,
) -> Inspection:
    """Find the invalid seats, blocking pairs, wasted seats and improving swaps of an allocation.

    >>> found = inspect({"ann": ["x", "y"], "bo": ["y", "x"]}, {"ann": "y", "bo": "x"})
    >>> [swap.pairs for swap in found.improving_swaps]
    [(('ann', 'x'), ('bo', 'y'))]

    Args:
        instance: a file, an `Instance`, or Python data.
        outcome: a file, a `RunResult`, pairs, records, or a dict from names to their partners.
        problem: "matching", "one-sided" or "two-sided". By default what the instance fits.
        outcome_columns: the column of the left agents, then that of their partners.
        property: any of "stable", "non-wasteful", "efficient", "individually-rational" and "core".
            By default all that apply, the last two if anyone owns an option. Feasibility is
            always judged, and "feasible" asks for nothing more.
        explain: the name of a left agent, for the result's `explanation`.
        options: the reader's flags, as for `read_instance`.
    """
    judged = _judged(instance, problem, Terms.of(locals()), options)
    names = judged.instance.names
    asked = None if explain is None else agent_to_explain(explain, judged.market, names)
    seating = WrittenSeats(judged.instance, judged.market)
    columns, encoding = listed(outcome_columns), options.get("encoding")
    seats, how = read_outcome(outcome, seating.sides, columns, encoding)
    seating.fill(seats)
    explainer = Explainer(
        judged.instance, judged.market, seating.pairs, judged.situation, ties_broken=False
    )
    situation = explainer.situation
    wanted = None if property is None else listed(property)
    chosen, skipped = _chosen(judged.market, wanted, seating)
    found: dict[str, Any] = dict.fromkeys(FIELD_OF.values())
    for name in chosen:
        found[FIELD_OF[name]] = tuple(_named(flaw, names) for flaw in _LISTERS[name](situation))
    unlisted = [_named(flaw, names, "unlisted") for flaw in unlisted_partners(situation)]
    notes = list(_notes(judged, seating))
    if unlisted and set(wanted or ()) == {FEASIBLE}:  # An unlisted partner breaks no constraint.
        notes.append(f"This breaks no constraint: {some([x.text for x in unlisted], '; ', 5)}.")
        unlisted = []
    origin = f"{outcome}: " if is_path(outcome) else ""
    return Inspection(
        problem=judged.market.problem,
        sources=(TIES_NOTE.sub(r"\1kept", judged.instance.description), f"read {origin}{how}"),
        agents=judged.market.n,
        unassigned=tuple(names[a] for a in judged.market.left if not situation.bundles[a]),
        choices=explainer.choices(),
        fixed_unranked=explainer.fixed_unranked(),
        invalid=(*seating.faults, *unlisted),
        **found,
        skipped={FIELD_OF[name]: why for name, why in skipped.items()},
        notes=tuple(notes),
        constraints=_constraint_names(judged.market),
        unnamed=judged.labels != names,
        labels=tuple(judged.labels),
        **({} if asked is None else explainer.explain(asked)),
    )


def _judged(source: Any, problem: str | None, terms: Terms, options: dict[str, Any]) -> Judged:
    if terms.capacity is not None and "capacities" in options:
        raise InputError("give either --capacity or --capacities, not both")
    flags = {"capacities": terms.capacity, **options}
    instance = read_instance(source, problem, incomplete=terms.incomplete, **flags)
    problem = problem or _fitting(instance)
    if not instance.market(problem).kind.paired:
        raise InputError(f"a {problem} problem has no seats to inspect: its outcomes are not pairs")
    return Judged(instance_under(instance, problem, terms), problem)


def _fitting(instance: Instance) -> str:
    if instance.left is None:
        return "matching"
    return "one-sided" if instance.items else "two-sided"


def _chosen(market: Market, wanted: Any, seating: WrittenSeats) -> tuple[list[str], dict[str, str]]:
    """The properties to judge; and the usual or wanted ones that are not, with the reason."""
    usual = [name for name in _LISTERS if name in usual_names([market])]
    names = usual if wanted is None else wanted
    for name in set(names).difference(_LISTERS, [FEASIBLE]):
        raise unknown("property of one allocation", name, [FEASIBLE, *_LISTERS])
    if not names:
        raise InputError("--property names nothing")
    names = [name for name in names if name != FEASIBLE]
    skipped = {name: "--property leaves it out" for name in usual if name not in names}
    no_lists = "the institutions have no lists; --right or --priority gives them some"
    objections = {"stable": market.kind.items and no_lists, "core": Core().objection(market)}
    for name in names:
        if why := objections.get(name):
            if wanted is not None:
                raise InputError(f"{name} does not apply: {why}")
            skipped[name] = why
    if not market.bipartite and seating.overfull:
        skipped.setdefault("efficient", "someone has two partners")
    if seating.infeasible and (market.groups or market.minimums or market.fixed):
        skipped |= {name: "the allocation is infeasible" for name in names if name not in skipped}
    return [name for name in names if name not in skipped], skipped


def _constraint_names(market: Market) -> tuple[str, ...]:
    names = "capacities", "quotas", "group loads", "minimums", "fixed places"
    present = market.bipartite, market.quotas, market.groups, market.minimums, market.fixed
    return tuple(compress(names, present))


def _named(flaw: Flaw, names: Sequence[str], kind: str | None = None) -> Fault:
    pairs = tuple((names[a], names[b]) for a, b in flaw.pairs if a < b or kind)
    agents = tuple([names[agent] for agent in flaw.agents])
    return Fault(kind or flaw.label, agents, flaw.text, pairs)


def _notes(judged: Judged, seating: WrittenSeats) -> Iterable[str]:
    names, market = judged.labels, judged.market
    if absent := [names[agent] for agent in market.left if agent not in seating.mentioned]:
        who = f"{counted(len(absent), 'agent')} ({some(absent, ', ', 5)})"
        yield f"The outcome does not name {who}. That counts as unassigned."
    if judged.instance.has_ties(market.agents):
        yield "Ties stay ties: no lot breaks them, and nobody prefers one of two who are tied."
