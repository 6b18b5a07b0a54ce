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


def item_slopes(margins: Margins, points: Floats, ordinal: Bools) -> Floats:
    """Return what each mean answer (p,) gains, in its own std, for a small shift of its variable.

    Shifting a standard normal X* moves the mean of any g(X*) at the rate Cov(g(X*), X*). So an
    ``ordinal`` item at a ceiling gains less than its spread suggests. A number gains 1.
    """
    covariance = (margins.shares * points * margins.category_means()).sum(axis=-1)
    return np.where(ordinal, divide(covariance, margins.std), 1.0)
