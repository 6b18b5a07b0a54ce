"""Out-of-sample forecast errors of several models, and of two benchmarks, on the same folds."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

from ..._core.arrays import Floats, Ints, divide
from ..._core.prediction.forecast import sources
from ..._fit.fit import Fit
from ..._fit.indexes import labels
from ..._fit.procedure import fit_answers
from ..._fit.settings import Settings
from ..._input.codebook import Reader
from ..._input.frames.table import Table
from ..._messages.lists import join, listing
from ..._messages.message import either, say, text_of, within
from ..._predictions.forecasts import expected_answers
from ..._storage.stored import from_plain, to_plain
from ..resampling.parallel import Runner, in_parallel, with_progress

MEAN = "training mean"
LINEAR = "linear model"


@dataclass(frozen=True)
class Errors:
    """The errors of one model or benchmark, by row and indicator. They are NaN for untested rows.

    A row that several folds test has the mean of its losses, so it counts once in a test.
    """

    squared: pd.DataFrame
    absolute: pd.DataFrame


def cross_validate(
    models: Mapping[Hashable, Settings],
    fits: Mapping[Hashable, Fit],
    table: Table,
    weights: Floats | None,
    folds: list[tuple[Ints, Ints]],
    source: str,
    runner: Runner,
) -> tuple[dict[Hashable, Errors], list[str]]:
    """Fit each model on each fold's training rows, and forecast its test rows.

    Parameters
    ----------
    models, fits : dict
        By name, each model's settings, and its fit on all rows.
    table : Table
        The answers.
    weights : ndarray of shape (n_rows,) or None
        The rows' weights. A row of weight 0 is in no fold.
    folds : list of (ndarray, ndarray)
        The positions of each fold's training rows and test rows.
    source : {"direct", "exogenous"}
        The blocks from which an outcome is forecast.
    runner : Runner
        The workers and the progress bar.

    Returns
    -------
    errors : dict of Errors
        By the name of each model, and of the benchmarks `MEAN` and `LINEAR`.
    warnings : list of str
        Those of the folds' fits.
    """
    if weights is not None:
        folds = [(train[weights[train] > 0], test[weights[test] > 0]) for train, test in folds]
        folds = [(train, test) for train, test in folds if len(test)]
    answers = {name: _answers(fit, table, weights) for name, fit in fits.items()}
    pool = pd.concat(answers.values(), axis="columns")
    pool = pool.loc[:, ~pool.columns.duplicated()]
    answers |= {MEAN: pool, LINEAR: pool}
    inputs = _benchmark_inputs(fits, source)
    tasks = (
        (models, fits, table, weights, pool, inputs, train, test, source) for train, test in folds
    )

    sums: dict[Hashable, Floats] = {}
    columns = {}
    warnings: list[str] = []
    results = in_parallel(_one_fold, tasks, runner.n_jobs)
    results = with_progress(results, [1] * len(folds), "Folds", runner.progress)
    for (_, test), (forecasts, of_fold) in zip(folds, results, strict=True):
        warnings += map(from_plain, of_fold)
        for name, forecast in forecasts.items():
            columns[name] = forecast.columns
            miss = answers[name][forecast.columns].to_numpy()[test] - forecast.to_numpy()
            total = sums.setdefault(name, np.zeros((table.n_rows, 3, miss.shape[1])))
            losses = np.stack([miss * miss, np.abs(miss), ~np.isnan(miss)], axis=1)
            np.add.at(total, test, np.nan_to_num(losses))
    errors = {}
    for name, total in sums.items():
        squared, absolute, n_tested = total.swapaxes(0, 1)
        errors[name] = Errors(
            pd.DataFrame(divide(squared, n_tested), columns=columns[name]),
            pd.DataFrame(divide(absolute, n_tested), columns=columns[name]),
        )
    return errors, warnings


def weighted_mean(values: pd.DataFrame, weights: Floats) -> pd.Series:
    """Average each column over the rows that have a value."""
    return values.mul(weights, axis="index").sum() / values.notna().mul(weights, axis="index").sum()


def _answers(fit: Fit, table: Table, weights: Floats | None) -> pd.DataFrame:
    """Return the model's items as numbers, with NaN for missing answers and rows of weight 0."""
    used = np.arange(table.n_rows) if weights is None else np.flatnonzero(weights)
    reader = Reader(table.rows(used), fit.of_answers.codebook)
    answers = reader.read(range(len(fit.items)), keep_numbers=True)
    return pd.DataFrame(answers.values().T, used, labels(fit.items)).reindex(range(table.n_rows))


def _lost_answers(fit: Fit, table: Table, train: Ints, test: Ints) -> str:
    """Return an error's text on the columns that are constant in a fold's training rows.

    It names the answers that only the test rows have, and a remedy. It is "" if there are none.
    """
    book = fit.of_answers.codebook

    def answers_in(rows: Ints) -> list[set[float]]:
        values = Reader(table.rows(rows), book).read(range(len(fit.items))).values()
        return [set(row[~np.isnan(row)].tolist()) for row in values]

    lost = {}
    given = answers_in(train)
    tested = answers_in(test)
    for name, scale, kept, held in zip(
        fit.items, fit.of_answers.scales, given, tested, strict=True
    ):
        if len(kept) < 2 and (only_tested := sorted(held - kept)):
            if name in book.dummies:
                name, levels, level = book.dummies[name]
                lost[name] = [levels[level if 1 in only_tested else 0]]
            else:
                shown = dict(zip(scale.points, scale.categories, strict=True)) if scale else {}
                lost[name] = [shown.get(value, value) for value in only_tested]
    if not lost:
        return ""
    where = join(f"{listing(answers, 4)} in {name!r}" for name, answers in lost.items())
    return (
        f"Every answer of {where} lies in its test rows, which leaves that column constant. Leave "
        "it out"
        + either(
            ", or spread those rows over the folds: pass a StratifiedKFold as cv, and the column "
            "as y.",
            ".",
        )
    )


def _benchmark_inputs(fits: Mapping[Hashable, Fit], source: str) -> dict[Hashable, list[Hashable]]:
    """Return the linear benchmark's predictors of each indicator: all that any model uses."""
    inputs: dict[Hashable, list[Hashable]] = {}
    for fit in fits.values():
        owner = fit.structure.item_top
        reads = sources(fit.structure, source)[np.ix_(owner, owner)]
        for item in fit.endogenous_items:
            known = inputs.setdefault(fit.items[item], [])
            known += [n for i in np.flatnonzero(reads[item]) if (n := fit.items[i]) not in known]
    return inputs


def with_fewer_inputs(fits: Mapping[Hashable, Fit], source: str) -> list[Hashable]:
    """Return the models that forecast some indicator from fewer items than the benchmark does."""
    of_all = _benchmark_inputs(fits, source)
    return [
        name
        for name, fit in fits.items()
        if any(
            len(items) < len(of_all[k])
            for k, items in _benchmark_inputs({name: fit}, source).items()
        )
    ]


def _one_fold(
    models: Mapping[Hashable, Settings],
    fits: Mapping[Hashable, Fit],
    table: Table,
    weights: Floats | None,
    answers: pd.DataFrame,
    inputs: dict[Hashable, list[Hashable]],
    train: Ints,
    test: Ints,
    source: str,
) -> tuple[dict[Hashable, pd.DataFrame], list[str]]:
    """Fit the models and the benchmarks on the training rows, and forecast the test rows.

    Returns the forecasts by name, and the warnings as `to_plain` stores them. Raises a ValueError
    if a model cannot be fitted.
    """
    forecasts = {}
    warnings = []
    train_weights = None if weights is None else weights[train]
    for name, settings in models.items():
        try:
            fit = fit_answers(settings, table.rows(train), train_weights).fit
        except ValueError as error:
            cause = _lost_answers(fits[name], table, train, test) or text_of(error)
            message = say("{!r} cannot be fitted on the training rows of one fold. {}", name, cause)
            raise ValueError(message) from error
        reader = Reader(table.rows(test), fit.of_answers.codebook)
        forecasts[name] = expected_answers(fit, reader, source)
        # Pickling turns a message into a plain string, so a worker returns its parts in a dict.
        of_model = fit.all_warnings + reader.warnings()
        warnings += [to_plain(within(f"{name}: ", warning)) for warning in of_model]

    sizes = np.ones(table.n_rows) if weights is None else weights
    mean = weighted_mean(answers.iloc[train], sizes[train])
    filled = answers.fillna(mean)
    targets = labels(inputs)
    linear = []
    for item, predictors in inputs.items():
        x = filled[predictors].to_numpy()
        y = answers[item].to_numpy()
        rows = train[~np.isnan(y[train])]
        linear.append(LinearRegression().fit(x[rows], y[rows], sizes[rows]).predict(x[test]))
    forecasts[MEAN] = pd.DataFrame(np.tile(mean[targets], (len(test), 1)), columns=targets)
    forecasts[LINEAR] = pd.DataFrame(np.transpose(linear), columns=targets)
    return forecasts, warnings
