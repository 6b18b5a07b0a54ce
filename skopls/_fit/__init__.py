"""Fitting: from an estimator's settings and a table to one immutable, checked `Fit`."""
