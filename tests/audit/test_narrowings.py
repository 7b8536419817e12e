"""Whatever narrows a verdict is data, and goes wherever the verdict is shown."""

import csv
import itertools
import json
import random
import re
from dataclasses import replace

import pytest

from mechaudit import (
    Claim,
    InputError,
    Report,
    check,
    compare,
    load_report,
    mechanism,
    read_instance,
    run_batch,
    run_claims,
    synthesize,
    to_html,
)
from mechaudit.claims import Holds, Truthful
from mechaudit.results.claim_rows import Row, Rows
from mechaudit.results.scope import ONE_SEQUENCE, ScopeClause

SEEDED = """
import random
from mechaudit import mechanism

@mechanism(problem="one-sided", plain=True)
def rule(left, right, rng):
    got = {}
    for a in random.Random(5).sample(list(left), len(left)):
        got[a] = next(x for x in left[a] if x not in got.values())
    return got
"""
STRICT = {"left": {"ann": [*"xy"], "bo": [*"xy"]}, "right": [*"xy"]}
TIED = {"left": {"ann": [[*"xy"]], "bo": [*"xy"]}, "right": [*"xy"]}
SCHOOLS = {"left": STRICT["left"], "right": {"x": ["ann", "bo"], "y": ["bo", "ann"]}}
COUPLES = {
    "left": STRICT["left"],
    "right": {x: {"capacity": 2, "lower_quota": 1, "preferences": ["ann", "bo"]} for x in "xy"},
    "couples": [["ann", "bo"]],
    "endowments": {"ann": "y"},
}
DA = "deferred-acceptance"
CASES = [
    ("seeded.py:rule", STRICT, {}, "only the constant seed 5"),
    ("house-sd", TIED, {}, "one fixed draw of lots (--tie-seed 0)"),
    ("house-sd", TIED, {"vary": "left", "property": "efficient"}, "strict lists only"),
    (DA, SCHOOLS, {"tie_break": "single", "property": "efficient"}, "only the applicants"),
    (DA, SCHOOLS, {"vary": "left"}, "only the applicants lie"),
    (DA, COUPLES, {"property": "stable"}, "endowments"),
]


@pytest.fixture(autouse=True)
def _seeded_rule(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "seeded.py").write_text(SEEDED)


@pytest.mark.nightly_cases(
    "seeded.py:rule-instance0-asked0-only the constant seed 5",
    "house-sd-instance2-asked2-strict lists only",
)
@pytest.mark.parametrize(("rule", "instance", "asked", "words"), CASES)
def test_reports_claims_and_comparisons_show_it(rule, instance, asked, words):
    report = check(rule, instance=instance, exhaustive=True, **asked)
    assert report.verdict == "proved"
    report.save("saved.json")
    rows = run_claims(Claim("c", "It holds", Holds(rule, instance=instance, **asked)))
    grid = compare([rule], instance=instance, **{"property": "truthful"} | asked)
    views = {
        "saved report": "; ".join(load_report("saved.json").narrowings()),
        "claim": rows[0].searched,
        "claims grid": ", ".join(rows[0].audits[0].conditions),
        "claims page": to_html(rows),
        "comparison": str(grid),
        "comparison page": to_html(grid),
    }
    read = {name: re.sub("</?span[^>]*>", "", text) for name, text in views.items()}
    assert [name for name, text in read.items() if words not in " ".join(text.split())] == []


@pytest.mark.nightly
def test_a_batch_shows_it_beside_each_job(tmp_path, monkeypatch):
    lines = []
    for number, (rule, instance, asked, _) in enumerate(CASES):
        (tmp_path / f"{number}.json").write_text(json.dumps(instance))
        keys = {"mechanisms": rule, "instances": f"{number}.json", "exhaustive": True} | asked
        lines += ["[[audit]]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]
    (tmp_path / "plan.toml").write_text("\n".join(lines))
    summary = run_batch("plan.toml", out="out", jobs=1)
    rows = csv.DictReader(summary.csv.read_text(encoding="utf-8-sig").splitlines())
    remarks = [line for line in str(summary).splitlines() if line.startswith("  (")]
    grid = to_html("out/results.jsonl").partition("<table")[2].partition("</table>")[0]
    monkeypatch.setattr("mechaudit.batch.summary.MOST_ROWS", 2)
    for (*_, words), cells, remark, job in zip(
        CASES, rows, remarks, summary.results(), strict=True
    ):
        assert (cells["verdict"], cells["scope"]) == ("proved", job["scope"])
        for text in (cells["narrowed_by"], remark, str(summary), str(summary.to_json())):
            assert words in text
        assert words in re.sub(r'title="[^"]*"', "", grid)
    assert "(1 job: only the constant seed 5" in str(summary)


def test_a_new_clause_needs_no_other_change():
    report = check("sd", 2, exhaustive=True)
    assert report.narrowings() == []
    clause = ScopeClause("domain", "lists are single-peaked", "single-peaked lists")
    report = replace(report, scope_clauses=(*report.scope_clauses, clause))
    report = Report.from_json(report.to_json())
    assert report.scope.endswith("; lists are single-peaked")
    assert report.conditions() == ["single-peaked lists"]


def test_a_claim_keeps_the_narrowing_of_any_of_its_audits():
    searched = Truthful("house-sd", 2, instance=TIED)().searched
    assert "one fixed draw" in searched


def test_results_without_clauses_show_what_they_can():
    stored = check("house-sd", instance=TIED, exhaustive=True, agents="bo", coins=1).to_json()
    del stored["scope_clauses"]
    report = Report.from_json(stored)
    assert report.to_json() == stored
    assert report.narrowings() == ["only bo", ONE_SEQUENCE, *stored["fixed_draws"]]
    row = run_claims(Claim("c", "It holds", Truthful(DA, 2, agents="left")))[0].to_json()
    (audit,) = row["details"]["audits"]
    for key in ("scope_clauses", "conditions", "pinned"):
        del audit[key]
    assert f">{audit['scope']}<" in to_html(Rows([Row.from_json(row)]))


def test_strict_lists_and_rankings_are_named():
    scope = check("house-sd", instance=TIED, vary="left", exhaustive=True).scope
    assert "all 4 profiles of strict lists" in scope
    assert "not covered: lists with ties, such as the instance's own" in scope
    assert check("house-sd", instance=STRICT, vary="left", exhaustive=True).narrowings() == []
    scope = check(DA, 2, m=1, capacity=2, exhaustive=True).scope
    assert "every false ranking of every agent on both sides" in scope
    assert "not covered: lies about capacity" in scope
    scope = check("house-rsd", instance=TIED, property="equal-treatment", exhaustive=True).scope
    assert "a tie is no preference" in scope


def test_every_ignored_part_is_named(tmp_path):
    scope = check(DA, instance=COUPLES, property="stable", exhaustive=True).scope
    assert all(part in scope for part in ("couples", "endowments", "lower_quota"))
    left, right = tmp_path / "left.csv", tmp_path / "right.csv"
    left.write_text("name,1st,2nd,sibling\nann,x,y,yes\nbo,x,y,no\n")
    right.write_text("name,minimum,1st,2nd\nx,1,ann,bo\ny,2,bo,ann\n")
    instance = read_instance(left, "two-sided", right=right)
    (words,) = check(DA, instance=instance, vary="left", exhaustive=True).narrowings()[:1]
    assert "sibling" in words
    assert "minimum" in words


@mechanism(problem="two-sided", plain=True)
def in_order(left, right, rng):
    return list(zip(left, right, strict=False))


@pytest.mark.nightly
def test_the_first_line_says_who_counts_and_agents_may_name_either_side():
    market = {"ann": [*"BA"]}, {"A": ["ann"], "B": ["ann"]}
    asked = {"instance": market, "vary": "right", "property": "non-wasteful", "exhaustive": True}
    report = check(in_order, **asked)
    assert report.verdict == "proved"
    assert "(only the institutions count)" in " ".join(str(report).split()).partition(" scope ")[0]
    assert check(in_order, agents="left", **asked).verdict == "violated"
    both = check(in_order, agents="left,right", **asked)
    assert (both.verdict, both.narrowings()) == ("violated", [])
    grid = compare([in_order], agents="left", **asked)
    assert grid.cells[0].verdict == "violated"
    assert "only the applicants lie or count" in grid.setting
    with pytest.raises(InputError, match="ann cannot lie"):
        check(in_order, instance=market, vary="right", agents="left")
    with pytest.raises(InputError, match="x cannot count"):
        check("house-sd", instance=STRICT, property="efficient", agents="right")


def test_a_tie_break_changes_who_counts_and_says_so():
    students = {"ann": [*"ABC"], "bo": [*"ABC"], "cy": [*"BAC"]}
    schools = {"A": ["cy", "ann", "bo"], "B": ["ann", "bo", "cy"], "C": ["bo", "cy", "ann"]}
    asked = {"instance": (students, schools), "property": "efficient", "exhaustive": True}
    assert check(DA, **asked).verdict == "proved"
    report = check(DA, tie_break="single", **asked)
    assert str(report).startswith(f"violated: under {DA} (only the applicants count), ")
    assert check(DA, tie_break="single", agents="left,right", **asked).verdict == "proved"


WELFARE = ["efficient", "stable", "non-wasteful", "mutual-first", "envy-free", "equal-treatment"]
# A quick run takes each property under one of the rules.
COUNTED = [
    pytest.param(name, rule, marks=[pytest.mark.nightly] * (row % 3 != column))
    for row, name in enumerate(WELFARE)
    for column, rule in enumerate([DA, "boston", in_order])
]


@pytest.mark.nightly_cases(
    "efficient-deferred-acceptance", "non-wasteful-in_order", "mutual-first-deferred-acceptance"
)
@pytest.mark.usefixtures("_no_copies")
@pytest.mark.parametrize(("name", "rule"), COUNTED)
def test_counting_the_given_side_agrees_with_each_profile_alone(name, rule):
    rng, names = random.Random(name), {"left": [*"abc"], "right": [*"xy"]}
    for (vary, kept), agents in itertools.product(itertools.permutations(names), [None, 1]):
        given = {x: rng.sample(names[vary], len(names[vary])) for x in names[kept]}
        lists = itertools.product(itertools.permutations(names[kept]), repeat=len(names[vary]))
        each = [{kept: given, vary: dict(zip(names[vary], x, strict=True))} for x in lists]
        asked = {"property": name, "exhaustive": True, "agents": "left,right" if agents else kept}
        holds = all(check(rule, instance=x, **asked).verdict == "proved" for x in each)
        assert (check(rule, instance=each[0], vary=vary, **asked).verdict == "proved") == holds


def test_synthesis_counts_only_the_profiles_that_weights_induce():
    found = synthesize(problem="matching", n=3, require="stable", opponents="honest")
    assert found.verdict == "exists"
    assert "the 6 profiles that distinct symmetric weights induce, out of 8" in found.scope
    assert "all 8" not in found.scope
    assert "(only the 6 profiles" in " ".join(str(found).split())
    assert type(found).from_json(found.to_json()).scope_clauses == found.scope_clauses
    found = synthesize(problem="two-sided", n=2, require="efficient", agents="left")
    assert "(only the applicants count)" in " ".join(str(found).split())
