"""What a single cell looks like."""

import re

from mechaudit.inputs.roster import fold
from mechaudit.inputs.tables.numerals import is_blank, is_numeral

_DATE = r"\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}"
_TIME = re.compile(rf"{_DATE}(?:[ T,].*)?|\d\d?:\d\d(?::.*| ?[AP]M)?|.*\d{{4}},? \d\d?:\d\d.*")
_ADDRESS = re.compile(r"[^@\s]+@[^@\s]+\.\w+")
_NO_ANSWER = re.compile(
    r"nan|NaN|NAN|<NA>|-1|-99+|\?|(?i:n\.a\.|k\.a\.|\(?(?:blank|empty|none)\)?|not ranked|"
    r"unranked|no (?:\w+ )?(?:answer|preference|choice)|keine angabe)"
)
_VERDICT = re.compile(
    r"(?:very |strongly |somewhat |not )?(?:yes|no|maybe|true|false|ja|nein|oui|non|sí|si|high|"
    r"medium|low|agree|disagree|neutral|interested|good|bad|ok|love|like|dislike|hate)(?: it)?"
)


def is_time(cell: str) -> bool:
    return _TIME.fullmatch(cell[:80]) is not None


def is_address(cell: str) -> bool:
    return _ADDRESS.fullmatch(cell[:200]) is not None


def is_datum(cell: str) -> bool:
    """Whether a cell holds a number, a time or an e-mail address, as headings seldom do."""
    return is_numeral(cell) or is_time(cell) or is_address(cell)


def is_unanswered(cell: str) -> bool:
    """Whether a cell is blank, or holds what tools write in place of a missing choice."""
    return is_blank(cell) or _NO_ANSWER.fullmatch(cell) is not None


def is_verdict(cell: str) -> bool:
    """Whether a cell is an answer such as "yes" or "very interested", which names no item."""
    return _VERDICT.fullmatch(fold(cell)) is not None


def scale_point(cell: str) -> str | None:
    """The number in "5", "5 - love it" or "1 (best)"."""
    found = re.fullmatch(r"(\d\d?)(?: ?[-–(=:] ?\D.*)?", cell)
    return found and found[1]


def pattern_of(text: str) -> str:
    """What codes of one series have in common. A word has only itself.

    >>> [pattern_of(text) for text in ("p12", "B7", "x", "Maps", "Lab 3")]
    ['a0', 'a0', 'a', 'maps', 'lab 0']
    """
    return re.sub(r"(?<![^\W\d])[^\W\d](?![^\W\d])", "a", re.sub(r"\d+", "0", fold(text)))
