"""Running audits in other processes, here or on a cluster.

    client (dispatch) -> joblib worker (supervisor) -> child process (runner) -> the mechanism

Only a runner executes a mechanism. It can be killed at any moment, and it dies with its
supervisor, so a crash or a hang costs one call and leaves joblib's workers standing.
"""
