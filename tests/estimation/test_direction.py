"""Which way a latent variable points."""

import pandas as pd
from helpers import PAIR, cut, pair, path, underlying

from skopls import PLSPathModel

DATA, (PATHS, BLOCKS) = pair(), PAIR


def test_a_tied_direction_is_noted_and_can_be_set(Model):
    data = cut(underlying()).assign(b1=lambda d: 6 - d["b1"], b2=lambda d: 6 - d["b2"])
    for items, sign in ((["b1", "b2", "b3", "b4"], -1), (["b3", "b1", "b2", "b4"], 1)):
        model = Model(PATHS, BLOCKS | {"B": items})
        assert sign * path(model, data) > 0.3
        sentence = f"Half of the items of B load each way, so its first item, {items[0]}, set"
        assert any(sentence in note for note in model.summary().notes)


def test_only_a_negative_loading_is_called_reversed():
    matrix = pd.DataFrame([[1, 0.7, 0.5], [0.7, 1, 0.34], [0.5, 0.34, 1]])
    summary = (
        PLSPathModel(PATHS, {"A": [0, 1], "B": [2]}, modes="B")
        .fit_correlation(matrix, 500)
        .summary()
    )
    assert summary.outer["weight"].iloc[1] < 0 < summary.outer["loading"].iloc[1]
    assert not any("Reversed" in note for note in summary.notes)
