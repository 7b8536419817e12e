import json
import random
from itertools import product
from pathlib import Path

import openpyxl
import pytest

import mechaudit
from mechaudit import InputError, inspect

EXAMPLES = Path(__file__).parents[2] / "examples"
SCHOOLS = EXAMPLES / "schools.json"
OFFERS = {"ann": "east", "bo": "north", "cy": "north", "di": None, "eve": "south"}
BY_SCHOOL = {"east": ["ann"], "north": ["bo", "cy"], "south": ["eve"]}
NUMBERED = {"left": {"1": ["1", "2"], "2": ["1", "2"]}, "right": {"1": ["1", "2"], "2": ["1", "2"]}}


def rows(form, nobody=""):
    return "".join(form.format(a, b or nobody) + "\n" for a, b in OFFERS.items())


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "offers").write_text(text, encoding="utf-8")
        return tmp_path / "offers"

    return write


def findings(found):
    return found.faults, found.choices, found.unassigned


@pytest.mark.parametrize(
    "text",
    [
        rows("{},{}"),
        rows("{1},{0}", "NA"),
        "Élève;École\n" + rows("{};{}", "unassigned"),
        "Offers 2026\n\nnr\tx\ty\tnote\n" + rows("7\t{1}\t{0}\tsent, by post"),
        "name,first choice,school\n" + rows("{},north,{}").upper(),
        "name,previous school,assigned\n" + rows("{},north,{}"),
        "east,ann\nnorth,bo,cy\nsouth,eve\n",
        "school,seats,student 1,student 2,room\neast,1,ann,,A\nnorth,2,bo,cy,B\nsouth,2,eve,,C\n",
        'school,students\neast,ann\nnorth,"bo, cy"\nsouth,eve\n',
        "east,ann,,sent\nnorth,bo,cy,sent\nsouth,eve,,due\n",
        "east,north,south\nann,bo,eve\n,cy,\n",
        json.dumps(OFFERS),
        json.dumps({"assignment": BY_SCHOOL}),
        json.dumps(list(OFFERS.items())),
        json.dumps([{"school": b, "who": a} for a, b in OFFERS.items()]),
    ],
)
def test_every_form_of_one_outcome_reads_alike(written, text):
    found = inspect(SCHOOLS, written(text))
    assert findings(found) == findings(inspect(SCHOOLS, EXAMPLES / "offers.csv"))
    assert (found.choices, found.unassigned, found.invalid) == ((1, 3), ("di",), ())


def test_a_sheet_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["ann", "south"])
    sheet = book.create_sheet("Offers")
    for pair in OFFERS.items():
        sheet.append(pair)
    book.save(tmp_path / "book.xlsx")
    assert inspect(SCHOOLS, f"{tmp_path}/book.xlsx#Offers").choices == (1, 3)
    with pytest.raises(InputError, match="FILE#SHEET"):
        inspect(SCHOOLS, tmp_path / "book.xlsx")


@pytest.mark.parametrize(
    ("instance", "text", "columns", "choices"),
    [
        (SCHOOLS, "name,previous school,school\n" + rows("{},north,{}"), "name,school", (1, 3)),
        (SCHOOLS, "name,first choice,x\n" + rows("{},east,?"), "1,2", (2, 2, 1)),
        (NUMBERED, "1,2\n2,\n", "2,1", (1,)),
    ],
)
def test_an_ambiguous_table_is_refused_until_its_columns_are_named(
    written, instance, text, columns, choices
):
    with pytest.raises(InputError, match="--outcome-columns"):
        inspect(instance, written(text))
    assert inspect(instance, written(text), outcome_columns=columns).choices == choices


@pytest.mark.parametrize("text", ["", "a,b\nc,d\n", "[1, 2]", '{"ann": ', "ann,1\nbo,2\n"])
def test_what_is_no_outcome_is_bad_input(cli, written, text):
    ran = cli("inspect", "--instance", SCHOOLS, "--outcome", written(text))
    assert ran.code == 2
    assert "offers: " in ran.err


def test_every_invalid_seat_is_reported(written):
    market = {"ann": ["x", "y"], "bo": ["x"], "cy": ["x", "y"], "di": ["y"]}
    text = "who,what\nzed,mars\nann,x\nann,y\nbo,y\ncy,x\ncy,x\nanne,y\ndi,\n"
    found = inspect(market, written(text), capacity={"x": 1, "y": 2})
    assert sorted((fault.kind, fault.agents[0]) for fault in found.invalid) == [
        ("over-capacity", "x"),
        ("twice", "ann"),
        ("twice", "cy"),
        *(("unknown", name) for name in ("anne", "mars", "zed")),
        ("unlisted", "bo"),
    ]
    assert "called 'anne' (row 8); did you mean 'ann'?" in str(found)
    assert found.blocking_pairs is None


def test_a_headed_column_of_unknown_schools_is_reported_not_refused(written):
    found = inspect(SCHOOLS, written("student,school\nann,mars\n"))
    assert [fault.agents for fault in found.invalid] == [("mars",)]


def test_blocking_pairs_and_wasted_seats_are_those_of_the_definition():
    rng, students, seen = random.Random(0), "abcde", set()
    for _ in range(60):
        lists = {s: rng.sample("XYZ", rng.randint(1, 3)) for s in students}
        group = {(s, x): rng.randrange(2) for s, x in product(students, "XYZ")}
        tiers = {x: [[s for s in students if group[s, x] == g] for g in (0, 1)] for x in "XYZ"}
        market = {"left": lists, "right": {x: list(filter(None, tiers[x])) for x in tiers}}
        seat = dict(zip(students, rng.sample([*"XXYYZZ", None], 5), strict=True))
        held = {x: [s for s in students if seat[s] == x] for x in "XYZ"}
        wants = {(s, x) for s in students for x in "".join(lists[s]).split(seat[s] or "-")[0]}
        wasted = {(s, x) for s, x in wants if len(held[x]) < 2}
        envied = {(s, x) for s, x in wants if any(group[s, x] < group[t, x] for t in held[x])}
        found = inspect(market, seat, capacity=2)
        assert {fault.agents for fault in found.blocking_pairs} == wasted | envied
        assert {fault.agents for fault in found.wasted_seats} == wasted
        seen.add(bool(envied - wasted))
    assert seen == {True, False}


def test_the_json_of_run_and_the_exit_codes(cli, written, tmp_path):
    outcome = written(cli("run", "deferred-acceptance", "--instance", SCHOOLS, "--json").out)
    flags = "inspect", "--instance", SCHOOLS, "--outcome", outcome
    stable, whole = cli(*flags, "--property", "stable"), cli(*flags, "--save", tmp_path / "saved")
    assert (stable.code, whole.code) == (0, 1)
    assert whole.out.startswith("flawed: it keeps all capacities, but has 1 improving swap.")
    assert "cy takes east" in mechaudit.to_html(tmp_path / "saved")
    assert cli(*flags, "--save", outcome).code == 2
    with pytest.raises(InputError, match="lottery"):
        inspect(SCHOOLS, mechaudit.run("probabilistic-serial", SCHOOLS))


def test_roommates_may_be_listed_from_both_ends(written):
    pool = {"a": ["b", "c", "d"], "b": ["a", "c", "d"], "c": ["d", "a", "b"], "d": ["c", "a", "b"]}
    assert inspect(pool, written("a,b\nb,a\nc,d\n")).verdict == "sound"
    assert len(inspect(pool, written("a,c\nb,d\n")).blocking_pairs) == 2
    assert [x.agents[0] for x in inspect(pool, written("a,b\nb,c\n")).invalid] == ["b"]


def test_a_quota_allows_several_partners(written):
    market, text = {"ann": ["x", "y"], "bo": ["y", "x"]}, "ann,x,y\nbo,y,x\n"
    assert inspect(market, written(text), quota=2, capacity=2).verdict == "sound"


@pytest.mark.parametrize("words", ["waiting list", "Waitlisted", "on the wait-list", "rejected"])
def test_a_waiting_list_is_no_seat(tmp_path, words):
    offers = tmp_path / "offers.csv"
    offers.write_text(f"student,seminar\nann,Maps\nbo,{words}\n")
    found = mechaudit.inspect(
        {"left": {"ann": ["Maps"], "bo": ["Maps"]}, "right": ["Maps"]}, offers
    )
    assert (found.verdict, found.unassigned) == ("sound", ("bo",))


def test_feasible_asks_only_for_the_constraints():
    market = {"left": {"ann": ["x"], "bo": ["x", "y"]}}
    unlisted = inspect(market, {"ann": "y"}, property="feasible")
    assert (unlisted.exit_code, unlisted.holds) == (0, {"feasible": True})
    assert "This breaks no constraint: ann" in str(unlisted)
    assert inspect(market, {"ann": "y"}, property="feasible,non-wasteful").invalid
    assert inspect(market, {"ann": "x", "bo": "x"}, property="feasible").exit_code == 1
