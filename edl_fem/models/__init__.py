"""Each model turns a case into a problem for the solver."""
