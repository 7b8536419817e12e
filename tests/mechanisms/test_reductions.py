"""The reductions take any matcher."""

from fractions import Fraction

import pytest

from mechaudit import Lottery, MechanismError, mechanism
from mechaudit.mechanisms import densest_from_matching, rsd
from tests.mechanisms.helpers import distribution, market_for, outcome, random_profile

PROFILE = random_profile(market_for("densest-from-matching", 6), 0)
RULE = """
from mechaudit import mechanism

@mechanism(problem="matching", plain=True)
def fixed(rankings, rng):
    return {}
"""


@pytest.mark.parametrize("matcher", ["rsd", rsd, "mechaudit.mechanisms:rsd"])
def test_a_matcher_is_a_mechanism_a_name_or_a_reference(matcher):
    found = distribution("densest-from-matching", PROFILE, k=4, matcher=matcher)
    assert found == distribution("rsd-densest", PROFILE, k=4)


def test_a_matcher_in_a_file_is_read_again_after_an_edit(tmp_path):
    file = tmp_path / "rule.py"
    for pairs, members in (("{4: 5}", (4, 5)), ("[(2, 3), (0, 1)]", (2, 3))):
        file.write_text(RULE.format(pairs))
        assert outcome("densest-from-matching", PROFILE, k=2, matcher=f"{file}:fixed") == members


def test_a_matcher_may_return_a_lottery():
    @mechanism(problem="matching")
    def weighted(prefs, coins):
        return Lottery((Fraction(b - 1, 6), [(0, b)]) for b in (1, 2, 3, 4))

    found = distribution("densest-from-matching", PROFILE, k=2, matcher=weighted)
    assert found == {frozenset((0, b)): Fraction(b - 1, 6) for b in (2, 3, 4)}


def test_a_matchers_invalid_outcome_is_not_hidden():
    @mechanism(problem="matching")
    def bigamy(prefs, coins):
        return [(0, 1), (0, 2)]

    with pytest.raises(MechanismError, match="agent 0 is matched twice"):
        densest_from_matching(PROFILE.rankings, k=2, matcher=bigamy)
