"""Reading `--instance` with the reader's flags, for every command that takes an instance."""

import shlex
import sys
from collections.abc import Mapping
from typing import Any

from mechaudit.cli.output import printable
from mechaudit.model import priority_hints
from mechaudit.model.errors import InputError
from mechaudit.options.declaration import flag_of
from mechaudit.options.reading import Reading


def with_instance_read(
    given: Mapping[str, Any], problem: str, *, audit: bool = False
) -> dict[str, Any]:
    """The keywords of a twin: the file is read, and standard error says what was in it."""
    flags = Reading.among(given)
    rest = {name: value for name, value in given.items() if name not in flags}
    if "instance" not in rest:
        if flags:
            name = "priority" if "priority" in flags else next(iter(flags))
            hint = f" ({priority_hints.FOR_FLAG})" * (name == "priority")
            raise InputError(f"{flag_of(name)} applies to a file: add --instance FILE{hint}")
        return rest
    from mechaudit.inputs.instance import refuse_idle_seed
    from mechaudit.inputs.reading import read_instance

    if "capacity" in rest and "capacities" in flags:
        raise InputError("give either --capacity or --capacities, not both")
    hint = f"mechaudit show {shlex.quote(str(rest['instance']))} --problem {problem}"
    hint += " and the same file flags" * bool(flags)
    flags.setdefault("capacities", rest.pop("capacity", None))
    short = rest.get("incomplete", False) or "short_lists" in rest
    instance = read_instance(rest["instance"], problem, incomplete=short, **flags)
    if "tie_seed" in flags and "tie_break" in rest:
        refuse_idle_seed(instance)
    description = instance.description
    if audit and instance.left and (instance.open_lottery or "tie_break" in rest):
        tie_break = rest.get("tie_break", "single")
        description += f"; the audit draws the right side's lots anew (--tie-break {tie_break})"
    if audit:
        description += f"; see it with: {hint}"
    print(printable(description), file=sys.stderr)
    return rest | {"instance": instance}
