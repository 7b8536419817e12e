"""Is there any rule with these properties? Solvers search for one, and `recheck` tests a no."""
