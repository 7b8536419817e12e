# Importing this file to look for doctests would register its problem for every other test.
collect_ignore = ["line.py"]
