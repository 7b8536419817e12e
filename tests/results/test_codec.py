"""Documents follow from the records' annotations, and damage to one is reported by name."""

import copy
import json
import subprocess
import sys
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from operator import getitem

import pytest

import mechaudit
from mechaudit.results.codec import Record
from mechaudit.results.loading import load
from tests.render.helpers import audit, saved

POOL = {"a": ["b", "c", "d"], "b": ["c", "a", "d"], "c": ["a", "b", "d"], "d": ["a", "b", "c"]}
RESULTS = {
    "lie": lambda: audit("matching"),
    "lottery": lambda: audit("lottery"),
    "by agent": lambda: mechaudit.check("greedy", instance=POOL, all=True),
    "joint lie": lambda: mechaudit.check("boston", 3, property="group-truthful", exhaustive=True),
    "violation": lambda: mechaudit.check("boston", 3, property="stable", exhaustive=True),
    "ratio": lambda: mechaudit.ratio("house-rsd", 2, exhaustive=True, best=True),
    "game": lambda: mechaudit.run_maxmin("cycle:3"),
    "inspection": lambda: mechaudit.inspect(POOL, [("a", "d"), ("b", "c")]),
    "comparison": lambda: mechaudit.compare(["sd"], instance=POOL, property="truthful"),
    "synthesis": lambda: mechaudit.synthesize("one-sided", 2, best_ratio=True, lottery=True),
}


@cache
def text_of(name):
    return json.dumps(RESULTS[name]().to_json())


def paths(value):
    """To every key, and to the first entry of every list."""
    keys = value if isinstance(value, dict) else [0] if value and isinstance(value, list) else []
    for key in keys:
        yield (key,)
        yield from ((key, *rest) for rest in paths(value[key]))


@dataclass
class Point(Record):
    x: int
    y: int


@dataclass
class Shape(Record):
    _layout = "*centre size=radius area tags? filled! -cached"

    radius: Fraction
    centre: Point
    tags: tuple[str, ...] = ()
    filled: bool = False
    cached: int = 0
    added_later: int = 7

    @property
    def area(self) -> Fraction:
        return self.radius**2


PLAIN = {"x": 1, "y": 2, "size": "1/2", "area": "1/4", "filled": False}


def test_a_layout_gives_the_keys_in_order():
    shape = Shape(Fraction(1, 2), Point(1, 2))
    assert list(shape.to_json().items()) == list(PLAIN.items())
    assert Shape.from_json(PLAIN | {"unknown": 0, "cached": 5}) == shape


def test_a_new_field_is_stored_only_where_it_is_used():
    shape = Shape(Fraction(1, 2), Point(1, 2), ("a",), added_later=0)
    assert shape.to_json() == PLAIN | {"tags": ["a"], "added_later": 0}
    assert Shape.from_json(shape.to_json()) == shape


@pytest.mark.parametrize("key", ["x", "size", "filled"])
def test_a_required_key_is_missed(key):
    with pytest.raises(KeyError, match=key):
        Shape.from_json({name: value for name, value in PLAIN.items() if name != key})


def test_a_type_without_a_form_is_refused():
    @dataclass
    class Odd(Record):
        value: complex

    with pytest.raises(TypeError, match="has no JSON form"):
        Odd(1j).to_json()


@pytest.mark.parametrize("name", RESULTS)
def test_a_document_is_written_again_as_it_was_read(name):
    assert json.dumps(load(json.loads(text_of(name))).to_json()) == text_of(name)


@pytest.mark.parametrize("name", RESULTS)
def test_any_damage_is_bad_input_or_harmless(name):
    whole, refused = json.loads(text_of(name)), 0
    for *way, key in paths(whole):
        for wrong in (None, "x", -1, [[]], {}):
            document = copy.deepcopy(whole)
            reduce(getitem, way, document)[key] = wrong
            try:
                load(document)
            except mechaudit.InputError:
                refused += 1
    assert refused > 20


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"coins": ["1/0"]}, "witness: coins: '1/0' is not a fraction"),
        ({"agent": True}, "witness: agent: True is not a whole number"),
        ({"profile": "abc"}, "witness: profile: 'abc' is not a list"),
        ({"cycle": [[1]]}, r"witness: cycle: \[1\] does not have 2 entries"),
        ({"lying": 3}, "witness: lying: "),
        ({"lying": {"outcome": []}}, "it has no 'utility'"),
    ],
)
def test_the_error_names_the_key_and_the_value(change, message):
    document = saved("matching")
    document["witness"] |= change
    with pytest.raises(mechaudit.InputError, match=message):
        mechaudit.load_report(document)


def test_showing_a_ratio_or_a_synthesis_loads_no_solver():
    script = f"""
import json, sys, mechaudit
for text in {[text_of("ratio"), text_of("synthesis")]!r}:
    mechaudit.to_html(json.loads(text))
heavy = "highspy pysat networkx numpy mechaudit.welfare mechaudit.engine mechaudit.synthesis"
print(sorted(set(heavy.split()) & set(sys.modules)))
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stdout.strip() == "[]"
