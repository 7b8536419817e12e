"""What lots cost: `python -m benchmarks.lotteries`.

Proofs at 3x3, then a lie under Boston in a district of 2,000 students and 50 schools that tie
everyone, on one draw of the lots and in expectation over sampled draws.
"""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.process import measure, print_table
from tests.properties.everyone.districts import district

STUDENTS, SCHOOLS = 2_000, 50


def tied_district(folder):
    market, path = district(STUDENTS, SCHOOLS, seed=1), Path(folder, "district.json")
    market["right"] = {school: [list(market["left"])] for school in market["right"]}
    path.write_text(json.dumps(market))
    return path


def audits(path):
    """A label, the arguments of `check`, and the right verdict."""
    yield "deferred acceptance, 3x3", ("deferred-acceptance", "--n", 3, "--exhaustive"), "proved"
    for notion in ("universal", "expectation"):
        arguments = "boston", "--instance", path, "--notion", notion
        yield f"Boston, {STUDENTS:,}x{SCHOOLS}, {notion}", arguments, "manipulable"


def main():
    rows, wrong = [], []
    with tempfile.TemporaryDirectory() as folder:
        for label, arguments, verdict in audits(tied_district(folder)):
            for tie_break in ("single", "multiple"):
                run = measure("check", *arguments, "--tie-break", tie_break, "--json")
                report = run.document
                cost = f"{report['runs']:,}", f"{run.seconds:.1f}", f"{run.megabytes:.0f}"
                rows.append([label, tie_break, report["verdict"], *cost])
                wrong += [label] * (report["verdict"] != verdict)
    print_table(["audit", "lottery", "verdict", "runs", "seconds", "MB"], rows)
    sys.exit(f"wrong verdict: {', '.join(wrong)}" if wrong else 0)


if __name__ == "__main__":
    main()
