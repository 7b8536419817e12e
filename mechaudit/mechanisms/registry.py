"""Finding a mechanism by its catalogue name or by a reference to a user's function."""

from collections.abc import Iterable

from mechaudit.mechanisms.entry import Entry
from mechaudit.model.errors import InputError, unknown
from mechaudit.usercode.loading import load_mechanism
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.slips import undeclared
from mechaudit.usercode.table import load_table

_BY_NAME: dict[str, Entry] = {}


def enter(entries: Iterable[Entry]) -> None:
    """Fill the catalogue. The package does this, as some entries look others up here."""
    for entry in entries:
        entry.mechanism.name = entry.mechanism.reference = entry.name
        _BY_NAME[entry.name] = entry


def catalogue() -> list[Entry]:
    """Every built-in mechanism, with its parameters, guarantees and source.

    >>> [entry.name for entry in catalogue() if entry.problem == "tour"]
    ['serial-tour', 'greedy-tour', 'stitched-tour', 'tour-from-matching']
    """
    return list(_BY_NAME.values())


def entry_of(mechanism: Mechanism | str) -> Entry | None:
    """The entry of a built-in. A user's function has none, whatever it is called."""
    if isinstance(mechanism, Mechanism):
        return next((e for e in catalogue() if e.mechanism.function is mechanism.function), None)
    return _BY_NAME.get(mechanism.replace("_", "-"))


def resolve(mechanism: Mechanism | str) -> Mechanism:
    """The mechanism for a catalogue name, `file.py:function`, `module:function` or a table.

    >>> resolve("rsd")
    <mechanism rsd: matching>
    """
    if isinstance(mechanism, Mechanism):
        return mechanism
    if not isinstance(mechanism, str):
        name = getattr(mechanism, "__name__", repr(mechanism))
        if callable(mechanism):
            raise undeclared(name)
        raise InputError(f"{name} is no mechanism: pass a name")
    if entry := entry_of(mechanism):
        return entry.mechanism
    if mechanism.endswith(".py"):
        raise InputError(f"{mechanism!r} must name a function too, as in {mechanism}:my_rule")
    if mechanism.lower().endswith(".json"):
        return load_table(mechanism)
    if ":" in mechanism:
        return load_mechanism(mechanism)
    raise unknown("mechanism", mechanism, _BY_NAME)
