"""Time steps, equilibrium and impedance of any `Problem`. Nothing here knows what it solves."""
