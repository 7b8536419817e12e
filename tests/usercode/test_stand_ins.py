"""Each stand-in is held to the real function, on every kind of argument that it accepts."""

import array
import collections
import copy
import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from mechaudit import InputError, check, mechanism, run
from mechaudit.engine.confirmation import FEWEST_RUNS, MISMATCH
from mechaudit.engine.explorer import Explorer, volume
from mechaudit.engine.verdict import until_settled
from mechaudit.model.problems import market_of
from mechaudit.model.profile import Profile
from mechaudit.usercode.chance.plan import Plan
from mechaudit.usercode.chance.stand_ins import KINDS, NUMPY, RANDOM
from mechaudit.usercode.guard import Guard
from mechaudit.usercode.rule import Rule

# Containers have three items, so that any population fits any weights.
VALUES = {
    "list": [[5, 6, 7], [(1, 2), (3, 4), (5, 6)], [None, "a", 2.5]],
    "tuple": [("a", "b", "b")],
    "range": [range(2, 8, 2)],
    "str": ["abc"],
    "deque": [collections.deque("abc")],
    "mutable sequence": [
        bytearray(b"abc"),
        array.array("i", [5, 6, 7]),
        collections.UserList("abc"),
        type("Queue", (list,), {})("abc"),
    ],
    "immutable sequence": [b"abc", collections.namedtuple("Row", "a b c")(5, 6, 7)],
    "none": [None],
    "bool": [False, True],
    "true": [True],
    "int": [0, 1, 2, -1, np.int32(2), np.int64(1)],
    "zero": [0, 0.0],
    "one": [1, 1.0],
    "shape": [(2,), (1, 2), [2, 1]],
    "integer type": [int, np.int32, np.int64],
    "vector": [np.array([1, 0, 0], t) for t in ("?", "i4", "u1", "f8", "U1", "O")],
    "matrix": [np.arange(6).reshape(3, 2)],
    "column": [pd.Series([5, 6, 7], [2, 0, 1]), pd.Index(["a", "b", "c"]), pd.RangeIndex(3)],
    "weights": [
        [0.25, 0, 0.75],
        (False, True, True),
        range(3),
        {"a": 1, "b": 2, "c": 3}.values(),
        [Fraction(1, 4), Fraction(1, 4), Fraction(1, 2)],
        np.array([0, 0.25, 0.75]),
        np.array([0, 1, 3]),
        [np.int32(1), np.int32(1), np.int32(2)],
    ],
    "counts": [[2, 0, 1], (1, 1, 2), range(3)],
}
# A valid call of each function. One argument at a time is varied.
USUAL = {
    "getrandbits": {"k": 2},
    "uniform": {"a": 0, "b": 1},
    "shuffle": {"x": [5, 6, 7]},
    "sample": {"population": [5, 6, 7], "k": 2},
    "choices": {"population": [5, 6, 7]},
}
USUAL_IN_NUMPY = {
    "rand": {"d0": 1, "d1": 1, "d2": 1},
    "randint": {"low": 1, "high": 3},
    "integers": {"low": 1, "high": 3},
    "shuffle": {"x": np.arange(6).reshape(3, 2)},
    "permutation": {"x": np.arange(6).reshape(3, 2)},
    "choice": {"a": [5, 6, 7]},
}
GENERATORS = {
    "random": (RANDOM, USUAL, lambda: random, random.Random),
    "numpy.random": (NUMPY, USUAL_IN_NUMPY, lambda: np.random, np.random.RandomState),
    "Generator": (NUMPY, USUAL_IN_NUMPY, lambda: np.random.default_rng(), np.random.default_rng),
}
FUNCTIONS = [
    (family, function)
    for family, (signatures, _, generator, _) in GENERATORS.items()
    for function in signatures
    if hasattr(generator(), function)
]
POSITIONAL = ("rand", "getrandbits")
UNIFORM = ("random", "random_sample", "ranf", "sample", "rand", "uniform")


def makes_no_sense(function, parameter, value):
    """The stand-ins leave these values to the real function."""
    if parameter == "cum_weights" and value is not None:
        return sorted(value) != list(value)
    return function == "getrandbits" and value < 0


def calls_of(signatures, usual, function):
    for parameter, kinds in signatures[function].items():
        for value in (value for kind in kinds for value in VALUES[kind]):
            if not makes_no_sense(function, parameter, value):
                yield {**usual.get(function, {}), parameter: value}
    if function == "choice":
        yield {"a": 3, "size": 2, "replace": False, "p": [0.5, 0.25, 0.25]}


def observed(generator, function, arguments):
    """All that a rule can see of one call: the result, its type, and what became of the input."""
    own = {k: v if type(v) is type({}.values()) else copy.deepcopy(v) for k, v in arguments.items()}
    method = getattr(generator, function, None) or generator.random_sample
    try:
        result = method(*own.values()) if function in POSITIONAL else method(**own)
    except Exception:
        return "refused"
    if function in UNIFORM and "population" not in own:
        result = result < 0.25
    arrays = [each for each in (result, *own.values()) if type(each) is np.ndarray]
    is_view = arrays[1:] and arrays[0] is result and np.shares_memory(result, arrays[1])
    shown = [
        (x.dtype, x.shape, x.tolist()) if type(x) is np.ndarray else x
        for x in (result, own.get("x"))
    ]
    return repr(
        (type(result), shown[0], None if function != "shuffle" else shown[1], bool(is_view))
    )


def listed(draw):
    """The exact distribution of `draw()` under the stand-ins."""
    results, market = [], market_of("matching", 2)
    # Hidden from the walk over the rule's objects, which would find the word `dtype` in it.
    call = iter(draw, ...).__next__

    @mechanism("matching", plain=True)
    def rule(rankings, rng):
        results.append(call())
        return []

    def attempt(plan):
        assert plan.listing, plan.why
        chances, coins = Counter(), Explorer(market)
        with Guard(Rule(rule, market), plan=plan) as guard:
            while True:
                guard.run(Profile(market, [(1,), (0,)]), coins)
                chances[results[-1]] += volume(coins.box())
                if not coins.advance():
                    return chances

    return until_settled(Plan(listing=True), attempt)


def hold_to_the_real_function(family, function, runs):
    signatures, usual, generator, seeded = GENERATORS[family]
    real, valid = seeded(1), 0
    for arguments in calls_of(signatures, usual, function):
        chances = listed(lambda x=arguments: observed(generator(), function, x))
        made = runs if len(chances) > 1 else 5
        counts = Counter(observed(real, function, arguments) for _ in range(made))
        assert counts.keys() <= chances.keys(), arguments
        for result, p in chances.items():
            deviation = math.sqrt(made * p * (1 - p))
            assert abs(counts[result] - made * p) <= 4.5 * deviation, (arguments, result)
        valid += len(chances) > 1
    assert valid


@pytest.mark.parametrize(("family", "function"), FUNCTIONS)
def test_a_stand_in_does_what_the_real_function_does(family, function):
    hold_to_the_real_function(family, function, 100)


@pytest.mark.nightly
@pytest.mark.parametrize(("family", "function"), FUNCTIONS)
def test_a_stand_in_has_the_real_frequencies(family, function):
    hold_to_the_real_function(family, function, 2_000)


def test_every_kind_of_argument_has_values_here():
    assert VALUES.keys() == KINDS.keys()
    assert all(KINDS[kind](value) for kind, values in VALUES.items() for value in values)


def plain_rule(draw):
    """Truthful, with a lottery: the agent gets its first choice if `draw(rng)` is true."""
    return mechanism("one-sided", plain=True)(
        lambda left, right, rng: {0: left[0][0]} if draw(rng) else {}
    )


def audit(draw, **options):
    return check(plain_rule(draw), 1, m=2, exhaustive=True, samples=2, **options)


def by_a_mask(generator):
    """Bools add up to True, so the real function always picks the first."""
    return generator.choices([0, 1], weights=np.ones(2, bool))[0]


def from_a_dict(generator):
    """The real function permutes the values."""
    hat = {0: 5, 1: 5}
    generator.shuffle(hat)
    return hat[0] == 5


def rows_swapped(generator):
    """The real function swaps views, and so loses a row."""
    rows = np.eye(2)
    generator.shuffle(rows)
    return rows.sum(axis=0).max() == 2


class Backwards(list):
    def __getitem__(self, place):
        return list.__getitem__(self, -1 - place)


REFUSED = {
    "weights": by_a_mask,
    "x": from_a_dict,
    "x` (ndarray": rows_swapped,
    "population": lambda g: g.sample(Backwards([0, 1]), 1)[0],
    "counts": lambda g: g.sample([0, 1], 1, counts=iter([1, 1]))[0],
    "low": lambda g: np.random.randint([2, 2])[0],
    "p": lambda g: np.random.choice(2, p=np.array([0.5, 0.5], "f4")),
}


@pytest.mark.parametrize("own_rng", [True, False])
@pytest.mark.parametrize("parameter", REFUSED)
def test_any_other_argument_falls_back_on_seeds(parameter, own_rng):
    report = audit(lambda rng: REFUSED[parameter](rng if own_rng else random))
    assert report.verdict == "not-found"
    assert f"with this `{parameter}" in report.notes[0]


def test_rng_does_what_a_real_generator_does_with_such_an_argument():
    lists = {"a": ["x", "y"]}
    assert all(run(plain_rule(from_a_dict), lists, seed).named for seed in range(8))


def test_rng_with_a_constant_seed_draws_what_python_draws():
    def draws(generator):
        generator.seed(7)
        order = list(range(9))
        generator.shuffle(order)
        return order, generator.choice(order), generator.choices(order), generator.sample(order, 3)

    drawn = []
    assert audit(lambda rng: drawn.append(draws(rng))).verdict == "proved"
    assert drawn[-1] == draws(random.Random())


@pytest.mark.parametrize("make", [random.Random, lambda seed: np.random.default_rng(seed)])
def test_different_calls_on_one_seed_fall_back_on_seeds(make):
    def draw(rng):
        order = [0, 1, 2]
        make(7).shuffle(order)
        return order[0] == make(7).choice([0, 1, 2])

    report = audit(draw, open_seeds=True)
    assert report.verdict == "not-found"
    assert "two generators with one seed" in report.notes[0]


@pytest.fixture
def _any_argument(monkeypatch):
    """The stand-ins take whatever they are given, so only the comparison can tell."""
    monkeypatch.setattr("mechaudit.usercode.chance.stand_ins.refusal", lambda *_: "")


def by_bytes(generator):
    """The running totals overflow, so the real chance of 1 is 0.3 and the stand-in's is 0.74."""
    with np.errstate(over="ignore"):
        return generator.choices([0, 1, 1], weights=np.array([100, 250, 40], "u1"))[0]


@pytest.mark.usefixtures("_any_argument")
@pytest.mark.parametrize("own_rng", [True, False])
@pytest.mark.parametrize(
    ("draw", "told"),
    [
        (by_a_mask, "against a probability of 0.5"),
        (by_bytes, "against a probability of"),
        (from_a_dict, "never with the stand-ins"),
    ],
    ids=["always", "too often", "impossible"],
)
def test_only_the_comparison_catches_a_stand_in_that_differs(draw, told, own_rng, monkeypatch):
    def happens(rng):
        return draw(rng if own_rng else random)

    report = audit(happens)
    assert report.verdict == "not-found"
    assert MISMATCH in report.notes[0]
    assert told in report.notes[0]
    monkeypatch.setattr("mechaudit.engine.confirmation._mismatch", lambda *_: "")
    assert audit(happens).verdict == "proved"


@pytest.mark.usefixtures("_any_argument")
def test_a_crash_that_a_stand_in_hid_is_told():
    report = audit(lambda rng: 1 / (not from_a_dict(rng)))
    assert report.verdict == "not-found"
    assert "ZeroDivisionError" in report.notes[0]


@pytest.mark.usefixtures("_any_argument")
def test_a_lie_that_a_stand_in_hid_is_found_on_seeds():
    @mechanism("one-sided", plain=True)
    def rule(left, right, rng):
        hat = {0: -1, 1: -1}
        random.shuffle(hat)
        return {0: left[0][min(hat[0], 0)]}

    assert check(rule, 1, m=2, exhaustive=True).verdict == "manipulable"


@pytest.mark.usefixtures("_any_argument")
def test_nobody_is_cleared_on_a_stand_in_that_differs():
    options = {"instance": {"a": ["x", "y"]}, "all": True}
    report = check(plain_rule(by_a_mask), exhaustive=True, **options)
    assert (report.verdict, report.cleared) == ("not-found", [])
    report = check(plain_rule(by_a_mask), notion="expectation", **options)
    assert (report.verdict, report.cleared, report.undecided) == ("not-found", [], [0])
    assert MISMATCH in report.notes[0]


def by_a_mask_in_turn(left, right, rng):
    first = by_a_mask(rng)
    return in_turn([int(first), int(not first)], left)


def test_an_average_over_a_stand_in_that_differs_is_never_proved(request):
    rule = mechanism("one-sided", plain=True)(by_a_mask_in_turn)
    question = {"n": 2, "exhaustive": True, "property": "equal-treatment"}
    with pytest.raises(InputError, match="weights"):  # No case can be judged, so none passes.
        check(rule, **question)
    request.getfixturevalue("_any_argument")
    report = check(rule, **question)
    assert report.verdict == "not-found"
    assert MISMATCH in report.notes[0]
    assert "only under stand-ins" in report.scope


def in_turn(order, left):
    got = {}
    for agent in order:
        got[agent] = next(x for x in left[agent] if x not in got.values())
    return got


ORDERS = {
    "rng": lambda rng: rng.sample(range(2), 2),
    "tickets": lambda rng: sorted(range(2), key=lambda _: random.random()),
    "weights": lambda rng: np.random.default_rng().choice(2, 2, False, [0.9, 0.1]).tolist(),
    "a rare draw": lambda rng: [0, 1] if np.random.rand() < 0.01 else [1, 0],
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("seeds", [1, pytest.param(1_000, marks=pytest.mark.nightly)])
def test_the_comparison_raises_no_false_alarm(order, seeds):
    draw = ORDERS[order]
    rule = mechanism("one-sided", plain=True)(lambda left, right, rng: in_turn(draw(rng), left))
    for seed in range(seeds):
        report = check(rule, 2, exhaustive=True, seed=seed)
        assert report.verdict == "proved", seed
        assert report.confirmation["runs"] >= FEWEST_RUNS


def test_a_rule_that_draws_nothing_is_not_compared(monkeypatch):
    monkeypatch.setattr("mechaudit.engine.confirmation._listed_lottery", lambda *_: 1 / 0)
    assert audit(lambda rng: True).verdict == "proved"
    with pytest.raises(ZeroDivisionError):
        audit(lambda rng: rng.randrange(2))
