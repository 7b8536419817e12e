"""Loading and calling a user's rule, and holding it to what a proof assumes.

A proof assumes that the outcome is a function of the answers that the rule gets from its
preferences and coins. A user's code can break that in many ways, and this package is all that
stands between it and the engine.

    what a rule is         mechanism, parameters, rule, table
    its input and output   plain, outcomes
    running it             guard, series, limits, faults, chance/
    looking at its code    origins, digests, fresh_copies
    sharing the process    host
"""
