"""The out-of-sample Q2 of single items (Shmueli et al. 2016)."""

import numpy as np

from .._core.arrays import Floats, divide
from .._fit.fit import Fit
from .._input.codebook import Reader
from .forecasts import expected_answer, forecasts


def q2_of_items(
    fit: Fit, reader: Reader, items: list[int], weights: Floats | None, source: str
) -> Floats:
    """Return 1 - SSE(forecast) / SSE(training mean) for each of these items, on new rows.

    An item to which no path leads is forecast by its training mean, and so gets 0. One without any
    answer apart from that mean gets NaN. ``weights`` (n,) are those of the rows.
    """
    answers = reader.read(items, keep_numbers=True)
    weights = np.ones(reader.table.n_rows) if weights is None else weights

    def squared_error(place: int, rows: slice, forecast: Floats) -> float:
        (truth,) = answers.rows(rows).items(np.array([place])).values()
        return np.nansum((truth - forecast) ** 2 * weights[rows])

    means = fit.of_answers.margins.mean[items]
    of_mean = np.array([squared_error(k, slice(None), mean) for k, mean in enumerate(means)])
    is_forecast = np.isin(items, fit.endogenous_items)
    of_model = np.where(is_forecast, 0.0, of_mean)
    for rows, forecast in forecasts(fit, reader, source) if is_forecast.any() else ():
        if forecast.item in items:
            place = items.index(forecast.item)
            of_model[place] += squared_error(place, rows, expected_answer(fit, forecast))
    return 1 - divide(of_model, of_mean)
