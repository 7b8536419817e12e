"""`check`, `run` and `replay` as scripts see them: exit codes, standard output and files."""

import json
import re
import subprocess
import sys

import pytest

RULE = """
import os
from mechaudit import mechanism

print("loading")

@mechanism(problem="matching")
def pick(prefs, coins, place: int = {place}):
    print("noise")
    os.write(1, b"more noise")
    return [(0, prefs.ranking(0)[place])]

def bare(prefs, coins):
    return []
"""
CSV = "name,1st,2nd,3rd\nann,bo,cy,di\nbo,cy,ann,di\ncy,ann,bo,di\ndi,ann,bo,cy\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rule.py").write_text(RULE.format(place=1))
    (tmp_path / "four.csv").write_text(CSV)
    return tmp_path


def test_a_proof(cli):
    ran = cli("check", "rsd", "--n", 4, "--k", 1, "--exhaustive", "--json")
    expected = {"format": 1, "mechanism": "rsd", "params": {"k": 1}, "problem": "matching", "n": 4}
    expected |= {"notion": "universal", "opponents": "any", "verdict": "proved", "runs": 12}
    assert (ran.code, ran.err) == (0, "")
    assert ran.json.items() >= expected.items()


def test_a_users_rule_is_caught_replayed_and_fixed(cli, folder, monkeypatch):
    ran = cli("check", "rule.py:pick", "--n", 4, "--exhaustive", "--json", "--save", "out/w.json")
    assert ran.code == 1
    assert ran.json == json.loads((folder / "out/w.json").read_text())
    monkeypatch.chdir("out")
    assert cli("replay", "w.json", "--json").json["reproduces"]
    assert cli("replay", "w.json").code == 1
    assert cli("replay", "w.json", "-p", "place=0").code == 0
    (folder / "rule.py").write_text(RULE.format(place=0))
    assert cli("replay", "w.json").code == 0
    (folder / "rule.py").unlink()
    assert "--mechanism" in cli("replay", "w.json").err


def test_a_module_reference(cli):
    assert cli("check", "mechaudit.mechanisms:sd", "--n", 4, "--exhaustive").code == 0


def test_the_story(cli):
    ran = cli("check", "greedy", "--instance", "four.csv", "--exhaustive", "--all", "--save", "w")
    assert ran.code == 1
    for words in ("cy gains", "ann > bo > di", "bo > ann > di", "cy gets di", "mechaudit replay w"):
        assert words in ran.out


def test_run(cli):
    assert cli("run", "sd", "--instance", "four.csv", "--json").json["outcome"] == [[0, 1], [2, 3]]
    assert "unmatched: cy, di" in cli("run", "sd", "--instance", "four.csv", "--k", 1).out


def test_a_fault_is_exit_4_with_its_input(cli):
    ran = cli("check", "rule.py:pick", "--n", 4, "-p", "place=7", "--json")
    assert (ran.code, len(ran.json["input"]["profile"])) == (4, 4)
    assert "verdict" not in ran.json
    assert "IndexError" in ran.err


def test_a_timeout_is_exit_3(cli):
    ran = cli("check", "rsd", "--n", 12, "--exhaustive", "--timeout", 0.2, "--json")
    assert (ran.code, ran.json["verdict"]) == (3, "incomplete")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("check rds --n 4", "did you mean 'rsd'"),
        ("check rsd", "--n"),
        ("check rsd --n 1", "at least 2|from 2"),
        ("check rsd --n -3", "not -3"),
        ("check rsd --n 4 --k 3", "from 1 to 2, not 3"),
        ("check rsd --n 4 --m 4", "no right side"),
        ("check rsd --n 4 -p alpha=1", "unknown parameter"),
        ("check rsd --n 4 -p k", "NAME=VALUE"),
        ("check rsd --n 4 --k 1 -p k=1", "twice"),
        ("check rsd --n 4 --notion expected", "did you mean 'expectation'"),
        ("check rsd --n 4 --opponents nice", "unknown opponents"),
        ("check rsd --n 4 --notion expectation --coins 1", "drop one"),
        ("check rsd --n 4 --all", "--instance"),
        ("check rsd --n 4 --samples 0", "samples"),
        ("check rsd --n 4 --timeout 0", "positive"),
        ("check rsd --n 4 --jobs 0", "jobs"),
        ("check rsd --n 4 --agents left", "no left side"),
        ("check rsd --n 4 --exhaustive --budget 5", "drop one"),
        ("check rsd --n 900 --exhaustive", "at most 64"),
        ("check rsd --n 5 --instance four.csv", "n=4"),
        ("check rsd --instance four.csv --agents anne", "did you mean 'ann'"),
        ("check rsd --instance four.csv --smallest", "drop one"),
        ("check rsd --instance four.csv --save four.csv", "overwrite"),
        ("check rsd --instance missing.csv", "missing.csv"),
        ("check house-sd --n 2 --agents right", "only the left reports"),
        ("check boston --n 2 --capacity 1,x", "whole numbers"),
        ("check boston --n 2 --m 3 --capacity 1,1", "2 capacities for 3"),
        ("check edge-greedy --n 2", "nobody reports"),
        ("check rule.py:pik --n 4", "did you mean 'pick'"),
        ("check rule.py:bare --n 4", "@mechanism"),
        ("check nowhere.py:pick --n 4", "no file"),
        ("run rsd", "--instance"),
        ("replay four.csv", "not valid JSON"),
    ],
)
def test_bad_usage_gets_exit_2_and_one_line(cli, command, message):
    ran = cli(*command.split())
    told = re.sub(r"(?m)^read .*\n(  .*\n)*", "", ran.err)
    errors = [line for line in told.splitlines() if not line.startswith("loading")]
    assert (ran.code, ran.out, len(errors)) == (2, "", 1)
    assert any(part in errors[0] for part in message.split("|"))


@pytest.mark.nightly
def test_a_proof_loads_nothing_heavy(pytestconfig):
    code = (
        "import atexit, sys; from mechaudit.cli.main import main;"
        "heavy = {'numpy', 'networkx', 'highspy', 'joblib', 'rich'};"
        "atexit.register(lambda: print(heavy & set(sys.modules)));"
        "main(sys.argv[1:])"
    )
    for arguments in (["check", "rsd", "--n", "4", "--exhaustive"], ["list"], ["--help"]):
        command = [sys.executable, "-c", code, *arguments]
        ran = subprocess.run(command, capture_output=True, text=True, cwd=pytestconfig.rootpath)
        assert (ran.returncode, ran.stdout.splitlines()[-1]) == (0, "set()")


def test_no_command_is_cut_short_in_the_overview(cli):
    commands = cli("--help").out.partition("Commands:")[2]
    assert "replay" in commands
    assert "..." not in commands


def test_the_help_of_check_names_every_built_in_property(cli):
    from mechaudit.properties.registry import property_names

    shown = "".join(cli("check", "--help").out.split())
    assert [name for name in property_names() if name not in shown] == []
