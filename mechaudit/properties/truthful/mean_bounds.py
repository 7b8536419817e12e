"""Bounds on the mean of independent samples from [-1, 1], valid whenever the sampling stops.

To test that the mean is at most m, bet a share s of one's wealth on each sample x, so that wealth
grows by the factor 1 + s (x - m) / (1 + m). If the mean is at most m, no such bet is favourable,
and by Ville's inequality wealth ever reaches 1 / risk with probability at most `risk`. Every m at
which it has is ruled out. Nothing is assumed of the distribution, and nothing is asymptotic.
"""

import math
from collections.abc import Mapping

# Wealth is split evenly among these stakes, since the best one depends on the distribution.
STAKES = (0.95, 0.8, 0.6, 0.4, 0.25, 0.15, 0.08, 0.04, 0.02)
HALVINGS = 30


def interval(counts: Mapping[float, int], risk: float) -> tuple[float, float]:
    """It holds the mean, but for a chance of `risk`. `counts` says how often each value came.

    >>> [round(end, 2) for end in interval({1.0: 300, 0.0: 600, -1.0: 100}, 1e-6)]
    [0.09, 0.31]
    """
    mirrored = {-x: count for x, count in counts.items()}
    return _lower(counts, risk / 2), -_lower(mirrored, risk / 2)


def _lower(counts: Mapping[float, int], risk: float) -> float:
    """The largest mean found to be ruled out. Wealth falls as m rises, so all below are too."""
    ruled_out, possible = -1.0, 1.0
    for _ in range(HALVINGS):
        middle = (ruled_out + possible) / 2
        if _log_wealth(counts, middle) >= -math.log(risk):
            ruled_out = middle
        else:
            possible = middle
    return ruled_out


def _log_wealth(counts: Mapping[float, int], mean: float) -> float:
    """That of the best stake alone, which is less than the whole."""
    growths = (
        sum(count * math.log1p(stake * (x - mean) / (1 + mean)) for x, count in counts.items())
        for stake in STAKES
    )
    return max(growths) - math.log(len(STAKES))
