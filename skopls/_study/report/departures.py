"""Find how a further analysis departs from the main result: in its model, weights or estimates.

A result whose figures describe the model keeps its fit. Of the others, such as a screening, which
comes before the final model, and of results from earlier releases, only the names are checked.
"""

from collections.abc import Collection, Hashable, Iterable
from math import isclose
from typing import Any

import numpy as np
import pandas as pd

from ..._analyses.bootstrap.result import fit_behind
from ..._analyses.comparison.result import Comparison
from ..._analyses.groups.result import MultigroupResult
from ..._analyses.redundancy.result import Redundancy
from ..._analyses.result import AnalysisResult, MainResult, estimates_of, look_alike
from ..._analyses.robustness.directions import items_of
from ..._analyses.robustness.result import Robustness
from ..._analyses.tetrads.result import TetradTest
from ..._core.arrays import Floats
from ..._fit.fit import Fit
from ..._input.model.paths import path_pairs
from ..._writers.result import Result

_OTHER_MODEL = "was run on a model with other paths or blocks than that of the main results"
_OTHER_ESTIMATOR = "used another estimator than the main results"
_OTHER_ESTIMATES = (
    "rests on other estimates than the main results, since its rows, weights or settings differ"
)
_WEIGHTING = {
    True: "is unweighted, whereas the main results are weighted",
    False: "is weighted, whereas the main results are unweighted",
}


def departure_of(result: Result, main: MainResult) -> str:
    """Return a predicate on how an analysis departs from the main result, or "" if it does not.

    A further bootstrap or summary has none, since it is there to show another model or sample.
    """
    if isinstance(result, Comparison):
        if result._like(main):
            return ""
        has_model = any(main.has_model(*result._estimates(name)) for name in result._models)
        return _OTHER_ESTIMATES if has_model else _OTHER_MODEL
    if isinstance(result, Robustness):
        return _of_origin(result._main_fit, main)
    if isinstance(result, AnalysisResult) and (fit := result._origin) is not None:
        if isinstance(result, Redundancy | TetradTest):
            blocks = result.table if isinstance(result, Redundancy) else result.blocks
            return _of_blocks(fit, blocks.index, main.fit)
        whole = result._with_ungrouped if isinstance(result, MultigroupResult) else None
        return "" if whole and not _of_origin(whole, main) else _of_origin(fit, main)
    if isinstance(result, MultigroupResult):
        return _of_fits(list(map(fit_behind, result.bootstraps.values())), main)
    if isinstance(result, Redundancy):  # Each block has a small model of its own.
        if not _names_fit(result.table, main.fit):
            return _OTHER_MODEL
        return _of_weighting(map(fit_behind, result.bootstraps.values()), main.fit)
    if isinstance(result, AnalysisResult):
        is_same = all(_names_fit(table, main.fit) for table in result._tables().values())
        return "" if is_same else _OTHER_MODEL
    return ""


def _of_origin(fit: Fit, main: MainResult) -> str:
    """Return how the fit from which an analysis started departs from the main one."""
    is_same = main.has_estimates(*estimates_of(fit)) and isclose(fit.n_samples, main.fit.n_samples)
    return _of_fits([fit], main) or ("" if is_same else _OTHER_ESTIMATES)


def _of_blocks(fit: Fit, latents: Collection[Hashable], main: Fit) -> str:
    """Return how an analysis of single blocks departs from the main fit, whatever the paths."""
    if not all(k in main.latents and items_of(fit, k) == items_of(main, k) for k in latents):
        return _OTHER_MODEL

    def correlations(of: Fit, items: list[Hashable]) -> Floats:
        positions = [of.items.index(item) for item in items]
        return of.correlation[np.ix_(positions, positions)]

    blocks = (list(items_of(fit, latent)) for latent in latents)
    if all(look_alike(correlations(fit, k), correlations(main, k)) for k in blocks):
        return ""
    return _of_method([fit], main) or _OTHER_ESTIMATES


def _of_fits(fits: list[Fit], main: MainResult) -> str:
    """Return how fits of one model depart from the main one in that model or its weighting."""
    if not main.has_model(*estimates_of(fits[0])):
        return _OTHER_MODEL
    return _of_method(fits, main.fit)


def _of_method(fits: list[Fit], main: Fit) -> str:
    """Return a predicate if the fits' estimator or weighting is not that of ``main``, or ""."""
    estimator = _OTHER_ESTIMATOR if _estimator(fits[0]) != _estimator(main) else ""
    return ", and ".join(filter(None, [estimator, _of_weighting(fits, main)]))


def _estimator(fit: Fit) -> tuple[str, str]:
    """Return the kind of correlation, and the correction for attenuation."""
    return fit.method.name, fit.plan.correction


def _of_weighting(fits: Iterable[Fit], main: Fit) -> str:
    """Return a predicate if only one side is weighted, and "" if not or if that is unknown."""
    known = [fit.weighted for fit in fits if fit.weighted is not None]
    if main.weighted is None or not known or any(known) == main.weighted:
        return ""
    return _WEIGHTING[main.weighted]


def _names_fit(table: pd.DataFrame, fit: Fit) -> bool:
    """Return False if a table names a variable or an item that ``fit`` lacks, or other paths."""

    def named(*levels: str) -> set[Any]:
        if not set(levels) <= set(table.index.names):
            return set()
        return set(zip(*map(table.index.get_level_values, levels), strict=True))

    latents = set(fit.latents)
    if any(latent not in latents for (latent,) in named("latent") | named("target")):
        return False
    # A nominal column's rows, like an interaction's, may go by other names.
    plain = {
        k for k, nominal in zip(fit.latents, fit.structure.nominal, strict=True) if not nominal
    }
    indicators = set(fit.indicators)
    if any(k in plain and item not in indicators for k, item in named("latent", "indicator")):
        return False
    listed = named("source", "target")
    paths = set(path_pairs(fit.structure.paths, fit.latents))
    return not listed or all(source not in plain for source, _ in listed ^ paths)
