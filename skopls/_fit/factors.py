"""Make an exploratory factor analysis: correlate all columns, find the factors, and check them."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from .._core.arrays import Floats
from .._core.correlation.matrices import pearson_matrix, typical_pair_size
from .._core.data.answers import CodedAnswers
from .._core.data.margins import estimate_margins
from .._core.factor_analysis.criteria import best_of, candidates, sphericity
from .._core.factor_analysis.solution import FactorSolution, Rotation, find_factors, most_factors
from .._core.method import CorrelationMethod
from .._core.prediction.scores import Block, completed_scores, per_pattern
from .._input.frames.table import Table
from .._input.parameters import check_number, check_option
from .._input.survey import Coding
from .._messages.lists import quoted
from .._messages.message import as_passed, passing, say, undermining
from .checks.order import count_blocks
from .fit import ItemStatistics
from .plugin import Plugin
from .procedure import fit_columns

_PREFIXES = ("F", "Factor", "Factor_")  # The first whose names no column has.
RULE = "auto"


@dataclass(frozen=True)
class FactorSettings:
    """The parameters of a factor analysis that are its own."""

    n_factors: int | str
    rotation: Rotation
    min_loading: float

    def __post_init__(self) -> None:
        if not (isinstance(self.n_factors, str) and self.n_factors == RULE):
            check_number('n_factors, unless it is "auto",', self.n_factors, 1, whole=True)
        check_option("rotation", self.rotation, ("oblimin", "varimax", None))
        check_number("min_loading", self.min_loading, 0)
        if self.min_loading > 1:
            raise ValueError(f"min_loading must be at most 1, such as 0.4; got {self.min_loading}.")


@dataclass(frozen=True)
class FactorFit:
    """A fitted factor analysis."""

    settings: FactorSettings
    method: CorrelationMethod
    observed: ItemStatistics
    matrix: Floats  # (p, p) the items' correlations.
    solution: FactorSolution
    n_samples: float
    weighted: bool
    n_per_pair: float  # The respondents behind a typical correlation.
    bartlett: list[float]  # As `sphericity` gives it.
    warnings: list[str]

    @property
    def items(self) -> list[Hashable]:
        """The columns' names."""
        return list(self.observed.codebook.categories)

    @property
    def factors(self) -> list[str]:
        """The factors' names, which a path model must be able to tell from the items'."""
        numbers = range(1, len(self.solution.correlation) + 1)
        choices = ([f"{prefix}{k}" for k in numbers] for prefix in _PREFIXES)
        return min(choices, key=lambda names: len(set(names) & set(self.items)))

    @property
    def blocks(self) -> dict[str, list[Hashable]]:
        """The items of each factor that has any."""
        strongest = self.solution.strongest(self.settings.min_loading)
        blocks = (list(compress(self.items, strongest == k)) for k in range(len(self.factors)))
        return {name: items for name, items in zip(self.factors, blocks, strict=True) if items}

    @property
    def convergence_warnings(self) -> list[str]:
        """A warning if the factors did not settle."""
        if self.solution.converged:
            return []
        text = (
            "The extraction or the rotation of the factors did not converge, so the loadings and "
            "the blocks are provisional. Use fewer factors, or another rotation."
        )
        return [undermining(text)]

    def scores(self, answers: CodedAnswers) -> Floats:
        """Return the regression scores (n, k); NaN for a row without any answer."""
        unused = np.zeros(len(self.matrix))  # The weights of a composite.
        method = self.method
        block = Block(
            self.observed.margins,
            self.solution.implied,
            unused,
            unused,
            method.underlying,
            method.fills,
        )
        weights = self.solution.score_weights
        return per_pattern(
            lambda rows, items: completed_scores(rows, items).T @ weights, answers, block
        )


def fit_factors(
    settings: FactorSettings,
    method: CorrelationMethod,
    coding: Coding,
    plugin: Plugin | None,
    table: Table,
    sample_weight: Any,
) -> FactorFit:
    """Find the factors of all the table's columns."""
    n_items = len(table.names)
    if n_items < 2:
        raise ValueError(f"A factor analysis needs several items, and X has {n_items} feature(s).")
    if not isinstance(settings.n_factors, str) and settings.n_factors > most_factors(n_items):
        raise ValueError(
            say(
                "{} is too many: {} items determine at most {}. Ask for fewer, or use {}.",
                as_passed("n_factors", settings.n_factors),
                n_items,
                most_factors(n_items),
                passing(n_factors=RULE),
            )
        )
    observed, matrix, survey, warnings = fit_columns(method, coding, table, sample_weight, plugin)
    answers, weights = survey.answers, survey.batch_of_one
    n_per_pair = typical_pair_size(answers, weights)
    (pearson,) = pearson_matrix(answers, estimate_margins(answers, weights), weights)

    n_factors = settings.n_factors
    if isinstance(n_factors, str):
        n_factors = best_of(candidates(matrix, n_per_pair))
    solution = find_factors(matrix, n_factors, settings.rotation)

    strongest = solution.strongest()
    tables = count_blocks(survey, (np.flatnonzero(strongest == k) for k in np.unique(strongest)))
    observed = replace(observed, block_tables=tables)
    warnings += observed.order_warnings + _check_solution(
        solution, list(survey.codebook.categories)
    )
    bartlett = sphericity(pearson, n_per_pair)
    return FactorFit(
        settings,
        method,
        observed,
        matrix,
        solution,
        survey.n_samples,
        survey.is_weighted,
        n_per_pair,
        bartlett,
        warnings,
    )


def _check_solution(solution: FactorSolution, items: list[Hashable]) -> list[str]:
    if not len(solution.correlation):
        return [
            say(
                "The items show no common factor, so there are no blocks and no scores. If their "
                "scales are in the right order, force some with {}.",
                passing(n_factors=1),
            )
        ]
    if names := quoted(compress(items, solution.at_bound)):
        return [
            say(
                "The communality of {} is at its bound (a Heywood case): the factors leave no "
                "error there, so those loadings are too high. Use fewer factors, or leave out one "
                "of two items that ask the same.",
                names,
            )
        ]
    return []
