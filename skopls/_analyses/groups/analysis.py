"""Compare a model's paths and measurement between groups of respondents."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import combinations, compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.arrays import Floats, Ints
from ..._core.inference.groups import MIN_LEVEL, holm, welch
from ..._estimators.access import refit, settings_of
from ..._estimators.base import warn
from ..._estimators.parameters import Data
from ..._estimators.path_model import PathModel
from ..._fit.fit import Fit
from ..._fit.fitting import Fitting, fit_rows
from ..._fit.indexes import label_pairs, side_by_side
from ..._input.frames.rows import read_grouping, read_weights
from ..._input.frames.table import as_table
from ..._input.messages import join, listing
from ..._input.parameters import Seed, check_number, derive_seed, read_seed
from ..._summary.summary import describe_sample
from ..bootstrap.analysis import Request, resample
from ..bootstrap.result import BootstrapResult, draws_of
from ..resampling.engine import describe_resamples
from ..resampling.parallel import Progress, Runner
from .contrasts import Contrasts
from .permutation import Group, Permuted, micom, path_p_values, permute
from .result import MultigroupResult, group_findings, omnibus_finding

_MAX_GROUPS = 50  # Every pair is permuted, and more labels are most likely IDs.
_MIN_ROWS = 10  # Too few for any correlation.
_FEW_ROWS = 50  # Too few to find even a large difference.
# Welch's test is too liberal for a group under this size with this share in one category.
_MODEST = 300
_PILED = 0.7
_ROUNDING = 1e-12  # A p-value of exactly alpha rejects, though 1 - 0.95 is not quite 0.05.


def multigroup(
    model: PathModel,
    X: Data,
    groups: Hashable | ArrayLike,
    *,
    n_resamples: int = 5000,
    n_permutations: int = 1000,
    confidence_level: float = 0.95,
    linearize: bool = False,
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
    n_resamples : int, default=5000
        The resamples of each group.
    n_permutations : int, default=1000
        The permutations of each pair of groups, and of all groups together.
    confidence_level : float, default=0.95
        The coverage of the intervals. The verdicts use 1 minus this as their level.
    linearize, sample_weight, n_jobs, random_state, progress : optional
        As in `bootstrap`. ``linearize`` also applies to the permutations.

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
    reading = settings_of(model).reading
    check_number("n_permutations", n_permutations, 1, whole=True)
    runner = Runner(n_jobs, progress)
    seed = read_seed(random_state)
    table = as_table(X)
    request = Request(n_resamples, confidence_level, "percentile", "two-sided", linearize)
    places, names = read_grouping(groups, table, "groups", reading.missing_values)
    _check_count(names)
    weights = read_weights(sample_weight, table.n_rows)
    labelled = np.flatnonzero(places >= 0)
    pooled = refit(model, table.rows(labelled), None if weights is None else weights[labelled])
    if not pooled.fit.structure.paths.any():
        raise ValueError("The model has no paths to compare. Give it a path_matrix.")
    members = fit_groups(pooled, places[labelled][pooled.survey.rows], names)

    bootstraps = {}
    warnings = []
    for group in members:
        own = [w for w in group.fitting.fit.all_warnings if w not in pooled.fit.all_warnings]
        own_seed = derive_seed(seed, group.rows[0])
        bootstraps[group.name], said = resample(group.fitting, request, own_seed, runner)
        warnings += [f"Group {group.name!r}: {warning}" for warning in own + said]

    def permuted(some: Sequence[Group]) -> Permuted:
        found = permute(pooled, some, n_permutations, seed, runner, linearize=linearize)
        if found.n_failed:
            which = listing(group.name for group in some)
            warnings.append(f"{found.n_failed} permutations of {which} failed, and are left out.")
        return found

    differences = {}
    invariance = {}
    for pair in combinations(members, 2):
        key = (pair[0].name, pair[1].name)
        dealt = permuted(pair)
        differences[key] = _differences(pair, bootstraps, dealt, confidence_level)
        invariance[key] = micom(pooled.fit, pair, dealt)
    omnibus = omnibus_tests(members, bootstraps, dealt if len(members) == 2 else permuted(members))
    warn(warnings)

    alpha = 1 - confidence_level
    tests = _stack(differences, pooled.fit.coefficients().index.tolist(), "source", "target")
    tests["holm_p_value"] = holm(tests["p_value"].to_numpy())
    verdicts = _stack(invariance, [(name,) for name in pooled.fit.latents], "latent")
    differs = verdicts.filter(like="p_value").to_numpy() <= alpha + _ROUNDING
    verdicts["invariance"] = np.select(
        [differs[:, 0], differs.any(axis=1)], ["none", "partial"], "full"
    )
    sizes = "; ".join(f"{group.name}: {describe_sample(group.fitting.fit)}" for group in members)
    linearized = any(result.linearized for result in bootstraps.values())
    return MultigroupResult(
        paths=side_by_side({name: result.paths["estimate"] for name, result in bootstraps.items()}),
        differences=tests,
        omnibus=omnibus,
        micom=verdicts,
        bootstraps=bootstraps,
        notes=pooled.fit.all_warnings + warnings + _notes(members, table.n_rows - len(labelled)),
        _subtitle=f"{sizes}. {pooled.fit.method.capitalize()} correlations; "
        f"{describe_resamples(n_resamples, linearized)} and {n_permutations} permutations.",
        _findings=[
            omnibus_finding(omnibus, alpha),
            *group_findings(pooled.fit, tests, verdicts, alpha),
        ],
    )


def _differences(
    pair: Sequence[Group], bootstraps: dict[Any, BootstrapResult], permuted: Permuted, level: float
) -> dict[str, Floats]:
    """Test each term's difference between two groups, on their bootstraps and by permutation."""
    fits = [group.fitting.fit for group in pair]
    results = [bootstraps[group.name] for group in pair]
    estimates = np.array([result.paths["estimate"] for result in results])
    std_errors = np.array([result.paths["std_error"] for result in results])
    columns = welch(estimates, std_errors**2, np.array([fit.n_samples for fit in fits]), level)
    # Equal sizes can hide opposite effects, so a nominal column is compared level by level.
    contrasts = Contrasts(fits)
    for term in np.flatnonzero(fits[0].structure.joint).tolist():
        *_, columns["p_value"][term] = contrasts.wald_test(list(map(draws_of, results)), [term])
        columns["ci_lower"][term] = columns["ci_upper"][term] = np.nan
    return columns | {"permutation_p_value": path_p_values(pair, permuted, contrasts)}


def omnibus_tests(
    members: Sequence[Group], bootstraps: dict[Any, BootstrapResult], permuted: Permuted
) -> pd.DataFrame:
    """Test that all groups are equal: in each term, and in all together."""
    fits = [group.fitting.fit for group in members]
    contrasts = Contrasts(fits)
    draws = [draws_of(bootstraps[group.name]) for group in members]
    every = list(range(contrasts.n_terms))
    rows = [
        [*contrasts.wald_test(draws, terms), permuted.p_value(contrasts, terms)]
        for terms in [*([term] for term in every), every]
    ]
    index = label_pairs([*fits[0].coefficients().index, ("all", "all")], "source", "target")
    return pd.DataFrame(rows, index, ["statistic", "df", "p_value", "permutation_p_value"])


def _check_count(names: list[Any]) -> None:
    if len(names) < 2:
        found = f"only the group {listing(names)}" if names else "no label"
        raise ValueError(f"groups holds {found} in the rows used. Give at least two groups.")
    if len(names) > _MAX_GROUPS:
        raise ValueError(
            f"groups holds {len(names)} groups ({listing(names, 3)}), and the limit is "
            f"{_MAX_GROUPS}. If it is an ID or a measurement, cut it into a few groups."
        )


def fit_groups(pooled: Fitting, places: Ints, names: list[Any]) -> list[Group]:
    """Fit each group that has rows left, or say which cannot be fitted."""
    rows = {names[place]: np.flatnonzero(places == place) for place in np.unique(places).tolist()}
    _check_count(list(rows))
    structure = pooled.fit.structure.by_dummy
    counts = pooled.survey.population().frequencies
    widest = max(structure.n_terms.max(), (structure.sizes * structure.formative).max())
    least = max(_MIN_ROWS, widest + 3)  # The largest regression keeps two degrees of freedom.
    if small := {name: size for name, own in rows.items() if (size := counts[own].sum()) < least}:
        raise ValueError(
            f"These groups are too small to fit, as the model needs {least} respondents: "
            f"{join(f'{name!r} ({size:.0f})' for name, size in small.items())}. Merge them with "
            "others, or leave their rows out."
        )
    members = []
    for name, own in rows.items():
        try:
            members.append(Group(name, own, fit_rows(pooled, own)))
        except ValueError as error:
            raise ValueError(f"The group {name!r} cannot be fitted. {error}") from error
    return members


def _stack(
    parts: Mapping[Any, dict[str, Floats]], rows: list[tuple[Any, ...]], *names: str
) -> pd.DataFrame:
    """Put the columns of each pair of groups under one another."""
    index = label_pairs(((*pair, *row) for pair in parts for row in rows), "group", "other", *names)
    return pd.concat(map(pd.DataFrame, parts.values())).set_axis(index)


def _is_small_and_piled(fit: Fit) -> bool:
    rated = fit.raw.codebook.sizes > 2
    return fit.n_samples < _MODEST and bool((fit.raw.margins.shares[rated] > _PILED).any())


def _notes(members: list[Group], n_unlabelled: int) -> list[str]:
    """Note what limits the comparison."""
    notes = []
    if n_unlabelled:
        notes.append(f"Rows without a group were left out: {n_unlabelled}.")
    if few := [group.name for group in members if group.fitting.fit.n_samples < _FEW_ROWS]:
        notes.append(
            f"With under {_FEW_ROWS} respondents in {listing(few)}, the tests have little power: "
            "finding no difference is no evidence of equality."
        )
    if piled := [group.name for group in members if _is_small_and_piled(group.fitting.fit)]:
        notes.append(
            f"In {listing(piled)}, few respondents pile up in one category, which makes Welch's "
            "test and MICOM too ready to find a difference. Rely on the permutation p-values."
        )
    fit = members[0].fitting.fit
    if names := listing(compress(fit.latents, fit.structure.multilevel)):
        notes.append(
            f"For {names}, the tests compare the effects of the levels that have {MIN_LEVEL} "
            "respondents in each group. Each group's bootstrap has its level_effects."
        )
    if not fit.plan.underlying:
        notes.append(
            "Pearson correlations shrink where answers pile up at one end, so a ceiling in one "
            "group can pass for a difference. OrdinalPLSPathModel allows for that."
        )
    return notes
