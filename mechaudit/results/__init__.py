"""Typed results, and the one way in which they are stored and read back."""
