"""The items' marginal distributions: category shares, thresholds, and descriptive statistics."""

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
        """Return the margins with the sample and item axes merged into one."""
        return Margins(*(field.reshape(-1, *field.shape[2:]) for field in vars(self).values()))

    def category_means(self) -> Floats:
        """Return the mean (..., p, K) of each item's underlying standard normal in each category.

        A category that nobody chose gets 0.
        """
        density = np.exp(log_density(self.thresholds))
        return divide(density[..., :-1] - density[..., 1:], self.shares, 0.0)

    def kept_variance(self) -> Floats:
        """Return the share (..., p) of each item's underlying variance that its categories explain.

        For the standard normal X* behind an ordinal item, this is Var(E[X* | category]), between 0
        and 1. One minus it is the variance lost by categorizing.
        """
        means = self.category_means()
        return (self.shares * means * means).sum(axis=-1)

    def nearest_used(self) -> Ints:
        """Return, for each category, the index (..., p, K) of the nearest one that has respondents.

        A category with respondents is its own nearest. A tie goes to the category whose underlying
        normal mean is closer to 0.
        """
        rank = np.arange(self.shares.shape[-1])
        off_centre = np.abs(self.category_means()) / 100  # Under one rank, so it only breaks ties.
        distance = np.abs(rank[:, None] - rank) + off_centre[..., None, :]
        return np.where(self.shares[..., None, :] > 0, distance, np.inf).argmin(axis=-1)

    def limits(self, items: Ints, categories: Ints) -> Floats:
        """Return the lower and upper thresholds (k, 2) of k given categories.

        Row i is for category ``categories[i]`` of item ``items[i]``. The margins must have no
        sample axis.
        """
        return self.thresholds[items[:, None], np.column_stack([categories, categories + 1])]

    def items(self, items: Ints) -> "Margins":
        """Return the margins of the items with these indices, in every sample."""
        return self[(slice(None),) * (self.mean.ndim - 1) + (items,)]


def estimate_margins(
    answers: CodedAnswers, weights: Floats | None, *, fill: bool = False
) -> Margins:
    """Estimate each item's category shares, thresholds, mean and std, in a batch of samples.

    Parameters
    ----------
    answers : CodedAnswers
        The answers of n rows to p items.
    weights : (batch, n) or None
        The rows' frequency weights in each sample. None is one unweighted sample.
    fill : bool
        Whether the std is that of the item after its missing values are replaced by its mean.

    Returns
    -------
    Margins of shape (batch, p)
        The marginal distributions, each from the rows that answer the item.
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
    """Return the mean and variance (..., p) of ordinal items, in the units of their scale.

    ``shares`` (..., p, K) are the categories' proportions, and ``points`` (p, K) their values.
    """
    mean = (shares * points).sum(axis=-1)
    return mean, (shares * (points - mean[..., None]) ** 2).sum(axis=-1)


def as_margins(shares: Floats, mean: Floats, sum_of_squares: Floats, n: Floats) -> Margins:
    """Build `Margins` from summary statistics, by computing the thresholds and the std.

    Parameters
    ----------
    shares : (..., p, K)
        The categories' proportions.
    mean, sum_of_squares : (..., p)
        Each item's mean, and its squared deviations from that mean, summed.
    n : (..., p) or (..., 1)
        The number of answers.
    """
    variance = divide(sum_of_squares, degrees_of_freedom(n))
    std = np.sqrt(np.where(variance > 0, variance, np.nan))
    return Margins(thresholds(shares), shares, mean, std)


def degrees_of_freedom(n: Floats) -> Floats:
    """Return the divisor of a sample variance: n - 1, or n / 2 if that is larger.

    The second case keeps the divisor positive when fractional weights sum to less than 2.
    """
    return np.maximum(n - 1, n / 2)


def _moments(numbers: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Return the weighted mean and variance (batch,) of ``numbers`` (n,).

    Each row of ``shares`` (batch, n) holds one sample's weights, which sum to 1. The variance has
    no correction for degrees of freedom.
    """
    # Measuring from one of the answers gives a constant item a variance of exactly 0.
    origin = numbers[shares.argmax(axis=-1)]
    offsets = numbers - origin[:, None]
    shift = np.vecdot(shares, offsets)
    return origin + shift, np.vecdot(shares, (offsets - shift[:, None]) ** 2)


def thresholds(shares: Floats) -> Floats:
    """Return the thresholds (..., K + 1), the normal quantiles of the cumulative category shares.

    This is equation 8 of Cantaluppi (2012). Each is computed from its nearer tail, for precision.
    """
    zeros = np.zeros((*shares.shape[:-1], 1))
    below = np.concatenate([zeros, shares], axis=-1).cumsum(axis=-1)
    above = np.concatenate([zeros, shares[..., ::-1]], axis=-1).cumsum(axis=-1)[..., ::-1]
    tail = ndtri(np.minimum(below, above))
    return np.where(below < above, tail, -tail)


@dataclass(frozen=True)
class Profile:
    """Counts of answers and missing values, and descriptive statistics of the continuous items."""

    n_answers: Floats  # (p,)
    n_missing: Floats  # (p,)
    numbers: Floats  # (continuous items, 4) as `describe_values` gives them.


def take_profile(answers: CodedAnswers, weights: Floats | None, *, counted: bool) -> Profile:
    """Count each item's answers and missing values in one sample, and describe continuous items.

    Parameters
    ----------
    answers : CodedAnswers
        The answers of n rows to p items.
    weights : (n,) or None
        The rows' weights, which always apply to the descriptive statistics.
    counted : bool
        Whether the weights are frequencies. If not, each row counts once in the counts.

    Returns
    -------
    Profile
        The two counts (p,), and each continuous item's minimum, maximum, standard deviation and
        skewness.
    """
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
    """Return the minimum, maximum, standard deviation and adjusted skewness of weighted values.

    ``values`` and ``weights`` have one entry for each row, and ``n`` is the number of answers that
    they stand for. A constant gets NaN throughout.
    """
    observed = values[weights > 0]
    if len(observed) < 2 or observed.min() == observed.max():
        return [np.nan] * 4
    shares = weights / weights.sum()
    extent = np.ptp(observed)  # As the unit, it keeps the third power from overflowing.
    centred = (values - shares @ values) / extent
    squares = shares * centred * centred
    variance = max(squares.sum(), np.sqrt(TINY))
    skew = squares @ centred / variance**1.5 * np.sqrt(n * (n - 1)) / (n - 2) if n > 2 else np.nan
    return [observed.min(), observed.max(), extent * np.sqrt(variance * n / (n - 1)), skew]


def describe_mean_answers(
    answers: CodedAnswers, weights: Floats | None, blocks: list[Ints], mirrored: Bools
) -> Floats:
    """Return the mean and standard deviation (block, 2) of the respondents' block averages.

    A respondent's average is over the block's items that they answered, in the units of the scale.
    Respondents who answered none are left out of that block.

    Parameters
    ----------
    answers : CodedAnswers
        The answers of n rows to p items.
    weights : (n,) or None
        The rows' weights.
    blocks : list of index arrays
        The ordinal items of each block.
    mirrored : (p,)
        A mask of the items that are reverse-scored before they are averaged.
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
