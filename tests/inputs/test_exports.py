"""Files shaped like the exports of survey and matching tools, each with its right reading."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "exports"
CASES = json.loads((FOLDER / "expected.json").read_text())
PROBLEMS = {"sd": "matching", "house-sd": "one-sided", "deferred-acceptance": "two-sided"}
# The files with two readings, and the flags that the message offers for the right one.
ASKED = {
    "ranks-rest-tied-last.csv": "--layout ranks",
    "zero-padding.csv": "--padding 0",
    "pipe-in-item-name.csv": "--no-tie-signs",
}
REFUSED = {
    "timestamp-as-name.csv": "row 5: 'ann@example.org' appears twice, here and in row 2",
    "yaml-flow.yml": "YAML",
    "yaml-block.yml": "YAML",
    "old-header.wmd": "'wmd' holds no rankings",
    "header-only-matrix.csv": "there is a header but no numbers under it",
    "one-edge-9999.dl": "--incomplete",
    "three-is-best.dl": "--layout scores",
}
OWN_TEST = {"glasgow-hr.txt", "many-short-lists.soi"}


@pytest.fixture
def command(cli):
    """Give a case's file and flags to `run` or `show`."""

    def running(verb, name, *more):
        _, mechanism, _, _, *flags = CASES[name]["args"]
        start = ["run", mechanism, "--instance"] if verb == "run" else ["show"]
        problem = [] if verb == "run" else ["--problem", PROBLEMS[mechanism]]
        return cli(*start, FOLDER / name, *problem, *flags, *more)

    return running


@pytest.mark.parametrize("name", sorted(CASES.keys() - REFUSED.keys() - OWN_TEST))
def test_the_right_rankings(command, name):
    flags, right = ASKED.get(name, "").split(), CASES[name]["right"]
    shown = command("show", name, *flags).json
    assert shown["rankings"] == right["rankings"]
    assert shown["capacities"] == right.get("capacities", shown["capacities"])
    assert command("run", name, *flags).code == 0


@pytest.mark.parametrize(("name", "words"), [*ASKED.items(), *REFUSED.items()])
def test_refusals(command, name, words):
    ran = command("run", name)
    assert ran.code == 2
    assert words in ran.err


def test_scores_with_zero_for_nobody(command):
    flags = "--layout", "scores", "--rank-zero", "unranked", "--incomplete"
    shown = command("show", "three-is-best.dl", *flags).json
    assert shown["rankings"] == CASES["three-is-best.dl"]["right"]["rankings_meant"]


def test_sides_that_share_their_names(command):
    right, shown = CASES["glasgow-hr.txt"]["right"], command("show", "glasgow-hr.txt").json
    hospitals = {f"{name} (right)": each for name, each in right["right_side"].items()}
    assert shown["rankings"] == right["left"] | hospitals
    assert shown["capacities"] == right["capacities"]


@pytest.mark.nightly
def test_many_short_lists(command):
    ran = command("run", "many-short-lists.soi")
    assert ran.code == 0
    assert "100,000 agents and 100,000 items" in " ".join(ran.err.split())
