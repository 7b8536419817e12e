"""The chance in a user's function: listing it where that is exact, else fixing or noticing it."""
