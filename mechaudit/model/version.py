"""The package version and the format number of the documents that it stores."""

VERSION = "0.1.0"
FORMAT = 1
