"""Instances from dicts, lists, arrays and graphs."""

import contextlib
import random
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mechaudit import InputError, read_instance
from mechaudit.inputs import weights
from mechaudit.inputs.instance import _worth_numpy, by_score, tie_break
from mechaudit.inputs.python_data import as_instance, as_labelled_instance

THREE = ((1, 2), (2, 0), (1, 0))
MATRIX = [[0, 0.2, 0.1], [0.2, 0, 3], [0.1, 3, 0]]


@pytest.mark.parametrize(
    "data",
    [
        MATRIX,
        np.array(MATRIX),
        np.array(MATRIX, dtype=np.float32),
        [np.array(row) for row in MATRIX],
        {"weights": np.array(MATRIX), "rankings": np.array(THREE)},
        [[Decimal(str(w)) for w in row] for row in MATRIX],
        {0: {1: Fraction(1, 5), 2: 0.1}, 1: {2: np.int64(3)}},
        nx.from_numpy_array(np.array(MATRIX)),
        nx.DiGraph(nx.from_numpy_array(np.array(MATRIX))),
    ],
)
def test_weights(data):
    instance = as_instance(data, "matching")
    assert (instance.rankings, instance.weight(2, 0)) == (THREE, Fraction(1, 10))


@pytest.mark.parametrize("data", [THREE, np.array(THREE), dict(enumerate(np.array(THREE)))])
def test_rankings(data):
    assert as_instance(data, "matching").rankings == THREE


def test_labels_are_the_callers_own_objects():
    a, b, c = (0, 0), (0, 1), frozenset("c")
    instance, labels = as_labelled_instance({a: [b, c], b: [c, a], c: [{a, b}]}, "matching")
    assert (labels, instance.rankings[:2], instance.tiers[2]) == ((a, b, c), THREE[:2], (0, 0))


def test_names_that_differ_only_in_case_stay_apart():
    instance = as_instance(({"a": ["A", "a"]}, None), "one-sided")
    assert instance.names == ("a", "A", "a")
    assert instance.rankings[0] == (1, 2)


def test_a_bipartite_graph():
    graph = nx.Graph([("x", "a", {"weight": 2}), ("a", "y", {"weight": 3})])
    nx.set_node_attributes(graph, {"a": 0, "x": 1, "y": 1}, "bipartite")
    assert as_instance(graph, "two-sided").weights[0] == (0, 2, 3)


@pytest.mark.parametrize(
    ("capacities", "seats"), [(2, (2, 2)), ([2, 0], (2, 0)), ({"y": 3, "x": 1}, (1, 3)), (1, ())]
)
def test_capacities(capacities, seats):
    data = {"a": ["x", "y"]}
    assert as_instance(data, "one-sided", capacities=capacities).capacities == seats
    assert read_instance(as_instance(data, "one-sided"), capacities=capacities).capacities == seats


@pytest.mark.parametrize(
    ("data", "problem", "capacities", "words"),
    [
        (42, "matching", None, "an instance is a dict or list"),
        ({}, "matching", None, "no agents"),
        ({"a": ["b"], "b": {"a"}}, "matching", None, "must be a list"),
        ({1: ["1"], "1": [1]}, "matching", None, "appears twice"),
        ({"a": ["b"], "b": ["a"]}, "tour", None, "from 3"),
        ({"a": ["b"], "b": ["a"]}, "matching", 2, "no right side"),
        ({"a": ["x"]}, "two-sided", None, "right side's rankings"),
        ({"a": ["x", "y"]}, "one-sided", {"x": 1}, "'y' is on the right but has no capacity"),
        ({"a": ["x", "y"]}, "one-sided", [1], "1 capacities for 2"),
        ({"a": ["x"]}, "one-sided", 1.5, "whole number"),
        (np.array([[0, np.nan], [np.nan, 0]]), "matching", None, r"w\(0, 1\) is nan"),
        (np.zeros((2, 2, 2)), "matching", None, "an instance is"),
        (np.array([[0, 1], [1, 0]]), "one-sided", None, "rankings or weights"),
        (nx.Graph([(0, 1, {"weight": 1}), (1, 2, {})]), "matching", None, 'no "weight"'),
        (nx.MultiGraph([(0, 1)]), "matching", None, "multigraph"),
        (nx.path_graph(2), "one-sided", None, '"bipartite"'),
    ],
)
def test_refusals(data, problem, capacities, words):
    with pytest.raises(InputError, match=words):
        as_instance(data, problem, capacities=capacities)


KEYS = st.sampled_from(
    ["a", "b", "agents", "rankings", "weights", "left", "right", "capacities", "n", "witness"]
)
VALUES = st.recursive(
    st.sampled_from([None, True, 0, 1, 2, -1, 0.5, "a", "b", "1/2"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4),
    max_leaves=14,
)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(VALUES, st.sampled_from(["matching", "one-sided", "two-sided"]))
def test_any_json_value_is_refused_or_reads_back_equal(value, problem):
    instance = None
    with contextlib.suppress(InputError):
        instance = as_instance(value, problem)
    assert instance is None or as_instance(instance.to_json(), problem) == instance


@pytest.mark.parametrize("seed", [0, 5, 2**24 - 1])
def test_long_lists_break_ties_by_the_same_lots(seed):
    draw = random.Random(seed)
    options = [x for x in range(300) if x != 17]
    scores = {x: draw.choice([1, 2.5, 4]) for x in options}
    assert _worth_numpy([*scores.values()])
    ranking, tiers = by_score(17, options, [*scores.values()], seed)
    assert list(ranking) == sorted(options, key=lambda x: (-scores[x], tie_break(seed, 17, x)))
    assert list(tiers) == [[4, 2.5, 1].index(scores[x]) for x in ranking]


@pytest.mark.parametrize("last", [3, Fraction(1, 3)])
def test_packed_rows_hold_the_same_weights(monkeypatch, last):
    matrix = [[0, 0.2, 0.1], [0.2, 0, last], [0.1, last, 0]]
    plain = as_instance(matrix, "matching")
    monkeypatch.setattr(weights, "_PACKED", 0)
    packed = as_instance(matrix, "matching")
    assert packed.rankings == plain.rankings
    assert all(packed.weight(a, b) == plain.weight(a, b) for a in range(3) for b in range(3))


def test_plain_data_loads_no_heavy_library():
    code = (
        "import sys, mechaudit; mechaudit.read_instance([[0, 1, 1], [1, 0, 2], [1, 2, 0]]);"
        "print(sorted({'numpy', 'networkx', 'openpyxl'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
