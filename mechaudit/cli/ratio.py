"""`mechaudit ratio`."""

from typing import Annotated

import typer

from mechaudit.cli import options
from mechaudit.cli.output import show, show_json, stdout_kept_clean
from mechaudit.cli.reading import InstanceSource, with_instance


@with_instance
def command(
    mechanism: options.Mech,
    n: options.N = None,
    m: options.M = None,
    k: options.K = None,
    params: options.Params = None,
    source: InstanceSource | None = None,
    family: Annotated[
        str | None,
        typer.Option(
            metavar="NAME[:N,...]",
            help="A generated instance, such as friendship:20 or hubs:8,4, in place of a file.",
        ),
    ] = None,
    exhaustive: Annotated[
        bool, typer.Option("--exhaustive", help="Insist on the exact answer, not a search.")
    ] = False,
    weights: Annotated[
        str | None,
        typer.Option(metavar="metric|any", help="The weights of a worst case. Default: metric."),
    ] = None,
    beta: Annotated[
        str | None,
        typer.Option(
            metavar="B", help="No weight is over B times another; metric only if --weights says so."
        ),
    ] = None,
    size: Annotated[
        str | None,
        typer.Option(
            metavar="S[,S...]",
            help="The optimum's pairs, members or cluster sizes. Default: the mechanism's.",
        ),
    ] = None,
    best: Annotated[
        bool, typer.Option("--best", help="Also find the best possible lottery for the profile.")
    ] = False,
    ignore_weights: Annotated[
        bool, typer.Option("--ignore-weights", help="Keep only the instance's rankings.")
    ] = False,
    incomplete: options.Incomplete = False,
    capacity: options.Capacity = None,
    samples: Annotated[
        int | None,
        typer.Option(help="Profiles to try; with --instance, coins to draw if too many to list."),
    ] = None,
    seed: Annotated[int, typer.Option(help="Seed of the search and of sampled coins.")] = 0,
    timeout: options.Timeout = None,
    run_limit: options.RunLimit = None,
    save: options.Save = None,
    as_json: options.Json = False,
) -> None:
    """Measure welfare: the optimum over the mechanism's expectation.

    With an instance that has weights, on those. With rankings only, on the worst weights that
    follow them. With --n, on the worst profile too.

    Exit codes: 0 measured, 2 bad input, 3 stopped early, 4 the mechanism misbehaved.
    """
    from mechaudit.api.ratio import ratio
    from mechaudit.cli.progress import progress_bar
    from mechaudit.inputs.writing import require_writable
    from mechaudit.mechanisms import resolve
    from mechaudit.model.errors import InputError
    from mechaudit.usercode.parameters import parse_value
    from mechaudit.welfare.families import named_instance

    if family is not None and source is not None:
        raise InputError("give either --family or --instance, not both")
    if save is not None:
        require_writable(save)
        options.refuse_overwrite(save, source and source.path, mechanism)
    seats = options.parse_capacity(capacity)
    with stdout_kept_clean(), progress_bar() as progress:
        found = resolve(mechanism)
        instance = source and source.load(found.problem, incomplete=incomplete, capacities=seats)
        report = ratio(
            found,
            n,
            m=m,
            params=options.parse_params(k, params),
            instance=instance if family is None else named_instance(family),
            exhaustive=exhaustive,
            weights=weights,
            beta=beta,
            size=None if size is None else parse_value(size),
            best=best,
            ignore_weights=ignore_weights,
            incomplete=incomplete and not instance,
            capacity=None if instance else seats,
            samples=samples,
            seed=seed,
            timeout=timeout,
            run_limit=run_limit,
            progress=progress,
        )
    try:
        if save is not None:
            report.save(save)
    except BaseException:
        if not as_json:  # The result is shown even if it cannot be saved.
            show(str(report))
        raise
    if as_json:
        show_json(report.to_json())
    else:
        show(str(report))
    raise typer.Exit(report.exit_code)
