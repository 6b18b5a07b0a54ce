"""Validate the arguments of `make_survey`, and convert them to arrays."""

from collections.abc import Hashable, Mapping
from graphlib import TopologicalSorter
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Bools, Floats
from .._core.simulation import Design
from .._input.model.paths import factors_of, read_interactions, refuse_cycle
from .._messages.lists import listing, with_matches


def read_design(path_coef: Any, correlation: Any) -> tuple[Design, list[Hashable], Bools]:
    """Return the simulation's `Design`, its latent variables in causal order, and their paths.

    The paths are a boolean matrix whose rows are the outcomes. ``correlation`` is that of any two
    exogenous variables. Raises ValueError for invalid arguments, or for a cycle.
    """
    equations = _read_equations(path_coef)
    predictors = {
        outcome: [term for term in terms if not _is_interaction(term)]
        for outcome, terms in equations.items()
    }
    terms = {
        outcome: list(filter(_is_interaction, products)) for outcome, products in equations.items()
    }
    factors = [
        name for products in terms.values() for term in products for name in factors_of(term)
    ]
    latents = _in_order(predictors, factors)
    paths = _as_paths(predictors, latents)
    coef = [[equations.get(row, {}).get(column, 0.0) for column in latents] for row in latents]

    interactions = read_interactions(terms, latents, paths, "path_coef")
    interaction_coef = [
        equations[outcome][term] for outcome, products in terms.items() for term in products
    ]
    exogenous = _exogenous_matrix(correlation, int((~paths.any(axis=1)).sum()))
    design = Design(
        exogenous, np.array(coef, float), interactions, np.array(interaction_coef, float)
    )
    return design, latents, paths


def _read_equations(path_coef: Any) -> Mapping[Hashable, Mapping[Hashable, float]]:
    if isinstance(path_coef, pd.DataFrame):
        path_coef = {outcome: row[row != 0].to_dict() for outcome, row in path_coef.iterrows()}
    is_nested = isinstance(path_coef, Mapping) and all(
        isinstance(terms, Mapping) for terms in path_coef.values()
    )
    if not is_nested or not path_coef:
        raise ValueError(
            "path_coef must be {outcome: {predictor: coefficient}}, such as "
            f"{{'C': {{'A': 0.2, 'B': 0.4, 'A:B': 0.1}}}}; got {path_coef!r}."
        )
    for outcome, terms in path_coef.items():
        for term, coef in terms.items():
            if not (isinstance(coef, Real) and np.isfinite(float(coef))):
                raise ValueError(
                    f"path_coef gives {coef!r} for {term!r} in the equation of {outcome!r}. Give "
                    "a standardized coefficient, such as 0.2."
                )
    return path_coef


def _is_interaction(term: Hashable) -> bool:
    return isinstance(term, tuple) or (isinstance(term, str) and ":" in term)


def _as_paths(predictors: Mapping[Hashable, list[Hashable]], latents: list[Hashable]) -> Bools:
    return np.array([[column in predictors.get(row, ()) for column in latents] for row in latents])


def _in_order(
    predictors: Mapping[Hashable, list[Hashable]], factors: list[Hashable]
) -> list[Hashable]:
    """Return the exogenous latent variables as they appear, then each outcome after its causes."""
    appearing = [name for outcome, sources in predictors.items() for name in (*sources, outcome)]
    names = list(dict.fromkeys(appearing + factors))
    refuse_cycle(_as_paths(predictors, names), names, "path_coef")
    outcomes = [
        name for name in TopologicalSorter(predictors).static_order() if predictors.get(name)
    ]
    return [name for name in names if name not in outcomes] + outcomes


def _exogenous_matrix(correlation: Any, size: int) -> Floats:
    """Return the correlation matrix of ``size`` variables that all share one correlation.

    Raises ValueError unless that matrix is positive definite.
    """
    lowest = -1 / max(size - 1, 1)  # At it, the variables would sum to a constant.
    if not (isinstance(correlation, Real) and lowest < float(correlation) < 1):
        raise ValueError(
            f"exogenous_correlation must be one number between {lowest:.3g} and 1, as all pairs of "
            f"the {size} exogenous latent variables share it; got {correlation!r}."
        )
    return np.where(np.eye(size, dtype=bool), 1.0, float(correlation))


def read_loadings(loadings: Any, latents: list[Hashable]) -> list[Floats]:
    """Return one validated array of loadings for each latent variable."""
    by_block = []
    for latent, given in zip(latents, _by_latent(loadings, latents, "loadings"), strict=True):
        values = np.atleast_1d(_as_numbers(given))
        if values.ndim != 1 or not values.size or not (np.abs(values) <= 1).all():
            raise ValueError(
                f"The loadings of {latent!r} must be a number from -1 to 1 for each of its items, "
                f"such as [0.7, 0.8, 0.8]; got {given!r}."
            )
        by_block.append(values)
    return by_block


def read_thresholds(thresholds: Any, latents: list[Hashable], sizes: list[int]) -> list[Floats]:
    """Return one array of thresholds for each item. ``sizes`` holds each block's length.

    Raises ValueError unless the thresholds rise, and there is one list for all items or for each.
    """
    if not isinstance(thresholds, Mapping):
        return _rising_lists(thresholds, sum(sizes), "thresholds")
    blocks = zip(latents, _by_latent(thresholds, latents, "thresholds"), sizes, strict=True)
    return [
        thresholds
        for latent, given, size in blocks
        for thresholds in _rising_lists(given, size, f"The thresholds of {latent!r}")
    ]


def _rising_lists(given: Any, n_items: int, subject: str) -> list[Floats]:
    thresholds = np.atleast_2d(_as_numbers(given))
    is_shaped = thresholds.ndim == 2 and thresholds.size and len(thresholds) in (1, n_items)
    if not is_shaped or np.isnan(thresholds).any() or (np.diff(thresholds) <= 0).any():
        raise ValueError(
            f"{subject} must be one rising list of numbers, or one such list for each of the "
            f"{n_items} items."
        )
    return list(np.broadcast_to(thresholds, (n_items, thresholds.shape[1])))


def _by_latent(given: Any, latents: list[Hashable], argument: str) -> list[Any]:
    """Return one value for each latent variable, from a shared value or from a dict by name.

    Raises ValueError, which names the ``argument``, if a dict has an unknown name or lacks one.
    """
    if not isinstance(given, Mapping):
        return [given] * len(latents)
    if unknown := [name for name in given if name not in latents]:
        raise ValueError(
            f"{argument} names {with_matches(unknown, latents)}, which path_coef does not. Its "
            f"latent variables are {listing(latents)}."
        )
    if absent := [name for name in latents if name not in given]:
        raise ValueError(f"{argument} lacks {listing(absent)}. Name every latent variable.")
    return [given[name] for name in latents]


def _as_numbers(given: Any) -> Floats:
    """Return a value as an array of floats, or an empty array if it cannot be converted."""
    try:
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        return np.empty(0)
