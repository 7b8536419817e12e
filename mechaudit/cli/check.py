"""`mechaudit check`."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mechaudit.cli import options
from mechaudit.cli.output import show, show_json, stdout_kept_clean
from mechaudit.cli.reading import InstanceSource, with_instance

if TYPE_CHECKING:
    from mechaudit.results.report import Report


def _option(text: str, metavar: str | None = None) -> object:
    return typer.Option(help=text, metavar=metavar, show_default=False)


def _flag(name: str, text: str) -> object:
    return typer.Option(name, help=text)


@with_instance
def command(
    mechanism: options.Mech,
    n: options.N = None,
    m: options.M = None,
    k: options.K = None,
    params: options.Params = None,
    source: InstanceSource | None = None,
    exhaustive: Annotated[
        bool, _flag("--exhaustive", "Cover everything that is not pinned: a proof.")
    ] = False,
    notion: Annotated[
        str | None,
        _option("For all fixed coins (default), or on average.", "universal|expectation"),
    ] = None,
    opponents: Annotated[
        str, _option("Others report anything (default), or follow symmetric weights.", "any|honest")
    ] = "any",
    coins: Annotated[int | None, _option("Pin the coins to this seed.", "SEED")] = None,
    incomplete: options.Incomplete = False,
    capacity: options.Capacity = None,
    agents: Annotated[str | None, _option("Who may lie.", "left|right|NAME,...")] = None,
    every: Annotated[bool, _flag("--all", "With --instance, name everyone who can gain.")] = False,
    smallest: Annotated[
        bool, _flag("--smallest", "Prove each size in turn, up to --n, until one fails.")
    ] = False,
    samples: Annotated[int | None, _option("How many instances and coins to draw.")] = None,
    seed: Annotated[int, _option("Seed of the samples. Default: 0.")] = 0,
    sampler: Annotated[
        str | None,
        _option(
            "uniform, euclidean, metric, clustered or ties. Default: each in turn.", "NAME,..."
        ),
    ] = None,
    budget: Annotated[int | None, _option("Most lies for one agent on one sample.")] = None,
    list_length: Annotated[
        int | None, _option("Length of sampled lists. Implies --incomplete.")
    ] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    timeout: options.Timeout = None,
    run_limit: options.RunLimit = None,
    memory: Annotated[int | None, _option("Stop when the process uses this much.", "MB")] = None,
    save: options.Save = None,
    as_json: options.Json = False,
) -> None:
    """Prove that no lie pays, or find one that does.

    Exit codes: 0 proved or not-found, 1 manipulable, 2 bad input, 3 incomplete,
    4 the mechanism misbehaved.
    """
    from mechaudit.api.check import check
    from mechaudit.cli.progress import progress_bar
    from mechaudit.inputs.writing import require_writable
    from mechaudit.mechanisms import resolve

    if save is not None:
        require_writable(save)
        options.refuse_overwrite(save, source and source.path, mechanism)
    seats = options.parse_capacity(capacity)
    with stdout_kept_clean(), progress_bar() as progress:
        found = resolve(mechanism)
        instance = source and source.load(found.problem, incomplete=incomplete, capacities=seats)
        report = check(
            found,
            n,
            m=m,
            params=options.parse_params(k, params),
            instance=instance,
            exhaustive=exhaustive,
            notion=notion,
            opponents=opponents,
            coins=coins,
            incomplete=incomplete and not instance,
            capacity=None if instance else seats,
            agents=agents,
            all=every,
            smallest=smallest,
            samples=samples,
            seed=seed,
            sampler=sampler,
            budget=budget,
            list_length=list_length,
            jobs=jobs,
            scheduler=scheduler,
            timeout=timeout,
            run_limit=run_limit,
            memory=memory,
            progress=progress,
        )
    _deliver(report, save, as_json)
    raise typer.Exit(report.exit_code)


def _deliver(report: "Report", save: Path | None, as_json: bool) -> None:
    """The result is shown even if it cannot be saved."""
    from mechaudit.model.errors import InputError

    failure = None
    try:
        if save is not None:
            report.save(save)
    except InputError as error:
        failure = error
    if as_json:
        show_json(report.to_json())
    else:
        show(str(report))
        if report.witness is not None and failure is None:
            name = shlex.quote(str(save)) if save else "witness.json"
            how = "Replay it with" if save else "To replay it, add --save witness.json, then run"
            show(f"\n{how}: mechaudit replay {name}")
    if failure is not None:
        print(f"error: {failure}", file=sys.stderr)
        raise typer.Exit(failure.exit_code)
