"""What a mechanism costs in welfare: OPT / E[ALG] on given weights, and in the worst case.

Welfare is the total weight of an outcome's edges, each counted once. Floating point only ever
proposes: a witness is evaluated, and an upper bound is proved, in whole numbers and fractions.
"""
