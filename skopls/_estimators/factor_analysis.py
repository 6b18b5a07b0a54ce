"""Exploratory factor analysis, as a transformer."""

from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from .._core.arrays import Floats
from .._core.correlation.matrices import make_usable
from .._core.data.answers import CodedAnswers
from .._core.factor_analysis.criteria import log_likelihood
from .._core.factor_analysis.solution import Rotation
from .._core.method import CorrelationMethod, Deletion
from .._fit.block_search import BlockSearch
from .._fit.estimates import NEEDS_ANSWERS
from .._fit.factors import FactorFit, FactorSettings, fit_factors, fit_factors_of_matrix
from .._fit.indexes import labels
from .._fit.plugin import Plugin, correlator
from .._input.codebook import Codebook, Reader
from .._input.frames.matrix import as_labelled_matrix
from .._input.frames.rows import RowArguments
from .._input.frames.table import Table, as_table
from .._input.survey import Coding
from .._summary.factors import FactorSummary, factor_frames, summarize_factors
from .base import Anchors, Correlation, Data, Declared, MissingValues, SurveyEstimator, warn
from .correlation import SHARED_DEFAULTS, read_correlation


class OrdinalFactorAnalysis(SurveyEstimator):
    """Exploratory factor analysis of survey answers, which finds blocks for a path model.

    The factors are extracted by least squares (minres). They are called ``F1``, ``F2`` and so on by
    the variance that they explain, or ``Factor1`` if a column has such a name, and each points the
    way of most of its items. ``anchors`` give them names and directions of your choice.

    Pass an unfitted instance as a path model's ``blocks``, and the blocks are found inside each
    ``fit`` of that model, so that cross-validation never sees a test row.

    Parameters
    ----------
    n_factors : int or "auto", default="auto"
        ``"auto"`` takes the number whose blocks explain the correlations best, less a penalty for
        each block. That may be none, with a warning.
    correlation : {"polychoric", "robust", "pearson"} or estimator, default="polychoric"
        As in `PLSPathModel`.
    rotation : {"oblimin", "varimax"} or None, default="oblimin"
        Oblimin lets the factors correlate, as those of a path model do.
    min_loading : float, default=0.4
        The absolute loading that an item needs to enter a block.
    anchors : dict, optional
        ``{name: column}``. The factor on which that column loads most takes the name, and points
        so that the loading is positive. The column enters its block even under ``min_loading``.
        Two anchors on one factor are an error, and so is a loading under 0.2.
    categories, missing_values, deletion : optional
        As in `PolychoricCorrelation`.

    Attributes
    ----------
    blocks_ : dict
        ``{factor: [columns]}``, for a path model's ``blocks``. Each item is under its strongest
        factor, if that reaches ``min_loading``.
    loadings_ : DataFrame of shape (n_features, n_factors)
        The loadings. Under oblimin they are the pattern.
    factor_correlation_ : DataFrame of shape (n_factors, n_factors)
        The factors' correlations.
    communality_ : Series of shape (n_features,)
        The share of each item's variance that the factors explain.
    n_factors_ : int
        The number of factors.
    correlation_ : DataFrame of shape (n_features, n_features)
        The matrix that the fit used.
    n_samples_ : int or float
        The respondents used; under fractional weights, the effective sample size.

    Examples
    --------
    >>> from skopls import OrdinalFactorAnalysis
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(500, path_coef={"Loyalty": {"Trust": 0.5}}, random_state=0)
    >>> blocks = OrdinalFactorAnalysis().fit(survey.data).blocks_
    >>> sorted(blocks.values()) == sorted(survey.blocks.values())
    True
    """

    _fit: FactorFit

    def __init__(
        self,
        n_factors: int | Literal["auto"] = "auto",
        *,
        correlation: Correlation = "polychoric",
        rotation: Rotation = "oblimin",
        min_loading: float = 0.4,
        anchors: Anchors = None,
        categories: Declared = "auto",
        missing_values: MissingValues = None,
        deletion: Deletion = "pairwise",
    ) -> None:
        self.n_factors = n_factors
        self.correlation = correlation
        self.rotation = rotation
        self.min_loading = min_loading
        self.anchors = anchors
        self.categories = categories
        self.missing_values = missing_values
        self.deletion = deletion

    def fit(self, X: Data, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Find the factors of all columns.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), optional
            Whole numbers count respondents. Other weights may be on any scale.

        Returns
        -------
        self
            The fitted transformer.
        """
        self._forget()
        settings = self._factor_settings()
        _, coding, method, plugin = self._correlation()
        table = as_table(X)
        fit = fit_factors(settings, method, coding, plugin, table, sample_weight)
        return self._remember(fit, table)

    def fit_correlation(self, matrix: pd.DataFrame | ArrayLike, n_samples: float) -> Self:
        """Find the factors of a published correlation matrix.

        The attributes and ``summary`` work afterwards, and ``transform`` and ``score`` do not,
        since they need raw answers. Parallel analysis and Bartlett's test take the matrix as
        Pearson's, so for a polychoric one they overstate the evidence for factors.

        Parameters
        ----------
        matrix : DataFrame of shape (n_features, n_features)
            Correlations, labelled by item; one triangle may be NaN. Covariances are converted to
            correlations.
        n_samples : int
            The number of respondents behind the matrix.

        Returns
        -------
        self
            The fitted estimator.

        Examples
        --------
        >>> from skopls import OrdinalFactorAnalysis
        >>> matrix = [[1, 0.56, 0.48], [0.56, 1, 0.42], [0.48, 0.42, 1]]
        >>> analysis = OrdinalFactorAnalysis(1).fit_correlation(matrix, n_samples=200)
        >>> analysis.loadings_["F1"].round(2).tolist()
        [0.8, 0.7, 0.6]
        """
        self._forget()
        table = as_labelled_matrix(matrix)
        fit = fit_factors_of_matrix(self._factor_settings(), self._coding(), table, n_samples)
        return self._remember(fit, table)

    def _remember(self, fit: FactorFit, table: Table) -> Self:
        """Store a fit, set the fitted attributes, issue the fit's warnings, and return self."""
        self._fit = fit
        self._remember_columns(table.header, len(table.names))
        self.loadings_, self.factor_correlation_ = factor_frames(fit)
        items = labels(fit.items, "indicator")
        self.communality_ = pd.Series(fit.solution.communality, items, name="communality")
        self.blocks_ = fit.blocks
        self.n_factors_ = len(fit.factors)
        self.n_samples_ = fit.n_samples
        self.correlation_ = pd.DataFrame(fit.matrix, labels(items), labels(items), copy=True)
        warn(fit.warnings)
        warn(fit.convergence_warnings, ConvergenceWarning)
        return self

    def transform(self, X: Data) -> Floats:
        """Return the regression scores, under the correlations that the factors imply.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers. A missing value takes its expectation given the row's other answers.

        Returns
        -------
        ndarray of shape (n_samples, n_factors)
            The scores; NaN for a row without any answer.
        """
        with self._reading(X) as reader:
            return self._fit.scores(self._answers(reader))

    def score(self, X: Data, y: object = None, sample_weight: ArrayLike | None = None) -> float:
        """Return the mean normal log-likelihood that the correlations within ``X`` imply.

        On held-out rows it is highest near the true number of factors, so a search can choose
        ``n_factors``. It cannot choose ``correlation``, since that changes what is scored.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers. A pair that has no correlation in them keeps that of the fit.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), optional
            The weights of the rows.

        Returns
        -------
        float
            Higher is better.
        """
        with self._reading(X) as reader:
            answers = self._answers(reader)
            arguments = RowArguments(reader.table)
            weights = arguments.weights(sample_weight)
            warn(arguments.warnings)
        fit = self._fit
        batch = None if weights is None else weights[None]
        *_, plugin = self._correlation()
        correlate = correlator(fit.method, plugin and plugin.for_items(fit.observed.codebook))
        (unrepaired,) = correlate(answers, fit.method.margins(answers, batch), batch).matrix
        # Unrepaired, an indefinite matrix would reward a model for having tiny eigenvalues.
        (matrix,) = make_usable(np.where(np.isnan(unrepaired), fit.matrix, unrepaired)[None]).matrix
        return log_likelihood(matrix, fit.solution.implied)

    def summary(self) -> FactorSummary:
        """Assess the analysis: loadings, eigenvalues, KMO, Bartlett's test and notes.

        Returns
        -------
        FactorSummary
            It prints, is exported as a path model's summary is, and can join a `report`.
        """
        check_is_fitted(self)
        return summarize_factors(self._fit)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """Return the names of the columns of ``transform``.

        Parameters
        ----------
        input_features : array-like of str, optional
            Only checked against the names seen in ``fit``.

        Returns
        -------
        ndarray of str
            The factors' names.
        """
        OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return np.array([str(name) for name in self._fit.factors], dtype=object)

    def _factor_settings(self) -> FactorSettings:
        return FactorSettings(self.n_factors, self.rotation, self.min_loading, self.anchors)

    def _block_search(self) -> BlockSearch:
        """Return the parameters as a `BlockSearch`, for use as a path model's ``blocks``."""
        _, coding, method, plugin = self._correlation()
        return BlockSearch(self._factor_settings(), method, coding, plugin)

    def _correlation(self) -> tuple[Any, Coding, CorrelationMethod, Plugin | None]:
        """Return the correlation estimator, coding, method and plug-in of `read_correlation`."""
        shared = {name: getattr(self, name) for name in SHARED_DEFAULTS}
        return read_correlation(self.correlation, shared)

    def _codebook(self, table: Table) -> Codebook:
        if self._fit.from_matrix:
            raise ValueError(NEEDS_ANSWERS)
        return self._fit.observed.codebook

    def _answers(self, reader: Reader) -> CodedAnswers:
        """Return all columns of the reader's rows, coded by the categories of the fit."""
        keep_numbers = not self._fit.method.underlying
        return reader.read(range(self.n_features_in_), keep_numbers=keep_numbers)
