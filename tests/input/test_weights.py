"""Counts of respondents, and survey weights."""

import numpy as np
import pytest
from helpers import PAIR, close, pair, warning_of, with_missing
from sklearn.base import clone
from sklearn.covariance import LedoitWolf
from sklearn.model_selection import KFold

from skopls import PLSPathModel, bootstrap, compare

DATA, (PATHS, BLOCKS) = pair(), PAIR
WEIGHTS = np.random.default_rng(0).uniform(0.3, 3, 500)


@pytest.mark.slow
def test_weights_are_not_forgotten_silently(Model):
    model = Model(*PAIR).fit(DATA, sample_weight=WEIGHTS)
    for analyse in (
        lambda m, **more: bootstrap(m, DATA, n_resamples=5, random_state=0, **more),
        lambda m, **more: compare({"estimate": m}, DATA, cv=2, random_state=0, **more),
    ):
        with pytest.warns(UserWarning, match="fitted with weights.*sample_weight="):
            assert ", unweighted" in str(analyse(model))
        assert ", unweighted" in str(analyse(clone(model)))
        result = analyse(model, sample_weight=WEIGHTS)
        assert ", weighted" in str(result)
        close(result.paths["estimate"], model.path_coef_.loc["B", "A"])


def test_compare_counts_weights_as_repeated_rows(Model):
    counts, models = (
        np.arange(500) % 3,
        {"m": Model(*PAIR), "other": PLSPathModel(*PAIR, modes="B")},
    )
    data = with_missing(DATA, 0.03)
    rows, folds = data.index.repeat(counts), list(KFold(3).split(data))
    same = [tuple(np.flatnonzero(rows.isin(side)) for side in fold) for fold in folds]
    weighted, repeated = (
        compare(models, data, cv=folds, sample_weight=counts),
        compare(models, data.loc[rows], cv=same),
    )
    for table in ("paths", "agreement", "prediction", "cvpat"):
        close(getattr(weighted, table), getattr(repeated, table), 1e-7)


def test_population_weights_warn(Model):
    w = np.random.default_rng(0).integers(20_000, 60_000, 500)
    message = warning_of(Model(*PAIR), DATA, "population weights", sample_weight=w)
    assert "sample_weight=w / w.mean()" in message
    close(Model(*PAIR).fit(DATA, sample_weight=w / w.mean()).n_samples_, w.sum() ** 2 / (w @ w))


def test_a_table_of_counts_does_not_warn(Model):
    table = pair(7, 200_000)[["a1", "b1"]].value_counts().reset_index()
    assert Model({"b1": "a1"}).fit(table, sample_weight=table["count"]).n_samples_ == 200_000


def test_a_plug_in_refuses_huge_counts():
    with pytest.raises(ValueError, match=r"100,000,000 rows.*correlation='pearson'"):
        PLSPathModel(*PAIR, correlation=LedoitWolf()).fit(DATA, sample_weight=np.full(500, 200_000))
