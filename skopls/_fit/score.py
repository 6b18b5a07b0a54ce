"""The out-of-sample criteria behind ``score``."""

import numpy as np

from .._core.arrays import Floats, chunks
from .._core.prediction.scores import item_scores, latent_scores
from .._input.codebook import Reader
from .fit import Fit
from .forecasts import expected_answer, forecasts


def q2_predict(fit: Fit, reader: Reader, weights: Floats | None) -> float:
    """Return the mean Q2 of the endogenous items' direct forecasts."""
    items = fit.endogenous_items
    answers = reader.read(items, keep_numbers=True)
    errors = np.zeros((2, len(fit.items)))
    for rows, forecast in forecasts(fit, reader, "direct"):
        truth = answers.rows(rows).items(np.array([items.index(forecast.item)])).values()[0]
        misses = [
            truth - expected_answer(fit, forecast),
            truth - fit.raw.margins.mean[forecast.item],
        ]
        errors[:, forecast.item] += _sum_of_squares(np.array(misses), weights, rows)
    return _share_explained(errors)


def communality(fit: Fit, reader: Reader, weights: Floats | None) -> float:
    """Return the mean share of the item scores' variation that their own composite restores."""
    errors = np.zeros((2, len(fit.items)))
    for latent in np.flatnonzero(~fit.structure.higher).tolist():
        items = fit.structure.item_blocks[latent]
        block = fit.blocks[latent]
        answers = fit.read(reader, items)
        loadings = block.correlation @ block.weights
        for rows in chunks(answers.n_rows):
            z = item_scores(answers.rows(rows), block.margins, block.underlying)
            restored = loadings[:, None] * latent_scores(answers.rows(rows), block)
            errors[:, items] += _sum_of_squares(np.array([z - restored, z]), weights, rows)
    return _share_explained(errors)


def _sum_of_squares(misses: Floats, weights: Floats | None, rows: slice) -> Floats:
    return np.nansum(misses * misses * (1.0 if weights is None else weights[rows]), axis=-1)


def _share_explained(errors: Floats) -> float:
    """Average 1 - SSE(model) / SSE(training mean) over the items for which it is defined."""
    model, benchmark = errors[:, errors[1] > 0]
    if not len(model):
        raise ValueError(
            "X has no answer to score against, apart from training means. Pass rows that answer "
            "the endogenous indicators."
        )
    return float(np.mean(1 - model / benchmark))
