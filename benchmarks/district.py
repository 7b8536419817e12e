"""`check --all` on school districts: `python -m benchmarks.district [STUDENTS ...]`.

Each district has 50 schools, a seat for each student, and lists of ten. Under Boston the audit must
find exactly those who would win a better school in round one by naming it first, and under deferred
acceptance nobody. Everyone else must be cleared, if only on the condition. At 2,000 students that
must take at most 120 CPU seconds and 1 GB, on two workers.

`python -m benchmarks.district show` reads the survey of a city, with 20,000 students and 500
schools. `show` must take no more CPU time than `run`.
"""

import json
import random
import sys
import tempfile
from pathlib import Path

from benchmarks.process import judge_targets, measure, print_table
from tests.properties.everyone.districts import district, round_one_gainers

SIZES, SCHOOLS = (500, 2_000), 50
TARGET_SIZE, TARGET_SECONDS, TARGET_MEGABYTES = 2_000, 120, 1_000
RULES = "boston", "deferred-acceptance"
CITY_STUDENTS, CITY_SCHOOLS = 20_000, 500


def row(rule, students, folder, missed):
    market, path = district(students, SCHOOLS, seed=1), Path(folder, "district.json")
    path.write_text(json.dumps(market))
    flags = "--all", "--agents", "left", "--jobs", 2, "--json"
    run = measure("check", rule, "--instance", path, *flags)
    report, expected = run.document, round_one_gainers(market) if rule == "boston" else {}
    found = {report["agents"][agent] for agent in report["manipulators"]}
    too_much = run.cpu > TARGET_SECONDS or run.megabytes > TARGET_MEGABYTES
    conditional = report.get("conditionally_cleared", [])
    wrong = found != set(expected) or conditional != report["undecided"]
    if wrong or (students == TARGET_SIZE and too_much):
        missed.append((rule, students))
    counts = students, len(found), len(report["cleared"]), len(conditional), report["runs"]
    return rule, *(f"{each:,}" for each in counts), f"{run.cpu:.1f}", f"{run.megabytes:.0f}"


def show_against_run(folder):
    """All schools rank by one column with many ties, which `show` has to spell out."""
    rng, survey = random.Random(1), Path(folder, "survey.csv")
    schools = [f"School {number}" for number in range(CITY_SCHOOLS)]
    rows = [["student", "distance", *(f"choice {place + 1}" for place in range(10))]]
    for number in range(CITY_STUDENTS):
        rows.append([f"s{number}", str(rng.randrange(300)), *rng.sample(schools, 10)])
    survey.write_text("".join(",".join(each) + "\n" for each in rows))
    flags = survey, "--priority", "distance", "--capacity", CITY_STUDENTS // CITY_SCHOOLS
    runs = {
        "show": measure("show", *flags),
        "run": measure("run", "deferred-acceptance", "--instance", *flags),
    }
    figures = ((name, f"{x.cpu:.1f}", f"{x.megabytes:.0f}") for name, x in runs.items())
    print_table(("command", "CPU s", "MB"), figures)
    judge_targets({"show is no slower than run": runs["show"].cpu <= runs["run"].cpu})


def main():
    if sys.argv[1:] == ["show"]:
        with tempfile.TemporaryDirectory() as folder:
            return show_against_run(folder)
    sizes, missed = list(map(int, sys.argv[1:])) or SIZES, []
    header = "rule", "students", "can gain", "cleared", "conditionally", "runs", "CPU s", "MB"
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, (row(rule, n, folder, missed) for n in sizes for rule in RULES))
    print("Both the runs and the cost of one run grow with the students: time goes as the square.")
    sys.exit(f"missed the target at {missed}" if missed else 0)


if __name__ == "__main__":
    main()
