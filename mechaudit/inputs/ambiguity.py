"""Inputs with two readings. Each is tried, so the message offers only flags that work."""

import re
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mechaudit.inputs.instance import Instance
from mechaudit.model.errors import InputError
from mechaudit.model.phrases import some
from mechaudit.options.declaration import flag_of

# Options, by keyword.
Changes = Mapping[str, Any]
Attempt = Callable[[Changes], Instance]

_MOST_READINGS, _MOST_FLAGS = 6, 4
_REPAIRS = ("incomplete", "drop_repeats")


class AmbiguityError(InputError):
    """The input could be read in several ways. `readings` has the options of each, by a phrase."""

    def __init__(self, doubt: str, readings: Mapping[str, Changes] | None = None) -> None:
        super().__init__(doubt)
        self.readings = readings or {}


def layout_doubt(kinds: str, *layouts: str) -> AmbiguityError:
    readings = {f"as {layout}": {"layout": layout} for layout in layouts}
    return AmbiguityError(f"these numbers could be {kinds}", readings)


@dataclass
class _Reading:
    phrase: str
    changes: Changes
    lists: dict[str, list[str]]

    @property
    def flags(self) -> str:
        return " ".join(_flag(name, value) for name, value in self.changes.items())


def explained(doubt: AmbiguityError, attempt: Attempt) -> InputError:
    """The error for a user: what one person wants under each reading, and the flags for each."""
    found: list[_Reading] = []
    faults: list[str] = []
    for phrase, changes in list(doubt.readings.items())[:_MOST_READINGS]:
        try:
            tried = _readings(phrase, changes, attempt)
        except InputError as fault:
            cause = re.split(r"; | \(--", str(fault))[0].removeprefix(f"{_file(doubt)}: ")
            faults.append(f"{phrase} it fails ({cause})")
            continue
        for each in tried:
            if not any(each.lists == other.lists for other in found):
                found.append(each)
    parts = _examples(found) + (faults if len(doubt.readings) - len(faults) < 2 else [])
    flags = " or ".join(each.flags for each in found)
    advice = f"say {'which' if len(found) > 1 else 'so'} with {flags}" if found else "mend the file"
    return InputError(f"{doubt}: {'; '.join(parts)}; {advice}")


def _file(error: InputError) -> object:
    return getattr(error, "file", None)


def _readings(phrase: str, changes: Changes, attempt: Attempt) -> list[_Reading]:
    """What these options give, with any further ones that they turn out to need."""
    try:
        return [_Reading(phrase, changes, _lists(attempt(changes)))]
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
                found += _readings(longer, {**changes, **more}, attempt)
            except InputError as error:
                fault = error
    if not found:
        raise fault
    return found


def _lists(instance: Instance) -> dict[str, list[str]]:
    """The rankings by name, with a tie as one entry. Of a large input, only the first ones."""
    lists: dict[str, list[str]] = {}
    room = 1_000_000
    for agent, ranking in enumerate(instance.rankings):
        ties: dict[int, list[str]] = {}
        for place, option in enumerate(ranking):
            tier = instance.tiers[agent][place] if instance.tiers else place
            ties.setdefault(tier, []).append(instance.names[option])
        if ranking:
            entries = [some(sorted(tie), " = ", 4) for tie in ties.values()]
            lists.setdefault(instance.names[agent], entries)
        if (room := room - len(ranking)) < 0:
            break
    return lists


def _examples(found: list[_Reading]) -> list[str]:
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
