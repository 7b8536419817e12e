"""The options of a reading, and how the user is asked for one.

An option that is None leaves the matter to the reader. If the input fits two readings, the reader
raises `AmbiguityError` with the options that select each. For example, in

    name, Maps, Bees
    ann,  2,    1
    bo,   1,    2

the numbers could be ranks or weights. `explained` then reads the input again under each set of
options, and reports what they gave:

    as ranks, ann's first choice is Bees; as weights, ann's first choice is Maps;
    say which with --layout ranks or --layout weights

A reading that meets a second ambiguity is followed further, and readings that give the same
rankings are offered once. So every flag in the message has been tried on this very input.
"""

import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from mechaudit.inputs.instance import Instance
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.phrases import some
from mechaudit.options.declaration import flag_of
from mechaudit.options.reading import Reading

# --------------------------------------------------------------------------------------------------
# The options


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Reading):
    """The keywords of `read_instance`."""

    incomplete: bool = False

    @property
    def unnamed(self) -> bool:
        """Whether the user said that no column holds names."""
        return self.name_column == "none"

    @classmethod
    def from_keywords(cls, given: dict[str, Any]) -> "ReadOptions":
        """Options from keywords, or an error that names the one that is wrong."""
        known = [field.name for field in fields(cls)]
        for name in given:
            if name not in known:
                raise unknown("option", name, known)
        return cls(**given).checked()


def column_list(wanted: str | Sequence[str | int]) -> Sequence[str | int]:
    """The columns of an option such as --ignore-columns A,B."""
    return wanted.split(",") if wanted and isinstance(wanted, str) else wanted or ()


def pick(wanted: str | int, labels: Sequence[str], kind: str) -> int:
    """The place of a label, or else of a number counted from 1.

    >>> pick("b", ["A", "B"], "sheet"), pick(1, ["A", "B"], "sheet")
    (1, 0)
    """
    text = str(wanted).strip()
    folded = [label.casefold() for label in labels]
    if isinstance(wanted, str) and text.casefold() in folded:
        return labels.index(text) if text in labels else folded.index(text.casefold())
    if not text.isdecimal():
        raise unknown(kind, text, filter(None, labels))
    if len(text) > 9 or not 1 <= int(text) <= len(labels):
        raise InputError(f"there is no {kind} {text}: they count from 1 to {len(labels)}")
    return int(text) - 1


# --------------------------------------------------------------------------------------------------
# Asking for an option


# Options, by keyword.
Changes = Mapping[str, Any]
Attempt = Callable[[Changes], Instance]

_MOST_READINGS, _MOST_FLAGS = 6, 4
_REPAIRS = ("incomplete", "drop_repeats")


class AmbiguityError(InputError):
    """The input could be read in several ways. `readings` has the options of each, by a phrase."""

    def __init__(self, doubt: str, readings: dict[str, dict[str, Any]] | None = None) -> None:
        super().__init__(doubt)
        self.readings = readings or {}


def ambiguous_layout(kinds: str, *layouts: str) -> AmbiguityError:
    readings = {f"as {layout}": {"layout": layout} for layout in layouts}
    return AmbiguityError(f"these numbers could be {kinds}", readings)


@dataclass
class _Alternative:
    """A reading that works: the words for it, its options, and the rankings that it gives."""

    phrase: str
    changes: Changes
    lists: dict[str, list[str]]

    @property
    def flags(self) -> str:
        return " ".join(_flag(name, value) for name, value in self.changes.items())


def explained(doubt: AmbiguityError, attempt: Attempt) -> InputError:
    """The error for a user: what one person wants under each reading, and the flags for each."""
    found: list[_Alternative] = []
    faults: list[tuple[str, str]] = []
    file = getattr(doubt, "file", None)
    for phrase, changes in list(doubt.readings.items())[:_MOST_READINGS]:
        try:
            tried = _alternatives(phrase, changes, attempt)
        except InputError as fault:
            faults.append((phrase, str(fault).removeprefix(f"{file}: ")))
            continue
        for each in tried:
            if not any(each.lists == other.lists for other in found):
                found.append(each)
    parts = _examples(found)
    for phrase, why in faults if len(doubt.readings) - len(faults) < 2 else ():
        # If no reading works, the advice in each fault is the way on.
        parts.append(f"{phrase} it fails ({re.split(r'; | [(]--', why)[0] if found else why})")
    flags = " or ".join(each.flags for each in found)
    parts += [f"say {'which' if len(found) > 1 else 'so'} with {flags}"] * bool(found)
    return InputError(f"{doubt}: {'; '.join(parts)}")


def _alternatives(phrase: str, changes: Changes, attempt: Attempt) -> list[_Alternative]:
    """What these options give, with any further ones that they turn out to need."""
    try:
        return [_Alternative(phrase, changes, _named_rankings(attempt(changes)))]
    except AmbiguityError as doubt:
        fault: InputError = doubt
        further = {f"{phrase}, {more}": each for more, each in doubt.readings.items()}
    except InputError as error:
        fault = error
        repair = {name: True for name in _REPAIRS if flag_of(name) in str(error)}
        further = {phrase: repair} if repair else {}
    found = []
    for longer, more in further.items():
        if len(changes) < _MOST_FLAGS and changes.keys().isdisjoint(more):
            try:
                found += _alternatives(longer, {**changes, **more}, attempt)
            except InputError as error:
                fault = error
    if not found:
        raise fault
    return found


def _named_rankings(instance: Instance) -> dict[str, list[str]]:
    """The rankings by name, with a tie as one entry. Of a large input, only the first ones."""
    lists: dict[str, list[str]] = {}
    room = 1_000_000
    for agent, ranking in enumerate(instance.rankings):
        if ranking:
            ties = (sorted(instance.names[x] for x in tie) for tie in instance.tiered(agent))
            lists.setdefault(instance.names[agent], [some(tie, " = ", 4) for tie in ties])
        if (room := room - len(ranking)) < 0:
            break
    return lists


def _examples(found: list[_Alternative]) -> list[str]:
    """One person under each reading: a first choice if that tells them apart, or else a list."""
    common = [name for each in found[:1] for name in each.lists]
    common = [name for name in common if all(name in each.lists for each in found)]

    def variety(name: str) -> tuple[int, int]:
        lists = [each.lists[name] for each in found]
        return len({each[0] for each in lists}), len(set(map(tuple, lists)))

    person = max(common, key=variety, default=None)
    if person is not None and len(found) > 1 and variety(person)[1] == 1:
        person = None
    examples = []
    for each in found:
        name = person or next(iter(each.lists), "nobody")
        ranking = each.lists.get(name, ["nothing"])
        if person is None or variety(person)[0] == len(found):
            examples.append(f"{each.phrase}, {name}'s first choice is {ranking[0]}")
        else:
            examples.append(f"{each.phrase}, {name} ranks {some(ranking, ' > ', 6)}")
    return examples


def _flag(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return flag_of(name if value else f"no_{name}")
    return f"{flag_of(name)}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"
