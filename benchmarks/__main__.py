"""Every benchmark in turn, each in a process of its own: `python -m benchmarks [NAME ...]`.

They need the `bench` extra and a quiet machine. Exit 1 if one fails or misses a target.
"""

import argparse
import os
import platform
import subprocess
import sys
from pathlib import Path

# Each benchmark, with its arguments.
BENCHMARKS = {
    "reach": ["--plot", "docs/reach.svg"],
    "parts": [],
    "symmetry": [],
    "alternatives": [],
    "libraries": [],
    "table": [],
    "certificates": [],
    "batch": [],
    "ratios": [],
    "scaling": [],
    "maxmin": [],
    "loading": [],
    "reading_tables": [],
    "district": [],
    "coalitions": [],
    "domains": [],
    "counts": [],
    "lotteries": [],
    "inspection": [],
    "department": [],
    "properties": [],
    "synthesis": [],
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BENCHMARKS)}; by default all")
    names = parser.parse_args().names or list(BENCHMARKS)
    if strangers := set(names) - set(BENCHMARKS):
        parser.error(f"unknown benchmark {min(strangers)!r}; choose from {', '.join(BENCHMARKS)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    failed = []
    for name in names:
        print(f"\n## {name}\n", flush=True)
        command = [sys.executable, "-m", f"benchmarks.{name}", *BENCHMARKS[name]]
        if subprocess.run(command, cwd=Path(__file__).parent.parent).returncode:
            failed.append(name)
    sys.exit(f"failed or missed a target: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
