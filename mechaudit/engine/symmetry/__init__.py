"""Proofs under `--assume-symmetric`: one case of each kind, given a symmetry that is tested.

A rule is *symmetric* if renaming the agents in a profile only renames them in the outcome. A lie
that pays then pays under every renaming too, so one case can stand for all its renamings. The user
declares the symmetry, and it is tested but not proved. So the verdict is `proved-if-symmetric`,
never `proved`. A witness is run as it stands, and needs no assumption.

- `classes`: renamings, and the agents whom a run has not yet told apart.
- `class_search`: the executions up to renaming. It needs each *run* to be renamed.
- `testing`: the search for two inputs that refute the declaration.
- `audit`: the order of those steps, and fixed lists, which need only *chances* to be renamed.
"""
