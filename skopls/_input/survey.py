"""Turn a user's table into the coded answers and row weights that an estimator is fitted on."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.data.answers import MISSING, CodedAnswers
from .._core.inference.resampling import Population, to_effective_size
from .._core.method import Deletion
from .._messages.effects import Contrast
from .._messages.message import either, passing, say
from .codebook import Codebook
from .coding.categories import CONTINUOUS, Declarations, Scale, encode
from .coding.columns import Coded, Column, read_columns
from .coding.common import share_scales
from .coding.dummies import (
    as_dummy,
    check_two_valued,
    find_groups,
    merged_spellings,
    taken_by_codes,
)
from .coding.inference import check_shared_list, infer_scales, spare_controls
from .frames.matrix import refuse_matrix_as_answers
from .frames.rows import RowArguments, are_frequencies, check_counts
from .frames.table import Table
from .missing.patterns import note_dropouts
from .missing.warnings import check_codes
from .model.specification import Roles

MAX_INDICATORS = 2000  # Two million pairs; a table that is wider is most likely transposed.


@dataclass(frozen=True)
class Coding:
    """The ``categories`` and ``missing_values`` arguments, as the user gave them."""

    categories: Any = "auto"
    missing_values: Any = None


@dataclass(frozen=True)
class PreparedSurvey:
    """The coded answers and weights of the rows that enter a fit, with notes on their coding."""

    answers: CodedAnswers
    codebook: Codebook
    shared: list[bool]  # Whether each block's items have one scale.
    warnings: list[str]
    sources: list[int]  # For each item, which of the columns read it came from.
    groups: dict[int, bool]  # The columns that mark groups, and whether each is declared nominal.
    notes: list[str]  # On the coding; shown in summaries, and never raised.
    inferred: set[Hashable]  # The columns whose scale was taken from their answers alone.
    declared: Declarations
    suspected: set[Hashable]  # The columns that seem to hold undeclared codes for no answer.
    rare_ends: list[str]  # Notes on rarely used ends of undeclared scales.
    dropouts: list[str] = field(default_factory=list)  # Signs of drop-out that call for EM.
    weights: Floats | None = None  # They sum to the sample size.
    frequencies: bool = True  # Whether the weights count respondents.
    rows: Ints | slice = field(default_factory=lambda: slice(None))  # The kept rows of the table.
    weightless: Ints = field(default_factory=lambda: np.empty(0, int))  # The rows of weight 0.
    attention: Floats | None = None  # Each row's probability of being attentive, if robust.

    @property
    def n_samples(self) -> float:
        """The number of respondents, or the effective sample size under survey weights."""
        if self.weights is None:
            return self.answers.n_rows
        return int(self.weights.sum()) if self.frequencies else float(self.weights.sum())

    @property
    def attentive_share(self) -> float | None:
        """The share of the weight that a robust method keeps; None under any other method."""
        if self.attention is None:
            return None
        return float(np.average(self.attention, weights=self.weights))

    @property
    def row_weights(self) -> Floats | None:
        """Each row's weight (n,) times its probability of being attentive; None if all are 1."""
        if self.attention is None:
            return self.weights
        return self.attention if self.weights is None else self.weights * self.attention

    @property
    def is_weighted(self) -> bool:
        """Whether the user's weights differ from 1."""
        return self.weights is not None and bool((self.weights != 1).any())

    @property
    def weights_or_ones(self) -> Floats:
        """The `row_weights` (n,), with ones in place of None."""
        return np.ones(self.answers.n_rows) if (weights := self.row_weights) is None else weights

    @property
    def batch_of_one(self) -> Floats | None:
        """The `row_weights` as a batch (1, n), which the core's functions take."""
        return None if (weights := self.row_weights) is None else weights[None]

    def as_asked(self, items: Ints) -> CodedAnswers:
        """Return the answers to these ordinal items, with declared reversals undone.

        An item with numeric codes runs from its lowest code to its highest. One with only labels
        runs the way of the first of the ``items`` that has the same labels.
        """
        answers = self.answers.items(items)  # A copy.
        categories = list(self.codebook.categories.values())
        label_orders = []
        for place, item in enumerate(items.tolist()):
            scale = Scale(cast(list[Any], categories[item]))
            size = len(scale.keys)
            if scale.codes:
                is_reversed = scale.codes[0] > scale.codes[-1]
                answers.points[place, :size] = scale.codes[::-1] if is_reversed else scale.codes
            else:
                is_reversed = scale.keys[::-1] in label_orders
                label_orders.append(scale.keys[::-1] if is_reversed else scale.keys)
            if is_reversed:
                codes = answers.codes[place]
                codes[codes != MISSING] = size - 1 - codes[codes != MISSING]
        return answers

    def subset(self, rows: Ints) -> Self:
        """Return a survey of these rows alone, without warnings or probabilities of attention.

        Survey weights are rescaled to the effective size of the subset.
        """
        weights = None if self.weights is None else self.weights[rows]
        if weights is not None and not self.frequencies:
            weights = to_effective_size(weights)
        return replace(
            self,
            answers=self.answers.rows(rows),
            weights=weights,
            warnings=[],
            rare_ends=[],
            rows=slice(None),
            attention=None,
        )

    def population(self, clusters: Ints | None = None) -> Population:
        """Return the rows, or their ``clusters``, as the population that resamples draw from."""
        if self.frequencies and self.weights is not None:
            return Population(self.weights, None, clusters)
        return Population(np.ones(self.answers.n_rows), self.weights, clusters)


def read_survey(
    table: Table,
    positions: Sequence[int],
    roles: Roles,
    sample_weight: Any,
    coding: Coding,
    deletion: Deletion,
) -> PreparedSurvey:
    """Code a table's columns, check the weights, and drop the rows that cannot be used.

    Parameters
    ----------
    table : Table
        The user's data.
    positions : sequence of int
        The columns to read, in the order of the items.
    roles : Roles
        What the model does with each of those columns.
    sample_weight : str, array-like of shape (n_rows,) or None
        The rows' weights, or their column.
    coding : Coding
        The declared categories and missing-value codes.
    deletion : str
        "listwise" drops every incomplete row, and the others drop only empty ones.
    """
    refuse_matrix_as_answers(table)
    check_width(len(positions))
    arguments = RowArguments(table)
    weights = arguments.weights(sample_weight)
    if isinstance(sample_weight, str) and sample_weight in [table.names[at] for at in positions]:
        raise ValueError(
            say(
                "sample_weight names the column {!r}, which is also an indicator. Leave it out of "
                "the blocks, or {}.",
                sample_weight,
                either("drop it from X and pass its values", "name another column"),
            )
        )

    rows: Ints | slice = slice(None)
    weightless = np.flatnonzero(np.zeros(0) if weights is None else weights == 0)
    if weights is not None and len(weightless):
        rows = np.flatnonzero(weights)
        table = table.rows(rows)
        weights = weights[rows]

    survey = _read_rows(table, positions, roles, weights, coding)
    check_width(len(survey.sources))

    dropouts = []
    if survey.answers.has_missing:
        if deletion != "em":
            dropouts = _note_dropouts(survey, roles, weights)
        kept = _usable_rows(survey.answers, deletion)
        rows = kept if isinstance(rows, slice) else rows[kept]
        weights = None if weights is None else weights[kept]
        if deletion == "listwise":
            # Code the complete rows anew, so that deleted ones leave no category behind. Keep the
            # first warnings, which may name a missing-value code in a deleted row.
            complete = _read_rows(table.rows(kept), positions, roles, weights, coding)
            survey = replace(complete, warnings=survey.warnings or complete.warnings)
        elif len(kept) < table.n_rows:
            survey = replace(survey, answers=survey.answers.rows(kept))
    survey = replace(
        survey,
        rows=rows,
        weightless=weightless,
        warnings=arguments.warnings + survey.warnings,
        dropouts=dropouts,
    )
    return _with_weights(survey, weights)


def _note_dropouts(survey: PreparedSurvey, roles: Roles, weights: Floats | None) -> list[str]:
    """Return notes on signs that answers are not missing completely at random."""
    blocks = []
    for name, columns, is_higher in zip(roles.latents, roles.blocks, roles.higher, strict=True):
        items = np.flatnonzero(np.isin(survey.sources, columns))
        if columns[0] in survey.groups and len(columns) == 1:  # Each level is compared alone.
            blocks += [(name, dummy) for dummy in items[:, None]]
        elif not is_higher:
            blocks.append((name, items))
    if weights is not None and not are_frequencies(weights):
        weights = to_effective_size(weights)
    return note_dropouts(survey.answers, weights, blocks)


def _read_rows(
    table: Table, positions: Sequence[int], roles: Roles, weights: Floats | None, coding: Coding
) -> PreparedSurvey:
    """Return a survey of all the table's rows, coded in the columns at ``positions``.

    The scales are inferred and checked for missing-value codes, and groups become dummies. Whole
    ``weights`` count in those checks, but no weights are attached. Raise ValueError if there are
    fewer than two rows, or a column cannot be coded.
    """
    if table.n_rows < 2:
        problem = either(f"X has {table.n_rows} sample", f"Only {table.n_rows} row is left")
        raise ValueError(say("{} to fit on; correlations need at least 2 rows.", problem))
    counts = weights if weights is not None and are_frequencies(weights) else None
    try:
        declared = Declarations.read(coding.categories, coding.missing_values, table, positions)
        columns = read_columns(table, positions, declared.columns)
        declared = spare_controls(columns, declared, roles)
        check_shared_list(columns, declared, roles)
        scales = infer_scales(columns, declared, roles, table)
        codes = check_codes(columns, scales, declared, roles, counts, table)
        groups = find_groups(columns, scales, declared, roles, counts)
        scales, shared = share_scales(
            columns, scales, declared, roles, counts, groups=groups, suspected=codes.suspected
        )
        items, categories, dummies, sources = _as_items(columns, scales, groups)
        answers = encode(items, list(categories.values()), None)
    except ValueError:
        table.check_header_rows()  # If that is the cause, its error says more.
        raise
    codebook = Codebook(
        categories,
        missing=declared.missing_keys,
        positions=[positions[place] for place in sources],
        dummies=dummies,
        nominal=[columns[place].name for place, is_nominal in groups.items() if is_nominal],
        stated=declared.stated,
        value_labels={c.name: stated for c in columns if (stated := table.labels_of(c.name))},
    )
    warnings = codes.warnings + check_two_valued(scales, declared, roles, groups)
    nominal = [columns[place] for place, is_nominal in groups.items() if is_nominal]
    notes = [note for column in nominal for note in merged_spellings(column)]
    notes += [note for column in nominal for note in taken_by_codes(column, declared)]
    inferred = {
        column.name
        for column, stated in zip(columns, declared.columns, strict=True)
        if stated.stated is None and isinstance(column, Coded) and column.order is None
    }
    return PreparedSurvey(
        answers,
        codebook,
        shared,
        warnings,
        sources,
        groups,
        notes,
        inferred,
        declared,
        codes.suspected,
        codes.rare_ends,
    )


def _as_items(
    columns: list[Column], scales: list[Any], groups: dict[int, bool]
) -> tuple[list[Column], dict[Hashable, Any], dict[Hashable, Any], list[int]]:
    """Replace each column of groups by a dummy for each level but the first.

    Returns the items' columns, the `Codebook`'s ``categories`` and ``dummies``, and the index in
    ``columns`` from which each item came.
    """
    items: list[Column] = []
    categories: dict[Hashable, Any] = {}
    dummies = {}
    sources = []
    for place, (column, scale) in enumerate(zip(columns, scales, strict=True)):
        if place not in groups:
            items.append(column)
            categories[column.name] = scale
            sources.append(place)
            continue
        if not groups[place]:  # Refuses an answer that is neither of its two declared values.
            encode([column], [scale], None)
        for level in range(1, len(scale)):
            contrast = Contrast(scale[level], scale[0], column.name)
            name = str(contrast) if groups[place] else column.name
            items.append(as_dummy(column, name, scale, level)[0])
            categories[name] = CONTINUOUS
            dummies[name] = column.name, scale, level
            sources.append(place)
    return items, categories, dummies, sources


def _usable_rows(answers: CodedAnswers, deletion: str) -> Ints:
    """Return the indexes of the complete rows under listwise deletion, else of the non-empty.

    Raise ValueError if fewer than two are left.
    """
    missing = answers.codes == MISSING
    unusable = missing.any(axis=0) if deletion == "listwise" else missing.all(axis=0)
    kept = np.flatnonzero(~unusable)
    if len(kept) < 2:
        raise ValueError(
            say(
                "Only {} rows answer every indicator. Use {}.",
                len(kept),
                passing(deletion="pairwise"),
            )
        )
    return kept


def _with_weights(survey: PreparedSurvey, weights: Floats | None) -> PreparedSurvey:
    """Return the survey with its rows' weights, or unchanged if ``weights`` is None.

    Whole numbers count respondents, and may add the warnings of `check_counts`. Other weights are
    rescaled to sum to the effective sample size.
    """
    if weights is None:
        return survey
    if are_frequencies(weights):
        warnings = survey.warnings + check_counts(weights, survey.answers)
        return replace(survey, weights=weights, warnings=warnings)
    return replace(survey, weights=to_effective_size(weights), frequencies=False)


def check_width(n_indicators: int) -> None:
    """Raise if a model has too many indicators to fit in reasonable time and memory."""
    if n_indicators > MAX_INDICATORS:
        raise ValueError(
            f"There are {n_indicators} indicators, and the limit is {MAX_INDICATORS:,}. "
            "Select fewer columns, and check that rows are respondents."
        )
