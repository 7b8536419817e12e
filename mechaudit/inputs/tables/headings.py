"""What the headings of columns mean, and where a table starts."""

import re
from collections.abc import Sequence
from functools import lru_cache

from mechaudit.inputs.options import Options, pick
from mechaudit.inputs.roster import fold
from mechaudit.inputs.tables.numerals import is_blank, is_numeral
from mechaudit.inputs.tables.table import Row, Table
from mechaudit.model.phrases import counted

_CHOICE = (
    "choices?|preferences?|prefs?|rankings?|picks?|options?|wish(?:es)?|bids?|favou?rites?|"
    "wahl|wunsch|choix|voeu|vœu|opción|opcion|scelta|keuze"
)
_WORDS = "first|second|third|fourth|fifth|sixth|seventh|eighth|ninth|tenth"
_PLACES = {word: place for place, word in enumerate(_WORDS.split("|"), 1)}
_ORDINAL = rf"\d+(?:st|nd|rd|th)|{_WORDS}|best|top|worst|last"
# The first pattern that matches a whole heading gives its role.
_ROLES = {
    "name": "(?:(?:full|first|your|agent|student|user) ?)?(?:name|nom|nombre|nome|naam)s?",
    "id": (
        "#|no|nr|ids?|code|label|who|(?:agent|student|person|member|resident|applicant|voter|"
        "participant|player|worker|doctor|man|woman|node|city|point|project|school|hospital|"
        "item|house|course|room|firm)s?(?: ?(?:id|no|number|code|name))?"
    ),
    "choice": (
        rf"(?:.* )?(?:{_CHOICE})(?: ?#? ?\d+)?|(?:{_ORDINAL})(?: (?:{_CHOICE}|rank))?|"
        rf"(?:rank|priority) ?#?\d+|#\d+|\d+ ?(?:{_CHOICE})"
    ),
    "capacity": "capacit(?:y|ies|é)|cap|seats?|quota|places|slots|spots|size|kapazität|plätze",
    "side": "side",
    "total": "(?:grand )?totals?|sum|mean|average",
    "x": "x(?: coord(?:inate)?)?",
    "y": "y(?: coord(?:inate)?)?",
    "z": "z(?: coord(?:inate)?)?",
    "latitude": "lat|latitude",
    "longitude": "lon|long|lng|longitude",
    "source": "source|from|u|i|left|(?:agent|node|name|person) ?[1a]",
    "target": "target|to|v|j|right|(?:agent|node|name|person) ?[2b]",
    "weight": "weights?|w|value|utility|distance|dist|similarity|affinity",
    "score": "score|rating",
    "rank": "rank|position|priority",
    "other": (
        "time ?stamp|(?:start |completion )?(?:time|date)|e ?mail(?: address)?|notes?|comments?|"
        "remarks?|age|gender|year|grade|gpa|group|class|phone|supervisor|index|unnamed: ?\\d+"
    ),
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_TITLE_ROWS = 20


@lru_cache(maxsize=4096)
def role(heading: str) -> str | None:
    """What a column with this heading holds, if the heading is a usual one.

    >>> [role(text) for text in ("Student ID", "2nd choice", "pref_3", "rank", "Ann")]
    ['id', 'choice', 'choice', 'rank', None]
    """
    text = " ".join(re.sub(r"[-_.]|\(.*\)|[:*?]$", " ", fold(heading[:200])).split())
    return next((name for name, pattern in _PATTERNS.items() if pattern.fullmatch(text)), None)


def column_of(headings: Sequence[str], *roles: str) -> int | None:
    """The first column with the first of these roles that any has."""
    found = [role(heading) for heading in headings]
    return next((found.index(each) for each in roles if each in found), None)


def name_column(headings: Sequence[str], options: Options) -> int:
    """The column that names the agents: as told, as its heading shows, or else the first."""
    if options.name_column is not None:
        return pick(options.name_column, headings, "column")
    if column_of(headings, "choice") is None and role(headings[0]) is None and headings[0]:
        return 0
    column = column_of(headings, "name", "id")
    after_timestamp = list(map(role, headings[:2])) == ["other", None]
    return int(after_timestamp) if column is None else column


def in_order_of_choice(headings: Sequence[str], columns: list[int]) -> list[int]:
    """The columns by the numbers in their headings, if each has its own, and else as they stand.

    >>> in_order_of_choice(["name", "choice 1", "choice 10", "second choice"], [1, 2, 3])
    [1, 3, 2]
    """
    places = {}
    for column in columns:
        words = re.findall(r"\d{1,9}|[a-z]+", headings[column].lower())
        numbers = [int(w) if w.isdecimal() else _PLACES[w] for w in words if _is_place(w)]
        if len(numbers) == 1:
            places[numbers[0]] = column
    return [places[place] for place in sorted(places)] if len(places) == len(columns) else columns


def _is_place(word: str) -> bool:
    return word.isdecimal() or word in _PLACES


def is_plain_header(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row's words show that it is a header. A word that recurs below is a name."""
    cells = row.cells[:50]
    if len(cells) < 2:
        return False
    if not cells[0] and all(each.cell(0) for each in below[:5]):
        return True
    used = {fold(cell) for each in below[:20] if each.text != row.text for cell in each.cells[:50]}
    roles = [role(cell) for cell in cells if fold(cell) not in used]
    if role(cells[0]) in ("name", "id", "source") and fold(cells[0]) not in used:
        return len(cells[0]) > 1 or "target" in roles
    return "choice" in roles or sum(r not in (None, "x", "y", "z") for r in roles) > 1


def trim(table: Table, options: Options, two_sides: bool) -> None:
    """Remove a title, repeats of the header, a row of totals, and the columns to ignore."""
    start = _start(table.rows, two_sides)
    if start:
        table.notes.append(f"skipped {counted(start, 'title row')}")
    top, *rest = table.rows[start:]
    if is_plain_header(top, rest):
        rest = [row for row in rest if row.text != top.text]
    if rest and _is_total(rest[-1], [top, *rest[:-1]]):
        table.notes.append(f"skipped the row {rest.pop().cell(0)!r}")
    table.rows = [top, *rest]
    wanted = options.ignore_columns
    if wanted:
        headings = top.cells + [""] * (max(row.width for row in table.rows) - top.width)
        listed = wanted.split(",") if isinstance(wanted, str) else wanted
        columns = {pick(each, headings, "column") for each in listed}
        table.rows = [row.without(columns) for row in table.rows]


def _is_total(row: Row, above: Sequence[Row]) -> bool:
    """Whether a last row sums up the others, and is no agent that they name."""
    label, *values = row.cells
    if role(label) != "total" or not all(is_numeral(x) or is_blank(x) for x in values):
        return False
    return not any(label in each.cells[:-1] for each in above[:20])


def _start(rows: Sequence[Row], two_sides: bool) -> int:
    """How many rows precede the table."""
    head = rows[: _TITLE_ROWS + 20]
    filled = [sum(map(bool, row.cells)) for row in head]
    headers = [
        i
        for i, row in enumerate(head[: min(_TITLE_ROWS, len(rows) - 1)])
        if is_plain_header(row, head[i + 1 :]) and all(count <= 2 for count in filled[:i])
    ]
    if headers:
        return max(headers, key=lambda i: (min(filled[i], 3), -i))
    used = {fold(cell) for row in head for cell in row.cells[1:]}
    for i, row in enumerate(head[: len(rows) - 1]):
        text = row.text.strip("\0")
        # On two sides, a lone word may be an agent with an empty list.
        lone = filled[i] == 1 and not is_numeral(text) and fold(text) not in used
        if not lone or (two_sides and " " not in text):
            return i
    return 0
