"""Real exports: no odd cell decides for the file, and what a file knows reaches the model."""

import datetime
import warnings
import zipfile
from itertools import chain, cycle

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt
from helpers import LABELS, PAIR, advice, close, pair, path, warning_of, workbook
from hypothesis import given, settings
from hypothesis import strategies as st

from skopls import PathRegressor, PLSPathModel, read_answers, report, robustness

DATA = pair(n=300)
WORDS = DATA.map(lambda code: LABELS[code - 1])
ROWS = [list(DATA), *DATA.to_numpy().tolist()]
TRUE_PATH = path(PLSPathModel(*PAIR), DATA)
same = pd.testing.assert_frame_equal

ODD = [
    *["192.168.100.101", "1,3", "0,5", "0.5", "1.234", "1,234", "12.000", "900", "Total", "", "NA"],
    *['"', '"Great" service', "a\nb, c", "a;b;c;d", "\t", '{"ImportId"', "Survey Test", "\x1a"],
    *["Response", "нет", "\x00", "#DIV/0!", "sep=;", "x" * 140_000],
]


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.lists(st.sampled_from(ODD) | st.text(max_size=8), min_size=1, max_size=4),
    st.sampled_from(",;\t|"),
    st.integers(0, 4),
    st.sampled_from(["utf-8", "cp1251"]),
)
def test_an_unused_column_changes_no_other(tmp_path_factory, cells, separator, place, encoding):
    data = DATA.iloc[:12, :2].assign(mean=DATA.iloc[:12, :3].mean(axis=1).round(3), much="Très")
    written = data.astype(str).assign(mean=data["mean"].map("{:g}".format))
    rows = [[cell.encode() for cell in row] for row in [list(data), *written.to_numpy()]]
    # The new column comes in an encoding of its own, as in a file that was pasted together.
    for row, cell in zip(rows, chain(["remark"], cycle(cells)), strict=False):
        row.insert(place, as_cell(cell).encode(encoding, "replace"))
    file = tmp_path_factory.mktemp("files") / "survey.csv"
    file.write_bytes(b"\n".join(map(separator.encode().join, rows)))
    same(read_answers(file, columns=list(data))[list(data)], data)


def as_cell(text):
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;\t|"\r\n') else text


@pytest.mark.parametrize("other", ["192.168.100.101", "1,3"])
@pytest.mark.parametrize("separator", ",\t")
def test_an_address_or_a_multiple_choice_is_no_evidence(saved, other, separator):
    text = pd.DataFrame({"other": other, "mean": ["3.333", "2.667"]}).to_csv(sep=separator)
    assert read_answers(saved(text))["mean"].tolist() == [3.333, 2.667]


def test_thousands_and_decimals_by_the_columns_own_numbers(saved):
    with pytest.warns(UserWarning, match="'12.000' was read as 12000, though it may be 12"):
        frame = read_answers(saved("id\tx\n1\t12.000\n2\t900\n3\t35.500\n"))
    assert frame["x"].tolist() == [12_000, 900, 35_500]
    assert read_answers(saved("id\tx\n1\t3.667\n2\t4\n3\t2.333\n"))["x"].tolist() == [
        3.667,
        4,
        2.333,
    ]
    assert read_answers(saved('id,x\n1,"1,234"\n2,900\n'))["x"].tolist() == [1234, 900]
    with pytest.warns(UserWarning, match="'3,667' was read as 3667"):
        read_answers(saved('id,x\n1,"3,667"\n2,4\n'))
    with pytest.warns(UserWarning, match="'1.234' was read as 1.234, though it may be 1234"):
        read_answers(saved("w\tx\n0,5\t1.234\n"), columns="x")


@pytest.mark.parametrize("separator", "\t,")
def test_stray_quotation_marks_are_text(saved, separator):
    remarks = ["ok", '"Great service', "ok", '"Great" service', '"so', "ok", 'screen 15"', '"end']
    lines = ["q|remark", *(f"{k}|{remark}" for k, remark in enumerate(remarks))]
    frame = read_answers(saved("\n".join(lines).replace("|", separator)))
    assert frame["remark"].tolist() == remarks
    assert read_answers(saved('q,r\n1,ok\n2,"Good\nbut, well"\n'))["r"][1] == "Good\nbut, well"


def test_errors_of_formulas_statas_letters_a_last_ctrl_z_and_a_long_cell(saved):
    frame = read_answers(saved(f"a,b\n#DIV/0!,{'x' * 140_000}\n.a,#REF!\n3,y\n\x1a"))
    close(frame["a"], [np.nan, np.nan, 3])
    close(frame["b"].str.len(), [140_000, np.nan, 1])


@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        ("cp1250", "duże"),
        ("cp1250", "příliš"),
        ("cp1251", "согласен"),
        ("cp1254", "katılıyorum"),  # noqa: RUF001
        ("gbk", "非常同意"),
        ("big5", "非常同意"),
    ],
)
def test_a_regional_encoding_draws_a_warning_that_shows_its_word(saved, encoding, label):
    file = saved(f"q,label\n1,{label}\n".encode(encoding))
    with pytest.warns(UserWarning, match=f"'{label}' in {encoding}"):
        read_answers(file)
    assert read_answers(file, encoding=encoding)["label"][0] == label
    assert read_answers(file, columns="q")["q"][0] == 1


def test_western_words_stay_quiet_and_a_wrong_encoding_is_named(saved):
    words = ["Größe", "créée à Noël", "l’œuvre – 5 m²", "¿Qué año?", "avaliação", "n°1 «ça»"]  # noqa: RUF001
    file = saved("\n".join(["label", *words]).encode("cp1252"))
    assert read_answers(file)["label"].tolist() == words
    with pytest.raises(ValueError, match="Line 2 is no text in the encoding 'utf-8'"):
        read_answers(file, encoding="utf-8")
    with pytest.raises(ValueError, match="'polish' is unknown"):
        read_answers(file, encoding="polish")


@pytest.mark.parametrize(
    ("top", "names"),
    [
        ("ID,Plan?,Rate it,\n,Response,Tidy,Cheap", ["ID", "Plan?", "Tidy", "Cheap"]),
        ("a,b,c,d\nResponse,Response,Response,Response", ["a", "b", "c", "d"]),
        ("ID,Rate it,,\n,Tidy,Cheap,Near", ["ID", "Tidy", "Cheap", "Near"]),
        ("ID,Now,,Then\n,Tidy,Cheap,Tidy", ["ID", "Now [Tidy]", "Cheap", "Then [Tidy]"]),
        ("sex,3.1,3.2,3.3", ["sex", "3.1", "3.2", "3.3"]),
        ("A note, which goes on\n" * 250 + "a,b,c,d", ["a", "b", "c", "d"]),
    ],
    ids=range(6),
)
def test_the_header(saved, top, names):
    file = saved(f"{top}\n{WORDS.iloc[:, :3].to_csv(header=False)}")
    expected = WORDS.iloc[:, :3].reset_index().set_axis(names, axis="columns")
    same(read_answers(file), expected)
    same(read_answers(file, columns=names[1:]), expected)


@pytest.mark.parametrize("marks", [["IP Address", "Survey Preview", "Survey Test"], [0, 1, 2]])
def test_qualtrics_previews_are_left_out(saved, marks):
    data = DATA.assign(ResponseId="R_1", Status=np.repeat(marks, [270, 10, 20]))
    with pytest.warns(UserWarning, match="30 of the file's 300 rows are previews"):
        same(read_answers(saved(data.to_csv(index=False))), data[:270])
    assert len(read_answers(saved(data.drop(columns="ResponseId").to_csv(index=False)))) == 300
    with pytest.warns(UserWarning, match="Every row"):
        assert len(read_answers(saved(data[270:].to_csv(index=False)))) == 30


def test_a_trailing_code_orders_the_labels():
    coded = DATA.map(lambda code: f"{LABELS[code - 1]} ({code})")
    close(path(PLSPathModel(*PAIR), coded), TRUE_PATH)
    skipped = coded.assign(a1=coded["a1"].mask(DATA.index < 9, "Never tried (9)"))
    expected = path(PLSPathModel(*PAIR), DATA.assign(a1=DATA["a1"].mask(DATA.index < 9)))
    close(path(PLSPathModel(*PAIR, missing_values=9), skipped), expected)


def test_true_and_false_in_a_text_choose_a_subset(saved):
    data = read_answers(saved(DATA.assign(early=["True", "FALSE"] * 150).to_csv(index=False)))
    options = {"alternatives": {}, "n_resamples": 20, "random_state": 0}
    result = robustness(PLSPathModel(*PAIR), data, subsets={"early": "early"}, **options)
    close(result.paths.loc["early", "estimate"], [path(PLSPathModel(*PAIR), DATA[::2])])


def rewritten(file, part, *replacements):
    """Change one part of a workbook, as text."""
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for name in [name for name in parts if part in name]:
        for old, new in replacements:
            parts[name] = parts[name].replace(old.encode(), new.encode())
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file


def test_a_hidden_sheet_is_read_only_by_its_name(tmp_path):
    file = workbook(tmp_path / "a.xlsx", ["Raw"], Clean=ROWS[:11], Raw=ROWS)
    same(read_answers(file), DATA[:10])
    same(read_answers(file, sheet="Raw"), DATA)
    with pytest.raises(ValueError, match=r"hidden.*sheet='Raw'"):
        read_answers(file, sheet=1)


def test_strict_open_xml_an_empty_fill_and_damage(tmp_path):
    file = workbook(tmp_path / "a.xlsx", Data=ROWS)
    strict = "schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"
    same(read_answers(rewritten(file, "xl/", strict, ("<fill>", "<fill/><fill>"))), DATA)
    with pytest.raises(ValueError, match="damaged"):
        read_answers(rewritten(file, "sheet1", ('<c r="B9"', '<c r"B9')))


@pytest.mark.parametrize(
    ("rows", "refusal"),
    [
        ("".join(f'<row r="{k}"><c r="XFD{k}" s="0"/></row>' for k in range(400, 20_000)), None),
        ('<row r="2000000000"><c r="A2000000000" s="0"/></row>', "damaged"),
        ('<row r="900000"><c r="CV900000"><v>1</v></c></row>', "row 900,000 and column CV"),
    ],
    ids=["empty", "far row", "far corner"],
)
def test_far_and_empty_rows(tmp_path, rows, refusal):
    file = workbook(tmp_path / "a.xlsx", Data=ROWS)
    rewritten(file, "sheet1", ("</sheetData>", f"{rows}</sheetData>"))
    if refusal is None:
        same(read_answers(file), DATA)
    else:
        with pytest.raises(ValueError, match=refusal):
            read_answers(file)


def test_formulas_without_values_dates_and_numbered_headers(tmp_path):
    day = datetime.datetime(2024, 3, 1)
    rows = [["when", 3.1, 4, "sum"], *([day, 1, 2, "=B2+C2"] for _ in range(9))]
    file = workbook(tmp_path / "a.xlsx", Data=[[None, "A long note. " * 50], *rows])
    with pytest.warns(UserWarning, match="'sum' are empty.*Open the workbook, and save it"):
        assert list(read_answers(file)) == ["when", "3.1", "4", "sum"]
    assert read_answers(file, columns="4")["when"].dt.year.tolist() == [2024] * 9


def test_xls_and_ods(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for (row, column), value in np.ndenumerate(np.array(ROWS, object)):
        sheet.write(row, column, value)
    book.save(tmp_path / "a.xls")
    same(read_answers(tmp_path / "a.xls"), DATA)

    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = (f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in ROWS)
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="Data">{"".join(rows)}</table:table>'
        archive.writestr("content.xml", f"<office:body>{table}</office:body>")
    same(read_answers(tmp_path / "a.ods"), DATA)


@pytest.mark.parametrize("kind", ["por", "xport"])
def test_portable_files(tmp_path, kind):
    getattr(pyreadstat, f"write_{kind}")(DATA.astype(float), tmp_path / "survey")
    same(read_answers(tmp_path / "survey", columns=list(DATA)), DATA.astype(float))


def as_spss(folder, data, labels, **options):
    pyreadstat.write_sav(
        data.astype(float), folder / "a.sav", variable_value_labels=labels, **options
    )
    return read_answers(folder / "a.sav")


GAPS = DATA.index.to_numpy()[:, None] % 17 == np.arange(6)


def test_a_code_matches_its_label(tmp_path):
    labels = dict(enumerate(LABELS, start=1)) | {9: "Never used this service"}
    data = as_spss(tmp_path, DATA.mask(GAPS, 9), dict.fromkeys(DATA, labels))
    expected = PLSPathModel(*PAIR).fit(DATA.mask(GAPS))
    message = warning_of(PLSPathModel(*PAIR), data, "'Never used this service' looks like a code")
    for codes in ({"missing_values": [9]}, advice(message, "missing_values")):
        for scale in ("auto", [1, 2, 3, 4, 5]):
            model = PLSPathModel(*PAIR, categories=scale, **codes).fit(data[::-1])
            close(model.path_coef_, expected.path_coef_)
    model = PLSPathModel(*PAIR, missing_values=9).fit(data)
    close(model.transform(pd.DataFrame(data.to_dict())), expected.transform(DATA.mask(GAPS)))
    sample = report(model.summary(), sample=data[["a1"]]).sample
    assert sample.index[-2:].tolist() == [("a1", "Strongly agree"), ("a1", "(missing)")]
    regressor = PathRegressor(PLSPathModel(*PAIR, missing_values=9)).fit(data, DATA["b1"])
    plain = PathRegressor(PLSPathModel(*PAIR)).fit(DATA.mask(GAPS), DATA["b1"])
    close(regressor.predict(data), plain.predict(DATA.mask(GAPS)))


def test_labels_of_only_some_codes_give_each_column_its_own(tmp_path):
    labels = dict.fromkeys(DATA, {1: "Low", 5: "High", 6: "Don't know"})  # noqa: RUF024
    labels["left"] = {0: "Left", 10: "Right", 77: "Don't know"}
    left = np.where(DATA.index % 30, DATA.index % 11, 77)
    data = as_spss(
        tmp_path, DATA.mask(GAPS, 6).assign(left=left), labels, column_labels={"a1": "Tidy?"}
    )
    assert data.attrs["questions"] == {"a1": "Tidy?"}
    model = PLSPathModel({"B": ["A", "left"]}, PAIR[1])
    codes = advice(warning_of(model, data, "code for no answer"), "missing_values")
    assert codes == {"missing_values": {name: [6] for name in DATA} | {"left": [77]}}
    expected = path(model, DATA.mask(GAPS).assign(left=np.where(left == 77, np.nan, left)))
    close(path(model.set_params(**codes), data), expected)
    close(path(model.set_params(missing_values="Don't know"), data), expected)
    data.to_parquet(tmp_path / "a.parquet")
    close(path(model, pd.read_parquet(tmp_path / "a.parquet")), expected)


def test_statas_integers_with_a_missing_value_keep_their_labels(tmp_path):
    labels = dict.fromkeys(DATA, dict(enumerate(LABELS, start=1)))  # noqa: RUF024
    DATA.mask(GAPS).astype("Int8").to_stata(tmp_path / "a.dta", value_labels=labels, version=118)
    frame = read_answers(tmp_path / "a.dta")[list(DATA)]
    same(frame, WORDS.mask(GAPS).astype(pd.CategoricalDtype(LABELS, ordered=True)))


def test_one_bad_cell_in_an_spss_file(tmp_path):
    file = tmp_path / "a.sav"
    seconds = np.full(300, 1.37e10)
    data = DATA.assign(town="Köln", remark=["abcdefé"] + ["fine"] * 299, day=seconds, far=seconds)
    data.loc[0, "far"] = 6.3e12
    formats = dict.fromkeys(["day", "far"], "DATETIME20")
    with warnings.catch_warnings(action="ignore"):
        pyreadstat.write_sav(data, file, variable_format=formats)
    file.write_bytes(file.read_bytes().replace("abcdefé".encode(), b"abcdef\xc3x"))
    frame = read_answers(file)
    close(frame[list(DATA)], DATA)
    assert (frame["town"][0], frame["remark"][0][:6], frame["day"][0].year) == (
        "Köln",
        "abcdef",
        2016,
    )
