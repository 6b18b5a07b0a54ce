"""Forecasts of the endogenous items, for the rows that a reader holds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._core.arrays import MEMORY, Floats, chunks
from .._core.prediction.forecast import Forecast, Source, sources
from .._input.codebook import Reader
from .._input.parameters import check_option
from .._messages.message import say
from .advice import with_correlation
from .fit import Fit
from .indexes import labels, probability_frame

_ARRAYS_A_ROW = 8  # About what a linear forecast holds at once: means, variances and limits.


def forecasts(fit: Fit, reader: Reader, source: str) -> Iterator[tuple[slice, Forecast]]:
    """Forecast every endogenous item, a chunk of rows at a time."""
    check_option("source", source, Source)
    structure = fit.estimated.structure
    if not structure.paths.any():
        raise ValueError("The model has no paths to forecast along. Give it a path_matrix.")
    needed = np.flatnonzero(sources(structure, source).any(axis=0)).tolist()
    answers = {latent: fit.read(reader, structure.item_blocks[latent]) for latent in needed}
    for rows in row_chunks(fit, reader.table.n_rows):
        part = {latent: given.rows(rows) for latent, given in answers.items()}
        for one in fit.forecaster.items(part, source):
            yield rows, one


def row_chunks(fit: Fit, n_rows: int) -> Iterator[slice]:
    """Cut the rows into as many as can be forecast together."""
    structure = fit.estimated.structure
    cost = len(structure.sizes) ** 2 if len(structure.interactions) else 1  # A matrix for each row.
    return chunks(n_rows, max(cost, _ARRAYS_A_ROW), MEMORY)


def expected_answer(fit: Fit, forecast: Forecast) -> Floats:
    """Return a forecast on the answers' own scale."""
    scale = fit.raw.scales[forecast.item] if fit.method.underlying else None
    points = None if scale is None else np.array(scale.points, dtype=float)
    return forecast.expected(fit.forecaster.margins, points)


def expected_answers(fit: Fit, reader: Reader, source: str) -> pd.DataFrame:
    """Return the expected answer to every endogenous item."""
    values = np.empty((len(fit.endogenous_items), reader.table.n_rows))
    by_item = dict(zip(fit.endogenous_items, values, strict=True))
    for rows, forecast in forecasts(fit, reader, source):
        by_item[forecast.item][rows] = expected_answer(fit, forecast)
    columns = labels(fit.items[item] for item in by_item)
    return pd.DataFrame(values.T, index=reader.table.index, columns=columns, copy=False)


def answer_probabilities(fit: Fit, reader: Reader, source: str) -> pd.DataFrame:
    """Return the probability of each answer to each ordinal endogenous item."""
    if not fit.method.underlying:
        raise ValueError(
            say(
                "Only polychorics forecast probabilities. Fit with {}, or use predict_indicators "
                "for expected answers.",
                with_correlation("polychoric", fit.method),
            )
        )
    scales = {}
    chances = {}
    for item in fit.endogenous_items:
        if scale := fit.raw.scales[item]:
            scales[fit.items[item]] = scale.categories
            chances[item] = np.empty((reader.table.n_rows, len(scale.categories)))
    for rows, forecast in forecasts(fit, reader, source):
        if (into := chances.get(forecast.item)) is not None:
            into[rows] = forecast.probabilities(fit.forecaster.margins, into.shape[1])
    return probability_frame(list(chances.values()), scales, "indicator", reader.table.index)
