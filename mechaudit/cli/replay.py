"""`mechaudit replay`."""

from pathlib import Path
from typing import Annotated

import typer

from mechaudit.cli import options
from mechaudit.cli.output import show, show_json, stdout_kept_clean


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Saved by check or ratio.")],
    mechanism: Annotated[
        str | None, typer.Option(metavar="MECH", help="Run this instead of the one it names.")
    ] = None,
    params: options.Params = None,
    run_limit: options.RunLimit = None,
    as_json: options.Json = False,
) -> None:
    """Run a saved witness again.

    Exits with 1 while the lie still pays, or the ratio is still as bad, and with 0 once not.
    It runs the code that the file names.
    """
    from mechaudit.api.replay import replay

    with stdout_kept_clean():
        given = options.parse_params(None, params)
        result = replay(file, mechanism=mechanism, params=given, run_limit=run_limit)
    if as_json:
        show_json(result.to_json())
    else:
        show(str(result))
    raise typer.Exit(result.exit_code)
