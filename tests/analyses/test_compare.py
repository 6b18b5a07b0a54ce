import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, LABELS, PATHS, close, reference, survey, with_missing
from scipy import stats
from sklearn import model_selection as splitters
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

from skopls import OrdinalPLSPathModel, PLSPathModel, compare

DATA = survey()
MODELS = {"PLS": PLSPathModel(PATHS, BLOCKS), "OPLS": OrdinalPLSPathModel(PATHS, BLOCKS)}


def test_against_a_plain_cross_validation():
    cv = splitters.KFold(4)
    result = compare(MODELS, DATA, cv=cv)
    errors = {}
    for name, model in MODELS.items():
        parts = [
            clone(model).fit(DATA.iloc[train]).predict_indicators(DATA.iloc[test])
            for train, test in cv.split(DATA)
        ]
        errors[name] = (pd.concat(parts) - DATA).dropna(axis="columns")
        close(result.prediction.loc[name, "rmse"], (errors[name] ** 2).mean() ** 0.5)
        close(result.prediction.loc[name, "mae"], errors[name].abs().mean())
        close(result.paths[name], clone(model).fit(DATA).summary().paths["estimate"])
    test = stats.ttest_rel(*((error**2).mean(axis="columns") for error in errors.values()))
    close(result.cvpat.loc[("PLS", "OPLS"), ["t", "p_value"]], test[:2])

    linear = splitters.cross_val_predict(LinearRegression(), DATA[BLOCKS["A"]], DATA["b1"], cv=cv)
    mean = np.concatenate([[DATA["b1"][train].mean()] * 75 for train, _ in cv.split(DATA)])
    q2 = 1 - ((DATA["b1"] - linear) ** 2).sum() / ((DATA["b1"] - mean) ** 2).sum()
    close(result.prediction.loc[("linear model", "b1"), "q2"], q2)


def test_swapping_the_models_keeps_the_p_value():
    first, second = (
        compare(dict(order(list(MODELS.items()))), DATA, cv=3, random_state=0).cvpat.iloc[0]
        for order in (iter, reversed)
    )
    close([first["p_value"], first["t"]], [second["p_value"], -second["t"]], 1e-12)
    twins = compare({"a": MODELS["PLS"], "b": MODELS["PLS"]}, DATA, cv=3, random_state=0)
    assert twins.cvpat.loc[("a", "b"), "p_value"] == 1


def test_agreement_is_the_papers_table_2(mobi, opls):
    table = reference("paper")["table2"]
    pls = PLSPathModel(mobi.path_matrix, mobi.blocks, scale=False)
    result = compare({"PLS": pls, "OPLS": opls}, mobi.data, cv=5, random_state=0)
    for column in ("exact", "within_one"):
        close(
            result.agreement.loc[("PLS", "OPLS"), column][table["latents"]],
            table[column]["mode"],
            2,
        )
    assert max(map(len, str(result).splitlines())) <= 100
    assert result._repr_html_().count("<table") == 6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cv", "extra"),
    [
        (splitters.RepeatedKFold(n_splits=2, n_repeats=2, random_state=0), {}),
        (splitters.ShuffleSplit(2, test_size=0.2, random_state=0), {}),
        (splitters.GroupKFold(2), {"groups": np.arange(300) // 10}),
        (splitters.StratifiedKFold(2), {"y": np.arange(300) % 2}),
        ([(np.arange(200), np.arange(200, 300))], {"source": "exogenous"}),
    ],
)
def test_any_splitter_with_labels_missing_values_and_different_models(cv, extra):
    data = with_missing(DATA.map(lambda code: LABELS[code - 1]), 0.05)
    models = {
        "full": OrdinalPLSPathModel(PATHS, BLOCKS, categories=LABELS),
        "short": PLSPathModel({"C": "B"}, {k: BLOCKS[k] for k in "BC"}, categories=LABELS),
    }
    result = compare(models, data, cv=cv, **extra)
    assert np.isfinite(result.cvpat).all(axis=None)
    assert np.isfinite(result.prediction).all(axis=None)
    assert result.paths["short"].isna().tolist() == [True, True, False]


TEAMS = np.arange(300) // 10
ONE_MODEL = {"PLS": PLSPathModel(PATHS, BLOCKS)}


def test_a_number_of_folds_keeps_the_groups_whole():
    result = compare(ONE_MODEL, DATA.assign(team=TEAMS), cv=3, groups="team", random_state=1)
    splitter = splitters.GroupKFold(3, shuffle=True, random_state=1)
    close(result.prediction, compare(ONE_MODEL, DATA, cv=splitter, groups=TEAMS).prediction)
    assert "3 folds of whole groups" in str(result)
    assert "whole groups" not in str(compare(ONE_MODEL, DATA, cv=3))


def test_a_row_without_a_group_stands_alone():
    teams = [None] * 290 + ["a"] * 10
    assert "3 folds of whole" in str(compare(ONE_MODEL, DATA, cv=3, groups=teams, random_state=1))


def test_fewer_groups_than_folds_give_a_fold_each():
    with pytest.warns(UserWarning, match="only 3 groups, so each is a fold, although cv is 10"):
        result = compare(ONE_MODEL, DATA, groups=TEAMS % 3)
    each = compare(ONE_MODEL, DATA, cv=splitters.LeaveOneGroupOut(), groups=TEAMS % 3)
    close(result.prediction, each.prediction)


def test_one_group_cannot_be_split():
    with pytest.raises(ValueError, match="groups holds one group"):
        compare(ONE_MODEL, DATA, groups=np.ones(300))


def test_the_folds_warn_once():
    data = DATA.assign(a1=np.where(DATA.index == 0, 6, DATA["a1"]))
    with pytest.warns(UserWarning, match="folds gave 2 warnings.*6 in 'a1'") as caught:
        compare(MODELS, data, cv=3, random_state=0)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "models", [{}, [MODELS["PLS"]], {"x": LinearRegression()}, {"linear model": MODELS["PLS"]}]
)
def test_bad_models(models):
    with pytest.raises((TypeError, ValueError), match="model"):
        compare(models, DATA)
