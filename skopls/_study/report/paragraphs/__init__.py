"""The findings of the main model, with one module for each chapter of a report.

A finding states no more than its table shows, and carries the limits of its test with it.
"""
