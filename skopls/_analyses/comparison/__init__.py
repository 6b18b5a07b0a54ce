"""The comparison of models by cross-validation (PLSpredict and CVPAT)."""
