"""`mechaudit inspect`."""

import sys
from pathlib import Path
from typing import Any

from mechaudit.cli import options
from mechaudit.cli.output import deliver, printable
from mechaudit.model.errors import InputError
from mechaudit.options.check import Inspecting
from mechaudit.options.common import RunSettings
from mechaudit.options.declaration import MARKET
from mechaudit.options.reading import Reading

_FLAGS = ("instance", *Inspecting.declared(), "incomplete", "capacity", "quota")


@options.command(
    "inspect --instance schools.json --outcome offers.csv",
    "inspect --instance students.csv --right schools.csv --outcome offers.xlsx --save found.json",
)
@options.with_flags(RunSettings, Inspecting, Reading, only=(*_FLAGS, *Reading.declared()))
@options.flag(
    "--problem",
    metavar="P",
    help="matching, one-sided or two-sided. Default: what the instance fits.",
    group=MARKET,
)
@options.save
@options.as_json
def command(given: dict[str, Any], problem: str | None, save: Path | None, as_json: bool) -> None:
    """Judge an allocation that was made elsewhere.

    It lists the invalid seats, blocking pairs, wasted seats and improving swaps. No rule is run.

    Exit codes: 0 nothing is wrong, 1 something is, 2 bad input.
    """
    from mechaudit.api.inspect import collector_paused, inspect

    for name, what in (("instance", "who wants what"), ("outcome", "who got what")):
        if name not in given:
            raise InputError(f"say {what} with --{name} FILE")
    options.require_room(save, *given.values())
    with collector_paused():
        found = inspect(**given, problem=problem)
        print(printable("\n".join(found.sources)), file=sys.stderr)
        deliver(found, as_json=as_json, save=save)
