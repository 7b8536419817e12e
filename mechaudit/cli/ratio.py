"""`mechaudit ratio`."""

from typing import Annotated, Any

import typer

from mechaudit.cli import options
from mechaudit.cli.output import deliver, stdout_kept_clean
from mechaudit.cli.reading import with_instance_read
from mechaudit.model.errors import InputError
from mechaudit.options.ratio import RatioSettings
from mechaudit.options.reading import Reading


@options.with_flags(RatioSettings, Reading)
def command(
    mechanism: options.Mech,
    given: dict[str, Any],
    family: Annotated[
        str | None,
        typer.Option(
            metavar="NAME[:N,...]",
            help="A generated instance, such as friendship:20 or hubs:8,4, in place of a file.",
        ),
    ] = None,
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
    from mechaudit.mechanisms import resolve
    from mechaudit.welfare.families import named_instance

    if family is not None and "instance" in given:
        raise InputError("give either --family or --instance, not both")
    options.refuse_overwrite(save, given.get("instance"), mechanism)
    with stdout_kept_clean(), progress_bar() as progress:
        found = resolve(mechanism)
        arguments = with_instance_read(given, found.problem)
        if family is not None:
            arguments["instance"] = named_instance(family)
        report = ratio(found, **arguments, progress=progress)
    deliver(report, as_json=as_json, save=save)
