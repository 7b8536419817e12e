"""`mechaudit replay`."""

from pathlib import Path
from typing import Any

import click

from mechaudit.cli import options
from mechaudit.cli.output import deliver, stdout_kept_clean
from mechaudit.options.common import Calling


@options.command("replay witness.json", "replay witness.json --mechanism rule.py:mended")
@click.argument("file", type=options.PATH)
@options.flag("--mechanism", metavar="MECH", help="Run this instead of the one it names.")
@options.with_flags(Calling, only=("params", "run_limit"))
@options.as_json
def command(file: Path, mechanism: str | None, given: dict[str, Any], as_json: bool) -> None:
    """Run a saved witness again.

    FILE is what check, ratio or synthesize saved.

    Exits with 1 while the lie still pays, the ratio is still as bad or a saved proof holds, and
    with 0 once not. It runs the code that the file names.
    """
    from mechaudit.api.replay import replay

    with stdout_kept_clean():
        result = replay(file, mechanism=mechanism, **given)
    deliver(result, as_json=as_json)
