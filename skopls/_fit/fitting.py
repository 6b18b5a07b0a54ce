"""Make a fit: read the input, run the core's estimation once, and gather the warnings."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.arrays import Bools, Floats, select
from .._core.correlation.matrices import Correlations, Measured, make_usable
from .._core.data.margins import take_profile
from .._core.estimation import Plan, Samples, estimate_samples, measure, solve
from .._core.screening.mixture import (
    MIN_ITEMS,
    MIN_WEIGHT,
    ROWS_PER_ITEM,
    classify,
    informative_items,
)
from .._input.frames.matrix import read_matrix, refuse_nominal
from .._input.frames.table import Table
from .._input.messages import listing
from .._input.missing.patterns import check_filters, check_rare_pairs
from .._input.model.specification import Model, Roles
from .._input.parameters import check_number
from .._input.scales.categories import MAX_AUTO
from .._input.scales.common import latent_scale
from .._input.survey import Reading, Survey, read_survey
from .diagnostics import (
    REPAIR_ADVICE,
    check_admissibility,
    check_collinearity,
    check_correlations,
    check_interactions,
    check_levels,
    check_lost_factors,
    check_repair,
    describe_repair,
)
from .fit import Fit, Observed, name_indicators, name_parts
from .settings import Method, Settings, Specification
from .stable_notes import stable_notes


@dataclass(frozen=True)
class Fitting:
    """A fit, with what it takes to repeat it."""

    fit: Fit
    survey: Survey
    model: Model
    method: Method
    measured: Floats | None  # What the correlator gave for the survey; None if it is not known.
    classes: Floats | None  # What `classify_rows` gave, under a robust method.


def fit_answers(settings: Settings, table: Table, sample_weight: Any = None) -> Fitting:
    """Fit a path model on a table of answers."""
    method = settings.method
    model, plan = settings.specification.read(table, underlying=method.underlying, fill=method.fill)
    if method.em and not method.underlying and len(plan.structure.interactions):
        raise ValueError(
            "deletion='em' completes the correlations, and under Pearson interactions need more "
            "than those. Use correlation='polychoric', whose interactions allow for drop-outs."
        )
    roles = model.roles(underlying=method.underlying)
    reading = replace(
        settings.reading,
        categories=model.for_columns(settings.reading.categories, table),
        missing_values=model.for_columns(settings.reading.missing_values, table),
    )
    survey = read_survey(table, model.positions, roles, sample_weight, reading)
    if survey.groups:
        model = model.with_groups(survey.sources, survey.groups, table)
        # A plug-in may need a matrix of full rank.
        plan = replace(plan, structure=model.structure, every_level=method.plugin is None)
    model.check_interactions(survey.answers)
    if model.by_name:
        survey = replace(survey, codebook=replace(survey.codebook, positions=None))
    n_left_out = table.n_rows - survey.answers.n_rows
    return _fit_survey(survey, model, plan, method, left_out=(n_left_out, len(survey.weightless)))


def fit_rows(whole: Fitting, selected: Bools) -> Fitting:
    """Fit the ``selected`` rows of the table, on the whole's scales and with its directions."""
    survey = whole.survey.subset(np.flatnonzero(selected[whole.survey.rows]))
    n_left_out = int(selected.sum()) - survey.answers.n_rows
    left_out = (n_left_out, int(selected[whole.survey.weightless].sum()))
    model = replace(whole.model, warnings=[])
    reference = whole.fit.expanded.estimates.weights
    return _fit_survey(
        survey, model, whole.fit.plan, whole.method, left_out=left_out, reference=reference
    )


def fit_with_attention(whole: Fitting, attention: Floats | None) -> Fit:
    """Fit the same survey again, with this further weight on each row or with none."""
    survey = replace(whole.survey, attention=attention)
    method = replace(whole.method, robust=False)
    reference = whole.fit.expanded.estimates.weights
    return _fit_survey(survey, whole.model, whole.fit.plan, method, reference=reference).fit


def _with_attention(survey: Survey, method: Method) -> tuple[Survey, Floats | None]:
    """Under a robust method, weigh each row by its chance of being attentive."""
    if not method.robust:
        return survey, None
    classes, warnings = classify_rows(survey, method.zero_cell)
    attention = None if classes is None else np.maximum(classes[0], MIN_WEIGHT)
    return replace(survey, attention=attention, warnings=survey.warnings + warnings), classes


def pearson_coefficients(whole: Fitting) -> Floats:
    """Return the coefficients (T,) that the same rows give under Pearson correlations."""
    plan = replace(whole.fit.plan, underlying=False)
    survey = whole.survey
    reference = whole.fit.expanded.estimates.weights
    pearson = whole.method.as_pearson().matrices
    samples = estimate_samples(survey.answers, survey.batch_of_one, pearson, plan, reference)
    return samples.terms_and_levels()[0][0]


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


def _fit_survey(
    survey: Survey,
    model: Model,
    plan: Plan,
    method: Method,
    *,
    left_out: tuple[int, int] = (0, 0),
    reference: Floats | None = None,
) -> Fitting:
    """Estimate the model on a survey that has been read, and check the result.

    ``left_out`` counts the rows that the survey lacks, and those among them that had no weight.
    """
    method = method.fresh(survey.codebook)
    survey, classes = _with_attention(survey, method)
    samples = estimate_samples(
        survey.answers, survey.batch_of_one, method.first_matrix, plan, reference
    )
    assert samples.margins is not None
    assert samples.measured is not None
    warnings = check_levels(survey, model.structure)
    if method.em:
        warnings += check_lost_factors(survey, model)
    profile = take_profile(survey.answers, survey.weights, counted=survey.frequencies)
    fit = _labelled(
        samples,
        model,
        list(survey.codebook.categories),
        plan,
        _check_measurement(survey, samples.measured, samples.correlations, method, model)
        + warnings,
        survey,
        method=method.name,
        n_samples=survey.n_samples,
        observed=Observed(survey.codebook, samples.margins[0], profile, survey.attentive_share),
        latent_scales=_latent_scales(survey, model),
        n_rows_left_out=left_out[0],
        n_rows_without_weight=left_out[1],
        weighted=survey.weights is not None and bool((survey.weights != 1).any()),
    )
    return Fitting(fit, survey, model, method, samples.measured.matrix[0], classes)


def _latent_scales(survey: Survey, model: Model) -> dict[Hashable, list[Any]]:
    """Return the scale of each latent variable whose items share one, or that is two groups."""
    book = survey.codebook
    items = list(book.categories)
    scales = {}
    for latent, block in enumerate(model.structure.item_blocks):
        if survey.shared[latent]:
            scales[model.latents[latent]] = latent_scale([book.categories[items[k]] for k in block])
        elif model.structure.nominal[latent] and (groups := book.two_groups(items[block[0]])):
            scales[model.latents[latent]] = list(groups)
    return scales


def fit_matrix(
    specification: Specification, table: Table, n_samples: float, categories: Any
) -> Fit:
    """Fit a path model on a published matrix."""
    check_number("n_samples", n_samples, 2)
    model, plan = specification.read(table)
    if len(plan.structure.interactions):
        raise ValueError(
            "A correlation matrix says nothing about interactions. Fit the answers with fit(X), or "
            "remove interactions."
        )
    items = [table.names[position] for position in model.positions]
    refuse_nominal(model.for_columns(categories, table), table, model.positions)
    raw, std = read_matrix(table, model.positions, allow_covariance=not plan.standardize)
    correlations = make_usable(raw[None])
    warnings = check_correlations(correlations, items, None, np.zeros(len(items), int), model)
    samples = solve(correlations, std[None], np.full(1, n_samples), plan)
    return _labelled(
        samples, model, items, plan, warnings, None, method="given", n_samples=n_samples
    )


def fit_columns(
    method: Method, reading: Reading, table: Table, sample_weight: Any
) -> tuple[Observed, Floats, float, list[str]]:
    """Correlate all columns. Return what was observed, the matrix, n and the warnings."""
    survey = read_survey(table, range(len(table.names)), Roles(), sample_weight, reading)
    if nominal := survey.codebook.nominal:
        raise ValueError(
            f"categories calls {listing(nominal)} nominal, and such a column has no one "
            "correlation. Leave it out, or use it as a control in a path model."
        )
    survey, _ = _with_attention(survey, method)
    measured = measure(survey.answers, survey.batch_of_one, method.first_matrix, fill=method.fill)
    correlations = make_usable(measured.matrix)
    warnings = _check_measurement(survey, measured, correlations, method, None)
    repair = describe_repair(correlations, list(survey.codebook.categories))
    warnings += [f"{found} If that matters: {REPAIR_ADVICE.lower()}" for found in repair]
    observed = Observed(survey.codebook, measured.margins[0], None, survey.attentive_share)
    return observed, correlations.matrix[0], survey.n_samples, warnings


def _check_measurement(
    survey: Survey,
    measured: Measured,
    correlations: Correlations,
    method: Method,
    model: Model | None,
) -> list[str]:
    """Return the warnings about the answers and their matrix."""
    names = list(survey.codebook.categories)
    answers = survey.answers
    warnings = list(survey.warnings)
    if method.underlying and answers.continuous.all():
        warnings.append(
            "No column is ordinal, so every correlation is Pearson's. A column with over "
            f"{MAX_AUTO} different numbers is continuous unless categories= lists its scale."
        )
    warnings += check_rare_pairs(answers, survey.weights, names)
    if not method.em:
        warnings += check_filters(answers, names)
    if not np.all(measured.converged):
        warnings.append(
            "deletion='em' did not converge, so all figures are provisional. The answers say too "
            "little about the missing ones: leave out the items that fewest answer."
        )
    ordinal = answers.sizes * method.underlying
    return warnings + check_correlations(correlations, names, answers, ordinal, model)


def _labelled(
    samples: Samples,
    model: Model,
    items: list[Hashable],
    plan: Plan,
    warnings: list[str],
    survey: Survey | None,
    **source: Any,
) -> Fit:
    """Check the only sample's estimates, and name them. ``source`` holds other fields of `Fit`."""
    estimates = select(samples.estimates, 0)
    has_dummies = plan.structure.multilevel.any()
    by_dummy = select(samples.by_dummy, 0) if has_dummies else estimates
    collinearity = check_collinearity(estimates, model.latents)
    repair_warnings, repair_notes = check_repair(samples, items, model, survey)
    warnings = model.warnings + warnings + repair_warnings + collinearity
    notes = ([] if survey is None else survey.notes) + repair_notes
    if plan.consistent:
        indicators = name_indicators(items, model.latents, plan.structure)
        warnings += check_admissibility(by_dummy, indicators, model)
        if plan.stable:
            parts = plan.structure.by_dummy
            latents = name_parts(model.latents, parts)
            notes += stable_notes(by_dummy, parts, indicators, latents, samples.n[0])
    warnings += check_interactions(samples, model.latents)
    return Fit(
        items=items,
        latents=model.latents,
        plan=plan,
        estimates=estimates,
        by_dummy=by_dummy if has_dummies else None,
        n_iter=int(samples.solution.n_iter[0]),
        converged=bool(samples.solution.converged[0]),
        warnings=warnings,
        notes=notes,
        **source,
    )
