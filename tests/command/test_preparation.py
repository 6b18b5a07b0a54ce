"""id, [recode], [compute] and [rows]: the steps from the file to the answers that are analysed."""

import re
import tomllib
import warnings

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import BLOCKS, LABELS, PATHS, advice, close
from study_files import DATA, FEW, SYNTAX, TOP, text_of

import skopls
from skopls._study.command.study_text import as_toml

STUDY = TOP + SYNTAX
SAV = STUDY.replace("survey.csv", "survey.sav")
SCORES = STUDY.replace("report.tex", "scores.csv")
VALUE_LABELS = dict(enumerate(LABELS, start=1))


def save(**columns):
    """Write the survey with further columns, whose values are repeated to its length."""
    cycled = {name: (list(values) * len(DATA))[: len(DATA)] for name, values in columns.items()}
    DATA.assign(**cycled).to_csv("survey.csv", index=False)


def save_labelled(data, labels):
    pyreadstat.write_sav(data.astype(float), "survey.sav", variable_value_labels=labels)


def first(column, n):
    return [None if pd.isna(value) else value for value in column[:n]]


@pytest.mark.parametrize("kind", ["numbers", "labels", "coded labels", "SPSS"])
@pytest.mark.slow
def test_the_figures_are_those_of_the_same_steps_in_pandas(run, kind):
    rng = np.random.default_rng(0)
    quiz = ["k1", "k2", "k3"]
    data = DATA.assign(**{k: np.clip(DATA["c1"] + rng.integers(-2, 3, 240), 1, 5) for k in quiz})
    items = [name for name in data if name != "sex"]
    data[items] = data[items].mask(rng.random((240, len(items))) < 0.12, 9)
    data["w"] = rng.uniform(0.5, 2, 240).round(3)

    words = VALUE_LABELS | {9: "Refused"}
    if kind == "coded labels":
        words = {number: f"{number} - {label}" for number, label in words.items()}
    top, model = 'data = "survey.csv"\n', "missing_values = 9"
    recoding = "a1 = {1 = 2}\nk3 = {1 = 5, 2 = 4, 4 = 2, 5 = 1}"
    if kind == "SPSS":
        top = 'data = "survey.sav"\n'
        save_labelled(data, dict.fromkeys(items, words))
    else:
        written = data if kind == "numbers" else data.assign(**data[items].map(words.get))
        written.to_csv("survey.csv", index=False)
    if kind == "labels":
        scales = "".join(f"\ncategories.{k} = {LABELS}" for k in ["a2", "a3", "B", "C", *quiz])
        model = f'missing_values = "Refused"\ncategories.a1 = {LABELS[1:]}{scales}'
        swaps = ", ".join(f'"{a}" = "{b}"' for a, b in zip(LABELS, LABELS[::-1], strict=True))
        recoding = f'a1 = {{"Strongly disagree" = "Disagree"}}\nk3 = {{{swaps}}}'
    outcome = run(f"""{top}output = "report.xlsx"
        {SYNTAX.replace("A + B", "A + B + quiz")}{FEW}sample_weight = "w"
        [recode]\n{recoding}
        [compute]\nquiz = {{mean = {quiz}, min_answers = 2}}
        [rows]\nquiz = {{min = 1.5}}
        [model]\n{model}\ncategories.quiz = "continuous"
    """)
    assert outcome.status == 0, outcome.err

    data[items] = data[items].replace(9, np.nan)
    data = data.assign(a1=data["a1"].replace(1, 2), k3=6 - data["k3"])
    data["quiz"] = data[quiz].mean(axis="columns").where(data[quiz].count(axis="columns") >= 2)
    model = skopls.OrdinalPLSPathModel(
        PATHS | {"C": ["A", "B", "quiz"]}, BLOCKS, categories={"quiz": "continuous"}
    )
    with warnings.catch_warnings(action="ignore"):
        expected = skopls.bootstrap(
            model, data[data["quiz"] >= 1.5], sample_weight="w", n_resamples=20, random_state=0
        )
    paths = pd.read_excel("report.xlsx", "paths", engine="openpyxl")
    close(paths[["estimate", "std_error"]], expected.paths[["estimate", "std_error"]])


@pytest.mark.slow
def test_the_methods_say_what_was_recoded_and_computed(run):
    steps = '[recode]\na1 = {1 = 2}\n[compute]\nm = {mean = ["c1", "c2"]}\n[labels]\na1 = "Tidy"'
    assert run(STUDY + FEW + steps).status == 0
    assert "In Tidy, 1 was recoded as 2." in text_of("report.tex")
    assert "The column m was computed as the mean of c1 and c2." in text_of("report.tex")


@pytest.mark.parametrize(
    ("answers", "changes", "expected"),
    [
        ([1, 2, 3], "{1 = 3, 3 = 1}", [3, 2, 1]),
        ([1, 2, 3], "{1 = 2, 2 = 3}", [2, 3, 3]),
        ([1, 2, None], '{1 = ""}', [None, 2, None]),
        ([1.5, 2, 3], '{"1.5" = 2}', [2, 2, 3]),
        ([1, 2, 3], '{1 = "low", 2 = "low"}', ["low", "low", 3]),
        (["Yes", "yes ", "No"], "{YES = 1, no = 0}", [1, 1, 0]),
        (["DE", "AT", "FR"], '{AT = "de"}', ["DE", "DE", "FR"]),
        (["1 - No", "2 - Maybe", "3 - Yes"], "{2 = 1}", ["1 - No", "1 - No", "3 - Yes"]),
        (["1 - No", "2 - Maybe", "3 - Yes"], "{1 = 3, 3 = 1}", [3, 2, 1]),
        (["6 months", "2 years", "6 years"], '{"6 months" = 6}', [6, "2 years", "6 years"]),
    ],
)
def test_recoding_replaces_all_listed_answers_at_once(prepared, answers, changes, expected):
    save(g=answers)
    assert first(prepared(f"{STUDY}[recode]\ng = {changes}").answers["g"], 3) == expected


@pytest.mark.parametrize(
    ("changes", "order"),
    [
        ("{1 = 5}", LABELS[1:]),
        ('{"Strongly agree" = "agree"}', LABELS[:4]),
        ('{1 = "No", 2 = "No", 4 = "Yes", 5 = "Yes"}', ["No", "Neither", "Yes"]),
    ],
)
def test_a_labelled_column_keeps_its_order_when_answers_merge(prepared, changes, order):
    save_labelled(DATA, {"a1": VALUE_LABELS})
    column = prepared(f"{SAV}[recode]\na1 = {changes}").answers["a1"]
    assert (column.cat.categories.tolist(), column.cat.ordered) == (order, True)


def test_a_code_with_a_new_meaning_loses_its_label(prepared):
    save_labelled(DATA, {"sex": {1: "Men", 2: "Women"}})
    answers = prepared(f"{SAV}[recode]\nsex = {{1 = 2, 2 = 1}}").answers
    assert first(answers["sex"], 2) == [2, 1]
    assert not answers.attrs["value_labels"]["sex"]


def test_the_sentence_groups_the_old_values_by_the_new(prepared):
    save(g=range(1, 6))
    data = prepared(STUDY + '[recode]\ng = {1 = 3, 2 = 3, 4 = "high", 5 = ""}')
    assert data.preparation == ['In g, 1 and 2 were recoded as 3; 4 as "high"; 5 as missing.']


@pytest.mark.parametrize(
    ("line", "expected", "ending"),
    [
        ("mean = {}", [2, 4, None], "at least 1 of them; missing answers were left out."),
        ("mean = {}, min_answers = 2", [2, None, None], "who answered all of them."),
        ("sum = {}, min_answers = 1", [4, 4, None], "missing answers were counted as 0."),
    ],
)
def test_a_computed_column_leaves_missing_values_out(prepared, line, expected, ending):
    save(k1=[1, 4, -99], k2=[3, -99, None])
    line = line.format(["k1", "k2"])
    data = prepared(f"{STUDY}[compute]\nquiz = {{{line}}}\n[model]\nmissing_values = -99")
    assert first(data.answers["quiz"], 3) == expected
    assert data.preparation[0].endswith(ending)


def test_the_missing_values_of_a_block_are_left_out_of_a_mean(prepared):
    save(c1=[1, 9], c2=[3, 2])
    text = STUDY + '[compute]\nm = {mean = ["c1", "c2"]}\n[model]\nmissing_values.C = 9'
    assert first(prepared(text).answers["m"], 2) == [2, 2]


def test_a_computed_column_may_use_an_earlier_one(prepared):
    text = STUDY + '[compute]\ns = {sum = ["c1", "c2"]}\nm = {mean = ["s", "a1"]}'
    close(prepared(text).answers["m"], (DATA["c1"] + DATA["c2"] + DATA["a1"]) / 2)


def test_a_sum_that_equals_a_missing_code_stays_a_number(prepared):
    save(k1=[4, 5, 9], k2=[5, 5, 1])
    steps = '[compute]\ns = {sum = ["k1", "k2"], min_answers = 2}\n[rows]\ns = {min = 0}\n'
    data = prepared(STUDY + steps + "[model]\nmissing_values = 9")
    assert first(data.answers["s"], 4) == [9, 10, 9, 10]


def test_a_sum_with_gaps_warns_unless_min_answers_is_stated(prepared):
    save(k1=[1, None], k2=[1, 2])
    with pytest.warns(UserWarning, match="as 0 in 120 of the rows. Add min_answers = 2"):
        prepared(STUDY + '[compute]\ns = {sum = ["k1", "k2"]}')


@pytest.mark.slow
def test_an_undeclared_code_in_a_source_warns_and_the_remedy_cures_it(run):
    save(k1=[1, 2, 3, 4, 5, -99], k2=[2, 3, 4])
    text = STUDY + FEW + '[compute]\nquiz = {mean = ["k1", "k2"]}\n'
    remedy = re.search(r"quiz: In 'k1'.*(missing_values = \[-99\])", run(text, "check").err)[1]
    assert run(f"{text}[model]\n{remedy}", "check").err == ""


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('[recode]\ng = {Maybee = "No"}', "no row of 'g' has 'Maybee' .closest match: 'Maybe'"),
        (
            "[recode]\na1 = {7 = 5}",
            "no row of 'a1' has 7 .closest match: 5.. It holds 1, 2, 3, 4, 5",
        ),
        ("[recode]\ngg = {1 = 2}", r"Check \[recode\].*closest match: 'g'"),
        ("[recode]\ng = {No = 1, no = 2}", "names the answer 'No' twice"),
        ('[recode]\na1 = {4 = "three"}', r"In \[recode\], a1 gets the text 'three' among"),
        ("[recode]\ng = {}", "g is empty"),
        ('[recode]\nm = {1 = 2}\n[compute]\nm = {mean = ["a1"]}', "applied later"),
        ('[compute]\nm = {mean = ["a1", "aa2"]}', r"m under \[compute\].*closest match: 'a2'"),
        ('[compute]\nsex = {mean = ["a1"]}', "may not replace"),
        ('[compute]\nSex = {mean = ["a1"]}', "may not replace"),
        ('[compute]\na1 = {mean = ["a1", "a2"]}', "a new name"),
        ('[columns]\ns = "sex"\n[compute]\ns = {mean = ["a1"]}', "may not replace"),
        ('[compute]\nm = {mean = ["s"]}\ns = {sum = ["a1"]}', "not computed before it"),
        ('[compute]\nm = {mean = ["a1", "a1"]}', "lists 'a1' twice"),
        ('[compute]\nm = {median = ["a1"]}', "a mean or a sum"),
        ('[compute]\nm = "a1 + a2"', "a mean or a sum"),
        ('[compute]\nm = {mean = ["a1"], min_answers = 2}', "min_answers must be .* 1 to 1"),
        ('[compute]\nm = {mean = ["a1", "g"]}', "needs numbers, and 'g' holds 'No', 'Maybe'"),
        ('[compute]\nm = {mean = ["a1", "tenure"]}', "needs numbers, and 'tenure'"),
    ],
)
def test_a_step_that_cannot_be_taken_is_an_error(run, lines, message):
    save(g=["No", "Maybe"], tenure=["6 months", "2 years"])
    status, _, error = run(STUDY + lines)
    assert status == 2
    assert re.search(message, error), error


@pytest.mark.parametrize(
    "labels",
    [
        ["6 months", "2 years", "5 years"],
        ["18 to 24", "25 to 34", "35 to 44"],
        ["1 to 2 years", "2 to 3 years", "3 to 5 years"],
        ["6 meses", "2 años", "5 años"],
    ],
)
@pytest.mark.parametrize(
    "lines", ["[rows]\ng = {min = 3}", '[multigroup]\ngroups = "g"\ncuts = [3]']
)
def test_a_range_or_a_cut_refuses_labels_that_lead_with_a_quantity(run, labels, lines):
    save(g=labels)
    assert re.search("(range|cuts) needs numbers", run(STUDY + FEW + lines).err)


def test_a_number_does_not_select_the_labels_that_lead_with_it(run):
    save(g=["2 months", "2 years", "5 years"])
    assert "no row of 'g' has 2 (closest match" in run(STUDY + "[rows]\ng = 2").err


@pytest.mark.parametrize(
    ("answers", "condition", "kept"),
    [
        ([1, 2, 3, 4], "{min = 2, max = 3}", [2, 3]),
        (["1 - No", "2 - Maybe", "3 - Yes"], "{min = 2}", ["2 - Maybe", "3 - Yes"]),
        (["1 Never", 2, "3 Always"], "{max = 2}", ["1 Never", 2]),
        (["1 - No", "2 - Yes", "Don't know"], "2", ["2 - Yes"]),
        (["DE", "at", "FR", None], '["de", "AT"]', ["DE", "at"]),
    ],
    ids=["inclusive limits", "coded labels", "labelled ends", "one code", "any case"],
)
def test_a_condition_keeps_the_rows_that_meet_it(prepared, answers, condition, kept):
    save(g=answers)
    column = prepared(f"{STUDY}[rows]\ng = {condition}").answers["g"]
    assert list(map(str, column.unique())) == list(map(str, kept))


@pytest.mark.parametrize("codes", ["missing_values = 99", "missing_values.A = 99"])
def test_a_code_for_no_answer_is_in_no_range(prepared, codes):
    save(a1=[2, 4, 99])
    answers = prepared(f"{STUDY}[rows]\na1 = {{min = 3}}\n[model]\n{codes}").answers
    assert answers["a1"].unique().tolist() == [4]


READ_OUTSIDE_THE_MODEL = ["[rows]\nx = {min = -100, max = 40}", '[compute]\nm = {mean = ["x"]}']


@pytest.mark.parametrize("step", READ_OUTSIDE_THE_MODEL, ids=["range", "mean"])
def test_a_shared_code_that_is_an_answer_there_warns_and_the_remedy_cures_it(prepared, step):
    save(x=range(12), a1=[1, 2, 3, 9])
    with pytest.warns(UserWarning, match="removes 9 from inside the scale of 'x'") as caught:
        prepared(f"{STUDY}{step}\n[model]\nmissing_values = [9]")
    codes = advice(str(caught[0].message), "missing_values")["missing_values"]
    assert (codes["x"], codes["a1"]) == ([], [9])
    assert (
        len(prepared(f"{STUDY}{step}\n[model]\nmissing_values = {as_toml(codes)}").answers) == 240
    )


@pytest.mark.parametrize(("x", "expected"), [([1, 2, 3, 9], [9]), (range(12), [])])
def test_a_remedy_keeps_the_codes_outside_the_model_unless_they_are_answers(run, x, expected):
    save(x=x, age=[*range(20, 60), 999], days=range(900, 1100))
    study = STUDY.replace("B ~ A", "B ~ A + age + days") + "[rows]\nx = {min = 2}\n"
    first = run(f"{study}[model]\nmissing_values = [9]", "check").err
    codes = tomllib.loads(re.search(r"missing_values = \{.*?\}", first)[0])["missing_values"]
    assert (codes["x"], codes["a1"]) == (expected, [9])


def test_a_remedy_gives_the_shared_codes_to_no_column_of_clusters(run):
    save(team=range(40), age=[*range(20, 60), 999], days=range(900, 1100))
    study = STUDY.replace("B ~ A", "B ~ A + age + days") + '[bootstrap]\nclusters = "team"\n'
    first = run(f"{study}[model]\nmissing_values = [9]", "check").err
    codes = tomllib.loads(re.search(r"missing_values = \{.*?\}", first)[0])["missing_values"]
    assert ("team" in codes, codes["age"]) == (False, [9, 999])


@pytest.mark.parametrize("step", READ_OUTSIDE_THE_MODEL, ids=["range", "mean"])
def test_an_undeclared_code_there_warns_until_it_is_declared_either_way(prepared, step):
    save(x=[*range(18, 60), -99])
    with pytest.warns(UserWarning, match="In 'x', -99 looks like a code"):
        prepared(STUDY + step)
    prepared(f"{STUDY}{step}\n[model]\nmissing_values = -99")
    prepared(f'{STUDY}{step}\n[model]\ncategories.x = "continuous"')


def test_codes_outside_a_range_draw_no_warning(prepared):
    save(x=[*range(40), -99])
    text = STUDY + "[rows]\nx = {min = 18}\n[model]\nmissing_values = 9"
    assert prepared(text).answers["x"].min() == 18


@pytest.mark.parametrize(("column", "value"), [("a1", 44), ("w", -1)], ids=["slip", "weight"])
def test_a_message_gives_the_row_that_a_spreadsheet_shows(run, column, value):
    data = DATA.assign(w=1)
    data.loc[150, column] = value
    with open("survey.csv", "w", newline="") as file:
        file.write("Spring wave\n\n" + data.to_csv(index=False, lineterminator="\n"))
    text = f'{STUDY}{FEW}sample_weight = "w"\n[rows]\nsex = 1'
    assert re.search(r"in row 154\b", run(text, "check").err)


@pytest.mark.slow
def test_the_report_counts_the_rows_that_each_condition_left_out(run):
    save(age=[17, 18, 40, 999], consent=["Yes", "yes", "No"])
    tables = '[rows]\nconsent = "Yes"\nage = {min = 18}\n[model]\nmissing_values = 999\n'
    tables += '[labels]\nconsent = {consent = "Agreed", Yes = "fully"}\n'
    assert run(STUDY + FEW + tables).status == 0
    assert "The condition Agreed = fully left out 80 rows." in text_of("report.tex")
    assert "18 left out 80 further rows." in text_of("report.tex")


def test_the_scores_are_the_weighted_models_for_the_rows_that_are_kept(run):
    save(w=[0.2, 1, 3])
    assert run(f'{SCORES}{FEW}sample_weight = "w"\n[rows]\nsex = 2').status == 0
    kept = pd.read_csv("survey.csv").query("sex == 2")
    model = skopls.OrdinalPLSPathModel(PATHS, BLOCKS).fit(kept, sample_weight="w")
    expected = np.column_stack([kept.index + 1, model.transform(kept), model.predict(kept)])
    close(pd.read_csv("scores.csv"), expected)


@pytest.mark.parametrize(
    ("ids", "written"),
    [
        (["R_1", "=cmd", None], ["R_1", "'=cmd", ""]),
        ([12345678901, None, 3], ["12345678901", "", "3"]),
        (["007", "010", "100"], ["007", "010", "100"]),
    ],
    ids=["text", "numbers with a gap", "leading zeros"],
)
@pytest.mark.slow
def test_the_id_is_copied_into_the_scores(run, ids, written):
    DATA.assign(person=pd.Series(ids * 80, dtype=object)).to_csv("survey.csv", index=False)
    assert run(f'id = "person"\n{SCORES}{FEW}').status == 0
    scores = pd.read_csv("scores.csv", dtype=str, keep_default_na=False)
    assert list(scores)[:3] == ["row", "person", "A"]
    assert scores["person"][:3].tolist() == written


def test_a_name_in_the_scores_is_no_formula(run):
    assert run(SCORES.replace("C", "`=C`") + FEW).status == 0
    assert list(pd.read_csv("scores.csv"))[:5] == ["row", "A", "B", "'=C", "A_category"]


@pytest.mark.slow
def test_a_stray_text_in_a_row_of_weight_zero_costs_only_that_rows_scores(run):
    data = DATA.assign(w=1).astype({"a1": object})
    data.loc[5, ["a1", "w"]] = "oops", 0
    data.to_csv("survey.csv", index=False)
    outputs = STUDY.replace('"report.tex"', '["report.tex", "scores.csv"]')
    status, out, error = run(f'{outputs}{FEW}sample_weight = "w"')
    assert (status, "Wrote report.tex" in out, "239 rows" in error) == (0, True, True)
    assert pd.read_csv("scores.csv")["row"].tolist() == [k for k in range(1, 241) if k != 6]
