"""The one route from a user's table to the answers that an estimator is fitted on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.data.answers import GAP, Answers
from .._core.inference.resampling import Population, to_effective_size
from .messages import check_option
from .reader import Codebook
from .sheet import Roles, Sheet
from .table import Table
from .weights import are_frequencies, check_counts, read_weights

MAX_INDICATORS = 2000
Deletion: TypeAlias = Literal["pairwise", "listwise", "mean"]


@dataclass(frozen=True)
class Reading:
    """The parameters that say how to read answers."""

    categories: Any = "auto"
    missing_values: Any = None
    deletion: str = "pairwise"


@dataclass(frozen=True)
class Survey:
    """The rows that enter a fit, and what was decided in reading them."""

    answers: Answers
    codebook: Codebook
    shared: list[bool]  # Whether each block's items have one scale.
    cautions: list[str]
    sources: list[int]  # For each item, which of the columns read it came from.
    weights: Floats | None = None  # They sum to the sample size.
    frequencies: bool = True  # Whether the weights count respondents.
    rows: Ints | slice = field(default_factory=lambda: slice(None))  # Their places in the table.
    trust: Floats | None = None  # Each row's chance of being attentive, if that weighs it too.

    @property
    def n_samples(self) -> float:
        """The number of respondents, or the effective sample size under survey weights."""
        if self.weights is None:
            return self.answers.n_rows
        return int(self.weights.sum()) if self.frequencies else float(self.weights.sum())

    @property
    def row_weights(self) -> Floats | None:
        """What each row weighs in a fit."""
        if self.trust is None or self.weights is None:
            return self.weights if self.trust is None else self.trust
        return self.weights * self.trust

    @property
    def batch_of_one(self) -> Floats | None:
        """The weights in the core's batched form."""
        return None if (weights := self.row_weights) is None else weights[None]

    def subset(self, rows: Ints) -> Self:
        """Return some rows as a survey of their own, whose doubts have been voiced already."""
        weights = None if self.weights is None else self.weights[rows]
        if weights is not None and not self.frequencies:
            weights = to_effective_size(weights)
        return replace(
            self,
            answers=self.answers.rows(rows),
            weights=weights,
            cautions=[],
            rows=slice(None),
            trust=None,
        )

    def population(self, clusters: Ints | None = None) -> Population:
        """Return the rows as a population to resample."""
        if self.frequencies and self.weights is not None:
            return Population(self.weights, None, clusters)
        return Population(np.ones(self.answers.n_rows), self.weights, clusters)


def read_survey(
    table: Table, positions: Sequence[int], roles: Roles, sample_weight: Any, reading: Reading
) -> Survey:
    """Read the columns at ``positions``, and keep the rows that can be used."""
    check_option("deletion", reading.deletion, Deletion)
    check_width(len(positions))
    weights = read_weights(sample_weight, table.n_rows)
    rows: Ints | slice = slice(None)
    if weights is not None and not weights.all():
        rows = np.flatnonzero(weights)
        table, weights = table.rows(rows), weights[rows]

    def read(table: Table, weights: Floats | None) -> Survey:
        counts = weights if weights is not None and are_frequencies(weights) else None
        try:
            sheet = Sheet(
                table, positions, roles, counts, reading.categories, reading.missing_values
            )
            return Survey(*sheet.decide())
        except ValueError:
            table.check_header_rows()
            raise

    survey = read(table, weights)
    check_width(len(survey.sources))
    if survey.answers.codes.min() == GAP:
        gaps, listwise = survey.answers.codes == GAP, reading.deletion == "listwise"
        keep = np.flatnonzero(~(gaps.any(axis=0) if listwise else gaps.all(axis=0)))
        weights = None if weights is None else weights[keep]
        rows = keep if isinstance(rows, slice) else rows[keep]
        if len(keep) < 2:
            raise ValueError(
                f"Only {len(keep)} rows answer every indicator. Use deletion='pairwise'."
            )
        if listwise:  # A deleted row must leave no category behind, but its cause must be told.
            first, survey = survey, read(table.rows(keep), weights)
            survey = replace(survey, cautions=first.cautions or survey.cautions)
        elif len(keep) < table.n_rows:
            survey = replace(survey, answers=survey.answers.rows(keep))
    survey = replace(
        survey, rows=rows, codebook=replace(survey.codebook, deletion=reading.deletion)
    )
    if weights is None:
        return survey
    if are_frequencies(weights):
        cautions = survey.cautions + check_counts(weights, survey.answers)
        return replace(survey, weights=weights, cautions=cautions)
    return replace(survey, weights=to_effective_size(weights), frequencies=False)


def check_width(n_indicators: int) -> None:
    """Refuse a model too wide to fit in reasonable time and memory."""
    if n_indicators > MAX_INDICATORS:
        raise ValueError(
            f"There are {n_indicators} indicators, and the limit is {MAX_INDICATORS:,}. "
            "Select fewer columns, and check that rows are respondents."
        )
