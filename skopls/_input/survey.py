"""The one route from a user's table to the answers that an estimator is fitted on."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.data.answers import GAP, Answers
from .._core.inference.resampling import Population, to_effective_size
from .columns import Coded, Column, read_columns
from .encoding import as_numbers, encode
from .labels import codes, read_missing_values
from .messages import check_option, listing
from .reader import Codebook
from .scales import CONTINUOUS, MAX_AUTO, Categories, find_categories, read_declared, share_scale
from .suspects import suspect_values
from .table import Table
from .weights import are_frequencies, read_weights

MAX_INDICATORS = 2000
Deletion: TypeAlias = Literal["pairwise", "listwise"]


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
    weights: Floats | None = None  # They sum to the sample size.
    frequencies: bool = True  # Whether the weights count respondents.

    @property
    def n_samples(self) -> float:
        """The number of respondents, or the effective sample size under survey weights."""
        if self.weights is None:
            return self.answers.n_rows
        return int(self.weights.sum()) if self.frequencies else float(self.weights.sum())

    @property
    def batch_of_one(self) -> Floats | None:
        """The weights in the core's batched form."""
        return None if self.weights is None else self.weights[None]

    def population(self) -> Population:
        """Return the rows as a population to resample."""
        if self.frequencies and self.weights is not None:
            return Population(self.weights, None)
        return Population(np.ones(self.answers.n_rows), self.weights)


def read_survey(
    table: Table,
    positions: Sequence[int],
    blocks: Sequence[Ints],
    sample_weight: Any,
    reading: Reading,
) -> Survey:
    """Read the columns at ``positions``; the items in each of ``blocks`` may share a scale."""
    deletion = reading.deletion
    check_option("deletion", deletion, Deletion)
    check_width(len(positions))
    missing = read_missing_values(reading.missing_values)
    declared = read_declared(reading.categories, table, positions, missing)
    weights = read_weights(sample_weight, table.n_rows)
    if weights is not None and not weights.all():
        table, weights = table.rows(np.flatnonzero(weights)), weights[weights > 0]
    survey = _read_rows(table, positions, blocks, declared, missing)

    if survey.answers.codes.min() == GAP:
        gaps = survey.answers.codes == GAP
        keep = np.flatnonzero(~(gaps.any(axis=0) if deletion == "listwise" else gaps.all(axis=0)))
        weights = None if weights is None else weights[keep]
        if len(keep) < 2:
            raise ValueError(
                f"Only {len(keep)} rows answer every indicator. Use deletion='pairwise'."
            )
        if deletion == "listwise":  # A deleted row must leave no category behind.
            survey = _read_rows(table.rows(keep), positions, blocks, declared, missing)
        elif len(keep) < table.n_rows:
            survey = replace(survey, answers=survey.answers.rows(keep))
    if weights is None or are_frequencies(weights):
        return replace(survey, weights=weights)
    return replace(survey, weights=to_effective_size(weights), frequencies=False)


def check_width(n_indicators: int) -> None:
    """Refuse a model too wide to fit in reasonable time and memory."""
    if n_indicators > MAX_INDICATORS:
        raise ValueError(
            f"There are {n_indicators} indicators, and the limit is {MAX_INDICATORS:,}. "
            "Select fewer columns, and check that rows are respondents."
        )


def _read_rows(
    table: Table,
    positions: Sequence[int],
    blocks: Sequence[Ints],
    declared: list[Categories | None],
    missing: list[Hashable],
) -> Survey:
    if table.n_rows < 2:
        raise ValueError(
            f"X has {table.n_rows} sample to fit on; correlations need at least 2 rows."
        )
    names = [table.names[position] for position in positions]
    columns = read_columns(table, positions, names, missing)
    categories = [
        find_categories(column, table) if stated is None else stated
        for column, stated in zip(columns, declared, strict=True)
    ]
    _check_variation(columns, table)
    suspects = suspect_values(
        {
            column.name: _numbers_to_check(column, found)
            for column, found, stated in zip(columns, categories, declared, strict=True)
            if stated is None
        }
    )
    shared = []
    for block in blocks:
        stated = [declared[item] is not None for item in block]
        extended = share_scale([categories[item] for item in block], stated)
        shared.append(extended is not None)
        for item, labels in zip(block, extended or (), strict=False):
            categories[item] = labels
    answers = encode(columns, categories, unseen=None)
    codebook = Codebook(dict(zip(names, categories, strict=True)), missing, list(positions))
    return Survey(answers, codebook, shared, suspects)


def _check_variation(columns: list[Column], table: Table) -> None:
    counts = {c.name: len(set(c.keys) - {None}) for c in columns if isinstance(c, Coded)}
    problems = [
        f"{what}: {listing(names, 50)}."
        for count, what in enumerate(["These items are empty", "These items are constant"])
        if (names := [name for name, found in counts.items() if found == count])
    ]
    if problems:
        advice = "An item needs two different answers in the rows used. Leave these out."
        raise ValueError(" ".join([*problems, advice, table.misreading()]).strip())


def _numbers_to_check(column: Column, categories: Categories) -> list[float]:
    """Return a column's sorted distinct numbers; of a continuous one, those at both ends."""
    if categories != CONTINUOUS and isinstance(column, Coded):
        return sorted(codes(list(set(column.keys) - {None})) or ())
    numbers = as_numbers(column)
    distinct = np.unique(numbers[~np.isnan(numbers)])
    ends = np.union1d(distinct[:MAX_AUTO], distinct[-MAX_AUTO:]).tolist()
    whole: list[float] = [int(number) for number in ends if number.is_integer()]
    # On a continuous scale a lone fraction is no cause for doubt.
    return whole if len(whole) >= len(ends) - 1 else ends
