"""The CPU time of each kind of work in `speed.py`, at a modest size, to the earlier release's."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from simulations.designs import moderated
from simulations.moderation import MODERATED
from sklearn.model_selection import GridSearchCV
from surveys import (
    CONTROL,
    EXTENDED,
    INTERACTION,
    REPUTATION,
    load_reputation,
    reputation_model,
)

import skopls
from skopls import OrdinalPLSPathModel, PathClassifier, PLSPathModel
from skopls.datasets import load_mobile_phone
from timing.at_scale import chain_survey, polychoric
from timing.exploring import survey_of
from timing.measuring import in_turns, report
from timing.release import earlier_release, timed

QUIET = {"random_state": 0, "progress": False}
LINEARIZED = QUIET | {"linearize": True}
SECONDS = 0.3  # Short work is repeated for about so long, and its least time counts.
Works = dict[str, Callable[[], Any]]


def fits() -> Works:
    """Return the fits of small surveys."""
    mobi = load_mobile_phone()
    pls, opls = (M(mobi.path_matrix, mobi.blocks) for M in (PLSPathModel, OrdinalPLSPathModel))
    data, paths, blocks = chain_survey(1000, 30)
    incomplete = data.mask(np.random.default_rng(0).random(data.shape) < 0.05)
    model, X, y = survey_of(300, 5)
    grid = {"correlation": ["pearson", "polychoric"]}
    search = GridSearchCV(reputation_model(EXTENDED), grid, refit=False)
    summary = opls.fit(mobi.data).summary()
    return {
        "Polychoric matrix, mobi": polychoric(mobi.data),
        "PLS fit, mobi": lambda: pls.fit(mobi.data).path_coef_,
        "OPLS fit, mobi": lambda: opls.fit(mobi.data).path_coef_,
        "Summary, mobi": opls.summary,
        "Its HTML, with the diagram": summary.to_html,
        "Moderated fit, 400 x 12": partial(
            OrdinalPLSPathModel(**MODERATED).fit, moderated(400, 0.25, "symmetric", 0)
        ),
        "EM fit, 1,000 x 30": partial(
            OrdinalPLSPathModel(paths, blocks, deletion="em").fit, incomplete
        ),
        "Robust matrix, 1,000 x 30": partial(skopls.RobustPolychoricCorrelation().fit, data),
        "Automatic factors, 1,000 x 30": partial(skopls.OrdinalFactorAnalysis().fit, data),
        "Classifier fit, 300 x 25": partial(PathClassifier(model).fit, X, y),
        "Flexible fit, 300 x 25": partial(PathClassifier(model, forecast="flexible").fit, X, y),
        "Grid search, reputation": partial(search.fit, load_reputation()),
    }


def large_surveys() -> Works:
    """Return the work on tall and on wide surveys."""
    data, paths, blocks = chain_survey(100_000, 50)
    fitted = OrdinalPLSPathModel(paths, blocks, consistent="stable").fit(data)
    model, X, y = survey_of(10_000, 10)
    return {
        "Polychoric matrix, 100,000 x 50": polychoric(data),
        "Polychoric matrix, 5,000 x 150": polychoric(chain_survey(5000, 150)[0]),
        "OPLS fit, 100,000 x 50": partial(OrdinalPLSPathModel(paths, blocks).fit, data),
        "transform, 100,000 x 50": partial(fitted.transform, data),
        "predict, 100,000 x 50": partial(fitted.predict, data),
        "score_intervals, 10,000 x 50": partial(fitted.score_intervals, data[:10_000]),
        "Flexible fit, 10,000 x 50": partial(PathClassifier(model, forecast="flexible").fit, X, y),
    }


def analyses() -> Works:
    """Return the analyses that resample or simulate."""
    survey = load_mobile_phone()
    mobi = OrdinalPLSPathModel(survey.path_matrix, survey.blocks), survey.data
    pearson = PLSPathModel(survey.path_matrix, survey.blocks), survey.data
    core, extended, full = (
        (reputation_model(syntax), load_reputation())
        for syntax in (REPUTATION, EXTENDED, EXTENDED + CONTROL + INTERACTION)
    )
    exact = partial(skopls.bootstrap, n_resamples=100, **QUIET)
    linearized = partial(skopls.bootstrap, **LINEARIZED)
    return {
        "PLS bootstrap, mobi": partial(skopls.bootstrap, *pearson, **QUIET),
        "Exact resamples, mobi": partial(exact, *mobi),
        "Exact resamples, a control and an interaction": partial(exact, *full),
        "Linearized bootstrap, mobi": partial(linearized, *mobi),
        "Linearized bootstrap, reputation": partial(linearized, *extended),
        "The same with a control and an interaction": partial(linearized, *full, n_resamples=2000),
        "Linearized multigroup": partial(skopls.multigroup, *core, "servicetype", **LINEARIZED),
        "Linearized robustness": partial(skopls.robustness, *core, **LINEARIZED),
        "power_analysis": partial(skopls.power_analysis, *core, n_simulations=100, **QUIET),
        "segment, mobi": partial(skopls.segment, *mobi, **QUIET),
        "necessity, mobi": partial(skopls.necessity, *mobi, "Loyalty", **QUIET),
        "tetrad_test, mobi": partial(skopls.tetrad_test, *mobi, n_resamples=300, **QUIET),
    }


@cache
def works() -> Works:
    """Return all the work by name. Each release's process builds its own."""
    with warnings.catch_warnings(action="ignore"):
        return fits() | large_surveys() | analyses()


def work(name: str) -> Callable[[], None]:
    """Prepare one work, and drop its result, which the other release could not unpickle."""
    call = works()[name]

    def run() -> None:
        call()

    return run


def main(names: list[str] | None = None) -> None:
    """Time each work in both releases, in turns."""
    with earlier_release() as earlier:
        for name in names or works():
            repeats = max(1, int(SECONDS / timed(work, name)[0]))
            timers = (partial(timer, work, name, repeats=repeats) for timer in (timed, earlier))
            now, before = in_turns(*(lambda run=run: run()[0] for run in timers), rounds=3)
            report(name, now / before, "x the time", detail=f"{now:.3g} s")
