"""Outcomes in the shapes that libraries return: read where plain, and never guessed."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from mechaudit import Lottery, mechanism
from mechaudit.model.errors import InvalidOutcomeError
from mechaudit.model.problems import market_of

NAN = float("nan")
CROSSED, STRAIGHT, FIRST_ONLY = {(0, 3), (1, 2)}, {(0, 2), (1, 3)}, {(0, 3)}


def read(raw, labels="indices", n=2, m=2, problem="one-sided", seats=(), names="abxyzw"):
    market = market_of(problem, n, m, seats)
    rule = mechanism(problem, plain=True, labels=labels)(lambda *_: None)
    return set(rule.fitted(market, tuple(names[: n + m]))[1](raw)[0])


@pytest.mark.parametrize(
    ("raw", "labels", "pairs"),
    [
        ([3, 2], "indices", CROSSED),
        (np.array([3.0, NAN]), "indices", FIRST_ONLY),
        ((3, None), "indices", FIRST_ONLY),
        ({0: 3.0, 1: -1}, "indices", FIRST_ONLY),
        ({3.0: [0.0], 2: []}, "indices", FIRST_ONLY),
        ([(0, 3.0), (1, None)], "indices", FIRST_ONLY),
        (pd.Series({1: 2, 0: 3}), "indices", CROSSED),
        (pd.Series([3, None], dtype="Int64"), "indices", FIRST_ONLY),
        (np.eye(2), "indices", STRAIGHT),
        ([[0, 1], [0, 0]], "indices", FIRST_ONLY),
        (np.array([[0, 3], [1, 2]]), "indices", CROSSED),
        (sparse.csr_array(np.eye(2)), "zero-based", STRAIGHT),
        (pd.DataFrame(np.eye(2), index=[0, 1], columns=[3, 2]), "indices", CROSSED),
        (pd.DataFrame({"who": [1, 0], "what": [2, 3]}), "indices", CROSSED),
        ((np.array([0, 1]), np.array([3, 2])), "indices", CROSSED),
        ({"a": "y"}, "indices", FIRST_ONLY),
        ([1, -1], "zero-based", FIRST_ONLY),
        ([(1, 0), (0, 1)], "zero-based", CROSSED),
        ({0: 1}, "zero-based", FIRST_ONLY),
        (np.eye(2, dtype=bool), "zero-based", STRAIGHT),
        ((np.array([0, 1]), np.array([0, 1])), "zero-based", STRAIGHT),
        ((np.array([0, 1]), np.array([1, 0])), "zero-based", CROSSED),
        ((np.array([0]), np.array([1])), "zero-based", FIRST_ONLY),
        (["y", ""], "names", FIRST_ONLY),
        ({"y": ["a"], "x": []}, "names", FIRST_ONLY),
        ({"a": NAN, "b": -1}, "names", set()),
        (pd.Series(["y", "x"]), "names", CROSSED),
        (pd.Series({"b": "x", "a": "y"}), "names", CROSSED),
        (pd.DataFrame({"a": {"x": 0, "y": 1}, "b": {"x": 0, "y": 0}}), "names", FIRST_ONLY),
    ],
    ids=lambda value: type(value).__name__,
)
def test_plain_shapes(raw, labels, pairs):
    assert read(raw, labels) == pairs


def test_larger_markets_and_pools():
    assert read(np.array([[0, 0, 1], [1, 0, 0]]), "zero-based", m=3) == {(0, 4), (1, 2)}
    assert read({0: [0, 2], 1: [1]}, "zero-based", 3, seats=(2, 1)) == {(0, 3), (2, 3), (1, 4)}
    pool = {"n": 3, "m": 0, "problem": "matching"}
    assert read([2, -1, 0], **pool) == read([[0, 0, 1], [0, 0, 0], [1, 0, 0]], **pool) == {(0, 2)}
    assert read(np.array([0.0, 2.0]), n=3, m=0, problem="subgraph") == {0, 2}


def test_what_reads_as_pairs_of_indices_stays_pairs():
    assert read([[0, 1]], n=1) == {(0, 1)}
    two = (np.array([0, 1]), np.array([2, 3]))
    assert read(two, n=4, m=0, problem="matching") == {(0, 1), (2, 3)}


@pytest.mark.parametrize(
    ("raw", "market", "words"),
    [
        (np.eye(2), {"labels": "zero-based"}, "could be pairs or a 0/1 matrix"),
        ([[0, 0], [1, 1]], {"labels": "zero-based"}, "could be pairs or a 0/1 matrix"),
        (pd.DataFrame(np.eye(2), index=[1, 0]), {"labels": "zero-based"}, "could be pairs"),
        ([[1, 0]], {"n": 1}, "could be pairs or a 0/1 matrix"),
        ([[True, False]], {"n": 1}, "could be pairs or a 0/1 matrix"),
        (([0, 1], [0, 1]), {"labels": "zero-based"}, r"\(rows, cols\) or two pairs"),
        ({0: [1]}, {"labels": "zero-based"}, "left side or of the right"),
        ({"a": ["b"]}, {"labels": "names", "names": "abab"}, "left side or of the right"),
        ([{0, 1}], {"labels": "zero-based"}, "outcome is"),
        ({"m0": "w2"}, {}, "'m0' is not an agent on the left .*labels=\"names\""),
        ({"1": "3"}, {"names": "1234"}, "'1' is not an agent"),
        ([1, 0], {}, 'declare labels="zero-based"'),
        ([2.5, 3], {}, "2.5 is not an agent on the right"),
        ([-2, 0], {"labels": "zero-based"}, "-2 is not an agent"),
        (np.array([True, False]), {"labels": "zero-based"}, "True is not an agent"),
        ([2], {}, "each of the 2 left agents, and this one has 1"),
        ([0, 0], {"labels": "zero-based"}, r"agent x \(right agent 0\) gets more than its"),
        ({0: [2, 3]}, {}, "--quota 2"),
        (np.full((2, 2), 0.5), {}, r"Lottery.from_shares.*ndarray \[\[0.5"),
        (np.ones((3, 3)), {}, "or a 2×2 matrix of 0 and 1"),
        (None, {}, r"vector or Series .*, in None"),
        ({0: iter([2, 3])}, {}, "matched twice|not an agent"),
        (Lottery([(1, iter([(0, 9)]))]), {}, "9 is not an agent"),
        ([(0, [2, 3]), (1, [4, 5])], {"m": 4}, r"\[2, 3\] is not an agent"),
        ({(0, 1): 0.5, (1, 0): 0.5}, {"labels": "zero-based"}, r"\(0, 1\) is not an agent"),
        ([1, 2, 0], {"n": 3, "m": 0, "problem": "matching"}, "but is not theirs"),
        ({"a", "b", "x"}, {"labels": "names", "n": 3, "m": 0, "problem": "tour"}, "a sequence"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_ambiguous_and_wrong_shapes_are_explained(raw, market, words):
    with pytest.raises(InvalidOutcomeError, match=words):
        read(raw, **market)
