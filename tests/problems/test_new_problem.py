"""A problem that one file of the user's defines works from the command line to the page."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mechaudit
from mechaudit.model import problems
from mechaudit.model.market import Problem
from mechaudit.usercode.mechanism import load_mechanism

ROOT = Path(mechaudit.__file__).parent.parent
EXHAUSTIVE = ("--n", 4, "--exhaustive")


@pytest.fixture(autouse=True)
def line(here, monkeypatch):
    monkeypatch.setattr(problems, "_REGISTERED", dict(problems._REGISTERED))
    return Path(shutil.copy(Path(__file__).with_name("line.py"), here))


def fresh(*arguments):
    """Python in a process in which nothing has registered the problem."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)


def test_a_truthful_rule_is_proved(cli):
    ran = cli("check", "line.py:serial", *EXHAUSTIVE, "--json")
    assert (ran.code, ran.json["verdict"], ran.json["problem"]) == (0, "proved", "line")


def test_a_lie_is_told_in_the_problems_words(cli):
    ran = cli("check", "line.py:contrary", "--n", 3, "--exhaustive")
    assert ran.code == 1
    assert "in <a0, a1, a2>" in ran.out
    assert "in <a0, a2, a1>" in ran.out


def test_a_witness_replays_in_a_fresh_process(cli):
    saved = cli("check", "line.py:contrary", *EXHAUSTIVE, "--json", "--save", "lie.json").json
    assert sorted(saved["witness"]["lying"]["outcome"]) == [0, 1, 2, 3]
    ran = fresh("-m", "mechaudit", "replay", "lie.json", "--json")
    assert (ran.returncode, ran.stderr) == (1, "")
    again = json.loads(ran.stdout)
    assert again["reproduces"]
    assert again["witness"]["lying"] == saved["witness"]["lying"]


@pytest.mark.parametrize("out", ["lie.html", "lie.svg", "lie.tex"])
def test_a_witness_is_drawn(cli, here, out):
    cli("check", "line.py:contrary", *EXHAUSTIVE, "--save", "lie.json")
    assert cli("report", "lie.json", "--out", out).code == 0
    page = (here / out).read_text(encoding="utf-8")
    assert "contrary" in page
    assert out == "lie.tex" or 'class="edge liar"' in page


def test_report_does_not_run_the_file_to_learn_the_problem(cli, line):
    cli("check", "line.py:contrary", *EXHAUSTIVE, "--save", "lie.json")
    line.write_text("open('ran', 'w')")
    ran = fresh("-m", "mechaudit", "report", "lie.json", "--out", "lie.html")
    assert ran.returncode == 2
    assert "'line'" in ran.stderr
    assert not Path("ran").exists()


def test_an_invalid_outcome_is_the_mechanisms_fault(cli):
    ran = cli("check", "line.py:forgetful", *EXHAUSTIVE)
    assert ran.code == 4
    assert "everyone must stand in the line once" in ran.err


def test_it_runs_on_an_instance(cli, here):
    (here / "three.json").write_text('{"a": ["c", "b"], "b": ["a", "c"], "c": ["a", "b"]}')
    assert "<a, c, b>" in cli("run", "line.py:serial", "--instance", "three.json").out


def test_ratio_refuses_it(cli):
    ran = cli("ratio", "line.py:serial", "--n", 4)
    assert ran.code == 2
    assert "no optimum is known for the line problem" in ran.err


def test_workers_learn_the_problem_from_the_file(cli):
    ran = cli("check", "line.py:contrary", *EXHAUSTIVE, "--jobs", 2, "--json")
    assert (ran.code, ran.json["verdict"]) == (1, "manipulable")


@pytest.mark.nightly
def test_workers_learn_the_problem_of_a_script(line):
    call = "import mechaudit\nprint(mechaudit.check(serial, n=4, exhaustive=True, jobs=2).verdict)"
    ran = fresh("-c", line.read_text() + call)
    assert ran.stdout == "proved\n", ran.stderr


def test_a_mechanism_keeps_its_problem_when_the_file_is_loaded_again(line):
    first = load_mechanism("line.py:forgetful")
    line.write_text(line.read_text().replace("sorted(line) != list(market.agents)", "False"))
    assert mechaudit.check("line.py:forgetful", n=3, exhaustive=True).verdict == "proved"
    with pytest.raises(mechaudit.MechanismError, match="stand in the line once"):
        mechaudit.check(first, n=3, exhaustive=True)


class Nameless(Problem):
    def read(self, raw, market):
        return (), ()


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (Nameless, "takes an instance"),
        (Nameless(), "needs a string `name`"),
        (type(problems.problem_named("tour"))(), "is built in"),
    ],
)
def test_a_bad_registration_is_refused(problem, words):
    with pytest.raises(mechaudit.InputError, match=words):
        problems.register_problem(problem)
