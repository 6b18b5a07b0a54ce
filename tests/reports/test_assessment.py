"""HTMT+, full collinearity and BIC weights, against plain formulas."""

import numpy as np
from helpers import BLOCKS, PATHS, close, survey

from skopls import (
    OrdinalPLSPathModel,
    PLSPathModel,
    bootstrap,
    compare,
)

DATA = survey()


def test_htmt_plus_takes_absolute_correlations():
    data = DATA.assign(**DATA[BLOCKS["C"]][::-1].reset_index(drop=True))
    result, r = (
        bootstrap(PLSPathModel(PATHS, BLOCKS), data, n_resamples=20, random_state=0),
        data.corr().abs(),
    )
    within = [
        (r.loc[BLOCKS[k], BLOCKS[k]].sum().sum() - n) / (n * n - n) for k, n in (("B", 4), ("C", 2))
    ]
    expected = r.loc[BLOCKS["B"], BLOCKS["C"]].mean(axis=None) / np.prod(within) ** 0.5
    close(
        [result.summary().htmt_plus.loc["B", "C"], result.htmt_plus["estimate"]["B", "C"]],
        [expected] * 2,
    )
    assert result.htmt_plus["ci_lower"]["B", "C"] > result.htmt["ci_lower"]["B", "C"]
    assert "HTMT+" in str(result.summary())


def test_full_collinearity_is_a_regression_on_all_other_scores():
    model = PLSPathModel(PATHS, BLOCKS).fit(DATA)
    scores = model.transform(DATA)
    expected = [
        299 / np.linalg.lstsq(np.delete(scores, k, 1), scores[:, k])[1][0] for k in range(3)
    ]
    close(model.summary().collinearity["vif"], expected)


def test_bic_weights_and_prediction_by_latent():
    lean = {"B": "A", "C": "B"}
    models = {
        "full": PLSPathModel(PATHS, BLOCKS),
        "lean": PLSPathModel(lean, BLOCKS),
        "other": OrdinalPLSPathModel(lean, BLOCKS),
    }
    result = compare(models, DATA, cv=3, random_state=0)
    bic = np.array(
        [models[name].fit(DATA).summary().latents["bic"]["C"] for name in ("full", "lean")]
    )
    found = result.bic.xs("C", level="latent")
    close(found["bic"][:2], bic)
    close(found["akaike_weight"], [*(np.exp(-bic / 2) / np.exp(-bic / 2).sum()), np.nan])
    items = result.prediction.loc["lean"].loc[BLOCKS["C"]]
    mean = result.prediction.loc["training mean"].loc[BLOCKS["C"]]
    mse = (items["rmse"] ** 2).mean()
    close(
        result.latent_prediction.loc[("lean", "C")],
        [mse**0.5, items["mae"].mean(), 1 - mse / (mean["rmse"] ** 2).mean()],
    )
    alone = compare({"m": PLSPathModel({"C": "B"}, BLOCKS)}, DATA, cv=3, random_state=0)
    close(alone.latent_cvpat, alone.cvpat)
    close(result.latent_cvpat["loss"]["lean", "training mean", "C"], mse)
