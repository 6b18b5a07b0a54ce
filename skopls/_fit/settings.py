"""A path model's parameters as one checked value, which does not depend on the estimator."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from .._core.estimation import Correction, EstimationPlan
from .._core.method import POLYCHORIC_NAMES, CorrelationMethod, Deletion
from .._core.pls.structure import Structure
from .._core.pls.weights import Iteration, Scheme
from .._input.frames.table import Table
from .._input.model.anchors import with_anchors
from .._input.model.errors import with_correlated_errors
from .._input.model.specification import LocatedModel, read_model
from .._input.parameters import check_flag, check_number, check_option
from .._input.survey import Coding, check_width
from .._messages.message import as_passed, either, passing, say, within
from .block_search import BlockSearch, blocks_for_paths
from .factors import FactorFit
from .plugin import Plugin

Consistency: TypeAlias = Literal[False, True, "stable"]


@dataclass(frozen=True)
class Settings:
    """The checked parameters of a path model, as fitting and prediction need them."""

    path_matrix: Any
    blocks: Any  # A `BlockSearch` until `with_found_blocks` replaces it.
    modes: Any
    interactions: Any
    correlated_errors: Any
    coding: Coding
    method: CorrelationMethod
    plugin: Plugin | None  # The estimator that correlates, if the method is plugged in.
    iteration: Iteration
    correction: Correction
    scale: bool
    rule: str | None  # The category rule; None is the rounded mean.
    anchors: Any = None
    block_search: FactorFit | None = None  # The factor analysis that found `blocks`, if one did.
    # False if an analysis chose the anchors, only to keep the directions of the user's model.
    has_own_anchors: bool = True

    def __post_init__(self) -> None:
        check_option("scheme", self.iteration.scheme, Scheme)
        check_number("tol", self.iteration.tol, 0)
        check_number("max_iter", self.iteration.max_iter, 1, whole=True)
        check_flag("scale", self.scale)

    def with_found_blocks(
        self,
        table: Table,
        sample_weight: Any,
        *,
        spared: Iterable[Any] = (),
        allow_unmeasured: bool = False,
        earlier: FactorFit | None = None,
    ) -> Self:
        """Return the settings with fixed blocks: as given, or as a factor analysis finds them.

        Parameters
        ----------
        table : Table
            The answers.
        sample_weight : str, array-like or None
            The rows' weights, or their column.
        spared : iterable
            Arguments that may name a column which is no item, such as one of clusters.
        allow_unmeasured : bool
            Whether the paths may name a target that has neither a block nor a column.
        earlier : FactorFit, optional
            A fitted model's own factor analysis. It is kept if its parameters are still these.
        """
        if not isinstance(search := self.blocks, BlockSearch):
            return self
        if earlier is not None and earlier.settings == search.settings:
            analysis = earlier
        else:
            analysis = search.of_answers(table, sample_weight, self.path_matrix, spared)
        return self._with_blocks_of(analysis, table, allow_unmeasured=allow_unmeasured)

    def with_blocks_of_matrix(self, table: Table, n_samples: float) -> Self:
        """Return the settings with fixed blocks: as given, or as found in a published matrix."""
        if not isinstance(search := self.blocks, BlockSearch):
            return self
        analysis = search.of_matrix(table, n_samples, self.path_matrix)
        return self._with_blocks_of(analysis, table, allow_unmeasured=False)

    def _with_blocks_of(self, analysis: FactorFit, table: Table, *, allow_unmeasured: bool) -> Self:
        """Return a copy with the blocks and the anchors of a fitted factor analysis."""
        blocks = blocks_for_paths(
            analysis, self.path_matrix, table.header or (), allow_unmeasured=allow_unmeasured
        )
        return replace(self, blocks=blocks, anchors=analysis.anchors or None, block_search=analysis)

    def search_warnings(self, besides: Collection[str] = ()) -> list[str]:
        """Return the warnings of the factor analysis that found the blocks, if one did.

        Those in ``besides`` are left out, and the rest get a prefix that names their origin.
        """
        return _of_search(self.block_search.warnings if self.block_search else [], besides)

    def search_convergence_warnings(self, besides: Collection[str] = ()) -> list[str]:
        """Return the convergence warnings of the factor analysis that found the blocks, if one did.

        Those in ``besides`` are left out, and the rest get a prefix that names their origin.
        """
        search = self.block_search
        return _of_search(search.convergence_warnings if search else [], besides)

    def locate(self, table: Table) -> LocatedModel:
        """Return the model with its columns' positions in a table; raise if it is invalid."""
        model = read_model(self.path_matrix, self.blocks, self.modes, self.interactions, table)
        check_width(len(model.positions))
        return model

    def with_named_items(
        self, model: LocatedModel, table: Table, items: list[Hashable]
    ) -> LocatedModel:
        """Return ``model`` with the anchors and correlated errors, located among its ``items``."""
        if self.anchors is not None:
            model = with_anchors(model, self.anchors, table, items)
        if (pairs := self.correlated_errors) is not None:
            model = with_correlated_errors(model, pairs, table, items, self.correction)
        return model

    def plan(self, structure: Structure) -> EstimationPlan:
        """Return the plan for estimating this structure under these settings."""
        standardize = bool(self.scale) or self.method.underlying
        return EstimationPlan(structure, self.method, self.iteration, self.correction, standardize)


def _of_search(warnings: list[str], besides: Collection[str]) -> list[str]:
    """Return the warnings that are not in ``besides``, prefixed "In the factor analysis: "."""
    return [within("In the factor analysis: ", text) for text in warnings if text not in besides]


def read_correction(consistent: Consistency) -> Correction:
    """Return the name of the correction for attenuation that ``consistent`` selects."""
    if not isinstance(consistent, np.bool_):
        check_option("consistent", consistent, Consistency)
    if consistent == "stable":
        return "stable"
    return "consistent" if consistent else "none"


def checked(method: CorrelationMethod) -> CorrelationMethod:
    """Return the method, or raise if its options are unknown or cannot be combined."""
    check_number("zero_cell", method.zero_cell, 0)
    check_option("deletion", method.deletion, Deletion)
    if method.fills and method.underlying:
        raise ValueError(
            say(
                "{} has no meaning under polychorics, as a mean is no category. Use {}, or {}.",
                as_passed("deletion", "mean"),
                passing(deletion="pairwise"),
                passing(correlation="pearson"),
            )
        )
    if method.deletion == "em" and method.robust:
        raise ValueError(
            as_passed("deletion", "em")
            + " does not work with robust correlations. "
            + either(
                "Find atypical rows with screen(model, X), and pass respondents['attentive'] as "
                "sample_weight.",
                say(
                    "Use {}. The table [screen] shows what the atypical rows do.",
                    passing(correlation="polychoric"),
                ),
            )
        )
    return method


def method_name(estimator: Any) -> str:
    """Return the name by which reports call a correlation estimator."""
    name = type(estimator).__name__.removesuffix("Correlation")
    return POLYCHORIC_NAMES.get(name, name)
