"""Multigroup analysis: each group's fit, tests of their differences, MICOM, and the result."""
