"""How an option is declared: as one field of a frozen dataclass of settings.

`option` gives the field its default, its help and its `Kind`, which says how a value is typed on
the command line, parsed and checked. The flags, the keys of a plan and the checks on Python
arguments are all derived from these fields, so they cannot disagree. One settings object then
travels from the flag to the engine.
"""

import dataclasses
import enum
import functools
import math
import os
from collections.abc import Callable, Iterator, Mapping
from types import FunctionType
from typing import Any, NamedTuple, Self

from mechaudit.model.errors import InputError, unknown, whole_number

# --------------------------------------------------------------------------------------------------
# The kinds of value that options take: how each is typed, parsed and checked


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
    return [value] if isinstance(value, int) or callable(value) else list(value or ())


def _seconds(name: str, value: Any) -> Any:
    if not (isinstance(value, int | float) and 0 < value < math.inf):
        raise InputError(f"the {name} must be a positive number of seconds, not {value!r}")
    return value


def _path(name: str, value: Any) -> str:
    path = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(path, str) or not path or "\0" in path:
        raise InputError(f"the {name} must be the path of a file, not {value!r}")
    return os.path.expanduser(path)


def _properties(name: str, value: Any) -> Any:
    """Results tell properties apart by name, so two functions must not share one."""
    value = list(value) if isinstance(value, Iterator) else value
    functions = {id(each): each for each in listed(value) if callable(each)}.values()
    called = [getattr(each, "__name__", type(each).__name__) for each in functions]
    if twice := [each for each in called if called.count(each) > 1]:
        raise InputError(f"two of the properties are called {twice[0]}: give each its own name")
    return value


def _counts(flag: str, text: str) -> int | list[int]:
    try:
        counts = [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes whole numbers, as in 2 or 2,1,0, not {text!r}") from None
    return counts[0] if len(counts) == 1 else counts


FLAG = Kind(bool, (bool,), "true or false")
TEXT = Kind(str, (str,), "text")
PATH = Kind(str, (str,), "the path of a file", _path, metavar="FILE")
# The code that uses such a number knows its range.
INTEGER = Kind(int, (int,), "a whole number")
SECONDS = Kind(float, (int, float), "a number of seconds", _seconds, metavar="SECONDS")
NAMES = Kind(str, (str, int, list), "a name or a list of names", metavar="NAME,...")
PROPERTY = TEXT._replace(planned=(str, FunctionType))
PROPERTIES = NAMES._replace(check=_properties)
COUNTS = Kind(str, (int, list, Mapping), "a number, a list or a table", parse=_counts)


# --------------------------------------------------------------------------------------------------
# Declaring an option, and the base of the settings classes


# The headings of a command's help, in order.
OUTPUT = "Output"  # Listed last, with the flags that only the command line has.
GROUPS = MARKET, SEARCH, QUESTION, SAMPLES, LIMITS, READING = (
    "Rule and market",
    "Search",
    "Question",
    "Samples",
    "Limits and workers",
    "Reading the instance",
)


class Need(enum.Enum):
    """What a question must have for an option to matter. Each command says which it lacks."""

    LIES = "lies to try"
    SAMPLES = "something to sample"
    CHANCE = "a random draw that the option decides"
    CONSTANT_SEED = "a constant seed in the rule"
    PINNED_CHANCE = "a random draw to pin"
    NOTION = "a choice between the two notions"
    OPPONENTS = "profiles that honesty rules out"
    SYMMETRY = "a proof that symmetry shortens"
    PARTS = "parts to share among workers"
    LONG_LISTS = "lists that a cap cuts"
    TIES = "ties to break"
    OPEN_WEIGHTS = "weights to search"
    GIVEN_WEIGHTS = "weights in the instance"


# The needs that are not met, each with the reason.
Unmet = dict[Need, str]
# Every note on an idle option has these words.
NO_EFFECT = "has no effect"


class Option(NamedTuple):
    """A declaration. `planned` says whether a plan may set it; `flags` replace its usual flag.

    Where what it `needs` is lacking, it is idle: still accepted, but with a note that says so.
    """

    kind: Kind
    default: Any
    help: str
    group: str
    metavar: str | None
    flags: tuple[str, ...]
    planned: bool
    needs: Need | None


def option(
    kind: Kind,
    default: Any,
    group: str,
    help: str,
    *,
    metavar: str | None = None,
    flags: tuple[str, ...] = (),
    planned: bool = True,
    needs: Need | None = None,
) -> Any:
    """The field of an option. Its flag is its name with hyphens, as in `--run-limit`."""
    declared = Option(kind, default, help, group, metavar or kind.metavar, flags, planned, needs)
    return dataclasses.field(default=default, metadata={"option": declared})


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """Values as a caller gave them. `checked` validates each on its own."""

    @classmethod
    @functools.cache
    def declared(cls) -> Mapping[str, Option]:
        fields = dataclasses.fields(cls)
        return {each.name: each.metadata["option"] for each in fields if "option" in each.metadata}

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those of `values` that are options of this class."""
        return {name: values[name] for name in cls.declared() if name in values}

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """The checked options among a function's arguments."""
        return cls(**cls.among(arguments)).checked()

    def checked(self) -> Self:
        values = {
            name: declared.kind.check(name.replace("_", " "), value)
            for name, declared in self.declared().items()
            if (value := getattr(self, name)) is not declared.default
        }
        return dataclasses.replace(self, **values)

    def idle_notes(self, unmet: Unmet) -> tuple[str, ...]:
        """A note for each option that is set, though what it needs is lacking."""
        return tuple(
            f"{flag_of(name)} {NO_EFFECT}: {unmet[declared.needs]}."
            for name, declared in self.declared().items()
            if declared.needs in unmet and getattr(self, name) != declared.default
        )
