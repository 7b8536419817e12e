"""Worked examples of the properties under constraints. tests/soundness has the brute force."""

import json
from functools import partial
from pathlib import Path

import pytest

import mechaudit
from mechaudit.model.errors import InputError, MechauditError
from mechaudit.model.linear_program import LinearProgram

DEPARTMENT = Path(__file__).parents[2] / "examples" / "department"
HOUSES = {"left": {name: ["x", "y", "z"] for name in "abc"}, "owns": {"b": "x", "c": "y"}}
# Nobody can open y alone, so the only improvement moves two.
TOGETHER = {
    "left": {name: ["y", "x", "z"] for name in "abcdefg"},
    "capacities": {"x": 7, "y": 2, "z": 2},
    "minimums": {"y": 2},
}


@mechaudit.mechanism(problem="one-sided")
def dictatorship(prefs, coins):
    free, pairs = set(prefs.right), []
    for agent in prefs.left:
        pairs.append((agent, prefs.top(agent, free)))
        free.remove(pairs[-1][1])
    return pairs


@mechaudit.mechanism(problem="one-sided")
def all_in_the_largest(prefs, coins):
    return [(agent, max(prefs.right, key=prefs.capacity)) for agent in prefs.left]


@pytest.mark.parametrize("name", ["individually-rational", "core"])
def test_owners_keep_their_rights_only_under_trading(name):
    options = {"instance": HOUSES, "vary": "left", "exhaustive": True, "property": name}
    assert mechaudit.check("top-trading-cycles", **options).verdict == "proved"
    report = mechaudit.check(dictatorship, **options)
    assert report.verdict == "violated"
    assert mechaudit.replay(report, mechanism=dictatorship).reproduces
    sampled = options | {"exhaustive": False, "samples": 20}
    assert mechaudit.check(dictatorship, **sampled).verdict == "violated"


def test_the_core_needs_owners_of_one_seat():
    with pytest.raises(InputError, match="core does not apply: nobody owns"):
        mechaudit.check("house-sd", 2, property="core")
    with pytest.raises(InputError, match="core does not apply: an owner has a quota"):
        mechaudit.inspect(HOUSES, {"a": "z"}, property="core", quota=2)


def test_ownership_is_judged_unasked_only_where_there_are_owners(tmp_path):
    outcome = {"a": "x", "b": "z", "c": "y"}
    plain = {"feasible": True, "non-wasteful": True, "efficient": True}
    assert mechaudit.inspect({"left": HOUSES["left"]}, outcome).holds == plain
    found = mechaudit.inspect(HOUSES, outcome)
    assert found.holds == plain | {"individually-rational": False, "core": False}
    assert [fault.agents for fault in found.blocking_coalitions] == [("b",), ("b", "c")]
    found.save(tmp_path / "found.json")
    stored = json.loads((tmp_path / "found.json").read_text())
    assert stored["holds"] == found.holds
    assert type(found).from_json(stored) == found


def test_an_eligible_pupil_claims_a_reserved_seat():
    district = {
        "left": {"a": ["x", "y"], "b": ["x", "y"]},
        "right": {"x": ["a", "b"], "y": ["a", "b"]},
        "types": {"b": "low income"},
        "reserves": {"x": {"low income": 1}},
    }
    (pair,) = mechaudit.inspect(district, {"a": "x", "b": "y"}).blocking_pairs
    assert pair.text.endswith("x has given away a seat that it reserves for the type low income")
    assert mechaudit.inspect(district, {"a": "y", "b": "x"}).verdict == "sound"


@pytest.mark.nightly
def test_two_may_open_a_project_together():
    found = mechaudit.inspect(TOGETHER, dict.fromkeys("abcdefg", "x"))
    assert found.holds == {"feasible": True, "non-wasteful": True, "efficient": False}
    assert [option for _, option in found.improving_swaps[0].pairs] == ["y", "y"]
    options = {"property": "efficient", "exhaustive": True}
    for vary in (None, "left"):
        report = mechaudit.check(all_in_the_largest, instance=TOGETHER, vary=vary, **options)
        assert report.verdict == "violated"
    alone = TOGETHER | {"left": {name: ["x", "y", "z"] for name in "bcdefg"} | {"a": ["y", "x"]}}
    assert mechaudit.check(all_in_the_largest, instance=alone, **options).verdict == "proved"
    with pytest.raises(InputError, match="lottery with minimums"):
        mechaudit.check(all_in_the_largest, instance=TOGETHER, notion="expectation", **options)


@pytest.mark.parametrize(("value", "fault"), [(0, "no improvement"), (1, "not feasible")])
def test_the_solver_is_not_believed(monkeypatch, value, fault):
    monkeypatch.setattr(LinearProgram, "values", lambda _: [value] * 7)
    with pytest.raises(MechauditError, match=fault):
        mechaudit.inspect(TOGETHER, dict.fromkeys("abcdefg", "x"))


def test_the_department():
    seats = {"capacity": "Max students"}
    roles = seats | {"minimum": "Min students", "group": "Supervisor", "fixed": "Pre-assigned"}
    read = partial(
        mechaudit.read_instance, DEPARTMENT / "survey.csv", capacities=DEPARTMENT / "projects.csv"
    )
    market = read(groups=DEPARTMENT / "supervisors.csv", column=roles)
    found = mechaudit.inspect(market, mechaudit.run("rank-assignment", market))
    assert (found.verdict, found.unassigned) == ("sound", ())
    offers = mechaudit.run("house-rsd", market, coins=7)
    found = mechaudit.inspect(market, offers)
    said = " ".join(str(found).split())
    assert said.startswith(
        "flawed: it keeps all capacities, group loads, minimums and fixed places"
    )
    assert "ties in 12 lists kept" in found.sources[0]
    for result in (offers, found):
        assert "placed beforehand (unranked) 3" in " ".join(str(result).split())
    found = mechaudit.inspect(market, offers, property="feasible")
    assert (found.exit_code, found.holds) == (0, {"feasible": True})
    found = mechaudit.inspect(market, mechaudit.run("rank-assignment", read(column=seats)))
    assert found.holds == {"feasible": False}
    assert str(found).startswith("flawed: infeasible")
    for words in ("the group Dr Ray holds 9", "fewer than its minimum of 2", "beforehand, but"):
        assert any(words in fault.text for fault in found.invalid)
