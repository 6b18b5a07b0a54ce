"""Importance and performance, on items rescaled from 0 to 100."""

import numpy as np

from ..arrays import Bools, Floats, divide
from ..data.margins import Margins


def rescaled(margins: Margins, ends: Floats, reversed_items: Bools) -> tuple[Floats, Floats]:
    """Return the items' means and stds between their scales' ``ends`` (2, p), as 0 and 100."""
    span = (ends[1] - ends[0]) / 100
    mean = (margins.mean - ends[0]) / span
    return np.where(reversed_items, 100 - mean, mean), margins.std / span


def index_shares(weights: Floats, std: Floats) -> Floats:
    """Turn ``weights`` (p, m) on standardized items into ones that sum to 1.

    A latent whose weights do not add up to anything positive has no such index.
    """
    raw = weights / std[:, None]
    return divide(raw, raw.sum(axis=0))


def index_spread(shares: Floats, std: Floats, correlation: Floats) -> Floats:
    """Return the standard deviation (m,) of each index; NaN if its items cancel."""
    on_z = shares * std[:, None]
    variance = (on_z * (correlation @ on_z)).sum(axis=0)
    return np.sqrt(np.where(variance > 0, variance, np.nan))
