"""Store estimators and results of the installed release, with the figures that they give.

Run ``python tests/stored/make.py format_N.pickle.xz`` on the oldest dependencies allowed, so that
every supported pandas reads the file. The data are simulated.
"""

import lzma
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.covariance import LedoitWolf

import skopls

sys.path.insert(0, str(Path(__file__).parent.parent))
from helpers import BLOCKS, LABELS, PATHS, survey, underlying, with_missing

N = 120
CLEAN = survey(N)
MIXED = with_missing(CLEAN.assign(c2=underlying(N)["c2"].round(2)), 0.04).fillna(-99)
WORDS = with_missing(CLEAN.map(lambda code: LABELS[code - 1]).astype(object), 0.04)
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, N)
PLANS = CLEAN.assign(plan=np.tile(["free", "paid"], N // 2))
REGIONS = CLEAN.assign(region=np.tile(["east", "north", "west"], N // 3), treated=np.arange(N) % 2)
# Block A has two reversed items, B has a yes/no item, and the first rows skip C.
ANCHORED = CLEAN.assign(a2=6 - CLEAN["a2"], a3=6 - CLEAN["a3"], b2=(CLEAN["b2"] > 3) * 1)
ANCHORED = ANCHORED.assign(**CLEAN[BLOCKS["C"]][2:])
DATA = {
    "labels": WORDS,
    "weights": MIXED,
    "array": CLEAN.to_numpy(),
    "polychoric": MIXED,
    "moderated": PLANS,
    "regions": REGIONS,
    "treated": REGIONS,
    "anchored": ANCHORED,
    "completed": with_missing(CLEAN, 0.04),
}
RESAMPLING = {"n_resamples": 12, "method": "bca", "random_state": 7}


def estimators():
    pls, opls = skopls.PLSPathModel, skopls.OrdinalPLSPathModel
    positions = {"A": [0, 1, 2], "B": [3, 4, 5, 6], "C": [7, 8]}
    plugged = skopls.PolychoricCorrelation(0.5, missing_values=-99)
    return {
        "labels": opls(PATHS, BLOCKS, categories=LABELS, category_rule="posterior").fit(WORDS),
        "weights": opls(PATHS, BLOCKS, correlation=plugged, modes={"A": "B"}).fit(
            MIXED, sample_weight=WEIGHTS
        ),
        "array": pls(PATHS, positions, scale=False, scheme="path").fit(DATA["array"]),
        "plug-in": pls(PATHS, BLOCKS, correlation=LedoitWolf()).fit(CLEAN),
        "matrix": pls(PATHS, BLOCKS, consistent=True).fit_correlation(survey(900).corr(), 900),
        "unfitted": opls(PATHS, BLOCKS),
        "pearson": skopls.PearsonCorrelation().fit(CLEAN),
        "polychoric": skopls.PolychoricCorrelation(missing_values=-99).fit(MIXED),
    }


def results(models):
    both = {"PLS": skopls.PLSPathModel(PATHS, BLOCKS), "OPLS": models["unfitted"]}
    resampled = skopls.bootstrap(models["weights"], MIXED, sample_weight=WEIGHTS, **RESAMPLING)
    return {
        "summary": models["labels"].summary(),
        "matrix summary": models["matrix"].summary(),
        "bootstrap": resampled,
        "pearson bootstrap": skopls.bootstrap(models["array"], DATA["array"], **RESAMPLING),
        "bootstrap summary": resampled.summary(),
        "comparison": skopls.compare(both, CLEAN, cv=3, random_state=0),
    }


def later_features():
    """What format 1 did not have."""
    blocks = BLOCKS | {"H": ["A", "B"]}
    options = {"interactions": {"C": [("H", "plan")]}, "categories": {"plan": "nominal"}}
    model = skopls.OrdinalPLSPathModel(
        {"C": ["H", "plan"]}, blocks, correlation="robust", **options
    )
    plain, drawn = skopls.PLSPathModel(PATHS, BLOCKS), {"n_resamples": 6, "random_state": 0}
    return {
        "moderated": model.fit(PLANS),
        "robust": skopls.RobustPolychoricCorrelation().fit(CLEAN),
        "groups": skopls.multigroup(plain, PLANS, "plan", n_permutations=6, **drawn),
        "test of fit": skopls.fit_test(plain, CLEAN, **drawn),
        "screening": skopls.screen(plain, CLEAN),
        "importance": skopls.importance_performance(plain, CLEAN, "C"),
    }


def groups_as_predictors():
    """Format 2 fitted a nominal column as one blend, and two values as an underlying normal."""
    paths = {"B": ["A", "region"], "C": ["B", "region"]}
    model = skopls.OrdinalPLSPathModel(paths, BLOCKS, categories={"region": "nominal"})
    return {
        "regions": model.fit(REGIONS),
        "regions bootstrap": skopls.bootstrap(model, REGIONS, **RESAMPLING),
        "treated": skopls.OrdinalPLSPathModel({"B": ["A", "treated"]}, BLOCKS).fit(REGIONS),
    }


def small_studies():
    """What format 2 did not have."""
    model = skopls.OrdinalPLSPathModel(PATHS, BLOCKS, consistent="stable", deletion="em")
    plain = skopls.PLSPathModel(PATHS, BLOCKS)
    sizes = {"sample_sizes": [40, 80], "n_simulations": 20}
    return {
        "completed": model.fit(DATA["completed"]),
        "power": skopls.power_analysis(plain, CLEAN, **sizes, random_state=0),
        "blindfolding": skopls.blindfold(plain, CLEAN),
    }


def last_steps():
    """What format 3 did not have."""
    options = {"interactions": {"C": ["A:B"]}, "consistent": "stable", "category_rule": "latent"}
    model = skopls.OrdinalPLSPathModel(PATHS, BLOCKS, **options)
    plain = skopls.PLSPathModel(PATHS, BLOCKS)
    drawn = {"n_resamples": 6, "random_state": 0}
    errors = {"correlated_errors": [("a1", "b1")], "consistent": "stable"}
    changed = skopls.what_if(model, CLEAN, {"A": 0.5}, **drawn)
    return {
        "latent rule": model.fit(CLEAN),
        "classifier": skopls.PathClassifier(plain).fit(CLEAN, CLEAN["c1"] >= 4),
        "regressor": skopls.PathRegressor(model).fit(CLEAN, CLEAN["c1"]),
        "errors": skopls.PLSPathModel(PATHS, BLOCKS, **errors).fit(CLEAN),
        "robustness": skopls.robustness(plain, CLEAN, **drawn),
        "segments": skopls.segment(plain, CLEAN, n_segments=2, random_state=0),
        "necessity": skopls.necessity(plain, CLEAN, "C", n_simulations=6, random_state=0),
        "tetrads": skopls.tetrad_test(plain, CLEAN, **drawn),
        "what if": changed,
        "report": skopls.report(
            skopls.bootstrap(model, CLEAN, **drawn),
            changed,
            hypotheses={"H1": "A -> B -> C"},
            labels={"A": "Trust"},
            sample=PLANS[["plan"]],
        ),
    }


def both_ends():
    """What format 4 did not have."""
    model = skopls.OrdinalPLSPathModel(PATHS, BLOCKS)
    drawn = {"n_resamples": 6, "random_state": 0}
    factors = skopls.OrdinalFactorAnalysis(2).fit(CLEAN)
    drivers = skopls.importance_performance(model, CLEAN, "C", **drawn)
    flexible = {"estimator": model, "forecast": "flexible"}
    layout = {"diagram": {"indicators": True}, "questions": {"a1": "Why?"}, "excluded": {"age": 3}}
    return {
        "factors": factors,
        "factor summary": factors.summary(),
        "drivers": drivers,
        "flexible classifier": skopls.PathClassifier(**flexible).fit(CLEAN, CLEAN["c1"]),
        "flexible regressor": skopls.PathRegressor(**flexible).fit(CLEAN, CLEAN["c1"]),
        "whole report": skopls.report(skopls.bootstrap(model, CLEAN, **drawn), drivers, **layout),
    }


def anchors_and_found_blocks():
    """What format 5 did not have."""
    anchors, drawn = {"A": "a1", "B": "b1"}, {"n_resamples": 6, "random_state": 0}
    options = {"modes": {"B": "composite"}, "consistent": "stable", "empty_blocks": "expected"}
    anchored = skopls.OrdinalPLSPathModel(PATHS, BLOCKS, anchors=anchors, **options)
    search = skopls.OrdinalFactorAnalysis(2, anchors=anchors)
    found = skopls.PLSPathModel({"B": ["A"]}, search).fit(CLEAN)
    plain = skopls.PLSPathModel(PATHS, BLOCKS)
    formative = skopls.PLSPathModel({"B": ["A"]}, {k: BLOCKS[k] for k in "AB"}, modes={"A": "B"})
    teams = PLANS.assign(team=np.arange(N) % 40)
    resampled = skopls.bootstrap(anchored, ANCHORED, **drawn)
    drivers = skopls.importance_performance(anchored, ANCHORED, "C", source="exogenous", **drawn)
    return {
        "anchored": anchored.fit(ANCHORED),
        "found blocks": found,
        "found blocks summary": found.summary(),
        "matrix factors": clone(search).fit_correlation(CLEAN.corr(), N),
        "exogenous drivers": drivers,
        "redundancy": skopls.redundancy(formative, CLEAN, {"A": "c1"}, **drawn),
        "clustered groups": skopls.multigroup(
            plain, teams, "plan", clusters="team", n_permutations=6, **drawn
        ),
        "short report": skopls.report(
            resampled, drivers, hypotheses={"H1": "total: A -> C"}, appendix=False
        ),
    }


def figures(name, thing):
    """Return all that an object shows, as plain lists by name."""
    state = thing.__getstate__()  # It has the tables that are made only when they are read.
    found = {key: getattr(thing, key) for key in state if key[0] != "_" and key != "methods"}
    X = DATA.get(name, CLEAN)[:6]
    if hasattr(thing, "summary") and name != "unfitted":
        found["summary"] = {
            k: v for k, v in vars(thing.summary()).items() if k[0] != "_" and k != "methods"
        }
    if hasattr(thing, "indirect_effect"):
        found["chain"] = thing.indirect_effect("A", "B", "C")
    if name not in ("matrix", "matrix factors", "unfitted"):
        for method in ("transform", "predict", "predict_proba", "predict_indicators", "score"):
            if hasattr(thing, method) and not (method == "score" and hasattr(thing, "target_")):
                found[f"{method}()"] = getattr(thing, method)(X)
    return plain(found)


def plain(value):
    if isinstance(value, pd.DataFrame):
        return {column: plain(value[column]) for column in value}
    if isinstance(value, pd.Series | dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list):
        return list(map(plain, value))
    return type(value).__name__ if hasattr(value, "fit") or hasattr(value, "draws") else value


if __name__ == "__main__":
    things = estimators()
    things |= results(things)
    if hasattr(skopls, "screen"):
        things |= later_features() | groups_as_predictors()
    if skopls.__version__ >= "0.3":
        things |= small_studies()
    if skopls.__version__ >= "0.4":
        things |= last_steps()
    if skopls.__version__ >= "0.5":
        things |= both_ends()
    if skopls.__version__ >= "0.6":
        things |= anchors_and_found_blocks()
    # Figures come first, so that what an object caches on use is stored too.
    stored = {
        name: (figures(name, thing), pickle.dumps(thing, 4)) for name, thing in things.items()
    }
    Path(__file__).with_name(sys.argv[1]).write_bytes(lzma.compress(pickle.dumps(stored, 4)))
