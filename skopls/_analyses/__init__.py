"""Functions of a model and its answers, which refit it on resamples, groups or folds."""
