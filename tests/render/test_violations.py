"""A violation on the terminal, in a file, as a figure, as a table and on pages."""

import dataclasses
import json
from fractions import Fraction

import pytest

import mechaudit
from mechaudit.results.report import Replay
from mechaudit.results.witness import Flaw, Violation
from tests.render.helpers import (
    WITNESSED,
    audit,
    centres,
    edges,
    made_up,
    parse,
    text_of,
    with_class,
)
from tests.render.test_pages import claim, grid, page_of


def violated(lie, flaw=None):
    """A report on the truthful run of a lie's report."""
    last = lie.market.size - 1
    flaw = flaw or Flaw((0, last), "<b> & 50% block it", ((0, last),))
    witness = Violation(lie.witness.profile, (Fraction(1, 3),), lie.witness.truthful.outcome, flaw)
    stated = {"property": "stable", "statement": "no pair blocks the outcome"}
    stated["scope_clauses"] = lie.scope_clauses[:2]  # The others speak of lies.
    return dataclasses.replace(lie, verdict=mechaudit.Verdict.VIOLATED, witness=witness, **stated)


@pytest.mark.parametrize("kind", WITNESSED)
def test_it_is_stored_told_and_drawn(kind):
    report = violated(audit(kind))
    stored = json.loads(json.dumps(report.to_json()))
    assert (stored["verdict"], stored["property"], report.exit_code) == ("violated", "stable", 1)
    assert mechaudit.load_report(stored).witness.flaw == report.witness.flaw
    assert kind == "floats" or mechaudit.load_report(stored) == report
    assert str(report).startswith(f"violated: under {report.mechanism}, <b> & 50% block it.")
    assert all(f"\n  {label} " in str(report) for label in ("profile", "coins", "outcome"))
    assert len(with_class(parse(mechaudit.to_svg(stored)), "flaw")) == 1
    assert r"\textless{}b\textgreater{} \& 50\% block it" in mechaudit.to_latex(stored)
    text = text_of(page_of(stored))
    assert "<b> & 50% block it" in text
    assert "liar" not in text


def test_the_figure_has_the_edges_of_the_outcome():
    report = violated(audit("matching"))
    expected = {frozenset(report.labels[x] for x in pair) for pair in report.witness.outcome}
    assert edges(parse(mechaudit.to_svg(report.witness))) == expected


@pytest.mark.parametrize("problem", ["matching", "tour", "clustering", "subgraph", "two-sided"])
def test_those_concerned_are_shown_in_a_large_market(problem):
    lie = mechaudit.load_report(made_up(problem, 60, seed=1))
    report = violated(lie, Flaw((41, 57), "41 envies 57", ((41, 57),)))
    assert {"a41", "a57"} <= centres(parse(mechaudit.to_svg(report))).keys()
    assert "a57: " in str(report)
    assert "Report of a41" in mechaudit.to_latex(report)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flaw": {"agents": [9], "text": "x"}}, "9, who is not an agent"),
        ({"flaw": {"agents": [], "text": "x", "pairs": [[0, -1]]}}, "-1, who is not an agent"),
        ({"flaw": {"agents": [], "text": 3}}, "flaw: text: 3 is not text"),
        ({"profile": [[1]] * 4}, "leaves someone out"),
        ({"coins": ["1"]}, "outside"),
        ({"outcome": [[0, 9]]}, "9 is not an agent"),
    ],
)
def test_damage_is_refused(changes, message):
    stored = violated(audit("matching")).to_json()
    stored["witness"] |= changes
    with pytest.raises(mechaudit.InputError, match=message):
        mechaudit.to_html(stored)


@pytest.mark.parametrize("verdict", ["proved", "not-found"])
def test_no_other_property_is_told_as_truthfulness(verdict):
    report = dataclasses.replace(audit(verdict), property="stable", statement="no pair blocks")
    for text in (str(report), text_of(with_class(page_of(report), "verdict")[0])):
        assert "o pair blocks" in text
        assert "pays" not in text
    assert len(grid(page_of([report, audit(verdict)]))) == 2


def test_batches_and_claims_draw_it():
    report = violated(audit("matching"))
    for root in (page_of([report]), page_of([claim(witness=report.to_json())])):
        ((badge,),) = grid(root).values()
        assert (badge.get("class"), badge.get("href")) == ("badge violated", "#witness-1")
        assert with_class(root, "flaw")


def test_a_replay_says_whether_it_stands():
    report = violated(audit("matching"))
    stands, mended = (Replay(report, "f", report.witness, each) for each in (True, False))
    assert str(stands).startswith("reproduces: under f, this profile still violates stable.")
    assert str(mended).startswith("no longer reproduces")
    assert mended.to_json()["verdict"] == "not-found"
