"""Scales, weights, containers and settings as real exports and real users bring them."""

import io
import re
from contextlib import nullcontext

import matplotlib as mpl
import matplotlib.style
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import PAIR, advice, close, cut, pair, path, underlying, warning_of, with_gaps
from sklearn.base import clone
from sklearn.covariance import EmpiricalCovariance, LedoitWolf
from sklearn.model_selection import KFold, StratifiedKFold

import skopls
from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap, compare
from skopls._core.prediction import scores

DATA, (PATHS, BLOCKS) = pair(), PAIR
WEIGHTS = np.random.default_rng(0).uniform(0.3, 3, 500)


def test_mean_replacement_is_a_fit_on_filled_answers():
    data = with_gaps(DATA.assign(b3=underlying(500)["b3"]))
    for params in ({}, {"scale": False}, {"correlation": EmpiricalCovariance()}):
        model, filled = PLSPathModel(*PAIR, deletion="mean", **params), data.fillna(data.mean())
        expected = PLSPathModel(*PAIR, categories="continuous", **params).fit(filled)
        close(model.fit_transform(data), expected.transform(filled))
        close(model.predict_indicators(data), expected.predict_indicators(filled))
    close(
        skopls.PearsonCorrelation(deletion="mean").fit_transform(data),
        (filled - filled.mean()) / filled.std(),
    )
    with pytest.raises(ValueError, match="no meaning under polychorics"):
        OrdinalPLSPathModel(*PAIR, deletion="mean").fit(data)


def test_each_resample_has_its_own_means():
    data, model = with_gaps(DATA, 0.2), PLSPathModel(*PAIR, deletion="mean")
    draws = bootstrap(model, data, n_resamples=3, random_state=5).draws["paths"]
    for number in range(3):
        rows = data.iloc[np.random.default_rng([5, number]).integers(500, size=500)]
        close(
            draws.iloc[number, 0],
            path(PLSPathModel(*PAIR, categories="continuous"), rows.fillna(rows.mean())),
            1e-7,
        )


def test_the_items_table_against_pandas(Model):
    data = with_gaps(DATA.assign(b3=np.exp(underlying(500)["b3"]), a1=DATA["a1"].clip(2)))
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
    data = with_gaps(DATA, 0.03)
    rows, folds = data.index.repeat(counts), list(KFold(3).split(data))
    same = [tuple(np.flatnonzero(rows.isin(side)) for side in fold) for fold in folds]
    weighted, repeated = (
        compare(models, data, cv=folds, sample_weight=counts),
        compare(models, data.loc[rows], cv=same),
    )
    for table in ("paths", "agreement", "prediction", "cvpat"):
        close(getattr(weighted, table), getattr(repeated, table), 1e-7)


def test_population_weights_warn_and_a_table_of_counts_does_not(Model):
    w = np.random.default_rng(0).integers(20_000, 60_000, 500)
    message = warning_of(Model(*PAIR), DATA, "population weights", sample_weight=w)
    assert "sample_weight=w / w.mean()" in message
    close(Model(*PAIR).fit(DATA, sample_weight=w / w.mean()).n_samples_, w.sum() ** 2 / (w @ w))
    table = pair(7, 200_000)[["a1", "b1"]].value_counts().reset_index()
    assert Model({"b1": "a1"}).fit(table, sample_weight=table["count"]).n_samples_ == 200_000


def test_a_plug_in_refuses_huge_counts():
    with pytest.raises(ValueError, match=r"100,000,000 rows.*correlation='pearson'"):
        PLSPathModel(*PAIR, correlation=LedoitWolf()).fit(DATA, sample_weight=np.full(500, 200_000))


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
    model = Model(*PAIR, categories=categories)
    cure = advice(warning_of(model, data, "'b1', 'b2', 'b3' seem to be on different"), "categories")
    for fitted in (model, Model(*PAIR, **cure).fit(data)):
        assert list(fitted.latent_thresholds_) == ["A"]
        close(fitted.predict(data)[:, 1], model.transform(data)[:, 1])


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


def test_parameters_from_a_codebook(Model):
    book = pd.DataFrame({"item": [*DATA][::-1], "latent": list("BBBAAA"), "code": 9}).set_index(
        "item", drop=False
    )
    data = with_gaps(DATA).fillna(9)
    expected = Model(*PAIR, modes={"B": "B"}, missing_values=9)
    for blocks in (book.groupby("latent")["item"].agg(list), book.set_index("latent")["item"]):
        model = Model(
            pl.DataFrame({"B": [0, 0], "A": [1, 0]})
            if len(blocks) > 2
            else pl.DataFrame({"to": ["B"], "A": [1]}),
            blocks,
            modes=pd.Series({"B": "B", "A": "A"}),
            categories=pd.Series({"a1": [1, 2, 3, 4, 5]}),
            missing_values=book["code"],
        )
        with (
            pytest.warns(UserWarning, match="upper triangular")
            if len(blocks) > 2
            else nullcontext()
        ):
            close(path(model, data), path(expected, data), 1e-7)
    close(
        path(Model(*PAIR, modes={"B": "B"}, missing_values=pd.Series({"refused": 9})), data),
        path(expected, data),
    )


@pytest.mark.parametrize("labels", [range(6), range(10, 16), [3, 1, 2, 0, 5, 4]])
def test_reordered_number_labels_are_matched(Model, labels):
    data = DATA.set_axis(labels, axis=1)
    blocks = {"A": list(labels[:3]), "B": list(labels[3:])}
    for model in (Model(PATHS, blocks), Model(), skopls.PolychoricCorrelation()):
        for later in (data.iloc[:, ::-1], data.sort_index(axis=1)):
            close(model.fit(data).transform(later), model.transform(data), 0)


def test_an_arrow_table_is_matched_by_name(Model):
    table, turned = (pa.Table.from_pandas(frame) for frame in (DATA, DATA.iloc[:, ::-1]))
    close(Model(*PAIR).fit(table).transform(turned), Model(*PAIR).fit_transform(DATA), 0)
    with pytest.raises(ValueError, match="same order"):
        Model().fit(table).transform(turned)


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


@pytest.mark.parametrize("attribute", ["correlation_", "covariance_"])
@pytest.mark.parametrize("Base", [skopls.PearsonCorrelation, skopls.PolychoricCorrelation])
def test_the_fit_of_a_plugged_subclass_is_used(Base, attribute):
    class Shrunk(Base):
        def fit(self, X, y=None, sample_weight=None):
            super().fit(X, y, sample_weight)
            setattr(self, attribute, getattr(self, attribute) * (1 + np.eye(X.shape[1])) / 2)
            return self

    data = with_gaps(DATA).fillna(-99)
    model = PLSPathModel(*PAIR, correlation=Shrunk(), missing_values=-99).fit(data)
    plain = Base(missing_values=-99).fit(data).correlation_
    close(model.correlation_, plain * (1 + np.eye(6)) / 2)
    draws = bootstrap(model, data, n_resamples=10, random_state=0).draws["paths"]
    close(draws.mean(), model.path_coef_.loc["B", "A"], 0.04)


def test_a_tied_direction_is_noted_and_can_be_set(Model):
    data = cut(underlying()).assign(b1=lambda d: 6 - d["b1"], b2=lambda d: 6 - d["b2"])
    for items, sign in ((["b1", "b2", "b3", "b4"], -1), (["b3", "b1", "b2", "b4"], 1)):
        model = Model(PATHS, BLOCKS | {"B": items})
        assert sign * path(model, data) > 0.3
        assert any(re.search(rf"tie.*B \(now {items[0]}\)", note) for note in model.summary().notes)


def test_only_a_negative_loading_is_called_reversed():
    matrix = pd.DataFrame([[1, 0.7, 0.5], [0.7, 1, 0.34], [0.5, 0.34, 1]])
    summary = (
        PLSPathModel(PATHS, {"A": [0, 1], "B": [2]}, modes="B")
        .fit_correlation(matrix, 500)
        .summary()
    )
    assert summary.outer["weight"].iloc[1] < 0 < summary.outer["loading"].iloc[1]
    assert not any("Reversed" in note for note in summary.notes)


@pytest.mark.parametrize("categories", ["auto", range(1, 6), "continuous"])
def test_qualtrics_header_rows(categories):
    extra = ",".join(["How much?"] * 6) + "\n" + ",".join(['"{""ImportId"":""QID1""}"'] * 6) + "\n"
    text, model = (
        DATA.to_csv(index=False).replace("\n", "\n" + extra, 1),
        PLSPathModel(*PAIR, categories=categories),
    )
    with pytest.raises(ValueError, match="Qualtrics") as caught:
        model.fit(pd.read_csv(io.StringIO(text)))
    cured = pd.read_csv(io.StringIO(text), **advice(str(caught.value), "skiprows"))
    close(path(model, cured), path(PLSPathModel(*PAIR), DATA))


@pytest.mark.parametrize(
    ("name", "header"),
    [("QA1", "QA1. Êtes-vous\nsatisfait du service reçu ?"), ("qualité", "Qualité ")],
)
def test_a_header_is_offered_as_it_is(name, header):
    data = DATA.rename(columns={"a1": header, "a2": "QA10", "a3": "QA2"})
    with pytest.raises(ValueError, match=re.escape(f"closest match: {header!r}")):
        PLSPathModel(blocks=[[name]]).fit(data)


@pytest.mark.parametrize(
    "text",
    [
        "คุณภาพ =˜ ข้อ1 + a2\nB =˜ b1\nB ˜ คุณภาพ",  # noqa: RUF001
        "# the model's text\nmodel <- ' # it begins\n"
        "คุณภาพ =~ ข้อ1 + a2; B =~ b1\nB ~ คุณภาพ\n' # that's all\n",
    ],
)
def test_pasted_syntax(text):
    model = PLSPathModel.from_syntax(text)
    assert (model.blocks, model.path_matrix) == (
        {"คุณภาพ": ["ข้อ1", "a2"], "B": ["b1"]},
        {"B": ["คุณภาพ"]},
    )


def test_a_fold_without_a_rare_category():
    data = DATA.assign(owner=np.where(DATA.index < 4, "yes", "no"))
    for scale in (["no", "yes"], "nominal"):
        models = {"m": PLSPathModel({"B": ["A", "owner"]}, BLOCKS, categories={"owner": scale})}
        with pytest.raises(ValueError, match=r"'yes' in 'owner'.*StratifiedKFold") as caught:
            compare(models, data, cv=KFold(2))
        assert "more folds" not in str(caught.value)
        assert len(compare(models, data, cv=StratifiedKFold(2), y=data["owner"]).cvpat) == 2


def test_reports_ignore_the_users_styles():
    summary = (
        PLSPathModel({"忠诚度": ["质量"]}, {"质量": BLOCKS["A"], "忠诚度": BLOCKS["B"]})
        .fit(DATA)
        .summary()
    )
    expected = summary.to_html(), summary.to_latex(), str(summary)
    options = [
        "styler.format.escape",
        "html",
        "styler.latex.hrules",
        False,
        "display.max_colwidth",
        5,
    ]
    with (
        mpl.style.context(["dark_background", {"text.usetex": True, "font.size": 30}]),
        pd.option_context(*options),
    ):
        assert (summary.to_html(), summary.to_latex(), str(summary)) == expected


@pytest.mark.parametrize("points", [2, 5])
def test_a_wide_block_shares_work_and_keeps_its_figures(Model, points, monkeypatch):
    rng = np.random.default_rng(0)
    values = pd.DataFrame(
        0.7 * rng.standard_normal((3000, 1)) + 0.7 * rng.standard_normal((3000, 61))
    )
    data = cut(values, np.linspace(-1.5, 2, points + 1)[1:-1])
    model, rows = Model(PATHS, {"A": range(60), "B": [60]}).fit(data), with_gaps(data[:30])
    shared = model.transform(rows), model.predict_indicators(rows)
    monkeypatch.setattr(scores, "_WIDE", 100)
    tolerance = 1e-8 if Model is PLSPathModel else 5e-3
    close(shared[0], model.transform(rows), tolerance)
    close(shared[1], model.predict_indicators(rows), tolerance)
