"""``skopls._analyses.summary`` of format 1."""

from skopls.results import Summary

__all__ = ["Summary"]
