"""Compare path models: their estimates, their categories and their forecasts."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import combinations, product
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtr
from sklearn.model_selection import KFold, check_cv

from .._core.arrays import Floats, divide
from .._core.data.answers import GAP
from .._core.prediction.forecast import Source
from .._estimators.base import warn
from .._estimators.door import check_path_model, refit, settings_of
from .._estimators.parameters import Data
from .._estimators.path_model import PathModel
from .._fit.labelling import label_pairs, side_by_side
from .._fit.predictions import latent_places
from .._fit.settings import Settings
from .._fit.value import Fit
from .._input.messages import check_option, listing
from .._input.reader import Reader
from .._input.seeds import Seed, read_seed
from .._input.table import Table, as_table
from .._input.weights import are_frequencies, read_weights
from .._report.document import Document, Section
from .._report.result import Result
from .validation import LINEAR, MEAN, Errors, cross_validate, weighted_mean


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """What `compare` returns.

    Attributes
    ----------
    paths, weights : DataFrame
        The full-sample estimates, with a column for each model.
    agreement : DataFrame
        By pair of models and latent, the percentage of respondents whose categories are the same
        (``exact``) or at most one apart (``within_one``).
    prediction : DataFrame
        PLSpredict: ``rmse``, ``mae`` and ``q2`` by model and indicator, also for the benchmarks
        ``"training mean"`` and ``"linear model"``.
    cvpat : DataFrame
        Paired t-tests of each respondent's mean squared error, by ``model`` and what it is held
        ``against``. A negative ``difference`` favours the model; ``p_value`` is two-sided.
    """

    paths: pd.DataFrame
    weights: pd.DataFrame
    agreement: pd.DataFrame
    prediction: pd.DataFrame
    cvpat: pd.DataFrame
    _subtitle: str
    _notes: list[str]

    def _document(self) -> Document:
        means = self.prediction.groupby(level="model", sort=False).mean()
        sections = [
            Section("paths", "Paths", self.paths),
            Section("agreement", "Agreement of categories (% of respondents)", self.agreement),
            Section("prediction", "Out-of-sample prediction (mean over indicators)", means),
            Section("cvpat", "CVPAT (a negative difference favours the model)", self.cvpat),
        ]
        return Document("Comparison", self._subtitle, sections, self._notes)


def compare(
    models: Mapping[Any, PathModel],
    X: Data,
    *,
    cv: Any = 10,
    source: Source = "direct",
    y: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> Comparison:
    """Fit one or more models, and cross-validate them on the same folds.

    Parameters
    ----------
    models : dict
        ``{name: PLSPathModel or OrdinalPLSPathModel}``. Clones are fitted.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    cv : int, splitter or iterable of (train, test), default=10
        An integer gives that many shuffled folds.
    source : {"direct", "exogenous"}, default="direct"
        The blocks that the models, and the linear benchmark, forecast from.
    y, groups : array-like of shape (n_samples,), optional
        Passed only to the splitter, for one that stratifies or groups.
    sample_weight : array-like of shape (n_samples,), optional
        Weights for the fits, the errors and the tests, read as in ``fit``. The respondents that
        one row counts stay in one fold.
    n_jobs : int, optional
        The number of joblib workers.
    random_state : int, Generator or RandomState, optional
        The seed that shuffles the folds when ``cv`` is an integer.

    Returns
    -------
    Comparison
        Tables that print as a short report.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, PLSPathModel, compare
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(500, n_categories=7, random_state=0)
    >>> spec = survey.path_matrix, survey.blocks
    >>> models = {"PLS": PLSPathModel(*spec), "OPLS": OrdinalPLSPathModel(*spec)}
    >>> result = compare(models, survey.data, cv=5, random_state=0)
    >>> bool(result.cvpat.loc[("OPLS", "training mean"), "difference"] < 0)
    True
    """
    _check_models(models)
    check_option("source", source, Source)
    table = as_table(X)
    weights = read_weights(sample_weight, table.n_rows)
    if isinstance(cv, Integral):
        cv = KFold(cv, shuffle=True, random_state=read_seed(random_state))
    rows = np.arange(table.n_rows)
    folds = [(rows[train], rows[test]) for train, test in check_cv(cv).split(rows, y, groups)]
    if not folds:
        raise ValueError("cv gave no folds. If it is a generator, it may have been used up.")

    settings = {name: settings_of(model) for name, model in models.items()}
    fits = {}
    for name, model in models.items():
        fits[name] = refit(model, table, weights, f"{name}: ").fit
    errors, said = cross_validate(settings, fits, table, weights, folds, source, n_jobs)
    notes = [f"{name}: {caution}" for name, fit in fits.items() for caution in fit.all_cautions]
    if in_folds := [caution for caution in said if caution not in notes]:
        notes.append(f"The folds gave {len(in_folds)} warnings. The first is for {in_folds[0]}")
        warn(notes[-1:])
    sizes = np.ones(table.n_rows) if weights is None else weights
    return Comparison(
        paths=side_by_side({name: f.coefficients() for name, f in fits.items()}),
        weights=side_by_side(
            {name: f.by_indicator(f.estimates.weights) for name, f in fits.items()}
        ),
        agreement=_agreement(fits, settings, table, sizes),
        prediction=_prediction(errors, sizes),
        cvpat=_cvpat(errors, list(models), sizes),
        _subtitle=f"{table.n_rows} rows, {'un' * (weights is None)}weighted; {len(folds)} folds; "
        f"forecasts from {source} predictors.",
        _notes=notes,
    )


def _check_models(models: Any) -> None:
    if not isinstance(models, Mapping) or not models:
        raise ValueError("models must be a dict with at least one entry, such as {'PLS': model}.")
    for name, model in models.items():
        check_path_model(model, f"models[{name!r}]")
    if taken := [name for name in (MEAN, LINEAR) if name in models]:
        raise ValueError(f"{listing(taken)} names a benchmark. Give the model another name.")


def _agreement(
    fits: dict[Hashable, Fit], settings: dict[Hashable, Settings], table: Table, weights: Floats
) -> pd.DataFrame:
    """Compare categories wherever two models have a latent on the same scale (Table 2)."""
    used = np.flatnonzero(weights)
    places = {
        name: latent_places(fit, Reader(table.rows(used), fit.raw.codebook), settings[name].rule)
        for name, fit in fits.items()
    }
    rows = {}
    for (name, fit), (other, rival) in combinations(fits.items(), 2):
        for latent, scale in fit.latent_scales.items():
            if rival.latent_scales.get(latent) == scale:
                ours, theirs = places[name][latent], places[other][latent]
                counted = weights[used] * ((ours != GAP) & (theirs != GAP))
                near = np.abs(ours - theirs) <= np.array([[0], [1]])
                rows[name, other, latent] = 100 * divide(near @ counted, counted.sum())
    index = label_pairs(rows, "model", "against", "latent")
    return pd.DataFrame(list(rows.values()), index, ["exact", "within_one"], dtype=float)


def _prediction(errors: dict[Hashable, Errors], weights: Floats) -> pd.DataFrame:
    rows: dict[tuple[Hashable, Hashable], list[float]] = {}
    benchmark = weighted_mean(errors[MEAN].squared, weights)
    for name, error in errors.items():
        mse, mae = weighted_mean(error.squared, weights), weighted_mean(error.absolute, weights)
        q2 = 1 - mse / benchmark[mse.index]
        rows |= {(name, item): [np.sqrt(mse[item]), mae[item], q2[item]] for item in mse.index}
    index = label_pairs(rows, "model", "indicator")
    return pd.DataFrame(list(rows.values()), index, ["rmse", "mae", "q2"])


def _cvpat(errors: dict[Hashable, Errors], names: list[Hashable], weights: Floats) -> pd.DataFrame:
    """Test each pair on the indicators that both forecast (Liengaard et al. 2021)."""
    rows = {}
    for name, other in [*combinations(names, 2), *product(names, (MEAN, LINEAR))]:
        both = errors[name].squared.align(errors[other].squared, join="inner", axis="columns")
        losses = np.array([side.mean(axis="columns") for side in both], dtype=float)
        if (tested := ~np.isnan(losses).any(axis=0) & (weights > 0)).any():
            rows[name, other] = _paired_test(losses[:, tested], weights[tested])
    columns = ["loss", "loss_against", "difference", "t", "p_value"]
    return pd.DataFrame(list(rows.values()), label_pairs(rows, "model", "against"), columns)


def _paired_test(losses: Floats, weights: Floats) -> list[float]:
    """Return two mean losses, their difference, and its t-value and p-value."""
    counted = are_frequencies(weights)
    shares, n = weights / weights.sum(), weights.sum() if counted else len(weights)
    means = losses @ shares
    difference = means[0] - means[1]
    squares = (losses[0] - losses[1] - difference) ** 2
    variance = divide((shares / n if counted else shares**2) @ squares * n, np.array(n - 1))
    # Equal forecasts differ only by rounding, which must not pass for evidence.
    t = difference / max(np.sqrt(variance), 1e-9 * means.mean(), 1e-300)
    return [*means, difference, t, 2 * stdtr(n - 1, -abs(t))]
