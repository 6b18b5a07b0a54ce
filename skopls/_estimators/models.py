"""The two public path models."""

import pandas as pd

from .._core.method import Deletion
from .._core.pls.weights import Scheme
from .._core.prediction.categories import Rule
from .._fit.settings import Consistency
from .._input.parameters import check_option
from .._predictions.scores import category_probabilities
from .base import (
    Blocks,
    CorrelatedErrors,
    Correlation,
    Data,
    Declared,
    Interactions,
    MissingValues,
    Modes,
    PathMatrix,
)
from .path_model import PathModel


class PLSPathModel(PathModel):
    """Partial least squares path model (PLS-PM, PLS-SEM).

    ``predict`` gives each block's weighted mean answer, rounded to its scale.

    Parameters
    ----------
    path_matrix : dict, DataFrame or array-like of shape (n_latents, n_latents), optional
        ``{outcome: [predictors]}``, or a 0/1 matrix whose rows are outcomes: ``T[j, k] = 1`` is a
        path from k to j. An array follows the order of ``blocks``. A dict may also name columns,
        such as controls, and each becomes a block of one item. By default, no paths.
    blocks : dict or list of lists, optional
        ``{latent: [columns]}``: the indicators of each latent variable (construct), by name or
        position. A block that lists other blocks is of higher order. By default, one block of all
        columns.
    interactions : dict, optional
        ``{outcome: [(a, b), ...]}``: interactions of two of the outcome's predictors, where b is
        drawn as the moderator. ``(a, a)`` is a quadratic.
    correlated_errors : list of pairs, optional
        ``[(column, column), ...]``: items of reflective blocks that share more than their latent
        variables, such as one question in two waves. It needs ``consistent``.
    correlation : {"pearson", "polychoric", "robust"} or estimator, default="pearson"
        Decides the estimates, scores and forecasts. ``"robust"`` is polychoric without careless
        rows. An estimator is cloned: a correlation transformer, or anything with ``fit`` and
        ``covariance_``, which is given standardized columns.
    scale : bool, default=True
        False keeps the items' own variances. Under polychorics they are all 1 anyway.
    modes : {"A", "B", "equal"} or dict, default="A"
        Correlation (A), regression (B) or equal weights, for all latents or as ``{latent: mode}``.
    scheme : {"centroid", "factorial", "path"}, default="centroid"
        The inner weighting scheme. SmartPLS, seminr and cSEM default to ``"path"``.
    consistent : bool or "stable", default=False
        Whether to correct Mode A blocks for attenuation. True is PLSc, or OrdPLSc under
        polychorics. ``"stable"`` estimates the same paths, and stays admissible in small samples.
    categories : "auto", "continuous", list or dict, default="auto"
        The answers from lowest to highest: one list for all indicators, or
        ``{column or latent: list, "continuous" or "nominal"}``. A nominal column holds groups, and
        enters each equation with a 0/1 dummy for every level but the first. A column with two
        values that only the paths name, and that nothing predicts, is two groups undeclared.
    missing_values : scalar, list or dict, optional
        Codes that mean no answer, besides NaN: for all indicators, or as
        ``{column or latent: codes}``.
    deletion : {"pairwise", "listwise", "mean", "em"}, default="pairwise"
        Whether a correlation uses the rows that answer both items, only complete rows, or all rows
        with each missing value replaced by its item's mean (not under polychorics). ``"em"`` uses
        all rows, and stays right when other answers decide what is missing, as with drop-outs.
    tol : float, default=1e-7
        The iteration stops when the weights move by less than this.
    max_iter : int, default=300
        The most iterations to run.

    Attributes
    ----------
    path_coef_ : DataFrame of shape (n_latents, n_latents)
        Standardized path coefficients; rows are outcomes. A nominal column of over two levels has
        the standard deviation of its levels' effects, which ``summary().level_effects`` lists.
    interaction_coef_ : Series of shape (n_interactions,)
        The coefficient of each interaction term, by source ``"A:B"`` and target.
    weights_ : DataFrame of shape (n_indicators, n_latents)
        Weights on standardized items that give each composite unit variance.
    normalized_weights_ : DataFrame of shape (n_indicators, n_latents)
        Weights whose absolute values sum to 1 in each block; with ``scale=False``, on raw items.
    loadings_ : DataFrame of shape (n_indicators, n_latents)
        Each indicator's correlation with its own latent variable, and 0 elsewhere.
    r2_ : Series of shape (n_endogenous,)
        The variance explained in each endogenous latent variable.
    latent_correlation_ : DataFrame of shape (n_latents, n_latents)
        Correlations of the latent variables.
    correlation_ : DataFrame of shape (n_indicators, n_indicators)
        The matrix that the fit used.
    latent_names_ : list
        The latent variables, in the order of every result.
    correlation_estimator_ : estimator
        The fitted clone of ``correlation``.
    categories_ : dict
        Each indicator's ordered categories, extended to its block's scale, or ``"continuous"``.
    latent_thresholds_ : dict of ndarray
        The thresholds between the categories of each latent that has a common ordinal scale.
    n_samples_ : int or float
        The respondents used; under fractional weights, the effective sample size.
    n_iter_ : int
        The iterations run.
    converged_ : bool
        Whether the weights converged.
    admissible_ : bool
        False if no population can have the solution, as with a loading or an R2 above 1.

    See Also
    --------
    OrdinalPLSPathModel : The same model on polychoric correlations, with latent categories.

    Examples
    --------
    >>> from skopls import PLSPathModel
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
    >>> model.transform(survey.data).shape
    (250, 6)
    >>> print(model.path_coef_.loc["eta1", "xi1"].round(1))
    0.8
    """

    def __init__(
        self,
        path_matrix: PathMatrix = None,
        blocks: Blocks = None,
        *,
        interactions: Interactions = None,
        correlated_errors: CorrelatedErrors = None,
        correlation: Correlation = "pearson",
        scale: bool = True,
        modes: Modes = "A",
        scheme: Scheme = "centroid",
        consistent: Consistency = False,
        categories: Declared = "auto",
        missing_values: MissingValues = None,
        deletion: Deletion = "pairwise",
        tol: float = 1e-7,
        max_iter: int = 300,
    ) -> None:
        self.path_matrix = path_matrix
        self.blocks = blocks
        self.interactions = interactions
        self.correlated_errors = correlated_errors
        self.correlation = correlation
        self.scale = scale
        self.modes = modes
        self.scheme = scheme
        self.consistent = consistent
        self.categories = categories
        self.missing_values = missing_values
        self.deletion = deletion
        self.tol = tol
        self.max_iter = max_iter


class OrdinalPLSPathModel(PathModel):
    """Ordinal PLS path model (Cantaluppi 2012): PLS on polychoric correlations.

    ``predict`` gives each respondent a category on each latent variable (construct), on the
    questionnaire's scale. The attributes are those of `PLSPathModel`.

    Parameters
    ----------
    path_matrix, blocks, interactions, correlated_errors : optional
        As in `PLSPathModel`: usually ``{outcome: [predictors]}`` and ``{latent: [columns]}``.
    correlation : {"polychoric", "robust", "pearson"} or estimator, default="polychoric"
        Decides the estimates, scores and forecasts.
    category_rule : {"mode", "median", "mean", "posterior", "latent"}, default="mode"
        The answers confine a composite to an interval. The paper's three rules take the mode,
        median or mean of a standard normal on it. ``"posterior"`` takes the likeliest category
        given the answers and the items' correlations, and is the most accurate of those. All four
        describe the composite. ``"latent"`` describes the common factor under ``consistent``,
        measurement error included, and otherwise equals ``"posterior"``.
    scale, modes, scheme, consistent, categories, missing_values, deletion, tol, max_iter : optional
        As in `PLSPathModel`.

    See Also
    --------
    PLSPathModel : Describes the shared parameters and the attributes.

    References
    ----------
    Cantaluppi, G. (2012). A partial least squares algorithm handling ordinal variables also in
    presence of a small number of categories. arXiv:1212.5049.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(n_categories=5, random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
    >>> model.predict(survey.data, as_frame=True)["eta3"].cat.categories.tolist()
    [1, 2, 3, 4, 5]
    """

    def __init__(
        self,
        path_matrix: PathMatrix = None,
        blocks: Blocks = None,
        *,
        interactions: Interactions = None,
        correlated_errors: CorrelatedErrors = None,
        correlation: Correlation = "polychoric",
        category_rule: Rule = "mode",
        scale: bool = True,
        modes: Modes = "A",
        scheme: Scheme = "centroid",
        consistent: Consistency = False,
        categories: Declared = "auto",
        missing_values: MissingValues = None,
        deletion: Deletion = "pairwise",
        tol: float = 1e-7,
        max_iter: int = 300,
    ) -> None:
        self.path_matrix = path_matrix
        self.blocks = blocks
        self.interactions = interactions
        self.correlated_errors = correlated_errors
        self.correlation = correlation
        self.category_rule = category_rule
        self.scale = scale
        self.modes = modes
        self.scheme = scheme
        self.consistent = consistent
        self.categories = categories
        self.missing_values = missing_values
        self.deletion = deletion
        self.tol = tol
        self.max_iter = max_iter

    def predict_proba(self, X: Data) -> pd.DataFrame:
        """Return the probability of each category of each latent variable.

        Under ``category_rule="latent"`` with ``consistent``, they describe the latent variable
        itself. The other rules describe the composite, the block's weighted answers. They leave
        measurement error out, and are far too sure if they are read as the latent variable's. The
        paper's three share one set of probabilities, and those of ``"posterior"`` are better.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.

        Returns
        -------
        DataFrame
            Probabilities, with (latent, category) columns. Latents without a common ordinal scale
            have no columns.
        """
        with self._reading(X) as reader:
            self._allow_absent(reader)
            return category_probabilities(self._fit, reader, self._rule())

    def _rule(self) -> str:
        check_option("category_rule", self.category_rule, Rule)
        return self.category_rule
