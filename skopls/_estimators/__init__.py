"""The scikit-learn estimators: thin layers that read input, call the core and label results."""

__path__.append(__path__[0].removesuffix("_estimators") + "_storage/retired")  # See that folder.
