"""`mechaudit report`."""

from pathlib import Path

import click

from mechaudit.cli import options
from mechaudit.cli.output import show, show_json


@options.command("report witness.json -o witness.html", "report witness.json -o witness.tex")
@click.argument("path", type=options.PATH)
@options.flag(
    "--out",
    "-o",
    metavar="FILE",
    type=options.PATH,
    required=True,
    help="A page (.html), a picture (.svg) or a table (.tex).",
)
@options.as_json
def command(path: Path, out: Path, as_json: bool) -> None:
    """Show a saved result as one page, or export its witness.

    PATH is a file that --save wrote, or a batch folder.

    The page is a single file that needs no network. No mechanism is run.
    """
    from mechaudit.model.version import FORMAT
    from mechaudit.render.export import report

    written = report(path, out)
    if as_json:
        show_json({"format": FORMAT, "out": str(written)})
    else:
        show(f"wrote {written}")
