"""Scores and posterior moments of a composite, given the answers to its own block."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import MEMORY, Bools, Floats, Ints, chunks, outer, unit_diagonal, weigh
from ..data.answers import MISSING, CodedAnswers
from ..data.margins import Margins
from ..method import CorrelationMethod
from ..pls.equations import inverse
from ..pls.measurement import Composites, Measurement, normalized_composites
from .posterior import in_box
from .shared_sites import coarseness, in_wide_box

# The most covariance entries, over all blocks and rows, for which one padded batch is faster.
_SIDE_BY_SIDE = 2**16
_WIDE = 50  # Beyond this many items, a covariance matrix for each row costs too much.


@dataclass(frozen=True)
class Block:
    """The margins, correlations and weights of one fitted block of d items, for scoring rows."""

    margins: Margins
    correlation: Floats  # (..., d, d)
    weights: Floats  # (..., d)
    normalized_weights: Floats  # (..., d)
    underlying: bool  # An ordinal answer is an interval of X*, and not a measurement.
    fill: bool = False  # A missing value counts as its item's mean.
    unexplained: float = 0.0  # The variance of the latent variable that the weighted sum lacks.
    # The item whose thresholds cut the composite into categories, if the items share no scale.
    anchor: int | None = None


def make_blocks(
    margins: Margins, estimates: Measurement, composites: Composites, method: CorrelationMethod
) -> list[Block]:
    """Return a `Block` for each latent variable, from the estimates of all p items."""
    matrix = estimates.item_correlation
    normalized = normalized_composites(estimates, composites)
    return [
        Block(
            margins.items(items),
            matrix[..., items[:, None], items],
            composites.weights[..., items, latent],
            normalized[..., items, latent],
            method.underlying,
            method.fills,
        )
        for latent, items in enumerate(estimates.structure.item_blocks)
    ]


def per_pattern(
    function: Callable[[CodedAnswers, Block], np.ndarray], answers: CodedAnswers, block: Block
) -> np.ndarray:
    """Return ``function(answers, block)``, evaluated only once for each distinct answer pattern.

    The function must treat each row alone, and return the rows along its first axis.
    """
    patterns, place = answers.distinct()
    parts = chunks(patterns.n_rows, len(answers.codes) + answers.points.shape[1], MEMORY // 4)
    results = [function(patterns.rows(part), block) for part in parts]
    return np.concatenate(results).take(place, axis=0)


def item_scores(answers: CodedAnswers, margins: Margins, underlying: bool) -> Floats:
    """Return item scores (..., p, n): the underlying normal's category means, or z-scores."""
    if underlying:
        return _by_category(margins.category_means(), answers, margins)
    return answers.standardized(margins.mean, margins.std)


def completed_scores(answers: CodedAnswers, block: Block) -> Floats:
    """Return the item scores (..., d, n), with each missing one replaced by its expectation.

    A row without any answer gets NaN. With ``block.fill``, every missing score is 0 instead.
    """
    scores = item_scores(answers, block.margins, block.underlying)
    missing = answers.codes == MISSING
    if block.fill:
        return np.where(missing, 0.0, scores)
    rows = np.flatnonzero(missing.any(axis=0))
    if len(rows):
        expected, _ = item_posterior(answers.rows(rows), block)
        scores[..., rows] = np.where(missing[:, rows], expected, scores[..., rows])
    return np.where(missing.all(axis=0), np.nan, scores)


def latent_scores(answers: CodedAnswers, block: Block) -> Floats:
    """Return the composite's scores (..., n), the weighted sums of the `completed_scores`.

    A row that answers none of the items gets NaN, or 0 with ``block.fill``.
    """
    return weigh(block.weights, completed_scores(answers, block))


def scores_of_blocks(answers: CodedAnswers, items: list[Ints], blocks: list[Block]) -> Floats:
    """Return the `latent_scores` (m, n) of all blocks, given each block's item indexes.

    ``answers`` holds all items, and ``items`` has an array of indexes for each of the ``blocks``.
    """
    by_block = zip(map(answers.items, items), blocks, strict=True)
    return np.array([per_pattern(latent_scores, given, block) for given, block in by_block])


def score_quality(answers: CodedAnswers, block: Block, loadings: Floats) -> Floats:
    """Return how much a score of incomplete answers keeps of a complete score's moments.

    The result (2, ..., n) holds each row's share of the covariance with the factor, and of the
    variance. It applies to `latent_scores` under Pearson correlations, which are linear in the
    items that a row answers. ``loadings`` (..., d) are those on the factor.
    """
    batch = loadings.shape[:-1]
    if block.fill or not answers.has_missing:
        return np.ones((2, *batch, answers.n_rows))
    patterns, place = np.unique(answers.codes.T != MISSING, axis=0, return_inverse=True)
    correlation = block.correlation[..., None, :, :]
    with_composite = np.vecdot(correlation, block.weights[..., None, None, :])
    slopes = np.empty((*batch, *patterns.shape))
    for part in chunks(len(patterns), block.correlation.size, MEMORY):
        answered = patterns[part]
        among = unit_diagonal(correlation * outer(answered.astype(float)))
        slopes[..., part, :] = weigh(with_composite * answered, inverse(among))
    covariance = weigh(loadings, slopes.mT) / np.vecdot(block.weights, loadings)[..., None]
    return np.array([covariance, np.vecdot(slopes, with_composite)])[..., place.ravel()]


def block_moments(answers: CodedAnswers, block: Block) -> Floats:
    """Return the latent variable's posterior mean and variance (n, 2), given its own block."""
    means, variance = item_posterior(answers, block)
    return np.column_stack([block.weights @ means, variance + block.unexplained])


def moments_of_blocks(answers: list[CodedAnswers], blocks: list[Block]) -> list[Floats]:
    """Return each block's posterior mean and variance (2, n), for the same n rows.

    With few rows the time goes into Python's overhead, so the blocks are then solved as one batch.
    They are padded to equal size with unanswered items that correlate with nothing.
    """
    size = max(len(block.weights) for block in blocks)
    shape = (len(blocks), size, answers[0].n_rows)
    if not blocks[0].underlying or size > _WIDE or size * math.prod(shape) > _SIDE_BY_SIDE:
        pairs = zip(answers, blocks, strict=True)
        return [per_pattern(block_moments, *pair).T for pair in pairs]

    correlation = np.tile(np.eye(size), (len(blocks), 1, 1))
    weights = np.zeros(shape[:2])
    lower = np.full(shape, -np.inf)
    upper = np.full(shape, np.inf)
    for place, block in enumerate(blocks):
        items = slice(len(block.weights))
        correlation[place, items, items] = block.correlation
        weights[place, items] = block.weights
        lower[place, items], upper[place, items] = limits(answers[place], block.margins)
    means, variance = in_box(correlation, lower, upper, weights)
    variance += np.array([[block.unexplained] for block in blocks])
    return list(np.stack([weigh(weights, means), variance], axis=1))


def limits(answers: CodedAnswers, margins: Margins) -> tuple[Floats, Floats]:
    """Return the lower and upper limits (..., p, n) that each answer sets to its underlying value.

    They are infinite for a missing answer, and equal for a continuous one.
    """
    missing = answers.codes == MISSING
    lower = _by_category(margins.thresholds[..., :-1], answers, margins)
    upper = _by_category(margins.thresholds[..., 1:], answers, margins)
    return np.where(missing, -np.inf, lower), np.where(missing, np.inf, upper)


def item_posterior(
    answers: CodedAnswers, block: Block, wanted: Bools | None = None
) -> tuple[Floats, Floats]:
    """Return the items' posterior means (..., d, n), and the composite's variance (..., n).

    Rows (..., n) that are not ``wanted`` cost nothing, and get 0.
    """
    if block.underlying:
        lower, upper = limits(answers, block.margins)
    else:
        z = item_scores(answers, block.margins, underlying=False)
        missing = answers.codes == MISSING
        unknown = 0.0 if block.fill else np.inf
        lower = np.where(missing, -unknown, z)
        upper = np.where(missing, unknown, z)
    if wanted is not None:
        lower = np.where(wanted[..., None, :], lower, 0.0)
        upper = np.where(wanted[..., None, :], upper, 0.0)
    if len(answers.codes) > _WIDE:
        noise = coarseness(block.margins) * block.underlying
        by_sample = np.vectorize(in_wide_box, signature="(d,d),(d,n),(d,n),(d),(d)->(d,n),(n)")
        return by_sample(block.correlation, lower, upper, block.weights, noise)
    return in_box(block.correlation, lower, upper, block.weights)


def _by_category(table: Floats, answers: CodedAnswers, margins: Margins) -> Floats:
    """Return the entry (..., p, n) of ``table`` (..., p, K) for each answer's category.

    A category that the fit never saw takes the nearest used one, and a continuous item gives its
    z-score.
    """
    table = np.take_along_axis(table, margins.nearest_used(), axis=-1)
    return answers.look_up(table, margins.mean, margins.std)
