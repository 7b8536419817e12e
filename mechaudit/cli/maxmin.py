"""`mechaudit maxmin`: the max-min greedy matching game on one graph."""

from typing import Annotated, Any

import typer

from mechaudit.cli.options import Json, Save, with_flags
from mechaudit.cli.output import deliver
from mechaudit.options.common import Searching
from mechaudit.options.reading import Reading


@with_flags(Searching, Reading, only=("timeout", "header", "encoding"))
def command(
    graph: Annotated[
        str,
        typer.Argument(
            metavar="GRAPH",
            help="An edge list (buyer, item on each line), a GraphML file, or a family: cycle:N, "
            "fano, plane:Q, blocks:D[,T], tight:D, random-trap:N, degree-trap:K, iterative:I, "
            "complete:N, random:N,D[,SEED].",
        ),
    ],
    given: dict[str, Any],
    order: Annotated[
        str,
        typer.Option(
            metavar="NAME|FILE",
            help="The seller's order: guaranteed, best, perfect, hamiltonian, random, degree, "
            "iterative, or a file that lists the items.",
        ),
    ] = "guaranteed",
    adversary: Annotated[
        str,
        typer.Option(
            metavar="auto|exact|heuristic",
            help="How to find the worst arrivals. auto is exact on small connected parts.",
        ),
    ] = "auto",
    seed: Annotated[int, typer.Option(help="For the random order and the heuristics.")] = 0,
    prices: Annotated[
        bool, typer.Option("--prices", help="List each item with its posted price and its buyer.")
    ] = False,
    labels: Annotated[
        str | None,
        typer.Option(
            metavar="separate|shared",
            help="In an edge list, whether a label in both columns means two things or one.",
        ),
    ] = None,
    save: Save = None,
    as_json: Json = False,
) -> None:
    """Order the items, then let the buyers arrive in the worst order.

    Each buyer takes the first unsold item that it wants. How many are sure to be sold?
    """
    from mechaudit.api.maxmin import run_maxmin

    result = run_maxmin(graph, order, adversary=adversary, seed=seed, labels=labels, **given)
    text = f"{result}\n\n{result.price_list()}" if prices else None
    deliver(result, as_json=as_json, save=save, text=text)
