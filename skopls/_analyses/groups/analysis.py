"""Compare a model's paths and measurement between groups of respondents."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.arrays import Floats
from ..._core.inference.groups import holm, welch
from ..._estimators.access import settings_of
from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.indexes import label_pairs, side_by_side
from ..._fit.procedure import FitContext, fit_rows
from ..._input.frames.rows import Grouping, RowArguments
from ..._input.frames.table import as_table
from ..._input.parameters import Seed, check_count, derive_seed
from ..._messages.lists import join, listing
from ..._messages.message import joined, say, text_of, to_act_on, within
from ..._summary.notes import notes_on_paths
from ..._summary.summary import describe_sample
from ..bootstrap.analysis import Request, bootstrap_of
from ..bootstrap.result import BootstrapResult, draws_of
from ..resampling.linearization import Linearize, can_linearize
from ..resampling.parallel import Progress
from ..resampling.replicates import describe_resamples
from ..run import Run, analysis
from .micom import invariance, micom
from .permutation import Contrasts, Group, Permuted, permute
from .result import (
    MultigroupResult,
    group_findings,
    note_groups,
    note_permutations,
    note_weak_neighbours,
    omnibus_finding,
)

_MAX_GROUPS = 50  # Every pair is permuted, and more labels are most likely IDs.
_MIN_ROWS = 10  # Too few for any correlation.
_FEWEST_TO_LINEARIZE = 100  # In groups of 60, linearizing nearly doubles the false differences.


@analysis(
    rehearsal={"n_resamples": 10, "n_permutations": 1},
    columns=["groups"],
    ignores_clusters=lambda _: True,
)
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
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> MultigroupResult:
    """Fit a model in each group, and test whether its measurement and its paths differ.

    Each group has its own thresholds, so under polychorics a ceiling in one group does not pass
    for a difference. Its latent variables point the way of the pooled fit's.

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
    linearize, sample_weight, n_jobs, random_state, progress : optional
        As in `bootstrap`. ``linearize`` also applies to the permutations, but not to a group of
        under 100 respondents, whose variances it would understate.

    Returns
    -------
    MultigroupResult
        The groups' paths, their differences, and which latent variables may be compared.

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
    _check_count(grouping.labels)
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
    )
    pooled, seed = run.fit_context, run.seed
    members = fit_groups(pooled, replace(grouping, places=grouping.places[labelled]))

    is_forced = linearize and not isinstance(linearize, str)
    exact = [group.title for group in members if is_forced and is_too_small_to_linearize(group)]
    bootstraps = {}
    notes = []
    warnings = list(dict.fromkeys(arguments.warnings))
    for group in members:
        new = [w for w in group.fit_context.fit.all_warnings if w not in pooled.fit.all_warnings]
        is_linear = not is_too_small_to_linearize(group) and linearize
        own = replace(
            run,
            fit_context=group.fit_context,
            seed=derive_seed(seed, group.rows[0]),
            linearize=is_linear,
        )
        bootstraps[group.name], said = bootstrap_of(own, request)
        warnings += [within("In " + group.title + ": ", warning) for warning in new + said]

    def permuted(some: Sequence[Group]) -> Permuted:
        is_linear = all(bootstraps[group.name].linearized for group in some)
        if is_forced:
            is_linear = all(group.title not in exact for group in some)
        outcome = permute(pooled, some, n_permutations, seed, run.runner, linearize=is_linear)
        notes.extend(outcome.notes)
        if outcome.n_failed:
            warnings.append(
                say(
                    "{n_failed} of {n_permutations} permutations of {titles} failed, as resamples "
                    "can, and their p-values rest on the others. If those are few, merge small "
                    "groups.",
                    n_failed=outcome.n_failed,
                    n_permutations=n_permutations,
                    titles=join(group.title for group in some),
                )
            )
        return outcome

    differences = {}
    measurement = {}
    n_dealt = []
    for pair in combinations(members, 2):
        key = (pair[0].name, pair[1].name)
        dealt = permuted(pair)
        differences[key] = _differences(pair, bootstraps, dealt, confidence_level)
        measurement[key] = micom(pooled.fit, dealt.measured_from(pair[0]))
        n_dealt.append(dealt.n_dealt)
    together = dealt if len(members) == 2 else permuted(members)
    omnibus = omnibus_tests(members, bootstraps, together)
    warn(warnings)

    alpha = 1 - confidence_level
    tests = _stack(differences, pooled.fit.coefficients().index.tolist(), "source", "target")
    tests["holm_p_value"] = holm(tests["p_value"].to_numpy())
    verdicts = _stack(measurement, [(name,) for name in pooled.fit.latents], "latent")
    verdicts["invariance"] = invariance(verdicts, n_dealt, alpha)
    notes = (
        notes_on_paths(pooled.fit)
        + to_act_on(warnings)
        + grouping.notes
        + list(dict.fromkeys(notes))
    )
    if exact:
        notes.append(
            say(
                "A group of under {} respondents is too small to linearize, so the resamples and "
                "permutations of {} were solved exactly.",
                _FEWEST_TO_LINEARIZE,
                join(exact),
            )
        )
    notes += note_groups(members, table.n_rows - len(labelled))
    notes += note_weak_neighbours(members, verdicts)
    titles = {group.name: group.title for group in members}
    return MultigroupResult(
        paths=side_by_side({name: result.paths["estimate"] for name, result in bootstraps.items()}),
        differences=tests,
        omnibus=omnibus,
        micom=verdicts,
        bootstraps=bootstraps,
        notes=notes
        + note_permutations(min(n_dealt), len(n_dealt), len(tests) // len(n_dealt), alpha),
        _subtitle=_subtitle(members, bootstraps.values(), n_dealt),
        _findings=[
            omnibus_finding(omnibus, together.n_dealt, alpha),
            *group_findings(pooled.fit, titles, tests, verdicts, min(n_dealt), alpha),
        ],
        _column=groups if isinstance(groups, str) else None,
        n_permutations=n_permutations,
    )


def _differences(
    pair: Sequence[Group], bootstraps: dict[Any, BootstrapResult], permuted: Permuted, level: float
) -> dict[str, Floats]:
    """Test each term's difference between two groups, on their bootstraps and by permutation."""
    fits = [group.fit_context.fit for group in pair]
    results = [bootstraps[group.name] for group in pair]
    estimates = np.array([result.paths["estimate"] for result in results])
    std_errors = np.array([result.paths["std_error"] for result in results])
    columns = welch(estimates, std_errors**2, np.array([fit.n_samples for fit in fits]), level)
    # Equal sizes can hide opposite effects, so a nominal column is compared level by level.
    contrasts = Contrasts(fits)
    for term in np.flatnonzero(fits[0].structure.joint).tolist():
        *_, columns["p_value"][term] = contrasts.wald_test(list(map(draws_of, results)), [term])
        columns["ci_lower"][term] = columns["ci_upper"][term] = np.nan
    by_permutation = [permuted.p_value(contrasts, [term]) for term in range(contrasts.n_terms)]
    return columns | {"permutation_p_value": np.array(by_permutation)}


def omnibus_tests(
    members: Sequence[Group], bootstraps: dict[Any, BootstrapResult], permuted: Permuted
) -> pd.DataFrame:
    """Test that all groups are equal: in each term, and in all together."""
    fits = [group.fit_context.fit for group in members]
    contrasts = Contrasts(fits)
    draws = [draws_of(bootstraps[group.name]) for group in members]
    every = list(range(contrasts.n_terms))
    rows = [
        [*contrasts.wald_test(draws, terms), permuted.p_value(contrasts, terms)]
        for terms in [*([term] for term in every), every]
    ]
    index = label_pairs([*fits[0].coefficients().index, ("all", "all")], "source", "target")
    return pd.DataFrame(rows, index, ["statistic", "df", "p_value", "permutation_p_value"])


def is_too_small_to_linearize(group: Group) -> bool:
    """Tell whether linearizing would understate a group's variances."""
    return (
        can_linearize(group.fit_context) and group.fit_context.fit.n_samples < _FEWEST_TO_LINEARIZE
    )


def _check_count(names: list[Any]) -> None:
    if len(names) < 2:
        content = f"only the group {listing(names)}" if names else "no label"
        raise ValueError(f"groups holds {content} in the rows used. Give at least two groups.")
    if len(names) > _MAX_GROUPS:
        raise ValueError(
            f"groups holds {len(names)} groups ({listing(names, 3)}), and the limit is "
            f"{_MAX_GROUPS}. If it is an ID or a measurement, cut it into a few groups."
        )


def fit_groups(pooled: FitContext, grouping: Grouping) -> list[Group]:
    """Fit each group that has rows left, or say which cannot be fitted."""
    used = grouping.places[pooled.survey.rows]
    rows = {place: np.flatnonzero(used == place) for place in np.unique(used).tolist()}
    _check_count([grouping.labels[place] for place in rows])
    titles = [grouping.title(label) for label in grouping.labels]
    structure = pooled.fit.estimated.structure
    widest = max(structure.n_terms.max(), (structure.sizes * structure.formative).max())
    least = max(_MIN_ROWS, widest + 3)  # The largest regression keeps two degrees of freedom.
    counts = pooled.survey.population().frequencies
    sizes = {place: counts[members_rows].sum() for place, members_rows in rows.items()}
    if small := [say("{} ({:.0f})", titles[place], n) for place, n in sizes.items() if n < least]:
        raise ValueError(
            say(
                "These groups are too small to fit, as the model needs {} respondents: {}. Merge "
                "them with others, or leave their rows out.",
                least,
                join(small),
            )
        )
    members = []
    for place, members_rows in rows.items():
        try:
            fit_context = fit_rows(pooled, grouping.places == place)
        except ValueError as error:
            raise ValueError(
                say("The rows of {} cannot be fitted. {}", titles[place], text_of(error))
            ) from error
        members.append(Group(grouping.labels[place], titles[place], members_rows, fit_context))
    return members


def _stack(
    parts: Mapping[Any, dict[str, Floats]], rows: list[tuple[Any, ...]], *names: str
) -> pd.DataFrame:
    """Put the columns of each pair of groups under one another."""
    index = label_pairs(((*pair, *row) for pair in parts for row in rows), "group", "other", *names)
    return pd.concat(map(pd.DataFrame, parts.values())).set_axis(index)


def _subtitle(
    members: list[Group], bootstraps: Collection[BootstrapResult], n_dealt: Collection[int]
) -> str:
    """Give each group's size, and the resamples and permutations that were used."""
    fits = [group.fit_context.fit for group in members]
    sizes = joined(
        (say("{}: {}", group.title, describe_sample(group.fit_context.fit)) for group in members),
        "; ",
    )
    kinds = " or ".join(dict.fromkeys(fit.correlation_kind for fit in fits))
    n_used = [result.n_resamples - result.n_failed for result in bootstraps]
    resamples = describe_resamples(min(n_used), any(result.linearized for result in bootstraps))
    at_least = "at least " if len(set(n_used)) > 1 or len(set(n_dealt)) > 1 else ""
    kinds = kinds[:1].upper() + kinds[1:]
    return say(
        "{sizes}. {kinds} correlations; {at_least}{resamples} and {n_dealt} permutations.",
        sizes=sizes,
        kinds=kinds,
        at_least=at_least,
        resamples=resamples,
        n_dealt=min(n_dealt),
    )
