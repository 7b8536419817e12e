"""Pages for audits, ratios, claims and batches."""

import json
import re
from fractions import Fraction

import pytest

import mechaudit
from mechaudit.claims.truthful import INSTANCES
from mechaudit.render import batch, charts, page
from mechaudit.render.ratio import INFORMATION_KINDS, measured, point_of
from mechaudit.results.loading import load
from tests.render.helpers import audit, labels, parse, ratio, saved, text_of, with_class

UNWITNESSED = ["proved", "not-found", "incomplete"]


def page_of(result):
    """The page, which must need nothing else and whose links must lead somewhere."""
    html = mechaudit.to_html(result)
    assert not re.search(r"<script|<link|src=|url\(|@import|@font-face", html)
    root = parse(html)
    ids = [each.get("id") for each in root.iter() if each.get("id")]
    assert len(ids) == len(set(ids))
    assert {a.get("href") for a in root.iter("a")} <= {f"#{each}" for each in ids}
    return root


def by_id(root, anchor):
    return root.find(f".//*[@id='{anchor.removeprefix('#')}']")


def grid(root):
    """The badges of each row and size."""
    (table,) = with_class(root, "grid")
    sizes = [text_of(each) for each in table.find("thead/tr")][2:]
    return {
        (text_of(group[0][0]), row[-len(sizes) - 1].text, size): list(cell)
        for group in table.iter("tbody")
        for row in group
        for size, cell in zip(sizes, row[-len(sizes) :], strict=True)
        if len(cell)
    }


def claim(**entries):
    row = {"id": "x/1", "statement": "So it is", "searched": "all", "basis": "exact"}
    row |= {"result": "confirmed", "expected": "confirmed", "ok": True, "seconds": 0.1}
    return row | {"witness": None, "details": {}} | entries


@pytest.mark.parametrize("verdict", UNWITNESSED)
def test_an_audit_shows_its_own_verdict_and_scope(verdict):
    root = page_of(saved(verdict))
    (badge,) = with_class(root, "badge")
    assert badge.get("class") == f"badge {verdict}"
    assert text_of(badge).endswith(verdict)
    for clause in audit(verdict).scope_clauses:
        assert clause.text.removeprefix("not covered: ") in text_of(root)
    assert ("time ran out" in text_of(root)) == (verdict == "incomplete")


def test_verdicts_differ_without_colour():
    html = mechaudit.to_html(audit("proved"))
    styles = [re.search(rf"\.badge\.{each} {{(.*?)}}", html, re.S)[1] for each in page.VERDICTS]
    assert len({re.sub("#[0-9a-f]+", "", style) for style in styles}) == len(page.VERDICTS)
    assert len({sign for sign, _ in page.VERDICTS.values()}) == len(page.VERDICTS)


def test_a_ratio_shows_its_weights_with_the_optimum_marked():
    document = ratio()
    root = page_of(document)
    assert text_of(root.find(".//h1")) == "rsd, n=4: ratio 4/3"
    boxed = sum(Fraction(text_of(cell)) for cell in with_class(root, "chosen"))
    assert boxed == 2 * Fraction(document["witness"]["optimum"]["welfare"])


@pytest.mark.parametrize(
    ("changes", "value", "above"),
    [
        ({"ratio": "2"}, "2", False),
        ({"ratio": "9/4", "basis": "search"}, "≥ 9/4", True),
        ({"ratio": "inf"}, "∞", True),
        ({"ratio": "inf", "bound": None}, "∞", False),
        ({"ratio": "1" + "0" * 400}, "≈1.000e+400", True),
        ({"ratio": "21/10", "basis": "sampled", "interval": [1.9, None]}, "≈2.1", False),
        ({"ratio": "21/10", "basis": "sampled", "interval": [2.05, 2.15]}, "≈2.1", True),
    ],
)
def test_a_ratio_says_how_sure_it_is_and_whether_it_breaks_the_claim(changes, value, above):
    texts = labels(page_of(ratio() | changes))
    assert value in texts
    assert ("✗ above claim" in texts) == above


def test_the_claimed_curves_are_those_of_the_paper():
    one, two, edges = map(charts.claimed, INFORMATION_KINDS)
    assert [one[0], two[0], edges[0]] == [3, 3, 3]
    assert [one[1], two[1], edges[1]] == pytest.approx([1 + 2**0.5, 1.8, 5 / 3])
    assert two[Fraction(1, 2)] == 2.5


def test_alpha_has_a_line_for_each_kind_of_information():
    documents = [ratio("house-rsd", 2, alpha=0), ratio("house-rsd", 2)]
    documents += [ratio("bipartite-mix", 2, alpha="1/2"), ratio("edge-mix", 2, alpha="3/4")]
    assert len(with_class(by_id(page_of(documents), "ratio-against-alpha"), "measured")) == 3
    assert by_id(page_of([ratio()]), "ratio-against-alpha") is None


def test_alpha_keeps_the_largest_ratio_among_the_cases_with_a_claim():
    changes = [{}, {"ratio": "7/4"}, {"ratio": "9", "bound": None}]
    measures = [point_of(load(ratio("house-rsd", 2) | each)) for each in changes]
    points = measured(INFORMATION_KINDS[0], measures)
    assert {alpha: each.saved.ratio for alpha, each in points.items()} == {1: Fraction(7, 4)}


def test_a_batch_folder_gives_a_grid_that_links_to_witnesses(tmp_path):
    failed = {"format": 1, "mechanism": "rsd", "n": 6, "verdict": "error", "error": "it raised"}
    documents = [saved("matching"), *map(saved, UNWITNESSED), failed, ratio()]
    keys = [{"id": str(i), "number": i, "settings": {}} for i in range(len(documents))]
    keys[0] |= {"expect": "proved", "as_expected": False}
    lines = [json.dumps(each | {"job": key}) for each, key in zip(documents, keys, strict=True)]
    (tmp_path / "results.jsonl").write_text("\n".join(lines) + '\n{"job": {"i')
    root = page_of(tmp_path)
    cells = {(name, n): badges for (name, _, n), badges in grid(root).items()}
    assert {place: badge.get("class").split()[1] for place, (badge,) in cells.items()} == {
        ("greedy", "n=4"): "manipulable",
        ("rsd", "n=4"): "proved",
        ("rsd", "n=5"): "not-found",
        ("rsd", "n=6"): "error",
        ("rsd", "n=12"): "incomplete",
    }
    assert with_class(by_id(root, cells["greedy", "n=4"][0].get("href")), "agent", "liar")
    assert "it raised" in text_of(by_id(root, cells["rsd", "n=6"][0].get("href")))
    assert "2 jobs failed or did not come out" in text_of(root)
    assert "expected proved" in text_of(root)
    assert "4/3" in labels(by_id(root, "ratios-against-claimed-bounds"))


@pytest.mark.parametrize(
    "narrower",
    [
        {"opponents": "honest"},
        {"notion": "expectation"},
        {"params": {"k": 1}},
        {"pinned": {"instance": True}},
        {"pinned": {"coins": 0}},
        {"liars": [0]},
        {"incomplete": True},
    ],
)
def test_proofs_of_different_scopes_never_share_a_row(narrower):
    assert len(grid(page_of([saved("proved"), saved("proved", **narrower)]))) == 2


def test_no_verdict_hides_another_in_a_cell():
    documents = [saved("proved"), saved("proved"), saved("matching", mechanism="rsd")]
    (badges,) = grid(page_of(documents)).values()
    assert list(map(text_of, badges)) == ["✓ proved ×2", "✗ manipulable"]


def test_a_large_batch_is_cut_short_but_each_badge_keeps_its_link(monkeypatch):
    monkeypatch.setattr(batch, "MOST_ROWS", 4)
    monkeypatch.setattr(batch, "MOST_WITNESSES", 2)
    root = page_of([saved("matching")] * 9 + [saved("tour")])
    assert all(badge.get("href").startswith("#witness") for (badge,) in grid(root).values())
    assert "2 of 10 witnesses are shown" in text_of(root)
    assert "4 of 10 jobs are shown" in text_of(root)


def test_a_real_claims_run_gives_a_grid_and_its_witness():
    root = page_of(mechaudit.run_claims("truthful/smallest/greedy-one-pair", jobs=1))
    cells = {n: badge for (_, _, n), (badge,) in grid(root).items()}
    assert [text_of(cells[n]) for n in ("n=3", "n=4")] == ["✓ proved", "✗ manipulable"]
    assert {words for _, words, _ in grid(root)} == {"k=1, honest opponents"}
    assert with_class(by_id(root, cells["n=4"].get("href")), "agent", "liar")


def test_only_an_exact_confirmation_looks_proved():
    failed = claim(result="error", ok=False, basis=None, details={"error": "it broke"})
    rows = [
        claim(),
        claim(basis="sampled"),
        claim(basis="search"),
        claim(result="refuted", expected="refuted"),
    ]
    root = page_of([*rows, claim(result="inconclusive", ok=False), failed])
    looks = [each.get("class").split()[1] for each in with_class(by_id(root, "claims"), "badge")]
    assert looks == ["proved", "not-found", "not-found", "manipulable", "incomplete", "error"]
    assert len(list(with_class(root, "alarm")[0].iter("a"))) == 2
    assert "it broke" in text_of(root)


def test_ratio_rows_are_charted_and_other_figures_are_not():
    details = {"mechanism": "house-rsd", "n": 4, "ratio": "14/9", "bound": "3", "alpha": "0"}
    game = mechaudit.run_maxmin("cycle:3").to_json()
    rows = [claim(details=details), claim(details={"ratio": "2/3", "bound": "1/2"}, witness=game)]
    root = page_of(rows)
    charted = labels(by_id(root, "ratios-against-claimed-bounds"))
    assert "14/9" in charted
    assert "2/3" not in charted
    assert len(with_class(by_id(root, "ratio-against-alpha"), "measured")) == 1
    assert "matched" in text_of(by_id(root, "witness-2"))


def test_a_report_and_its_witness_show_themselves_in_a_notebook():
    report = mechaudit.load_report(saved("matching", agents=["ann", "bo", "cy", "di"]))
    for shown in (report, report.witness):
        root = parse(shown._repr_html_())
        assert "ann" in labels(root)
        rules = re.sub(r"/\*.*?\*/|@media[^{]*{", "", root.find("style").text)
        selectors = ",".join(re.findall(r"([^{}]+){", rules)).split(",")
        assert all(".mechaudit" in selector for selector in selectors)
    assert "rsd, n=4✓ proved" in text_of(parse(audit("proved")._repr_html_())).replace("\n", "")
    assert mechaudit.Witness.from_json(report.witness.to_json())._repr_html_() is None


@pytest.mark.parametrize("asked", ["truthful", "strongly-group-truthful"])
def test_opponents_on_an_instance_are_not_called_any(asked):
    report = mechaudit.check("greedy", instance=INSTANCES["greedy-ties"], property=asked)
    for text in (mechaudit.to_html([report]), mechaudit.to_svg(report), mechaudit.to_latex(report)):
        assert "the others keep their lists" in text
        assert "any opponents" not in text
    assert "any opponents" in mechaudit.to_svg(audit("matching"))


def test_a_search_that_stopped_at_a_witness_claims_no_whole_scope():
    text = text_of(page_of(audit("matching")))
    assert "some of the 1,296 profiles" in text
    assert not re.search(r"all 1,296|every false ranking", text, re.I)
    assert "all 1,296 profiles" in text_of(page_of(audit("proved")))


def test_a_verdict_is_told_in_words_beside_its_badge():
    unstable = mechaudit.check("boston", n=3, m=2, property="stable", exhaustive=True)
    averaged = saved("proved", notion="expectation")
    told = {
        "a3 gains by lying": audit("matching"),
        "a1 and b4 would rather be together": unstable,
        "No lie pays in expectation.": averaged,
    }
    for words, result in told.items():
        assert words in text_of(with_class(page_of(result), "verdict")[0])
    assert text_of(page_of(unstable).find(".//h1")) == "boston, n=3: stable"


def test_a_batch_is_titled_by_what_came_out():
    root = page_of([saved("proved"), saved("matching"), saved("tour"), ratio()])
    assert text_of(root.find(".//h1")) == "4 jobs: 2 manipulable, 1 proved, 1 measured"


def test_a_claim_about_another_property_does_not_read_as_one_about_lies():
    rows = mechaudit.run_claims("properties/boston/stable", jobs=1)
    assert {words for _, words, _ in grid(page_of(rows))} == {"stable, only the applicants count"}
    assert rows[0].searched.endswith("; stable, universal, only the applicants count")


def test_cells_keep_their_headings_for_a_narrow_window():
    (table,) = with_class(page_of([saved("proved"), saved("not-found")]), "stacked")
    assert [cell.get("data-heading") for cell in table.iter("td")] == [None, "n=4", "n=5"]


@pytest.mark.parametrize(
    ("several", "advice"),
    [(lambda: [claim()], "claims --witnesses DIR"), (lambda: [saved("matching")], "copy one")],
)
def test_who_wants_one_witness_of_many_is_told_how_to_get_it(several, advice):
    for wants_one in (mechaudit.replay, mechaudit.to_latex, mechaudit.to_svg):
        with pytest.raises(mechaudit.InputError, match=advice):
            wants_one(several())


@pytest.mark.parametrize("rules", [["house-rsd"], ["house-sd", "probabilistic-serial"]])
def test_a_comparison_speaks_of_other_verdicts_only_if_it_has_some(rules):
    notion = {"notion": "expectation"} if len(rules) == 1 else {}
    text = text_of(page_of(mechaudit.compare(rules, n=2, property="truthful", jobs=1, **notion)))
    assert "* In expectation." in text
    assert ("The other verdicts" in text) == (len(rules) == 2)
