"""What an office gets from `run`: the table, the saved result, its page, and the explanations."""

import csv
import json
import pickle
import random
import re
from collections import Counter
from inspect import signature
from itertools import product
from pathlib import Path

import openpyxl
import pytest

import mechaudit
from mechaudit import InputError, inspect, run

EXAMPLES = Path(__file__).parents[2] / "examples"
SCHOOLS = EXAMPLES / "schools.json"
DEPARTMENT = EXAMPLES / "department"
COLUMNS = ["agent", "gets", "rank", "why_not_higher"]


def rows_of(path):
    if path.suffix == ".csv":
        return list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines(keepends=True)))
    rows = openpyxl.load_workbook(path).active.iter_rows(values_only=True)
    return [["" if cell is None else str(cell) for cell in row] for row in rows]


# --------------------------------------------------------------------------------------------------
# The table and the saved result


@pytest.mark.parametrize("name", ["offers.csv", "new/offers.xlsx"])
def test_the_table_has_each_agent_its_rank_and_its_reasons(cli, here, name):
    lists = {"ann": ["x", "y"], "bo": ["x", "y"], "cy": ["x"], "di": [["x", "z"], "y"]}
    Path("m.json").write_text(json.dumps({"left": lists, "incomplete": True}))
    ran = cli("run", "house-sd", "--instance", "m.json", "--table", name)
    assert ran.code == 0
    assert "Of 4 agents: 1st choice 2, 2nd choice 1, unassigned 1." in ran.out
    assert rows_of(Path(name)) == [
        COLUMNS,
        ["ann", "x", "1", ""],
        ["bo", "y", "2", "x is full, with 1 seat."],
        ["cy", "", "", "x is full, with 1 seat."],
        ["di", "z", "1", ""],
    ]


AWKWARD = {
    "formulas": ["=1+1", "@SUM(A1)", "-2+3", "+cmd", '=HYPERLINK("x")', "#N/A"],
    "values": ["007", "1e5", "3/4", "TRUE", "Mar 3", "12345678901234567890"],
    "numbers": ["1", "2", "3", "4", "5", "6"],
    "words": ["agent", "gets", "rank", "None", "unassigned", "NA"],
    "marks": ["Lee, Jo", "a;b", "'t Hart", "Zoë", 'say "hi"', "#1"],
}


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
@pytest.mark.parametrize("kind", AWKWARD)
def test_names_stay_text_and_inspect_reads_them_back(tmp_path, kind, ending):
    names, table = AWKWARD[kind], tmp_path / f"offers{ending}"
    options = names[:0:-1]
    market = {"left": dict.fromkeys(names, options), "right": options}
    result = run("house-sd", market, table=table)
    found = inspect(market, table)
    assert (found.verdict, found.notes) == ("sound", ())
    assert (found.choices, found.unassigned) == (result.choices, (names[-1],))
    if ending == ".xlsx":
        rows = list(openpyxl.load_workbook(table).active.iter_rows(min_row=2))
        assert [row[0].value for row in rows] == names
        assert {cell.data_type for a, b, _, c in rows for cell in (a, b, c) if cell.value} == {"s"}
    else:
        assert not any(cell.startswith(tuple("=+-@")) for row in rows_of(table) for cell in row)
        assert kind != "values" or all(row[0].startswith("'") for row in rows_of(table)[1:])


@pytest.mark.parametrize(
    ("rule", "market", "options"),
    [
        ("sd", {"ann": ["bo", "cy"], "bo": ["cy", "ann"], "cy": ["bo", "ann"]}, {}),
        ("round-robin", {"ann": ["x", "y", "z"], "bo": ["x", "y", "z"]}, {"quota": 2}),
        ("house-sd", {"ann": ["x"], "bo": ["x"]}, {"capacity": 0}),
    ],
)
def test_a_pool_quotas_and_an_empty_outcome_are_read_back(tmp_path, rule, market, options):
    result = run(rule, market, table=tmp_path / "offers.csv", explain="bo", **options)
    found = inspect(market, tmp_path / "offers.csv", explain="bo", **options)
    assert (found.invalid, found.choices) == ((), result.choices)
    assert found.explanation == result.explanation != ()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--table m.csv", "--table would overwrite the input m.csv"),
        ("--table seats.csv", "--table would overwrite the input seats.csv"),
        ("--save m.csv", "--save would overwrite the input m.csv"),
        ("--save rule.py", "--save would overwrite the input rule.py"),
        ("--table m.csv/offers.csv", "is not a folder"),
        ("--save .", "it is a folder"),
        ("--table offers.pdf", "end --table in .csv or .xlsx"),
        ("--table a.csv --save a.csv", "both name"),
        ("--explain anne", "did you mean 'ann'"),
        ("--explain x", "x is on the right"),
    ],
)
def test_a_bad_path_or_name_is_refused_before_the_rule_runs(cli, here, flags, message):
    files = {
        "m.csv": "name,first,second\nann,x,y\nbo,x,y\n",
        "seats.csv": "item,seats\nx,1\ny,1\n",
        "rule.py": "import mechaudit\n@mechaudit.mechanism(problem='one-sided')\n"
        "def rule(prefs, coins):\n    raise RuntimeError\n",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    ran = cli(*f"run rule.py:rule --instance m.csv --capacities seats.csv {flags}".split())
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err
    assert {name: Path(name).read_text() for name in files} == files


@pytest.mark.parametrize(
    ("rule", "why"), [("serial-tour", "seats"), ("probabilistic-serial", "lott")]
)
def test_only_one_set_of_pairs_has_offers(tmp_path, rule, why):
    pool = {"ann": ["bo", "cy"], "bo": ["cy", "ann"], "cy": ["bo", "ann"]}
    market = pool if rule == "serial-tour" else {"ann": ["x", "y"], "bo": ["x", "y"]}
    for options in ({"table": tmp_path / "offers.csv"}, {"explain": "ann"}):
        with pytest.raises(InputError, match=why):
            run(rule, market, **options)
    assert not list(tmp_path.iterdir())
    assert "ann" in mechaudit.to_html(run(rule, market))


@pytest.mark.parametrize("command", ["check", "compare", "synthesize"])
def test_a_command_that_writes_no_table_does_not_take_the_flag(command):
    assert "table" not in signature(getattr(mechaudit, command)).parameters
    assert "table" in signature(run).parameters


def test_a_saved_run_opens_again_and_makes_a_page(cli, here):
    command = "run", "boston", "--instance", SCHOOLS, "--explain", "bo", "--json"
    document = cli(*command, "--save", "run.json").json
    assert json.loads(Path("run.json").read_text()) == document
    assert mechaudit.RunResult.from_json(document).to_json() == document
    assert cli("inspect", "--instance", SCHOOLS, "--outcome", "run.json", "--json").json["choices"]
    assert cli("report", "run.json", "-o", "run.html").code == 0
    page = Path("run.html").read_text()
    assert all(offer["why_not_higher"] in page for offer in document["offers"])
    assert document["explained"] in page
    earlier = {key: document[key] for key in list(document)[: list(document).index("choices")]}
    assert "ann - " in mechaudit.to_html(earlier)
    for damage in ({"agents": ["ann"]}, {"outcome": [[0, 99]]}, {"offers": [7]}):
        with pytest.raises(InputError, match=r"^the document"):
            mechaudit.to_html(document | damage)


def test_an_option_beyond_the_form_is_said_to_be():
    result = run("house-sd", {"ann": ["x", "y"], "bo": ["x", "y"]}, max_list=1, explain="bo")
    assert [x.text.endswith("which takes 1 choice.") for x in result.explanation] == [False, True]


def test_a_result_pickles_with_its_offers():
    result = run("boston", SCHOOLS)
    assert pickle.loads(pickle.dumps(result)).to_json() == result.to_json()


def test_a_cell_is_cut_short_but_an_explanation_is_not():
    items = [f"item {number}" for number in range(13)]
    result = run("house-sd", {f"s{number}": items for number in range(13)}, explain="s12")
    assert result.offers[12].why_not_higher.endswith("(2 more options not shown.)")
    assert [reason.option for reason in result.explanation] == items[:12]


# --------------------------------------------------------------------------------------------------
# Explanations, against a brute force that knows only the market's JSON


def generated_market(rng):
    agents, options = ["ann", "bo", "cy", "di"], ["x", "y", "z"]

    def some_of(names, chance):
        return [name for name in rng.sample(names, len(names)) if rng.random() < chance]

    seats = {b: rng.randint(1, 3) for b in options}
    types = {a: rng.choice(["low", "far"]) for a in some_of(agents, 0.5)}
    members = some_of(options, 0.6)
    return {
        "left": {a: some_of(options, 0.9) for a in agents},
        "right": {b: some_of(agents, 0.9) for b in options} if rng.random() < 0.7 else options,
        "incomplete": True,
        "capacities": seats,
        "groups": {"Ray": {"members": members, "capacity": rng.randint(1, 3)}} if members else {},
        "minimums": {b: rng.randint(1, seats[b]) for b in some_of(options, 0.5)},
        "fixed": {a: rng.choice(options) for a in some_of(agents, 0.12)},
        "types": types,
        "reserves": {b: {rng.choice([*types.values()]): 1} for b in some_of(options, 0.4) if types},
    }


def breaches(market, gets):
    """The kinds of constraint that an assignment breaks."""
    load, groups = Counter(gets.values()), market["groups"].values()
    broken = {
        "fixed": any(gets[a] != b for a, b in market["fixed"].items()),
        "full": any(load[b] > seats for b, seats in market["capacities"].items()),
        "group-full": any(sum(load[b] for b in g["members"]) > g["capacity"] for g in groups),
        "below-minimum": any(0 < load[b] < least for b, least in market["minimums"].items()),
    }
    return [kind for kind, found in broken.items() if found]


def chosen(market, option, applicants):
    """Fixed agents first, then reserved seats, then the rest, each by priority."""
    taken = [a for a in applicants if a in market["fixed"]]
    queue = [a for a in market["right"][option] if a in applicants and a not in taken]
    for kind, count in market["reserves"].get(option, {}).items():
        free = count - sum(market["types"].get(a) == kind for a in taken)
        taken += [a for a in queue if market["types"].get(a) == kind][: max(free, 0)]
    taken += [a for a in queue if a not in taken]
    return taken[: market["capacities"][option]]


def expected_reasons(market, gets, agent):
    """For each better option: its reason, and whether it is full but blocks."""
    listed, ranks = market["left"][agent], isinstance(market["right"], dict)
    for option in listed[: listed.index(gets[agent])] if gets[agent] in listed else listed:
        moved = gets | {agent: option}
        eligible = not ranks or agent in market["right"][option] or agent in market["fixed"]
        reason = [*breaches(market, moved), "open"][0] if eligible else "not-eligible"
        blocking = False
        if reason == "full" and ranks:
            held = [a for a in gets if gets[a] == option]
            kept = chosen(market, option, [*held, agent])
            blocking = agent in kept and any(
                not breaches(market, moved | {a: None}) for a in held if a not in kept
            )
        yield option, reason, blocking


@pytest.mark.parametrize("count", [25, pytest.param(600, marks=pytest.mark.nightly)])
def test_explanations_agree_with_a_brute_force(count):
    rng, seen = random.Random(count), Counter()
    for _ in range(count):
        market = generated_market(rng)
        agents = list(market["left"])
        every = (dict(zip(agents, x, strict=True)) for x in product([*"xyz", None], repeat=4))
        feasible = [gets for gets in every if not breaches(market, gets)]
        if not feasible:
            continue
        instance = mechaudit.read_instance(market)
        for gets, agent in product(rng.sample(feasible, min(3, len(feasible))), agents):
            pairs = [(a, b) for a, b in gets.items() if b]
            found = inspect(instance, pairs, explain=agent, property="non-wasteful").explanation
            told = [(x.option, x.reason, "blocking pair" in x.text) for x in found]
            assert told == list(expected_reasons(market, gets, agent)), (market, gets, agent)
            others = "|".join(set(agents) - {agent})
            assert not any(re.search(rf"\b({others})\b", x.text) for x in found)
            seen.update("blocking" if blocking else reason for _, reason, blocking in told)
    assert len(seen) == 7, seen


def test_each_reason_gives_its_figures():
    market = {
        "left": {
            "ann": ["Closed", "Full", "Busy", "Pair", "Free", "Own"],
            **{"bo": ["Full"], "cy": ["Full"], "di": ["Free", "Full"], "eve": ["Own"]},
        },
        "right": {"Closed": [], "Full": ["bo", "eve", "ann", "cy"], "Own": ["ann", "eve"]}
        | {name: ["ann", "di"] for name in ("Busy", "Pair", "Free")},
        "incomplete": True,
        "capacities": {"Closed": 1, "Full": 3, "Busy": 1, "Pair": 2, "Free": 1, "Own": 2},
        "groups": {"Ray": {"members": ["Full", "Busy"], "capacity": 3}},
        "minimums": {"Pair": 2},
        "fixed": {"di": "Full"},
        "types": {"cy": "low income"},
        "reserves": {"Full": {"low income": 1}},
    }
    gets = {"ann": "Own", "bo": "Full", "cy": "Full", "di": "Full", "eve": "Own"}

    def texts(agent, **changes):
        return [x.text for x in inspect(market | changes, gets, explain=agent).explanation]

    assert texts("ann") == [
        "Closed does not list ann.",
        "Full is full, with 3 seats (1 assigned beforehand). It reserves 1 seat for low income. "
        "The last admitted to an open seat has priority 1; ann has priority 3.",
        "Busy has a free seat, but its group Ray is full: its load is 3, and its limit 3.",
        "Nobody is in Pair, and it needs 2 to run: ann alone is too few.",
        "Free has room for ann, and nothing is in the way.",
    ]
    assert texts("di") == ["di was assigned to Full beforehand."]
    assert "would leave Own with 1, below its minimum of 2" in texts("ann", minimums={"Own": 2})[4]
    assert texts("ann", reserves={})[1].endswith(
        "priority 4; ann has priority 3. Yet Full would choose ann: the two are a blocking pair."
    )


# --------------------------------------------------------------------------------------------------
# The draw that an audit judged

STUDENTS = ["ann", "bo", "cy", "di", "eve"]


@mechaudit.mechanism(problem="two-sided")
def last_in_the_lottery(prefs, coins):
    """The seat shows where its holder stood in the list that the rule saw."""
    return [(list(prefs.ranking(prefs.right[0]))[-1], prefs.right[0])]


@pytest.mark.parametrize(
    "options", [{}, {"coins": 1}, {"coins": 2}, {"coins": 3, "tie_break": "multiple"}]
)
@pytest.mark.parametrize("n", [5, 9])  # The lots of nine are too many to list.
def test_lottery_numbers_are_those_of_the_draw(options, n):
    names = [f"s{number}" for number in range(n)]
    market = {"left": {a: ["x"] for a in names}, "right": ["x"]}
    instance = mechaudit.read_instance(market, "two-sided", priority="lottery")

    def numbers(rule, seats):
        for name in names:
            for reason in run(rule, instance, explain=name, capacity=seats, **options).explanation:
                last, own = re.search(r"number (\d+); \w+ drew (\d+)\.$", reason.text).groups()
                yield name, (int(last), int(own))

    drawn = dict(numbers("deferred-acceptance", 2))
    assert sorted(drawn.values()) == [(2, own) for own in range(3, n + 1)]
    for seats in range(3, n):
        admitted = {a for a, _ in run("boston", instance, capacity=seats, **options).named}
        assert admitted == {a for a in names if drawn.get(a, (0, 0))[1] <= seats}
    assert {last for _, (last, _) in numbers(last_in_the_lottery, 1)} == {n}


@pytest.mark.parametrize("rule", ["deferred-acceptance", "house-rsd"])
def test_run_makes_the_draw_that_was_audited_under_constraints(rule):
    market = {
        "left": {a: ["x", "y", "z"] for a in STUDENTS},
        "right": ["x", "y", "z"],
        "capacities": 2,
        "groups": {"Ray": {"members": ["x", "y"], "capacity": 3}},
        "fixed": {"cy": "y"},
    }
    lots = {"problem": "two-sided", "priority": "lottery"} if rule != "house-rsd" else {}
    instance, draws = mechaudit.read_instance(market, **lots), set()
    for coins in range(3):
        rows = mechaudit.check(rule, instance=instance, all=True, coins=coins).by_agent
        outcome = run(rule, instance, coins=coins).outcome
        audited = {(row.agent, b) for row in rows for b, _ in row.truthful.bundle}
        assert audited | {(2, 6)} == set(outcome)
        draws.add(frozenset(outcome))
    assert len(draws) > 1


# --------------------------------------------------------------------------------------------------
# A department, from its export

EXPORT = [
    *("--instance", DEPARTMENT / "survey.csv", "--capacities", DEPARTMENT / "projects.csv"),
    *("--groups", DEPARTMENT / "supervisors.csv"),
    *("--column", "capacity=Max students", "--column", "minimum=Min students"),
    *("--column", "group=Supervisor", "--column", "fixed=Pre-assigned"),
]


def records(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def preassigned():
    rows = records(DEPARTMENT / "survey.csv")
    return {row["Name"]: row["Pre-assigned"] for row in rows if row["Pre-assigned"]}


def test_a_department_is_placed_within_every_constraint(cli, here):
    assert cli("run", "rank-assignment", *EXPORT, "--table", "offers.csv").code == 0
    gets = {row["agent"]: row["gets"] for row in records(Path("offers.csv"))}
    assert (len(gets), all(gets.values()), len(preassigned())) == (60, True, 3)
    assert preassigned().items() <= gets.items()
    held, load = Counter(gets.values()), Counter()
    for row in records(DEPARTMENT / "projects.csv"):
        count = held[row["Project"]]
        assert count == 0 or int(row["Min students"]) <= count <= int(row["Max students"])
        load[row["Supervisor"]] += count
    for row in records(DEPARTMENT / "supervisors.csv"):
        assert load[row["Supervisor"]] <= int(row["Max load"])
    found = cli("inspect", *EXPORT, "--outcome", "offers.csv", "--json")
    assert (found.code, found.json["holds"]["feasible"]) == (0, True)


def test_no_preassigned_student_is_told_to_lie(cli, here):
    assert cli("check", "rank-assignment", *EXPORT, "--all", "--csv", "gains.csv").code == 1
    liars = {row["agent"] for row in records(Path("gains.csv")) if row["lie"]}
    assert liars
    assert not liars & preassigned().keys()
