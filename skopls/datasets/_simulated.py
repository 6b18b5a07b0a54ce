"""Simulated surveys: the paper's, or one of the user's own design."""

from collections.abc import Hashable, Mapping
from functools import cache
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.utils import Bunch

from .._core.arrays import Floats
from .._core.simulation import Design
from .._fit.indexes import label_pairs, labels
from .._input.parameters import MOST_RESPONDENTS, Seed, check_count, check_option, read_seed
from .._messages.effects import Term
from ._design import read_design, read_loadings, read_thresholds

# Section 7.2 of the paper.
_PAPER_PATHS = {
    "eta1": {"xi1": 0.9},
    "eta2": {"xi2": 0.5, "xi3": 0.6, "eta1": 0.5},
    "eta3": {"eta2": 0.6},
}
_PAPER_LOADINGS = (0.8, 0.9, 0.95)
_BETA_SHAPES = ((11, 2), (16, 3), (54, 7))  # The exogenous latent variables take them in turn.
_RANGE_MARGIN = 0.01  # It keeps an item's largest value inside the top category.
_ROUNDING = 1e-12


def make_survey(
    n_samples: int = 250,
    *,
    path_coef: Mapping[Any, Mapping[Any, float]] | pd.DataFrame | None = None,
    loadings: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    exogenous_correlation: float = 0.0,
    n_categories: int = 4,
    distribution: Literal["normal", "beta"] = "normal",
    thresholds: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    random_state: Seed = None,
) -> Bunch:
    """Simulate ordinal answers from a path model: by default, that of Cantaluppi (2012, 7.2).

    Residual variances give every latent variable (construct) and every item a variance of 1.

    Parameters
    ----------
    n_samples : int, default=250
        The number of respondents, up to ten million.
    path_coef : dict or DataFrame, optional
        ``{outcome: {predictor: coefficient}}``, where ``"A:B"`` is an interaction; or a matrix such
        as a model's ``path_coef_``. By default ``xi1`` to ``xi3`` drive ``eta1`` to ``eta3``.
    loadings : array-like or dict, optional
        A loading for each item of a block: one list for all latent variables, or one for each by
        name. By default 0.8, 0.9 and 0.95.
    exogenous_correlation : float, default=0.0
        The correlation of any two latent variables that nothing predicts.
    n_categories : int, default=4
        Each item's sample range is cut into this many equal parts, as in the paper. The range
        grows with ``n_samples``, so give ``thresholds`` when you plan a study.
    distribution : {"normal", "beta"}, default="normal"
        The distribution of the exogenous latent variables. The betas are skewed to the left.
    thresholds : array-like or dict, optional
        Rising cut points on the standardized items: one list for all, one for each item, or either
        by latent variable. They replace ``n_categories``.
    random_state : int, Generator or RandomState, optional
        The seed.

    Returns
    -------
    Bunch
        ``data`` (answers from 1); the model's ``blocks``, ``path_matrix`` and ``interactions``; and
        the true ``path_coef``, ``interaction_coef`` and ``latent`` values.

    Examples
    --------
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(100, thresholds=[0.5, 1.5], random_state=0)
    >>> survey.data.shape, int(survey.data.max(axis=None))
    ((100, 18), 3)
    >>> paths = {"C": {"A": 0.2, "B": 0.4, "A:B": 0.1}}
    >>> small = make_survey(path_coef=paths, loadings=[0.7, 0.8])
    >>> small.blocks["C"], small.interactions
    (['C_1', 'C_2'], {'C': [('A', 'B')]})
    """
    check_count("n_samples", n_samples, 2, MOST_RESPONDENTS)
    check_count("n_categories", n_categories, 2)
    check_option("distribution", distribution, ("normal", "beta"))
    equations = _PAPER_PATHS if path_coef is None else path_coef
    design, latents, paths = read_design(equations, exogenous_correlation)
    by_block = read_loadings(_PAPER_LOADINGS if loadings is None else loadings, latents)
    sizes = list(map(len, by_block))
    thresholds = None if thresholds is None else read_thresholds(thresholds, latents, sizes)

    rng = np.random.default_rng(read_seed(random_state))
    latent_values = _draw_latents(design, latents, distribution, n_samples, rng)
    loading = np.concatenate(by_block)
    values = latent_values.repeat(sizes, axis=1) * loading
    values += np.sqrt(1 - loading**2) * rng.standard_normal(values.shape)

    blocks = {
        name: [f"{name}_{number + 1}" for number in range(size)]
        for name, size in zip(latents, sizes, strict=True)
    }
    items = [item for block in blocks.values() for item in block]
    interactions, interaction_coef = _name_interactions(design, latents)
    return Bunch(
        data=pd.DataFrame(_cut(values, n_categories, thresholds), columns=items),
        blocks=blocks,
        path_matrix=pd.DataFrame(paths.astype(int), labels(latents), labels(latents)),
        path_coef=pd.DataFrame(design.path_coef, labels(latents), labels(latents)),
        latent=pd.DataFrame(latent_values, columns=labels(latents)),
        interactions=interactions,
        interaction_coef=interaction_coef,
    )


def _draw_latents(
    design: Design, latents: list[Hashable], distribution: str, n: int, rng: np.random.Generator
) -> Floats:
    """Draw the latent variables' values, of shape (n, n_latents).

    Raises an error if an equation would explain over 100% of its outcome's variance.
    """
    n_exogenous = len(design.exogenous_correlation)
    shapes: list[tuple[int, int] | None] = [None] * len(latents)
    if distribution == "beta":
        shapes[:n_exogenous] = [_BETA_SHAPES[k % len(_BETA_SHAPES)] for k in range(n_exogenous)]
    moments = design.equation_moments(lambda noise, power: _moment(shapes[noise], power))
    for outcome, (_, explained) in zip(latents[n_exogenous:], moments, strict=True):
        if explained > 1 + _ROUNDING:
            raise ValueError(
                f"The equation of {outcome!r} explains {explained:.1%} of its variance, and over "
                "100% is impossible. Make its coefficients smaller, or its predictors less "
                "correlated."
            )
    noises = [_noise(shape).rvs(n, random_state=rng) for shape in shapes]
    return design.latent_values(noises, moments)


@cache
def _noise(shape: tuple[int, int] | None) -> Any:
    """Return SciPy's beta distribution of this shape, or for None the normal, standardized."""
    if shape is None:
        return stats.norm()
    beta = stats.beta(*shape)
    return stats.beta(*shape, loc=-beta.mean() / beta.std(), scale=1 / beta.std())


@cache
def _moment(shape: tuple[int, int] | None, power: int) -> float:
    """Return a raw moment of the `_noise` distribution, by numerical integration.

    SciPy's closed form for a shifted beta loses its digits to cancellation at high powers.
    """
    standard = {1: 0.0, 2: 1.0}
    if power in standard:
        return standard[power]
    return float(_noise(shape).expect(lambda x: x**power))


def _cut(values: Floats, n_categories: int, thresholds: list[Floats] | None) -> np.ndarray:
    """Discretize continuous items, of shape (n_rows, n_items), into categories from 1.

    Without ``thresholds`` for each item, its range is cut into ``n_categories`` equal parts.
    """
    if thresholds is None:
        position = (values - values.min(axis=0)) / (np.ptp(values, axis=0) + _RANGE_MARGIN)
        return (position * n_categories).astype(int) + 1
    return np.column_stack(list(map(np.searchsorted, thresholds, values.T))) + 1


def _name_interactions(design: Design, latents: list[Hashable]) -> tuple[dict, pd.Series]:
    """Return the estimators' ``interactions`` argument, and the true coefficients as a Series."""
    interactions: dict[Hashable, list[tuple[Hashable, Hashable]]] = {}
    rows = []
    for outcome, a, b in design.interactions.tolist():
        interactions.setdefault(latents[outcome], []).append((latents[a], latents[b]))
        rows.append((str(Term(latents[a], latents[b])), latents[outcome]))
    return interactions, pd.Series(design.interaction_coef, label_pairs(rows, "source", "target"))
