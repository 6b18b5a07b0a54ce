"""`compare`: fit one or more path models, and cross-validate their forecasts on the same folds."""

from collections.abc import Hashable, Mapping
from itertools import combinations
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.model_selection import GroupKFold, KFold, check_cv

from ..._core.arrays import Floats, Ints, divide
from ..._core.data.answers import MISSING
from ..._core.prediction.forecast import Source
from ..._estimators.access import check_path_model, refit
from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, side_by_side
from ..._fit.settings import Settings
from ..._input.codebook import Reader
from ..._input.frames.rows import RowArguments
from ..._input.frames.table import Table, as_table
from ..._input.parameters import Seed, check_count, check_option, derive_seed, read_seed
from ..._messages.lists import listing
from ..._messages.message import either, say, to_act_on, within
from ..._predictions.scores import latent_places
from ..._summary.notes import notes_on_scores
from ..resampling.parallel import Progress, Runner
from ..run import analysis
from .accuracy import bic_table, by_latent, cvpat_table, prediction_table, target_items
from .cross_validation import LINEAR, MEAN, cross_validate, with_fewer_inputs
from .result import Comparison

_SEEDS = 2**32  # scikit-learn's seeds must lie below this.


@analysis(
    columns=["y", "groups"],
    models="models",
    ignores_clusters=lambda _: True,
)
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
    progress: Progress = "auto",
) -> Comparison:
    """Fit one or more models, and cross-validate them on the same folds.

    Parameters
    ----------
    models : dict
        ``{name: PLSPathModel or OrdinalPLSPathModel}``. Clones are fitted.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    cv : int, splitter or iterable of (train, test), default=10
        An integer gives that many shuffled folds, which keep any ``groups`` whole.
    source : {"direct", "exogenous"}, default="direct"
        The blocks that the models, and the linear benchmark, forecast from.
    y : str or array-like of shape (n_samples,), optional
        Passed only to a splitter, for one that stratifies.
    groups : str or array-like of shape (n_samples,), optional
        If ``cv`` is an integer, the rows that share a label stay in one fold, and a row without a
        label stands alone. A splitter receives the labels as they are.
    sample_weight : str or array-like of shape (n_samples,), optional
        Weights for the fits, the errors and the tests, read as in ``fit``. The respondents that
        one row counts stay in one fold.
    n_jobs : int, optional
        The number of joblib workers.
    random_state : int, Generator or RandomState, optional
        The seed that shuffles the folds when ``cv`` is an integer.
    progress : bool or "auto", default="auto"
        As in `bootstrap`.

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
    runner = Runner(n_jobs, progress)
    table = as_table(X)
    arguments = RowArguments(table)
    weights = arguments.weights(sample_weight)
    spared = [y, groups, sample_weight]
    y = _for_splitter(y, "y", arguments)
    groups = _for_splitter(groups, "groups", arguments)
    layout = "folds"
    if isinstance(cv, Integral):
        check_count("cv", cv, 2, table.n_rows)
        seed = read_seed(random_state)
        shuffled = {"shuffle": True, "random_state": seed if seed < _SEEDS else derive_seed(seed)}
        if groups is None:
            cv = KFold(cv, **shuffled)
        else:
            groups, n_folds = _whole_groups(groups, int(cv), arguments)
            cv, layout = GroupKFold(n_folds, **shuffled), "folds of whole groups"
    warn(arguments.warnings)
    rows = np.arange(table.n_rows)
    folds = [(rows[train], rows[test]) for train, test in check_cv(cv).split(rows, y, groups)]
    if not folds:
        raise ValueError("cv gave no folds. If it is a generator, it may have been used up.")

    fit_contexts = {}
    for name, model in models.items():
        fit_contexts[name] = refit(model, table, weights, f"{name}: ", spared=spared)
    settings = {name: fit_context.settings for name, fit_context in fit_contexts.items()}
    fits = {name: fit_context.fit for name, fit_context in fit_contexts.items()}
    bic, bic_notes = bic_table(fit_contexts, table.n_rows)
    errors, of_folds = cross_validate(settings, fits, table, weights, folds, source, runner)
    notes = [
        within(f"{name}: ", remark) for name, fit in fits.items() for remark in notes_on_scores(fit)
    ]
    if in_folds := [warning for warning in of_folds if warning not in notes]:
        count = f"{len(in_folds)} warnings. The first is" if in_folds[1:] else "a warning"
        notes.append(say("The folds gave {} for {}", count, in_folds[0]))
        warn(notes[-1:])
    sizes = np.ones(table.n_rows) if weights is None else weights
    weighting = "weighted" if any(fit.weighted for fit in fits.values()) else "unweighted"
    outer_weights = {name: fit.by_indicator(fit.by_column.weights) for name, fit in fits.items()}
    return Comparison(
        paths=side_by_side({name: fit.coefficients() for name, fit in fits.items()}),
        weights=side_by_side(outer_weights),
        agreement=_agreement(fits, settings, table, sizes),
        prediction=prediction_table(errors, sizes),
        cvpat=cvpat_table(errors, list(models), sizes),
        bic=bic,
        **by_latent(errors, fits, sizes),
        _subtitle=f"{table.n_rows:,} rows, {weighting}; {len(folds)} {layout}; "
        f"forecasts from {source} predictors.",
        notes=to_act_on(arguments.warnings) + notes + bic_notes,
        _with_fewer_inputs=with_fewer_inputs(fits, source),
        _targets={name: target_items({name: fit}) for name, fit in fits.items()},
    )


def _for_splitter(given: Any, argument: str, arguments: RowArguments) -> Any:
    """Return an argument for the splitter: a named column's values, or else what was given."""
    if isinstance(given, str):
        return arguments.series(given, argument)
    arguments.check_order(given, argument)
    return given


def _whole_groups(groups: Any, n_folds: int, arguments: RowArguments) -> tuple[Ints, int]:
    """Return each row's group number, and the number of folds that those groups can fill.

    A row without a label is a group of its own. With fewer groups than ``n_folds``, a warning is
    added to ``arguments``, and with only one a ValueError is raised.
    """
    places = arguments.groups(np.asarray(groups, dtype=object)).places
    numbers = np.where(places < 0, -1 - np.arange(len(places)), places)
    n_groups = len(np.unique(numbers))
    if n_groups < 2:
        raise ValueError("groups holds one group, which cannot be split into folds. Leave it out.")
    if n_groups < n_folds:
        arguments.warnings.append(
            f"groups holds only {n_groups} groups, so each is a fold, although cv is {n_folds}."
        )
    return numbers, min(n_folds, n_groups)


def _check_models(models: Any) -> None:
    """Refuse anything but a dict of path models whose names are not those of the benchmarks."""
    if not isinstance(models, Mapping) or not models:
        raise ValueError(
            "models must "
            + either(
                "be a dict with at least one entry, such as {'PLS': model}.",
                "name at least one model.",
            )
        )
    for name, model in models.items():
        check_path_model(model, f"models[{name!r}]")
    if taken := [name for name in (MEAN, LINEAR) if name in models]:
        raise ValueError(f"{listing(taken)} names a benchmark. Give the model another name.")


def _agreement(
    fits: dict[Hashable, Fit], settings: dict[Hashable, Settings], table: Table, weights: Floats
) -> pd.DataFrame:
    """Return the percentage of respondents to whom two models assign the same category.

    That is Table 2 of Cantaluppi (2012). It has a row wherever two models have a latent variable
    on the same scale.
    """
    used = np.flatnonzero(weights)
    places = {
        name: latent_places(
            fit, Reader(table.rows(used), fit.of_answers.codebook), settings[name].rule
        )
        for name, fit in fits.items()
    }
    rows = {}
    for (name, fit), (other, rival) in combinations(fits.items(), 2):
        for latent, scale in fit.latent_scales.items():
            if rival.latent_scales.get(latent) == scale:
                ours = places[name][latent]
                theirs = places[other][latent]
                counted = weights[used] * ((ours != MISSING) & (theirs != MISSING))
                near = np.abs(ours - theirs) <= np.array([[0], [1]])
                rows[name, other, latent] = 100 * divide(near @ counted, counted.sum())
    index = label_pairs(rows, "model", "against", "latent")
    return pd.DataFrame(list(rows.values()), index, ["exact", "within_one"], dtype=float)
