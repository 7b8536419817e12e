"""`mechaudit check`."""

import shlex
from pathlib import Path
from typing import Any

from mechaudit.cli import options
from mechaudit.cli.options import with_instance_read
from mechaudit.cli.output import deliver, stdout_kept_clean
from mechaudit.model.errors import InputError
from mechaudit.options.check import Settings
from mechaudit.options.reading import Reading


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
def command(
    mechanism: str, given: dict[str, Any], save: Path | None, csv: Path | None, as_json: bool
) -> None:
    """Prove that no lie pays, or find one that does.

    MECH is a catalogue name, file.py:function or package.module:function. Without --exhaustive
    it only samples: that can find a lie, but proves nothing. With --property it checks something
    else, such as efficiency or stability.

    Exit codes: 0 proved, proved-if-symmetric or not-found, 1 manipulable or violated, 2 bad
    input, 3 incomplete, 4 the mechanism misbehaved.
    """
    from mechaudit.api.check import check
    from mechaudit.cli.output import progress_bar
    from mechaudit.mechanisms import resolve

    options.refuse_overwrite(save, given.get("instance"), mechanism)
    if csv is not None:
        _require_room_for_table(csv, save, given, mechanism)
    with stdout_kept_clean(), progress_bar() as progress:
        found = resolve(mechanism)
        keywords = with_instance_read(given, found.problem, audit=True)
        report = check(found, **keywords, progress=progress)
    how = "Replay it with" if save else "To replay it, add --save witness.json, then run"
    hint = f"\n{how}: mechaudit replay {shlex.quote(str(save or 'witness.json'))}"
    deliver(
        report,
        as_json=as_json,
        save=save,
        also_save=None if csv is None else lambda: report.save_csv(csv),
        after_save=hint if report.witness else "",
    )


def _require_room_for_table(
    csv: Path, save: Path | None, given: dict[str, Any], mechanism: str
) -> None:
    """Refuse before the search: the table must not replace an input, which is often a CSV."""
    if not given.get("all"):
        raise InputError("--csv writes the table by agent: add --all")
    if save is not None and save.resolve() == csv.resolve():
        raise InputError(f"--save and --csv both name {csv}: choose another file for one")
    options.require_room(csv, *given.values(), mechanism.rpartition(":")[0], flag="--csv")
