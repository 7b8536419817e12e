"""Documents that nest their parts: sides under "rankings", or a record for each agent."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mechaudit.inputs.json_keys import fields_of, is_document, usual_key
from mechaudit.inputs.roster import Roster, fold, shown
from mechaudit.model.errors import InputError

_LISTS = ("ranking", "preference", "preference_list", "choices", "priorities", "priority_list")


@dataclass
class _Records:
    """`lists` are by name, or are only the names if nobody ranks."""

    lists: Any
    capacities: dict[Any, Any]
    others: list[str]


def lift_sides(fields: dict[str, Any]) -> list[str]:
    """Move two sides out of "rankings". Gives the keys beside them that mean nothing."""
    key = "rankings" if "rankings" in fields else "agents"
    inside = fields.get(key)
    if not isinstance(inside, Mapping) or not is_document(inside):
        return []
    sides, others = fields_of(inside)
    if not sides.keys() >= {"left", "right"}:
        return []
    del fields[key]
    fields.pop("agents", None)
    if twice := fields.keys() & sides.keys():
        raise InputError(f'"{min(twice)}" is given twice, the second time inside "{key}"')
    fields |= sides
    return others


def lift_records(fields: dict[str, Any]) -> list[str]:
    """Turn records of agents into rankings and capacities. Gives their keys that mean nothing."""
    others = []
    for key in ("agents", "rankings", "left", "left_rankings", "right", "right_rankings"):
        records = _records(fields.get(key))
        if records is None:
            continue
        fields[key] = records.lists
        others += records.others
        if records.capacities and not key.startswith("right"):
            raise InputError(
                f"{shown(next(iter(records.capacities)))} has a capacity but is not on the right "
                "side; leave it out, and pass --quota if left agents may hold several partners"
            )
        seats = records.capacities
        if seats and fields.setdefault("capacities", seats) != seats:
            raise InputError("the capacities are given in two places; keep one")
    return list(dict.fromkeys(others))


def holds_records(data: Any) -> bool:
    """Whether bare data starts with a record that has a list, such as `{"choices": [...]}`."""
    if not isinstance(data, dict | list) or not data:
        return False
    first = next(iter(data.values() if isinstance(data, dict) else data))
    if not isinstance(first, Mapping) or (isinstance(data, list) and _by_name(data) is None):
        return False
    return any(type(part) is list and _role(key) == "rankings" for key, part in first.items())


def _role(key: object) -> str | None:
    return "rankings" if fold(key).replace(" ", "_") in _LISTS else usual_key(key)


def _records(value: Any) -> _Records | None:
    """What `{"x": {"capacity": 2, "preferences": [...]}}` holds, or a list of such with names."""
    named = _by_name(value) if isinstance(value, list) else value
    if not isinstance(named, Mapping) or not named:
        return None
    if not all(isinstance(record, Mapping) for record in named.values()):
        return None
    found: dict[str | None, dict[Any, Any]] = {"rankings": {}, "capacities": {}}
    others = []
    for name, record in named.items():
        for key, part in record.items():
            if (role := _role(key)) not in found:
                others.append(str(key))
            elif found[role].setdefault(name, part) != part:
                raise InputError(f"{shown(name)} is given {role} twice; keep one")
    lists, capacities = found["rankings"], found["capacities"]
    if lists and len(lists) < len(named):
        lacking = next(name for name in named if name not in lists)
        raise InputError(f"{shown(lacking)} has no preferences; write [] for an empty list")
    if not lists and not capacities and named is value:
        return None
    return _Records(lists or list(named), capacities, others)


def _by_name(records: list[Any]) -> dict[Any, Any] | None:
    """Records by their "name" or else their "id", and without it."""
    for key in ("name", "id", "Name", "ID"):
        if all(isinstance(record, Mapping) and key in record for record in records):
            names = Roster([record[key] for record in records]).labels
            rest = ({k: v for k, v in record.items() if k != key} for record in records)
            return dict(zip(names, rest, strict=True))
    return None
