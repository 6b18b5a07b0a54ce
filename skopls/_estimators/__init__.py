"""The scikit-learn estimators, which read their parameters, run a fit and expose its results."""

__path__.append(__path__[0].removesuffix("_estimators") + "_storage/retired")  # See that folder.
