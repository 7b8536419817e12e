"""`check boston --all` on school districts: `python -m benchmarks.district [STUDENTS ...]`.

Each district has 50 schools, a seat for each student, and lists of ten. The audit must find
exactly those who would win a better school in round one by naming it first. At 2,000 students it
must do so within 60 s and 1 GB on two workers. 20,000 students take 40 CPU minutes.
"""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.process import measure, print_table
from tests.properties.everyone.districts import district, round_one_gainers

SIZES, SCHOOLS = (500, 2_000, 5_000), 50
TARGET_SIZE, TARGET_SECONDS, TARGET_MEGABYTES = 2_000, 60, 1_000


def row(students, folder, missed):
    market, path = district(students, SCHOOLS, seed=1), Path(folder, "district.json")
    path.write_text(json.dumps(market))
    flags = "--all", "--agents", "left", "--jobs", 2, "--json"
    run = measure("check", "boston", "--instance", path, *flags)
    report, expected = run.document, round_one_gainers(market)
    found = {report["agents"][agent] for agent in report["manipulators"]}
    too_much = run.seconds > TARGET_SECONDS or run.megabytes > TARGET_MEGABYTES
    if found != set(expected) or (students == TARGET_SIZE and too_much):
        missed.append(students)
    counts = students, len(expected), len(found), len(report["cleared"]), report["runs"]
    return *(f"{each:,}" for each in counts), f"{run.seconds:.1f}", f"{run.megabytes:.0f}"


def main():
    sizes, missed = list(map(int, sys.argv[1:])) or SIZES, []
    header = "students", "can gain", "found", "cleared", "runs", "seconds", "MB"
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, (row(students, folder, missed) for students in sizes))
    print("Both the runs and the cost of one run grow with the students: time goes as the square.")
    sys.exit(f"missed the target at {missed}" if missed else 0)


if __name__ == "__main__":
    main()
