"""read_answers on files as people export and save them. All give the same answers, or words."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import BLOCKS, PATHS, close, survey, workbook

from skopls import OrdinalPLSPathModel, read_answers
from skopls._study.files import options

SCALE = ["None", "A little", "Some", "Much, really", "Très"]
CODES = survey(60)
DATA = pd.DataFrame(
    {
        "id": range(1, 61),
        "a1": CODES["a1"].mask(CODES.index == 3),
        "b1": CODES["b1"].map(dict(enumerate(SCALE, start=1))),
        "region": ["NA", "EU", "Asia"] * 20,
        "income": np.linspace(950, 2425, 60) + 0.25,
    }
)
CSV = DATA.to_csv(index=False, lineterminator="\n")
HEADER, _, BODY = CSV.partition("\n")
SEMICOLONS = DATA.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")
QUESTIONS = "Number,How good?,How much?,Where?,What do you earn?\n"
IMPORT_IDS = ",".join(f'"{{""ImportId"":""QID{k}""}}"' for k in range(5)) + "\n"


def with_income(form):
    return DATA.assign(income=DATA["income"].map(form)).to_csv(index=False)


SAME = {
    "plain": CSV,
    "Windows": CSV.replace("\n", "\r\n"),
    "old Mac": CSV.replace("\n", "\r"),
    "marked UTF-8": CSV.encode("utf-8-sig"),
    "UTF-16": DATA.to_csv(index=False, sep="\t").encode("utf-16"),
    "loose accents": CSV.replace("è", "e\u0300"),
    "semicolons": SEMICOLONS,
    "declared separator": f"sep=;\n{SEMICOLONS}",
    "titles": f"Spring wave\nExported,2024-03-01\n\n{CSV}",
    "group names": f"About,Quality,,About,\n{CSV}",
    "empty rows": f"{HEADER}\n\n,,,,\n   \n{BODY},,,,\n\n",
    "trailing separator": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "spaces": CSV.replace(",", ", ").replace("Much,  ", "Much, "),
    "R's missing": CSV.replace("\n4,,", "\n4,NA,"),
    "thousands": with_income("{:,}".format),
    "thousands points": with_income(lambda x: f"{x:,}".translate(str.maketrans(",.", ".,"))),
    "thousands spaces": with_income(lambda x: f"{x:,}".translate(str.maketrans(",.", "\xa0,"))),
    "fence": f"```csv\n{CSV}```\n",
    "Qualtrics": f"{HEADER}\n{QUESTIONS}{IMPORT_IDS}{BODY}",
}


ROWS = [list(DATA), *DATA.to_numpy().tolist()]


@pytest.mark.parametrize("columns", [None, ["a1", "income"]])
@pytest.mark.parametrize("name", SAME)
def test_text_files_give_the_same_answers(saved, name, columns):
    pd.testing.assert_frame_equal(read_answers(saved(SAME[name]), columns=columns), DATA)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{CSV}Total,170,,,101265\n", "row 62.*totals"),
        (f"{HEADER}\n-,points,-,-,EUR\n{BODY}", "row 2.*units"),
        (f"{HEADER}\n,,,,EUR\n{BODY}", "row 2.*units"),
        (f"{HEADER}\n{QUESTIONS}{BODY}", "row 2.*questions"),
    ],
    ids=["totals", "units", "one unit", "questions"],
)
def test_a_row_that_is_no_respondent_is_left_out_with_a_warning(saved, content, message):
    with pytest.warns(UserWarning, match=message):
        pd.testing.assert_frame_equal(read_answers(saved(content)), DATA)


@pytest.mark.parametrize("first", ["Never,Never,Never", "NA,NA,NA", "Refused,Don't know,No answer"])
def test_an_unusual_first_respondent_stays(saved, first):
    assert len(read_answers(saved(f"a,b,c\n{first}\n" + "Often,Often,Always\n" * 9))) == 10


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (f"{HEADER}\n", "no answers"),
        (BODY, "no row of column names"),
        ("a;b\n1.234;1\n2.500;2\n", "'1.234' may have a decimal mark"),
        ("a\tb\n1,234\t1\n", "'1,234' may have a decimal mark"),
        (CSV.replace('"', ""), r"Row \d+ has more values"),
        ('a,b,c\n1,2,3\n3,"4\n5,6,7\n', "Row 3 has a quotation mark"),
        (CSV.encode("utf-16-be"), 'encoding="utf-16-be"'),
        (CSV.encode("utf-16-le"), 'encoding="utf-16-le"'),
        (b"%PDF-1.7\n", "binary file"),
        (bytes(range(256)), "binary file"),
        ("<html><table></table></html>", "web page"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"$FL2 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0", "damaged"),
        ("a," * 20_001, "limit is 20,000"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) and value.isascii() else "",
)
def test_what_is_ambiguous_or_broken_is_named(saved, content, message):
    with pytest.raises(ValueError, match=f"Cannot read survey.csv.*{message}"):
        read_answers(saved(content))


def test_a_large_file_is_refused_before_it_is_read(saved, monkeypatch):
    monkeypatch.setattr(options, "MOST_BYTES", 100)
    with pytest.raises(ValueError, match="the limit is"):
        read_answers(saved(CSV))


def test_columns_come_back_as_they_were_spelt(saved):
    frame = read_answers(saved("Q 1,Q_2 ,x\n1,2,3\n"), columns=["q1", "q2"])
    assert list(frame) == ["q1", "q2", "x"]


def test_a_name_that_fits_two_columns_is_refused(saved):
    with pytest.raises(ValueError, match="could each be 'q1'"):
        read_answers(saved("Q 1,Q_1,r\n1,2,3\n"), columns="q1")


def test_a_misspelt_column_gets_its_closest_match(saved):
    with pytest.raises(ValueError, match="closest match: 'income'"):
        read_answers(saved(CSV), columns=["a1", "incom"])


def test_an_ambiguous_number_stays_text_in_a_column_that_is_not_needed(saved):
    assert read_answers(saved("a;b\n1.234;1\n"), columns="b")["a"].tolist() == ["1.234"]


def test_another_column_settles_the_decimal_mark(saved):
    assert read_answers(saved("a;b\n1.234;0,5\n"))["a"].tolist() == [1234]


def test_names_that_look_like_numbers_stay_text(saved):
    frame = read_answers(saved('zip,id,boxes,w\n007,12345678901234567,"1,3",0.5\n'))
    assert frame.iloc[0].tolist() == ["007", "12345678901234567", "1,3", 0.5]


@pytest.mark.parametrize("options", [{}, {"columns": ["a1"]}, {"sheet": "Answers"}, {"sheet": 1}])
def test_the_sheet_with_the_answers_is_found(tmp_path, options):
    shifted = [["Spring wave"], [], *([None, *row] for row in ROWS)]
    file = workbook(tmp_path / "a.xlsx", Notes=[["Read me"], ["Of 2024"]], Answers=shifted)
    pd.testing.assert_frame_equal(read_answers(file, **options), DATA)


def test_a_misspelt_sheet_gets_its_closest_match(tmp_path):
    with pytest.raises(ValueError, match="closest match: 'Answers'"):
        read_answers(workbook(tmp_path / "a.xlsx", Answers=ROWS), sheet="Answer")


def test_one_of_two_like_sheets_must_be_named(tmp_path):
    file = workbook(tmp_path / "a.xlsx", Spring=ROWS, Fall=ROWS[:40])
    with pytest.raises(ValueError, match=r"'Spring', 'Fall' could each.*sheet='Spring'"):
        read_answers(file, columns=["a1"])
    assert len(read_answers(file, sheet="Spring")) == 60


@pytest.mark.parametrize(
    "names",
    [
        ["Timestamp", "How good? [Speed]", "How good? [Price, all in]", "Where?", "Income"],
        ["id", "G1Q1[SQ001]", "G1Q1[SQ002]", "startlanguage", "G2Q1"],
    ],
    ids=["Google Forms", "LimeSurvey"],
)
def test_other_exports(saved, names):
    data = DATA.set_axis(names, axis="columns")
    content = data.to_csv(index=False, quoting=1).encode("utf-8-sig")
    pd.testing.assert_frame_equal(read_answers(saved(content)), data)


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_value_labels_keep_their_order_and_missing_codes_are_missing(tmp_path, kind):
    codes = survey(200).astype(float)
    gaps = codes.index % 11 == 0
    words = dict(enumerate(SCALE, start=1))
    file = tmp_path / f"survey.{kind}"
    if kind == "sav":
        labels = dict.fromkeys(BLOCKS["A"], words | {9: "Refused"}) | {"b1": {1: "Low", 5: "High"}}
        stored = codes.assign(a1=codes["a1"].mask(gaps, 9))
        missing = {item: [9] for item in BLOCKS["A"]}
        pyreadstat.write_sav(stored, file, variable_value_labels=labels, missing_ranges=missing)
    else:
        labels = dict.fromkeys(BLOCKS["A"], words) | {"b1": {1: "Low", 5: "High"}}
        stored = codes.assign(a1=codes["a1"].astype(object).mask(gaps, "a"))
        missing = {"a1": ["a"]}
        pyreadstat.write_dta(
            stored, file, variable_value_labels=labels, missing_user_values=missing
        )

    frame = read_answers(file, columns=["a1"])
    assert frame["a1"].dtype == pd.CategoricalDtype(SCALE, ordered=True)
    assert frame["a1"].isna().tolist() == gaps.tolist()
    close(frame["b1"], codes["b1"])
    expected = OrdinalPLSPathModel(PATHS, BLOCKS).fit(codes.assign(a1=codes["a1"].mask(gaps)))
    close(OrdinalPLSPathModel(PATHS, BLOCKS).fit(frame).path_coef_, expected.path_coef_)
