"""Many audits from one plan, with results that survive whatever ends the run."""
