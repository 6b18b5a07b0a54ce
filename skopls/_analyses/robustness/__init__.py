"""Which conclusions depend on a choice, on linearity, or on nothing having been left out."""
