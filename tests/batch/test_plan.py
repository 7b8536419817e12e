"""A plan's grid, and its refusal before any work starts."""

import shutil
from fractions import Fraction

import pytest

from mechaudit import InputError, catalogue
from mechaudit.batch.plan import read_plan
from mechaudit.batch.run import list_batch
from tests.batch.helpers import ROOT

RSD = '[[audit]]\nmechanisms = "rsd"\n'


def settings(plan):
    return [grid.at(place) for grid in read_plan(plan).grids for place in range(grid.size)]


def test_lists_and_ranges_are_axes():
    table = {"mechanisms": ["rsd", "sd"], "n": {"from": 4, "to": 8, "step": 4}, "seeds": 3}
    assert settings({"audit": [table]}) == [
        {"mechanism": name, "n": n, "seed": 3} for name in ("rsd", "sd") for n in (4, 8)
    ]


def test_parameters_are_read_as_on_the_command_line():
    params = [{"alpha": [0.1, "2/3"]}, {"priority": [[1, 0], "none"]}]
    found = settings({"audit": {"mechanisms": "house-rsd", "n": 2, "params": params}})
    assert [list(each.values())[-1] for each in found] == [
        Fraction(1, 10),
        Fraction(2, 3),
        [1, 0],
        None,
    ]


def test_keys_above_the_tables_are_defaults_for_those_that_take_them():
    table = {"mechanisms": "rsd", "n": 4}
    plan = {
        "timeout": 5,
        "notion": "expectation",
        "audit": [table | {"timeout": 9}],
        "ratio": table,
    }
    audit, ratio = read_plan(plan).grids
    assert (audit.limits, ratio.limits) == ({"timeout": 9}, {"timeout": 5})
    assert ("notion" in audit.axes, "notion" in ratio.axes) == (True, False)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "no [[audit]], [[measure]] or [[ratio]] table"),
        ("[[audit", "not valid TOML"),
        ("audit = 3", "must be tables"),
        ("[[audits]]", "did you mean 'audit'"),
        ("[[audit]]\nn = 4", "name the mechanisms"),
        (RSD, "give sizes"),
        (RSD + "n = []", "empty list"),
        (RSD + 'n = "4"', "n must be a whole number, not '4'"),
        (RSD + "n = true", "n must be a whole number"),
        (RSD + "n = {from = 5, to = 4}", "n.to must be a whole number at least 5"),
        (RSD + "n = 4\nseeds = {from = 0, to = 99999999999}", "limit"),
        (RSD + "n = {from = 2, to = 2000}\nseeds = {from = 0, to = 2000}", "split it"),
        (RSD + "n = 4\nseeds = [0, -1]", "seed must be a whole number at least 0"),
        (RSD + "n = 4\nseed = 0\nseeds = 1", "seed is given twice"),
        (RSD + "n = 4\nexhaustve = true", "did you mean 'exhaustive'"),
        (RSD + 'n = 4\nexhaustive = "yes"', "true or false"),
        (RSD + "n = 4\nbeta = 2", "[[ratio]] tables only"),
        (RSD + "n = 4\ntimeout = 0", "positive"),
        (RSD + "n = 4\ntimeout = [1, 2]", "one value"),
        (RSD + 'n = 4\nexpect = "proven"', "did you mean 'proved'"),
        (RSD + "n = 4\nk = 1\nparams = {k = 2}", "k is given twice"),
        (RSD + 'instances = "none.csv"', "there is no file"),
        (RSD + 'instances = "*.csv"', "no file matches"),
        ('[[audit]]\nmechanisms = "rds"\nn = 4', "did you mean 'rsd'"),
        ('[[audit]]\nmechanisms = "x*"\nn = 4', "no mechanism of the catalogue matches"),
        ('[[audit]]\nmechanisms = "rules.py:fien"\nn = 4', "did you mean 'fine'"),
        ('[[ratio]]\nmechanisms = "rsd"\nn = 4\nexpect = "proved"', "a ratio such as"),
        (f'{RSD}n = 4\nexpect = "proved"\n{RSD}n = 4\nexpect = "error"', "expects something else"),
        # Only beginning the job shows these.
        (f"{RSD}n = 4\n{RSD}n = [6, 4]\nk = 3", "[[audit]] 2: rsd n=4 k=3: k, the number of pairs"),
        (RSD + 'n = 4\nnotion = "universl"', "did you mean 'universal'"),
        ('[[audit]]\nmechanisms = "edge-greedy"\nn = 2', "order on edges"),
        ('[[ratio]]\nmechanisms = "rsd"\nn = 4\nsize = 3', "the optimum's number of pairs"),
    ],
)
def test_a_bad_plan_is_refused_before_any_work(cli, here, text, complaint):
    (here / "plan.toml").write_text(text)
    ran = cli("batch", "plan.toml", "--out", "out", "--jobs", 1)
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert complaint in ran.err
    assert not (here / "out").exists()


def test_a_file_that_crashes_as_it_loads_is_refused(here):
    (here / "bomb.py").write_text("import os\nos._exit(3)")
    with pytest.raises(InputError, match=r"cannot load bomb\.py:rule: .*exit status 3"):
        list_batch({"audit": {"mechanisms": "bomb.py:rule", "n": 4}})


def test_impossible_jobs_can_be_skipped_and_repeated_ones_count_once():
    table = {"mechanisms": "rsd", "n": [4, 6], "k": [2, 3], "skip_impossible": True}
    again = {"mechanisms": "rsd", "n": 4, "params": {"k": 2}, "seed": 0, "expect": "not-found"}
    listing = list_batch({"audit": [table, again]})
    assert [(job["number"], job["settings"]["n"], job.get("expect")) for job in listing.jobs] == [
        (1, 4, "not-found"),
        (2, 6, None),
        (3, 6, None),
    ]
    assert [text[:12] for text in listing.skipped] == ["rsd n=4 k=3:"]


def test_files_are_found_beside_the_plan_and_by_pattern(here):
    (here / "study").mkdir()
    for name in ("a.csv", "b.csv"):
        shutil.copy(ROOT / "examples" / "roommates.csv", here / "study" / name)
    (here / "study" / "plan.toml").write_text(RSD + 'instances = {file = "*.csv", tie_seed = 2}')
    listed = [job["settings"]["instance"] for job in list_batch("study/plan.toml").jobs]
    assert listed == [{"file": name, "tie_seed": 2} for name in ("a.csv", "b.csv")]
    text = RSD + 'instances = {file = ["a.csv", "b*.csv"], tie_seed = 2}'
    (here / "study" / "plan.toml").write_text(text)
    assert [job["settings"]["instance"] for job in list_batch("study/plan.toml").jobs] == listed


def test_dry_run_lists_the_jobs_and_writes_nothing(cli, here):
    ran = cli("batch", ROOT / "examples" / "smallest.toml", "--out", "out", "--dry-run")
    assert ran.code == 0
    assert "greedy n=6 exhaustive" in ran.out
    assert "4 jobs, 4 to do" in ran.out
    assert not (here / "out").exists()


@pytest.mark.nightly
def test_the_example_sweeps_the_catalogue_and_comes_out_as_it_expects(cli, here):
    ran = cli("batch", ROOT / "examples" / "catalogue.toml", "--out", "out", "--jobs", 1, "--json")
    assert (ran.code, ran.json["unexpected"], ran.json["missing"]) == (0, 0, 0)
    table = (here / "out" / "results.csv").read_text()
    for entry in catalogue():
        assert (f",{entry.name}," in table) == (entry.truthful != "n/a"), entry.name
