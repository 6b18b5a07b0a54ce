"""Segments of respondents that are found in the data."""
