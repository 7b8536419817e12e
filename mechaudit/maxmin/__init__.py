"""The game of Eden, Feige and Feldman, "Max-Min Greedy Matching" (Theory of Computing, 2022).

The seller fixes an order `pi` on the items. The buyers then arrive in an order `sigma` that an
adversary picks, and each takes the first unsold item in `pi` that it wants. Buyers and items are
numbered separately from 0, and an order is a sequence of those numbers, first to last.

A set of items is *spoilable* under `pi` if some `sigma` leaves all of it unsold. That is so exactly
when each buyer who wants one of the set can be given its own *decoy*: an item that it wants, and
that comes in `pi` before everything it wants in the set. Every search here rests on this fact.
"""
