"""How long `run --table` and `inspect` take for a faculty: `python -m benchmarks.department`.

2,000 students each rank 6 of 500 projects, of which some are far more popular than others. Each of
150 supervisors has a load, a quarter of the projects need two students or none, and 40 students
are placed beforehand. Both commands read the CSV exports, and each must take under 10 s.
"""

import random
import tempfile
from pathlib import Path

from benchmarks.process import judge_targets, measure, print_table

STUDENTS, PROJECTS, SUPERVISORS, CHOICES, PLACED = 2_000, 500, 150, 6, 40
TARGET_SECONDS = 10


def write_exports(folder):
    """The three files of a department, and the flags that read them."""
    rng = random.Random(1)
    projects = [f"Project {number}" for number in range(PROJECTS)]
    popularity = [1 / (rank + 30) for rank in range(PROJECTS)]
    survey = [["Name", "Mark", "Pre-assigned", *(f"Choice {k + 1}" for k in range(CHOICES))]]
    for number in range(STUDENTS):
        listed = list(dict.fromkeys(rng.choices(projects, popularity, k=4 * CHOICES)))[:CHOICES]
        placed = projects[number] if number < PLACED else ""
        survey.append([f"Student {number}", rng.randint(40, 95), placed, *listed])
    seats = [["Project", "Supervisor", "Min students", "Max students"]]
    for number, name in enumerate(projects):
        seats.append([name, f"Dr {number % SUPERVISORS}", 2 * (number % 4 == 0), rng.randint(4, 6)])
    loads = [["Supervisor", "Max load"]]
    loads += ([f"Dr {number}", rng.randint(13, 16)] for number in range(SUPERVISORS))
    flags = []
    for flag, rows in (("--instance", survey), ("--capacities", seats), ("--groups", loads)):
        path = Path(folder, f"{flag[2:]}.csv")
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        flags += [flag, path]
    roles = "capacity=Max students", "group=Supervisor", "fixed=Pre-assigned"
    return [*flags, *(word for role in roles for word in ("--column", role))]


def rows(folder, targets):
    flags, table = write_exports(folder), Path(folder, "offers.xlsx")
    minimums = ["--column", "minimum=Min students"]
    # Deferred acceptance honours no minimums, and needs one priority order.
    rules = {
        "rank-assignment": minimums,
        "house-rsd": minimums,
        "deferred-acceptance": ["--priority", "-Mark"],
    }
    for rule, own in rules.items():
        lots = ["--tie-break", "single"] * ("--priority" in own)
        made = measure("run", rule, *flags, *own, *lots, "--table", table, "--json")
        judged = measure("inspect", *flags, *own, "--outcome", table, "--json")
        targets[f"{rule} is feasible"] = judged.document["holds"]["feasible"]
        targets[f"{rule} in {TARGET_SECONDS} s"] = max(made.cpu, judged.cpu) < TARGET_SECONDS
        yield rule, f"{made.cpu:.1f}", f"{judged.cpu:.1f}"


def main():
    targets = {}
    with tempfile.TemporaryDirectory() as folder:
        print_table(("rule", "run, CPU s", "inspect, CPU s"), rows(folder, targets))
    judge_targets(targets)


if __name__ == "__main__":
    main()
