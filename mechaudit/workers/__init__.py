"""Running audits in other processes, here or on a cluster.

    client (dispatch) -> joblib thread or Dask worker (supervisor) -> child process (runner)

Only a runner executes a mechanism. It can be killed at any moment, and it dies with its
supervisor, so a crash or a hang costs one call and leaves the workers standing.
"""
