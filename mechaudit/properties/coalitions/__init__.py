"""Joint lies and bossy ones: the group properties, and non-bossiness."""
