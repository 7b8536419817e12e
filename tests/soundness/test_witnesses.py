"""The checks that the other tests rely on fail when the auditor's answer is wrong."""

import copy
import dataclasses

import pytest

import mechaudit
from tests.soundness import witnesses
from tests.soundness.agreement import Case, Mix
from tests.soundness.definitions import Setting
from tests.soundness.enumerator import Enumeration

TRIO = Setting("matching", 3)


@mechaudit.mechanism(problem="matching")
def spiteful(prefs, coins):
    return [] if coins.flip() else [(0, prefs.ranking(0)[-1])]


@mechaudit.mechanism(problem="matching")
def kind(prefs, coins):
    return [] if coins.flip() else [(0, prefs.ranking(0)[0])]


CASE = Case(spiteful, TRIO, "spiteful")
DOCUMENT = {
    "notion": "universal",
    "opponents": "honest",
    "pinned": {"coins": None},
    "witness": {
        "agent": 0,
        "profile": [[1, 2], [0, 2], [0, 1]],
        "misreport": [2, 1],
        "coins": ["1/2"],
        "values": ["0", "4", "3"],
        "truthful": {"outcome": [[0, 2]], "utility": "3"},
        "lying": {"outcome": [[0, 1]], "utility": "4"},
        "weights": [[0, 4, 3], [4, 0, 2], [3, 2, 0]],
    },
}


def test_a_sound_witness_passes():
    assert witnesses.verify(CASE.subject, DOCUMENT) == (((1, 2), (0, 2), (0, 1)), 0, (2, 1))


@pytest.mark.parametrize(
    ("forged", "complaint"),
    [
        ({"misreport": [1, 1]}, "repeats"),
        ({"misreport": [1, 2]}, "lying outcome"),
        ({"coins": []}, "do not cover"),
        ({"coins": ["1"]}, "outside"),
        ({"coins": ["1/3"]}, "truthful outcome"),
        ({"values": [0, 3, 4]}, "do not follow"),
        ({"values": [0, 4, -3]}, "less than nobody"),
        ({"lying": {"outcome": [[0, 1]], "utility": "5"}}, "lying utility"),
        ({"values": [0, 3, 3], "lying": {"outcome": [[0, 1]], "utility": "3"}}, "does not pay"),
        ({"profile": [[1, 2], [2, 0], [0, 1]]}, "cycle"),
        ({"profile": [[1, 2], [2, 0], [0, 1]], "cycle": [[0, 1]]}, "no weights induce"),
        ({"weights": [[0, 4, 3], [4, 0, 2], [3, 1, 0]]}, "not symmetric"),
        ({"weights": [[0, 4, 3], [4, 0, 3], [3, 3, 0]]}, "not distinct"),
        ({"weights": [[0, 4, 3], [4, 0, 5], [3, 5, 0]]}, "another profile"),
        ({"weights": [[0, 4, 3], [4, 0, 0], [3, 0, 0]]}, "not metric"),
    ],
)
def test_a_forged_witness_fails(forged, complaint):
    document = copy.deepcopy(DOCUMENT)
    document["witness"] |= forged
    with pytest.raises(AssertionError, match=complaint):
        witnesses.verify(CASE.subject, document)


@pytest.mark.parametrize(("audited", "enumerated"), [(kind, spiteful), (spiteful, kind)])
def test_a_wrong_verdict_fails(audited, enumerated):
    truth = Enumeration(Case(enumerated, TRIO, "").subject)
    with pytest.raises(AssertionError, match="the enumerator has"):
        Case(audited, TRIO, "").agrees(truth, "universal", "any")


def test_a_missing_manipulator_fails(monkeypatch):
    check, rankings = mechaudit.check, ((1, 2), (0, 2), (0, 1))
    pinned = {"instance": dict(enumerate(map(list, rankings))), "all": True}
    truth = Enumeration(CASE.subject, profile=rankings)
    assert CASE.agrees(truth, "universal", "any", **pinned)
    monkeypatch.setattr(
        mechaudit, "check", lambda *a, **k: dataclasses.replace(check(*a, **k), manipulators=[])
    )
    with pytest.raises(AssertionError):
        CASE.agrees(truth, "universal", "any", **pinned)


def test_a_lopsided_mix_fails():
    mix = Mix()
    mix.add(CASE.agrees_everywhere())
    mix.require(1, (("universal", "any"), "manipulable"))
    with pytest.raises(AssertionError, match="too few"):
        mix.require(0.1, (("universal", "any"), "truthful"))
