"""The keys of an instance document: every spelling that is read."""

import re
from collections.abc import Mapping
from typing import Any

from mechaudit.inputs.python_shapes import is_list, is_names
from mechaudit.model.errors import InputError, unknown

_RANKINGS = ("rankings", "profile", "preferences", "prefs")
_LEFT = ("left", "students", "residents", "men", "proposers", "applicants", "workers")
_RIGHT = ("right", "items", "houses", "schools", "hospitals", "projects", "women", "firms")
_SPELLINGS = {
    "rankings": _RANKINGS,
    "agents": ("agents", "names"),
    "weights": ("weights", "weight_matrix", "distances"),
    "capacities": ("capacities", "capacity", "quotas", "seats"),
    "left": _LEFT,
    "right": _RIGHT,
    "left_rankings": [f"{s}_{r}" for s in (*_LEFT, "student", "resident") for r in _RANKINGS],
    "right_rankings": [f"{s}_{r}" for s in (*_RIGHT, "school", "hospital") for r in _RANKINGS],
    **{key: (key,) for key in ("format", "incomplete", "tie_seed", "n", "witness", "problem")},
}
_KEYS = {spelling: key for key, spellings in _SPELLINGS.items() for spelling in spellings}


def usual_key(spelling: object) -> str | None:
    return _KEYS.get(re.sub(r"[ -]", "_", str(spelling).strip().lower()))


def is_document(data: Mapping[Any, Any]) -> bool:
    """Whether a dict is a document, and not the rankings of agents called "left" or "weights"."""
    for spelling, value in data.items():
        if isinstance(spelling, str) and usual_key(spelling) is not None:
            if not is_list(value) and not isinstance(value, Mapping):
                return True
            if usual_key(spelling) in ("agents", "left", "right") and is_names(value):
                if any(isinstance(each, Mapping) for each in value[:1]):
                    return True
                continue
            if isinstance(value, Mapping) or not is_names(value) or _rows(value):
                return True
    return False


def _rows(value: Any) -> bool:
    return len(value) > 0 and all(map(is_list, value))


def fields_of(data: Mapping[Any, Any]) -> tuple[dict[str, Any], list[str]]:
    """The values by their usual keys, and the keys that mean nothing here."""
    fields: dict[str, Any] = {}
    others = []
    for spelling, value in data.items():
        key = usual_key(spelling)
        if key is None:
            others.append(str(spelling))
        elif key in fields:
            raise InputError(f'"{key}" is given twice, the second time as "{spelling}"')
        elif value is not None:
            fields[key] = value
    return fields, others


def refuse_misspelled(keys: list[str]) -> None:
    """A key such as "wieghts" must not be passed over as a comment would be."""
    import difflib

    for key in keys:
        if difflib.get_close_matches(key.lower(), ["weights", "capacities", "incomplete"], 1, 0.8):
            raise unknown("key", key, _SPELLINGS)
        if difflib.get_close_matches(key.lower(), _RANKINGS, 1, 0.8):
            raise unknown("key", key, _RANKINGS)
