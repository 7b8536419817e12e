"""The rows on ratios come out as recorded, with the known values, and fail when they should."""

import dataclasses
from fractions import Fraction
from functools import cache

import pytest

import mechaudit
from mechaudit.claims import (
    BestAtLeast,
    Catalogued,
    Claim,
    RatioAtLeast,
    RatioAtMost,
    Rows,
    ratio_bipartite,
    ratio_one_pool,
    run_claims,
    select_claims,
)

PAPERS = ratio_one_pool, ratio_bipartite
CLAIMS = {claim.id: claim for paper in PAPERS for claim in paper.CLAIMS}
DEFAULT = [name for name, claim in CLAIMS.items() if not claim.thorough]
# These rows keep their largest size here. The others stop short of it, if they have several.
KNOWN = {
    "ratio/truthful/thm-3.1": {6: "3/2"},
    "ratio/truthful/thm-3.1/search": {8: "98/61"},
    "ratio/truthful/thm-3.9": {4: "4/3"},
    "ratio/truthful/thm-4.6": {6: "10/7"},
    "ratio/blind/cor-2.4": {4: "2", 5: "2", 6: "2"},
    "ratio/blind/cor-2.4/tight": {7: "2", 8: "2"},
    "ratio/blind/claim-2.7": {4: "3/2", 6: "5/3", 8: "7/4"},
    "ratio/blind/claim-2.8/randomized": {4: "5/4"},
    "ratio/blind/claim-2.8/deterministic": {4: "3/2"},
    "ratio/blind/thm-3.1": {6: "8/5"},
    "ratio/blind/claim-3.2": {8: "5/3"},
    "ratio/blind/appendix-b/n-4": {4: "2"},
    "ratio/blind/appendix-b/n-10": {10: "16/9"},
    "ratio/bipartite/thm-1": {2: "3/2", 4: "14/9"},
    "ratio/bipartite/thm-2": {2: "2"},
    "ratio/bipartite/thm-4/alpha-0.75": {4: "9/5"},
    "ratio/bipartite/thm-6/alpha-0.75": {4: "5/3"},
    "ratio/bipartite/section-7.1": {2: "4/3"},
    "ratio/bipartite/section-7.2": {10: "190/117"},
}
SLOW = {"ratio/bipartite/thm-3/alpha-0.75", "ratio/bipartite/thm-5/alpha-0.25"}
# Each takes from a third of a second to several. Shorter rows of the same kinds stay.
LONG = [
    "ratio/truthful/thm-3.9/search",
    "ratio/truthful/thm-4.6",
    "ratio/truthful/thm-5.1",
    "ratio/truthful/claim-h.1",
    "ratio/blind/claim-2.7",
    "ratio/blind/cor-2.4",
    "ratio/blind/claim-2.8/one-pair",
    "ratio/blind/thm-3.1",
    "ratio/blind/thm-4.1/clusters-3.2",
    "ratio/bipartite/thm-1",
    "ratio/bipartite/thm-2",
    "ratio/bipartite/thm-3/alpha-0.5",
    "ratio/bipartite/thm-6/alpha-0.44",
    "ratio/bipartite/thm-6/alpha-0.56",
    "ratio/bipartite/section-7.2",
    "ratio/bipartite/thm-3/alpha-0.25",
    "ratio/bipartite/thm-4/alpha-0.67",
    "ratio/bipartite/thm-5/alpha-0.33",
    "ratio/bipartite/thm-6/alpha-0",
    "ratio/truthful/section-5",
]


def changed(claim, **fields):
    return dataclasses.replace(claim, evidence=dataclasses.replace(claim.evidence, **fields))


@cache
def row_of(name):
    claim = CLAIMS[name]
    if name in SLOW:
        claim = changed(claim, n=(), searched=claim.evidence.n, samples=3)
    elif name not in KNOWN and type(claim.evidence) is RatioAtMost and claim.expected != "refuted":
        sizes = claim.evidence.n
        fewer = sizes if isinstance(sizes, int) else sizes[:-1] or sizes
        claim = changed(claim, n=fewer, samples=3)
    return run_claims(dataclasses.replace(claim, control=None))[0]


def run(evidence):
    return run_claims(Claim("mine", "A statement", evidence))[0]


@pytest.mark.nightly_cases("ratio/truthful/thm-3.1", "ratio/bipartite/thm-6/alpha-0.75")
@pytest.mark.nightly_cases(*LONG)
@pytest.mark.parametrize("name", DEFAULT)
def test_a_row_comes_out_as_recorded_and_its_witness_replays(name):
    row = row_of(name)
    assert row.ok, row
    assert row.witness is None or mechaudit.replay(row.witness).reproduces
    if row.result == "refuted":
        assert row.basis == "exact"
        assert Fraction(row.witness["ratio"]) > Fraction(row.witness["bound"])


@pytest.mark.nightly_cases(*LONG)
@pytest.mark.parametrize("name", KNOWN)
def test_a_row_derives_the_known_values(name):
    found = {(case["n"], case["ratio"]) for case in row_of(name).details["ratios"]}
    assert found >= set(KNOWN[name].items())


def test_every_claimed_ratio_of_the_catalogue_has_a_registered_row():
    claimed = {entry.name for entry in mechaudit.catalogue() if entry.ratio != "none claimed"}
    evidence = [claim.evidence for claim in select_claims("ratio")]
    assert claimed <= {each.mechanism for each in evidence if type(each) is RatioAtMost}


def test_a_row_says_whether_it_is_exact():
    exact, search = row_of("ratio/truthful/thm-3.1"), row_of("ratio/truthful/thm-3.1/search")
    assert (exact.basis, search.basis) == ("exact", "search")
    assert exact.searched == (
        "exact on given weights: 63/47 on heavy-matching:10; "
        "exact over all profiles and metric weights: 42/29 at n=4, 3/2 at n=6"
    )
    assert search.searched == "only a search, with metric weights: at least 98/61 at n=8"
    assert run(RatioAtMost("rsd", 2, 4, searched=5, samples=2)).basis == "search"
    assert run(RatioAtMost("random", 3, family="heavy-matching:50")).basis == "sampled"


def test_the_page_draws_each_bound_and_each_kind_of_information():
    kinds = ("thm-3/alpha-0.75", "thm-4/alpha-0.75", "thm-6/alpha-0.75")
    page = mechaudit.to_html(Rows(row_of(f"ratio/bipartite/{each}") for each in kinds).to_json())
    assert "Ratios against claimed bounds" in page
    assert (page.count("measured at n="), page.count("not measured")) == (3, 0)
    details = row_of("ratio/bipartite/thm-6/alpha-0.75").details
    keys = ("mechanism", "n", "alpha", "ratio", "bound")
    assert [details[key] for key in keys] == ["edge-mix", 4, "3/4", "5/3", "5/3"]


@pytest.mark.parametrize(
    ("name", "worse"),
    [
        ("ratio/truthful/thm-3.1", "greedy"),
        ("ratio/truthful/thm-3.1/search", "greedy"),
        ("ratio/blind/thm-3.1", "random"),
        ("ratio/blind/cor-2.4", "sd"),
        ("ratio/bipartite/thm-6/alpha-0.75", "bipartite-walk"),
    ],
)
def test_a_row_fails_when_a_worse_mechanism_is_swapped_in(name, worse):
    (row,) = rows = run_claims(changed(CLAIMS[name], mechanism=worse))
    assert (row.result, row.basis, rows.exit_code) == ("refuted", "exact", 1)
    assert row.witness["mechanism"] == worse
    assert "above the claimed" in row.searched


@pytest.mark.parametrize(
    ("evidence", "result"),
    [
        (RatioAtMost("rsd", Fraction(4, 3), 4), "confirmed"),
        (RatioAtMost("rsd", 1.3333, 4), "refuted"),
        (RatioAtMost("rsd", 2, 8, timeout=0.2), "inconclusive"),
        (RatioAtLeast("rsd", 2, family="hubs:4,2"), "refuted"),
        (RatioAtLeast("rsd", 2, searched=4, samples=2), "inconclusive"),
        (BestAtLeast("greedy", 1.26, family="four-agents"), "refuted"),
        (BestAtLeast("greedy", 1.51, family="four-agents", deterministic=True), "refuted"),
        (BestAtLeast("greedy", 1.2, instance={"a": ["b"], "b": ["a"]}), "refuted"),
    ],
)
def test_evidence_holds_only_as_far_as_it_reaches(evidence, result):
    assert run(evidence).result == result


def test_a_lone_row_tells_its_weights(cli):
    assert "reproduces: under greedy-then-random" in cli("claims", "ratio/blind/appendix-b/n-4").out


def test_bounded_weights_have_their_own_claim():
    assert mechaudit.ratio("house-rsd", 2, exhaustive=True, beta=3).bound == 2
    assert mechaudit.ratio("house-rsd", 2, beta=3, params={"alpha": 0.5}).bound is None


def test_friendship_below_a_third_need_not_be_metric():
    finding = ratio_one_pool.friendship_is_metric(Fraction(33, 100))
    long, *others = finding.witness["triangle"]
    assert (finding.holds, long > sum(others)) == (False, True)


@pytest.mark.parametrize(
    ("evidence", "message"),
    [
        (RatioAtMost("rsd", 2), "names nothing"),
        (RatioAtMost("rsd", 2, 4, params=lambda n: []), "no setting for n=4"),
        (RatioAtMost("rsd", Catalogued("sd"), 4), "claims no ratio for sd, n=4"),
        (RatioAtMost("rsd", 0, 4), "a bound must be a positive number, not 0"),
        (RatioAtMost("rsd", "two", 4), "a bound must be a positive number, not 'two'"),
        (BestAtLeast("rsd", 2, 4), "needs a profile"),
    ],
)
def test_evidence_that_makes_no_sense_is_an_error(evidence, message):
    row = run(evidence)
    assert (row.result, message in row.details["error"]) == ("error", True), row.details


@pytest.mark.parametrize(
    ("evidence", "beyond"),
    [
        (RatioAtMost("rsd", 4 / 3, n=4), 1.333333333333),
        (RatioAtMost("serial-tour", 1.2, n=4), 1.199999999999),
        (RatioAtLeast("greedy-then-random", 1.6, family="hubs:6,2"), 1.600000000001),
        (BestAtLeast("random", 1.6, family="hidden-clique:4", params={"k": 1}), 1.600000000001),
    ],
)
def test_the_rounding_of_a_float_refutes_no_tight_bound(evidence, beyond):
    assert evidence().holds is True
    assert dataclasses.replace(evidence, bound=beyond)().holds is False
