"""Scores and categories of the blocks that a row leaves unanswered, from its other blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from .._core.arrays import MEMORY, Floats, Ints, chunks
from .._core.data.answers import MISSING
from .._core.prediction.categories import (
    cut_at,
    likeliest,
    normal_probabilities,
    rounded_expected_mean,
)
from .._fit.fit import Fit
from .._input.codebook import Reader

EmptyBlocks: TypeAlias = Literal["nan", "expected"]


@dataclass(frozen=True)
class EmptyBlock:
    """The normal distribution of one composite in the k rows that answer none of its items."""

    fit: Fit
    latent: int
    rows: Ints  # (k,)
    mean: Floats  # (k,)
    variance: Floats  # (k,) NaN for a nominal column, whose score is not normal.

    def probabilities(self, rule: str | None) -> Floats:
        """Return the probability (k, K) of each of the latent variable's K categories.

        Under the ``rule`` "latent" they describe the common factor, and otherwise the composite.
        """
        fit = self.fit
        if fit.structure.nominal[self.latent]:  # Two groups, by a linear probability model.
            margins = fit.blocks[self.latent].margins
            second = np.clip(margins.mean + margins.std * self.mean, 0, 1)
            return np.column_stack([1 - second, second])
        # A common factor correlates with other blocks more than its composite, by this ratio.
        quality = fit.composites.quality[self.latent] if rule == "latent" else 1.0
        explained = (1 - self.variance) / quality**2
        return normal_probabilities(self.mean / quality, 1 - explained, self._thresholds)

    def places(self, rule: str | None) -> Ints:
        """Return the index (k,) of the category that the category ``rule`` assigns to each row.

        A ``rule`` of None rounds the block's expected mean answer.
        """
        fit = self.fit
        block = fit.blocks[self.latent]
        if fit.structure.nominal[self.latent] or rule in ("mode", "posterior", "latent"):
            return likeliest(self.probabilities(rule))
        if rule is None and block.anchor is None:
            scale = fit.of_answers.scales[fit.structure.item_blocks[self.latent][0]]
            assert scale is not None
            return rounded_expected_mean(self.mean, np.array(scale.points, dtype=float), block)
        return cut_at(self.mean, self._thresholds)  # A normal's median is its mean.

    @property
    def _thresholds(self) -> Floats:
        return self.fit.latent_thresholds()[self.fit.latents[self.latent]]


def empty_blocks(fit: Fit, reader: Reader) -> Iterator[EmptyBlock]:
    """Yield an `EmptyBlock` for each block that some of the reader's rows leave unanswered.

    It holds those rows, with the mean and variance of the composite given their other answers.
    """
    answers = fit.read(reader, np.arange(len(fit.items)))
    is_missing = answers.codes == MISSING
    is_empty = np.array([is_missing[items].all(axis=0) for items in fit.structure.item_blocks])
    rows = np.flatnonzero(is_empty.any(axis=0))
    if not len(rows):
        return
    estimated = fit.estimated.structure
    parts = chunks(len(rows), len(estimated.sizes) ** 2, MEMORY)
    moments = [fit.forecaster.composites_given(answers.rows(rows[part])) for part in parts]
    means, variances = np.concatenate(moments, axis=-1)
    means = fit.column_weights @ means
    variances = np.where(estimated.nominal[:, None], np.nan, variances)[estimated.first_parts]
    for latent in np.flatnonzero(is_empty.any(axis=1)).tolist():
        rows_empty = is_empty[latent, rows]
        yield EmptyBlock(
            fit, latent, rows[rows_empty], means[latent, rows_empty], variances[latent, rows_empty]
        )
