"""A mixture model of careless responding: attentive, random and straight-lining respondents.

Attentive rows follow a multivariate probit model. Random rows choose each category with equal
probability. A straight line gives one answer throughout, exactly or with a few deviations.
"""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from ..arrays import (
    TINY,
    Bools,
    Floats,
    Ints,
    chunks,
    divide,
    to_correlation,
    unit_diagonal,
)
from ..correlation.matrices import polychoric_matrix
from ..correlation.repair import floor_eigenvalues
from ..data.answers import MISSING, CodedAnswers
from ..data.margins import Margins, estimate_margins
from ..prediction.scores import item_scores, limits
from ..prediction.shared_sites import Sites, coarseness

MIN_ITEMS = 6  # With fewer, an honest row too often looks random or straight.
ROWS_PER_ITEM = 8  # With fewer, the correlations are too noisy to judge rows by.
MIN_WEIGHT = 1e-6  # Keeps every category that somebody chose in use.
ATTENTIVE = 0.5  # Where rows are dropped, not weighted, those above this probability are kept.
_LONG = 4  # The fewest categories at which a nearly straight line differs from honest answers.
_ON_LINE = 0.8  # The chance that a row near a line gives the line's answer.
_MOSTLY = 0.75  # The share of its answers that puts a row near a line, or makes it nearly complete.
_TOLERANCE = 0.002  # At convergence, the largest change in a probability of being attentive.
_MAX_ROUNDS = 200  # Twelve public surveys needed up to 45.
# Cheap EM steps on the classes' shares alone, in each round. They need not converge: the next round
# resumes them, and the rounds have a test of convergence.
_EM_STEPS = 30
_START_CARELESS = 0.1  # The share that online panels often have.
_REVIVAL = 0.01  # The share dealt out evenly in each round, so that a lost class can come back.
_EIGENVALUE_FLOOR = 0.05  # A matrix nearer to singular would make honest rows impossible.

_VAGUE = 1e4  # The variance of an uninformative site.
_SHARP = 1e-6  # The variance of a site that fixes its variable.


def informative_items(answers: CodedAnswers) -> Ints:
    """Return the indices of the items by which careless responding is judged.

    These are the ordinal items with at least `_LONG` categories, if there are `MIN_ITEMS` such
    items, and otherwise all ordinal items.
    """
    long = np.flatnonzero(answers.sizes >= _LONG)
    return long if len(long) >= MIN_ITEMS else np.flatnonzero(answers.sizes)


def fit_mixture(
    answers: CodedAnswers, weights: Floats | None, zero_cell: float
) -> tuple[Floats, bool]:
    """Fit the mixture of attentive, random and straight-lining respondents by EM.

    Parameters
    ----------
    answers : CodedAnswers
        The answers of n rows to ordinal items, in the questionnaire's direction.
    weights : ndarray of shape (n,) or None
        The rows' weights.
    zero_cell : float
        The count that the polychoric correlations add to an empty cell.

    Returns
    -------
    probabilities : ndarray of shape (3, n)
        Each row's posterior probability of being attentive, random and a straight line.
    converged : bool
        Whether the probabilities of being attentive stopped changing.
    """
    weights = np.ones(answers.n_rows) if weights is None else weights
    careless, near_a_line = _careless_classes(answers)
    incomplete = (answers.codes == MISSING).mean(axis=0) > 1 - _MOSTLY
    rows = RowProbabilities(answers, near_a_line | incomplete)
    # Only rows near a line start as careless. Honest rows that started so would never recover.
    attention = np.where(near_a_line, MIN_WEIGHT, 1.0)
    shares = np.append(1 - _START_CARELESS, np.full(len(careless), _START_CARELESS / len(careless)))
    for number in range(_MAX_ROUNDS):
        correlation, margins = _attentive_class(answers, weights * attention, zero_cell)
        if number == 0:  # One sweep from the start is too rough to use.
            rows.sweep(correlation, margins, weights * attention)
        attentive = rows.sweep(correlation, margins, weights * attention)
        chances = softmax(np.vstack([attentive, careless]), axis=0)
        shares = _update_shares((1 - _REVIVAL) * shares + _REVIVAL / len(shares), chances, weights)
        posterior = chances * shares[:, None]
        posterior /= np.maximum(posterior.sum(axis=0), TINY)
        before = attention
        attention = np.maximum(posterior[0], MIN_WEIGHT)
        if converged := bool(np.abs(attention - before).max() < _TOLERANCE):
            break
    return np.array([posterior[0], posterior[1], posterior[2:].sum(axis=0)]), converged


def _attentive_class(
    answers: CodedAnswers, weights: Floats, zero_cell: float
) -> tuple[Floats, Margins]:
    """Return the polychoric correlations (p, p) and the margins of the attentive respondents.

    ``weights`` (n,) include each row's probability of being attentive. The matrix is made positive
    definite by a floor on its eigenvalues.
    """
    margins = estimate_margins(answers, weights[None])
    raw = polychoric_matrix(answers, margins, weights[None], zero_cell)[0]
    floored = floor_eigenvalues(unit_diagonal(np.nan_to_num(raw)), _EIGENVALUE_FLOOR)
    return to_correlation(floored), margins[0]


def _careless_classes(answers: CodedAnswers) -> tuple[Floats, Bools]:
    """Return each row's log-probability (class, n) under each careless class.

    Also return a mask (n,) of the rows that mostly follow one straight line.
    """
    given = answers.codes != MISSING
    n_given = given.sum(axis=0)
    sizes = answers.sizes
    allows_deviations = sizes.min() >= _LONG
    classes = [_sum_where(given, -np.log(sizes))]
    near_a_line = np.zeros(answers.n_rows, bool)
    for line in _lines(answers):
        on_line = answers.codes == line[:, None]
        hits = on_line.sum(axis=0)
        classes.append(np.where(hits == n_given, 0.0, -np.inf))
        if allows_deviations:
            off_line = _sum_where(given & ~on_line, np.log((1 - _ON_LINE) / (sizes - 1)))
            classes.append(hits * np.log(_ON_LINE) + off_line)
        near_a_line |= hits >= n_given * (_MOSTLY if allows_deviations else 1)
    return np.array(classes), near_a_line


def _sum_where(marks: Bools, values: Floats) -> Floats:
    """Return the sum (n,) of the items' ``values`` (p,) where ``marks`` (p, n) is True."""
    return np.concatenate([values @ marks[:, rows] for rows in chunks(marks.shape[1], len(marks))])


def _lines(answers: CodedAnswers) -> Ints:
    """Return the category indices (line, p) that each kind of straight-lining respondent gives.

    There is one line for each number on the scales, with every item's nearest category. If the
    scales' highest points differ, there is also one for each relative position along the scales.
    """
    on_scale = np.arange(answers.points.shape[1]) < answers.sizes[:, None]
    points = np.where(on_scale, answers.points, np.nan)
    numbers = np.unique(points[on_scale])
    lines = np.nanargmin(np.abs(points - numbers[:, None, None]), axis=-1)
    tops_differ = np.ptp(np.nanmax(points, axis=1)) > 0
    if tops_differ:
        edges = np.unique(np.concatenate([np.arange(n + 1) / n for n in np.unique(answers.sizes)]))
        places = (edges[:-1] + edges[1:]) / 2
        lines = np.vstack([lines, (places[:, None] * answers.sizes).astype(int)])
    return np.unique(lines, axis=0)


def _update_shares(shares: Floats, chances: Floats, weights: Floats) -> Floats:
    """Return the classes' shares after `_EM_STEPS` EM steps, given likelihoods (class, n).

    Each careless class is penalized by one respondent, so that a needless class shrinks to 0.
    """
    penalty = np.arange(len(shares)) > 0
    for _ in range(_EM_STEPS):
        expected = shares * (chances @ (weights / np.maximum(shares @ chances, TINY)))
        shares = np.maximum(expected - penalty, np.where(penalty, 0.0, MIN_WEIGHT**2))
        shares /= shares.sum()
    return shares


class RowProbabilities:
    """Each row's log-probability under the probit model, by expectation propagation.

    Each call of `sweep` makes one parallel update, starting from the previous sites. Most rows
    share their sites' variances. The rows marked ``apart`` (n,), whose answers are much less
    informative than is typical, have their own.
    """

    def __init__(self, answers: CodedAnswers, apart: Bools) -> None:
        self.answers = answers
        self.common = np.flatnonzero(~apart)
        self.apart = np.flatnonzero(apart)
        # Rows on a line are often the same line.
        codes, self.pattern = np.unique(answers.codes[:, apart], axis=1, return_inverse=True)
        self.patterns = replace(answers, codes=codes, numbers=np.empty((0, codes.shape[1])))
        self.started = False

    def sweep(self, correlation: Floats, margins: Margins, weights: Floats) -> Floats:
        """Update the stored sites once, and return the rows' log-probabilities (n,) before that.

        A site is the normal approximation to one answer. ``correlation`` and ``margins`` define the
        probit model, and ``weights`` (n,) weight the rows in the sites' shared variances.
        """
        if not self.started:
            self._start(margins)
        result = np.empty(self.answers.n_rows)
        result[self.common] = self._sweep_common(correlation, margins, weights[self.common])
        result[self.apart] = self._sweep_apart(correlation, margins)[self.pattern.ravel()]
        return result

    def _start(self, margins: Margins) -> None:
        """Initialize each answer's site as if the items were uncorrelated."""
        self.noise = coarseness(margins)

        def readings(answers: CodedAnswers) -> Floats:
            scores = item_scores(answers, margins, underlying=True)
            return np.nan_to_num(scores) * (1 + self.noise[:, None])

        self.readings = readings(self.answers.rows(self.common))  # (p, common rows)
        self.own_readings = readings(self.patterns).T.copy()  # (pattern, p)
        self.own_noise = np.where(self.patterns.codes.T == MISSING, _VAGUE, self.noise)
        self.started = True

    def _sweep_common(self, correlation: Floats, margins: Margins, weights: Floats) -> Floats:
        """Update the rows that share their sites' variances, and return their log-probabilities."""
        sites = Sites(correlation, self.noise)
        result = np.empty(len(self.common))
        shrink, total = np.zeros((2, len(correlation)))
        for part in chunks(len(result), len(correlation)):
            rows = self.answers.rows(self.common[part])
            match = sites.match(self.readings[:, part], *limits(rows, margins), sites.cavity)
            result[part] = sites.log_probability(self.readings[:, part], match)
            self.readings[:, part] = match.centre + match.shift / (
                match.scale * sites.precision_diagonal
            )
            answered = (rows.codes != MISSING) * weights[part]
            shrink += np.vecdot(match.shrink, answered)
            total += answered.sum(axis=1)
        self.noise = _noise(sites.cavity[:, 0], divide(shrink, total, 0.5))
        return result

    def _sweep_apart(self, correlation: Floats, margins: Margins) -> Floats:
        """Update the sites of the ``apart`` rows, and return a log-probability for each pattern.

        A pattern is one distinct row of answers among those rows.
        """
        result = np.empty(self.patterns.n_rows)
        for part in chunks(len(result), correlation.size):
            sites = Sites(correlation, self.own_noise[part])
            readings = self.own_readings[part, :, None]
            lower, upper = limits(self.patterns.rows(part), margins)
            match = sites.match(readings, lower.T[..., None], upper.T[..., None], sites.cavity)
            result[part] = sites.log_probability(readings, match)[:, 0]
            new_noise = _noise(sites.cavity, match.shrink)
            new_readings = match.centre + match.shift * (sites.cavity + new_noise) / match.scale
            # Half steps in the natural parameters, as all the sites of a line move the same way.
            precision = (1 / new_noise + 1 / sites.noise) / 2
            weighted = (new_readings / new_noise + readings / sites.noise) / 2
            self.own_readings[part] = (weighted / precision)[..., 0]
            self.own_noise[part] = 1 / precision[..., 0]
        return result


def _noise(cavity: Floats, shrink: Floats) -> Floats:
    """Return the variance of the normal site that multiplies the variance ``cavity`` by ``shrink``.

    The result is clipped to the range from `_SHARP` to `_VAGUE`.
    """
    return np.clip(divide(cavity * shrink, 1 - shrink, _VAGUE), _SHARP, _VAGUE)
