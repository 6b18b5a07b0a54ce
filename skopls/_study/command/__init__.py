"""The command line: a thin map from a study file onto the public functions."""
