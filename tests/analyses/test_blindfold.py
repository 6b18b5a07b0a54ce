import re

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, close, reference, survey, underlying, with_missing
from joblib import parallel_config
from plain import pls_on_scores

from skopls import OrdinalPLSPathModel, PearsonCorrelation, PLSPathModel, blindfold

N = 101


def blanks(items, distance):
    """Yield each round's mask, by counting down one column after the other."""
    for turn in range(distance):
        numbers = {item: range(k * N, (k + 1) * N) for k, item in enumerate(items)}
        yield pd.DataFrame(numbers) % distance == turn


def test_pearson_q2_is_the_slow_formulas():
    data = survey(N).astype(float)
    z = (data - data.mean()) / data.std()
    paths = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0]])
    sse = pd.Series(0.0, data.columns[3:])
    for row, name in [(1, "B"), (2, "C")]:
        items = BLOCKS[name]
        for blank in blanks(items, 5):
            kept = data[items].mask(blank)
            filled = data.assign(**kept.fillna(kept.mean()))
            _, scores, coef = pls_on_scores(filled / filled.std(), BLOCKS, paths)
            for item in items:
                loading = np.corrcoef(filled[item], scores[:, row])[0, 1]
                sse[item] += ((z[item] - loading * scores @ coef[row])[blank[item]] ** 2).sum()

    result = blindfold(PLSPathModel(PATHS, BLOCKS, tol=1e-12), data, omission_distance=5)
    close(result.indicators["sse"], sse, 1e-7)
    close(result.indicators["sso"], np.full(6, N - 1))
    close(result.latents["q2"], [1 - sse[BLOCKS[k]].mean() / (N - 1) for k in "BC"])
    assert result.latents.columns.tolist() == ["sso", "sse", "q2"]


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"deletion": "em", "consistent": "stable"}])
def test_ordinal_q2_is_that_of_refitting_by_hand(options):
    data = with_missing(survey(N).assign(c2=underlying(N)["c2"]), 0.03)
    weights = np.random.default_rng(0).uniform(0.5, 2, N)
    model = OrdinalPLSPathModel(PATHS, BLOCKS, **options)
    q2 = blindfold(model, data, omission_distance=3, sample_weight=weights).indicators["q2"]
    for name in "BC":
        items = BLOCKS[name]
        predicted = data[items] * np.nan
        for blank in blanks(items, 3):
            model.fit(data.assign(**data[items].mask(blank)), sample_weight=weights)
            predicted = predicted.mask(blank, model.predict_indicators(data)[items])
        mean = model.fit(data, sample_weight=weights).summary().items["mean"]
        sse, sso = ((data[items] - guess) ** 2 for guess in (predicted, mean[items]))
        close(q2[name], 1 - weights @ sse.fillna(0) / (weights @ sso.fillna(0)), 1e-6)


def test_the_extended_reputation_model(corp_rep):
    """The figures are from an independent program of the same procedure."""
    peer = reference("smartpls_corp_rep_extended")
    model = PLSPathModel(
        peer["path_matrix"],
        peer["blocks"],
        modes=peer["modes"],
        missing_values=-99,
        deletion="mean",
    )
    q2 = blindfold(model, corp_rep).latents["q2"]
    close(q2[["COMP", "LIKE", "CUSA", "CUSL"]], [0.414, 0.405, 0.279, 0.413], 0.002)


class OwnPearson(PearsonCorrelation):
    def fit(self, X, y=None, sample_weight=None):
        return super().fit(X, y, sample_weight)


def test_a_plugged_in_pearson_gives_the_same():
    usual = blindfold(PLSPathModel(PATHS, BLOCKS), survey(N), omission_distance=2)
    model = PLSPathModel(PATHS, BLOCKS, correlation=OwnPearson())
    close(blindfold(model, survey(N), omission_distance=2).indicators, usual.indicators)


def test_workers_give_the_same():
    model = PLSPathModel(PATHS, BLOCKS)
    with parallel_config("threading"):
        serial, parallel = (
            blindfold(model, survey(N), omission_distance=2, n_jobs=k) for k in (1, 2)
        )
    close(parallel.indicators, serial.indicators)


def test_progress_counts_the_rounds(capsys):
    blindfold(PLSPathModel(PATHS, BLOCKS), survey(N), omission_distance=2, progress=True)
    assert re.search("Blindfolding.* 4/4", capsys.readouterr().err)


@pytest.mark.parametrize(("n", "distance", "usable"), [(70, 7, 6), (210, 7, 8), (50, 60, 6)])
def test_a_distance_that_blanks_whole_rows_is_refused(n, distance, usable):
    model = PLSPathModel(PATHS, BLOCKS)
    with pytest.raises(ValueError, match=f"{n} rows.*Use omission_distance={usable}"):
        blindfold(model, survey(n), omission_distance=distance)
    assert blindfold(model, survey(n), omission_distance=usable).latents["q2"].notna().all()


def test_a_round_that_cannot_be_fitted_leaves_its_block_undefined():
    data = survey(N).assign(c2=(np.arange(N) % 7 == 0) + 1)
    model = PLSPathModel(PATHS, BLOCKS, categories={"c2": "continuous"})
    with pytest.warns(UserWarning, match="undefined for 'C'"):
        q2 = blindfold(model, data).latents["q2"]
    assert q2.isna().tolist() == [False, True]
