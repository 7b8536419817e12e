"""Constraints travel with an audit: to the rule, the scope, a witness, a plan and a worker."""

import json
from pathlib import Path

import pytest

import mechaudit
from mechaudit import InputError, MechanismError, check, mechanism, read_instance

PROJECTS = ["Maps", "Tides", "Bees"]
MARKET = {
    "left": {"ann": PROJECTS, "bo": PROJECTS, "cy": PROJECTS},
    "right": PROJECTS,
    "capacities": [2, 1, 1],
    "groups": {"Ray": {"members": ["Maps", "Tides"], "capacity": 2}},
    "minimums": {"Bees": 1},
    "fixed": {"cy": "Tides"},
    "owns": {"bo": "Bees"},
    "types": {"ann": "new"},
    "reserves": {"Maps": {"new": 1}},
}
RULES = """
from mechaudit import mechanism

def in_turn(prefs, place):
    pairs = list(prefs.market.fixed.items())
    for a in prefs.left:
        fits = [b for b in prefs.ranking(a) if prefs.market.feasible([*pairs, (a, b)])]
        pairs += [(a, fits[place])] if fits else []
    return pairs

@mechanism(problem="one-sided")
def best(prefs, coins):
    return in_turn(prefs, 0)

@mechanism(problem="one-sided")
def worst(prefs, coins):
    return in_turn(prefs, -1)
"""


@pytest.fixture
def files(here):
    Path("turns.py").write_text(RULES)
    Path("market.json").write_text(json.dumps(MARKET))


@pytest.mark.parametrize(
    ("labels", "cy", "maps", "tides"),
    [("names", "cy", "Maps", "Tides"), ("indices", 2, 3, 4), ("zero-based", 2, 0, 1)],
)
def test_a_plain_function_gets_the_market_in_its_own_labels(labels, cy, maps, tides):
    @mechanism(problem="one-sided", plain=True, labels=labels)
    def rule(left, right, rng, market):
        assert market.groups == {"Ray": {"members": [maps, tides], "capacity": 2}}
        assert market.reserves == {maps: {"new": 1}}
        assert market.feasible([(cy, tides)])
        assert not market.feasible([(cy, maps)])
        return [market.fixed.popitem()]  # Each call has its own dicts.

    assert check(rule, instance=MARKET, exhaustive=True).verdict == "proved"


def test_a_parameter_called_market_may_still_be_the_callers():
    @mechanism(problem="one-sided", plain=True)
    def rule(left, right, rng, market="thin"):
        return [(0, 1)] * (market == "thin")

    assert rule({"ann": ["x"]}) == [("ann", "x")]
    assert rule({"ann": ["x"]}, market="thick") == []


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([], "cy was assigned to agent Tides beforehand, but is not there"),
        ([("cy", "Tides"), ("ann", "Maps")], "Maps holds 1, fewer than its minimum of 2"),
        ([("cy", "Tides"), ("ann", "Maps"), ("bo", "Maps")], "the group Ray holds 3"),
    ],
)
def test_an_infeasible_outcome_names_the_constraint(pairs, message):
    rule = mechanism(problem="one-sided", plain=True, labels="names")(lambda a, b, rng: pairs)
    with pytest.raises(MechanismError, match=message):
        check(rule, instance=MARKET | {"minimums": {"Maps": 2}})


def test_vary_proves_a_rule_under_the_constraints(files):
    report = check("turns.py:best", instance=MARKET, vary="left", exhaustive=True)
    assert report.verdict == "proved"
    for words in ("all 216 profiles", "1 group (Ray at most 2)", "1 fixed pair", "1 reserved seat"):
        assert words in report.scope
    assert "not covered: lies by those whose place is fixed" in report.scope
    assert report.narrowings() == []


def test_a_witness_replays_and_reads_as_an_instance_with_its_constraints(files):
    check("turns.py:worst", instance=MARKET, vary="left", exhaustive=True).save("lie.json")
    assert mechaudit.replay("lie.json").exit_code == 1
    assert read_instance("lie.json").constraints == read_instance(MARKET).constraints


def test_a_fixed_agent_is_in_no_lie(files):
    report = check("turns.py:worst", instance=MARKET, all=True)
    assert report.liars == (0, 1)
    joint = check("turns.py:worst", instance=MARKET, property="group-truthful", exhaustive=True)
    assert joint.liars == (0, 1)
    with pytest.raises(InputError, match="is fixed"):
        check("turns.py:worst", instance=MARKET, agents="cy")


@pytest.mark.nightly
def test_a_plan_reads_the_columns(files, cli):
    Path("s.csv").write_text("Name,Placed,1st,2nd\nann,,Maps,Bees\nbo,Bees,Maps,Bees\n")
    Path("p.csv").write_text("Project,Lead,Seats\nMaps,Ray,1\nBees,Ray,1\n")
    Path("g.csv").write_text("Lead,Load\nRay,2\n")
    Path("plan.toml").write_text(
        '[[audit]]\nmechanism = "turns.py:best"\nexhaustive = true\n'
        'instance = {file = "s.csv", capacities = "p.csv", groups = "g.csv", '
        'column = {fixed = "Placed", group = "Lead"}}\n'
    )
    assert cli("batch", "plan.toml", "--out", "out").code == 0
    (line,) = Path("out/results.jsonl").read_text().splitlines()
    assert json.loads(line)["fixed_pairs"] == [[1, 3]]
    assert json.loads(line)["groups"] == [["Ray", [[2, 3], 2]]]


@pytest.mark.parametrize("key", ["groups", "minimums", "fixed", "owns", "types"])
def test_symmetry_and_ratios_refuse_each_constraint(files, key):
    market = {name: MARKET[name] for name in ("left", "right", key)}
    with pytest.raises(InputError, match="cannot honour"):
        check("turns.py:best", instance=market, vary="left", assume_symmetric="left")
    with pytest.raises(InputError, match="cannot honour"):
        mechaudit.ratio("turns.py:best", instance=market)
