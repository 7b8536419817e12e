"""The names on one side, and finding an agent by a name as somebody typed it."""

import re
import reprlib
import unicodedata
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

from mechaudit.inputs.limits import require_size
from mechaudit.model.errors import InputError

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
            key = fold(label)
            folded[key] = None if key in folded else agent
        return folded

    @cached_property
    def _written(self) -> dict[str, int]:
        return dict(zip(map(str, self.labels), self.agents, strict=True))

    def find(self, name: object) -> int | None:
        """The agent with this label, or else the only one whose name folds to the same."""
        if not is_name(name):
            return None
        agent = self.index.get(name)
        if agent is None:
            agent = self._written.get(str(name), self._folded.get(fold(name)))
            if agent is not None:
                self.index[name] = agent
        return agent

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
