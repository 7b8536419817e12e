"""Which columns could hold choices. They share their values, and a remark does not."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from mechaudit.inputs.tables.cells import pattern_of
from mechaudit.inputs.tables.choice_cells import separator_in
from mechaudit.inputs.tables.columns import (
    Answers,
    Column,
    repeats_in_rows,
    rows_of,
    shares,
    values_of,
)
from mechaudit.inputs.tables.headings import (
    ASIDE,
    asks_to_choose,
    is_end_choice,
    place_asked,
    words_of,
)

_FEW_ROWS = 20


def choice_answers(free: Sequence[Column], names: set[str], numbers: bool) -> list[Answers]:
    """Every set of columns that could be the choices.

    Args:
        names: in one pool, the agents.
        numbers: whether the choices may be numbers even where no heading says so.
    """
    kinds = ("text", "empty", "number") if numbers else ("text", "empty")
    asked = [column for column in free if column.says == "choice"]
    sure = {column for column in asked if len(asked) == 1 or not column.may_be_an_option}
    plain = [
        column
        for column in free
        if (column.kind in kinds or column in sure)
        and column.kind not in ("place", "verdict")
        and (column.says not in ASIDE or (column.says, column.kind) == ("id", "text"))
    ]
    groups = _numbered([c for c in free if numbers or not c.may_be_an_option], plain)
    if groups := groups or _spanned(free):
        return [each for group in groups for each in _with_neighbours(group, plain)]
    lists = [column for column in plain if _holds_lists(column, names)]
    found = [Answers([column], 1 + asks_to_choose(column.heading)) for column in lists]
    single = [column for column in plain if column not in lists]
    for cluster in _clusters(single, names):
        found += _with_outliers(cluster, single)
    return found or _last_resort(plain or [column for column in free if column.says == "id"])


def _holds_lists(column: Column, names: set[str]) -> bool:
    return bool(separator_in(column.filled, names, asked=asks_to_choose(column.heading)))


def _spanned(free: Sequence[Column]) -> list[list[Column]]:
    """A last heading such as "preferences", with the columns after it that go on in its kind."""
    head = next((column for column in reversed(free) if column.heading), None)
    if head is None or head.says != "choice":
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
        if column.says != "remark" and column.kind not in ("place", "verdict")
        if (place := place_asked(column.heading)) is not None
    }
    if not places:
        return _series(plain)
    groups = [list(places)] if len(set(places.values())) == len(places) else _questions(places)
    sharing = [group for group in groups if any(shares(group)) and not repeats_in_rows(group)]
    return [sorted(group, key=places.__getitem__) for group in sharing or groups]


def _questions(places: dict[Column, int]) -> list[list[Column]]:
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


def _with_neighbours(group: list[Column], plain: Sequence[Column]) -> list[Answers]:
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
            doubtful += [column] * (column.index == end + 1 or column.says == "choice")

    def reading(more: list[Column]) -> Answers:
        more = sorted(more, key=lambda column: column.index)
        before = [column for column in more if column.index < start]
        return Answers([*before, *group, *more[len(before) :]], 2)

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


def _with_outliers(cluster: list[Column], columns: Sequence[Column]) -> list[Answers]:
    """A cluster with the columns beside it that look like choices, though they share no value."""
    members, start, end = set(cluster), cluster[0].index, cluster[-1].index
    reach = end
    sure: list[Column] = []
    doubtful: list[Column] = []
    for column in (each for each in columns if each not in members and each.filled):
        if not column.heading or are_alike(
            [column.heading, cluster[0].heading, cluster[-1].heading]
        ):
            inside = start < column.index < end
            (sure if inside or _continues(column, cluster) else doubtful).append(column)
        elif start - 1 <= column.index <= reach + 1 and _may_be_a_choice(column, cluster):
            doubtful.append(column)
            reach = max(reach, column.index)

    def reading(more: list[Column]) -> Answers:
        chosen = sorted(cluster + more, key=lambda column: column.index)
        return Answers(chosen, 1 + any(asks_to_choose(column.heading) for column in cluster))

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


def _last_resort(columns: Sequence[Column]) -> list[Answers]:
    """Where no values are shared: everyone agrees, or there is one choice each."""
    filled = [column for column in columns if column.filled] or list(columns)
    agreed = all(len(column.values) == 1 for column in filled)
    if len(filled) < 2 or agreed or are_alike([column.heading for column in filled]):
        return [Answers(filled, 0)] if filled else []
    return [Answers(each, 0) for each in (filled, *([column] for column in filled[:4]))]
