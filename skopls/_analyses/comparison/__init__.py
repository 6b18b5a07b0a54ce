"""The comparison of models by cross-validation."""
