"""Known rankings, written in every layout with every nuisance, come back or are refused."""

import csv
import io
import random
import re
import shlex

import pytest

from mechaudit import InputError, show

PEOPLE = ["Zoë Lee", "Bo Ray", "Cy Kim", "Di Cruz", "Ed Park", "Fay Roy", "Gus Oh", "Hal Berg"]
ITEMS = [
    ["Maps", "Bees", "Tides", "Moss", "Café"],
    ["p1", "p2", "p3", "p10", "p11"],
    ["Deep learning", "Urban bees", "Tidal power", "Old maps", "Machine learning"],
    ["101", "102", "205", "310", "311"],
]
ORDINALS = ["1st", "2nd", "3rd", "4th", "5th"]
WORDS = ["First", "Second", "Third", "Fourth", "Fifth"]
CHOICE_HEADINGS = [
    lambda i: f"choice {i + 1}",
    lambda i: f"{WORDS[i]} preference",
    lambda i: f"Pick projects [{ORDINALS[i]} choice]",
    lambda i: f"{i + 4}. What is your {WORDS[i].lower()} choice of project?",
    lambda i: f"Order the projects [Rank {i + 1}]",
    lambda i: f"{i + 1}. Wunsch",
]
STRAYS = {
    "Timestamp": lambda rng, i: f"2025/03/04 9:{10 + i}:02 AM",
    "Aikaleima": lambda rng, i: f"4.3.2025 9.{10 + i}.00",
    "Email Address": lambda rng, i: f"s{i}@example.org",
    "Student number": lambda rng, i: str(20250 + 7 * i),
    "Legajo": lambda rng, i: str(40110 + 3 * i),
    "Dietary preference": lambda rng, i: rng.choice(["Vegan", "Halal", "None", ""]),
    "Tutor group": lambda rng, i: rng.choice(["Red", "Blue"]),
    "Anything else?": lambda rng, i: rng.choice(["", "", "no", "Thanks, see you; bye!"]),
    "I agree": lambda rng, i: rng.choice(["Yes", "No"]),
    "GPA": lambda rng, i: f"{rng.randint(2, 3)}.{rng.randint(1, 9)}",
    "Age": lambda rng, i: str(rng.randint(18, 25)),
}


def choices(rng, items, rankings, headings=CHOICE_HEADINGS):
    heading, padding = rng.choice(headings), rng.choice(["", "", "NA", "N/A", "NaN", "-"])
    rows = [each + [padding] * (len(items) - len(each)) for each in rankings]
    return [heading(i) for i in range(len(items))], rows


def foreign_choices(rng, items, rankings):
    foreign = ["Ensimmäinen", "Toinen", "Kolmas", "Neljäs", "Viides"]
    return choices(rng, items, rankings, [lambda i: f"Toive {i + 1}", foreign.__getitem__])


def zero_padded(rng, items, rankings):
    return choices(rng, items, [each + ["0"] * (len(items) - len(each)) for each in rankings])


def one_cell(rng, items, rankings):
    mark, end = rng.choice([(";", ";"), (" > ", ""), (", ", "")])
    return ["Rank the projects"], [[mark.join(each) + end] for each in rankings]


def grid(heading, cell):
    def write(rng, items, rankings):
        rows = [[cell(each.index(x)) if x in each else "" for x in items] for each in rankings]
        return [heading.format(item) for item in items], rows

    return write


# Each layout, and whether it is an ordinary one, which is never refused.
LAYOUTS = {
    "choices": (choices, True),
    "one cell": (one_cell, True),
    "ordinal grid": (grid("Projects [{}]", lambda i: f"{ORDINALS[i]} choice"), True),
    "rank question": (grid("Rank the projects - {}", lambda i: str(i + 1)), True),
    "foreign choices": (foreign_choices, False),
    "zero padding": (zero_padded, False),
    "ordinals": (grid("{}", ORDINALS.__getitem__), False),
    "ranks": (grid("{}", lambda i: str(i + 1)), False),
    "ranks from 0": (grid("Projects [{}]", str), False),
    "scores": (grid("Rate the projects [{}]", lambda i: str(5 - i)), False),
}


def table(rng, layout):
    """The rows of a file, and the rankings in it."""
    items = rng.choice(ITEMS[:3] if layout in ("ranks", "ordinals") else ITEMS)[: rng.randint(3, 5)]
    people, least = PEOPLE[: rng.randint(3, 8)], rng.choice([2, len(items)])
    rankings = [rng.sample(items, rng.randint(least, len(items))) for _ in people]
    headings, cells = LAYOUTS[layout][0](rng, items, rankings)
    naming = rng.choice([["Name"], ["Your name"], ["First name", "Last name"]])
    strays = rng.sample(sorted(STRAYS), rng.randint(0, 4))
    a, b = sorted(rng.randint(0, len(strays)) for _ in range(2))
    rows = [[*strays[:a], *naming, *strays[a:b], *headings, *strays[b:]]]
    for i, person in enumerate(people):
        other = [STRAYS[heading](rng, i) for heading in strays]
        name = person.split() if len(naming) == 2 else [person]
        rows.append([*other[:a], *name, *other[a:b], *cells[i], *other[b:]])
    extra = rng.random()
    if extra < 0.15:
        rows.insert(0, ["Project survey, spring term"])
    elif extra < 0.3:
        codes = [f"Q{i}" for i in range(len(rows[0]))]
        rows[:1] = [codes, rows[0], [f'{{"ImportId":"{code}"}}' for code in codes]]
    return rows, dict(zip(people, rankings, strict=True))


def saved(rng, rows):
    stream = io.StringIO()
    csv.writer(stream, delimiter=rng.choice(",;\t")).writerows(rows)
    return stream.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def check(cli, save, layout, seed):
    rng = random.Random(f"{layout} {seed}")
    rows, rankings = table(rng, layout)
    path = save(saved(rng, rows))
    try:
        assert show(path, "one-sided").rankings == rankings, rows
        return
    except InputError as error:
        message = str(error)
    if "correct the name" in message:  # Full lists but for an item that only one person names.
        offered = ["--incomplete"]
    else:
        assert not LAYOUTS[layout][1], (message, rows)
        asked = re.search("; say (?:which|so) with (.*)", message)
        assert asked, (message, rows)
        offered = asked[1].split(" or ")
    start = "show", path, "--problem", "one-sided", "--json"
    results = [cli(*start, *shlex.split(flags)).json["rankings"] for flags in offered]
    assert rankings in results, (message, rows)


@pytest.mark.nightly_cases("ranks from 0")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_rankings_or_a_question_that_leads_to_them(cli, save, layout):
    for seed in range(40):
        check(cli, save, layout, seed)


@pytest.mark.nightly
@pytest.mark.parametrize("layout", LAYOUTS)
def test_many_more(cli, save, layout):
    for seed in range(40, 1000):
        check(cli, save, layout, seed)
