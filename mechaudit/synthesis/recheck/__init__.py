"""Checking an impossibility again, in exact arithmetic and without a solver.

Nothing here imports the rest of `synthesis`, or reads an encoding. It asks the auditor's own code
what a flaw is and when a lie pays.
"""
