"""`segment`: look for groups of respondents whose paths differ (FIMIX-PLS)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import entr

from .._core.arrays import Bools, Floats, Ints
from .._core.correlation.repair import AT_FLOOR
from .._core.prediction.latent import latent_correlation
from .._core.segments import (
    Mixture,
    Points,
    Solution,
    equation_variables,
    list_products,
    log_density_of_outcomes,
)
from .._estimators.base import Data, warn
from .._estimators.path_model import PathModel
from .._fit.checks.advice import with_correlation
from .._fit.fit import Fit
from .._fit.indexes import label_pairs, labels
from .._fit.procedure import FitContext
from .._input.model.paths import as_list
from .._input.parameters import Seed, check_count, check_flag
from .._messages.lists import join
from .._messages.message import name_of, say, to_act_on
from .._messages.references import cite
from .._predictions.latent_values import draw_latents
from .._predictions.scores import estimated_scores
from .._summary.notes import notes_on_paths
from .._summary.summary import describe_sample
from .._writers.document import Document, Section
from .._writers.result import Result
from .resampling.parallel import Progress, in_parallel, with_progress
from .run import Run, analysis

_SMALLEST_SHARE = 0.05  # A smaller segment is mostly a few outliers.
_ROWS_PER_PARAMETER = 10  # Of the largest equation, in each segment: the field's rule of thumb.
_CLOSE = 10  # In AIC3. Other starts or draws can move it by about as much.
_MOST_SEGMENTS = 20  # With more, one is always under the smallest share.
_MOST_STARTS = 1000
_CRITERIA = ["log_likelihood", "n_parameters", "aic3", "bic", "caic", "entropy", "smallest_share"]

N_DRAWS = 100  # With a quarter as many, the result moves with the seed.
_MOST_TERMS = 30  # In an equation. The time grows with their square, and then takes minutes.
_MOST_PRODUCTS = 5 * 10**8  # They take 2 GB.
_LEAST_VARIANCE = 0.05  # Below it, a row's likelihood would rest on one or two of its draws.
_COLLAPSED = 0.01  # Of the whole sample's residual variance. Scores have ties, which fit exactly.
# The gain at which EM stops. The draws' own noise is far above the second.
_TOLERANCE = {"scores": 1e-9, "draws": 1e-5}


@dataclass(frozen=True, repr=False, eq=False)
class Segmentation(Result):
    """What `segment` returns. Segments are numbered from 1, the largest first.

    Attributes
    ----------
    n_segments : int
        The best number by AIC3, among those with no segment under 5%.
    paths_differ : bool
        Whether those segments beat, by AIC3, as many that share their paths. False for one segment.
    criteria : DataFrame
        By ``n_segments``: ``log_likelihood``, ``n_parameters``, ``aic3``, ``bic``, ``caic``,
        ``entropy`` and ``smallest_share``. Lower criteria are better. Under polychorics the
        likelihood is relative to that of the fit, so only differences count. A number that could
        not be fitted has no figures.
    paths : DataFrame
        By source and target, with a column for each segment. The units are the whole sample's
        standard deviations.
    segments : DataFrame
        Each segment's ``share``.
    residual_variances : DataFrame
        By outcome, with a column for each segment.
    respondents : DataFrame
        On the index of ``X``: the probability of each segment, and the likeliest ``segment``. A row
        that was left out has none.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, datasets, segment
    >>> survey = datasets.make_survey(path_coef={"B": {"A": 0.5}}, random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> segment(model, survey.data, n_segments=2, random_state=0).respondents.columns.tolist()
    [1, 2, 'segment']
    """

    n_segments: int
    paths_differ: bool
    criteria: pd.DataFrame
    paths: pd.DataFrame
    segments: pd.DataFrame
    residual_variances: pd.DataFrame
    respondents: pd.DataFrame
    notes: list[str]
    _subtitle: str

    def _methods(self) -> list[str]:
        return [
            say(
                "Unobserved segments were sought by a finite mixture of the structural equations "
                "({}), and their number was chosen by AIC3.",
                cite("hahn2002"),
            )
        ]

    def _document(self) -> Document:
        headings = {
            "log_likelihood": "ln L",
            "n_parameters": "Parameters",
            "aic3": "AIC3",
            "caic": "CAIC",
        }
        criteria = self.criteria.dropna(subset="log_likelihood").rename_axis("segments")
        footnote = (
            "Lower criteria are better. An entropy under 0.5 means that many rows are in doubt."
        )
        decimals = dict.fromkeys(["log_likelihood", "aic3", "caic"], 1)
        sections = [
            Section(
                "Numbers of segments",
                criteria,
                footnote=footnote,
                headings=headings,
                decimals=decimals,
            )
        ]
        if self.n_segments > 1:
            named = {number: f"Segment {number}" for number in self.paths}
            sections += [
                Section("Paths by segment", self.paths.rename(columns=named), named="others"),
                Section(
                    "Residual variances",
                    self.residual_variances.rename(columns=named),
                    named="others",
                ),
            ]
        return Document("Segments", self._subtitle, sections, self.notes, [self._verdict()])

    def _verdict(self) -> str:
        if self.n_segments == 1:
            if self.criteria["aic3"].count() == 1:
                return "Only one segment was fitted, so this says nothing for or against others."
            return (
                "There is no sign of segments: one population fits best. Segments that are small "
                "or close together can still be missed."
            )
        shares = join(f"{share:.0%}" for share in self.segments["share"])
        was_compared = 1 in self.criteria["aic3"].dropna().index
        verb = "fit best" if was_compared else "were fitted, and not compared with one"
        lead = f"{self.n_segments} segments {verb}, with {shares} of the respondents."
        if self.paths_differ:
            return (
                f"{lead} Their paths differ. A skewed latent variable, a curved path or careless "
                "answers could also explain that, so look for a variable that tells them apart."
            )
        return (
            f"{lead} But their paths need not differ: segments with the same paths fit as well. "
            "Some respondents only follow the model less closely, as with skewed latent variables "
            "or careless answers."
        )


@analysis(rehearsal={"n_segments": 1}, ignores_clusters=lambda _: True)
def segment(
    model: PathModel,
    X: Data,
    *,
    n_segments: int | Iterable[int] = (1, 2, 3),
    intercepts: bool = False,
    n_starts: int = 10,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> Segmentation:
    """Look for segments of respondents that each have their own paths (FIMIX-PLS).

    Under Pearson correlations it runs on the scores, where a ceiling passes for a segment. Under
    polychorics it runs on each row's plausible values, which allow for that.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not. It is refitted on ``X``, and not changed.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    n_segments : int or sequence of int, default=(1, 2, 3)
        The numbers of segments to compare.
    intercepts : bool, default=False
        Whether segments also have their own intercepts, as in the textbook's version.
    n_starts : int, default=10
        The random starts for each number. More of them find a better solution more often.
    sample_weight, n_jobs, random_state, progress : optional
        As in `bootstrap`.

    Returns
    -------
    Segmentation
        The best number, each segment's paths, and each respondent's segment.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, segment
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(path_coef={"B": {"A": 0.5}}, random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> segment(model, survey.data, n_segments=[1, 2], random_state=0).n_segments
    1
    """
    numbers = _read_numbers(n_segments)
    check_flag("intercepts", intercepts)
    check_count("n_starts", n_starts, 1, _MOST_STARTS)
    run = Run.start(
        model, X, sample_weight, n_jobs=n_jobs, random_state=random_state, progress=progress
    )
    table, fit_context, seed, runner = run.table, run.fit_context, run.seed, run.runner
    fit = run.fit
    if not fit.structure.paths.any():
        raise ValueError("Segments differ in their paths, and the model has none. Add them.")

    mixture, used = mixture_of(fit_context, bool(intercepts), seed)
    feasible, notes = _with_enough_rows(numbers, mixture)
    ends = in_parallel(
        mixture.fit, ((number, n_starts, seed) for number in feasible), runner.n_jobs
    )
    ends = with_progress(ends, feasible, "Segments", runner.progress)
    solutions = {number: end for number, end in zip(feasible, ends, strict=True) if end is not None}
    rows = {number: _criteria(mixture, solution) for number, solution in solutions.items()}
    criteria = pd.DataFrame(list(rows.values()), list(rows), _CRITERIA, dtype=float)
    criteria = criteria.reindex(pd.Index(numbers, name="n_segments"))
    criteria["n_parameters"] = list(map(mixture.n_parameters, numbers))
    notes += _note_unusable([number for number in feasible if number not in solutions], criteria)
    eligible = criteria.loc[criteria["smallest_share"] >= _SMALLEST_SHARE, "aic3"]
    if eligible.empty:
        raise ValueError(f"{' '.join(notes)} Ask for fewer segments.")
    best = int(eligible.idxmin())
    notes += _note_close_call(eligible)
    notes += _note_unconverged({k: end for k, end in solutions.items() if k != best})
    warn(warnings := to_act_on(_note_unconverged({best: solutions[best]})))

    rows_used = np.arange(table.n_rows)[fit_context.survey.rows][used]
    if n_incomplete := len(used) - len(rows_used):
        notes.append(f"{n_incomplete} rows leave a block empty, and so have no segment.")
    on = f"{N_DRAWS} plausible values for each row" if fit.is_ordinal else "the scores"
    return Segmentation(
        n_segments=best,
        paths_differ=best > 1 and _shared_aic3(mixture, best, n_starts, seed) > eligible[best],
        criteria=criteria,
        **_tables(fit, solutions[best]),
        respondents=_respondents(solutions[best], rows_used, table.index),
        notes=notes_on_paths(fit) + warnings + notes + _limits(fit, best),
        _subtitle=f"{describe_sample(fit)}; on {on}, {'with' if intercepts else 'without'} "
        f"intercepts; the best of {n_starts} starts.",
    )


def _read_numbers(n_segments: int | Iterable[int]) -> list[int]:
    numbers = as_list(n_segments) or [n_segments]
    for number in numbers:
        check_count("n_segments", number, 1, _MOST_SEGMENTS)
    return sorted(set(map(int, numbers)))


def _with_enough_rows(numbers: list[int], mixture: Mixture) -> tuple[list[int], list[str]]:
    """Return the numbers of segments that the sample allows, and a note on the others."""
    n = mixture.points.weights.sum()
    needed = _ROWS_PER_PARAMETER * (max(map(len, mixture.points.cells)) - 1)
    feasible = [number for number in numbers if number == 1 or number * needed <= n]
    if feasible == numbers:
        return numbers, []
    problem = (
        f"{n:.0f} respondents are too few for {numbers[len(feasible)]} or more segments, since "
        f"each needs about {needed} in this model."
    )
    if feasible in ([], [1]):
        raise ValueError(f"{problem} Use more rows, fewer segments or fewer predictors.")
    return feasible, [problem]


def _criteria(mixture: Mixture, solution: Solution) -> list[float]:
    """Return the `_CRITERIA` of one solution."""
    weights = mixture.points.weights
    n_segments = len(solution.membership)
    count = mixture.n_parameters(n_segments)
    log_n = np.log(weights.sum())
    penalized = -2 * solution.log_likelihood + count * np.array([3, log_n, log_n + 1])
    doubt = np.average(entr(solution.membership).sum(axis=0), weights=weights)
    entropy = 1 - doubt / np.log(n_segments) if n_segments > 1 else np.nan
    return [solution.log_likelihood, count, *penalized, entropy, solution.segments.shares.min()]


def _shared_aic3(mixture: Mixture, n_segments: int, n_starts: int, seed: int) -> float:
    """Return the AIC3 of so many segments that share their paths."""
    shared = replace(mixture, shared_paths=True)
    solution = shared.fit(n_segments, n_starts, seed) or shared.fit(1, 1, seed)
    assert solution is not None  # One segment never collapses.
    return _criteria(shared, solution)[_CRITERIA.index("aic3")]


def _note_unusable(collapsed: list[int], criteria: pd.DataFrame) -> list[str]:
    notes = []
    if collapsed:
        notes.append(
            f"With {join(map(str, collapsed))} segments, one collapsed in every start: onto a few "
            "rows, or onto rows that give the same answers. There is no figure for that."
        )
    if small := join(map(str, criteria.index[criteria["smallest_share"] < _SMALLEST_SHARE])):
        notes.append(
            f"With {small} segments, one has under {_SMALLEST_SHARE:.0%} of the respondents, so "
            "that number is not chosen."
        )
    return notes


def _note_close_call(aic3: pd.Series) -> list[str]:
    """Note a choice of several segments that another number nearly won."""
    best = aic3.nsmallest(2)
    if len(best) < 2 or best.index[0] == 1 or best.iloc[1] - best.iloc[0] >= _CLOSE:
        return []
    return [
        f"The choice between {best.index.min()} and {best.index.max()} segments is close, and "
        "another seed may reverse it. Use more starts, and prefer the smaller number unless you "
        "can explain the further segment."
    ]


def _note_unconverged(solutions: dict[int, Solution]) -> list[str]:
    """Name the fits that were still moving, as those of segments that do not exist often are."""
    numbers = join(str(number) for number, end in solutions.items() if not end.converged)
    if not numbers:
        return []
    return [
        f"With {numbers} segments the fit did not converge, so those figures are provisional. The "
        "answers hardly tell so many apart: ask for fewer."
    ]


def _tables(fit: Fit, solution: Solution) -> dict[str, pd.DataFrame]:
    """Return the segments' paths, shares and residual variances."""
    structure = fit.estimated.structure
    segments = solution.segments
    numbers = pd.RangeIndex(1, len(segments.shares) + 1, name="segment")
    dummies = [fit.indicators[start] for start in structure.starts]
    names = np.where(structure.among_several, labels(dummies), labels(fit.estimated_names))
    terms = [
        (names[a] if b < 0 else f"{names[a]}:{names[b]}", names[outcome])
        for outcome, a, b in structure.terms.tolist()
    ]
    paths = np.hstack([coef[:, 1:] for coef in segments.coef]).T
    outcomes = labels(names[structure.endogenous], "latent")
    return {
        "paths": pd.DataFrame(paths, label_pairs(terms, "source", "target"), numbers),
        "segments": pd.DataFrame({"share": segments.shares}, numbers),
        "residual_variances": pd.DataFrame(segments.variances.T, outcomes, numbers),
    }


def _respondents(solution: Solution, rows: Ints, index: pd.Index) -> pd.DataFrame:
    table = pd.DataFrame(solution.membership.T, rows, range(1, len(solution.membership) + 1))
    table["segment"] = pd.array(solution.membership.argmax(axis=0) + 1, dtype="Int64")
    return table.reindex(range(len(index))).set_axis(index)


def _limits(fit: Fit, n_segments: int) -> list[str]:
    notes = []
    if fit.takes_categories_as_numbers:
        notes.append(
            say(
                "Under Pearson correlations, a floor or a ceiling in the answers passes for a "
                "segment. To allow for that, use {}.",
                with_correlation("polychoric", fit.method),
            )
        )
    if n_segments > 1:
        notes.append(
            "Do not test these segments with multigroup. They were chosen to differ, so that test "
            "would be circular."
        )
    return notes


def mixture_of(fit_context: FitContext, intercepts: bool, seed: int) -> tuple[Mixture, Bools]:
    """Return the mixture for a fit, and which of the survey's rows it uses."""
    fit = fit_context.fit
    survey = fit_context.survey
    structure = fit.estimated.structure
    weights = survey.weights_or_ones
    unexplained = np.maximum(fit.estimated.residual_variance[structure.endogenous], AT_FLOOR)
    if fit.is_ordinal:
        points = Points.of(*_plausible_values(fit_context, seed), weights, structure)
        least = np.minimum(_LEAST_VARIANCE, unexplained)
        mixture = Mixture(points, intercepts, least, False, _TOLERANCE["draws"])
        return mixture, np.ones(len(weights), dtype=bool)

    scores = estimated_scores(fit, survey.answers)
    in_paths = (structure.paths | structure.paths.T).any(axis=0)
    used = np.isnan(scores[in_paths]).sum(axis=0) == 0
    if used.sum() <= structure.n_terms.max() + 1:
        raise ValueError(
            f"Only {used.sum()} rows answer every block, which is too few for a segment. Leave out "
            "the block that fewest answer."
        )
    points = Points.of(scores[:, None, used], np.zeros((1, used.sum())), weights[used], structure)
    return Mixture(points, intercepts, _COLLAPSED * unexplained, True, _TOLERANCE["scores"]), used


def _plausible_values(fit_context: FitContext, seed: int) -> tuple[Floats, Floats]:
    """Return draws (m, draw, n) under the linear model, and the log of its density at them."""
    fit = fit_context.fit
    answers = fit_context.survey.answers
    structure = fit.estimated.structure
    if (n_terms := structure.n_terms.max()) > _MOST_TERMS:
        raise ValueError(
            say(
                "The equation of {!r} has {} terms, counting each level of a nominal column, and "
                "segments on plausible values allow {}. Merge levels, or leave out a control.",
                name_of(fit.estimated_names[structure.n_terms.argmax()]),
                n_terms,
                _MOST_TERMS,
            )
        )
    n_products = len(list_products(equation_variables(structure)[1]))
    if answers.n_rows > (most := _MOST_PRODUCTS // (n_products * N_DRAWS)):
        raise ValueError(
            f"X has {answers.n_rows:,} rows, and for this model's plausible values the limit is "
            f"{most:,}. Look for segments in a random sample of the rows."
        )
    linear = replace(fit.estimated, structure=structure.linear, moderation=None)
    values = np.empty((len(structure.sizes), N_DRAWS, answers.n_rows), dtype=np.float32)
    log_prior = np.empty(values.shape[1:])
    for rows, draws in draw_latents(replace(fit, estimated=linear), answers, N_DRAWS, seed):
        values[..., rows] = draws = draws.swapaxes(0, 1)
        log_prior[:, rows] = log_density_of_outcomes(draws, latent_correlation(linear), structure)
    return values, log_prior
