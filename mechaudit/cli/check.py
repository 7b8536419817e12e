"""`mechaudit check`."""

import shlex
from pathlib import Path
from typing import Any

from mechaudit.cli import options
from mechaudit.cli.output import deliver, stdout_kept_clean
from mechaudit.cli.reading import with_instance_read
from mechaudit.options.check import Settings
from mechaudit.options.reading import Reading


@options.command(
    "check rsd --n 8 --exhaustive",
    "check rule.py:my_rule --n 4 --exhaustive --save witness.json",
    "check boston --instance students.csv --capacities schools.csv --priority lottery --all",
)
@options.mechanism
@options.with_flags(Settings, Reading)
@options.save
@options.as_json
def command(mechanism: str, given: dict[str, Any], save: Path | None, as_json: bool) -> None:
    """Prove that no lie pays, or find one that does.

    MECH is a catalogue name, file.py:function or package.module:function. Without --exhaustive
    it only samples: that can find a lie, but proves nothing.

    Exit codes: 0 proved or not-found, 1 manipulable, 2 bad input, 3 incomplete,
    4 the mechanism misbehaved.
    """
    from mechaudit.api.check import check
    from mechaudit.cli.progress import progress_bar
    from mechaudit.mechanisms import resolve

    options.refuse_overwrite(save, given.get("instance"), mechanism)
    with stdout_kept_clean(), progress_bar() as progress:
        found = resolve(mechanism)
        keywords = with_instance_read(given, found.problem, audit=True)
        report = check(found, **keywords, progress=progress)
    how = "Replay it with" if save else "To replay it, add --save witness.json, then run"
    hint = f"\n{how}: mechaudit replay {shlex.quote(str(save or 'witness.json'))}"
    deliver(report, as_json=as_json, save=save, after_save=hint if report.witness else "")
