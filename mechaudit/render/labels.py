"""Names and numbers as they are shown, and how wide they come out."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

# What XML forbids, what breaks a line, and what reorders the text after it.
_UNSEEN = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066\u2067\ud800-\udfff\ufffe\uffff]")
_ISOLATE, _END_ISOLATE = "\u2068", "\u2069"
_EMS = {
    **dict.fromkeys("ijl'|", 0.24),
    **dict.fromkeys(" ftI.,:;!/\\[]·", 0.29),
    **dict.fromkeys('r()-{}"', 0.35),
    **dict.fromkeys("cksvxyzJ", 0.51),
    **dict.fromkeys("mwM%", 0.84),
    **dict.fromkeys("W@…", 1.0),
}
BOLD = 1.08


def visible(text: str) -> str:
    r"""`text` with control characters spelled out.

    >>> print(visible("a\x00b\n"))
    a\x00b\n
    """
    return _UNSEEN.sub(_spelled, text)


def _spelled(match: re.Match[str]) -> str:
    return ascii(match[0])[1:-1]


def shown_name(name: str) -> str:
    """A name with nothing in it that could act on its surroundings."""
    return re.sub(f"[{_ISOLATE}{_END_ISOLATE}]", _spelled, visible(name))


def isolated(name: str) -> str:
    """A right-to-left name is fenced in, or two of them would swap sides in `a > b`."""
    if name.isascii() or not any(unicodedata.bidirectional(c) in ("R", "AL") for c in name):
        return name
    return f"{_ISOLATE}{name}{_END_ISOLATE}"


def text_width(text: str, size: float) -> float:
    """Roughly how wide `text` is in Helvetica or its stand-ins."""
    return size * sum(map(_em, text))


def _em(char: str) -> float:
    if char.isascii() or char in _EMS:
        return _EMS.get(char, 0.7 if char.isupper() else 0.57)
    if unicodedata.category(char) in ("Mn", "Me", "Cf"):
        return 0
    if unicodedata.east_asian_width(char) in "WF":
        return 1.25 if unicodedata.category(char) == "So" else 1.02
    return 0.76 if char.isupper() else 0.62


def clip(text: str, width: float, size: float) -> str:
    """`text`, without its middle if it is too wide: names often differ only at the end.

    >>> clip("Department of Mathematics, room 12", 130, 14)
    'Department…om 12'
    """
    if text_width(text, size) <= width:
        return text
    room = width - size
    head = _fitting(text, 0.6 * room + size / 2, size)
    tail = _fitting(text[::-1], room - text_width(head, size), size)[::-1]
    return f"{head.rstrip()}…{tail.lstrip()}"


def _fitting(text: str, width: float, size: float) -> str:
    for count, char in enumerate(text):
        width -= size * _em(char)
        if width < 0:
            return text[:count]
    return text


def short_labels(names: Sequence[str], width: float, size: float) -> list[str]:
    """Clipped names. Those that would look the same get their agent's index."""
    clipped = [clip(name, width, size) for name in names]
    counts = Counter(clipped)
    return [
        each if counts[each] == 1 else f"{clip(name, width - 2.5 * size, size)} #{index}"
        for index, (name, each) in enumerate(zip(names, clipped, strict=True))
    ]


def wrap(words: Sequence[str], width: float, size: float) -> list[str]:
    """`words` set in lines of at most `width`."""
    lines: list[str] = []
    for word in words:
        if lines and text_width(f"{lines[-1]} {word}", size) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(clip(word, width, size))
    return lines


def number(value: Fraction | int, longest: int = 7) -> str:
    """Exact if that is short; otherwise rounded, and marked so.

    >>> number(Fraction(3, 7)), number(Fraction("1.7638")), number(Fraction(10**9, 3**17))
    ('3/7', '1.7638', '≈7.744')
    """
    decimal = Decimal(value.numerator) / value.denominator
    if max(abs(value.numerator), value.denominator) < 10**longest:
        exact = [str(value)] + [f"{decimal:f}"] * (decimal == value)
        fitting = [each for each in exact if len(each) <= longest]
        if fitting:
            return fitting[0]
    return f"≈{decimal:.{max(4, longest - 3)}g}"


def ordinal(place: int) -> str:
    """A place in a list, in a form that is not taken for the name of an agent.

    >>> [ordinal(place) for place in (1, 12, 23)]
    ['1st', '12th', '23rd']
    """
    ending = "th" if place % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(place % 10)
    return f"{place}{ending or 'th'}"


def listing(words: Sequence[str], most: int, separator: str = ", ") -> str:
    """At most `most` words, and how many were left out.

    >>> listing("abcde", 3)
    'a, b, c, … 2 more'
    """
    rest = [f"… {len(words) - most:,} more"] if len(words) > most else []
    return separator.join([*words[:most], *rest])
