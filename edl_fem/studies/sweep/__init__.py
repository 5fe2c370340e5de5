"""One case, run for every combination of some values."""
