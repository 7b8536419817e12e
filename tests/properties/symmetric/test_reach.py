"""What a true declaration proves, and how the verdict reads."""

import json

import pytest

import mechaudit
from mechaudit.claims import FailsFirstAt, Manipulable, Truthful
from mechaudit.engine.orders import Order
from mechaudit.engine.symmetry.class_search import TracedQuestion, may_pay
from mechaudit.engine.tuning import TUNING

SYMMETRIC = {"exhaustive": True, "assume_symmetric": "all"}
FLAGS = "--exhaustive", "--assume-symmetric", "all"


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(TUNING, "tested_profiles", 10)
    monkeypatch.setattr(TUNING, "largest_tested", 4)


@pytest.mark.parametrize(
    ("name", "n", "runs"),
    [
        ("rsd", 50, 1),
        ("random", 50, 1),
        ("serial-tour", 50, 1),
        ("house-rsd", 50, 1),
        ("hybrid-densest", 24, 64),
    ],
)
def test_dictatorships_take_few_executions(name, n, runs, quick):
    report = mechaudit.check(name, n, samples=5, **SYMMETRIC)
    assert (report.verdict, report.runs, report.exit_code) == ("proved-if-symmetric", runs, 0)
    assert "assumed: renaming" in report.scope
    assert f"renamed executions at {'50x50' if 'house' in name else f'n={n}'}" in report.scope


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.nightly)])
def test_deferred_acceptance_is_reduced_though_it_asks_in_order(jobs, quick):
    options = {"n": 3, "agents": "left", "exhaustive": True, "jobs": jobs}
    whole = mechaudit.check("deferred-acceptance", **options)
    report = mechaudit.check("deferred-acceptance", **options, assume_symmetric="all", samples=5)
    assert (report.verdict, report.liars) == ("proved-if-symmetric", (0, 1, 2))
    assert report.scope.startswith(whole.scope)
    assert report.runs * 5 < whole.runs


def test_reach_knows_every_image_of_a_bundle():
    """Agent 0 names 1, in a class of 1 to 4."""
    asked = TracedQuestion(0, 0b11110, Order(), (0b11110,), 1)
    assert not may_pay(asked, {1: {0b00010: "run"}}, None)
    assert may_pay(asked, {1: {0b00100: "run"}}, None)  # A lie gets it its favourite.
    assert may_pay(asked, {1: {0b00110: "run"}}, None)  # A lie swaps the second for a better one.
    assert not may_pay(asked, {1: {0b11110: "run"}}, None)


def test_the_verdict_is_stored_and_drawn_as_its_own(cli, tmp_path):
    saved, page = tmp_path / "proof.json", tmp_path / "proof.html"
    ran = cli("check", "rsd", "--n", 3, *FLAGS, "--save", saved)
    assert ran.code == 0
    assert ran.out.startswith("proved-if-symmetric:")
    assert json.loads(saved.read_text())["assume_symmetric"] == "all"
    assert mechaudit.load_report(saved).verdict == "proved-if-symmetric"
    assert cli("report", saved, "-o", page).code == 0
    assert 'class="badge proved-if-symmetric"' in page.read_text()
    asymmetry = cli("check", "sd", "--n", 3, *FLAGS, "--json")
    assert asymmetry.code == 4
    assert "renamed" in asymmetry.out


def test_a_search_that_is_cut_short_proves_nothing():
    assert mechaudit.check("rsd", 50, timeout=1e-9, **SYMMETRIC).verdict == "incomplete"


def test_smallest_goes_on_past_a_conditional_proof_and_says_so(quick):
    report = mechaudit.check("boston", 3, agents="left", smallest=True, samples=5, **SYMMETRIC)
    assert (report.verdict, report.proved_sizes) == ("manipulable", [1, 2])
    assert report.notes[0].startswith("Proved if symmetric below n=3")


@pytest.mark.nightly
def test_a_claim_that_rests_on_symmetry_is_never_exact(quick):
    finding = Truthful("rsd", n=3, if_symmetric=12, k="all")()
    assert (finding.holds, finding.basis) == (True, "search")
    assert "proved at n=3, every k (6 executions); proved-if-symmetric at n=12" in finding.searched
    assert Manipulable("rsd", n=3, assume_symmetric="all")().holds is None
    first = FailsFirstAt("boston", 3, agents="left", assume_symmetric="all")()
    assert (first.holds, first.basis) == (True, "search")


@pytest.mark.nightly
def test_a_batch_can_expect_the_verdict(cli, tmp_path):
    plan = tmp_path / "plan.toml"
    table = '[[audit]]\nmechanism = "rsd"\nn = {}\nexhaustive = true\nassume_symmetric = "all"\n'
    plan.write_text(table.format(20) + 'expect = "proved-if-symmetric"\n')
    assert cli("batch", plan, "--out", tmp_path / "fine").code == 0
    plan.write_text(table.format(3) + 'expect = "proved"\n')
    assert cli("batch", plan, "--out", tmp_path / "wrong").code == 1


@pytest.mark.nightly
def test_the_papers_claims_reach_their_large_sizes():
    sizes = {"prop-2.3": 50, "thm-3.9": 50, "thm-4.1": 40, "thm-4.9": 50}
    for name, n in sizes.items():
        (row,) = mechaudit.run_claims(f"truthful/{name}", jobs=1)
        assert f"proved-if-symmetric at n={n}" in row.searched


def test_under_a_cap_the_liars_true_list_is_still_full(quick):
    def rule(prefs, coins):
        """Only an agent who truly had one acceptable house would want to lie."""
        agent = coins.choice(prefs.left)
        listed = list(prefs.ranking(agent))
        if len(listed) == 1:
            return [(agent, coins.choice(set(prefs.right).difference(listed)))]
        return [(agent, house) for house in listed[:1]]

    rule = mechaudit.mechanism(problem="one-sided")(rule)
    options = {"m": 3, "max_list": 2, **SYMMETRIC}
    assert mechaudit.check(rule, 2, **options).verdict == "proved-if-symmetric"
    assert mechaudit.check(rule, 2, incomplete=True, **options).verdict == "manipulable"
