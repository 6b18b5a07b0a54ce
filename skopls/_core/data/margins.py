"""What each item shows on its own: shares, thresholds, mean, spread and skew."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..arrays import TINY, Bools, Floats, Ints, chunks, divide, select
from ..normal import log_density
from .answers import MISSING, CodedAnswers
from .tables import one_way


@dataclass(frozen=True)
class Margins:
    """The marginal distributions of p items with up to K categories."""

    thresholds: Floats  # (..., p, K + 1) from -inf to inf; an unused category has no width.
    shares: Floats  # (..., p, K)
    mean: Floats  # (..., p)
    std: Floats  # (..., p) with n - 1 in the divisor; NaN for an item that does not vary.

    def __getitem__(self, index: Any) -> "Margins":
        """Select along the leading axes: samples of a batch, then items."""
        return select(self, index)

    def flat(self) -> "Margins":
        """Merge the batch and item axes."""
        return Margins(*(field.reshape(-1, *field.shape[2:]) for field in vars(self).values()))

    def category_means(self) -> Floats:
        """Return E[X* | category], with 0 for an unused category."""
        density = np.exp(log_density(self.thresholds))
        return divide(density[..., :-1] - density[..., 1:], self.shares, 0.0)

    def kept_variance(self) -> Floats:
        """Return Var(E[X* | category]): the share of each item's variance that categories keep."""
        means = self.category_means()
        return (self.shares * means * means).sum(axis=-1)

    def nearest_used(self) -> Ints:
        """Map each category to the nearest that somebody chose; on a tie, the more central."""
        rank = np.arange(self.shares.shape[-1])
        off_centre = np.abs(self.category_means()) / 100  # Under one rank, so it only breaks ties.
        distance = np.abs(rank[:, None] - rank) + off_centre[..., None, :]
        return np.where(self.shares[..., None, :] > 0, distance, np.inf).argmin(axis=-1)

    def limits(self, items: Ints, categories: Ints) -> Floats:
        """Return the lower and upper threshold (k, 2) of one category each of k ``items``."""
        return self.thresholds[items[:, None], np.column_stack([categories, categories + 1])]

    def items(self, items: Ints) -> "Margins":
        """Select items, in every sample."""
        return self[(slice(None),) * (self.mean.ndim - 1) + (items,)]


def estimate_margins(
    answers: CodedAnswers, weights: Floats | None, *, fill: bool = False
) -> Margins:
    """Estimate the margins for each row of frequency ``weights`` (batch, n).

    With ``fill``, the spread is that of an item whose missing values are replaced by its mean.
    """
    counts = one_way(answers.codes, answers.points.shape[1], weights)
    n_answers = counts.sum(axis=-1)
    shares = divide(counts, n_answers[..., None], 0.0)
    mean, variance = category_moments(shares, answers.points)
    for item in np.flatnonzero(answers.continuous).tolist():
        row_shares = divide(answers.answered(item, weights), n_answers[:, item, None], 0.0)
        mean[:, item], variance[:, item] = _moments(answers.numbers_of(item), row_shares)
    n = n_answers
    if fill:
        n = np.full((1, 1), answers.n_rows) if weights is None else weights.sum(axis=1)[:, None]
    return as_margins(shares, mean, variance * n_answers, n)


def category_moments(shares: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of the numbers that the categories stand for."""
    mean = (shares * points).sum(axis=-1)
    return mean, (shares * (points - mean[..., None]) ** 2).sum(axis=-1)


def as_margins(shares: Floats, mean: Floats, sum_of_squares: Floats, n: Floats) -> Margins:
    """Add the thresholds, and the standard deviation of ``n`` answers."""
    variance = divide(sum_of_squares, degrees_of_freedom(n))
    std = np.sqrt(np.where(variance > 0, variance, np.nan))
    return Margins(thresholds(shares), shares, mean, std)


def degrees_of_freedom(n: Floats) -> Floats:
    """Return n - 1, kept positive: fractional weights can leave under two effective answers."""
    return np.maximum(n - 1, n / 2)


def _moments(numbers: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of numbers (n,) under each row of ``shares`` (batch, n)."""
    # Measuring from one of the answers gives a constant item a variance of exactly 0.
    origin = numbers[shares.argmax(axis=-1)]
    offsets = numbers - origin[:, None]
    shift = np.vecdot(shares, offsets)
    return origin + shift, np.vecdot(shares, (offsets - shift[:, None]) ** 2)


def thresholds(shares: Floats) -> Floats:
    """Return the normal quantiles of cumulated shares (section 3), each from its nearer tail."""
    none = np.zeros((*shares.shape[:-1], 1))
    below = np.concatenate([none, shares], axis=-1).cumsum(axis=-1)
    above = np.concatenate([none, shares[..., ::-1]], axis=-1).cumsum(axis=-1)[..., ::-1]
    tail = ndtri(np.minimum(below, above))
    return np.where(below < above, tail, -tail)


@dataclass(frozen=True)
class Profile:
    """What the margins do not tell of p items, for a reader who checks how they were read."""

    n_answers: Floats  # (p,)
    n_missing: Floats  # (p,)
    numbers: Floats  # (continuous items, 4) as `describe_values` gives them.


def take_profile(answers: CodedAnswers, weights: Floats | None, *, counted: bool) -> Profile:
    """Describe one sample. Its weights add up to respondents only if they are ``counted``."""
    counts = weights if counted else None
    n_rows = answers.n_rows if counts is None else counts.sum()
    n_missing = np.zeros(len(answers.codes))
    if answers.has_missing:
        for item, codes in enumerate(answers.codes):
            missing = codes == MISSING
            n_missing[item] = np.count_nonzero(missing) if counts is None else counts @ missing
    n_answers = n_rows - n_missing
    described = []
    for item in np.flatnonzero(answers.continuous).tolist():
        answered = answers.answered(item, None if weights is None else weights[None])[0]
        described.append(describe_values(answers.numbers_of(item), answered, n_answers[item]))
    return Profile(n_answers, n_missing, np.reshape(described, (-1, 4)))


def describe_values(values: Floats, weights: Floats, n: float) -> list[float]:
    """Return the lowest and highest of n weighted answers, their std and their adjusted skew."""
    given = values[weights > 0]
    if len(given) < 2 or given.min() == given.max():
        return [np.nan] * 4
    shares = weights / weights.sum()
    extent = np.ptp(given)  # As the unit, it keeps the third power from overflowing.
    centred = (values - shares @ values) / extent
    squares = shares * centred * centred
    variance = max(squares.sum(), np.sqrt(TINY))
    skew = squares @ centred / variance**1.5 * np.sqrt(n * (n - 1)) / (n - 2) if n > 2 else np.nan
    return [given.min(), given.max(), extent * np.sqrt(variance * n / (n - 1)), skew]


def describe_mean_answers(
    answers: CodedAnswers, weights: Floats | None, blocks: list[Ints], mirrored: Bools
) -> Floats:
    """Return the mean and std (block, 2) of each row's mean answer to each block of ordinal items.

    An item that is ``mirrored`` counts from the other end of its scale.
    """
    items = np.concatenate(blocks)
    starts = np.cumsum([0, *map(len, blocks[:-1])])
    points = answers.points[items]
    ends = points[:, 0] + points[np.arange(len(items)), answers.sizes[items] - 1]
    # A missing answer, whose code is -1, finds the 0 before its item's points.
    table = np.zeros((len(items), 1 + points.shape[1]))
    table[:, 1:] = np.where(mirrored[items, None], ends[:, None] - points, points)
    first = np.arange(1, table.size, table.shape[1])[:, None]
    sums = np.zeros((3, len(blocks)))
    for rows in chunks(answers.n_rows, len(items)):
        codes = answers.codes[items, rows]
        counts = np.add.reduceat(codes != MISSING, starts, dtype=np.int16)
        means = np.add.reduceat(table.take(codes + first), starts) / np.maximum(counts, 1)
        powers = np.array([counts > 0, means, means * means])
        sums += powers.sum(axis=-1) if weights is None else powers @ weights[rows]
    n, total, squares = sums
    mean = divide(total, n)
    variance = divide(np.maximum(squares - total * mean, 0.0), degrees_of_freedom(n))
    return np.column_stack([mean, np.sqrt(variance)])
