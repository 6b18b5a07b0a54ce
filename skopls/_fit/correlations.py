"""Correlate a table's columns without a path model, and weigh rows for the robust method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.arrays import Floats
from .._core.correlation.matrices import make_usable
from .._core.method import CorrelationMethod
from .._core.screening.mixture import (
    MIN_ITEMS,
    MIN_WEIGHT,
    ROWS_PER_ITEM,
    fit_mixture,
    informative_items,
)
from .._input.frames.table import Table
from .._input.model.specification import Roles
from .._input.survey import Coding, PreparedSurvey, read_survey
from .._messages.lists import listing
from .._messages.message import passing, say, undermining
from .checks.advice import against_indefinite
from .checks.answers import describe_repair
from .checks.review import Remarks, review_correlations
from .estimates import ItemStatistics
from .plugin import Plugin, correlator


@dataclass(frozen=True)
class CorrelationFit:
    """The correlation matrix of p columns, with the answers behind it."""

    statistics: ItemStatistics
    matrix: Floats  # (p, p) repaired if it was indefinite.
    survey: PreparedSurvey
    remarks: Remarks


def fit_columns(
    method: CorrelationMethod,
    coding: Coding,
    table: Table,
    sample_weight: Any,
    plugin: Plugin | None = None,
    *,
    positions: Sequence[int] | None = None,
) -> CorrelationFit:
    """Return the correlations of the columns at ``positions``, by default of all columns.

    An indefinite matrix is repaired. Warnings are returned in the result's ``remarks``, and not
    issued. Raises for a nominal column, and for a correlation that is undefined.
    """
    positions = range(len(table.names)) if positions is None else positions
    survey = read_survey(table, positions, Roles(), sample_weight, coding, method.deletion)
    if nominal := survey.codebook.nominal:
        raise ValueError(
            f"categories calls {listing(nominal)} nominal, and such a column has no one "
            "correlation. Leave it out, or use it as a control in a path model."
        )
    of_mixture = Remarks()
    if method.robust:
        survey, _, of_mixture = with_attention(survey, method.zero_cell)
    weights = survey.batch_of_one
    correlate = correlator(method, plugin and plugin.for_items(survey.codebook), in_place=True)
    raw = correlate(survey.answers, method.margins(survey.answers, weights), weights)
    correlations = make_usable(raw.matrix)
    remarks = review_correlations(survey, raw, correlations, method, None)
    repair = [
        say("{} {}", text, against_indefinite(method, survey.answers))
        for text in describe_repair(correlations, list(survey.codebook.categories))
    ]
    statistics = ItemStatistics(survey.codebook, raw.margins[0], None, survey.attentive_share)
    remarks = of_mixture + remarks + Remarks(repair)
    return CorrelationFit(statistics, correlations.matrix[0], survey, remarks)


def with_attention(
    survey: PreparedSurvey, zero_cell: float
) -> tuple[PreparedSurvey, Floats | None, Remarks]:
    """Weigh each row by its probability of being attentive, for the robust correlations.

    Returns a copy of the survey with those weights, the class probabilities (3, n) of
    `classify_respondents`, and that function's warnings. If the survey is too small for the mixture
    model, the probabilities are None and the rows get no such weights.
    """
    classes, remarks = classify_respondents(survey, zero_cell)
    attention = None if classes is None else np.maximum(classes[0], MIN_WEIGHT)
    return replace(survey, attention=attention), classes, remarks


def classify_respondents(survey: PreparedSurvey, zero_cell: float) -> tuple[Floats | None, Remarks]:
    """Classify the rows by a mixture model as attentive, random or a straight line.

    Returns the probabilities (3, n) of those classes, and the warnings. If the survey is too small
    for the mixture model, the probabilities are None, and a warning says so.
    """
    items = informative_items(survey.answers)
    if len(items) < MIN_ITEMS or survey.n_samples < ROWS_PER_ITEM * len(items):
        too_small = (
            f"The correlations are the plain ones, as telling atypical rows needs {MIN_ITEMS} "
            f"ordinal items and {ROWS_PER_ITEM} rows for each, and there are {len(items)} items "
            f"and {survey.n_samples:.0f} rows. Careless answers count in full, so look for "
            "straight lines by hand."
        )
        return None, Remarks([too_small])
    classes, converged = fit_mixture(survey.as_asked(items), survey.weights, zero_cell)
    if converged:
        return classes, Remarks()
    unconverged = say(
        "The search for careless rows did not converge, so the rows' weights and the robust "
        "correlations are provisional. Compare the results with those of {}.",
        passing(correlation="polychoric"),
    )
    return classes, Remarks(unconverged=[undermining(unconverged)])
