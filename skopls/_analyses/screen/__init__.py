"""Screening for careless respondents, and tests of underlying normality."""

from .analysis import screen

__all__ = ["screen"]
