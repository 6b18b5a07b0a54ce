"""The bootstrap, its result, and the effects that follow from its draws."""

from .result import BootstrapResult

__all__ = ["BootstrapResult"]  # Pickles of format 1 look for it here.
