"""``blocks=OrdinalFactorAnalysis(...)``, ``blocks_``, and a factor analysis of a given matrix."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, close, cut, underlying
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score

import skopls
from skopls import OrdinalFactorAnalysis, OrdinalPLSPathModel, PLSPathModel

DATA = cut(underlying(400, loading=0.85))
ANCHORS = {"A": "a1", "B": "b1", "C": "c1"}
NOISE = np.random.default_rng(1).integers(1, 6, len(DATA))


def search(**options):
    return OrdinalFactorAnalysis(3, **{"anchors": ANCHORS} | options)


def test_found_blocks_give_the_fit_of_the_true_ones(Model):
    found = Model(PATHS, search()).fit(DATA.assign(noise=NOISE))
    assert list(found.blocks_.items()) == list(BLOCKS.items())
    close(found.transform(DATA), Model(PATHS, BLOCKS).fit(DATA).transform(DATA))


def test_the_factor_analysis_that_was_passed_stays_unfitted():
    model = PLSPathModel(PATHS, search()).fit(DATA)
    assert not hasattr(model.blocks, "blocks_")


def test_the_anchors_may_stand_on_the_model():
    model = PLSPathModel(PATHS, search(anchors={"C": "c1"}), anchors={"B": "b1", "A": "a1"})
    assert model.fit(DATA).latent_names_ == ["B", "A", "C"]


def test_the_anchors_of_the_factor_analysis_turn_the_model():
    X = DATA.assign(a2=6 - DATA["a2"], a3=6 - DATA["a3"])
    assert PLSPathModel(PATHS, search()).fit(X).path_coef_.loc["B", "A"] > 0.3


def test_arrays_and_positions():
    T = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0]])
    model = PLSPathModel(T, search(anchors={"A": 0, "B": 3, "C": 7})).fit(DATA.to_numpy())
    close(model.transform(DATA.to_numpy()), PLSPathModel(PATHS, BLOCKS).fit_transform(DATA))


def test_controls_and_the_column_of_weights_are_no_items():
    X = DATA.assign(like_a=DATA["a1"] + DATA["a2"] // 3, w=DATA["b1"])
    model = PLSPathModel(PATHS | {"B": ["A", "like_a"]}, search()).fit(X, sample_weight="w")
    assert model.blocks_ == BLOCKS


@pytest.mark.parametrize("on_model", [True, False])
def test_missing_values_of_either_estimator_hold_for_both(on_model):
    X = DATA.mask(np.random.default_rng(0).random(DATA.shape) < 0.1, -99)
    model = PLSPathModel(PATHS, search())
    model.set_params(**{"missing_values" if on_model else "blocks__missing_values": -99}).fit(X)
    close(model.path_coef_, PLSPathModel(PATHS, BLOCKS, missing_values=-99).fit(X).path_coef_)


@pytest.mark.slow
def test_cross_validation_equals_that_of_the_true_blocks():
    found = cross_val_score(PLSPathModel(PATHS, search(correlation="pearson")), DATA, cv=3)
    close(found, cross_val_score(PLSPathModel(PATHS, BLOCKS), DATA, cv=3))


def test_cross_validation_never_reads_a_test_row():
    seen = []

    class Spy:
        def fit(self, X):
            seen.append(set(X[:, 0]))
            self.correlation_ = np.corrcoef(X.T)

    X = underlying(400, loading=0.85).drop(columns=BLOCKS["C"])
    blocks = OrdinalFactorAnalysis(2, anchors={"A": "a1", "B": "b1"}, correlation=Spy())
    cross_val_score(PLSPathModel({"B": ["A"]}, blocks), X, cv=KFold(2))
    assert seen == [set(X["a1"][200:]), set(X["a1"][:200])]


@pytest.mark.slow
def test_a_search_can_tune_the_factor_analysis():
    grid = {"blocks__rotation": ["oblimin", "varimax"]}
    best = GridSearchCV(OrdinalPLSPathModel(PATHS, search()), grid, cv=2).fit(DATA).best_estimator_
    assert best.blocks_ == BLOCKS


@pytest.mark.slow
def test_a_model_with_found_blocks_can_be_pickled():
    model = PLSPathModel(PATHS, search()).fit(DATA)
    assert pickle.loads(pickle.dumps(model)).summary().notes == model.summary().notes


@pytest.mark.slow
def test_a_fitted_model_keeps_its_blocks_in_an_analysis():
    model = PLSPathModel(PATHS, search()).fit(DATA)
    X = DATA.assign(twin=(DATA["a1"] + DATA["a2"] + NOISE) // 3, comment="none")
    expected = skopls.importance_performance(PLSPathModel(PATHS, BLOCKS), DATA, "C")
    result = skopls.importance_performance(model, X, "C")
    close(result.latents, expected.latents)
    assert sum("analyses keep them fixed" in note for note in result.notes) == 1
    assert not any("analyses keep them fixed" in note for note in expected.notes)


@pytest.mark.slow
def test_an_analysis_searches_again_after_the_parameters_changed():
    model = PLSPathModel(PATHS, search()).fit(DATA).set_params(blocks__min_loading=1.0)
    assert len(skopls.importance_performance(model, DATA, "C").indicators) < 5


def test_a_warning_of_the_factor_analysis_says_where_it_arose():
    X = DATA.assign(noise=np.where(DATA.index < 20, -99, NOISE))
    with pytest.warns(UserWarning, match="^In the factor analysis: .*-99"):
        PLSPathModel(PATHS, search()).fit(X)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"blocks": search(anchors={"A": "a1"})}, r"names 'B', 'C', but .* found .*A \(a1, a2, a3"),
        ({"anchors": {"A": "a2"}}, "give 'A' different anchors"),
        ({"categories": {"A": [1, 2, 3, 4, 5]}}, "names the factor 'A'"),
        ({"missing_values": 9, "blocks": search(missing_values=8)}, "set missing_values differ"),
        ({"path_matrix": {"B": ["a1"]}}, "'a1' takes no part"),
        ({"path_matrix": None, "blocks": search(anchors=None, min_loading=1)}, "no block"),
    ],
)
def test_a_model_that_the_search_cannot_give_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        PLSPathModel(PATHS, search(correlation="pearson")).set_params(**options).fit(DATA)


def test_blocks_are_found_in_a_published_matrix():
    found = PLSPathModel(PATHS, search()).fit_correlation(DATA.corr(), len(DATA))
    close(found.path_coef_, PLSPathModel(PATHS, BLOCKS).fit(DATA).path_coef_)


def test_syntax_may_state_only_the_paths():
    model = PLSPathModel.from_syntax("B ~ A; C ~ A + B", blocks=search())
    assert model.fit(DATA).blocks_ == BLOCKS


def test_given_blocks_are_reported_by_name_and_fit_the_same_model():
    X = DATA.assign(sex=NOISE % 2, region=np.array(list("nes"))[NOISE % 3])
    blocks = {"A": [0, 1, 2], "B": [3, 4, 5, 6], "H": ["A", "B"], "C": [7, 8], "R": [10]}
    model = PLSPathModel({"C": ["H", "sex", "R"]}, blocks, categories={"region": "nominal"}).fit(X)
    assert model.blocks_ == BLOCKS | {"H": ["A", "B"], "R": ["region"]}
    close(clone(model).set_params(blocks=model.blocks_).fit(X).path_coef_, model.path_coef_)


@pytest.mark.slow
def test_the_factors_of_a_matrix_are_those_of_its_answers():
    of_answers = search(correlation="pearson").fit(DATA)
    triangle = DATA.corr().where(np.tri(DATA.shape[1], dtype=bool))
    of_matrix = search().fit_correlation(triangle, len(DATA))
    pd.testing.assert_frame_equal(of_matrix.loadings_, of_answers.loadings_, atol=1e-4)
    close(of_matrix.summary().bartlett, of_answers.summary().bartlett, 1e-6)


def test_covariances_give_the_factors_of_their_correlations():
    loadings = [search().fit_correlation(m, 400).loadings_ for m in (DATA.cov(), DATA.corr())]
    close(*loadings, 1e-4)


@pytest.mark.parametrize("method", ["transform", "score"])
def test_the_factors_of_a_matrix_score_no_rows(method):
    with pytest.raises(ValueError, match="needs raw answers"):
        getattr(search().fit_correlation(DATA.corr(), 400), method)(DATA)
