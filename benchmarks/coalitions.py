"""Proofs about coalitions and bossiness: `python -m benchmarks.coalitions`.

Each audit must end in a proof within 60 s.
"""

import sys

from benchmarks.process import measure, print_table

TARGET_SECONDS = 60
AUDITS = [
    ("rsd", 6, "group-truthful"),
    ("rsd", 8, "group-truthful"),
    *(
        (name, 4, asked)
        for name in ("house-sd", "top-trading-cycles")
        for asked in ("strongly-group-truthful", "non-bossy")
    ),
    ("top-trading-cycles", 5, "strongly-group-truthful"),
    ("deferred-acceptance", 3, "group-truthful", "--agents", "left"),
    ("greedy", 6, "group-truthful", "--opponents", "honest"),
]


def row(missed, name, n, asked, *flags):
    run = measure("check", name, "--n", n, "--property", asked, *flags, "--exhaustive", "--json")
    report, rule = run.document, " ".join([name, *flags])
    if report["verdict"] != "proved" or run.seconds > TARGET_SECONDS:
        missed.append(f"{rule}, n={n}, {asked}")
    figures = f"{report['runs']:,}", f"{run.seconds:.1f}", f"{run.megabytes:.0f}"
    return rule, str(n), asked, report["verdict"], *figures


def main():
    missed = []
    header = "rule", "n", "property", "verdict", "executions", "seconds", "MB"
    print_table(header, (row(missed, *audit) for audit in AUDITS))
    sys.exit(f"missed the target: {'; '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
