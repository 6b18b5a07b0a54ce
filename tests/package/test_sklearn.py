import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import BLOCKS, PATHS, close, survey, underlying, with_missing
from sklearn.base import clone
from sklearn.covariance import EmpiricalCovariance, LedoitWolf
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import estimator_checks_generator

from skopls import (
    OrdinalFactorAnalysis,
    OrdinalPLSPathModel,
    PathClassifier,
    PathRegressor,
    PearsonCorrelation,
    PLSPathModel,
    PolychoricCorrelation,
    RobustPolychoricCorrelation,
)

CLASSES = [
    OrdinalFactorAnalysis,
    PLSPathModel,
    OrdinalPLSPathModel,
    PathClassifier,
    PathRegressor,
    PearsonCorrelation,
    PolychoricCorrelation,
    RobustPolychoricCorrelation,
]
FLEXIBLE = [PathClassifier(forecast="flexible"), PathRegressor(forecast="flexible")]


# The checks' tiny random matrices rightly draw our warnings about the data.
@pytest.mark.filterwarnings("ignore:The correlation|No column is ordinal|Numbers not seen")
@pytest.mark.filterwarnings("ignore:y follows from|y has labels with no")
@pytest.mark.filterwarnings("ignore:The items show no common|The communality of")
@pytest.mark.parametrize(
    ("estimator", "check"),
    [
        pair
        for one in (*(cls() for cls in CLASSES), *FLEXIBLE)
        for pair in estimator_checks_generator(one)
    ],
    ids=lambda value: getattr(getattr(value, "func", value), "__name__", type(value).__name__),
)
def test_common_checks(estimator, check):
    check(estimator)


def test_pipeline_before_a_classifier(mobi, Model):
    loyal = mobi.data["CUSL1"] >= 8
    blocks = {name: items for name, items in mobi.blocks.items() if name != "Loyalty"}
    model = Model(mobi.path_matrix.loc[list(blocks), list(blocks)], blocks)
    pipeline = make_pipeline(model, LogisticRegression())
    assert cross_val_score(pipeline, mobi.data, loyal, scoring="roc_auc").mean() > 0.7


# With pandas 2, scikit-learn trips this itself when a grid holds frames.
@pytest.mark.filterwarnings("ignore:DataFrame._data is deprecated")
@pytest.mark.slow
def test_grid_search_scores_every_fold(mobi, opls):
    lean = mobi.path_matrix.copy()
    lean.loc["Satisfaction", "Expectation"] = 0
    grid = {
        "correlation": ["pearson", "polychoric", LedoitWolf()],
        "scheme": ["centroid", "factorial", "path"],
        "path_matrix": [mobi.path_matrix, lean],
    }
    search = GridSearchCV(opls, grid, error_score="raise").fit(mobi.data)
    assert np.isfinite([search.cv_results_[f"split{k}_test_score"] for k in range(5)]).all()
    assert 0.2 < search.best_score_ < 0.3


def test_pls_against_opls_in_a_script(mobi, opls):
    pls = PLSPathModel(mobi.path_matrix, mobi.blocks).fit(mobi.data)
    assert (opls.r2_ > pls.r2_).all()
    swapped = clone(pls).set_params(correlation="polychoric").fit(mobi.data)
    close(swapped.path_coef_, opls.path_coef_, 0)
    close(swapped.predict_indicators(mobi.data), opls.predict_indicators(mobi.data), 0)


def test_a_plugged_transformer_is_cloned(mobi):
    plugged = PolychoricCorrelation()
    OrdinalPLSPathModel(mobi.path_matrix, mobi.blocks, correlation=plugged).fit(mobi.data)
    assert not hasattr(plugged, "correlation_")


def test_scores_are_the_transformers_output_times_the_weights(mobi, opls):
    close(
        opls.correlation_estimator_.transform(mobi.data) @ opls.weights_, opls.transform(mobi.data)
    )


def test_a_plugged_transformer_is_tunable(mobi, opls):
    model = OrdinalPLSPathModel(mobi.path_matrix, mobi.blocks, correlation=PolychoricCorrelation())
    before = opls.path_coef_
    after = model.set_params(correlation__zero_cell=0.5).fit(mobi.data).path_coef_
    assert 0.05 < (after - before).abs().max(axis=None) < 0.15


def test_reading_options_may_stand_on_the_plugged_transformer():
    data = with_missing(survey())
    model = PLSPathModel(PATHS, BLOCKS, correlation=PearsonCorrelation(missing_values=-99))
    close(model.fit(data.fillna(-99)).correlation_, data.corr())
    with pytest.raises(ValueError, match="set missing_values differently"):
        model.set_params(missing_values=99).fit(data)


def test_the_empirical_covariance_equals_pearson_under_counts():
    data, weights = survey(), np.arange(300) % 3
    model = PLSPathModel(PATHS, BLOCKS, correlation=EmpiricalCovariance())
    expected = PLSPathModel(PATHS, BLOCKS).fit(data, sample_weight=weights)
    close(model.fit(data, sample_weight=weights).transform(data), expected.transform(data))


def test_a_covariance_estimator_gets_z_scores():
    shrunk = LedoitWolf().fit(StandardScaler().fit_transform(survey())).covariance_
    close(PLSPathModel(PATHS, BLOCKS, correlation=LedoitWolf()).fit(survey()).correlation_, shrunk)


@pytest.mark.parametrize(
    ("correlation", "X", "weights", "message"),
    [
        (LedoitWolf(), with_missing(survey()), None, "cannot take missing values.*listwise"),
        (LedoitWolf(), survey(), np.arange(300) % 3 + 0.3, "fractional"),
        (StandardScaler(), survey(), None, "no correlation_ or covariance_"),
    ],
)
def test_what_a_plugged_estimator_cannot_do_is_refused(correlation, X, weights, message):
    with pytest.raises(ValueError, match=message):
        PLSPathModel(PATHS, BLOCKS, correlation=correlation).fit(X, sample_weight=weights)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_set_output(Model, library):
    data = survey().set_axis(range(1000, 1300))
    scores = Model(PATHS, BLOCKS).set_output(transform=library).fit_transform(data)
    assert list(scores.columns) == ["A", "B", "C"]
    assert library == "polars" or scores.index.equals(data.index)


def test_sample_weight_is_routed(Model):
    data, weights = survey(), np.random.default_rng(0).uniform(0.5, 2, 300)
    with sklearn.config_context(enable_metadata_routing=True):
        model = Model(PATHS, BLOCKS).set_fit_request(sample_weight=True)
        model.set_score_request(sample_weight=True)
        found = cross_validate(model, data, params={"sample_weight": weights})["test_score"][0]
    train, test = next(KFold().split(data))
    model.fit(data.iloc[train], sample_weight=weights[train])
    close(found, model.score(data.iloc[test], sample_weight=weights[test]))


def test_a_pickle_names_only_public_classes_and_works(Model):
    data = with_missing(survey().assign(c2=underlying()["c2"]))
    model = Model(PATHS, BLOCKS).fit(data)
    stored = pickle.dumps(model)
    strings = {text for _, text, _ in pickletools.genops(stored) if isinstance(text, str)}
    assert {text for text in strings if text.startswith("skopls")} == {"skopls"}
    close(pickle.loads(stored).predict(data), model.predict(data), 0)
    assert str(pickle.loads(stored).summary()) == str(model.summary())


def test_a_failed_refit_leaves_the_model_unfitted(Model):
    model = Model(PATHS, BLOCKS).fit(survey())
    with pytest.raises(ValueError, match="constant"):
        model.fit(survey().assign(a1=3))
    with pytest.raises(NotFittedError):
        model.transform(survey())


def test_fit_correlation(Model):
    data = survey()
    raw = Model(PATHS, BLOCKS, correlation="pearson").fit(data)
    published = data.corr().where(np.tri(9, dtype=bool)).iloc[::-1]
    model = Model(PATHS, BLOCKS).fit(data).fit_correlation(published, 300)
    close(model.summary().paths, raw.summary().paths)
    for method in (model.transform, model.predict, model.score, model.predict_indicators):
        with pytest.raises(ValueError, match="needs raw answers"):
            method(data)
    unscaled = Model(PATHS, BLOCKS, correlation="pearson", scale=False)
    close(clone(unscaled).fit_correlation(data.cov(), 300).weights_, unscaled.fit(data).weights_)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m * 2, "diagonal"),
        (lambda m: m * np.tri(9), "not symmetric for 'a1' and 'a2'"),
        (lambda m: m.where(np.eye(9, dtype=bool)), "no finite entry"),
        (lambda m: m.iloc[1:], "square"),
        (lambda m: m.astype(str) + "*", "stars"),
        (lambda m: m.rename(index=str.upper), "labelled alike"),
        (pd.DataFrame.to_numpy, "without column names"),
    ],
)
def test_fit_correlation_refuses_a_bad_matrix(change, message):
    with pytest.raises(ValueError, match=message):
        PLSPathModel(PATHS, BLOCKS).fit_correlation(change(survey().corr()), 300)
