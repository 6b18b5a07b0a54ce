"""Repeating a fit under other row weights: exactly or linearized, in batches and in parallel."""
