"""The frame of a page, and the parts that all pages are made of."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.resources import files

from mechaudit.model.version import VERSION
from mechaudit.render.markup import Content, Markup, join, lines, tag
from mechaudit.render.shapes import Figure

# The browser itself then refuses any script and any request.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
# How far a figure may shrink.
_SMALLEST = 0.66
VERDICTS = {
    "proved": ("✓", "the whole scope was covered, and the property holds"),
    "proved-if-symmetric": ("≅", "the property holds if the rule is symmetric as declared"),
    "manipulable": ("✗", "a lie pays"),
    "violated": ("≠", "the outcome fails the property on some profile"),
    "not-found": ("?", "a sampled search found nothing; no proof"),
    "incomplete": ("…", "the search ended early; no proof"),
    "error": ("!", "the job failed"),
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


def badge(
    look: str, text: str | None = None, *, link: str | None = None, tip: str | None = None
) -> Markup:
    """A verdict as a sign and a word. `text` stands in for the word."""
    content = f"{VERDICTS[look][0]} {look if text is None else text}".strip()
    href = link and f"#{link}"
    return tag("a" if link else "span", content, class_=f"badge {look}", href=href, title=tip)


def key(verdicts: Iterable[str]) -> Markup:
    """What those verdicts mean."""
    present = set(verdicts)
    meanings = [(each, meaning) for each, (_, meaning) in VERDICTS.items() if each in present]
    entries = [tag("span", badge(each), " ", meaning) for each, meaning in meanings]
    return tag("p", entries, class_="key")


def facts(entries: Mapping[str, Content] | Iterable[tuple[str, Content]]) -> Markup:
    """Terms and their values. Those without a value are left out."""
    pairs = entries.items() if isinstance(entries, Mapping) else entries
    return tag("dl", lines(*(join(tag("dt", k), tag("dd", v)) for k, v in pairs if v)))


def table(headings: Sequence[str], rows: Iterable[Content], kind: str | None = None) -> Markup:
    """`rows` are `<tr>` or `<tbody>` elements."""
    head = tag("thead", tag("tr", [tag("th", each, scope="col") for each in headings]))
    return tag("div", tag("table", head, lines(*rows), class_=kind), class_="wide")


def figure(drawn: Figure) -> Markup:
    """In a narrow window it shrinks while it can still be read. Then it scrolls, and says so."""
    cue = tag("figcaption", "Scroll sideways for the rest of the figure →")
    least = f"--least:{_SMALLEST * drawn.width:.0f}px"
    return tag("figure", cue, tag("div", tag("div", drawn), class_="wide"), style=least)


def cell(heading: str, content: Content) -> Markup:
    """A cell of a "stacked" table. In a narrow window, its column's heading stands on it."""
    return tag("td", content, data_heading=heading)


def row(*cells: Content, anchor: str | None = None) -> Markup:
    return tag("tr", [tag("td", each) for each in cells], id=anchor)


def folded(summary: str, *contents: Content) -> Markup:
    return tag("details", tag("summary", summary), *contents)


def aside(*contents: Content) -> Markup:
    return tag("p", *contents, class_="aside")


def link(anchor: str, text: str) -> Markup:
    return tag("a", text, href=f"#{anchor}")


def article(anchor: str, title: Content, *contents: Content) -> Markup:
    return tag("article", lines(tag("h3", title), *contents), id=anchor)


def sections(parts: Mapping[str, Content]) -> Markup:
    """Headed sections after a line of links to them. Empty ones are left out."""
    kept = [(title.lower().replace(" ", "-"), title, join(body)) for title, body in parts.items()]
    kept = [each for each in kept if each[2]]
    links = tag("nav", [link(anchor, title) for anchor, title, _ in kept])
    bodies = (tag("section", tag("h2", title), body, id=anchor) for anchor, title, body in kept)
    return lines(links if len(kept) > 1 else None, *bodies)
