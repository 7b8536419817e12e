"""CPU seconds to read tables of 100,000 rows: `python -m benchmarks.reading_tables [ROWS]`."""

import random
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from mechaudit import read_instance

PLACES = ["1st choice", "2nd choice", "3rd choice", "4th choice"]


def choices(rows: int, rng: random.Random) -> Iterator[str]:
    """Three choices each, among as many projects as there are students."""
    yield "name,choice 1,choice 2,choice 3"
    for student in range(rows):
        yield ",".join([f"s{student}", *(f"p{item}" for item in rng.sample(range(rows), 3))])


def grid(rows: int, rng: random.Random) -> Iterator[str]:
    """A form's grid of four projects, with three further columns."""
    yield "Timestamp,Email,Name,Rank [a],Rank [b],Rank [c],Rank [d],Anything else?"
    for student in range(rows):
        places = ",".join(rng.sample(PLACES, 4))
        yield f"2025/03/04 9:00,s{student}@example.org,s{student},{places},no"


def long_form(rows: int, rng: random.Random) -> Iterator[str]:
    """A row for each of a student's three choices."""
    yield "student,project,rank"
    for student in range(rows // 3):
        for rank, item in enumerate(rng.sample(range(rows // 3), 3), 1):
            yield f"s{student},p{item},{rank}"


def main(rows: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for layout in (choices, grid, long_form):
            path.write_text("\n".join(layout(rows, random.Random(0))))
            start = time.process_time()
            read_instance(path, "one-sided")
            print(f"{layout.__name__:<10} {time.process_time() - start:5.1f} s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
