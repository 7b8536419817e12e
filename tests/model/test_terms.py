"""`--max-list`, `--short-lists` and `--quota`, through each door."""

import json
import random
from itertools import combinations, islice, permutations

import pytest

from mechaudit import InputError, check, load_report, mechanism, replay, run
from mechaudit.claims.evidence import Manipulable, Truthful
from mechaudit.engine.gain import Preference
from mechaudit.engine.misreports import Liar
from mechaudit.model.market import Market
from mechaudit.model.preferences import CappedPreferences
from mechaudit.model.problems import market_of, problem_named
from mechaudit.model.profile import Profile

SAME_TASTE = {name: ["x", "y", "z"] for name in ("ann", "bo", "cy")}
SCHOOLS = {"left": {"ann": ["x"], "bo": ["x", "y"]}, "right": {"x": ["bo", "ann"], "y": ["bo"]}}


@mechanism(problem="one-sided", plain=True)
def two_boxes(left, right, rng):
    assert all(len(each) <= 2 for each in left.values())
    held = {}
    for agent, ranking in left.items():
        held[agent] = next((item for item in ranking if item not in held.values()), None)
    return held


@pytest.mark.parametrize("cap", [1, 2, 3, 4, 5])
def test_a_cap_answers_as_the_cut_list_does(cap):
    market = Market(problem_named("one-sided"), 1, 4, incomplete=True, max_list=cap)
    plain = market_of("one-sided", 1, 4, incomplete=True)
    menus = [each for size in range(5) for each in combinations((None, 1, 2, 3, 4), size)]
    for ranking in (each for size in range(5) for each in permutations(market.right, size)):
        whole = Profile(plain, [ranking, (), (), (), ()]).preferences()
        whole._market = market
        capped = CappedPreferences(whole)
        assert capped.ranking(0) == ranking[:cap]
        for menu in menus:
            assert capped.top(0, menu) == next((x for x in ranking[:cap] if x in menu), None)


@pytest.mark.parametrize(
    "mode",
    [
        {"n": 3, "exhaustive": True},
        {"n": 3, "exhaustive": True, "opponents": "honest"},
        {"n": 3, "exhaustive": True, "notion": "expectation"},
        {"n": 3, "exhaustive": True, "incomplete": True},
        {"smallest": True},
        {"n": 12, "samples": 5},
        {"n": 12, "samples": 5, "opponents": "honest"},
        {"instance": SAME_TASTE, "exhaustive": True},
        {"instance": SAME_TASTE, "all": True},
    ],
    ids=str,
)
def test_a_form_of_two_is_manipulable_and_the_rule_sees_no_more(mode):
    witness = check(two_boxes, max_list=2, **mode).witness
    assert len(witness.misreport) <= 2 < len(witness.profile[witness.agent])
    assert witness.gain > 0


def test_a_cap_that_leaves_room_for_the_last_dictator_is_harmless():
    assert check("house-sd", 2, m=4, max_list=2, exhaustive=True).verdict == "proved"


def test_a_cap_lets_a_list_be_cut_short():
    @mechanism(problem="one-sided")
    def pampering(prefs, coins):
        """The first choice of whoever insists on it, and otherwise a fixed item."""
        ranking = prefs.ranking(0)
        return [(0, ranking[0] if len(ranking) == 1 else 1)] if ranking else []

    ask = {"n": 1, "m": 2, "exhaustive": True}
    assert check(pampering, **ask).verdict == "proved"
    assert check(pampering, max_list=2, **ask).witness.misreport == (2,)


def test_opponents_may_stop_early_unless_they_are_honest():
    @mechanism(problem="one-sided")
    def spiteful(prefs, coins):
        place = 0 if prefs.ranking(0) else -1
        return [(1, prefs.ranking(1)[place])] if prefs.ranking(1) else []

    ask = {"n": 2, "max_list": 2, "exhaustive": True}
    assert check(spiteful, **ask).witness.profile[0] == ()
    assert check(spiteful, opponents="honest", **ask).verdict == "proved"


@pytest.mark.parametrize(
    ("terms", "words", "count"),
    [
        ({"short_lists": "left"}, "incomplete lists for applicants", 16**2 * 2**3),
        ({"short_lists": "right"}, "incomplete lists for institutions", 6**2 * 5**3),
        ({"short_lists": "both"}, "incomplete lists;", 16**2 * 5**3),
        ({"max_list": 1}, "capped at 1 for applicants", 6**2 * 2**3),
        ({"quota": 2}, "quota 2", 6**2 * 2**3),
        ({"quota": [2, 1]}, "quotas 2,1", 6**2 * 2**3),
    ],
)
def test_the_scope_states_the_terms_and_counts_the_profiles(terms, words, count):
    nothing = mechanism(problem="two-sided")(lambda prefs, coins: [])
    scope = check(nothing, 2, m=3, exhaustive=True, **terms).scope
    assert words in scope
    assert f"all {count:,} profiles" in scope


@pytest.mark.parametrize(
    ("rule", "terms", "keys"),
    [
        ("deferred-acceptance", {"max_list": 2, "short_lists": "left"}, "max_list short_lists"),
        ("round-robin", {"quota": [2, 1, 0]}, "quotas"),
    ],
)
def test_a_witness_keeps_its_terms(rule, terms, keys, tmp_path):
    report = check(rule, 3, exhaustive=True, jobs=2, **terms)
    report.save(path := tmp_path / "witness.json")
    assert load_report(path).market == report.market
    assert replay(path).reproduces
    stored = json.loads(path.read_text())
    assert [stored[key] for key in keys.split()] == [*terms.values()]


def test_a_stored_lie_must_fit_the_form():
    stored = check("house-sd", 3, max_list=2, exhaustive=True).to_json()
    stored["witness"]["misreport"] = [5, 4, 3]
    with pytest.raises(InputError, match="more than 2 entries"):
        replay(stored)


def test_run_takes_the_terms():
    assert run(two_boxes, SAME_TASTE, max_list=2).named == [("ann", "x"), ("bo", "y")]
    held = run("round-robin", SAME_TASTE, quota={"ann": 2, "cy": 0}).named
    assert sorted(held) == [("ann", "x"), ("ann", "z"), ("bo", "y")]


def test_claims_take_the_terms():
    assert Manipulable("house-sd", 3, max_list=2)().holds
    assert Truthful("round-robin", 2, m=4, quota=2)().holds is False


def test_plans_take_the_terms(cli, here):
    (here / "plan.toml").write_text(
        '[[audit]]\nmechanisms = "round-robin"\nn = 2\nm = 3\nexhaustive = true\n'
        'max_list = [1, 2]\nshort_lists = "left"\nquota = [[1, 1]]\n'
    )
    cli("batch", "plan.toml", "--out", "out")
    lines = (here / "out" / "results.jsonl").read_text().splitlines()
    results = [json.loads(line) for line in lines]
    verdicts = {each["max_list"]: each["verdict"] for each in results}
    assert verdicts == {1: "manipulable", 2: "proved"}


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("house-sd --n 3 --max-list 0", "at least 1"),
        ("house-sd --n 3 --quota 0", "at least 1"),
        ("house-sd --n 3 --quota 1,2", "2 quotas for 3 agents"),
        ("house-sd --n 3 --short-lists right", "the right side has no lists"),
        ("sd --n 3 --quota 2", "no left side"),
        ("sd --n 3 --short-lists left", "use --short-lists both"),
        ("boston --n 2 --short-lists left --incomplete", "drop one"),
        ("boston --n 2 --short-lists right --list-length 1", "keeps them full"),
        ("boston --n 2 --short-lists left --opponents honest", "weigh it alike"),
        ("boston --instance schools.json --short-lists left", "y does not rank ann"),
        ("boston --instance schools.json --short-lists right", "ann does not rank y"),
        ("boston --instance schools.json --short-lists right --incomplete", "drop one"),
    ],
)
def test_contradictions_are_refused_with_the_reason(cli, here, arguments, reason):
    (here / "schools.json").write_text(json.dumps(SCHOOLS))
    ran = cli("check", *arguments.split())
    assert ran.code == 2
    assert reason in " ".join(ran.err.split())


def test_guessed_lies_fit_the_form_and_change_it():
    market = Market(problem_named("one-sided"), 1, 9, max_list=2)
    guesses = set(
        islice(Liar(market, 0, Preference(market.right)).likely_lies((), random.Random(0)), 40)
    )
    assert max(map(len, guesses)) == 2
    assert (1, 2) not in guesses
    assert {(), (1,), (2, 1), (9, 1)} <= guesses


def test_pages_tell_the_form_from_the_true_list(cli, here):
    cli("check", "house-sd", "--n", 3, "--max-list", 2, "--exhaustive", "--save", "lie.json")
    cli("report", "lie.json", "-o", "lie.html")
    page = (here / "lie.html").read_text(encoding="utf-8")
    assert "capped at 2" in page
    assert "off the form" in page
