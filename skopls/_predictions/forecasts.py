"""Forecasts of the endogenous items in new rows, and the criteria behind ``score``."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._core.arrays import MEMORY, Floats, chunks, divide
from .._core.prediction.forecast import Forecast, Source, sources
from .._core.prediction.scores import item_scores, latent_scores
from .._fit.checks.advice import with_correlation
from .._fit.fit import Fit
from .._fit.indexes import labels, probability_frame
from .._input.codebook import Reader
from .._input.parameters import check_option
from .._messages.message import say

_ARRAYS_A_ROW = 8  # The arrays that a linear forecast holds at once, such as means and variances.


def forecasts(fit: Fit, reader: Reader, source: str) -> Iterator[tuple[slice, Forecast]]:
    """Yield a slice of the rows and one endogenous item's `Forecast`, for every slice and item.

    ``source`` is "direct" or "exogenous", the blocks to forecast from. Raises if the model has no
    paths.
    """
    check_option("source", source, Source)
    structure = fit.estimated.structure
    if not structure.paths.any():
        raise ValueError("The model has no paths to forecast along. Give it a path_matrix.")
    needed = np.flatnonzero(sources(structure, source).any(axis=0)).tolist()
    answers = {latent: fit.read(reader, structure.item_blocks[latent]) for latent in needed}
    for rows in row_chunks(fit, reader.table.n_rows):
        part = {latent: of_block.rows(rows) for latent, of_block in answers.items()}
        for forecast in fit.forecaster.items(part, source):
            yield rows, forecast


def row_chunks(fit: Fit, n_rows: int) -> Iterator[slice]:
    """Return slices of the rows that are small enough to be forecast together in memory."""
    structure = fit.estimated.structure
    cost = len(structure.sizes) ** 2 if len(structure.interactions) else 1  # A matrix for each row.
    return chunks(n_rows, max(cost, _ARRAYS_A_ROW), MEMORY)


def expected_answer(fit: Fit, forecast: Forecast) -> Floats:
    """Return the expected answer (n,) of one item's forecast, on the item's own scale."""
    scale = fit.of_answers.scales[forecast.item] if fit.method.underlying else None
    points = None if scale is None else np.array(scale.points, dtype=float)
    return forecast.expected(fit.forecaster.margins, points)


def expected_answers(fit: Fit, reader: Reader, source: str) -> pd.DataFrame:
    """Return each row's forecast answer to each endogenous item, on the item's own scale."""
    values = np.empty((len(fit.endogenous_items), reader.table.n_rows))
    by_item = dict(zip(fit.endogenous_items, values, strict=True))
    for rows, forecast in forecasts(fit, reader, source):
        by_item[forecast.item][rows] = expected_answer(fit, forecast)
    columns = labels(fit.items[item] for item in by_item)
    return pd.DataFrame(values.T, index=reader.table.index, columns=columns, copy=False)


def answer_probabilities(fit: Fit, reader: Reader, source: str) -> pd.DataFrame:
    """Return the forecast probability of each answer to each ordinal endogenous item.

    The columns are (indicator, category). Raises unless the fit has polychoric correlations.
    """
    if not fit.method.underlying:
        raise ValueError(
            say(
                "Only polychorics forecast probabilities. Fit with {}, or use predict_indicators "
                "for expected answers.",
                with_correlation("polychoric", fit.method),
            )
        )
    scales = {}
    by_item = {}
    for item in fit.endogenous_items:
        if scale := fit.of_answers.scales[item]:
            scales[fit.items[item]] = scale.categories
            by_item[item] = np.empty((reader.table.n_rows, len(scale.categories)))
    for rows, forecast in forecasts(fit, reader, source):
        if (of_item := by_item.get(forecast.item)) is not None:
            of_item[rows] = forecast.probabilities(fit.forecaster.margins, of_item.shape[1])
    return probability_frame(list(by_item.values()), scales, "indicator", reader.table.index)


def q2_predict(fit: Fit, reader: Reader, weights: Floats | None) -> float:
    """Return the mean Q2 of the endogenous items, forecast from their direct predictors.

    Q2 is 1 - SSE(forecast) / SSE(training mean). Items without one are left out, and a ValueError
    is raised if no item has one.
    """
    return _mean_over_items(q2_of_items(fit, reader, fit.endogenous_items, weights, "direct"))


def q2_of_items(
    fit: Fit, reader: Reader, items: list[int], weights: Floats | None, source: str
) -> Floats:
    """Return 1 - SSE(forecast) / SSE(training mean) for each of these items, on new rows.

    An item to which no path leads is forecast by its training mean, and so gets 0. One without any
    answer apart from that mean gets NaN. ``weights`` are those of the rows (n,), or of each item's
    answers (item, n).
    """
    answers = reader.read(items, keep_numbers=True)
    shape = len(items), reader.table.n_rows
    of_answers = np.broadcast_to(1.0 if weights is None else weights, shape)

    def squared_error(place: int, rows: slice, forecast: Floats) -> float:
        (truth,) = answers.rows(rows).items(np.array([place])).values()
        return np.nansum((truth - forecast) ** 2 * of_answers[place, rows])

    means = fit.of_answers.margins.mean[items]
    of_mean = np.array([squared_error(k, slice(None), mean) for k, mean in enumerate(means)])
    is_forecast = np.isin(items, fit.endogenous_items)
    of_model = np.where(is_forecast, 0.0, of_mean)
    for rows, forecast in forecasts(fit, reader, source) if is_forecast.any() else ():
        if forecast.item in items:
            place = items.index(forecast.item)
            of_model[place] += squared_error(place, rows, expected_answer(fit, forecast))
    return 1 - divide(of_model, of_mean)


def communality(fit: Fit, reader: Reader, weights: Floats | None) -> float:
    """Return the items' mean share of variance that their own composite explains in new rows."""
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
    return _mean_over_items(1 - divide(errors[0], errors[1]))


def _sum_of_squares(deviations: Floats, weights: Floats | None, rows: slice) -> Floats:
    """Return the sums of squares over the last axis, weighted by ``weights[rows]``, without NaN."""
    return np.nansum(deviations * deviations * (1.0 if weights is None else weights[rows]), axis=-1)


def _mean_over_items(shares: Floats) -> float:
    """Return the mean of the items' explained shares that are not NaN; raise if all are NaN."""
    if np.isnan(shares).all():
        raise ValueError(
            "X has no answer to score against, apart from training means. Pass rows that answer "
            "the endogenous indicators."
        )
    return float(np.nanmean(shares))
