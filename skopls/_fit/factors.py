"""Fit an exploratory factor analysis: correlate the items, extract factors, and check them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.correlation.matrices import make_usable, pearson_matrix, typical_pair_size
from .._core.data.answers import CodedAnswers
from .._core.data.margins import as_margins, estimate_margins
from .._core.factor_analysis.criteria import best_of, candidates, sphericity
from .._core.factor_analysis.solution import FactorSolution, Rotation, find_factors, most_factors
from .._core.method import GIVEN, CorrelationMethod
from .._core.prediction.scores import Block, completed_scores, per_pattern
from .._input.codebook import Codebook
from .._input.coding.categories import CONTINUOUS
from .._input.frames.matrix import read_matrix, refuse_nominal
from .._input.frames.table import Table
from .._input.model.anchors import name_anchors, refuse_constant_anchors
from .._input.parameters import check_number, check_option
from .._input.survey import Coding, check_width
from .._messages.lists import quoted
from .._messages.message import as_passed, either, passing, say, undermining
from .checks.advice import against_indefinite
from .checks.answers import check_correlations, describe_repair
from .checks.order import check_holes, count_blocks
from .checks.solution import refuse_weak_anchor
from .correlations import fit_columns
from .estimates import ItemStatistics
from .plugin import Plugin

_PREFIXES = ("F", "Factor", "Factor_")  # Of numbered factors; the first without a clash is used.
RULE = "auto"


@dataclass(frozen=True)
class FactorSettings:
    """The parameters of a factor analysis, apart from those of its correlations."""

    n_factors: int | str
    rotation: Rotation
    min_loading: float
    anchors: Any = None

    def __post_init__(self) -> None:
        if not (isinstance(self.n_factors, str) and self.n_factors == RULE):
            check_number('n_factors, unless it is "auto",', self.n_factors, 1, whole=True)
        check_option("rotation", self.rotation, ("oblimin", "varimax", None))
        check_number("min_loading", self.min_loading, 0)
        if self.min_loading > 1:
            raise ValueError(f"min_loading must be at most 1, such as 0.4; got {self.min_loading}.")


@dataclass(frozen=True)
class FactorFit:
    """A fitted exploratory factor analysis, with its warnings."""

    settings: FactorSettings
    method: CorrelationMethod
    observed: ItemStatistics
    matrix: Floats  # (p, p) the items' correlations.
    solution: FactorSolution
    n_samples: float
    weighted: bool | None  # None if only a matrix was given.
    n_per_pair: float  # The respondents behind a typical correlation.
    bartlett: list[float]  # Bartlett's chi-square, its degrees of freedom and its p-value.
    warnings: list[str]
    unconverged: list[str] = field(default_factory=list)  # Of the steps before the extraction.
    anchors: dict[Hashable, Hashable] = field(default_factory=dict)  # Each named factor's item.

    @property
    def from_matrix(self) -> bool:
        """Whether the analysis was fitted on a correlation matrix, without answers."""
        return self.method == GIVEN

    @property
    def items(self) -> list[Hashable]:
        """The columns' names."""
        return list(self.observed.codebook.categories)

    @property
    def factors(self) -> list[Hashable]:
        """The factors' names: that of an anchor, or else a numbered name such as F1.

        The numbered names take the prefix that clashes least with the items' and anchors' names.
        """
        numbers = range(1, len(self.solution.correlation) + 1)
        choices = ([f"{prefix}{k}" for k in numbers] for prefix in _PREFIXES)
        numbered = min(choices, key=lambda names: len(set(names) & {*self.items, *self.anchors}))
        strongest = dict(zip(self.items, self.solution.strongest().tolist(), strict=True))
        named = {strongest[anchor]: name for name, anchor in self.anchors.items()}
        return [named.get(factor, name) for factor, name in enumerate(numbered)]

    @property
    def blocks(self) -> dict[Hashable, list[Hashable]]:
        """The items of each factor that has any, by the factor's name.

        An item belongs to the factor on which it loads most, if that loading reaches
        ``min_loading`` in size or the item is an anchor.
        """
        is_anchor = [item in self.anchors.values() for item in self.items]
        reached = self.solution.strongest(self.settings.min_loading)
        strongest = np.where(is_anchor, self.solution.strongest(), reached)
        blocks = (list(compress(self.items, strongest == k)) for k in range(len(self.factors)))
        return {name: items for name, items in zip(self.factors, blocks, strict=True) if items}

    @property
    def convergence_warnings(self) -> list[str]:
        """The messages of all iterations that did not converge, raised as ConvergenceWarning."""
        if self.solution.converged:
            return self.unconverged
        text = (
            "The extraction or the rotation of the factors did not converge, so the loadings and "
            "the blocks are provisional. Use fewer factors, or another rotation."
        )
        return [*self.unconverged, undermining(text)]

    def scores(self, answers: CodedAnswers) -> Floats:
        """Return the regression scores (n, k); NaN for a row without any answer."""
        unused = np.zeros(
            len(self.matrix)
        )  # `Block` needs a composite's weights; scoring does not.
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
    positions: Sequence[int] | None = None,
) -> FactorFit:
    """Return the exploratory factor analysis of the columns at ``positions``, by default all.

    Warnings are stored in the result, and not issued.
    """
    positions = range(len(table.names)) if positions is None else positions
    anchors = _check_items(settings, table, positions)
    refuse_constant_anchors(anchors, table)
    columns = fit_columns(method, coding, table, sample_weight, plugin, positions=positions)
    survey = columns.survey
    answers, weights = survey.answers, survey.batch_of_one
    items = list(survey.codebook.categories)
    n_per_pair = typical_pair_size(answers, weights)
    (pearson,) = pearson_matrix(answers, estimate_margins(answers, weights), weights)
    solution = _extract(settings, columns.matrix, n_per_pair, items, anchors)

    strongest = solution.strongest()
    blocks = [np.flatnonzero(strongest == factor) for factor in np.unique(strongest)]
    tables = count_blocks(survey, blocks)
    statistics = replace(columns.statistics, block_tables=tables)
    on_order = statistics.order_warnings + check_holes(survey, blocks, tables)
    return FactorFit(
        settings,
        method,
        statistics,
        columns.matrix,
        solution,
        survey.n_samples,
        survey.is_weighted,
        n_per_pair,
        sphericity(pearson, n_per_pair),
        columns.remarks.warnings + on_order + _check_solution(solution, items),
        columns.remarks.unconverged,
        anchors,
    )


def fit_factors_of_matrix(
    settings: FactorSettings,
    coding: Coding,
    table: Table,
    n_samples: float,
    positions: Sequence[int] | None = None,
) -> FactorFit:
    """Find the factors of published correlations or covariances, with the items as continuous."""
    check_number("n_samples", n_samples, 2)
    positions = range(len(table.names)) if positions is None else positions
    check_width(len(positions))
    anchors = _check_items(settings, table, positions)
    refuse_nominal(coding.categories, table, positions)
    items = [table.names[position] for position in positions]
    raw, _ = read_matrix(table, positions, allow_covariance=True)
    correlations = make_usable(raw[None])
    warnings = check_correlations(correlations, items, None, GIVEN, None)
    for repair in describe_repair(correlations, items):
        warnings.append(say("{} {}", repair, against_indefinite(GIVEN, None)))
    (matrix,) = correlations.matrix
    solution = _extract(settings, matrix, n_samples, items, anchors)

    ones = np.ones(len(items))
    standard_normal = as_margins(ones[:, None], 0 * ones, ones, 2 * ones)
    return FactorFit(
        settings,
        GIVEN,
        ItemStatistics(Codebook(dict.fromkeys(items, CONTINUOUS), {}), standard_normal),
        matrix,
        solution,
        n_samples,
        None,
        n_samples,
        sphericity(raw, n_samples),
        warnings + _check_solution(solution, items),
        anchors=anchors,
    )


def _check_items(
    settings: FactorSettings, table: Table, positions: Sequence[int]
) -> dict[Hashable, Hashable]:
    """Return each anchor's column by its factor's name, after checking the choice of columns.

    Raises if ``positions`` holds fewer than two columns, too few for ``n_factors``, or lacks an
    anchor.
    """
    n_items = len(positions)
    if n_items < 2:
        count = either(f"X has {n_items} feature(s)", f"the blocks have {n_items}")
        raise ValueError(say("A factor analysis needs several items, and {}.", count))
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
    anchors = name_anchors(settings.anchors, None, table)
    items = [table.names[position] for position in positions]
    if outside := quoted(column for column in anchors.values() if column not in items):
        raise ValueError(
            say(
                "The anchor {} takes no part in the factor analysis, since the paths or another "
                "argument name that column. Choose another item in anchors.",
                outside,
            )
        )
    return anchors


def _extract(
    settings: FactorSettings,
    matrix: Floats,
    n_per_pair: float,
    items: list[Hashable],
    anchors: dict[Hashable, Hashable],
) -> FactorSolution:
    """Return the rotated factors, signed so that each anchor loads positively on its factor.

    Under ``n_factors="auto"`` their number is chosen here. Raises if there are anchors but no
    factor, if an anchor loads too weakly, or if two anchors load most on one factor.
    """
    n_factors = settings.n_factors
    if isinstance(n_factors, str):
        n_factors = best_of(candidates(matrix, n_per_pair))
    solution = find_factors(matrix, n_factors, settings.rotation)
    if not anchors:
        return solution

    anchor_items = [items.index(anchor) for anchor in anchors.values()]
    factors = solution.strongest()[anchor_items]
    if not n_factors:
        raise ValueError(
            say(
                "The items show no common factor for the anchors to name. If their scales are in "
                "the right order, force some with {}.",
                passing(n_factors=len(anchors)),
            )
        )
    loadings = solution.loadings[anchor_items, factors]
    for (name, anchor), loading in zip(anchors.items(), loadings, strict=True):
        refuse_weak_anchor(name, anchor, abs(loading))
    _refuse_shared_factors(anchors, factors, n_factors, len(items))
    signs = np.ones(n_factors)
    signs[factors] = np.sign(loadings)
    return replace(
        solution,
        loadings=solution.loadings * signs,
        correlation=solution.correlation * np.outer(signs, signs),
    )


def _refuse_shared_factors(
    anchors: dict[Hashable, Hashable], factors: Ints, n_factors: int, n_items: int
) -> None:
    """Raise if two anchors load most on one factor; ``factors`` holds each anchor's strongest."""
    counts = np.bincount(factors)
    if counts.max() == 1:
        return
    is_shared = factors == counts.argmax()
    remedy = "Keep one of them, or choose an item of another factor."
    if n_factors < len(anchors) <= most_factors(n_items):
        remedy = say("Keep one of them, or ask for {}.", passing(n_factors=len(anchors)))
    raise ValueError(
        say(
            "The anchors {} load most on one factor, of {} found, so {} are not told apart. {}",
            quoted(compress(anchors.values(), is_shared)),
            n_factors,
            quoted(compress(anchors, is_shared)),
            remedy,
        )
    )


def _check_solution(solution: FactorSolution, items: list[Hashable]) -> list[str]:
    """Return warnings if no factor was found, or a communality reaches 1."""
    if not len(solution.correlation):
        return [
            say(
                "The items show no common factor, so there are no blocks and no scores. If their "
                "scales are in the right order, force some with {}.",
                passing(n_factors=1),
            )
        ]
    is_impossible = solution.communality.round(2) > 1
    states = {
        f"exceeds 1 (up to {solution.communality.max():.2f}), which is impossible": is_impossible,
        "is at its bound": solution.at_bound & ~is_impossible,
    }
    return [
        say(
            "The communality of {} {} (a Heywood case): the factors leave no error there, so those "
            "loadings are too high. Use fewer factors, or leave out one of two items that ask the "
            "same.",
            quoted(compress(items, is_affected)),
            state,
        )
        for state, is_affected in states.items()
        if is_affected.any()
    ]
