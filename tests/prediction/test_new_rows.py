"""Rows that a fit has not seen: new numbers, rare categories and wide blocks."""

import numpy as np
import pandas as pd
import pytest
from helpers import PAIR, close, cut, pair, with_missing
from sklearn.model_selection import KFold, StratifiedKFold

from skopls import PLSPathModel, compare
from skopls._core.prediction import scores

DATA, (PATHS, BLOCKS) = pair(), PAIR


def test_errors_are_measured_from_the_answer_given(Model):
    model, later = Model(*PAIR).fit(DATA), DATA.assign(b1=DATA["b1"].replace(5, 14))
    truth = later[BLOCKS["B"]]
    misses = ((truth - model.predict_indicators(later)) ** 2).sum()
    with pytest.warns(UserWarning, match="used as they are: 14 in 'b1'"):
        close(model.score(later), (1 - misses / ((truth - DATA.mean()) ** 2).sum()).mean())


def test_a_pearson_model_uses_an_unseen_number():
    model, later = (
        PLSPathModel(*PAIR).fit(DATA),
        DATA.assign(a1=DATA["a1"] + 0.5 * (DATA["a1"] > 4)),
    )
    with pytest.warns(UserWarning, match=r"used as they are: 5\.5 in 'a1'"):
        close(model.transform(later), (later - DATA.mean()) / DATA.std() @ model.weights_)


def test_a_fold_without_a_rare_category():
    data = DATA.assign(owner=np.where(DATA.index < 4, "yes", "no"))
    for scale in (["no", "yes"], "nominal"):
        models = {"m": PLSPathModel({"B": ["A", "owner"]}, BLOCKS, categories={"owner": scale})}
        with pytest.raises(ValueError, match=r"'yes' in 'owner'.*StratifiedKFold") as caught:
            compare(models, data, cv=KFold(2))
        assert "more folds" not in str(caught.value)
        assert len(compare(models, data, cv=StratifiedKFold(2), y=data["owner"]).cvpat) == 2


@pytest.mark.parametrize("points", [2, 5])
@pytest.mark.slow
def test_a_wide_block_shares_work_and_keeps_its_figures(Model, points, monkeypatch):
    rng = np.random.default_rng(0)
    values = pd.DataFrame(
        0.7 * rng.standard_normal((3000, 1)) + 0.7 * rng.standard_normal((3000, 61))
    )
    data = cut(values, np.linspace(-1.5, 2, points + 1)[1:-1])
    model, rows = Model(PATHS, {"A": range(60), "B": [60]}).fit(data), with_missing(data[:30])
    shared = model.transform(rows), model.predict_indicators(rows)
    monkeypatch.setattr(scores, "_WIDE", 100)
    tolerance = 1e-8 if Model is PLSPathModel else 5e-3
    close(shared[0], model.transform(rows), tolerance)
    close(shared[1], model.predict_indicators(rows), tolerance)
