"""`mechaudit batch`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mechaudit.cli import options
from mechaudit.cli.output import deliver, stdout_kept_clean
from mechaudit.model.errors import InputError
from mechaudit.options.common import Workers


@options.with_flags(Workers)
def command(
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A TOML file of [[audit]] and [[ratio]] tables.")
    ],
    given: dict[str, Any],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder that keeps the results.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Validate the plan and list its jobs.")
    ] = False,
    retry: Annotated[
        bool, typer.Option("--retry", help="Also run the jobs that failed or were incomplete.")
    ] = False,
    csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where the table goes. Default: DIR/results.csv."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Run many audits, here or on a cluster. Run it again to do only what is missing.

    Exit codes: 0 all is as expected, 1 a lie pays or a verdict is not the expected one,
    2 bad input, 3 incomplete, 4 a job failed.
    """
    from mechaudit.batch.run import list_batch, run_batch
    from mechaudit.batch.summary import Listing, Summary
    from mechaudit.cli.progress import progress_bar

    result: Listing | Summary
    with stdout_kept_clean(), progress_bar() as progress:
        if dry_run:
            result = list_batch(plan, out, retry=retry)
        elif out is None:
            raise InputError("say where the results go with --out DIR, or pass --dry-run")
        else:
            given.setdefault("jobs", -1)
            result = run_batch(plan, out, retry=retry, csv=csv, progress=progress, **given)
    deliver(result, as_json=as_json)
