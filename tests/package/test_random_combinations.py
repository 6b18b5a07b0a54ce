"""Whatever features meet, each call gives figures or one of the package's own errors."""

import pickle
import traceback
from copy import copy
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from random_studies import draw_study

import skopls
from skopls._analyses.factor_analysis import factor_analysis

# The package's warnings are expected on such data. NumPy's RuntimeWarning stays an error.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK_SEEDS = (0, 2)
COUNTED_SEEDS = range(3, 33)
SLOW_SEEDS = [seed for seed in range(150) if seed not in (*QUICK_SEEDS, *COUNTED_SEEDS)]
LEAST_SHARE = 0.25  # Many of these studies have no block of four items, or no polychorics.


def methods(model, data, weights):
    """Yield each call of a fitted model, as a function that returns figures."""
    answered = data.dropna()
    yield lambda: model.path_coef_
    yield lambda: pickle.loads(pickle.dumps(model)).transform(answered)
    yield lambda: model.predict(answered, as_frame=True).notna().all().map({True: 1})
    yield lambda: model.predict_indicators(data)
    yield lambda: model.predict_indicators(data, "exogenous")
    yield lambda: model.predict_indicators_proba(data)
    yield lambda: model.score(data, sample_weight=weights)
    yield lambda: skopls.q2_scorer()(model, data, sample_weight=weights)
    yield lambda: shown(model.summary()).effects
    yield lambda: model.score_intervals(answered)
    yield lambda: model.plausible_values(data, 2, random_state=0)
    yield lambda: model.performance(answered).dropna(axis="columns", how="all")  # It warns.
    if hasattr(model, "predict_proba"):
        yield lambda: model.predict_proba(answered)
        yield lambda: copy(model).set_params(category_rule="latent").predict_proba(answered)


def analyses(model, data, weights, seed):
    """Yield each analysis in the same way, with its name."""
    weighted = {"sample_weight": weights}
    seeded = weighted | {"random_state": seed}
    drawn = seeded | {"n_resamples": 6, "linearize": (True, False, "auto", False)[seed % 4]}

    def analysis(name, figures, *arguments, **options):
        call = partial(getattr(skopls, name), model, data, *arguments, **options)
        return name, lambda: figures(shown(call()))

    yield analysis("bootstrap", lambda r: shown(r.summary()).paths["estimate"], **drawn)
    teams = {"clusters": "team"} if seed % 2 else {}
    yield analysis("multigroup", lambda r: r.paths, "half", n_permutations=3, **drawn, **teams)
    for name in [name for name, mode in model.modes.items() if mode == "B" and name != "Y"][:1]:
        yield analysis("redundancy", lambda r: r.table["estimate"], {name: "y0"}, **drawn, **teams)
    totals = {"H1": "total: A -> Y", "H2": "indirect: A -> Y"}
    report = partial(skopls.report, hypotheses=totals, appendix=bool(seed % 2))
    yield "report", lambda: len(report(skopls.bootstrap(model, data, **drawn)).to_latex())
    yield analysis("fit_test", lambda r: r.table["statistic"][:, "srmr"], **drawn)
    compare = partial(skopls.compare, {"m": model}, data, cv=2, **seeded)
    yield "compare", lambda: shown(compare()).prediction["rmse"]
    for name in model.latent_names_[seed % 2 :: 2]:
        changes = {name: data[name].dropna().iloc[0] if name in data else 0.3}
        unit = ("sd", "points")[seed % 3 == 0]
        yield analysis("what_if", lambda r: r.indicators["after"], changes, unit=unit, **drawn)
    if seed % 3 == 1:  # It bootstraps a dozen times.
        options = drawn | {"n_resamples": 3, "subsets": {"half": "half"}}
        yield analysis("robustness", lambda r: r.paths["estimate"], **options)
    if seed % 3 == 2:
        yield analysis("segment", lambda r: r.paths, n_starts=2, **seeded)
    yield analysis("necessity", lambda r: r.effects, "Y", n_simulations=5, **seeded)
    yield analysis("tetrad_test", lambda r: r.blocks, **drawn)
    yield analysis("screen", lambda r: r.paths, **weighted)
    yield analysis("blindfold", lambda r: r.latents["sso"], **weighted)
    drivers = drawn | {"source": ("direct", "exogenous")[seed % 2]}
    yield analysis("importance_performance", lambda r: r.indicators["performance"], "Y", **drivers)
    factors = partial(factor_analysis, model, data, n_factors=2, **weighted)
    yield "factor_analysis", lambda: shown(factors()).loadings
    yield analysis("power_analysis", lambda r: r.power, sample_sizes=60, n_simulations=20, **seeded)


def supervised(model, data, weights, seed):
    """Yield the forecasts of a y in the same way."""
    y = data["y0"].fillna(3)
    options = {"estimator": model, "source": ("direct", "exogenous")[seed % 2]}
    options["forecast"] = ("flexible", "paths")[seed % 3 == 0]
    classifier, regressor = skopls.PathClassifier(**options), skopls.PathRegressor(**options)
    yield "classifier", lambda: classifier.fit(data, y, weights).predict_proba(data)
    yield "regressor", lambda: regressor.fit(data, y, weights).predict(data)


def shown(result):
    assert str(result)
    return result


def gives_figures(call):
    """Return True if a call gives finite figures, and False if the package itself refuses it."""
    try:
        figures = call()
    except ValueError as error:
        origin = traceback.extract_tb(error.__traceback__)[-1]
        is_ours = Path(origin.filename).is_relative_to(Path(skopls.__file__).parent)
        if type(error) is ValueError and is_ours and origin.line.startswith("raise"):
            return False
        raise
    assert np.isfinite(np.asarray(figures, dtype=float)).all(), figures
    return True


def successes(seed):
    """Try all calls on one study, and return each one's name and whether it gave figures."""
    study = draw_study(seed)
    model, data, weights = study.model, study.data, study.weights
    before = data.copy()
    tried = []
    if gives_figures(lambda: model.fit(data, sample_weight=weights).r2_):
        drawn = model, data, weights, seed
        calls = [*enumerate(methods(model, data, weights)), *analyses(*drawn), *supervised(*drawn)]
        tried = [(str(name), gives_figures(call)) for name, call in calls]
    pd.testing.assert_frame_equal(data, before)
    return tried


@pytest.mark.parametrize(
    "seed", [*QUICK_SEEDS, *(pytest.param(seed, marks=pytest.mark.slow) for seed in SLOW_SEEDS)]
)
def test_figures_or_words(seed):
    successes(seed)


@pytest.mark.slow
def test_figures_or_words_and_no_call_that_always_refuses():
    tried = pd.DataFrame([row for seed in COUNTED_SEEDS for row in successes(seed)])
    shares = tried.groupby(0)[1].mean()
    assert (shares >= LEAST_SHARE).all(), shares


@pytest.mark.slow
def test_most_studies_are_fitted_and_some_need_a_repair():
    studies = [draw_study(seed) for seed in range(60)]
    fitted = [
        study.model
        for study in studies
        if gives_figures(lambda s=study: s.model.fit(s.data, sample_weight=s.weights).r2_)
    ]
    repaired = [model for model in fitted if "was repaired" in " ".join(model.summary().notes)]
    assert len(fitted) > 45
    assert sum(bool(model.interactions and model.categories != "auto") for model in repaired) > 1
