"""Users' text becomes values: files, quantities with units, and messages about them."""
