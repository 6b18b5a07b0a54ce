"""A mixture over whole rows: attentive, random, or down one column of the questionnaire."""

import numpy as np
from scipy.special import softmax

from ..arrays import (
    TINY,
    Bools,
    Floats,
    Ints,
    chunks,
    to_correlation,
    unit_diagonal,
)
from ..correlation.matrices import polychoric_matrix
from ..correlation.repair import floor_eigenvalues
from ..data.answers import MISSING, Answers
from ..data.margins import Margins, estimate_margins
from .row_probability import RowProbabilities

MIN_ITEMS = 6  # With fewer, an honest row too often looks random or straight.
ROWS_PER_ITEM = 8  # With fewer, the correlations are too noisy to judge rows by.
MIN_WEIGHT = 1e-6  # Keeps every category that somebody chose in use.
ATTENTIVE = 0.5  # Where a row can only be kept or lost, it is kept above this probability.
_LONG = 4  # Categories from which rows near a line can be told from honest ones.
_ON_LINE = 0.8  # The chance that a row near a line gives the line's answer.
_MOSTLY = 0.75  # The share of its answers that puts a row near a line, or makes it nearly complete.
_TOLERANCE = 0.002  # On each row's probability of being attentive.
_MAX_ROUNDS = 50
_EM_STEPS = 30  # On the classes' shares alone, which is cheap.
_START_CARELESS = 0.1  # The share that online panels often have.
_REVIVAL = 0.01  # The share dealt out evenly in each round, so that a lost class can come back.
_EIGENVALUE_FLOOR = 0.05  # A matrix nearer to singular would make honest rows impossible.


def informative_items(answers: Answers) -> Ints:
    """Return the items that rows are judged by: long rating scales, or else all ordinal ones."""
    long = np.flatnonzero(answers.sizes >= _LONG)
    return long if len(long) >= MIN_ITEMS else np.flatnonzero(answers.sizes)


def classify(answers: Answers, weights: Floats | None, zero_cell: float) -> Floats:
    """Return each row's probabilities (3, n) of being attentive, random and a straight line.

    All items are ordinal.
    """
    weights = np.ones(answers.n_rows) if weights is None else weights
    careless, near_a_line = _careless_classes(answers)
    incomplete = (answers.codes == MISSING).mean(axis=0) > 1 - _MOSTLY
    rows = RowProbabilities(answers, near_a_line | incomplete)
    # Trimming any other rows at the start would condemn honest ones for good.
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
        if np.abs(attention - before).max() < _TOLERANCE:
            break
    return np.array([posterior[0], posterior[1], posterior[2:].sum(axis=0)])


def _attentive_class(answers: Answers, weights: Floats, zero_cell: float) -> tuple[Floats, Margins]:
    """Estimate the polychorics and the margins of the attentive rows."""
    margins = estimate_margins(answers, weights[None])
    raw = polychoric_matrix(answers, margins, weights[None], zero_cell)[0]
    floored = floor_eigenvalues(unit_diagonal(np.nan_to_num(raw)), _EIGENVALUE_FLOOR)
    return to_correlation(floored), margins[0]


def _careless_classes(answers: Answers) -> tuple[Floats, Bools]:
    """Return the log-probabilities (class, n) of random rows and lines; and the rows near one."""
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
    """Add up the items' values (p,) over each row's marks (p, n)."""
    return np.concatenate([values @ marks[:, rows] for rows in chunks(marks.shape[1], len(marks))])


def _lines(answers: Answers) -> Ints:
    """Return each line's categories: one number throughout, or one place on every scale."""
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
    """Take EM steps. A careless class gives up one respondent, so that a needless one goes."""
    penalty = np.arange(len(shares)) > 0
    for _ in range(_EM_STEPS):
        expected = shares * (chances @ (weights / np.maximum(shares @ chances, TINY)))
        shares = np.maximum(expected - penalty, np.where(penalty, 0.0, MIN_WEIGHT**2))
        shares /= shares.sum()
    return shares
