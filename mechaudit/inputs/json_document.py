"""The JSON document of an instance: every spelling that is read."""

import re
from collections.abc import Mapping
from typing import Any

from mechaudit.inputs.draft import Draft, Side
from mechaudit.inputs.python_shapes import (
    add_weights,
    is_list,
    is_names,
    plain,
    pool_draft,
    ranked_side,
    rename,
    sides_draft,
    weights_draft,
    whole_entries,
)
from mechaudit.inputs.roster import Roster, fold, is_name, shown
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.version import FORMAT
from mechaudit.problems import problem_named, problem_names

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


def _key(spelling: object) -> str | None:
    return _KEYS.get(re.sub(r"[ -]", "_", str(spelling).strip().lower()))


def is_document(data: Mapping[Any, Any]) -> bool:
    """Whether a dict is a document, and not the rankings of agents called "left" or "weights"."""
    for spelling, value in data.items():
        if isinstance(spelling, str) and _key(spelling) is not None:
            if not is_list(value) and not isinstance(value, Mapping):
                return True
            if _key(spelling) in ("agents", "left", "right") and is_names(value):
                continue
            if isinstance(value, Mapping) or not is_names(value) or _rows(value):
                return True
    return False


def _rows(value: Any) -> bool:
    return len(value) > 0 and all(map(is_list, value))


def document_draft(data: Mapping[Any, Any], problem: str) -> Draft:
    """The draft in an instance document, or in the witness of a saved result."""
    fields, others = _fields(data)
    version = fields.get("format", FORMAT)
    if fold(version) not in map(str, range(1, FORMAT + 1)):
        raise InputError(
            f"this is format {shown(version)}, and this release reads up to {FORMAT}: "
            "upgrade mechaudit"
        )
    saved = "mechanism" in others or "witness" in fields
    if saved:
        fields = _witnessed(data, fields)
    elif others:
        _refuse_misspelled(others)
    draft = _draft(fields, problem)
    draft.capacities = fields.get("capacities") if _given(fields.get("capacities")) else None
    draft.incomplete, draft.tie_seed = fields.get("incomplete", False), fields.get("tie_seed", 0)
    if not isinstance(draft.incomplete, bool):
        raise InputError(f'"incomplete" must be true or false, not {shown(draft.incomplete)}')
    held = ["rankings"] * (draft.left.lists is not None) + ["weights"] * ("weights" in fields)
    draft.layout = " and ".join(held) + (" of a saved witness" if saved else "")
    if others and not saved:
        draft.notes.append(f"ignored {', '.join(map(shown, others[:5]))}")
    return draft


def _given(value: Any) -> bool:
    return value is not None and not (is_list(value) and len(value) == 0)


def _fields(data: Mapping[Any, Any]) -> tuple[dict[str, Any], list[str]]:
    """The values by their usual keys, and the keys that mean nothing here."""
    fields: dict[str, Any] = {}
    others = []
    for spelling, value in data.items():
        key = _key(spelling)
        if key is None:
            others.append(str(spelling))
        elif key in fields:
            raise InputError(f'"{key}" is given twice, the second time as "{spelling}"')
        elif value is not None:
            fields[key] = value
    return fields, others


def _refuse_misspelled(keys: list[str]) -> None:
    """A key such as "wieghts" must not be passed over as a comment would be."""
    import difflib

    for key in keys:
        if difflib.get_close_matches(key.lower(), ["weights", "capacities", "incomplete"], 1, 0.8):
            raise unknown("key", key, _SPELLINGS)
        if difflib.get_close_matches(key.lower(), _RANKINGS, 1, 0.8):
            raise unknown("key", key, _RANKINGS)


def _witnessed(data: Mapping[Any, Any], fields: dict[str, Any]) -> dict[str, Any]:
    witness = fields.get("witness")
    if not isinstance(witness, Mapping):
        raise InputError("this saved result has no witness, so it holds no instance")
    return fields | _fields(witness)[0]


def _draft(fields: dict[str, Any], problem: str) -> Draft:
    names, rankings, weights = (fields.get(key) for key in ("agents", "rankings", "weights"))
    if isinstance(names, Mapping) and rankings is None:
        names, rankings = None, names
    if isinstance(rankings, Mapping) and is_document(rankings):
        sides = _fields(rankings)[0]
        if sides.keys() == {"left", "right"}:
            return _two_sides(fields | sides, None, None, weights)
    names = None if names is None else _names("agents", names)
    if fields.keys() & {"left", "right", "left_rankings", "right_rankings"}:
        return _two_sides(fields, names, rankings, weights)
    stored, two_sides = fields.get("problem"), problem_named(problem).bipartite
    stored_sides = stored in problem_names() and problem_named(str(stored)).bipartite
    if stored_sides and "n" in fields and names is not None:
        return _joined(fields, names)
    if rankings is None and weights is None:
        raise InputError('the document needs "rankings" or "weights", or "left" and "right"')
    if rankings is None:
        return weights_draft(weights, two_sides, names)
    if not two_sides or "problem" in fields:
        draft = pool_draft(rankings, names)
        if "witness" in fields and two_sides:
            raise InputError(f"this witness has one pool, but a {problem} problem has two sides")
    else:
        items = None if weights is None else weights_draft(weights, True).right
        draft = sides_draft(rankings, None, names, items.names if items else None)
    if weights is not None:
        add_weights(draft, _matrix(weights))
    return draft


def _names(key: str, value: Any) -> Any:
    if type(value) is int and value > 0:
        Roster(range(value))
        return range(value)
    if not is_list(value) or not all(map(is_name, plain(value))):
        raise InputError(f'"{key}" must be a list of names, not {shown(value)}')
    return plain(value)


def _matrix(weights: Any) -> Any:
    if not isinstance(weights, Mapping) and not is_list(weights):
        raise InputError(f'"weights" must be a matrix or a dict of dicts, not {shown(weights)}')
    return weights


def _two_sides(fields: dict[str, Any], agents: Any, rankings: Any, weights: Any) -> Draft:
    """Each of "left" and "right" holds rankings, or names whose rankings stand elsewhere."""
    names: list[Any] = [agents, None]
    lists = [fields.get("left_rankings", rankings), fields.get("right_rankings")]
    for place, key in enumerate(("left", "right")):
        value = fields.get(key)
        if isinstance(value, Mapping) or (is_list(value) and not is_names(value)):
            lists[place] = value
        elif value is not None:
            names[place] = _names(key, value)
    if rankings is not None and None not in names and len(rankings) > len(names[0]):
        if not isinstance(rankings, Mapping):
            return _joined({**fields, "n": len(names[0])}, [*names[0], *names[1]])
        left = Roster(names[0])
        lists[0] = {a: row for a, row in rankings.items() if left.find(a) is not None}
        lists[1] = {a: row for a, row in rankings.items() if left.find(a) is None}
    if lists[0] is None:
        if weights is None:
            raise InputError('the left side needs rankings, or the document needs "weights"')
        return weights_draft(weights, True, *names)
    if weights is not None and lists[1] is None and names[1] is None:
        names[1] = (weights_draft(weights, True).right or Side(())).names
    draft = sides_draft(lists[0], lists[1], *names)
    if weights is not None:
        add_weights(draft, _matrix(weights))
    return draft


def _joined(fields: dict[str, Any], names: Any) -> Draft:
    """Two sides as results store them: one list of agents, the first `n` on the left."""
    n, weights = fields["n"], fields.get("weights")
    if type(n) is not int or not 0 < n < len(names):
        raise InputError(f'"n" must count the left side of {len(names)} agents, not {shown(n)}')
    draft = Draft(Side(names[:n]), right := Side(names[n:]))
    if fields.get("rankings") is not None:
        everyone = ranked_side(fields["rankings"], names)
        if whole_entries(everyone):
            rename(everyone, dict(enumerate(names)))
        lists = everyone.lists or ()
        draft.left.lists = lists[:n]
        if len(lists) > n and (any(lists[n:]) or fields.get("problem") == "two-sided"):
            right.lists = lists[n:]
    if weights is not None:
        if is_list(weights) and len(weights) == len(names) and all(map(is_list, weights)):
            weights = [row[n:] for row in weights[:n]]
        add_weights(draft, _matrix(weights))
    return draft
