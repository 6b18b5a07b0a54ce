"""The correlation transformers, and the ``correlation`` parameter that takes them."""

from copy import copy
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, clone
from sklearn.exceptions import ConvergenceWarning

from .._core.arrays import Floats, chunks, outer
from .._core.method import CorrelationMethod, Deletion
from .._core.prediction.scores import item_scores
from .._fit.checks.order import check_holes
from .._fit.correlations import fit_columns
from .._fit.estimates import ItemStatistics
from .._fit.fit import Fit
from .._fit.plugin import Plugin, as_labels, as_numbers, items_for_plugin
from .._fit.procedure import FitContext
from .._fit.settings import checked, method_name
from .._input.codebook import Codebook, Reader
from .._input.coding.categories import Categories
from .._input.frames.table import Table, as_table
from .._input.parameters import check_flag
from .._input.survey import Coding
from .._messages.lists import listing
from .base import Data, Declared, MissingValues, SurveyEstimator, warn


class CorrelationTransformer(OneToOneFeatureMixin, SurveyEstimator):
    """The base class of transformers that estimate correlations and return item scores."""

    _underlying: ClassVar[bool]  # Whether an ordinal answer is an interval of a normal variable.
    _robust: ClassVar[bool] = False
    _observed: ItemStatistics
    correlation_: Floats
    covariance_: Floats
    thresholds_: list[Floats]
    categories_: dict[Any, Categories]

    def fit(self, X: Data, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Estimate the correlations of all columns.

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
        table = as_table(X)
        fit = fit_columns(self._method(), self._coding(), table, sample_weight)
        self._remember(fit.statistics, fit.matrix, fit.survey.n_samples, table.header)
        warn(fit.remarks.warnings + check_holes(fit.survey))
        warn(fit.remarks.unconverged, ConvergenceWarning)
        return self

    def transform(self, X: Data) -> Floats:
        """Return z-scores, or under polychorics each category's mean on the underlying normal.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            Answers in the columns seen in ``fit``.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The scores, with NaN for a missing value, or 0 under ``deletion="mean"``.
        """
        with self._reading(X) as reader:
            answers = reader.read(range(self.n_features_in_), keep_numbers=not self._underlying)
        margins = self._observed.margins
        scores = np.empty(answers.codes.shape)
        for rows in chunks(answers.n_rows, min(len(scores), 16)):
            scores[:, rows] = item_scores(answers.rows(rows), margins, self._underlying)
        return np.nan_to_num(scores.T, copy=False) if self.deletion == "mean" else scores.T

    def _method(self) -> CorrelationMethod:
        """Return the transformer's parameters as a `CorrelationMethod`; raise for invalid ones."""
        zero_cell = getattr(self, "zero_cell", 0.0)
        name = method_name(self)
        return checked(
            CorrelationMethod(name, self._underlying, self.deletion, zero_cell, self._robust)
        )

    def _codebook(self, table: Table) -> Codebook:
        return self._observed.codebook

    def _remember(
        self, observed: ItemStatistics, matrix: Floats, n_samples: float, header: list[Any] | None
    ) -> None:
        """Set the fitted attributes, from this transformer's own fit or from a path model's."""
        codebook = observed.codebook
        margins = observed.margins
        self._remember_columns(header, len(codebook.categories))
        self._observed = observed
        self._matrix = matrix
        self.n_samples_ = n_samples
        self.categories_ = {name: copy(scale) for name, scale in codebook.categories.items()}
        self.covariance_ = matrix * (1.0 if self._underlying else outer(margins.std))
        if self._underlying:
            items = zip(margins.thresholds, codebook.sizes, strict=True)
            self.thresholds_ = [thresholds[1:size].copy() for thresholds, size in items]
        if self._robust:
            self.attentive_share_ = observed.attentive_share or 1.0
        self.correlation_ = matrix.copy()


class PearsonCorrelation(CorrelationTransformer):
    """Pearson correlations of survey answers, and their z-scores.

    Labels count as their ranks 1, 2, ..., or as the codes that they lead with.

    Parameters
    ----------
    categories : "auto", "continuous", list or dict, default="auto"
        The answers from lowest to highest: one list for all columns, or
        ``{column: list or "continuous"}``.
    missing_values : scalar, list or dict, optional
        Codes that mean no answer, besides NaN: for all columns, or as ``{column: codes}``.
    deletion : {"pairwise", "listwise", "mean", "em"}, default="pairwise"
        Whether a pair uses the rows that answer both items, only complete rows, or all rows with
        each missing value replaced by its item's mean. ``"em"`` is full information maximum
        likelihood, which stays right when other answers decide what is missing.

    Attributes
    ----------
    correlation_, covariance_ : ndarray of shape (n_features, n_features)
        The correlations, and the covariances with divisor n - 1.
    categories_ : dict
        Each column's ordered categories, or ``"continuous"``.
    n_samples_ : int or float
        The respondents used; under fractional weights, the effective sample size.

    Examples
    --------
    >>> from skopls import PearsonCorrelation
    >>> X = [[1, 1], [2, 1], [2, 3], [3, 2], [4, 4], [-99, 2]]
    >>> PearsonCorrelation(missing_values=-99).fit(X).correlation_.round(2)
    array([[1.  , 0.77],
           [0.77, 1.  ]])
    """

    _underlying = False

    def __init__(
        self,
        *,
        categories: Declared = "auto",
        missing_values: MissingValues = None,
        deletion: Deletion = "pairwise",
    ) -> None:
        self.categories = categories
        self.missing_values = missing_values
        self.deletion = deletion


class PolychoricCorrelation(CorrelationTransformer):
    """Two-step polychoric correlations of survey answers, and their normal scores.

    Two ordinal columns get the polychoric correlation, an ordinal and a continuous column the
    polyserial, and two continuous columns Pearson's.

    Parameters
    ----------
    zero_cell : float, default=0.0
        The count put in each empty cell of a two-way table. Thresholds do not change.
    categories : "auto", "continuous", list or dict, default="auto"
        The answers from lowest to highest: one list for all columns, or
        ``{column: list or "continuous"}``. Under ``"auto"``, a column with over 15 different
        numbers is continuous.
    missing_values : scalar, list or dict, optional
        Codes that mean no answer, besides NaN: for all columns, or as ``{column: codes}``.
    deletion : {"pairwise", "listwise", "em"}, default="pairwise"
        Whether a pair uses the rows that answer both items, or only complete rows. ``"em"``
        completes the tables, and stays right when other answers decide what is missing.

    Attributes
    ----------
    correlation_, covariance_ : ndarray of shape (n_features, n_features)
        The correlations. The two are equal, as the underlying variables have unit variance.
    thresholds_ : list of ndarray
        For each column, the thresholds between its categories; empty if it is continuous.
        A category that nobody chose has no width.
    categories_ : dict
        Each column's ordered categories, or ``"continuous"``.
    n_samples_ : int or float
        The respondents used; under fractional weights, the effective sample size.

    Examples
    --------
    >>> from skopls import PolychoricCorrelation
    >>> X, counts = [[0, 0], [0, 1], [1, 0], [1, 1]], [61, 9, 14, 16]
    >>> PolychoricCorrelation().fit(X, sample_weight=counts).correlation_.round(3)
    array([[1.   , 0.651],
           [0.651, 1.   ]])
    """

    _underlying = True

    def __init__(
        self,
        zero_cell: float = 0.0,
        categories: Declared = "auto",
        *,
        missing_values: MissingValues = None,
        deletion: Deletion = "pairwise",
    ) -> None:
        self.zero_cell = zero_cell
        self.categories = categories
        self.missing_values = missing_values
        self.deletion = deletion


class RobustPolychoricCorrelation(PolychoricCorrelation):
    """Polychoric correlations that set careless respondents aside.

    A mixture gives each row its probability of being attentive, and not random or a straight line,
    and the row counts by that. Give it the answers as asked, before reversing any item. It needs 6
    ordinal items and 8 rows for each; with fewer it warns, and gives the plain estimate.

    Parameters
    ----------
    zero_cell, categories, missing_values, deletion : optional
        As in `PolychoricCorrelation`.

    Attributes
    ----------
    attentive_share_ : float
        The share of the weight that was kept. `skopls.screen` shows which rows lost theirs.
    correlation_, covariance_, thresholds_, categories_, n_samples_ : as in `PolychoricCorrelation`
        The correlations and thresholds are those of the attentive rows.

    Examples
    --------
    >>> from skopls import RobustPolychoricCorrelation
    >>> from skopls.datasets import make_survey
    >>> answers = make_survey(500, thresholds=[-1.2, -0.4, 0.4, 1.2], random_state=0).data
    >>> answers[:50] = 5
    >>> round(RobustPolychoricCorrelation().fit(answers).attentive_share_, 2)
    0.9
    """

    _robust = True
    attentive_share_: float


# The parameters that a model and a transformer both have.
SHARED_DEFAULTS = {"categories": "auto", "missing_values": None, "deletion": "pairwise"}
_BY_NAME: dict[str, type[CorrelationTransformer]] = {
    "pearson": PearsonCorrelation,
    "polychoric": PolychoricCorrelation,
    "robust": RobustPolychoricCorrelation,
}


def read_correlation(
    correlation: Any, shared: dict[str, Any]
) -> tuple[Any, Coding, CorrelationMethod, Plugin | None]:
    """Interpret the ``correlation`` parameter, with the model's ``shared`` parameters.

    Returns an unfitted correlation estimator, the coding of the columns, the correlation method,
    and a `Plugin` if the user's own ``fit`` estimates the matrix, or else None. Raises if the
    parameter is invalid, or contradicts ``shared``.
    """
    if isinstance(correlation, str) and correlation in _BY_NAME:
        named = _BY_NAME[correlation](**shared)
        return named, named._coding(), named._method(), None
    if isinstance(correlation, type) or not hasattr(correlation, "fit"):
        raise ValueError(
            f"correlation must be one of {listing(_BY_NAME)}, or an estimator instance with fit "
            f"and correlation_ or covariance_; got {correlation!r}."
        )

    estimator = clone(correlation, safe=False)
    if not isinstance(estimator, CorrelationTransformer):
        name = method_name(estimator)
        if shared["deletion"] == "em":
            raise ValueError(
                f"deletion='em' cannot complete the rows for {name}. Use correlation='polychoric', "
                "or 'pearson' if there are no interactions."
            )
        coding = Coding(shared["categories"], shared["missing_values"])
        underlying = getattr(estimator, "underlying", False)
        check_flag(f"{type(estimator).__name__}.underlying", underlying)
        method = CorrelationMethod(
            name,
            bool(underlying),
            shared["deletion"],
            plugged_in=True,
            withholds_dummies=bool(underlying),
        )
        return estimator, coding, checked(method), Plugin(estimator)

    of_estimator = {name: getattr(estimator, name) for name in SHARED_DEFAULTS}
    estimator.set_params(**merge_shared(shared, of_estimator, "correlation"))
    method = estimator._method()
    if type(estimator).fit is CorrelationTransformer.fit:
        return estimator, estimator._coding(), method, None
    method = replace(method, plugged_in=True, robust=False)
    return estimator, estimator._coding(), method, Plugin(estimator, _matrix_of_subclass)


def merge_shared(of_model: dict[str, Any], of_part: dict[str, Any], part: str) -> dict[str, Any]:
    """Return the parameters that a model shares with an estimator inside it, merged by name.

    Each takes the value that differs from its default, in ``of_model`` or ``of_part``. If both set
    it differently, a ValueError is raised, whose message calls the inner estimator ``part``.
    """
    merged = {}
    for name, value in of_model.items():
        default = SHARED_DEFAULTS[name]
        stated = {
            repr(given): given for given in (value, of_part[name]) if repr(given) != repr(default)
        }
        if len(stated) > 1:
            raise ValueError(f"The model and its {part} set {name} differently. Set it once.")
        merged[name] = next(iter(stated.values()), default)
    return merged


def _matrix_of_subclass(estimator: CorrelationTransformer) -> Any:
    """Return the matrix that a user's subclass of a correlation transformer estimated.

    That is its ``correlation_`` if its ``fit`` changed that attribute, and otherwise its
    ``covariance_``. Returns None if it set neither.
    """
    correlation = getattr(estimator, "correlation_", None)
    if correlation is None or np.array_equal(correlation, getattr(estimator, "_matrix", np.nan)):
        return getattr(estimator, "covariance_", correlation)
    return correlation


def fitted_correlation(estimator: Any, fit_context: FitContext, *, named: bool) -> Any:
    """Return the correlation estimator in its fitted state, for ``correlation_estimator_``.

    A user's estimator was fitted during the path model's fit, and that copy is returned. A built-in
    ``estimator`` is not fitted again: its attributes are set in place from the path model's matrix.
    ``named`` says whether the table had column names.
    """
    if fit_context.plugin is not None:
        return fit_context.plugin.estimator
    fit = fit_context.fit
    of_model = fit.of_answers.codebook
    names = list(of_model.categories)
    # The estimator's columns are the items, so a nominal column has been split already.
    dummies = {item: dummy for item, dummy in of_model.dummies.items() if of_model.two_groups(item)}
    codebook = replace(of_model, positions=list(range(len(names))), dummies=dummies, nominal=[])
    observed = replace(fit.of_answers, codebook=codebook)
    estimator._remember(observed, fit.correlation, fit.n_samples, names if named else None)
    return estimator


def has_own_transform(estimator: Any, plugin: Plugin | None) -> bool:
    """Return True if item scores should come from a user's ``transform`` of the estimator.

    A subclass of a built-in transformer must override that method. The ``transform`` of a
    covariance estimator is never used.
    """
    if isinstance(estimator, CorrelationTransformer):
        return type(estimator).transform is not CorrelationTransformer.transform
    return hasattr(estimator, "transform") and not (plugin and plugin.is_covariance_estimator)


def transform_by_plugin(estimator: Any, fit: Fit, reader: Reader) -> Floats:
    """Return the item scores (p, n) that a user's correlation estimator gives new rows.

    Its ``transform`` receives the items in the form in which its ``fit`` did. Dummies that it does
    not receive get NaN. Raises if its output does not have the shape of its input.
    """
    statistics = fit.of_answers
    codebook = statistics.codebook
    items = items_for_plugin(codebook, fit.method)
    answers = fit.read(reader, items)
    columns: Any
    if isinstance(estimator, CorrelationTransformer):
        columns = as_labels(answers, codebook.categories)
        for item in () if fit.method.plugged_in else codebook.dummies:
            if groups := codebook.two_groups(item):  # A built-in one keeps the two labels.
                columns[item] = columns[item].map(dict(enumerate(groups)))
        if (
            not hasattr(estimator, "feature_names_in_")
            and columns.columns.inferred_type == "string"
        ):
            columns = columns.set_axis(range(len(items)), axis="columns")
    else:
        columns = as_numbers(answers, statistics.margins[items], fit.method.fills)
    transformed = np.asarray(estimator.transform(columns), dtype=float)
    if transformed.shape != columns.shape:
        raise ValueError(
            f"The transform of correlation={type(estimator).__name__} returned the shape "
            f"{transformed.shape} for answers of shape {columns.shape}. It must return one "
            "standardized score for each answer."
        )
    by_item = np.full((len(fit.items), answers.n_rows), np.nan)
    by_item[items] = transformed.T
    return by_item
