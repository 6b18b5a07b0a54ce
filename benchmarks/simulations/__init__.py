"""Bias, coverage, size and power against known truth. ``accuracy.py`` runs them."""
