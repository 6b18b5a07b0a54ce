"""Robustness checks: other specifications, curved paths, and endogeneity."""
