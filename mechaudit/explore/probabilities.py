"""Exact probabilities: a rule's whole lottery, by listing the ways its coins can fall."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from mechaudit.explore.draws import volume
from mechaudit.explore.explorer import Explorer
from mechaudit.model.lottery import Bundle, Lottery, Shares, mix
from mechaudit.usercode.guard import Guard, PreferenceSource
from mechaudit.usercode.rule import Result


class TooManyPathsError(Exception):
    """The coins can fall in more ways than the caller allowed."""


def coin_paths(
    guard: Guard, prefs: PreferenceSource, most: int | None = None, seed: int = 0
) -> Iterator[tuple[Fraction, Result]]:
    """(probability, result) for each way the coins can fall. The probabilities sum to 1.

    If `prefs` is an explorer, all these runs make up one of its executions: call
    `guard.finish(prefs)` afterwards. `guard.seed_used` tells of chance that could not be listed.
    """
    coins = Explorer(guard.rule.market, seed=seed)
    count = 0
    while True:
        result = guard.explore(prefs, coins, whole=False)
        p = volume(coins.box())
        count += 1
        if most is not None and (count > most or (count == 1 and _ways(coins) > 100 * most)):
            raise TooManyPathsError
        yield p, result
        if not coins.advance():
            return


def _ways(coins: Explorer) -> int:
    """How many paths there are if all are like the current one."""
    ways = 1
    for fork in coins.forks:
        ways *= len(fork.split.answers)
    return ways


def expected_bundles(paths: Iterable[tuple[Fraction, Result]], size: int) -> tuple[Shares, ...]:
    """Every agent's expected bundle."""
    totals: dict[tuple[Bundle, ...], Fraction] = {}
    for p, (_, bundles) in paths:
        totals[bundles] = totals[bundles] + p if bundles in totals else p
    return mix(((p, bundles) for bundles, p in totals.items()), size)


def whole_lottery(paths: Iterable[tuple[Fraction, Result]]) -> Lottery:
    """One lottery over distinct outcomes; or over pairs, if any result was given by its shares."""
    outcomes: dict[object, tuple[Fraction | float, object]] = {}
    listed = list(paths)
    if any(isinstance(each, Lottery) and each.shares is not None for _, (each, _) in listed):
        shares = expected_bundles(listed, len(listed[0][1][1]))
        pairs = {(a, b): p for a, held in enumerate(shares) for b, p in held if a < b}
        return Lottery.from_shares(pairs)
    for p, (outcome, bundles) in listed:
        if isinstance(outcome, Lottery):
            parts = [(each, p * q, each) for q, each in outcome.outcomes]
        else:
            parts = [(bundles, p, outcome)]
        for key, chance, each in parts:
            before, shown = outcomes.get(key, (0, each))
            outcomes[key] = before + chance, shown
    return Lottery(outcomes.values())
