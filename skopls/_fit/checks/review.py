"""The one pass of checks that follows an estimation, and gathers its warnings and notes."""

from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from ..._core.correlation.matrices import Correlations, RawCorrelations
from ..._core.estimation import BatchEstimates
from ..._core.method import CorrelationMethod
from ..._input.coding.categories import CATEGORIES, MAX_AUTO
from ..._input.missing.patterns import check_filters, check_rare_pairs
from ..._input.model.specification import LocatedModel
from ..._input.survey import PreparedSurvey
from ..._messages.message import as_passed, say, to_act_on, undermining
from ..estimates import NamedEstimates
from .advice import with_em
from .answers import (
    check_correlations,
    check_levels,
    check_lost_factors,
    check_repair,
)
from .order import check_holes, looks_unsorted
from .solution import (
    check_admissibility,
    check_anchors,
    check_collinearity,
    check_constant_sums,
    check_error_correlations,
    check_factor_convergence,
    describe_no_maximum,
    note_coarse_squares,
    note_large_paths,
    note_unconnected,
    stable_notes,
)

_EM_UNCONVERGED = undermining(
    as_passed("deletion", "em")
    + " did not converge, so all figures are provisional. The answers say too little about the "
    "missing ones: leave out the items that fewest respondents answer."
)


@dataclass(frozen=True)
class Remarks:
    """The messages of some checks, by the way in which they reach the user."""

    warnings: list[str] = field(default_factory=list)  # Raised as UserWarning.
    unconverged: list[str] = field(default_factory=list)  # Raised as ConvergenceWarning.
    notes: list[str] = field(default_factory=list)  # Shown in summaries, and never raised.

    def __add__(self, other: "Remarks") -> "Remarks":
        return Remarks(
            self.warnings + other.warnings,
            self.unconverged + other.unconverged,
            self.notes + other.notes,
        )


def review_fit(
    fit: NamedEstimates,
    samples: BatchEstimates,
    model: LocatedModel,
    survey: PreparedSurvey | None,
    *,
    anchors_decide: bool = True,
) -> Remarks:
    """Return the warnings and notes on a path model's data and solution.

    Raises a ValueError if the fit has no usable estimates.

    Parameters
    ----------
    fit : NamedEstimates
        The estimates of the only sample in ``samples``.
    samples : BatchEstimates
        A batch of one, with the correlations before and after their repair.
    model : LocatedModel
        The model, with the warnings that reading it gave.
    survey : PreparedSurvey or None
        The answers; None if a correlation matrix was given.
    anchors_decide : bool
        False if the directions follow another fit, so that a weak anchor does no harm.
    """
    if survey is None:
        data = Remarks(check_correlations(samples.correlations, fit.items, None, fit.method, model))
    else:
        data = _review_survey(fit, samples, model, survey)
    solution = _review_solution(fit, samples, survey)
    anchors = Remarks(check_anchors(fit) if anchors_decide else [])
    return Remarks(model.warnings) + data + solution + anchors


def review_correlations(
    survey: PreparedSurvey,
    raw: RawCorrelations,
    correlations: Correlations,
    method: CorrelationMethod,
    model: LocatedModel | None,
) -> Remarks:
    """Return the warnings on a survey's answers and on their correlation matrix.

    ``raw`` holds the matrix before its repair, and ``correlations`` after it. ``model`` is None if
    the columns are correlated without a path model. Raises if a correlation is undefined.
    """
    names = list(survey.codebook.categories)
    answers = survey.answers
    warnings = list(survey.warnings)
    if method.underlying and answers.continuous.all():
        warnings.append(
            say(
                "No column is ordinal, so every correlation is Pearson's. A column with over {} "
                "different numbers is continuous unless {} lists its scale.",
                MAX_AUTO,
                CATEGORIES,
            )
        )
    if answers.has_missing:
        warnings += check_rare_pairs(answers, survey.weights, names)
        if method.deletion != "em":
            warnings += check_filters(answers, names, _em_remedy(method, model))
    warnings += check_correlations(correlations, names, survey, method, model)
    return Remarks(warnings, [] if np.all(raw.converged) else [_EM_UNCONVERGED])


def _review_survey(
    fit: NamedEstimates, samples: BatchEstimates, model: LocatedModel, survey: PreparedSurvey
) -> Remarks:
    """Return the warnings and notes on a path model's answers and their correlations.

    They cover nominal levels, missing values and the order of the scales' categories. Raises if a
    correlation, or the effect of a level, cannot be estimated.
    """
    assert samples.raw is not None
    statistics = fit.of_answers
    warnings = check_levels(survey, fit.plan.structure)
    remarks = review_correlations(survey, samples.raw, samples.correlations, fit.method, model)
    if fit.method.deletion == "em":
        warnings += check_lost_factors(survey, model)
    if looks_unsorted(survey.codebook, statistics.margins.shares):
        warnings += statistics.order_warnings
    if statistics.block_tables is not None:
        blocks = compress(fit.structure.item_blocks, ~fit.structure.higher)
        warnings += check_holes(survey, blocks, statistics.block_tables)
    dropouts = [say("{} Use {}.", text, _em_remedy(fit.method, model)) for text in survey.dropouts]
    notes = to_act_on(survey.rare_ends) + survey.notes + to_act_on(dropouts)
    return remarks + Remarks(warnings, notes=notes)


def _review_solution(
    fit: NamedEstimates, samples: BatchEstimates, survey: PreparedSurvey | None
) -> Remarks:
    """Return the warnings and notes on a path model's estimates; raise for exact collinearity.

    They cover near collinearity, the effect of repairing the matrix, admissibility, convergence,
    estimates at a bound, and blocks on no path.
    """
    is_suspect = samples.correlations.smallest_eigenvalue[0] < 0 or fit.estimated.unidentified
    if is_suspect and survey is not None:
        check_constant_sums(fit, samples.correlations.raw[0], survey.answers)
    collinearity = check_collinearity(fit)
    repair_warnings, repair_notes = check_repair(fit, samples, survey)
    no_maximum = [] if np.all(samples.interactions_converged) else [describe_no_maximum(fit)]
    return Remarks(
        repair_warnings + collinearity + check_admissibility(fit) + check_error_correlations(fit),
        check_factor_convergence(fit) + no_maximum,
        repair_notes
        + to_act_on(stable_notes(fit, samples.n[0]))
        + note_large_paths(fit)
        + to_act_on(note_coarse_squares(fit) + note_unconnected(fit)),
    )


def _em_remedy(method: CorrelationMethod, model: LocatedModel | None) -> str:
    """Return, as text for a message, the arguments that switch the model to ``deletion="em"``."""
    has_interactions = model is not None and len(model.structure.interactions) > 0
    return with_em(method, has_interactions=has_interactions)
