"""The assignment with the least sum of ranks. From n=3 on, lying pays."""

from scipy.optimize import linear_sum_assignment

from mechaudit import mechanism


@mechanism(problem="one-sided", plain=True, labels="zero-based", tables="ranks")
def least_ranks(left, right, rng):
    return linear_sum_assignment(left)
