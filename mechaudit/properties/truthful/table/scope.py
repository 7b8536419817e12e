"""Which audits a table can serve, and how large it would be. Nothing here loads numpy."""

import math

from mechaudit.audit.task import Task
from mechaudit.model.market import Market

# With fewer calls, the lazy search is done before numpy has loaded.
LEAST_CALLS = 5_000
# The most ways for the coins to fall, each of which is a layer of the table.
MOST_LAYERS = 20_000
# Lies are judged on each set of options, and each axis is held as a list of reports.
MOST_OPTIONS, MOST_REPORTS = 10, 120_000
# Finding orbits takes a pass over every profile, and each renaming of each report.
MOST_SIFTED, MOST_RENAMED = 30_000_000, 2_000_000


def runs_every_profile(task: Task) -> bool:
    """Whether a proof calls the rule on each profile of reports, by whatever search.

    Honest opponents leave most profiles out of the scope, and the rule may fail on those. But if
    items rank nobody, all lists that are not cut short by a cap are honest.
    """
    every = not task.honest or (task.market.kind.items and task.market.max_list is None)
    return task.mechanism.plain and task.instance is None and every


def has_short_axes(market: Market) -> bool:
    return all(
        len(market.options(agent)) <= MOST_OPTIONS and report_count(market, agent) <= MOST_REPORTS
        for agent in market.reporters
    )


def takes_orbits(task: Task) -> bool:
    """Whether a table can be filled from one profile of each orbit."""
    market = task.market
    if not runs_every_profile(task) or not has_short_axes(market):
        return False
    counts = [report_count(market, agent) for agent in market.reporters]
    left = math.factorial(market.n) if task.settings.assume_symmetric != "right" else 1
    right = math.factorial(market.m) if task.settings.assume_symmetric != "left" else 1
    sifted = LEAST_CALLS <= math.prod(counts) <= MOST_SIFTED
    return sifted and left * right * sum(counts) <= MOST_RENAMED


def report_lengths(market: Market, agent: int) -> range:
    """Longest first."""
    longest = len(market.form(agent, market.options(agent)))
    return range(longest, -1 if market.may_report_fewer(agent) else longest - 1, -1)


def report_count(market: Market, agent: int) -> int:
    options = len(market.options(agent))
    return sum(math.perm(options, length) for length in report_lengths(market, agent))


def log_profiles(task: Task) -> float:
    """The decimal logarithm of the number of profiles to run, or a little less."""
    market = task.market
    sides = [[a for a in market.reporters if (a < market.n) == left] for left in (True, False)]
    every = sum(len(side) * math.log10(report_count(market, side[0])) for side in sides if side)
    return every - sum(math.log10(math.factorial(len(chain))) for _, chain in task.chains)
