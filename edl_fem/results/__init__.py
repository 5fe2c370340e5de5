"""Arrays with units, per-cycle figures and their folder. None of it needs DOLFINx."""
