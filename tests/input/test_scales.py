"""How each column's scale is inferred and shared, and how the summary shows it."""

import numpy as np
import pandas as pd
import pytest
from helpers import PAIR, advice, close, pair, path, underlying, with_missing

from skopls import PLSPathModel

DATA, (PATHS, BLOCKS) = pair(), PAIR


def test_the_items_table_against_pandas(Model):
    data = with_missing(DATA.assign(b3=np.exp(underlying(500)["b3"]), a1=DATA["a1"].clip(2)))
    counts = np.arange(500) % 3
    items = Model(*PAIR).fit(data, sample_weight=counts).summary().items
    rows = data.loc[data.index.repeat(counts)]
    assert items["read_as"].tolist() == ["ordinal"] * 5 + ["continuous"]
    close(
        items[["n", "lowest", "highest", "mean", "std", "skew"]].T,
        rows.agg(["count", "min", "max", "mean", "std", "skew"]),
    )
    close(items["n_missing"], rows.isna().sum())
    close(
        items[["floor", "ceiling"]][:5].T,
        [((rows == end).sum() / rows.count())[:5] for end in (1, 5)],
    )
    labelled = Model(*PAIR, categories=list("vwxyz")).fit(DATA.map(lambda code: "vwxyz"[code - 1]))
    assert labelled.summary().items.loc["a1", ["lowest", "highest"]].tolist() == ["v", "z"]


@pytest.mark.parametrize(
    ("data", "categories"),
    [
        (pair(7).assign(b1=DATA["b1"]), "auto"),
        (DATA.assign(b1=DATA["b1"] + 5), "auto"),
        (pair(11).assign(b1=pair(7)["b1"]), "auto"),
        (DATA.assign(b1=DATA["b1"].map({1: 1, 2: 2, 3: 6, 4: 3, 5: 4})), {"b1": [1, 2, 6, 3, 4]}),
    ],
)
def test_different_scales_in_a_block(Model, data, categories):
    model = Model(*PAIR, categories=categories).fit(data)
    assert list(model.latent_thresholds_) == ["A"]
    with pytest.warns(UserWarning, match="'B' are on different scales"):
        close(model.predict(data)[:, 1], model.transform(data)[:, 1])


def test_a_top_end_that_few_would_choose_stays_one_scale(Model):
    data = pair(7, shift=[0, 0, 0, -2.3, 0, 0])
    assert data["b1"].max() == 5
    assert Model(*PAIR).fit(data).categories_["b1"] == [1, 2, 3, 4, 5, 6, 7]


def test_two_long_scales_meet_the_limit():
    labels, numbers = [f"w{k}" for k in range(150)], np.arange(500) % 100
    data = pd.DataFrame(
        {k: pd.Categorical.from_codes(numbers, labels[k : k + 100], True) for k in (0, 50)}
    )
    with pytest.raises(ValueError, match="limit is 101"):
        PLSPathModel().fit(data)


@pytest.mark.parametrize(
    "labels",
    [
        ["3/year", "1/month", "2/week"],
        ["3 / Jahr", "1 / Monat", "2 / Woche"],
        ["3 times a year", "1 time a month", "2 times a week"],
        ["3 days", "1 week", "2 months"],
        ["Agree (4)", "Neither (7)", "Disagree (1)"],
    ],
)
def test_numbers_that_are_no_codes(labels):
    data = pair(3).map(lambda code: labels[code - 1])
    with pytest.raises(ValueError, match="no stated order"):
        PLSPathModel(*PAIR).fit(data)
    close(path(PLSPathModel(*PAIR, categories=labels), data), path(PLSPathModel(*PAIR), pair(3)))


@pytest.mark.parametrize("form", ["({})", "{})", "[{}]"])
def test_bare_codes_between_labelled_ends(Model, form):
    data = pair(7).map(lambda code: form.format(code) + {1: " Low", 7: " High"}.get(code, ""))
    close(Model(*PAIR).fit_transform(data), Model(*PAIR).fit_transform(pair(7)))


def test_most_of_a_column_is_never_called_missing():
    data = DATA.map(lambda code: {1: "1 - Low", 5: "5 - High"}.get(code, f"point {code}"))
    with pytest.raises(ValueError, match="no stated order") as caught:
        PLSPathModel(*PAIR).fit(data)
    assert "missing_values" not in str(caught.value)


def test_a_stray_word_is_cured_by_its_advice():
    data = DATA.astype(object).mask(DATA.index.to_series() < 9, "no idea", axis=0)
    with pytest.raises(ValueError, match="among numbers") as caught:
        PLSPathModel(*PAIR, missing_values=-99).fit(data)
    cure = advice(str(caught.value), "missing_values")
    assert cure == {"missing_values": [-99, "no idea"]}
    close(path(PLSPathModel(*PAIR, **cure), data), path(PLSPathModel(*PAIR), DATA[9:]))
