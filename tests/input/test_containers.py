"""Parameters and tables as codebooks and survey tools give them."""

import io
import re
from contextlib import nullcontext

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import PAIR, advice, close, pair, path, with_missing

import skopls
from skopls import PLSPathModel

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
