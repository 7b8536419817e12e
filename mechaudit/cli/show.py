"""`mechaudit show`."""

from pathlib import Path
from typing import Any

import click

from mechaudit.cli import options
from mechaudit.cli.output import deliver
from mechaudit.model.errors import InputError
from mechaudit.options.common import RunSettings
from mechaudit.options.reading import Reading


@options.command("show answers.csv", "show students.csv --right schools.csv --json")
@click.argument("file", type=options.PATH)
@options.flag(
    "--problem",
    metavar="P",
    help="What to read it for, such as matching, one-sided or two-sided. Default: what fits.",
)
@options.with_flags(RunSettings, Reading, only=("incomplete", "capacity", *Reading.declared()))
@options.as_json
def command(file: Path, problem: str | None, given: dict[str, Any], as_json: bool) -> None:
    """Say what is read from a file: its columns, rankings and items."""
    from mechaudit.api.show import show

    if "capacity" in given:
        if "capacities" in given:
            raise InputError("give either --capacity or --capacities, not both")
        given["capacities"] = given.pop("capacity")
    deliver(show(file, problem, **given), as_json=as_json)
