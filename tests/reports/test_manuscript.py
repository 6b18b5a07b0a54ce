"""report: hypotheses, mediation, moderation and the sample, in one document."""

import io
import pickle
import re

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import as_items, blocks_of, close

import skopls
from skopls import PLSPathModel, bootstrap, plot, report

N = 600
RNG = np.random.default_rng(0)
X, W, AGE = RNG.standard_normal((3, N))
REGION = RNG.integers(3, size=N)
M = 0.5 * X + 0.3 * (REGION - 1) + 0.8 * RNG.standard_normal(N)
Y = 0.5 * M - 0.4 * X + 0.3 * M * W + 0.3 * (REGION - 1) + 0.7 * RNG.standard_normal(N)
Z = 0.5 * M + 0.3 * X + 0.7 * RNG.standard_normal(N)
DATA = as_items({"Xi": X, "Wi": W, "Med": M, "Yes1": Y, "Zed": Z}, RNG, (0.8, 0.85, 0.9)).assign(
    age=(40 + 10 * AGE).round(), region=np.array(list("nsw"))[REGION], sex=1 + np.arange(N) % 2
)
MODEL = PLSPathModel(
    {"Med": ["Xi", "region"], "Yes1": ["Xi", "Med", "Wi", "region", "age"], "Zed": ["Xi", "Med"]},
    blocks_of(["Xi", "Wi", "Med", "Yes1", "Zed"], 3),
    interactions={"Yes1": ["Wi:Med"]},
    categories={"region": "nominal"},
    missing_values=-99,
)
RESULT = bootstrap(MODEL, DATA, n_resamples=200, random_state=0)
TESTED = ["estimate", "ci_lower", "ci_upper", "p_value"]


def test_verdicts_follow_the_intervals():
    expected = {
        "Xi -> Med": True,
        "Xi -> Med < 0": False,
        "Xi->Yes1<0": True,
        "Xi → Yes1": False,
        "Xi -> Yes1 != 0": True,
        "age -> Yes1 != 0": False,
        "Xi -> Med -> Yes1": True,
        "Med:Wi -> Yes1": True,
        "Xi -> Med:Wi -> Yes1": True,
        "region -> Med": True,
        "region -> Med -> Zed": True,
    }
    table = report(RESULT, hypotheses={text: text for text in expected}).hypotheses
    assert table.columns.tolist() == ["effect", *TESTED, "supported", "interval_p_value"]
    assert table["supported"].to_dict() == expected
    close(table.loc["Xi -> Med", TESTED], RESULT.paths.loc[("Xi", "Med"), TESTED])


def test_the_index_of_moderated_mediation_is_the_product_of_its_draws():
    draws = RESULT.draws["paths"]
    product = draws["Xi", "Med"] * draws["Wi:Med", "Yes1"]
    index = report(RESULT).moderated_mediation.loc["Xi", "Med:Wi", "Yes1"]
    close(index[["ci_lower", "ci_upper"]], product.quantile([0.025, 0.975]))
    at = RESULT.conditional_effect("Xi", "Med", "Yes1", moderator="Wi")["estimate"]
    close(index["estimate"], at[1] - at[0])


def test_a_nominal_moderator_at_a_later_step_is_tested_jointly():
    model = PLSPathModel(**MODEL.get_params() | {"interactions": {"Yes1": ["region:Med"]}})
    result = bootstrap(model, DATA, n_resamples=50, random_state=0)
    index = result.indirect_effect("Xi", "Med:region", "Yes1")
    assert np.isnan(index["ci_lower"])
    close(index["p_value"], result.paths.loc[("region:Med", "Yes1"), "p_value"], 0.1)
    assert report(result).simple_slopes.index.get_level_values("at").tolist() == list("nsw")


def test_types_of_mediation():
    assert report(RESULT).mediation["type"].to_dict() == {
        ("Xi", "Yes1"): "competitive",
        ("region", "Yes1"): "complementary",
        ("Xi", "Zed"): "complementary",
        ("region", "Zed"): "no direct path",
    }


def test_types_without_an_indirect_effect():
    paths = {"Wi": ["Xi", "age"], "Med": ["Wi", "Xi", "age"]}
    model = PLSPathModel(paths, blocks_of(["Xi", "Wi", "Med"], 3), modes="equal")
    result = bootstrap(model, DATA, n_resamples=100, random_state=0)
    assert report(result.summary()).mediation["type"].tolist() == ["direct only", "none"]


def test_mediation_has_no_types_without_a_bootstrap():
    assert report(PLSPathModel(**MODEL.get_params()).fit(DATA).summary()).mediation.empty


def test_the_sample_is_described_without_the_codes_for_no_answer():
    sample = DATA[["age", "region", "sex"]].copy()
    sample.loc[:9, "age"] = -99
    sample["region"] = pd.Categorical(sample["region"], list("wsn"))
    before = sample.copy()
    paper = report(RESULT, sample=sample)
    ages = DATA["age"][10:]
    close(paper.sample.loc["age"].iloc[0], [590, np.nan, ages.mean(), ages.std()])
    close(paper.sample.loc["age"].loc["(missing)", "count"], 10)
    close(paper.sample.loc["region", "count"], np.bincount(REGION)[::-1])
    close(paper.sample.loc["sex", "percent"], [50, 50])
    assert "-99 in age" in paper.to_latex()
    pd.testing.assert_frame_equal(sample, before)


@pytest.fixture(scope="module")
def paper():
    few = {"n_resamples": 10, "n_permutations": 10, "random_state": 0}
    groups = skopls.multigroup(MODEL, DATA, "sex", confidence_level=0.8, **few)
    return report(
        RESULT,
        groups,
        skopls.compare({"model": MODEL}, DATA, cv=2, random_state=0),
        hypotheses={"=H<1>": "Xi -> Med", "H2": "region -> Med"},
        labels={
            "Yes1": "<b>$\\x{ & 5%",
            "Med": "=1+1",
            "xi1": "First item",
            "n": "North",
            "sex": {"sex": "Gender", "1": "Men", 2: "Women"},
        },
        sample=DATA[["sex"]],
        title="<i>Ours\x07",
    )


@pytest.mark.slow
def test_one_document_with_one_run_of_numbers(paper):
    page = pickle.loads(pickle.dumps(paper)).to_html()
    tables = re.findall(r"<caption>Table (\d+)\. (.*?)</caption>", page)
    assert [int(number) for number, _ in tables] == list(range(1, len(tables) + 1))
    assert [title for _, title in tables[:2]] == ["Hypotheses", "Sample"]
    assert re.findall(r"Figure (\d)", page) == ["1", "2", "3"]
    assert page.count("The software was") == 1
    assert "MICOM (Henseler" in paper.methods
    assert '<th scope="col">80% CI</th>' in page
    assert "not shown: age<" in page
    assert "<img" not in paper.to_html(diagram=False)


@pytest.mark.slow
def test_labels_are_everywhere_and_stay_text(paper):
    page = paper.to_html(diagram=False)
    paper.to_docx(word := io.BytesIO(), diagram=False)
    paper.to_excel(book := io.BytesIO())
    cells = [c for sheet in openpyxl.load_workbook(book) for row in sheet.rows for c in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    in_word = "\n".join(docx.Document(word).element.xpath("//w:t/text()"))
    for text in (page, in_word, str(paper), " ".join(str(cell.value) for cell in cells)):
        assert not re.search(r"\b(Yes1|Med|xi1)\b", text)
        for label in ("=1+1", "First item", "s vs North", "Gender = Women"):
            assert label in " ".join(text.split())
    assert "<b>" not in page
    assert "<i>Ours" not in page
    assert r"\textless{}b\textgreater{}\$\textbackslash{}x\{ \& 5\%" in paper.to_latex()


def test_a_name_that_is_also_a_word_is_labelled_only_where_it_is_a_name():
    data = DATA.assign(xi3=DATA["wi1"])
    model = PLSPathModel({"B": "A"}, {"A": ["xi1", "xi2", "xi3"], "B": ["med1", "med2"]}).fit(data)
    text = str(report(model.summary(), labels={"A": "Trust", "B": "Loyalty"}))
    assert "A VIF should" in text
    assert "Mode A blocks" in text
    assert not re.search(r"\b[AB] \(0", text)


def test_warnings_come_first_in_html():
    with pytest.warns(UserWarning, match="did not converge"):
        summary = PLSPathModel(**MODEL.get_params() | {"max_iter": 1}).fit(DATA).summary()
    page = report(summary).to_html(diagram=False)
    assert page.index("Pass max_iter") < page.index("The analysis rested on")
    assert page.count("The weights did not converge, so these figures are provisional.") >= 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hypotheses": {"H1": "Xi -> Mde"}}, "H1.*closest match: 'Med'"),
        ({"hypotheses": {"H1": "Med -> Xi"}}, "no path Med -> Xi"),
        ({"hypotheses": {"H1": "Xi raises Med"}}, "Write a path"),
        ({"hypotheses": {"H1": "region -> Med > 0"}}, "no direction"),
        ({"hypotheses": ["Xi -> Med"]}, "must be a dict"),
        ({"labels": {"Mde": "x"}}, "closest match: 'Med'"),
        ({"labels": {"Xi": {1: "x"}}}, "no levels"),
        ({"appendix": "false"}, "true or false"),
        ({"preparation": "Age was centred."}, "list of sentences"),
        ({"missing": ["multigroup"]}, "must be a dict"),
        ({"sample": ["age"]}, "must be a DataFrame"),
        ({"sample": pd.DataFrame({"name": [f"r{k}" for k in range(99)]})}, "99 different"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        report(RESULT, **arguments)


def test_hypotheses_need_a_bootstrap():
    with pytest.raises(ValueError, match="not a summary"):
        report(RESULT.summary(), hypotheses={"H1": "Xi -> Med"})


def test_a_one_sided_bootstrap_refuses_a_hypothesis_of_the_other_sign():
    one_sided = bootstrap(MODEL, DATA, n_resamples=20, alternative="greater", random_state=0)
    with pytest.raises(ValueError, match="could never support"):
        report(one_sided, hypotheses={"H1": "Xi -> Yes1 < 0"})


@pytest.mark.slow
def test_the_diagram_hides_predictors(figures):
    model = PLSPathModel(**MODEL.get_params()).fit(DATA)
    ax = plot.path_diagram(model, indicators=True, hide=["age", "region"])
    texts = [text.get_text() for text in ax.texts]
    assert not {"age", "region"} & set(texts)
    assert {"Xi", "wi1", f"{model.path_coef_.loc['Zed', 'Med']:.3f}"} <= set(texts)
    assert "not shown: age, region" in texts[-1]
    with pytest.raises(ValueError, match="cannot leave out 'Med', 'Wi'"):
        plot.path_diagram(model, hide=["Med", "Wi"])
