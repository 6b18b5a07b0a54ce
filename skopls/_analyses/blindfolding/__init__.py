"""Blindfolding: the cross-validated redundancy Q2 of Stone and Geisser."""

from .analysis import blindfold

__all__ = ["blindfold"]
