"""`mechaudit compare`."""

import shlex
from pathlib import Path
from typing import Any

import click

from mechaudit.cli import options
from mechaudit.cli.options import with_instance_read
from mechaudit.cli.output import deliver, stdout_kept_clean
from mechaudit.options.check import COMPARE_OPTIONS, Comparing, Settings
from mechaudit.options.reading import Reading


@options.command(
    "compare house-sd house-rsd probabilistic-serial --n 3",
    "compare boston deferred-acceptance --n 3 --agents left --property truthful,stable",
    "compare boston rule.py:ours --instance students.csv --right schools.csv --save grid.json",
)
@click.argument("mechanisms", metavar="MECH...", nargs=-1, required=True)
@options.with_flags(Settings, Comparing, Reading, only=(*COMPARE_OPTIONS, *Reading.declared()))
@options.save
@options.as_json
def command(
    mechanisms: tuple[str, ...], given: dict[str, Any], save: Path | None, as_json: bool
) -> None:
    """Show which properties each of several rules keeps.

    Each cell of the grid is one check. On an instance it also counts who gets which choice, and
    who can gain.

    Exit codes, the first that applies: 2 bad input, 4 a rule misbehaved, 1 a cell fails,
    3 a cell is incomplete, else 0.
    """
    from mechaudit.api.compare import compare, problem_to_read
    from mechaudit.cli.output import progress_bar
    from mechaudit.mechanisms import resolve

    options.require_room(save, *given.values(), *(x.rpartition(":")[0] for x in mechanisms))
    with stdout_kept_clean(), progress_bar() as progress:
        rules = list(map(resolve, mechanisms))
        problem = problem_to_read(rules) if "instance" in given else ""
        keywords = with_instance_read(given, problem, audit=True)
        grid = compare(rules, **keywords, progress=progress)
    how = "For a page with each witness, " + ("run" if save else "add --save grid.json, then run")
    hint = f"\n{how}: mechaudit report {shlex.quote(str(save or 'grid.json'))} -o grid.html"
    deliver(grid, as_json=as_json, save=save, after_save=hint)
