"""The commands that give verdicts on rules, and those that show a verdict again.

They are list, check, compare, measure, replay, verify, claims, batch and report.
"""

import contextlib
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mechaudit.cli import options
from mechaudit.cli.options import with_instance_read
from mechaudit.cli.output import deliver, show, show_json, stdout_kept_clean, working
from mechaudit.model.errors import InputError, MechauditError, unknown
from mechaudit.model.version import FORMAT
from mechaudit.options.check import COMPARE_OPTIONS, MEASURE_OPTIONS, Comparing, Measuring, Settings
from mechaudit.options.common import Calling, Workers
from mechaudit.options.reading import Reading

if TYPE_CHECKING:
    from mechaudit.claims import Rows
    from mechaudit.mechanisms import Entry


@options.command("list", "list rsd", "list two-sided --json")
@click.argument("names", metavar="[NAME]...", nargs=-1)
@options.as_json
def list_command(names: tuple[str, ...], as_json: bool) -> None:
    """List the built-in mechanisms, one on each line.

    With a NAME, give the parameters, guarantees and source of that mechanism, or of each
    mechanism for that problem.
    """
    entries = _entries_named(list(names))
    if as_json:
        show_json([entry.to_json() for entry in entries])
    elif names:
        show("\n\n".join(map(_describe, entries)))
    else:
        show(_overview(entries))


def _entries_named(names: list[str]) -> "list[Entry]":
    from mechaudit.mechanisms import catalogue
    from mechaudit.model.problems import problem_names

    entries = catalogue()
    known = [*(entry.name for entry in entries), *problem_names()]
    for name in names:
        if name not in known:
            raise unknown("mechanism or problem", name, known)
    return [each for each in entries if not names or each.name in names or each.problem in names]


def _overview(entries: "list[Entry]") -> str:
    names = max(len(entry.name) for entry in entries)
    problems = max(len(entry.problem) for entry in entries)
    lines = [
        f"{each.name:<{names}}  {each.problem:<{problems}}  {each.summary}"
        + f" Honours {', '.join(each.constraints[1:])}."
        * bool(each.honours)  # All keep capacities.
        for each in entries
    ]
    return "\n".join([*lines, "", "For parameters, guarantees and source: mechaudit list NAME"])


def _describe(entry: "Entry") -> str:
    import textwrap

    rows = [
        ("does", entry.summary),
        *entry.parameters.items(),
        ("truthful", entry.truthfulness),
        *[("honours", ", ".join(entry.constraints))] * bool(entry.constraints),
        ("ratio", entry.ratio),
        ("source", entry.source),
    ]
    lines = [
        textwrap.fill(text, 100, initial_indent=f"  {label:<10}", subsequent_indent=" " * 12)
        for label, text in rows
    ]
    return "\n".join([f"{entry.name} ({entry.problem})", *lines])


@options.command(
    "check rsd --n 8 --exhaustive",
    "check rule.py:my_rule --n 4 --exhaustive --save witness.json",
    "check boston --n 3 --property stable --exhaustive",
    "check boston --instance students.csv --capacities schools.csv --priority lottery --all",
)
@options.mechanism
@options.with_flags(Settings, Reading)
@options.save
@options.flag(
    "--csv",
    help="With --all, write the table by agent here.",
    metavar="FILE",
    type=options.PATH,
    group=options.OUTPUT,
)
@options.as_json
def check_command(
    mechanism: str, given: dict[str, Any], save: Path | None, csv: Path | None, as_json: bool
) -> None:
    """Prove that no lie pays, or find one that does.

    MECH is a catalogue name, file.py:function or package.module:function. Without --exhaustive
    it only samples: that can find a lie, but proves nothing. With --property it checks something
    else, such as efficiency or stability.

    Exit codes: 0 proved, proved-if-symmetric or not-found, 1 manipulable or violated, 2 bad
    input, 3 incomplete, 4 the mechanism misbehaved.
    """
    from mechaudit.api.check import check_with
    from mechaudit.mechanisms import resolve

    inputs = (value for name, value in given.items() if name != "certificate")
    options.require_room(save, mechanism, *inputs)
    if csv is not None and not given.get("all"):
        raise InputError("--csv writes the table by agent: add --all")
    options.refuse_same_file(save, csv, "--csv")
    for name in filter(given.get, ("certificate", "resume")):
        options.refuse_same_file(save, Path(given[name]).expanduser(), f"--{name}")
    options.require_room(csv, mechanism, *given.values(), flag="--csv")
    with working() as progress:
        found = resolve(mechanism)
        settings = Settings.of(with_instance_read(given, found.problem, audit=True))
        report = check_with(found, settings, progress)
    how = "Replay it with" if save else "To replay it, add --save witness.json, then run"
    hint = f"\n{how}: mechaudit replay {shlex.quote(str(save or 'witness.json'))}"
    deliver(
        report,
        as_json=as_json,
        save=save,
        also_save=None if csv is None else lambda: report.save_csv(csv),
        after_save=hint if report.witness else _verify_hint(report.certificate),
    )


def _verify_hint(file: str | None) -> str:
    return f"\nCheck the certificate with: mechaudit verify {shlex.quote(file)}" if file else ""


@options.command(
    "compare house-sd house-rsd probabilistic-serial --n 3",
    "compare boston deferred-acceptance --n 3 --agents left --property truthful,stable",
    "compare boston rule.py:ours --instance students.csv --right schools.csv --save grid.json",
)
@click.argument("mechanisms", metavar="MECH...", nargs=-1, required=True)
@options.with_flags(Settings, Comparing, Reading, only=(*COMPARE_OPTIONS, *Reading.declared()))
@options.save
@options.as_json
def compare_command(
    mechanisms: tuple[str, ...], given: dict[str, Any], save: Path | None, as_json: bool
) -> None:
    """Show which properties each of several rules keeps.

    Each cell of the grid is one check. On an instance it also counts who gets which choice, and
    who can gain.

    Exit codes, the first that applies: 2 bad input, 4 a rule misbehaved, 1 a cell fails,
    3 a cell is incomplete, else 0.
    """
    from mechaudit.api.compare import compare, problem_to_read
    from mechaudit.mechanisms import resolve

    options.require_room(save, *mechanisms, *given.values())
    with working() as progress:
        rules = list(map(resolve, mechanisms))
        problem = problem_to_read(rules) if "instance" in given else ""
        keywords = with_instance_read(given, problem, audit=True)
        grid = compare(rules, **keywords, progress=progress)
    how = "For a page with each witness, " + ("run" if save else "add --save grid.json, then run")
    hint = f"\n{how}: mechaudit report {shlex.quote(str(save or 'grid.json'))} -o grid.html"
    deliver(grid, as_json=as_json, save=save, after_save=hint)


@options.command(
    "measure boston eadam --n 3 --agents left",
    "measure probabilistic-serial --n 3",
    "measure boston rule.py:ours --n 8 --agents left --samples 500 --save shares.json",
)
@click.argument("mechanisms", metavar="MECH...", nargs=-1, required=True)
@options.with_flags(Settings, Measuring, Reading, only=(*MEASURE_OPTIONS, *Reading.declared()))
@options.save
@options.as_json
def measure_command(
    mechanisms: tuple[str, ...], given: dict[str, Any], save: Path | None, as_json: bool
) -> None:
    """Count the profiles at which a lie pays, or a property fails.

    Of several rules it tells whose failures lie within another's. In expectation it gives the
    degree of partial strategyproofness. Beyond exact reach it samples, and gives an interval.

    Exit codes: 0 measured, 2 bad input, 4 a rule misbehaved.
    """
    from mechaudit.api.compare import problem_to_read
    from mechaudit.api.measure import measure
    from mechaudit.mechanisms import resolve

    options.require_room(save, *mechanisms, *given.values())
    with working() as progress:
        rules = list(map(resolve, mechanisms))
        problem = problem_to_read(rules) if "instance" in given else ""
        keywords = with_instance_read(given, problem, audit=True)
        result = measure(rules, **keywords, progress=progress)
    deliver(result, as_json=as_json, save=save)


@options.command("replay witness.json", "replay witness.json --mechanism rule.py:mended")
@click.argument("file", type=options.PATH)
@options.flag("--mechanism", metavar="MECH", help="Run this instead of the one it names.")
@options.flag("--property", metavar="FILE.py:NAME", help="Likewise, for a property of your own.")
@options.with_flags(Calling, only=("params", "run_limit"))
@options.as_json
def replay_command(
    file: Path, mechanism: str | None, property: str | None, given: dict[str, Any], as_json: bool
) -> None:
    """Run a saved witness again.

    FILE is what check, ratio or synthesize saved.

    Exits with 1 while the lie still pays, the ratio is still as bad or a saved proof holds, and
    with 0 once not. It runs the code that the file names.
    """
    from mechaudit.api.replay import replay

    with stdout_kept_clean():
        result = replay(file, mechanism=mechanism, property=property, **given)
    deliver(result, as_json=as_json)


@options.command("verify proof.json.gz", "verify proof.json.gz --mechanism rule.py:my_rule")
@click.argument("file", type=options.PATH)
@options.flag("--mechanism", metavar="MECH", help="Run this instead of the one it names.")
@options.with_flags(Calling, only=("params", "run_limit"))
@options.as_json
def verify_command(file: Path, mechanism: str | None, given: dict[str, Any], as_json: bool) -> None:
    """Check a proof's certificate, without the search.

    FILE is what check --exhaustive --certificate wrote. It runs the code that the file names.

    Exit codes: 0 verified, 1 rejected, 2 the file or the rule cannot be opened, 4 the mechanism
    misbehaved.
    """
    from mechaudit.api.certificates import verify

    with working() as progress:
        result = verify(file, mechanism=mechanism, progress=progress, **given)
    deliver(result, as_json=as_json)


@options.command("claims", "claims truthful/prop-2.1", "claims my_claims.py --witnesses found")
@click.argument("ids", metavar="[ID]...", nargs=-1)
@options.flag("--thorough", help="Add the slow claims.")
@options.flag("--list", "only_list", help="Name the claims; run none.")
@options.flag(
    "--witnesses", metavar="DIR", type=options.PATH, help="Write each witness here, for replay."
)
@options.with_flags(Workers, only=("jobs",))
@options.save
@options.as_json
def claims_command(
    ids: tuple[str, ...],
    thorough: bool,
    only_list: bool,
    witnesses: Path | None,
    given: dict[str, Any],
    save: Path | None,
    as_json: bool,
) -> None:
    """Derive the papers' claims afresh, or your own.

    An ID is a claim's id or a prefix, such as truthful/prop-2.1, or a FILE.py of your own claims,
    which sets a list such as:

    \b
      from mechaudit.claims import Claim, Truthful
      CLAIMS = [Claim("thm-1", "No lie pays", Truthful("rule.py:mine", n=4))]

    Exit codes: 0 each came out as recorded, 1 one did not or failed, 2 bad input,
    3 some were inconclusive.
    """
    from mechaudit.claims import run_claims

    wanted = list(ids)
    if only_list:
        _list_claims(wanted, thorough, as_json, saving=bool(save or witnesses))
        return
    options.require_room(save, *(name for name in wanted if name.endswith(".py")))
    options.require_room(witnesses and witnesses / "witness.json")
    with working() as progress:
        rows = run_claims(wanted, thorough=thorough, jobs=given.get("jobs", -1), progress=progress)
    also = None if witnesses is None else lambda: rows.save_witnesses(witnesses)
    deliver(
        rows,
        as_json=as_json,
        save=save,
        also_save=also,
        text=None if as_json else _claims_text(rows),
    )


def _list_claims(wanted: list[str], thorough: bool, as_json: bool, saving: bool) -> None:
    from mechaudit.claims import select_claims

    if saving:
        raise InputError("--list runs nothing, so there is nothing to save: drop one")
    claims = select_claims(wanted, thorough=thorough)
    if as_json:
        keys = ("id", "statement", "expected", "thorough")
        show_json([{key: getattr(claim, key) for key in keys} for claim in claims])
    else:
        show("\n".join(f"{c.id} (on record: {c.expected})\n  {c.statement}" for c in claims))


def _claims_text(rows: "Rows") -> str:
    """The table, and after a lone row its witness."""
    import shutil

    from mechaudit.api.replay import replay
    from mechaudit.results.loading import load

    table = rows.table(max(60, min(120, shutil.get_terminal_size((100, 0)).columns)))
    if len(rows) == 1 and rows[0].witness is not None:
        # Not every witness is a lie or a mechanism's ratio.
        with contextlib.suppress(MechauditError):
            shown = load(rows[0].witness, "check", "ratio", "synthesis")
            return f"{table}\n\n{replay(shown) if shown.kind == 'ratio' else shown}"
    return table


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
def batch_command(
    plan: Path,
    out: Path | None,
    dry_run: bool,
    retry: bool,
    csv: Path | None,
    given: dict[str, Any],
    as_json: bool,
) -> None:
    """Run many audits, here or on a cluster. Run it again to do only what is missing.

    PLAN is a TOML file of [[audit]], [[measure]] and [[ratio]] tables.

    Exit codes: 0 all is as expected, 1 a lie pays or a verdict is not the expected one,
    2 bad input, 3 incomplete, 4 a job failed.
    """
    from mechaudit.batch.run import list_batch, run_batch
    from mechaudit.batch.summary import JobListing, Summary

    result: JobListing | Summary
    with working() as progress:
        if dry_run:
            result = list_batch(plan, out, retry=retry)
        elif out is None:
            raise InputError("say where the results go with --out DIR, or pass --dry-run")
        else:
            given.setdefault("jobs", -1)
            result = run_batch(plan, out, retry=retry, csv=csv, progress=progress, **given)
    deliver(result, as_json=as_json)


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
def report_command(path: Path, out: Path, as_json: bool) -> None:
    """Show a saved result as one page, or export its witness.

    PATH is a file that --save wrote, or a batch folder.

    The page is a single file that needs no network. No mechanism is run.
    """
    from mechaudit.render.export import report

    written = report(path, out)
    if as_json:
        show_json({"format": FORMAT, "out": str(written)})
    else:
        show(f"wrote {written}")
