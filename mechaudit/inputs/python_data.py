"""Instances from Python data and from JSON.

Data is either bare, in one of the shapes of `python_shapes`, or a document: a dict whose keys say
what each part is. `Instance.to_json` writes a document, and a saved result has one as its witness.
People write them in their own words, so each key has several spellings:

>>> document = {"students": {"ann": ["Elm"], "bo": ["Elm"]}, "schools": ["Elm"], "seats": [2]}
>>> instance = as_instance(document, "one-sided")
>>> instance.names, instance.capacities
(('ann', 'bo', 'Elm'), (2,))

A document is first brought to one flat form, called its fields. Keys get their usual spelling
("left", "right", "capacities"), and nested parts, such as a record for each school, are lifted to
the top. The draft is made from those fields. A key that means nothing is named in a note, but one
that is nearly a known key is refused.

JSON text is parsed to the same data, so a file and a dict are read alike.
"""

import json
import json.scanner
import re
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from mechaudit.inputs.constraints import read_capacities
from mechaudit.inputs.draft import (
    MAX_NESTING,
    Draft,
    DraftSide,
    Roster,
    fold,
    is_name,
    shown,
)
from mechaudit.inputs.instance import Instance
from mechaudit.inputs.python_shapes import (
    add_weights,
    as_lists,
    graph_draft,
    holds_weights,
    integer_entries,
    is_list,
    is_names,
    is_pair,
    is_rows,
    name_entries,
    pool_draft,
    ranked_side,
    sides_draft,
    weights_draft,
)
from mechaudit.inputs.validation import build
from mechaudit.inputs.weights import parse_number
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.market import KEYED
from mechaudit.model.problems import market_from_json, problem_named, problem_names
from mechaudit.model.version import FORMAT

# --------------------------------------------------------------------------------------------------
# From data to an instance


def as_labelled_instance(
    data: Any, problem: str, *, incomplete: bool = False, capacities: Any = None
) -> tuple[Instance, tuple[Hashable, ...]]:
    """An instance, and the caller's own object for each agent. Two sides are `(left, right)`.

    `data` is a dict or list of rankings, a dict in the shape of the JSON document, weights as a
    matrix or a dict of dicts, a networkx graph, or an `Instance`.

    >>> instance, labels = as_labelled_instance({7: [8, 9], 8: [9, 7], 9: [7, 8]}, "matching")
    >>> instance.rankings, labels
    (((1, 2), (2, 0), (0, 1)), (7, 8, 9))
    """
    if isinstance(data, Instance):
        return _adjusted(data, problem, incomplete, capacities), data.names
    draft = python_draft(data, problem)
    draft.incomplete |= bool(incomplete)
    if capacities is not None:
        draft.capacities = capacities
    return build(draft, problem)


def as_instance(
    data: Any, problem: str, *, incomplete: bool = False, capacities: Any = None
) -> Instance:
    """An instance from Python data."""
    return as_labelled_instance(data, problem, incomplete=incomplete, capacities=capacities)[0]


def _adjusted(instance: Instance, problem: str, incomplete: bool, capacities: Any) -> Instance:
    """An existing instance with the caller's settings, if it fits the problem."""
    if incomplete:
        instance = replace(instance, incomplete=True)
    if capacities is not None:
        if instance.left is None:
            raise InputError("the instance has no right side to have capacities")
        right = Roster(instance.names[instance.left :])
        instance = replace(instance, capacities=read_capacities(capacities, right))
    instance.market(problem)
    return instance


def python_draft(data: Any, problem: str, layout: str | None = None) -> Draft:
    """The draft that Python data or parsed JSON makes for `problem`.

    `layout` says whether a bare table holds "rankings" or "weights".
    """
    two_sides = problem_named(problem).bipartite
    if layout not in (None, "rankings", "weights"):
        raise InputError(f"--layout {layout} applies to tables; JSON holds rankings or weights")
    if hasattr(data, "is_multigraph"):
        return graph_draft(data, two_sides)
    if isinstance(data, Mapping) and _is_document(data):
        return _document_draft(data, problem)
    if _holds_records(data):
        return _document_draft({"rankings": data}, problem)
    if isinstance(data, Mapping):
        if data and all(isinstance(row, Mapping) for row in data.values()):
            return weights_draft(data, two_sides)
    elif not is_list(data) or (hasattr(data, "ndim") and data.ndim != 2):
        raise InputError(
            "an instance is a dict or list of rankings, a matrix of weights or a networkx graph, "
            f"not {shown(data)}"
        )
    elif is_pair(data, two_sides):
        return sides_draft(data[0], data[1])
    elif layout == "weights" or (layout is None and holds_weights(data, two_sides)):
        return weights_draft(data, two_sides)
    return sides_draft(data, None) if two_sides else pool_draft(data)


# --------------------------------------------------------------------------------------------------
# The keys of a document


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
    **{kind.attribute: (kind.attribute,) for kind in KEYED},
    **{key: (key,) for key in ("format", "incomplete", "tie_seed", "n", "witness", "problem")},
}
_KEYS = {spelling: key for key, spellings in _SPELLINGS.items() for spelling in spellings}


def _usual_key(spelling: object) -> str | None:
    return _KEYS.get(re.sub(r"[ -]", "_", str(spelling).strip().lower()))


def _is_document(data: Mapping[Any, Any]) -> bool:
    """Whether a dict is a document, and not the rankings of agents called "left" or "weights"."""
    for spelling, value in data.items():
        if isinstance(spelling, str) and _usual_key(spelling) is not None:
            if not is_list(value) and not isinstance(value, Mapping):
                return True
            if _usual_key(spelling) in ("agents", "left", "right") and is_names(value):
                if any(isinstance(each, Mapping) for each in value[:1]):
                    return True
                continue
            if isinstance(value, Mapping) or not is_names(value) or is_rows(value):
                return True
    return False


def _fields_of(data: Mapping[Any, Any]) -> tuple[dict[str, Any], list[str]]:
    """The values by their usual keys, and the keys that mean nothing here."""
    fields: dict[str, Any] = {}
    others = []
    for spelling, value in data.items():
        key = _usual_key(spelling)
        if key is None:
            others.append(str(spelling))
        elif key in fields:
            raise InputError(f'"{key}" is given twice, the second time as "{spelling}"')
        elif value is not None:
            fields[key] = value
    return fields, others


def _refuse_misspelled(keys: list[str], *further: str) -> None:
    """A key such as "wieghts" must not be passed over as a comment would be."""
    import difflib

    vital = ["weights", "capacities", "incomplete", *further]
    for key in keys:
        if difflib.get_close_matches(key.lower(), vital, 1, 0.8):
            raise unknown("key", key, _SPELLINGS)
        if difflib.get_close_matches(key.lower(), _RANKINGS, 1, 0.8):
            raise unknown("key", key, _RANKINGS)


# --------------------------------------------------------------------------------------------------
# The draft in a document


def _document_draft(data: Mapping[Any, Any], problem: str) -> Draft:
    """The draft in an instance document, or in the witness of a saved result."""
    fields, others = _fields_of(data)
    version = fields.get("format", FORMAT)
    if fold(version) not in map(str, range(1, FORMAT + 1)):
        raise InputError(
            f"this is format {shown(version)}, and this release reads up to {FORMAT}: "
            "upgrade mechaudit"
        )
    saved = "mechanism" in others or "witness" in fields
    if saved:
        fields = _witness_fields(data, fields)
    else:
        _refuse_misspelled(others, "minimums", "reserves")  # A record may well have a "minimum".
        others += _lift_sides(fields) + _lift_records(fields)
        _refuse_misspelled(others)
    draft = _fields_draft(fields, problem)
    draft.capacities = fields.get("capacities") if _given(fields.get("capacities")) else None
    draft.incomplete, draft.tie_seed = fields.get("incomplete", False), fields.get("tie_seed", 0)
    if not isinstance(draft.incomplete, bool):
        raise InputError(f'"incomplete" must be true or false, not {shown(draft.incomplete)}')
    keys = (kind.attribute for kind in KEYED if _given(fields.get(kind.attribute)))
    given = {key: fields[key] for key in keys if not isinstance(fields[key], dict) or fields[key]}
    draft.constraints = _saved_constraints(data, draft) if saved else given
    held = ["rankings"] * (draft.left.lists is not None) + ["weights"] * ("weights" in fields)
    draft.layout = " and ".join(held) + (" of a saved witness" if saved else "")
    if not saved:
        draft.ignore(others)
    return draft


def _given(value: Any) -> bool:
    return value is not None and not (is_list(value) and len(value) == 0)


def _witness_fields(data: Mapping[Any, Any], fields: dict[str, Any]) -> dict[str, Any]:
    witness = fields.get("witness")
    if not isinstance(witness, Mapping):
        raise InputError("this saved result has no witness, so it holds no instance")
    return fields | _fields_of(witness)[0]


def _saved_constraints(data: Mapping[Any, Any], draft: Draft) -> dict[str, Any]:
    """The constraints of a saved result, which stores them by number, by name."""
    if draft.right is None or not any(kind.key in data for kind in KEYED):
        return {}
    names: list[Any] = [*draft.left.names, *draft.right.names]
    try:
        constraints = market_from_json(data).constraints
        return {
            each.attribute: each.labelled(names.__getitem__)
            for each in constraints
            if isinstance(each, KEYED)
        }
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"the constraints of this saved result are damaged: {error}") from None


def _fields_draft(fields: dict[str, Any], problem: str) -> Draft:
    """The rankings and weights in a document's fields, for one pool or for two sides."""
    names, rankings, weights = (fields.get(key) for key in ("agents", "rankings", "weights"))
    if isinstance(names, Mapping) and rankings is None:
        names, rankings = None, names
    names = None if names is None else _names("agents", names)
    if fields.keys() & {"left", "right", "left_rankings", "right_rankings"}:
        return _two_sides(fields, names, rankings, weights)
    stored, two_sides = fields.get("problem"), problem_named(problem).bipartite
    stored_sides = stored in problem_names() and problem_named(str(stored)).bipartite
    if stored_sides and "n" in fields and names is not None:
        return _saved_sides(fields, names)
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
    add_weights(draft, weights)
    return draft


def _names(key: str, value: Any) -> Any:
    """The names under a key. A count stands for the numbers from 0."""
    if type(value) is int and value > 0:
        Roster(range(value))
        return range(value)
    if not is_list(value) or not all(map(is_name, as_lists(value))):
        raise InputError(f'"{key}" must be a list of names, not {shown(value)}')
    return as_lists(value)


def _two_sides(fields: dict[str, Any], agents: Any, rankings: Any, weights: Any) -> Draft:
    """Each of "left" and "right" holds rankings, or names whose rankings stand elsewhere."""
    names: list[Any] = [agents, None]
    lists = [fields.get("left_rankings", rankings), fields.get("right_rankings")]
    if rankings is not None and "left_rankings" in fields:
        raise InputError("the left side's rankings are given twice; keep one")
    for place, key in enumerate(("left", "right")):
        value = fields.get(key)
        if isinstance(value, Mapping) or (is_list(value) and not is_names(value)):
            if lists[place] is not None:
                raise InputError(f"the {key} side's rankings are given twice; keep one")
            lists[place] = value
        elif value is not None:
            names[place] = _names(key, value)
    if rankings is not None and None not in names and len(rankings) > len(names[0]):
        if not isinstance(rankings, Mapping):
            return _saved_sides({**fields, "n": len(names[0])}, [*names[0], *names[1]])
        left = Roster(names[0])
        lists[0] = {a: row for a, row in rankings.items() if left.find(a) is not None}
        lists[1] = {a: row for a, row in rankings.items() if left.find(a) is None}
    if lists[0] is None:
        if weights is None:
            raise InputError('the left side needs rankings, or the document needs "weights"')
        return weights_draft(weights, True, *names)
    if weights is not None and lists[1] is None and names[1] is None:
        names[1] = (weights_draft(weights, True).right or DraftSide(())).names
    draft = sides_draft(lists[0], lists[1], *names)
    add_weights(draft, weights)
    return draft


def _saved_sides(fields: dict[str, Any], names: Any) -> Draft:
    """Two sides as results store them: one list of agents, the first `n` on the left."""
    n = fields["n"]
    if type(n) is not int or not 0 < n < len(names):
        raise InputError(f'"n" must count the left side of {len(names)} agents, not {shown(n)}')
    draft = Draft(DraftSide(names[:n]), right := DraftSide(names[n:]))
    if fields.get("rankings") is not None:
        everyone = ranked_side(fields["rankings"], names)
        if integer_entries(everyone):
            name_entries(everyone, dict(enumerate(names)))
        lists = everyone.lists or ()
        draft.left.lists = lists[:n]
        if len(lists) > n and (any(lists[n:]) or fields.get("problem") == "two-sided"):
            right.lists = lists[n:]
    weights: Any = fields.get("weights")
    if is_rows(weights) and len(weights) == len(names):
        weights = [row[n:] for row in weights[:n]]
    add_weights(draft, weights)
    return draft


# --------------------------------------------------------------------------------------------------
# Documents that nest their parts


_LIST_KEYS = ("ranking", "preference", "preference_list", "choices", "priorities", "priority_list")


def _lift_sides(fields: dict[str, Any]) -> list[str]:
    """Move two sides out of "rankings". Gives the keys beside them that mean nothing."""
    key = "rankings" if "rankings" in fields else "agents"
    inside = fields.get(key)
    if not isinstance(inside, Mapping) or not _is_document(inside):
        return []
    sides, others = _fields_of(inside)
    if not sides.keys() >= {"left", "right"}:
        return []
    del fields[key]
    fields.pop("agents", None)
    if twice := fields.keys() & sides.keys():
        raise InputError(f'"{min(twice)}" is given twice, the second time inside "{key}"')
    fields |= sides
    return others


def _lift_records(fields: dict[str, Any]) -> list[str]:
    """Turn records of agents into rankings and capacities. Gives their keys that mean nothing."""
    others = []
    for key in ("agents", "rankings", "left", "left_rankings", "right", "right_rankings"):
        if (records := _records(fields.get(key))) is None:
            continue
        fields[key], seats, unknown_keys = records
        others += unknown_keys
        if seats and not key.startswith("right"):
            raise InputError(
                f"{shown(next(iter(seats)))} has a capacity but is not on the right "
                "side; leave it out, and pass --quota if left agents may hold several partners"
            )
        if seats and fields.setdefault("capacities", seats) != seats:
            raise InputError("the capacities are given in two places; keep one")
    return list(dict.fromkeys(others))


def _holds_records(data: Any) -> bool:
    """Whether bare data starts with a record that has a list, such as `{"choices": [...]}`."""
    if not isinstance(data, dict | list) or not data:
        return False
    first = next(iter(data.values() if isinstance(data, dict) else data))
    if not isinstance(first, Mapping) or (isinstance(data, list) and _by_name(data) is None):
        return False
    return any(type(part) is list and _record_key(key) == "rankings" for key, part in first.items())


def _record_key(key: object) -> str | None:
    return "rankings" if fold(key).replace(" ", "_") in _LIST_KEYS else _usual_key(key)


def _records(value: Any) -> tuple[Any, dict[Any, Any], list[str]] | None:
    """What `{"x": {"capacity": 2, "preferences": [...]}}` holds, or a list of such with names.

    That is the lists by name, or only the names if nobody ranks; the capacities; and other keys.
    """
    named = _by_name(value) if isinstance(value, list) else value
    if not isinstance(named, Mapping) or not named:
        return None
    if not all(isinstance(record, Mapping) for record in named.values()):
        return None
    found: dict[str | None, dict[Any, Any]] = {"rankings": {}, "capacities": {}}
    others = []
    for name, record in named.items():
        for key, part in record.items():
            if (role := _record_key(key)) not in found:
                others.append(str(key))
            elif found[role].setdefault(name, part) != part:
                raise InputError(f"{shown(name)} is given {role} twice; keep one")
    lists, capacities = found["rankings"], found["capacities"]
    if lists and len(lists) < len(named):
        lacking = next(name for name in named if name not in lists)
        raise InputError(f"{shown(lacking)} has no preferences; write [] for an empty list")
    if not lists and not capacities and named is value:
        return None
    return lists or list(named), capacities, others


def _by_name(records: list[Any]) -> dict[Any, Any] | None:
    """Records by their "name" or else their "id", and without it."""
    for key in ("name", "id", "Name", "ID"):
        if all(isinstance(record, Mapping) and key in record for record in records):
            names = Roster([record[key] for record in records]).labels
            rest = ({k: v for k, v in record.items() if k != key} for record in records)
            return dict(zip(names, rest, strict=True))
    return None


# --------------------------------------------------------------------------------------------------
# JSON text: exact decimals, no key twice, bounded nesting


_LARGE_JSON = 1 << 22
_NESTED = re.compile(r"\s*[\[{]")


def looks_like_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text[:4000]))


def parse_json(text: str) -> Any:
    """The value in `text`."""
    try:
        value = _decoder(len(text) > _LARGE_JSON).decode(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place} is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise _too_deep() from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None
    _require_shallow(value)
    return value


def _decoder(share_names: bool) -> json.JSONDecoder:
    """A decoder. Sharing equal names list by list takes an eighth of the memory for rankings."""
    decoder: Any = json.JSONDecoder(parse_float=_decimal, object_pairs_hook=_object)
    whole, by_item = decoder.scan_once, decoder.parse_array
    shared: dict[Any, Any] = {}

    def array(at: tuple[str, int], scan: Any) -> Any:
        text, start = at
        if _NESTED.match(text, start):
            return by_item(at, scan)
        try:
            items, end = whole(text, start - 1)
        except StopIteration as stop:
            raise json.JSONDecodeError("Expecting value", text, stop.value) from None
        if set(map(type, items)) <= {str, int}:
            items = list(map(shared.setdefault, items, items))
        return items, end

    if share_names:
        decoder.parse_array = array
        decoder.scan_once = json.scanner.py_make_scanner(decoder)  # type: ignore[attr-defined]
    return decoder  # type: ignore[no-any-return]


def _decimal(text: str) -> Any:
    """A float if it prints as this value, else a fraction; text that is out of range stays."""
    value = float(text)
    if (len(text) <= 15 or repr(value) == text) and "e" not in text and "E" not in text:
        return value
    try:
        return parse_number(text)
    except ValueError:
        return text


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object. The standard parser would keep the last of two equal keys, and say nothing."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {shown(key)} appears twice; keep one")
        found[key] = value
    return found


def _require_shallow(value: Any) -> None:
    """Refuse nesting that would overflow the stack later. The check does not recurse."""
    level = [value] if isinstance(value, list | dict) else []
    for _ in range(MAX_NESTING):
        inside = (each.values() if isinstance(each, dict) else each for each in level)
        nested = (items for items in inside if not {list, dict}.isdisjoint(map(type, items)))
        level = [item for items in nested for item in items if isinstance(item, list | dict)]
    if level:
        raise _too_deep()


def _too_deep() -> InputError:
    return InputError(f"it is nested more deeply than the limit of {MAX_NESTING} levels")
