"""Proofs of truthfulness that search one case of each kind, given a symmetry that is tested."""
