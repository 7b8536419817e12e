"""The vocabulary that everything else shares: preferences, coins, problems and instances."""
