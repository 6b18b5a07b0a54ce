"""PLS estimation: from a correlation matrix to outer weights, loadings and paths."""
