"""The base class of the two path models: their methods and their fitted attributes."""

from collections.abc import Callable, Hashable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from importlib.util import find_spec
from itertools import compress
from typing import Any, Literal, Self, Unpack, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from .._core.arrays import Floats
from .._core.method import GIVEN, CorrelationMethod
from .._core.pls.measurement import normalized_composites
from .._core.pls.weights import Iteration
from .._core.prediction.forecast import Source
from .._fit.fit import Fit
from .._fit.indexes import label_pairs, labels
from .._fit.plugin import Plugin
from .._fit.procedure import FitContext, fit_answers, fit_matrix
from .._fit.settings import Settings, read_correction
from .._input.codebook import Codebook
from .._input.coding.categories import Categories
from .._input.frames.matrix import as_labelled_matrix
from .._input.frames.rows import RowArguments
from .._input.frames.table import Table, as_table
from .._input.model.syntax import merge, parse_syntax
from .._input.parameters import check_option
from .._input.survey import Coding
from .._messages.message import say
from .._predictions.empty_blocks import EmptyBlocks
from .._predictions.forecasts import answer_probabilities, communality, expected_answers, q2_predict
from .._predictions.scores import (
    category_array,
    category_frame,
    check_plugin_scores,
    describe_mixed_scales,
    scores,
)
from .._predictions.target import find_leaks
from .._summary.summary import Summary, summarize
from .._writers.diagram.drawing import draw_diagram
from .._writers.document import Plot
from .._writers.pictures import Picture
from .base import Anchors, CorrelatedErrors, Data, Interactions, Options, warn
from .correlation import (
    SHARED_DEFAULTS,
    fitted_correlation,
    has_own_transform,
    merge_shared,
    read_correlation,
    transform_by_plugin,
)
from .factor_analysis import OrdinalFactorAnalysis
from .respondents import RespondentMethods

# The diagram has a white background of its own, so that it can be read in a dark theme.
_SIDE_BY_SIDE = (
    '<div style="display: flex; flex-wrap: wrap; gap: 1em; align-items: flex-start">'
    '<div>{}</div><div style="background: white; max-width: 100%; overflow: auto">{}</div></div>'
)


class PathModel(RespondentMethods):
    """The base class of the path models. Subclasses declare the parameters."""

    # Defaults for subclasses whose __init__ does not set these parameters.
    interactions: Interactions = None
    correlated_errors: CorrelatedErrors = None
    anchors: Anchors = None
    empty_blocks: EmptyBlocks = "nan"
    _transforms_by_plugin = False
    latent_names_: list[Any]
    n_iter_: int
    converged_: bool
    admissible_: bool
    # None after fit_correlation, as are `categories_` and `latent_thresholds_`. All three are typed
    # as Any, so that callers need no None check.
    correlation_estimator_: Any

    # A grid search reads none of these tables, so each is built on first access. They are copies,
    # so that a user's edits cannot reach the fit.
    @cached_property
    def blocks_(self) -> dict[Any, list[Any]]:
        """The blocks that were used, whether they were given or found."""
        return self._fitted().named_blocks()

    @cached_property
    def categories_(self) -> dict[Any, Categories] | Any:
        """Each item's categories, or ``"continuous"``; None after ``fit_correlation``."""
        if (observed := self._fitted().observed) is None:
            return None
        codebook = observed.codebook
        return {
            item: copy(codebook.two_groups(item) or scale)
            for item, scale in codebook.categories.items()
        }

    @cached_property
    def latent_thresholds_(self) -> dict[Any, Floats] | Any:
        """The thresholds between each latent variable's categories, by name.

        A latent variable without categories has no entry. It is None after ``fit_correlation``.
        """
        fit = self._fitted()
        return None if fit.observed is None else fit.latent_thresholds()

    @cached_property
    def weights_(self) -> pd.DataFrame:
        """The outer weights, items by latent variables."""
        fit = self._fitted()
        return _frame(fit.composites.weights, fit.items, fit.latents)

    @cached_property
    def normalized_weights_(self) -> pd.DataFrame:
        """The outer weights, rescaled to add up to 1 in each block."""
        fit = self._fitted()
        return _frame(normalized_composites(fit.by_column, fit.composites), fit.items, fit.latents)

    @cached_property
    def loadings_(self) -> pd.DataFrame:
        """The loadings, items by latent variables."""
        fit = self._fitted()
        structure = fit.structure
        loadings = structure.spread(fit.by_column.loadings)[structure.is_item]
        loadings[np.arange(len(fit.items)), structure.item_top] = fit.composites.loadings
        return _frame(loadings, fit.items, fit.latents)

    @cached_property
    def path_coef_(self) -> pd.DataFrame:
        """The path coefficients, with a row for each outcome and a column for each predictor."""
        fit = self._fitted()
        return _frame(fit.by_column.path_coef, fit.latents, fit.latents)

    @cached_property
    def latent_correlation_(self) -> pd.DataFrame:
        """The correlation matrix of the latent variables."""
        fit = self._fitted()
        return _frame(fit.by_column.latent_correlation, fit.latents, fit.latents)

    @cached_property
    def correlation_(self) -> pd.DataFrame:
        """The correlations of the items."""
        fit = self._fitted()
        return _frame(fit.correlation, fit.items, fit.items)

    @cached_property
    def r2_(self) -> pd.Series:
        """The explained share of each endogenous latent variable's variance."""
        fit = self._fitted()
        endogenous = fit.structure.endogenous
        names = list(compress(fit.latents, endogenous))
        index = labels(names) if names else labels(fit.latents)[:0]
        return pd.Series(fit.by_column.r2[endogenous], index, name="r2")

    @property
    def interaction_coef_(self) -> pd.Series:
        """The coefficient of each interaction, by source and target."""
        fit = self._fitted()
        index = label_pairs(fit.interaction_names(), "source", "target")
        return pd.Series(fit.by_column.term_coef[fit.structure.interaction_terms], index)

    @classmethod
    def from_syntax(cls, text: str, **params: Unpack[Options]) -> Self:
        """Build a model from lavaan or cSEM syntax.

        Parameters
        ----------
        text : str
            Lines with ``=~`` (Mode A), ``<~`` (Mode B), ``~`` (regression) and ``~~`` (correlated
            errors), where ``A:B`` is an interaction and ``q1-q4`` a range of names. ``#`` starts a
            comment, a line may break at ``+``, and backticks quote a name.
        **params
            Other parameters of the estimator. ``=~`` alone does not set ``consistent``.
            ``blocks``, ``path_matrix``, ``interactions``, ``correlated_errors`` and ``modes`` add
            to what the text says, and one that contradicts it is an error.

        Returns
        -------
        estimator
            An unfitted model.

        Examples
        --------
        >>> from skopls import PLSPathModel
        >>> PLSPathModel.from_syntax("A =~ a1 + a2; B <~ b1 + `b 2`; B ~ A").blocks
        {'A': ['a1', 'a2'], 'B': ['b1', 'b 2']}
        """
        return cls(**merge(parse_syntax(text), params))

    def fit(self, X: Data, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Estimate the weights, loadings and paths.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers. Columns outside the blocks are ignored.
        y : array-like, optional
            It takes no part in the fit. A ``y`` that follows from an indicator draws a warning,
            since the scores would give it away. `PathClassifier` and `PathRegressor` predict one.
        sample_weight : str or array-like of shape (n_samples,), optional
            A column, or the weights. Whole numbers count respondents. Other weights may be on any
            scale, and n is then the effective sample size.

        Returns
        -------
        self
            The fitted model.
        """
        self._forget()
        table = as_table(X)
        fit_context = self._fit_table(table, sample_weight)
        warn_of(fit_context.fit)
        if y is not None and (leak := find_leaks(fit_context, y, table.n_rows)):
            warn(
                [
                    say(
                        "y follows from {}, which this model reads. Its scores then give y away, "
                        "and a later step will seem far better than it is. To predict y, use "
                        "PathClassifier(model) or PathRegressor(model), which leave that block "
                        "out.",
                        leak,
                    )
                ]
            )
        return self

    def fit_correlation(self, matrix: pd.DataFrame | ArrayLike, n_samples: float) -> Self:
        """Estimate the model from a published correlation matrix.

        Estimates and ``summary`` work afterwards. Scores and forecasts need raw answers.

        Parameters
        ----------
        matrix : DataFrame of shape (n_features, n_features)
            Correlations, labelled by indicator; one triangle may be NaN. With ``scale=False``
            it may hold covariances.
        n_samples : int
            The number of respondents behind the matrix.

        Returns
        -------
        self
            The fitted model.

        Examples
        --------
        >>> import pandas as pd
        >>> from skopls import PLSPathModel
        >>> matrix = pd.DataFrame([[1, 0.4], [0.4, 1]], index=["a", "b"], columns=["a", "b"])
        >>> model = PLSPathModel({"B": ["A"]}, {"A": "a", "B": "b"})
        >>> print(model.fit_correlation(matrix, n_samples=200).r2_["B"].round(2))
        0.16
        """
        self._forget()
        settings = self._settings_with(self._coding(), GIVEN, plugin=None)
        table = as_labelled_matrix(matrix)
        fit = fit_matrix(settings, table, n_samples)
        self.correlation_estimator_ = None
        self._remember(fit, table)
        warn_of(fit)
        return self

    def transform(self, X: Data) -> Floats:
        """Return the latent scores.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers. A missing value takes its expectation given the block's other answers.

        Returns
        -------
        ndarray of shape (n_samples, n_latents)
            The correlation transformer's output times ``weights_``. Where a row leaves a whole
            block empty it is NaN, or under ``empty_blocks="expected"`` the score that the row's
            other blocks predict.
        """
        with self._reading(X) as reader:
            self._allow_absent(reader)
            fit = self._fit
            by_plugin = None
            if self._transforms_by_plugin:
                by_plugin = transform_by_plugin(self.correlation_estimator_, fit, reader)
                warn(check_plugin_scores(fit, reader, by_plugin))
            return scores(fit, reader, fill_empty=self._fills_empty(), by_plugin=by_plugin)

    @overload
    def predict(self, X: Data, as_frame: Literal[False] = False) -> np.ndarray: ...
    @overload
    def predict(self, X: Data, as_frame: Literal[True]) -> pd.DataFrame: ...
    @overload
    def predict(self, X: Data, as_frame: bool) -> np.ndarray | pd.DataFrame: ...
    def predict(self, X: Data, as_frame: bool = False) -> np.ndarray | pd.DataFrame:
        """Return each respondent's category on each latent variable, in the data's own labels.

        It summarizes each block's own answers, and is no forecast. For forecasts, see
        ``predict_indicators`` and `PathClassifier`. The category is that of the block's composite,
        its weighted answers. Only ``category_rule="latent"``, under ``consistent``, gives that of
        the latent variable itself, which the items measure with error.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.
        as_frame : bool, default=False
            Whether to return ordered categoricals on the index of ``X``.

        Returns
        -------
        ndarray or DataFrame of shape (n_samples, n_latents)
            The categories; NaN where a row leaves a whole block empty, unless ``empty_blocks`` is
            ``"expected"``. A block whose items share no ordinal scale takes the categories of its
            item in ``anchors``. Without one its column holds its score, with a warning if all its
            items are ordinal.
        """
        categories = category_frame if as_frame else category_array
        with self._reading(X) as reader:
            self._allow_absent(reader)
            warn(describe_mixed_scales(self._fit, "each gets scores in place of categories"))
            return categories(self._fit, reader, self._rule(), fill_empty=self._fills_empty())

    def predict_indicators(self, X: Data, source: Source = "direct") -> pd.DataFrame:
        """Forecast the answer to each endogenous indicator, without reading its own block.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers. The blocks that are only forecast may be all NaN.
        source : {"direct", "exogenous"}, default="direct"
            Whether to forecast from the latent's direct predictors, or from the exogenous blocks.

        Returns
        -------
        DataFrame of shape (n_samples, n_endogenous_indicators)
            Expected answers on their own scale; labels count as ranks from 1.
        """
        with self._reading(X) as reader:
            return expected_answers(self._fit, reader, source)

    def predict_indicators_proba(self, X: Data, source: Source = "direct") -> pd.DataFrame:
        """Forecast the probability of each answer to each ordinal endogenous indicator.

        This needs polychoric correlations. A declared answer that nobody gave in the fit has a
        probability of exactly 0, which makes a log loss infinite. To score forecasts, use
        `PathClassifier`.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.
        source : {"direct", "exogenous"}, default="direct"
            As in ``predict_indicators``.

        Returns
        -------
        DataFrame
            Probabilities, with (indicator, category) columns.
        """
        with self._reading(X) as reader:
            return answer_probabilities(self._fit, reader, source)

    def score(self, X: Data, y: object = None, sample_weight: ArrayLike | None = None) -> float:
        """Return Q2predict, the mean of 1 - SSE(forecast) / SSE(training mean).

        The mean is over the endogenous indicators that ``X`` answers, on their own scales, so PLS
        and OPLS compare. A model without paths returns its mean communality on ``X``.

        A search by this score cannot choose ``path_matrix`` or ``blocks``, since each candidate is
        scored on its own items, and a model without paths nearly always wins. For such a search,
        use `q2_scorer`.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.
        y : None
            Ignored.
        sample_weight : str or array-like of shape (n_samples,), optional
            A column, or the weights of the rows.

        Returns
        -------
        float
            1 is perfect, and 0 is no better than the training mean.
        """
        with self._reading(X) as reader:
            criterion = q2_predict if self._fit.structure.paths.any() else communality
            arguments = RowArguments(reader.table)
            weights = arguments.weights(sample_weight)
            warn(arguments.warnings)
            return criterion(self._fit, reader, weights)

    def summary(self) -> Summary:
        """Assess the model: paths, reliability, validity, effects, fit and notes.

        Returns
        -------
        Summary
            DataFrames that print as text, and show as HTML in a notebook.
        """
        check_is_fitted(self)
        warn(self._fit.late_warnings)
        return summarize(self._fit)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """Return the names of the columns of ``transform``.

        Parameters
        ----------
        input_features : array-like of str, optional
            Only checked against the names seen in ``fit``.

        Returns
        -------
        ndarray of str
            The latents' names.
        """
        OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return np.array([str(name) for name in self.latent_names_], dtype=object)

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        """Return what a notebook shows: scikit-learn's view, and a fitted model's path diagram."""
        bundle: dict[str, str] = super()._repr_mimebundle_(**kwargs)
        if "text/html" in bundle:
            bundle["text/html"] = self._beside_diagram(bundle["text/html"])
        return bundle

    @property
    def _repr_html_(self) -> Callable[[], str]:
        """A function that returns scikit-learn's HTML view, with a fitted model's path diagram.

        Older notebook front ends use it. It is absent under ``set_config(display="text")``.
        """
        of_sklearn = super()._repr_html_
        return lambda: self._beside_diagram(of_sklearn())

    def _beside_diagram(self, html: str) -> str:
        """Return ``html`` with the path diagram beside it; unchanged without fit or matplotlib."""
        if not self.__sklearn_is_fitted__() or find_spec("matplotlib") is None:
            return html
        draw = partial(draw_diagram, fit=self._fit, tests=None, indicators=False)
        return _SIDE_BY_SIDE.format(html, Picture(Plot("Path diagram", "", draw)).svg)

    def _rule(self) -> str | None:
        """Return the rule by which ``predict`` assigns categories; None rounds the mean answer."""
        return None

    def _fills_empty(self) -> bool:
        """Return True if ``empty_blocks`` is "expected", and raise if its value is unknown.

        An unanswered block is then predicted from the row's other blocks.
        """
        check_option("empty_blocks", self.empty_blocks, EmptyBlocks)
        return self.empty_blocks == "expected"

    def _settings(self) -> tuple[Settings, Any]:
        """Return the checked parameters as `Settings`, and an unfitted correlation estimator."""
        shared = {name: getattr(self, name) for name in SHARED_DEFAULTS}
        estimator, coding, method, plugin = read_correlation(self.correlation, shared)
        return self._settings_with(coding, method, plugin), estimator

    def _settings_with(
        self, coding: Coding, method: CorrelationMethod, plugin: Plugin | None
    ) -> Settings:
        """Return the model's parameters as `Settings`, with the given coding and correlations.

        A factor analysis that was passed as ``blocks`` becomes a `BlockSearch`, which shares the
        model's anchors and coding. Raises if the two disagree on those.
        """
        self._fills_empty()  # A wrong value fails in the fit, and not only in a later transform.
        blocks: Any = self.blocks
        if isinstance(blocks, OrdinalFactorAnalysis):
            search = blocks._block_search().with_anchors(self.anchors)
            coding = Coding(**merge_shared(vars(coding), vars(search.coding), "factor analysis"))
            blocks = replace(search, coding=coding)
        return Settings(
            self.path_matrix,
            blocks,
            self.modes,
            self.interactions,
            self.correlated_errors,
            coding,
            method,
            plugin,
            Iteration(self.scheme, self.tol, self.max_iter),
            read_correction(self.consistent),
            self.scale,
            self._rule(),
            self.anchors,
        )

    def _codebook(self, table: Table) -> Codebook:
        return self._fit.of_answers.codebook

    def _fit_table(self, table: Table, sample_weight: Any) -> FitContext:
        """Fit the model, set its attributes, and return the fit with its data.

        The caller issues the fit's warnings.
        """
        settings, estimator = self._settings()
        fit_context = fit_answers(settings, table, sample_weight)
        is_named = table.header is not None
        self.correlation_estimator_ = fitted_correlation(estimator, fit_context, named=is_named)
        self._transforms_by_plugin = has_own_transform(
            self.correlation_estimator_, fit_context.plugin
        )
        self._remember(fit_context.fit, table)
        return fit_context

    def _remember(self, fit: Fit, table: Table) -> None:
        """Store a fit, and set the fitted attributes that are not built lazily."""
        self._fit = fit
        self._remember_columns(table.header, len(table.names))
        self.latent_names_ = list(fit.latents)
        self.n_samples_ = fit.n_samples
        self.n_iter_ = fit.n_iter
        self.converged_ = fit.converged
        self.admissible_ = fit.admissible

    def _fitted(self) -> Fit:
        """Return the fit, or raise NotFittedError, which `hasattr` treats as an AttributeError."""
        check_is_fitted(self)
        return self._fit

    def __sklearn_is_fitted__(self) -> bool:
        return "_fit" in vars(self)

    def __getstate__(self) -> dict[str, Any]:
        for name in _TABLES if self.__sklearn_is_fitted__() else ():
            getattr(self, name)  # What is stored does not depend on what has been read.
        return super().__getstate__()


_TABLES = [name for name, member in vars(PathModel).items() if isinstance(member, cached_property)]


def warn_of(fit: Fit) -> None:
    """Issue a fit's warnings, those of non-convergence as ConvergenceWarning."""
    warn(fit.warnings)
    warn(fit.convergence_warnings, ConvergenceWarning)


def _frame(values: Floats, rows: Sequence[Hashable], columns: Sequence[Hashable]) -> pd.DataFrame:
    """Return a copy of a matrix as a labelled DataFrame."""
    return pd.DataFrame(values.copy(), labels(rows), labels(columns), copy=False)
