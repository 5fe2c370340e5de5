"""What every model of an electrolyte tells the solver about its ions and its heat."""
