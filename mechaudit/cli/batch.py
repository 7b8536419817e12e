"""`mechaudit batch`."""

from pathlib import Path
from typing import Any

import click

from mechaudit.cli import options
from mechaudit.cli.output import deliver, stdout_kept_clean
from mechaudit.model.errors import InputError
from mechaudit.options.common import Workers


@options.command("batch plan.toml --dry-run", "batch plan.toml --out results")
@click.argument("plan", type=options.PATH)
@options.flag("--out", metavar="DIR", type=options.PATH, help="The folder that keeps the results.")
@options.flag("--dry-run", help="Validate the plan and list its jobs.")
@options.flag("--retry", help="Also run the jobs that failed or were incomplete.")
@options.flag(
    "--csv",
    metavar="FILE",
    type=options.PATH,
    help="Where the table goes. Default: DIR/results.csv.",
)
@options.with_flags(Workers)
@options.as_json
def command(
    plan: Path,
    out: Path | None,
    dry_run: bool,
    retry: bool,
    csv: Path | None,
    given: dict[str, Any],
    as_json: bool,
) -> None:
    """Run many audits, here or on a cluster. Run it again to do only what is missing.

    PLAN is a TOML file of [[audit]] and [[ratio]] tables.

    Exit codes: 0 all is as expected, 1 a lie pays or a verdict is not the expected one,
    2 bad input, 3 incomplete, 4 a job failed.
    """
    from mechaudit.batch.run import list_batch, run_batch
    from mechaudit.batch.summary import JobListing, Summary
    from mechaudit.cli.output import progress_bar

    result: JobListing | Summary
    with stdout_kept_clean(), progress_bar() as progress:
        if dry_run:
            result = list_batch(plan, out, retry=retry)
        elif out is None:
            raise InputError("say where the results go with --out DIR, or pass --dry-run")
        else:
            given.setdefault("jobs", -1)
            result = run_batch(plan, out, retry=retry, csv=csv, progress=progress, **given)
    deliver(result, as_json=as_json)
