"""How a study file's values name a column's answers, and what numbers the answers count as."""

import re
import tomllib

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import LABELS, advice, close
from study_files import DATA, FEW, SYNTAX, TOP, text_of

from skopls import PLSPathModel, read_answers
from skopls._study.command.study_text import as_toml

COUNT = dict(enumerate(["0", "1", "2", "3 or more"], start=1))
NPS = dict(enumerate(["Not at all", *"123456789", "Extremely"], start=1))
AGREEMENT = dict(enumerate(LABELS, start=1))
SEX = {1: "Male", 2: "Female", 3: "Diverse"}
both_formats = pytest.mark.parametrize("kind", ["csv", "sav"])


def saved(kind, **labels):
    """Write the survey with labelled columns, and return the top of its study file.

    A new column runs through its codes in turn. A CSV file holds the labels.
    """
    new = {k: np.resize(list(v), len(DATA)) for k, v in labels.items() if k not in DATA}
    data = DATA.assign(**new)
    if kind == "sav":
        pyreadstat.write_sav(data.astype(float), "survey.sav", variable_value_labels=labels)
    else:
        data.assign(**{k: data[k].map(v) for k, v in labels.items()}).to_csv(
            "survey.csv", index=False
        )
    return TOP.replace("csv", kind) + SYNTAX


MEAN = '[compute]\nm = {mean = ["k"]}\n'


@both_formats
@pytest.mark.parametrize(
    ("labels", "recoding", "expected"),
    [
        (COUNT, "", [0, 1, 2, 3]),
        (COUNT, 'k = {"3 or more" = 3}', [0, 1, 2, 3]),
        (COUNT, 'k = {"3 or more" = 4}', [0, 1, 2, 4]),
        (COUNT, "k = {0 = 1}", [1, 1, 2, 3]),
        (NPS, 'k = {"Not at all" = 0, Extremely = 10}', range(11)),
        ({1: "0 times", 2: "1 time", 3: "2 times"}, "", [0, 1, 2]),
        ({1: "2001", 2: "2002"}, "", [2001, 2002]),
    ],
)
def test_labels_that_show_numbers_count_as_those(prepared, kind, labels, recoding, expected):
    answers = prepared(f"{saved(kind, k=labels)}{MEAN}[recode]\n{recoding}").answers
    assert answers["m"].tolist()[: len(labels)] == list(expected)


@pytest.mark.parametrize(
    "labels",
    [
        {0: "Never", 1: "Sometimes", 4: "Always"},
        {0: "Not at all", 1: "1", 2: "2", 3: "Extremely"},
        {1: "Never", 2: "1 day a week", 3: "Daily"},
    ],
)
def test_other_labels_go_by_the_files_codes(prepared, labels):
    study = saved("sav", k=labels) + MEAN
    assert prepared(study).answers["m"].tolist()[: len(labels)] == list(labels)
    assert set(prepared(study + "[rows]\nk = 1").answers["k"]) == {labels[1]}


@both_formats
@pytest.mark.parametrize("recoding", ["", 'k = {"Not at all" = 0}'])
def test_a_text_among_renumbered_labels_has_no_number(prepared, kind, recoding):
    with pytest.raises(ValueError, match=r"needs numbers, and 'k' holds .*'Extremely'"):
        prepared(f"{saved(kind, k=NPS)}{MEAN}[recode]\n{recoding}")


def test_a_code_for_no_answer_outlasts_the_recoding_of_renumbered_labels(prepared):
    steps = '[recode]\nk = {"3 or more" = 4}\n[model]\nmissing_values = 9'
    answers = prepared(saved("sav", k=COUNT | {9: "Refused"}) + MEAN + steps).answers
    assert answers["m"].fillna(-1).tolist()[:5] == [0, 1, 2, 4, -1]


@pytest.mark.parametrize(
    ("labels", "step"),
    [(COUNT, "[rows]\nk = [2, 4]"), (NPS, "[rows]\nk = [5, 10]"), (COUNT, "[recode]\nk = {4 = 3}")],
)
def test_a_code_is_refused_where_labels_and_codes_overlap(prepared, labels, step):
    study = saved("sav", k=labels)
    with pytest.raises(ValueError, match=r"no row of 'k' has \d+. Its labels show") as caught:
        prepared(study + step)
    listed = re.search(r"here: (\[.*\])", str(caught.value))[1]
    assert len(prepared(f"{study}[rows]\nk = {listed}").answers) == len(DATA)


@pytest.mark.parametrize("codes", [[10, 11], [8, 9, 10, 11]])
def test_rows_are_still_chosen_by_codes_that_no_label_shows(prepared, codes):
    study = saved("sav", k=NPS) + "[rows]\n"
    with pytest.warns(UserWarning, match="10, 11 was read as the code of .*'9', 'Extr") as caught:
        answers = prepared(f"{study}k = {codes}").answers
    assert set(answers["k"]) == {NPS[code] for code in codes}
    assert prepared(study + str(caught[0].message).partition("write: ")[2]).answers.equals(answers)


@both_formats
def test_a_number_names_the_label_that_it_spells(prepared, kind):
    answers = prepared(saved(kind, k=COUNT) + '[rows]\nk = [2, "3 or more"]').answers
    assert set(map(str, answers["k"])) == {"2", "3 or more"}


@pytest.mark.parametrize("value", [2, 2002])
def test_a_code_names_its_label_where_the_two_cannot_be_confused(prepared, value):
    study = saved("sav", k={1: "2001", 2: "2002"})
    assert set(prepared(f"{study}[rows]\nk = {value}").answers["k"]) == {"2002"}


def test_a_missing_code_that_names_two_answers_warns(prepared):
    study = 'sample = "k"\n' + saved("sav", k=COUNT)
    with pytest.warns(UserWarning, match="In 'k', missing_values removes '1' and '2'") as caught:
        prepared(study + "[model]\nmissing_values.k = 2")
    line = re.search(r"as in (.*)\.", str(caught[0].message))[1]
    assert prepared(f"{study}[recode]\n{line}").answers["k"].isna().sum() == 60
    prepared(study + "[model]\nmissing_values.k = 4")


ADDED_LATER = {1: "No (1)", 2: "Hardly (2)", 3: "Partly (3)", 8: "Mostly (8)", 4: "Yes (4)"}


@both_formats
@pytest.mark.parametrize(
    ("labels", "order", "expected"),
    [
        (ADDED_LATER, list(ADDED_LATER.values()), [1, 2, 3, 4, 5]),
        (ADDED_LATER, list(ADDED_LATER), [1, 2, 3, 4, 5]),
        ({3: "Partly (3)", 8: "Mostly (8)"}, list(ADDED_LATER.values()), [3, 4]),
        (AGREEMENT, LABELS[::-1], [5, 4, 3, 2, 1]),
        ({k: AGREEMENT[k] for k in (2, 3)}, LABELS[::-1], [4, 3]),
        (AGREEMENT, LABELS, [1, 2, 3, 4, 5]),
        ({0: "0 - No", 1: "1 - Maybe", 3: "3 - Yes"}, [0, 1, 3], [0, 1, 3]),
    ],
    ids=[
        "by label",
        "by code",
        "part of it",
        "reversed",
        "reversed part",
        "same order",
        "rising codes",
    ],
)
@pytest.mark.parametrize("where", ["categories.k", "categories"])
def test_a_stated_order_outranks_codes_against_it(prepared, kind, labels, order, expected, where):
    answers = prepared(f"{saved(kind, k=labels)}{MEAN}[model]\n{where} = {as_toml(order)}").answers
    assert answers["m"].tolist()[: len(labels)] == expected


@both_formats
def test_an_answer_that_such_an_order_lacks_is_refused(prepared, kind):
    with pytest.raises(ValueError, match=r"'k' holds 'No .1.', which is not among its categories"):
        prepared(f"{saved(kind, k=ADDED_LATER)}{MEAN}[model]\ncategories.k = [2, 3, 8, 4]")


@pytest.mark.parametrize(("order", "is_said"), [(LABELS[::-1], True), (LABELS, False)])
def test_the_methods_say_if_answers_counted_as_their_places(prepared, order, is_said):
    data = prepared(f"{saved('sav', k=AGREEMENT)}{MEAN}[model]\ncategories.k = {order}")
    sentence = f'the answers "{order[0]}", "{order[1]}", .* to k counted as 1 to 5, in that order'
    assert bool(re.search(sentence, data.preparation[0])) == is_said


def mean_of_two(j, categories):
    """Return a study with the mean of two labelled columns, of which k runs against its codes."""
    steps = f'[compute]\nm = {{mean = ["j", "k"]}}\n[model]\ncategories.k = {LABELS[::-1]}\n'
    return saved("sav", j=j, k=AGREEMENT) + steps + categories


def test_an_order_that_overrules_only_some_sources_warns_and_the_remedy_works(prepared):
    with pytest.warns(UserWarning, match="to 'k' count as their places.*to 'j' count as their co"):
        prepared(mean_of_two(AGREEMENT, ""))
    answers = prepared(mean_of_two(AGREEMENT, f"categories.j = {LABELS[::-1]}")).answers
    assert answers["m"].tolist()[:5] == [5, 4, 3, 2, 1]


@pytest.mark.parametrize(
    ("j", "categories", "first"),
    [(AGREEMENT, f"categories.j = {LABELS}", 3), ({0: "Never", 4: "Often", 9: "Always"}, "", 2.5)],
    ids=["stated", "another scale"],
)
def test_other_sources_may_count_as_their_codes(prepared, j, categories, first):
    assert prepared(mean_of_two(j, categories)).answers["m"].iloc[0] == first


def test_a_suspected_code_is_named_in_each_source_on_that_scale(prepared):
    sources = {"j": [2, 3, 4, 5, 8], "k": [1, 2, 3, 4, 5, 6, 8], "n": [2, 3, 4], "x": range(11)}
    DATA.assign(**{k: np.resize(v, 240) for k, v in sources.items()}).to_csv("survey.csv")
    with pytest.warns(UserWarning, match="In 'j', 'k', 8 looks like a code"):
        prepared(f"{TOP}{SYNTAX}[compute]\nm = {{mean = {list(sources)}}}")


@pytest.mark.parametrize("codes", ["missing_values = 0", "missing_values = {k = 0, A = 0}"])
def test_a_new_value_that_means_no_answer_is_refused_and_either_remedy_works(run, prepared, codes):
    DATA.assign(k=[0, 1, 2] * 80).to_csv("survey.csv")
    study = TOP + SYNTAX + MEAN + "[model]\n%s\n[recode]\nk = {%s}"
    status, _, error = run(study % (codes, "1 = 0, 2 = 1"), "check")
    assert (status, "In [recode], answers in 'k' become 0" in error) == (2, True)

    by_column, emptied = re.search(r"pass (.*?) \(under.* add (.*) to k\.", error).groups()
    assert tomllib.loads(by_column)["missing_values"]["a1"] == [0]
    answers = prepared(study % (by_column, f"1 = 0, 2 = 1, {emptied}")).answers
    assert answers["m"].fillna(-1).tolist()[:3] == [-1, 0, 1]
    data = prepared(study % (codes, '1 = "", 2 = 1'))
    assert data.preparation[0] == "In k, 1 was recoded as missing; 2 as 1."


def test_codes_by_column_are_not_offered_where_the_sample_would_still_lose_the_value(prepared):
    with pytest.raises(ValueError, match=r"choose another value\.$"):
        prepared(f'sample = "sex"\n{TOP}{SYNTAX}recode.sex = {{1 = 0}}\nmodel.missing_values = 0')


@both_formats
def test_an_answer_may_not_join_a_label_that_means_no_answer(prepared, kind):
    study = saved(kind, k={1: "1 - No", 2: "2 - Yes", 8: "8 - Unsure", 9: "9 - Refused"})
    with pytest.raises(ValueError, match="answers in 'k' become 9"):
        prepared(study + "[recode]\nk = {8 = 9}\n[model]\nmissing_values = 9")
    prepared(study + "[recode]\nk = {8 = 9}\n[model]\nmissing_values = [8, 9]")
    prepared(study + "[recode]\nk = {8 = 9}\n[model]\nmissing_values.A = 9")


@pytest.mark.slow
def test_the_methods_do_not_deny_the_gaps_behind_a_computed_column(run):
    DATA.assign(k=[1, None, 3] * 80).to_csv("survey.csv")
    study = TOP + SYNTAX.replace("A + B", "A + B + m") + FEW
    assert run(study + '[compute]\nm = {mean = ["k", "sex"]}').status == 0
    assert "missing answers were left out" in text_of("report.tex")
    assert "variables had no missing values" in text_of("report.tex")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "labels"), [("sav", SEX), ("csv", {k: f"{k} - {v}" for k, v in SEX.items()})]
)
def test_a_level_is_labelled_by_its_code_and_one_that_matches_nothing_warns(run, kind, labels):
    study = f'sample = "k"\n{saved(kind, k=labels)}{FEW}'
    status, _, error = run(study + '[labels]\nk = {k = "Sex", 1 = "Men", 4 = "None"}')
    assert (status, error.count("Warning")) == (0, 1)
    assert "In [labels], k.4 has no effect, since 'k' has no level 4" in error
    assert re.search("Sex & Men & 80.*Female & 80", text_of("report.tex"))


def test_a_label_for_the_answer_itself_outranks_one_for_its_code(prepared):
    data = prepared(saved("sav", k=SEX) + '[labels]\nk = {1 = "Men", Male = "Males"}')
    assert data.labels.labels["k"]["Male"] == "Males"


@pytest.mark.slow
def test_a_level_that_only_the_report_has_draws_no_warning(run):
    study = TOP + SYNTAX + '[multigroup]\ngroups = "sex"\ncuts = [2]\n'
    status, _, error = run(study + '[labels]\nsex = {"under 2" = "Men"}', "check")
    assert (status, "[labels]" in error) == (0, False)


@pytest.mark.slow
@pytest.mark.parametrize(("line", "shown"), [('"Sex"', "Diverse"), ('{Diverse = "Else"}', "Else")])
def test_an_answer_that_is_not_recoded_keeps_its_label(run, line, shown):
    steps = f"[recode]\nk = {{1 = 0, 2 = 1}}\n[labels]\nk = {line}"
    assert run(f'sample = "k"\n{saved("sav", k=SEX)}{FEW}{steps}').err == ""
    assert re.search(f"& 0 & 80.*& 1 & 80.*& {shown} & 80", text_of("report.tex"))


REVERSAL = "{1 = 5, 2 = 4, 4 = 2, 5 = 1}"


@pytest.mark.slow
@pytest.mark.parametrize("categories", ["auto", LABELS, [1, 2, 3, 4, 5]])
def test_an_item_that_is_reversed_by_its_codes_stays_on_its_blocks_scale(run, categories):
    labels = dict.fromkeys(DATA.columns.drop("sex"), AGREEMENT)
    study = saved("sav", **labels).replace("report.tex", "scores.csv") + FEW
    study += f"[model]\ncategories = {as_toml(categories)}\n"
    run(study)
    expected = pd.read_csv("scores.csv")
    mirrored = DATA.assign(a3=6 - DATA["a3"]).astype(float)
    pyreadstat.write_sav(mirrored, "survey.sav", variable_value_labels=labels)
    assert run(f"{study}[recode]\na3 = {REVERSAL}").err == ""
    pd.testing.assert_frame_equal(pd.read_csv("scores.csv"), expected)
    assert "A_category" in expected


@pytest.mark.parametrize("order", [LABELS, LABELS[::-1]])
def test_a_reversed_source_counts_against_the_others_in_either_stated_order(prepared, order):
    steps = f'[recode]\nk = {REVERSAL}\n[compute]\nm = {{mean = ["j", "k"]}}\n'
    study = f"{saved('sav', j=AGREEMENT, k=AGREEMENT)}{steps}[model]\ncategories = {order}"
    close(prepared(study).answers["m"], np.full(len(DATA), 3))


@pytest.mark.parametrize("use", ['sample = "a1"\n', "rows.a1 = [1, 2]\n", ""])
def test_no_label_is_shown_for_the_opposite_answer(prepared, use):
    """That would happen to an item that is also described, or whose whole block is reversed."""
    others = "" if use else f"a2 = {REVERSAL}"
    study = f"{use}{saved('sav', a1=AGREEMENT, a2=AGREEMENT)}[recode]\na1 = {REVERSAL}\n{others}"
    data = prepared(study)
    close(data.answers["a1"], 6 - DATA["a1"].iloc[data.positions])


def test_an_item_with_opposite_codes_counts_as_the_numbers_that_it_is_given(prepared):
    study = saved("sav", j=AGREEMENT, k=dict(enumerate(LABELS[::-1], start=1)))
    study += f'[recode]\nk = {REVERSAL}\n[compute]\nm = {{mean = ["j", "k"]}}\n'
    close(prepared(f"{study}[model]\ncategories = {LABELS}").answers["m"], np.full(len(DATA), 3))


BANDS = {1: "18-24", 2: "25-32", 3: "33-40", 4: "41-49"}


@pytest.mark.parametrize(
    ("recoding", "printed"),
    [
        ("{2 = 1}", {"18-24": "18-24 or 25-32"}),
        ("{2 = 1, 3 = 2, 4 = 2}", {1: "18-24 or 25-32"}),
        ('{"25-32" = "18-24"}', None),
        ('{1 = "young", 2 = "young"}', None),
    ],
)
def test_answers_that_are_merged_by_code_print_with_all_their_labels(prepared, recoding, printed):
    data = prepared(f"{saved('sav', k=BANDS)}[recode]\nk = {recoding}")
    assert data.labels.labels.get("k") == printed


@pytest.mark.parametrize(("value", "kept"), [(0, "0 - No"), (1, "1 - Yes")])
def test_a_number_names_the_label_that_leads_with_it(prepared, value, kept):
    study = saved("sav", k={1: "0 - No", 2: "1 - Yes"})
    assert set(prepared(f"{study}[rows]\nk = {value}").answers["k"]) == {kept}


def test_a_column_that_goes_by_its_codes_against_its_labels_warns(prepared):
    data = DATA.assign(k=np.resize([*COUNT, 99], len(DATA))).astype(float)
    pyreadstat.write_sav(data, "survey.sav", variable_value_labels={"k": COUNT})
    with pytest.warns(UserWarning, match="labels of 'k' show other numbers.*go by the codes"):
        answers = prepared(f"{TOP.replace('csv', 'sav')}{SYNTAX}[rows]\nk = 4").answers
    assert set(answers["k"]) == {4}


def test_an_item_whose_points_get_new_meanings_loses_its_labels(prepared):
    study = saved("sav", a1=AGREEMENT, a2=AGREEMENT)
    answers = prepared(study + "[recode]\na1 = {1 = 1, 2 = 1, 3 = 2, 4 = 3, 5 = 3}").answers
    assert set(answers["a1"]) == {1, 2, 3}


def with_a_computed_predictor(kind, labels):
    study = saved(kind, **dict.fromkeys([*DATA.columns.drop("sex"), "j"], labels))
    study = study.replace("b1-b4", "b1-b3").replace("A + B", "A + B + m + sex")
    return study + '[compute]\nm = {mean = ["j", "b4"]}\n[model]\n'


@pytest.mark.slow
@both_formats
@pytest.mark.parametrize("order", [LABELS, [1, 2, 3, 4, 5]])
def test_one_list_of_categories_spares_a_computed_predictor(run, kind, order):
    study = with_a_computed_predictor(kind, dict(enumerate(map(str, order), start=1)))
    shared = run(f"{study}categories = {order}", "check")
    assert shared.status == 0
    by_name = dict.fromkeys(["A", "B", "C", "j", "b4"], order)
    assert shared.out == run(f"{study}categories = {as_toml(by_name)}", "check").out


@pytest.mark.slow
def test_that_list_still_holds_for_the_items(run):
    study = with_a_computed_predictor("csv", {k: k for k in range(1, 6)})
    assert "not among its categories" in run(study + "categories = [1, 2, 3, 4]", "check").err


@pytest.mark.slow
def test_sources_without_categories_are_offered_those_of_the_items(run):
    study = with_a_computed_predictor("csv", AGREEMENT)
    error = run(f"{study}categories = {as_toml(dict.fromkeys('ABC', LABELS))}", "check").err
    assert run(study + re.search(r"categories = \{.*\}", error)[0], "check").status == 0


def zero_to_ten(low, high):
    return dict(enumerate([low, *"123456789", high]))


def test_labels_that_are_bare_numbers_make_no_shared_scale(prepared):
    """A reversed item must lose its labels, or "Never" would stand for those who said "Always"."""
    labels = {"j": zero_to_ten("Bad", "Good"), "k": zero_to_ten("Never", "Always")}
    reversal = as_toml({str(code): 10 - code for code in range(11) if code != 5})
    steps = f'[recode]\nk = {reversal}\n[compute]\nm = {{mean = ["j", "k"]}}\n'
    answers = prepared(saved("sav", **labels) + steps).answers
    assert answers["k"].tolist()[:11] == list(range(10, -1, -1))
    close(answers["m"], np.full(len(DATA), 5))


@pytest.mark.parametrize(
    ("labels", "kept"),
    [
        ({1: "Refused", 2: "Consented"}, "'Refused'"),
        ({0: "Yes", 1: "No"}, "'No'"),
        ({1: 1, 2: 2}, "1"),
    ],
)
def test_true_warns_where_the_code_1_may_mean_no(prepared, labels, kept):
    study = saved("csv" if labels[1] == 1 else "sav", k=labels) + "[rows]\n"
    with pytest.warns(
        UserWarning, match=f"code 1 of 'k', and so keeps the answer {kept}"
    ) as caught:
        expected = prepared(study + "k = true").answers
    remedy = str(caught[0].message).partition("write: ")[2]
    pd.testing.assert_frame_equal(prepared(study + remedy).answers, expected)


@pytest.mark.parametrize(("value", "kept"), [("true", "Yes"), ("false", "No")])
def test_true_is_yes_and_false_is_no_without_a_warning(prepared, value, kept):
    answers = prepared(saved("sav", k={0: "No", 1: "Yes"}) + f"[rows]\nk = {value}").answers
    assert set(answers["k"]) == {kept}


def test_a_reversed_item_stays_on_the_scale_of_one_that_only_loses_an_answer(prepared):
    labels = AGREEMENT | {9: "Don't know"}
    steps = '[recode]\nk = {1 = 5, 2 = 4, 4 = 2, 5 = 1, 9 = ""}\nj = {9 = ""}\n'
    study = saved("sav", j=labels, k=labels) + steps + '[compute]\nm = {mean = ["j", "k"]}'
    answers = prepared(study).answers
    assert answers["k"].tolist()[:5] == LABELS[::-1]
    assert answers["k"].dtype == answers["j"].dtype


@pytest.mark.parametrize(("kind", "is_said"), [("sav", True), ("csv", False)])
def test_a_code_that_is_not_found_may_have_been_declared_missing(prepared, kind, is_said):
    with pytest.raises(ValueError, match="no row of 'k' has 9") as caught:
        prepared(saved(kind, k=AGREEMENT) + "[recode]\nk = {9 = 2}")
    assert ("declares as missing" in str(caught.value)) == is_said


@pytest.mark.slow
@pytest.mark.parametrize("first_code", [0, 1])
def test_a_labelled_subset_is_refused_with_its_labels_and_the_remedy_works(run, first_code):
    study = saved("sav", k=dict(enumerate(["No", "Yes"], first_code)))
    study += '[robustness]\nsubsets = {some = "k"}\n'
    assert "holds 'No', 'Yes'. Turn each answer into 1 or 0" in run(study, "check").err
    assert run(study + "[recode]\nk = {No = 0, Yes = 1}", "check").status == 0
    assert "has empty cells" in run(study + '[recode]\nk = {No = "", Yes = 1}', "check").err


def test_an_unused_label_that_declines_is_proposed_by_init_and_ignored_by_a_mean(command, prepared):
    labels = {-1: "Missing"} | AGREEMENT
    study = saved("sav", **dict.fromkeys(["a1", "a2", "a3"], labels))
    assert command("init", "survey.sav").status == 0
    assert 'missing_values = ["Missing"]' in text_of("study.toml")
    outside_the_model = study.replace("A =~ a1-a3", "A =~ a2-a3") + '[compute]\nm = {mean = ["a1"]}'
    close(prepared(outside_the_model).answers["m"], DATA["a1"])


def test_a_remedy_for_a_range_keeps_the_codes_of_the_items(prepared):
    data = DATA.assign(age=np.resize([999, *range(20, 60)], len(DATA))).astype(float)
    pyreadstat.write_sav(data, "survey.sav", variable_value_labels={"sex": SEX})
    tables = "[model]\nmissing_values = [9]\n[rows]\nage = {min = 30}"
    with pytest.warns(UserWarning, match="999 looks like a code") as caught:
        prepared(TOP.replace("csv", "sav") + SYNTAX + tables)
    expected = {name: [9] for name in DATA.columns.drop("sex")} | {"age": [9, 999]}
    assert advice(str(caught[0].message), "missing_values") == {"missing_values": expected}


def test_the_methods_give_the_label_that_comes_with_a_new_code(prepared):
    steps = '[recode]\nk = {1 = 5, 2 = 4, 4 = 2, 5 = 1}\n[compute]\nm = {mean = ["j", "k"]}\n'
    data = prepared(saved("sav", j=AGREEMENT, k=AGREEMENT) + steps)
    assert f'"{LABELS[0]}" was recoded as 5 ("{LABELS[4]}")' in data.preparation[0]
    assert data.answers["k"].iloc[0] == LABELS[4]


@pytest.mark.parametrize("answers", [{0: 0, 1: 1}, {0: False, 1: True}, {0: "FALSE", 1: "TRUE"}])
def test_true_names_the_answer_of_a_column_of_truth_values(prepared, answers):
    data = prepared(saved("csv", k=answers) + "[rows]\nk = true")
    assert data.positions.tolist() == list(range(1, len(DATA), 2))


@pytest.mark.parametrize(
    ("labels", "is_noted"), [(AGREEMENT, False), (dict(enumerate(LABELS)), True)]
)
def test_the_table_of_items_says_if_ranks_are_not_the_files_codes(labels, is_noted):
    data = DATA.drop(columns="sex") + min(labels) - 1.0
    pyreadstat.write_sav(data, "survey.sav", variable_value_labels=dict.fromkeys(data, labels))
    model = PLSPathModel({"B": ["A"]}, {"A": ["a1", "a2"], "B": ["b1", "b2"]})
    summary = model.fit(read_answers("survey.sav")).summary()
    close(summary.items.loc["a1", "mean"], DATA["a1"].mean())
    footnote = "The categories of a1, a2, b1 and b2 count as their ranks from 1"
    assert (footnote in summary.to_html()) == is_noted
