"""Finding a property by its name, and blaming a user's property for its own bugs.

A user's function needs no registering: see user.py. The built-in properties are fixed.
`register_property` adds a user's subclass of `Property`, and wraps each method that the user wrote:
an exception in it is then reported as that property's error, never as a verdict.
"""

import re
from collections.abc import Callable, Collection, Iterator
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
from mechaudit.properties.user import (
    FunctionName,
    UserProperty,
    load_function,
    name_of,
    names_a_function,
)
from mechaudit.properties.weaker import NotObviouslyManipulable, WeaklyTruthful
from mechaudit.results.witness import Flaw
from mechaudit.usercode.faults import brief, what_happened

_BUILT_IN: tuple[Property, ...] = (
    Truthfulness(),
    GroupTruthful(),
    StronglyGroupTruthful(),
    NonBossy(),
    WeaklyTruthful(),
    NotObviouslyManipulable(),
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


def property_named(name: str | Callable[..., Any]) -> Property:
    """For `file.py:function` this runs the file. A function may stand for itself."""
    if callable(name):
        name = name_of(name)
    if isinstance(name, FunctionName):
        return UserProperty(name)
    if isinstance(name, str) and name in _PROPERTIES:
        return _PROPERTIES[name]
    if isinstance(name, str) and is_users_function(name):
        return UserProperty(load_function(name))
    if near := [each for each in _PROPERTIES if _is_misspelt(str(name).casefold(), each)]:
        raise unknown("property", name, near)
    raise InputError(
        f"unknown property {name!r}; choose from {', '.join(property_names())}, "
        "or write your own and give it as file.py:function"
    )


def is_users_function(name: str) -> bool:
    """Whether looking it up would run a user's code."""
    return name not in _PROPERTIES and names_a_function(name)


def _is_misspelt(given: str, known: str) -> bool:
    """Word for word. One word more or less names another property, and is no slip of the pen.

    >>> [_is_misspelt(x, "strategyproof") for x in ("strategy-proof", "obviously-strategyproof")]
    [True, False]
    """
    import difflib

    ours, theirs = (re.split("[-_ ]", each) for each in (known, given))
    if len(ours) != len(theirs):
        ours, theirs = ["".join(ours)], ["".join(theirs)]
        if abs(len(ours[0]) - len(theirs[0])) > 1:
            return False
    return all(
        difflib.get_close_matches(a, [b], cutoff=0.6) for a, b in zip(ours, theirs, strict=True)
    )


def property_names() -> list[str]:
    """Every property once, without its aliases."""
    return list(dict.fromkeys(each.name for each in _PROPERTIES.values()))


def usual_names(markets: Collection[Market]) -> list[str]:
    """The properties that are judged in any of these markets if none is asked for."""
    return [
        each.name
        for each in map(property_named, property_names())
        if any(map(each.is_usual, markets))
    ]
