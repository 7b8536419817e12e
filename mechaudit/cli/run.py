"""`mechaudit run`."""

from typing import Annotated

import typer

from mechaudit.cli import options
from mechaudit.cli.output import show, show_json, stdout_kept_clean
from mechaudit.cli.reading import InstanceSource, with_instance
from mechaudit.model.errors import InputError


@with_instance
def command(
    mechanism: options.Mech,
    source: InstanceSource | None = None,
    seed: Annotated[int, typer.Option(help="Seed of the coins.")] = 0,
    k: options.K = None,
    params: options.Params = None,
    incomplete: options.Incomplete = False,
    capacity: options.Capacity = None,
    run_limit: options.RunLimit = None,
    as_json: options.Json = False,
) -> None:
    """Run a mechanism once on an instance."""
    from mechaudit.api.run import run
    from mechaudit.mechanisms import resolve

    if source is None:
        raise InputError("run needs preferences: add --instance FILE")
    with stdout_kept_clean():
        found, seats = resolve(mechanism), options.parse_capacity(capacity)
        instance = source.load(found.problem, incomplete=incomplete, capacities=seats)
        given = options.parse_params(k, params)
        result = run(found, instance, seed, params=given, run_limit=run_limit)
    if as_json:
        show_json(result.to_json())
    else:
        show(str(result))
