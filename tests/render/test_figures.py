"""A figure shows what its witness says, at any size."""

import itertools
import math

import pytest

import mechaudit
from mechaudit.model.problems import problem_names
from mechaudit.render.labels import text_width
from tests.render import helpers
from tests.render.helpers import audit, centres, edges, labels, made_up, panels, parse, saved


def figure(result):
    return parse(mechaudit.to_svg(result))


@pytest.mark.parametrize("kind", helpers.WITNESSED)
def test_the_liar_and_its_edges_are_marked(kind):
    report = audit(kind)
    witness, names = report.witness, report.labels
    liar = names[witness.agent]
    for panel, side in zip(panels(figure(report)), (witness.truthful, witness.lying), strict=True):
        assert set(centres(panel)) == set(names)
        assert [each[0].text for each in helpers.with_class(panel, "agent", "liar")] == [liar]
        assert "liar" in labels(panel)
        assert edges(panel, "liar") == {frozenset((liar, names[x])) for x, _ in side.bundle}


@pytest.mark.parametrize("problem", ["matching", "tour", "two-sided"])
def test_every_edge_is_drawn_and_those_that_change_stand_out(problem):
    document = made_up(problem, 17, seed=1, name="m{}")
    expected = []
    for run in ("truthful", "lying"):
        outcome = document["witness"][run]["outcome"]
        pairs = itertools.pairwise([*outcome, outcome[0]]) if problem == "tour" else outcome
        expected.append({frozenset((f"m{a}", f"m{b}")) for a, b in pairs})
    halves = panels(figure(document))
    assert centres(halves[0]) == centres(halves[1])
    for panel, own, other in zip(halves, expected, reversed(expected), strict=True):
        assert edges(panel) == own
        assert edges(panel, "changed") == own - other - edges(panel, "liar")


def test_both_rankings_and_the_parting_are_shown():
    report = audit("matching")
    witness, drawn = report.witness, figure(report)
    rankings = witness.profile[witness.agent], witness.misreport
    for panel, ranking in zip(panels(drawn), rankings, strict=True):
        listed = [text for text in labels(panel) if text in report.labels][report.n :]
        assert listed == [f"a{option}" for option in ranking]
    parting, texts = witness.parting, labels(drawn)
    assert f"The runs part at question {parting.step}" in texts
    answers = [text for text in texts if text.startswith("answers")]
    assert answers == [f"answers a{parting.truthful}", f"answers a{parting.lying}"]


def test_a_lottery_shows_its_chances_and_says_why_there_is_no_parting():
    report = audit("lottery")
    drawn = figure(report)
    assert {str(p) for _, p in report.witness.lying.bundle} <= set(labels(panels(drawn)[1]))
    assert "no one step" in " ".join(labels(drawn))


def test_an_option_that_the_liar_gets_without_listing_it_is_shown():
    document = saved("short lists")
    document["witness"]["misreport"] = []
    lying = labels(panels(figure(document))[1])
    assert {"an empty list", "not listed:", "gets"} <= set(lying)


@pytest.mark.parametrize("name", ["{}", "Professor {} of Pure and Applied Mathematics", "学生{}"])
@pytest.mark.parametrize("n", [3, 17, 120])
@pytest.mark.parametrize("problem", problem_names())
def test_any_size_fits_in_a_slide_without_overlaps(problem, n, name):
    document = made_up(problem, n, seed=n, name=name)
    drawn = figure(document)
    assert int(drawn.get("width")) < 1900
    assert int(drawn.get("height")) < 1100
    for panel in panels(drawn):
        spots = centres(panel)
        assert mechaudit.load_report(document).labels[document["witness"]["agent"]] in spots
        assert min(math.dist(*pair) for pair in itertools.combinations(spots.values(), 2)) > 26
    assert any("agents are drawn" in text for text in labels(drawn)) == (n == 120)
    assert max(text_width(text, 13) for text in labels(drawn)) < int(drawn.get("width"))


def test_a_large_figure_keeps_what_the_liar_gets_and_counts_what_it_hides():
    document = made_up("matching", 120, seed=2, name="p{}")
    witness, drawn = document["witness"], figure(document)
    runs = [{frozenset(pair) for pair in witness[run]["outcome"]} for run in ("truthful", "lying")]
    for panel, pairs in zip(panels(drawn), runs, strict=True):
        (own,) = (pair for pair in pairs if witness["agent"] in pair)
        assert edges(panel, "liar") == {frozenset(f"p{agent}" for agent in own)}
        assert "gets" in labels(panel)
    affected = {f"p{agent}" for pair in runs[0] ^ runs[1] for agent in pair}
    hidden = len(affected - set(centres(panels(drawn)[0])))
    assert f"changes the outcome for {hidden} of the others" in " ".join(labels(drawn))


def test_long_names_that_differ_only_in_the_middle_stay_apart():
    names = [f"{'a' * 40}{i}{'z' * 40}" for i in range(4)]
    agents = helpers.with_class(panels(figure(saved("matching", agents=names)))[0], "agent")
    assert len({labels(agent)[0] for agent in agents}) == 4


def test_a_lie_that_no_longer_pays_is_not_called_a_gain():
    replayed = mechaudit.replay(audit("matching"), mechanism="sd")
    assert not replayed.reproduces
    assert "gains nothing" in labels(figure(replayed.witness))[0]


def test_the_table_has_the_reports_and_utilities():
    report = audit("matching")
    witness, table = report.witness, mechaudit.to_latex(report)
    truth, lie = (
        r"~$\succ$ ".join(f"a{option}" for option in ranking)
        for ranking in (witness.profile[witness.agent], witness.misreport)
    )
    assert f"Report of a{witness.agent} & {truth} & {lie} " in table
    assert f"Utility & {witness.truthful.utility} & {witness.lying.utility} " in table


@pytest.mark.parametrize("kind", helpers.WITNESSED)
def test_every_witness_has_a_table_and_a_page(kind):
    assert mechaudit.to_latex(saved(kind)).isascii()
    assert len(list(parse(mechaudit.to_html(saved(kind))).iter("svg"))) == 1


@pytest.mark.parametrize("asked", ["truthful", "group-truthful", "stable"])
def test_the_others_rankings_are_as_large_as_the_liars(asked):
    report = mechaudit.check("boston", n=3, property=asked, exhaustive=True)
    (drawn,) = helpers.with_class(figure(report), "rankings")
    _, *entries = drawn.iter("text")
    lists = {name.text: text.text for name, text in zip(entries[::2], entries[1::2], strict=True)}
    assert lists["b5"] == " > ".join(f"a{agent}" for agent in report.witness.profile[5])
    assert min(float(each.get("font-size")) for each in entries) >= 14
    assert len({(each.get("x"), each.get("y")) for each in entries}) == len(entries)
