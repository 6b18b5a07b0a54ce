"""Estimation of structural equations with interactions and quadratic terms."""
