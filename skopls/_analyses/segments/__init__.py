"""The search for unobserved segments by a finite mixture (FIMIX-PLS)."""

from .analysis import segment

__all__ = ["segment"]
