"""What a certificate adds to a proof, how large it is, and how long it takes to verify.

python -m benchmarks.certificates [NAME ...]

Times are CPU seconds of whole processes. Exit 1 if a target is missed.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.process import judge_targets, measure, print_table
from mechaudit import mechanism

MOST_ADDED = 0.5
# For each proof: its arguments, and any targets for the seconds, MB and KB of verifying it.
PROOFS = {
    "rsd": ("rsd --n 8", 15, None, 100),
    "serial-tour": ("serial-tour --n 8", None, None, None),
    "plain": (f"{__file__}:dictator --n 4", None, None, None),
    "deferred-acceptance": ("deferred-acceptance --n 4 --agents left", 300, 1000, None),
}


@mechanism(problem="one-sided", plain=True)
def dictator(lists, houses, rng):
    """Serial dictatorship as a plain function, whose proof fills a table."""
    owners = {}
    for agent, ranking in lists.items():
        owners[next(house for house in ranking if house not in owners)] = agent
    return [(agent, house) for house, agent in owners.items()]


def row(name, file, targets):
    arguments, *limits = PROOFS[name]
    proof = "check", *arguments.split(), "--exhaustive"
    alone, writing = measure(*proof), measure(*proof, "--certificate", file)
    checked, size = measure("verify", file, "--json"), file.stat().st_size / 1000
    added = writing.cpu / alone.cpu - 1
    targets[f"{name} verifies"] = checked.document["verdict"] == "verified"
    targets[f"{name}: writing adds at most {MOST_ADDED:.0%}"] = added <= MOST_ADDED
    found = checked.cpu, checked.megabytes, size
    for value, most, unit in zip(found, limits, ("s", "MB", "KB"), strict=True):
        if most is not None:
            targets[f"{name} within {most} {unit}"] = value <= most
    times = f"{alone.cpu:.1f}", f"{writing.cpu:.1f}", f"{added:+.0%}"
    return name, *times, f"{size:.0f}", f"{checked.cpu:.1f}", f"{checked.megabytes:.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(PROOFS)}; by default all")
    names, targets = parser.parse_args().names or PROOFS, {}
    header = ["proof", "alone, s", "with certificate, s", "added", "KB", "verify, s", "verify, MB"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, (row(name, Path(folder, "proof.json.gz"), targets) for name in names))
    judge_targets(targets)


if __name__ == "__main__":
    main()
