"""Two sides: from one file or several, with capacities or one priority."""

from pathlib import Path

import pytest

from mechaudit import read_instance

EXAMPLES = Path(__file__).parents[2] / "examples"
STUDENTS = "name,rank,0,1\nann,2,p10,p2\nbo,1,P2,\ncy,3,p2,p10\ndi,4\n"
PROJECTS = "code,capacity,supervisor\np10,2,X\np2,1,Y\np3,0,Y\n"


def test_the_examples_agree():
    tables = read_instance(EXAMPLES / "students.csv", right=EXAMPLES / "schools.csv")
    assert tables == read_instance(EXAMPLES / "schools.json")
    assert (tables.left, tables.capacities, tables.rankings[5]) == (5, (2, 1, 2), (2, 4, 0, 3, 1))


def test_items_come_from_the_lists_in_order_of_name(read):
    instance = read(STUDENTS, "one-sided")
    assert instance.names[4:] == ("p2", "p10")
    assert instance.rankings == ((5, 4), (4,), (4, 5), (), (), ())
    assert instance.incomplete
    assert "ignored column 'rank'" in instance.description
    assert "incomplete (2 short lists, 1 empty)" in instance.description


@pytest.mark.parametrize("option", ["capacities", "right"])
def test_a_file_of_capacities_names_the_items(read, refusal, save, option):
    given = {option: save(PROJECTS, "projects.csv")}
    instance = read(STUDENTS, "one-sided", **given)
    assert (instance.names[4:], instance.capacities) == (("p10", "p2", "p3"), (2, 1, 0))
    wrong = STUDENTS.replace("cy,3,p2", "cy,3,p22")
    assert "row 4: cy ranks the unknown name 'p22'" in refusal(wrong, "one-sided", **given)
    assert "--priority" in refusal(STUDENTS, "two-sided", **given)


@pytest.mark.parametrize(
    ("content", "seats"),
    [
        ("p2;3\np10;2", (3, 2)),
        ("Raum,Anzahl\np2,3.0\np10,2", (3, 2)),
        ('{"p2": 3, "p10": 2}', (3, 2)),
    ],
)
def test_forms_of_a_file_of_capacities(read, save, content, seats):
    assert read(STUDENTS, "one-sided", capacities=save(content, "seats")).capacities == seats


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("code,seats\np2,1\np10,-1", "row 3: the capacity of p10 must be a whole number"),
        ("code,seats\np2,1\np10", "row 3: the capacity of p10"),
        ("code,seats\np2,1\np2,2", "row 3: 'p2' appears twice"),
        ("code,min\np2,1", "--column capacity=HEADING"),
    ],
)
def test_bad_capacities(refusal, save, content, words):
    message = refusal(STUDENTS, "one-sided", capacities=save(content, "seats.csv"))
    assert words in message
    assert "seats.csv" in message


@pytest.mark.parametrize(
    ("priority", "order"),
    [("rank", (1, 0, 2, 3)), ("-rank", (3, 2, 0, 1)), ("file-order", (0, 1, 2, 3))],
)
def test_one_priority_for_the_right_side(read, priority, order):
    assert read(STUDENTS, "two-sided", priority=priority).rankings[4:] == (order, order)


def test_a_lottery_is_one_tie(read):
    assert read(STUDENTS, "two-sided", priority="lottery").tiers[4:] == ((0, 0, 0, 0),) * 2


def test_a_fault_on_the_right_names_that_file(refusal, save):
    right = save("p2,ann,bo\np10,ann,cyy", "right.csv")
    assert f"row 2 of {right}: p10 ranks the unknown" in refusal(STUDENTS, "two-sided", right=right)


def test_a_column_of_sides(read):
    text = "side,name,capacity,1,2\nright,x,2,b,a\nleft,a,,x\nleft,b,,x"
    instance = read(text, "two-sided")
    assert (instance.rankings, instance.capacities) == (((2,), (2,), (1, 0)), (2,))


def test_a_square_table_is_one_pool_or_two_sides(read):
    text = ",a,b\na,7,5\nb,5,9"
    assert read(text).weights == ((0, 5), (5, 0))
    instance = read(text, "two-sided")
    assert instance.weights == ((0, 0, 7, 5), (0, 0, 5, 9), (7, 5, 0, 0), (5, 9, 0, 0))
    assert instance.rankings == ((2, 3), (3, 2), (0, 1), (1, 0))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a,y,x,z\nb,z,y,x", {}),
        ("Timestamp,Who are you?,1st,2nd,3rd\n9:00,a,y,x,z\n9:00,b,z,y,x", {}),
        ("a,20,10,30\nb,30,20,10", {}),
        ("id,choice 1,choice 2,choice 3\n1,2,1,3\n2,3,2,1", {}),
        ("a,2,1,3\nb,3,2,1", {"layout": "rankings"}),
        ("choice 1,choice 2,choice 3\ny,x,z\nz,y,x", {}),
        (",x,y,z\na,2,1,3\nb,3,2,1", {"layout": "ranks"}),
        ("rank,x,y,z\na,2,1,3\nb,3,2,1", {}),
        (",x,y,z\na,1,0,2\nb,2,1,0", {"layout": "ranks", "rank_zero": "best"}),
        ("name,p,q,r\na,5,7,1\nb,0,2.5,4", {}),
        ("student,p,q,r,total\n1,5,7,1,13\n2,0,2.5,4,6.5\ntotal,5,9.5,5,19.5", {}),
        ("5,7,1\n0,2.5,4", {}),
        ("student,project,rank\na,y,1\na,x,2\na,z,3\nb,z,1\nb,y,2\nb,x,3", {}),
        ("a,x,5\na,y,7\na,z,1\nb,y,2\nb,z,4", {}),
        ("name,side,x,y\na,L,0,0\nb,L,0,9\np,R,0,5\nq,R,9,9\nr,R,0,-1", {}),
    ],
)
def test_one_sided_layouts(read, text, options):
    instance = read(text, "one-sided", **options)
    assert instance.rankings == ((3, 2, 4), (4, 3, 2), (), (), ())
    assert not instance.incomplete


def test_points_in_two_files(read, save):
    right = save("name,x,y\np,3,4\nq,0,1", "right.csv")
    assert read("name,x,y\na,0,0", "two-sided", right=right).weights[0] == (0, 5, 1)


@pytest.mark.parametrize(
    ("text", "problem", "words"),
    [
        (STUDENTS, "two-sided", "give --right FILE, or --priority"),
        (STUDENTS, "matching", "this input has two sides"),
        (",x,y,z\na,2,1,3\nb,3,2,1", "one-sided", "--layout ranks or --layout weights"),
        ("a,2,1,3\nb,3,2,1", "one-sided", "--layout rankings or --layout ranks"),
        ("id,c1,c2\n1,101,102\n2,102,101", "one-sided", "--layout rankings"),
        ("a,x,1\na,y,2\nb,y,1\nb,x,2", "one-sided", "--layout ranks"),
        (",x,y,z\na,2,1,3\nb,3,2,1\nc,1,2,3\nd,3,3,1", "one-sided", "--layout ranks"),
        ("a,p,q\nb,r,s\nc,r", "one-sided", "--header or --no-header"),
        ("Matrikel,p,q\n11,5,7\n12,4,9", "one-sided", "--name-column 1 or --name-column none"),
        (",p,q\na,5,\nb,4,9", "one-sided", "row 2: w(a, q) is blank"),
        ("a,red,blue\nb,blue,rde\nc,red,blue", "one-sided", "row 2: only b ranks 'rde'"),
    ],
)
def test_refusals(refusal, text, problem, words):
    assert words in refusal(text, problem)


PUPILS = "pupil,1st,2nd\nann,Elm,Oak\nbo,Oak,Elm\ncy,Elm,Oak\n"
CLASSES = {"Elm": [["bo", "cy"], "ann"], "Oak": ["ann", "bo", "cy"]}


@pytest.mark.parametrize(
    ("content", "layout"),
    [
        ("pupil,Elm,Oak\nann,3,1\nbo,1,2\ncy,1,3\n", "ranks"),
        (",oak,elm\ncy,0,9\nann,5,2\nbo,2.5,9\n", "scores"),
        ("No.,pupil,Elm,Oak,age,note\n1,ann,2,1,9,x\n2,bo,1,2,9\n3,cy,1,3,8\n", "ranks"),
        ("pupil,Elm,Oak\nann,2nd,1st\nbo,1st,2nd\ncy,1st,3rd\n", None),
        ("school,ann,bo,cy\nElm,3,1,1\nOak,1,2,3\n", "ranks"),
    ],
)
def test_priorities_may_have_a_row_for_each_student(read, save, content, layout):
    right = save(content, "priorities.csv")
    lists = read(PUPILS, "two-sided", right=right, layout=layout).to_json()["right"]
    lists["Elm" if "Elm" in lists else "elm"][0].sort()
    assert {name.title(): ranking for name, ranking in lists.items()} == CLASSES


def test_a_school_that_nobody_lists_keeps_its_column(read, save):
    right = save("pupil,Elm,Oak,Yew\nann,3,1,1\nbo,1,2,1\ncy,1,3,2\n", "priorities.csv")
    assert read(PUPILS, "two-sided", right=right, layout="ranks").names[3:] == ("Elm", "Oak", "Yew")


def test_priority_classes_are_not_guessed_to_be_ranks(refusal, save):
    right = save("pupil,Elm,Oak\nann,3,1\nbo,1,2\ncy,1,3\n", "priorities.csv")
    assert "--layout ranks or --layout scores" in refusal(PUPILS, "two-sided", right=right)


def test_sides_with_the_same_names_are_never_turned(read, save):
    right = save(",1,2\n1,1st,2nd\n2,1st,2nd\n", "priorities.csv")
    instance = read("id,1st,2nd\n1,1,2\n2,2,1\n", "two-sided", right=right)
    assert instance.rankings[2:] == ((0, 1), (0, 1))


def test_a_choice_that_is_not_returned_is_warned_of(read, save):
    right = save("school,pupil,priority\nElm,ann,1\nElm,bo,2\nOak,bo,1\n", "siblings.csv")
    warning = "3 choices can never be met, as when ann lists Oak and is not on its list"
    assert warning in read(PUPILS, "two-sided", right=right).description
    right = save("school,1st,2nd\nElm,ann\nOak,bo,ann\n", "applicants.csv")
    returned = read("pupil,1st,2nd\nann,Elm,Oak\nbo,Oak\n", "two-sided", right=right)
    assert "warning" not in returned.description


def test_unclear_priorities_are_refused_with_the_flags_that_work(refusal, save):
    right = save("school,seats,sibling,walk zone\nElm,2,ann,bo;cy\nOak,2,,ann;cy\n", "zones.csv")
    assert "--choice-columns 'walk zone'" in refusal(PUPILS, "two-sided", right=right)
    assert f"give --right {right}" in refusal(PUPILS, "two-sided", priority=str(right))
