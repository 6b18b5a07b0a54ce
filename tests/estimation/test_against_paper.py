import numpy as np
import pandas as pd
import plain
import pytest
from helpers import close, reference

from skopls import OrdinalPLSPathModel, PLSPathModel
from skopls.datasets import make_survey

PAPER = reference("paper")


@pytest.fixture(scope="module")
def pls(mobi):
    return PLSPathModel(mobi.path_matrix, mobi.blocks, scale=False).fit(mobi.data)


def test_table_1(pls, opls):
    table = PAPER["table1"]
    arrows = list(map(tuple, table["paths"]))
    close([opls.path_coef_.loc[b, a] for a, b in arrows], table["opls"], 0.0006)
    close([pls.path_coef_.loc[b, a] for a, b in arrows], table["pls"], 0.003)
    close(opls.summary().paths.loc[arrows, "ols_p_value"], table["opls_p_value"], 0.002)


@pytest.mark.parametrize("rule", ["mode", "median", "mean"])
def test_table_2(mobi, pls, rule):
    table = PAPER["table2"]
    opls = OrdinalPLSPathModel(mobi.path_matrix, mobi.blocks, category_rule=rule).fit(mobi.data)
    apart = np.abs(opls.predict(mobi.data) - pls.predict(mobi.data))
    apart = pd.DataFrame(apart, columns=opls.latent_names_)[table["latents"]]
    close(100 * (apart == 0).mean(), table["exact"][rule], 2)
    close(100 * (apart <= 1).mean(), table["within_one"][rule], 2)


@pytest.mark.parametrize("scale", [False, True])
def test_matrix_algorithm_equals_the_one_on_scores(mobi, scale):
    data = mobi.data / mobi.data.std() if scale else mobi.data
    weights, scores, coef = plain.pls_on_scores(data, mobi.blocks, mobi.path_matrix.to_numpy())
    model = PLSPathModel(mobi.path_matrix, mobi.blocks, scale=scale, tol=1e-12).fit(mobi.data)
    close(model.normalized_weights_.sum(axis=1), weights)
    close(model.transform(mobi.data), scores)
    close(model.path_coef_, coef)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The correlation")
@pytest.mark.parametrize("cell", [PAPER["simulation"][1], PAPER["simulation"][6]])
def test_simulated_bias(cell):
    """Two cells of Tables 3 to 10, on 100 samples; the benchmark runs them all."""
    design = {name: cell[name] for name in ("n_categories", "distribution")}
    samples = [make_survey(**design, random_state=seed) for seed in range(100)]
    for name, Model in [("pls", PLSPathModel), ("opls", OrdinalPLSPathModel)]:
        fits = (Model(s.path_matrix, s.blocks).fit(s.data).path_coef_ for s in samples)
        bias = sum(fits) / len(samples) - samples[0].path_coef
        found = [bias.loc[b, a] for a, b in PAPER["simulation_paths"]]
        close(found, cell[f"{name}_mean_bias"], 0.012)


@pytest.mark.parametrize("distribution", ["normal", "beta"])
def test_make_survey_has_the_stated_truth(distribution):
    made = make_survey(40_000, distribution=distribution, thresholds=[-1, 0, 1], random_state=0)
    close(made.latent.std(), np.ones(6), 0.02)
    for outcome, row in made.path_coef.iloc[3:].iterrows():
        x = made.latent.loc[:, row != 0]
        close(np.linalg.lstsq(x, made.latent[outcome], rcond=None)[0], row[row != 0], 0.015)
    close(made.latent["xi1"].skew(), -0.957 if distribution == "beta" else 0, 0.06)
    assert set(np.unique(made.data)) == {1, 2, 3, 4}


@pytest.mark.parametrize(
    "bad", [{"n_categories": 1}, {"distribution": "t"}, {"thresholds": [1, 0]}, {"n_samples": 1.5}]
)
def test_make_survey_names_a_bad_argument(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        make_survey(**bad)
