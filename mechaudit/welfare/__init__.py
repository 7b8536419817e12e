"""What a mechanism costs in welfare: OPT / E[ALG] on given weights, and in the worst case.

Welfare is the total weight of an outcome's edges, each counted once. Floating point only ever
proposes: a witness is evaluated, and an upper bound is proved, in whole numbers and fractions.

`study` is the way in. On given weights it asks `measure`, which runs the mechanism and compares it
with the `optimum`. Otherwise `worst` looks for the worst input: for each lottery that it meets,
the `adversary` picks the weights, and `exhaustive` lists all lotteries when a proof is wanted.
`best` asks how well any ordinal mechanism could do on a profile.
"""
