"""The two correlation transformers."""

from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import OneToOneFeatureMixin

from .._core.answers import Answers
from .._core.arrays import Floats, chunks, outer
from .._core.correlation import pearson_matrix, polychoric_matrix
from .._core.margins import Margins, estimate_margins
from .._core.scores import item_scores
from .._input.messages import check_number
from .._input.scales import MAX_AUTO
from .._input.survey import READING_DEFAULTS, Survey, read_survey
from .base import SurveyTransformer, as_table, warn
from .diagnostics import usable_correlation


class CorrelationTransformer(OneToOneFeatureMixin, SurveyTransformer):
    """Estimates a correlation matrix, and puts answers on the scale that it describes."""

    _underlying: ClassVar[bool]  # Whether an ordinal answer is an interval of a normal variable.

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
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
        reading = {name: getattr(self, name) for name in READING_DEFAULTS}
        survey = read_survey(table, range(len(table.names)), [], sample_weight, **reading)
        margins = estimate_margins(survey.answers, survey.batch_of_one)
        warn(survey.cautions + self._fit_survey(survey, margins, table.header))
        return self

    def transform(self, X: Any) -> Floats:
        """Return z-scores, or under polychorics each category's mean on the underlying normal.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            Answers in the columns seen in ``fit``.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The scores, with NaN for a gap.
        """
        with self._reading(X) as reader:
            answers = reader.read(range(self.n_features_in_))
        margins = Margins(**self._margins or {})
        scores = np.empty(answers.codes.shape)
        for rows in chunks(answers.n_rows, min(len(scores), 16)):
            scores[:, rows] = item_scores(answers.rows(rows), margins, self._underlying)
        return scores.T

    def _fit_survey(self, survey: Survey, margins: Margins, header: list[Any] | None) -> list[str]:
        """Fit on answers that are already read, and return the cautions."""
        names = list(survey.categories)
        raw = self._matrices(survey.answers, margins, survey.batch_of_one)[0]
        self.correlation_, cautions = usable_correlation(raw, names, survey.answers)
        self._remember_columns(header, len(names))
        self._remember_survey(survey, margins[0], list(range(len(names))))
        return self._finish(survey.answers, margins[0]) + cautions

    def _matrices(self, answers: Answers, margins: Margins, weights: Floats | None) -> Floats:
        """Return one raw correlation matrix for each row of ``weights``."""
        raise NotImplementedError

    def _finish(self, answers: Answers, margins: Margins) -> list[str]:
        """Set the attributes particular to the class, and return its cautions."""
        raise NotImplementedError


class PearsonCorrelation(CorrelationTransformer):
    """Pearson correlations of survey answers, and their z-scores.

    Labels count as their ranks 1, 2, ..., or as the codes that they lead with.

    Parameters
    ----------
    categories : "auto", "continuous", list or dict, default="auto"
        The answers from lowest to highest: one list for all columns, or
        ``{column: list or "continuous"}``.
    missing_values : scalar or list, optional
        Codes that mean no answer, besides NaN.
    deletion : {"pairwise", "listwise"}, default="pairwise"
        Whether a pair uses the rows that answer both items, or only complete rows.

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
        self, *, categories: Any = "auto", missing_values: Any = None, deletion: str = "pairwise"
    ) -> None:
        self.categories = categories
        self.missing_values = missing_values
        self.deletion = deletion

    def _matrices(self, answers: Answers, margins: Margins, weights: Floats | None) -> Floats:
        return pearson_matrix(answers, margins, weights)

    def _finish(self, answers: Answers, margins: Margins) -> list[str]:
        self.covariance_ = self.correlation_ * outer(margins.std)
        return []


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
    missing_values : scalar or list, optional
        Codes that mean no answer, besides NaN.
    deletion : {"pairwise", "listwise"}, default="pairwise"
        Whether a pair uses the rows that answer both items, or only complete rows.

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
        categories: Any = "auto",
        *,
        missing_values: Any = None,
        deletion: str = "pairwise",
    ) -> None:
        self.zero_cell = zero_cell
        self.categories = categories
        self.missing_values = missing_values
        self.deletion = deletion

    def _matrices(self, answers: Answers, margins: Margins, weights: Floats | None) -> Floats:
        check_number("zero_cell", self.zero_cell, 0)
        return polychoric_matrix(answers, margins, weights, self.zero_cell)

    def _finish(self, answers: Answers, margins: Margins) -> list[str]:
        self.covariance_ = self.correlation_.copy()
        self.thresholds_ = [c[1:size] for c, size in zip(margins.cuts, answers.sizes, strict=True)]
        if not answers.continuous.all():
            return []
        return [
            "No column is ordinal, so every correlation is Pearson's. A column with over "
            f"{MAX_AUTO} different numbers is continuous unless categories= lists its scale."
        ]
