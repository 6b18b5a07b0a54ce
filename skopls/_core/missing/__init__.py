"""Correlations by expectation maximization, for answers that are missing at random."""
