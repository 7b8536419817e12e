"""`option`, which declares one, and the base of the classes that hold them."""

import dataclasses
import enum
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
        """The checked options among a twin's `locals()`."""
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
