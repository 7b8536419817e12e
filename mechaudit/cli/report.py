"""`mechaudit report`."""

from pathlib import Path
from typing import Annotated

import typer

from mechaudit.cli import options
from mechaudit.cli.output import show, show_json


def command(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="PATH", help="A saved check, ratio or claims run, or a batch folder."
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            help="A page (.html), a picture (.svg) or a table (.tex).",
        ),
    ],
    as_json: options.Json = False,
) -> None:
    """Show a saved result as one page, or export its witness.

    The page is a single file that needs no network. No mechanism is run.
    """
    from mechaudit.model.version import FORMAT
    from mechaudit.render.export import report

    written = report(path, out)
    if as_json:
        show_json({"format": FORMAT, "out": str(written)})
    else:
        show(f"wrote {written}")
