"""What is asked of a case: a check, one saved run, a verification, a sweep or a fit."""
