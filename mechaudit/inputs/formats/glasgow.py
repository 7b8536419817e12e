"""The text of the Glasgow matching tools, for hospitals and residents or for stable marriage.

The first line counts the two sides. Then each left agent has a line with its number and its list,
and each right agent one with its number, its capacity (not in a marriage) and its list. Round
brackets enclose a tie.
"""

import re
from typing import Any

from mechaudit.inputs.draft import Draft, Side
from mechaudit.inputs.roster import shown
from mechaudit.model.errors import InputError

_COUNTS = re.compile(r"\s*(\d{1,9}(?:[ \t]+\d{1,9}){1,2})[ \t]*\n")
_LINE = re.compile(r"\d++:?+(?:\s*+(?:\d++:?+|\([\d\s]++\)))*+")
_ENTRY = re.compile(r"\(([^)]*)\)|(\d+)")


def looks_like_glasgow(text: str) -> bool:
    """Whether counts come first, then lines numbered 1 to the first count, then another side."""
    head = _COUNTS.match(text)
    if not head or re.search(r"[^\d\s():]", text[:4000]):
        return False
    counts, lines = list(map(int, head[1].split())), _lines(text)[1:]
    n, firsts = counts[0], [re.split(r"\D", line, maxsplit=1)[0] for _, line in lines]
    if not 0 < n < len(lines) or all(len(line.split()) == len(counts) for _, line in lines):
        return False
    whole = len(lines) == sum(counts)
    numbered = set(firsts[:n]) == set(map(str, range(1, n + 1)))
    return numbered and (whole or (n > 2 and firsts[n] == "1"))


def glasgow_draft(text: str) -> Draft:
    """Both sides with their lists, and the capacities if the right side's lines hold them."""
    (_, head), *lines = _lines(text)
    n, m, *lecturers = map(int, head.split())
    if lecturers:
        raise InputError(
            "line 1 counts students, projects and lecturers, and a lecturer's capacity over "
            "several projects cannot be modelled; give each project its own capacity, in JSON"
        )
    if len(lines) != n + m:
        raise InputError(
            f"line 1 counts {n} and {m} agents (Glasgow text), but {len(lines)} lines follow"
        )
    left, right = _side(lines[:n]), _side(lines[n:])
    draft = Draft(left, right, layout="Glasgow text")
    if _has_capacities(left, right):
        lists = right.lists or ()
        draft.capacities = [int(listed[0]) for listed in lists]
        right.lists = [listed[1:] for listed in lists]
    return draft


def _lines(text: str) -> list[tuple[int, str]]:
    return [(i, line.strip()) for i, line in enumerate(text.split("\n"), 1) if line.strip()]


def _side(lines: list[tuple[int, str]]) -> Side:
    rows = []
    for number, line in lines:
        if not _LINE.fullmatch(line) or len(max(line.split(), key=len)) > 30:
            raise InputError(f"line {number}: {shown(line)} is not a line such as 1 2 (3 4)")
        if line.count(":") > 2:
            raise InputError(f"line {number} has a lower quota, which cannot be modelled")
        rows.append([one or tie.split() for tie, one in _ENTRY.findall(line)])
    places = [f"line {number}" for number, _ in lines]
    return Side([row[0] for row in rows], [row[1:] for row in rows], places)


def _flat(listed: list[Any]) -> list[str]:
    return [name for entry in listed for name in (entry if isinstance(entry, list) else [entry])]


def _has_capacities(left: Side, right: Side) -> bool:
    """Whether a right agent's line starts with its capacity.

    If both readings give proper lists, one must pair up exactly with the left side's lists.
    """
    lists, known = right.lists or (), set(left.names)
    if not all(listed and isinstance(listed[0], str) for listed in lists):
        return False
    whole = list(map(_flat, lists))
    if not all(len(known.intersection(listed)) == len(listed) for listed in whole):
        return True
    choices = zip(left.names, map(_flat, left.lists or ()), strict=True)
    wanted = {(a, b) for a, listed in choices for b in listed}
    for start in (0, 1):
        pairs = zip(right.names, whole, strict=True)
        if wanted == {(a, b) for b, listed in pairs for a in listed[start:]}:
            return bool(start)
    raise InputError(
        f"{right.at(0)}the {whole[0][0]} could be a capacity or a first choice; write the "
        'instance as JSON, with "left", "right" and "capacities"'
    )
