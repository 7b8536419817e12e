"""The kinds of value that options take: how each is typed, parsed and checked."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from mechaudit.model.errors import InputError, unknown, whole_number


class Kind(NamedTuple):
    """What an option holds.

    Attributes:
        typed: the type of its flag.
        planned: the types that one value in a plan may have, and `words` for those.
        check: takes the option's name and a value, and gives the value to use or raises.
        parse: the same for what its flag gave, before `check`.
    """

    typed: Any
    planned: tuple[type, ...]
    words: str
    check: Callable[[str, Any], Any] = lambda _, value: value
    parse: Callable[[str, Any], Any] = lambda _, value: value
    metavar: str | None = None


def whole(least: int) -> Kind:
    return Kind(int, (int,), "a whole number", lambda name, n: whole_number(name, n, least))


def one_of(*choices: str) -> Kind:
    def check(name: str, value: str) -> str:
        if value not in choices:
            raise unknown(name, value, choices)
        return value

    return TEXT._replace(check=check, metavar="|".join(choices))


def listed(value: Any) -> list[Any]:
    """One value, text with commas or any iterable, as a list.

    >>> listed("ann, bo"), listed(3), listed(None)
    (['ann', 'bo'], [3], [])
    """
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return [value] if isinstance(value, int) else list(value or ())


def _seconds(name: str, value: Any) -> Any:
    if not (isinstance(value, int | float) and 0 < value < math.inf):
        raise InputError(f"the {name} must be a positive number of seconds, not {value!r}")
    return value


def _counts(flag: str, text: str) -> int | list[int]:
    try:
        counts = [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes whole numbers, as in 2 or 2,1,0, not {text!r}") from None
    return counts[0] if len(counts) == 1 else counts


FLAG = Kind(bool, (bool,), "true or false")
TEXT = Kind(str, (str,), "text")
# The code that uses such a number knows its range.
INTEGER = Kind(int, (int,), "a whole number")
SECONDS = Kind(float, (int, float), "a number of seconds", _seconds, metavar="SECONDS")
NAMES = Kind(str, (str, int, list), "a name or a list of names", metavar="NAME,...")
COUNTS = Kind(str, (int, list, Mapping), "a number, a list or a table", parse=_counts)
