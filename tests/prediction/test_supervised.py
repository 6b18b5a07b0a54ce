"""PathClassifier and PathRegressor: their forecasts, their input, and scikit-learn's tools."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from helpers import BLOCKS, LABELS, PATHS, advice, close, cut, survey, underlying, with_missing
from scipy import stats
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import StackingClassifier, StackingRegressor
from sklearn.inspection import partial_dependence, permutation_importance
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict, cross_validate
from sklearn.pipeline import make_pipeline

from skopls import (
    OrdinalPLSPathModel,
    PathClassifier,
    PathRegressor,
    PLSPathModel,
    PolychoricCorrelation,
    bootstrap,
)
from skopls._core.prediction import scores

DATA = survey(400)
TOP = DATA["c1"] >= 4
PREDICTORS = BLOCKS["A"] + BLOCKS["B"]
MODEL = OrdinalPLSPathModel(PATHS, BLOCKS)
BANDS = ["low", "mid", "high"]
BANDED = DATA["c1"].map({1: "low", 2: "low", 3: "mid", 4: "high", 5: "high"})


@pytest.mark.slow
@pytest.mark.parametrize("source", ["direct", "exogenous"])
@pytest.mark.parametrize("options", [{}, {"consistent": "stable", "interactions": {"C": ["A:B"]}}])
def test_they_give_the_forecasts_of_the_model_with_y_as_a_block(Model, source, options):
    data = with_missing(DATA[PREDICTORS], 0.03).join(DATA[BLOCKS["C"]])
    model = Model(PATHS, BLOCKS, **options)
    regressor = PathRegressor(model, source=source).fit(data, data[BLOCKS["C"]])
    expected = clone(model).fit(data).predict_indicators(data, source)[BLOCKS["C"]]
    close(regressor.predict(data), expected)
    close(regressor.estimator_.summary().paths, clone(model).fit(data).summary().paths)
    if Model is OrdinalPLSPathModel:
        by_hand = Model(PATHS, BLOCKS | {"C": "c1"}, **options).fit(data)
        classifier = PathClassifier(model, source=source).fit(data, data["c1"])
        close(classifier.predict_proba(data), by_hand.predict_indicators_proba(data, source)["c1"])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_classes_that_a_small_sample_separates_leave_room_for_a_miss(Model):
    rng = np.random.default_rng(0)
    values = pd.DataFrame(rng.standard_normal((2000, 3)), columns=list("xyz"))
    data = cut(values)
    y = values.sum(axis="columns") + 0.4 * rng.standard_normal(2000) > 0
    rows = data.index[(data.sum(axis="columns") > 9) == y][:60]
    classifier = PathClassifier(Model({"outcome": list("xyz")}, {})).fit(data.loc[rows], y[rows])
    logistic = LogisticRegression().fit(data.loc[rows], y[rows])
    ours, theirs = (log_loss(y, one.predict_proba(data)) for one in (classifier, logistic))
    assert ours < 1.1 * theirs


@pytest.mark.slow
def test_pearson_probabilities_come_from_the_polyserial_correlation():
    y = DATA["c1"]
    classifier = PathClassifier(PLSPathModel(PATHS, BLOCKS)).fit(DATA, y)
    linear = PLSPathModel(PATHS, BLOCKS | {"C": "c1"}).fit(DATA).predict_indicators(DATA)["c1"]
    z = stats.zscore(linear.to_numpy(), ddof=1)[:, None]
    cuts = stats.norm.ppf(
        np.append(0, y.value_counts(normalize=True).sort_index().cumsum().clip(0, 1))
    )

    def chances(rho):
        return np.diff(stats.norm.cdf((cuts - rho * z) / np.sqrt(1 - rho**2)))

    grid = np.arange(0.2, 0.7, 1e-4)
    rho = grid[np.argmax([np.log(chances(r)[range(400), y - 1]).sum() for r in grid])]
    close(classifier.predict_proba(DATA), chances(rho), 2e-4)


def test_probabilities_are_calibrated_on_fresh_rows(Model):
    train, test = survey(5000, 1), with_missing(survey(20_000, 2), 0.2)
    y = survey(20_000, 2)["c1"] >= 4
    chance = PathClassifier(Model(PATHS, BLOCKS)).fit(train, train["c1"] >= 4).predict_proba(test)
    bands = pd.qcut(chance[:, 1], 5)
    close(
        y.groupby(bands, observed=True).mean(),
        pd.Series(chance[:, 1]).groupby(bands, observed=True).mean(),
        0.025,
    )


def test_the_target_and_what_depends_on_it_are_never_read():
    y = DATA["b1"] >= 4
    classifier = PathClassifier(MODEL, target="B")
    expected = clone(classifier).fit(DATA[BLOCKS["A"]], y).predict_proba(DATA[BLOCKS["A"]])
    classifier.fit(DATA.assign(b2="nonsense", c1=[[]] * 400), y)
    close(classifier.predict_proba(DATA[BLOCKS["A"][::-1]]), expected, 0)
    assert classifier.estimator_.latent_names_ == ["A", "B"]


def test_a_target_needs_no_block_and_a_model_no_paths():
    blocks = {name: BLOCKS[name] for name in "AB"}
    expected = PathClassifier(OrdinalPLSPathModel({"C": ["A", "B"]}, BLOCKS)).fit(DATA, TOP)
    for model in (
        OrdinalPLSPathModel({"cancels": ["A", "B"]}, blocks),
        OrdinalPLSPathModel(pd.DataFrame([[1, 1, 0]], ["cancels"], ["A", "B", "cancels"]), blocks),
        OrdinalPLSPathModel(None, blocks),
    ):
        close(
            PathClassifier(model).fit(DATA, TOP).predict_proba(DATA), expected.predict_proba(DATA)
        )
    default = PathClassifier(target="top").fit(DATA[PREDICTORS].assign(top=TOP), TOP)
    assert default.estimator_.weights_.index.tolist() == [*PREDICTORS, "top"]


def test_mediators_may_be_absent_under_exogenous():
    classifier = PathClassifier(MODEL, source="exogenous").fit(DATA, TOP)
    only_a = DATA[BLOCKS["A"]]
    close(classifier.predict_proba(only_a), classifier.predict_proba(DATA), 0)
    close(
        clone(classifier).fit(only_a, TOP).predict_proba(only_a),
        classifier.predict_proba(DATA),
        0.03,
    )
    with pytest.raises(ValueError, match="X has no column 'b1'"):
        PathClassifier(MODEL).fit(DATA, TOP).predict(only_a)


@pytest.mark.parametrize("interactions", [None, {"C": ["B:B"]}])
def test_unanswered_predictors_are_forecast_from_the_blocks_before(Model, interactions):
    chain = Model({"B": "A", "C": "B"}, BLOCKS, interactions=interactions)
    rows = DATA[:30].astype(float)
    rows.loc[10:, BLOCKS["B"]] = np.nan
    rows.loc[20:, BLOCKS["A"]] = np.nan
    direct, exogenous = (
        PathRegressor(chain, source=source).fit(DATA, DATA["c1"])
        for source in ("direct", "exogenous")
    )
    close(direct.predict(rows)[:10], direct.predict(DATA[:10]))
    close(direct.predict(rows)[10:20], exogenous.predict(rows)[10:20], 1e-6)
    assert direct.predict(rows)[10:20].std() > 0.1
    close(direct.predict(rows)[20:], DATA["c1"].mean())
    close(direct.predict(rows[BLOCKS["B"]])[10:], DATA["c1"].mean())
    close(PathClassifier(chain).fit(DATA, TOP).predict_proba(rows)[20:, 1], TOP.mean())


def test_the_order_of_classes_comes_from_numbers_a_type_or_categories():
    expected = PathClassifier(MODEL).fit(DATA, BANDED.map(BANDS.index)).predict_proba(DATA)
    declared = clone(MODEL).set_params(categories={"C": BANDS})
    for model, y in (
        (MODEL, BANDED.astype(pd.CategoricalDtype(BANDS, ordered=True))),
        (MODEL, pd.Categorical(BANDED, BANDS, ordered=True)),
        (MODEL, pl.Series(BANDED.tolist(), dtype=pl.Enum(BANDS))),
        (declared, BANDED.tolist()),
    ):
        classifier = PathClassifier(model).fit(DATA, y)
        assert classifier.classes_.tolist() == ["high", "low", "mid"]
        close(classifier.predict_proba(DATA), expected[:, [2, 0, 1]])

    with pytest.warns(UserWarning, match="no stated order.*'high', 'low', 'mid'") as caught:
        PathClassifier(MODEL).fit(DATA, BANDED)
    PathClassifier(clone(MODEL).set_params(**advice(str(caught[0].message), "categories"))).fit(
        DATA, BANDED
    )


def test_a_declared_order_survives_scikit_learns_own_numbering():
    classifier = PathClassifier(clone(MODEL).set_params(categories={"C": BANDS}))
    by_labels, by_ranks = (
        cross_val_predict(classifier, DATA, y, cv=KFold(2), method="predict_proba")
        for y in (BANDED, BANDED.map(BANDS.index))
    )
    close(by_labels, by_ranks[:, [2, 0, 1]])
    close(
        by_ranks,
        cross_val_predict(
            PathClassifier(MODEL),
            DATA,
            BANDED.map(BANDS.index),
            cv=KFold(2),
            method="predict_proba",
        ),
    )


@pytest.mark.filterwarnings("ignore::UserWarning")  # Of a correlation at the bound, and the leak.
def test_no_class_has_a_probability_of_zero(Model):
    y = DATA["a1"] >= 4
    chances = PathClassifier(Model({"y": "a1"})).fit(DATA, y).predict_proba(DATA)
    assert chances.min() > 0
    assert log_loss(~y, chances) < 21


def test_a_class_that_declines_is_warned_of_unless_it_is_declared_or_one_of_two():
    scale = [*LABELS[:4], "Don't know"]
    y = DATA["c1"].map(lambda code: scale[code - 1]).astype(pd.CategoricalDtype(scale, True))
    model = OrdinalPLSPathModel({"C": ["A", "B"]}, BLOCKS)
    with pytest.warns(UserWarning, match='y holds "Don\'t know", which looks like no answer'):
        PathClassifier(model).fit(DATA, y)
    PathClassifier(model).fit(DATA, np.where(TOP, "Voted", "Refused"))
    PathClassifier(model.set_params(categories={"C": scale})).fit(DATA, y)


def test_a_class_that_declines_in_the_middle_of_a_scale_is_an_answer():
    scale = ["No", "Probably not", "Don't know", "Probably", "Yes"]
    y = DATA["c1"].map(lambda code: scale[code - 1]).astype(pd.CategoricalDtype(scale, True))
    classifier = PathClassifier(OrdinalPLSPathModel({"C": ["A", "B"]}, BLOCKS)).fit(DATA, y)
    assert set(classifier.classes_) == set(scale)


def test_what_is_said_of_all_columns_is_not_said_of_y():
    words = DATA.map(lambda code: LABELS[code - 1])
    words.loc[:9, "a1"] = "0"
    numbers = DATA.assign(a1=DATA["a1"].mask(DATA.index < 10))
    paths = {"C": ["A", "B"]}
    expected = PathClassifier(OrdinalPLSPathModel(paths, BLOCKS)).fit(numbers, TOP * 1)
    reading = {"categories": LABELS, "missing_values": 0}
    for options in (reading, {"correlation": PolychoricCorrelation(**reading)}):
        classifier = PathClassifier(OrdinalPLSPathModel(paths, BLOCKS, **options))
        close(classifier.fit(words, TOP * 1).predict_proba(words), expected.predict_proba(numbers))
    with pytest.warns(UserWarning, match="y holds -99, which missing_values takes"):
        PathClassifier(clone(MODEL).set_params(missing_values=-99)).fit(
            DATA, DATA["c1"].replace(1, -99)
        )


@pytest.mark.slow
@pytest.mark.parametrize("Supervised", [PathClassifier, PathRegressor])
def test_every_feature_and_container(Model, Supervised):
    data = with_missing(DATA, 0.03).assign(region=DATA.index % 3, treated=DATA.index % 2)
    weights = np.random.default_rng(0).uniform(0.5, 2, 400)
    paths = {"C": ["H", "region", "treated"]}
    options = {"interactions": {"C": [("H", "region")]}, "consistent": "stable"}
    model = Model(paths, BLOCKS | {"H": ["A", "B"]}, categories={"region": "nominal"}, **options)

    def forecast(estimator, X, weights=weights):
        estimator = pickle.loads(pickle.dumps(estimator.fit(X, DATA["c1"], sample_weight=weights)))
        return getattr(estimator, "predict_proba", estimator.predict)(X)

    expected = forecast(Supervised(model), data)
    assert np.isfinite(expected).all()
    close(forecast(Supervised(model), data.assign(w=weights), "w"), expected)
    close(forecast(Supervised(model), pl.DataFrame(data.to_dict("list"))), expected)
    positions = {"A": [0, 1, 2], "B": [3, 4, 5, 6], "H": ["A", "B"], "C": [7, 8]}
    by_position = Model({"C": ["H", "x9", "x10"]}, positions, categories={9: "nominal"}, **options)
    by_position.set_params(interactions={"C": [("H", "x9")]})
    close(forecast(Supervised(by_position), data.to_numpy()), expected)


def test_weights_are_routed():
    weights = np.random.default_rng(0).uniform(0.5, 2, 400)
    with sklearn.config_context(enable_metadata_routing=True):
        classifier = PathClassifier(MODEL).set_fit_request(sample_weight=True)
        classifier.set_score_request(sample_weight=False)
        options = {"params": {"sample_weight": weights}, "return_estimator": True, "cv": KFold(2)}
        first = cross_validate(classifier, DATA, TOP, **options)["estimator"][0]
    alone = PathClassifier(MODEL).fit(DATA[200:], TOP[200:], sample_weight=weights[200:])
    close(first.predict_proba(DATA), alone.predict_proba(DATA))
    assert alone.estimator_.n_samples_ < 190


@pytest.mark.slow
def test_a_search_beats_the_base_rate():
    grid = {"estimator__correlation": ["pearson", "polychoric"]}
    search = GridSearchCV(PathClassifier(MODEL), grid, scoring="neg_log_loss", cv=3).fit(DATA, TOP)
    assert (search.cv_results_["mean_test_score"] > -stats.entropy(TOP.value_counts())).all()


@pytest.mark.slow
def test_calibration_hardly_changes_the_probabilities():
    calibrated = CalibratedClassifierCV(PathClassifier(MODEL), cv=3).fit(DATA, TOP)
    close(
        calibrated.predict_proba(DATA),
        PathClassifier(MODEL).fit(DATA, TOP).predict_proba(DATA),
        0.1,
    )


@pytest.mark.slow
def test_both_estimators_can_be_stacked():
    X, y = DATA[PREDICTORS], DATA["c1"]
    stack = StackingClassifier(
        [("path", PathClassifier(MODEL)), ("logit", LogisticRegression())], cv=3
    )
    assert stack.fit(X, TOP).score(X, TOP) > max(TOP.mean(), 1 - TOP.mean())
    stack = StackingRegressor([("path", PathRegressor(MODEL)), ("ridge", Ridge())], cv=3)
    assert stack.fit(X, y).score(X, y) > 0.1


@pytest.mark.slow
def test_the_regressor_beats_ridge_where_its_model_is_true():
    ours, ridge = (
        cross_validate(regressor, DATA[PREDICTORS], DATA["c1"], scoring="r2")["test_score"].mean()
        for regressor in (PathRegressor(MODEL), Ridge())
    )
    assert ours > ridge > 0


@pytest.mark.slow
def test_inspection():
    X = DATA.astype(float)
    classifier = PathClassifier(MODEL).fit(X, TOP)
    options = {"scoring": "neg_log_loss", "n_repeats": 2, "random_state": 0}
    importance = permutation_importance(classifier, X, TOP, **options).importances_mean
    assert importance[3:7].sum() > 0.02
    close(importance[7:], 0, 0)
    for estimator in (classifier, PathRegressor(MODEL).fit(X, X["c1"])):
        (curve,) = partial_dependence(estimator, X, ["b1"])["average"]
        assert (np.diff(curve) > 0).all()


def test_a_y_that_an_indicator_gives_away(Model):
    pipeline = make_pipeline(Model(PATHS, BLOCKS), LogisticRegression())
    with pytest.warns(UserWarning, match="from the answer to 'c1'.*PathClassifier"):
        pipeline.fit(DATA, TOP)
    with pytest.warns(UserWarning, match="from the sum of the answers to 'B'"):
        pipeline.fit(DATA, DATA[BLOCKS["B"]].mean(axis=1) > 3)
    with pytest.warns(UserWarning, match="follows|bound|indefinite") as caught:
        PathClassifier(Model(PATHS, BLOCKS)).fit(DATA, DATA["b2"] > 3)
    assert "from the answer to 'b2', so the forecasts" in str(caught[0].message)

    rare = DATA.index == DATA["a1"].idxmax()
    for harmless in (underlying(400)["c1"] > 1, rare, np.zeros(400), [1, 2], "text", [[1], [2, 3]]):
        Model(PATHS, BLOCKS).fit(DATA, harmless)


@pytest.mark.parametrize(
    ("estimator", "y", "message"),
    [
        (PathClassifier(MODEL), underlying(400)["c1"], "y is continuous.*PathRegressor"),
        (PathClassifier(MODEL), np.ones(400), "only one class"),
        (PathClassifier(MODEL), np.arange(400), "400 classes.*PathRegressor"),
        (PathClassifier(MODEL), None, "requires y"),
        (PathClassifier(MODEL), "c1", r"Pass X\['c1'\]"),
        (PathClassifier(MODEL), TOP[:9], "9 values, and X has 400"),
        (PathClassifier(MODEL), BANDED.mask(DATA.index < 3), "NaN, in 3 of"),
        (PathRegressor(MODEL), DATA["c1"].mask(DATA.index < 3), "NaN, in 3 of"),
        (PathRegressor(MODEL), BANDED, "use PathClassifier"),
        (
            PathRegressor(MODEL, target="c"),
            TOP,
            r"'c' \(closest match: 'C'\).*outcomes are 'B', 'C'",
        ),
        (PathRegressor(MODEL, target="A"), TOP, "to which no path leads"),
        (PathRegressor(PLSPathModel({"B": "A", "C": "A"}, BLOCKS)), TOP, "any of 'B', 'C'"),
        (PathRegressor(PLSPathModel({"C": "Bb"}, BLOCKS)), TOP, "unknown.*'Bb'"),
        (PathRegressor(MODEL, source="all"), TOP, "source must be"),
    ],
)
def test_bad_input(estimator, y, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(DATA, y)


def test_blocks_side_by_side_give_what_each_gives_alone(monkeypatch):
    data = with_missing(DATA.assign(b4=underlying(400)["b4"]), 0.1)
    model = clone(MODEL).fit(data)
    together = model.predict_indicators(data)
    monkeypatch.setattr(scores, "_SIDE_BY_SIDE", 0)
    close(together, model.predict_indicators(data), 1e-10)


def test_the_intervals_of_pandas_cut_are_classes():
    data = survey()
    X, y = data[BLOCKS["A"]], pd.cut(data[BLOCKS["B"]].mean(axis=1), 3)
    bins, codes = (PathClassifier().fit(X, classes) for classes in (y, y.cat.codes))
    close(bins.predict_proba(X), codes.predict_proba(X))
    assert bins.score(X, y) == codes.score(X, y.cat.codes)


def test_the_advice_for_an_analysis_of_a_classifier_works():
    data = survey()
    X, y = data[BLOCKS["A"]], data["b1"] > 3
    fitted = PathClassifier(PLSPathModel({"y": "A"}, {"A": BLOCKS["A"]})).fit(X, y)
    with pytest.raises(TypeError, match=r"estimator_.*X.assign\(\*\*\{fitted.target_: y\}\)"):
        bootstrap(fitted, X)
    with_y = X.assign(**{fitted.target_: y})
    result = bootstrap(fitted.estimator_, with_y, n_resamples=20, random_state=0)
    close(result.paths["estimate"], [fitted.estimator_.path_coef_.loc["y", "A"]])
