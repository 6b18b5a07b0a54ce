"""Fit a path model in three steps: read the input, estimate, and check the result in one pass."""

from collections.abc import Hashable
from dataclasses import dataclass, fields, replace
from itertools import compress
from typing import Any

import numpy as np

from .._core.arrays import Bools, Floats
from .._core.correlation.matrices import RawCorrelations, make_usable, pearson_matrix
from .._core.data.margins import describe_mean_answers, estimate_margins, take_profile
from .._core.estimation import (
    BatchEstimates,
    Correlator,
    estimate_linear_model,
    estimate_samples,
)
from .._core.screening.order import BlockTables
from .._input.coding.common import latent_scale
from .._input.frames.matrix import read_matrix, refuse_nominal
from .._input.frames.table import Table
from .._input.model.anchors import name_anchors, refuse_constant_anchors
from .._input.model.specification import LocatedModel
from .._input.parameters import check_number
from .._input.survey import Coding, PreparedSurvey, read_survey
from .._messages.message import Message, Remedy, as_passed, say
from .checks.order import count_blocks
from .checks.review import Remarks, review_fit
from .correlations import with_attention
from .estimates import ItemStatistics, NamedEstimates
from .fit import Fit
from .plugin import Plugin, correlator
from .settings import Settings


@dataclass(frozen=True)
class FitContext:
    """A fit, with the answers and the settings from which analyses can repeat it."""

    fit: Fit
    survey: PreparedSurvey
    model: LocatedModel
    settings: Settings  # With the blocks fixed, if a factor analysis found them.
    plugin: Plugin | None  # Fitted on the survey.
    correlations: RawCorrelations | None  # The survey's matrix before any repair, if known.
    classes: Floats | None  # (3, n) from `classify_respondents`, under a robust method.

    @property
    def correlator(self) -> Correlator:
        """The function that estimates the correlation matrices of other samples."""
        return correlator(self.fit.method, self.plugin)


def fit_answers(
    settings: Settings, table: Table, sample_weight: Any = None, reference: Floats | None = None
) -> FitContext:
    """Fit a path model on a table of answers, and return the fit with its data and settings.

    Warnings are stored in the fit, and not issued. Raises if the data give no usable estimates.
    The latent variables follow the signs of the outer weights ``reference``, if given.
    """
    settings = settings.with_found_blocks(table, sample_weight)
    method = settings.method
    model = settings.locate(table)
    if method.deletion == "em" and not method.underlying and len(model.structure.interactions):
        remedy = Message(Remedy({"correlation": "polychoric"}, "correlation='polychoric'"))
        raise ValueError(
            say(
                "{} completes the correlations, and under Pearson interactions need more than "
                "those. Use {}, whose interactions allow for drop-outs.",
                as_passed("deletion", "em"),
                remedy,
            )
        )
    if settings.anchors is not None:
        refuse_constant_anchors(name_anchors(settings.anchors, model.latents, table), table)
    roles = model.roles(underlying=method.underlying)
    coding = Coding(
        model.for_columns(settings.coding.categories, table),
        model.for_columns(settings.coding.missing_values, table),
    )
    survey = read_survey(table, model.positions, roles, sample_weight, coding, method.deletion)
    if survey.groups:
        model = model.with_groups(survey.sources, survey.groups, table)
    model.check_interactions(survey.answers)
    model = settings.with_named_items(model, table, list(survey.codebook.categories))
    if model.by_name:
        survey = replace(survey, codebook=replace(survey.codebook, positions=None))
    left_out = (table.n_rows - survey.answers.n_rows, len(survey.weightless))
    by_column = model.structure.by_column
    tables = count_blocks(survey, compress(by_column.item_blocks, ~by_column.higher))
    return _fit_survey(
        survey, model, settings, left_out=left_out, reference=reference, tables=tables, is_new=True
    )


def fit_rows(whole: FitContext, selected: Bools) -> FitContext:
    """Return the same model fitted on the rows of the table in the mask ``selected``.

    The items keep the categories, and the latent variables the signs, of the fit ``whole``.
    """
    survey = whole.survey.subset(np.flatnonzero(selected[whole.survey.rows]))
    n_left_out = int(selected.sum()) - survey.answers.n_rows
    left_out = (n_left_out, int(selected[whole.survey.weightless].sum()))
    model = replace(whole.model, warnings=[])
    settings = replace(whole.settings, plugin=whole.plugin)
    reference = whole.fit.estimated.weights
    part = _fit_survey(survey, model, settings, left_out=left_out, reference=reference)
    # These rows may all have the same weight, and are still part of a weighted survey.
    return replace(part, fit=replace(part.fit, weighted=whole.fit.weighted))


def fit_with_attention(whole: FitContext, attention: Floats | None) -> Fit:
    """Return the same model refitted with each row's weight multiplied by ``attention`` (n,).

    ``attention`` replaces the robust method's probabilities of being attentive, which are not
    estimated again. None gives the plain fit. The latent variables keep the signs of ``whole``.
    """
    survey = replace(whole.survey, attention=attention)
    method = replace(whole.settings.method, robust=False)
    settings = replace(whole.settings, method=method, plugin=whole.plugin)
    return _fit_survey(survey, whole.model, settings, reference=whole.fit.estimated.weights).fit


def fit_matrix(settings: Settings, table: Table, n_samples: float) -> Fit:
    """Return a path model fitted on a published correlation or covariance matrix.

    Raises for interactions and nominal columns, which need raw answers.
    """
    check_number("n_samples", n_samples, 2)
    settings = settings.with_blocks_of_matrix(table, n_samples)
    model = settings.locate(table)
    items = [table.names[position] for position in model.positions]
    model = settings.with_named_items(model, table, items)
    plan = settings.plan(model.structure)
    if len(plan.structure.interactions):
        raise ValueError(
            "A correlation matrix says nothing about interactions. Fit the answers with fit(X), or "
            "remove interactions."
        )
    refuse_nominal(model.for_columns(settings.coding.categories, table), table, model.positions)
    raw, std = read_matrix(table, model.positions, allow_covariance=not plan.standardize)
    samples = estimate_linear_model(make_usable(raw[None]), std[None], np.full(1, n_samples), plan)
    estimates = _name_estimates(samples, model, items, n_samples=n_samples)
    return _with_remarks(estimates, review_fit(estimates, samples, model, None), settings)


def _fit_survey(
    survey: PreparedSurvey,
    model: LocatedModel,
    settings: Settings,
    *,
    left_out: tuple[int, int] = (0, 0),
    reference: Floats | None = None,
    tables: BlockTables | None = None,
    is_new: bool = False,
) -> FitContext:
    """Estimate the model on coded answers, check the result, and return the fit with its data.

    ``left_out`` counts the table's rows that the survey lacks, and those among them that had no
    weight. ``reference`` holds the outer weights of a fit whose signs the latent variables follow.
    The order of the scales is checked only if the items' two-way ``tables`` are given. Only a fit
    that ``is_new``, and no refit, repeats the warnings of a search for the blocks.
    """
    plan = settings.plan(model.structure)
    classes, of_mixture = None, Remarks()
    if plan.method.robust:
        survey, classes, of_mixture = with_attention(survey, plan.method.zero_cell)
    plugin = settings.plugin and settings.plugin.for_items(survey.codebook)
    correlate = correlator(plan.method, plugin, in_place=True) if plugin else plan.method.correlate
    samples = estimate_samples(survey.answers, survey.batch_of_one, correlate, plan, reference)

    latent_scales, category_anchors = _latent_scales(survey, model)
    estimates = _name_estimates(
        samples,
        model,
        list(survey.codebook.categories),
        n_samples=survey.n_samples,
        observed=_item_statistics(survey, samples, tables),
        latent_scales=latent_scales,
        category_anchors=category_anchors,
        n_rows_left_out=left_out[0],
        n_rows_without_weight=left_out[1],
        weighted=survey.is_weighted,
    )
    anchors_decide = reference is None and settings.has_own_anchors
    remarks = review_fit(estimates, samples, model, survey, anchors_decide=anchors_decide)
    fit = _with_remarks(estimates, of_mixture + remarks, settings, of_all_rows=is_new)
    return FitContext(fit, survey, model, settings, plugin, samples.raw, classes)


def _name_estimates(
    samples: BatchEstimates, model: LocatedModel, items: list[Hashable], **of_data: Any
) -> NamedEstimates:
    """Return the estimates of a batch of one sample with the user's names.

    ``of_data`` holds further fields of `NamedEstimates`, such as ``n_samples``.
    """
    return NamedEstimates(
        items=items,
        latents=model.latents,
        plan=samples.plan,
        estimated=samples.estimates[0],
        n_iter=int(samples.solution.n_iter[0]),
        converged=bool(samples.solution.converged[0]),
        only_in_paths=list(model.observed),
        **of_data,
    )


def _with_remarks(
    estimates: NamedEstimates, remarks: Remarks, settings: Settings, *, of_all_rows: bool = True
) -> Fit:
    """Return the `Fit` that joins the estimates with their warnings and notes.

    With ``of_all_rows``, the warnings of the factor analysis that found the blocks come first.
    """
    warnings, unconverged = remarks.warnings, remarks.unconverged
    if of_all_rows:
        warnings = settings.search_warnings(besides=warnings) + warnings
        unconverged = settings.search_convergence_warnings(besides=unconverged) + unconverged
    return Fit(
        **{field.name: getattr(estimates, field.name) for field in fields(estimates)},
        warnings=warnings,
        notes=remarks.notes,
        unconverged=unconverged,
        block_search=settings.block_search,
    )


def _item_statistics(
    survey: PreparedSurvey, samples: BatchEstimates, tables: BlockTables | None
) -> ItemStatistics:
    """Return the items' coding and statistics that summaries and later predictions need."""
    assert samples.margins is not None
    answers, weights, method = survey.answers, survey.batch_of_one, samples.plan.method
    pearson = None
    if method.underlying or method.plugged_in:
        is_pairwise = not (method.fills or method.completes(answers))
        margins = samples.margins if is_pairwise else estimate_margins(answers, weights)
        (pearson,) = pearson_matrix(answers, margins, weights)
    return ItemStatistics(
        survey.codebook,
        samples.margins[0],
        take_profile(answers, survey.weights, counted=survey.frequencies),
        survey.attentive_share,
        tables,
        survey.rare_ends,
        _mean_answers(survey, samples, samples.correlations.raw[0] if pearson is None else pearson),
        pearson,
    )


def _mean_answers(survey: PreparedSurvey, samples: BatchEstimates, pearson: Floats) -> Floats:
    """Return the mean and standard deviation (m, 2) of each block's mean answer.

    Reversed items are mirrored. A block whose items share no scale has NaN. ``pearson`` (p, p)
    holds the items' Pearson correlations.
    """
    structure = samples.plan.structure.by_column
    moments = np.full((len(structure.sizes), 2), np.nan)
    if not len(latents := np.flatnonzero(survey.shared)):
        return moments
    answers = survey.answers
    blocks = [structure.item_blocks[latent] for latent in latents]
    mirrored = samples.estimates.loadings[0, samples.plan.structure.is_item] < 0
    if answers.has_missing:
        moments[latents] = describe_mean_answers(answers, survey.row_weights, blocks, mirrored)
        return moments
    # Complete answers need no further pass over the rows: the items' moments give those of a mean.
    assert samples.margins is not None
    mean, std = samples.margins.mean[0], samples.margins.std[0]
    ends = answers.points[:, 0] + answers.points[np.arange(len(mean)), answers.sizes - 1]
    mean = np.where(mirrored, ends - mean, mean)
    std = np.where(mirrored, -std, std)
    for latent, items in zip(latents, blocks, strict=True):
        variance = std[items] @ pearson[items[:, None], items] @ std[items]
        moments[latent] = mean[items].sum() / len(items), max(variance, 0.0) ** 0.5 / len(items)
    return moments


def _latent_scales(
    survey: PreparedSurvey, model: LocatedModel
) -> tuple[dict[Hashable, list[Any]], dict[Hashable, Hashable]]:
    """Return the latent variables' categories, and the anchors that supplied any, both by name.

    A latent variable takes the categories that its items share, the two levels of a nominal column,
    or else the categories of its ordinal anchor. With none of these it has no entry.
    """
    codebook = survey.codebook
    items = list(codebook.categories)
    structure = model.structure.by_column
    anchors = {latent: items[item] for latent, item in structure.anchors.tolist()}
    scales = {}
    category_anchors = {}
    for latent, (name, block) in enumerate(zip(model.latents, structure.item_blocks, strict=True)):
        if survey.shared[latent]:
            scales[name] = latent_scale([codebook.categories[items[item]] for item in block])
        elif structure.nominal[latent] and (groups := codebook.two_groups(items[block[0]])):
            scales[name] = list(groups)
        elif latent in anchors and isinstance(scale := codebook.categories[anchors[latent]], list):
            scales[name] = list(scale)
            category_anchors[name] = anchors[latent]
    return scales, category_anchors
