"""Compare a model's paths and measurement between groups of respondents."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.arrays import Floats, Ints
from .._core.inference.groups import holm, wald, welch
from .._estimators.base import warn
from .._estimators.door import refit, settings_of
from .._estimators.parameters import Data
from .._estimators.path_model import PathModel
from .._fit.labelling import label_pairs, side_by_side
from .._fit.making import Fitting, fit_rows
from .._fit.value import Fit
from .._input.grouping import read_grouping
from .._input.messages import check_number, join, listing
from .._input.seeds import Seed, derive_seed, read_seed
from .._input.table import as_table
from .._input.weights import read_weights
from .._report.document import Document, Section
from .._report.result import Result
from .._summary.summary import describe_sample
from .bootstrap import Request, resample
from .findings import group_findings
from .intervals import BootstrapResult, describe_resamples
from .permuting import Group, permute
from .running import Progress, Runner

_MAX_GROUPS, _MIN_ROWS, _FEW_ROWS = 50, 10, 50
_MODEST, _PILED = 300, 0.7  # Respondents, and the share of them in one category.


@dataclass(frozen=True, repr=False, eq=False)
class MultigroupResult(Result):
    """What `multigroup` returns. It prints as a short report.

    Attributes
    ----------
    paths : DataFrame
        By source and target, with a column for each group.
    differences : DataFrame
        By ``group``, ``other``, source and target: the ``difference`` (group minus other), its
        ``std_error``, ``ci_lower``, ``ci_upper`` and ``p_value`` by Welch's test on the two
        bootstraps, the ``permutation_p_value``, and ``holm_p_value``, which is Welch's adjusted
        for all rows of the table.
    omnibus : DataFrame
        Wald's ``statistic``, ``df`` and ``p_value`` that all groups are equal: for each path, and
        in the row ``("all", "all")`` for all together.
    micom : DataFrame
        By ``group``, ``other`` and latent: the ``correlation`` of the two groups' composites, the
        ``mean_difference`` and ``log_variance_ratio`` of their scores, each with its
        ``..._p_value``, and the ``invariance``. Paths may be compared unless that is ``"none"``.
    bootstraps : dict of BootstrapResult
        Each group's own, which `skopls.plot.path_intervals` takes.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, multigroup
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = multigroup(model, survey.data, [1, 2] * 125, n_resamples=50, n_permutations=50)
    >>> list(result.bootstraps)
    [1, 2]
    """

    paths: pd.DataFrame
    differences: pd.DataFrame
    omnibus: pd.DataFrame
    micom: pd.DataFrame
    bootstraps: dict[Any, BootstrapResult]
    notes: list[str]
    _subtitle: str
    _findings: list[str]

    def _document(self) -> Document:
        headings = {"statistic": "χ²"}
        micom = (
            "The correlation is of the two groups' composites. Invariance is none if it is below 1 "
            "by more than chance, and partial if only the means or variances differ."
        )
        sections = [
            Section("Measurement invariance (MICOM)", self.micom, footnote=micom),
            Section("Paths by group", self.paths, named=True),
            Section("Differences (group minus other)", self.differences, footnote="p is Welch's."),
            Section("Tests that all groups are equal", self.omnibus, headings=headings),
        ]
        level = next(iter(self.bootstraps.values())).confidence_level
        return Document(
            "Comparison of groups",
            self._subtitle,
            sections,
            self.notes,
            self._findings,
            level=level,
        )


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
    for a difference. Its latents point the way of the pooled fit's.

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
        The permutations of each pair of groups.
    confidence_level : float, default=0.95
        The coverage of the intervals. The verdicts use 1 minus this as their level.
    linearize, sample_weight, n_jobs, random_state, progress : optional
        As in `bootstrap`. ``linearize`` also applies to the permutations.

    Returns
    -------
    MultigroupResult
        The groups' paths, their differences, and which latents may be compared.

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
    runner, seed, table = Runner(n_jobs, progress), read_seed(random_state), as_table(X)
    request = Request(n_resamples, confidence_level, "percentile", "two-sided", linearize)
    places, names = read_grouping(groups, table, "groups", reading.missing_values)
    _check_count(names)
    weights, labelled = read_weights(sample_weight, table.n_rows), np.flatnonzero(places >= 0)
    pooled = refit(model, table.rows(labelled), None if weights is None else weights[labelled])
    if not pooled.fit.structure.paths.any():
        raise ValueError("The model has no arrows to compare. Give it a path_matrix.")
    members = _fit_groups(pooled, places[labelled][pooled.survey.rows], names)

    bootstraps, cautions = {}, []
    for group in members:
        own = [c for c in group.fitting.fit.all_cautions if c not in pooled.fit.all_cautions]
        bootstraps[group.name], said = resample(
            group.fitting, request, derive_seed(seed, group.rows[0]), runner
        )
        cautions += [f"Group {group.name!r}: {caution}" for caution in own + said]
    differences, micom = {}, {}
    for pair in combinations(members, 2):
        key = pair[0].name, pair[1].name
        permuted = permute(pooled, pair, n_permutations, seed, runner, linearize=linearize)
        differences[key] = _welch(pair, bootstraps, confidence_level) | {
            "permutation_p_value": permuted.path_p_values
        }
        micom[key] = permuted.micom
        if failed := (~permuted.replicates.sound).reshape(-1, 2).any(axis=1).sum():
            cautions.append(f"{failed} permutations of {listing(key)} failed, and are left out.")
    warn(cautions)

    terms, alpha = pooled.fit.coefficients().index, 1 - confidence_level
    tests = _stack(differences, terms.tolist(), "source", "target")
    tests["holm_p_value"] = holm(tests["p_value"].to_numpy())
    invariance = _stack(micom, [(name,) for name in pooled.fit.latents], "latent")
    differs = invariance.filter(like="p_value").to_numpy() <= alpha + 1e-12
    invariance["invariance"] = np.select(
        [differs[:, 0], differs.any(axis=1)], ["none", "partial"], "full"
    )
    sizes = "; ".join(f"{group.name}: {describe_sample(group.fitting.fit)}" for group in members)
    linearized = any(result.linearized for result in bootstraps.values())
    return MultigroupResult(
        paths=side_by_side({name: result.paths["estimate"] for name, result in bootstraps.items()}),
        differences=tests,
        omnibus=_omnibus(bootstraps, terms),
        micom=invariance,
        bootstraps=bootstraps,
        notes=pooled.fit.all_cautions + cautions + _notes(members, table.n_rows - len(labelled)),
        _subtitle=f"{sizes}. {pooled.fit.method.capitalize()} correlations; "
        f"{describe_resamples(n_resamples, linearized)} and {n_permutations} permutations.",
        _findings=group_findings(pooled.fit, tests, invariance, alpha),
    )


def _check_count(names: list[Any]) -> None:
    if len(names) < 2:
        found = f"only the group {listing(names)}" if names else "no label"
        raise ValueError(f"groups holds {found} in the rows used. Give at least two groups.")
    if len(names) > _MAX_GROUPS:
        raise ValueError(
            f"groups holds {len(names)} groups ({listing(names, 3)}), and the limit is "
            f"{_MAX_GROUPS}. If it is an ID or a measurement, cut it into a few groups."
        )


def _fit_groups(pooled: Fitting, places: Ints, names: list[Any]) -> list[Group]:
    """Fit each group that has rows left, or say which cannot be fitted."""
    rows = {names[place]: np.flatnonzero(places == place) for place in np.unique(places).tolist()}
    _check_count(list(rows))
    structure, counts = pooled.fit.structure, pooled.survey.population().frequencies
    widest = max(structure.n_terms.max(), (structure.sizes * structure.mode_b).max())
    least = max(_MIN_ROWS, widest + 3)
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


def _welch(
    pair: tuple[Group, Group], bootstraps: dict[Any, BootstrapResult], level: float
) -> dict[str, Floats]:
    estimates, errors = (
        np.array([bootstraps[g.name].paths[c] for g in pair]) for c in ("estimate", "std_error")
    )
    return welch(estimates, errors**2, np.array([g.fitting.fit.n_samples for g in pair]), level)


def _stack(
    parts: Mapping[Any, dict[str, Floats]], rows: list[tuple[Any, ...]], *names: str
) -> pd.DataFrame:
    """Put the columns of each pair of groups under one another."""
    index = label_pairs(((*pair, *row) for pair in parts for row in rows), "group", "other", *names)
    return pd.concat(map(pd.DataFrame, parts.values())).set_axis(index)


def _omnibus(bootstraps: dict[Any, BootstrapResult], terms: pd.Index) -> pd.DataFrame:
    estimates = np.array([result.paths["estimate"] for result in bootstraps.values()])
    draws = [result.draws["paths"].to_numpy() for result in bootstraps.values()]
    selections = [*([k] for k in range(len(terms))), list(range(len(terms)))]
    rows = [wald(estimates[:, own], [d[:, own] for d in draws]) for own in selections]
    index = label_pairs([*terms, ("all", "all")], "source", "target")
    return pd.DataFrame(rows, index, ["statistic", "df", "p_value"])


def _is_small_and_piled(fit: Fit) -> bool:
    rated = fit.raw.codebook.sizes > 2
    return fit.n_samples < _MODEST and bool((fit.raw.margins.shares[rated] > _PILED).any())


def _notes(members: list[Group], n_unlabelled: int) -> list[str]:
    notes = [f"Rows without a group were left out: {n_unlabelled}."] * bool(n_unlabelled)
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
    if not members[0].fitting.fit.plan.underlying:
        notes.append(
            "Pearson correlations shrink where answers pile up at one end, so a ceiling in one "
            "group can pass for a difference. OrdinalPLSPathModel allows for that."
        )
    return notes
