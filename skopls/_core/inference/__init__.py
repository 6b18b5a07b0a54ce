"""Resampling schemes, and the confidence intervals and tests that rest on them."""
