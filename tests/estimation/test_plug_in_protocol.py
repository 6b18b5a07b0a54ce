"""Any estimator with ``fit`` and ``correlation_`` as a path model's ``correlation``."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, LABELS, PATHS, close, survey, with_missing
from sklearn.base import BaseEstimator

import skopls
from skopls import OrdinalPLSPathModel, PLSPathModel, PolychoricCorrelation

DATA = survey(150)
GAPS = with_missing(DATA, 0.05)
DRAWS = {"n_resamples": 6, "random_state": 0}


class Polychoric(BaseEstimator):
    underlying = True

    def fit(self, X, y=None, sample_weight=None):
        self.inner_ = PolychoricCorrelation().fit(X, sample_weight=sample_weight)
        self.correlation_ = self.inner_.correlation_
        return self


class Spearman(BaseEstimator):
    def fit(self, X, y=None):
        self.received_ = X
        self.correlation_ = pd.DataFrame(X).corr("spearman")
        return self


def both(paths=PATHS, **options):
    return [
        OrdinalPLSPathModel(paths, BLOCKS, correlation=correlation, **options)
        for correlation in (Polychoric(), "polychoric")
    ]


def test_a_plug_in_receives_ordered_numbers_with_nan():
    labelled = GAPS.map(lambda code: LABELS[int(code) - 1], na_action="ignore")
    model = PLSPathModel(PATHS, BLOCKS, correlation=Spearman(), categories=LABELS).fit(labelled)
    close(model.correlation_estimator_.received_, GAPS)
    close(model.correlation_, GAPS.corr("spearman"))


def test_under_mean_replacement_a_plug_in_receives_the_means():
    model = PLSPathModel(PATHS, BLOCKS, correlation=Spearman(), deletion="mean").fit(GAPS)
    close(model.correlation_estimator_.received_, GAPS.fillna(GAPS.mean()))


@pytest.mark.parametrize(
    "method",
    [
        "transform",
        "predict",
        "predict_proba",
        "predict_indicators",
        "predict_indicators_proba",
        "score",
        "score_intervals",
        "performance",
    ],
)
def test_a_polychoric_plug_in_equals_the_built_in_one(method):
    close(*(getattr(model.fit(GAPS), method)(GAPS) for model in both()))


@pytest.mark.slow
def test_dummies_keep_their_polyserial_correlations():
    X = GAPS.assign(sex=(DATA["a1"] + DATA.index % 3 > 3) * 1, region=DATA.index % 3)
    models = both(PATHS | {"B": ["A", "sex", "region"]}, categories={"region": "nominal"})
    close(*(model.fit(X).correlation_ for model in models))
    close(*(skopls.bootstrap(model, X, **DRAWS).draws["paths"] for model in models), 1e-6)


ANALYSES = {
    "bootstrap": lambda m: skopls.bootstrap(m, GAPS, **DRAWS).paths,
    "blindfold": lambda m: skopls.blindfold(m, GAPS).indicators,
    "fit_test": lambda m: skopls.fit_test(m, DATA, **DRAWS).table,
    "importance": lambda m: skopls.importance_performance(m, GAPS, "C", **DRAWS).intervals,
    "what_if": lambda m: skopls.what_if(m, GAPS, {"A": 0.5}, **DRAWS).answers,
    "tetrads": lambda m: skopls.tetrad_test(m, GAPS, **DRAWS).blocks,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ANALYSES)
def test_a_polychoric_plug_in_equals_the_built_in_one_in_analyses(name):
    close(*map(ANALYSES[name], both()), 1e-5)


def test_the_models_transform_uses_that_of_the_plug_in():
    class Signs(Spearman):
        def transform(self, X):
            return np.sign(X - 3)

    model = PLSPathModel(PATHS, BLOCKS, correlation=Signs()).fit(DATA)
    close(model.transform(DATA), np.sign(DATA - 3) @ model.weights_)


def test_a_nan_from_a_plug_ins_transform_takes_the_models_expectation():
    class WithScores(Polychoric):
        def transform(self, X):
            return self.inner_.transform(X)

    model = OrdinalPLSPathModel(PATHS, BLOCKS, correlation=WithScores()).fit(GAPS)
    close(model.transform(GAPS), both()[1].fit(GAPS).transform(GAPS))


def test_filling_an_unstandardized_transform_draws_a_warning():
    class Unchanged(Spearman):
        def transform(self, X):
            return X

    model = PLSPathModel(PATHS, BLOCKS, correlation=Unchanged()).fit(DATA)
    close(model.transform(DATA), DATA @ model.weights_)
    with pytest.warns(UserWarning, match="does not return standardized scores"):
        model.transform(GAPS)


@pytest.mark.parametrize("as_array", [False, True])
def test_the_transform_of_a_subclass_is_used(as_array):
    class Doubled(PolychoricCorrelation):
        def transform(self, X):
            return 2 * super().transform(X)

    X = DATA.assign(sex=np.where(DATA.index % 2, "f", "m"))
    spec = PATHS | {"B": ["A", "sex"]}, BLOCKS
    if as_array:
        X, spec = DATA.to_numpy(), ({"B": ["A"]}, {"A": [2, 1, 0], "B": [3, 4]})
    doubled = OrdinalPLSPathModel(*spec, correlation=Doubled()).fit(X).transform(X)
    close(doubled, 2 * OrdinalPLSPathModel(*spec).fit(X).transform(X))


def test_a_transform_of_another_shape_is_refused():
    class Short(Spearman):
        def transform(self, X):
            return X[:, :2]

    with pytest.raises(ValueError, match="one standardized score for each answer"):
        PLSPathModel(PATHS, BLOCKS, correlation=Short()).fit(DATA).transform(DATA)


def test_a_covariance_estimator_of_ones_own_still_gets_z_scores_and_no_transform():
    class Shrunk:
        def fit(self, X):
            self.covariance_ = np.cov(X.T) + np.eye(X.shape[1])

        def transform(self, X):
            raise AssertionError

    model = PLSPathModel(PATHS, BLOCKS, correlation=Shrunk()).fit(10 * DATA)
    close(model.correlation_, (DATA.corr() + np.eye(9)) / 2)
    assert model.transform(10 * DATA).shape == (150, 3)


def warn(message):
    warnings.warn(message, UserWarning, stacklevel=1)


def fail(message):
    raise FloatingPointError(message)


@pytest.mark.parametrize("protest", [warn, fail])
def test_a_covariance_estimator_may_object_to_anything_but_z_scores(protest):
    class Strict:
        def fit(self, X):
            if X.mean() > 0.01:
                protest("not centred")
            self.covariance_ = np.cov(X.T)

    close(PLSPathModel(PATHS, BLOCKS, correlation=Strict()).fit(DATA).correlation_, DATA.corr())


@pytest.mark.parametrize(("protest", "raised"), [(warn, UserWarning), (fail, FloatingPointError)])
def test_the_objection_of_a_correlation_estimator_reaches_the_user(protest, raised):
    class Strict:
        def fit(self, X):
            if X.mean() > 0.01:
                protest("not centred")
            self.correlation_ = np.corrcoef(X.T)

    with pytest.raises(raised, match="not centred"):
        PLSPathModel(PATHS, BLOCKS, correlation=Strict()).fit(DATA)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r: 2 * r, "diagonal other than 1 for 'a1'"),
        (np.triu, "not symmetric for 'a1', 'a2'"),
        (lambda r: 4 * r - 3 * np.eye(9), "beyond 1 or -1 for 'a1', 'a2'"),
        (lambda r: np.where(np.eye(9), r, np.nan), "has NaN for 'a1', 'a2'"),
        (lambda r: r[:3, :3], "no correlation_ or covariance_ matrix of the 9"),
        (lambda r: "high", "no correlation_ or covariance_ matrix of the 9"),
    ],
)
def test_a_matrix_that_holds_no_correlations_is_refused(spoil, message):
    class Wrong:
        def fit(self, X):
            self.correlation_ = spoil(np.corrcoef(X.T))

    with pytest.raises(ValueError, match=message):
        PLSPathModel(PATHS, BLOCKS, correlation=Wrong()).fit(DATA)


def test_a_constant_item_is_not_blamed_on_the_plug_in():
    with pytest.raises(ValueError, match=r"constant.*'a1'"):
        PLSPathModel(PATHS, BLOCKS, correlation=Spearman()).fit(DATA.assign(a1=3))
