"""The chance in a user's function: listing it where that is exact, else fixing or noticing it.

A proof must cover every way in which a rule's draws can fall, but existing code draws from `random`
and numpy, and not from the coins. Each source of chance is treated in the best of three ways.

1. Listed. A proxy answers the generator's calls from the coins, which a search explores like any
   others. Only this can give a proof about all draws.
2. Fixed. The real generator runs on a seed that follows from the coins. Runs can be repeated, so a
   counterexample replays, but a search tries only some seeds.
3. Noticed. The clock and the system's entropy cannot be controlled. Their use rules out a proof.

An audit starts by listing. A run that makes a draw for which the `Plan` has no place raises
`Replan`, and the search starts again: on a larger plan, or on seeds if the draw cannot be listed.

Where to read:

    plan        which coin each draw reads
    draws       one run's draws, made from the coins
    state       what an audit has seen of its rule's chance
    stand_ins   the functions of `random` and numpy, on top of those draws
    hooks       putting them in the real ones' place, and fixing seeds
    watch       noticing the chance that remains

The stand-ins are a model of the real generators, and engine/confirmation.py tests each proof that
relied on them.
"""
