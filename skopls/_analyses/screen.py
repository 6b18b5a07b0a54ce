"""Screen a survey for careless respondents, and test its underlying normal variables."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.arrays import Floats
from .._core.estimation import estimate_samples
from .._core.screening.mixture import ATTENTIVE, MIN_WEIGHT
from .._core.screening.normality import pair_tests
from .._estimators.base import Data, warn
from .._estimators.path_model import PathModel
from .._fit.checks.advice import with_correlation
from .._fit.fit import Fit
from .._fit.indexes import label_pairs
from .._fit.procedure import FitContext, classify_rows, fit_survey
from .._input.survey import PreparedSurvey
from .._messages.lists import quoted
from .._messages.message import either, joined, path_of, say, to_act_on
from .._summary.summary import describe_sample
from .._writers.document import Document, Section, heading
from .._writers.result import Result
from .run import Run, analysis

_CLASSES = ["attentive", "random", "straight_line"]
# Atypical rows are noted from this share and this number, which clean surveys seldom reach.
_LOST_SHARE = 0.02
_LOST_ROWS = 3
# A pair contradicts normality if its misfit is both significant and large.
_P_VALUE = 0.01
_RMSEA = 0.05
_PAIR_SHARE = 0.1  # Ten times the share of such pairs that chance gives.


@dataclass(frozen=True, repr=False, eq=False)
class Screening(Result):
    """What `screen` returns.

    Attributes
    ----------
    respondents : DataFrame
        Each row's probability of being ``attentive``, ``random`` or a ``straight_line``, on the
        index of ``X``. A row that was not judged counts as attentive.
    paths : DataFrame
        By source and target, the estimate from ``all_rows``, and from the ``attentive`` ones.
    pairs : DataFrame
        By pair of ordinal items, the test of underlying normality: ``g2``, ``df``, ``p_value`` and
        ``rmsea``. Two yes/no items leave nothing to test.
    notes : list of str
        What needs attention. A clean survey has none.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, screen
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = screen(model, survey.data)
    >>> result.paths.columns.tolist()
    ['all_rows', 'attentive']
    """

    respondents: pd.DataFrame
    paths: pd.DataFrame
    pairs: pd.DataFrame
    notes: list[str]
    _subtitle: str
    _classes: pd.DataFrame  # Among the respondents that the fit used.

    def _methods(self) -> list[str]:
        return ["Careless answers were screened for by a mixture model."]

    def _finding(self) -> str:
        move = (self.paths["attentive"] - self.paths["all_rows"]).abs().max()
        if not move > 0:
            return ""
        return f"Without the respondents who seemed careless, the paths moved by up to {move:.3f}."

    def _document(self) -> Document:
        worst = self.pairs[_contradicts(self.pairs)].nlargest(10, "rmsea")
        sections = [
            Section(
                "Expected respondents of each kind",
                self._classes.rename(index=heading).rename_axis("kind"),
                decimals={"rows": 1},
            ),
            Section("Paths with and without the atypical rows", self.paths),
            Section(
                "Pairs of items furthest from normality",
                worst,
                headings={"g2": "G²", "rmsea": "RMSEA"},
                decimals={"g2": 1},
            ),
        ]
        findings = [] if self.notes else ["Nothing needs attention."]
        return Document("Screening", self._subtitle, sections, self.notes, findings)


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
    classes, plain, attentive, notes = _with_and_without_atypical_rows(fit_context)
    warn(note for note in notes if note not in fit_context.fit.warnings)

    respondents = np.tile([1.0, 0.0, 0.0], (table.n_rows, 1))
    shares = np.array([1.0, 0.0, 0.0])
    atypical = []
    if classes is not None:
        respondents[survey.rows] = classes.T
        shares = np.average(classes, axis=1, weights=survey.weights)
        move = _largest_move(plain, attentive.coefficients().to_numpy())
        atypical = _atypical(shares, survey.n_samples, move, fit_context)
    pairs = _normality(survey, plain.items)
    not_normal = _not_normal(
        pairs, fit_context, atypical=bool(atypical) and fit_context.classes is None
    )
    paths = {"all_rows": plain.coefficients(), "attentive": attentive.coefficients()}
    n_ordinal = np.count_nonzero(survey.answers.sizes)
    of_fit = fit_context.fit.late_warnings + fit_context.fit.all_warnings + survey.rare_ends
    return Screening(
        respondents=pd.DataFrame(respondents, table.index, _CLASSES),
        paths=pd.DataFrame(paths),
        pairs=pairs,
        _classes=pd.DataFrame({"rows": shares * survey.n_samples, "share": shares}, _CLASSES),
        notes=list(dict.fromkeys(of_fit + to_act_on(notes + atypical + not_normal))),
        _subtitle=f"{describe_sample(plain)}; {n_ordinal} ordinal items.",
    )


def _with_and_without_atypical_rows(
    fit_context: FitContext,
) -> tuple[Floats | None, Fit, Fit, list[str]]:
    """Return the rows' classes, the fits of all and of the attentive rows, and any warning."""
    fit = fit_context.fit
    if (classes := fit_context.classes) is not None:  # A robust fit has judged its rows.
        return classes, _fit_with_attention(fit_context, None), fit, []
    classes, warnings = classify_rows(fit_context.survey, fit.method.zero_cell)
    if classes is None:
        return None, fit, fit, warnings
    attention = np.maximum(classes[0], MIN_WEIGHT)
    plugin = fit_context.plugin
    if plugin and not plugin.weighs:  # It can only keep a row or lose it.
        attention = (attention > ATTENTIVE) * 1.0
    return classes, fit, _fit_with_attention(fit_context, attention), []


def _fit_with_attention(whole: FitContext, attention: Floats | None) -> Fit:
    """Fit the same survey again, with this further weight on each row or with none."""
    survey = replace(whole.survey, attention=attention)
    plan = replace(whole.fit.plan, method=replace(whole.fit.method, robust=False))
    reference = whole.fit.estimated.weights
    return fit_survey(survey, whole.model, plan, whole.plugin, reference=reference).fit


def _pearson_coefficients(whole: FitContext) -> Floats:
    """Return the coefficients (T,) that the same rows give under Pearson correlations."""
    pearson = whole.fit.method.as_pearson()
    plan = replace(whole.fit.plan, method=pearson)
    survey = whole.survey
    reference = whole.fit.estimated.weights
    sample = estimate_samples(
        survey.answers, survey.batch_of_one, pearson.correlate, plan, reference
    )
    return sample.by_column.term_coef[0]


def _normality(survey: PreparedSurvey, items: list[Hashable]) -> pd.DataFrame:
    """Test underlying normality in each pair of ordinal items."""
    ordinal = np.flatnonzero(survey.answers.sizes)
    first, second = ordinal[np.array(np.triu_indices(len(ordinal), 1))]
    names = [(items[i], items[j]) for i, j in zip(first, second, strict=True)]
    tests = pair_tests(survey.answers, survey.row_weights)
    columns = {name: values[first, second] for name, values in tests.items()}
    return pd.DataFrame(columns, label_pairs(names, "indicator", "other")).astype({"df": int})


def _largest_move(fit: Fit, others: Floats) -> str:
    """Say how far a fit's coefficients are from these; nothing if it has none."""
    moves = (fit.coefficients() - others).abs()
    if moves.isna().all():
        return ""
    source, target = moves.idxmax()
    return say("the paths move by up to {:.3f} ({})", moves.max(), path_of(source, target))


def _atypical(shares: Floats, n_samples: float, move: str, fit_context: FitContext) -> list[str]:
    """Note the share of atypical respondents, if it is more than clean surveys show."""
    _, random, lines = shares
    if random + lines < max(_LOST_SHARE, _LOST_ROWS / n_samples):
        return []
    sentences = [
        f"{random + lines:.1%} of the respondents are atypical: {random:.1%} look random, and "
        f"{lines:.1%} like straight lines."
    ]
    if move:
        sentences.append(say("Without them {}.", move))
    if fit_context.classes is not None:
        sentences.append("This model sets them aside already.")
    else:
        sentences.append(
            say(
                "If that matters, {} sets them aside",
                with_correlation("robust", fit_context.fit.method),
            )
            + either(', and so does respondents["attentive"] as sample_weight.', ".")
        )
    return [joined(sentences)]


def _contradicts(pairs: pd.DataFrame) -> pd.Series:
    return (pairs["p_value"] < _P_VALUE) & (pairs["rmsea"] > _RMSEA)


def _not_normal(pairs: pd.DataFrame, fit_context: FitContext, *, atypical: bool) -> list[str]:
    """Note a misfit of underlying normality in many pairs, and what it means for this model."""
    bad = pairs[_contradicts(pairs)]
    n_tested = pairs["p_value"].count()
    if len(bad) < 2 or len(bad) <= _PAIR_SHARE * n_tested:
        return []
    most = [item for item, _ in Counter(item for pair in bad.index for item in pair).most_common(5)]
    sentences = [
        say(
            "{count} of {n_tested} pairs of items contradict underlying normality, most often "
            "with {most}.",
            count=len(bad),
            n_tested=n_tested,
            most=quoted(most),
        )
    ]
    if not fit_context.fit.is_ordinal:
        sentences.append("This model does not assume it, but ordinal PLS would.")
    else:
        move = (
            _largest_move(fit_context.fit, _pearson_coefficients(fit_context))
            or "nothing rests on it"
        )
        sentences.append(
            say(
                "Polychorics may then be biased. Under Pearson correlations {}: report both if a "
                "conclusion changes.",
                move,
            )
        )
    if atypical:
        sentences.append(
            say(
                "The atypical rows may be the cause: screen again with {}.",
                with_correlation("robust", fit_context.fit.method),
            )
        )
    return [joined(sentences)]
