"""The page of a max-min result."""

import pytest

import mechaudit
from mechaudit.results.loading import load
from tests.render.helpers import centres, edges, parse, text_of, with_class

WANTS = {"<b>ann": ["pen", "ink"], "bo": ["pen"]}


def game():
    return mechaudit.run_maxmin(WANTS, order=["pen", "ink"])


def test_the_figure_has_both_orders_the_sales_and_what_is_left(tmp_path):
    game().save(tmp_path / "game.json")
    root = parse(mechaudit.to_html(tmp_path / "game.json"))
    assert list(centres(root)) == ["<b>ann", "bo", "pen", "ink"]
    assert edges(root) == {frozenset(("<b>ann", "pen"))}
    assert len(with_class(root, "wanted")) == 3
    assert [each[0].text for each in with_class(root, "unsold")] == ["ink"]
    assert text_of(with_class(root, "verdict")[0]).startswith("1 of 2 matched")


def test_a_saved_game_is_read_back_whole():
    document = mechaudit.run_maxmin("fano").to_json()
    assert load(document).to_json() == document


def test_a_file_of_the_first_release_has_no_graph_and_is_drawn_without():
    document = {k: value for k, value in game().to_json().items() if k not in ("wants", "about")}
    root = parse(mechaudit.to_html(document))
    assert edges(root)
    assert "also wants" not in text_of(root)


@pytest.mark.nightly
def test_a_large_game_is_listed_and_says_how_sure_it_is():
    result = mechaudit.run_maxmin("cycle:210", order="random", adversary="heuristic")
    text = text_of(parse(html := mechaudit.to_html(result)))
    assert ("<svg" in html, result.wants, result.exact) == (False, [], False)
    assert "Heuristic: the worst case is from" in text
    assert "The saved file has 10 more" in text


@pytest.mark.parametrize(
    "damage", [{"matched": 2}, {"matching": [["cy", "pen"]]}, {"prices": {}}, {"pi": None}]
)
def test_a_damaged_game_is_refused(damage):
    with pytest.raises(mechaudit.InputError, match="damaged"):
        mechaudit.to_html(game().to_json() | damage)
