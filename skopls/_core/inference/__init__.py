"""Resamples, and the intervals and tests that they give."""
