"""Doubts about the pattern of gaps: pairs that few answer, and filter questions."""

from collections.abc import Hashable, Sequence
from itertools import compress

import numpy as np

from .._core.arrays import MEMORY, Bools, Floats, Ints, chunks, divide
from .._core.data.answers import GAP, Answers
from .._input.messages import join, listing

_FEW_ROWS = 20
_PATCHY = 0.1  # The share of gaps from which an item may follow a filter.


def check_overlap(answers: Answers, weights: Floats | None, names: Sequence[Hashable]) -> list[str]:
    """Return cautions about pairs that few rows answer, or that only a filtered group does."""
    if answers.codes.min() != GAP:
        return []
    gaps = np.array([np.count_nonzero(codes == GAP) for codes in answers.codes])
    total, cautions = answers.n_rows if weights is None else weights.sum(), []
    if answers.n_rows - 2 * gaps.max() < _FEW_ROWS:
        shared = shared_rows(answers, weights)
        few = np.argwhere(np.triu(shared < min(_FEW_ROWS, total / 2), 1))
        if len(few):
            pairs = (f"{shared[i, j]:.0f} for ({names[i]!r}, {names[j]!r})" for i, j in few)
            cautions.append(
                "Too few rows answer both items of a pair for its correlation to be trusted: "
                f"{join(pairs)}. Leave one item of each pair out."
            )
    if len(patchy := np.flatnonzero(gaps > _PATCHY * answers.n_rows)):
        sample = answers.rows(slice(None, None, 1 + answers.n_rows // 5000))
        found = _filters(sample, patchy)
        if found.any():
            skipped, asked = (list(compress(names, found.sum(axis=axis))) for axis in (1, 0))
            cautions.append(
                f"Whether {listing(skipped)} is answered depends on the "
                f"answer to {listing(asked)}, as after a filter "
                "question, which distorts their correlations. Fit only the rows that were asked, "
                "without the filter."
            )
    return cautions


def shared_rows(answers: Answers, weights: Floats | None) -> Floats:
    """Count the respondents who answer both items of each pair."""
    shared = np.zeros((len(answers.codes),) * 2)
    for rows in chunks(answers.n_rows, len(answers.codes), MEMORY):
        answered = (answers.codes[:, rows] != GAP) * 1.0
        shared += (answered if weights is None else answered * weights[rows]) @ answered.T
    return shared


def _filters(answers: Answers, patchy: Ints) -> Bools:
    """Mark (item, other) where the rows that skip an item answer the other very differently."""
    values, given = answers.values(), answers.codes != GAP
    z = np.nan_to_num(values - divide(np.nansum(values, axis=1), given.sum(axis=1), 0.0)[:, None])
    z /= np.maximum(np.sqrt(divide((z * z).sum(axis=1), given.sum(axis=1), 0.0)), 1e-300)[:, None]
    sides = np.array([given[patchy], ~given[patchy]], dtype=float)
    counts = sides @ given.T
    apart = np.abs(np.subtract(*divide(sides @ z.T, counts, 0.0)))
    found = np.zeros((len(z), len(z)), dtype=bool)
    # Over 1.2 standard deviations, and over 5 standard errors.
    found[patchy] = (apart > 1.2) & (apart**2 * counts.prod(axis=0) > 25 * counts.sum(axis=0))
    return found
