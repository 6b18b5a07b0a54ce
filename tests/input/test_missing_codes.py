"""Codes for no answer, declared and not. Each piece of advice is pasted, and must cure."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import LABELS, PAIR, advice, close, pair, path, warning_of

from skopls import OrdinalPLSPathModel, PearsonCorrelation, PLSPathModel
from skopls._input.missing.vocabulary import is_non_answer


def put(data, codes, share=0.08, whole_rows=False):
    rng = np.random.default_rng(1)
    marked = np.broadcast_to(rng.random((len(data), 1 if whole_rows else 6)) < share, data.shape)
    return data.mask(marked, rng.choice(codes, data.shape)), data.mask(marked)


@pytest.mark.parametrize(
    ("data", "codes"),
    [
        (pair(), [8]),
        (pair(), [7, 8, 9]),
        (pair(), [6]),
        (pair(), [0]),
        (pair(), [-2147483648]),
        (pair(), [-9, -8, 99]),
        (pair(), [20]),
        (pair(7), [9]),
        (pair(3), [9]),
        (pair().clip(2), [9]),
        (pair(2), [8, 9]),
        (pair(2), [-1]),
        (pair(2) - 1, [-1]),
        (pair(11) - 1, [-1]),
        (pair(11) - 1, [77, 88, 99]),
        (pair() * 25 - 25, [999]),
        (pair() - 3, [9]),
    ],
)
def test_a_code_is_found_and_the_advice_cures_it(Model, data, codes):
    coded, clean = put(data, codes)
    message = warning_of(Model(*PAIR), coded, "'a1'.*'b3'.*code for no answer")
    assert advice(message, "missing_values") == {"missing_values": sorted(codes)}
    close(path(Model(*PAIR, **advice(message, "missing_values")), coded), path(Model(*PAIR), clean))


@pytest.mark.parametrize(("points", "code"), [(5, 8), (7, 9), (11, -1)])
def test_respondents_who_decline_every_item(points, code):
    coded, _ = put(pair(points), [code], whole_rows=True)
    warning_of(PLSPathModel(*PAIR), coded, f"{code} looks like a code")


def test_a_negative_code_among_ages():
    data = pair().assign(age=np.random.default_rng(0).integers(18, 80, 500))
    data.loc[:9, "age"] = -1
    warning_of(PLSPathModel({"B": ["A", "age"]}, PAIR[1]), data, "'age', -1 looks like")


def test_a_code_in_a_wide_continuous_column():
    income = np.exp(np.random.default_rng(0).normal(8, 1, 500))
    income[3] = -99
    warning_of(
        PLSPathModel({"B": ["A", "income"]}, PAIR[1]), pair().assign(income=income), "-99 looks"
    )


def test_listwise_deletion_hides_no_code():
    coded, _ = put(pair(), [8])
    coded.loc[(coded == 8).any(axis=1), "a1"] = np.nan
    warning_of(PLSPathModel(*PAIR, deletion="listwise"), coded, "8 looks like")


def test_a_row_of_totals_is_named_and_the_advice_cures_it(Model):
    data = pair()
    totals = pd.concat([data, data.sum().to_frame("Total").T])
    message = warning_of(Model(*PAIR), totals, "row 'Total'")
    close(path(Model(*PAIR, **advice(message, "missing_values")), totals), path(Model(*PAIR), data))


def test_a_slip_is_named_by_its_row(Model):
    data = pair()
    data.loc[17, "b2"] = 44
    warning_of(Model(*PAIR), data, "'b2', 44 .* row 17")


@pytest.mark.parametrize(
    "label",
    [
        "Don't know",
        "Refused",
        "Not applicable",
        "N/A",
        "I don\N{RIGHT SINGLE QUOTATION MARK}t know / no opinion",
        "Prefer not to say",
        "Don`t know",
        "Can\N{ACUTE ACCENT}t choose",
        "do_not_know",
        "Missing values",
        "Refused information",
        "Item not applicable",
        "Weiß nicht",
        "Keine Angabe",
        "Ne sait pas",
        "No sabe/No contesta",
        "Não sei",
        "Non so",
        "Weet niet",
        "Затрудняюсь ответить",
        "不知道",
        "わからない",
        "모름",
    ],
)
@pytest.mark.parametrize("form", ["top", "bottom", "coded"])
def test_a_label_that_declines(label, form):
    coded, clean = put(pair(), [6])
    words = [*LABELS, label]
    if form == "coded":
        words = [f"{code} - {word}" for code, word in enumerate(words, start=1)]
    data = coded.map(lambda code: words[code - 1])
    if form != "coded":
        data = data.astype(pd.CategoricalDtype(np.roll(words, form == "bottom"), ordered=True))
    message = warning_of(PLSPathModel(*PAIR), data, "code for no answer")
    assert advice(message, "missing_values") == {"missing_values": words[-1:]}
    close(
        path(PLSPathModel(*PAIR, missing_values=words[-1:]), data), path(PLSPathModel(*PAIR), clean)
    )


@pytest.mark.parametrize("order", [["Missing", *LABELS], [*LABELS, "Refused"]])
def test_a_label_that_declines_lengthens_the_scale_even_if_nobody_chose_it(order):
    data = pair().map(lambda code: LABELS[code - 1]).astype(pd.CategoricalDtype(order, True))
    message = warning_of(PLSPathModel(*PAIR), data, "code for no answer")
    cured = PLSPathModel(*PAIR, **advice(message, "missing_values")).fit(data)
    close(cured.performance(data), PLSPathModel(*PAIR).fit(pair()).performance(pair()))


def labelled(codes, unused):
    """A pair of blocks as an SPSS file gives it: the five answers' codes, and further labels."""
    labels = dict(sorted((dict(zip(codes, LABELS, strict=True)) | unused).items()))
    order = pd.CategoricalDtype(list(labels.values()), True)
    data = pair().map(lambda code: LABELS[code - 1]).astype(order)
    data.attrs["value_labels"] = dict.fromkeys(data, labels)
    return data


@pytest.mark.parametrize("unused", [{-2: "Off route", -1: "Other version"}, {97: "Not here"}])
def test_unused_labels_apart_from_the_scale_are_found_whatever_they_say(unused):
    data = labelled(range(1, 6), unused)
    message = warning_of(PLSPathModel(*PAIR), data, "code for no answer")
    assert advice(message, "missing_values") == {"missing_values": list(unused.values())}
    cured = PLSPathModel(*PAIR, **advice(message, "missing_values")).fit(data)
    close(cured.summary().items["mean"], pair().mean())


@pytest.mark.parametrize(
    ("codes", "unused"),
    [
        (range(1, 6), {0: "Opposed", 6: "Devoted"}),
        (range(0, 101, 25), {125: "Devoted"}),
        ([1, 2, 3, 5, 6], {8: "Devoted"}),
        (range(1, 6), {-k: f"Opposed {'!' * k}" for k in range(1, 6)}),
    ],
    ids=["adjacent", "steps of 25", "uneven steps", "bipolar"],
)
def test_unused_labels_on_the_scale_stay_quiet(codes, unused):
    model = PLSPathModel(*PAIR).fit(labelled(codes, unused))
    assert set(unused.values()) < set(model.categories_["a1"])


def test_two_chosen_codes_do_not_show_where_a_scale_ends():
    data = labelled([1, 2, 5, 10, 20], {}).mask(pair() > 2)
    assert PLSPathModel(*PAIR).fit(data.dropna(how="all")).categories_["a1"] == list(LABELS)


def test_a_remedy_for_a_new_code_spares_the_answers_that_a_declared_one_removes():
    data = put(pair(), [9])[0].assign(years=lambda X: np.resize([*range(30), 999], len(X)))
    model = PLSPathModel({"B": ["A", "years"]}, PAIR[1], missing_values=9)
    with pytest.warns(UserWarning, match="code for no answer|inside the scale") as caught:
        model.fit(data)
    codes = advice(str(caught[0].message), "missing_values")["missing_values"]
    assert (codes["years"], codes["a1"]) == ([999], [9])


def test_a_remedy_for_a_rare_end_spares_the_answers_that_a_declared_code_removes():
    data = put(pair(), [9])[0].assign(years=lambda X: np.arange(len(X)) % 30)
    data.loc[:3, "a1"] = 0
    model = PLSPathModel({"B": ["A", "years"]}, PAIR[1], missing_values=9)
    warning_of(model, data, "inside the scale")
    (note,) = [note for note in model.summary().notes if "which is unusual" in note]
    codes = advice(note, "missing_values")["missing_values"]
    assert (codes["years"], codes["a1"]) == ([], [9, 0])


def test_unused_answers_and_unused_groups_stay_quiet():
    order = pd.CategoricalDtype([*LABELS, "Agree entirely"], True)
    data = pair().map(lambda code: LABELS[code - 1]).astype(order)
    data["sex"] = pd.Categorical(np.resize(["F", "M"], len(data)), ["F", "M", "Refused"], True)
    model = PLSPathModel({"B": ["A", "sex"]}, PAIR[1]).fit(data)
    assert model.categories_["a1"] == list(order.categories)


def test_a_remedy_by_column_keeps_the_codes_of_columns_that_hold_labels():
    data = put(pair(), [8])[0].assign(years=lambda X: np.arange(len(X)) % 30)
    data["area"] = np.resize(["North", "South", "East", "?"], len(data))
    paths, categories = {"B": ["A", "years", "area"]}, {"area": "nominal"}
    model = PLSPathModel(paths, PAIR[1], categories=categories, missing_values="?")
    codes = advice(warning_of(model, data, "code for no answer"), "missing_values")
    assert codes["missing_values"]["area"] == ["?"]


@pytest.mark.parametrize(
    "scale",
    [
        ["Not sure", "A little sure", "Fairly sure", "Very sure", "Certain"],
        ["Does not apply", "Hardly", "Partly", "Largely", "Applies fully"],
        ["No", "Probably not", "Don't know", "Probably", "Yes"],
        ["Trifft nicht zu", "Kaum", "Teils", "Eher", "Trifft zu"],
        ["Low", 2, 3, "Middling", 5, 6, 7, "High"],
        ["Skip meals", "Snack", "Light meals", "Full meals", "Can't stop eating"],
        ["Missing teeth", "Poor", "Fair", "Good", "no_problems"],
        ["Refused treatment", "Reluctant", "Neutral", "Willing", "Asked for information"],
    ],
)
def test_labels_that_are_answers_stay_quiet(scale):
    numbers = pair(len(scale))
    data = numbers.map(lambda code: scale[code - 1]).astype(pd.CategoricalDtype(scale, True))
    close(path(PLSPathModel(*PAIR), data), path(PLSPathModel(*PAIR), numbers))


def test_numbers_inside_a_categorical():
    scale = ["Low", 2, 3, 4, "High", 99]
    coded, clean = put(pair(), [6])
    data = coded.map(lambda code: scale[code - 1]).astype(pd.CategoricalDtype(scale, True))
    cure = advice(warning_of(PLSPathModel(*PAIR), data, "99 looks like"), "missing_values")
    close(path(PLSPathModel(*PAIR, **cure), data), path(PLSPathModel(*PAIR), clean))


def test_advice_keeps_earlier_codes_and_spares_longer_scales(Model):
    coded, clean = put(pair(), [9, -99])
    long = (pair(11) - 1)[PAIR[1]["B"]]
    coded, clean = coded.assign(**long), clean.assign(**long)
    expected = path(Model(*PAIR), clean)
    for codes, problem in [(-99, "9 looks like"), ([9, -99], "removes 9 .*'b1', 'b2', 'b3'")]:
        cure = advice(
            warning_of(Model(*PAIR, missing_values=codes), coded, problem), "missing_values"
        )
        model = Model(*PAIR, **cure)
        close(path(model, coded), expected)
        close(model.transform(coded), Model(*PAIR).fit_transform(clean))


def test_codes_beside_ages():
    coded, clean = put(pair(), [66, 77, 88])
    age = np.random.default_rng(0).integers(18, 89, 500)
    spec = {"B": ["A", "age"]}, PAIR[1]
    model = PLSPathModel(*spec, missing_values=[66, 77, 88])
    cure = advice(warning_of(model, coded.assign(age=age), "inside .*'age'"), "missing_values")
    close(
        path(model.set_params(**cure), coded.assign(age=age)),
        path(PLSPathModel(*spec), clean.assign(age=age)),
    )


@pytest.mark.parametrize("typed", [False, True])
def test_a_stated_label_is_not_matched_by_its_number(Model, typed):
    scale = ["None", "Few", "Some", "Many", "9 or more"]
    data = pair().map(lambda code: scale[code - 1])
    if typed:
        data = data.astype(pd.CategoricalDtype(scale, ordered=True))
    model = Model(*PAIR, missing_values=9, categories="auto" if typed else scale)
    close(model.fit_transform(data), Model(*PAIR).fit_transform(pair()))


def test_a_declared_refusal_is_still_matched_by_its_code():
    scale = ["1 - a", "2 - b", "3 - c", "4 - d", "5 - e", "9 - Refused"]
    coded, clean = put(pair(), [6])
    model = PLSPathModel(*PAIR, categories=scale, missing_values=9)
    close(path(model, coded.map(lambda code: scale[code - 1])), path(PLSPathModel(*PAIR), clean))


@pytest.mark.parametrize("form", ["float32", "Float32", "widened", "mixed", "polars"])
@pytest.mark.parametrize("categories", ["auto", [0.2, 0.4, 0.6, 0.8, 1.0]])
def test_float32_reads_as_float64(Model, form, categories):
    coded, clean = put((pair() / 5).round(1), [-99.9])
    single = coded.astype("float32")
    data = {
        "float32": single,
        "Float32": single.astype("Float32"),
        "widened": single.astype(float),
        "mixed": single.assign(a1=coded["a1"]),
        "polars": pl.DataFrame({name: column.to_numpy() for name, column in single.items()}),
    }[form]
    model = Model(*PAIR, categories=categories, missing_values=-99.9)
    close(model.fit_transform(data), Model(*PAIR).fit_transform(clean), 1e-6)
    close(model.categories_["a2"], [0.2, 0.4, 0.6, 0.8, 1], 1e-7 * (form == "widened"))


def test_a_fractional_code_in_a_continuous_float32_column():
    values = pd.DataFrame(np.random.default_rng(0).standard_normal((500, 6)))
    coded, clean = put(values, [-99.9])
    found = PearsonCorrelation(missing_values=-99.9).fit(coded.astype("float32"))
    close(found.correlation_, clean.corr(), 1e-6)


@pytest.mark.slow
def test_small_clean_surveys_stay_quiet():
    """Small samples of 2 to 11 skewed points."""
    doubted = 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        points = 2 + seed % 10
        data = pair(points, 50, seed, rng.uniform(-1.3, 1.3, 6)) - rng.choice(
            [0, 1, 1 + points // 2]
        )
        if data.nunique().min() > 1:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                PLSPathModel(*PAIR).fit(data)
            doubted += any("at the bound" not in str(one.message) for one in caught)
    assert doubted <= 3


def test_real_surveys_with_rare_answers_stay_quiet(mobi, corp_rep):
    assert OrdinalPLSPathModel().fit(mobi.data).converged_
    assert PearsonCorrelation(missing_values=-99).fit(corp_rep).n_samples_ == 344


@pytest.mark.parametrize(("points", "code"), [(5, 0), (4, 0), (5, 6), (10, 0)])
def test_skipped_pages(Model, points, code):
    skipped = (np.random.default_rng(0).random((500, 2)) < 0.08).repeat(3, axis=1)
    data = pair(points)
    message = warning_of(Model(*PAIR), data.mask(skipped, code), f"{code} looks like a code")
    cured = Model(*PAIR, **advice(message, "missing_values"))
    close(path(cured, data.mask(skipped, code)), path(Model(*PAIR), data.mask(skipped)))


@pytest.mark.parametrize("shift", [-1, -2, -2.8])
def test_a_real_scale_at_its_floor_stays_quiet(shift):
    assert PLSPathModel(*PAIR).fit(pair(shift=shift) - 1).categories_["a1"][0] == 0


@pytest.mark.parametrize(
    ("label", "expected"),
    [("(跳过)", True), ("(空)", True), ("not displayed", True), ("空气", False)],
)
def test_a_tools_mark_for_a_skipped_question_is_no_answer(label, expected):
    assert is_non_answer(label) == expected
