"""The Python twins of the commands. They join the layers: names, files, searches and workers."""
