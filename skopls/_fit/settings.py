"""An estimator's parameters, checked, as a value that knows nothing of the estimator."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from .._core.estimation import Correction, EstimationPlan
from .._core.method import CorrelationMethod, Deletion
from .._core.pls.structure import Structure
from .._core.pls.weights import Iteration, Scheme
from .._input.frames.table import Table
from .._input.model.errors import with_correlated_errors
from .._input.model.specification import LocatedModel, read_model
from .._input.parameters import check_flag, check_number, check_option
from .._input.survey import Coding, check_width
from .._messages.message import as_passed, either, passing, say
from .plugin import Plugin

Consistency: TypeAlias = Literal[False, True, "stable"]


@dataclass(frozen=True)
class Settings:
    """All that it takes to fit a path model, and to predict with it."""

    path_matrix: Any
    blocks: Any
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

    def __post_init__(self) -> None:
        check_option("scheme", self.iteration.scheme, Scheme)
        check_number("tol", self.iteration.tol, 0)
        check_number("max_iter", self.iteration.max_iter, 1, whole=True)
        check_flag("scale", self.scale)

    def locate(self, table: Table) -> LocatedModel:
        """Check the model against a table."""
        model = read_model(self.path_matrix, self.blocks, self.modes, self.interactions, table)
        check_width(len(model.positions))
        return model

    def with_errors(self, model: LocatedModel, table: Table, items: list[Hashable]) -> LocatedModel:
        """Add the correlated errors, once the model's ``items`` are known."""
        return with_correlated_errors(model, self.correlated_errors, table, items, self.correction)

    def plan(self, structure: Structure) -> EstimationPlan:
        """Say how this structure is to be estimated."""
        standardize = bool(self.scale) or self.method.underlying
        return EstimationPlan(structure, self.method, self.iteration, self.correction, standardize)


def read_correction(consistent: Consistency) -> Correction:
    """Name the correction for attenuation that ``consistent`` asks for."""
    if not isinstance(consistent, np.bool_):
        check_option("consistent", consistent, Consistency)
    if consistent == "stable":
        return "stable"
    return "consistent" if consistent else "none"


def checked(method: CorrelationMethod) -> CorrelationMethod:
    """Return the method, unless its choices are unknown or do not go together."""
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
    """Name a correlation estimator for a report."""
    name = type(estimator).__name__.removesuffix("Correlation")
    return {"Polychoric": "polychoric", "RobustPolychoric": "robust polychoric"}.get(name, name)
