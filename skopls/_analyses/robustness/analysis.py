"""`robustness`: fit a study in other ways, and test its paths for curves and omitted causes."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from ..._core.arrays import Bools
from ..._estimators.access import settings_of
from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.indexes import label_pairs
from ..._fit.procedure import FitContext
from ..._fit.settings import Settings
from ..._input.frames.rows import RowArguments
from ..._input.frames.table import as_table
from ..._input.parameters import Seed
from ..._messages.lists import join, listing
from ..._messages.message import Weight, reweighed, say, text_of, to_act_on
from ..._summary.notes import notes_on_paths
from ..._summary.summary import describe_sample, name_estimator
from ..._writers.verdicts import TESTED, WITH_INTERVAL_P, alpha_of, sides_of_zero
from ..bootstrap.analysis import Request
from ..bootstrap.result import BootstrapResult, fit_behind
from ..resampling.linearization import Linearize
from ..resampling.parallel import Progress
from ..resampling.replicates import describe_resamples, too_few_draws
from ..result import further_caveats
from ..run import Run, analysis
from .assumptions import Quadratics, endogeneity_table
from .caveats import caveats_of
from .result import MAIN, WITHOUT_CARELESS, Robustness, note_tests, under
from .specifications import Bootstrapper, attentive_rows, read_subsets, usual_alternatives


@analysis(columns=["subsets"], models="alternatives")
def robustness(
    model: PathModel,
    X: Data,
    *,
    alternatives: Mapping[Any, PathModel] | None = None,
    subsets: Mapping[Any, Any] | None = None,
    n_resamples: int = 1000,
    confidence_level: float = 0.95,
    linearize: Linearize = False,
    clusters: Hashable | ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> Robustness:
    """Find which conclusions depend on a choice, and test each path for a curve and endogeneity.

    By default it compares the model with PLS, OPLS and stable OPLS. Where they apply, it also
    leaves out the controls, leaves out the careless rows, and treats missing values in the other
    ways, by EM if 5% of the rows lack an answer. Specifications that have the same rows have the
    same resamples.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        The main model, fitted or not. It is refitted on ``X``, and not changed.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    alternatives : dict, optional
        ``{name: model}``, in place of the default specifications. Each latent variable is oriented
        like the main model's of that name, by the items that they share, whatever its anchor.
    subsets : dict, optional
        ``{name: mask}``, where a mask is True in the rows to keep, or names such a column. Each
        adds the main model on those rows.
    n_resamples : int, default=1000
        The resamples of each bootstrap, and the simulated surveys of the test of endogeneity.
    confidence_level, linearize, clusters, sample_weight, n_jobs, random_state, progress : optional
        As in `bootstrap`.

    Returns
    -------
    Robustness
        It prints the conclusions that changed, each with the caveats of the fits that changed it.
        A specification that cannot be fitted is a note.

    Examples
    --------
    >>> from skopls import PLSPathModel, robustness
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(path_coef={"B": {"A": 0.5}}, random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> late = {"late answers": survey.data.index >= 100}
    >>> result = robustness(model, survey.data, subsets=late, n_resamples=50, random_state=0)
    >>> bool(result.paths["changed"].any())
    False
    """
    request = Request(confidence_level)
    table = as_table(X)
    arguments = RowArguments(table)
    others = {
        name: settings_of(other, f"alternatives[{name!r}]")
        for name, other in _as_dict(alternatives, "alternatives").items()
    }
    masks = read_subsets(_as_dict(subsets, "subsets"), arguments)

    run = Run.start(
        model,
        table,
        sample_weight,
        n_resamples=n_resamples,
        linearize=linearize,
        clusters=clusters,
        n_jobs=n_jobs,
        random_state=random_state,
        progress=progress,
        needs_paths="check",
        spared=(subsets or {}).values(),
    )
    settings = run.fit_context.settings
    bootstrapper = Bootstrapper(run, sample_weight, clusters, request)
    main = run.fit_context
    fit = run.fit
    n_careless = None
    unconverged: list[str] = []
    if alternatives is None:
        others = dict(usual_alternatives(settings, main, table))
        attentive, unconverged = attentive_rows(main, table.n_rows)
        warn(unconverged, ConvergenceWarning)
        if attentive is not None:
            n_careless = int((~attentive).sum())
            masks = {WITHOUT_CARELESS: attentive} | masks
    _check_names([MAIN, *others, *masks])

    resampled, known = bootstrapper.bootstrap(settings, main)
    warnings = arguments.warnings + known[len(fit.all_warnings) :]
    warn(warnings)
    bootstraps, troubles = _bootstrap_others(bootstrapper, settings, main, others, masks, known)
    bootstraps = {MAIN: resampled} | bootstraps
    paths = _paths(bootstraps, confidence_level)
    troubles = list(dict.fromkeys(troubles + _note_caveats(bootstraps, paths)))
    quadratics = Quadratics(bootstrapper, settings, main, known)
    nonlinearity = quadratics.table(resampled)
    endogeneity = endogeneity_table(main, run.clusters, n_resamples, run.seed, run.runner)

    used = describe_resamples(n_resamples, False, resampled.n_clusters)
    linearized = join(str(name) for name, result in bootstraps.items() if result.linearized)
    n_tested = endogeneity["p_value"].count()
    alpha = alpha_of(confidence_level)
    too_few = too_few_draws("endogeneity is untested", "n_resamples", n_resamples, n_tested, alpha)
    notes = (
        notes_on_paths(fit)
        + to_act_on(warnings + unconverged)
        + _as_minor(troubles + quadratics.notes())
        + too_few
    )
    return Robustness(
        paths=paths,
        nonlinearity=nonlinearity,
        endogeneity=endogeneity,
        bootstraps=bootstraps,
        confidence_level=confidence_level,
        notes=notes
        + note_tests(fit, nonlinearity, confidence_level, is_clustered=run.clusters is not None),
        _subtitle=f"Main model: {name_estimator(fit)}; {describe_sample(fit)}. Each specification "
        f"drew {used}" + (f", which were linearized for {linearized}." if linearized else "."),
        _can_reject=not too_few,
        _not_fitted=[name for name in [*others, *masks] if name not in bootstraps],
        _n_careless=n_careless,
    )


def _as_minor(notes: list[str]) -> list[str]:
    """Return the notes as needing action, since no other fit undermines the main model."""
    return [reweighed(note, Weight.NEEDS_ACTION) for note in notes]


def _as_dict(given: Any, argument: str) -> Mapping[Any, Any]:
    """Return a dict argument, or an empty dict for None. Raise a TypeError for anything else."""
    if not isinstance(given, Mapping | None):
        raise TypeError(f"{argument} must be a dict by name; got {type(given).__name__}.")
    return given or {}


def _check_names(names: list[Hashable]) -> None:
    """Refuse two specifications of the same name."""
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise ValueError(
            f"Two specifications are called {listing(twice)}. Rename yours in alternatives or "
            f"subsets; {MAIN!r} is the model itself."
        )


def _bootstrap_others(
    bootstrapper: Bootstrapper,
    settings: Settings,
    main: FitContext,
    others: dict[Hashable, Settings],
    masks: dict[Hashable, Bools],
    known: list[str],
) -> tuple[dict[Hashable, BootstrapResult], list[str]]:
    """Bootstrap the other specifications and the subsets.

    Returns the results by name, and notes on those that failed or have warnings beyond the main
    model's, which are ``known``.
    """
    bootstraps = {}
    notes = []
    for name in [*others, *masks]:
        try:
            fit_context = bootstrapper.fit(others[name]) if name in others else main
            result, warnings = bootstrapper.bootstrap(
                others.get(name, settings), fit_context, masks.get(name)
            )
        except ValueError as error:
            notes.append(
                say("The specification {!r} could not be fitted. {}", name, text_of(error))
            )
            continue
        bootstraps[name] = result
        notes += [under(name, warning) for warning in warnings if warning not in known]
    return bootstraps, notes


def _note_caveats(bootstraps: dict[Hashable, BootstrapResult], paths: pd.DataFrame) -> list[str]:
    """Return the caveats of the other specifications' fits, each led by its specification's name.

    Collinearity and weakly connected blocks are noted only for a specification that changes a
    conclusion. Otherwise each one would repeat the main model's note with other decimals.
    """
    main = fit_behind(bootstraps[MAIN])
    changing = {name for name, *_ in paths.index[paths["changed"]]}
    return [
        under(name, note)
        for name, result in bootstraps.items()
        for note in (caveats_of if name in changing else further_caveats)(fit_behind(result), main)
    ]


def _paths(bootstraps: dict[Hashable, BootstrapResult], level: float) -> pd.DataFrame:
    """Return all specifications' paths in one table.

    Its column ``changed`` is True where a path's verdict (positive, negative or not significant)
    differs from the main model's.
    """
    rows = [(name, *term) for name, result in bootstraps.items() for term in result.paths.index]
    values = np.vstack([result.paths[WITH_INTERVAL_P] for result in bootstraps.values()])
    index = label_pairs(rows, "specification", "source", "target")
    table = pd.DataFrame(values, index, WITH_INTERVAL_P)
    side = sides_of_zero(table, level).dropna().to_dict()
    changed = [row in side and side.get((MAIN, *row[1:]), side[row]) != side[row] for row in rows]
    table.insert(len(TESTED), "changed", np.array(changed, dtype=bool))
    return table
