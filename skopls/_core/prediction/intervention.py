"""Propagate a change of some latent variables through the paths, down to the answers.

A *point* is one plausible value of all latent variables, and stands for some respondents. Each
keeps its residuals, so only the terms of its equations change. An item's underlying value moves
by its loading times the change of its latent variable.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..arrays import Bools, Floats, Ints, divide, weigh
from ..data.margins import Margins
from ..pls.estimates import Estimates
from ..pls.measurement import as_composites, dimension_loadings
from ..pls.structure import Structure
from .latent import predicted

# An item is tied to its latent variable's points by no more than this. The rest of it is taken as
# normal, which smooths the shares of a single item over the points.
_CLOSEST_TIE = 0.9
_FARTHEST = 64.0  # In standard deviations. Even a loading of 0.1 has then reached the scale's end.
_HALVINGS = 45  # Bisection then resolves a shift to 64 / 2**44 = 4e-12, whatever the data.


class Moves(NamedTuple):
    """The mean changes of the latent variables, mean answers and shares, in a batch of samples."""

    latents: Floats  # (batch, m) in standard deviations.
    means: Floats  # (batch, p) in the items' own units.
    shares: Floats  # (batch, p, K) 0 for an item that is read as a number.


@dataclass(frozen=True)
class Intervention:
    """A change of some latent variables or groups for everyone, with the items' scales."""

    amounts: Floats  # (m,) what is added to each latent variable.
    in_points: bool  # Whether those are points of the block's mean answer, or standard deviations.
    dummies: dict[int, float]  # The blocks that are set, and to what: 0 or 1.
    points: Floats  # (p, K) the number that each category stands for.
    ordinal: Bools  # (p,) the items that have an underlying normal variable.

    def varies(self, structure: Structure) -> Bools:
        """Return a mask (m,) of the latent variables whose change differs among respondents."""
        is_set = np.isin(np.arange(len(self.amounts)), list(self.dummies))
        moved = _and_beyond(is_set | (self.amounts != 0), structure)
        outcomes = structure.interactions[moved[structure.interactions[:, 1:]].any(axis=1), 0]
        return _and_beyond(is_set | np.isin(np.arange(len(moved)), outcomes), structure)

    def __call__(
        self, estimates: Estimates, margins: Margins, values: Floats, shares: Floats
    ) -> Moves:
        """Apply the change, and return the mean changes of latent variables, answers and shares.

        ``values`` (m, n) holds n plausible values of the latent variables, called points: 0 or 1
        for a dummy, and standardized otherwise. ``shares`` (batch, n) gives the share of each
        sample that a point stands for.
        """
        structure = estimates.structure
        loadings = as_composites(estimates).loadings
        before = _standardized(values, shares, margins, structure)
        moves = self._after(before, self._shifts(loadings, margins, structure), estimates, margins)
        moves -= before
        mean_moves = np.vecdot(moves, shares[:, None])

        top = structure.item_top
        means = loadings * mean_moves[:, top] * np.nan_to_num(margins.std)
        by_category = np.zeros(margins.shares.shape)
        varies = self.varies(structure)
        fitted_thresholds = (
            margins.thresholds if estimates.moderation is None else estimates.moderation.thresholds
        )
        is_moved = mean_moves.any(axis=0) | varies
        for item in np.flatnonzero(self.ordinal & is_moved[top]).tolist():
            loading = loadings[:, item, None]
            latent = top[item]
            if varies[latent]:
                tie = np.clip(loading, -_CLOSEST_TIE, _CLOSEST_TIE)
                start = tie * before[:, latent]
                mixture = partial(
                    _shares, fitted_thresholds[:, item], np.sqrt(1 - tie * tie), shares
                )
                change = mixture(start + loading * moves[:, latent]) - mixture(start)
                new_shares = np.maximum(margins.shares[:, item] + change, 0.0)
                new_shares = divide(new_shares, new_shares.sum(axis=1, keepdims=True))
            else:
                new_shares = _shifted_shares(
                    margins.thresholds[:, item], loading * mean_moves[:, [latent]]
                )
            by_category[:, item] = new_shares - margins.shares[:, item]
            means[:, item] = by_category[:, item] @ self.points[item]
        return Moves(
            dimension_loadings(estimates) * mean_moves[:, structure.top], means, by_category
        )

    def _after(
        self, before: Floats, shifts: Floats, estimates: Estimates, margins: Margins
    ) -> Floats:
        """Return the latent values (batch, m, n) after the change has passed along all paths.

        ``before`` holds them unchanged, and ``shifts`` (batch, m) are added in standard deviations.
        """
        structure = estimates.structure
        after = before + shifts[..., None]
        for block, value in self.dummies.items():
            (item,) = structure.item_blocks[block]
            z = (value - margins.mean[:, item]) / margins.std[:, item]
            # A sample in which nobody has the level cannot tell what it would do.
            after[:, block] = np.where(np.isnan(z) & (value == 0), 0.0, z)[:, None]
        for latent in structure.causal_order:
            new, old = (
                predicted(v, estimates.term_coef, structure, latent) for v in (after, before)
            )
            after[:, latent] += new - old
        return after

    def _shifts(self, loadings: Floats, margins: Margins, structure: Structure) -> Floats:
        """Return the amounts of change (batch, m) in standard deviations."""
        shifts = np.tile(self.amounts, (len(loadings), 1))
        for latent in np.flatnonzero(self.amounts * self.in_points).tolist():
            items = structure.item_blocks[latent]
            shifts[:, latent] = self._shift_for(self.amounts[latent], items, loadings, margins)
        return shifts

    def _shift_for(self, amount: float, items: Ints, loadings: Floats, margins: Margins) -> Floats:
        """Find by bisection the shift (batch,) that adds ``amount`` to a block's mean answer.

        Reversed items are mirrored. The result is NaN where the scale has no room for that amount.
        """
        loadings = loadings[:, items]
        margins = margins.items(items)
        is_ordinal = self.ordinal[items]
        if not is_ordinal.any():
            return divide(np.full(1, amount), (np.abs(loadings) * margins.std).mean(axis=1))

        def gain(shift: Floats) -> Floats:
            moves = loadings * shift[:, None]
            shares = _shifted_shares(margins.thresholds, moves[..., None]) - margins.shares
            by_item = np.where(
                is_ordinal, np.vecdot(shares, self.points[items]), moves * margins.std
            )
            return (np.sign(loadings) * by_item).mean(axis=1)

        shift = np.zeros(len(loadings))
        for halving in range(1, _HALVINGS):
            shift += np.where(gain(shift) < amount, _FARTHEST, -_FARTHEST) / 2**halving
        return np.where(np.isclose(gain(shift), amount), shift, np.nan)


def _and_beyond(marked: Bools, structure: Structure) -> Bools:
    """Return the mask (m,) extended by all latent variables that the marked ones lead to."""
    return marked | structure.reach[:, marked].any(axis=1)


def _standardized(values: Floats, shares: Floats, margins: Margins, structure: Structure) -> Floats:
    """Return the latent ``values`` (m, n) centred in each sample, as (batch, m, n).

    ``shares`` (batch, n) weigh the values. Dummies are standardized by the sample's margins.
    """
    standardized = values - (shares @ values.T)[..., None]
    for block in np.flatnonzero(structure.nominal).tolist():
        (item,) = structure.item_blocks[block]
        z = (values[block] - margins.mean[:, item, None]) / margins.std[:, item, None]
        standardized[:, block] = np.nan_to_num(z)
    return standardized


def _shifted_shares(thresholds: Floats, shift: Floats) -> Floats:
    """Return the categories' shares (..., K) of a standard normal after a ``shift``."""
    return np.diff(ndtr(thresholds - shift))


def _shares(thresholds: Floats, std: Floats, shares: Floats, means: Floats) -> Floats:
    """Return the categories' shares (batch, K) in a mixture of normals at ``means`` (batch, n).

    ``shares`` (batch, n) are the mixture's weights, ``std`` (batch, 1) is its components' standard
    deviation, and ``thresholds`` (batch, K + 1) bound the categories.
    """
    below = weigh(shares, ndtr((thresholds[:, None, 1:-1] - means[..., None]) / std[..., None]))
    return np.diff(below, prepend=0.0, append=1.0)
