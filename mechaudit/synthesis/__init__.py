"""Finding a rule with some properties in a small market, or showing that there is none.

A rule is a table from profiles to outcomes or lotteries. `space` lists what it ranges over.
`clauses` decides a set of profiles for rules without chance, and `lotteries` for rules with it.
`search` chooses the sets. None of this is trusted: the auditor must prove a rule that is found, and
`recheck`, which imports nothing of the search, must confirm an impossibility.
"""
