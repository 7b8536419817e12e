"""Running audits in other processes, here or on a cluster.

    client (`Executor`) -> joblib thread or Dask worker (`Supervisor`) -> child process (runner)

Only a runner executes a mechanism. It can be killed at any moment, and it dies with its
supervisor, so a crash or a hang costs one call and leaves the workers standing. Proofs, `--all`,
comparisons, claims and batches all send their calls through `Executor.map_unordered`.
"""
