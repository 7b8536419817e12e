"""Weak truthfulness and obvious lies on the catalogue: verdicts, witnesses, replay and refusals."""

import itertools
import json

import pytest
from mechaudit_strategies import ManipulableError, assert_property

from mechaudit import InputError, check, compare, load_report, measure, replay

OBVIOUS, WEAK = "not-obviously-manipulable", "weakly-truthful"


def obvious(rule, priorities=("bca", "abc", "abc"), students="left", **options):
    schools = dict(zip("xyz", map(list, priorities), strict=True))
    other = "right" if students == "left" else "left"
    instance = {students: {name: list("xyz") for name in "abc"}, other: schools}
    options |= {"instance": instance, "vary": students, "exhaustive": True}
    return check(rule, property=OBVIOUS, **options)


@pytest.mark.nightly
@pytest.mark.parametrize(
    ("rule", "options", "count"),
    [
        ("boston", {}, 192),
        ("eadam", {}, 0),
        ("deferred-acceptance", {"students": "right"}, 36),
        ("deferred-acceptance", {"students": "right", "short_lists": "right"}, 0),
    ],
)
def test_under_all_216_priorities(rule, options, count):
    profiles = itertools.product(itertools.permutations("abc"), repeat=3)
    verdicts = [obvious(rule, each, **options).verdict for each in profiles]
    assert (verdicts.count("manipulable"), verdicts.count("proved")) == (count, 216 - count)


def test_receivers_have_an_obvious_lie_only_if_lists_must_be_full():
    asked = "deferred-acceptance", ("abc", "acb", "bac"), "right"
    verdicts = obvious(*asked).verdict, obvious(*asked, short_lists="right").verdict
    assert verdicts == ("manipulable", "proved")


def test_an_obvious_lie_shows_both_cases_and_replays_against_everything(cli, here):
    report = obvious("boston")
    assert "a has an obvious lie, with a better worst case" in str(report)
    assert "at worst  z by the truth, y by the lie" in str(report)
    report.save("lie.json")
    assert load_report("lie.json").witness == report.witness
    assert (cli("replay", "lie.json").code, obvious("eadam").verdict) == (1, "proved")
    assert cli("replay", "lie.json", "--mechanism", "eadam").code == 0
    assert cli("report", "lie.json", "-o", "lie.html").code == 0
    assert "by the lie" in (here / "lie.html").read_text(encoding="utf-8")


def test_a_lie_that_pays_but_is_not_obvious_does_not_replay():
    instance = {"left": {x: list("xyz") for x in "abc"}, "right": {x: list("abc") for x in "xyz"}}
    instance["right"] |= {"x": list("bca")}
    pays = check("eadam", instance=instance, vary="left", exhaustive=True).to_json()
    assert replay(pays).reproduces
    assert not replay(pays | {"property": OBVIOUS}).reproduces


def test_a_replay_finds_the_worst_case_anew():
    stored = obvious("boston").to_json()
    stored["witness"]["profile"][1] = [5, 4, 3]  # Here the truth gets the liar's first choice.
    stored["witness"]["profile"][2] = [5, 4, 3]
    again = replay(json.loads(json.dumps(stored)))
    assert again.reproduces
    assert again.witness.gain > 0


@pytest.mark.parametrize(
    ("rule", "options", "reason"),
    [
        ("boston", {"n": 2}, "samples cannot cover"),
        ("boston", {"n": 2, "exhaustive": True, "opponents": "honest"}, "drop --opponents"),
        ("boston", {"n": 2, "exhaustive": True, "capacity": 2}, "get one partner"),
        ("house-sd", {"instance": {"a": ["x"]}, "exhaustive": True}, "add --vary"),
        ("serial-tour", {"n": 3, "exhaustive": True}, "not pairs"),
    ],
)
def test_what_cannot_be_honoured_is_refused(rule, options, reason):
    with pytest.raises(InputError, match=reason):
        check(rule, property=OBVIOUS, **options)


@pytest.mark.parametrize("name", [WEAK, OBVIOUS])
@pytest.mark.parametrize(
    "domain", ["single-peaked", pytest.param("weak", marks=pytest.mark.nightly)]
)
def test_in_any_domain(name, domain):
    options = {"property": name, "exhaustive": True, "domain": domain}
    assert check("house-sd", 2, m=3, **options).verdict == "proved"
    report = check("rank-assignment", 3, **options)
    assert report.verdict == "manipulable"
    assert replay(report.to_json()).reproduces


def test_probabilistic_serial_is_only_weakly_truthful():
    grid = compare(["probabilistic-serial"], 3, property=["truthful", WEAK])
    assert [cell.report.verdict for cell in grid.cells] == ["manipulable", "proved"]
    assert not replay(grid.cells[0].report.to_json() | {"property": WEAK}).reproduces


def test_measure_counts_weak_failures_but_no_obvious_lies():
    options = {"agents": "left", "max_list": 1}  # Without chance, a lie that pays dominates.
    weak, plain = (measure("boston", 2, property=x, **options) for x in (WEAK, "truthful"))
    assert weak.rules["boston"].failing == plain.rules["boston"].failing > 0
    with pytest.raises(InputError, match="nothing to count"):
        measure("boston", 2, property=OBVIOUS, exhaustive=True)


def test_weak_truthfulness_on_samples_and_instances():
    report = check("boston", 3, property=WEAK, agents="left")
    assert "whatever its utilities" in str(report)
    assert check("probabilistic-serial", 3, property=WEAK, samples=5).verdict == "not-found"
    schools = {"x": [*"bca"], "y": [*"abc"], "z": [*"abc"]}
    instance = {"left": {"a": [*"xyz"], "b": [*"xyz"], "c": [*"yxz"]}, "right": schools}
    everyone = check("boston", instance=instance, property=WEAK, all=True, exhaustive=True)
    assert everyone.manipulators == [0]
    with pytest.raises(ManipulableError):
        assert_property("boston", WEAK, instance=instance, vary="left")


@pytest.mark.parametrize(
    "name", ["obviously-strategyproof", "obviously-truthful", "sd-strategyproof", "ex-post-stable"]
)
def test_another_notion_is_not_taken_for_a_slip(name):
    with pytest.raises(InputError, match="choose from") as raised:
        check("rsd", 3, property=name)
    assert "did you mean" not in str(raised.value)
