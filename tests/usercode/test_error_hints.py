"""A newcomer's usual slips get a message that says what to write instead."""

import warnings

import pytest

from mechaudit import InputError, MechanismError, check, mechanism

one_sided = mechanism(problem="one-sided")


def test_an_undeclared_function_is_told_the_problems_and_both_forms(tmp_path):
    (tmp_path / "old.py").write_text("def allocate(wishes, spots): ...\n")
    for rule in (lambda wishes, spots: {}), f"{tmp_path / 'old.py'}:allocate":
        with pytest.raises(InputError, match=r"one-sided.*\(prefs, coins\).*plain=True"):
            check(rule, n=2)


def test_a_plain_function_that_is_not_declared_plain_is_told_so():
    with pytest.raises(InputError, match=r"plain=True, it takes \(left, right, rng\)"):
        check(one_sided(lambda left, right, rng: {}), n=2)


def test_a_plain_function_must_take_the_generator_that_it_ignores():
    with pytest.raises(InputError, match=r"\(left, right, rng, ...\), even if it ignores some"):
        mechanism(problem="one-sided", plain=True)(lambda left, right: {})


@pytest.mark.parametrize("exhaustive", [False, True])
@pytest.mark.parametrize(
    ("rule", "told"),
    [
        (lambda prefs, coins: coins.random(), "coins has no 'random', only choice, flip, sample"),
        (lambda prefs, coins: prefs.first(0), "prefs has no 'first', only .*top, .*prefers"),
        (lambda prefs, coins: prefs.left.pop(), "'tuple' object has no attribute 'pop'"),
    ],
)
def test_a_call_that_does_not_exist_is_told_those_that_do(rule, told, exhaustive):
    with pytest.raises(MechanismError, match=told):
        check(one_sided(rule), n=2, exhaustive=exhaustive)


def test_a_shuffle_whose_result_is_lost_is_warned_of_at_its_line():
    def rule(prefs, lots):
        order = list(prefs.left)
        lots.shuffle(order)

    with pytest.warns(UserWarning, match=r"use x = lots.shuffle\(x\)") as caught:
        one_sided(rule)
    assert [each.lineno for each in caught] == [rule.__code__.co_firstlineno + 2]


def test_shuffles_that_take_effect_are_not_warned_of():
    def asks(prefs, coins):
        return zip(
            coins.shuffle(prefs.left),
            prefs.right,
            strict=False,
        )

    def plain(rankings, rng):
        rng.shuffle(rankings[0])

    with warnings.catch_warnings(record=True, action="always") as caught:
        one_sided(asks)
        mechanism(problem="matching", plain=True)(plain)
    assert caught == []


def test_an_unknown_property_is_told_all_of_them():
    with pytest.raises(InputError, match=r"choose from .*envy-free.*mutual-first"):
        check("rsd", n=2, property="pareto")
