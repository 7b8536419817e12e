"""One object for each problem."""
