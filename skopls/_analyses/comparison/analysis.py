"""Compare path models: their estimates, their categories and their forecasts."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.model_selection import KFold, check_cv

from ..._core.arrays import Floats, divide
from ..._core.data.answers import MISSING
from ..._core.prediction.forecast import Source
from ..._estimators.access import check_path_model, refit, settings_of
from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, side_by_side
from ..._fit.settings import Settings
from ..._input.codebook import Reader
from ..._input.frames.rows import RowArguments
from ..._input.frames.table import Table, as_table
from ..._input.parameters import Seed, check_option, derive_seed, read_seed
from ..._messages.lists import listing
from ..._messages.message import joined, say, to_act_on, within
from ..._messages.references import cite
from ..._predictions.scores import latent_places
from ..._summary.notes import notes_on_scores
from ..._writers.document import Document, Section
from ..._writers.result import Result
from ..._writers.verdicts import p_clause
from ..resampling.parallel import Progress, Runner
from ..run import analysis
from .accuracy import bic_table, by_latent, cvpat_table, prediction_table
from .cross_validation import LINEAR, MEAN, cross_validate

_HEADINGS = {"akaike_weight": "Akaike weight", "mae": "MAE", "rmse": "RMSE"}
_SEEDS = 2**32  # scikit-learn takes no larger one.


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
    latent_prediction, latent_cvpat : DataFrame
        The same for each target ``latent``, from the mean losses of its indicators.
    bic : DataFrame
        By model and endogenous latent, ``bic`` and its ``akaike_weight`` among the models that
        measure that latent by the same items, on the same rows, and read their columns alike. A
        model whose rivals all differ in those has no weight, and a note says so.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import PLSPathModel, compare, datasets
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = compare({"PLS": model}, survey.data, cv=3, random_state=0)
    >>> result.bic.columns.tolist()
    ['bic', 'akaike_weight']
    """

    paths: pd.DataFrame
    weights: pd.DataFrame
    agreement: pd.DataFrame
    prediction: pd.DataFrame
    cvpat: pd.DataFrame
    latent_prediction: pd.DataFrame
    latent_cvpat: pd.DataFrame
    bic: pd.DataFrame
    _subtitle: str
    notes: list[str]

    def _methods(self) -> list[str]:
        return [
            say(
                "Forecasts were cross-validated as in PLSpredict ({}), and their errors were "
                "compared by CVPAT ({}).",
                cite("shmueli2016"),
                cite("liengaard2021"),
            )
        ]

    def _document(self) -> Document:
        means = self.prediction.groupby(level="model", sort=False).mean()
        cvpat = "A negative difference in mean squared error favours the model."
        sections = [
            Section("Paths", self.paths, named="others"),
            Section(
                "Agreement of categories (% of respondents)",
                self.agreement,
                decimals={"exact": 1, "within_one": 1},
            ),
            Section("Out-of-sample prediction (mean over indicators)", means, headings=_HEADINGS),
            Section("CVPAT", self.cvpat, footnote=cvpat),
        ]
        return Document("Comparison", self._subtitle, sections, self.notes)

    def _whole(self) -> Document:
        short = self._document()
        more = [
            Section("Prediction by target", self.latent_prediction, headings=_HEADINGS),
            Section("CVPAT by target", self.latent_cvpat),
            Section("Prediction by indicator", self.prediction, headings=_HEADINGS),
            Section("BIC", self.bic, headings=_HEADINGS),
            Section("Weights", self.weights, named="others"),
        ]
        return replace(short, sections=short.sections + more)

    def _chapter(self) -> Document:
        whole = self._whole()
        names = list(self.paths.columns)
        if len(names) > 1:
            verdicts = [say("{}: {}", name, self._verdict(name)) for name in names]
            return replace(whole, findings=[joined(verdicts)])
        footnote = (
            "Q² is held against the training mean. The linear model regresses each indicator on "
            "the items that the path model forecasts it from."
        )
        headings = {"model": "RMSE, path model", "linear": "RMSE, linear model"}
        table = self._beside_benchmark(names[0])
        section = Section("Errors out of sample", table, footnote=footnote, headings=headings)
        findings = [self._verdict(names[0]), self._tests(names[0])]
        return replace(whole, title="PLSpredict", sections=[section], findings=findings)

    def _beside_benchmark(self, name: Hashable) -> pd.DataFrame:
        """Return a model's Q2 and RMSE by indicator, beside the linear model's RMSE."""
        models = self.prediction.index.get_level_values("model")
        own, linear = (
            self.prediction[[model == wanted for model in models]].droplevel("model")
            for wanted in (name, LINEAR)
        )
        columns = {"model": own["rmse"], "linear": linear["rmse"].reindex(own.index)}
        return own[["q2"]].assign(**columns)

    def _verdict(self, name: Hashable) -> str:
        """Grade a model's predictive power by how many indicators beat the benchmarks."""
        table = self._beside_benchmark(name).dropna()
        n_items = len(table)
        if not n_items:
            return "No forecast could be judged."
        n_useful = (table["q2"] > 0).sum()
        n_better = (table["model"] < table["linear"]).sum()
        grade = "low" if 2 * n_better < n_items else "medium" if n_better < n_items else "high"
        power = f"{grade} predictive power" if n_better else "no predictive power beyond it"
        if n_useful < n_items:
            power = "that some forecasts were no better than the mean"
        return say(
            "Out of sample, Q² was above 0 for {} of {} indicators, and the RMSE was below the "
            "linear model's for {}, which indicates {} ({}).",
            n_useful,
            n_items,
            n_better or "none",
            power,
            cite("shmueli2019"),
        )

    def _tests(self, name: Hashable) -> str:
        """Word a model's CVPAT against the two benchmarks."""
        clauses = [
            f"{abs(test['difference']):.3f} {'below' if test['difference'] < 0 else 'above'} that "
            f"of the {other} ({p_clause(test['p_value'])})"
            for (model, other), test in self.cvpat.dropna().iterrows()
            if model == name
        ]
        return f"By CVPAT, the mean squared error lay {' and '.join(clauses)}." if clauses else ""


@analysis(
    columns=["y", "groups"],
    models="models",
    ignores_clusters=lambda arguments: "groups" not in arguments,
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
        An integer gives that many shuffled folds.
    source : {"direct", "exogenous"}, default="direct"
        The blocks that the models, and the linear benchmark, forecast from.
    y, groups : str or array-like of shape (n_samples,), optional
        Passed only to the splitter, for one that stratifies or groups.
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
    y = _for_splitter(y, "y", arguments)
    groups = _for_splitter(groups, "groups", arguments)
    warn(arguments.warnings)
    if isinstance(cv, Integral):
        seed = read_seed(random_state)
        cv = KFold(cv, shuffle=True, random_state=seed if seed < _SEEDS else derive_seed(seed))
    rows = np.arange(table.n_rows)
    folds = [(rows[train], rows[test]) for train, test in check_cv(cv).split(rows, y, groups)]
    if not folds:
        raise ValueError("cv gave no folds. If it is a generator, it may have been used up.")

    settings = {name: settings_of(model) for name, model in models.items()}
    fittings = {}
    for name, model in models.items():
        fittings[name] = refit(model, table, weights, f"{name}: ")
    fits = {name: fit_context.fit for name, fit_context in fittings.items()}
    bic, bic_notes = bic_table(fittings, table.n_rows)
    errors, said = cross_validate(settings, fits, table, weights, folds, source, runner)
    notes = [
        within(f"{name}: ", remark) for name, fit in fits.items() for remark in notes_on_scores(fit)
    ]
    if in_folds := [warning for warning in said if warning not in notes]:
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
        _subtitle=f"{table.n_rows} rows, {weighting}; {len(folds)} folds; "
        f"forecasts from {source} predictors.",
        notes=to_act_on(arguments.warnings) + notes + bic_notes,
    )


def _for_splitter(given: Any, argument: str, arguments: RowArguments) -> Any:
    """Return a named column's values, and anything else as it is."""
    if isinstance(given, str):
        return arguments.series(given, argument)
    arguments.check_order(given, argument)
    return given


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
