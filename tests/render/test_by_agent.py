"""The table by agent on the terminal, in CSV and on the page; and a large market's witness."""

import csv
import json
import re
from functools import cache

import pytest

import mechaudit
from mechaudit.results.base import as_name
from tests.properties.everyone.districts import district, round_one_gainers

DISTRICT = district(120, 12, seed=2)
AWKWARD = {
    "left": {"007": ["=x", "1e5", "é"], "+b": ["=x", "1e5", "é"], "<c>": ["1e5", "=x", "é"]},
    "right": {school: ["+b", "007", "<c>"] for school in ("=x", "1e5", "é")},
}


@cache
def audited():
    return mechaudit.check("boston", instance=DISTRICT, all=True, agents="left", budget=10)


@pytest.mark.nightly
def test_the_terminal_is_brief():
    text, count = str(audited()), len(round_one_gainers(DISTRICT))
    assert f"can gain     {count} of 120: " in text
    assert f"... and {count - 10} more" in text
    assert max(map(len, text.splitlines())) <= 88


def test_a_large_witness_tells_only_who_is_displaced():
    report = audited()
    witness, names = report.witness, report.agents
    moved = {names[a] for a, _ in {*witness.truthful.outcome} ^ {*witness.lying.outcome}}
    story = str(report).partition("  liar ")[2]
    assert set(re.findall(r"\bs\d+", story)) == moved
    assert "displaced" in story
    assert witness.cycle
    assert "symmetric weights" not in story + report._repr_html_()


def test_the_chart_counts_every_agent_once():
    page = audited()._repr_html_()
    tips = re.findall(r"<title>(\d+) agents? at rank \S+: (can reach|cleared|undecided)", page)
    assert sum(int(count) for count, _ in tips) == 120
    gainers = sum(int(count) for count, standing in tips if standing == "can reach")
    assert gainers == page.count("<b>yes</b>") == len(audited().manipulators)


def test_csv_keeps_names_as_text(cli, here):
    (here / "in.json").write_text(json.dumps(AWKWARD))
    flags = "--instance", "in.json", "--all", "--agents", "left", "--save", "out.json"
    assert cli("check", "boston", *flags, "--csv", "out.csv").code == 1
    with open("out.csv", encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["agent", "gets", "rank", "can_gain", "lie", "lie_gets", "lie_rank", "coins"],
            ["'007", "é", "3", "yes", "1e5 > =x > é", "'1e5", "2", ""],
            ["'+b", "'=x", "1", "no", "", "", "", ""],
            ["<c>", "'1e5", "1", "no", "", "", "", ""],
        ]
    assert "<c>" not in mechaudit.load_report("out.json")._repr_html_()


@pytest.mark.parametrize("name", ["00", "1.10", "12345678901234567", "2-3", "MAR1", "true", "5%"])
def test_what_a_spreadsheet_would_rewrite_is_marked(name):
    assert as_name(name) == f"'{name}"


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--csv out.csv", "add --all"),
        ("--all --csv in.json", "overwrite the input"),
        ("--all --capacities seats.csv --csv seats.csv", "overwrite the input"),
        ("--all --csv same --save same", "both name"),
        ("--all --csv .", "folder"),
    ],
)
def test_csv_is_refused_before_the_search(cli, here, flags, reason):
    (here / "in.json").write_text(json.dumps(AWKWARD))
    (here / "seats.csv").write_text("school,seats\n")
    ran = cli("check", "boston", "--instance", "in.json", *flags.split())
    assert (ran.code, ran.out) == (2, "")
    assert reason in ran.err


def test_a_damaged_table_is_refused(tmp_path):
    saved = audited().to_json()
    saved["by_agent"][0]["truthful"]["bundle"] = [[999, "1"]]
    (tmp_path / "saved.json").write_text(json.dumps(saved))
    with pytest.raises(mechaudit.InputError, match="table by agent"):
        mechaudit.load_report(tmp_path / "saved.json")


def test_a_lucky_lie_under_lots_gets_no_advice_to_draw_them_first():
    lists = {"a": list("xyz"), "b": list("xyz"), "c": list("yxz")}
    market = {"left": lists, "right": {school: [list(lists)] for school in "xyz"}}
    report = mechaudit.check("boston", instance=market, tie_break="single", all=True)
    for shown in (" ".join(str(report).split()), report._repr_html_()):
        assert "does not pay on average" in shown
        assert "draw all lots" not in shown


@pytest.mark.parametrize(("coins", "mixed"), [(None, True), (0, False)])
def test_a_chart_that_mixes_draws_says_so(coins, mixed):
    lists = {name: ["x", "y", "z"] for name in ("ann", "bo", "cy")}
    market = mechaudit.read_instance(lists, "two-sided", priority="lottery")
    report = mechaudit.check("boston", instance=market, all=True, coins=coins)
    assert ("mixes several random draws" in mechaudit.to_html(report)) == mixed
