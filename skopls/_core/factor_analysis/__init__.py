"""Exploratory factor analysis of one correlation matrix."""
