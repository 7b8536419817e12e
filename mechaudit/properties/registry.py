"""Finding a property by its name, and blaming a user's property for its own bugs.

The built-in properties are fixed. `register_property` adds a user's, and wraps each method that the
user wrote: an exception in it is then reported as that property's error, never as a verdict.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from inspect import getattr_static
from typing import Any

from mechaudit.engine.task import Property
from mechaudit.engine.trials import TooManyPathsError
from mechaudit.model.errors import InputError, MechanismError, MechauditError, unknown
from mechaudit.model.market import Market
from mechaudit.properties.efficiency import Efficient
from mechaudit.properties.fairness import EnvyFree, EqualTreatment
from mechaudit.properties.one_profile import ProfileProperty
from mechaudit.properties.stability import (
    Core,
    IndividuallyRational,
    MutualFirst,
    NonWasteful,
    Stable,
)
from mechaudit.properties.truthful import (
    GroupTruthful,
    NonBossy,
    StronglyGroupTruthful,
    Truthfulness,
)
from mechaudit.results.witness import Flaw
from mechaudit.usercode.faults import brief, what_happened

_BUILT_IN: tuple[Property, ...] = (
    Truthfulness(),
    GroupTruthful(),
    StronglyGroupTruthful(),
    NonBossy(),
    Efficient(),
    Stable(),
    NonWasteful(),
    EnvyFree(),
    EqualTreatment(),
    MutualFirst(),
    IndividuallyRational(),
    Core(),
)
_PROPERTIES = {name: each for each in _BUILT_IN for name in (each.name, *each.aliases)}
# What an audit calls on a property, on the judge that it makes, and on that judge's walks.
_CALLED = (
    *("admit", "coverage", "judge", "replay", "objection", "flaw", "flaws", "suspects"),
    *("explorer", "parts", "walk", "examine", "fails", "estimated", "witness", "run"),
)


def register_property(added: Property) -> None:
    """Make it known to `--property`. A file that is loaded again replaces its own."""
    if not isinstance(added, Property):
        raise InputError(f"register_property takes an instance of a Property, not {added!r}")
    for needed in ("name", "statement", "failure"):
        if not isinstance(getattr(added, needed, None), str):
            raise InputError(f"the property {type(added).__name__} must set `{needed}` to text")
    _blame_for_its_bugs(added, added.name)
    for name in (added.name, *added.aliases):
        if _PROPERTIES.get(name) in _BUILT_IN:
            raise InputError(f"there is a built-in property called {name!r}: choose another name")
        _PROPERTIES[name] = added


def _blame_for_its_bugs(owner: object, asked: str) -> None:
    """Route calls of the methods that the user wrote through `_call`, here and on workers."""
    for name in _CALLED:
        module = getattr(getattr(type(owner), name, None), "__module__", None)
        if module and not module.startswith("mechaudit.") and hasattr(owner, "__dict__"):
            vars(owner)[name] = partial(_call, owner, name, asked)


def _call(owner: object, name: str, asked: str, *arguments: Any, **keywords: Any) -> Any:
    def each_of(items: Any) -> Iterator[Any]:
        with _blaming(asked):
            for item in items:
                yield _as_flaw(item, arguments[0], asked) if name == "flaws" else item

    with _blaming(asked):
        result = getattr_static(type(owner), name).__get__(owner)(*arguments, **keywords)
    if name in ("judge", "walk"):
        _blame_for_its_bugs(result, asked)
    if name == "flaw" and result is not None:
        return _as_flaw(result, arguments[0], asked)
    return each_of(result) if name in ("flaws", "suspects", "examine") else result


@contextmanager
def _blaming(asked: str) -> Iterator[None]:
    try:
        yield
    except (MechauditError, TooManyPathsError, MemoryError):  # The search deals with these.
        raise
    except (Exception, SystemExit) as error:
        raise MechanismError(f"the property {asked} {what_happened(error)}") from error


def _as_flaw(flaw: Any, situation: Any, asked: str) -> Flaw:
    everyone = range(len(situation.names))
    with suppress(TypeError, ValueError):
        if isinstance(flaw, Flaw) and isinstance(flaw.text, str):
            named = [*flaw.agents, *(each for a, b in flaw.pairs for each in (a, b))]
            if all(agent in everyone for agent in named):
                return flaw
    raise MechanismError(
        f"the property {asked} gave {brief(flaw)}, which is no Flaw(agents, text) with a tuple of "
        "agents' numbers"
    )


def property_named(name: str) -> Property:
    if not isinstance(name, str) or name not in _PROPERTIES:
        raise unknown("property", name, _PROPERTIES)
    return _PROPERTIES[name]


def property_names() -> list[str]:
    """Every property once, without its aliases."""
    return list(dict.fromkeys(each.name for each in _PROPERTIES.values()))


def usual_names(markets: Collection[Market]) -> list[str]:
    """The properties that are judged in any of these markets if none is asked for."""
    return [
        each.name
        for each in map(property_named, property_names())
        if not isinstance(each, ProfileProperty) or any(map(each.is_usual, markets))
    ]
