"""An estimator's parameters, as values that know nothing of the estimator."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from .._core.arrays import Floats
from .._core.correlation.matrices import Measured, pearson_matrix, polychoric_matrix
from .._core.data.answers import Answers
from .._core.data.margins import Margins
from .._core.estimation import Plan
from .._core.missing.em import complete
from .._core.pls.weights import Scheme
from .._input.codebook import Codebook
from .._input.frames.table import Table
from .._input.model.specification import Model, read_model
from .._input.parameters import check_flag, check_number, check_option
from .._input.survey import Reading, check_width
from .plugin import Plugin


@dataclass(frozen=True)
class Method:
    """How answers become correlations."""

    name: str  # As reports give it.
    underlying: bool  # Whether an ordinal answer is an interval of a normal variable.
    zero_cell: float = 0.0
    plugin: Plugin | None = None  # An estimator that does the work instead.
    fill: bool = False  # Whether a missing value counts as its item's mean.
    robust: bool = False  # Whether rows are weighed by their chance of being attentive.
    em: bool = False  # Whether missing values are completed by expectation maximization.

    def __post_init__(self) -> None:
        check_number("zero_cell", self.zero_cell, 0)
        if self.fill and self.underlying:
            raise ValueError(
                "deletion='mean' has no meaning under polychorics, as a mean is no category. Use "
                "deletion='pairwise', or correlation='pearson'."
            )
        if self.em and self.robust:
            raise ValueError(
                "deletion='em' does not work with robust correlations. Find atypical rows with "
                "screen(model, X), and pass respondents['attentive'] as sample_weight."
            )

    def fresh(self, codebook: Codebook) -> Self:
        """Return the method with a plug-in of its own, which `first_matrix` may fit."""
        return replace(self, plugin=self.plugin and self.plugin.for_items(codebook, fill=self.fill))

    def matrices(self, answers: Answers, margins: Margins, weights: Floats | None) -> Measured:
        """Return the margins and a raw matrix for each row of ``weights``."""
        if self.plugin is not None and weights is not None:
            return Measured(margins, self.plugin.matrices(answers, margins, weights))
        if self.underlying:
            matrix = polychoric_matrix(answers, margins, weights, self.zero_cell)
        else:
            matrix = pearson_matrix(answers, margins, weights, fill=self.fill)
        pairwise = Measured(margins, matrix)
        if not (self.em and answers.has_missing):
            return pairwise
        return complete(
            answers, weights, pairwise, underlying=self.underlying, zero_cell=self.zero_cell
        )

    def first_matrix(self, answers: Answers, margins: Margins, weights: Floats | None) -> Measured:
        """Return the same for the user's own sample. A plug-in stays fitted, and may raise."""
        if self.plugin is None:
            return self.matrices(answers, margins, weights)
        own = None if weights is None else weights[0]
        return Measured(margins, self.plugin.fit(answers, margins[0], own)[None])

    def as_pearson(self) -> "Method":
        """Return Pearson's method, with the same treatment of missing values."""
        return Method("Pearson", underlying=False, fill=self.fill, em=self.em)


Consistency: TypeAlias = Literal[False, True, "stable"]


@dataclass(frozen=True)
class Specification:
    """The path model, and how to estimate it from a matrix."""

    path_matrix: Any
    blocks: Any
    modes: Any
    interactions: Any
    scheme: str
    scale: bool
    consistent: Consistency
    tol: float
    max_iter: int

    def __post_init__(self) -> None:
        check_option("scheme", self.scheme, Scheme)
        check_flag("scale", self.scale)
        if not isinstance(self.consistent, np.bool_):
            check_option("consistent", self.consistent, Consistency)
        check_number("tol", self.tol, 0)
        check_number("max_iter", self.max_iter, 1, whole=True)

    def read(
        self, table: Table, *, underlying: bool = False, fill: bool = False
    ) -> tuple[Model, Plan]:
        """Check the model against a table."""
        model = read_model(self.path_matrix, self.blocks, self.modes, self.interactions, table)
        check_width(len(model.positions))
        return model, Plan(
            model.structure,
            scheme=self.scheme,
            consistent=bool(self.consistent),
            stable=self.consistent == "stable",
            standardize=bool(self.scale) or underlying,
            underlying=underlying,
            fill=fill,
            tol=self.tol,
            max_iter=self.max_iter,
        )


@dataclass(frozen=True)
class Settings:
    """All that it takes to fit a path model on answers, and to predict with it."""

    specification: Specification
    reading: Reading
    method: Method
    rule: str | None  # The category rule; None is the rounded mean.


def method_name(estimator: Any) -> str:
    """Name a correlation estimator for a report."""
    name = type(estimator).__name__.removesuffix("Correlation")
    return {"Polychoric": "polychoric", "RobustPolychoric": "robust polychoric"}.get(name, name)
