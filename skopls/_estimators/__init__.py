"""The scikit-learn estimators: thin layers that read input, call the core and label results."""
