"""Headers, survey tools' layouts, and the arguments with which the user overrules the reader."""

import copy
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import pair, workbook

from skopls import read_answers
from skopls._study.files.names import ColumnDict, MissingColumnsError
from skopls._study.files.reading import read_file

same = pd.testing.assert_frame_equal
DATA = pair(n=30)
CSV = DATA.to_csv(index=False, lineterminator="\n")
HEADER, _, BODY = CSV.partition("\n")
NOTED = f"Spring wave\nmade,by,team,,first,draft\n{CSV}"


def test_a_note_as_wide_as_the_header_is_skipped_with_a_warning(saved):
    with pytest.warns(UserWarning, match="from row 3 .* row 2 .* header_row=3"):
        same(read_answers(saved(NOTED)), DATA)


def test_the_stated_header_row_is_taken_quietly(saved):
    same(read_answers(saved(NOTED), header_row=3), DATA)


def test_header_row_counts_a_cell_with_line_breaks_as_one_row(saved):
    same(read_answers(saved(f'"Spring\nwave"\n\n{CSV}'), header_row=3), DATA)


def test_header_row_counts_the_empty_rows_of_a_sheet(tmp_path):
    file = workbook(tmp_path / "a.xlsx", Data=[[], [], list(DATA), *DATA.to_numpy().tolist()])
    same(read_answers(file, header_row=3), DATA)


def test_a_first_row_like_answers_is_the_header_if_that_is_stated(saved):
    with pytest.raises(ValueError, match=r"row 1 .* looks like answers.*header_row="):
        read_answers(saved(BODY))
    assert len(read_answers(saved(BODY), header_row=1)) == 29


@pytest.mark.parametrize("row", ["-,points,points,points,-,-", "Total,99,99,99,99,99"])
def test_the_plain_layout_keeps_every_row(saved, row):
    file = saved(f"{CSV}{row}" if "Total" in row else f"{HEADER}\n{row}\n{BODY}")
    with pytest.warns(UserWarning, match='To keep it, pass layout="plain"'):
        same(read_answers(file), DATA)
    assert len(read_answers(file, layout="plain")) == 31


def test_spaces_separate_values_only_if_that_is_stated(saved):
    file = saved(CSV.replace(",", " "))
    with pytest.raises(ValueError, match='separator=" "'):
        read_answers(file)
    same(read_answers(file, separator=" "), DATA)


def test_lines_in_quotes_are_named_as_the_cause(saved):
    with pytest.raises(ValueError, match="Each whole line is one quoted cell"):
        read_answers(saved("".join(f'"{line}"\n' for line in CSV.splitlines())), columns="a1")


@pytest.mark.parametrize(("decimal", "value"), [(".", 1.234), (",", 1234)])
def test_the_stated_decimal_mark_settles_a_number(saved, decimal, value):
    assert read_answers(saved("a;b\n1.234;1\n"), decimal=decimal)["a"].tolist() == [value]


@pytest.mark.parametrize(
    "options",
    [
        *({"header_row": row} for row in (0, True, "2", 1.5, 99)),
        *({"separator": mark} for mark in ("", "tab", '"', 1)),
        {"decimal": ";"},
        {"layout": "redcap"},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(saved, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        read_answers(saved(CSV), **options)


def test_a_path_may_start_at_the_home_folder(saved, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(saved(CSV).parent))
    same(read_answers("~/survey.csv"), DATA)


def test_each_repeated_name_can_be_asked_for(saved):
    frame = read_answers(saved("q,q,r\n1,2,3\n"), columns=["q", "q.1"])
    assert frame.to_dict("list") == {"q": [1], "q.1": [2], "r": [3]}


def test_the_error_lists_the_missing_columns(saved):
    with pytest.raises(MissingColumnsError, match="Cannot read") as caught:
        read_answers(saved(CSV), columns=["a1", "z"])
    assert caught.value.names == ["z"]


def test_surveymonkeys_second_header_row_may_hold_numbers(saved):
    frame = read_answers(saved(f"Respondent ID,Start Date,Rate,,,Age\n,,1,2,3,Response\n{BODY}"))
    same(frame, DATA.set_axis(["Respondent ID", "Start Date", "1", "2", "3", "Age"], axis=1))
    assert frame.attrs["questions"]["2"] == "Rate [2]"


def test_two_header_rows_without_a_signature_are_joined_only_if_that_is_stated(saved):
    file = saved(f"ID,Now,,,Then,\n,Tidy,Cheap,Near,Tidy,Far\n{BODY}")
    with pytest.warns(UserWarning, match='To join the two, pass layout="surveymonkey"'):
        assert len(read_answers(file)) == 30
    names = ["ID", "Now [Tidy]", "Cheap", "Near", "Then [Tidy]", "Far"]
    same(read_answers(file, layout="surveymonkey"), DATA.set_axis(names, axis=1))


def qualtrics(top, statuses):
    rows = (f"R_{k},2024-03-01,{status},{1 + k % 5}" for k, status in enumerate(statuses))
    return "\n".join([*top, *rows])


QUALTRICS = {
    "current": [
        "ResponseId,StartDate,Status,q",
        "Response ID,Start Date,Response Type,Why?",
        ",".join(['"{""ImportId"":""x""}"'] * 4),
    ],
    "for Excel": ["ResponseId,StartDate,Status,q", "Response ID,Start Date,Response Type,Why?"],
    "translated": ["ResponseId,StartDate,Status,q", "Antwort-ID,Startdatum,Antworttyp,Why?"],
    "legacy": ["V1,V2,V3,q", "ResponseID,StartDate,Status,Why?"],
    "one header row": ["ResponseId,StartDate,Status,q"],
}


@pytest.mark.parametrize("layout", ["auto", "qualtrics"])
@pytest.mark.parametrize("name", QUALTRICS)
def test_qualtrics_previews_are_left_out_by_row_number(saved, name, layout):
    top = QUALTRICS[name]
    file = read_file(saved(qualtrics(top, [1, *[0] * 9])), layout=layout)
    assert file.row_numbers.tolist() == list(range(len(top) + 2, len(top) + 11))
    assert file.answers.attrs.get("questions", {}).get("q") == ("Why?" if top[1:] else None)
    (warning,) = file.warnings
    assert f"previews or tests by their status (row {len(top) + 1})" in warning


def test_the_plain_layout_keeps_previews(saved):
    file = saved(qualtrics(QUALTRICS["one header row"], [1, 0, 0]))
    assert len(read_answers(file, layout="plain")) == 3


@pytest.mark.parametrize("statuses", [[0, 8, 0], ["IP Address", "Spam", "IP Address"]])
def test_spam_is_kept_and_reported_until_it_is_left_out(saved, statuses):
    path = saved(qualtrics(QUALTRICS["current"], statuses))
    with pytest.warns(UserWarning, match=r"1 of the respondents as spam \(row 5 "):
        assert len(read_answers(path)) == 3
    assert read_file(path).check_rows(np.array([True, False, True])) == []


EVENTS = "study_id,redcap_event_name,q\n1,t0,3\n1,t1,4\n2,t0,3\n2,t1,5\n"


def test_redcaps_repeated_events_draw_a_warning(saved):
    with pytest.warns(UserWarning, match=r"4 rows belong to 2 people.*\[rows\].*clusters"):
        read_answers(saved(EVENTS))


@pytest.mark.parametrize("remedy", [{"kept": np.array([True, False] * 2)}, {"clustered": True}])
def test_one_event_or_clusters_end_that_warning(saved, remedy):
    assert read_file(saved(EVENTS)).check_rows(**remedy) == []


def test_an_event_column_beside_a_rating_is_no_redcap_export(saved):
    assert len(read_answers(saved("q,Event Name\n1,fair\n1,fair\n2,talk\n"))) == 3


def test_a_plain_file_needs_no_options(saved):
    assert read_file(saved(CSV)).options == {}


def test_the_options_that_were_found_read_the_file_again_quietly(saved):
    path = saved("Umfrage\n\nGröße;b\n1,5;2\n\n2,25;3\n".encode("cp1252"))
    file = read_file(path)
    assert file.options == {"encoding": "cp1252", "header_row": 3, "separator": ";", "decimal": ","}
    assert file.row_numbers.tolist() == [4, 6]
    same(read_answers(path, **file.options), file.answers)


def test_a_stated_decimal_comma_makes_no_number_of_a_list_of_boxes(saved):
    frame = read_answers(saved("boxes;w\n1,2;0,5\n3;1\n1,2,4;1\n"), decimal=",")
    assert frame["boxes"].tolist() == ["1,2", "3", "1,2,4"]


def test_an_argument_that_the_format_has_no_use_for_is_refused(saved):
    with pytest.raises(ValueError, match="no workbook, so sheet does not apply"):
        read_answers(saved(CSV), sheet="Data")


def test_no_decimal_mark_is_recorded_if_the_columns_differ(saved):
    assert "decimal" not in read_file(saved("a;b\n2,25;0.5\n")).options


def test_a_copy_of_the_labels_has_its_own_keys_and_shares_its_values():
    labels = ColumnDict(a={1: "Low"})
    twin = copy.deepcopy(labels)
    twin["b"] = {}
    assert list(labels) == ["a"]
    assert twin["a"] is labels["a"]


def test_labels_are_saved_as_a_plain_dict():
    labels = ColumnDict(a="Why?")
    assert type(pickle.loads(pickle.dumps(labels))) is dict
    assert json.loads(json.dumps(labels)) == labels


@pytest.mark.parametrize("columns", [None, list(DATA)])
@pytest.mark.parametrize("start", [0, 3, 20])
@pytest.mark.parametrize("figures", ["means", "correlations"])
def test_figures_beside_the_table_do_not_move_its_header(saved, figures, start, columns):
    side = DATA.corr() if figures == "correlations" else DATA.mean().to_frame("Mean").T
    lines = side.to_csv(header=figures == "correlations", lineterminator="\n").splitlines()
    beside = [*[",,,,,,"] * (start + 1), *lines, *[",,,,,,"] * 30]
    rows = (f"{row},,{more}" for row, more in zip(CSV.splitlines(), beside, strict=False))
    same(read_answers(saved("\n".join(rows)), columns=columns)[list(DATA)], DATA)


def test_a_note_in_an_unnamed_column_makes_no_header_of_its_row(saved):
    text = "name,city,\nAnn,Rome,called twice\n" + "".join(f"P{k},C{k},\n" for k in range(9))
    assert list(read_answers(saved(text))) == ["name", "city", "Unnamed: 2"]


def test_a_title_above_mostly_empty_columns_is_no_header(saved):
    text = "Exported,today\nWave,3\nid,day,a,b,c,d\n" + "".join(f"{k},Monday\n" for k in range(9))
    assert list(read_answers(saved(text))) == ["id", "day", *"abcd"]


def test_thousands_between_semicolons_need_a_decimal_comma_to_stay_quiet(saved):
    with pytest.warns(UserWarning, match="'3.250' was read as 3250"):
        read_answers(saved("a;w\n1;3.250\n2;4\n"))
    assert read_answers(saved("a;w\n0,5;3.250\n2;4\n"))["w"][0] == 3250


@pytest.mark.parametrize("separator", ",;\t")
def test_half_points_with_a_decimal_comma_are_numbers(saved, separator):
    text = 'a|w\n1|"3,5"\n2|4\n3|"2,5"\n'.replace("|", separator)
    assert read_answers(saved(text))["w"].tolist() == [3.5, 4, 2.5]


@pytest.mark.parametrize(("separator", "reading"), [(";", "number"), ("\t", "list")])
def test_what_may_be_boxes_or_a_number_draws_a_warning_with_both_remedies(
    saved, separator, reading
):
    file = saved("a|w\n1|1,2\n2|4\n3|1,3\n".replace("|", separator))
    with pytest.warns(UserWarning, match=f"was read as a {reading}"):
        read_answers(file)
    assert [read_answers(file, decimal=mark)["w"][0] for mark in ",."] == [1.2, "1,2"]


def test_a_web_page_may_start_with_its_style(saved):
    with pytest.raises(ValueError, match="web page"):
        read_answers(saved("<style>a;b\n1;2</style>"))
