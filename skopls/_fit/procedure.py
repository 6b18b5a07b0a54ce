"""Make a fit: read the input, run the core's estimation once, and gather the warnings."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from .._core.arrays import Bools, Floats
from .._core.correlation.matrices import Correlations, RawCorrelations, make_usable
from .._core.data.margins import describe_mean_answers, take_profile
from .._core.estimation import (
    BatchEstimates,
    Correlator,
    EstimationPlan,
    estimate_linear_model,
    estimate_samples,
)
from .._core.method import CorrelationMethod
from .._core.screening.mixture import (
    MIN_ITEMS,
    MIN_WEIGHT,
    ROWS_PER_ITEM,
    classify,
    informative_items,
)
from .._core.screening.order import BlockTables
from .._input.coding.categories import CATEGORIES, MAX_AUTO
from .._input.coding.common import latent_scale
from .._input.frames.matrix import read_matrix, refuse_nominal
from .._input.frames.table import Table
from .._input.missing.patterns import check_filters, check_rare_pairs
from .._input.model.specification import LocatedModel, Roles
from .._input.parameters import check_number
from .._input.survey import Coding, PreparedSurvey, read_survey
from .._messages.lists import listing
from .._messages.message import Message, Remedy, as_passed, say, to_act_on, undermining
from .checks.advice import against_indefinite, with_em
from .checks.answers import (
    check_correlations,
    check_levels,
    check_lost_factors,
    check_repair,
    describe_repair,
)
from .checks.order import count_blocks, looks_unsorted
from .checks.solution import (
    check_admissibility,
    check_collinearity,
    check_constant_sums,
    check_error_correlations,
    describe_no_maximum,
    note_coarse_squares,
    note_large_paths,
    note_unconnected,
    stable_notes,
)
from .fit import Fit, ItemStatistics
from .plugin import Plugin, correlator
from .settings import Settings

_EM = as_passed("deletion", "em")


@dataclass(frozen=True)
class FitContext:
    """A fit, with what it takes to repeat it."""

    fit: Fit
    survey: PreparedSurvey
    model: LocatedModel
    plugin: Plugin | None
    correlations: RawCorrelations | None  # What the correlator gave for the survey, if known.
    classes: Floats | None  # What `classify_rows` gave, under a robust method.

    @property
    def correlator(self) -> Correlator:
        """What gives the raw matrices of other samples."""
        return correlator(self.fit.method, self.plugin)


def fit_answers(settings: Settings, table: Table, sample_weight: Any = None) -> FitContext:
    """Fit a path model on a table of answers."""
    method = settings.method
    model = settings.locate(table)
    if method.deletion == "em" and not method.underlying and len(model.structure.interactions):
        remedy = Message(Remedy({"correlation": "polychoric"}, "correlation='polychoric'"))
        raise ValueError(
            say(
                "{} completes the correlations, and under Pearson interactions need more than "
                "those. Use {}, whose interactions allow for drop-outs.",
                _EM,
                remedy,
            )
        )
    roles = model.roles(underlying=method.underlying)
    coding = Coding(
        model.for_columns(settings.coding.categories, table),
        model.for_columns(settings.coding.missing_values, table),
    )
    survey = read_survey(table, model.positions, roles, sample_weight, coding, method.deletion)
    if survey.groups:
        model = model.with_groups(survey.sources, survey.groups, table)
    model.check_interactions(survey.answers)
    model = settings.with_errors(model, table, list(survey.codebook.categories))
    if model.by_name:
        survey = replace(survey, codebook=replace(survey.codebook, positions=None))
    left_out = (table.n_rows - survey.answers.n_rows, len(survey.weightless))
    plan = settings.plan(model.structure)
    by_column = model.structure.by_column
    tables = count_blocks(survey, compress(by_column.item_blocks, ~by_column.higher))
    return fit_survey(survey, model, plan, settings.plugin, left_out=left_out, tables=tables)


def fit_rows(whole: FitContext, selected: Bools) -> FitContext:
    """Fit the ``selected`` rows of the table, on the whole's scales and with its directions."""
    survey = whole.survey.subset(np.flatnonzero(selected[whole.survey.rows]))
    n_left_out = int(selected.sum()) - survey.answers.n_rows
    left_out = (n_left_out, int(selected[whole.survey.weightless].sum()))
    model = replace(whole.model, warnings=[])
    reference = whole.fit.estimated.weights
    return fit_survey(
        survey, model, whole.fit.plan, whole.plugin, left_out=left_out, reference=reference
    )


def fit_survey(
    survey: PreparedSurvey,
    model: LocatedModel,
    plan: EstimationPlan,
    plugin: Plugin | None,
    *,
    left_out: tuple[int, int] = (0, 0),
    reference: Floats | None = None,
    tables: BlockTables | None = None,
) -> FitContext:
    """Estimate the model on a survey that has been read, and check the result.

    ``left_out`` counts the rows that the survey lacks, and those among them that had no weight.
    The order of the scales is checked if there are ``tables``.
    """
    method = plan.method
    plugin = plugin and plugin.for_items(survey.codebook)
    survey, classes = with_attention(survey, method)
    correlate = correlator(method, plugin, in_place=True)
    samples = estimate_samples(survey.answers, survey.batch_of_one, correlate, plan, reference)
    assert samples.margins is not None
    assert samples.raw is not None
    warnings = check_levels(survey, plan.structure)
    if method.deletion == "em":
        warnings += check_lost_factors(survey, model)
    profile = take_profile(survey.answers, survey.weights, counted=survey.frequencies)
    margins = samples.margins[0]
    observed = ItemStatistics(
        survey.codebook,
        margins,
        profile,
        survey.attentive_share,
        tables,
        survey.rare_ends,
        _mean_answers(survey, samples),
    )
    if looks_unsorted(survey.codebook, margins.shares):
        warnings += observed.order_warnings
    fit = _labelled(
        samples,
        model,
        list(survey.codebook.categories),
        plan,
        _check_measurement(survey, samples.raw, samples.correlations, method, model) + warnings,
        survey,
        n_samples=survey.n_samples,
        observed=observed,
        latent_scales=_latent_scales(survey, model),
        n_rows_left_out=left_out[0],
        n_rows_without_weight=left_out[1],
        weighted=survey.is_weighted,
    )
    return FitContext(fit, survey, model, plugin, samples.raw, classes)


def _mean_answers(survey: PreparedSurvey, samples: BatchEstimates) -> Floats:
    """Describe the blocks whose items share a scale, with reversed items mirrored."""
    structure = samples.plan.structure.by_column
    described = np.full((len(structure.sizes), 2), np.nan)
    if len(latents := np.flatnonzero(survey.shared)):
        blocks = [structure.item_blocks[latent] for latent in latents]
        mirrored = samples.estimates.loadings[0, samples.plan.structure.is_item] < 0
        described[latents] = describe_mean_answers(
            survey.answers, survey.row_weights, blocks, mirrored
        )
    return described


def _latent_scales(survey: PreparedSurvey, model: LocatedModel) -> dict[Hashable, list[Any]]:
    """Return the scale of each latent variable whose items share one, or that is two groups."""
    book = survey.codebook
    items = list(book.categories)
    scales = {}
    structure = model.structure.by_column
    for latent, block in enumerate(structure.item_blocks):
        if survey.shared[latent]:
            scales[model.latents[latent]] = latent_scale([book.categories[items[k]] for k in block])
        elif structure.nominal[latent] and (groups := book.two_groups(items[block[0]])):
            scales[model.latents[latent]] = list(groups)
    return scales


def fit_matrix(settings: Settings, table: Table, n_samples: float) -> Fit:
    """Fit a path model on a published matrix."""
    check_number("n_samples", n_samples, 2)
    model = settings.locate(table)
    items = [table.names[position] for position in model.positions]
    model = settings.with_errors(model, table, items)
    plan = settings.plan(model.structure)
    if len(plan.structure.interactions):
        raise ValueError(
            "A correlation matrix says nothing about interactions. Fit the answers with fit(X), or "
            "remove interactions."
        )
    refuse_nominal(model.for_columns(settings.coding.categories, table), table, model.positions)
    raw, std = read_matrix(table, model.positions, allow_covariance=not plan.standardize)
    correlations = make_usable(raw[None])
    warnings = check_correlations(correlations, items, None, plan.method, model)
    samples = estimate_linear_model(correlations, std[None], np.full(1, n_samples), plan)
    return _labelled(samples, model, items, plan, warnings, None, n_samples=n_samples)


def fit_columns(
    method: CorrelationMethod,
    coding: Coding,
    table: Table,
    sample_weight: Any,
    plugin: Plugin | None = None,
) -> tuple[ItemStatistics, Floats, PreparedSurvey, list[str]]:
    """Correlate all columns. Return what was observed, the matrix, the survey and the warnings."""
    positions = range(len(table.names))
    survey = read_survey(table, positions, Roles(), sample_weight, coding, method.deletion)
    if nominal := survey.codebook.nominal:
        raise ValueError(
            f"categories calls {listing(nominal)} nominal, and such a column has no one "
            "correlation. Leave it out, or use it as a control in a path model."
        )
    survey, _ = with_attention(survey, method)
    weights = survey.batch_of_one
    correlate = correlator(method, plugin and plugin.for_items(survey.codebook), in_place=True)
    raw = correlate(survey.answers, method.margins(survey.answers, weights), weights)
    correlations = make_usable(raw.matrix)
    warnings = _check_measurement(survey, raw, correlations, method, None)
    repair = describe_repair(correlations, list(survey.codebook.categories))
    warnings += [say("{} {}", text, against_indefinite(method, survey.answers)) for text in repair]
    observed = ItemStatistics(survey.codebook, raw.margins[0], None, survey.attentive_share)
    return observed, correlations.matrix[0], survey, warnings


def _check_measurement(
    survey: PreparedSurvey,
    raw: RawCorrelations,
    correlations: Correlations,
    method: CorrelationMethod,
    model: LocatedModel | None,
) -> list[str]:
    """Return the warnings about the answers and their matrix."""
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
    warnings += check_rare_pairs(answers, survey.weights, names)
    if method.deletion != "em":
        warnings += check_filters(answers, names, _with_em(method, model))
    if not np.all(raw.converged):
        warnings.append(
            undermining(
                say(
                    "{} did not converge, so all figures are provisional. The answers say too "
                    "little about the missing ones: leave out the items that fewest answer.",
                    _EM,
                )
            )
        )
    return warnings + check_correlations(correlations, names, survey, method, model)


def _with_em(method: CorrelationMethod, model: LocatedModel | None) -> str:
    has_interactions = model is not None and len(model.structure.interactions) > 0
    return with_em(method, has_interactions=has_interactions)


def _labelled(
    samples: BatchEstimates,
    model: LocatedModel,
    items: list[Hashable],
    plan: EstimationPlan,
    warnings: list[str],
    survey: PreparedSurvey | None,
    **source: Any,
) -> Fit:
    """Check the only sample's estimates, and name them. ``source`` holds other fields of `Fit`."""
    fit = Fit(
        items=items,
        latents=model.latents,
        plan=plan,
        estimated=samples.estimates[0],
        n_iter=int(samples.solution.n_iter[0]),
        converged=bool(samples.solution.converged[0]),
        warnings=model.warnings + warnings,
        **source,
    )
    if survey is not None:
        advice = _with_em(plan.method, model)
        fit.notes.extend(to_act_on(survey.rare_ends) + survey.notes)
        fit.notes.extend(to_act_on(say("{} Use {}.", text, advice) for text in survey.dropouts))
    is_suspect = samples.correlations.smallest_eigenvalue[0] < 0 or fit.estimated.unidentified
    if is_suspect and survey is not None:
        check_constant_sums(fit, samples.correlations.raw[0], survey.answers)
    collinearity = check_collinearity(fit)
    repair_warnings, repair_notes = check_repair(fit, samples, survey)
    fit.warnings.extend(repair_warnings + collinearity + check_admissibility(fit))
    fit.warnings.extend(check_error_correlations(fit))
    if not np.all(samples.interactions_converged):
        fit.warnings.append(describe_no_maximum(fit))
    fit.notes.extend(repair_notes + to_act_on(stable_notes(fit, samples.n[0])))
    fit.notes.extend(
        note_large_paths(fit) + to_act_on(note_coarse_squares(fit) + note_unconnected(fit))
    )
    return fit


def with_attention(
    survey: PreparedSurvey, method: CorrelationMethod
) -> tuple[PreparedSurvey, Floats | None]:
    """Under a robust method, weigh each row by its chance of being attentive."""
    if not method.robust:
        return survey, None
    classes, warnings = classify_rows(survey, method.zero_cell)
    attention = None if classes is None else np.maximum(classes[0], MIN_WEIGHT)
    return replace(survey, attention=attention, warnings=survey.warnings + warnings), classes


def classify_rows(survey: PreparedSurvey, zero_cell: float) -> tuple[Floats | None, list[str]]:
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
