"""An expectation from samples is a witness only if the gain is sure."""

import math
from fractions import Fraction

import pytest

import mechaudit
from mechaudit import InputError, check, read_instance, replay
from mechaudit.engine.sampled_gain import interval

ALIKE = read_instance(
    {f"s{i}": list("ABC") for i in range(9)}, "two-sided", priority="lottery", capacities=3
)


@pytest.mark.parametrize("p", [0.01, 0.3, 0.5, 0.97])
def test_an_interval_misses_no_more_often_than_it_says(p):
    samples, risk, missed = 60, 0.05, 0.0
    for wins in range(samples + 1):
        low, high = interval({1.0: wins, -1.0: samples - wins}, risk)
        chance = math.comb(samples, wins) * p**wins * (1 - p) ** (samples - wins)
        missed += chance * (not low <= 2 * p - 1 <= high)
    assert missed <= risk


def test_samples_that_all_agree_leave_room_for_a_rare_loss():
    assert interval({0.01: 100}, 1e-6)[0] < 0 < interval({0.01: 10_000}, 1e-6)[0]


@pytest.mark.parametrize("exhaustive", [False, True])
def test_the_interval_holds_the_true_gain_and_the_witness_replays(exhaustive, tmp_path):
    report = check("boston", instance=ALIKE, notion="expectation", exhaustive=exhaustive)
    witness, estimate = report.witness, report.witness.estimate
    a, b, c = witness.values[9:]
    assert witness.misreport[0] == 10  # Alone in naming B first, it is sure of B.
    assert 0 < estimate.low <= b - (a + b + c) / 3 <= estimate.high
    assert estimate.risk < Fraction(1, 10**6)
    assert f"between {float(estimate.low):g} and" in " ".join(str(report).split())
    report.save(tmp_path / "witness.json")
    again = replay(tmp_path / "witness.json")
    assert again.reproduces
    assert again.witness == witness
    assert not replay(tmp_path / "witness.json", mechanism="deferred-acceptance").reproduces


def test_everyone_who_surely_gains_on_average_is_named_and_nobody_is_cleared():
    report = check("boston", instance=ALIKE, notion="expectation", all=True, agents=[0, 1])
    assert (report.manipulators, report.cleared) == ([0, 1], [])
    report = check("deferred-acceptance", instance=ALIKE, all=True, exhaustive=True, samples=2)
    assert (report.verdict, report.cleared, len(report.undecided)) == ("not-found", [], 9)


@mechaudit.mechanism(problem="two-sided")
def lucky(prefs, coins):
    """A report only decides which half of the draws wins agent 0 the one prize."""
    first, second = prefs.right
    ahead = prefs.prefers(first, 0, 1)
    return [(0, first)] if ahead == (prefs.top(0, prefs.right) == first) else [(0, second)]


@pytest.mark.parametrize("exhaustive", [False, True])
def test_a_lie_that_only_breaks_even_is_no_witness(exhaustive):
    asked = {"m": 2, "tie_break": "single", "samples": 12, "exhaustive": exhaustive}
    assert check(lucky, 8, **asked).verdict == "manipulable"
    report = check(lucky, 8, notion="expectation", **asked)
    assert report.verdict == "not-found"
    assert "small expected gain can go unseen" in " ".join(report.notes)


def test_a_damaged_estimate_is_refused():
    document = check("boston", instance=ALIKE, notion="expectation").to_json()
    document["witness"]["estimate"]["samples"] = 0
    with pytest.raises(InputError, match="number of samples"):
        replay(document)
