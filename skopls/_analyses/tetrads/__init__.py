"""Confirmatory tetrad analysis: whether one factor lies behind each block."""

from .analysis import tetrad_test

__all__ = ["tetrad_test"]
