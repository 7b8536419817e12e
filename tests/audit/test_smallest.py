"""What `smallest` says of the sizes on its way."""

import random

import pytest

from mechaudit import check, mechanism


@mechanism(problem="one-sided", plain=True)
def boston_by_gauss(left, right, rng):
    """It draws only where two apply to one house, so a lone agent can be proved."""
    homes = {}
    for place in range(len(right)):
        for house in set(right) - set(homes.values()):
            if asking := [a for a in left if a not in homes and left[a][place] == house]:
                lots = [random.gauss(0, 1) for _ in asking[1:]]
                homes[asking[sum(lot > 0 for lot in lots)]] = house
    return homes


@pytest.mark.parametrize(
    ("n", "note"),
    [
        (1, "Proved at n=1. Nothing larger was searched."),
        (2, "Proved at n=1; nothing was found at n=2, which is no proof."),
        (3, "Proved at n=1; nothing was found at n=2, which is no proof; fails at n=3."),
    ],
)
def test_a_size_on_sampled_seeds_is_neither_proved_nor_left_out(n, note):
    report = check(boston_by_gauss, n, smallest=True)
    assert (report.proved_sizes, report.notes[0]) == ([1], note)
