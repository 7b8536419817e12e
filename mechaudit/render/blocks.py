"""Output blocks, which say what to show but not in which medium; and their writer for terminals.

>>> print(as_text([
...     [Headline([Badge("proved"), ": no lie pays."]), Facts({"scope": "n=3", "stopped": None})],
...     TableBlock(["agent", "gets"], [["Ann", "North"]]),
... ]))
proved: no lie pays.
  scope     n=3
<BLANKLINE>
  agent   gets
  Ann     North

On a terminal an empty line parts the outermost blocks, while those in an inner list stay together.
A bare string is a line that is already laid out, and None is left out. Blocks hold plain text: each
writer does its own escaping. They may hold iterators, so write a block only once.

On a terminal, long names are cut (`shortening`) before any text is wrapped or aligned.

The other writers are `page.as_html` and `latex.as_latex`.
"""

import contextlib
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal, TypeAlias

from mechaudit.render.labels import columns, terminal_names, visible

WIDTH = 88
NO_BREAK = "\N{NO-BREAK SPACE}"
# The sign and the meaning of each look that a badge can have.
VERDICTS = {
    "proved": ("✓", "the whole scope was covered, and the property holds"),
    "proved-if-symmetric": ("≅", "the property holds if the rule is symmetric as declared"),
    "manipulable": ("✗", "a lie pays"),
    "violated": ("≠", "the outcome fails the property on some profile"),
    "not-found": ("?", "a sampled search found nothing; no proof"),
    "incomplete": ("…", "the search ended early; no proof"),
    "error": ("!", "the job failed"),
}


# Each method that `dataclass` writes costs start-up time, and nothing compares blocks.
@dataclass(eq=False, repr=False)
class Badge:
    """A verdict as a sign and a word. `look` is in `VERDICTS`; `text` stands in for that word."""

    look: str
    text: str | None = None
    link: str | None = None
    tip: str | None = None


@dataclass(eq=False, repr=False)
class Link:
    """Text that leads to an `anchor` on the same page."""

    anchor: str
    text: str
    tip: str | None = None


@dataclass(eq=False, repr=False)
class Styled:
    """Words that a page sets apart. "line", "warning" and "control" start a line of their own."""

    style: Literal["bold", "small", "code", "entry", "alarm", "line", "warning", "control"]
    text: "Inline"
    tip: str | None = None


# Running text.
Inline: TypeAlias = "str | Badge | Link | Styled | Iterable[Inline] | None"


@dataclass(eq=False, repr=False)
class Headline:
    """The finding, in a sentence or two."""

    text: Inline


@dataclass(eq=False, repr=False)
class Note:
    """A paragraph. On a page an "aside" is faint, an "alarm" is loud, and a "key" has badges."""

    text: Inline
    look: Literal["aside", "alarm", "key"] | None = None


@dataclass(eq=False, repr=False)
class Lines:
    """Blocks one below the other. As the value of a fact, its lines of text."""

    blocks: "Iterable[Block]"


Fact: TypeAlias = "tuple[str, Inline | Lines]"


@dataclass(eq=False, repr=False)
class Facts:
    """Terms and their values. A term without a value is left out."""

    entries: "Mapping[str, Inline | Lines] | Iterable[Fact]"

    def __iter__(self) -> Iterator[Fact]:
        pairs = self.entries.items() if isinstance(self.entries, Mapping) else self.entries
        return ((term, value) for term, value in pairs if value)


@dataclass(eq=False, repr=False)
class TableBlock:
    """Rows of cells under their headings.

    Attributes:
        look: its classes in style.css. A "stacked" table turns into cards in a narrow window.
        labelled: whether the first cell of a row is the row's heading.
        anchors: one for each row, if links lead to them.
    """

    headings: Sequence[str]
    rows: Iterable[Sequence[Inline]]
    look: str | None = None
    labelled: bool = False
    anchors: Iterable[str] = ()


@dataclass(eq=False, repr=False)
class Items:
    """A list whose order means nothing."""

    texts: Iterable[str]


@dataclass(eq=False, repr=False)
class Steps:
    """The steps of a proof: for each, how many suppositions it rests on, and its text."""

    steps: Iterable[tuple[int, str]]


@dataclass(eq=False, repr=False)
class Figure:
    """A picture, which only a page shows.

    It names the function that draws it, so that whoever lists it need not load that code.
    """

    module: str
    function: str
    arguments: tuple[object, ...]


@dataclass(eq=False, repr=False)
class GridEntry:
    """One audit's verdict.

    Attributes:
        conditions: lines of text with all that sets its scope apart, other than n. Different
            ones never share a row.
        n: None for a job that failed before its size was known.
        anchor: where on the page it is told in full, if anywhere.
    """

    mechanism: str
    conditions: tuple[str, ...]
    n: int | None
    verdict: str
    scope: str
    anchor: str | None


@dataclass(eq=False, repr=False)
class Folded:
    """Detail that a page shows on a click."""

    summary: str
    content: "Block"


@dataclass(eq=False, repr=False)
class Article:
    """One of many results on a page, with an `anchor` for links to it."""

    anchor: str
    title: Inline
    blocks: "Sequence[Block]"


@dataclass(eq=False, repr=False)
class Sections:
    """Blocks under titles. An empty section is left out."""

    parts: "Mapping[str, Block]"


Block: TypeAlias = (
    "Inline | Headline | Note | Lines | Facts | TableBlock | Items | Steps | Figure | Folded"
    " | Article | Sections | Iterable[Block]"
)


def aside(text: Inline) -> Note:
    return Note(text, "aside")


def left_in_file(count: int) -> Note | None:
    """Says that a page omits `count` entries, if it omits any."""
    return aside(f"The saved file has {count:,} more.") if count > 0 else None


def verdict_key(verdicts: Iterable[str]) -> Note:
    """What those verdicts mean."""
    present = set(verdicts)
    meanings = [(each, meaning) for each, (_, meaning) in VERDICTS.items() if each in present]
    return Note([Styled("entry", [Badge(each), " ", meaning]) for each, meaning in meanings], "key")


def as_text(blocks: Iterable[Block]) -> str:
    """The blocks for a terminal, with no line break at the end."""
    return "\n\n".join(filter(None, map(_text, blocks)))


def _text(block: Block) -> str:
    match block:
        case None | Figure():
            return ""
        case str() | Badge() | Link() | Styled():
            return shortened(plain(block))
        case Headline(text) | Note(text):
            return wrap(plain(text))
        case Facts():
            facts = list(block)
            width = max([10, *(len(term) + 2 for term, _ in facts if len(term) > 9)])
            return _text(_field(term, value, width) for term, value in facts)
        case TableBlock(headings, rows):
            return _text(aligned([headings, *(list(map(plain, row)) for row in rows)], gap=3))
        case Items(texts):
            return _text(wrap(text, "  ", "    ") for text in texts)
        case Steps(steps):
            return _text(_step(*step) for step in steps)
        case Sections(parts):
            bodies = {title: _text(body) for title, body in parts.items()}
            return as_text([title, body] for title, body in bodies.items() if body)
        case Lines(content) | Folded(_, content):
            return _text(content)
        case Article(_, title, blocks):
            return _text([plain(title), blocks])
    return "\n".join(filter(None, map(_text, block)))


def plain(text: Inline) -> str:
    """Running text without its styles."""
    match text:
        case None | str():
            return text or ""
        case Badge(look, word):
            return word or look
        case Link() | Styled():
            return plain(text.text)
    return "".join(map(plain, text))


def _field(term: str, value: "Inline | Lines", width: int) -> Iterator[str]:
    """The term stands before the first line only. Of several lines, one that runs on is set in."""
    later = " " * (width + 2 + 2 * isinstance(value, Lines))
    for line in map(_text, value.blocks) if isinstance(value, Lines) else [plain(value)]:
        yield wrap(line, f"  {term:<{width}}", later)
        term = ""


def _step(depth: int, text: str) -> str:
    gap = "  " * (depth + 1)
    return wrap(text, f"{gap}- ", f"{gap}  ").replace(NO_BREAK, " ")


def aligned(rows: Sequence[Sequence[str]], gap: int = 2, indent: str = "  ") -> list[str]:
    """The lines of a table, with each column as wide as its longest cell."""
    cells = [[visible(shortened(cell)) for cell in row] for row in rows]
    widths = [max(map(columns, column)) for column in zip(*cells, strict=True)]
    return [(indent + (" " * gap).join(map(padded, row, widths))).rstrip() for row in cells]


def padded(text: str, width: int) -> str:
    return text + " " * (width - columns(text))


def wrap(text: str, first: str = "", later: str = "", width: int = WIDTH) -> str:
    """Lines end only at spaces, so that a name or a flag can be copied whole."""
    return textwrap.fill(
        shortened(text),
        width,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )


# Names also stand inside stored sentences, so they are cut here and not where blocks are made.
_SHORTEN: ContextVar[Callable[[str], str]] = ContextVar("shorten", default=str)


def shortened(text: str) -> str:
    return _SHORTEN.get()(text)


@contextlib.contextmanager
def shortening(names: Iterable[str]) -> Iterator[set[str]]:
    """While it lasts, text has the long ones among `names` cut. Gives those that were."""
    short = terminal_names(names)
    used: set[str] = set()
    # A name is looked up by its start, since a district has too many for one pattern.
    size = min(map(len, short), default=0)
    lengths: dict[str, set[int]] = {}
    for name in short:
        lengths.setdefault(name[:size], set()).add(len(name))

    def shorten(text: str) -> str:
        parts, done = [], 0
        for start in (each.start() for each in re.finditer(r"(?<![A-Za-z0-9])", text)):
            fits = (text[start : start + k] for k in lengths.get(text[start : start + size], ()))
            if start >= done and (name := max(filter(short.get, fits), key=len, default="")):
                parts += [text[done:start], short[name]]
                done = start + len(name)
                used.add(name)
        return "".join(parts) + text[done:]

    token = _SHORTEN.set(shorten if short else str)
    try:
        yield used
    finally:
        _SHORTEN.reset(token)
