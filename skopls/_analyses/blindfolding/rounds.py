"""The rounds of blindfolding: blank some answers, refit, and predict them."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from ..._core.arrays import Floats, Ints
from ..._core.data.answers import MISSING, Answers
from ..._core.data.margins import estimate_margins
from ..._core.estimation import estimate_samples
from ..._core.prediction.blindfolding import blanked_cells, with_means, with_missing
from ..._fit.fit import Fit
from ..._fit.fitting import Fitting
from ..._fit.forecasts import expected_answer
from ..._fit.plugin import correlator
from ..._input.coding.categories import CONTINUOUS, Categories
from ..resampling.parallel import Runner, in_parallel, with_progress


def sums_of_squares(whole: Fitting, blocks: list[Ints], distance: int, runner: Runner) -> Floats:
    """Return each item's sso and sse (p, 2). The sse is NaN if one of its rounds fails."""
    rounds = list(product(blocks, range(distance)))
    results = in_parallel(partial(_one_round, whole, distance), rounds, runner.n_jobs)
    results = with_progress(results, [1] * len(rounds), "Blindfolding", runner.progress)
    sums = np.zeros((len(whole.fit.items), 2))
    for (items, _), of_round in zip(rounds, results, strict=True):
        sums[items] += of_round
    return sums


def _one_round(whole: Fitting, distance: int, items: Ints, turn: int) -> Floats:
    """Return the sso and the sse (item, 2) of one block's blanks."""
    survey = whole.survey
    blanked = blanked_cells(len(items), survey.answers.n_rows, distance, turn)
    blanked &= survey.answers.codes[items] != MISSING
    answers = with_missing(survey.answers, items, blanked)
    if not whole.fit.method.underlying:
        mean = estimate_margins(answers, survey.batch_of_one).mean[0]
        answers = with_means(answers, items, blanked, mean)

    fit = _refit(whole, answers)
    predicted = np.nan if fit is None else _predict(fit, answers, items, whole.fit)
    margins = whole.fit.raw.margins.items(items)
    observed = survey.answers.items(items).standardized(margins.mean, margins.std)
    squares = np.where(blanked, [observed**2, (observed - predicted) ** 2], 0.0)
    weights = 1.0 if survey.weights is None else survey.weights
    return (squares * weights).sum(axis=-1).T


def _refit(whole: Fitting, answers: Answers) -> Fit | None:
    """Return the fit of these answers, unless it fails."""
    fit = whole.fit
    plugin = whole.plugin
    if plugin and not fit.method.underlying:  # It must read the means as numbers too.
        book = whole.survey.codebook
        as_numbers: dict[Hashable, Categories] = dict.fromkeys(book.categories, CONTINUOUS)
        plugin = plugin.for_items(replace(book, categories=as_numbers))
    correlate = correlator(fit.method, plugin)
    weights = whole.survey.batch_of_one
    sample = estimate_samples(answers, weights, correlate, fit.plan, fit.estimated.weights)
    if sample.failures.any():
        return None
    assert sample.margins is not None
    observed = replace(fit.raw, margins=sample.margins[0])
    return replace(fit, estimated=sample.estimates[0], observed=observed)


def _predict(fit: Fit, answers: Answers, items: Ints, full: Fit) -> Floats:
    """Predict one block's standardized answers (item, row). Ordinal ones take ``full``'s units."""
    blocks = fit.estimated.structure.item_blocks
    forecasts = fit.forecaster.items(dict(enumerate(map(answers.items, blocks))), "direct")
    by_item = {forecast.item: forecast for forecast in forecasts}
    if not fit.method.underlying:
        return np.array([by_item[item].mean for item in items])
    expected = np.array([expected_answer(fit, by_item[item]) for item in items])
    margins = full.raw.margins.items(items)
    return (expected - margins.mean[:, None]) / margins.std[:, None]
