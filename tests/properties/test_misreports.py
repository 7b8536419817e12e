"""Every list that is guessed, or tried while shrinking, is one that the agent may report."""

import dataclasses
import random
from fractions import Fraction
from itertools import islice, permutations

import pytest

from mechaudit.engine.gain import Preference
from mechaudit.engine.misreports import Liar
from mechaudit.model.problems import market_of

MARKET = market_of("one-sided", 2, 4)
TRUTH = (4, 2, 5, 3)
HELD = ((5, Fraction(1)),)


@pytest.mark.parametrize(
    ("terms", "lengths"),
    [({}, [4]), ({"incomplete": True}, range(5)), ({"max_list": 2}, range(3))],
)
def test_the_nearest_lies_are_all_the_reports_and_other_lies_are_among_them(terms, lengths):
    liar = Liar(dataclasses.replace(MARKET, **terms), 0, Preference(TRUTH))
    reports = {report for length in lengths for report in permutations(TRUTH, length)}
    nearest = list(liar.nearest_lies())
    assert sorted([liar.truthful_report, *nearest]) == sorted(reports)
    assert set(liar.usual_lies(HELD, liar.wanted(HELD), {4})) <= reports
    assert set(islice(liar.likely_lies(HELD, random.Random(0)), 50)) <= reports
    assert {closer for lie in nearest for closer in liar.closer_lies(lie)} <= reports


def test_closer_lies_take_fewer_swaps():
    liar = Liar(MARKET, 0, Preference(TRUTH))
    for lie in liar.nearest_lies():
        assert max(map(liar.swaps, liar.closer_lies(lie))) < liar.swaps(lie)


def test_an_option_that_is_tied_with_the_one_held_is_not_wanted():
    liar = Liar(MARKET, 0, Preference(TRUTH, ((4,), (2, 5), (3,))))
    assert liar.wanted(HELD) == [4]
    assert not liar.holds_the_best(HELD)
