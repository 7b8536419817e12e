"""The `matching` package's hospital-residents game: short lists and capacities.

mechaudit check examples/hospital_residents.py:residency --n 2 --incomplete --exhaustive
"""

import warnings

from matching.games import HospitalResident

from mechaudit import mechanism


@mechanism(problem="two-sided", plain=True)
def residency(left, right, rng, capacities):
    # matching 1.4.3 raises IndexError if a resident lists only hospitals that have no seat.
    left = {resident: [h for h in listed if capacities[h]] for resident, listed in left.items()}
    with warnings.catch_warnings(action="ignore"):  # It warns of each entry that it cleans away.
        game = HospitalResident.create_from_dictionaries(left, right, capacities, clean=True)
    return {hospital.name: [r.name for r in held] for hospital, held in game.solve().items()}
