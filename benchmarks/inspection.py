"""`inspect` on a large district: `python -m benchmarks.inspection [STUDENTS]`.

There are 50 schools, each with a priority order of all students, and lists of ten. One allocation
is that of deferred acceptance, which must have no blocking pair. The other deals the seats out at
random, and is wrong in every way. At 20,000 students each must be judged within 10 s.
"""

import json
import random
import sys
import tempfile
from pathlib import Path

import mechaudit
from benchmarks.process import measure, print_table
from tests.properties.everyone.districts import district

TARGET_SIZE, TARGET_SECONDS, SCHOOLS = 20_000, 10, 50
FAULTS = "invalid", "blocking_pairs", "wasted_seats", "improving_swaps"


def allocations(market):
    rng = random.Random(1)
    yield "deferred acceptance", mechaudit.run("deferred-acceptance", market).named
    yield "at random", [(student, rng.choice(list(market["right"]))) for student in market["left"]]


def rows(students, folder, missed):
    market = district(students, SCHOOLS, seed=1)
    instance, outcome = Path(folder, "district.json"), Path(folder, "offers.csv")
    instance.write_text(json.dumps(market))
    for name, pairs in allocations(market):
        outcome.write_text("student,school\n" + "".join(f"{a},{b}\n" for a, b in pairs))
        run = measure("inspect", "--instance", instance, "--outcome", outcome, "--json")
        found = run.document
        wrong = bool(found["blocking_pairs"]) != (name == "at random")
        if wrong or (students <= TARGET_SIZE and run.seconds > TARGET_SECONDS):
            missed.append(name)
        counts = (f"{len(found[key]):,}" for key in FAULTS)
        yield name, *counts, f"{run.seconds:.1f}", f"{run.megabytes:.0f}"


def main():
    students, missed = int(sys.argv[1]) if sys.argv[1:] else TARGET_SIZE, []
    header = "allocation", *(key.replace("_", " ") for key in FAULTS), "seconds", "MB"
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, rows(students, folder, missed))
    sys.exit(f"missed the target on {missed}" if missed else 0)


if __name__ == "__main__":
    main()
