"""Real exports: no odd cell decides for the file, and what a file knows reaches the model."""

import datetime
import re
import sys
import zipfile
from itertools import chain, cycle

import numpy as np
import openpyxl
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
)
def test_an_unused_column_changes_no_other(tmp_path_factory, cells, separator, place):
    data = DATA.iloc[:12, :2].assign(mean=DATA.iloc[:12, :3].mean(axis=1).round(3), much="Très")
    written = data.astype(str).assign(mean=data["mean"].map("{:g}".format))
    rows = [[cell.encode() for cell in row] for row in [list(data), *written.to_numpy()]]
    for row, cell in zip(rows, chain(["remark"], cycle(cells)), strict=False):
        row.insert(place, as_cell(cell).encode(errors="replace"))
    file = tmp_path_factory.mktemp("files") / "survey.csv"
    file.write_bytes(b"\n".join(map(separator.encode().join, rows)))
    same(read_answers(file, columns=list(data))[list(data)], data)


def as_cell(text):
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;\t|"\r\n') else text


@pytest.mark.parametrize("other", ["192.168.100.101", "1,3"])
@pytest.mark.parametrize("separator", ",\t")
def test_an_address_or_a_multiple_choice_is_no_evidence(saved, other, separator):
    text = pd.DataFrame({"other": other, "mean": ["3.333", "2.667"]}).to_csv(sep=separator)
    assert read_answers(saved(text), columns="mean")["mean"].tolist() == [3.333, 2.667]


@pytest.mark.parametrize(
    ("text", "values"),
    [("id\tx\n1\t3.667\n2\t4\n", [3.667, 4]), ('id,x\n1,"1,234"\n2,900\n', [1234, 900])],
)
def test_whole_numbers_in_the_column_settle_the_mark(saved, text, values):
    assert read_answers(saved(text))["x"].tolist() == values


@pytest.mark.parametrize(
    ("text", "value", "other"),
    [
        ("id\tx\n1\t12.000\n2\t900\n3\t35.500\n", 12_000, 12),
        ('id,x\n1,"3,667"\n2,4\n', 3667, 3.667),
        ("w\tx\n0,5\t1.234\n", 1.234, 1234),
    ],
)
def test_a_doubtful_mark_draws_a_warning_with_both_remedies(saved, text, value, other):
    with pytest.warns(UserWarning, match=f"read as {value}, though it may be {other}") as caught:
        assert read_answers(saved(text), columns="x")["x"][0] == value
    marks = re.findall('decimal="(.)"', str(caught[0].message))
    assert [read_answers(saved(text), decimal=mark)["x"][0] for mark in marks] == [value, other]


REMARKS = ["ok", '"Great service', "ok", '"Great" service', '"so', "ok", 'screen 15"', '"end']
STRAY = "\n".join(["q,remark", *(f"{k},{remark}" for k, remark in enumerate(REMARKS))])


def test_stray_quotation_marks_between_tabs_are_text(saved):
    assert read_answers(saved(STRAY.replace(",", "\t")))["remark"].tolist() == REMARKS


def test_splitting_a_quoted_cell_between_commas_is_announced(saved):
    with pytest.warns(UserWarning, match='row 6 would enclose whole rows.*layout="plain"'):
        assert read_answers(saved(STRAY))["remark"].tolist() == REMARKS
    assert len(read_answers(saved(STRAY), layout="plain")) == len(REMARKS) - 2


@pytest.mark.parametrize("cell", ["#DIV/0!", ".a", "NA", "#N/A"])
def test_marks_of_a_missing_number(saved, cell):
    close(read_answers(saved(f"a,b\n{cell},1\n3,2\n"))["a"], [np.nan, 3])


def test_a_last_ctrl_z_is_no_row(saved):
    assert len(read_answers(saved("a,b\n1,2\n\x1a"))) == 1


def test_a_cell_may_be_very_long(saved):
    assert len(read_answers(saved(f"a,b\n1,{'x' * 140_000}\n"))["b"][0]) == 140_000


@pytest.mark.parametrize(
    ("encoding", "label"),
    [("cp1252", "Größe"), ("cp1250", "duże"), ("cp1251", "согласен"), ("gbk", "非常同意")],
)
def test_an_assumed_encoding_draws_a_warning_until_one_is_stated(saved, encoding, label):
    file = saved(f"q,label\n1,{label}\n".encode(encoding))
    as_western = label.encode(encoding).decode("cp1252")
    with pytest.warns(UserWarning, match=f"{as_western!r}.*encoding="):
        read_answers(file)
    assert read_answers(file, encoding=encoding)["label"][0] == label


def test_the_encoding_of_an_unused_column_draws_no_warning(saved):
    assert read_answers(saved("q,label\n1,duże\n".encode("cp1250")), columns="q")["q"][0] == 1


def test_a_garbled_name_is_blamed_on_the_encoding(saved):
    file = saved("Kokyb,Mokesčiai\nNe,Iš dalies\n".encode("cp1257"))
    with pytest.raises(ValueError, match=r"no column 'Mokesčiai'.*encoding="):
        read_answers(file, columns=["Kokyb", "Mokesčiai"])


@pytest.mark.parametrize(
    ("encoding", "message"), [("utf-8", "Line 2 is no text in"), ("polish", "'polish' is unknown")]
)
def test_a_wrong_encoding_is_named(saved, encoding, message):
    with pytest.raises(ValueError, match=message):
        read_answers(saved("label\nGröße".encode("cp1252")), encoding=encoding)


@pytest.mark.parametrize(
    ("top", "names"),
    [
        ("ID,Plan?,Rate it,\n,Response,Tidy,Cheap", ["ID", "Plan?", "Tidy", "Cheap"]),
        ("a,b,c,d\nResponse,Response,Response,Response", ["a", "b", "c", "d"]),
        ("Respondent ID,Rate,,\n,Tidy,Cheap,Near", ["Respondent ID", "Tidy", "Cheap", "Near"]),
        ("sex,3.1,3.2,3.3", ["sex", "3.1", "3.2", "3.3"]),
        ("A note, which goes on\n" * 250 + "a,b,c,d", ["a", "b", "c", "d"]),
    ],
    ids=range(5),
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


def test_a_file_of_previews_alone_is_kept_with_a_warning(saved):
    data = DATA.assign(ResponseId="R_1", Status="Survey Preview")
    with pytest.warns(UserWarning, match="Every row"):
        same(read_answers(saved(data.to_csv(index=False))), data)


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


STRICT = "schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"


@pytest.mark.parametrize("change", [STRICT, ("<fill>", "<fill/><fill>")], ids=["strict", "fill"])
def test_unusual_xml_is_read(tmp_path, change):
    same(read_answers(rewritten(workbook(tmp_path / "a.xlsx", Data=ROWS), "xl/", change)), DATA)


def test_broken_xml_is_called_damaged(tmp_path):
    file = workbook(tmp_path / "a.xlsx", Data=ROWS)
    with pytest.raises(ValueError, match="damaged"):
        read_answers(rewritten(file, "sheet1", ('<c r="B9"', '<c r"B9')))


def test_a_zip_archive_is_called_that(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("answers.csv", "a,b")
    with pytest.raises(ValueError, match=r"zip archive of 'answers\.csv'"):
        read_answers(tmp_path / "a.zip")


on_linux = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the memory cap.")
FAR_CORNER = '<row r="900000"><c r="CV900000"><v>1</v></c></row>'


def test_a_far_cell_on_a_hidden_sheet_does_no_harm(tmp_path):
    file = workbook(tmp_path / "a.xlsx", ["Raw"], Clean=ROWS, Raw=ROWS[:2])
    rewritten(file, "sheet2", ("</sheetData>", f"{FAR_CORNER}</sheetData>"))
    same(read_answers(file), DATA)


@pytest.mark.parametrize(("value", "form"), [(-1e12, "yyyy-mm-dd"), (1e12, "[h]:mm:ss")])
def test_an_impossible_date_is_named_by_its_row(tmp_path, capfd, value, form):
    book = openpyxl.load_workbook(workbook(tmp_path / "a.xlsx", Data=ROWS[:9]))
    book["Data"].cell(5, 7, value).number_format = form
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="date or a duration that is out of range, in row 5"):
        read_answers(tmp_path / "a.xlsx")
    assert capfd.readouterr().err == ""


@on_linux
@pytest.mark.parametrize(
    ("rows", "refusal"),
    [
        ("".join(f'<row r="{k}"><c r="XFD{k}" s="0"/></row>' for k in range(400, 20_000)), None),
        ('<row r="2000000000"><c r="A2000000000" s="0"/></row>', "damaged"),
        (FAR_CORNER, "sheet 'Data' has cells far outside"),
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


def test_a_workbook_is_read_where_warnings_are_errors(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONWARNINGS", "error")
    assert read_answers(workbook(tmp_path / "a.xlsx", Data=[["a", "b"], [1, 2]])).shape == (1, 2)


def test_formulas_without_values_draw_a_warning(tmp_path):
    file = workbook(tmp_path / "a.xlsx", Data=[["a", "b", "sum"], [1, 2, "=A2+B2"]])
    with pytest.warns(UserWarning, match="columns 'sum', cells.*Open the workbook, and save it"):
        read_answers(file)


def test_one_formula_without_a_value_among_answers_draws_a_warning(tmp_path):
    rows = [[f"q{k}" for k in range(30)], *([row % 5] * 30 for row in range(20))]
    rows[7][28], rows[8][2] = "=6-A9", None
    file = workbook(tmp_path / "a.xlsx", Data=[["Spring wave"], *rows])
    with pytest.warns(UserWarning, match="columns 'q28', cells were read as empty"):
        read_answers(file)
    assert read_answers(file, columns=["q1", "q2"])["q2"].isna().sum() == 1


def test_a_formula_that_is_no_answer_draws_no_warning(tmp_path):
    rows = [["a", "b"], [None, 2], *([row % 5, 1 + row % 3] for row in range(20))]
    file = workbook(tmp_path / "a.xlsx", Means=[["Mean"], ["=AVERAGE(Data!A:A)"]], Data=rows)
    assert read_answers(file).shape == (21, 2)


def test_a_formula_whose_value_is_an_empty_text_draws_no_warning(tmp_path):
    rows = [["a", "b"], [1, '=IF(A2=1,"",A2)'], [2, 3]]
    with (
        zipfile.ZipFile(workbook(tmp_path / "a.xlsx", Data=rows)) as written,
        zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as saved,
    ):
        for name in written.namelist():  # Excel stores the empty text as a value of this type.
            saved.writestr(name, written.read(name).replace(b'<c r="B2"', b'<c r="B2" t="str"'))
    assert read_answers(tmp_path / "saved.xlsx")["b"].isna().tolist() == [True, False]


@pytest.mark.parametrize("error", ["#N/A", "#NULL!", "#DIV/0!"])
def test_a_formulas_error_among_labels_is_a_missing_value(tmp_path, error):
    (file := tmp_path / "a.csv").write_text(f"id,q\n1,Agree\n2,{error}\n3,N/A\n4,Agree\n")
    assert read_answers(file)["q"].isna().tolist() == [False, True, False, False]


def test_a_sheet_may_have_dates_and_numbered_headers_under_a_note(tmp_path):
    rows = [["when", 3.1, 4], *([datetime.datetime(2024, 3, 1), 1, 2] for _ in range(9))]
    frame = read_answers(workbook(tmp_path / "a.xlsx", Data=[[None, "A long note. " * 50], *rows]))
    assert list(frame) == ["when", "3.1", "4"]
    assert frame["when"].dt.year.tolist() == [2024] * 9


def xls(file, *further_cells):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for (row, column), value in [*np.ndenumerate(np.array(ROWS, object)), *further_cells]:
        sheet.write(row, column, value)
    book.save(file)
    return file


def ods(file, further_rows="", manifest=""):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = (f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in ROWS)
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "META-INF/manifest.xml", f"<manifest:manifest>{manifest}</manifest:manifest>"
        )
        table = f'<table:table table:name="Data">{"".join(rows)}{further_rows}</table:table>'
        archive.writestr("content.xml", f"<office:body>{table}</office:body>")
    return file


@pytest.mark.parametrize("write", [xls, ods])
def test_other_workbooks_are_known_by_their_content(tmp_path, write):
    same(read_answers(write(tmp_path / "a.xlsx")), DATA)


def test_an_xls_that_holds_a_zipped_theme_is_no_zip_archive(tmp_path):
    file = xls(tmp_path / "a.xls")
    with zipfile.ZipFile(file, "a") as theme:
        theme.writestr("theme/theme1.xml", "<theme/>")
    assert zipfile.is_zipfile(file)
    same(read_answers(file), DATA)


@on_linux
@pytest.mark.slow
def test_a_far_cell_in_an_xls_is_refused(tmp_path):
    with pytest.raises(ValueError, match="far outside"):
        read_answers(xls(tmp_path / "a.xls", ((65_535, 255), 1)))


@on_linux
@pytest.mark.slow
def test_a_far_cell_in_an_ods_is_refused(tmp_path):
    far = (
        '<table:table-row table:number-rows-repeated="900000"><table:table-cell/></table:table-row>'
        '<table:table-row><table:table-cell table:number-columns-repeated="99"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    with pytest.raises(ValueError, match="far outside"):
        read_answers(ods(tmp_path / "a.ods", far))


def test_a_password_is_named_as_the_cause(tmp_path):
    entry = "<manifest:encryption-data></manifest:encryption-data>"
    file = ods(tmp_path / "a.ods", manifest=f"<manifest:file-entry>{entry}</manifest:file-entry>")
    with pytest.raises(ValueError, match="It has a password"):
        read_answers(file)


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


@pytest.mark.parametrize(("end", "shown"), [(b"\xc3x", "\ufffdx"), (b"\xc3 ", "")])
def test_an_answer_that_spss_cut_in_mid_character_changes_no_other(tmp_path, end, shown):
    file = tmp_path / "a.sav"
    pyreadstat.write_sav(pd.DataFrame({"town": "Voilà", "remark": ["abcdefé", "fine"]}), file)
    file.write_bytes(file.read_bytes().replace("abcdefé".encode(), b"abcdef" + end))
    assert read_answers(file).iloc[0].tolist() == ["Voilà", f"abcdef{shown}"]


def test_labels_keep_the_declared_code_page_despite_an_invalid_byte(tmp_path):
    file = tmp_path / "a.sav"
    data = pd.DataFrame({"q": [1.0, 2.0], "remark": ["abcdefgh", "fine"]})
    pyreadstat.write_sav(data, file, variable_value_labels={"q": {1: "Tr_s", 2: "Peu"}})
    content = file.read_bytes().replace(b"Tr_s", b"Tr\xe8s").replace(b"abcdefgh", b"abcdefg\x81")
    utf8, western = ((page).to_bytes(4, "little") for page in (65001, 1252))
    content = content.replace(b"\x05\0\0\0UTF-8", b"\x0c\0\0\0windows-1252")
    file.write_bytes(content.replace(utf8, western))
    assert read_answers(file)["q"].tolist() == ["Très", "Peu"]


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_is_decoded_as_its_format_prescribes(tmp_path, version):
    data = pd.DataFrame({"town": ["Köln", "Voilà"]})
    data.to_stata(tmp_path / "a.dta", version=version, write_index=False)
    same(read_answers(tmp_path / "a.dta"), data)


def test_an_impossible_date_in_spss_leaves_other_dates_alone(tmp_path):
    data = pd.DataFrame({"day": [1.37e10] * 2, "far": [6.3e12, 1.37e10]})
    formats = dict.fromkeys(data, "DATETIME20")
    pyreadstat.write_sav(data, tmp_path / "a.sav", variable_format=formats)
    frame = read_answers(tmp_path / "a.sav")
    assert (frame["day"][0].year, frame["far"][0]) == (2016, 6.3e12)


def test_selecting_a_column_does_not_copy_each_columns_labels(tmp_path):
    data = as_spss(tmp_path, DATA, dict.fromkeys(DATA, dict(enumerate(LABELS, start=1))))  # noqa: RUF024
    assert data["a1"].attrs["value_labels"]["b1"] is data.attrs["value_labels"]["b1"]
