"""Answers as people really have them."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import (
    BLOCKS,
    LABELS,
    PATHS,
    assert_same,
    close,
    cut,
    places,
    survey,
    underlying,
    with_missing,
)
from sklearn.model_selection import cross_val_score
from sklearn.preprocessing import StandardScaler

from skopls import OrdinalPLSPathModel, PearsonCorrelation, PolychoricCorrelation

CLEAN = survey()
CODED = [f"{code} - {label}" for code, label in enumerate(LABELS, start=1)]
ENDS = ["1 (Never)", "2", " 3", "4", "5 (Always)"]
METHODS = ["transform", "predict", "predict_indicators", "score"]


def recode(values, data=CLEAN):
    return data.map(lambda code: values[int(code) - 1], na_action="ignore")


def changed(column, value, rows=(0,), data=CLEAN):
    series = data[column].astype(object)
    series.iloc[list(rows)] = value
    return data.assign(**{column: series.infer_objects()})


FORMS = {
    "from zero": (CLEAN - 1, {}, range(5)),
    "bipolar": (CLEAN - 3, {}, range(-2, 3)),
    "percent": ((CLEAN - 1) * 25, {}, range(0, 101, 25)),
    "hundreds": (CLEAN * 100, {}, range(100, 501, 100)),
    "halves": (CLEAN / 2, {}, [0.5, 1, 1.5, 2, 2.5]),
    "floats": (CLEAN.astype("float32"), {}, range(1, 6)),
    "nullable": (CLEAN.astype("Int64"), {}, range(1, 6)),
    "unsigned": (CLEAN.astype("uint8"), {}, range(1, 6)),
    "numbers as text": (recode([" 1", "2 ", "3.0", "+4", "\xa05"]), {}, range(1, 6)),
    "unordered numbers": (CLEAN.astype(pd.CategoricalDtype([3, 1, 5, 2, 4])), {}, range(1, 6)),
    "ordered": (recode(LABELS).astype(pd.CategoricalDtype(LABELS, ordered=True)), {}, LABELS),
    "declared": (recode(LABELS), {"categories": LABELS}, LABELS),
    "declared by column": (recode(LABELS), {"categories": dict.fromkeys(CLEAN, LABELS)}, LABELS),
    "declared downward": (6 - CLEAN, {"categories": [5, 4, 3, 2, 1]}, [5, 4, 3, 2, 1]),
    "sloppy": (
        recode([" STRONGLY\xa0disagree", "disagree ", "neither", "AGREE", "Strongly  agree"]),
        {"categories": LABELS},
        LABELS,
    ),
    "coded": (recode(CODED), {}, CODED),
    "coded ends": (recode(ENDS), {}, ["1 (Never)", 2, 3, 4, "5 (Always)"]),
    "coded without a mark": (recode(["8 z", "9 y", "10 x", "11 w", "12 v"]), {}, None),
    "polars": (pl.DataFrame(CLEAN.to_dict("list")), {}, range(1, 6)),
    "polars enum": (pl.DataFrame(recode(LABELS).to_dict("list")).cast(pl.Enum(LABELS)), {}, LABELS),
    "other columns": (
        CLEAN.assign(id=range(300), day=pd.Timestamp(0), said=[["text", np.inf]] * 300),
        {},
        range(1, 6),
    ),
    "duplicate index": (CLEAN.set_axis([7, 3] * 150), {}, range(1, 6)),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same(Model, form):
    data, params, scale = FORMS[form]
    before = repr(data), repr(data.dtypes)
    model, clean = Model(PATHS, BLOCKS, **params).fit(data), Model(PATHS, BLOCKS).fit(CLEAN)
    assert_same(model, data, clean, CLEAN)
    if scale is not None:
        assert (model.predict(data) == np.array(list(scale), object)[places(clean, CLEAN)]).all()
    assert before == (repr(data), repr(data.dtypes))


@pytest.mark.parametrize("form", ["sloppy", "coded", "polars enum", "nullable"])
@pytest.mark.parametrize("Transformer", [PearsonCorrelation, PolychoricCorrelation])
def test_the_transformers_read_alike(Transformer, form):
    data, params, _ = FORMS[form]
    close(Transformer(**params).fit_transform(data), Transformer().fit_transform(CLEAN))


@pytest.mark.parametrize("dtype", [bool, "boolean", object, str])
def test_booleans(Model, dtype):
    data = (CLEAN > 3).astype(dtype)
    model = Model(PATHS, BLOCKS).fit(data)
    assert_same(model, data, Model(PATHS, BLOCKS).fit((CLEAN > 3) * 1), (CLEAN > 3) * 1)
    assert model.predict(data).dtype == bool


@pytest.mark.parametrize(
    "data",
    [
        recode(LABELS),
        recode(LABELS).astype("category"),
        recode(["1 year", "2 weeks", "3 days", "6 months", "9 hours"]),
        recode(["1 - a", "1 - b", "2 - c", "3 - d", "4 - e"]),
    ],
)
def test_text_is_never_ordered_by_guess(Model, data):
    with pytest.raises(ValueError, match=rf"'a1'.*{data.iloc[0, 0]}.*categories="):
        Model(PATHS, BLOCKS).fit(data)


@pytest.mark.parametrize("stray", ["Don't know", "Agre", 7])
def test_a_label_outside_the_categories(Model, stray):
    labelled = recode(LABELS)
    model = Model(PATHS, BLOCKS, categories=LABELS).fit(labelled)
    for method in [*METHODS, "fit"]:
        with pytest.raises(ValueError, match=rf"'b1'.*{stray}.*missing_values="):
            getattr(model, method)(changed("b1", stray, data=labelled))


def test_a_known_code_with_other_words_is_not_taken_silently(Model):
    data = changed("b1", "3 - Don't know", data=recode(CODED))
    with pytest.raises(ValueError, match="Don't know"):
        Model(PATHS, BLOCKS, categories=CODED).fit(data)
    with pytest.warns(UserWarning, match="nearest category"):
        Model(PATHS, BLOCKS).fit(recode(CODED)).transform(data)


def test_ordered_types_that_each_lack_a_label_share_a_scale(Model):
    numbers = CLEAN.assign(c1=CLEAN["c1"].clip(2), c2=CLEAN["c2"].clip(upper=4))
    data = recode(LABELS, numbers).astype(pd.CategoricalDtype(LABELS, ordered=True))
    data = data.apply(lambda column: column.cat.remove_unused_categories())
    assert_same(Model(PATHS, BLOCKS).fit(data), data, Model(PATHS, BLOCKS).fit(numbers), numbers)


def test_text_among_numbers(Model):
    with pytest.raises(ValueError, match=r"'b1'.*n/a.*missing_values="):
        Model(PATHS, BLOCKS).fit(changed("b1", "n/a"))


@pytest.mark.parametrize(
    ("gap", "missing_values"),
    [
        (-99, -99),
        (99, [98, 99]),
        (-9999.0, "-9999"),
        ("99 - Refused", 99),
        ("DON\N{RIGHT SINGLE QUOTATION MARK}T KNOW ", ["Don't know"]),
        *[(gap, None) for gap in (None, pd.NA, "", " ")],
    ],
)
def test_codes_for_no_answer(Model, gap, missing_values):
    clean = with_missing(CLEAN, 0.03)
    data = clean.astype(object).map(lambda value: gap if value != value else value)
    model = Model(PATHS, BLOCKS, missing_values=missing_values).fit(data)
    assert_same(model, data, Model(PATHS, BLOCKS).fit(clean), clean)


def test_a_code_for_no_answer_leaves_an_ordered_type(Model):
    order = pd.CategoricalDtype([*LABELS, "Refused"], ordered=True)
    data = changed("a1", "Refused", data=recode(LABELS)).astype(order)
    assert Model(PATHS, BLOCKS, missing_values="refused").fit(data).categories_["a1"] == LABELS


@pytest.mark.parametrize("code", [-99, 99, 999, -9, 98, 9, -1])
def test_an_undeclared_code_warns_once(Model, code):
    data = changed("b2", code, data=changed("a1", code))
    model = Model(PATHS, BLOCKS).fit(CLEAN)
    for method in [*METHODS, "fit"]:
        with pytest.warns(UserWarning, match=r"'a1', 'b2'.*code for no answer") as caught:
            getattr(model, method)(data)
        assert len(caught) == 1


def test_an_undeclared_code_in_a_continuous_column_warns(Model):
    age = (underlying()["c2"] * 10 + 45).round()
    with pytest.warns(UserWarning, match=r"'c2', -99 looks like"):
        Model(PATHS, BLOCKS).fit(changed("c2", -99, data=CLEAN.assign(c2=age)))


def test_mean_imputation_warns(Model):
    data = changed("a2", 3.07, range(5))
    model = Model(PATHS, BLOCKS).fit(CLEAN)
    for method in (model.transform, model.fit):
        with pytest.warns(UserWarning, match=r"3.07 in 'a2'.*mean imputation, which is not needed"):
            method(data)


def test_a_block_with_a_continuous_item_gets_scores(Model):
    data = CLEAN.assign(b1=underlying()["b1"])
    model = Model(PATHS, BLOCKS).fit(data)
    assert (model.categories_["b1"], model.categories_["b2"]) == ("continuous", [1, 2, 3, 4, 5])
    assert "Read as continuous: b1." in model.summary().notes
    close(model.predict(data, as_frame=True)["B"], model.transform(data)[:, 1], 0)
    assert model.score(data) > 0.05


def test_a_binary_single_item_is_its_own_category(Model):
    data = CLEAN.assign(c1=CLEAN["c1"] > 3)
    model = Model(PATHS, BLOCKS | {"C": "c1"}).fit(data)
    assert model.predict(data, as_frame=True)["C"].tolist() == data["c1"].tolist()
    assert model.score(data) > 0.05


def test_no_ordinal_column_under_polychorics_warns():
    with pytest.warns(UserWarning, match="No column is ordinal"):
        model = OrdinalPLSPathModel(PATHS, BLOCKS).fit(underlying())
    close(model.correlation_, underlying().corr())


@pytest.mark.parametrize(
    ("data", "categories"),
    [
        (CLEAN.assign(c2=CLEAN["c2"] * 20), "auto"),
        (CLEAN.assign(c2=(CLEAN["c2"] > 3) * 1), "auto"),
        (CLEAN, {"c1": range(1, 6), "c2": range(1, 8)}),
        (CLEAN.assign(c2=recode(LABELS)["c2"]), {"c2": LABELS}),
    ],
)
def test_items_on_different_scales_give_scores(Model, data, categories):
    model = Model(PATHS, BLOCKS, categories=categories).fit(data)
    assert list(model.latent_thresholds_) == ["A", "B"]
    with pytest.warns(UserWarning, match="'C' are on different scales"):
        close(model.predict(data)[:, 2], model.transform(data)[:, 2], 0)


def test_standardized_items(Model):
    scaled = StandardScaler().set_output(transform="pandas").fit_transform(CLEAN)
    close(Model(PATHS, BLOCKS).fit_transform(scaled), Model(PATHS, BLOCKS).fit_transform(CLEAN))


@pytest.mark.filterwarnings("ignore:The codes of .* have a hole")  # Of the undeclared numbers.
@pytest.mark.parametrize(("unused", "instead"), [(1, 2), (3, 2), (5, 4)])
def test_a_category_that_nobody_chose(Model, unused, instead):
    numbers = CLEAN.replace(unused, instead)
    labelled = recode(LABELS, numbers)
    model = Model(PATHS, BLOCKS, categories=LABELS).fit(labelled)
    close(model.path_coef_, Model(PATHS, BLOCKS).fit(numbers).path_coef_)
    steady = pd.DataFrame(dict.fromkeys(CLEAN, LABELS))
    assert model.predict(steady)[:, 1].tolist() == LABELS
    assert np.isfinite(model.score(recode(LABELS)))


def test_an_unseen_number_takes_the_nearest_category(Model):
    model = Model(PATHS, BLOCKS).fit(CLEAN)
    for method in METHODS[:3] if Model is OrdinalPLSPathModel else ["predict"]:
        with pytest.warns(UserWarning, match="nearest category: 6 in 'b1'"):
            found = getattr(model, method)(changed("b1", 6))
        close(found, getattr(model, method)(changed("b1", 5)), 0)


def test_an_unseen_number_on_the_blocks_scale_is_silent(Model):
    data = changed("b1", 1, data=CLEAN.assign(b1=CLEAN["b1"].clip(2)))
    assert np.isfinite(cross_val_score(Model(PATHS, BLOCKS), data)).all()


def test_half_of_a_block_reversed(Model):
    data = CLEAN.assign(b2=6 - CLEAN["b2"], b4=6 - CLEAN["b4"])
    model, clean = Model(PATHS, BLOCKS).fit(data), Model(PATHS, BLOCKS).fit(CLEAN)
    close(model.path_coef_, clean.path_coef_)
    close(model.predict(data), clean.predict(CLEAN), 0)
    assert any(re.search("mirrored.*b2, b4", note) for note in model.summary().notes)
    # On a tie the latent follows its first item.
    other = Model(PATHS, BLOCKS).fit(CLEAN.assign(b1=6 - CLEAN["b1"], b2=6 - CLEAN["b2"]))
    close(other.path_coef_.loc["B", "A"], -clean.path_coef_.loc["B", "A"])


def test_a_missing_value_takes_its_expectation(Model):
    model = Model(PATHS, BLOCKS, correlation="pearson").fit(CLEAN)
    z, r = ((CLEAN - CLEAN.mean()) / CLEAN.std()).to_numpy().copy(), CLEAN.corr().to_numpy()
    z[:, 0] = z[:, 1:3] @ np.linalg.solve(r[1:3, 1:3], r[1:3, 0])
    close(model.transform(CLEAN.assign(a1=np.nan)), z @ model.weights_)


def test_empty_rows_do_not_change_the_fit(Model):
    model = Model(PATHS, BLOCKS).fit(CLEAN.reindex(range(305)))
    close(model.summary().paths, Model(PATHS, BLOCKS).fit(CLEAN).summary().paths)


def test_an_empty_block_gets_no_score_and_no_category(Model):
    data = CLEAN.reindex(range(305))
    model = Model(PATHS, BLOCKS).fit(data)
    data.loc[0, BLOCKS["B"]] = np.nan
    expected = np.zeros((305, 3), dtype=bool)
    expected[0, 1] = expected[300:] = True
    for result in (model.transform(data), model.predict(data), model.predict(data, as_frame=True)):
        assert (np.asarray(pd.isna(result)) == expected).all()


def test_listwise_deletion(Model):
    data = with_missing(CLEAN.astype(float), 0.03)
    data.loc[0, ["a1", "a2"]] = [6, np.nan]
    model = Model(PATHS, BLOCKS, deletion="listwise").fit(data)
    assert_same(model, data[1:], Model(PATHS, BLOCKS).fit(data.dropna()), data[1:])
    assert model.n_samples_ == len(data.dropna())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (changed("a1", None, range(150), changed("c1", None, range(150, 300))), r"\('a1', 'c1'\)"),
        (CLEAN.assign(b2=3, c1=1), "constant: 'b2', 'c1'"),
        (CLEAN.assign(b2=np.nan), "empty: 'b2'"),
        (changed("b2", np.inf), "'b2' holds an infinite"),
        (changed("b2", -np.inf, data=underlying()), "'b2' holds an infinite"),
        (CLEAN.assign(b2=pd.date_range("2020", periods=300)), "'b2' holds datetime"),
        (pd.concat([CLEAN, CLEAN["a1"]], axis=1), "several columns named 'a1'"),
        (CLEAN[:1], "1 sample"),
        (CLEAN[:0], "empty"),
    ],
)
def test_unusable_answers(Model, data, message):
    with pytest.raises(ValueError, match=message):
        Model(PATHS, BLOCKS).fit(data)


def test_infinite_values_in_new_rows(Model):
    model = Model(PATHS, BLOCKS).fit(CLEAN)
    for method in METHODS:
        with pytest.raises(ValueError, match="'b1' holds an infinite"):
            getattr(model, method)(changed("b1", np.inf))


@pytest.mark.filterwarnings("ignore:The correlation matrix was indefinite")
def test_pairs_at_the_bound(Model):
    nested = CLEAN.assign(c1=CLEAN["c1"] > 2, c2=CLEAN["c1"] > 3)
    cases = [(CLEAN.assign(a2=CLEAN["a1"]), "'a1', 'a2'")]
    if Model is OrdinalPLSPathModel:
        cases += [(nested, "'c1', 'c2'"), (survey(5, seed=1), "")]
    for data, pair in cases:
        with pytest.warns(UserWarning, match=f"{pair}.*at the bound"):
            model = Model(PATHS, BLOCKS).fit(data)
        assert np.isfinite(model.path_coef_).all(axis=None)
        assert np.isfinite(model.transform(data)).all()
        assert np.isfinite(model.score(data))


def test_whole_weights_are_repeated_rows(Model):
    data = changed("a1", 77, data=with_missing(CLEAN))
    weights = np.arange(300) % 4
    repeated = data.loc[data.index.repeat(weights)]
    model, expected = (
        Model(PATHS, BLOCKS).fit(data, None, weights),
        Model(PATHS, BLOCKS).fit(repeated),
    )
    assert_same(model, repeated, expected, repeated)
    close(model.summary().latents, expected.summary().latents)
    close(model.score(data[1:], None, weights[1:]), expected.score(repeated))


def test_survey_weights_on_any_scale(Model):
    data, weights = (
        CLEAN.assign(c2=underlying()["c2"]),
        np.random.default_rng(0).uniform(0.2, 3, 300),
    )
    first, second = (Model(PATHS, BLOCKS).fit(data, None, weights * k) for k in (1e-4, 5000))
    close(first.summary().paths, second.summary().paths)
    effective = weights.sum() ** 2 / (weights**2).sum()
    assert f"effective n = {effective:.1f}" in str(first.summary())


@pytest.mark.parametrize("weights", [[-1] + [1] * 299, [np.nan] * 300, [0] * 300, [1], ["a"] * 300])
def test_bad_weights(Model, weights):
    model = Model(PATHS, BLOCKS).fit(CLEAN)
    for method in (model.score, model.fit):
        with pytest.raises(ValueError, match="sample_weight"):
            method(CLEAN, sample_weight=weights)


def test_rows_keep_their_index():
    data = CLEAN[CLEAN["a1"] > 1].rename(lambda row: f"id{row // 2}")
    model = OrdinalPLSPathModel(PATHS, BLOCKS).fit(data)
    for rows in (data, data.iloc[[3]]):
        assert model.predict(rows, as_frame=True).index.equals(rows.index)
        for method in ("predict_proba", "predict_indicators", "predict_indicators_proba"):
            assert getattr(model, method)(rows).index.equals(rows.index)


def test_limits(Model):
    with pytest.raises(ValueError, match=r"'a1'.*categories.*limit is 101"):
        Model(PATHS, BLOCKS, categories={"a1": range(102)}).fit(CLEAN)
    with pytest.raises(ValueError, match="limit is 2,000"):
        Model().fit(np.eye(3, 2001))


def test_an_indefinite_matrix_is_repaired_with_a_note():
    data = cut(underlying(20, seed=2, loading=0.85))
    model = OrdinalPLSPathModel(PATHS, BLOCKS).fit(data)
    assert np.linalg.eigvalsh(model.correlation_)[0] > 0
    assert (model.correlation_ - data.corr()).abs().max(axis=None) > 0.03
    found = r"smallest eigenvalue -0\.\d+.*largest change is 0\.\d+.*moved the paths"
    assert re.search(found, model.summary().notes[0])


def test_halves_are_values_between_the_categories(Model):
    data = CLEAN.astype(float)
    data.loc[0, "a1"] = 2.5
    data.loc[[1, 2], "b1"] = [1.5, 4.5]
    with pytest.warns(UserWarning, match="between the.*2.5 in 'a1', 1.5, 4.5 in 'b1'") as caught:
        Model(PATHS, BLOCKS).fit(data)
    assert "imputation" not in str(caught[0].message)
    Model({"b1": "A"}, {"A": BLOCKS["A"]}).fit(CLEAN.assign(b1=CLEAN[["b1", "b2"]].mean(axis=1)))
