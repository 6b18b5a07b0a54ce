"""A mixture over whole rows: attentive, random, or down one column of the questionnaire."""

import numpy as np
from scipy.special import softmax

from ..arrays import Bools, Floats, Ints, chunks, diagonal, outer, unit_diagonal
from ..correlation.matrices import polychoric_matrix
from ..data.answers import GAP, Answers
from ..data.margins import Margins, estimate_margins
from .boxes import Boxes

MIN_ITEMS, ROWS_PER_ITEM = 6, 8
MIN_WEIGHT = 1e-6
_LONG = 4  # Categories from which rows near a line can be told from honest ones.
_ON_LINE, _SUSPECT = 0.8, 0.75
_TOLERANCE, _MAX_ROUNDS, _EM_STEPS = 0.002, 50, 30


def telling_items(answers: Answers) -> Ints:
    """Return the items that rows are judged by: long rating scales, or else all ordinal ones."""
    long = np.flatnonzero(answers.sizes >= _LONG)
    return long if len(long) >= MIN_ITEMS else np.flatnonzero(answers.sizes)


def classify(answers: Answers, weights: Floats | None, zero_cell: float) -> Floats:
    """Return each row's probabilities (3, n) of being attentive, random and a straight line.

    All items are ordinal.
    """
    weights = np.ones(answers.n_rows) if weights is None else weights
    careless, suspect = _careless_classes(answers)
    patchy = (answers.codes == GAP).mean(axis=0) > 1 - _SUSPECT
    boxes = Boxes(answers, suspect | patchy)
    # Trimming any other suspects at the start would condemn honest rows for good.
    trust = np.where(suspect, MIN_WEIGHT, 1.0)
    shares = np.append(0.9, np.full(len(careless), 0.1 / len(careless)))
    for number in range(_MAX_ROUNDS):
        correlation, margins = _attentive_class(answers, weights * trust, zero_cell)
        for _ in range(1 if number else 2):
            attentive = boxes.sweep(correlation, margins, weights * trust)
        chances = softmax(np.vstack([attentive, careless]), axis=0)
        shares = _update_shares(0.99 * shares + 0.01 / len(shares), chances, weights)
        posterior = chances * shares[:, None]
        posterior /= np.maximum(posterior.sum(axis=0), 1e-300)
        trust, before = np.maximum(posterior[0], MIN_WEIGHT), trust
        if np.abs(trust - before).max() < _TOLERANCE:
            break
    return np.array([posterior[0], posterior[1], posterior[2:].sum(axis=0)])


def _attentive_class(answers: Answers, weights: Floats, zero_cell: float) -> tuple[Floats, Margins]:
    """Estimate the polychorics, with a floor on the eigenvalues that keeps rows possible."""
    margins = estimate_margins(answers, weights[None])
    raw = unit_diagonal(
        np.nan_to_num(polychoric_matrix(answers, margins, weights[None], zero_cell)[0])
    )
    values, vectors = np.linalg.eigh(raw)
    floored = vectors * np.maximum(values, 0.05) @ vectors.T
    return floored / outer(np.sqrt(diagonal(floored))), margins[0]


def _careless_classes(answers: Answers) -> tuple[Floats, Bools]:
    """Return the log-probabilities (class, n) of random rows and lines, and the suspects."""
    given, sizes = answers.codes != GAP, answers.sizes
    near = sizes.min() >= _LONG
    n_given, rows, suspect = (
        given.sum(axis=0),
        [_sum_where(given, -np.log(sizes))],
        np.zeros(answers.n_rows, bool),
    )
    for line in _lines(answers):
        on = answers.codes == line[:, None]
        hits = on.sum(axis=0)
        rows.append(np.where(hits == n_given, 0.0, -np.inf))
        if near:
            rows.append(
                hits * np.log(_ON_LINE)
                + _sum_where(given & ~on, np.log((1 - _ON_LINE) / (sizes - 1)))
            )
        suspect |= hits >= n_given * (_SUSPECT if near else 1)
    return np.array(rows), suspect


def _sum_where(marks: Bools, values: Floats) -> Floats:
    """Add up the items' values (p,) over each row's marks (p, n)."""
    return np.concatenate([values @ marks[:, rows] for rows in chunks(marks.shape[1], len(marks))])


def _lines(answers: Answers) -> Ints:
    """Return each line's categories: one number throughout, or one place on every scale."""
    points = np.where(
        np.arange(answers.points.shape[1]) < answers.sizes[:, None], answers.points, np.nan
    )
    numbers = np.unique(points[~np.isnan(points)])
    lines = np.nanargmin(np.abs(points - numbers[:, None, None]), axis=-1)
    if np.ptp(np.nanmax(points, axis=1)) > 0:
        edges = np.unique(np.concatenate([np.arange(n + 1) / n for n in np.unique(answers.sizes)]))
        places = (edges[:-1] + edges[1:]) / 2
        lines = np.vstack([lines, (places[:, None] * answers.sizes).astype(int)])
    return np.unique(lines, axis=0)


def _update_shares(shares: Floats, chances: Floats, weights: Floats) -> Floats:
    """Take EM steps. A careless class gives up one respondent, so that a needless one goes."""
    penalty = np.arange(len(shares)) > 0
    for _ in range(_EM_STEPS):
        expected = shares * (chances @ (weights / np.maximum(shares @ chances, 1e-300)))
        shares = np.maximum(expected - penalty, 1e-12 * ~penalty)
        shares /= shares.sum()
    return shares
