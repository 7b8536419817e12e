"""Plain functions: which chance is explored, which rules out a proof, and what harms nothing."""

import json
import os
import random
import secrets
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from mechaudit import InputError, Lottery, MechanismError, check, mechanism, replay

PLAIN_RULES = Path(__file__).parents[2] / "examples" / "plain_rules.py"
KEPT, KEPT_BY_NUMPY = random.Random(1), np.random.default_rng(1)


def shuffled(rng):
    items = [0, 1, 2]
    rng.shuffle(items)
    return items[0]


def restored(rng):
    state, number = random.getstate(), random.random()
    random.setstate(state)
    return number


# Each draw gives 0, 1 or 2, with the number of ways in which it can fall.
EXPLORED = {
    "choice": (lambda rng: rng.choice([0, 1, 2]), 3),
    "choices": (lambda rng: max(rng.choices([0, 1, 2], k=2)), 9),
    "randrange": (lambda rng: rng.randrange(3), 3),
    "randint": (lambda rng: rng.randint(0, 2), 3),
    "sample": (lambda rng: rng.sample(range(3), 2)[1], 6),
    "shuffle": (shuffled, 6),
    "getrandbits": (lambda rng: rng.getrandbits(2) % 3, 4),
    "weighted choices": (lambda rng: rng.choices([0, 1, 2], weights=[1, 0, 2])[0], 2),
}
# Each draw gives a number in [0, 1).
FROM_A_SEED = {
    "rng.random": lambda rng: rng.random(),
    "rng.gauss": lambda rng: rng.gauss(0, 1) % 1,
    "rng.getrandbits": lambda rng: rng.getrandbits(32) / 2**32,
    "a wide draw": lambda rng: rng.randrange(2**32) / 2**32,
    "numpy from rng": lambda rng: np.random.default_rng(rng.randrange(2**32)).random(),
    "global random": lambda rng: random.random(),
    "global random, restored": restored,
    "global random, reseeded": lambda rng: random.seed() or random.random(),
    "global numpy": lambda rng: np.random.random(),
    "new Random": lambda rng: random.Random().random(),
    "new default_rng": lambda rng: np.random.default_rng().random(),
    "new RandomState": lambda rng: np.random.RandomState().random(),
    "kept Random": lambda rng: KEPT.random(),
    "kept Generator": lambda rng: KEPT_BY_NUMPY.random(),
}


def cases(table):
    return pytest.mark.parametrize("draw", table.values(), ids=table)


def dictator_by(draw):
    """Truthful, whatever is drawn."""

    @mechanism(problem="matching", plain=True)
    def rule(rankings, rng):
        dictator = draw(rng)
        return [(dictator, rankings[dictator][0])]

    return rule


def spiteful_if(happens):
    @mechanism(problem="matching", plain=True)
    def rule(rankings, rng):
        return [(0, rankings[0][-1 if happens(rng) else 0])]

    return rule


@pytest.mark.parametrize(("draw", "ways"), EXPLORED.values(), ids=EXPLORED)
def test_discrete_draws_are_explored_exactly(draw, ways):
    report = check(dictator_by(draw), 3, exhaustive=True)
    assert (report.verdict, report.runs) == ("proved", 8 * ways)
    assert check(spiteful_if(lambda rng: draw(rng) == 2), 3, exhaustive=True).witness


@pytest.mark.nightly_cases("as-chosen-global random, restored")
@cases(FROM_A_SEED)
def test_other_chance_is_proved_only_for_one_seed(draw):
    rule = dictator_by(lambda rng: int(3 * draw(rng)))
    report = check(rule, 3, exhaustive=True, samples=3)
    assert report.verdict == "not-found"
    assert "not covered: chance that cannot be enumerated" in report.scope
    assert check(rule, 3, exhaustive=True, coins=5).verdict == "proved"
    assert check(rule, 3, exhaustive=True, samples=2, notion="expectation").verdict == "not-found"


@cases(FROM_A_SEED)
def test_a_witness_keeps_its_seed(draw):
    rule = spiteful_if(lambda rng: 2 * draw(rng) > 1)
    saved = json.loads(json.dumps(check(rule, 3, exhaustive=True).to_json()))
    assert all(replay(saved, mechanism=rule).reproduces for _ in range(5))
    with pytest.raises(InputError, match="needs exact probabilities"):
        check(rule, 3, exhaustive=True, notion="expectation")


def test_chance_on_one_profile_alone_rules_out_a_proof():
    @mechanism(problem="matching", plain=True)
    def rule(rankings, rng):
        if rankings == {0: [2, 1], 1: [2, 0], 2: [1, 0]} and random.gauss() > 9:
            return [(0, 1)]
        return [(0, rankings[0][0])]

    assert check(rule, 3, exhaustive=True).verdict == "not-found"


def test_the_systems_entropy_rules_out_a_proof():
    rule = spiteful_if(lambda rng: secrets.randbelow(2**60) == 0)
    assert check(rule, 3, exhaustive=True).verdict == "not-found"
    with pytest.raises(MechanismError):
        check(dictator_by(lambda rng: secrets.randbelow(3)), 3, exhaustive=True)


def test_a_source_of_entropy_that_was_replaced_between_audits_is_watched_and_kept(monkeypatch):
    rule = spiteful_if(lambda rng: os.urandom(8) == bytes(8))
    assert check(rule, 3, exhaustive=True).verdict == "not-found"
    asked = []

    def replacement(count):
        asked.append(count)
        return b"x" * count

    monkeypatch.setattr(os, "urandom", replacement)
    assert check(rule, 3, exhaustive=True).verdict == "not-found"
    assert 8 in asked
    assert os.urandom is replacement


def test_chance_is_noticed_after_a_nested_plain_function():
    inner = spiteful_if(lambda rng: False)

    def nesting(outer_draw):
        def draw(rng):
            inner({0: [1, 2], 1: [0, 2], 2: [0, 1]}, seed=1)
            return outer_draw(rng)

        return check(spiteful_if(draw), 3, exhaustive=True).verdict

    assert nesting(lambda rng: False) == "proved"
    assert nesting(lambda rng: random.Random().gauss() > 9) == "not-found"


def test_a_constant_seed_is_no_chance():
    rule = dictator_by(lambda rng: random.Random(7).randrange(3))
    assert check(rule, 3, exhaustive=True).verdict == "proved"


def test_the_callers_generators_are_left_as_they_were():
    def states():
        return random.getstate(), KEPT.getstate(), np.random.get_state()[1].tolist()

    before = states()
    rule = dictator_by(lambda rng: int(random.random() + KEPT.random() + np.random.random()))
    check(rule, 3, exhaustive=True, samples=2)
    assert states() == before


def test_mutation_harms_nothing():
    @mechanism(problem="one-sided", plain=True)
    def rule(left, right, rng, capacities, order):
        rooms = {}
        while order:
            wishes = left.pop(student := order.pop())
            while not capacities[wishes[0]]:
                del wishes[0]
            rooms[student] = wishes[0]
            capacities[wishes[0]] -= 1
        right.clear()
        return rooms

    order, wishes = [0, 1, 2], {"ann": ["x", "y"], "bo": ["x", "y"]}
    assert check(rule, 3, exhaustive=True, params={"order": order}).verdict == "proved"
    assert sorted(rule(wishes, ["x", "y"], order=[0, 1])) == [("ann", "y"), ("bo", "x")]
    assert (order, wishes) == ([0, 1, 2], {"ann": ["x", "y"], "bo": ["x", "y"]})


@mechanism(problem="matching", plain=True)
def noisy(rankings, rng):
    print("matching", rankings)
    sys.stdout.buffer.write(b"done\n")
    return [(0, rankings[0][0])]


def test_printing_leaves_the_json_whole(cli):
    ran = cli("check", f"{__name__}:noisy", "--n", 3, "--exhaustive", "--json")
    assert (ran.code, ran.json["verdict"]) == (0, "proved")


@pytest.mark.parametrize(
    ("name", "verdict", "notion"),
    [
        ("shuffled", "proved", "universal"),
        ("by_ticket", "proved", "universal"),
        ("every_order", "proved", "expectation"),
    ],
)
def test_the_three_forms_of_one_rule(name, verdict, notion):
    report = check(f"{PLAIN_RULES}:{name}", 2, m=3, exhaustive=True, incomplete=True, samples=2)
    assert (report.verdict, report.notion) == (verdict, notion)


@pytest.mark.parametrize("form", [Lottery, list, lambda pairs: {o: p for p, o in pairs}])
@pytest.mark.parametrize(("p", "verdict"), [(Fraction(2, 3), "proved"), (0.25, "manipulable")])
def test_each_form_of_lottery(form, p, verdict):
    @mechanism(problem="matching", plain=True)
    def rule(rankings, rng):
        first, second = rankings[0]
        return form([(p, ((0, first),)), (1 - p, ((0, second),))])

    assert check(rule, 3, exhaustive=True).verdict == verdict
