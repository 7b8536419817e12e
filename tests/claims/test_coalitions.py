"""Each finding about coalitions a second time, by the plain enumerator."""

import math

import pytest

from mechaudit.claims import FailsFirstAt, Truthful, select_claims
from tests.soundness.joint_lies import JointEnumeration
from tests.soundness.test_catalogue import ENTRIES, built_in

CLAIMS = select_claims("coalitions", thorough=True)
MOST_PROFILES = 50_000
QUICK = {"coalitions/rsd/expectation", "coalitions/boston/non-bossy"}


def enumerated(audits, n, most, **pinned):
    """The enumeration at size n, or None if that has more than `most` profiles."""
    sides = ENTRIES[audits.mechanism].problem.endswith("sided")
    subject = built_in(audits.mechanism, {"n": n, "m": n * sides}).subject
    count = math.prod(len(subject.setting.true_lists(x)) for x in subject.setting.agents)
    return JointEnumeration(subject, **pinned) if count <= most else None


def holds(audits, truth):
    liars = truth.setting.left if audits.agents else None
    notion = audits.notion or "universal"
    return truth.first(audits.property, notion, audits.opponents, liars=liars) is None


def check_again(claim, most):
    """Every size that is small enough in full; and a witness by itself, whatever its size."""
    audits = claim.evidence
    if isinstance(audits, Truthful):
        proved, failing = [audits.n] if isinstance(audits.n, int) else audits.n, []
    else:
        report = audits().witness
        proved = report["proved_sizes"] if isinstance(audits, FailsFirstAt) else []
        failing, profile = [audits.n], tuple(map(tuple, report["witness"]["profile"]))
        assert enumerated(audits, audits.n, math.inf, profile=profile).confirms(report)
    truths = {n: enumerated(audits, n, most) for n in (*proved, *failing)}
    verdicts = {n: holds(audits, truth) for n, truth in truths.items() if truth}
    assert verdicts == {n: n in proved for n in verdicts}
    assert verdicts


@pytest.mark.parametrize("claim", [x for x in CLAIMS if x.id in QUICK], ids=lambda x: x.id)
def test_small_findings_stand_by_brute_force(claim):
    check_again(claim, 100)


@pytest.mark.nightly
@pytest.mark.parametrize("claim", [x for x in CLAIMS if not x.thorough], ids=lambda x: x.id)
def test_every_finding_stands_by_brute_force(claim):
    check_again(claim, MOST_PROFILES)
