"""Make a fit: read the input, run the core's chain once, and put its doubts into words."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.arrays import Floats, Ints, select
from .._core.chain import Plan, Samples, estimate_samples, measure, solve
from .._core.correlation.matrices import Correlations, make_usable
from .._core.data.margins import Margins
from .._core.data.profile import take_profile
from .._input.matrix import read_matrix
from .._input.messages import check_number, listing
from .._input.model import Model
from .._input.scales import MAX_AUTO
from .._input.sharing import latent_scale
from .._input.sheet import Roles
from .._input.survey import Reading, Survey, read_survey
from .._input.table import Table
from .attention import attentive_share, with_trust
from .diagnostics import check_admissibility, check_collinearity, check_correlations
from .overlap import check_overlap
from .settings import Method, Settings, Specification
from .value import Fit, Observed, name_indicators


@dataclass(frozen=True)
class Fitting:
    """A fit, with what it takes to repeat it."""

    fit: Fit
    survey: Survey
    model: Model
    method: Method


def fit_answers(settings: Settings, table: Table, sample_weight: Any = None) -> Fitting:
    """Fit a path model on a table of answers."""
    method = settings.method
    model, plan = settings.specification.read(table, underlying=method.underlying, fill=method.fill)
    roles = model.roles(underlying=method.underlying)
    survey = read_survey(table, model.positions, roles, sample_weight, settings.reading)
    if nominal := survey.codebook.nominal:
        marks = [table.names[position] in nominal for position in model.positions]
        model = model.with_dummies(survey.sources, marks, table)
        plan = replace(plan, structure=model.structure)
    if model.by_name:
        survey = replace(survey, codebook=replace(survey.codebook, positions=None))
    return _fit_survey(survey, model, plan, method, table.n_rows - survey.answers.n_rows)


def fit_rows(whole: Fitting, rows: Ints) -> Fitting:
    """Fit some of a survey's rows, on the whole's scales and with its latents' directions."""
    survey, plan = whole.survey.subset(rows), whole.fit.plan
    return _fit_survey(
        survey,
        replace(whole.model, cautions=[]),
        plan,
        whole.method,
        0,
        whole.fit.estimates.weights,
    )


def fit_trusting(whole: Fitting, trust: Floats | None) -> Fit:
    """Fit the same survey again, with this further weight on each row or with none."""
    survey, method = replace(whole.survey, trust=trust), replace(whole.method, robust=False)
    return _fit_survey(
        survey, whole.model, whole.fit.plan, method, 0, whole.fit.estimates.weights
    ).fit


def _fit_survey(
    survey: Survey,
    model: Model,
    plan: Plan,
    method: Method,
    n_left_out: int,
    reference: Floats | None = None,
) -> Fitting:
    method, survey = method.fresh(survey.codebook), with_trust(survey, method)
    items, scales = list(survey.codebook.categories), list(survey.codebook.categories.values())
    samples = estimate_samples(
        survey.answers, survey.batch_of_one, method.first_matrix, plan, reference
    )
    assert samples.margins is not None
    blocks = model.structure.item_blocks
    fit = _labelled(
        samples,
        model,
        items,
        plan,
        _check_measurement(survey, samples.correlations, method, model),
        method=method.name,
        n_samples=survey.n_samples,
        observed=_observed(survey, samples.margins),
        latent_scales={
            name: latent_scale([scales[item] for item in block])
            for name, block, shared in zip(model.latents, blocks, survey.shared, strict=True)
            if shared
        },
        n_rows_left_out=n_left_out,
        weighted=survey.weights is not None and bool((survey.weights != 1).any()),
    )
    return Fitting(fit, survey, model, method)


def fit_matrix(specification: Specification, table: Table, n_samples: float) -> Fit:
    """Fit a path model on a published matrix."""
    check_number("n_samples", n_samples, 2)
    model, plan = specification.read(table)
    if len(plan.structure.products):
        raise ValueError(
            "A correlation matrix says nothing about products. Fit the answers with fit(X), or "
            "remove interactions."
        )
    items = [table.names[position] for position in model.positions]
    raw, std = read_matrix(table, model.positions, allow_covariance=not plan.standardize)
    correlations = make_usable(raw[None])
    cautions = check_correlations(correlations, items, None, np.zeros(len(items), int), model)
    samples = solve(correlations, std[None], plan)
    return _labelled(samples, model, items, plan, cautions, method="given", n_samples=n_samples)


def fit_columns(
    method: Method, reading: Reading, table: Table, sample_weight: Any
) -> tuple[Observed, Floats, float, list[str]]:
    """Correlate all columns. Also return their margins, the sample size and the cautions."""
    survey = read_survey(table, range(len(table.names)), Roles(), sample_weight, reading)
    if nominal := survey.codebook.nominal:
        raise ValueError(
            f"categories calls {listing(nominal)} nominal, and such a column has no one "
            "correlation. Leave it out, or use it as a control in a path model."
        )
    survey = with_trust(survey, method)
    margins, raw = measure(
        survey.answers, survey.batch_of_one, method.first_matrix, fill=method.fill
    )
    correlations = make_usable(raw)
    cautions = _check_measurement(survey, correlations, method, None)
    return (
        Observed(survey.codebook, margins[0], None, attentive_share(survey)),
        correlations.matrix[0],
        survey.n_samples,
        cautions,
    )


def _observed(survey: Survey, margins: Margins) -> Observed:
    profile = take_profile(survey.answers, survey.weights, counted=survey.frequencies)
    return Observed(survey.codebook, margins[0], profile, attentive_share(survey))


def _check_measurement(
    survey: Survey, correlations: Correlations, method: Method, model: Model | None
) -> list[str]:
    """Return the cautions about the answers and their matrix."""
    names, answers = list(survey.codebook.categories), survey.answers
    ordinal = answers.sizes * method.underlying
    cautions = check_correlations(correlations, names, answers, ordinal, model)
    cautions = check_overlap(answers, survey.weights, names) + cautions
    if method.underlying and answers.continuous.all():
        cautions.insert(
            0,
            "No column is ordinal, so every correlation is Pearson's. A column with over "
            f"{MAX_AUTO} different numbers is continuous unless categories= lists its scale.",
        )
    return survey.cautions + cautions


def _labelled(
    samples: Samples,
    model: Model,
    items: list[Hashable],
    plan: Plan,
    cautions: list[str],
    **source: Any,
) -> Fit:
    """Check the only sample's estimates, and name them."""
    estimates = select(samples.estimates, 0)
    cautions = model.cautions + cautions + check_collinearity(estimates, model.latents)
    if plan.consistent:
        cautions += check_admissibility(
            estimates, name_indicators(items, model.latents, plan.structure), model
        )
    if not np.all(samples.products_settled):
        cautions.append(
            "The likelihood of the products has no clear maximum, so the equations of "
            f"{listing({model.latents[k]: 0 for k in plan.structure.products[:, 0]})} cannot be "
            "trusted. Use fewer products or more rows, or consistent=False."
        )
    return Fit(
        items=items,
        latents=model.latents,
        plan=plan,
        estimates=estimates,
        n_iter=int(samples.solution.n_iter[0]),
        converged=bool(samples.solution.converged[0]),
        cautions=cautions,
        **source,
    )
