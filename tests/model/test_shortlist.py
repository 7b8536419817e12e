"""A profile's direct answers are those that questions to `top` would give."""

import random

import pytest

from mechaudit.model.problems import market_of
from mechaudit.model.profile import KnownPreferences, Profile


@pytest.mark.parametrize("seed", range(60))
def test_direct_answers_equal_asked_ones(seed):
    rng = random.Random(seed)
    seats, listed = rng.randrange(5), rng.sample(range(8), rng.choice([0, 3, 6, 8]))
    profile = Profile(market_of("two-sided", 8, 1, (seats,), True), [()] * 8 + [listed])
    offers = rng.sample(range(8), rng.randrange(9))
    kept = sorted([a for a in listed if a in offers][:seats])
    answers = []
    for prefs in (profile.preferences(), KnownPreferences(profile)):
        assert prefs.rejects(8, iter(offers), seats) == sorted(set(offers) - set(kept))
        held = prefs.shortlist(8)
        answers.append([held.offer(a) for a in offers])
        assert (list(held), len(held)) == (kept, len(kept))
    assert answers[0] == answers[1]
