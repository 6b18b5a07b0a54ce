"""What a report says where it joins other results to the main one."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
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
    text = text_of(report(result.bootstraps["main"], result))
    assert "In “other”, B had other items or another coding" in text["Robustness"]
    assert "cautions apply to “other”" in text[""]


@pytest.mark.filterwarnings("ignore:.*(negative|reverse)")
@pytest.mark.parametrize("Model", [PLSPathModel, skopls.OrdinalPLSPathModel])
def test_an_alternative_that_lists_a_scale_backwards_takes_the_main_direction(Model):
    backwards = Model(PATHS, BLOCKS, categories={k: [5, 4, 3, 2, 1] for k in BLOCKS["B"]})
    result = robustness(Model(PATHS, BLOCKS), DATA, alternatives={"other": backwards}, **FEW)
    ours, theirs = result.bootstraps.values()
    close(theirs.draws["paths"], ours.draws["paths"], 1e-5)


@pytest.mark.parametrize("order", [["no", "yes"], ["yes", "no"]])
def test_an_observed_column_in_the_other_order_is_named_where_its_sign_turns(order):
    data = DATA.assign(x=np.where(DATA["a1"] > 3, "yes", "no"))
    spec = {"B": ["x"]}, {"B": BLOCKS["B"]}
    main, other = (PLSPathModel(*spec, categories={"x": k}) for k in (["no", "yes"], order))
    text = " ".join(str(robustness(main, data, alternatives={"other": other}, **FEW)).split())
    assert ("x had other items or another coding" in text) == (order[0] == "yes")
    assert ("the one path that was estimated again" in text) == (order[0] == "yes")


def test_a_sign_that_turns_with_the_same_items_is_not_put_down_to_them():
    rng = np.random.default_rng(0)
    z, noise, error = rng.standard_normal((3, 300))
    data = pd.DataFrame({"z": z, "x": z + noise, "y": 3 * z - 0.6 * (z + noise) + error})
    others = {"other": PLSPathModel({"y": ["x"]})}
    result = robustness(PLSPathModel({"y": ["x", "z"]}), data, alternatives=others, **FEW)
    text = text_of(report(result.bootstraps["main"], result))
    assert "The sign of x -> y depended on the specification" in text[""]
    assert "cautions apply" not in text[""]
    assert "another coding" not in text["Robustness"]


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


# An analysis of another model, or with other weights

OTHER = PLSPathModel({"D": ["A"]}, {"A": BLOCKS["A"], "D": BLOCKS["B"]})
FEWER_PATHS = PLSPathModel({"B": ["A"], "C": ["B"]}, BLOCKS)
ANALYSES = {
    "Robustness": lambda model, **k: robustness(model, DATA, alternatives={}, **FEW, **k),
    "Comparison of groups": lambda model, **k: multigroup(
        model, DATA, "half", n_permutations=100, **FEW, **k
    ),
    "PLSpredict": lambda model, **k: compare({"rival": model}, DATA, cv=3, random_state=0, **k),
}


@pytest.mark.parametrize("title", ANALYSES)
@pytest.mark.parametrize("model", [OTHER, FEWER_PATHS, with_block(["b1", "b2"])])
def test_an_analysis_of_another_model_says_so(main, title, model):
    other = ANALYSES[title](model)
    sentence = f"The analysis “{title}” was run on a model with other paths or blocks"
    with pytest.warns(UserWarning, match=sentence):
        paper = report(main, other)
    text = text_of(paper)[title]
    assert sentence in text
    assert ("Here, “the main model” is" in text) == (title == "Robustness")


@pytest.mark.parametrize("title", ANALYSES)
def test_an_analysis_without_the_weights_says_so(title):
    weighted = bootstrap(MODEL, DATA, sample_weight="w", **FEW)
    forgotten = ANALYSES[title](MODEL)
    with pytest.warns(UserWarning, match="is unweighted, whereas|rows, weights or settings differ"):
        paper = report(weighted, forgotten)
    assert "The analysis “" in text_of(paper)[title]
    same = report(weighted, ANALYSES[title](MODEL, sample_weight="w"))
    assert "The analysis “" not in text_of(same)[title]


def test_another_estimator_is_named(main):
    groups = ANALYSES["Comparison of groups"](skopls.OrdinalPLSPathModel(PATHS, BLOCKS))
    with pytest.warns(UserWarning, match="used another estimator"):
        report(main, groups)


def test_weights_that_are_constant_in_each_group_were_not_forgotten():
    weights = {"sample_weight": 0.5 + 1.5 * DATA["half"]}
    groups = ANALYSES["Comparison of groups"](MODEL, **weights)
    paper = report(bootstrap(MODEL, DATA, **FEW, **weights), groups)
    assert "The analysis “" not in " ".join(text_of(paper).values())


OF_THE_FIT = {
    "blindfold": skopls.blindfold,
    "what_if": partial(skopls.what_if, changes={"A": 1}, **FEW),
    "fit_test": partial(skopls.fit_test, **FEW),
    "necessity": partial(skopls.necessity, target="C", n_simulations=100, random_state=0),
    "segment": partial(skopls.segment, n_segments=[1], n_starts=1, random_state=0),
    "importance": partial(skopls.importance_performance, target="C"),
    "importance with intervals": partial(skopls.importance_performance, target="C", **FEW),
    "multigroup": partial(multigroup, groups="half", n_permutations=100, **FEW),
}


@pytest.mark.parametrize("name", OF_THE_FIT)
def test_an_analysis_is_held_against_the_main_fit_also_once_stored(main, name):
    def stored(model, data):
        return pickle.loads(pickle.dumps(OF_THE_FIT[name](model, data)))

    for result in (main, main.summary()):
        assert "The analysis “" not in " ".join(
            text_of(report(result, stored(MODEL, DATA))).values()
        )
    with pytest.warns(UserWarning, match="its rows, weights or settings differ"):
        report(main, stored(MODEL, DATA[:200]))
    with pytest.warns(UserWarning, match="other paths or blocks"):
        report(main, stored(with_block(["b1", "b2"]), DATA))


def test_the_same_estimates_from_another_number_of_rows_are_noticed(main):
    with pytest.warns(UserWarning, match="its rows, weights or settings differ"):
        report(main, skopls.importance_performance(MODEL, pd.concat([DATA, DATA]), "C"))


def test_rows_without_a_group_may_be_in_the_main_fit_or_not(main):
    data = DATA.assign(half=DATA["half"].mask(DATA.index % 10 == 0))
    compared = partial(OF_THE_FIT["multigroup"], MODEL)
    groups = pickle.loads(pickle.dumps(compared(data)))
    for result in (main, bootstrap(MODEL, data.dropna(subset="half"), **FEW)):
        assert "The analysis “" not in " ".join(text_of(report(result, groups)).values())
    with pytest.warns(UserWarning, match="its rows, weights or settings differ"):
        report(main, compared(data[:200]))


def test_rows_without_a_group_may_hold_answers_that_the_model_refuses():
    data = DATA.assign(
        half=DATA["half"].mask(DATA.index == 0), a1=DATA["a1"].mask(DATA.index == 0, 9)
    )
    model = PLSPathModel(PATHS, BLOCKS, categories=[1, 2, 3, 4, 5])
    groups = OF_THE_FIT["multigroup"](model, data)
    paper = report(bootstrap(model, data[1:], **FEW), groups)
    assert "The analysis “" not in " ".join(text_of(paper).values())


@pytest.mark.parametrize(
    "analysis",
    [skopls.tetrad_test, partial(skopls.redundancy, global_items={"A": "A_6"})],
    ids=["tetrads", "redundancy"],
)
def test_an_analysis_of_single_blocks_needs_their_items_and_rows_but_not_the_paths(analysis):
    made = skopls.datasets.make_survey(
        path_coef={"B": {"A": 0.5}}, loadings=[0.8] * 6, random_state=0
    )
    data, items = made.data, made.blocks["A"]

    def model(block=items[:5], paths=None, Model=PLSPathModel):
        blocks = {"A": block, "B": made.blocks["B"][:3]}
        return Model(paths or {"B": ["A"]}, blocks, modes={"A": "composite"})

    main = model().fit(data).summary()
    for same in (model(), model(items[4::-1]), model(paths={"A": ["B"]})):
        paper = report(main, analysis(same, data[::-1], **FEW))
        assert "The analysis “" not in " ".join(text_of(paper).values())
    for other, rows, departure in [
        (model(items[:4]), data, "other paths or blocks"),
        (model(), data[:200], "its rows, weights or settings differ"),
        (model(Model=skopls.OrdinalPLSPathModel), data, "another estimator"),
    ]:
        result = analysis(other, rows, **FEW)
        with pytest.warns(UserWarning, match=departure):
            report(main, result)


def test_an_analysis_without_a_fit_is_checked_by_its_names(main):
    other = skopls.screen(FEWER_PATHS, DATA)
    with pytest.warns(UserWarning, match="other paths or blocks"):
        paper = report(main, other)
    assert "other paths or blocks" in " ".join(text_of(paper).values())
    assert "other paths" not in " ".join(text_of(report(main, skopls.screen(MODEL, DATA))).values())


def test_a_single_compared_model_goes_by_its_name_unless_it_is_the_main_one(main):
    with pytest.warns(UserWarning, match="other paths or blocks"):
        paper = report(main, ANALYSES["PLSpredict"](OTHER))
    assert "the model “rival” had" in text_of(paper)["PLSpredict"]
    assert "the model had" in text_of(report(main, ANALYSES["PLSpredict"](MODEL)))["PLSpredict"]


def test_a_studys_own_model_is_the_main_model_among_its_rivals(main):
    rivals = compare({"model": MODEL, "rival": FEWER_PATHS}, DATA, cv=3, random_state=0)
    text = text_of(report(main, rivals))["Comparison of models"]
    assert "the main model had" in text
    assert "the model “rival” had" in text
    assert "“model”" not in text
    assert "model “model”" not in " ".join(str(rivals).split())


# The first page


@pytest.fixture(scope="module")
def fragile():
    return robustness(MODEL, DATA, alternatives={}, subsets={"few": DATA.index < 14}, **FEW)


def test_the_first_page_states_changed_conclusions_in_one_sentence(main, fragile, checked):
    text = text_of(report(main, fragile, labels={"A": "Trust"}))
    assert text[""].count("depended on the specification") == 1
    assert "The significance of Trust -> B" in text[""]
    assert "The sample is smaller" in text["Robustness"]
    assert "The sample is smaller" not in text[""]
    assert "specification" not in text_of(report(main, checked))[""]


def test_the_first_page_names_an_analysis_that_ignores_clusters(main, fragile):
    clustered = bootstrap(MODEL, DATA, clusters=DATA.index // 5, **FEW)
    text = text_of(report(clustered, fragile))
    assert text[""].count("The analysis “Robustness” treats the respondents as independent") == 1
    assert "This analysis" not in text[""]
    assert "This analysis treats" in text["Robustness"]
    assert "as independent" not in text_of(report(main, fragile))[""]


def test_the_first_page_says_that_a_caveat_is_unweighted(fragile):
    weighted = bootstrap(MODEL, DATA, sample_weight="w", **FEW)
    with pytest.warns(UserWarning, match="is unweighted"):
        paper = report(weighted, fragile)
    assert "The analysis “Robustness” is unweighted" in text_of(paper)[""]


# The methods


def test_the_methods_name_the_variables_that_a_specification_left_out(main, checked):
    rng = np.random.default_rng(0)
    a, noise, age, income = rng.standard_normal((4, 200))
    data = as_items({"A": a, "B": 0.6 * a + 0.8 * noise}, rng).assign(age=age, income=income)
    model = PLSPathModel({"B": ["A", "age", "income"]}, blocks_of("AB"))
    results = bootstrap(model, data, **FEW), robustness(model, data, **FEW)
    methods = report(*results, labels={"age": "Age"})._document().methods
    assert "The specification “without controls” left out Age and income." in methods
    assert "” left out" not in report(main, checked).methods
