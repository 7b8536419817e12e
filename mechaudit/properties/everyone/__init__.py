"""`check --all`: for each agent of one instance, a lie that pays, a proof, or neither."""
