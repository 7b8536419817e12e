"""The Python function of each command. These join the layers: names, files, searches and workers.

Each module is named for its command; `setup` holds what they share. Start with `check`, whose path
from options to a report the others follow. They are separate so that each loads only what it needs.
"""
