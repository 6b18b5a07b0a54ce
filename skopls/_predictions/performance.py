"""Each latent variable as a performance index from 0 to 100."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Self

import numpy as np
import pandas as pd

from .._core.arrays import Bools, Floats, Ints
from .._core.assessment.importance import index_shares, rescaled
from .._core.data.answers import MISSING, CodedAnswers
from .._core.pls.measurement import dimension_signs, item_signs
from .._core.prediction.scores import Block, item_posterior, per_pattern
from .._fit.fit import Fit
from .._fit.indexes import labels
from .._input.codebook import Reader
from .._messages.lists import quoted
from .._messages.message import say

_DECIMALS = 11  # So that the top answers give 100, and not a rounding error more.


@dataclass(frozen=True)
class Indexes:
    """The items' moments on a scale from 0 to 100, and their shares in each latent's index.

    Items that are reversed on their top-level latent variable are mirrored.
    """

    signs: Floats  # (p,) -1 for a reversed item.
    mean: Floats  # (p,)
    std: Floats  # (p,)
    shares: Floats  # (p, m) each column adds up to 1; NaN if a latent variable's weights cancel.
    has_ends: Bools  # (m,) False for a nominal column without categories to run from low to high.
    is_opposed: Bools  # (m,) a dimension runs against its higher-order latent variable.

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """Return a fit's indexes, with each item rescaled so that its ends are 0 and 100."""
        signs = item_signs(fit.by_column)
        mean, std = rescaled(fit.of_answers.margins, scale_ends(fit), signs < 0)
        directions = dimension_signs(fit.by_column)
        shares = index_shares(fit.composites.weights * np.outer(signs, directions), std)
        has_ends = [name in fit.latent_scales for name in fit.latents] | ~fit.structure.nominal
        return cls(signs, mean, std, shares, has_ends, directions < 0)


def scale_ends(fit: Fit) -> Floats:
    """Return each item's lowest and highest point (2, p); if continuous, its extreme answers.

    Raises for a model with continuous items that an early release stored without those extremes.
    """
    scales = fit.of_answers.scales
    if fit.of_answers.profile is None and None in scales:
        raise ValueError("This model was stored without its continuous items' ends. Fit it again.")
    continuous = iter(() if fit.of_answers.profile is None else fit.of_answers.profile.numbers)
    ends = [(s.points[0], s.points[-1]) if s else next(continuous)[:2] for s in scales]
    return np.array(ends, float).T


def describe_no_index(fit: Fit, marked: Bools) -> list[str]:
    """Return a warning that the masked latent variables have no index, if there are any."""
    if not marked.any():
        return []
    return [
        say(
            "The weights of {} cancel each other, so there is no index from 0 to 100, and the "
            "figures that need one are empty. Leave out one of the items that repeat each other, "
            "or use Mode A.",
            quoted(compress(fit.latents, marked)),
        )
    ]


def performance(fit: Fit, reader: Reader) -> tuple[pd.DataFrame, list[str]]:
    """Return a table of each row's indexes from 0 to 100, and a list of warnings.

    The table has a column for each latent variable with a low and a high end, and NaN where a row
    leaves the block empty. The warnings name rarely used ends of scales, and indexes that are
    undefined or outside 0 to 100.
    """
    indexes = Indexes.of(fit)
    shown = np.flatnonzero(indexes.has_ends).tolist()
    values = np.empty((len(shown), reader.table.n_rows))
    for of_latent, latent in zip(values, shown, strict=True):
        items = fit.structure.item_blocks[latent]
        answers = reader.read(items, keep_numbers=True)
        block = replace(fit.blocks[latent], underlying=False)
        of_latent[:] = per_pattern(partial(_index, indexes, latent, items), answers, block)
    names = labels(fit.latents[latent] for latent in shown)
    table = pd.DataFrame(values.T, reader.table.index, names, copy=False)
    lacks_index = indexes.has_ends & np.isnan(indexes.shares).any(axis=0)
    warnings = fit.of_answers.rare_ends + describe_no_index(fit, lacks_index)
    is_outside = ((values < 0) | (values > 100)).any(axis=1)
    if opposed := quoted(names[is_outside & (indexes.shares[:, shown] < 0).any(axis=0)]):
        warnings.append(
            say(
                "Some indexes of {} lie outside 0 to 100, as an item's weight opposes its "
                "loading. Leave that item out, or give the block equal weights.",
                opposed,
            )
        )
    return table, warnings


def _index(
    indexes: Indexes, latent: int, items: Ints, answers: CodedAnswers, block: Block
) -> Floats:
    """Return each row's index (n,) from 0 to 100 on one latent variable; NaN for an empty block.

    A missing answer takes its expectation given the block's other answers.
    """
    z, _ = item_posterior(answers, block)
    points = indexes.mean[items, None] + (indexes.signs * indexes.std)[items, None] * z
    is_missing = answers.codes == MISSING
    points = np.where(is_missing, np.clip(points, 0, 100), points)
    if indexes.is_opposed[latent]:  # Its own index runs in its own direction.
        points = 100 - points
    index = (indexes.shares[items, latent] @ points).round(_DECIMALS)
    return np.where(is_missing.all(axis=0), np.nan, index)
