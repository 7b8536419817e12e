"""The writer of HTML: blocks as markup, and the frame of a page around them.

A page is one file. It has no script and asks for nothing else, so it can be mailed or archived.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from importlib.resources import files

from mechaudit.model.version import VERSION
from mechaudit.render import function_of
from mechaudit.render.blocks import (
    VERDICTS,
    Article,
    Badge,
    Block,
    Facts,
    Figure,
    Folded,
    GridEntry,
    Headline,
    Inline,
    Items,
    Lines,
    Link,
    Note,
    Sections,
    Steps,
    Styled,
    TableBlock,
)
from mechaudit.render.labels import listing
from mechaudit.render.markup import Content, Markup, Svg, join, lines, tag

# The browser itself then refuses any script and any request.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
# How far a figure may shrink.
_SMALLEST = 0.66
# With more columns, a badge is its sign alone. The key and the tooltip still have the word.
_MOST_WITH_WORDS = 6
# A browser would end a line at any hyphen of a flag, or before its number.
_FLAG = re.compile(r"(?<![\w-])(--[a-z][a-z-]{0,24}(?: \d{1,10})?)\b")
# The element and the class of each style of running text.
_STYLES = {
    "bold": ("b", None),
    "small": ("small", None),
    "code": ("code", None),
    "entry": ("span", None),
    "alarm": ("span", "alarm"),
    "line": ("div", None),
    "warning": ("div", "alarm"),
    "control": ("div", "control"),
}


@cache
def _style() -> Markup:
    return tag("style", Markup(files(__package__).joinpath("style.css").read_text("utf-8")))


def document(title: str, body: Content) -> str:
    """A whole HTML file."""
    head = lines(
        Markup('<meta charset="utf-8">'),
        Markup(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'),
        Markup('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        tag("title", title),
        _style(),
    )
    footer = tag("footer", f"Drawn by mechaudit {VERSION} from saved results.")
    main = tag("main", lines(tag("h1", title), body, footer), class_="mechaudit")
    return (
        f"<!doctype html>\n{tag('html', lines(tag('head', head), tag('body', main)), lang='en')}\n"
    )


def fragment(title: str, body: Content) -> str:
    """HTML to put inside another page, such as a notebook. Its styles reach nothing else there."""
    return str(tag("div", _style(), tag("h3", title) if title else None, body, class_="mechaudit"))


def as_html(block: Block) -> Markup:
    """A block, or several, as markup.

    >>> print(as_html(Note(["1 < ", Styled("bold", "2")], "aside")))
    <p class="aside">1 &lt; <b>2</b></p>
    """
    match block:
        case str() if "--" in block and not isinstance(block, Markup):
            parts = enumerate(_FLAG.split(block))
            return join(tag("span", x, class_="flag") if i % 2 else x for i, x in parts)
        case None | str():
            return join(block)
        case Badge(look, word, link, tip):
            text = f"{VERDICTS[look][0]} {look if word is None else word}".strip()
            href = link and f"#{link}"
            return tag("a" if link else "span", text, class_=f"badge {look}", href=href, title=tip)
        case Link(anchor, text, tip):
            return tag("a", text, href=f"#{anchor}", title=tip)
        case Styled():
            element, name = _STYLES[block.style]
            return tag(element, as_html(block.text), class_=name, title=block.tip)
        case Headline():
            return tag("p", as_html(block.text), class_="verdict")
        case Note():
            return tag("p", as_html(block.text), class_=block.look)
        case Lines(blocks):
            return lines(*map(as_html, blocks))
        case Facts():
            return tag("dl", lines(*(_fact(term, value) for term, value in block)))
        case TableBlock():
            return table_of(block.headings, _rows(block), block.look)
        case Items(texts):
            return tag("ul", [tag("li", as_html(each)) for each in texts])
        case Steps(steps):
            return tag("ol", lines(*(_step(*step) for step in steps)))
        case Figure(module, function, arguments):
            drawn: Markup = function_of(module, function)(*arguments)
            return _scrollable(drawn) if isinstance(drawn, Svg) else drawn
        case Folded(summary, content):
            return tag("details", tag("summary", summary), as_html(content))
        case Article(anchor, title, blocks):
            return tag(
                "article", lines(tag("h3", as_html(title)), *map(as_html, blocks)), id=anchor
            )
        case Sections(parts):
            return _sections(parts)
    return join(map(as_html, block))


def _fact(term: str, value: "Inline | Lines") -> Markup:
    if isinstance(value, Lines):
        value = lines(*(tag("div", as_html(line)) for line in value.blocks))
    return join(tag("dt", term), tag("dd", as_html(value)))


def _step(depth: int, text: str) -> Markup:
    return tag("li", text, style=f"margin:6px 0 6px {2 * depth}em;max-width:60em")


def table_of(headings: Sequence[str], rows: Iterable[Content], kind: str | None = None) -> Markup:
    """`rows` are `<tr>` or `<tbody>` elements."""
    head = tag("thead", tag("tr", [tag("th", each, scope="col") for each in headings]))
    return tag("div", tag("table", head, lines(*rows), class_=kind), class_="wide")


def _rows(table: TableBlock) -> Iterator[Markup]:
    """A cell of a "stacked" table names its column, which a narrow window shows on the cell."""
    anchors, stacked = iter(table.anchors), table.look == "stacked"
    for row in table.rows:
        cells = [
            tag("td", as_html(cell), data_heading=heading if stacked else None)
            for heading, cell in zip(table.headings, row, strict=True)
        ]
        if table.labelled:
            cells[0] = tag("th", as_html(row[0]), scope="row")
        yield tag("tr", cells, id=next(anchors, None))


def _scrollable(drawn: Svg) -> Markup:
    """In a narrow window it shrinks while it can still be read. Then it scrolls, and says so."""
    cue = tag("figcaption", "Scroll sideways for the rest of the figure →")
    least = f"--least:{_SMALLEST * drawn.width:.0f}px"
    return tag("figure", cue, tag("div", tag("div", drawn), class_="wide"), style=least)


def _sections(parts: Mapping[str, Block]) -> Markup:
    """If there are several, a line of links to them comes first."""
    kept = [
        (title.lower().replace(" ", "-"), title, as_html(body)) for title, body in parts.items()
    ]
    kept = [each for each in kept if each[2]]
    links = tag("nav", as_html(Link(anchor, title) for anchor, title, _ in kept))
    bodies = (tag("section", tag("h2", title), body, id=anchor) for anchor, title, body in kept)
    return lines(links if len(kept) > 1 else None, *bodies)


def verdict_grid(entries: Sequence[GridEntry]) -> Markup:
    """Mechanism against n. A cell shows each verdict in it, and how often: none hides another."""
    sizes = sorted({entry.n for entry in entries}, key=lambda n: (n is None, n))
    rows: dict[str, dict[tuple[str, ...], list[GridEntry]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        rows[entry.mechanism][entry.conditions].append(entry)
    groups = [tag("tbody", lines(*_grid_rows(name, each, sizes))) for name, each in rows.items()]
    return table_of(["Mechanism", "Conditions", *map(_size, sizes)], groups, "grid stacked")


def _size(n: int | None) -> str:
    return "n unknown" if n is None else f"n={n}"


def _grid_rows(
    mechanism: str, rows: dict[tuple[str, ...], list[GridEntry]], sizes: Sequence[int | None]
) -> Iterator[Markup]:
    """One for each set of conditions. The mechanism's name spans them all."""
    breakable = [(part, Markup("<wbr>")) for part in re.split("(?<=[:/])", mechanism)]
    name: Content = tag("th", breakable, rowspan=len(rows), scope="rowgroup")
    worded = len(sizes) <= _MOST_WITH_WORDS
    for conditions, entries in rows.items():
        badges = {n: _badges([each for each in entries if each.n == n], worded) for n in sizes}
        cells = [tag("td", as_html(badges[n]), data_heading=_size(n)) for n in sizes]
        text = [conditions[0], [tag("small", line) for line in conditions[1:]]]
        yield tag("tr", name, tag("td", text, class_="conditions"), cells)
        name = None


def _badges(entries: Sequence[GridEntry], worded: bool) -> Iterator[Badge]:
    for verdict in VERDICTS:
        if alike := [entry for entry in entries if entry.verdict == verdict]:
            text = " ".join([verdict] * worded + [f"×{len(alike):,}"] * (len(alike) > 1))
            anchor = next((entry.anchor for entry in alike if entry.anchor), None)
            scopes = listing(list(dict.fromkeys(entry.scope for entry in alike)), 4, " | ")
            yield Badge(verdict, text, link=anchor, tip=f"{verdict}: {scopes}")
