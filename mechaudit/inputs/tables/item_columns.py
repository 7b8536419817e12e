"""Which columns could each hold the ranks, scores or weights of one item."""

import re
from collections import defaultdict
from collections.abc import Sequence

from mechaudit.inputs.roster import fold
from mechaudit.inputs.tables.cells import scale_point
from mechaudit.inputs.tables.columns import Answers, Column, rows_of
from mechaudit.inputs.tables.headings import (
    ASIDE,
    asks_to_choose,
    place_asked,
    place_named,
    question_and_label,
)
from mechaudit.inputs.tables.number_kinds import counts_up
from mechaudit.inputs.tables.numerals import is_numeral

_MARK = re.compile(r"\d|10")
_NUMBERS = ("number", "place")


def item_answers(free: Sequence[Column], names: set[str], told: bool) -> list[Answers]:
    """Every set of columns that could be a grid, with a column for each item.

    Args:
        names: in one pool, the agents.
        told: whether the table is known to be a grid, whatever its headings say.
    """
    found = _questions(free)
    taken = {column for each in found for column in each.columns}
    rest = [column for column in free if column not in taken]
    partners = {column for column in rest if fold(column.heading) in names}
    if any(column.kind in _NUMBERS for column in partners):
        partners.update(column for column in rest if not column.heading and column.kind == "number")
        if len({fold(column.heading) for column in partners} & names) < len(names):
            partners.update(_plain(rest, told))  # One is misspelled, and will be reported.
        return [*found, _by_heading([column for column in rest if column in partners], 2)]
    plain = _plain(rest, told)
    stated = [column for column in plain if column.kind != "number"]
    if sum(column.kind == "place" for column in stated) > 1:
        found.append(_by_heading(stated, 2))
    elif plain:
        found += [_by_heading(each, int(are_ranks(each))) for each in _without_strays(plain)]
    return _one_for_each_list_of_items(found)


def answers_in(columns: Sequence[Column]) -> Answers:
    """The grid of exactly these columns."""
    whole = [each for each in _questions(columns) if len(each.columns) == len(columns)]
    return whole[0] if whole else _by_heading(list(columns), 2)


def _by_heading(columns: list[Column], strength: int) -> Answers:
    labels = [column.heading for column in columns]
    question, dash, _ = labels[0].partition(" - ")
    if strength and dash and all(label.startswith(question + dash) for label in labels):
        return Answers(columns, strength, [label.partition(dash)[2] for label in labels], question)
    return Answers(columns, strength, labels)


def _questions(free: Sequence[Column]) -> list[Answers]:
    """The grids whose headings repeat one question, each with another item."""
    headings = {column.heading for column in free}
    groups: dict[str, dict[Column, str]] = defaultdict(dict)
    for column in free:
        question, label = _parts(column.heading, headings)
        if question and (place_named(label) is None or column.kind == "place"):
            groups[question][column] = label
    return [
        Answers([*group], 1 + _is_asked(question, [*group]), [*group.values()], question)
        for question, group in groups.items()
        if len(group) > 1 and any(map(_is_on_a_scale, group))
    ]


def _is_on_a_scale(column: Column) -> bool:
    numbered = column.filled and all(map(scale_point, column.filled))
    return column.kind in _NUMBERS or bool(numbered)


def _parts(heading: str, headings: set[str]) -> tuple[str, str]:
    """The question and the item in a heading, or in "item - aspect" beside the item's own."""
    item, _, aspect = heading.partition(" - ")
    return (aspect, item) if aspect and item in headings else question_and_label(heading)


def _is_asked(question: str, columns: Sequence[Column]) -> bool:
    return asks_to_choose(question) or any(column.kind == "place" for column in columns)


def _plain(rest: Sequence[Column], told: bool) -> list[Column]:
    """The columns of numbers whose headings could be items, and the gaps among them."""
    possible = [column for column in rest if column.says not in ASIDE]
    if 2 * sum(column.heading.endswith("?") for column in possible) < len(possible):
        possible = [column for column in possible if not column.heading.endswith("?")]
    if not told:
        possible = [c for c in possible if not _asks_for_choice(c)]
    numbers = [column for column in possible if column.kind in _NUMBERS]
    if not any(column.heading for column in numbers):
        return []
    start, end = numbers[0].index, numbers[-1].index
    partial = any(len(column.filled) < len(column.cells) for column in numbers)

    def belongs(column: Column) -> bool:
        if column.kind == "empty":
            near = start < column.index < end or (partial and column.index >= start - 1)
            return near and bool(column.heading) and not column.heading.endswith("?")
        slip = start - 1 <= column.index <= end + 1 and any(
            is_numeral(cell) or place_named(cell) for cell in column.filled[:200]
        )
        return column.kind in _NUMBERS or (slip and column.kind in ("text", "verdict"))

    return list(filter(belongs, possible))


def _asks_for_choice(column: Column) -> bool:
    asked = column.says == "choice" or place_asked(column.heading) is not None
    return asked and column.kind != "place" and not column.may_be_an_option


def _without_strays(columns: list[Column]) -> list[list[Column]]:
    """The columns without any that are on another scale; both ways, if that is not certain."""
    kept = [column for column in columns if not _is_off_scale(column, columns)]
    cuts = [(a, b) for a in range(4) for b in range(4) if a + b <= len(kept) - 2]
    runs = (kept[a : len(kept) - b] for a, b in sorted(cuts, key=sum))
    ranks = next((run for run in runs if are_ranks(run, strict=True)), None)
    if ranks is None or (len(ranks) < len(kept) and len(columns[0].cells) < 3):
        return [columns] if kept == columns else [kept] if are_ranks(kept) else [kept, columns]
    outside = [number for row in _numbers([c for c in kept if c not in ranks]) for number in row]
    if not outside or any(x % 1 for x in outside) or min(outside) > len(kept):
        return [ranks if outside else kept]
    return [kept] if are_ranks(kept) and _ties_last(kept) else [ranks, kept]


def _ties_last(columns: Sequence[Column]) -> bool:
    """Whether no row has a tie but among its worst, as when the rest share the last rank."""
    heads = [[x for x in row if x not in (0, max(row))] for row in _numbers(columns)]
    full = [row for row in _numbers(columns) if len(set(row)) == len(row) or max(row) >= len(row)]
    return all(len(set(head)) == len(head) for head in heads) and 2 * len(full) > len(heads)


def _is_off_scale(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a column at either end is unlike the rest, as personal numbers or ages are."""
    if len(columns) < 3 or column not in (*columns[:3], *columns[-3:]):
        return False
    if len(columns) > 3 and len(column.filled) > 2:
        marks = [all(map(_MARK.fullmatch, each.filled)) for each in columns]
        plain = sum(map(bool, map(_MARK.fullmatch, column.filled)))
        if sum(marks) >= max(3, len(columns) - 2) and 3 * plain <= len(column.filled):
            return True
    lengths = {len(cell) if cell.isdecimal() else 0 for cell in column.filled}
    middle = sorted(max(map(len, each.filled), default=0) for each in columns)[len(columns) // 2]
    return min(lengths, default=0) >= max(4, middle + 2) and column.tells_rows_apart


def _numbers(columns: Sequence[Column]) -> list[list[float]]:
    rows = rows_of(columns)[:40] if columns else []
    plain = ([x for x in row if re.fullmatch(r"\d{1,15}(?:[.,]\d+)?", x)] for row in rows)
    return [[float(x.replace(",", ".")) for x in row] for row in plain if row]


def are_ranks(columns: Sequence[Column], strict: bool = False) -> bool:
    """Whether the rows count up from 1: most of them, or if `strict`, all and without a tie."""
    rows = _numbers(columns)
    if strict:
        whole = all(sorted(row) == list(range(1, len(row) + 1)) for row in rows)
        return whole and any(len(row) > 1 for row in rows)
    return len(columns) > 1 and 2 * sum(map(counts_up, rows)) > len(rows)


def _one_for_each_list_of_items(found: list[Answers]) -> list[Answers]:
    """Drop the grids of only 0 and 1 that stand beside another on the same items."""

    def is_marks(grid: Answers) -> bool:
        return all({*column.values} <= {"0", "1"} for column in grid.columns)

    scales = [grid.labels for grid in found if not is_marks(grid)]
    return [grid for grid in found if not is_marks(grid) or grid.labels not in scales]
