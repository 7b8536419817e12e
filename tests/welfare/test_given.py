"""The ratio on given weights: exact, sampled, and with weights that are wrong."""

import math
from fractions import Fraction

import pytest

from mechaudit import InputError, MechanismError, mechanism, ratio
from mechaudit.welfare import measure
from mechaudit.welfare.families import friendship_network, heavy_matching, staircase
from mechaudit.welfare.measure import confidence_interval
from tests.welfare import brute


def table(tmp_path, ab="2", ba="2"):
    path = tmp_path / "weights.csv"
    path.write_text(
        f",ann,bo,cy,di\nann,0,{ab},1.5,1.25\nbo,{ba},0,1.75,1.1\n"
        "cy,1.5,1.75,0,1.2\ndi,1.25,1.1,1.2,0\n"
    )
    return path


@pytest.mark.parametrize(
    "name", ["rsd", "hybrid-densest", "random-clusters", "stitched-tour", "house-rsd"]
)
def test_the_ratio_counts_every_way_the_coins_can_fall(name):
    instance = staircase(4, 3) if name == "house-rsd" else friendship_network(6, seed=2)
    report = ratio(name, instance=instance)
    assert (report.scope, report.basis, report.interval) == ("instance", "exact", None)
    assert report.ratio > 1
    brute.check_witness(report)


def test_decimals_count_at_their_written_value(tmp_path):
    report = ratio("random", instance=table(tmp_path))
    assert report.ratio == Fraction("3.2") / (Fraction("8.8") / 3)


def test_too_many_coins_are_sampled_with_an_interval():
    report = ratio("random", instance=heavy_matching(40), samples=400)
    low, high = report.interval
    assert (report.basis, report.exact, report.answer.witness.welfare.runs) == ("sampled", 0, 400)
    assert low < 2 * 39 / 40 < high < low + 0.05
    assert "95% interval" in str(report)


@pytest.mark.nightly
def test_the_interval_covers_the_truth_and_narrows(monkeypatch):
    instance = friendship_network(6, 0)
    truth = ratio("random", instance=instance).ratio
    monkeypatch.setattr(measure, "most_paths", lambda agents: 2)

    def interval(samples, seed):
        return ratio("random", instance=instance, samples=samples, seed=seed).interval

    intervals = [interval(40, seed) for seed in range(100)]
    assert 90 <= sum(low <= truth <= high for low, high in intervals) < 100
    (low, high), (wide_low, wide_high) = interval(4000, 0), intervals[0]
    assert high - low < (wide_high - wide_low) / 5
    assert interval(40, 0) == intervals[0] != intervals[1]


def test_equal_samples_do_not_claim_certainty():
    low, high = confidence_interval([Fraction(1)] * 100, ceiling=Fraction(2))
    assert 0.95 < low < 1 < high < 1.05


@pytest.mark.parametrize(
    ("ab", "ba", "words"),
    [
        ("-2", "-2", ["negative", "ann", "bo"]),
        ("2", "3", ["not symmetric", "ann", "bo", "2", "3"]),
        ("nan", "nan", ["nan", "ann", "bo"]),
        ("inf", "inf", ["inf", "ann", "bo"]),
    ],
)
def test_a_wrong_weight_is_named(ab, ba, words, tmp_path, cli):
    ran = cli("ratio", "rsd", "--instance", table(tmp_path, ab, ba))
    assert (ran.code, ran.out) == (2, "")
    assert all(word in ran.err.replace(str(tmp_path), "").lower() for word in words), ran.err


@pytest.mark.parametrize("value", [-1, math.nan])
def test_a_wrong_weight_in_python_data_is_named(value):
    weights = [[0, 1, 1], [1, 0, value], [1, value, 0]]
    with pytest.raises(InputError, match=r"bo.*cy"):
        ratio("rsd", instance={"format": 1, "agents": ["ann", "bo", "cy"], "weights": weights})


def test_weights_that_are_not_metric_are_named_and_lose_only_the_guarantee(tmp_path, cli):
    metric = cli("ratio", "rsd", "--instance", table(tmp_path), "--json").json
    assert (metric["bound"], metric["notes"]) == ("2", [])
    path = table(tmp_path, "9", "9")
    ran = cli("ratio", "rsd", "--instance", path, "--json")
    assert (ran.code, ran.json["bound"], ran.json["basis"]) == (0, None, "exact")
    assert "w(ann, bo) = 9 is more than w(ann, " in ran.json["notes"][0]
    assert cli("ratio", "greedy", "--instance", path, "--json").json["bound"] == "2"


def test_two_sides_have_their_own_inequality():
    def notes(heavy):
        sides = {"left": ["a", "b"], "right": ["x", "y"], "weights": [[heavy, 1], [1, 1]]}
        return ratio("house-rsd", instance={"format": 1, **sides}).notes

    assert notes(3) == ()
    assert "w(a, x) = 4 is more than w(a, y) + w(y, b) + w(b, x)" in notes(4)[0]


def test_nothing_to_get_is_a_ratio_of_one():
    assert ratio("rsd", instance={"format": 1, "weights": [[0] * 4] * 4}).ratio == 1


def test_given_weights_can_be_set_aside(tmp_path):
    given = ratio("greedy", instance=table(tmp_path), beta=1.5)
    worst = ratio("greedy", instance=table(tmp_path), ignore_weights=True)
    assert (given.ratio, worst.ratio, worst.scope) == (1, Fraction(4, 3), "weights")
    brute.check_witness(worst)
    assert ["exceed beta" in given.notes[0], "--ignore-weights" in given.notes[1]] == [True] * 2


def test_outcomes_of_varying_size_need_a_size():
    @mechanism(problem="subgraph")
    def fickle(prefs, coins):
        return [0, 1, 2] if coins.flip() else [0, 1]

    with pytest.raises(InputError, match="--size"):
        ratio(fickle, instance=heavy_matching(4))
    assert ratio(fickle, instance=heavy_matching(4), size=3).ratio == Fraction(4, 3)


def test_an_invalid_outcome_is_the_mechanisms_fault():
    @mechanism(problem="matching")
    def bigamy(prefs, coins):
        return [(0, 1), (0, 2)]

    with pytest.raises(MechanismError):
        ratio(bigamy, instance=heavy_matching(4))
