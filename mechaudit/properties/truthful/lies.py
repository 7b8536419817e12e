"""Lies to try when there are too many to try all, and lies in order of distance from the truth."""

import random
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, zip_longest

from mechaudit.explore.completion import with_nobody
from mechaudit.model.market import Market

Lie = tuple[int, ...]


def listed(order: Sequence[int], nobody: int) -> Lie:
    """The part of an order that lies above staying unmatched."""
    return tuple(order[: order.index(nobody)] if nobody in order else order)


def moved(order: Sequence[int], source: int, target: int) -> Lie:
    """`order` with one entry moved to another place.

    >>> moved((0, 1, 2, 3), 2, 0)
    (2, 0, 1, 3)
    """
    entries = list(order)
    entries.insert(target, entries.pop(source))
    return tuple(entries)


def likely_lies(
    market: Market, agent: int, truth: Lie, held: Iterable[int], rng: random.Random
) -> Iterator[Lie]:
    """Truncations, swaps, promotions and random orders in turn, then random orders without end.

    Each kind starts near the worst of those whom the agent `held` by telling the truth.
    """
    order, nobody = with_nobody(market, agent, truth), market.size
    pivot = max((order.index(option) for option in held), default=len(truth) // 2)
    places = sorted(range(len(order)), key=lambda place: (abs(place - pivot), place))

    def shuffled() -> Lie:
        return tuple(sorted(order, key=lambda _: rng.random()))

    truthful = market.form(agent, truth)
    short = market.may_report_fewer(agent)
    kinds = zip_longest(
        ((*order[:place], nobody) for place in places if short and place < len(truthful)),
        (moved(order, place, place - 1) for place in places if place),
        (moved(order, place, 0) for place in places if place > 1),
        (shuffled() for _ in places),
    )
    for lie in chain(chain.from_iterable(kinds), iter(shuffled, None)):
        report = None if lie is None else market.form(agent, listed(lie, nobody))
        # Under a cap, most changes to a long list do not show on the form.
        if report is not None and (report != truthful or market.cap(agent) is None):
            yield report


def nearest_lies(market: Market, agent: int, truth: Lie) -> Iterator[Lie]:
    """Every lie, by the number of swaps of neighbours that it takes. Cutting one off is a swap."""
    start = market.form(agent, truth)
    seen, queue = {start}, deque([start])
    # Under a cap, what the form has no room for is tried in its true order.
    options = with_nobody(market, agent, truth) if market.cap(agent) else market.options(agent)
    while queue:
        report = queue.popleft()
        near = [moved(report, place, place - 1) for place in range(1, len(report))]
        if market.may_report_fewer(agent):
            absent = [x for x in options if x not in report and x != market.size]
            if len(report) == market.cap(agent):  # On a full form, one takes the last place.
                near += [*((*report[:-1], x) for x in absent), report[:-1]]
            else:
                near += [report[:-1], *((*report, x) for x in absent)]
        for lie in near:
            if lie not in seen:
                seen.add(lie)
                queue.append(lie)
                yield lie
