"""Names, numbers and colours as they are shown, and how wide text comes out.

Names come from users' files, so they may be very long, hold control characters, or run from right
to left. No font is at hand when a figure is drawn, so widths are estimates, in ems of Helvetica.

Numbers and lists have two spellings. A terminal gets ASCII (`exact_number`, `ranking_line`), and a
page or a figure gets what fits its room (`number`, `ranking_text`).
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from os.path import commonprefix
from typing import Any

from mechaudit.model.domains import list_text
from mechaudit.model.market import Market, Outcome
from mechaudit.model.phrases import Wording, some

# How many entries of a list a terminal shows.
MOST_SHOWN = 20
# The most columns of a terminal that a name takes, and how many of them show its end.
LONGEST_NAME, _TAIL = 32, 11
INK, MUTED, FAINT, RULE, PAPER = "#1c2430", "#566070", "#a9b1bd", "#d9dee5", "#ffffff"
# Told apart with any common colour blindness, and dark enough for text on white.
BLUE, ORANGE, GREEN = "#0b62a4", "#c2460a", "#0a7a5a"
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


def columns(text: str) -> int:
    """How wide `text` is on a terminal, where a character takes none, one or two columns."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def terminal_names(names: Iterable[str]) -> dict[str, str]:
    """A short form of each name that is too long: its start and its end.

    Those that would look alike end with the first word in which they differ. If that does not
    tell them apart either, they are numbered.

    >>> names = (f"The Royal Academy of {x} Sciences and Arts" for x in ("Natural", "Social"))
    >>> list(terminal_names(names).values())
    ['The Royal Acad...Natural Sci...', 'The Royal Acad...Social Scie...']
    """
    distinct, alike = dict.fromkeys(names), defaultdict(list)
    for name in distinct:
        if columns(name) > LONGEST_NAME:
            alike[_cut(name, LONGEST_NAME)].append(name)
    cut = {}
    for short, group in alike.items():
        start = len(commonprefix(group).rpartition(" ")[0]) + 1  # noqa: RUF071 (these are no paths)
        for name in group:
            differing = _cut(name[: start + _TAIL], LONGEST_NAME - 3) + "..."
            cut[name] = differing if group[1:] and _TAIL < start < len(name) - _TAIL else short
    counts = Counter(" ".join(each.split()) for each in (*distinct, *cut.values()))
    number = 0
    for name, short in cut.items():
        while counts[" ".join(cut[name].split())] > (cut[name] == short):
            number += 1
            cut[name] = f"{_cut(name, LONGEST_NAME - 2 - len(str(number)))} #{number}"
    return cut


def _cut(name: str, width: int) -> str:
    name, room = visible(name), width - _TAIL - 4
    head, end = name[:room], name[-_TAIL:]
    while columns(head) > room:
        head = head[:-1]
    while columns(end) > _TAIL:
        end = end[1:]
    return f"{head}...{end}"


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


def fit_lines(words: Sequence[str], width: float, size: float) -> list[str]:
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


def exact_number(value: Fraction) -> str:
    """Exact, unless that takes more digits than anyone reads."""
    return str(value) if value.denominator < 10**12 else f"{float(value):.6g}"


def ranking_line(names: Sequence[str], options: Sequence[int]) -> str:
    return list_text(options, names, some, MOST_SHOWN) or "(an empty list)"


def ranking_text(
    ranking: Sequence[int], names: Sequence[str], most: int, above: str = " > "
) -> str:
    def cut(words: Sequence[str], between: str, most: int) -> str:
        return listing(words, most, between)

    return list_text(ranking, names, cut, most, above) or "(an empty list)"


def series(words: Sequence[str], conjunction: str) -> str:
    """Words as a sentence lists them.

    >>> series("abc", "or"), series("a", "and")
    ('a, b or c', 'a')
    """
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def parameter_words(params: Mapping[str, Any]) -> list[str]:
    return [f"{name}={value}" for name, value in params.items()]


_WORDING = Wording(lambda words, between, most: listing(words, most, between), " – ", compact=True)


def outcome_text(outcome: Outcome, market: Market, names: Sequence[str], most: int) -> str:
    return market.kind.describe(outcome, names, most, _WORDING)
