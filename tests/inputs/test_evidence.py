"""Readings that the rest of the evidence must decide: other columns, other rows and other files.

Each kind of export is written in several ways. Where the reader asks, a flag that it offers must
give the right reading.
"""

import csv
import io
import json
import re
import shlex
from pathlib import Path

import pytest
from openpyxl import Workbook

from mechaudit import read_instance

FOLDER = Path(__file__).parent / "exports" / "more"
CASES = json.loads((FOLDER / "expected.json").read_text())

LISTS = {
    "ann": ["Bees", "Old maps", "Tides"],
    "bo": ["Old maps", "Tides", "Bees"],
    "cy": ["Tides", "Bees", "Old maps"],
    "di": ["Bees", "Tides", "Old maps"],
}
SEATS = {"Old maps": 2, "Bees": 4, "Tides": 3}
PRIORITIES = {
    "Old maps": ["bo", "ann", "cy", "di"],
    "Bees": ["ann", "di", "cy", "bo"],
    "Tides": ["di", "cy", "ann", "bo"],
}


def text_of(rows):
    stream = io.StringIO()
    csv.writer(stream).writerows(rows)
    return stream.getvalue()


def workbook(rows, merged=()):
    book, stream = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(stream)
    return stream.getvalue()


def ranks(name):
    return [LISTS[name].index(item) + 1 for item in SEATS]


CHOICES = text_of([["name", "1st", "2nd", "3rd"], *([x, *each] for x, each in LISTS.items())])


@pytest.fixture
def show(cli, save):
    """What `show` makes of a main file, and of further files by their flags."""

    def showing(main, *flags, problem="one-sided", **files):
        for flag, content in files.items():
            flags += (f"--{flag}", save(content, f"{flag}.csv"))
        return cli("show", save(main), "--problem", problem, "--json", *flags)

    return showing


def offered(ran):
    """The sets of flags in a question."""
    assert ran.code == 2, ran.out
    return list(map(shlex.split, re.search("say (?:which|so) with (.*)", ran.err)[1].split(" or ")))


def reading(ran):
    assert ran.code == 0, ran.err
    return ran.json["rankings"]


# --------------------------------------------------------------------------------------------------
# Rebuilt exports


@pytest.mark.parametrize("name", CASES)
def test_rebuilt_exports(cli, monkeypatch, name):
    monkeypatch.chdir(FOLDER)
    arguments, right = CASES[name]["args"], CASES[name]["right"]
    if arguments[0] == "run":
        problem = "one-sided" if arguments[1] == "house-sd" else "two-sided"
        arguments = ["show", *arguments[3:], "--problem", problem]
    ran = cli(*arguments)
    assert right.get("mentions", "") in ran.out + ran.err
    if name == "seats-formula-not-calculated.xlsx":
        assert (ran.code, "formula in B2 has no saved result" in ran.err) == (2, True)
    elif name == "bare-rank-matrix.csv":
        assert reading(cli(*arguments, *offered(ran)[0]))["0"] == ["2", "0", "1", "3"]
    elif name == "teammates-beside-ranks.csv":
        assert reading(cli(*arguments, *offered(ran)[1])) == right["rankings"]
    else:
        assert reading(ran) == right["rankings"]
        assert ran.json["capacities"] == right.get("capacities", ran.json["capacities"])


# --------------------------------------------------------------------------------------------------
# Lists within a cell


@pytest.mark.parametrize(
    ("entry", "between"),
    [
        ("{place}. {item}", " "),
        ("{place}) {item}", "\n"),
        ("#{place} {item}", "; "),
        ("({place}) {item}", ", "),
        ("{place} - {item}", ", "),
        ("Rank {place}: {item}", "\r\n"),
        ("Wunsch {place}: {item}", " | "),
        ("{item} ({place})", ", "),
        ("Choice {place}. {item}", " / "),
        ("{place}. Wahl: '{item}'", ", "),
        ("{item}={place}", ";"),
        ("{item}", "\n"),
        ("- {item}", "\n"),
        ("{item}", ",\n"),
        ("{item}", " -> "),
        ("{item}", " → "),
        ("{item}", "/"),
        ("{item}", " - "),
        ("{item}", " then "),
    ],
)
@pytest.mark.parametrize("top", [[["Nom", "Réponse"]], []])
def test_a_list_in_a_cell(show, entry, between, top):
    rows = [
        [name, between.join(entry.format(place=i, item=x) for i, x in enumerate(items, 1))]
        for name, items in LISTS.items()
    ]
    assert reading(show(text_of(top + rows), "--delimiter", ",")) == LISTS


def labelled(labels, entry, between):
    return [
        [name, between.join(entry.format(label, x) for label, x in zip(labels, each, strict=True))]
        for name, each in LISTS.items()
    ]


@pytest.mark.parametrize(
    ("labels", "entry", "between"),
    [
        ("abc", "{}) {}", ", "),
        ("abc", "({}) {}", " "),
        ("ABC", "{}. {}", "\n"),
        ("ABC", "{}:{}", ";"),
        (["I", "II", "III"], "{} - {}", " > "),
        (["i", "ii", "iii"], "{}. {}", " "),
        ("①②③", "{}{}", " "),
        ("abc", "{1} ({0})", "; "),
        ("абв", "{}) {}", " "),
        (["top", "next", "last"], "{} {}", ", "),
        (["Gold", "Silver", "Bronze"], "{}: {}", " "),
    ],
)
@pytest.mark.parametrize("top", [[["Name", "Answer"]], []])
def test_labels_that_are_the_same_at_each_place(show, labels, entry, between, top):
    text = text_of(top + labelled(labels, entry, between))
    ran = show(text, "--delimiter", ",")
    if ran.code:
        assert not entry.format(labels[0], "").lower().startswith(("a", "(a", "i.", "①"))
        ran = show(text, "--delimiter", ",", *offered(ran)[0])
    assert reading(ran) == LISTS


def test_labels_beside_marks_in_names_and_beside_other_columns(show):
    rows = ["ann,9a,a) Sci-fi; b) St. Mary", "bo,9b,a) St. Mary; b) Sci-fi"]
    rows += ["cy,9a,b) Sci-fi; a) St. Mary", "di,9a,St. Mary; Sci-fi"]
    lists = reading(show("\n".join(["Name,Class,Your choices", *rows])))
    assert lists["bo"] == lists["cy"] == lists["di"] == lists["ann"][::-1] == ["St. Mary", "Sci-fi"]


def test_words_at_each_place_may_be_part_of_the_names(show):
    text = "name,1st,2nd\nann,Monday Yoga,Friday Chess\nbo,Monday Chess,Friday Yoga"
    firsts = [reading(show(text, *flags))["ann"][0] for flags in offered(show(text))]
    assert firsts == ["Yoga", "Monday Yoga"]
    initials = "name,1st,2nd\nann,A. Lee,B. Ray\nbo,A. Lee,B. Ray\ncy,B. Ray,A. Lee"
    assert reading(show(initials))["cy"] == ["B. Ray", "A. Lee"]


def test_lines_that_never_change_places(show):
    ran = show('name,"Your\nranking",town\nann,"Old maps\nBees","New\nYork"\nbo,"Old maps\nBees",')
    assert (reading(ran)["bo"], ran.json["columns"]["Your ranking"]) == (
        ["Old maps", "Bees"],
        "choice",
    )


@pytest.mark.parametrize("friends", ["{0}@x.org,{1}@x.org", "{0};{1},"])
def test_friends_by_address_or_in_one_cell(show, friends):
    rows = ["ann", "bo", "cy", "5,1,1"], ["bo", "cy", "ann", "1,4,2"], ["cy", "ann", "bo", "3,2,2"]
    lines = [f"{x}@x.org,{x},{friends.format(a, b)},{marks}" for x, a, b, marks in rows]
    ran = show("\n".join(["Email,Name,friend A,friend B,Maps,Bees,Tides", *lines]))
    assert ["--choice-columns", "5,6,7"] in [flags[:2] for flags in offered(ran)]


def test_a_number_in_each_column_of_choices(show):
    rows = [[name, *(f"{i}: {x}" for i, x in enumerate(each, 1))] for name, each in LISTS.items()]
    assert reading(show(text_of([["name", "1st", "2nd", "3rd"], *rows]))) == LISTS


def test_a_number_that_an_item_always_has_is_part_of_its_name(show):
    ran = show("name,ranking\nann,2. Bees;1. Maps\nbo,1. Maps;2. Bees")
    assert reading(ran)["ann"] == ["2. Bees", "1. Maps"]


@pytest.mark.parametrize(
    "cell",
    [
        lambda name: ", ".join(map("{}: {}".format, SEATS, ranks(name))),
        lambda name: "; ".join(f"{x} ({9 - i})" for x, i in zip(SEATS, ranks(name), strict=True)),
        lambda name: "|".join(LISTS[name]),
    ],
)
def test_a_cell_with_two_readings(show, cell):
    text = text_of([["name", "answer"], *([name, cell(name)] for name in LISTS)])
    assert LISTS in [reading(show(text, *flags)) for flags in offered(show(text))]


def test_items_made_of_one_anothers_words_are_questioned(show):
    text = "name,wish\nann,Maps+Bees\nbo,Bees+Maps\ncy,Maps+Bees"
    assert "--separator" in show(text).err
    assert reading(show(text, "--separator", "+"))["bo"] == ["Bees", "Maps"]
    assert reading(show(text, "--incomplete"))["bo"] == ["Bees+Maps"]
    assert show("name,1st\nann,North lab\nbo,South lab\ncy,North lab").code == 0


@pytest.mark.parametrize("line", ["{} : {}", "{}: {}", "{}:{}", "{}\t:\t{}", "{} = {}"])
@pytest.mark.parametrize("between", [" ", ", ", " > "])
def test_a_colon_after_the_name(show, line, between):
    lists = {"ann": ["Maps", "Bees"], "Bo Ray": ["Bees", "Maps"], "cy": ["Bees", "Maps"]}
    text = "\n".join(line.format(name, between.join(each)) for name, each in lists.items())
    assert reading(show(text)) == lists


@pytest.mark.parametrize("written", ["'Old maps'", "“Old maps”", "Old-maps", "old maps!"])
def test_names_that_differ_by_punctuation(show, written):
    text = CHOICES.replace("bo,Old maps", f"bo,{written}")
    ran = show(text)
    assert (reading(ran), "took" in ran.out) == (LISTS, True)
    assert reading(show(text, capacities=text_of(SEATS.items()))) == LISTS
    both = text_of([["project", "seats"], *SEATS.items(), [written, 1]])
    assert reading(show(text, capacities=both))["bo"][0] == written


def test_marks_that_tell_names_apart(show):
    lists = {"ann": ["C", "C++", "C#", "Lab 1.2"], "bo": ["Lab 12", "Grade A-", "Grade A", "C"]}
    assert reading(show(text_of([name, *each] for name, each in lists.items()))) == lists


# --------------------------------------------------------------------------------------------------
# Surveys


@pytest.mark.parametrize(
    "heading",
    [
        "Rank the projects: {}",
        "Rank the projects (1 = best) ({})",
        "Which do you prefer? Give a rank. {}",
        "Rank/{}",
        "rank_{}",
        "Rank {}",
        "Q1_{}",
        "Projects ({})",
        "How much do you like {}?",
        "{} (rank)",
        "{} - Rank",
        "{} rank",
        "Preference for {}",
        "Classez les projets ({})",
        "Bitte ordnen Sie die Projekte: {}",
        "Q2 - Ranks - {} - Rank",
    ],
)
def test_a_question_in_each_heading_is_no_part_of_a_name(show, heading):
    rows = [["Name", *map(heading.format, SEATS), "Age"], *([x, *ranks(x), 20] for x in LISTS)]
    assert reading(show(text_of(rows), "--layout", "ranks")) == LISTS


def test_the_seats_name_the_item_in_any_heading(show):
    rows = [["Name", *map("Jak bardzo {} lubisz".format, SEATS)], *([x, *ranks(x)] for x in LISTS)]
    seats = text_of([["projekt", "seats"], *SEATS.items()])
    assert reading(show(text_of(rows), "--layout", "ranks", capacities=seats)) == LISTS


@pytest.mark.parametrize("heading", ["Project {}", "Lab ({})", "Introduction to {}"])
def test_words_that_belong_to_every_name(show, heading):
    rows = [["Name", *map(heading.format, SEATS)], *([x, *ranks(x)] for x in LISTS)]
    assert reading(show(text_of(rows), "--layout", "ranks"))["ann"][0] == heading.format("Bees")


@pytest.mark.parametrize("remarks", [["", "", "", ""], ["Moss", "", "any with maps", ""]])
def test_free_text_beside_ranks(show, remarks):
    top = ["Name", *(f"Rank the projects - {x}" for x in (*SEATS, "Other - Text"))]
    rows = [[x, *ranks(x), remark] for x, remark in zip(LISTS, remarks, strict=True)]
    ran = show(text_of([top, *rows]))
    assert (reading(ran), ran.json["columns"][top[-1]]) == (LISTS, "other")


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Status", "IP Address", "Survey Test"),
        ("DistributionChannel", "anonymous", "preview"),
        ("Finished", "True", "False"),
        ("FINISHED", 1, 0),
        ("Progress", 100, 40),
        ("Response Status", "Completed", "Partial"),
        ("submitdate", "2026-03-02 09:10", ""),
        ("Beendet", "Wahr", "Falsch"),
        ("Completion status", "Complete", "Incomplete"),
    ],
)
@pytest.mark.parametrize("saved", [text_of, workbook])
def test_previews_and_abandoned_answers(show, heading, good, bad, saved):
    rows = [[heading, "Name", "1st", "2nd", "3rd"], [bad, "ed", "Bees"]]
    content = saved(rows + [[good, name, *each] for name, each in LISTS.items()])
    ran = show(content)
    assert reading(ran) == LISTS
    advice = re.search(r"skipped row 2 .*?\((--ignore-columns \d)", ran.out)[1]
    assert reading(show(content, *advice.split())) == {"ed": ["Bees"], **LISTS}


@pytest.mark.parametrize(
    ("top", "row"),
    [
        ("Name,Question,Answer", "{name},Choice {place},{item}"),
        ("Antwort,Frage,Name,Klasse", "{item},{place}. Wunsch,{name},9a"),
        ("Respondent,Field,Value", "{name},choice_{place},{item}"),
        ("Student,Question,Response", "{name},Rank the projects [{item}],{place}"),
        ("Name,Time,Question,Response", "{name},9:1{place},Q{place}: your choice {place},{item}"),
        ("Name,Choice,Project", "{name},Choice {place},{item}"),
        ("Respondent,Question,Item,Answer", "{name},Rank the projects,{item},{place}"),
        ("", "{name},Choice {place},{item}"),
    ],
)
def test_a_row_for_each_answer(show, top, row):
    rows = [
        row.format(name=name, place=place, item=LISTS[name][place - 1])
        for place in (2, 1, 3)
        for name in LISTS
    ]
    assert reading(show("\n".join([top, *rows]))) == LISTS


@pytest.mark.parametrize(
    ("top", "row"),
    [("name,item", "{},{}"), ("", "{},{}"), ("Student,Year,Choice", "{},2,{}")],
)
def test_a_row_for_each_choice_in_order(show, top, row):
    text = "\n".join([top, *(row.format(x, LISTS[x][i]) for i in range(3) for x in LISTS)])
    assert reading(show(text, *offered(show(text))[0])) == LISTS


@pytest.mark.parametrize(
    ("top", "row"),
    [
        ("student,Mark,project,rank", "{name},{mark},{item},{place}"),
        ("Mark,Name,Klasse,Thema,rank", "{mark},{name},9a,{item},{place}"),
        ("student,project,rank,Mark", "{name},{item},{place},{mark}"),
        ("student,Mark,project,score", "{name},{mark},{item},0.{score}"),
    ],
)
def test_a_priority_beside_a_row_for_each_choice(show, top, row):
    rows = [
        row.format(name=name, mark=70 - i, item=item, place=place, score=9 - place)
        for i, name in enumerate(LISTS)
        for place, item in enumerate(LISTS[name], 1)
    ]
    text, flags = "\n".join([top, *rows]), ("--priority", "Mark")
    priorities = {item: [*LISTS][::-1] for item in SEATS}
    assert reading(show(text, *flags, problem="two-sided")) == LISTS | priorities
    assert reading(show(text)) == LISTS
    assert show(text.replace("70", "75", 1), *flags, problem="two-sided").code == 2


@pytest.mark.parametrize(
    ("top", "cells"),
    [
        (["1st", "2nd", "3rd"], LISTS.get),
        ([f"Rank the projects [{x}]" for x in SEATS], ranks),
    ],
)
@pytest.mark.parametrize("again", [["ed@x.org", "Ann"], ["ann@x.org", "ed"]])
def test_a_second_answer_or_a_second_person(show, top, cells, again):
    rows = [[f"{x}@x.org", x, *cells(x)] for x in LISTS] + [[*again, *cells("bo")]]
    text = text_of([["Email", "Name", *top], *rows])
    first, both = (show(text, *flags) for flags in offered(show(text)))
    assert (reading(first), "dropped row 6" in first.out) == (LISTS, True)
    assert [*reading(both).values()] == [*LISTS.values(), LISTS["bo"]]


@pytest.mark.parametrize("heading", ["{}", "Would you like to do it? [{}]"])
@pytest.mark.parametrize(
    "words", [("Yes", "maybe", "No"), ("very interested", "interested", "not interested")]
)
def test_opinions_are_scores(show, heading, words):
    rows = [[x, 20, *(words[rank - 1] for rank in ranks(x))] for x in LISTS]
    text = text_of([["Name", "Age", *map(heading.format, SEATS)], *rows])
    last, unranked = (reading(show(text, *flags)) for flags in offered(show(text)))
    assert (last, unranked) == (LISTS, {name: each[:2] for name, each in LISTS.items()})


def test_an_unknown_word_among_opinions_is_questioned(show):
    text = "name,Maps,Bees,Tides\nann,yes,no,yes\nbo,no,yes,dunno\ncy,yes,yes,no"
    assert offered(show(text, "--layout", "scores")) == [["--padding", "dunno"]]


def test_ticks_are_scores(show):
    text = "name,Maps,Bees,Tides\nann,x,,X\nbo,,x,\ncy,x,x,"
    (flags,) = offered(show(text))
    lists = reading(show(text, *flags))
    assert (sorted(lists["ann"][0]), lists["bo"]) == (["Maps", "Tides"], ["Bees"])
    among_numbers = show("name,Maps,Bees\nann,5,x\nbo,2,7\ncy,3,4", *flags)
    assert offered(among_numbers) == [["--padding", "x"]]


def test_a_row_with_only_a_time_is_no_answer(show):
    ran = show("Timestamp,Name,Status,1st\n9:00,ann,partial grant,x\n9:01,,,\n9:02,bo,none,y")
    assert (reading(ran), "skipped 1 row" in ran.out) == ({"ann": ["x"], "bo": ["y"]}, True)


def test_a_question_that_is_answered_twice(show):
    text = "Name,Question,Answer\nann,1st,Bees\nann,2nd,Maps\nann,1st,Tides\nbo,1st,Maps"
    assert "row 4 answers '1st' again; --drop-repeats" in show(text).err
    assert reading(show(text, "--drop-repeats"))["ann"] == ["Bees", "Maps"]


@pytest.mark.parametrize("top", ["student,kind,project,rank", "Name,kind,Answer,Question"])
def test_constraints_in_a_table_with_several_rows_for_each(show, top):
    rows = ["ann,old,Maps,{1}", "ann,old,Bees,{2}", "bo,new,Bees,{1}", "bo,new,Maps,{2}"]
    places = ("", 1, 2) if top.endswith("rank") else ("", "1st", "2nd")
    text = "\n".join([top, *rows]).format(*places)
    assert show(text, "--column", "type=kind").json["types"] == {"ann": "old", "bo": "new"}
    assert show(text.replace("ann,old,Bees", "ann,new,Bees"), "--column", "type=kind").code == 2


@pytest.mark.parametrize(
    "mates", [["Partner choice 1", "Partner choice 2"], ["Freund A", "Freund B"]]
)
def test_friends_beside_a_block_of_ranks(show, mates):
    friends = {"ann": ["bo", "cy"], "bo": ["ann", "zoe"], "cy": ["di", "ann"], "di": ["cy", "bo"]}
    text = text_of([["Name", *SEATS, *mates], *([x, *ranks(x), *friends[x]] for x in LISTS)])
    assert LISTS in [reading(show(text, *flags)) for flags in offered(show(text))]
    seats = text_of(SEATS.items())
    assert LISTS in [
        reading(show(text, *x, capacities=seats)) for x in offered(show(text, capacities=seats))
    ]


def test_the_choices_are_those_that_the_seats_name(show):
    top = ["Name", "Lunch choice 1", "Lunch choice 2", "A", "B", "C"]
    lunch = ["Soup", "Pie"], ["Pie", "Soup"]
    text = text_of([top, *([x, *lunch[i % 2], *LISTS[x]] for i, x in enumerate(LISTS))])
    assert reading(show(text, capacities=text_of(SEATS.items()))) == LISTS


# --------------------------------------------------------------------------------------------------
# Second files


@pytest.mark.parametrize(
    ("top", "row", "unused"),
    [
        ("Project,Max,Min", "{item},{seats},1", ["Min"]),
        ("Projekt,von,bis", "{item},2,{seats}", ["von"]),
        ("Mínimo,Máximo,Proyecto", "1,{seats},{item}", ["Mínimo"]),
        ("title,lowerQuota,upperQuota", "{item},0,{seats}", ["lowerQuota"]),
        ("Project,Capacity (min),Capacity (max)", "{item},1,{seats}", ["Capacity (min)"]),
        ("Temat,od,do", "{item},1,{seats}", ["od"]),
        ("Name,Title,Fee,Students", "Dr {seats},{item},250,{seats}", ["Name", "Fee"]),
        ("ID,Topic,Seats", "{seats}0,{item},{seats}", ["ID"]),
        ("", "{seats},{item}", []),
        ("", "Ray,{item},1,{seats}", ["column 1", "column 3"]),
    ],
)
def test_names_and_seats_in_a_table_of_options(read, save, top, row, unused):
    rows = [row.format(item=item, seats=seats) for item, seats in SEATS.items()]
    instance = read(CHOICES, "one-sided", capacities=save("\n".join([top, *rows]), "seats.csv"))
    assert dict(zip(instance.names[4:], instance.capacities, strict=True)) == SEATS
    assert sorted(instance.ignored) == sorted(unused)


def test_seats_with_a_column_for_each_option(show):
    assert show(CHOICES, capacities=text_of([SEATS, SEATS.values()])).json["capacities"] == SEATS


def test_two_numbers_that_are_no_pair(show):
    seats = text_of([["Projekt", "Zahl", "Jahr"], *([x, n, 2026] for x, n in SEATS.items())])
    flags = offered(show(CHOICES, capacities=seats))[0]
    assert show(CHOICES, *flags, capacities=seats).json["capacities"] == SEATS


@pytest.mark.parametrize(
    ("top", "row"),
    [
        ("", "{item},{seats},{0},{1},{2},{3}"),
        ("Fee,Topic,Students,A,B,C,D", "250,{item},{seats},{0},{1},{2},{3}"),
        ("", "{item} : {seats} : {0}, {1}, {2}, {3}"),
        ("Name,Title,min,max,Ranking", "Dr {seats},{item},1,{seats},{0} > {1} > {2} > {3}"),
        ("Nr,Kurs,Anzahl,Rang 1,Rang 2,Rang 3,Rang 4", "{seats}1,{item},{seats},{0},{1},{2},{3}"),
    ],
)
def test_the_right_side_with_its_seats(show, top, row):
    rows = [row.format(*each, item=x, seats=SEATS[x]) for x, each in PRIORITIES.items()]
    ran = show(CHOICES, problem="two-sided", right="\n".join([top, *rows]))
    assert (reading(ran), ran.json["capacities"]) == (LISTS | PRIORITIES, SEATS)


def test_a_table_of_options_as_the_right_side(show):
    rows = [[x, "Ray", 1, seats] for x, seats in SEATS.items()]
    ran = show(CHOICES, right=text_of([["Project", "Proposer", "Min", "Max"], *rows]))
    assert (ran.json["capacities"], "'Min'" in ran.out, "'Proposer'" in ran.out) == (SEATS, 1, 1)
    unknown = text_of([["Temat", "Kto", "od", "do"], *rows])
    assert "give it as --capacities" in show(CHOICES, right=unknown).err


def test_seats_under_an_unknown_heading_beside_lists(show):
    rows = [[x, SEATS[x], ";".join(each)] for x, each in PRIORITIES.items()]
    right = text_of([["Temat", "Miejsca", "Lista"], *rows])
    flag = re.search('unless you give (--column [^,"]*)', show(CHOICES, right=right).out)[1]
    assert show(CHOICES, *flag.split(), right=right).json["capacities"] == SEATS


def test_numbers_that_may_count_the_rows(show):
    right = text_of([i, x, *each] for i, (x, each) in enumerate(PRIORITIES.items(), 1))
    options = offered(show(CHOICES, problem="two-sided", right=right))
    seats, counted = (show(CHOICES, *x, problem="two-sided", right=right) for x in options)
    assert reading(seats) == reading(counted) == LISTS | PRIORITIES
    assert [*seats.json["capacities"].values()] == [1, 2, 3]
    assert set(counted.json["capacities"].values()) <= {1}


@pytest.mark.parametrize("schools", [("Elm", "Oak"), ("1", "2")])
@pytest.mark.parametrize("seats", [(2, 3), (1, 9)])
def test_seats_among_numbered_students(show, schools, seats):
    main = text_of([["id", "1st", "2nd"], *([i, *schools] for i in (1, 2, 3, 4))])
    right = text_of([[schools[0], seats[0], 1, 2, 3, 4], [schools[1], seats[1], 4, 3, 2, 1]])
    options = offered(show(main, problem="two-sided", right=right))
    seated, ranked = (show(main, *x, problem="two-sided", right=right) for x in options)
    assert [*reading(seated).values()][4:] == [["1", "2", "3", "4"], ["4", "3", "2", "1"]]
    assert (tuple(seated.json["capacities"].values()), ranked.code) == (seats, 0)


def test_flags_reach_the_columns_of_the_right_side(show):
    top = ["Project", "Proposer", "1st", "2nd", "3rd", "Fourth person"]
    right = text_of([top, *([x, "Ray", *each] for x, each in PRIORITIES.items())])
    options = offered(show(CHOICES, problem="two-sided", right=right))
    assert LISTS | PRIORITIES in [
        reading(show(CHOICES, *x, problem="two-sided", right=right)) for x in options
    ]


def test_the_left_side_is_named_as_the_right_side_names_it(cli, monkeypatch):
    monkeypatch.chdir(FOLDER)
    command = "show", "residents-by-id.csv", "--right", "right-code-and-name.csv", "--json"
    ran = cli(*command, *offered(cli(*command))[0])
    assert reading(ran) == CASES["right-code-and-name.csv"]["right"]["rankings"]


@pytest.mark.parametrize(
    ("text", "problem", "unused"),
    [
        ("name,quota,1st,2nd\nann,1,x,y\nbo,2,y,x", "one-sided", "quota"),
        ("name,x,y,colour\nann,0,0,red\nbo,3,4,blue", "matching", "colour"),
    ],
)
def test_every_column_that_is_left_out_is_reported(read, text, problem, unused):
    instance = read(text, problem)
    assert (instance.ignored, repr(unused) in instance.description) == ((unused,), True)


@pytest.mark.parametrize(("far", "mark"), [("1.400", "comma"), ("1,400", "point")])
def test_thousands_in_a_priority(show, far, mark):
    text = text_of([["name", "metres", "1st"], ["ann", far, "x"], ["bo", 950, "x"]])
    flags = "--priority", "metres"
    assert f"--decimal {mark}" in show(text, *flags, problem="two-sided").err
    assert reading(show(text, *flags, "--decimal", mark, problem="two-sided"))["x"] == ["bo", "ann"]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_name_that_starts_like_a_comment_is_inspected(cli, save, tmp_path, suffix):
    market = "--instance", save('{"left": {"# 1": ["x"], "bo": ["y"]}}', "market.json")
    assert cli("run", "house-sd", *market, "--table", tmp_path / f"offers.{suffix}").code == 0
    assert cli("inspect", *market, "--outcome", tmp_path / f"offers.{suffix}").code == 0


def test_csv_spells_out_control_characters(cli, save, tmp_path):
    market = "--instance", save(json.dumps({"left": {"a\x1b[2J": ["x\r"]}}), "market.json")
    assert cli("run", "house-sd", *market, "--table", tmp_path / "offers.csv").code == 0
    assert (tmp_path / "offers.csv").read_bytes().split(b"\r\n")[1] == rb"a\x1b[2J,x\r,1,"


def test_inspect_reads_control_characters_back(cli, save, tmp_path):
    names = ["a\x1b[2J", "\tbo", "two\nlines", "c\\n\x85", "d\u2028"]
    lists = {name: [f"{name}x"] for name in names}
    market = "--instance", save(json.dumps({"left": lists}), "market.json")
    assert cli("run", "house-sd", *market, "--table", tmp_path / "offers.csv").code == 0
    assert cli("inspect", *market, "--outcome", tmp_path / "offers.csv").code == 0


# --------------------------------------------------------------------------------------------------
# Workbooks, and UCINET DL


def test_merged_titles_headings_and_ties(show):
    rows = [["Choices 2026"], ["Name", "Rank the projects"], [None, *SEATS]]
    rows += [["ann", 1, None, 2], ["bo", 3, 2, 1]]
    ran = show(workbook(rows, ["A1:D1", "A2:A3", "B2:D2", "B4:C4"]), "--layout", "ranks")
    assert reading(ran) == {"ann": [["Old maps", "Bees"], "Tides"], "bo": [*SEATS][::-1]}


def test_a_formula_without_a_result_in_a_column_that_is_not_needed(show):
    rows = [["Name", "Count", "1st", "2nd", "3rd"], *([x, "=1+2", *LISTS[x]] for x in LISTS)]
    seats = [["Project", "Seats", "Left over"], *([x, n, "=1+1"] for x, n in SEATS.items())]
    for main, files in [
        (workbook([None, *row] for row in rows), {}),
        (CHOICES, {"capacities": workbook(seats)}),
    ]:
        flags = shlex.split(re.search("--ignore-columns .*", show(main, **files).err)[0])
        assert reading(show(main, *flags, **files)) == LISTS


def test_a_name_that_is_merged_over_its_rows(show):
    rows = [["student", "project", "rank"], ["ann", "x", 1], [None, "y", 2], ["bo", "y", 1]]
    assert reading(show(workbook(rows, ["A2:A3"]))) == {"ann": ["x", "y"], "bo": ["y"]}


@pytest.mark.parametrize("rule", ["mean", "min", "max", "sum"])
def test_an_edge_list_and_its_full_matrix_agree(save, rule):
    edges = save("DL N=3 FORMAT=edgelist1 DATA:\n1 2 1\n2 1 2\n1 3 2\n3 2 1", "edges.dl")
    full = save("DL N=3 DATA:\n0 1 2\n2 0 0\n0 1 0", "full.dl")
    assert read_instance(edges, symmetrize=rule) == read_instance(full, symmetrize=rule)
