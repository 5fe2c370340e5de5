"""Compare a cell with measurements, and fit its keys to them."""
