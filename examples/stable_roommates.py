"""The `matching` package's stable roommates: manipulable, but not among honest opponents.

mechaudit check examples/stable_roommates.py:roommates --n 4 --exhaustive
"""

import warnings

from matching.games import StableRoommates

from mechaudit import mechanism


@mechanism(problem="matching", plain=True)
def roommates(rankings, rng):
    with warnings.catch_warnings(action="ignore"):  # It warns if anyone is left alone.
        found = StableRoommates.create_from_dictionary(rankings).solve()
    # If no matching is stable, matching 1.4.3 may give a to b but b to c. Keep the mutual pairs.
    return {a.name: b.name for a, b in found.items() if b is not None and found[b] is a}
