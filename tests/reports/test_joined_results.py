"""What a report says where it joins other results to the main one."""

import numpy as np
import pytest
from helpers import BLOCKS, PATHS, as_items, blocks_of, close, survey

import skopls
from skopls import PLSPathModel, bootstrap, compare, multigroup, report, robustness
from skopls._analyses.robustness.caveats import state_caveats
from skopls._writers.outline import outline

pytestmark = pytest.mark.slow

FEW = {"n_resamples": 100, "random_state": 0}
DATA = survey().assign(half=np.arange(300) % 2, w=np.random.default_rng(0).uniform(0.3, 2, 300))
MODEL = PLSPathModel(PATHS, BLOCKS)


def text_of(paper):
    """Return a report's paragraphs by chapter, with those of the first page under ""."""
    parts = outline(paper._document())
    chapters = {"": parts.document.findings} | {c.title: c.paragraphs for c in parts.chapters}
    return {
        str(title): " ".join(parts.resolve(text, title) for text in paragraphs)
        for title, paragraphs in chapters.items()
    }


# The directions of an alternative's latent variables


def with_block(items, **options):
    return PLSPathModel(PATHS, BLOCKS | {"B": items}, **options)


@pytest.mark.filterwarnings("ignore:.*(negative|reverse)")
@pytest.mark.parametrize(
    ("main", "other"),
    [
        (with_block(["b1", "b2", "b3", "r1", "r2"]), with_block(["b1", "r1", "r2"])),
        (with_block(["b1", "b2", "b3", "r1", "r2"]), with_block(["r1", "r2"])),
        (with_block(["b1", "r1", "r2"], anchors={"B": "b1"}), with_block(["b1", "r1", "r2"])),
        (with_block(["b1", "b2", "r1"]), with_block(["b1", "b2", "r1"], anchors={"B": "r1"})),
        (MODEL, with_block(["b1", "b2"])),
    ],
)
def test_an_alternative_and_its_resamples_take_the_main_directions(main, other):
    data = DATA.assign(r1=6 - DATA["b4"], r2=6 - DATA["b3"].where(DATA["half"] > 0, DATA["b2"]))
    result = robustness(main, data, alternatives={"other": other}, **FEW)
    draws = result.bootstraps["other"].draws["paths"]
    assert (draws[[("A", "B"), ("B", "C")]] > 0).all(axis=None)
    assert "negative in" not in str(result)


@pytest.mark.filterwarnings("ignore:.*(negative|reverse)")
@pytest.mark.parametrize(("item", "is_arbitrary"), [("b1", False), ("b3", True)])
def test_a_tied_direction_is_a_caveat_only_without_shared_items(item, is_arbitrary):
    data = DATA.assign(r1=6 - DATA["b4"])
    models = with_block(["b1", "b2"]), with_block(["r1", item])
    main, other = (model.fit(data).summary()._subject() for model in models)
    assert any("each way" in text for text in state_caveats("other", other, main)) == is_arbitrary


def test_an_alternative_without_shared_items_keeps_its_direction():
    data = DATA.assign(r1=6 - DATA["b3"], r2=6 - DATA["b4"])
    others = {"other": with_block(["r1", "r2"])}
    result = robustness(with_block(["b1", "b2"]), data, alternatives=others, **FEW)
    assert result.paths.loc[("other", "A", "B"), "estimate"] < 0


@pytest.mark.filterwarnings("ignore:.*(negative|reverse)")
@pytest.mark.parametrize("anchors", [{"H": "b1"}, {"B": "b1"}, {"H": "b1", "B": "b1"}])
def test_dimensions_and_their_higher_order_variable_are_turned_apart(anchors):
    data = DATA.assign(b1=6 - DATA["b1"])
    spec = {"C": ["H"]}, BLOCKS | {"H": ["A", "B"]}
    main = PLSPathModel(*spec, anchors=anchors)
    result = robustness(main, data, alternatives={"other": PLSPathModel(*spec)}, **FEW)
    ours, theirs = result.bootstraps.values()
    close(theirs.weights, ours.weights, 1e-5)
    close(theirs.draws["paths"], ours.draws["paths"], 1e-5)


# Robustness has a bootstrap of its own


@pytest.fixture(scope="module")
def main():
    return bootstrap(MODEL, DATA, **FEW)


@pytest.fixture(scope="module")
def checked():
    return robustness(MODEL, DATA, alternatives={"short": with_block(["b1", "b2", "b3"])}, **FEW)


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({"alternative": "less"}, "one-sided 95% percentile"),
        ({"method": "bca"}, "two-sided 95% BCa"),
        ({"confidence_level": 0.9}, "two-sided 90% percentile"),
    ],
)
def test_robustness_names_its_kind_of_interval_where_it_differs(checked, options, kind):
    text = text_of(report(bootstrap(MODEL, DATA, **FEW, **options), checked))["Robustness"]
    assert f"two-sided 95% percentile intervals, whereas the main results rest on {kind}" in text


def test_robustness_names_each_verdict_that_differs_from_the_reports(checked):
    one_sided = bootstrap(MODEL, DATA, alternative="less", **FEW)
    for result in (one_sided, one_sided.summary()):
        text = text_of(report(result, checked, labels={"A": "Trust"}))["Robustness"]
        assert "Trust -> B was positive (in the main results, not significant)" in text
        assert "B -> C was positive (in the main results, not significant)" in text


def test_robustness_says_nothing_of_a_bootstrap_that_agrees(main, checked):
    for result in (main, main.summary(), PLSPathModel(PATHS, BLOCKS).fit(DATA).summary()):
        assert "main results" not in " ".join(text_of(report(result, checked)).values())
