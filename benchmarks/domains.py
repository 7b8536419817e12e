"""Proofs over lists with ties: `python -m benchmarks.domains`.

One rule, Svensson's serial dictatorship, is written in three ways that read more or less of the
lists. Each proof gets 60 CPU seconds at 3x4 and 30 at 4x4. `rsd` never reads a tie, so it should
cost about as much with ties as without.
"""

import time
from functools import cache

from benchmarks.process import judge_targets, print_table
from mechaudit import check, mechanism


@cache
def matching(wanted):
    """A different house for each, from the set that it wants; or None."""
    if not wanted:
        return ()
    for house in sorted(wanted[0]):
        if (rest := matching(tuple(each - {house} for each in wanted[1:]))) is not None:
            return house, *rest
    return None


@cache
def within_reach(wanted, houses):
    return frozenset(x for x in houses if matching((*wanted, frozenset([x]))) is not None)


def svensson(agents, houses, best):
    """Each in turn is promised one of its favourites among those that it can still be given."""
    wanted = ()
    for agent in agents:
        wanted += (frozenset(best(agent, within_reach(wanted, houses))),)
    return list(zip(agents, matching(wanted), strict=True))


def first_tier(tiers, among):
    return next(tied for tier in tiers if (tied := among.intersection(tier)))


@mechanism("one-sided")
def asks_best(prefs, coins):
    return svensson(prefs.left, prefs.right, prefs.best)


@mechanism("one-sided")
def asks_tiers(prefs, coins):
    return svensson(prefs.left, prefs.right, lambda a, among: first_tier(prefs.tiers(a), among))


@mechanism("one-sided", plain=True, tables="tiers")
def plain(left, right, rng):
    return svensson(left, tuple(right), lambda a, among: first_tier(left[a], among))


def prove(rule, domain, n, m, seconds):
    """The report and its CPU time. After so many CPU seconds the search is interrupted."""
    start = time.process_time()

    def watch(*_):
        if time.process_time() > start + seconds:
            raise KeyboardInterrupt

    report = check(rule, n, m=m, domain=domain, exhaustive=True, progress=watch)
    return report, time.process_time() - start


def main():
    proved = {}

    def row(rule, domain, n, m, seconds):
        report, cpu = prove(rule, domain, n, m, seconds)
        name, size = getattr(rule, "name", rule), f"{n}x{m}" if m else n
        if report.verdict == "proved":
            proved[name, domain, n] = cpu
        verdict = f"{report.fraction_done:.1%} done" if report.stopped else report.verdict
        return name, domain, size, verdict, f"{report.runs:,}", f"{cpu:.1f}"

    rules = asks_best, plain, asks_tiers
    audits = [("rsd", domain, 8, None, 60) for domain in ("strict", "weak")]
    audits += [(rule, "weak", *size) for size in ((3, 4, 60), (4, 4, 30)) for rule in rules]
    header = "rule", "domain", "size", "verdict", "executions", "CPU seconds"
    prove("rsd", "strict", 3, None, 60)  # So that no row pays for the imports.
    print_table(header, (row(*audit) for audit in audits))
    strict, weak = proved.get(("rsd", "strict", 8), 0), proved.get(("rsd", "weak", 8), 60)
    targets = {f"{x.name} at 3x4 in a minute": (x.name, "weak", 3) in proved for x in rules}
    judge_targets(targets | {"rsd with ties at most twice as dear": weak <= 2 * strict})


if __name__ == "__main__":
    main()
