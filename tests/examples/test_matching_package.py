"""The examples that audit the `matching` package, beside our own deferred acceptance."""

from pathlib import Path

import pytest
from mechaudit_strategies import profiles

from mechaudit import check, replay, run
from tests.strategies.effort import for_all, nightly

EXAMPLES = Path(__file__).parents[2] / "examples"
MARRIAGE = f"{EXAMPLES / 'stable_marriage.py'}:marriage"
RESIDENCY = f"{EXAMPLES / 'hospital_residents.py'}:residency"
ROOMMATES = f"{EXAMPLES / 'stable_roommates.py'}:roommates"
OURS = "deferred-acceptance"


@pytest.mark.nightly_cases(
    "marriage-{'n': 3, 'agents': 'right'}-manipulable",
    "residency-{'n': 2, 'incomplete': True, 'agents': 'left'}-proved",
    "residency-{'n': 2, 'incomplete': True, 'capacity': [0, 2]}-proved",
)
@pytest.mark.parametrize(
    ("rule", "scope", "verdict"),
    [
        (MARRIAGE, {"n": 2}, "proved"),
        (MARRIAGE, {"n": 3, "agents": "right"}, "manipulable"),
        pytest.param(MARRIAGE, {"n": 3, "agents": "left"}, "proved", marks=nightly),
        (RESIDENCY, {"n": 2, "incomplete": True, "agents": "left"}, "proved"),
        (RESIDENCY, {"n": 2, "incomplete": True, "agents": "right"}, "manipulable"),
        (RESIDENCY, {"n": 2, "incomplete": True, "capacity": [0, 2]}, "proved"),
        (RESIDENCY, {"n": 3, "capacity": [2, 1]}, "proved"),
        pytest.param(
            RESIDENCY,
            {"n": 3, "capacity": [1, 1, 1], "agents": "right"},
            "manipulable",
            marks=nightly,
        ),
    ],
    ids=lambda value: str(value).rpartition(".py:")[2],
)
def test_verdicts_agree_and_each_witness_fools_the_other(rule, scope, verdict):
    theirs, ours = (check(each, exhaustive=True, **scope) for each in (rule, OURS))
    assert theirs.verdict == ours.verdict == verdict
    if verdict == "manipulable":
        assert replay(theirs, mechanism=OURS).reproduces
        assert replay(ours, mechanism=rule).reproduces


def pairs(rule, instance):
    return sorted(run(rule, instance).outcome)


@for_all(profiles("two-sided", n=5))
def test_the_same_marriages(instance):
    assert pairs(MARRIAGE, instance) == pairs(OURS, instance)


@for_all(profiles("two-sided", n=range(1, 6), capacity=range(4), incomplete=True), examples=50)
def test_the_same_residencies(instance):
    assert pairs(RESIDENCY, instance) == pairs(OURS, instance)


@pytest.mark.nightly
def test_roommates_gain_only_among_opponents_who_are_not_honest():
    report = check(ROOMMATES, 4, exhaustive=True)
    assert report.witness.cycle
    assert replay(report).reproduces
    assert check(ROOMMATES, 4, exhaustive=True, opponents="honest").verdict == "proved"
