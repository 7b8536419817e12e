"""`school-ttc` and `eadam` against their published definitions, round by round."""

import random

import pytest

from mechaudit.model.profile import Profile
from tests.mechanisms.helpers import market_for, outcome, shuffled


def district(seed):
    """Unequal sides, popular schools, some without a seat, and every third time short lists."""
    rng = random.Random(seed)
    n, m, short = rng.randint(1, 14), rng.randint(1, 7), seed % 3 == 0
    seats = tuple(rng.choice([0, 1, 1, 1, 2, 3]) for _ in range(m))
    market = market_for("eadam", n, m, capacities=seats, incomplete=short)
    lists = [sorted(market.right, key=lambda b: b + 8 * rng.random()) for _ in market.left]
    lists += [shuffled(rng, market.left) for _ in market.right]
    if short:
        lists = [each[: max(0, len(each) - rng.choice([0, 0, 1, 2, 5]))] for each in lists]
    return Profile(market, lists)


def trading_rounds(market, lists):
    """In each round everyone points, and all cycles trade at once."""
    seats = {b: market.capacity(b) for b in market.right}
    waiting, pairs = set(market.left), []
    while waiting:
        points = {
            a: next((b for b in lists[a] if seats[b] and a in lists[b]), None) for a in waiting
        }
        if None in points.values():
            waiting = {a for a in waiting if points[a] is not None}
            continue
        first = {b: next(a for a in lists[b] if a in waiting) for b in points.values()}
        on_cycles = waiting
        for _ in market.left:
            on_cycles = {first[points[a]] for a in on_cycles}
        for a in on_cycles:
            pairs.append((a, points[a]))
            seats[points[a]] -= 1
        waiting -= on_cycles
    return sorted(pairs)


def proposal_steps(market, lists):
    """Deferred acceptance in simultaneous steps: its pairs, and the last step's interrupters.

    An interrupter is held by a school while another student is rejected, and is rejected later.
    """
    untried = {a: list(lists[a]) for a in market.left}
    held = {b: [] for b in market.right}
    free, blocking, last = list(market.left), set(), []
    while proposals := [(a, untried[a].pop(0)) for a in free if untried[a]]:
        free, interrupters = [], []
        for b in market.right:
            offers = held[b] + [a for a, school in proposals if school == b]
            listed = [a for a in lists[b] if a in offers]
            held[b] = listed[: market.capacity(b)]
            rejected = [a for a in offers if a not in held[b]]
            interrupters += [(a, b) for a in rejected if (a, b) in blocking]
            if len(listed) > len(held[b]):
                blocking.update((a, b) for a in held[b])
            free += rejected
        last = interrupters or last
    return sorted((a, b) for b in held for a in held[b]), last


def kesten_rounds(market, lists):
    """Strike the school from each last interrupter's list, and run again, until there is none."""
    lists = [list(each) for each in lists]
    while True:
        pairs, interrupters = proposal_steps(market, lists)
        if not interrupters:
            return pairs
        for student, school in interrupters:
            lists[student].remove(school)


@pytest.mark.nightly_cases("eadam-kesten_rounds")
@pytest.mark.parametrize(
    ("name", "definition"), [("school-ttc", trading_rounds), ("eadam", kesten_rounds)]
)
def test_a_rule_agrees_with_its_definition(name, definition):
    unlike_deferred_acceptance = 0
    for seed in range(1500):
        profile = district(seed)
        pairs = outcome(name, profile)
        assert list(pairs) == definition(profile.market, profile.rankings), seed
        unlike_deferred_acceptance += pairs != outcome("deferred-acceptance", profile)
    assert unlike_deferred_acceptance > 100
