import numpy as np
from socialchoicekit.deterministic_matching import GaleShapley

from mechaudit import mechanism


@mechanism(problem="two-sided", plain=True, labels="zero-based", tables="ranks")
def residency(left, right, rng, capacities, residents_propose=True):
    ranks = [np.where(side < side.shape[1], side + 1, np.nan) for side in (left, right)]
    return GaleShapley(residents_propose, True).scf(*ranks, np.array([*capacities.values()]))
