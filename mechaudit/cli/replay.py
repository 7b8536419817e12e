"""`mechaudit replay`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mechaudit.cli import options
from mechaudit.cli.output import deliver, stdout_kept_clean
from mechaudit.options.common import Calling


@options.with_flags(Calling, only=("params", "run_limit"))
def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Saved by check or ratio.")],
    given: dict[str, Any],
    mechanism: Annotated[
        str | None, typer.Option(metavar="MECH", help="Run this instead of the one it names.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Run a saved witness again.

    Exits with 1 while the lie still pays, or the ratio is still as bad, and with 0 once not.
    It runs the code that the file names.
    """
    from mechaudit.api.replay import replay

    with stdout_kept_clean():
        result = replay(file, mechanism=mechanism, **given)
    deliver(result, as_json=as_json)
