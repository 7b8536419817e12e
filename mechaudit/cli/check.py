"""`mechaudit check`."""

import shlex
from typing import Any

from mechaudit.cli import options
from mechaudit.cli.output import deliver, stdout_kept_clean
from mechaudit.cli.reading import with_instance_read
from mechaudit.options.check import Settings
from mechaudit.options.reading import Reading


@options.with_flags(Settings, Reading)
def command(
    mechanism: options.Mech,
    given: dict[str, Any],
    save: options.Save = None,
    as_json: options.Json = False,
) -> None:
    """Prove that no lie pays, or find one that does.

    Exit codes: 0 proved or not-found, 1 manipulable, 2 bad input, 3 incomplete,
    4 the mechanism misbehaved.
    """
    from mechaudit.api.check import check
    from mechaudit.cli.progress import progress_bar
    from mechaudit.mechanisms import resolve

    options.refuse_overwrite(save, given.get("instance"), mechanism)
    with stdout_kept_clean(), progress_bar() as progress:
        found = resolve(mechanism)
        report = check(found, **with_instance_read(given, found.problem), progress=progress)
    how = "Replay it with" if save else "To replay it, add --save witness.json, then run"
    hint = f"\n{how}: mechaudit replay {shlex.quote(str(save or 'witness.json'))}"
    deliver(report, as_json=as_json, save=save, after_save=hint if report.witness else "")
