"""Every bound's check can fail, or its row says that it cannot."""

import json
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest

import mechaudit
from mechaudit.claims import (
    BestAtLeast,
    Claim,
    Control,
    Finding,
    RatioAtMost,
    Truthful,
    blind,
    lemmas,
    ratio_large,
    run_claims,
    select_claims,
)
from mechaudit.claims.ratio import Ratios
from mechaudit.claims.ratio_large import SurelyAtMost
from mechaudit.claims.record import as_control, with_rule
from mechaudit.inputs.weights import metric_violation
from mechaudit.welfare.families import named_instance

BOUNDS = [
    claim
    for claim in select_claims(thorough=True)
    if claim.id.startswith(("ratio/", "maxmin/")) or isinstance(claim.evidence, Ratios)
]
LONG = [
    "ratio/truthful/thm-4.1/large",
    "ratio/truthful/lemma-4.7",
    "ratio/truthful/claim-3.4",
    "ratio/truthful/claim-c.1",
    "ratio/blind/lemma-4.2",
    "ratio/bipartite/thm-3/large",
    "ratio/bipartite/thm-4/large",
    "ratio/bipartite/thm-6/large",
    "ratio/bipartite/lemma-2",
    "ratio/bipartite/lemma-9",
    "ratio/bipartite/thm-5/large",
    "ratio/truthful/thm-e.1",
]


def can_fail_or_says_so(claim):
    if claim.weak_evidence:
        return True
    rule = claim.control and as_control(claim.control).rule
    return rule is not None and with_rule(claim.evidence, rule)().holds is False


def run(evidence, **fields):
    return run_claims(Claim("mine", "A statement", evidence, **fields))


@pytest.mark.nightly_cases("ratio/truthful/thm-4.1/large", "ratio/bipartite/lemma-7/corrected/n-4")
@pytest.mark.parametrize("claim", BOUNDS, ids=lambda claim: claim.id)
def test_a_bound_has_a_refuted_control_or_the_mark_of_weak_evidence(claim):
    assert can_fail_or_says_so(claim)


def test_that_test_fails_without_a_control_or_with_one_that_passes():
    (claim,) = select_claims("ratio/truthful/thm-3.1")
    small = replace(claim.evidence, n=4, family=())
    assert not can_fail_or_says_so(replace(claim, control=None))
    assert not can_fail_or_says_so(replace(claim, evidence=small))


def test_only_rows_that_every_order_passes_are_weak():
    rows = run_claims([claim for claim in BOUNDS if claim.weak_evidence], jobs=1)
    found = {row.id: row.control.result for row in rows if row.ok and row.weak_evidence}
    assert found == {"maxmin/prop-3.1": "confirmed", "maxmin/thm-6.2/regular": "confirmed"}


@pytest.mark.nightly_cases(*LONG)
@pytest.mark.parametrize("claim", [*ratio_large.CLAIMS, *lemmas.CLAIMS], ids=lambda x: x.id)
def test_the_lemmas_and_the_large_markets_are_confirmed(claim):
    assert claim.evidence().holds is True


def test_each_instance_of_a_row_meets_the_rows_assumption():
    for claim in BOUNDS:
        evidence = claim.evidence
        family = getattr(evidence, "family", ())
        if getattr(evidence, "weights", None) == "any" or isinstance(evidence, BestAtLeast):
            continue
        for instance in map(named_instance, [family] if isinstance(family, str) else family):
            if beta := getattr(evidence, "beta", None):
                weights = {weight for row in instance.weights for weight in row} - {0}
                assert max(weights) <= beta * min(weights), claim.id
            else:
                assert metric_violation(instance) is None, claim.id


@pytest.mark.parametrize("n", [3, 4, 7, 10])
def test_the_random_tour_gives_each_pair_the_same_chance(n):
    tours = {tuple(blind.random_tour(named_lists(n), seed=seed)) for seed in range(80)}
    counts = Counter(frozenset((tour[i - 1], tour[i])) for tour in tours for i in range(n))
    assert (len(tours), len(counts), set(counts.values())) == (n - 1, n * (n - 1) // 2, {2})


def named_lists(n):
    return [[b for b in range(n) if b != a] for a in range(n)]


def test_a_rotation_has_the_welfare_of_a_uniform_assignment():
    instance = named_instance("random-sides:4,1")
    rules = "house-random", blind.random_houses, blind.random_assignment
    assert len({mechaudit.ratio(rule, instance=instance).ratio for rule in rules}) == 1


@pytest.mark.parametrize(("bound", "holds"), [(5, True), (2.8, None), (1.5, False)])
def test_sampled_coins_settle_a_bound_only_with_room_to_spare(bound, holds):
    """The true ratio is 30/11, and 2.8 is within the error of 400 runs."""
    evidence = SurelyAtMost("house-random", bound, family="heavy-assignment:20", samples=400)
    assert evidence().holds is holds


def test_a_refuted_control_is_shown_everywhere():
    rows = run(RatioAtMost("greedy", 2, 4, weights="any"), control="random")
    control = rows.to_json()[0]["control"]
    assert (control["mechanism"], control["result"], rows.exit_code) == ("random", "refuted", 0)
    assert "Control: refuted for random." in str(rows)
    assert "Control refuted" in mechaudit.to_html(json.loads(json.dumps(rows.to_json())))


def test_a_control_that_passes_is_an_alarm():
    rows = run(RatioAtMost("greedy", 2, 4), control="random")
    assert (rows[0].result, rows.to_json()[0]["ok"], rows.exit_code) == ("confirmed", False, 1)
    assert "NOT AS RECORDED: the control passed too" in str(rows)
    assert "the control passed too" in mechaudit.to_html(rows.to_json())


def test_weak_evidence_is_marked_until_its_control_is_refuted():
    rows = run(RatioAtMost("greedy", 2, 4), control="random", weak_evidence="too small")
    assert (rows.exit_code, rows.to_json()[0]["weak_evidence"]) == (0, "too small")
    assert "WEAK EVIDENCE: too small" in str(rows)
    assert "confirmed (weak evidence)" in mechaudit.to_html(rows.to_json())
    sharp = run(RatioAtMost("greedy", 2, 4), control=blind.fixed_matching, weak_evidence="no")
    assert (sharp.ok, sharp[0].weak_evidence) == (True, None)


def test_a_row_without_a_control_has_the_key():
    assert run(Truthful("sd", 3)).to_json()[0]["control"] is None


def test_audits_and_functions_take_controls():
    assert run(Truthful("sd", 4), control="greedy")[0].control.result == "refuted"
    (row,) = run(lambda rule=max: Finding(rule(1, 2) == 2, "one pair"), control=min)
    assert (row.ok, row.control.mechanism) == (True, "min")


def test_an_inconclusive_control_is_exit_3():
    rows = run(lambda rule=True: Finding(rule, "nothing"), control=Control(None, "unsure"))
    assert (rows[0].control.result, rows.exit_code) == ("inconclusive", 3)


@pytest.mark.parametrize(
    ("evidence", "control", "message"),
    [
        (RatioAtMost("greedy", 2, 4), "randm", "did you mean 'random'"),
        (RatioAtMost("greedy", 2, 4), "serial-tour", "solves the tour problem"),
        (RatioAtMost("greedy", 2, 4), len, "is no mechanism"),
        (RatioAtMost("greedy", 2, 4, params={"k": 1}), "greedy-random-mix", "k"),
        (BestAtLeast("greedy", Fraction(5, 4), family="four-agents"), "random", "every ordinal"),
        (lambda: Finding(True, "nothing"), "random", "keyword `rule`"),
    ],
)
def test_a_control_that_cannot_run_is_an_error_and_no_refutation(evidence, control, message):
    (row,) = rows = run(evidence, control=control)
    assert (row.result, row.control.result, rows.exit_code) == ("confirmed", "error", 1)
    assert message in row.control.searched


def test_weak_evidence_needs_its_reason():
    with pytest.raises(mechaudit.InputError, match="must give the reason"):
        run(Truthful("sd", 3), weak_evidence=True)


def test_the_page_has_a_title_and_says_how_far_a_proof_reaches():
    rows = run(Truthful("sd", range(2, 5), sampled=6, samples=1, budget=2))
    page = mechaudit.to_html(rows.to_json())
    assert "<title>1 claim checked: 1 confirmed</title>" in page
    assert "proved to n=4, sampled above" in page
    sampled = run(Truthful("sd", sampled=6, samples=1, budget=2))
    assert "confirmed (sampled)" in mechaudit.to_html(sampled.to_json())


@pytest.mark.nightly
def test_controls_run_on_workers_too():
    rows = run_claims("ratio/truthful/thm-3.9", "ratio/truthful/claim-d.1", jobs=2)
    assert [row.control.result for row in rows] == ["refuted", "refuted"]
