"""`mechaudit maxmin`: the max-min greedy matching game on one graph."""

from typing import Annotated

import typer

from mechaudit.cli.options import Json, Save, Timeout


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
    timeout: Timeout = None,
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
    header: Annotated[
        bool | None,
        typer.Option("--header/--no-header", help="Whether the first line names the columns."),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of the files, such as cp1252.")
    ] = None,
    save: Save = None,
    as_json: Json = False,
) -> None:
    """Order the items, then let the buyers arrive in the worst order.

    Each buyer takes the first unsold item that it wants. How many are sure to be sold?
    """
    from mechaudit.api.maxmin import run_maxmin
    from mechaudit.cli.output import show, show_json
    from mechaudit.inputs.writing import require_writable

    if save is not None:
        require_writable(save)
    result = run_maxmin(
        graph,
        order,
        adversary=adversary,
        seed=seed,
        timeout=timeout,
        labels=labels,
        header=header,
        encoding=encoding,
    )
    if save is not None:
        result.save(save)
    if as_json:
        show_json(result.to_json())
    else:
        show(f"{result}\n\n{result.price_list()}" if prices else str(result))
    raise typer.Exit(result.exit_code)
