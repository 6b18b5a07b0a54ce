"""`blindfold`: Stone and Geisser's Q2, from rounds that blank some answers and predict them."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from itertools import compress, count, product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.arrays import Bools, Floats, Ints, divide
from ..._core.data.answers import MISSING, CodedAnswers
from ..._core.data.margins import estimate_margins
from ..._core.estimation import estimate_samples
from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, labels
from ..._fit.plugin import correlator
from ..._fit.procedure import FitContext
from ..._input.coding.categories import CONTINUOUS, Categories
from ..._input.parameters import check_number
from ..._messages.lists import quoted
from ..._messages.message import as_passed, passing, say, to_act_on
from ..._predictions.forecasts import expected_answer
from ..._summary.summary import describe_sample
from ..resampling.parallel import Progress, Runner, in_parallel, with_progress
from ..run import Run, analysis
from .result import IN_SAMPLE, Blindfolding

_SMALLEST_USUAL_DISTANCE = 5  # A smaller one blanks over a fifth of a block in each round.


@analysis()
def blindfold(
    model: PathModel,
    X: Data,
    *,
    omission_distance: int = 7,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    progress: Progress = "auto",
) -> Blindfolding:
    """Compute the cross-validated redundancy Q2 of Stone (1974) and Geisser (1974).

    In each round, every D-th answer of one endogenous block is blanked, the model is refitted, and
    those answers are predicted from the block's direct predictors. Under Pearson correlations the
    blanks take their item's mean; under polychorics they stay missing. `compare` is the better
    test, as it forecasts respondents whom the fit has not seen.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not. It is refitted on ``X``, and not changed.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers. The order of the rows decides which are blanked together.
    omission_distance : int, default=7
        D, which is usually 5 to 12. It must not divide the number of rows.
    sample_weight : str or array-like of shape (n_samples,), optional
        Read as in ``fit``. A row is blanked as one, whatever its weight.
    n_jobs, progress : optional
        As in `bootstrap`.

    Returns
    -------
    Blindfolding
        Q2 and its sums of squares, for each endogenous latent variable and its items.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, blindfold
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> bool((blindfold(model, survey.data).latents["q2"] > 0).all())
    True
    """
    check_number("omission_distance", omission_distance, 2, whole=True)
    run = Run.start(
        model, X, sample_weight, n_jobs=n_jobs, progress=progress, needs_paths="predict along"
    )
    fit_context = run.fit_context
    fit = run.fit
    structure = fit.structure
    _check_distance(omission_distance, fit_context.survey.answers.n_rows)

    blocks = list(compress(structure.item_blocks, structure.endogenous))
    sums = sums_of_squares(fit_context, blocks, omission_distance, run.runner)

    names = list(compress(fit.latents, structure.endogenous))
    pairs = [(name, fit.items[k]) for name, items in zip(names, blocks, strict=True) for k in items]
    by_latent = np.array([sums[items].sum(axis=0) for items in blocks])
    latents = _table(by_latent, labels(names, "latent"))
    warnings = to_act_on(_warn_of_failed_rounds(latents))
    warn(warnings)
    return Blindfolding(
        latents=latents,
        indicators=_table(sums[np.concatenate(blocks)], label_pairs(pairs, "latent", "indicator")),
        omission_distance=omission_distance,
        notes=[*fit.remarks, *warnings, IN_SAMPLE],
        _subtitle=f"{describe_sample(fit)}; {fit.correlation_kind} correlations; omission "
        f"distance {omission_distance}.",
        _origin=run.fit,
    )


def _check_distance(distance: int, n_rows: int) -> None:
    """Refuse an omission distance that would blank whole rows, or that exceeds their number."""
    if distance < n_rows and n_rows % distance:
        return
    usable = next(other for other in count(_SMALLEST_USUAL_DISTANCE) if n_rows % other)
    raise ValueError(
        say(
            "{given} must be under the {n_rows} rows that are fitted, and must not divide "
            "them, or each round would blank whole rows. Use {remedy}.",
            given=as_passed("omission_distance", distance),
            n_rows=n_rows,
            remedy=passing(omission_distance=usable),
        )
    )


def _table(sums: Floats, index: pd.Index) -> pd.DataFrame:
    """Return a table of SSO and SSE, which are the columns of ``sums`` (n, 2), and of Q2."""
    sso, sse = sums.T
    return pd.DataFrame({"sso": sso, "sse": sse, "q2": 1 - divide(sse, sso)}, index)


def _warn_of_failed_rounds(latents: pd.DataFrame) -> list[str]:
    """Return a warning on the outcomes that have no Q2, since one of their rounds failed."""
    failed = latents.index[latents["q2"].isna()]
    if not len(failed):
        return []
    return [
        say(
            "Q² is undefined for {}, as the model could not be fitted in a round. The blanks may "
            "take all of an item's rare answers: try another omission_distance, or leave out an "
            "item that hardly varies.",
            quoted(failed),
        )
    ]


def sums_of_squares(whole: FitContext, blocks: list[Ints], distance: int, runner: Runner) -> Floats:
    """Run all rounds, and return each item's two sums of squares (n_items, 2).

    The first sums the squared standardized answers, and the second their squared errors of
    prediction. The second is NaN if one of the item's rounds could not be fitted.
    """
    rounds = list(product(blocks, range(distance)))
    results = in_parallel(partial(_one_round, whole, distance), rounds, runner.n_jobs)
    results = with_progress(results, [1] * len(rounds), "Blindfolding", runner.progress)
    sums = np.zeros((len(whole.fit.items), 2))
    for (items, _), of_round in zip(rounds, results, strict=True):
        sums[items] += of_round
    return sums


def _one_round(whole: FitContext, distance: int, items: Ints, turn: int) -> Floats:
    """Blank some of one block's answers, refit and predict them, and return SSO and SSE.

    The result has the shape (n_items, 2). SSE is NaN if the refit fails.
    """
    survey = whole.survey
    blanked = blanked_cells(len(items), survey.answers.n_rows, distance, turn)
    blanked &= survey.answers.codes[items] != MISSING
    answers = with_missing(survey.answers, items, blanked)
    if not whole.fit.method.underlying:
        mean = estimate_margins(answers, survey.batch_of_one).mean[0]
        answers = with_means(answers, items, blanked, mean)

    fit = _refit(whole, answers)
    predicted = np.nan if fit is None else _predict(fit, answers, items, whole.fit)
    margins = whole.fit.of_answers.margins.items(items)
    observed = survey.answers.items(items).standardized(margins.mean, margins.std)
    squares = np.where(blanked, [observed**2, (observed - predicted) ** 2], 0.0)
    weights = 1.0 if survey.weights is None else survey.weights
    return (squares * weights).sum(axis=-1).T


def _refit(whole: FitContext, answers: CodedAnswers) -> Fit | None:
    """Fit the model on answers with blanks. Return None if that fails."""
    fit = whole.fit
    plugin = whole.plugin
    if plugin and not fit.method.underlying:  # The means are no categories of its scales.
        book = whole.survey.codebook
        as_numbers: dict[Hashable, Categories] = dict.fromkeys(book.categories, CONTINUOUS)
        plugin = plugin.for_items(replace(book, categories=as_numbers))
    correlate = correlator(fit.method, plugin)
    weights = whole.survey.batch_of_one
    sample = estimate_samples(answers, weights, correlate, fit.plan, fit.estimated.weights)
    if sample.failures.any():
        return None
    assert sample.margins is not None
    observed = replace(fit.of_answers, margins=sample.margins[0])
    return replace(fit, estimated=sample.estimates[0], observed=observed)


def _predict(fit: Fit, answers: CodedAnswers, items: Ints, full: Fit) -> Floats:
    """Predict one block's standardized answers (n_items, n_rows) from its direct predictors.

    Under polychorics, the expected answers are standardized as in the ``full`` fit.
    """
    blocks = fit.estimated.structure.item_blocks
    forecasts = fit.forecaster.items(dict(enumerate(map(answers.items, blocks))), "direct")
    by_item = {forecast.item: forecast for forecast in forecasts}
    if not fit.method.underlying:
        return np.array([by_item[item].mean for item in items])
    expected = np.array([expected_answer(fit, by_item[item]) for item in items])
    margins = full.of_answers.margins.items(items)
    return (expected - margins.mean[:, None]) / margins.std[:, None]


def blanked_cells(n_items: int, n_rows: int, distance: int, turn: int) -> Bools:
    """Return a mask (n_items, n_rows) of every ``distance``-th answer, starting at ``turn``.

    The count runs through all rows of the first item, and goes on with the next item.
    """
    return np.arange(n_items * n_rows).reshape(n_items, n_rows) % distance == turn


def with_missing(answers: CodedAnswers, items: Ints, blanked: Bools) -> CodedAnswers:
    """Return a copy of the answers in which the ``blanked`` cells of these items are missing."""
    codes = answers.codes.copy()
    codes[items] = np.where(blanked, MISSING, codes[items])
    numbers = np.where(codes[answers.continuous] == MISSING, 0.0, answers.numbers)
    return replace(answers, codes=codes, numbers=numbers)


def with_means(answers: CodedAnswers, items: Ints, blanked: Bools, mean: Floats) -> CodedAnswers:
    """Return a copy of the answers with each item's ``mean`` in its ``blanked`` cells.

    All items of the copy are continuous, since a mean is no category.
    """
    values = answers.values()
    values[items] = np.where(blanked, mean[items, None], values[items])
    codes = np.where(np.isnan(values), MISSING, 0).astype(answers.codes.dtype)
    n_items = len(codes)
    return CodedAnswers(
        codes, np.zeros(n_items, int), np.zeros((n_items, 1)), np.nan_to_num(values)
    )
