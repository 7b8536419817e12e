"""The `matching` package's stable marriage: truthful for suitors, but not for reviewers.

mechaudit check examples/stable_marriage.py:marriage --n 3 --exhaustive --agents left
"""

from matching.games import StableMarriage

from mechaudit import mechanism


@mechanism(problem="two-sided", plain=True)
def marriage(left, right, rng):
    pairs = StableMarriage.create_from_dictionaries(left, right).solve()
    return [(suitor.name, reviewer.name) for suitor, reviewer in pairs.items()]
