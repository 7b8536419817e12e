"""Properties of the outcome on one profile: efficiency, stability, envy and their like."""
