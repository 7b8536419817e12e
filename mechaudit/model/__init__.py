"""The types that everything else is written in. Nothing here imports from the rest of the package.

A rule takes `preferences` and `coins`, and returns an outcome or a `lottery`. Its `market` holds
all that is not reported, and says which outcomes are feasible for one of the `problems`. A
`profile` is one concrete list for each agent.
"""
