"""A game of max-min greedy matching in HTML: both orders, and who buys what."""

from collections.abc import Hashable, Iterator, Sequence

from mechaudit.render import page, shapes
from mechaudit.render.figure_parts import MARGIN, legend, sample
from mechaudit.render.labels import isolated, listing, ordinal, short_labels, shown_name
from mechaudit.render.markup import Content, Markup, lines, tag
from mechaudit.render.maxmin_text import graph_words, headline, order_words
from mechaudit.render.shapes import BLUE, FAINT, INK, MUTED, ORANGE, PAPER, label, moved
from mechaudit.results.maxmin import MOST_DRAWN, MaxminResult

_WIDTH, _TOP, _STEP, _NAME_WIDTH, _MOST_ROWS = 520, 58, 30, 110, 200
_BUYERS_AT, _ITEMS_AT = 185, _WIDTH - 185
_GAME = (
    "The seller fixes an order of the items. The buyers then arrive in the worst order that was "
    "found, and each takes the first unsold item that it wants."
)


def title(game: MaxminResult) -> str:
    return f"Max-min greedy matching on {game.graph}"


def body(game: MaxminResult, *, alone: bool) -> Markup:
    facts = {
        "Graph": graph_words(game),
        "Seller's order": order_words(game),
        "Unsold": listing(_names(game.unsold), _MOST_ROWS) or "none",
    }
    drawn = max(len(game.pi), len(game.sigma)) <= MOST_DRAWN
    return lines(
        tag("p", headline(game), class_="verdict"),
        page.aside(_GAME),
        page.figure(_figure(game)) if drawn else None,
        page.facts(facts),
        [tag("p", note) for note in game.notes],
        page.folded("Each item's price and buyer", _sales(game)),
    )


def _names(labels: Sequence[Hashable]) -> list[str]:
    return [isolated(shown_name(str(each))) for each in labels]


def _sales(game: MaxminResult) -> Content:
    buyer_of = {item: buyer for buyer, item in game.matching.items()}
    arrival = {buyer: ordinal(place) for place, buyer in enumerate(game.sigma, start=1)}
    rows = []
    for item in game.pi[:_MOST_ROWS]:
        sale = [buyer_of[item], arrival[buyer_of[item]]] if item in buyer_of else ["unsold", ""]
        rows.append(page.row(*_names([item, game.prices[item], *sale])))
    rest = len(game.pi) - len(rows)
    return [
        page.aside("At these prices, the cheapest item is the first in the seller's order."),
        page.table(["Item", "Price", "Buyer", "Who arrives"], rows),
        page.aside(f"The saved file has {rest:,} more.") if rest else None,
    ]


def _figure(game: MaxminResult) -> shapes.Figure:
    buyers = {x: (_BUYERS_AT, _TOP + _STEP * row) for row, x in enumerate(game.sigma)}
    items = {x: (_ITEMS_AT, _TOP + _STEP * row) for row, x in enumerate(game.pi)}
    wanted = [shapes.through(buyers[buyer], items[item]) for buyer, item in game.wants]
    sold = [shapes.through(buyers[buyer], items[item]) for buyer, item in game.matching.items()]
    keys = [
        ([sample(BLUE, 3.5)], "buys"),
        *[([sample(FAINT, 1.2)], "also wants")] * bool(wanted),
        ([shapes.marker("square", (12, 0), 7, PAPER, ORANGE, 2.4)], "unsold"),
    ]
    bottom = _TOP + _STEP * max(len(buyers), len(items)) + 4
    return shapes.svg(
        _WIDTH,
        bottom + 24,
        headline(game),
        label(MARGIN, 26, "Buyers, as they arrive", 15, bold=True),
        label(_WIDTH - MARGIN, 26, "Items, in the seller's order", 15, anchor="end", bold=True),
        [shapes.stroke(path, FAINT, 1.2, class_="wanted") for path in wanted],
        [shapes.stroke(path, BLUE, 3.5, class_="edge") for path in sold],
        _column(game.sigma, _BUYERS_AT, ()),
        _column(game.pi, _ITEMS_AT, game.unsold),
        moved(MARGIN, bottom, legend(keys)),
    )


def _column(order: Sequence[Hashable], x: float, unsold: Sequence[Hashable]) -> Iterator[Markup]:
    """Each has its name beside it, and its place in the order at the edge of the figure."""
    shape, out, near, far = ("circle", -1, "end", "start")
    if x == _ITEMS_AT:
        shape, out, near, far = ("square", 1, "start", "end")
    names = [shown_name(str(each)) for each in order]
    for row, short in enumerate(short_labels(names, _NAME_WIDTH, 14)):
        y, left_over = _TOP + _STEP * row, order[row] in unsold
        colour = ORANGE if left_over else INK
        yield tag(
            "g",
            tag("title", names[row]),
            shapes.marker(shape, (x, y), 7, PAPER, colour, 2.4 if left_over else 1.2),
            label(x + 15 * out, y, isolated(short), 14, colour, anchor=near, bold=left_over),
            label(x + (_BUYERS_AT - MARGIN) * out, y, ordinal(row + 1), 12, MUTED, anchor=far),
            class_="agent" + " unsold" * left_over,
        )
