from dataclasses import replace
from fractions import Fraction

import pytest

from mechaudit.claims import maxmin
from mechaudit.maxmin.guarantee import candidates

ROWS = {claim.id.removeprefix("maxmin/"): claim for claim in maxmin.CLAIMS}


@pytest.mark.parametrize("name", [name for name, claim in ROWS.items() if not claim.thorough])
def test_each_default_row_is_confirmed(name):
    finding = ROWS[name].evidence()
    assert finding.holds is True
    assert (finding.basis == "sampled") == ("sampled" in finding.searched)


def test_a_wrong_value_is_refuted():
    assert maxmin._value("fano", Fraction(6, 7)).holds is False


def backwards(graph):
    return [replace(each, pi=each.pi[::-1]) for each in candidates(graph)]


@pytest.mark.parametrize(
    ("name", "attribute", "broken"),
    [
        ("lemmas-2.5-2.8", "candidates", backwards),
        ("thm-2.1", "guaranteed_order", lambda graph: backwards(graph)[2]),
        ("thm-1.1", "perfect_order", lambda graph: None),
        ("prop-2.2", "sinks_first", lambda graph: range(graph.n)),
        ("prop-8.1", "greedy_matching", lambda *_: {}),
        ("thm-6.1", "hamiltonian_cycle", lambda graph: None),
    ],
)
def test_a_broken_algorithm_fails_its_row(monkeypatch, name, attribute, broken):
    monkeypatch.setattr(maxmin, attribute, broken)
    finding = ROWS[name].evidence()
    assert finding.holds is False
    assert finding.witness["wants"]
