"""One registered object for each thing that `check` can prove or refute."""
