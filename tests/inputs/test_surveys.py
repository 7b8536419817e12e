"""Columns get their roles on evidence, whichever tool or language the file comes from."""

import pytest

from mechaudit import show

RANKINGS = {"ann": ["Bees", "Maps"], "bo": ["Maps", "Tides"], "cy": ["Tides", "Bees"]}
# A header, and a row with gaps for a number, the name and the two choices.
FORMS = {
    "LimeSurvey": (
        "Response ID,Date submitted,Start language,Seed,Your name,Rank [Rank 1],Rank [Rank 2]",
        "{0},2025-03-04 09:1{0}:00,en,91827{0},{1},{2},{3}",
    ),
    "Microsoft Forms, anonymous": (
        "ID,Start time,Email,Name,Your full name,Which days?,Put the projects in order",
        "{0},3/4/25 9:1{0}:00,anonymous,,{1},Mon;Tue;,{2};{3};",
    ),
    "Qualtrics": (
        "StartDate,Progress,Q1,Q2,Q3,Q4\n"
        "Start Date,Progress,What is your name?,Your first choice,Your second choice,Diet?",
        "2025-03-04 09:1{0}:00,100,{1},{2},{3},Vegan",
    ),
    "SurveyMonkey": (
        "Respondent ID,First Name,Your name,First choice,Second choice\n"
        ",,Open-Ended Response,Response,Response",
        "1100{0},,{1},{2},{3}",
    ),
    "French": ("Horodateur;Nom;Classe;Vœu 2;Vœu 1", "04/03/2025 09:1{0};{1};3B;{3};{2}"),
    "Finnish": (
        "Aikaleima,Nimi,Ensimmäinen,Toinen,Muuta",
        "4.3.2025 klo 9.1{0},{1},{2},{3},kiitos {0}",
    ),
    "Japanese": ("氏名,学籍番号,第1希望,第2希望", "{1},2025{0},{2},{3}"),
    "reasons": (
        "Name,First choice,Why this first choice?,Second choice",
        "{1},{2},I like {2},{3}",
    ),
    "an earlier result": ("Name,Allocated,choice 1,choice 2", "{1},{2},{2},{3}"),
    "no header": ("", "2025/03/04 9:1{0}:00,{1},104{0},{2},{3}"),
    "a spanning heading": ("name,preferences", "{1},{2},{3}"),
    "padding": ("name,1st,2nd,3rd,4th", "{1},{2},NaN,{3},0"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(save, form):
    header, row = FORMS[form]
    rows = [row.format(i, name, *each) for i, (name, each) in enumerate(RANKINGS.items(), 1)]
    assert show(save("\n".join([header, *rows])), "one-sided").rankings == RANKINGS


@pytest.mark.parametrize(
    "text",
    [
        "name,preferences\nann,2,1\nbo,2,1",
        "name,Rank the projects\nann,2 1\nbo,1 2",
        'name,GPA,Rank the projects\nann,3.1,"2, 1"\nbo,2.5,"1, 2"',
        "name,Legajo,Your first choice?,And your second choice?\nann,40110,2,1\nbo,40113,1,2",
    ],
)
def test_items_with_numbers_for_names(save, text):
    assert show(save(text), "one-sided").rankings["ann"] == ["2", "1"]


@pytest.mark.parametrize(
    "second", ["a@x.org,A. Lee,1043", "c@x.org,ANN LEE,1043", "c@x.org,A. Lee,1041"]
)
def test_a_second_answer(refusal, second):
    text = "Email,Name,Student number,1st\nA@x.org,Ann Lee,1041,p\nb@x.org,Bo,1042,q\n"
    message = refusal(f"{text}{second},q", "one-sided")
    assert "row 4" in message
    assert "appears twice, here and in row 2" in message


@pytest.mark.parametrize(
    ("item", "warned"),
    [("Mpas", True), ("Map", True), ("Mapss", True), ("Moss", False), ("Lab 2", False)],
)
def test_a_near_miss(read, item, warned):
    text = f"name,1st,2nd\nann,Maps,Lab 1\nbo,Lab 1,Maps\ncy,{item}"
    warning = f"warning: only cy names {item!r}, which may be 'Maps' misspelled"
    description = read(text, "one-sided").description
    assert (warning in description, "warning" in description) == (warned, warned)


def test_show_gives_roles_demand_and_what_was_left_out(cli, save):
    path = save("Name,Diet,gpa,1st,2nd\nann,Vegan,3,p,q\nbo,Halal,4,p")
    flags = "--priority=-gpa", "--capacity", 2
    shown = cli("show", path, *flags, "--json").json
    assert list(shown["columns"].values()) == ["name", "other", "priority", "choice", "choice"]
    assert shown["demand"] == {"p": {"listed": 2, "first": 2}, "q": {"listed": 1, "first": 0}}
    assert (shown["rankings"]["q"], shown["capacities"]) == (["bo", "ann"], {"p": 2, "q": 2})
    assert shown == show(path, priority="-gpa", capacities=2).to_json()
    assert "ignored column 'Diet'" in cli("show", path, *flags).out


def test_check_points_to_show(cli, save):
    path = save("ann,p,q\nbo,q,p")
    assert f"mechaudit show {path}" in cli("check", "house-sd", "--instance", path).err


def test_columns_keep_their_numbers_when_others_are_ignored(save):
    path = save("x,Name,1st,2nd,Not this\n1,ann,p,q,r\n2,bo,q,r,p")
    shown = show(path, "one-sided", ignore_columns="1", choice_columns="4,3")
    assert (shown.rankings["ann"], shown.columns["x"]) == (["q", "p"], "other")
