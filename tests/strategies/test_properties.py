"""Other properties than truthfulness under Hypothesis."""

import pytest
from mechaudit_strategies import ManipulableError, PropertyError, assert_property, assert_truthful

import mechaudit


@pytest.mark.parametrize(
    ("rule", "name", "options"),
    [
        ("deferred-acceptance", "stable", {"n": 3, "incomplete": True, "capacity": 2}),
        ("deferred-acceptance", "mutual-first", {"tie_break": "single"}),
        ("greedy", "stable", {"opponents": "honest"}),
        ("probabilistic-serial", "envy-free", {}),
        ("house-rsd", "equal-treatment", {"n": 3}),
        ("house-sd", "non-bossy", {"n": 3}),
    ],
)
def test_what_holds_passes(rule, name, options):
    assert assert_property(rule, name, max_examples=10, **options).examples == 10


@pytest.mark.parametrize(
    ("rule", "name", "options", "verdict"),
    [
        ("boston", "stable", {"n": 3, "m": 2}, "violated"),
        ("house-sd", "non-wasteful", {"n": 2, "max_list": 1}, "violated"),
        ("house-rsd", "envy-free", {"n": 3, "notion": "expectation"}, "violated"),
        ("boston", "group-truthful", {"n": 3, "agents": "left"}, "manipulable"),
    ],
)
def test_what_fails_leaves_a_witness(rule, name, options, verdict):
    with pytest.raises(PropertyError) as caught:
        assert_property(rule, name, **options)
    report = caught.value.report
    assert (report.property, report.verdict) == (name, verdict)
    assert isinstance(caught.value, ManipulableError) == (verdict == "manipulable")
    assert str(mechaudit.replay(caught.value.path)).startswith("reproduces")


def test_assert_truthful_checks_the_property_that_it_is_given():
    with pytest.raises(PropertyError, match="envies") as caught:
        assert_truthful("house-sd", range(1, 3), property="envy-free", max_examples=20)
    assert caught.value.report.n == 2


def test_a_property_that_makes_no_sense_is_refused():
    with pytest.raises(mechaudit.InputError, match="makes no sense"):
        assert_property("house-sd", "stable")
