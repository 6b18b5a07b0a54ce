"""Checks of a fit's answers and of their correlation matrix."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ..._core.arrays import Bools, Floats
from ..._core.correlation.matrices import SMALL_LEVEL, Correlations, with_references
from ..._core.correlation.newton import BOUND
from ..._core.data.answers import MISSING, CodedAnswers
from ..._core.estimation import (
    BatchEstimates,
    EstimationPlan,
    estimate_linear_model,
    estimate_model,
)
from ..._core.inference.groups import MIN_LEVEL
from ..._core.method import CorrelationMethod
from ..._core.pls.structure import Structure
from ..._input.coding.categories import CONTINUOUS
from ..._input.missing.patterns import find_dropouts, shared_rows
from ..._input.model.paths import path_pairs
from ..._input.model.specification import LocatedModel
from ..._input.survey import PreparedSurvey
from ..._messages.lists import join, paths_of, quoted
from ..._messages.message import either, level_of, passing, path_of, say, undermining
from ..estimates import NamedEstimates
from .advice import against_indefinite, with_zero_cell

_NOTABLE_MOVE = 0.02  # A third of the standard error of a path in a sample of 250.


def check_correlations(
    result: Correlations,
    names: Sequence[Hashable],
    survey: PreparedSurvey | None,
    method: CorrelationMethod,
    model: LocatedModel | None,
) -> list[str]:
    """Return a warning of correlations at 1 or -1, and raise if one is undefined.

    ``result`` is a batch of one. ``survey`` is None for a given matrix, and ``model`` is None if
    the columns are correlated without a path model.
    """
    raw = result.raw[0]
    if result.undefined[0]:
        raise ValueError(describe_undefined(raw, names, None if survey is None else survey.answers))
    at_bound = np.abs(raw) >= BOUND
    np.fill_diagonal(at_bound, False)
    if not at_bound.any():
        return []
    remedy = ""
    if survey is not None and method.underlying:
        remedy = _other_remedy(np.sign(raw) * at_bound, survey, method, in_model=model is not None)
    return [
        say(
            "The correlations of {pairs} are at the bound of 1 or -1: the items are duplicates, "
            "or too few rows tell them apart.{resting_on} Leave one item of each pair out.{remedy}",
            pairs=_pairs(at_bound, names),
            resting_on=_resting_on(at_bound, model),
            remedy=remedy,
        )
    ]


def describe_repair(result: Correlations, names: Sequence[Hashable]) -> list[str]:
    """Return a sentence on how much an indefinite matrix was changed, if it was repaired."""
    if not result.smallest_eigenvalue[0] < 0:
        return []
    change = np.abs(result.matrix[0] - result.raw[0])
    row, column = np.unravel_index(change.argmax(), change.shape)
    return [
        say(
            "The correlation matrix was indefinite (smallest eigenvalue "
            "{smallest_eigenvalue:.3g}), and was repaired to the nearest positive definite one. "
            "The largest change is {change:.3g}, for {name} and {other_name}.",
            smallest_eigenvalue=result.smallest_eigenvalue[0],
            change=change.max(),
            name=quoted([names[row]]),
            other_name=quoted([names[column]]),
        )
    ]


def check_repair(
    fit: NamedEstimates, samples: BatchEstimates, survey: PreparedSurvey | None
) -> tuple[list[str], list[str]]:
    """Return the warnings and the notes, as two lists, on the repair of an indefinite matrix.

    The model is estimated again on the unrepaired matrix. If a path or a loading differs by
    `_NOTABLE_MOVE` or more, there is one warning, and otherwise one note. Both lists are empty if
    the matrix needed no repair.
    """
    if not (repair := describe_repair(samples.correlations, fit.items)):
        return [], []

    with np.errstate(all="ignore"):  # An indefinite matrix may have no solution.
        before = _without_repair(samples, fit.plan, survey)
        moves = np.abs(before.terms_and_levels()[0] - samples.terms_and_levels()[0])[0]
        loading_move = np.abs(before.estimates.loadings - samples.estimates.loadings).max()
    path_move = moves.max(initial=0.0)
    if path_move < _NOTABLE_MOVE and loading_move < _NOTABLE_MOVE:
        moved = f"the paths by at most {path_move:.3f}, and the loadings by {loading_move:.3f}"
        return [], [say("{} That moved {}, which needs no action.", repair[0], moved)]

    terms = zip(fit.term_names, moves, strict=True)
    notable = [
        say("{} ({:.3f})", path_of(source, target), move)
        for (source, target), move in terms
        if not move < _NOTABLE_MOVE
    ]
    moved = f"The loadings moved by up to {loading_move:.3f}, and "
    if notable:
        moved += say("these paths are uncertain by as much as they moved: {}.", join(notable, 30))
    else:
        moved += f"the paths by at most {path_move:.3f}."
    advice = against_indefinite(fit.method, None if survey is None else survey.answers)
    return [say("{} {} {}", repair[0], moved, advice)], []


def _without_repair(
    samples: BatchEstimates, plan: EstimationPlan, survey: PreparedSurvey | None
) -> BatchEstimates:
    """Return the estimates that one sample's correlation matrix gives without its repair."""
    unrepaired = replace(samples.correlations, matrix=samples.correlations.raw)
    reference = samples.estimates.weights[0]
    if survey is None or samples.margins is None:
        units = samples.estimates.units[:, plan.structure.is_item]
        return estimate_linear_model(unrepaired, units, samples.n, plan, reference)
    weights = survey.batch_of_one
    return estimate_model(unrepaired, survey.answers, weights, samples.margins, plan, reference)


def _other_remedy(
    at_bound: Floats, survey: PreparedSurvey, method: CorrelationMethod, *, in_model: bool
) -> str:
    """Return a further sentence of advice on correlations of 1 or -1, or "" if none applies.

    It applies if dummies of one variable, or sparse tables of ordinal items, may be the cause.
    ``at_bound`` (p, p) holds the sign of each such correlation, and 0 elsewhere.
    """
    sizes = survey.answers.sizes
    exclusive = ((at_bound < 0) & np.outer(sizes == 2, sizes == 2)).any(axis=0)
    if exclusive.any():
        dummies = dict.fromkeys(compress(survey.codebook.categories, exclusive), CONTINUOUS)
        argument = survey.declared.categories_with(dummies)
        return say(" If they are dummies of one variable, pass {}.", argument)
    if method.zero_cell or not (at_bound * np.outer(sizes, sizes)).any():
        return ""
    argument = with_zero_cell(method)
    if not in_model:  # A study's factor analysis takes the correlation of its model.
        argument = either("zero_cell=0.5", argument)
    return say(" For a sparse table of ordinal items, {} helps.", argument)


def _resting_on(pairs: Bools, model: LocatedModel | None) -> str:
    """Return a sentence on the paths or loadings that perfectly correlated items distort.

    ``pairs`` (p, p) marks those items. Returns "" without a model that has paths.
    """
    if model is None or not model.structure.paths.any():
        return ""
    structure = model.structure.by_column
    top = structure.item_top
    # Within a reflective block the two items only count as one.
    harmless = (top[:, None] == top) & ~structure.mode_b[top]
    in_equation = structure.paths | np.eye(len(structure.paths), dtype=bool)
    holds_item = in_equation[:, top].astype(float)
    holds_pair = np.vecdot(holds_item @ (pairs & ~harmless), holds_item) > 0
    paths = path_pairs(structure.paths & holds_pair[:, None], model.latents)
    if paths:
        written = paths_of(paths, 30)
        return undermining(say(" These paths rest on that, and cannot be trusted: {}.", written))
    if (pairs & harmless).any():
        return " That overstates their block's loadings and reliability."
    return " No equation holds both items of such a pair."


def _pairs(marked: Bools, names: Sequence[Hashable]) -> str:
    """Return the pairs of items that a symmetric mask (p, p) marks, as text for a message."""
    return join(
        (say("({})", quoted([names[i], names[j]])) for i, j in np.argwhere(np.triu(marked, 1))), 30
    )


def describe_undefined(raw: Floats, names: Sequence[Hashable], answers: CodedAnswers | None) -> str:
    """Return the error message that explains the NaN in a correlation matrix ``raw`` (p, p).

    ``names`` are those of its items, and ``answers`` is None if only the matrix was given.
    """
    if answers is not None and (empty := (answers.codes == MISSING).all(axis=1)).any():
        return say(
            "These items are unanswered in the rows used: {}. Leave them out.",
            quoted(compress(names, empty)),
        )
    if (constant := np.isnan(np.diag(raw))).any():
        return say(
            "These items are constant in the rows used: {}. Leave them out.",
            quoted(compress(names, constant)),
        )
    if answers is not None and (never_together := shared_rows(answers, None) == 0).any():
        problem = say("Nobody answered both items of {}", _pairs(never_together, names))
    else:
        problem = say(
            "In the rows that answer both of {}, one is constant", _pairs(np.isnan(raw), names)
        )
    return say(
        "{}, so their correlation is unknown. Leave one item of each pair out. After a filter "
        "question, fit only the rows that were asked, without the filter.",
        problem,
    )


def check_lost_factors(survey: PreparedSurvey, model: LocatedModel) -> list[str]:
    """Return a warning if EM would draw an interaction toward 0.

    That happens where the outcome decides who leaves one of the factors unanswered, since EM
    completes the answers by a linear model.
    """
    structure = model.structure.by_column
    if not (len(structure.interactions) and survey.answers.has_missing):
        return []
    blocks = [
        (k, items) for k, items in enumerate(structure.item_blocks) if not structure.is_dimension[k]
    ]
    dropouts = find_dropouts(survey.answers, survey.weights, blocks)
    lost = dict.fromkeys(
        say(
            "{} differ most on {}",
            quoted([model.latents[factor]]),
            quoted([model.latents[outcome]]),
        )
        for outcome, *factors in structure.interactions.tolist()
        for factor in factors
        if factor in dropouts and dropouts[factor][0] == outcome
    )
    if not lost:
        return []
    return [
        say(
            "The rows that lack answers to {}, the outcome of its interaction. EM then mends the "
            "main effects, but draws the interaction toward 0. Report it under {} too.",
            join(lost),
            passing(deletion="pairwise"),
        )
    ]


def check_levels(survey: PreparedSurvey, structure: Structure) -> list[str]:
    """Return a warning for each level of a nominal column at which nobody answered some item.

    Levels of under `MIN_LEVEL` respondents are skipped. One of `SMALL_LEVEL` or more raises a
    ValueError, since its effect is unknown.
    """
    answers = survey.answers
    if not (structure.dummy_items and answers.has_missing):
        return []
    items = list(survey.codebook.categories)
    weights = np.ones(answers.n_rows) if survey.weights is None else survey.weights
    warnings = []
    for dummies in structure.dummy_items:
        column, levels, _ = survey.codebook.dummies[items[dummies[0]]]
        marks = with_references(answers.items(dummies), [np.arange(len(dummies))]).numbers
        for level, at_level in zip([*levels[1:], levels[0]], marks > 0, strict=True):
            size = weights[at_level].sum()
            unanswered = (answers.codes[:, at_level] == MISSING).all(axis=1)
            if size < MIN_LEVEL or not unanswered.any():  # The summary notes a tiny level.
                continue
            names = quoted(
                dict.fromkeys(map(survey.codebook.column_of, compress(items, unanswered)))
            )
            problem = say(
                "Nobody at the level {} of {} answered {}",
                level_of(column, level, quoted=True),
                quoted([column]),
                names,
            )
            remedy = "Merge that level with another, or leave its rows out."
            if size >= SMALL_LEVEL:
                raise ValueError(say("{}, so its effect is unknown. {}", problem, remedy))
            warnings.append(say("{}, so its effects are drawn toward 0. {}", problem, remedy))
    return warnings
