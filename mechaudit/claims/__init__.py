"""The papers' claims as records, and the runner that derives each one."""
