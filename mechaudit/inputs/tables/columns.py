"""Which columns of a table could hold the preferences.

Preferences are written in one of two ways, usually among columns that mean something else:

    name, 1st,  2nd,  remark             name, Maps, Bees, age
    ann,  Maps, Bees, thanks             ann,  1,    2,    21
    bo,   Bees, Maps,                    bo,   2,    1,    19

On the left, each column is a choice. Such columns share their values with each other, and a remark
does not; `choice_answers` looks for them. On the right, each column is an item. Such columns have
numbers on one scale, and an age is off it; `item_answers` looks for them.

Both work on a `Column`, which has the evidence of its heading and of a sample of its cells. They
only propose: each returns every set that could be meant, as `AnswerColumns` with the strength of
its evidence. A neighbour that may or may not belong gives two proposals, with it and without it.
`roles` takes the strongest, or asks.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, zip_longest
from typing import Any

from mechaudit.inputs.draft import fold
from mechaudit.inputs.tables.cells import (
    METADATA_ROLES,
    asks_for_a_list,
    asks_to_choose,
    is_address,
    is_end_choice,
    is_numeral,
    is_time,
    is_unanswered,
    numbered_list,
    opinion_score,
    pattern_of,
    place_asked,
    place_named,
    question_and_label,
    question_cuts,
    role,
    scale_point,
    separator_in,
    words_of,
)
from mechaudit.inputs.tables.table import TableRow

# --------------------------------------------------------------------------------------------------
# The evidence on each column


_SAMPLE_CELLS, _SAMPLE_ROWS = 30_000, 40


@dataclass(eq=False)
class Column:
    """One column.

    Attributes:
        cells: those of the sampled rows, which are the same for all columns; "" if unanswered.
        shared: the part of its answers that other columns have too.
    """

    index: int
    heading: str
    cells: Sequence[str]
    shared: float = 0

    @cached_property
    def role(self) -> str | None:
        """The role that the heading alone suggests."""
        return role(self.heading)

    @cached_property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))

    @cached_property
    def values(self) -> Counter[str]:
        return Counter(map(fold, self.filled))

    @cached_property
    def kind(self) -> str:
        """What most cells hold. Times and addresses that other columns share are choices."""
        if not self.filled:
            return "empty"
        if self.shared < 0.5 or self.role == "other":
            for kind, test in (("time", is_time), ("address", is_address)):
                if self.mostly(test):
                    return kind
        if self.mostly(is_numeral):
            return "text" if self._lists_numbers() else "number"
        if self.mostly(lambda cell: bool(place_named(cell)) and "option" not in cell.lower()):
            return "place"
        return "text" if None in map(opinion_score, self.filled[:50]) else "opinion"

    @property
    def tells_rows_apart(self) -> bool:
        """Whether most rows have a value of their own, as they do under a name."""
        return 2 * len(self.values) > len(self.cells)

    @property
    def may_be_an_option(self) -> bool:
        """Whether it has numbers under "Option 2" or "Maps preference", which may be an item."""
        if self.kind != "number" or is_end_choice(self.heading):
            return False
        unplaced = " " in self.heading and place_asked(self.heading) is None
        return unplaced or fold(self.heading).startswith("option")

    def _lists_numbers(self) -> bool:
        """Whether cells such as "3 1 2" answer a question that asks for a ranking."""
        asked = asks_to_choose(self.heading) and not question_and_label(self.heading)[0]
        return asked and self.mostly(lambda cell: bool(re.search(r"\d[, ]\d", cell)))

    def mostly(self, test: Callable[[str], bool]) -> bool:
        cells = self.filled[:200]
        return 2 * sum(map(test, cells)) > len(cells)


@dataclass
class AnswerColumns:
    """Columns that could hold the preferences.

    Attributes:
        columns: choices in their order, or one for each item.
        strength: 2 if headings and cells agree, 1 if the cells show it, 0 if nothing else fits.
        labels: the item of each column; None if the columns are choices.
        question: what the headings ask about each item, if anything.
        opinions: whether the cells are ticks or words such as "yes", in place of scores.
    """

    columns: list[Column]
    strength: int
    labels: list[str] | None = None
    question: str = ""
    opinions: bool = False


def columns_of(headings: Sequence[str], body: Sequence[TableRow]) -> list[Column]:
    """The columns of a table. A column without a heading has ""."""
    width = max(len(headings), *(row.width for row in body))
    rows = [row.cells for row in _sample(body, width)]
    unanswered = set(filter(is_unanswered, set().union(*rows)))
    cells = zip_longest(*rows, [""] * width, fillvalue="")
    columns = [
        Column(i, heading, ["" if cell in unanswered else cell for cell in each[:-1]])
        for i, (heading, each) in enumerate(zip_longest(headings, cells, fillvalue=""))
    ]
    for column, part in zip(columns, shares(columns), strict=True):
        column.shared = part
    return columns


def _sample(body: Sequence[TableRow], width: int) -> list[TableRow]:
    """Rows from all over the table, with a cell of every column that has any."""
    step = max(1, len(body) // max(_SAMPLE_ROWS, _SAMPLE_CELLS // width))
    rows = list(body[::step])
    unseen = set(range(width)) - {i for row in rows for i, cell in enumerate(row.cells) if cell}
    for row in body if step > 1 else ():
        if not unseen or len(rows) * width > 20 * _SAMPLE_CELLS:
            break
        if found := unseen.intersection(i for i, cell in enumerate(row.cells) if cell):
            unseen -= found
            rows.append(row)
    return rows


def shares(columns: Sequence[Column]) -> list[float]:
    """For each column, the part of its answers that occur in another of these."""
    uses = Counter(value for column in columns for value in column.values)
    return [
        sum(n for value, n in each.values.items() if uses[value] > 1) / max(len(each.filled), 1)
        for each in columns
    ]


def values_of(columns: Iterable[Column]) -> set[str]:
    return set().union(*(column.values for column in columns))


def rows_of(columns: Sequence[Column]) -> list[list[str]]:
    """The answers of each sampled row that has any in these columns."""
    rows = zip(*(column.cells for column in columns), strict=True)
    return [answers for row in rows if (answers := list(filter(None, row)))]


def repeats_in_rows(columns: Sequence[Column]) -> bool:
    """Whether most rows have some value twice, as rankings do not."""
    rows = rows_of(columns)
    return 2 * sum(len(set(row)) < len(row) for row in rows) > len(rows)


# --------------------------------------------------------------------------------------------------
# Columns of choices: first, second, third


_FEW_ROWS = 20


def choice_answers(free: Sequence[Column], names: set[str], numbers: bool) -> list[AnswerColumns]:
    """Every set of columns that could be the choices.

    Args:
        names: in one pool, the agents.
        numbers: whether the choices may be numbers even where no heading says so.
    """
    kinds = ("text", "empty", "number") if numbers else ("text", "empty")
    asked = [column for column in free if column.role == "choice"]
    sure = {column for column in asked if len(asked) == 1 or not column.may_be_an_option}
    plain = [
        column
        for column in free
        if (column.kind in kinds or column in sure)
        and column.kind not in ("place", "opinion")
        and (column.role not in METADATA_ROLES or (column.role, column.kind) == ("id", "text"))
    ]
    groups = _numbered([c for c in free if numbers or not c.may_be_an_option], plain)
    if groups := groups or _spanned(free):
        return [each for group in groups for each in _with_neighbours(group, plain)]
    lists = [column for column in plain if _holds_lists(column, names)]
    found = [AnswerColumns([column], 1 + asks_to_choose(column.heading)) for column in lists]
    single = [column for column in plain if column not in lists]
    for cluster in _clusters(single, names):
        found += _with_outliers(cluster, single)
    return found or _last_resort(plain or [column for column in free if column.role == "id"])


def _holds_lists(column: Column, names: set[str]) -> bool:
    parted = separator_in(column.filled, names, asked=asks_to_choose(column.heading))
    if asks_for_a_list(column.heading) and column.mostly(lambda cell: ";" in cell):
        return True
    return bool(parted) or column.mostly(lambda cell: len(numbered_list(cell)) > 1)


def _spanned(free: Sequence[Column]) -> list[list[Column]]:
    """A last heading such as "preferences", with the columns after it that go on in its kind."""
    head = next((column for column in reversed(free) if column.heading), None)
    if head is None or head.role != "choice":
        return []
    tail = [column for column in free if column.index > head.index and column.filled]
    while tail and not tail[-1].shared and not tail[-1].kind == head.kind == "number":
        tail.pop()
    return [[head, *tail]] if tail else []


def _numbered(free: Sequence[Column], plain: Sequence[Column]) -> list[list[Column]]:
    """Runs of columns that are headed as first, second and later choices, each in order."""
    places = {
        column: place
        for column in free
        if column.role != "remark" and column.kind not in ("place", "opinion")
        if (place := place_asked(column.heading)) is not None
    }
    if not places:
        return _series(plain)
    groups = [list(places)] if len(set(places.values())) == len(places) else _by_question(places)
    sharing = [group for group in groups if any(shares(group)) and not repeats_in_rows(group)]
    return [sorted(group, key=places.__getitem__) for group in sharing or groups]


def _by_question(places: dict[Column, int]) -> list[list[Column]]:
    """The columns of each question, where several ask for a first choice."""
    by_words = _grouped({c: re.sub(r"\d+\w*", "", words_of(c.heading)) for c in places})
    if all(len({places[c] for c in group}) == len(group) > 1 for group in by_words):
        return by_words
    turns: Counter[int] = Counter()
    rounds = {}
    for column in sorted(places, key=lambda each: each.shared == 0):
        rounds[column] = str(turns[places[column]])
        turns[places[column]] += 1
    return _grouped(rounds)


def _series(plain: Sequence[Column]) -> list[list[Column]]:
    """Runs of headings that differ only in a number. One such as Q1, Q2 may hold any question."""
    counted = {c: found for c in plain if len(found := re.findall(r"\d{1,9}", c.heading)) > 0}
    runs = _grouped({column: re.sub(r"\d+(?=\D*$)", "#", column.heading) for column in counted})
    runs = [run for run in runs if len(run) > 1 and not re.fullmatch(r"[QqFf]\d+", run[0].heading)]
    runs = [run for run in runs if any(column.filled for column in run)]
    sharing = [run for run in runs if any(shares(run)) and not repeats_in_rows(run)]
    if not sharing and any(c.shared for c in plain if c not in counted):
        return []
    return [sorted(run, key=lambda column: int(counted[column][-1])) for run in sharing or runs]


def _grouped(keys: dict[Column, str]) -> list[list[Column]]:
    groups = defaultdict(list)
    for column, key in keys.items():
        groups[key].append(column)
    return list(groups.values())


def _with_neighbours(group: list[Column], plain: Sequence[Column]) -> list[AnswerColumns]:
    """Numbered choices with any that have no number. One that only might be gives two readings."""
    members, items = set(group), values_of(group)
    start, end = min(c.index for c in group), max(c.index for c in group)
    sure: list[Column] = []
    doubtful: list[Column] = []
    for column in (each for each in plain if each not in members):
        known = 2 * sum(n for x, n in column.values.items() if x in items) > len(column.filled)
        if is_end_choice(column.heading):
            sure.append(column)
        elif not column.heading and column.index > start:
            (sure if known or _continues(column, group) else doubtful).append(column)
        elif known and not repeats_in_rows([*group, column]):
            doubtful += [column] * (column.index == end + 1 or column.role == "choice")

    def reading(more: list[Column]) -> AnswerColumns:
        more = sorted(more, key=lambda column: column.index)
        before = [column for column in more if column.index < start]
        return AnswerColumns([*before, *group, *more[len(before) :]], 2)

    return [reading(sure), reading(sure + doubtful)] if doubtful else [reading(sure)]


def _clusters(columns: Sequence[Column], names: set[str]) -> list[list[Column]]:
    """Sets of columns that draw on the same values."""
    partners = [
        column for column in columns if 2 * len(names & {*column.values}) > len(column.values)
    ]
    if partners:
        return [partners]
    parts = shares(columns)
    least = 0.25 * max(parts, default=0)
    clusters: list[tuple[set[str], list[Column]]] = []
    for column in (each for each, part in zip(columns, parts, strict=True) if part > least):
        met = [each for each in clusters if not each[0].isdisjoint(column.values)]
        clusters = [each for each in clusters if each[0].isdisjoint(column.values)]
        values, members = met[0] if met else (set(), [])
        values.update(column.values, *(each[0] for each in met[1:]))
        members += [column, *(other for each in met[1:] for other in each[1])]
        clusters.append((values, members))
    found = [sorted(members, key=lambda column: column.index) for _, members in clusters]
    found = [each for each in found if len(each) > 1]
    if len(found) == 2 and all(a[0].index < b[-1].index for a, b in (found, found[::-1])):
        return [sorted(found[0] + found[1], key=lambda column: column.index)]  # They alternate.
    return [each for each in found if not repeats_in_rows(each)] or found


def _with_outliers(cluster: list[Column], columns: Sequence[Column]) -> list[AnswerColumns]:
    """A cluster with the columns beside it that look like choices, though they share no value."""
    members, start, end = set(cluster), cluster[0].index, cluster[-1].index
    reach = end
    sure: list[Column] = []
    doubtful: list[Column] = []
    for column in (each for each in columns if each not in members and each.filled):
        headings = [column.heading, cluster[0].heading, cluster[-1].heading]
        if not column.heading or are_alike(headings):
            inside = start < column.index < end
            (sure if inside or _continues(column, cluster) else doubtful).append(column)
        elif start - 1 <= column.index <= reach + 1 and _may_be_a_choice(column, cluster):
            doubtful.append(column)
            reach = max(reach, column.index)

    def reading(more: list[Column]) -> AnswerColumns:
        chosen = sorted(cluster + more, key=lambda column: column.index)
        return AnswerColumns(chosen, 1 + any(asks_to_choose(column.heading) for column in cluster))

    later = tuple(column for column in doubtful if column.index > start)
    return [reading([*sure, *more]) for more in dict.fromkeys([(), later, tuple(doubtful)])]


def _may_be_a_choice(column: Column, cluster: Sequence[Column]) -> bool:
    """Whether a neighbour could share no value by chance: all agree on it, or rows are few."""
    full = len(column.filled) == len(column.cells)
    if cluster[0].index < column.index < cluster[-1].index or (full and len(column.values) == 1):
        return True
    varied = len({*map(frozenset, rows_of(cluster))}) > 1
    possible = column.index > cluster[0].index or len(column.cells) < _FEW_ROWS
    return possible and (varied or not full) and _looks_like(column, cluster)


def _continues(column: Column, choices: Sequence[Column]) -> bool:
    """Whether values of its own are further items: of one series, agreed on, or rarely reached."""
    sample = choices[:50]
    if {*map(pattern_of, column.values)} <= {*map(pattern_of, values_of(sample))}:
        return True
    full = len(column.filled) == len(column.cells)
    sparse = len(column.cells) < 3 or sum(shares(sample)) < 0.6 * len(sample)
    return _looks_like(column, sample) and (sparse or not full or len(column.values) == 1)


def _looks_like(column: Column, choices: Sequence[Column]) -> bool:
    """Whether cells are written as the choices are: in length, first letter, digits and stops."""

    def style(cell: str) -> tuple[bool, ...]:
        return cell[0].isupper(), cell[0].isdigit(), cell[-1] in ".!?"

    items = [cell for each in choices[:50] for cell in each.filled[:200]]
    styles, longest = set(map(style, items)), max((cell.count(" ") for cell in items), default=0)
    return all(style(cell) in styles and cell.count(" ") <= longest + 1 for cell in column.filled)


def are_alike(headings: Sequence[str]) -> bool:
    """Whether headings are of one make, as "p, q, r" or "Wahl A, Wahl B" are."""
    if re.fullmatch(r"[QqFf]\d+", headings[0]):
        return False
    parts = (pattern_of, lambda text: text[:5], lambda text: text[-5:])
    return any(len({*map(part, headings)}) == 1 for part in parts)


def _last_resort(columns: Sequence[Column]) -> list[AnswerColumns]:
    """Where no values are shared: everyone agrees, or there is one choice each."""
    filled = [column for column in columns if column.filled] or list(columns)
    agreed = all(len(column.values) == 1 for column in filled)
    if len(filled) < 2 or agreed or are_alike([column.heading for column in filled]):
        return [AnswerColumns(filled, 0)] if filled else []
    return [AnswerColumns(each, 0) for each in (filled, *([column] for column in filled[:4]))]


# --------------------------------------------------------------------------------------------------
# Columns of items, with a number in each cell


_MARK = re.compile(r"\d|10")
_NUMBERS = ("number", "place")


def item_answers(free: Sequence[Column], names: set[str], told: bool) -> list[AnswerColumns]:
    """Every set of columns that could be a matrix, with a column for each item.

    Args:
        names: in one pool, the agents.
        told: whether the table is known to be a matrix, whatever its headings say.
    """
    found = _question_matrices(free)
    taken = {column for each in found for column in each.columns}
    rest = [column for column in free if column not in taken]
    partners = {column for column in rest if fold(column.heading) in names}
    if any(column.kind in _NUMBERS for column in partners):
        partners.update(column for column in rest if not column.heading and column.kind == "number")
        if len({fold(column.heading) for column in partners} & names) < len(names):
            partners.update(_number_columns(rest, told))  # One is misspelled, and will be reported.
        return [*found, _by_heading([column for column in rest if column in partners], 2)]
    plain = _number_columns(rest, told)
    stated = [column for column in plain if column.kind != "number"]
    if sum(column.kind == "place" for column in stated) > 1:
        found.append(_by_heading(stated, 2))
    elif plain:
        found += [_by_heading(each, int(are_ranks(each))) for each in _without_off_scale(plain)]
    return _one_for_each_list_of_items(found)


def answers_in(columns: Sequence[Column]) -> AnswerColumns:
    """The matrix of exactly these columns."""
    whole = [each for each in _question_matrices(columns) if len(each.columns) == len(columns)]
    return whole[0] if whole else _by_heading(list(columns), 2)


def _by_heading(columns: list[Column], strength: int) -> AnswerColumns:
    """Columns whose headings are the items, after any "question - " that they all start with."""
    labels = [column.heading for column in columns]
    question, dash, _ = labels[0].partition(" - ")
    if strength and dash and all(label.startswith(question + dash) for label in labels):
        return AnswerColumns(columns, strength, _without_common_parts(labels), question)
    return AnswerColumns(columns, strength, labels)


def _without_common_parts(labels: list[str]) -> list[str]:
    """Labels without the parts between dashes that all have at their start, or that ask for ranks.

    >>> _without_common_parts(["Picks - Maps - Ray - Rank", "Picks - Bees - Ray - Rank"])
    ['Maps - Ray', 'Bees - Ray']
    """
    parts = [label.split(" - ") for label in labels]
    for end in (0, -1):
        while min(map(len, parts)) > 1 == len({each[end] for each in parts}):
            if end and not asks_to_choose(parts[0][end]):
                break
            parts = [each[:-1] if end else each[1:] for each in parts]
    return [" - ".join(each) for each in parts]


def _question_matrices(free: Sequence[Column]) -> list[AnswerColumns]:
    """The matrices whose headings repeat one question, each with another item.

    A question may end at any mark. It ends where most headings agree, and as late as they do. But
    "Option pricing" and "Option trading" ask none, if they share their ranks with other columns.
    """
    headings = {column.heading for column in free}
    cuts = {column: _parts(column, headings) for column in free}
    uses = Counter(question for each in cuts.values() for question in each)
    groups: dict[str, dict[Column, str]] = defaultdict(dict)
    for column, labels in cuts.items():
        question = max(labels, key=lambda each: (uses[each], len(each)), default="")
        if question and (place_named(labels[question]) is None or column.kind == "place"):
            groups[question][column] = labels[question]
    found, numbers = [], _number_columns(free, told=False) if groups else []
    for question, group in (each for each in groups.items() if len(each[1]) > 1):
        marks = values_of(filter(_is_on_a_scale, group))
        kept = [column for column in group if not _is_free_text(column, marks)]
        stated = any(question_and_label(c.heading)[0] or " - " in c.heading for c in kept)
        others = [column for column in numbers if column not in group]
        apart = are_ranks(kept, strict=True) and not are_ranks(kept + others, strict=True)
        if len(kept) > 1 and marks and (stated or apart or not others):
            items = [group[column] for column in kept]
            items = items if kept[0].heading.endswith("]") else _without_common_parts(items)
            found.append(AnswerColumns(kept, 1 + _is_asked(question, kept), items, question))
    return found


def _is_free_text(column: Column, marks: set[str]) -> bool:
    """Whether a column beside a matrix is for words, as under "Other, please specify"."""
    if column.kind == "empty":
        return bool(re.search(r"\b(?:text|comments?|specify)\W*$", fold(column.heading)))
    return not _is_on_a_scale(column) and marks.isdisjoint(column.values)


def _is_on_a_scale(column: Column) -> bool:
    numbered = column.filled and all(map(scale_point, column.filled))
    return column.kind in _NUMBERS or bool(numbered)


def _parts(column: Column, headings: set[str]) -> dict[str, str]:
    """The item in a heading, by each question that it may hold.

    In "item - aspect" beside the item's own heading, the aspect is the question.
    """
    item, _, aspect = column.heading.partition(" - ")
    question, label = question_and_label(column.heading)
    if question or (aspect and item in headings):
        return {aspect: item} if aspect and item in headings else {question: label}
    if place_asked(column.heading) or column.kind == "text":
        return {}
    cuts = question_cuts(column.heading)
    return {question: label for question, label in cuts if re.search(r"[^\W\d]{2}", label)}


def _is_asked(question: str, columns: Sequence[Column]) -> bool:
    return asks_to_choose(question) or any(column.kind == "place" for column in columns)


def _number_columns(rest: Sequence[Column], told: bool) -> list[Column]:
    """The columns of numbers whose headings could be items, and the gaps among them."""
    possible = [column for column in rest if column.role not in METADATA_ROLES]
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
        typo = start - 1 <= column.index <= end + 1 and any(
            is_numeral(cell) or place_named(cell) for cell in column.filled[:200]
        )
        return column.kind in _NUMBERS or (typo and column.kind in ("text", "opinion"))

    return list(filter(belongs, possible))


def _asks_for_choice(column: Column) -> bool:
    asked = column.role == "choice" or place_asked(column.heading) is not None
    return asked and column.kind != "place" and not column.may_be_an_option


def _without_off_scale(columns: list[Column]) -> list[list[Column]]:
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


def _one_for_each_list_of_items(found: list[AnswerColumns]) -> list[AnswerColumns]:
    """Drop the matrices of only 0 and 1 that stand beside another on the same items."""

    def is_marks(matrix: AnswerColumns) -> bool:
        return all({*column.values} <= {"0", "1"} for column in matrix.columns)

    scales = [matrix.labels for matrix in found if not is_marks(matrix)]
    return [matrix for matrix in found if not is_marks(matrix) or matrix.labels not in scales]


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
