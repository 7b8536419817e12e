"""The six properties of one profile, as a user meets them."""

import json
from fractions import Fraction

import pytest

import mechaudit
from mechaudit import InputError, Lottery, check, mechanism
from mechaudit.claims import select_claims
from mechaudit.properties.registry import property_named
from mechaudit.properties.situation import Situation

FAILURES = [
    ("boston", "stable", {"n": 3, "m": 2}, "blocking pair"),
    ("random", "stable", {"n": 2, "incomplete": True}, "unlisted partner"),
    ("deferred-acceptance", "efficient", {"n": 3, "agents": "left"}, "improving trade"),
    ("house-rsd", "efficient", {"n": 4, "notion": "expectation"}, "improving trade"),
    ("random", "efficient", {"n": 4, "notion": "expectation"}, "improving trade"),
    ("serial-tour", "efficient", {"n": 5}, "improving trade"),
    ("house-sd", "non-wasteful", {"n": 2, "max_list": 1}, "wasted seat"),
    ("house-rsd", "envy-free", {"n": 3, "notion": "expectation"}, "envy"),
    ("house-sd", "equal-treatment", {"n": 2}, "unequal treatment"),
    ("sd", "mutual-first", {"n": 3, "opponents": "honest"}, "mutual first choice"),
]
# Bob loses north to Ann, and south to Cy. Whether that is unfair depends on south's list.
STUDENTS = {"ann": ["north", "south"], "bob": ["north", "south"], "cy": ["south", "north"]}


def schools(south):
    return {"left": STUDENTS, "right": {"north": ["ann", "bob", "cy"], "south": south}}


@pytest.mark.parametrize("exhaustive", [True, False])
@pytest.mark.parametrize(("rule", "name", "how", "label"), FAILURES)
def test_a_witness_is_saved_replayed_and_drawn(rule, name, how, label, exhaustive):
    report = check(rule, property=name, exhaustive=exhaustive, **how)
    assert (report.verdict, report.exit_code, report.witness.flaw.label) == ("violated", 1, label)
    stored = json.loads(json.dumps(report.to_json()))
    assert mechaudit.load_report(stored) == report
    assert str(mechaudit.replay(stored)).startswith("reproduces")
    assert label in mechaudit.to_svg(stored)
    assert name in mechaudit.to_latex(stored)


@pytest.mark.nightly_cases(
    "properties/house-rsd/efficient",
    "properties/probabilistic-serial/efficient",
    "properties/house-rsd/equal-treatment",
)
@pytest.mark.parametrize("claim", select_claims("properties"), ids=lambda c: c.id)
def test_the_claims_come_out_as_recorded(claim):
    (row,) = mechaudit.run_claims(claim)
    assert (row.result, row.basis) == ("confirmed", "exact")


def test_a_sampled_witness_is_shrunk():
    witness = check("house-sd", 5, property="envy-free").witness
    assert set(witness.profile[:5]) == {(5, 6, 7, 8, 9)}


def test_a_proof_takes_no_more_executions_than_the_rule_has():
    assert check("rsd", 6, property="efficient", exhaustive=True).runs == 720
    assert check("rsd", 6, property="efficient", exhaustive=True, jobs=2).verdict == "proved"


def test_honest_opponents_narrow_the_profiles():
    asked = {"property": "stable", "exhaustive": True}
    assert check("greedy", 4, **asked).verdict == "violated"
    assert check("greedy", 6, opponents="honest", **asked).verdict == "proved"


@pytest.mark.parametrize("how", [{"tie_seed": seed} for seed in range(3)] + [{"lots": "single"}])
def test_a_tie_blocks_nothing(how):
    def verdict(south):
        seed = how.get("tie_seed", 0)
        instance = mechaudit.read_instance(schools(south), "two-sided", tie_seed=seed)
        asked = {"property": "stable", "exhaustive": True, "tie_break": how.get("lots")}
        return check("boston", instance=instance, **asked).verdict

    assert verdict([["bob", "cy"], "ann"]) == "proved"
    assert verdict([["bob", "ann"], "cy"]) == "violated"


@mechanism(problem="one-sided")
def in_order(prefs, coins):
    return list(zip(prefs.left, prefs.right, strict=False))


@mechanism(problem="one-sided")
def skips_one(prefs, coins):
    return list(zip(prefs.left, prefs.right[1:], strict=False))


def test_a_witness_replays_with_its_ties():
    lists = {"left": {"a": [["x", "y"], "z"], "b": [["x", "y"], "z"]}, "right": [*"xyz"]}
    stored = check(skips_one, instance=lists, property="envy-free").to_json()
    assert " = " in str(mechaudit.load_report(stored))
    assert "The ties in it" in mechaudit.to_html(stored)
    assert str(mechaudit.replay(stored, mechanism=in_order)).startswith("no longer")
    ties = stored["witness"].pop("ties")
    stored["witness"]["profile"][:2] = [[2, 3, 4]] * 2
    assert str(mechaudit.replay(stored, mechanism=in_order)).startswith("reproduces")
    stored["witness"]["ties"] = [[0, ties[0][1][:1]]]
    with pytest.raises(InputError, match="ties of agent 0"):
        mechaudit.load_report(stored)


def test_weights_count_only_by_their_order():
    report = check("greedy", instance={"weights": [[0, 1], [1, 0]]}, property="efficient")
    assert "the given lists, taken as" in report.scope


def test_a_lottery_is_judged_on_each_outcome_and_shares_only_if_they_settle_it():
    half = Fraction(1, 2)
    crossed = [(half, [(0, 2), (1, 3)]), (half, [(0, 3), (1, 2)])]
    whole = mechanism(problem="two-sided")(lambda prefs, coins: Lottery(crossed))
    pairs = {pair: half for _, outcome in crossed for pair in outcome}
    shares = mechanism(problem="two-sided")(lambda prefs, coins: Lottery.from_shares(pairs))
    at_odds = {"left": {"a": [*"xy"], "b": [*"yx"]}, "right": {"x": [*"ba"], "y": [*"ab"]}}
    assert check(whole, instance=at_odds, property="stable", exhaustive=True).verdict == "proved"
    assert "in the outcome" in check(whole, 2, property="stable").witness.flaw.text
    assert check(shares, 2, property="mutual-first").verdict == "violated"
    with pytest.raises(InputError, match="whole outcomes"):
        check(shares, 2, property="stable", exhaustive=True)


def test_the_notion_is_the_propertys_own():
    assert check("house-rsd", 2, property="equal-treatment").notion == "expectation"
    assert check("rsd", 2, property="stable", notion="expectation").notion == "universal"
    assert check("rsd", 2, property="strategyproof").property == "truthful"


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("house-sd --n 3 --property stable", "right side ranks nobody"),
        ("serial-tour --n 4 --property mutual-first", "not pairs"),
        ("random-clusters --n 4 --property non-wasteful", "no seats"),
        ("rsd --n 4 --property equal-treatment", "rank the same options"),
        ("house-rsd --n 3 --property equal-treatment --coins 1", "pins one draw"),
        ("serial-tour --n 12 --property efficient", "over 25,000"),
        ("rsd --n 4 --property stabel", "did you mean 'stable'"),
    ],
)
def test_what_makes_no_sense_is_refused(cli, arguments, reason):
    ran = cli("check", *arguments.split())
    assert (ran.code, reason in " ".join(ran.err.split())) == (2, True)


def test_everyone_who_can_gain_is_in_some_trade():
    size = 600  # Each wants only the house of the next in its group of three.
    wish = {a: size + a - a % 3 + (a + 1) % 3 for a in range(size)}
    lists = {"left": {f"a{a}": [f"h{wish[a]}", f"h{size + a}"] for a in range(size)}}
    lists["right"] = [f"h{size + a}" for a in range(size)]
    profile = mechaudit.read_instance(lists, "one-sided", incomplete=True).profile("one-sided")
    situation = Situation.of(profile, tuple((a, size + a) for a in range(size)))
    trades = [flaw.agents for flaw in property_named("efficient").flaws(situation)]
    assert trades == [(a, a + 1, a + 2) for a in range(0, size, 3)]
