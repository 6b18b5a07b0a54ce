"""`screen`: find careless respondents, and test the normality that polychorics assume."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from ..._core.arrays import Floats
from ..._core.estimation import estimate_samples
from ..._core.screening.mixture import ATTENTIVE, MIN_WEIGHT
from ..._core.screening.normality import pair_tests
from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.checks.review import Remarks
from ..._fit.correlations import classify_respondents
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs
from ..._fit.procedure import FitContext, fit_with_attention
from ..._input.survey import PreparedSurvey
from ..._messages.message import to_act_on
from ..._summary.summary import describe_sample
from ..run import Run, analysis
from .result import (
    Screening,
    describe_largest_move,
    is_atypical,
    is_not_normal,
    note_atypical,
    note_not_normal,
)

_CLASSES = ["attentive", "random", "straight_line"]


@analysis()
def screen(model: PathModel, X: Data, *, sample_weight: ArrayLike | None = None) -> Screening:
    """Find atypical respondents, see what they do to the paths, and test underlying normality.

    Give it the answers as asked, before reversing any item.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not, with any kind of correlation. It is refitted on ``X``, and not changed.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    sample_weight : str or array-like of shape (n_samples,), optional
        Read as in ``fit``.

    Returns
    -------
    Screening
        Its ``respondents["attentive"]`` can be any model's ``sample_weight``.

    Examples
    --------
    >>> from skopls import PLSPathModel, screen
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(500, thresholds=[-1.2, -0.4, 0.4, 1.2], random_state=0)
    >>> survey.data[:50] = 5
    >>> result = screen(PLSPathModel(survey.path_matrix, survey.blocks), survey.data)
    >>> int((result.respondents["straight_line"] > 0.5).sum())
    50
    """
    run = Run.start(model, X, sample_weight)
    table, fit_context = run.table, run.fit_context
    survey = fit_context.survey
    classes, plain, attentive, remarks = _with_and_without_atypical_rows(fit_context)
    warn(text for text in remarks.warnings if text not in fit_context.fit.warnings)
    warn(remarks.unconverged, ConvergenceWarning)
    notes = remarks.warnings + remarks.unconverged

    respondents = np.tile([1.0, 0.0, 0.0], (table.n_rows, 1))
    shares = np.array([1.0, 0.0, 0.0])
    if classes is not None:
        respondents[survey.rows] = classes.T
        shares = np.average(classes, axis=1, weights=survey.weights)
    fit = fit_context.fit
    is_robust = fit_context.classes is not None
    if has_atypical := is_atypical(shares[1:].sum(), survey.n_samples):
        move = describe_largest_move(plain, attentive.coefficients().to_numpy())
        notes.append(note_atypical(shares, move, fit, is_robust=is_robust))
    pairs = _normality(survey, plain.items)
    if is_not_normal(pairs):
        move = (
            describe_largest_move(fit, _pearson_coefficients(fit_context)) if fit.is_ordinal else ""
        )
        notes.append(
            note_not_normal(pairs, fit, move, keeps_atypical=has_atypical and not is_robust)
        )
    paths = {"all_rows": plain.coefficients(), "attentive": attentive.coefficients()}
    n_ordinal = np.count_nonzero(survey.answers.sizes)
    of_fit = fit.late_warnings + fit.all_warnings + survey.rare_ends + fit.block_notes
    return Screening(
        respondents=pd.DataFrame(respondents, table.index, _CLASSES),
        paths=pd.DataFrame(paths),
        pairs=pairs,
        _classes=pd.DataFrame({"rows": shares * survey.n_samples, "share": shares}, _CLASSES),
        notes=list(dict.fromkeys(of_fit + to_act_on(notes))),
        _subtitle=f"{describe_sample(plain)}; {n_ordinal} ordinal items.",
        _is_judged=classes is not None,
        _is_robust=is_robust,
        _is_ordinal=fit.is_ordinal,
    )


def _with_and_without_atypical_rows(
    fit_context: FitContext,
) -> tuple[Floats | None, Fit, Fit, Remarks]:
    """Classify the respondents, and fit the model with and without the atypical ones.

    Returns each row's probabilities (3, n_rows) of the `_CLASSES`, or None if the survey is too
    small for that; the fit of all rows; the fit of the attentive ones; and any warning.
    """
    fit = fit_context.fit
    if (classes := fit_context.classes) is not None:  # A robust fit has judged its rows.
        return classes, fit_with_attention(fit_context, None), fit, Remarks()
    classes, remarks = classify_respondents(fit_context.survey, fit.method.zero_cell)
    if classes is None:
        return None, fit, fit, remarks
    attention = np.maximum(classes[0], MIN_WEIGHT)
    plugin = fit_context.plugin
    if plugin and not plugin.weighs:  # An estimator without weights can only drop rows.
        attention = (attention > ATTENTIVE) * 1.0
    return classes, fit, fit_with_attention(fit_context, attention), remarks


def _pearson_coefficients(whole: FitContext) -> Floats:
    """Return the coefficients (n_terms,) that the same rows give under Pearson correlations."""
    pearson = whole.fit.method.as_pearson()
    plan = replace(whole.fit.plan, method=pearson)
    survey = whole.survey
    reference = whole.fit.estimated.weights
    sample = estimate_samples(
        survey.answers, survey.batch_of_one, pearson.correlate, plan, reference
    )
    return sample.by_column.term_coef[0]


def _normality(survey: PreparedSurvey, items: list[Hashable]) -> pd.DataFrame:
    """Return the likelihood-ratio test of underlying normality for each pair of ordinal items."""
    ordinal = np.flatnonzero(survey.answers.sizes)
    first, second = ordinal[np.array(np.triu_indices(len(ordinal), 1))]
    names = [(items[i], items[j]) for i, j in zip(first, second, strict=True)]
    tests = pair_tests(survey.answers, survey.row_weights)
    columns = {name: values[first, second] for name, values in tests.items()}
    return pd.DataFrame(columns, label_pairs(names, "indicator", "other")).astype({"df": int})
