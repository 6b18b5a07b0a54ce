"""The two public path models."""

import pandas as pd

from .._core.method import Deletion
from .._core.pls.weights import Scheme
from .._core.prediction.categories import Rule
from .._fit.settings import Consistency
from .._input.parameters import check_option
from .._predictions.empty_blocks import EmptyBlocks
from .._predictions.scores import category_probabilities, describe_mixed_scales
from .base import (
    Anchors,
    Blocks,
    CorrelatedErrors,
    Correlation,
    Data,
    Declared,
    Interactions,
    MissingValues,
    Modes,
    PathMatrix,
    warn,
)
from .model_docs import documented
from .path_model import PathModel


@documented
class PLSPathModel(PathModel):
    """Partial least squares path model (PLS-PM, PLS-SEM).

    Each latent variable (construct) is estimated as a weighted sum of its indicators, and the paths
    as regressions among these sums. By default the answers count as numbers, under Pearson
    correlations. ``transform`` returns the latent scores, and ``predict`` each block's weighted
    mean answer, rounded to its scale.

    {shared}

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
        anchors: Anchors = None,
        correlation: Correlation = "pearson",
        scale: bool = True,
        modes: Modes = "A",
        scheme: Scheme = "centroid",
        consistent: Consistency = False,
        categories: Declared = "auto",
        missing_values: MissingValues = None,
        deletion: Deletion = "pairwise",
        empty_blocks: EmptyBlocks = "nan",
        tol: float = 1e-7,
        max_iter: int = 300,
    ) -> None:
        self.path_matrix = path_matrix
        self.blocks = blocks
        self.interactions = interactions
        self.correlated_errors = correlated_errors
        self.anchors = anchors
        self.correlation = correlation
        self.scale = scale
        self.modes = modes
        self.scheme = scheme
        self.consistent = consistent
        self.categories = categories
        self.missing_values = missing_values
        self.deletion = deletion
        self.empty_blocks = empty_blocks
        self.tol = tol
        self.max_iter = max_iter


@documented
class OrdinalPLSPathModel(PathModel):
    """Ordinal PLS path model (Cantaluppi 2012): PLS on polychoric correlations.

    Each ordinal answer is read as an interval of an underlying normal variable, so that a scale
    with few categories does not weaken the estimates. ``transform`` returns the scores of the
    latent variables (constructs), and ``predict`` gives each respondent a category on each of them,
    on the questionnaire's scale.

    {shared}

    See Also
    --------
    PLSPathModel : The same model on Pearson correlations.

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
        anchors: Anchors = None,
        correlation: Correlation = "polychoric",
        category_rule: Rule = "mode",
        scale: bool = True,
        modes: Modes = "A",
        scheme: Scheme = "centroid",
        consistent: Consistency = False,
        categories: Declared = "auto",
        missing_values: MissingValues = None,
        deletion: Deletion = "pairwise",
        empty_blocks: EmptyBlocks = "nan",
        tol: float = 1e-7,
        max_iter: int = 300,
    ) -> None:
        self.path_matrix = path_matrix
        self.blocks = blocks
        self.interactions = interactions
        self.correlated_errors = correlated_errors
        self.anchors = anchors
        self.correlation = correlation
        self.category_rule = category_rule
        self.scale = scale
        self.modes = modes
        self.scheme = scheme
        self.consistent = consistent
        self.categories = categories
        self.missing_values = missing_values
        self.deletion = deletion
        self.empty_blocks = empty_blocks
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
            Probabilities, with (latent, category) columns. A latent variable has no columns unless
            its items share an ordinal scale, or it has an ordinal item in ``anchors``.
        """
        with self._reading(X) as reader:
            self._allow_absent(reader)
            warn(describe_mixed_scales(self._fit, "they have no probabilities"))
            fill_empty = self._fills_empty()
            return category_probabilities(self._fit, reader, self._rule(), fill_empty=fill_empty)

    def _rule(self) -> str:
        check_option("category_rule", self.category_rule, Rule)
        return self.category_rule
