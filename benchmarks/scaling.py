"""CPU seconds for one validated run of every mechanism, on its slowest of six profiles.

Run as `python -m benchmarks.scaling [NAME ...] [--n 1000] [--per-side]`. The growth column is the
exponent e in time ~ n^e between n/4 and n agents; the input itself has e = 2. Bipartite markets
have n/2 agents on each side, or n with `--per-side`. Exit 1 if a run takes over five seconds.
`rank-assignment` gets at most 150 agents on each side.
"""

import argparse
import functools
import gc
import math
import random
import sys
import time

from mechaudit import FixedCoins, catalogue
from mechaudit.inputs.instance import tie_break
from mechaudit.model.problems import market_of, problem_named
from mechaudit.model.profile import Profile
from mechaudit.usercode.rule import Rule

LIMIT = 5.0
TOO_FAST_TO_COMPARE = 0.02
# The default at 1,000 agents, fixed so that both sizes use the same arithmetic.
PARAMS = {"probabilistic-serial": {"exact": False}}
# The network simplex grows with about the cube of a side.
MOST_PER_SIDE = {"rank-assignment": 150}

# How much the agent in place a of its side likes the one in place b, of n.
TASTES = {
    "random": lambda a, b, n: random.random(),
    # Everyone competes for the same partners, so lists are read to the end.
    "identical": lambda a, b, n: -b,
    "nearly identical": lambda a, b, n: 3 * random.random() - b,
    # Each first choice is the next agent, up to one mutual pair at the far end.
    "chain": lambda a, b, n: min(a, b) - 2 * n * max(1, abs(a - b)),
    # First choices form one cycle through everyone.
    "cycle": lambda a, b, n: -((b - a - 1) % n),
    # The same cycle, hidden behind half a list of agents who leave early.
    "buried cycle": lambda a, b, n: n - b if b < n // 2 else -((b - a - 1) % n),
}


@functools.cache
def rankings(taste, side, bipartite):
    """Full lists for one pool of `side` agents, or for two such sides."""
    random.seed(0)
    liking = TASTES[taste]

    def ranking(a, first):
        others = (b for b in range(side) if bipartite or b != a)
        return tuple(first + b for b in sorted(others, key=lambda b: -liking(a, b, side)))

    lists = [ranking(a, first) for first in ((side, 0) if bipartite else (0,)) for a in range(side)]
    gc.freeze()  # Or each run would pay for collecting the profiles of the others.
    return lists


def seconds(entry, taste, side):
    """The slower of two coin sequences, which between them take both branches of each mix."""
    bipartite = problem_named(entry.problem).bipartite
    market = market_of(entry.problem, side, side if bipartite else 0)
    lists = rankings(taste, side, bipartite)
    lists = [lists[a] if a < len(market.reporters) else () for a in market.agents]

    places = [{b: -place for place, b in enumerate(row)} for row in lists[:side] * bipartite]

    def edge_key(a, b):
        return places[a][b], -tie_break(0, a, b)

    rule, slowest = Rule(entry.mechanism, market, PARAMS.get(entry.name)), 0.0
    for seed in (0, 1):
        coins, start = FixedCoins(seed=seed), time.process_time()
        rule.run(Profile(market, lists, edge_key).preferences(), coins)
        slowest = max(slowest, time.process_time() - start)
        if not coins.drawn():
            break
    return slowest


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--n", type=int, default=1000)
    parser.add_argument("--per-side", action="store_true")
    options = parser.parse_args()
    print(f"{'mechanism':24}{'slowest profile':18}{'seconds':>8}{'growth':>8}")
    slowest = 0.0
    for entry in catalogue():
        if options.names and entry.name not in options.names:
            continue
        side = (
            options.n // 2
            if problem_named(entry.problem).bipartite and not options.per_side
            else options.n
        )
        side = min(side, MOST_PER_SIDE.get(entry.name, side))
        full, taste = max((seconds(entry, taste, side), taste) for taste in TASTES)
        quarter = seconds(entry, taste, side // 4)
        growth = f"{math.log(full / quarter, 4):.1f}" if full > TOO_FAST_TO_COMPARE else "-"
        print(f"{entry.name:24}{taste:18}{full:8.2f}{growth:>8}", flush=True)
        slowest = max(slowest, full)
    sys.exit(slowest > LIMIT)


if __name__ == "__main__":
    main()
