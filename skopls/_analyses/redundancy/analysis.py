"""`redundancy`: relate each formative block to a global measure of the same concept."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.fit import Fit
from ..._fit.indexes import labels
from ..._fit.procedure import FitContext, fit_answers, fit_with_attention
from ..._fit.settings import Settings
from ..._input.frames.table import Table, as_mapping
from ..._input.model.paths import as_list, locate_latents
from ..._input.model.specification import name_model
from ..._input.model.target import unused_name
from ..._input.parameters import Seed
from ..._input.survey import Coding
from ..._messages.lists import quoted
from ..._messages.message import either, gist_of, name_of, say, text_of, to_act_on, within
from ..._summary.notes import notes_on_paths
from ..bootstrap.analysis import Request, bootstrap_of
from ..resampling.linearization import Linearize
from ..resampling.parallel import Progress
from ..run import Run, analysis
from .result import Redundancy, describe_design, notes_on_block


@analysis(columns=["global_items"])
def redundancy(
    model: PathModel,
    X: Data,
    global_items: Mapping[Any, Any],
    *,
    n_resamples: int = 5000,
    confidence_level: float = 0.95,
    linearize: Linearize = False,
    clusters: Hashable | ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> Redundancy:
    """Assess the convergent validity of formative blocks (redundancy analysis).

    Each block is fitted in a model of its own, in which it predicts a global question on the same
    concept. A path of 0.7 or more means that the block's indicators cover that concept. The block
    keeps its mode and its direction, and all other settings are the model's.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not. It is refitted on ``X``, and not changed.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers, including the global items.
    global_items : dict
        ``{latent: column}``, for each formative latent variable to assess. A list of columns is
        read as a reflective measure of the concept.
    n_resamples : int, default=5000
        The number of resamples for each latent variable.
    confidence_level, linearize, clusters, sample_weight, n_jobs, random_state, progress : optional
        As in `bootstrap`. The intervals are percentile intervals.

    Returns
    -------
    Redundancy
        Each block's path to its global measure, with an interval.

    Examples
    --------
    >>> from skopls import PLSPathModel, redundancy
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(path_coef={"B": {"A": 0.5}}, loadings=[0.9] * 4, random_state=0)
    >>> blocks = {"A": ["A_1", "A_2", "A_3"], "B": survey.blocks["B"]}
    >>> model = PLSPathModel({"B": ["A"]}, blocks, modes={"A": "B"})
    >>> result = redundancy(model, survey.data, {"A": "A_4"}, n_resamples=200, random_state=0)
    >>> bool(result.table.loc["A", "ci_lower"] > 0.7)
    True
    """
    request = Request(confidence_level)
    columns = _read_global_items(global_items)
    run = Run.start(
        model,
        X,
        sample_weight,
        n_resamples=n_resamples,
        linearize=linearize,
        clusters=clusters,
        n_jobs=n_jobs,
        random_state=random_state,
        progress=progress,
        spared=[item for items in columns.values() for item in items],
    )
    measures = _locate_measures(columns, run.fit, run.table)
    runs = {}
    for name, items in measures.items():
        try:
            fit_context = _fit_block(run, name, items, sample_weight)
        except ValueError as error:
            lead = say("{} cannot be fitted with its global_items. ", quoted([name]))
            raise ValueError(within(lead, text_of(error))) from error
        of_block = replace(run, fit_context=fit_context)
        runs[name] = of_block.in_clusters(clusters, fit_context.survey.rows)

    bootstraps = {}
    warnings = list(run.warnings)
    unconverged: list[str] = []
    notes = notes_on_paths(run.fit) + to_act_on(run.warnings)
    known = set(map(gist_of, notes))
    for name, of_block in runs.items():
        bootstraps[name], of_resamples = bootstrap_of(of_block, request)
        fit = of_block.fit
        of_fit = to_act_on(fit.warnings + fit.late_warnings + of_resamples)
        # An iteration is the block's own, even if the whole model's failed in the same words.
        failures = _for_block(name, to_act_on(fit.convergence_warnings), ())
        raised = _for_block(name, of_fit, known)
        notes += failures + raised + _for_block(name, notes_on_block(bootstraps[name]), known)
        unconverged += failures
        warnings += raised
    warn(unconverged, ConvergenceWarning)
    warn(warnings)

    paths = pd.concat([result.paths for result in bootstraps.values()], ignore_index=True)
    return Redundancy(
        table=paths[["estimate", "ci_lower", "ci_upper"]].set_axis(labels(bootstraps, "latent")),
        global_items=measures,
        bootstraps=bootstraps,
        notes=list(dict.fromkeys(notes)),
        _subtitle=describe_design(bootstraps),
        _origin=run.fit,
    )


def _for_block(name: Hashable, messages: list[str], known: Collection[str]) -> list[str]:
    """Return the messages whose text is not yet ``known``, each led by the block's name."""
    lead = say("For {}: ", name_of(name))
    return [within(lead, text) for text in messages if gist_of(text) not in known]


def _read_global_items(global_items: Any) -> dict[Hashable, list[Any]]:
    """Return each latent variable's global items as a list. Raise if one has none."""
    given = as_mapping(global_items)
    columns = (
        {k: as_list(items) for k, items in given.items()} if isinstance(given, Mapping) else {}
    )
    are_names = (isinstance(item, Hashable) for items in columns.values() for item in items)
    if not (columns and all(columns.values()) and all(are_names)):
        example = either('{"Quality": "quality_global"}', '{Quality = "quality_global"}')
        raise ValueError(
            say("global_items must give a column for each block to assess, such as {}.", example)
        )
    return columns


def _locate_measures(
    columns: Mapping[Hashable, list[Any]], fit: Fit, table: Table
) -> dict[Hashable, list[Hashable]]:
    """Return the column names of each latent variable's global items.

    Raises a ValueError for a block that is reflective or a single column, and for a global item
    that is one of the block's own indicators.
    """
    structure = fit.structure
    latents = locate_latents(list(columns), fit.latents, "global_items")
    measures = {}
    for latent, given in zip(latents, columns.values(), strict=True):
        name = fit.latents[latent]
        if structure.sizes[latent] == 1 or structure.nominal[latent]:
            raise ValueError(
                say(
                    "global_items names {}, which is a single column. Redundancy analysis is for "
                    "a formative block of several indicators.",
                    quoted([name]),
                )
            )
        if structure.reflective[latent] and not structure.equal[latent]:
            raise ValueError(
                say(
                    "global_items names {}, which is reflective, so its convergent validity is "
                    "judged by its AVE. If its indicators form it, {}.",
                    quoted([name]),
                    either('give it the mode "B" in modes', "write it with <~ in syntax"),
                )
            )
        items = list(dict.fromkeys(table.names[at] for at in table.locate(given, "global_items")))
        indicators = [fit.items[item] for item in structure.item_blocks[latent]]
        if shared := [item for item in items if item in indicators]:
            raise ValueError(
                say(
                    "global_items gives {} its own indicator {}, which it predicts by definition. "
                    "Name a separate question, or take this one out of the block.",
                    quoted([name]),
                    quoted(shared),
                )
            )
        measures[name] = items
    return measures


def _settings_of_block(run: Run, name: Hashable, global_items: list[Hashable]) -> Settings:
    """Return the settings of the model in which one latent variable predicts its global items."""
    fit, table, settings = run.fit, run.table, run.fit_context.settings
    named = name_model(
        settings.path_matrix, settings.blocks, settings.modes, settings.interactions, table
    )
    latent = fit.latents.index(name)
    dimensions = named.blocks[name] if fit.structure.higher[latent] else []
    blocks = {kept: named.blocks[kept] for kept in [*dimensions, name]}
    criterion = unused_name("global", [*fit.latents, *table.names])
    items = {fit.items[item] for item in fit.structure.item_blocks[latent]}
    located = settings.locate(table)
    return replace(
        settings,
        path_matrix={criterion: [name]},
        blocks=blocks | {criterion: global_items},
        modes={kept: named.modes[kept] for kept in blocks},
        interactions=None,
        anchors={kept: _anchor(fit, fit.latents.index(kept)) for kept in blocks},
        has_own_anchors=False,
        block_search=None,
        correlated_errors=[pair for pair in fit.error_correlations().index if items >= set(pair)],
        coding=Coding(
            located.for_columns(settings.coding.categories, table),
            located.for_columns(settings.coding.missing_values, table),
        ),
        method=replace(settings.method, robust=False),  # The whole model has judged the rows.
    )


def _anchor(fit: Fit, latent: int) -> Hashable:
    """Return the item that correlates most with a latent variable, which fixes its direction."""
    items = fit.structure.item_blocks[latent]
    correlations = fit.correlation[items] @ fit.composites.weights[:, latent]
    return fit.items[items[correlations.argmax()]]


def _fit_block(
    run: Run, name: Hashable, global_items: list[Hashable], sample_weight: Any
) -> FitContext:
    """Fit one latent variable with its global items. A robust model's row weights carry over."""
    block = fit_answers(_settings_of_block(run, name, global_items), run.table, sample_weight)
    whole = run.fit_context.survey
    if whole.attention is None:
        return block
    attention = np.ones(run.table.n_rows)
    attention[whole.rows] = whole.attention
    survey = replace(block.survey, attention=attention[block.survey.rows])
    fit = fit_with_attention(block, survey.attention)
    return replace(block, fit=fit, survey=survey, correlations=None)
