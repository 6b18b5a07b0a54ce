"""In random studies, a report's numbers equal its tables', and it cites each table and figure."""

import re

import pytest
from random_studies import draw_study

import skopls
from skopls._messages.message import CrossReference, parts_of
from skopls._writers.outline import outline

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NUMBER = r"-?\d+\.\d{2,3}(?![\d%])"
CUTOFFS = {"0.708", "0.70", "0.50", "0.85", "0.08", "0.05"}
FEW = {"n_resamples": 30, "random_state": 0}
ANALYSES = [
    lambda model, X, **w: skopls.multigroup(model, X, "half", n_permutations=20, **FEW, **w),
    lambda model, X, **w: skopls.compare({"model": model}, X, cv=2, random_state=0, **w),
    lambda model, X, **w: skopls.blindfold(model, X, **w),
    lambda model, X, **w: skopls.importance_performance(model, X, "Y", **w),
    lambda model, X, **w: skopls.what_if(model, X, {"W": 0.5}, **FEW, **w),
    lambda model, X, **w: skopls.necessity(model, X, "Y", n_simulations=20, random_state=0, **w),
    lambda model, X, **w: skopls.fit_test(model, X, **FEW, **w),
    lambda model, X, **w: skopls.robustness(model, X, **FEW, **w),
    lambda model, X, **w: skopls.tetrad_test(model, X, **FEW, **w),
]


def random_report(seed, **options):
    study = draw_study(seed)
    model, X, weights = study.model, study.data, {"sample_weight": study.weights}
    try:
        model.fit(X, **weights)
    except ValueError:  # The features do not go together.
        model = skopls.PLSPathModel(model.path_matrix, model.blocks, categories=model.categories)
    result = skopls.bootstrap(model, X, n_resamples=60, random_state=seed, **weights)
    others = []
    if seed % 2:
        try:
            others.append(ANALYSES[seed // 2 % len(ANALYSES)](model, X, **weights))
        except ValueError:  # The analysis refuses this model.
            others = []
    hypotheses = ["A -> M", "A -> M -> Y", "total: W -> Y", "indirect: A -> Y != 0"][: seed % 5]
    return skopls.report(
        result if seed % 7 != 6 else result.summary(),
        *others,
        hypotheses={f"H{k}": text for k, text in enumerate(hypotheses) if seed % 7 != 6},
        sample=X[["region", "treated"]],
        labels={"M": "Mediator"},
        **options,
    )


def sentences_with_tables(document):
    """Yield each sentence with the table that it cites, or else that its paragraph last cited."""
    parts = outline(document)
    chapters = [("", document.findings)] + [(c.title, c.paragraphs) for c in parts.chapters]
    tables = {str(table.number): table for table in parts.tables}
    for title, paragraphs in chapters:
        for text in paragraphs:
            table = None
            for sentence in re.split(r"(?<!et al)\. ", parts.resolve(text, title)):
                if cited := re.search(r"\(Tables? (A?\d+)", sentence):
                    table = tables[cited[1]]
                yield sentence.replace("\N{MINUS SIGN}", "-").replace("->", "→"), table


def rows_of(table):
    """Return each row as its labels, none left blank, and the texts of its cells."""
    frame = table.source.table
    labels = [str(row) for row in frame.index[frame.notna().any(axis=1)]]
    shown = zip(*(column.texts for column in table.cells.labels), strict=True)
    cells = zip(*(column.texts for column in table.cells.numbers), strict=True)
    return [
        (" ".join([k, *texts]), row) for k, texts, row in zip(labels, shown, cells, strict=True)
    ]


def check_numbers(sentence, table):
    numbers = set(re.findall(NUMBER, sentence)) - CUTOFFS
    if not numbers:
        return 0
    assert table is not None, sentence
    rows = rows_of(table)
    shown = set(re.findall(NUMBER, " ".join(cell for _, cells in rows for cell in cells)))
    shown |= set(re.findall(NUMBER, table.cells.footnote))
    if "absolute" in sentence:
        shown |= {number.lstrip("-") for number in shown}
    assert numbers <= shown, (sentence, table.source.title)

    tested = rf"= ({NUMBER}), [^\[]*CI (\[.*?\])(?:, which[^,]*)?(?:, p ([<=]) ({NUMBER}))?"
    for estimate, interval, relation, p_value in re.findall(tested, sentence):
        together = {estimate, interval, relation.strip("=") + p_value} - {""}
        assert any(together <= set(cells) for _, cells in rows), sentence
    for path, estimate in re.findall(rf"(\w+ → \w+) \(β = ({NUMBER})\)", sentence):
        assert any(path in label and estimate == cells[0] for label, cells in rows), sentence
    if table.source.key in ("measurement", "htmt", "formative", "r2", "collinearity", "slopes"):
        for number, name in re.findall(rf"({NUMBER}) for (\w+)", sentence):
            headings = " ".join(column.heading for column in table.cells.numbers)
            assert any(name in label + headings and number in cells for label, cells in rows)
    return len(numbers)


def cited_keys(document):
    texts = [*document.findings, *(text for lead in document.leads.values() for text in lead)]
    references = (part for text in texts for part in parts_of(text))
    return {key for part in references if isinstance(part, CrossReference) for key in part.keys}


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(1, 20))]
)
def test_numbers_equal_their_tables_and_main_tables_are_cited(seed):
    document = random_report(seed)._document()
    assert sum(check_numbers(*pair) for pair in sentences_with_tables(document)) > 10
    parts = outline(document)
    main = [parts.front, *parts.chapters]
    items = [item for part in parts.parts for item in (*part.tables, *part.figures)]
    assert {item.source.key for item in items} <= cited_keys(document)
    assert sum(len(part.tables) for part in main) <= 12
    assert all(chapter.paragraphs for chapter in parts.chapters)


@pytest.mark.slow
def test_without_the_appendix_nothing_cites_it_and_the_main_part_is_the_same():
    whole, short = (str(random_report(3, appendix=appendix)) for appendix in (True, False))
    assert "Table A1" in whole
    assert not re.search(r"Table A|APPENDIX", short)
    assert re.findall(r"(?m)^Table \d+\. .*", short) == re.findall(r"(?m)^Table \d+\. .*", whole)
