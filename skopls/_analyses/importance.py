"""The importance-performance map: what drives a target, and how well each driver is rated."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.arrays import Bools
from .._core.assessment.importance import item_slopes
from .._core.pls.structure import total_effects
from .._estimators.base import Data, warn
from .._estimators.path_model import PathModel
from .._fit.fit import Fit
from .._fit.indexes import label_pairs, labels
from .._input.coding.categories import CATEGORIES
from .._input.model.paths import locate_latents
from .._input.survey import Survey
from .._messages.lists import join, names_of, quoted
from .._messages.message import name_of, say
from .._messages.references import cite
from .._predictions.performance import Indexes, describe_no_index
from .._summary.notes import notes_on_paths
from .._summary.summary import describe_sample
from .._writers.document import Document, Section
from .._writers.result import Result
from .run import Run, analysis

_UNUSUAL_TOPS = (8, 9)  # More often ten points, of which nobody chose the last.


@dataclass(frozen=True, repr=False, eq=False)
class ImportancePerformance(Result):
    """What `importance_performance` returns. The target's own rows have no importance.

    Attributes
    ----------
    latents : DataFrame
        ``importance``, the points that the target's answers gain for one point of this latent's,
        as `what_if` gives it for a small change; ``performance``, its mean from 0 to 100; and
        ``standardized_importance``, its total effect.
    indicators : DataFrame
        ``importance`` and ``performance`` by latent and indicator.
    target : str
        As passed.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, importance_performance
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = importance_performance(model, survey.data, "eta1")
    >>> result.indicators.columns.tolist()
    ['importance', 'performance']
    """

    latents: pd.DataFrame
    indicators: pd.DataFrame
    target: Hashable
    notes: list[str]
    _subtitle: str

    def _methods(self) -> list[str]:
        return [
            say(
                "Importance and performance were taken on scales from 0 to 100 ({}).",
                cite("ringle2016"),
            )
        ]

    def _document(self) -> Document:
        footnote = "Importance is the target's gain for one point. Performance runs from 0 to 100."
        decimals = {"performance": 1}
        sections = [
            Section("Latent variables", self.latents, footnote=footnote, decimals=decimals),
            Section("Indicators", self.indicators, decimals=decimals),
        ]
        return Document("Importance and performance", self._subtitle, sections, self.notes)


@analysis()
def importance_performance(
    model: PathModel, X: Data, target: Hashable, *, sample_weight: ArrayLike | None = None
) -> ImportancePerformance:
    """Set each driver's effect on a target against its mean rating, on a scale from 0 to 100.

    Items are rescaled by the ends of their scales, so declare in ``categories`` an end that nobody
    chose. Reversed items are mirrored, and nominal controls left out.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not. It is refitted on ``X``, and not changed.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    target : str
        An endogenous latent variable.
    sample_weight : str or array-like of shape (n_samples,), optional
        Read as in ``fit``.

    Returns
    -------
    ImportancePerformance
        The target and all that leads to it, for `skopls.plot.importance_performance`.

    Examples
    --------
    >>> from skopls import PLSPathModel, importance_performance
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> importance_performance(model, survey.data, "eta1").latents.index.tolist()
    ['xi1', 'eta1']
    """
    fitting = Run.start(model, X, sample_weight).fitting
    fit = fitting.fit
    survey = fitting.survey
    structure = fitting.fit.structure
    (outcome,) = locate_latents([target], fit.latents, "target")
    if not structure.endogenous[outcome]:
        raise ValueError(
            say(
                "No path leads to {!r}, so nothing is important for it. Choose one of {}.",
                target,
                quoted(compress(fit.latents, structure.endogenous)),
            )
        )
    indexes = Indexes.of(fit)
    mirrored = indexes.signs
    mean = indexes.mean
    shares = indexes.shares
    ordinal = (survey.answers.sizes > 0) & fit.method.underlying
    slopes = indexes.std * item_slopes(fit.of_answers.margins, survey.answers.points, ordinal)
    # The points that each index gains for a standard deviation of its latent variable.
    gain = (mirrored * fit.composites.loadings * slopes) @ shares
    gain = np.where(gain > 0, gain, np.nan)
    warn(fit.of_answers.rare_ends)

    is_driver = structure.reach[outcome]
    effects = np.where(is_driver, total_effects(fit.by_column.path_coef)[outcome], np.nan)
    importance = effects * gain[outcome] / gain

    shown = is_driver & indexes.has_ends
    shown[outcome] = True
    columns = {
        "importance": importance,
        "performance": mean @ shares,
        "standardized_importance": effects,
    }
    top = structure.item_top
    items = np.arange(len(fit.items))
    index = label_pairs(
        zip((fit.latents[k] for k in top), fit.items, strict=True), "latent", "indicator"
    )
    indicators = pd.DataFrame(
        {"importance": shares[items, top] * importance[top], "performance": mean}, index
    )
    return ImportancePerformance(
        latents=pd.DataFrame(columns, labels(fit.latents, "latent"))[shown],
        indicators=indicators[shown[top]],
        target=target,
        notes=notes_on_paths(fit)
        + _assumed_ends(fit, survey, shown[top])
        + _notes(fit, shown[top], mirrored < 0, shares[items, top] < 0)
        + describe_no_index(fit, shown & np.isnan(gain)),
        _subtitle=say(
            "For {}; {}; {} correlations.",
            name_of(target),
            describe_sample(fit),
            fit.correlation_kind,
        ),
    )


def _assumed_ends(fit: Fit, survey: Survey, shown: Bools) -> list[str]:
    """Note the undeclared scales that look as if nobody chose one of their ends."""
    ends = {}
    for name, scale, is_shown in zip(fit.items, fit.of_answers.scales, shown, strict=True):
        if is_shown and scale and name in survey.inferred and len(scale.points) > 2:
            ends[name] = (scale.points[0], scale.points[-1])
    highest = max((high for _, high in ends.values()), default=0)
    in_doubt = defaultdict(list)
    for name, (low, high) in ends.items():
        starts_as_usual = low in (0, 1, -high)
        if not starts_as_usual or high == highest - 1 or (low >= 0 and high in _UNUSUAL_TOPS):
            in_doubt[f"{low:g} to {high:g}"].append(name)
    if not in_doubt:
        return []
    assumed = join(say("{} for {}", span, quoted(names)) for span, names in in_doubt.items())
    return [
        say(
            "Performance assumes that the scale is what was answered: {}. If the questionnaire "
            "offered more, performance and importance are both off: list the scale in {}.",
            assumed,
            CATEGORIES,
        )
    ]


def _notes(fit: Fit, shown: Bools, mirrored: Bools, negative: Bools) -> list[str]:
    """Note how the items that are ``shown`` were rescaled."""
    book = fit.of_answers.codebook
    continuous = (book.sizes == 0) & [item not in book.dummies for item in fit.items]
    marks = {
        "Reversed items are mirrored": mirrored,
        "Continuous items run from their lowest answer to their highest": continuous,
        "A negative weight can take a performance outside 0 to 100": negative,
    }
    notes = []
    for lead, marked in marks.items():
        if names := names_of(compress(fit.items, marked & shown), 60):
            notes.append(say("{}: {}.", lead, names))
    if len(fit.structure.interactions):
        notes.append("Effects hold at the moderators' means.")
    return notes
