"""The proof for a plain function: a table of its outcomes, with lies judged along the axes."""
