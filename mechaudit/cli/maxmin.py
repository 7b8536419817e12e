"""`mechaudit maxmin`: the max-min greedy matching game on one graph."""

from pathlib import Path
from typing import Any

import click

from mechaudit.cli import options
from mechaudit.cli.output import deliver
from mechaudit.options.common import Searching
from mechaudit.options.reading import Reading


@options.command("maxmin fano", "maxmin buyers.csv --order best --prices")
@click.argument("graph")
@options.flag(
    "--order",
    metavar="NAME|FILE",
    default="guaranteed",
    help="The seller's order: guaranteed (default), best, perfect, hamiltonian, random, degree, "
    "iterative, or a file that lists the items.",
)
@options.flag(
    "--adversary",
    metavar="auto|exact|heuristic",
    default="auto",
    help="How to find the worst arrivals. auto (default) is exact on small connected parts.",
)
@options.flag("--seed", metavar="SEED", default=0, help="For the random order and the heuristics.")
@options.flag("--prices", help="List each item with its posted price and its buyer.")
@options.flag(
    "--labels",
    metavar="separate|shared",
    help="In an edge list, whether a label in both columns means two things or one.",
)
@options.with_flags(Searching, Reading, only=("timeout", "header", "encoding"))
@options.save
@options.as_json
def command(
    graph: str, prices: bool, given: dict[str, Any], save: Path | None, as_json: bool, **game: Any
) -> None:
    """Play the max-min greedy matching game.

    The seller orders the items, then the buyers arrive in the worst order.

    GRAPH is an edge list (buyer, item on each line), a GraphML file, or a family: cycle:N, fano,
    plane:Q, blocks:D[,T], tight:D, random-trap:N, degree-trap:K, iterative:I, complete:N,
    random:N,D[,SEED].

    Each buyer takes the first unsold item that it wants. How many are sure to be sold?
    """
    from mechaudit.api.maxmin import run_maxmin

    result = run_maxmin(graph, **game, **given)
    text = f"{result}\n\n{result.price_list()}" if prices else None
    deliver(result, as_json=as_json, save=save, text=text)
