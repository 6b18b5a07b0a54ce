"""The effect of changing some latent variables for everyone, down to the shares of the answers."""

from .analysis import what_if
from .result import WhatIf

__all__ = ["WhatIf", "what_if"]
