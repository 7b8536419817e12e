"""`mechaudit ratio`, and the replay of what it saves."""

import json
from fractions import Fraction

import pytest

import mechaudit
from mechaudit.welfare.families import FAMILIES, named_instance

RULE = """
from mechaudit import mechanism

@mechanism(problem="matching")
def rule(prefs, coins):
    {body}
"""


def rule_file(tmp_path, body):
    (tmp_path / "rule.py").write_text(RULE.format(body=body))
    return f"{tmp_path / 'rule.py'}:rule"


@pytest.fixture
def saved(tmp_path, cli):
    path = tmp_path / "ratio.json"
    assert cli("ratio", "greedy", "--n", 4, "--exhaustive", "--save", path).code == 0
    return path


def test_json_is_one_document_whose_witness_gives_the_ratio(cli):
    ran = cli("ratio", "rsd", "--n", 4, "--exhaustive", "--json")
    document, witness = ran.json, ran.json["witness"]
    keys = ("format", "mechanism", "n", "ratio", "basis", "scope", "weights", "bound", "size")
    assert [document[key] for key in keys] == [
        *(1, "rsd", 4, "4/3", "exact", "profiles", "metric", "2", 2)
    ]
    best = sum(Fraction(witness["weights"][a][b]) for a, b in witness["optimum"]["outcome"])
    assert (ran.code, best / Fraction(witness["expected_welfare"])) == (0, Fraction(4, 3))


def test_the_text_gives_the_figure_the_claim_and_the_best_lottery(cli):
    lines = cli("ratio", "greedy", "--family", "four-agents", "--best").out.splitlines()
    assert lines[0] == "ratio 2, exact: greedy, n=4"
    assert {"Its source claims at most 2.", "lottery        5/4 (1.25)"} <= set(lines)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("house-sd --n 2 --weights any", "inf"),
        ("house-rsd --n 2 --beta 2 --exhaustive", "6/5"),
        ("house-rsd --n 3 -p alpha=0 --exhaustive", "9/5"),
        ("greedy --n 4 --k 1 --size 2 --exhaustive", "3"),
        ("random-clusters --n 6 --size 3,3 --exhaustive", "10/7"),
        ("random --family heavy-matching:6", "5/3"),
        ("house-rsd --family staircase:4,2 --capacity 2", "8/7"),
    ],
)
def test_each_flag_reaches_the_measurement(flags, expected, cli):
    ran = cli("ratio", *flags.split(), "--json")
    assert (ran.code, ran.json["ratio"]) == (0, expected)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("rsd", "--n N"),
        ("rds --n 4", "did you mean"),
        ("rsd --instance missing.csv", "missing.csv"),
        ("rsd --family hubs:4 --instance x.csv", "not both"),
        ("rsd --family hubs:4 --n 6", "the instance has n=4"),
        ("house-rsd --family hubs:4", "a left and a right side"),
        ("rsd --n 4 --size many", "whole number"),
    ],
)
def test_bad_input_exits_with_2(flags, message, cli):
    ran = cli("ratio", *flags.split(), "--json")
    assert (ran.code, ran.json["exit_code"]) == (2, 2)
    assert message in ran.err


def test_a_timeout_exits_with_3_and_keeps_a_lower_bound(cli):
    ran = cli("ratio", "rsd", "--n", 8, "--exhaustive", "--timeout", 0.3, "--json")
    assert (ran.code, ran.json["stopped"], ran.json["exact"]) == (3, "time", False)
    assert 1 <= Fraction(ran.json["ratio"]) <= 2


def test_a_mechanism_that_raises_exits_with_4(tmp_path, cli):
    ran = cli("ratio", rule_file(tmp_path, "raise KeyError('oops')"), "--n", 4)
    assert (ran.code, "oops" in ran.err) == (4, True)


def test_what_a_mechanism_prints_stays_out_of_the_json(tmp_path, cli):
    rule = rule_file(tmp_path, "print('hello'); return [(0, 1), (2, 3)]")
    assert cli("ratio", rule, "--n", 4, "--exhaustive", "--json").json["ratio"] == "inf"


def test_a_saved_ratio_reproduces_until_the_mechanism_improves(saved, cli):
    same, better = (
        cli("replay", saved, *flags, "--json") for flags in ([], ["--mechanism", "rsd"])
    )
    assert (same.code, same.json["reproduces"], same.json["ratio"]) == (1, True, "2")
    assert (better.code, better.json["reproduces"], better.json["saved_ratio"]) == (0, False, "2")
    assert cli("replay", saved, "--mechanism", "rsd").out.startswith("no longer reproduces")
    assert cli("replay", saved, "--mechanism", "house-rsd").code == 2


@pytest.mark.nightly_cases("edge-mix --n 3")
@pytest.mark.parametrize(
    "flags",
    [
        "edge-mix --n 3",
        "edge-mix --family staircase:4,3",
        "house-rsd --n 3 --m 2 --capacity 2,1 --samples 3",
        "house-rsd --n 3 -p alpha=1/3 --samples 3",
        "sd --n 4 --weights any",
        "serial-tour --n 4",
        "greedy-clusters --n 5 --samples 3",
        "greedy-densest --n 6 --k 2 -p beta=2 --samples 3",
        "probabilistic-serial --n 3 --samples 3 --best",
        "random --family heavy-matching:60 --samples 50",
    ],
)
def test_every_kind_of_ratio_is_saved_replayed_and_drawn(flags, tmp_path, cli):
    path = tmp_path / "ratio.json"
    ran = cli("ratio", *flags.split(), "--save", path, "--json")
    assert json.loads(path.read_text()) == ran.json
    again = cli("replay", path, "--json")
    assert again.code == 1
    assert ran.json["basis"] == "sampled" or again.json["ratio"] == ran.json["ratio"]
    assert cli("report", path, "--out", tmp_path / "ratio.html").code == 0


def test_a_report_replays_in_python():
    report = mechaudit.ratio("house-sd", 2, exhaustive=True)
    assert mechaudit.replay(report).reproduces
    assert not mechaudit.replay(report, mechanism="house-rsd").reproduces


@pytest.mark.parametrize(
    ("key", "damage", "message"),
    [
        ("weights", lambda rows: rows[1:], "4 by 4"),
        ("weights", lambda rows: [["-1"] * 4] * 4, "not negative"),
        ("profile", lambda rows: [row[::-1] for row in rows], "do not follow the profile"),
        ("profile", lambda rows: [row[1:] for row in rows], "leaves someone out"),
        ("optimum", lambda best: {"outcome": best["outcome"][1:]}, "no matching of 2 pairs"),
        ("optimum", lambda best: {}, "has no 'outcome'"),
    ],
)
def test_a_damaged_file_is_refused(key, damage, message, saved, cli):
    document = json.loads(saved.read_text())
    document["witness"][key] = damage(document["witness"][key])
    saved.write_text(json.dumps(document))
    ran = cli("replay", saved)
    assert (ran.code, message in ran.err) == (2, True), ran.err


def test_the_help_lists_each_family_under_its_kind_of_market(cli):
    one_pool, two_sides = cli("ratio", "--help").out.split("Families with two sides:")
    for name, (usage, _) in FAMILIES.items():
        numbers = ",".join("2" for _ in usage.partition("[")[0].split(",") if usage)
        listing = one_pool if named_instance(f"{name}:{numbers}").left is None else two_sides
        assert f"{name}:{usage}".rstrip(":") in listing
