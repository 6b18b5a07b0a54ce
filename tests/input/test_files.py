"""Surveys as Windows and Excel save them, read through pandas."""

import io

import pandas as pd
import pytest
from helpers import BLOCKS, LABELS, PATHS, assert_same, survey

CLEAN = survey()
TEXT = CLEAN.to_csv(index=False, lineterminator="\r\n")


def test_a_windows_csv(Model):
    raw = (TEXT + ",,,,,,,,\r\n" * 3).replace(",", "; ").replace("; ", ";", 8).encode("utf-8-sig")
    data = pd.read_csv(io.BytesIO(raw), sep=";")
    assert_same(Model(PATHS, BLOCKS).fit(data), data[:300], Model(PATHS, BLOCKS).fit(CLEAN), CLEAN)


def test_a_workbook_of_labels(Model, tmp_path):
    CLEAN.map(lambda code: LABELS[code - 1]).to_excel(tmp_path / "s.xlsx", index=False, startrow=2)
    model = Model(PATHS, BLOCKS, categories=LABELS)
    with pytest.raises(ValueError, match=r"Unnamed.*title row.*header="):
        model.fit(pd.read_excel(tmp_path / "s.xlsx"))
    data = pd.read_excel(tmp_path / "s.xlsx", header=2)
    assert_same(model.fit(data), data, Model(PATHS, BLOCKS).fit(CLEAN), CLEAN)


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (TEXT.replace(",", ";").encode(), r"one column.*sep=';'"),
        (TEXT.replace(",", "\t").encode(), r"one column.*sep='\\t'"),
        (b"Survey 2026\r\n" + TEXT.encode(), r"one column 'Survey 2026'.*title row"),
        (b"Survey,,,,,,,,\r\n" + TEXT.encode(), "title row"),
        (TEXT.encode("utf-16"), "utf-16"),
        (TEXT.replace("\r\n", "\r\n" + "How much?," * 8 + "Why?\r\n", 1).encode(), "second header"),
        (TEXT.replace("\r\n3", '\r\n"2,5"').encode(), "decimal=','"),
    ],
)
def test_a_mangled_frame_is_described(Model, raw, message):
    with pytest.raises(ValueError, match=message):
        Model(PATHS, BLOCKS).fit(pd.read_csv(io.BytesIO(raw), encoding="latin-1"))


def test_one_mangled_column_without_blocks(Model):
    with pytest.raises(ValueError, match="sep=';'"):
        Model().fit(pd.read_csv(io.StringIO(TEXT.replace(",", ";"))))
