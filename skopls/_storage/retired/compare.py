"""``skopls._analyses.compare`` of format 1."""

from skopls.results import Comparison

__all__ = ["Comparison"]
