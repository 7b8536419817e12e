"""Finding a property by its name."""

from mechaudit.audit.task import Property
from mechaudit.model.errors import InputError, unknown
from mechaudit.properties.coalitions.judge import GroupTruthful, NonBossy, StronglyGroupTruthful
from mechaudit.properties.flaws.efficient import Efficient
from mechaudit.properties.flaws.envy_free import EnvyFree
from mechaudit.properties.flaws.equal_treatment import EqualTreatment
from mechaudit.properties.flaws.mutual_first import MutualFirst
from mechaudit.properties.flaws.non_wasteful import NonWasteful
from mechaudit.properties.flaws.stable import Stable
from mechaudit.properties.truthful.judge import Truthful

_BUILT_IN: tuple[Property, ...] = (
    Truthful(),
    GroupTruthful(),
    StronglyGroupTruthful(),
    NonBossy(),
    Efficient(),
    Stable(),
    NonWasteful(),
    EnvyFree(),
    EqualTreatment(),
    MutualFirst(),
)
_PROPERTIES = {name: each for each in _BUILT_IN for name in (each.name, *each.aliases)}


def register_property(added: Property) -> None:
    """Make it known to `--property`. A file that is loaded again replaces its own."""
    for name in (added.name, *added.aliases):
        if _PROPERTIES.get(name) in _BUILT_IN:
            raise InputError(f"there is a built-in property called {name!r}: choose another name")
        _PROPERTIES[name] = added


def property_named(name: str) -> Property:
    if not isinstance(name, str) or name not in _PROPERTIES:
        raise unknown("property", name, _PROPERTIES)
    return _PROPERTIES[name]


def property_names() -> list[str]:
    """Every property once, without its aliases."""
    return list(dict.fromkeys(each.name for each in _PROPERTIES.values()))
