"""Tables that look sound and may not be: footers, stray numbers, and ratings in unknown words."""

import pytest

CHOICES = "name,1st,2nd\nAnn Lee,Maps,Bees\nBo Ray,Bees,Maps\nCy Fox,Maps,Bees\n"
GRID = "name,Maps,Bees\nann,1st,2nd\nbo,2nd,1st\ncy,1st,2nd\n"
POOL = "ann,bo,cy\nbo,cy,ann\ncy,ann,bo\n"
EFFORT = "name,Maps,Bees,Tides,Effort\nann,7,2,3,5\nbo,2,9,3,8\ncy,3,2,7,4\ndi,9,3,2,6\n"
RATINGS = "name,Maps,Bees,Tides\nann,Keen,Meh,Nope\nbo,Meh,Keen,Nope\ncy,Nope,Meh,Keen\n"


@pytest.mark.parametrize(
    "footer",
    [
        "\nExported on 3 March by the office",
        "Please return by Friday, thank you.",
        "Source: survey office,,\nPage 1 of 1",
        "3 responses",
        "For use within the faculty only",
    ],
)
@pytest.mark.parametrize(
    ("table", "problem"), [(CHOICES, "one-sided"), (GRID, "one-sided"), (POOL, "matching")]
)
def test_a_footer_is_skipped_and_named(read, table, problem, footer):
    instance = read(table + footer, problem)
    assert instance == read(table, problem)
    assert "footer row" in instance.description


@pytest.mark.parametrize("last", ["Eva de la Cruz", "Di B.", "Confidential"])
def test_a_last_row_that_may_be_a_name_is_kept_with_a_warning(read, last):
    instance = read(CHOICES + last, "one-sided")
    assert instance.names[3] == last
    assert f"warning: the last row, {last!r}," in instance.description


@pytest.mark.parametrize(
    "content",
    [
        "name,1st\nstudent 1,Maps\nstudent 2,Bees\nstudent 3\n",
        "name,1st,note\nann,Maps\nbo,Maps\nEva de la Cruz,Tides,away on Monday.\n",
        "name,1st\nann,Maps etc.\nbo,Bees\nthe class of 2026,Maps etc.\n",
    ],
)
def test_a_name_like_the_others_or_with_choices_is_no_footer(read, content):
    assert read(content, "one-sided").left == 3


def test_numbers_under_bare_headings_are_warned_of(read, refusal, save):
    assert "warning: each column from 'Maps' to 'Effort'" in read(EFFORT, "one-sided").description
    told = read(EFFORT, "one-sided", choice_columns="Maps,Bees,Tides")
    assert (told.names[4:], "warning" in told.description) == (("Maps", "Bees", "Tides"), False)
    seats = save("Maps,2\nBees,1\nTides,1\n", "seats.csv")
    assert "'Effort' is on the right but has no" in refusal(EFFORT, "one-sided", capacities=seats)


def test_unknown_words_under_bare_headings_are_warned_of(read):
    assert "warning: words such as 'Keen'" in read(RATINGS, "one-sided").description
    assert "warning" not in read(RATINGS, "one-sided", layout="rankings").description


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (CHOICES, {}),
        (GRID, {}),
        ("name,Maps,Bees\nann,1,2\nbo,2,1\n", {"layout": "ranks"}),
        ("name,P1,P2\nann,7,2\nbo,2,9\n", {}),
        (EFFORT, {"capacities": dict.fromkeys(["Maps", "Bees", "Tides", "Effort"], 1)}),
    ],
)
def test_items_that_something_confirms_need_no_warning(read, content, options):
    assert "warning" not in read(content, "one-sided", **options).description
