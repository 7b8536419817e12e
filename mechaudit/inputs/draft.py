"""What every reader makes of its input: names, lists and numbers that are not yet validated."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from mechaudit.model.errors import InputError

Item = TypeVar("Item")
Source = TypeVar("Source")


class MisfitError(InputError):
    """The input may be sound, but its sides are not those of the problem."""


class Lazy(Sequence[Item], Generic[Source, Item]):
    """`convert` of each source, computed anew when read, so a large input is never held twice."""

    def __init__(self, convert: Callable[[Source], Item], sources: Sequence[Source]) -> None:
        self._convert, self._sources = convert, sources

    def __getitem__(self, index: Any) -> Any:
        chosen = self._sources[index]
        return Lazy(self._convert, chosen) if isinstance(index, slice) else self._convert(chosen)

    def __iter__(self) -> Iterator[Item]:
        return map(self._convert, self._sources)

    def __len__(self) -> int:
        return len(self._sources)


@dataclass
class Side:
    """The agents of one side, or of the only pool.

    Attributes:
        names: their labels.
        lists: for each, the labels that it ranks, best first. A nested list is a tie.
        places: for each, where it stands in the input, such as "row 3".
    """

    names: Sequence[Hashable]
    lists: Sequence[Any] | None = None
    places: Sequence[str] = ()

    def at(self, number: int) -> str:
        """The start of a message about one agent."""
        return f"{self.places[number]}: " if self.places else ""


@dataclass
class Draft:
    """An input by name, which `build` makes an `Instance`.

    Attributes:
        left: the only pool, or the left side.
        right: the right side; None if there is none, or if the left side's lists must name it.
        weights: a row for each of `left`, a column for each of `right` or else of `left`.
            None marks a pair without a weight.
        capacities: one number, a list, or a dict by name.
        layout: what was read, in a few words.
        notes: what a user should know about how it was read.
        doubts: warnings that no longer hold once a second source lists the right side.
        columns: further values for each of `left`, by heading.
        roles: what each column of a table was taken for, by heading.
        ignored: the parts of the input that were not used, other than columns with a role.
        typed: whether people typed the names, so that "P1" and "p1" are one item.
    """

    left: Side
    right: Side | None = None
    weights: Sequence[Sequence[Any]] | None = None
    capacities: Any = None
    incomplete: bool = False
    tie_seed: int = 0
    layout: str = ""
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    columns: dict[str, Sequence[str]] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    typed: bool = False
    ignored: list[str] = field(default_factory=list)

    def unused(self) -> list[str]:
        """Every key, section and column that was passed over."""
        return [*self.ignored, *(name for name, role in self.roles.items() if role == "other")]
