"""What surrounds a run: its ranks, signals, folder lock and progress."""
