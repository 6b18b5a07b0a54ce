"""Correlations from incomplete answers by the EM algorithm, and its linearized resamples."""
