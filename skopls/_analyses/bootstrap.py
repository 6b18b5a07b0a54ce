"""Bootstrap standard errors and intervals for a path model."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.arrays import Floats
from .._core.inference.intervals import Interval, intervals
from .._estimators.base import warn
from .._estimators.door import check_path_model, refit
from .._estimators.parameters import Data
from .._estimators.path_model import PathModel
from .._fit.value import Fit
from .._input.messages import check_number, check_option
from .._input.seeds import Seed, read_seed
from .._input.table import as_table
from .._report.document import Document, Section
from .._report.result import Result
from .._summary.summary import INTERVALS, Summary, describe_sample, summarize
from .chains import Levels, conditional_slopes, locate_chain, moderator_levels, terms_along
from .engine import Engine
from .running import Progress, Runner
from .statistics import statistic_labels, statistics


@dataclass(frozen=True, repr=False, eq=False)
class BootstrapResult(Result):
    """What `bootstrap` returns.

    Each table has the columns ``estimate``, ``std_error``, ``ci_lower``, ``ci_upper`` and
    ``p_value``. The p-value is the two-sided normal one of estimate / std_error, and NaN for a
    quantity that the model fixes.

    Attributes
    ----------
    paths, indirect_effects, total_effects : DataFrame
        By source and target. An indirect effect sums all chains between the two.
    weights, loadings : DataFrame
        By latent and indicator.
    r2, htmt, reliability : DataFrame
        By latent, by pair of latents, and by latent and measure.
    draws : dict of DataFrame
        For each table, one row for each resample that did not fail.
    n_resamples, n_failed, n_inadmissible, n_repaired : int
        The resamples drawn; those left out; and those kept although inadmissible or repaired.
    confidence_level : float
        As passed.
    method : str
        As passed.
    """

    paths: pd.DataFrame
    weights: pd.DataFrame
    loadings: pd.DataFrame
    indirect_effects: pd.DataFrame
    total_effects: pd.DataFrame
    r2: pd.DataFrame
    htmt: pd.DataFrame
    reliability: pd.DataFrame
    draws: dict[str, pd.DataFrame]
    n_resamples: int
    n_failed: int
    n_inadmissible: int
    n_repaired: int
    confidence_level: float
    method: str
    _fit: Fit
    _path_jackknife: np.ndarray | None
    _notes: list[str]

    def indirect_effect(self, *latents: Hashable) -> pd.Series:
        """Return the effect along one chain of arrows.

        Parameters
        ----------
        *latents : str
            The source, each mediator in turn, and the target. From a product such as ``"A:W"``,
            this is the index of moderated mediation.

        Returns
        -------
        Series
            The estimate with its standard error, interval and p-value.
        """
        if len(latents) < 3:
            raise ValueError("Name a source, at least one mediator and a target, in that order.")
        steps = locate_chain(self.paths.index, latents)
        found = self._intervals(lambda coef: coef[..., steps].prod(axis=-1, keepdims=True))
        return found.iloc[0].rename(" -> ".join(map(str, latents)))

    def conditional_effect(
        self, *chain: Hashable, moderator: Hashable, at: Levels = (-1, 0, 1)
    ) -> pd.DataFrame:
        """Return a simple slope, or an indirect effect, at several values of a moderator.

        Any other moderator is held at its mean.

        Parameters
        ----------
        *chain : str
            The source, any mediators in turn, and the target.
        moderator : str
            A factor of a product on the chain. For a quadratic, the predictor itself.
        at : sequence of float or "groups", default=(-1, 0, 1)
            Values of the moderator, in standard deviations from its mean; or the two groups of a
            moderator that has two values.

        Returns
        -------
        DataFrame
            For each value, the estimate with its standard error, interval and p-value.

        Examples
        --------
        >>> from skopls import PLSPathModel, bootstrap, datasets
        >>> survey = datasets.make_survey(random_state=0)
        >>> products = {"eta2": [("xi2", "xi3")]}
        >>> model = PLSPathModel(survey.path_matrix, survey.blocks, interactions=products)
        >>> result = bootstrap(model, survey.data, n_resamples=50, random_state=0)
        >>> result.conditional_effect("xi2", "eta2", moderator="xi3").index.tolist()
        [-1, 0, 1]
        """
        levels = moderator_levels(self._fit, moderator, at)
        slopes = conditional_slopes(self._fit, chain, moderator, levels.to_numpy())
        return self._intervals(
            lambda coef: (slopes @ coef[..., None, :, None]).prod(axis=(-2, -1))
        ).set_axis(levels.index)

    def _lines(
        self, source: Hashable, target: Hashable, moderator: Hashable, at: Levels | None, x: Floats
    ) -> dict[Hashable, pd.DataFrame]:
        """Return the target's expected value along ``x``, at each value of the moderator."""
        names, terms = terms_along(self._fit, source, target, moderator, at, x)
        found = self._intervals(lambda coef: coef @ terms.T)
        return {name: found[k * len(x) : (k + 1) * len(x)] for k, name in enumerate(names)}

    def _intervals(self, function: Callable[[Floats], Floats]) -> pd.DataFrame:
        """Summarize quantities (..., quantity) that are a function of the paths (..., term)."""
        estimate, draws = self.paths["estimate"].to_numpy(), self.draws["paths"].to_numpy()
        jackknife = None if self._path_jackknife is None else function(self._path_jackknife)
        found = intervals(
            function(estimate), function(draws), jackknife, self.confidence_level, self.method
        )
        return pd.DataFrame(found)

    def summary(self) -> Summary:
        """Return the model's summary, with the intervals added.

        Returns
        -------
        Summary
            Its ``paths`` gain the bootstrap's columns, and ``intervals`` holds the other tables.
        """
        plain = summarize(self._fit, self._method_line())
        return replace(
            plain,
            paths=self.paths.assign(**plain.paths.drop(columns="estimate")),
            intervals={name: getattr(self, name) for name in INTERVALS},
            notes=self._notes + plain.notes,
        )

    def _method_line(self) -> str:
        method = "BCa" if self.method == "bca" else self.method
        used = self.n_resamples - self.n_failed
        return f"{100 * self.confidence_level:g}% {method} intervals from {used} resamples."

    def _document(self) -> Document:
        paths = Section("paths", "Paths", self.paths)
        return Document(
            "Bootstrap",
            f"{describe_sample(self._fit)}. {self._method_line()}",
            [paths],
            self._notes,
        )


def bootstrap(
    model: PathModel,
    X: Data,
    *,
    n_resamples: int = 5000,
    confidence_level: float = 0.95,
    method: Interval = "percentile",
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> BootstrapResult:
    """Estimate standard errors and confidence intervals by resampling respondents.

    Each resample re-estimates thresholds, correlations and the model. Whole latents are oriented
    like the full sample's; the sign of a path is never corrected.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not. A clone is fitted on ``X``.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    n_resamples : int, default=5000
        The number of resamples.
    confidence_level : float, default=0.95
        The coverage of the intervals.
    method : {"percentile", "basic", "bca"}, default="percentile"
        The kind of interval. BCa adds up to 1,000 jackknife samples.
    sample_weight : array-like of shape (n_samples,), optional
        Whole numbers count respondents, who are drawn. Under other weights, rows are drawn and
        keep their weights.
    n_jobs : int, optional
        The number of joblib workers. It does not change the draws.
    random_state : int, Generator or RandomState, optional
        The seed.
    progress : bool or "auto", default="auto"
        Whether to show progress; ``"auto"`` does on long runs in a terminal or notebook.

    Returns
    -------
    BootstrapResult
        Tables of intervals, the raw draws, and counts of troubled resamples.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, bootstrap
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(n_categories=7, random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = bootstrap(model, survey.data, n_resamples=100, random_state=0)
    >>> bool(result.indirect_effect("xi1", "eta1", "eta2")["ci_lower"] > 0)
    True
    """
    check_path_model(model, "model")
    check_number("n_resamples", n_resamples, 2, whole=True)
    check_option("method", method, Interval)
    runner = Runner(n_jobs, progress)
    if not (isinstance(confidence_level, Real) and 0 < confidence_level < 1):
        raise ValueError(
            f"confidence_level must lie between 0 and 1, such as 0.95; got {confidence_level!r}."
        )
    seed = read_seed(random_state)
    fitting = refit(model, as_table(X), sample_weight)
    engine, population = Engine.of(fitting), fitting.survey.population()
    draw = partial(population.resamples, seed)
    resamples = engine.replicate(draw, statistics, n_resamples, "Bootstrap", runner)
    jackknife = {}
    if method == "bca":
        n_groups = population.n_groups
        left_out = engine.replicate(population.jackknife, statistics, n_groups, "Jackknife", runner)
        jackknife = left_out.statistics
    sound, notes = resamples.sound, resamples.describe()
    if not sound.all() or resamples.inadmissible.any():
        warn([" ".join(notes)])

    fit = fitting.fit
    estimates = statistics(fit.estimates, fit.structure)
    kept = pd.Index(np.flatnonzero(sound), name="resample")
    tables, draws = {}, {}
    for name, index in statistic_labels(fit).items():
        values = resamples.statistics[name][sound]
        found = intervals(estimates[name], values, jackknife.get(name), confidence_level, method)
        tables[name], draws[name] = pd.DataFrame(found, index), pd.DataFrame(values, kept, index)
    return BootstrapResult(
        **tables,
        draws=draws,
        n_resamples=n_resamples,
        n_failed=int((~sound).sum()),
        n_inadmissible=int(resamples.inadmissible.any(axis=1).sum()),
        n_repaired=int(resamples.repaired.sum()),
        confidence_level=confidence_level,
        method=method,
        _fit=fit,
        _path_jackknife=jackknife.get("paths"),
        _notes=notes,
    )
