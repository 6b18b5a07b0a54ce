"""Multigroup analysis: permutation tests, MICOM and the report."""
