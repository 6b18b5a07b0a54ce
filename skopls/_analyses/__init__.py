"""Functions of a model and its answers, which refit it on resamples, groups or folds."""

__path__.append(__path__[0].removesuffix("_analyses") + "_storage/retired")  # See that folder.
