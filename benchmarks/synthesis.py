"""Rules found and impossibilities proved: `python -m benchmarks.synthesis`.

Each question must get the answer shown, within its target in seconds if it has one.
"""

import sys

from benchmarks.process import measure, print_table

STABLE = "--require stable,truthful"
FAIR = "--require truthful,efficient,equal-treatment --lottery"
BEST = {
    "matching --n 4 --size 2": ("3/2", "2", "5/4", "5/4"),
    "one-sided --n 2 --size 2": ("3", "3", "3/2", "3/2"),
    "one-sided --n 3 --size 3": ("3", "3", "3/2", "3/2"),
}
KINDS = "", " --require truthful", " --lottery", " --require truthful --lottery"
QUESTIONS = [
    (f"two-sided --n 2 {STABLE}", "exists", 30),
    (f"two-sided --n 3 --m 2 {STABLE}", "exists", 30),
    (f"two-sided --n 2 --incomplete {STABLE}", "impossible", 30),
    (f"two-sided --n 3 {STABLE}", "impossible", 30),
    ("matching --n 4 --require truthful,mutual-first", "impossible", 10),
    (f"one-sided --n 3 {FAIR}", "exists", None),
    (f"one-sided --n 4 {FAIR}", "impossible", None),
    *(
        (f"{market} --best-ratio{kind}", ratio, 60)
        for market, ratios in BEST.items()
        for kind, ratio in zip(KINDS, ratios, strict=True)
    ),
    ("two-sided --n 3 --require stable,truthful --agents left", "exists", None),
]


def row(missed, question, expected, target):
    run = measure("synthesize", "--problem", *question.split(), "--json")
    found = run.document
    answer, evidence = found.get("ratio", found["verdict"]), found.get("bound", found)
    if answer != expected or (target and run.seconds > target):
        missed.append(question)
    figures = f"{run.seconds:.1f}", target or "", f"{run.megabytes:.0f}"
    return f"`{question}`", answer, len(evidence.get("profiles", ())) or "", *figures


def main():
    missed = []
    header = "--problem", "answer", "profiles in the proof", "seconds", "target", "MB"
    print_table(header, (row(missed, *question) for question in QUESTIONS))
    sys.exit(f"missed the target: {'; '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
