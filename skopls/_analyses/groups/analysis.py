"""`multigroup`: compare a model's paths and measurement between groups of respondents."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.arrays import Floats
from ..._core.inference.groups import holm
from ..._estimators.access import settings_of
from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, side_by_side
from ..._fit.procedure import fit_answers
from ..._input.frames.rows import RowArguments
from ..._input.frames.table import Table, as_table
from ..._input.parameters import Seed, check_count
from ..._messages.message import to_act_on
from ..._summary.notes import notes_on_paths
from ..bootstrap.analysis import Request
from ..bootstrap.result import BootstrapResult
from ..resampling.linearization import Linearize
from ..resampling.parallel import Progress
from ..run import Run, analysis
from .contrasts import BootstrapTests
from .members import Group, bootstrap_groups, check_group_count, fit_groups
from .micom import invariance, micom
from .notes import (
    advise_on_ceiling,
    describe_design,
    note_caveats,
    note_exact_groups,
    note_groups,
    note_permutations,
    note_weak_neighbours,
    warn_of_failures,
    warn_of_few_clusters,
)
from .permutation import Permuted, permute
from .result import MultigroupResult


@analysis(rehearsal={"n_resamples": 10, "n_permutations": 1}, columns=["groups"])
def multigroup(
    model: PathModel,
    X: Data,
    groups: Hashable | ArrayLike,
    *,
    cuts: Sequence[float] | None = None,
    n_resamples: int = 5000,
    n_permutations: int = 1000,
    confidence_level: float = 0.95,
    linearize: Linearize = False,
    clusters: Hashable | ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> MultigroupResult:
    """Fit a model in each group, and test whether its measurement and its paths differ.

    Each group has its own thresholds, so under polychoric correlations a ceiling in one group is
    not mistaken for a difference. Its latent variables have the same direction as in the fit of all
    groups together.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not. It is refitted on ``X``, and not changed.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    groups : str or array-like of shape (n_samples,)
        A column, or a label for each row: 2 to 50 groups, sorted or in a Categorical's order.
        Rows without a label are left out, with a note.
    cuts : list of float, optional
        Where to cut ``groups`` that are numbers. ``[35]`` compares those under 35 with the rest.
    n_resamples : int, default=5000
        The resamples of each group.
    n_permutations : int, default=1000
        The permutations of each pair of groups, and of all groups together.
    confidence_level : float, default=0.95
        The coverage of the intervals. The verdicts use 1 minus this as their level.
    clusters : str or array-like of shape (n_samples,), optional
        A column, or labels, that group dependent rows, such as a team's. The bootstraps then draw
        whole clusters. The permutations move a cluster that lies in one group as a whole, and
        shuffle the labels within a cluster that spans several groups.
    linearize, sample_weight, n_jobs, random_state, progress : optional
        As in `bootstrap`. ``linearize`` also applies to the permutations, but not to a group of
        under 50 respondents.

    Returns
    -------
    MultigroupResult
        Each group's paths with their intervals, the tests of their differences, and which latent
        variables may be compared.

    Examples
    --------
    >>> from skopls import PLSPathModel, multigroup
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(400, random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> plan = ["free", "paid"] * 200
    >>> result = multigroup(model, survey.data, plan, n_resamples=100, n_permutations=100)
    >>> result.paths.columns.tolist()
    ['free', 'paid']
    """
    coding = settings_of(model).coding
    check_count("n_permutations", n_permutations, 1)
    request = Request(confidence_level)
    table = as_table(X)
    arguments = RowArguments(table, coding.missing_values)
    grouping = arguments.groups(groups)
    if cuts is not None:
        grouping = grouping.cut(cuts)
    check_group_count(grouping.labels)
    weights = arguments.weights(sample_weight)
    labelled = np.flatnonzero(grouping.places >= 0)
    run = Run.start(
        model,
        table.rows(labelled),
        None if weights is None else weights[labelled],
        n_resamples=n_resamples,
        linearize=linearize,
        n_jobs=n_jobs,
        random_state=random_state,
        progress=progress,
        needs_paths="compare",
        spared=[groups, clusters, sample_weight],
    )
    run = replace(run, clusters=arguments.clusters(clusters, labelled[run.fit_context.survey.rows]))
    fit = run.fit
    members = fit_groups(run, replace(grouping, places=grouping.places[labelled]))
    bootstraps, of_groups = bootstrap_groups(run, members, request)

    pairs = list(combinations(members, 2))
    compared = [*pairs, members] if len(members) > 2 else pairs
    permuted = [
        permute(run, some, n_permutations, linearize=_is_linearized(run, some, bootstraps))
        for some in compared
    ]
    warnings = [
        *dict.fromkeys(arguments.warnings),
        *warn_of_few_clusters(run, members),
        *of_groups,
        *warn_of_failures(permuted, n_permutations),
    ]
    warn(warnings)

    by_path = {}
    by_latent = {}
    for pair, of_pair in zip(pairs, permuted, strict=False):
        key = (pair[0].name, pair[1].name)
        by_path[key] = _differences(pair, bootstraps, of_pair, confidence_level)
        by_latent[key] = micom(fit, of_pair.measured_from(pair[0]))
    differences = _stack(by_path, fit.coefficients().index.tolist(), "source", "target")
    differences["holm_p_value"] = holm(differences["p_value"].to_numpy())
    measurement = _stack(by_latent, [(name,) for name in fit.latents], "latent")
    alpha = 1 - confidence_level
    of_pairs = permuted[: len(pairs)]
    n_informative = [of_pair.n_informative for of_pair in of_pairs]
    measurement["invariance"] = invariance(measurement, n_informative, alpha)
    return MultigroupResult(
        paths=side_by_side({name: result.paths["estimate"] for name, result in bootstraps.items()}),
        differences=differences,
        omnibus=omnibus_tests(members, bootstraps, permuted[-1]),
        micom=measurement,
        bootstraps=bootstraps,
        notes=[
            *notes_on_paths(fit),
            *to_act_on(warnings),
            *note_caveats(run, members),
            *grouping.notes,
            *dict.fromkeys(note for outcome in permuted for note in outcome.notes),
            *note_exact_groups(run, members),
            *note_groups(members, table.n_rows - len(labelled)),
            *advise_on_ceiling(members, differences, alpha),
            *note_weak_neighbours(members, measurement),
            *note_permutations(of_pairs, len(fit.term_names), alpha),
        ],
        _subtitle=describe_design(members, bootstraps.values(), of_pairs),
        _column=groups if isinstance(groups, str) else None,
        n_permutations=n_permutations,
        _titles=[group.title for group in members],
        _n_used=[outcome.n_used for outcome in permuted],
        _n_informative=[outcome.n_informative for outcome in permuted],
        _schemes=sorted({scheme for outcome in permuted for scheme in outcome.schemes}),
        _origin=fit,
        _with_ungrouped=_fit_all_rows(run, table, weights),
    )


def _fit_all_rows(run: Run, table: Table, weights: Floats | None) -> Fit | None:
    """Return the model's fit with the rows that have no group, as a report's main model has them.

    It is None if there are no such rows, or if they hold answers that the model refuses.
    """
    if run.table.n_rows < table.n_rows:
        with suppress(ValueError):
            return fit_answers(run.fit_context.settings, table, weights).fit
    return None


def _is_linearized(
    run: Run, groups: Sequence[Group], bootstraps: Mapping[Any, BootstrapResult]
) -> bool:
    """Return whether the permutations of these groups are to be linearized.

    Under ``linearize="auto"`` they are if each group's bootstrap passed its check.
    """
    if isinstance(run.linearize, str) or not run.linearize:
        return all(bootstraps[group.name].linearized for group in groups)
    return not any(group.is_too_small_to_linearize for group in groups)


def _differences(
    pair: Sequence[Group],
    bootstraps: Mapping[Any, BootstrapResult],
    permuted: Permuted,
    level: float,
) -> dict[str, Floats]:
    """Return the columns of `t_test` and the permutation p-value, for each term of two groups."""
    results = [bootstraps[group.name] for group in pair]
    tests = BootstrapTests(pair, results)
    columns = tests.differences(np.array([result.paths["std_error"] for result in results]), level)
    contrasts = tests.contrasts
    by_permutation = [permuted.p_value(contrasts, [term]) for term in range(contrasts.n_terms)]
    return columns | {"permutation_p_value": np.array(by_permutation)}


def omnibus_tests(
    groups: Sequence[Group], bootstraps: Mapping[Any, BootstrapResult], permuted: Permuted
) -> pd.DataFrame:
    """Return the tests that all groups are equal: one for each term, and one for all terms."""
    tests = BootstrapTests(groups, [bootstraps[group.name] for group in groups])
    all_terms = list(range(tests.contrasts.n_terms))
    rows = [
        [*tests.wald(terms), permuted.p_value(tests.contrasts, terms)]
        for terms in [*([term] for term in all_terms), all_terms]
    ]
    paths = groups[0].run.fit.coefficients().index
    index = label_pairs([*paths, ("all", "all")], "source", "target")
    return pd.DataFrame(rows, index, ["statistic", "df", "p_value", "permutation_p_value"])


def _stack(
    by_pair: Mapping[Any, dict[str, Floats]], rows: list[tuple[Any, ...]], *names: str
) -> pd.DataFrame:
    """Return one table from each pair's columns, indexed by group, other group and ``names``.

    ``rows`` holds the labels of one pair's rows, with an entry for each of the ``names``.
    """
    labels = ((*pair, *row) for pair in by_pair for row in rows)
    index = label_pairs(labels, "group", "other", *names)
    return pd.concat(map(pd.DataFrame, by_pair.values())).set_axis(index)
