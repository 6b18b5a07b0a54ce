"""Weigh each row by its chance of being attentive, as robust correlations do."""

from dataclasses import replace

import numpy as np

from .._core.arrays import Floats
from .._core.method import CorrelationMethod
from .._core.screening.mixture import (
    MIN_ITEMS,
    MIN_WEIGHT,
    ROWS_PER_ITEM,
    classify,
    informative_items,
)
from .._input.survey import Survey


def with_attention(survey: Survey, method: CorrelationMethod) -> tuple[Survey, Floats | None]:
    """Under a robust method, weigh each row by its chance of being attentive."""
    if not method.robust:
        return survey, None
    classes, warnings = classify_rows(survey, method.zero_cell)
    attention = None if classes is None else np.maximum(classes[0], MIN_WEIGHT)
    return replace(survey, attention=attention, warnings=survey.warnings + warnings), classes


def classify_rows(survey: Survey, zero_cell: float) -> tuple[Floats | None, list[str]]:
    """Return each row's probability (3, n) of being attentive, random or a straight line.

    If the survey is too small to tell, return None and a warning.
    """
    items = informative_items(survey.answers)
    if len(items) < MIN_ITEMS or survey.n_samples < ROWS_PER_ITEM * len(items):
        return None, [
            f"The correlations are the plain ones, as telling atypical rows needs {MIN_ITEMS} "
            f"ordinal items and {ROWS_PER_ITEM} rows for each, and there are {len(items)} items "
            f"and {survey.n_samples:.0f} rows. Careless answers count in full, so look for "
            "straight lines by hand."
        ]
    return classify(survey.as_asked(items), survey.weights, zero_cell), []
