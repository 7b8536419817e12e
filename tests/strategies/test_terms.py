"""`assert_truthful` under a cap on lists, one short side, and quotas."""

import pytest
from mechaudit_strategies import ManipulableError, assert_truthful

from mechaudit import InputError, mechanism, replay


@pytest.mark.parametrize(
    ("rule", "terms"),
    [
        ("house-sd", {"n": 3, "max_list": 2}),
        ("house-sd", {"n": 3, "max_list": 2, "opponents": "honest"}),
        ("round-robin", {"m": 3, "quota": [2, 1]}),
        ("deferred-acceptance", {"n": 2, "short_lists": "right"}),
    ],
)
def test_each_term_admits_a_lie(rule, terms, tmp_path):
    with pytest.raises(ManipulableError) as failure:
        assert_truthful(rule, save=tmp_path / "witness.json", **terms)
    market = failure.value.report.market
    assert market.terms or market.quotas
    assert replay(failure.value.path).reproduces


def test_the_rule_sees_only_what_the_terms_allow():
    @mechanism(problem="two-sided", plain=True)
    def strict(left, right, rng):
        assert all(len(each) <= 2 for each in left.values())
        assert all(len(each) == len(left) for each in right.values())
        return []

    terms = {"max_list": 2, "short_lists": "left"}
    assert assert_truthful(strict, 2, m=6, max_examples=10, **terms).examples == 10


def test_contradictions_are_refused():
    with pytest.raises(InputError, match="weigh it alike"):
        assert_truthful("boston", short_lists="left", opponents="honest")
