"""Test the stated order of a scale's categories against the associations among the items.

Multiple correspondence analysis (MCA; Greenacre 2017, chapter 18) gives the categories of a block's
items the values that correlate best. If the stated order is right, the ranks do almost as well, and
one of the first two dimensions rises or falls with them. The other is the use of extreme answers.

With P_ij the shares in the table of items i and j, and r and c its margins, the dimensions are the
eigenvectors of the matrix of blocks S_ij = (P_ij - r c') / sqrt(r c'), with S_ii = 0. For k items,
an eigenvalue over k - 1 is the items' mean correlation under those values.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
from scipy.optimize import isotonic_regression

from ..arrays import Bools, Floats, Ints, divide
from ..data.answers import MISSING, CodedAnswers

_MOST_ROWS = 1000  # More rows, or more items at once, add time and hardly any evidence.
_MOST_ITEMS = 8
# A rarer category takes a dimension for itself, by chance.
_FEWEST_ANSWERS = 5
_SMALLEST_SHARE = 0.02
_STRONG = 0.35  # Under this mean correlation, the best values are mostly fitted to noise.
_ABOVE_NOISE = 1.3  # Times the mean correlation that MCA finds among unrelated items.
_CLEAR_GAIN = 0.03  # Beyond chance, what the best values must add to the ranks' correlation.
_MONOTONE = 0.85  # The share of a dimension's variance that a monotone fit must explain.
_CLEAR_FALL = 2.5  # Standard errors, which categories in the right order pass under once in 160.
_RIVAL = 0.6  # A second dimension with less of the first one's strength cannot be the attitude.


@dataclass(frozen=True)
class BlockTables:
    """The two-way contingency tables of the items within each block, which MCA needs."""

    blocks: list[list[int]]  # The items. A long block is cut into parts.
    counts: Ints  # (pair, K, K) block by block, in the order of `itertools.combinations`.

    @classmethod
    def of(cls, answers: CodedAnswers, weights: Floats | None, blocks: Sequence[list[int]]) -> Self:
        """Cross-tabulate the ordinal items of each block, on a systematic sample of the rows."""
        parts = [part for block in blocks for part in _parts(block) if len(part) > 1]
        pairs = np.array([pair for part in parts for pair in combinations(part, 2)], np.intp)
        first, second = pairs.reshape(-1, 2).T
        width = 1 + answers.sizes[pairs].max(initial=0)  # The first place counts missing values.
        codes = answers.codes[:, _sample_rows(answers.n_rows, weights)].astype(np.intp) - MISSING
        cells = (width * codes)[first] + codes[second]
        cells += width * width * np.arange(len(first))[:, None]
        counts = np.bincount(cells.ravel(), minlength=len(first) * width * width)
        return cls(parts, counts.reshape(-1, width, width)[:, 1:, 1:].astype(np.int16))

    def contradicted(self) -> list[int]:
        """Return the items of the blocks whose answers contradict the order of their categories."""
        ends = np.cumsum([len(block) * (len(block) - 1) // 2 for block in self.blocks], dtype=int)
        by_block = zip(self.blocks, np.split(self.counts, ends), strict=False)
        return [k for block, counts in by_block if _contradicts(counts, len(block)) for k in block]


def falls_back(answers: CodedAnswers, weights: Floats | None, item: int, category: int) -> bool:
    """Return True if an item's categories from index ``category`` on rank below the one before.

    They are compared by their mean answer to the other item that correlates most with the lower
    categories. ``weights`` (n,) are those of the rows.

    The difference in means must exceed `_CLEAR_FALL` standard errors. True suggests that the item's
    highest codes belong lower on its scale.
    """
    weights = np.ones(answers.n_rows) if weights is None else weights
    ranks = answers.codes[item]
    is_lower = (ranks != MISSING) & (ranks < category)
    others = np.delete(answers.values(), item, axis=0)

    def centred(values: Floats, rows: Bools) -> Floats:
        """Subtract the weighted means of these rows, and give a missing answer 0."""
        total = ~np.isnan(values) @ (weights * rows)
        mean = divide(np.nan_to_num(values) @ (weights * rows), total, 0.0)
        return np.nan_to_num(values - mean[..., None])

    z = centred(others, is_lower)
    z = divide(z, np.sqrt(np.average(z**2, axis=1, weights=weights * is_lower))[:, None], 0.0)
    covariance = z @ (centred(ranks[None].astype(float), is_lower)[0] * weights * is_lower)
    if not covariance.any():
        return False
    best = np.abs(covariance).argmax()
    groups = np.array([ranks == category - 1, ranks >= category]) * ~np.isnan(others[best])
    sizes = groups @ weights
    before, after = divide(groups @ (weights * z[best]), sizes) * np.sign(covariance[best])
    return bool(before - after > _CLEAR_FALL * np.sqrt(divide(np.ones(2), sizes).sum()))


def _parts(block: list[int]) -> list[list[int]]:
    """Split a block into the fewest interleaved parts that have at most `_MOST_ITEMS` items."""
    n_parts = -(-len(block) // _MOST_ITEMS)
    return [block[start::n_parts] for start in range(n_parts)]


def _sample_rows(n_rows: int, weights: Floats | None) -> Ints | slice:
    """Return an index of at most `_MOST_ROWS` rows, evenly spaced through the cumulative weights.

    The ``weights`` sum to the sample size, so a heavy row can appear several times. A small
    unweighted table gets a slice of all its rows.
    """
    if weights is None and n_rows <= _MOST_ROWS:
        return slice(None)
    ends = np.arange(1.0, n_rows + 1) if weights is None else weights.cumsum()
    count = min(round(ends[-1]), _MOST_ROWS)
    return np.searchsorted(ends, (np.arange(count) + 0.5) * ends[-1] / count)


def _contradicts(counts: Ints, n_items: int) -> bool:
    """Return True if one block's tables (pair, K, K) contradict the order of its categories."""
    width = counts.shape[-1]
    first, second = np.triu_indices(n_items, 1)
    tables = np.zeros((n_items, n_items, width, width))
    tables[first, second] = counts
    tables[second, first] = counts.mT
    answers = tables.sum(axis=(1, 3)) / (n_items - 1)  # (item, category)
    least = np.maximum(_FEWEST_ANSWERS, _SMALLEST_SHARE * answers.sum(axis=1, keepdims=True))
    is_common = answers >= least
    tables *= is_common[:, None, :, None] * is_common[None, :, None, :]
    n = tables[first, second].sum() / len(first)
    if not n or is_common.sum() <= n_items:
        return False

    joint = divide(tables, tables.sum(axis=(2, 3), keepdims=True), 0.0)
    expected = joint.sum(axis=3, keepdims=True) * joint.sum(axis=2, keepdims=True)
    residuals = divide(joint - expected, np.sqrt(expected), 0.0)
    burt = residuals.swapaxes(1, 2).reshape(n_items * width, -1)
    eigenvalues, eigenvectors = np.linalg.eigh(burt)
    best, second_best = eigenvalues[[-1, -2]] / (n_items - 1)

    shares = divide(answers * is_common, (answers * is_common).sum(axis=1, keepdims=True), 0.0)
    stated = _correlation_of_ranks(residuals, shares)
    # Chance gives free values more to gain, and more items less: 1 / sqrt(n) for 3 with 5 points.
    n_free = is_common.sum(axis=1).mean() - 1
    by_chance = n_free / np.sqrt(8 * (n_items - 1) * n)
    noise = 2 * np.sqrt(n_free / ((n_items - 1) * n))  # The edge of Wigner's semicircle.
    if best <= max(_STRONG, _ABOVE_NOISE * noise) or best - stated <= _CLEAR_GAIN + by_chance:
        return False
    is_first, is_second = (
        _monotone_share(eigenvectors[:, k].reshape(shares.shape), shares) >= _MONOTONE
        for k in (-1, -2)
    )
    return not (is_first or (is_second and second_best >= _RIVAL * best))


def _correlation_of_ranks(residuals: Floats, shares: Floats) -> float:
    """Return the items' mean correlation, with ranks as values and reversed items mirrored."""
    ranks = np.arange(shares.shape[1])
    centred = np.sqrt(shares) * (ranks - (shares @ ranks)[:, None])
    axes = divide(centred, np.linalg.norm(centred, axis=1, keepdims=True), 0.0)
    correlations = np.einsum("ia,ijab,jb->ij", axes, residuals, axes)
    return float(np.linalg.eigvalsh(correlations)[-1]) / (len(shares) - 1)


def _monotone_share(dimension: Floats, shares: Floats) -> float:
    """Return the share of an eigenvector (item, category) that isotonic regression explains.

    Each item may rise or fall, as some items are reversed.
    """
    explained = 0.0
    for part, item_shares in zip(dimension, shares, strict=True):
        weights = item_shares[item_shares > 0]
        values = part[item_shares > 0] / np.sqrt(weights)
        fits = (isotonic_regression(sign * values, weights=weights).x for sign in (1, -1))
        explained += max(weights @ fit**2 for fit in fits) if len(weights) else 0.0
    return explained
