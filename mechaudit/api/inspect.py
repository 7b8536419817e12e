"""`inspect`: what is wrong with an allocation that was made elsewhere?"""

import contextlib
import gc
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from mechaudit.api.allocation import Judged, places
from mechaudit.api.seating import Seating
from mechaudit.inputs.constraints import instance_under
from mechaudit.inputs.files import is_path
from mechaudit.inputs.instance import Instance
from mechaudit.inputs.outcome import read_outcome
from mechaudit.inputs.reading import read_instance
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.market import Market
from mechaudit.model.phrases import counted, some
from mechaudit.options.common import Capacity, Terms
from mechaudit.options.kinds import listed
from mechaudit.properties.flaws.efficient import Efficient, improvement
from mechaudit.properties.flaws.non_wasteful import NonWasteful
from mechaudit.properties.flaws.situation import Situation
from mechaudit.properties.flaws.stable import blocking_pairs, unlisted_partners
from mechaudit.properties.flaws.trades import Network
from mechaudit.results.inspection import Fault, Inspection
from mechaudit.results.violation import Flaw


def _improvements(situation: Situation) -> Iterable[Flaw]:
    """With two sides, a trade need not also mend invalid seats, as one of `Efficient` must."""
    if not situation.market.bipartite:
        return Efficient().flaws(situation)
    return (improvement(situation, trade) for trade in Network(situation).cycles())


# For each property, its field of an `Inspection` and what lists its flaws.
_LISTERS: dict[str, tuple[str, Callable[[Situation], Iterable[Flaw]]]] = {
    "stable": ("blocking_pairs", blocking_pairs),
    "non-wasteful": ("wasted_seats", NonWasteful().flaws),
    "efficient": ("improving_swaps", _improvements),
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
        property: any of "stable", "non-wasteful" and "efficient". By default all that apply.
        options: the reader's flags, as for `read_instance`.
    """
    judged = _judged(instance, problem, Terms.of(locals()), options)
    seating = Seating(judged.instance, judged.market)
    columns, encoding = listed(outcome_columns), options.get("encoding")
    seats, how = read_outcome(outcome, seating.sides, columns, encoding)
    seating.fill(seats)
    situation, names = judged.situation(seating.pairs), judged.instance.names
    skipped = _skipped(judged.market, property, seating)
    found = {
        field: None if name in skipped else tuple(_named(x, names) for x in lister(situation))
        for name, (field, lister) in _LISTERS.items()
    }
    unlisted = [_named(flaw, names, "unlisted") for flaw in unlisted_partners(situation)]
    origin = f"{outcome}: " if is_path(outcome) else ""
    return Inspection(
        problem=judged.market.problem,
        sources=(judged.instance.description, f"read {origin}{how}"),
        agents=judged.market.n,
        unassigned=tuple(names[a] for a in judged.market.left if not situation.bundles[a]),
        choices=_choices(judged, situation),
        invalid=(*seating.faults, *unlisted),
        **found,
        skipped={_LISTERS[name][0]: why for name, why in skipped.items()},
        notes=tuple(_notes(judged, seating)),
        unnamed=judged.labels != names,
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


def _skipped(market: Market, wanted: Any, seating: Seating) -> dict[str, str]:
    """The properties that are not judged, each with the reason."""
    names = list(_LISTERS) if wanted is None else listed(wanted)
    for name in set(names).difference(_LISTERS):
        raise unknown("property of one allocation", name, _LISTERS)
    if not names:
        raise InputError("--property names nothing")
    skipped = {name: "--property leaves it out" for name in _LISTERS if name not in names}
    if market.kind.items and "stable" in names:
        why = "the right side has no lists; --right or --priority gives it some"
        if wanted is not None:
            raise InputError(f"stable does not apply: {why}")
        skipped["stable"] = why
    if not market.bipartite and seating.overfull:
        skipped.setdefault("efficient", "someone has two partners")
    return skipped


def _named(flaw: Flaw, names: Sequence[str], kind: str | None = None) -> Fault:
    pairs = tuple((names[a], names[b]) for a, b in flaw.pairs if a < b or kind)
    agents = tuple([names[agent] for agent in flaw.agents])
    return Fault(kind or flaw.label, agents, flaw.text, pairs)


def _choices(judged: Judged, situation: Situation) -> tuple[int, ...]:
    counts: Counter[int] = Counter()
    for agent in judged.market.left:
        place = places(judged.instance, agent)
        counts.update(place[x] for x in situation.holdings.held[agent] if x in place)
    return tuple(counts[place] for place in range(1, max(counts, default=0) + 1))


def _notes(judged: Judged, seating: Seating) -> Iterable[str]:
    names, market = judged.labels, judged.market
    if absent := [names[agent] for agent in market.left if agent not in seating.mentioned]:
        who = f"{counted(len(absent), 'agent')} ({some(absent, ', ', 5)})"
        yield f"The outcome does not name {who}. That counts as unassigned."
    if judged.instance.has_ties(market.agents):
        yield "Ties stay ties: no lot breaks them, and nobody prefers one of two who are tied."
