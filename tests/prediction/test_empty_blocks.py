"""``empty_blocks="expected"``: an unanswered block follows from the row's other blocks."""

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, close, survey, underlying
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from skopls import OrdinalPLSPathModel, PLSPathModel

DATA = survey()
SKIPPED = DATA.index < 60


def without(X, items, rows=SKIPPED):
    return X.assign(**{item: X[item].mask(rows) for item in items})


GAPS = without(DATA, BLOCKS["B"])


def test_the_default_leaves_nan(Model):
    assert np.isnan(Model(PATHS, BLOCKS).fit(DATA).transform(GAPS)[SKIPPED, 1]).all()


@pytest.mark.parametrize("options", [{}, {"consistent": True}, {"deletion": "mean"}], ids=str)
def test_the_score_is_the_regression_on_the_other_scores(options):
    model = PLSPathModel(PATHS, BLOCKS, empty_blocks="expected", **options).fit(DATA)
    scores = model.transform(DATA)
    slopes = np.linalg.lstsq(scores[:, [0, 2]], scores[:, 1])[0]
    close(model.transform(GAPS)[SKIPPED, 1], scores[SKIPPED][:, [0, 2]] @ slopes, 1e-7)


@pytest.mark.parametrize("method", ["transform", "predict"])
def test_answered_blocks_do_not_change(Model, method):
    model = Model(PATHS, BLOCKS).fit(GAPS)
    before = getattr(model, method)(GAPS)
    after = getattr(model.set_params(empty_blocks="expected"), method)(GAPS)
    assert not np.isnan(after).any()
    close(after[~np.isnan(before)], before[~np.isnan(before)])


def test_a_row_without_any_answer_gets_the_mean(Model):
    model = Model(PATHS, BLOCKS, empty_blocks="expected").fit(DATA)
    empty = DATA[:1] * np.nan
    close(model.transform(empty), 0)
    close(model.predict(empty), 3)


def test_a_pipeline_survives_a_skipped_block(Model):
    y = underlying()["c1"] + np.random.default_rng(0).normal(size=len(DATA)) > 0
    pipeline = make_pipeline(Model(PATHS, BLOCKS, empty_blocks="expected"), LogisticRegression())
    assert pipeline.fit(GAPS, y).score(GAPS, y) > 0.6


def test_the_rounded_mean_is_that_which_the_other_scores_predict():
    X = DATA.assign(b2=6 - DATA["b2"])
    model = PLSPathModel(PATHS, BLOCKS, empty_blocks="expected").fit(X)
    gaps = without(X, BLOCKS["B"], np.ones(len(X), bool))
    mean_answer = DATA[BLOCKS["B"]] @ model.normalized_weights_.loc[BLOCKS["B"], "B"].abs()
    line = np.polyfit(model.transform(X)[:, 1], mean_answer, 1)
    close(model.predict(gaps)[:, 1], np.polyval(line, model.transform(gaps)[:, 1]).round())


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["posterior", "latent"])
def test_the_probabilities_of_an_empty_block_are_calibrated(rule):
    n = 30_000
    options = {"category_rule": rule, "consistent": True, "empty_blocks": "expected"}
    X = survey(n, seed=2)
    model = OrdinalPLSPathModel(PATHS, BLOCKS, **options).fit(X)
    truth = underlying(n, 2, loading=1.0 if rule == "latent" else 0.75)[BLOCKS["B"]].sum(axis=1)
    truth = np.digitize(truth / truth.std(), model.latent_thresholds_["B"])
    chances = model.predict_proba(without(X, BLOCKS["B"], np.ones(n, bool)))["B"].to_numpy()
    cells = pd.DataFrame({"stated": chances.ravel(), "true": np.eye(5)[truth].ravel()})
    by_bin = cells.groupby(pd.qcut(cells["stated"], 20), observed=True).mean()
    close(by_bin["true"], by_bin["stated"], 0.015)


@pytest.mark.slow
def test_groups_and_higher_order_latent_variables_are_filled(Model):
    high = DATA["c1"] + np.random.default_rng(0).normal(size=len(DATA)) > 3
    X = DATA.assign(sex=np.where(high, "f", "m"), region=np.array(list("nes"))[DATA.index % 3])
    model = Model(
        {"C": ["H", "sex", "region"]},
        BLOCKS | {"H": ["A", "B"]},
        categories={"region": "nominal"},
        empty_blocks="expected",
    ).fit(X)
    gaps = without(X, [*BLOCKS["A"], *BLOCKS["B"], "sex", "region"])
    filled = model.predict(gaps, as_frame=True)[SKIPPED]
    assert filled.notna().all(axis=None)
    assert (filled["sex"] == X["sex"][SKIPPED]).mean() > 0.6
    assert np.corrcoef(*model.transform(gaps)[SKIPPED][:, 2:4].T)[0, 1] > 0.99


def test_an_unknown_value_fails_in_the_fit():
    with pytest.raises(ValueError, match="empty_blocks must be one of"):
        PLSPathModel(PATHS, BLOCKS, empty_blocks="mean").fit(DATA)
