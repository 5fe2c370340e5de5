"""A sandwich whose cells move with the fronts that empty voids bring about."""
