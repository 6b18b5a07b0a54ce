"""From answers to a correlation matrix."""
