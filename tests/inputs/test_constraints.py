"""Groups, minimums, fixed pairs, endowments, types and reserves, from documents and from tables."""

import csv
import itertools
import json
import random
import re
import shlex
from pathlib import Path

import pytest

from mechaudit import InputError, read_instance, show
from mechaudit.model.market import Capacities, FixedPairs, Groups, Minimums
from mechaudit.model.problems import market_of

DEPARTMENT = Path(__file__).parents[2] / "examples" / "department"
ROLES = ["capacity=Max students", "minimum=Min students", "group=Supervisor", "fixed=Pre-assigned"]
PLAIN = {
    "left": {"ann": ["Maps", "Bees"], "bo": ["Bees", "Maps"], "cy": ["Maps", "Bees"]},
    "right": ["Maps", "Bees"],
    "capacities": {"Maps": 2, "Bees": 2},
}
CONSTRAINTS = {
    "groups": {"Ray": {"members": ["Maps", "Bees"], "capacity": 3}},
    "minimums": {"Maps": 2},
    "fixed": {"ann": "Bees"},
    "owns": {"bo": "Maps"},
    "types": {"cy": "low income"},
    "reserves": {"Maps": {"low income": 1}},
}
TABLES = {
    "students.csv": "Name,Placed,1st,2nd,Has,Kind\nann,bees,Maps,Bees,,\nbo,,Bees,Maps,Maps,-\n"
    "cy,,Maps,Bees,,low income\n",
    "projects.csv": "Lead,Title,Least,Most,Kept\nRay,Maps,2,2,1\nray ,Bees,,2,0\n",
    "loads.csv": "Lead,Load\nRay,3\n",
}
BY_HEADING = {"fixed": "Placed", "owns": "Has", "type": "Kind", "option": "Title", "group": "Lead"}
BY_HEADING |= {"minimum": "Least", "capacity": "Most", "reserve": "Kept"}
BY_NUMBER = {"fixed": 2, "owns": 5, "type": "6", "option": 2, "group": 1, "minimum": 3}
BY_NUMBER |= {"capacity": 4, "reserve:Low Income": 5}


@pytest.fixture
def tables(here):
    def read(changes=(), column=BY_HEADING, second="capacities", **flags):
        for name, text in TABLES.items():
            Path(name).write_text(text.replace(*changes) if changes else text)
        flags = {second: "projects.csv", "groups": "loads.csv", "column": column, **flags}
        return read_instance("students.csv", "one-sided", **flags)

    return read


def test_a_document_gives_the_market_its_constraints_in_numbers():
    instance = read_instance(PLAIN | CONSTRAINTS)
    market = instance.market("one-sided")
    assert market.groups == {"Ray": {"members": [3, 4], "capacity": 3}}
    assert (market.minimums, market.fixed, market.owns) == ({3: 2}, {0: 4}, {1: 3})
    assert (market.types, market.reserves) == ({2: "low income"}, {3: {"low income": 1}})
    assert instance.to_json() == {"format": 1} | PLAIN | CONSTRAINTS
    assert instance != read_instance(PLAIN) == read_instance(PLAIN | {"fixed": {}, "owns": None})
    with pytest.raises(TypeError, match="cannot be changed"):
        market.groups["Ray"]["capacity"] -= 1


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ({"fixed": {"anne": "Maps"}}, "unknown agent 'anne'; did you mean 'ann'"),
        ({"fixed": {"ann": "Mops"}}, "ann is fixed to the unknown option 'Mops'"),
        ({"fixed": {"ann": ["Maps"]}}, "not one name"),
        ({"fixed": {"ann": "Maps", "ANN": "Bees"}}, "names ann twice"),
        ({"fixed": ["ann"]}, "must be a dict"),
        ({"owns": dict.fromkeys(PLAIN["left"], "Maps")}, "2 seats, but is owned by ann, bo, cy"),
        ({"minimums": {"Maps": 3}}, "Maps has a minimum of 3, above its capacity of 2"),
        ({"minimums": {"Maps": -1}}, "the minimum of Maps must be a whole number"),
        ({"minimum": {"Maps": 1}}, "did you mean 'minimums'"),
        ({"groups": {"Ray": ["Maps"]}}, "the group Ray must be"),
        ({"groups": {"Ray": {"members": [], "capacity": 1}}}, "no members"),
        ({"groups": {k: {"members": ["Maps"], "capacity": 1} for k in "AB"}}, "may not overlap"),
        ({"types": {"cy": ["a", "b"]}}, "must be one name"),
        ({"types": {"cy": "a"}, "reserves": {"Maps": {"b": 1}}}, "'b', which nobody has"),
        ({"types": {"cy": "a"}, "reserves": {"Maps": {"a": 3}}}, "more than its capacity"),
        ({"reserves": {"Maps": 1}}, "seats by type"),
    ],
)
def test_a_faulty_constraint_is_refused_by_name(constraint, message):
    with pytest.raises(InputError, match=message):
        read_instance(PLAIN | constraint)


def test_a_market_is_refused_exactly_if_no_outcome_is_feasible():
    rng, refused = random.Random(0), 0
    for _ in range(150):
        seats = [rng.randint(1, 3) for _ in range(3)]
        least = {4 + i: rng.randint(0, most) for i, most in enumerate(seats)}
        cap, fixed = rng.randint(0, 4), {a: rng.randint(4, 6) for a in range(rng.randint(0, 3))}

        def fits(gets, seats=seats, least=least, cap=cap, fixed=fixed):
            held = {b: gets.count(b) for b in least}
            sized = all(not k or least[b] <= k <= seats[b - 4] for b, k in held.items())
            return sized and held[4] + held[5] <= cap and all(gets[a] == fixed[a] for a in fixed)

        outcomes = list(itertools.product((None, 4, 5, 6), repeat=4))
        try:
            market = market_of("one-sided", 4, 3).amended(
                Capacities(tuple(seats)),
                Groups.of({"G": ((4, 5), cap)}),
                Minimums.of(least),
                FixedPairs.of(fixed),
            )
        except InputError:
            refused += 1
            assert not any(map(fits, outcomes))
            continue
        assert any(map(fits, outcomes))
        for gets in outcomes:
            assert market.feasible([(a, b) for a, b in enumerate(gets) if b]) == fits(gets)
    assert 20 < refused < 130


@pytest.mark.parametrize("second", ["capacities", "right"])
@pytest.mark.parametrize("column", [BY_HEADING, BY_NUMBER])
def test_tables_give_what_the_document_gives(tables, column, second):
    instance = tables(column=column, second=second)
    assert instance == read_instance(PLAIN | CONSTRAINTS)
    assert instance.ignored == ()


def test_the_sheets_of_a_workbook_do_too(here):
    from openpyxl import Workbook

    book = Workbook()
    for name, text in TABLES.items():
        sheet = book.create_sheet(name[:-4])
        for row in csv.reader(text.splitlines()):
            sheet.append([int(cell) if cell.isdigit() else cell or None for cell in row])
    book.save("all.xlsx")
    files = {"capacities": "all.xlsx#projects", "groups": "all.xlsx#loads"}
    instance = read_instance("all.xlsx#students", column=BY_HEADING, **files)
    assert instance == read_instance(PLAIN | CONSTRAINTS)


def test_loads_may_be_a_dict_and_owners_may_stand_beside_the_options(tables):
    beside = ("Kept\nRay,Maps,2,2,1", "Kept,Tenant\nRay,Maps,2,2,1,BO")
    flags = {"groups": {"Ray": 3}, "ignore_columns": "Has"}
    instance = tables(beside, BY_HEADING | {"owns": "Tenant"}, **flags)
    assert instance == read_instance(PLAIN | CONSTRAINTS)


def test_numbers_name_the_columns_of_tables_without_a_header(save):
    students = save("ann,Oak,Elm,Oak\nbo,,Oak,Elm\ncy,,Elm,Oak\n")
    seats = save("Elm,2,2\nOak,0,1\n", "seats.csv")
    shown = show(students, capacities=seats, column=["fixed=2", "minimum=2", "capacity=3"])
    assert (shown.fixed, shown.minimums) == ({"ann": "Oak"}, {"Elm": 2})
    assert shown.capacities == {"Elm": 2, "Oak": 1}


def test_one_table_may_hold_both_sides(save):
    text = "name,side,Least,Most,Placed,1st,2nd\nann,left,,,Bees,Maps,Bees\nbo,left,,,,Bees,Maps\n"
    text += "Maps,right,2,2,,ann,bo\nBees,right,,1,,bo,ann\n"
    shown = show(save(text), column=["minimum=Least", "capacity=Most", "fixed=Placed"])
    assert (shown.minimums, shown.fixed) == ({"Maps": 2}, {"ann": "Bees"})
    assert shown.capacities == {"Maps": 2, "Bees": 1}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("ann,bees", "ann,Wasps"), "ann (row 2) is fixed to the unknown option 'Wasps'"),
        (("Maps,2,2", "Maps,two,2"), "row 2 of projects.csv: the minimum of Maps must be"),
        (("Maps,2,2", "Maps,3,2"), "Maps (row 2 of projects.csv) has a minimum of 3"),
        (("ray ,", "Roy,"), "row 3 of projects.csv: --groups has no load for Bees's group"),
        (("Ray,3", "Ray,3\nKim,2"), "row 3 of loads.csv: no option is in the group Kim"),
        (("Ray,3", "Ray,0"), "with ann (row 2) fixed, Bees (row 3 of projects.csv) must hold 1"),
        (("Placed", "Places"), "unknown column 'Placed'; did you mean 'Places'"),
        (("Kept", "Least"), "2 columns are headed 'Least'"),
        (("Maps,-", "Maps,other"), "--column reserve:TYPE=HEADING"),
    ],
)
def test_a_fault_in_a_table_names_its_rows(tables, change, message):
    with pytest.raises(InputError, match=re.escape(message)):
        tables(change)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"column": "Least"}, "ROLE=HEADING"),
        ({"column": "minimun=Least"}, "did you mean 'minimum'"),
        ({"column": ["type=1", "type=2"]}, "twice"),
        ({"column": BY_HEADING | {"minimum": 9}}, "there is no column 9"),
        ({"groups": None}, "add --groups FILE"),
        ({"column": {k: v for k, v in BY_HEADING.items() if k != "group"}}, "--column group="),
    ],
)
def test_flags_that_do_not_fit_are_refused(tables, flags, message):
    with pytest.raises(InputError, match=message):
        tables(**flags)


def test_a_column_of_placements_is_not_taken_for_a_choice(save):
    text = "Name,Current room,A,B\nann,Loft,Barn,Loft\nbo,Barn,Loft,Barn\ncy,,Loft,Barn\n"
    shown = show(save(text), "one-sided")
    assert shown.left["ann"] == ["Barn", "Loft"]
    assert "--column 'owns=Current room'" in shown.description


def test_no_constraint_is_guessed_and_the_warnings_give_the_flags():
    files = DEPARTMENT / "survey.csv", "one-sided"
    seats = {"capacities": DEPARTMENT / "projects.csv"}
    bare = read_instance(*files, **seats, column=ROLES[0])
    assert bare.constraints == ()
    assert read_instance(*files, **seats) == bare
    assert {"Pre-assigned", "Supervisor", "Min students"} <= set(bare.ignored)
    advised = re.findall(r"--column ('.*?'|[^\s;]+)", bare.description)
    assert sorted(shlex.split(" ".join(advised))) == sorted(ROLES[1:])


def test_show_prints_the_department_and_saves_it_as_one_file(cli, here):
    files = {"capacities": DEPARTMENT / "projects.csv", "groups": DEPARTMENT / "supervisors.csv"}
    flags = [f"--{key}={path}" for key, path in files.items()] + [f"--column={r}" for r in ROLES]
    ran = cli("show", str(DEPARTMENT / "survey.csv"), *flags, "--save", "market.json")
    assert ran.code == 0
    assert "Dr Ray  at most 8 in Maps, Dunes, Salt" in ran.out
    assert "warning" not in ran.out
    saved = json.loads(Path("market.json").read_text())
    assert [len(saved[key]) for key in ("groups", "minimums", "fixed")] == [10, 7, 3]
    whole = read_instance(DEPARTMENT / "survey.csv", column=ROLES, **files)
    assert read_instance("market.json") == whole
    assert show("market.json").to_json()["fixed"] == saved["fixed"]
    assert cli("show", "market.json", "--save", "market.json").code == 2


def test_a_table_of_groups_with_two_columns_of_numbers_is_told_a_flag_that_works(tmp_path):
    projects, loads = tmp_path / "projects.csv", tmp_path / "loads.csv"
    projects.write_text("Project,Supervisor,Max\nMaps,Ray,2\nBees,Ray,2\n")
    market = {"left": {"ann": ["Maps", "Bees"]}}
    flags = {"capacities": projects, "groups": loads, "column": ["capacity=Max", "group=2"]}
    loads.write_text("Supervisor,Autumn,Spring\nRay,3,1\n")
    with pytest.raises(InputError, match="--ignore-columns Spring or --ignore-columns Autumn"):
        read_instance(market, "one-sided", **flags)
    instance = read_instance(market, "one-sided", **flags, ignore_columns="Spring")
    assert instance.market("one-sided").groups["Ray"]["capacity"] == 3
    loads.write_text("Supervisor,Autumn,load\nRay,3,1\n")
    instance = read_instance(market, "one-sided", **flags)
    assert instance.market("one-sided").groups["Ray"]["capacity"] == 1
