"""The errors that reach users, and the two checks that raise most of them.

A `MechauditError` carries the exit code of the command line: 2 if the user's input is at fault,
and 4 if the mechanism is. Its message is one line that names the cause. Any other exception that
escapes is a bug in mechaudit.
"""

from collections.abc import Iterable
from typing import Any


class MechauditError(Exception):
    """Base of the errors that mechaudit raises on purpose."""

    exit_code = 2


class InputError(MechauditError, ValueError):
    """Bad usage or bad input. The message is one line that names the cause."""


class ParameterError(InputError):
    """Raised by a mechanism to refuse a size or a parameter, such as a `k` above n/2."""


class TooLargeError(InputError):
    """A proof would take too long, or too much memory, to be worth starting."""


class MechanismError(MechauditError):
    """The mechanism raised, hung, returned an invalid outcome, or is not a function of its input.

    `input` holds the `profile` and `coins` that show it, as JSON values.
    """

    exit_code = 4

    def __init__(self, message: str, input: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.input = input or {}


class CopyError(TypeError):
    """A mechanism tried to duplicate what an audit listens to. Users see a `MechanismError`."""


class InvalidOutcomeError(Exception):
    """What a mechanism returned is no outcome of its problem. Users see a `MechanismError`."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """An error for a name that does not exist, with the nearest one that does.

    >>> print(unknown("notion", "universl", ["universal", "expectation"]))
    unknown notion 'universl'; did you mean 'universal'?
    """
    import difflib

    names = list(known)
    folded = {each.casefold(): each for each in names}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.55)
    if nearest:
        return InputError(f"unknown {kind} {name!r}; did you mean {folded[nearest[0]]!r}?")
    listed = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
    hint = f"choose from {listed}" if names else "there are none"
    return InputError(f"unknown {kind} {name!r}; {hint}")


def whole_number(name: str, value: object, least: int = 0, most: int | None = None) -> int:
    """`value` as an int, or a `ParameterError` that states the allowed range."""
    if not isinstance(value, bool) and hasattr(value, "__index__"):
        number = int(value.__index__())
        if number >= least and (most is None or number <= most):
            return number
    allowed = f"at least {least}" if most is None else f"from {least} to {most}"
    shown = repr(value) if isinstance(value, str) else value
    raise ParameterError(f"{name} must be a whole number {allowed}, not {shown}")


# --------------------------------------------------------------------------------------------------
# `--priority` and the parameter `priority` are easily confused, so each error names the other


FOR_FLAG = (
    "--priority says how the right side ranks the left; to say who goes first in a rule such as "
    "sd, set its parameter, as in -p priority=2,0,1"
)
FOR_PARAMETER = (
    "the parameter priority lists who goes first in a rule such as sd; to say how the right side "
    "of a file ranks the left, use --priority with a column, file-order or lottery"
)
