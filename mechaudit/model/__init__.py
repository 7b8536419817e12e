"""The core types: preferences, coins, markets, profiles and lotteries."""
