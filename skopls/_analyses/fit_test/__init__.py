"""The Bollen-Stine bootstrap test of overall model fit."""

from .analysis import fit_test

__all__ = ["fit_test"]
