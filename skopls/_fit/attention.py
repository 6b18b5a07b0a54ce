"""Judge a survey's rows by the mixture, if the survey is large enough for that."""

from dataclasses import replace

import numpy as np

from .._core.arrays import Floats
from .._core.screening.mixture import MIN_ITEMS, MIN_WEIGHT, ROWS_PER_ITEM, classify, telling_items
from .._input.survey import Survey
from .settings import Method


def judge_rows(survey: Survey, zero_cell: float) -> tuple[Floats | None, list[str]]:
    """Return the rows' class probabilities (3, n), or else None and the reason."""
    items = telling_items(survey.answers)
    if len(items) < MIN_ITEMS or survey.n_samples < ROWS_PER_ITEM * len(items):
        return None, [
            f"The correlations are the plain ones, as telling atypical rows needs {MIN_ITEMS} "
            f"ordinal items and {ROWS_PER_ITEM} rows for each, and there are {len(items)} items "
            f"and {survey.n_samples:.0f} rows."
        ]
    return classify(survey.answers.items(items), survey.weights, zero_cell), []


def with_trust(survey: Survey, method: Method) -> Survey:
    """Under a robust method, weigh each row by its chance of being attentive."""
    if not method.robust:
        return survey
    classes, cautions = judge_rows(survey, method.zero_cell)
    trust = None if classes is None else np.maximum(classes[0], MIN_WEIGHT)
    return replace(survey, trust=trust, cautions=survey.cautions + cautions)


def attentive_share(survey: Survey) -> float | None:
    """Return the share of the weight that the fit keeps; None if no row was judged."""
    return None if survey.trust is None else float(np.average(survey.trust, weights=survey.weights))
