"""Forms of the supervised estimators' arguments: arrays, an outside y, and a column of weights."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import BLOCKS, PATHS, close, survey
from sklearn.model_selection import GridSearchCV

from skopls import (
    OrdinalFactorAnalysis,
    OrdinalPLSPathModel,
    PathClassifier,
    PathRegressor,
    PLSPathModel,
)

DATA = survey()
X, Y = DATA[BLOCKS["A"] + BLOCKS["B"]], DATA["c1"]
POSITIONS = [[0, 1, 2], [3, 4, 5, 6]]
NAMED = {"A": BLOCKS["A"], "B": BLOCKS["B"]}
T = np.tri(3, k=-1, dtype=int)
LABELLED = pd.DataFrame(T, list("ABC"), list("ABC"))
WEIGHTS = np.random.default_rng(0).uniform(0.2, 3, len(X))
SUPERVISED = pytest.mark.parametrize("Estimator", [PathClassifier, PathRegressor])


@pytest.mark.parametrize(
    ("path_matrix", "blocks", "target", "name"),
    [
        (T, POSITIONS, None, "latent2"),
        (T.tolist(), [*POSITIONS, []], None, "latent2"),
        (T, POSITIONS, "loyal", "loyal"),
        (pd.DataFrame(T), NAMED, None, "y"),
        (T, NAMED | {"C": []}, None, "C"),
        (LABELLED, POSITIONS, None, "C"),
        (LABELLED, [*POSITIONS, []], None, "C"),
        (PATHS, NAMED | {"C": []}, None, "C"),
        ([[0, 1, 1], [0, 0, 0], [0, 1, 0]], [[], *POSITIONS], None, "latent0"),
    ],
)
def test_a_y_outside_x_has_an_extra_row_or_an_empty_block(path_matrix, blocks, target, name):
    expected = PathClassifier(OrdinalPLSPathModel(PATHS, NAMED)).fit(X, Y).predict_proba(X)
    data = X if isinstance(blocks, dict) else X.to_numpy()
    classifier = PathClassifier(OrdinalPLSPathModel(path_matrix, blocks), target=target)
    close(classifier.fit(data, Y).predict_proba(data), expected, 1e-6)
    assert classifier.target_ == name


def test_the_regressor_takes_an_extra_row_beside_one_block_of_all_columns():
    extra_row = PathRegressor(OrdinalPLSPathModel([[0, 0], [1, 0]])).fit(X, Y)
    close(extra_row.predict(X), PathRegressor().fit(X, Y).predict(X))


def test_the_outside_y_is_the_target_among_several_final_outcomes():
    model = PLSPathModel([[0, 0, 0], [1, 0, 0], [1, 0, 0]], POSITIONS)
    assert PathRegressor(model).fit(X, Y).target_ == "latent2"


def test_a_matrix_without_a_row_for_the_empty_block_is_refused():
    with pytest.raises(ValueError, match=r"must have 3 rows and columns.*y measures 'latent2'"):
        PathClassifier(PLSPathModel(T[:2, :2], [*POSITIONS, []])).fit(X, Y)


@SUPERVISED
def test_score_takes_a_column_of_weights(Estimator):
    data = X.assign(w=WEIGHTS)
    fitted = Estimator(PLSPathModel(PATHS, NAMED)).fit(data, Y)
    assert fitted.score(data, Y, "w") == fitted.score(data, Y, WEIGHTS) != fitted.score(data, Y)


@SUPERVISED
@pytest.mark.skipif(sklearn.__version__.startswith("1.6"), reason="It passes scorers no weights.")
@pytest.mark.slow
def test_a_search_takes_a_column_of_weights(Estimator):
    search = GridSearchCV(Estimator(PLSPathModel(PATHS, NAMED)), {}, cv=2, refit=False)
    by_name = search.fit(X.assign(w=WEIGHTS), Y, sample_weight="w").best_score_
    assert by_name == search.fit(X, Y, sample_weight=WEIGHTS).best_score_


@pytest.mark.parametrize(
    ("estimator", "method"),
    [
        (OrdinalPLSPathModel(PATHS, BLOCKS), "transform"),
        (OrdinalPLSPathModel(PATHS, BLOCKS), "predict"),
        (PLSPathModel(PATHS, BLOCKS), "predict_indicators"),
        (PLSPathModel(PATHS, BLOCKS), "score"),
        (PathClassifier(PLSPathModel(PATHS, BLOCKS)), "predict_proba"),
        (PathRegressor(PLSPathModel(PATHS, BLOCKS), forecast="flexible"), "predict"),
        (OrdinalFactorAnalysis(2), "transform"),
    ],
)
def test_an_array_after_a_frame_is_read_by_position_with_a_warning(estimator, method):
    shuffled = DATA.assign(unused=Y[::-1].to_numpy()).sample(frac=1, axis="columns", random_state=0)
    is_supervised = isinstance(estimator, PathClassifier | PathRegressor)
    call = getattr(estimator.fit(shuffled, Y if is_supervised else None), method)
    with pytest.warns(UserWarning, match="X does not have valid feature names"):
        close(call(shuffled.to_numpy()), call(shuffled))


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
def test_an_array_of_another_width_is_refused():
    with pytest.raises(ValueError, match=r"X has 7 features, but .* expecting 9"):
        PLSPathModel(PATHS, BLOCKS).fit(DATA).transform(X.to_numpy())


ANCHORS = {"A": "a1", "B": "b1"}


@SUPERVISED
@pytest.mark.parametrize("forecast", ["paths", "flexible"])
@pytest.mark.slow
def test_blocks_that_a_factor_analysis_finds_forecast_as_given_ones_do(Estimator, forecast):
    found, given = (
        Estimator(OrdinalPLSPathModel(PATHS, blocks), forecast=forecast).fit(X, Y)
        for blocks in (OrdinalFactorAnalysis(2, anchors=ANCHORS), NAMED)
    )
    close(found.predict(X), given.predict(X))
    assert found.estimator_.blocks_ == NAMED | {"C": ["C"]}


def test_found_blocks_on_an_array_without_paths():
    found = PathRegressor(OrdinalPLSPathModel(None, OrdinalFactorAnalysis(2))).fit(X.to_numpy(), Y)
    expected = PathRegressor(OrdinalPLSPathModel(None, NAMED)).fit(X, Y).predict(X)
    close(found.predict(X.to_numpy()), expected)


@pytest.mark.filterwarnings("ignore:.*Heywood")  # C has only two items.
def test_a_factor_that_is_the_target_is_replaced_by_y():
    factors = OrdinalFactorAnalysis(3, anchors=ANCHORS | {"C": "c1"})
    found = PathRegressor(OrdinalPLSPathModel(PATHS, factors)).fit(DATA, Y)
    close(found.predict(X), PathRegressor(OrdinalPLSPathModel(PATHS, NAMED)).fit(X, Y).predict(X))


def test_the_warnings_of_the_search_for_blocks_reach_the_user():
    twin = X["a1"].mask(X.index < 3, 3)  # Nearly the same answers make a Heywood case.
    model = PLSPathModel(None, OrdinalFactorAnalysis(3, correlation="pearson"))
    with pytest.warns(UserWarning, match="Heywood"):
        PathRegressor(model).fit(X.assign(twin=twin), Y)


def test_anchors_orient_the_remaining_blocks_and_the_target_needs_no_column():
    data = X.assign(a1=6 - X["a1"])
    model = PLSPathModel(PATHS, BLOCKS, anchors={"A": "a1", "C": "c2"})
    fitted = PathRegressor(model).fit(data, Y)
    assert fitted.estimator_.path_coef_.loc["B", "A"] < 0
    close(fitted.predict(data), PathRegressor(PLSPathModel(PATHS, BLOCKS)).fit(X, Y).predict(X))


def test_an_anchor_of_an_unknown_latent_variable_is_refused():
    with pytest.raises(ValueError, match="anchors names the unknown latent variable 'Z'"):
        PathRegressor(PLSPathModel(PATHS, BLOCKS, anchors={"Z": "a1"})).fit(X, Y)


def test_a_composite_block_stays_uncorrected_without_paths():
    model = PLSPathModel(None, NAMED, modes={"A": "composite"}, consistent=True)
    assert PathRegressor(model).fit(X, Y).estimator_.modes["A"] == "composite"
