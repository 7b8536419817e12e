"""Whether the numbers of a matrix are ranks or weights."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from mechaudit.inputs.ambiguity import AmbiguityError, layout_doubt

Rows = Sequence[Sequence[Any]]


def kind_of(rows: Rows, one_pool: bool) -> str:
    """What the first rows of a matrix hold, if they leave no doubt. Only weights are symmetric."""
    numbers = [[x for x in row if x is not None and not isinstance(x, str)] for row in rows]
    numbers = [row for row in numbers if row]
    votes = list(map(counts_up, numbers))
    if not one_pool:
        if any(map(any, numbers)) and _may_be_ranks(numbers, len(rows[0])):
            raise ranks_or("weights", "scores")
        return "weights"
    pairs = ((rows[a][b], rows[b][a]) for a in range(len(rows)) for b in range(a))
    if not votes or 3 * sum(votes) < 2 * len(votes):
        return "weights"
    tied = 2 * sum(len(set(row)) < len(row) for row in numbers) > len(numbers)
    if any(x != y and x is not None and y is not None for x, y in pairs):
        if not tied or len(rows) > 4:
            return "ranks"
    elif not all(votes):
        return "weights"
    raise ranks_or("weights", "scores")


def ranks_or(*others: str) -> AmbiguityError:
    kinds = f"ranks (1 is best) or {others[0]} (larger is better)"
    return layout_doubt(kinds, "ranks", *others)


def _may_be_ranks(rows: Rows, items: int) -> bool:
    """Whether half the rows count up from 1, perhaps with one large number for all the rest."""
    largest = max(map(max, rows))
    if largest <= 1:
        return all(map(counts_up, rows))
    if any(x < -1 or 2 * x % 1 for row in rows for x in row if x != -99):
        return False
    heads = [[x for x in row if 0 < x < largest] for row in rows]
    filler = sum(largest in row for row in rows) * 2 > len(rows)
    votes = sum(
        counts_up(row) or (filler and counts_up(head))
        for row, head in zip(rows, heads, strict=True)
    )
    careless = largest <= items <= 20 and 4 * sum(1 in row for row in rows) >= 3 * len(rows)
    return 2 * votes >= len(rows) or careless


def counts_up(row: Sequence[Any]) -> bool:
    """Whether numbers are places from 1, with ties as in 1 2 2 3, 1 2 2 4, 1 3 3 or 1 2.5 2.5."""
    places = sorted(x for x in row if x != 0)
    seen, previous = 0, 0
    for place, group in groupby(places):
        size = len(list(group))
        if place not in (previous + 1, seen + 1, seen + (size + 1) / 2, seen and seen + size):
            return False
        seen, previous = seen + size, place
    return bool(places) and (len(row) < 3 or places[0] != places[-1] or len(places) == 1)
