"""Observed and nominal controls, dummies, and filter questions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import PAIR, advice, close, cut, pair, path, underlying, warning_of, with_missing
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

from skopls import (
    OrdinalPLSPathModel,
    PLSPathModel,
    PolychoricCorrelation,
    bootstrap,
    compare,
    plot,
)

BLOCKS = PAIR[1]
RNG = np.random.default_rng(0)
DATA = pair().assign(age=RNG.integers(18, 80, 500), region=RNG.choice(list("nesw"), 500))
DUMMIES = pd.get_dummies(DATA["region"], drop_first=True)
NOMINAL = {"categories": {"region": "nominal"}}


def test_an_observed_control_is_a_block_of_one(Model):
    expected = Model({"B": ["A", "age"]}, BLOCKS | {"age": "age"}).fit(DATA)
    text = "A =~ a1 + a2 + a3; B =~ b1 + b2 + b3; B ~ A + age"
    for model in (Model({"B": ["A", "age"]}, BLOCKS), Model.from_syntax(text)):
        pd.testing.assert_frame_equal(model.fit(DATA).path_coef_, expected.path_coef_)
    assert list(BLOCKS) == ["A", "B"]
    assert "age" not in str(model.summary()).split("HTMT\n")[1].split("STRUCTURE")[0]


def test_a_model_of_observed_columns_is_a_regression():
    z = (DATA[["a1", "age", "b1"]] - DATA.mean(numeric_only=True)) / DATA.std(numeric_only=True)
    expected = np.linalg.lstsq(z[["a1", "age"]], z["b1"])[0]
    for model in (PLSPathModel({"b1": ["a1", "age"]}), PLSPathModel.from_syntax("b1 ~ a1 + age")):
        close(model.fit(DATA).path_coef_.loc["b1", ["a1", "age"]], expected)


@pytest.mark.parametrize("form", ["category", "numbers", "dates"])
def test_a_nominal_control_of_any_type(Model, form):
    codes = DATA["region"].map("ensw".index)
    special = {"numbers": 7 * codes, "dates": pd.to_datetime(codes, unit="D")}
    data = DATA.assign(region=special[form] if form in special else DATA["region"].astype(form))
    model, text = (Model({"B": ["A", "region"]}, BLOCKS, **NOMINAL).fit(X) for X in (data, DATA))
    close(model.path_coef_, text.path_coef_)
    close(model.predict_indicators(data), text.predict_indicators(DATA))
    assert text.summary().outer.loc["region"].index[0] == "region: n vs e"


def test_a_nominal_control_removes_confounding():
    region = np.random.default_rng(1).integers(3, size=4000)
    values = underlying(4000).iloc[:, :6]
    data = cut(values.add(np.array([0, 0.9, -0.5])[region], axis=0)).assign(region=region)
    truth = path(OrdinalPLSPathModel(*PAIR), cut(values))
    controlled = OrdinalPLSPathModel({"B": ["A", "region"]}, BLOCKS, **NOMINAL)
    assert path(OrdinalPLSPathModel(*PAIR), data) > truth + 0.15
    close(path(controlled, data), truth, 0.03)


@pytest.mark.usefixtures("figures")
@pytest.mark.slow
def test_a_nominal_control_with_a_rare_level_works_everywhere(Model):
    data = with_missing(DATA, 0.03)
    data.loc[0, "region"], data.loc[1, "region"] = "a rare reference", "z rare"
    model = Model({"B": ["A", "region", "age"]}, BLOCKS, **NOMINAL).fit(data)
    result = bootstrap(model, data, n_resamples=20, random_state=0)
    assert result.n_failed == 0
    assert (result.draws["weights"].iloc[:, 10] == 0).any()
    assert result.paths["std_error"].iloc[0] < 0.07
    assert "nominal" in result.summary().to_html()
    assert plot.path_diagram(model, indicators=True).texts
    close(pickle.loads(pickle.dumps(model)).transform(data), model.transform(data), 0)
    with pytest.warns(
        UserWarning, match=r"Levels not seen in training were read as missing values: 'a rare"
    ):
        assert cross_val_score(model, data, cv=3).min() > 0
    with pytest.warns(UserWarning, match="Levels not seen"):
        assert compare({"m": model}, data, cv=3, random_state=0).cvpat.notna().all(axis=None)


@pytest.mark.parametrize(
    ("paths", "blocks", "column", "message"),
    [
        ({"region": "A"}, BLOCKS, "region", "'region' has paths into it"),
        ({"B": "A"}, BLOCKS | {"A": ["a1", "region"]}, "region", "shares the block of 'A'"),
        ({"B": ["A", "id"]}, BLOCKS, "id", "'id' has 500 levels"),
    ],
)
def test_what_a_nominal_column_cannot_be(paths, blocks, column, message):
    with pytest.raises(ValueError, match=message):
        PLSPathModel(paths, blocks, categories={column: "nominal"}).fit(DATA.assign(id=range(500)))
    with pytest.raises(ValueError, match="'region' nominal"):
        PolychoricCorrelation(**NOMINAL).fit(DATA)


def test_a_text_control_is_told_how_to_be_nominal(Model):
    model = Model({"B": ["A", "region", "age"]}, BLOCKS, categories={"age": "continuous"})
    with pytest.raises(ValueError, match='"region": "nominal"') as caught:
        model.fit(DATA)
    model.set_params(**advice(str(caught.value), "categories"))
    assert model.categories == {"age": "continuous", "region": "nominal"}
    close(path(model, DATA), path(Model(*PAIR), DATA), 0.01)
    with pytest.raises(ValueError, match=r'categories={"region": "nominal", "A": \[1') as caught:
        Model({"B": ["A", "region"]}, BLOCKS, categories=range(1, 6)).fit(DATA)
    assert "missing_values" not in str(caught.value)


@pytest.mark.slow
@pytest.mark.parametrize("recode", [lambda d: d, lambda d: d * 1.0, lambda d: 2 - d * 1])
@pytest.mark.parametrize("layout", ["apart", "A", "B", "with age"])
def test_exclusive_dummies_are_continuous(layout, recode):
    data = DATA.join(recode(DUMMIES))
    if layout == "apart":
        model = OrdinalPLSPathModel({"B": ["A", *DUMMIES]}, BLOCKS)
    else:
        block = [*DUMMIES, "age"] if layout == "with age" else list(DUMMIES)
        model = OrdinalPLSPathModel(
            {"B": ["A", "R"]}, BLOCKS | {"R": block}, modes={"R": layout[0].replace("w", "A")}
        )
    close(path(model, data), path(OrdinalPLSPathModel(*PAIR), data), 0.01)
    declared = clone(model).set_params(categories=dict.fromkeys(DUMMIES, "continuous")).fit(data)
    close(model.transform(data), declared.transform(data))
    assert any("dummies" in note and "n, s, w" in note for note in model.summary().notes)


def test_dummies_that_are_read_as_ordinal_are_never_sent_to_zero_cell():
    data = pair().join(DUMMIES)
    with pytest.warns(UserWarning, match=r"at the bound|indefinite") as caught:
        PolychoricCorrelation().fit(data)
    assert not any("zero_cell" in str(warning.message) for warning in caught)
    cured = PolychoricCorrelation(**advice(str(caught[0].message), "categories")).fit(data)
    close(cured.correlation_[6:, 6:], DUMMIES.corr())


@pytest.mark.parametrize("scheme", ["centroid", "path"])
def test_the_service_provider_leaves_the_main_path_alone(corp_rep, scheme):
    blocks = {name: [f"{name.lower()}_{k}" for k in (1, 2, 3)] for name in ("COMP", "LIKE", "CUSL")}
    dummies = pd.get_dummies(corp_rep["serviceprovider"], prefix="p", drop_first=True)
    for controls, more, categories in [
        (["serviceprovider"], {}, {"serviceprovider": "nominal"}),
        (list(dummies), {}, "auto"),
        (["P"], {"P": list(dummies)}, "auto"),
    ]:
        paths = {"CUSA": ["COMP", "LIKE"], "CUSL": ["COMP", "LIKE", "CUSA", *controls]}
        model = OrdinalPLSPathModel(
            paths,
            blocks | {"CUSA": "cusa"} | more,
            categories=categories,
            missing_values=-99,
            scheme=scheme,
        )
        assert 0.48 < model.fit(corp_rep.join(dummies)).path_coef_.loc["CUSL", "CUSA"] < 0.53


def test_a_warning_names_the_paths_that_rest_on_a_bound():
    data = pair().assign(x=lambda d: d["a1"] > 2, y=lambda d: d["a1"] > 3, z=DATA["age"])
    blocks = {"B": BLOCKS["B"], "x": "x", "y": "y"}
    categories = dict.fromkeys("xy", (False, True))
    model = OrdinalPLSPathModel({"B": ["x", "y"], "z": ["B"]}, blocks, categories=categories)
    with pytest.warns(UserWarning, match=r"bound|indefinite|collinear") as caught:
        model.fit(data)
    bound, repair = (str(warning.message) for warning in caught[:2])
    assert "cannot be trusted: x -> B, y -> B." in bound
    assert "as much as they moved: x -> B (" in repair
    assert "PolychoricCorrelation(zero_cell=0.5)" in bound
    model.set_params(correlation=PolychoricCorrelation(zero_cell=0.5))
    assert model.fit(data).path_coef_.abs().max(axis=None) < 1


@pytest.mark.parametrize("asked", [pair(), underlying(500)])
@pytest.mark.parametrize("correlation", ["pearson", "polychoric", PolychoricCorrelation(0.5)])
def test_a_filter_question_is_an_error(asked, correlation):
    used = (DATA["a1"] > 2) * 1
    data = asked[BLOCKS["B"]].where(used == 1).assign(used=used)
    with pytest.raises(ValueError, match=r"\('b1', 'used'\).*one is constant.*filter"):
        PLSPathModel({"B": "used"}, {"B": BLOCKS["B"]}, correlation=correlation).fit(data)


def test_a_filter_with_several_passing_answers_warns(Model):
    data = pair()
    data.loc[data["a1"] < 3, BLOCKS["B"]] = np.nan
    warning_of(Model(*PAIR), data, "Whether 'b1', 'b2', 'b3' is answered depends on .*'a1'")
    assert path(Model(PAIR[0], BLOCKS | {"A": ["a2", "a3"]}), data.dropna()) > 0.2


@pytest.mark.filterwarnings("ignore:The correlation matrix was indefinite")
def test_a_pair_that_few_answer(Model):
    data = pair().astype(float)
    data.loc[:249, "a1"] = data.loc[258:, "b1"] = np.nan
    warning_of(Model({"b1": "a1"}), data, r"8 for \('a1', 'b1'\)")
    data.loc[251:, "b1"] = np.nan
    with pytest.raises(ValueError, match="one is constant"):
        Model({"b1": "a1"}).fit(data)
