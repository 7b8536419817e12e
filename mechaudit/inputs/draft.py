"""A draft: an input by name, as it was written, and not yet validated.

Every reader makes a `Draft`, and `validation.build` turns it into an instance. The table

    name, 1st,  2nd
    ann,  Maps, Bees
    bo,   bees

has a draft with one `DraftSide`: the names ["ann", "bo"], the lists [["Maps", "Bees"], ["bees"]],
and the places ["row 2", "row 3"] for messages. The reader does not ask whether "bees" is "Bees".

That is decided by a `Roster`, which numbers the names of one side and finds an agent by any
spelling. An exact match wins. Otherwise names are compared by `fold`, without case or spacing, and
last without punctuation. A spelling that fits two agents finds neither:

>>> items = Roster(["Maps", "Bees", "pH", "PH"])
>>> items.find("bees "), items.find("PH"), items.find("ph")
(1, 3, None)

A few bytes can declare a huge market, such as "N=99999999". So a reader calls `require_size` before
it allocates, and gives long tables as a `LazyList`, whose rows are made one at a time.
"""

import re
import reprlib
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

from mechaudit.model.errors import InputError, unknown
from mechaudit.model.market import MAX_AGENTS
from mechaudit.model.phrases import spelled_out

# --------------------------------------------------------------------------------------------------
# Limits on size. A larger input is refused before memory is spent on it.

MAX_ENTRIES = 100_000_000
# Up to this many entries are built even if the input spells out next to none of them.
QUICK_ENTRIES = 4_000_000
MAX_GROWTH = 1000
MAX_NESTING = 64
MAX_DIGITS = 1000
MAX_EXPONENT = 150


def require_size(agents: int, entries: int = 0) -> None:
    """Refuse more agents on a side, or more list entries or weights in all, than the limits."""
    if agents > MAX_AGENTS:
        raise InputError(f"{agents:,} agents are more than the limit of {MAX_AGENTS:,}")
    if entries > MAX_ENTRIES:
        raise InputError(
            f"{entries:,} list entries or weights are more than the limit of {MAX_ENTRIES:,}"
        )


def out_of_proportion(built: int, given: int) -> bool:
    """Whether a small input, with `given` entries, would take long to make `built` of them."""
    return built > max(QUICK_ENTRIES, MAX_GROWTH * given)


# --------------------------------------------------------------------------------------------------
# The draft


Item = TypeVar("Item")
Source = TypeVar("Source")


class WrongSidesError(InputError):
    """The input may be sound, but has one pool where the problem has two sides, or the reverse.

    If the caller named no problem, `reading` catches this and tries the next kind.
    """


class LazyList(Sequence[Item], Generic[Source, Item]):
    """`convert` of each source, computed anew when read, so a large input is never held twice."""

    def __init__(self, convert: Callable[[Source], Item], sources: Sequence[Source]) -> None:
        self._convert, self._sources = convert, sources

    def __getitem__(self, index: Any) -> Any:
        chosen = self._sources[index]
        return (
            LazyList(self._convert, chosen) if isinstance(index, slice) else self._convert(chosen)
        )

    def __iter__(self) -> Iterator[Item]:
        return map(self._convert, self._sources)

    def __len__(self) -> int:
        return len(self._sources)


@dataclass
class DraftSide:
    """The agents of one side, or of the only pool.

    Attributes:
        names: their labels.
        lists: for each, the labels that it ranks, best first. A nested list is a tie.
        places: for each, where it stands in the input, such as "row 3".
        rows: if an agent may have several rows, the agent's number by the place of each row.
    """

    names: Sequence[Hashable]
    lists: Sequence[Any] | None = None
    places: Sequence[str] = ()
    rows: dict[str, int] = field(default_factory=dict)

    def at(self, number: int) -> str:
        """The start of a message about one agent."""
        return f"{self.places[number]}: " if self.places else ""

    def who(self, number: int) -> str:
        """The start of a message whose subject is that agent, such as "row 3: ann"."""
        return f"{self.at(number)}{self.names[number]}"

    def subset(self, numbers: Sequence[int]) -> "DraftSide":
        """These agents alone, in this order."""
        lists = None if self.lists is None else LazyList(self.lists.__getitem__, numbers)
        places = [self.places[i] for i in numbers] if self.places else ()
        return DraftSide([self.names[i] for i in numbers], lists, places)


@dataclass
class Draft:
    """An input by name, which `build` makes an `Instance`.

    Attributes:
        left: the only pool, or the left side.
        right: the right side; None if there is none, or if the left side's lists must name it.
        weights: a row for each of `left`, a column for each of `right` or else of `left`.
            None marks a pair without a weight.
        dense: whether such a pair is a blank in a matrix, and so a fault unless `incomplete`.
        capacities: one number, a list, or a dict by name.
        constraints: groups, minimums and the like, by their keys in JSON, in its shapes.
        places: where a file other than the side's own speaks of an option or a group, by name.
        layout: what was read, in a few words.
        notes: what a user should know about how it was read.
        item_warnings: warnings that no longer hold once a second source lists the right side.
        columns: further values for each of `left`, by heading.
        roles: what each column of a table was taken for, by heading.
        ignored: the parts of the input that were not used, other than columns with a role.
        free_text: whether people typed the names, so that "P1" and "p1" are one item.
    """

    left: DraftSide
    right: DraftSide | None = None
    weights: Sequence[Sequence[Any]] | None = None
    capacities: Any = None
    incomplete: bool = False
    tie_seed: int = 0
    layout: str = ""
    notes: list[str] = field(default_factory=list)
    item_warnings: list[str] = field(default_factory=list)
    columns: dict[str, Sequence[str]] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    free_text: bool = False
    dense: bool = False
    ignored: list[str] = field(default_factory=list)
    constraints: dict[str, Any] = field(default_factory=dict)
    places: dict[Hashable, str] = field(default_factory=dict)

    def ignore(self, parts: Sequence[str]) -> None:
        """Record parts of the input that were not used, and name them in a note."""
        self.ignored += parts
        self.notes += ignored(parts)

    def unused(self) -> list[str]:
        """Every key, section and column that was passed over."""
        return [*self.ignored, *(name for name, role in self.roles.items() if role == "other")]


# --------------------------------------------------------------------------------------------------
# Names


_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_TYPOGRAPHY = _INVISIBLE | {0x2018: "'", 0x2019: "'", 0x2010: "-", 0x2013: "-", 0x2014: "-"}


def fold(name: object) -> str:
    """What is left of a name without its letter case, spacing, final stop or number format.

    >>> fold(" Ann  LEE"), fold("007"), fold(7.0)
    ('ann lee', '7', '7')
    """
    text = str(name)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    text = " ".join(text.casefold().split()).rstrip(".,;")
    whole = text[:1].isdigit() and re.fullmatch(r"(\d+)(?:[.,]00?)?", text)
    return (whole[1].lstrip("0") or "0") if whole else text


def unpunctuated(name: object) -> str:
    """What `fold` leaves, without quotes and punctuation. In a short code, every mark counts.

    >>> [unpunctuated(name) for name in ("“St. Mary's”", "Sci-fi!", "C++", "A-1", "Lab 1.2")]
    ['st marys', 'sci fi', 'c++', 'a-1', 'lab 1.2']
    """
    text = fold(name)
    if not isinstance(name, str) or sum(map(str.isalpha, text)) < 3:
        return text
    text = re.sub(r"""['"“”„«»`]|\.(?!\d)""", "", text)
    return " ".join(re.sub(r"[_,;:!?()\[\]{}]|-(?=.)", " ", text).split())


def read_count(text: str, what: str) -> int:
    """The whole number in a cell or word, also if it is written as 2.0. `what` starts a message."""
    if not fold(text).isdecimal() or len(text) > 18:
        raise InputError(f"{what} must be a whole number, at least 0, not {shown(text.strip())}")
    return int(fold(text))


def natural_order(name: object) -> list[tuple[int, str]]:
    """A sort key that puts "p2" before "p10"."""
    parts = re.split(r"(\d+)", fold(name))
    return [(len(part) * (place % 2), part) for place, part in enumerate(parts)]


def shown(value: object) -> str:
    """A value for a message: quoted if it is text, and never long."""
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 60
    return shortener.repr(value)


def ignored(parts: Sequence[str], most: int = 12) -> list[str]:
    """The note, if any is needed, that names the parts of a file which were not used.

    >>> ignored(["couples", "year"], most=1), ignored([])
    (["ignored 'couples' and 1 more"], [])
    """
    more = f" and {len(parts) - most:,} more" if len(parts) > most else ""
    return [f"ignored {', '.join(map(shown, parts[:most]))}{more}"] if parts else []


class Roster:
    """Distinct labels, numbered from `start`. `index` holds every spelling found so far."""

    def __init__(
        self, labels: Sequence[Hashable], start: int = 0, places: Sequence[str] = ()
    ) -> None:
        require_size(len(labels))
        self.labels, self.start = tuple(labels), start
        self.agents = tuple(range(start, start + len(labels)))
        self._require_distinct(places)
        self.index: dict[Any, int] = dict(zip(self.labels, self.agents, strict=True))

    def _require_distinct(self, places: Sequence[str]) -> None:
        """Refuse a label that is no name, or equals or prints like another, as 1 and "1" do."""
        seen: dict[Hashable, int] = {}
        for number, label in enumerate(self.labels):
            at = f"{places[number]}: " if places else ""
            if not is_name(label) or not str(label).strip():
                raise InputError(f"{at}{shown(label)} cannot be the name of an agent")
            for key in (label, str(label)):
                first = seen.setdefault(key, number)
                if first != number:
                    where = f", here and in {places[first]}" if places else ""
                    raise InputError(f"{at}{shown(label)} appears twice{where}; keep or rename one")

    @cached_property
    def _folded(self) -> dict[str, int | None]:
        folded: dict[str, int | None] = {}
        for label, agent in zip(self.labels, self.agents, strict=True):
            for key in {fold(label), unpunctuated(label)}:
                folded[key] = None if key in folded else agent
        return folded

    @cached_property
    def _written(self) -> dict[str, int]:
        """The labels as they print, and as a CSV file of ours spells their control characters."""
        exact = dict(zip(map(str, self.labels), self.agents, strict=True))
        return {spelled_out(name): exact[name] for name in exact if not name.isprintable()} | exact

    def find(self, name: object) -> int | None:
        """The agent with this label, or else the only one whose name folds to the same."""
        if not is_name(name):
            return None
        agent = self.index.get(name)
        if agent is None:
            agent = self._written.get(
                str(name), self._folded.get(fold(name), self._folded.get(unpunctuated(name)))
            )
            if agent is not None:
                self.index[name] = agent
        return agent

    def arranged(self, pairs: Iterable[tuple[Any, Item]], source: str) -> dict[int, Item]:
        """The value of each name by the place of its agent, from 0. `source` starts a message.

        >>> Roster(["Elm", "Oak"]).arranged([("oak", 3)], "the seats have")
        {1: 3}
        """
        values: dict[int, Item] = {}
        for name, value in pairs:
            agent = self.find(name)
            if agent is None:
                raise InputError(
                    f"{source} the {unknown('name', str(name), map(str, self.labels))}"
                )
            if agent - self.start in values:
                raise InputError(f"{source} {shown(self.name(agent))} twice; keep one")
            values[agent - self.start] = value
        return values

    def name(self, agent: int) -> str:
        return str(self.labels[agent - self.start])

    def __len__(self) -> int:
        return len(self.labels)


def is_name(value: object) -> bool:
    """Whether `value` could label an agent."""
    try:
        hash(value)
    except TypeError:
        return False
    return value is not None and not isinstance(value, bool) and value == value
