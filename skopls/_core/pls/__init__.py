"""From a correlation matrix to weights, loadings and paths."""
