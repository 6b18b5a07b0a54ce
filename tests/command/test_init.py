"""skopls init and skopls example."""

import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import BLOCKS, LABELS, close, survey
from study_files import DATA, text_of

import skopls
from skopls._study.command import outputs
from skopls._study.command.label_order import range_order, usual_order

ITEMS = DATA.drop(columns="sex")
SPANISH = ["Nunca", "Casi nunca", "A veces", "Casi siempre", "Siempre"]
QUESTIONS = [f"Is it {word}?" for word in ("tidy", "cheap", "near", "fair", "quick", "kind", "new")]
MINUTES = ["Under 5 minutes", "5 to 10 minutes", "10 to 20 minutes", "20 to 40 minutes", "Over 40"]


def labelled(data, labels):
    return data.map(lambda code: labels[code - 1])


def written(*uncommented):
    """The study file's content, with the comment marks taken from the lines of some keys."""
    text = Path("study.toml").read_text("utf-8")
    for key in uncommented:
        text = text.replace(f"# {key}", key)
    return tomllib.loads(text)


def blocks():
    return skopls.PLSPathModel.from_syntax(written()["syntax"]).blocks


@pytest.fixture
def init(command):
    def call(data, *options):
        data.to_csv("survey.csv", index=False)
        return command("init", "survey.csv", *options)

    return call


def edited(path):
    """The study file with a path added, few resamples and a quick output."""
    text = Path("study.toml").read_text("utf-8").replace("5000", "20")
    text = re.sub("output = .*", 'output = "report.tex"', text)
    return text.replace("# Outcome ~ Predictor + Predictor", path)


def test_blocks_are_proposed_by_the_columns_names_and_no_paths(init):
    assert init(DATA).status == 0
    assert blocks() == BLOCKS
    assert skopls.PLSPathModel.from_syntax(written()["syntax"]).path_matrix is None


def test_the_rows_of_a_grid_get_short_names_and_the_usual_order(init):
    grid = labelled(DATA[BLOCKS["A"]], LABELS)
    grid.columns = ['How "good"? [Speed]', 'How "good"? [Price]', 'How "good"? [Care]']
    init(grid.join(DATA[BLOCKS["B"]]))
    assert blocks() == {"How_good": ["q1", "q2", "q3"], "B": BLOCKS["B"]}
    assert list(written()["columns"].values()) == list(grid)
    assert written("categories")["model"]["categories"] == {"How_good": LABELS}


@pytest.mark.parametrize("code", [99, "Don't know", "(跳过)", "No sabe / No contesta"])
def test_a_code_for_no_answer_is_proposed_as_missing_and_as_no_category(init, code):
    data = ITEMS.astype(object)
    data.iloc[:9, :5] = code
    init(data)
    assert blocks() == BLOCKS
    model = written("missing_values", "categories")["model"]
    assert (model["missing_values"], "categories" in model) == ([code], False)


def test_each_column_gets_the_codes_of_its_value_labels(command):
    data = DATA[BLOCKS["A"] + BLOCKS["C"]].astype(float)
    data.iloc[:20] = [7, 7, 7, 77, 77]
    data.iloc[20:, 3:] += 3
    labels = {item: {7 if item < "c" else 77: "Refused"} for item in data}
    pyreadstat.write_sav(data, "survey.sav", variable_value_labels=labels)
    assert command("init", "survey.sav").status == 0
    assert written("missing_values")["model"]["missing_values"] == {"A": [7], "C": [77]}


@pytest.mark.parametrize(
    "scale",
    [
        [
            "Disagree strongly",
            "Disagree",
            "Somewhat disagree",
            "Neutral",
            "Slightly agree",
            "Agree",
        ],
        ["Very dissatisfied", "Dissatisfied", "Neither satisfied nor dissatisfied", "Satisfied"],
        [
            "Not at all likely",
            "Not very likely",
            "Somewhat likely",
            "Very likely",
            "Extremely likely",
        ],
        ["Never", "Rarely", "Sometimes", "Often", "Very often", "Always"],
    ],
)
def test_the_usual_scales_get_their_order(scale):
    assert usual_order(sorted(scale)) == scale
    assert usual_order([*scale, "Blue"]) is None


@pytest.mark.parametrize("scale", [MINUTES, ["<18", "18-24", "25-34", "35+"], ["1 a 5", "6 a 10"]])
def test_ranges_that_adjoin_get_their_order(scale):
    assert range_order(sorted(scale, reverse=True)) == scale


@pytest.mark.parametrize(
    "labels",
    [
        ["1 to 5", "10 to 20"],
        ["1 to 6 months", "1 to 2 years", "2 to 5 years"],
        ["1 to 5", "5 to 10", "Never"],
        ["1 to 5", "5 to 10", "7"],
        ["Flat 1, 12 High Street", "Flat 3, 14 High Street"],
    ],
)
def test_other_labels_with_numbers_get_no_order(labels):
    assert range_order(labels) is None


def test_all_labels_of_a_scale_of_ranges_are_listed(init):
    init(labelled(ITEMS, MINUTES))
    assert written("categories")["model"]["categories"] == MINUTES


@pytest.mark.slow
def test_blocks_are_found_by_factors_where_the_headers_are_questions(init, run):
    init(labelled(survey(600).iloc[:, :7], LABELS).set_axis(QUESTIONS, axis="columns"))
    assert "by a factor analysis" in text_of("study.toml")
    assert blocks() == {"F1": ["q1", "q2", "q3"], "F2": ["q4", "q5", "q6", "q7"]}
    status, _, error = run(edited("F2 ~ F1").replace("# categories", "categories"))
    assert (status, error) == (0, "")
    assert "Is it cheap?" in text_of("report.tex")


@pytest.mark.slow
def test_the_printed_command_finds_the_blocks_once_its_labels_are_sorted(init, command, run):
    form = labelled(survey(600).iloc[:, :7], SPANISH).set_axis(QUESTIONS, axis="columns")
    printed = shlex.split(init(form).out.splitlines()[-1])
    assert printed == ["skopls", "init", "survey.csv", "--scale", "|".join(sorted(SPANISH))]
    assert "--scale" not in command(*printed[1:-1], "|".join(SPANISH)).out
    assert blocks() == {"F1": ["q1", "q2", "q3"], "F2": ["q4", "q5", "q6", "q7"]}
    assert written()["model"]["categories"] == SPANISH
    status, _, error = run(edited("F2 ~ F1"))
    assert (status, error) == (0, "")


def test_the_printed_command_keeps_the_options_and_scales_that_were_given(init):
    odd = ['"No"', "$1", "a|b", "d\\", "it's"]
    data = labelled(DATA[BLOCKS["A"]], SPANISH).join(labelled(DATA[BLOCKS["B"]], odd))
    given = ["--layout", "plain", "--scale", "|".join(SPANISH)]
    printed = shlex.split(init(data, *given).out.splitlines()[-1])
    assert printed[3:7] == given
    assert init(data, *printed[3:]).status == 0
    assert written()["model"]["categories"] == {"A": SPANISH, "B": odd}


def test_the_printed_command_works_once_a_minus_is_sorted_to_the_front(init, command):
    signs = ["--", "-", "o", "+", "++"]
    printed = init(labelled(ITEMS, signs)).out.splitlines()[-1]
    in_order = printed.replace("|".join(sorted(signs)), "|".join(signs))
    assert command(*shlex.split(in_order)[1:]).status == 0
    assert written()["model"]["categories"] == signs


def test_each_column_takes_the_stated_scale_that_fits_it_best(init):
    other = ["Nunca", "Poco", "A veces", "Mucho", "Siempre"]
    data = labelled(DATA[BLOCKS["A"]], SPANISH).join(labelled(DATA[BLOCKS["B"]], other))
    assert init(data, "--scale", "|".join(SPANISH), "--scale", "|".join(other)).err == ""
    assert written()["model"]["categories"] == {"A": SPANISH, "B": other}


def test_a_label_that_the_stated_scale_lacks_gives_a_warning_with_the_closest_match(init):
    scale = "|".join(SPANISH).replace("Siempre", "Siempe")
    assert (
        "'Siempre' (closest match: 'Siempe')"
        in init(labelled(ITEMS, SPANISH), "--scale", scale).err
    )


@pytest.mark.parametrize(
    ("scale", "message"),
    [
        ("Nunca", "two or more"),
        ("Nunca||Siempre", "two or more"),
        ("Nunca|nunca", "different labels"),
        ("Nunka|Siempe", "closest match: 'Nunca'"),
    ],
)
def test_a_scale_that_fits_no_column_is_an_error(init, scale, message):
    status, _, error = init(labelled(ITEMS, SPANISH), "--scale", scale)
    assert (status, message in error, Path("study.toml").exists()) == (2, True, False)


@pytest.mark.parametrize("options", [[], ["--scale", "|".join(SPANISH)]], ids=["plain", "scale"])
def test_an_edited_study_file_is_never_replaced(init, options):
    init(labelled(ITEMS, SPANISH))
    Path("study.toml").write_text(text := edited("B ~ A"), "utf-8")
    assert "exists already" in init(labelled(ITEMS, SPANISH), *options).err
    assert Path("study.toml").read_text("utf-8") == text


@pytest.mark.slow
def test_a_long_run_of_numbered_items_is_split_and_other_scales_stay_out(init):
    rng = np.random.default_rng(0)
    latents = np.repeat(rng.standard_normal((400, 4)), 5, axis=1)
    items = (
        np.digitize(0.8 * latents + 0.6 * rng.standard_normal((400, 20)), [-1.2, -0.4, 0.4, 1.2])
        + 1
    )
    age, sex = rng.integers(18, 26, 400), (latents[:, 0] > 0) + 1
    data = pd.DataFrame({"Q1": age, "Q2": sex} | {f"Q{k + 3}": items[:, k] for k in range(20)})
    init(data.assign(Q23=items[:, :3].mean(axis=1), Q24=items[:, 5:8].sum(axis=1)))
    expected = [[f"Q{k}" for k in range(start, start + 5)] for start in (3, 8, 13, 18)]
    assert list(blocks().values()) == expected
    assert "fit no block: Q1, Q2, Q23, Q24." in text_of("study.toml")


@pytest.mark.parametrize(
    "other",
    [DATA[BLOCKS["A"]].mean(axis="columns"), DATA[BLOCKS["A"]].sum(axis="columns"), DATA["sex"]],
    ids=["mean", "sum", "two groups"],
)
def test_a_column_on_another_scale_stays_out_of_a_named_block(init, other):
    init(ITEMS.assign(a4=other))
    assert blocks() == BLOCKS


@pytest.mark.parametrize(
    "item",
    [DATA["a3"].clip(4), DATA["a3"].clip(upper=3), DATA["a3"].mask(DATA.index < 9, 3.27)],
    ids=["ceiling", "floor", "imputed"],
)
def test_an_item_with_odd_answers_stays_in_its_block(init, item):
    init(ITEMS.assign(a3=item))
    assert blocks() == BLOCKS


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["Han", "R2D2", "Leia", "C3P0"], {"Rate": ["Han", "R2D2", "Leia", "C3P0"]}),
        (["x1", "x2", "y1", "y2"], {"X": ["x1", "x2"], "Y": ["y1", "y2"]}),
        (["x1", "x2", "x3", "Other"], {"X": ["x1", "x2", "x3"]}),
    ],
)
def test_a_grids_row_goes_by_its_name_only_if_another_shares_the_stem(command, names, expected):
    data = DATA[BLOCKS["B"]].set_axis(names, axis="columns").join(DATA[BLOCKS["A"]])
    pyreadstat.write_sav(data, "survey.sav", column_labels={k: f"Rate [{k}]" for k in names})
    command("init", "survey.sav")
    assert blocks() == expected | {"A": BLOCKS["A"]}
    assert ("fit no block: Other." in text_of("study.toml").replace("# ", "")) == ("Other" in names)


@pytest.mark.parametrize("is_ranking", [True, False])
def test_the_last_rank_of_a_ranking_is_no_code_for_no_answer(init, is_ranking):
    rng = np.random.default_rng(0)
    taste = np.outer(rng.standard_normal(600), [1, 1, 1, -1, -1, -1])
    liking = taste + 0.6 * rng.standard_normal((600, 6))
    is_six = np.eye(6, dtype=bool)[rng.integers(0, 6, 600)]  # Whatever the respondent's taste.
    if is_ranking:
        answers = np.where(is_six, np.inf, liking).argsort().argsort() + 1
    else:
        answers = np.where(is_six, 6, np.digitize(liking, [-1.2, -0.4, 0.4, 1.2]) + 1)
    init(pd.DataFrame(answers).add_prefix("film_").join(survey(600)[BLOCKS["A"]]))
    assert written("missing_values")["model"].get("missing_values") == (None if is_ranking else [6])


FREE_TEXT = {
    "remarks": "Zqx remark {}".format,
    "names": lambda k: f"Zqx{chr(97 + k % 26)}{chr(97 + k // 26)} Smith",
    "emails": "zqx{}@example.org".format,
    "addresses": "{}, Zqx Street".format,
    "hedges": "Don't know, ask Zqx {}".format,
    "telephones": lambda k: 770090000 + k * k,
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", FREE_TEXT)
@pytest.mark.parametrize("is_repeated", [False, True], ids=["apart", "in both columns"])
def test_free_text_of_any_density_is_never_copied(init, kind, is_repeated):
    rng = np.random.default_rng(0)
    for n_filled, n_different in [
        (2, 2),
        (6, 6),
        (14, 14),
        (40, 5),
        (240, 3),
        (240, 12),
        (240, 240),
    ]:
        columns = {}
        for number in (1, 2):
            cells = [FREE_TEXT[kind](k % n_different + 7 * number) for k in range(n_filled)]
            columns[f"note_{number}"] = pd.Series(cells, rng.permutation(240)[:n_filled], object)
        if is_repeated:
            columns["note_2"] = columns["note_1"]
        Path("study.toml").unlink(missing_ok=True)
        assert init(ITEMS.assign(**columns)).status == 0
        assert not re.search("zqx|77009", text_of("study.toml"), re.IGNORECASE)
        assert blocks() == BLOCKS or n_filled > n_different


@pytest.mark.parametrize("kind", FREE_TEXT)
@pytest.mark.parametrize("labels", [range(1, 6), SPANISH], ids=["numbers", "labels"])
@pytest.mark.parametrize("n_rows", [1, 4])
def test_free_text_among_an_items_answers_is_never_copied(init, kind, labels, n_rows):
    data = labelled(ITEMS, labels).astype(object)
    data.loc[range(n_rows), ["a1", "a2"]] = FREE_TEXT[kind](1)
    assert init(data, *["--scale", "|".join(SPANISH)] * (labels is SPANISH)).status == 0
    assert not re.search("zqx|77009", text_of("study.toml"), re.IGNORECASE)
    assert blocks() == BLOCKS


@pytest.mark.parametrize("n_each", [1, 20])
def test_remarks_that_are_stored_as_value_labels_are_never_copied(command, n_each):
    remarks = dict(enumerate(["Zqx is slow", "Ask Zqx", "Not applicable, Zqx left"], start=1))
    notes = pd.Series([*remarks] * n_each)
    data = ITEMS.assign(
        note_1=notes, note_2=notes.sample(frac=1, random_state=0, ignore_index=True)
    )
    labels = dict.fromkeys(["note_1", "note_2"], remarks)
    pyreadstat.write_sav(data.astype(float), "survey.sav", variable_value_labels=labels)
    assert command("init", "survey.sav").status == 0
    assert "Zqx" not in text_of("study.toml")
    assert (blocks() == BLOCKS) == (n_each == 1)


@pytest.mark.parametrize(("label", "proposed"), [("Refused", "Refused"), ("Not on this page", 99)])
def test_a_labelled_code_is_proposed_by_its_label_only_if_that_is_plain(command, label, proposed):
    data = DATA[BLOCKS["A"]].astype(float)
    data.iloc[:9] = 99
    labels = dict.fromkeys(data, dict(enumerate(LABELS, start=1)) | {99: label})
    pyreadstat.write_sav(data, "survey.sav", variable_value_labels=labels)
    command("init", "survey.sav")
    assert written("missing_values")["model"]["missing_values"] in ([proposed], {"A": [proposed]})


def test_how_the_file_was_read_is_written_where_it_is_not_plain(command):
    data = DATA.assign(town=["duże", "małe"] * 120, w=1.5)
    data.to_csv("~a.csv", sep=";", decimal=",", index=False, encoding="cp1250")
    assert command("init", "~a.csv", "--encoding", "cp1250").err == ""
    expected = {"data": "~a.csv", "encoding": "cp1250", "separator": ";"}
    assert {key: written()[key] for key in expected} == expected


def test_a_plain_file_gets_no_options(init):
    init(DATA)
    assert not {"encoding", "header_row", "separator", "decimal", "layout"} & set(written())


def test_a_remedy_is_worded_as_an_option(command):
    DATA.assign(town=["duże", "małe"] * 120).to_csv("survey.csv", index=False, encoding="cp1250")
    assert "--encoding" in command("init", "survey.csv").err


def test_repeated_headers_get_names_that_check_accepts(init, run):
    headers = [f"Rate it [{word}]" for word in ("clear", "useful", "fair")]
    init(ITEMS.set_axis(headers * 3, axis="columns"))
    assert list(blocks().values()) == [[f"q{k + j}" for j in range(3)] for k in (1, 4, 7)]
    assert run(edited(""), "check").status == 0


def test_a_question_that_was_exported_twice_is_no_scale(init):
    town = ["Gdańsk", "Łódź", "Kraków"] * 80
    assert "--scale" not in init(DATA.assign(town=town, value_of_town=town)).out


@pytest.mark.parametrize("n_typed", [3, 18])
@pytest.mark.parametrize(
    "labels", [range(1, 6), LABELS, SPANISH], ids=["numbers", "usual", "other"]
)
def test_a_few_typed_answers_hide_no_scale(init, labels, n_typed):
    data = labelled(ITEMS, labels).astype(object)
    data.loc[range(n_typed), "a1"] = [f"Zqx {chr(97 + k)}" for k in range(n_typed)]
    out = init(data).out
    assert blocks() == BLOCKS
    assert out.endswith(f'"{"|".join(sorted(SPANISH))}"\n') == (labels is SPANISH)


def test_a_point_of_a_usual_scale_that_one_respondent_chose_is_listed(init):
    data = labelled(ITEMS.clip(2), LABELS)
    data.loc[0, ["a1", "a2"]] = LABELS[0], "Zqx"
    init(data)
    assert written("categories")["model"]["categories"] == LABELS


def test_a_file_without_blocks_says_so(init):
    init(DATA[["a1", "sex"]])
    assert "No blocks were found" in text_of("study.toml")


def test_remarks_and_addresses_are_not_proposed_for_the_sample(init):
    towns = np.random.default_rng(0).choice(["High Street", "Mill Lane", "The Green"], (2, 240))
    sparse = pd.Series(["good", "fine"] * 10)
    init(
        DATA.assign(home=towns[0], work=towns[1], remark=sparse, mail=["a@x.org", "b@x.org"] * 120)
    )
    assert written("sample =")["sample"] == ["sex"]


def test_dates_form_no_block(init):
    init(DATA.assign(t1=["2024-03-01", "2024-03-02"] * 120, t2=["10:00", "11:30"] * 120))
    assert blocks() == BLOCKS


def test_a_missing_extra_is_named(init, monkeypatch):
    monkeypatch.setattr(outputs, "find_spec", lambda name: None)
    assert "skopls[report]" in init(DATA).out


def test_the_example_is_the_published_survey(corp_rep, command):
    assert command("example").status == 0
    close(pd.read_csv("reputation.csv")[corp_rep.columns], corp_rep)


def test_the_example_replaces_nothing(command):
    Path("reputation.csv").write_text("mine")
    assert command("example").status == 2
    assert Path("reputation.csv").read_text() == "mine"
