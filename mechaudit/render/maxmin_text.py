"""A game of max-min greedy matching in words."""

from collections.abc import Hashable, Sequence

from mechaudit.results.maxmin import MaxminResult

_LISTED = 24


def price_list(game: MaxminResult) -> str:
    buyer_of = {item: str(buyer) for buyer, item in game.matching.items()}
    rows = [("item", "price", "buyer")]
    rows += [(str(x), str(price), buyer_of.get(x, "-")) for x, price in game.prices.items()]
    first, second = (max(len(row[column]) for row in rows) for column in (0, 1))
    return "\n".join(f"{x:{first}}  {price:{second}}  {buyer}" for x, price, buyer in rows)


def graph_words(game: MaxminResult) -> str:
    size = f"{len(game.sigma):,} buyers, {len(game.pi):,} items, {game.edges:,} edges"
    if not len(game.sigma) == len(game.pi) == game.n:
        size += f"; no perfect matching, so measured against the maximum of {game.n:,}"
    return f"{game.graph}: {size}"


def order_words(game: MaxminResult) -> str:
    certifies = "" if game.guarantee is None else f", certifies {game.guarantee:,}"
    return f"{game.order}{game.about and f' ({game.about})'}{certifies}"


def tell(game: MaxminResult) -> str:
    rows = [
        ("graph", graph_words(game)),
        ("order", order_words(game)),
        ("pi", _listing(game.pi)),
        ("sigma", _listing(game.sigma)),
        ("unsold", _listing(game.unsold) or "none"),
        *(("note", note) for note in game.notes),
    ]
    return "\n".join([headline(game), *(f"  {name:7}{text}" for name, text in rows)])


def headline(game: MaxminResult) -> str:
    share = f"{game.matched:,} of {game.n:,} matched ({game.ratio} = {float(game.ratio):.3f})"
    start = share if game.complete else f"incomplete: {share}"
    if game.exact:
        return f"{start}. Exact: no arrival order matches fewer."
    return f"{start}. Heuristic: the worst case is from {game.at_least:,} to {game.matched:,}."


def _listing(labels: Sequence[Hashable]) -> str:
    shown = ", ".join(map(str, labels[:_LISTED]))
    more = len(labels) - _LISTED
    return f"{shown}, and {more:,} more (see --json)" if more > 0 else shown
