"""`mechaudit run`."""

from typing import Any

from mechaudit.cli import options
from mechaudit.cli.options import with_instance_read
from mechaudit.cli.output import deliver, stdout_kept_clean
from mechaudit.model.errors import InputError
from mechaudit.options.common import RunSettings
from mechaudit.options.reading import Reading


@options.command("run rsd --instance roommates.csv --seed 1")
@options.mechanism
@options.with_flags(RunSettings, Reading)
@options.as_json
def command(mechanism: str, given: dict[str, Any], as_json: bool) -> None:
    """Run a mechanism once on an instance.

    MECH is a catalogue name, file.py:function or package.module:function.
    """
    from mechaudit.api.run import run
    from mechaudit.mechanisms import resolve

    if "instance" not in given:
        raise InputError("run needs preferences: add --instance FILE")
    with stdout_kept_clean():
        found = resolve(mechanism)
        result = run(found, **with_instance_read(given, found.problem))
    deliver(result, as_json=as_json)
