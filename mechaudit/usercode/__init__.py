"""Users' functions: loading them, calling them, and holding them to what a proof assumes."""
