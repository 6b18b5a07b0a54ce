"""What a report needs to be handed in: references, constructs, a first page, and its figures."""

import io
import re

import docx
import numpy as np
import openpyxl
import pytest
from helpers import BLOCKS, PATHS, survey, with_missing

import skopls
from skopls import OrdinalPLSPathModel, PLSPathModel, report
from skopls._messages.references import WORKS
from skopls._writers.document import ALERTS_TITLE

DATA = survey().assign(age=np.tile([20, 35, 50], 100), plan=np.repeat(list("xyz"), 100))
MODEL = PLSPathModel(PATHS, BLOCKS)
DRAWN = {"n_resamples": 40, "random_state": 0}


@pytest.fixture(scope="module")
def resampled():
    return skopls.bootstrap(MODEL, DATA, **DRAWN)


@pytest.fixture(scope="module")
def others():
    return [
        skopls.multigroup(MODEL, DATA, "age", cuts=[35], n_permutations=60, **DRAWN),
        skopls.compare({"model": MODEL}, DATA, cv=3, random_state=0),
        skopls.fit_test(MODEL, DATA, **DRAWN),
        skopls.importance_performance(MODEL, DATA, "C", **DRAWN),
        skopls.blindfold(MODEL, DATA),
        skopls.power_analysis(MODEL, DATA, sample_sizes=[100], n_simulations=20, random_state=0),
        skopls.what_if(MODEL, DATA, {"A": 0.5}, **DRAWN),
        skopls.necessity(MODEL, DATA, "C", n_simulations=40, random_state=0),
        skopls.tetrad_test(MODEL, DATA, **DRAWN),
        skopls.segment(MODEL, DATA, n_segments=[1, 2], n_starts=2, random_state=0),
        skopls.OrdinalFactorAnalysis(2).fit(DATA.iloc[:, :9]).summary(),
    ]


def section(document, title):
    (table,) = (one.table for one in document._document().sections if title in one.title)
    return table


@pytest.mark.slow
@pytest.mark.parametrize("n_others", [0, 2, 11])
def test_every_cited_work_is_listed_and_no_other(resampled, others, n_others):
    page = report(resampled, *others[:n_others]).to_html(diagram=False)
    listed = re.search(r'<h2 id="references">.*?</ul>', page, re.DOTALL).group()
    text = page.replace(listed, "")
    authors = r"([A-Z][a-z]+)(?:(?:, | and )[A-Z][a-z]+)*(?: et al\.)?"
    cited = set(re.findall(rf"{authors} \(?((?:19|20)\d\d)\b", text))
    assert cited == set(re.findall(r"<li>(\w+), [^(]*\((\d{4})\)", listed))
    assert len(cited) >= 3 + n_others
    assert f"(Version {skopls.__version__})" in listed


def test_no_work_is_cited_under_another_name():
    for key, work in WORKS.items():
        assert key == f"{work.authors.split(',')[0].lower()}{work.year}"
        assert all(name in work.authors for name in re.findall(r"[A-Z]\w+", work.cited_as))


def test_the_constructs_are_described_by_their_mean_answers():
    data = with_missing(DATA.iloc[:, :9]).join(DATA.iloc[:, 9:])
    paths = {"B": ["A"], "C": ["B", "age", "plan"]}
    weights = np.resize([1, 2], len(data))
    model = OrdinalPLSPathModel(paths, BLOCKS, categories={"plan": "nominal", "age": "continuous"})
    model.fit(data.assign(a1=6 - data["a1"]), sample_weight=weights)
    table = section(report(model.summary(), labels={"A": "Trust"}), "Means, standard")
    rows = data.loc[data.index.repeat(weights)]
    expected = [rows[block].mean(axis=1) for block in BLOCKS.values()]
    expected += [rows["age"], rows["plan"] == "y", rows["plan"] == "z"]
    np.testing.assert_allclose(table[["mean", "std"]], [[k.mean(), k.std()] for k in expected])
    assert list(table.index[[0, 4]]) == ["1. Trust", "5. plan: y vs x"]
    assert table["1"].iloc[1] == model.latent_correlation_.loc["B", "A"]


def test_cuts_make_groups_of_a_number(others):
    assert list(others[0].paths) == ["under 35", "35 and over"]
    assert [group._fit.n_samples for group in others[0].bootstraps.values()] == [100, 200]


@pytest.mark.parametrize(
    ("groups", "cuts", "message"),
    [("age", [10], "No row"), ("age", [40, 30], "rising"), ("plan", [1], "numbers")],
)
def test_bad_cuts_are_refused(groups, cuts, message):
    with pytest.raises(ValueError, match=message):
        skopls.multigroup(MODEL, DATA, groups, cuts=cuts)


@pytest.mark.slow
def test_each_analysis_brings_its_figure_and_the_diagram_takes_options(resampled, others):
    options = {"diagram": {"indicators": True}, "labels": {"a1": "Tidy"}}
    page = report(
        resampled, *others, questions={"a1": "Is it <b>?", "z": "Unused"}, **options
    ).to_html()
    assert page.count("<figure") == 6
    assert ">Tidy</text>" in page
    assert '<th scope="row" class="label">Is it &lt;b&gt;?</th>' in page
    assert "Unused" not in page
    assert page.count("<table>") == page.count("<caption>")


def test_an_unknown_option_of_the_diagram_is_refused(resampled):
    with pytest.raises(ValueError, match=r"'indicator' .*'indicators'"):
        report(resampled, diagram={"indicator": True})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_inadmissible_solution_is_said_before_any_result():
    model = PLSPathModel(PATHS, BLOCKS, consistent=True)
    data = survey(30, seed=2)
    assert not model.fit(data).admissible_
    paper = report(skopls.bootstrap(model, data, **DRAWN), hypotheses={"H1": "A -> B"})
    word, workbook = io.BytesIO(), io.BytesIO()
    paper.to_docx(word, diagram=False)
    paper.to_excel(workbook)
    texts = [
        paper.to_html(diagram=False),
        paper.to_latex(),
        " ".join(paragraph.text for paragraph in docx.Document(word).paragraphs),
        " ".join(cell.value for cell in openpyxl.load_workbook(workbook).worksheets[0]["A"]),
    ]
    for text in texts:
        assert text.index(ALERTS_TITLE) < text.index("inadmissible") < text.index("H1 (")
        assert "Cantaluppi" not in text
        assert "Consistent partial least squares path modeling" in text
