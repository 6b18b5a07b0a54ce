"""What `help` shows: the two path models' parameters and attributes, and short signatures."""

from collections.abc import Iterable
from inspect import Parameter, cleandoc, getmembers, isclass, isfunction, signature
from typing import Any, TypeVar

_Model = TypeVar("_Model", bound=type)

# `{default}` stands for the class's own default, where the two classes differ.
_PARAMETERS = {
    "path_matrix": """dict, DataFrame or array-like of shape (n_latents, n_latents), optional
    The structural model: ``{outcome: [predictors]}``, or a 0/1 matrix whose rows are outcomes, so
    that ``T[j, k] = 1`` is a path from k to j. An array follows the order of ``blocks``. A dict may
    also name columns, such as controls, and each becomes a block of one item. By default there are
    no paths.""",
    "blocks": """dict, list of lists or OrdinalFactorAnalysis, optional
    The measurement model: ``{latent: [columns]}`` gives the indicators of each latent variable
    (construct), by name or position. A block that lists other blocks is of higher order. By
    default, all columns form one block.

    An `OrdinalFactorAnalysis` finds the blocks inside ``fit``, among all columns that
    ``path_matrix`` does not name. The paths then name the factors by their ``anchors``, which
    either estimator may state, as it may ``categories`` and ``missing_values``.""",
    "interactions": """dict, optional
    ``{outcome: [(a, b), ...]}`` adds the products of two of the outcome's predictors, where b is
    drawn as the moderator. ``(a, a)`` is a quadratic term.""",
    "correlated_errors": """list of pairs, optional
    ``[(column, column), ...]`` names items of reflective blocks that share more than their latent
    variables, such as one question in two waves. It needs ``consistent``.""",
    "anchors": """dict, optional
    ``{latent: column}`` names one item that speaks for a latent variable. The latent variable
    points so that this item has a positive loading; without an anchor, most of its items do. If the
    block's items have different scales, ``predict`` also uses the anchor's categories and
    thresholds. An anchor with a loading under 0.2 is an error, or draws a warning if it fits the
    rest of its block.""",
    "correlation": """{"pearson", "polychoric", "robust"} or estimator, default="{default}"
    The items' correlations, which decide the estimates, scores and forecasts. ``"robust"`` is
    polychoric with careless rows set aside.

    An estimator is cloned and fitted on the items. One that sets ``correlation_`` receives the
    answers as ordered numbers, with NaN for a missing one. Its matrix is treated as polychoric if
    it has the attribute ``underlying = True``, and its ``transform``, if it has one, is used by the
    model's ``transform``. One that sets only ``covariance_`` receives z-scores.""",
    "category_rule": """{"mode", "median", "mean", "posterior", "latent"}, default="mode"
    How ``predict`` chooses a category. A row's answers confine the block's composite to an
    interval, and the paper's three rules take the mode, median or mean of a standard normal on it.
    ``"posterior"`` takes the likeliest category given the answers and the items' correlations, and
    is the most accurate of the four. ``"latent"`` describes the common factor under
    ``consistent``, measurement error included, and otherwise equals ``"posterior"``.""",
    "scale": """bool, default=True
    Whether to standardize the items. False keeps their own variances, which under polychoric
    correlations are all 1 anyway.""",
    "modes": """{"A", "B", "equal", "composite"} or dict, default="A"
    The outer weights, for all latent variables or as ``{latent: mode}``: correlation weights (A),
    regression weights (B), or equal ones. ``"composite"`` gives Mode A weights to a block that is
    no common factor, so that ``consistent`` does not correct it.""",
    "scheme": """{"centroid", "factorial", "path"}, default="centroid"
    The inner weighting scheme. SmartPLS, seminr and cSEM default to ``"path"``.""",
    "consistent": """bool or "stable", default=False
    Whether to correct the reflective blocks, of mode ``"A"`` or ``"equal"``, for attenuation. True
    is PLSc, or OrdPLSc under polychoric correlations. ``"stable"`` estimates the same paths, and
    stays admissible in small samples.""",
    "categories": """"auto", "continuous", list or dict, default="auto"
    The answers from lowest to highest: one list for all indicators, or
    ``{column or latent: list, "continuous" or "nominal"}``. A nominal column holds groups, and
    enters each equation with a 0/1 dummy for every level but the first. A column with two values
    that only the paths name, and that nothing predicts, counts as two groups without being
    declared.""",
    "missing_values": """scalar, list or dict, optional
    The codes that mean no answer, besides NaN: for all indicators, or as
    ``{column or latent: codes}``.""",
    "deletion": """{"pairwise", "listwise", "mean", "em"}, default="pairwise"
    Whether a correlation uses the rows that answer both items, only complete rows, or all rows with
    each missing value replaced by its item's mean (not under polychoric correlations). ``"em"``
    uses all rows, and stays right when other answers decide what is missing, as with drop-outs.""",
    "empty_blocks": """{"nan", "expected"}, default="nan"
    What ``transform`` and ``predict`` return where a row answers no item of a block: NaN, or what
    the row's other blocks predict through the latent correlations. A later step of a pipeline that
    cannot take NaN needs ``"expected"``. The estimates are the same under both.""",
    "tol": """float, default=1e-7
    The iteration stops when the outer weights move by less than this.""",
    "max_iter": """int, default=300
    The largest number of iterations. Reaching it gives a ``ConvergenceWarning``.""",
}

_ATTRIBUTES = """\
path_coef_ : DataFrame of shape (n_latents, n_latents)
    The standardized path coefficients, with outcomes as rows. A nominal column of over two levels
    has the standard deviation of its levels' effects, which ``summary().level_effects`` lists.
interaction_coef_ : Series of shape (n_interactions,)
    The coefficient of each interaction term, by source ``"A:B"`` and target.
weights_ : DataFrame of shape (n_indicators, n_latents)
    The outer weights on standardized items, which give each composite unit variance.
normalized_weights_ : DataFrame of shape (n_indicators, n_latents)
    The weights rescaled so that their absolute values sum to 1 in each block. With ``scale=False``
    they apply to the raw items.
loadings_ : DataFrame of shape (n_indicators, n_latents)
    Each indicator's correlation with its own latent variable, and 0 elsewhere.
r2_ : Series of shape (n_endogenous,)
    The share of each endogenous latent variable's variance that its predictors explain.
latent_correlation_ : DataFrame of shape (n_latents, n_latents)
    The correlations of the latent variables.
correlation_ : DataFrame of shape (n_indicators, n_indicators)
    The items' correlation matrix that the fit used.
latent_names_ : list
    The latent variables, in the order of every result.
blocks_ : dict
    ``{latent: [columns]}`` by name: the blocks that were used, whether given or found. Columns that
    only ``path_matrix`` names are not listed.
correlation_estimator_ : estimator
    The fitted clone of ``correlation``. None after ``fit_correlation``.
categories_ : dict
    Each indicator's ordered categories, extended to its block's scale, or ``"continuous"``. None
    after ``fit_correlation``.
latent_thresholds_ : dict of ndarray
    The thresholds between the categories of each latent variable that has any, on the standard
    normal scale. None after ``fit_correlation``.
n_samples_ : int or float
    The number of respondents used; under fractional weights, the effective sample size.
n_iter_ : int
    The number of iterations run.
converged_ : bool
    Whether the outer weights converged.
admissible_ : bool
    False if no population can have the solution, as with a loading or an R2 above 1.
n_features_in_ : int
    The number of columns seen in ``fit``, including those outside the blocks.
feature_names_in_ : ndarray of shape (n_features,)
    The names of those columns. Defined only if they are all strings."""


def documented(cls: _Model) -> _Model:
    """Put the path models' parameters and attributes in place of a class docstring's ``{shared}``.

    The class is changed in place, and returned.
    """
    if cls.__doc__:  # Python drops docstrings under -OO.
        entries = (
            f"{one.name} : {_PARAMETERS[one.name].replace('{default}', str(one.default))}"
            for one in signature(cls).parameters.values()
        )
        shared = ["Parameters\n----------", *entries, "\nAttributes\n----------", _ATTRIBUTES]
        cls.__doc__ = cleandoc(cls.__doc__).replace("{shared}", "\n".join(shared))
    return cls


def hide_annotations(public: Iterable[Any]) -> None:
    """Remove the annotations from the signatures of these functions and classes' methods.

    `help` would write out each type alias, which fills a screen. Type checkers and
    ``get_type_hints`` still read the annotations. Methods from other packages are not changed.
    """
    for function_or_class in public:
        members = getmembers(function_or_class) if isclass(function_or_class) else []
        methods = [member for name, member in members if name == "__init__" or name[0] != "_"]
        for member in (function_or_class, *methods):
            function: Any = getattr(member, "__func__", member)  # That of a class method.
            if isfunction(function) and function.__module__.startswith("skopls."):
                full = signature(function)
                bare = [one.replace(annotation=Parameter.empty) for one in full.parameters.values()]
                vars(function)["__signature__"] = full.replace(
                    parameters=bare, return_annotation=Parameter.empty
                )
