"""Necessary condition analysis on the latent scores."""

from .analysis import necessity
from .result import Necessity

__all__ = ["Necessity", "necessity"]
