"""Readers for the file formats that are not plain tables."""
