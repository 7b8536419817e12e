"""`option`, which declares one, and the base of the classes that hold them."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from mechaudit.options.kinds import Kind

# The headings of a command's help, in order.
GROUPS = MARKET, SEARCH, QUESTION, SAMPLES, LIMITS, READING = (
    "Rule and market",
    "Search",
    "Question",
    "Samples",
    "Limits and workers",
    "Reading the instance",
)


class Option(NamedTuple):
    """A declaration. `planned` says whether a plan may set it; `flags` replace its usual flag."""

    kind: Kind
    default: Any
    help: str
    group: str
    metavar: str | None
    flags: tuple[str, ...]
    planned: bool


def option(
    kind: Kind,
    default: Any,
    group: str,
    help: str,
    *,
    metavar: str | None = None,
    flags: tuple[str, ...] = (),
    planned: bool = True,
) -> Any:
    """The field of an option. Its flag is its name with hyphens, as in `--run-limit`."""
    declared = Option(kind, default, help, group, metavar or kind.metavar, flags, planned)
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
        """The checked options among a twin's `locals()`."""
        return cls(**cls.among(arguments)).checked()

    def checked(self) -> Self:
        values = {
            name: declared.kind.check(name.replace("_", " "), value)
            for name, declared in self.declared().items()
            if (value := getattr(self, name)) is not declared.default
        }
        return dataclasses.replace(self, **values)
