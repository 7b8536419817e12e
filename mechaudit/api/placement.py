"""How many get their first, second and later choices under one rule, on one instance."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from mechaudit.api.allocation import Judged, places
from mechaudit.audit.replanning import with_a_plan
from mechaudit.audit.run import silent_guard
from mechaudit.audit.task import Task
from mechaudit.explore.probabilities import TooManyPathsError, coin_paths
from mechaudit.inputs.instance import Instance
from mechaudit.model.lottery import Lottery, shares_of
from mechaudit.model.phrases import counted
from mechaudit.model.profile import Profile
from mechaudit.properties.flaws.stable import blocking_pairs
from mechaudit.results.comparison import Placement
from mechaudit.usercode.guard import STOPPING, CoinSequence, Guard
from mechaudit.usercode.rule import Result

# Up to so many ways for the coins to fall are listed. Of more, some are drawn: fewer in a large
# market, where a run costs more and the counts vary less.
MOST_PATHS, MOST_DRAWS, FEWEST_DRAWS = 2_000, 200, 5
_UNLISTED, _UNASSIGNED, _BLOCKING = "unlisted", "unassigned", "blocking"

Paths = Sequence[tuple[Fraction, Result]]


def placement_of(task: Task, priorities: Instance | None) -> Placement | None:
    """None if time ran out before one run. Blocking pairs are counted by `priorities`."""
    instance = task.instance
    assert instance is not None

    def attempt(task: Task) -> Placement | None:
        with contextlib.suppress(*STOPPING), silent_guard(task) as guard:
            paths, basis, draws = _paths(task, guard, instance.reports(task.market.problem))
            return _placement(task, instance, priorities, paths, basis, draws) if paths else None
        return None

    return with_a_plan(task, attempt)


def _paths(task: Task, guard: Guard, profile: Profile) -> tuple[Paths, str, int | None]:
    """The rule's results with their weights, what those are, and how many if they are samples."""
    if (pinned := task.pinned_coins()) is not None:
        return [(Fraction(1), guard.run(profile, pinned))], f"the coins of seed {pinned.seed}", None
    draws = max(FEWEST_DRAWS, min(MOST_DRAWS, 40_000 // task.market.size))
    with contextlib.suppress(TooManyPathsError):
        paths = list(coin_paths(guard, profile, MOST_PATHS * draws // MOST_DRAWS))
        if not guard.seed_used:
            sure = len(paths) == 1 and not guard.lottery_seen
            return paths, "one outcome" if sure else "expectation", None
    results = list(_drawn(guard, profile, task.settings.seed, draws))
    weighted = [(Fraction(1, len(results)), result) for result in results]
    return weighted, f"mean of {counted(len(results), 'draw')}", len(results)


def _drawn(guard: Guard, profile: Profile, seed: int, draws: int) -> Iterator[Result]:
    with contextlib.suppress(*STOPPING):
        for number in range(draws):
            yield guard.run(profile, CoinSequence(seed=seed + number))


def _placement(
    task: Task,
    instance: Instance,
    priorities: Instance | None,
    paths: Paths,
    basis: str,
    draws: int | None,
) -> Placement:
    ranks = [places(instance, agent) for agent in task.market.left]
    lotteries = any(isinstance(outcome, Lottery) for _, (outcome, _) in paths)
    judged = Judged(priorities, "two-sided") if priorities and not lotteries else None
    totals: dict[int | str, Fraction] = {}
    for p, (outcome, bundles) in paths:
        counts: dict[int | str, Fraction | int] = defaultdict(int)
        for place, bundle in zip(ranks, bundles, strict=False):
            held = list(shares_of(bundle))
            for option, share in held:
                counts[place.get(option, _UNLISTED)] += share
            counts[_UNASSIGNED] += max(0, 1 - sum(share for _, share in held))
        if judged is not None and not isinstance(outcome, Lottery):
            counts[_BLOCKING] = sum(1 for _ in blocking_pairs(judged.situation(outcome)))
        totals |= {key: totals.get(key, 0) + p * count for key, count in counts.items()}

    def total(key: int | str) -> float:
        value = round(float(totals.get(key, 0)), 6)
        return int(value) if value.is_integer() else value

    last = max((key for key in totals if isinstance(key, int)), default=0)
    choices = [total(place) for place in range(1, last + 1)]
    blocking = None if judged is None else total(_BLOCKING)
    return Placement(choices, total(_UNLISTED), total(_UNASSIGNED), basis, blocking, draws)
