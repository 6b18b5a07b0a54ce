"""Checks of a measurement model that a summary's notes, its tables and a report's text share."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._core.arrays import Bools
from .._fit.checks.solution import WEAK, strongest_neighbours
from .._fit.fit import Fit

MOSTLY_NOISE = 0.4  # The loading under which the field's guidelines remove an item.
_CLEAR_OF_ZERO = 4.0  # Standard errors from 0 at which even a weak correlation determines weights.


def distinct_pairs(fit: Fit) -> Bools:
    """Mark the pairs of latent variables (m, m) that should show discriminant validity.

    One of a pair is reflective, and the other is reflective or has a single indicator. Controls
    are left out, and so is a higher-order latent variable with its own dimension.
    """
    structure = fit.structure
    controls = fit.is_observed & ~structure.endogenous
    measured = (structure.reflective | (structure.sizes == 1)) & ~controls
    asked = np.outer(structure.reflective, measured)
    return (asked | asked.T) & ~structure.nested & ~np.eye(len(asked), dtype=bool)


def above_root_ave(fit: Fit, fornell_larcker: pd.DataFrame) -> Bools:
    """Mark the `distinct_pairs` (m, m) whose absolute correlation exceeds the root of an AVE.

    This is Fornell and Larcker's criterion. Only the AVE of a reflective block counts.
    """
    values = fornell_larcker.to_numpy()
    root_ave = np.where(fit.structure.reflective, np.diag(values), np.inf)
    return distinct_pairs(fit) & (np.abs(values) > np.fmin.outer(root_ave, root_ave))


def above_own_loading(fit: Fit, cross_loadings: pd.DataFrame) -> Bools:
    """Mark where (indicators, latents) a reflective indicator loads higher than on its own block.

    Loadings are compared in absolute value, and only for the `distinct_pairs`.
    """
    owner = fit.structure.owner
    sizes = cross_loadings.abs().to_numpy()
    own_loadings = sizes[np.arange(len(owner)), owner]
    is_asked = distinct_pairs(fit)[owner] & fit.structure.reflective[owner, None]
    return is_asked & (sizes > own_loadings[:, None])


def better_blocks(fit: Fit, cross_loadings: pd.DataFrame) -> dict[Hashable, tuple[Hashable, float]]:
    """Return {indicator: (other latent variable, cross-loading)} for misplaced indicators.

    Such an indicator's largest cross-loading exceeds its own loading, and reaches `MOSTLY_NOISE`.
    """
    loadings = cross_loadings.to_numpy()
    sizes = np.where(above_own_loading(fit, cross_loadings), np.abs(loadings), 0.0)
    return {
        fit.indicators[row]: (fit.latents[latent], loadings[row, latent])
        for row, latent in enumerate(sizes.argmax(axis=1).tolist())
        if sizes[row, latent] >= MOSTLY_NOISE
    }


def dummy_indicators(fit: Fit) -> Bools:
    """Mark the indicators (q,) that are dummy variables of a nominal column."""
    dummies = {} if fit.observed is None else fit.observed.codebook.dummies
    return np.array([name in dummies for name in fit.indicators])


def on_one_scale(fit: Fit) -> Bools:
    """Mark the latent variables (m,) whose items all share one ordinal scale.

    Only there does a document show Cronbach's alpha. It is the reliability of the raw sum of the
    answers, which for a rating of 1 to 4 beside an index of 0 to 100 reflects only their units.
    """
    shared = fit.latent_scales.keys() - fit.category_anchors.keys()
    return np.array([latent in shared for latent in fit.latents]) & ~fit.structure.nominal


def tied_directions(fit: Fit) -> dict[Hashable, Hashable]:
    """Return {latent variable: first indicator} for blocks whose items load half each way.

    The first indicator then sets the direction. A latent variable with an anchor is left out.
    """
    structure = fit.structure
    votes = structure.total(np.sign(np.vecdot(fit.by_column.with_composites, structure.membership)))
    return {
        fit.latents[latent]: fit.indicators[structure.starts[latent]]
        for latent in np.flatnonzero((votes == 0) & ~dummy_indicators(fit)[structure.starts])
        if fit.latents[latent] not in fit.anchors
    }


def weakly_connected(fit: Fit) -> dict[int, float]:
    """Return the latent variables whose neighbours are too weak to determine their weights.

    Each is given by its position, with its largest absolute correlation with a neighbour.
    """
    limit = min(WEAK, _CLEAR_OF_ZERO / np.sqrt(fit.n_samples))
    return {latent: r for latent, r in strongest_neighbours(fit).items() if r < limit}
