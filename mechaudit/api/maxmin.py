"""`run_maxmin`: the max-min greedy matching game on one graph.

It turns what a caller may give into a graph and a seller's order. The game is in mechaudit/maxmin.
"""

import os
import time
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, cast, get_args

from mechaudit.maxmin.adversary import AdversaryMode
from mechaudit.maxmin.families import ALIASES, FAMILIES, is_family, named_graph
from mechaudit.maxmin.graph import Graph, posted_prices
from mechaudit.maxmin.graph_files import from_networkx, order_of, read_graph, read_order
from mechaudit.maxmin.seller import ORDERS, MaxminSettings, SellerOrder
from mechaudit.model.errors import InputError, unknown, whole_number
from mechaudit.results.maxmin import MOST_DRAWN, MaxminResult
from mechaudit.usercode.host import second_ctrl_c_raises


@second_ctrl_c_raises()
def run_maxmin(
    graph: Any,
    order: str | os.PathLike[str] | Iterable[Hashable] = "guaranteed",
    *,
    adversary: str = "auto",
    seed: int = 0,
    timeout: float | None = None,
    buyers: Iterable[Hashable] | None = None,
    labels: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
) -> MaxminResult:
    """Choose an order on the items, and find the buyers' worst arrival order against it.

    Args:
        graph: a networkx graph, a path, a family such as "cycle:3", or a dict from each buyer to
            the items that it wants.
        order: guaranteed, best, perfect, hamiltonian, random, degree or iterative; or a path; or
            the items themselves, first to last.
        adversary: auto, exact or heuristic.
        timeout: seconds for each search: the order's, and then the adversary's.
        buyers: the buyers among the nodes of a networkx graph that does not mark its sides.
        labels, header, encoding: how to read files, as on the command line.

    >>> result = run_maxmin("fano", order="best")
    >>> result.ratio, result.exact
    (Fraction(5, 7), True)
    """
    start = time.perf_counter()
    settings = _settings(adversary, seed, timeout)
    name, game, notes = _load(graph, buyers, labels=labels, header=header, encoding=encoding)
    if not game.edges:
        raise InputError(f"{name} has no edges; give at least one buyer who wants an item")
    order_name, choice = _choose(game, order, settings, encoding)
    attack = choice.attack or settings.attack(game, choice.pi)
    at_least = max(attack.at_least, choice.guarantee or 0)
    if attack.matched < at_least:
        raise RuntimeError(f"{attack.matched} items were sold, below the certified {at_least}")
    return MaxminResult(
        graph=name,
        order=order_name,
        about=choice.about,
        n=game.n,
        edges=game.edges,
        matched=attack.matched,
        at_least=at_least,
        guarantee=choice.guarantee,
        pi=[game.items[item] for item in choice.pi],
        sigma=[game.buyers[buyer] for buyer in attack.sigma],
        matching={game.buyers[buyer]: game.items[item] for item, buyer in attack.sold.items()},
        prices={game.items[item]: price for item, price in posted_prices(choice.pi).items()},
        details={**choice.details, "seed": settings.seed},
        notes=notes,
        complete=choice.finished and (adversary != "exact" or at_least == attack.matched),
        seconds=time.perf_counter() - start,
        wants=_wants(game),
    )


def _wants(game: Graph) -> list[tuple[Hashable, Hashable]]:
    if max(len(game.buyers), len(game.items)) > MOST_DRAWN:
        return []
    rows = zip(game.buyers, game.wants, strict=True)
    return [(buyer, game.items[item]) for buyer, row in rows for item in row]


def _settings(adversary: str, seed: int, timeout: object) -> MaxminSettings:
    if adversary not in get_args(AdversaryMode):
        raise unknown("adversary", adversary, get_args(AdversaryMode))
    if timeout is not None and not (isinstance(timeout, Real) and float(timeout) > 0):
        raise InputError(f"timeout must be a positive number of seconds, not {timeout!r}")
    seconds = None if timeout is None else float(timeout)
    return MaxminSettings(cast(AdversaryMode, adversary), whole_number("seed", seed), seconds)


def _load(
    source: Any, buyers: Iterable[Hashable] | None, **reading: Any
) -> tuple[str, Graph, list[str]]:
    """A name for the graph, the graph, and notes. A file wins over a family of the same name."""
    if hasattr(source, "adj") and hasattr(source, "is_directed"):
        return str(source.name or "the graph"), *from_networkx(source, buyers)
    if buyers is not None:
        raise InputError("buyers= applies only to a networkx graph")
    if isinstance(source, Mapping):
        return "the graph", _from_wishes(source), []
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "the graph must be a networkx graph, a path, a family's name, or a dict from buyers "
            f"to items, not {type(source).__name__}"
        )
    name = os.fspath(source)
    if isinstance(source, str) and not os.path.isfile(name) and is_family(name):
        return name, named_graph(name), []
    if isinstance(source, str) and _is_no_path(name):
        raise unknown("file or graph family", name.partition(":")[0], [*FAMILIES, *ALIASES])
    return name, *read_graph(name, **reading)


def _from_wishes(wishes: Mapping[Hashable, Any]) -> Graph:
    for buyer, row in wishes.items():
        if isinstance(row, str) or not isinstance(row, Iterable):
            raise InputError(f"the buyer {buyer!r} needs a list of items, not {row!r}")
    return Graph.from_edges(((b, item) for b, row in wishes.items() for item in row), wishes)


def _is_no_path(text: str) -> bool:
    return not os.path.exists(text) and not set(text) & set("./\\")


def _choose(
    graph: Graph, order: Any, settings: MaxminSettings, encoding: str | None
) -> tuple[str, SellerOrder]:
    if isinstance(order, str) and order in ORDERS:
        return order, ORDERS[order](graph, settings)
    if isinstance(order, str) and _is_no_path(order):
        raise unknown("order or file", order, ORDERS)
    if isinstance(order, str | os.PathLike):
        return "given", SellerOrder(read_order(order, graph, encoding), f"from {os.fspath(order)}")
    if isinstance(order, set | frozenset) or not isinstance(order, Iterable):
        raise InputError(f"the order must be a name, a path or a list of items, not {order!r}")
    return "given", SellerOrder(order_of(order, graph), "as listed")
