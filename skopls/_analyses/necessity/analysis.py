"""`necessity`: whether a high target is out of reach without a high level of a predecessor."""

from collections.abc import Hashable
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.arrays import MEMORY, Bools, Floats, Ints, chunks
from ..._core.inference.groups import holm
from ..._core.inference.intervals import defined_mean, resampling_p_value
from ..._core.inference.necessity import ce_fdh, cr_fdh, in_unit_square, least_needed
from ..._core.screening.mixture import ATTENTIVE
from ..._estimators.base import Data
from ..._estimators.path_model import PathModel
from ..._fit.fit import Fit
from ..._fit.indexes import labels
from ..._input.model.paths import locate_latents
from ..._input.parameters import Seed, check_count, derive_seed
from ..._messages.lists import quoted
from ..._messages.message import say
from ..._summary.notes import notes_on_scores
from ..._summary.summary import describe_sample
from ..resampling.parallel import Progress
from ..resampling.replicates import too_few_draws
from ..resampling.simulation import Simulation
from ..run import Run, analysis
from .result import Necessity, limits_of_sources

_PERCENTS = np.arange(0, 101, 10)
_DECIMALS = 10  # Scores that differ by less are tied, and make one corner.


@analysis(rehearsal={"n_simulations": 20}, ignores_clusters=lambda _: True)
def necessity(
    model: PathModel,
    X: Data,
    target: Hashable,
    *,
    n_simulations: int = 1000,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> Necessity:
    """Ask which predecessors are necessary for a high target (necessary condition analysis, NCA).

    A necessary condition leaves the upper left corner of the scores' scatter plot empty. So does
    any correlation, and the test is therefore against surveys that have nothing but that.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not. It is refitted on ``X``, and not changed.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    target : str
        The outcome. Each latent variable from which paths lead to it is a source.
    n_simulations : int, default=1000
        The number of simulated surveys, and of permutations.
    sample_weight, n_jobs, random_state, progress : optional
        As in `bootstrap`. The weights enter the fit and the simulation, but any one respondent can
        fill a corner.

    Returns
    -------
    Necessity
        Effect sizes with their tests, and bottlenecks. `plot.ceiling_line` draws it.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, necessity
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = necessity(model, survey.data, "eta1", n_simulations=200, random_state=0)
    >>> (result.effects.loc["xi1", ["permutation_p_value", "p_value"]] < 0.05).tolist()
    [True, False]
    """
    check_count("n_simulations", n_simulations, 1)
    run = Run.start(
        model, X, sample_weight, n_jobs=n_jobs, random_state=random_state, progress=progress
    )
    fit_context, seed = run.fit_context, run.seed
    fit = fit_context.fit
    latents = _sources_and_target(fit, target)
    places = fit.estimated.structure.first_parts[latents]
    simulation = Simulation.of(fit_context)
    rows = np.ones(len(simulation.rows), dtype=bool)
    attention = fit_context.survey.attention
    if attention is not None:  # A robust fit leaves out careless rows, as one can fill a corner.
        rows = attention[simulation.rows] > ATTENTIVE

    scores = simulation.real_scores[places][:, rows].round(_DECIMALS)
    names = [fit.latents[latent] for latent in latents]
    observed = ce_fdh(scores[:-1], scores[-1])
    if unknown := quoted(compress(names, np.isnan(observed))):
        raise ValueError(
            say(
                "In the rows that have scores on both {} and {!r}, one of the two does not vary. "
                "Leave that block out of the model.",
                unknown,
                target,
            )
        )
    simulated = simulation.run(
        partial(_effect_sizes, places, rows), n_simulations, seed, run.runner
    )
    points = [_complete_points(source, scores[-1]) for source in scores[:-1]]
    p_values = resampling_p_value(observed, simulated)
    effects = {
        "ce_fdh": observed,
        "cr_fdh": [cr_fdh(x, y) for x, y in points],
        "permutation_p_value": [_permutation_test(x, y, n_simulations, seed) for x, y in points],
        "expected": defined_mean(simulated),
        "p_value": p_values,
        "holm_p_value": holm(p_values),
    }
    needed = np.column_stack([least_needed(x, y, _PERCENTS / 100) for x, y in points])
    too_few = too_few_draws("there is no verdict", "n_simulations", n_simulations, len(observed))
    limits = limits_of_sources(fit, latents[:-1].tolist(), int(latents[-1]))
    return Necessity(
        effects=pd.DataFrame(effects, labels(names[:-1], "source")),
        bottleneck=pd.DataFrame(
            100 * needed, pd.Index(_PERCENTS, name="percent"), labels(names[:-1])
        ),
        target=target,
        notes=notes_on_scores(fit) + too_few + limits,
        _scores=pd.DataFrame(scores.T, columns=labels(names)),
        _subtitle=f"{describe_sample(fit)}; scores from {fit.correlation_kind} correlations; "
        f"{n_simulations} simulated surveys.",
        _can_reject=not too_few,
        n_simulations=n_simulations,
        _limits=limits,
        _origin=run.fit,
    )


def _sources_and_target(fit: Fit, target: Hashable) -> Ints:
    """Return the indices of the target's predecessors, followed by the target's own.

    Nominal columns of over two levels are left out. Raises a ValueError if no predecessor remains.
    """
    structure = fit.structure
    (outcome,) = locate_latents([target], fit.latents, "target")
    precedes = structure.reach[outcome]
    sources = np.flatnonzero(precedes & ~structure.multilevel)
    if not len(sources):
        raise ValueError(
            f"The target {target!r} has no predecessor that could be high or low, so nothing can "
            "be necessary for it. "
            "Choose an outcome to which a path leads from a latent variable."
        )
    return np.append(sources, outcome)


def _effect_sizes(places: Ints, rows: Bools, scores: Floats) -> Floats:
    """Return each source's CE-FDH in simulated scores (n_surveys, n_latents, n_rows)."""
    scores = scores[:, places][..., rows]
    return ce_fdh(scores[:, :-1], scores[:, -1:])


def _complete_points(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the points that have both scores, scaled to the unit square."""
    both = ~np.isnan(x + y)
    return in_unit_square(x[both], y[both])


def _permutation_test(x: Floats, y: Floats, count: int, seed: int) -> float:
    """Return the usual permutation p-value of CE-FDH, whose null is that x and y are unrelated."""
    rng = np.random.default_rng(derive_seed(seed))
    sizes = (part.stop - part.start for part in chunks(count, len(y), MEMORY))
    in_order = np.sort(x)
    draws = [ce_fdh(in_order, rng.permuted(np.tile(y, (size, 1)), axis=1)) for size in sizes]
    return float(resampling_p_value(ce_fdh(x, y), np.concatenate(draws)))
