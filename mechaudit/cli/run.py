"""`mechaudit run`."""

from typing import Any

from mechaudit.cli import options
from mechaudit.cli.output import deliver, stdout_kept_clean
from mechaudit.cli.reading import with_instance_read
from mechaudit.model.errors import InputError
from mechaudit.options.common import RunSettings
from mechaudit.options.reading import Reading


@options.with_flags(RunSettings, Reading)
def command(mechanism: options.Mech, given: dict[str, Any], as_json: options.Json = False) -> None:
    """Run a mechanism once on an instance."""
    from mechaudit.api.run import run
    from mechaudit.mechanisms import resolve

    if "instance" not in given:
        raise InputError("run needs preferences: add --instance FILE")
    with stdout_kept_clean():
        found = resolve(mechanism)
        result = run(found, **with_instance_read(given, found.problem))
    deliver(result, as_json=as_json)
