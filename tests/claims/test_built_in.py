"""The rows on truthfulness come out as recorded, and agree with the catalogue."""

import dataclasses
import json
from itertools import permutations
from pathlib import Path

import pytest

import mechaudit
from mechaudit.claims import Truthful, select_claims
from mechaudit.claims.runner import built_in_claims
from mechaudit.claims.truthful import INSTANCES
from mechaudit.mechanisms import broken

EXAMPLES = Path(__file__).parents[2] / "examples"
DEFAULT = select_claims("truthful", "bipartite", "audit", "textbook", "coalitions")
AUDITED = [entry for entry in mechaudit.catalogue() if entry.truthful != "n/a"]


def scaled_down(claim):
    """A proof keeps its smaller sizes only; `mechaudit claims` itself runs them all."""
    evidence = claim.evidence
    if not isinstance(evidence, Truthful) or claim.expected == "refuted":
        return claim
    sizes = list(evidence.n)
    smaller = {"n": sizes[: len(sizes) * 2 // 3], "if_symmetric": ()}
    evidence = dataclasses.replace(evidence, **smaller, samples=1, budget=4)
    return dataclasses.replace(claim, evidence=evidence)


@pytest.mark.nightly_cases(
    "bipartite/house-rsd",
    "audit/greedy-then-random",
    "audit/clusters-from-matching",
    "coalitions/house-rsd/expectation",
    "coalitions/greedy-random-mix/expectation",
    "coalitions/serial-tour/expectation-honest",
    "coalitions/serial-tour/expectation",
    "coalitions/house-random",
    "coalitions/random-clusters",
    "coalitions/random-densest",
    "coalitions/hybrid-densest/expectation",
    "coalitions/hybrid-densest/expectation-honest",
    "truthful/broken/anchor",
    "truthful/claim-d.1",
    "truthful/thm-4.6",
)
@pytest.mark.parametrize("claim", DEFAULT, ids=[claim.id for claim in DEFAULT])
def test_a_row_comes_out_as_recorded_and_its_witness_replays(claim, tmp_path, cli):
    (row,) = rows = mechaudit.run_claims(scaled_down(claim))
    assert row.result == claim.expected, row.details
    proof = isinstance(claim.evidence, Truthful) and claim.expected == "confirmed"
    assert [cli("replay", file).code for file in rows.save_witnesses(tmp_path)] == [1] * (not proof)


def test_every_mechanism_with_reports_has_a_row():
    assert {entry.name for entry in AUDITED} <= {claim.evidence.mechanism for claim in DEFAULT}


def test_every_paper_is_registered_and_no_id_repeats():
    papers = {claim.id.split("/")[0] for claim in select_claims()}
    assert papers >= {"truthful", "bipartite", "audit", "textbook", "maxmin"}
    assert len(select_claims(thorough=True)) == len(built_in_claims()) > len(select_claims())


@pytest.mark.nightly_cases("greedy-then-random")
@pytest.mark.parametrize("entry", AUDITED, ids=[entry.name for entry in AUDITED])
def test_the_catalogue_says_what_the_auditor_finds(entry):
    def verdict(n, **options):
        return mechaudit.check(entry.name, n, smallest=True, **options).verdict

    small = 3 if entry.problem.endswith("sided") else 5
    if entry.truthful == "yes":
        assert verdict(small) == "proved"
        needs_full_lists = "if lists are full" in entry.truthfulness
        assert verdict(small, incomplete=True) == ("manipulable" if needs_full_lists else "proved")
    elif entry.truthful == "no":
        assert verdict(6, opponents="honest") == "manipulable"
    else:
        limit = {"agents": "left"} if entry.truthful == "left" else {"opponents": "honest"}
        assert (verdict(small, **limit), verdict(small)) == ("proved", "manipulable")


@pytest.mark.parametrize("name", ["edge-greedy", "edge-mix"])
def test_an_order_on_edges_cannot_be_audited(name, cli):
    ran = cli("check", name, "--n", 4, "--exhaustive")
    assert (ran.code, "nobody reports" in ran.err) == (2, True)


@pytest.mark.parametrize("rare", [broken.sd_with_rare_profile, broken.rsd_with_rare_coin])
def test_a_rare_fault_escapes_samples_but_not_the_proof(rare):
    assert mechaudit.check(rare, 8, samples=10, budget=20).verdict == "not-found"
    assert mechaudit.check(rare, 6, exhaustive=True).verdict == "manipulable"


@pytest.mark.parametrize("name", INSTANCES)
def test_an_example_file_is_the_metric_instance_that_claims_uses(name):
    document = json.loads((EXAMPLES / f"{name}.json").read_text())
    assert document == INSTANCES[name]
    agents, w = document["agents"], document["weights"]
    assert all(w[a][b] <= w[a][c] + w[c][b] for a, b, c in permutations(range(len(w)), 3))
    for row, ranking in zip(w, document["rankings"].values(), strict=True):
        values = [row[agents.index(other)] for other in ranking]
        assert values == sorted(values, reverse=True)
    distinct = len({value for row in w for value in row}) == 1 + len(w) * (len(w) - 1) // 2
    assert distinct == (name != "greedy-ties")


@pytest.mark.parametrize(
    ("mechanism", "name", "liar", "truthful", "lying"),
    [
        ("greedy-densest", "appendix-densest", "a", "b e f", "b c d"),
        ("greedy-clusters", "appendix-clusters", "a", "b e f", "b c d"),
        ("greedy-tour", "appendix-tour", "x", "a1 t", "a3 b1"),
        ("greedy", "greedy-ties", "2", "3", "1"),
    ],
)
def test_check_finds_the_papers_liar_unaided(mechanism, name, liar, truthful, lying, cli):
    ran = cli("check", mechanism, "--instance", EXAMPLES / f"{name}.json", "--json")
    agents, witness = ran.json["agents"], ran.json["witness"]
    bundles = [{agents[x] for x, _ in witness[side]["bundle"]} for side in ("truthful", "lying")]
    assert (ran.code, agents[witness["agent"]]) == (1, liar)
    assert bundles == [set(truthful.split()), set(lying.split())]


def test_the_instances_keep_the_lists_that_appendix_a_prints():
    printed = {
        "appendix-densest": {"a": "b c d", "b": "a d", "c": "a e", "d": "b e", "e": "f", "f": "e"},
        "appendix-tour": {"x": "a1 a3 b1 t", "a1": "x c1", "c1": "a1 b1", "b1": "c1 x", "a3": "x"},
    }
    on_paths = {"a2", "b2", "c2"}  # The paper starts once these are inside the three paths.
    for name, starts in printed.items():
        for agent, start in starts.items():
            ranking = [x for x in INSTANCES[name]["rankings"][agent] if x not in on_paths]
            assert ranking[: len(start.split())] == start.split()
