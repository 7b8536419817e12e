"""Truthfulness: no lie by one agent pays."""
