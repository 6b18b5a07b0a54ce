"""Assign respondents to the categories of a latent variable (section 6.3).

The categories are those of the scale that a block's items share, or else those of its anchor. An
item with a negative weight is mirrored, so that all intervals point the latent variable's way.
"""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import softmax

from ..arrays import Floats, Ints, divide
from ..data.answers import MISSING, CodedAnswers
from ..normal import FAR, edge_densities, log_mass, mass, truncated_median, truncated_moments
from ..pls.equations import inverse
from .scores import Block, block_moments, item_posterior, latent_scores, limits

Rule: TypeAlias = Literal["mode", "median", "mean", "posterior", "latent"]
_EDGE = 4.0  # The paper's stand-in for an infinite threshold.
_SLIVER = 1e-9  # The width of an unused category, so that an answer in it has an interval.
_NARROW = 1e-3  # An interval of this width has no skewness that rounding would not swamp.
_TIE = 1e-12  # Rounding must not decide a tie, or a row would depend on its neighbours.


def mirrored_thresholds(thresholds: Floats, sizes: Ints, weights: Floats) -> Floats:
    """Return the items' thresholds (p, K + 1), made finite and mirrored for negative weights.

    ``sizes`` (p,) counts each item's categories, and ``weights`` (p,) gives the signs.
    """
    thresholds = np.clip(thresholds, -_EDGE, _EDGE)
    opposite = np.maximum(sizes[:, None] - np.arange(thresholds.shape[1]), 0)
    return np.where(
        weights[:, None] < 0, -np.take_along_axis(thresholds, opposite, axis=1), thresholds
    )


def latent_thresholds(thresholds: Floats, sizes: Ints, weights: Floats) -> Floats:
    """Return each latent variable's thresholds (m, K + 1), the weighted sum of its items'.

    ``thresholds`` is (p, K + 1), ``sizes`` (p,) counts the categories, and ``weights`` is (p, m).
    """
    as_given = np.clip(thresholds, -_EDGE, _EDGE)
    mirrored = mirrored_thresholds(thresholds, sizes, -np.ones(len(thresholds)))
    return np.maximum(weights, 0).T @ as_given - np.minimum(weights, 0).T @ mirrored


def anchor_thresholds(thresholds: Floats, size: int) -> Floats:
    """Return an anchor's inner thresholds (size - 1,), made finite, from all its (K + 1,)."""
    return np.clip(thresholds[1:size], -_EDGE, _EDGE)


def cut_at(values: Floats, thresholds: Floats) -> Ints:
    """Return the category (n,) of each value, given the inner thresholds (..., K - 1).

    Categories count from 0, and a value on a threshold falls in the lower one.
    """
    return (thresholds < values[:, None] - _TIE).sum(axis=1)


def rounded_mean(answers: CodedAnswers, block: Block) -> Ints:
    """Return the category (n,) nearest to the weighted mean of the answers given.

    Answers on different scales have no mean, so an anchor's thresholds cut the score instead. A row
    without any answer gets `MISSING`.
    """
    if block.anchor is not None:
        places = cut_at(latent_scores(answers, block), _of_anchor(answers, block))
        return _unless_empty(places, answers)
    points = answers.points[0, : answers.sizes[0]]
    weights = np.abs(_answered(answers, block.normalized_weights))
    mean = divide((weights * points[_mirrored(answers, block)]).sum(axis=0), weights.sum(axis=0))
    return _unless_empty(_nearest_point(mean, points), answers)


def rounded_expected_mean(scores: Floats, points: Floats, block: Block) -> Ints:
    """Return the category (n,) nearest to the weighted mean answer that each score predicts.

    The items share the scale ``points`` (K,), and each is regressed on the composite.
    """
    shares = block.margins.shares[:, : len(points)]
    item_means = np.where(block.weights[:, None] < 0, shares[:, ::-1], shares) @ points
    item_slopes = block.margins.std * (block.correlation @ block.weights)
    weights = block.normalized_weights
    return _nearest_point(np.abs(weights) @ item_means + weights @ item_slopes * scores, points)


def _nearest_point(values: Floats, points: Floats) -> Ints:
    """Return the index of the scale point nearest to each value; on a tie, the higher one."""
    borders = (points[:-1] + points[1:]) / 2 - _TIE * np.abs(points).max()
    return np.searchsorted(borders, values)


def assign(answers: CodedAnswers, block: Block, rule: str) -> Ints:
    """Return the index (n,) of each row's category of the composite; `MISSING` if it is empty.

    The rules "mode" and "posterior" take the likeliest category of `probabilities`. "median" and
    "mean" take the category that holds this statistic of a standard normal, truncated to the
    interval to which the row's answers confine the composite.
    """
    if rule in ("mode", "posterior"):
        return likeliest(probabilities(answers, block, rule))
    thresholds, lower, upper = _paper_intervals(answers, block)
    if rule == "median":
        centre = truncated_median(lower, upper)
    else:
        centre, _ = truncated_moments(lower, upper)
    return _unless_empty(cut_at(centre, thresholds[:, 1:-1]), answers)


def likeliest(chances: Floats) -> Ints:
    """Return the index (n,) of each row's largest probability (n, K); `MISSING` if they are NaN."""
    is_best = chances >= chances.max(axis=1, keepdims=True) - _TIE
    return np.where(is_best.any(axis=1), is_best.argmax(axis=1), MISSING).astype(np.int8)


def factor_probabilities(answers: CodedAnswers, block: Block, thresholds: Floats) -> Floats:
    """Return the posterior probability (n, K) of each category of a common factor.

    ``thresholds`` (K - 1,) separate the categories. A row without any answer gets NaN.
    """
    mean, variance = block_moments(answers, block).T
    chances = normal_probabilities(mean, variance, thresholds)
    return np.where((answers.codes == MISSING).all(axis=0)[:, None], np.nan, chances)


def normal_probabilities(mean: Floats, variance: Floats, thresholds: Floats) -> Floats:
    """Return the mass (n, K) that each normal distribution has between the inner thresholds."""
    edges = np.concatenate([[-np.inf], thresholds, [np.inf]]) - mean[:, None]
    edges /= np.sqrt(np.maximum(variance, _TIE))[:, None]
    return mass(edges[:, :-1], edges[:, 1:])


def probabilities(answers: CodedAnswers, block: Block, rule: str) -> Floats:
    """Return the probability (n, K) of each category of the composite, given a row's answers.

    The answers confine the composite to an interval. The paper's rules take it as standard normal
    on that interval, and the posterior rule gives it the moments that it has given the answers. A
    row without any answer gets NaN.
    """
    if rule == "posterior":
        edges = _posterior_edges(answers, replace(block, underlying=True))
    else:
        thresholds, lower, upper = _paper_intervals(answers, block)
        edges = np.clip(thresholds, lower[:, None], upper[:, None])
    chances = softmax(log_mass(edges[:, :-1], edges[:, 1:]), axis=1)
    return np.where((answers.codes == MISSING).all(axis=0)[:, None], np.nan, chances)


def _posterior_edges(answers: CodedAnswers, block: Block) -> Floats:
    """Return the categories' borders (n, K + 1) as normal quantiles of each row's posterior."""
    weights = np.abs(block.weights)[:, None]
    thresholds, lower, upper = _intervals(answers, block, weights, edge=FAR)
    item_means, variance = item_posterior(answers, block)
    mean = np.clip(block.weights @ item_means, lower, upper)[:, None]
    std = np.sqrt(np.maximum(variance, _TIE))[:, None]
    edges = (np.clip(thresholds, lower[:, None], upper[:, None]) - mean) / std
    if block.anchor is None:
        return edges
    # A yes/no item beside finer ones dominates the uncertainty, and skews it. The cube root of
    # Wilson and Hilferty (1931) takes a variable of this skewness to a normal one.
    skewness = _posterior_skewness(answers, block, item_means)[:, None]
    root = np.cbrt(1 + skewness * edges / 2)
    return 3 * edges / (root * root + root + 1) + skewness / 6


def _posterior_skewness(answers: CodedAnswers, block: Block, item_means: Floats) -> Floats:
    """Approximate the skewness (n,) of each row's composite, given its answers.

    Each item is taken as normal about its regression on the others' ``item_means`` (d, n), cut to
    its own answer, and independent of the rest.
    """
    precision = inverse(block.correlation)
    std = 1 / np.sqrt(precision.diagonal())[:, None]
    centre = item_means - std * std * (precision @ item_means)
    lower, upper = np.clip((np.array(limits(answers, block.margins)) - centre) / std, -FAR, FAR)
    is_interval = upper - lower > _NARROW
    lower, upper = np.where(is_interval, lower, -1.0), np.where(is_interval, upper, 1.0)
    mean, variance = truncated_moments(lower, upper)
    at_lower, at_upper = edge_densities(lower, upper)
    third_moment = (lower - mean) ** 2 * at_lower - (upper - mean) ** 2 * at_upper - mean * variance
    weights = block.weights[:, None] * std * is_interval
    sum_variance = (weights**2 * variance).sum(axis=0)
    return np.clip(
        divide((weights**3 * third_moment).sum(axis=0), sum_variance**1.5, 0.0), -2.0, 2.0
    )


def _paper_intervals(answers: CodedAnswers, block: Block) -> tuple[Floats, Floats, Floats]:
    """Return the latent thresholds, and each row's lower and upper limit (n,), as in section 6.3.

    They are those of the standardized composite of the items that the row answers.
    """
    weights = _answered(answers, block.weights)
    variance = (weights * (block.correlation @ weights)).sum(axis=0)
    usable = variance > _TIE**3
    weights = np.where(usable, weights / np.sqrt(np.where(usable, variance, 1.0)), 1.0)
    return _intervals(answers, block, np.abs(weights), edge=_EDGE)


def _intervals(
    answers: CodedAnswers, block: Block, weights: Floats, edge: float
) -> tuple[Floats, Floats, Floats]:
    """Return the latent thresholds (n or 1, K + 1), and each row's lower and upper limit (n,).

    The thresholds bound the paper's sets A_i. The limits bound its set C, the values of the
    composite that the row's answers allow. ``weights`` (d, n or 1) are not negative, and ``edge``
    stands in for an infinite threshold.
    """
    if block.anchor is not None:
        return _anchored_intervals(answers, block, weights, edge)
    size = int(answers.sizes[0])
    thresholds = mirrored_thresholds(
        block.margins.thresholds[:, : size + 1], answers.sizes, block.weights
    )
    thresholds[:, [0, -1]] = -edge, edge
    thresholds += _SLIVER * (np.arange(size + 1) - size / 2)
    codes = _mirrored(answers, block)
    missing = answers.codes == MISSING
    lower = np.take_along_axis(thresholds, np.where(missing, 0, codes), axis=1)
    upper = np.take_along_axis(thresholds, np.where(missing, size, codes + 1), axis=1)
    return weights.T @ thresholds, (weights * lower).sum(axis=0), (weights * upper).sum(axis=0)


def _anchored_intervals(
    answers: CodedAnswers, block: Block, weights: Floats, edge: float
) -> tuple[Floats, Floats, Floats]:
    """Return the anchor's thresholds (1, K + 1), and the ends (n,) of each row's interval.

    Each item is confined by its own thresholds, and a continuous one is known exactly.
    """
    ends = np.nan_to_num(limits(answers, block.margins), neginf=-edge, posinf=edge)
    lower, upper = (weights * np.where(block.weights[:, None] < 0, -ends[::-1], ends)).sum(axis=1)
    thresholds = np.concatenate([[-np.inf], _of_anchor(answers, block), [np.inf]])
    return thresholds[None], lower - _SLIVER, upper + _SLIVER


def _of_anchor(answers: CodedAnswers, block: Block) -> Floats:
    """Return the inner thresholds of the block's anchor."""
    assert block.anchor is not None
    return anchor_thresholds(block.margins.thresholds[block.anchor], answers.sizes[block.anchor])


def _mirrored(answers: CodedAnswers, block: Block) -> Ints:
    """Return the category indexes (d, n), counted from the top for items with negative weights."""
    codes = np.maximum(answers.codes, 0)
    return np.where(block.weights[:, None] < 0, answers.sizes[:, None] - 1 - codes, codes)


def _answered(answers: CodedAnswers, weights: Floats) -> Floats:
    """Return the items' weights for each row (d, n): 0 for a missing answer, and else never 0."""
    return np.where(np.abs(weights) < _TIE, _TIE, weights)[:, None] * (answers.codes != MISSING)


def _unless_empty(categories: Ints, answers: CodedAnswers) -> Ints:
    """Replace the categories by `MISSING` in the rows that answer no item."""
    return np.where((answers.codes == MISSING).all(axis=0), MISSING, categories).astype(np.int8)
