"""The JSON document of an instance, and the witness of a saved result, as a draft."""

from collections.abc import Mapping
from typing import Any

from mechaudit.inputs.draft import Draft, Side
from mechaudit.inputs.json_keys import fields_of, refuse_misspelled
from mechaudit.inputs.json_nesting import lift_records, lift_sides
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
from mechaudit.inputs.roster import Roster, fold, ignored, is_name, shown
from mechaudit.model.errors import InputError
from mechaudit.model.version import FORMAT
from mechaudit.problems import problem_named, problem_names


def document_draft(data: Mapping[Any, Any], problem: str) -> Draft:
    """The draft in an instance document, or in the witness of a saved result."""
    fields, others = fields_of(data)
    version = fields.get("format", FORMAT)
    if fold(version) not in map(str, range(1, FORMAT + 1)):
        raise InputError(
            f"this is format {shown(version)}, and this release reads up to {FORMAT}: "
            "upgrade mechaudit"
        )
    saved = "mechanism" in others or "witness" in fields
    if saved:
        fields = _witnessed(data, fields)
    else:
        others += lift_sides(fields) + lift_records(fields)
        refuse_misspelled(others)
    draft = _draft(fields, problem)
    draft.capacities = fields.get("capacities") if _given(fields.get("capacities")) else None
    draft.incomplete, draft.tie_seed = fields.get("incomplete", False), fields.get("tie_seed", 0)
    if not isinstance(draft.incomplete, bool):
        raise InputError(f'"incomplete" must be true or false, not {shown(draft.incomplete)}')
    held = ["rankings"] * (draft.left.lists is not None) + ["weights"] * ("weights" in fields)
    draft.layout = " and ".join(held) + (" of a saved witness" if saved else "")
    if not saved:
        draft.notes += ignored(others)
        draft.ignored += others
    return draft


def _given(value: Any) -> bool:
    return value is not None and not (is_list(value) and len(value) == 0)


def _witnessed(data: Mapping[Any, Any], fields: dict[str, Any]) -> dict[str, Any]:
    witness = fields.get("witness")
    if not isinstance(witness, Mapping):
        raise InputError("this saved result has no witness, so it holds no instance")
    return fields | fields_of(witness)[0]


def _draft(fields: dict[str, Any], problem: str) -> Draft:
    names, rankings, weights = (fields.get(key) for key in ("agents", "rankings", "weights"))
    if isinstance(names, Mapping) and rankings is None:
        names, rankings = None, names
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
