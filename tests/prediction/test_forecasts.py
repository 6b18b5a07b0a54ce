import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, close, cut, survey, underlying, with_missing

from skopls import OrdinalPLSPathModel, PLSPathModel
from skopls.datasets import make_survey

DATA = survey()
ENDOGENOUS = BLOCKS["B"] + BLOCKS["C"]


@pytest.mark.parametrize("source", ["direct", "exogenous"])
def test_linear_forecasts_are_plspredict(source):
    model = PLSPathModel(PATHS, BLOCKS).fit(DATA)
    scores, coef = model.transform(DATA), model.path_coef_.to_numpy()
    if source == "exogenous":
        scores[:, 1] = scores @ coef[1]
    expected = pd.DataFrame(scores @ coef.T @ model.loadings_.T) * DATA.std() + DATA.mean()
    close(model.predict_indicators(DATA, source), expected[ENDOGENOUS])


def test_score_is_q2_predict(Model):
    model, test = Model(PATHS, BLOCKS).fit(DATA), with_missing(survey(seed=1))
    misses = (test - model.predict_indicators(test))[ENDOGENOUS], (test - DATA.mean())[ENDOGENOUS]
    close(model.score(test), (1 - (misses[0] ** 2).sum() / (misses[1] ** 2).sum()).mean())
    with pytest.raises(ValueError, match="no answer to score"):
        model.score(test.assign(**dict.fromkeys(ENDOGENOUS, np.nan)))


def test_score_without_paths_is_the_mean_communality():
    model = PLSPathModel(None, BLOCKS).fit(DATA)
    close(model.score(DATA), (model.loadings_**2).sum(axis=1).mean())
    with pytest.raises(ValueError, match="no paths"):
        model.predict_indicators(DATA)


@pytest.mark.parametrize("consistent", [False, True])
@pytest.mark.parametrize("source", ["direct", "exogenous"])
def test_a_forecast_never_reads_its_own_block(Model, consistent, source):
    model = Model(PATHS, BLOCKS, consistent=consistent).fit(DATA)
    expected = model.predict_indicators(DATA, source)
    for items in (BLOCKS["B"], BLOCKS["C"]):
        for other in (1, np.nan):
            found = model.predict_indicators(DATA.assign(**dict.fromkeys(items, other)), source)
            close(found[items], expected[items], 1e-12)


@pytest.mark.parametrize(("consistent", "source"), [(False, "exogenous"), (True, "direct")])
@pytest.mark.slow
def test_probabilities_are_calibrated_on_fresh_rows(consistent, source):
    def sample(seed):
        values = underlying(80_000, seed)
        data = cut(values, [-0.3, 0.6, 1.4]).assign(a3=values["a3"], b2=lambda d: 5 - d["b2"])
        return with_missing(data, 0.15, seed)

    model, test = (
        OrdinalPLSPathModel(PATHS, BLOCKS, consistent=consistent).fit(sample(0)),
        sample(1),
    )
    chances = model.predict_indicators_proba(test, source)
    close(chances["c1"] @ [1, 2, 3, 4], model.predict_indicators(test, source)["c1"])
    pairs = pd.concat(
        pd.DataFrame({"said": said, "was": test[item] == category})[test[item].notna()]
        for (item, category), said in chances.items()
    )
    bins = pairs.groupby(pd.qcut(pairs["said"], 20), observed=True).mean()
    close(bins["said"], bins["was"], 0.012)


def test_consistent_forecasts_do_not_overshoot(Model):
    """Corrected paths on uncorrected scores would give a slope well under 1."""
    data = cut(underlying(30_000, loading=0.6))
    forecast = Model(PATHS, BLOCKS, consistent=True).fit(data).predict_indicators(data)
    for item in ("b1", "c1"):
        close(np.polyfit(forecast[item], data[item], 1)[0], 1, 0.04)


def test_without_any_evidence_the_forecast_is_the_mean(Model):
    forecast = Model(PATHS, BLOCKS).fit(DATA).predict_indicators(DATA[:1] * np.nan)
    close(forecast.iloc[0], DATA.mean()[ENDOGENOUS])


@pytest.mark.filterwarnings("ignore:The correlation")
def test_opposite_skews_favour_opls():
    high, low = [0.8, 1.3, 1.8], [-1.8, -1.3, -0.8]
    cuts = np.repeat([high, low, low, low, high, low], 3, axis=0)
    train, test = (make_survey(n, thresholds=cuts, random_state=n) for n in (3000, 10_000))
    pls, opls = (
        Model(train.path_matrix, train.blocks).fit(train.data).score(test.data)
        for Model in (PLSPathModel, OrdinalPLSPathModel)
    )
    assert opls > 1.15 * pls > 0


def test_probabilities_need_polychorics():
    with pytest.raises(ValueError, match="polychoric"):
        PLSPathModel(PATHS, BLOCKS).fit(DATA).predict_indicators_proba(DATA)
