"""Parameters and tables as codebooks and survey tools give them."""

import io
import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import PAIR, advice, close, pair, path, survey, with_missing

import skopls
from skopls import PLSPathModel, importance_performance

DATA, (PATHS, BLOCKS) = pair(), PAIR


def test_parameters_from_a_codebook(Model):
    book = pd.DataFrame({"item": [*DATA][::-1], "latent": list("BBBAAA"), "code": 9}).set_index(
        "item", drop=False
    )
    data = with_missing(DATA).fillna(9)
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


def test_an_ordered_categorical_from_parquet_keeps_its_order(Model):
    scale = ["5 - never", "4 - rarely", "3 - sometimes", "2 - often", "1 - always"]
    typed = DATA.assign(
        **DATA[BLOCKS["B"]].map(lambda k: scale[k - 1]).astype(pd.CategoricalDtype(scale, True))
    )
    arrow = pa.Table.from_pandas(typed).to_pandas(types_mapper=pd.ArrowDtype)
    close(Model(*PAIR).fit_transform(arrow), Model(*PAIR).fit_transform(DATA))


def test_an_arrow_table_keeps_its_index_and_the_gaps_in_an_ordered_column(Model):
    typed = with_missing(DATA, 0.05).astype(pd.CategoricalDtype([1, 2, 3, 4, 5], ordered=True))
    typed.index = [f"r{row}" for row in range(len(typed))]
    model = Model(*PAIR).set_output(transform="pandas")
    table = pa.Table.from_pandas(typed)
    close(model.fit(table).path_coef_, Model(*PAIR).fit(typed).path_coef_)
    assert model.predict(table, as_frame=True).index.equals(typed.index)


def test_categories_and_codes_by_latent_variable(Model):
    long = pair(9)[BLOCKS["B"]]
    clean = with_missing(DATA).assign(**long)
    model = Model(*PAIR, categories={"A": range(1, 7), "a3": range(1, 6)}, missing_values={"A": 9})
    close(model.fit(clean.fillna(9)).path_coef_, Model(*PAIR).fit(clean).path_coef_)
    assert [len(model.categories_[item]) for item in ("a2", "a3", "b1")] == [6, 5, 9]


def test_a_name_in_categories_means_the_column_before_the_latent_variable(Model):
    same_name = Model(
        {"B": "a1"}, BLOCKS | {"A": ["a3"], "a1": ["a1", "a2"]}, categories={"a1": "continuous"}
    )
    assert same_name.fit(DATA).categories_["a2"] == [1, 2, 3, 4, 5]


def test_one_list_that_misses_an_age_gets_a_remedy_that_works(Model):
    data = DATA.assign(age=np.random.default_rng(0).integers(18, 80, 500))
    model = Model({"B": ["A", "age"]}, BLOCKS, categories=range(1, 6))
    with pytest.raises(ValueError, match="'age' are not among") as caught:
        model.fit(data)
    cure = advice(str(caught.value), "categories")
    assert cure["categories"] == {"A": [1, 2, 3, 4, 5], "B": [1, 2, 3, 4, 5], "age": "continuous"}
    close(path(model.set_params(**cure), data), path(model.set_params(categories="auto"), data))


@pytest.mark.parametrize("blocks", [BLOCKS, BLOCKS | {"w": "w"}])
@pytest.mark.parametrize("n_values", [2, 3])
def test_one_list_does_not_stretch_a_moderator(Model, blocks, n_values):
    data = DATA.assign(w=1 + DATA.index % n_values)
    spec = {"path_matrix": {"B": ["A", "w"]}, "blocks": blocks, "interactions": {"B": ["A:w"]}}
    listed, plain = Model(**spec, categories=[1, 2, 3, 4, 5]), Model(**spec)
    close(listed.fit(data).interaction_coef_, plain.fit(data).interaction_coef_)
    close(importance_performance(listed, data, "B").latents["performance"]["w"], 50, 0.2)


@pytest.mark.slow
def test_sixty_questions_as_headers_give_an_error_that_fits_a_screen():
    question = "How much do you agree with the following statement about our service?\n[Item {}]"
    data = pd.DataFrame(np.tile(DATA, 10), columns=[question.format(k) for k in range(60)])
    typed = [name.replace("\n", "") for name in data]
    for model in (PLSPathModel(blocks=[typed]), PLSPathModel({typed[0]: typed[1:]}, {"A": 0})):
        with pytest.raises(ValueError, match=re.escape(r"service?\n[Item ")) as caught:
            model.fit(data)
        assert len(str(caught.value)) < 1500
    text = f"A =~ `{data.columns[0]}` +\n `{data.columns[1]}`\nB =~ `{data.columns[3]}`\nB ~ A"
    assert PLSPathModel.from_syntax(text).fit(data).blocks["A"] == list(data.columns[:2])


def test_a_star_between_predictors_is_shown_the_colon():
    with pytest.raises(ValueError, match=r"line 2 .* write A \+ B \+ A:B"):
        PLSPathModel.from_syntax("A =~ a1\nC ~ A*B")


@pytest.mark.parametrize(
    ("X", "call"),
    [
        ("survey.csv", "skopls.read_answers"),
        (Path("survey.csv"), "skopls.read_answers"),
        (survey().to_dict("list"), "pandas.DataFrame"),
        (survey().to_dict("records"), "pandas.DataFrame"),
        (pl.LazyFrame(survey().to_dict("list")), "X.collect"),
    ],
    ids=["name", "path", "dict", "records", "lazy"],
)
def test_what_is_nearly_a_frame_is_told_the_call(X, call):
    with pytest.raises(ValueError, match=f"must be a table of answers. Pass {call}"):
        PLSPathModel(PATHS, BLOCKS).fit(X)


def test_a_frames_attrs_are_kept_and_never_copied():
    class Costly:
        def __deepcopy__(self, memo):
            raise AssertionError

    data = survey().assign(text="x")
    data.attrs["labels"] = Costly()
    assert len(PLSPathModel(PATHS, BLOCKS).fit(data).transform(data)) == 300
    assert "labels" in data.attrs
