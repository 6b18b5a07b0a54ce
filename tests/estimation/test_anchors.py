"""``anchors``: one item gives a latent variable its direction, and a mixed block its categories."""

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, advice, close, survey, underlying, with_missing
from scipy.special import ndtri
from sklearn.base import clone

import skopls
from skopls import OrdinalFactorAnalysis, OrdinalPLSPathModel, PLSPathModel
from skopls._estimators.access import fit_of

RECODED = survey()
REVERSED = ["a1", "a3", "b1", "b2", "b4"]
AS_ASKED = RECODED.assign(**{item: 6 - RECODED[item] for item in REVERSED})
ANCHORS = {"A": "a2", "B": "b3"}
SIGNS = np.where(RECODED.columns.isin(REVERSED), -1, 1)
RULES = ["mode", "median", "mean", "posterior", "latent"]
DRAWS = {"n_resamples": 12, "random_state": 0}

MIXED_CUTS = {"b1": [-1.2, -0.4, 0.4, 1.2], "b2": [0.2], "b3": np.linspace(-1.5, 1.5, 6)}
MIXED_CUTS["b4"] = [-0.8, 0, 0.8]


def mixed(n=300, seed=0):
    """The items' underlying values, and answers whose block B has 5, 2, 7 and 4 categories."""
    values = underlying(n, seed, 0.8)
    cuts = {item: MIXED_CUTS.get(item, MIXED_CUTS["b1"]) for item in values}
    answers = pd.DataFrame({item: np.digitize(values[item], cuts[item]) + 1 for item in values})
    return values, answers


def declared(**more):
    sizes = {item: len(cuts) + 1 for item, cuts in MIXED_CUTS.items()}
    return {item: list(range(1, size + 1)) for item, size in sizes.items()} | more


MIXED = mixed()[1]


@pytest.mark.parametrize(
    "options",
    [{}, {"consistent": True}, {"consistent": "stable"}, {"modes": "B"}, {"modes": "equal"}],
    ids=str,
)
def test_an_anchor_equals_recoding_by_hand(Model, options):
    anchored = Model(PATHS, BLOCKS, anchors=ANCHORS, **options).fit(AS_ASKED)
    by_hand = Model(PATHS, BLOCKS, **options).fit(RECODED)
    close(anchored.path_coef_, by_hand.path_coef_, 1e-6)
    close(anchored.loadings_.mul(SIGNS, axis="index"), by_hand.loadings_, 1e-6)
    close(anchored.transform(AS_ASKED), by_hand.transform(RECODED), 1e-6)
    close(anchored.predict(AS_ASKED), by_hand.predict(RECODED))


def test_the_performance_index_mirrors_the_items_that_oppose_the_anchor(Model):
    anchored = Model(PATHS, BLOCKS, anchors=ANCHORS).fit(AS_ASKED).performance(AS_ASKED)
    close(anchored, Model(PATHS, BLOCKS).fit(RECODED).performance(RECODED), 1e-4)


def test_without_an_anchor_most_items_decide(Model):
    assert Model(PATHS, BLOCKS).fit(AS_ASKED).loadings_.loc["a2", "A"] < 0


GROUPS = np.arange(len(RECODED)) % 2
ANALYSES = {
    "bootstrap": lambda m, X: skopls.bootstrap(m, X, **DRAWS).paths,
    "what_if": lambda m, X: skopls.what_if(m, X, {"A": 0.4}, unit="points", **DRAWS).latents,
    "importance": lambda m, X: skopls.importance_performance(m, X, "C", **DRAWS).latents,
    "multigroup": lambda m, X: skopls.multigroup(m, X, GROUPS, n_permutations=12, **DRAWS).paths,
    "robustness": lambda m, X: skopls.robustness(m, X, **DRAWS).paths["estimate"],
    "plausible_values": lambda m, X: m.fit(X).plausible_values(X, 2, 0).mean(),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ANALYSES)
def test_analyses_follow_the_anchor(Model, name):
    anchored = ANALYSES[name](Model(PATHS, BLOCKS, anchors=ANCHORS), AS_ASKED)
    by_hand = ANALYSES[name](Model(PATHS, BLOCKS), RECODED)
    if name == "robustness":  # The search for careless rows reads the answers as they were asked.
        anchored, by_hand = (
            t.drop("without careless rows", errors="ignore") for t in (anchored, by_hand)
        )
    close(anchored, by_hand, 1e-5)


def test_the_fit_knows_which_anchors_turned():
    model = PLSPathModel(PATHS, BLOCKS, anchors={"A": "a2", "B": "b1"}).fit(AS_ASKED)
    assert fit_of(model).turned == ["A"]


def test_the_anchor_is_never_called_reversed():
    """One negative correlation among the recoded items makes the principal component decide."""
    matrix = np.array([[1, -0.5, -0.4, -0.1], [0, 1, 0.5, 0.4], [0, 0, 1, -0.05], [0, 0, 0, 1]])
    matrix = matrix + np.triu(matrix, 1).T
    model = PLSPathModel(None, {"A": [0, 1, 2, 3]}, anchors={"A": 0}).fit_correlation(matrix, 500)
    assert fit_of(model).by_column.signs.tolist() == [1, -1, -1, -1]


def test_an_item_anchors_a_higher_order_latent_variable(Model):
    blocks = BLOCKS | {"H": ["A", "B"]}
    anchored = Model({"C": ["H"]}, blocks, anchors={"H": "a2"}).fit(AS_ASKED)
    by_hand = Model({"C": ["H"]}, blocks).fit(RECODED)
    close(anchored.path_coef_.loc["C", "H"], by_hand.path_coef_.loc["C", "H"], 1e-6)
    close(anchored.predict(AS_ASKED)[:, 3], by_hand.predict(RECODED)[:, 3])


def test_a_dimension_that_opposes_its_parent_has_an_index_in_its_own_direction(Model):
    blocks = BLOCKS | {"H": ["A", "B"]}
    anchored = Model({"C": ["H"]}, blocks, anchors={"H": "a2", "B": "b3"}).fit(AS_ASKED)
    expected = Model({"C": ["H"]}, blocks).fit(RECODED).performance(RECODED)
    expected["A"] = 100 - expected["A"]  # It has no anchor, and most of its items are reversed.
    close(anchored.performance(AS_ASKED), expected, 1e-4)


def test_a_sound_anchor_with_noisy_weights_draws_a_warning_and_no_error():
    items = ["a1", "a2", "a3", "y"]
    matrix = [
        [1, 0.6, 0.6, -0.02],
        [0.6, 1, 0.6, 0.05],
        [0.6, 0.6, 1, -0.02],
        [-0.02, 0.05, -0.02, 1],
    ]
    matrix = pd.DataFrame(matrix, items, items)
    model = PLSPathModel({"y": ["A"]}, {"A": items[:3]}, anchors={"A": "a1"})
    with pytest.warns(UserWarning, match="anchor 'a1' has a loading of only.*equal weights"):
        model.fit_correlation(matrix, n_samples=300)
    model.set_params(modes="equal").fit_correlation(matrix, n_samples=300)
    assert model.loadings_.loc["a1", "A"] > 0.8


def test_an_anchor_from_a_pair_of_stray_items_is_refused():
    strays = survey(seed=5)[["a1", "a2"]].set_axis(["o1", "o2"], axis="columns")
    blocks = BLOCKS | {"B": [*BLOCKS["B"], "o1", "o2"]}
    with pytest.raises(ValueError, match=r"anchor 'o1' has a loading of.*Choose another item"):
        PLSPathModel(PATHS, blocks, anchors={"B": "o1"}).fit(RECODED.join(strays))


def test_anchors_hold_beside_a_nominal_column_that_comes_first():
    region = np.array(list("nes"))[np.arange(len(RECODED)) % 3]
    model = PLSPathModel(
        {"B": ["region", "A"]}, {"region": "region"} | BLOCKS, categories={"region": "nominal"}
    )
    by_hand = clone(model).fit(RECODED.assign(region=region))
    model.set_params(anchors=ANCHORS).fit(AS_ASKED.assign(region=region))
    close(model.path_coef_, by_hand.path_coef_, 1e-6)


@pytest.mark.parametrize("rule", [None, *RULES])
def test_a_mixed_block_takes_the_categories_of_its_anchor(rule):
    options = {"anchors": {"B": "b4"}, "categories": declared(), "consistent": "stable"}
    model = PLSPathModel(PATHS, BLOCKS, **options)
    if rule:
        model = OrdinalPLSPathModel(PATHS, BLOCKS, category_rule=rule, **options)
    X = with_missing(MIXED)
    categories = model.fit(X).predict(X, as_frame=True)["B"]
    assert categories.cat.categories.tolist() == [1, 2, 3, 4]
    composite = mixed()[0][BLOCKS["B"]].sum(axis=1)
    truth = np.digitize(composite / composite.std(), MIXED_CUTS["b4"])
    assert (categories.cat.codes == truth).mean() > (MIXED["b4"] - 1 == truth).mean()
    shares = X["b4"].value_counts(normalize=True).sort_index().cumsum()
    close(model.latent_thresholds_["B"], ndtri(shares.iloc[:-1]))


@pytest.mark.parametrize("rule", ["mode", "posterior"])
def test_reversed_items_of_a_mixed_block_are_mirrored(rule):
    model = OrdinalPLSPathModel(
        PATHS, BLOCKS, anchors={"B": "b1"}, categories=declared(), category_rule=rule
    )
    flipped = MIXED.assign(b2=3 - MIXED["b2"], b3=8 - MIXED["b3"], b4=5 - MIXED["b4"])
    expected = clone(model).fit(MIXED).predict_proba(MIXED)
    close(model.fit(flipped).predict_proba(flipped), expected, 1e-6)


def test_a_continuous_item_beside_the_anchor_narrows_the_interval():
    values, X = mixed()
    X = X.assign(b2=values["b2"], b3=values["b3"], b4=values["b4"], b1=X["b1"].mask(X.index < 20))
    model = OrdinalPLSPathModel(PATHS, BLOCKS, anchors={"B": "b1"}).fit(X)
    cut_scores = np.digitize(model.transform(X)[:, 1], model.latent_thresholds_["B"]) + 1
    assert (model.predict(X)[:, 1] == cut_scores).mean() > 0.9


def test_a_block_with_a_common_scale_keeps_the_papers_rule(Model):
    anchored = Model(PATHS, BLOCKS, anchors=ANCHORS).fit(RECODED)
    close(anchored.predict(RECODED), Model(PATHS, BLOCKS).fit(RECODED).predict(RECODED))


@pytest.mark.slow
def test_the_posterior_rule_is_accurate_and_calibrated_on_a_mixed_block():
    values, X = mixed(20_000, seed=1)
    model = OrdinalPLSPathModel(
        PATHS, BLOCKS, anchors={"B": "b1"}, categories=declared(), category_rule="posterior"
    ).fit(X)
    composite = values[BLOCKS["B"]].sum(axis=1)  # The loadings are equal, and so are the weights.
    truth = np.digitize(composite / composite.std(), MIXED_CUTS["b1"])
    chances = model.predict_proba(X)["B"].to_numpy()
    assert (chances.argmax(axis=1) == truth).mean() > 0.75
    cells = pd.DataFrame({"stated": chances.ravel(), "true": np.eye(5)[truth].ravel()})
    by_decile = cells.groupby((cells["stated"] * 10).astype(int).clip(upper=9)).mean()
    close(by_decile["true"], by_decile["stated"], 0.03)


@pytest.mark.slow
def test_the_posterior_allows_for_the_skew_of_a_yes_no_item():
    """A normal posterior is off by 0.025 here."""
    values = underlying(200_000, 4)[BLOCKS["A"]].to_numpy()
    cuts = [-1.5, -0.5, 0.5, 1.5]
    X = np.column_stack(list(map(np.digitize, values.T, [cuts, cuts, [0.2]])))
    model = OrdinalPLSPathModel(anchors={"latent0": 0}, category_rule="posterior").fit(X)
    truth = np.digitize(values @ model.weights_.to_numpy()[:, 0], cuts)
    stated = model.predict_proba(X).to_numpy()
    errors = pd.Series((stated - np.eye(5)[truth]).ravel())
    close(errors.groupby(np.minimum(stated.ravel() * 10, 9).astype(int)).mean(), 0, 0.015)


def test_predict_warns_of_a_mixed_block_with_a_remedy_that_works(Model):
    model = Model(PATHS, BLOCKS, categories=declared(), anchors={"A": "a1"}).fit(MIXED)
    with pytest.warns(UserWarning, match="'B' are on different scales") as caught:
        model.predict(MIXED)
    cured = clone(model).set_params(**advice(str(caught[0].message), "anchors")).fit(MIXED)
    assert cured.anchors == {"A": "a1", "B": "b3"}
    assert set(cured.predict(MIXED)[:, 1]) <= set(range(1, 8))
    close(cured.path_coef_, model.path_coef_)


def test_predict_proba_warns_of_a_mixed_block():
    model = OrdinalPLSPathModel(PATHS, BLOCKS, categories=declared()).fit(MIXED)
    with pytest.warns(UserWarning, match="no probabilities"):
        assert "B" not in model.predict_proba(MIXED)


def test_a_block_with_a_continuous_item_gives_scores_without_a_warning(Model):
    X = RECODED.assign(b1=underlying()["b1"])
    model = Model(PATHS, BLOCKS, anchors={"B": "b1"}).fit(X)
    close(model.predict(X)[:, 1], model.transform(X)[:, 1])


NOISE = np.random.default_rng(3).integers(1, 6, len(RECODED))


@pytest.mark.parametrize(
    ("options", "columns", "message"),
    [
        ({"anchors": {"A": "b1"}}, {}, "'b1' is not in the block of 'A'"),
        ({"anchors": {"A": "a9"}}, {}, "no column 'a9'"),
        ({"anchors": {"Z": "a1"}}, {}, "unknown latent variable 'Z'"),
        ({"anchors": {"A": "B"}}, {}, "an anchor is a column"),
        ({"anchors": {"A": ["a1"]}}, {}, "one column for each"),
        ({"anchors": "a1"}, {}, "one column for each"),
        ({"anchors": {"B": "b1"}}, {"b1": 3}, "anchor 'b1' has no variance"),
        ({"anchors": {"B": "b1"}}, {"b1": NOISE}, "anchor 'b1' has a loading of"),
        ({"anchors": {"B": "b1"}, "modes": "equal"}, {"b1": NOISE}, "anchor 'b1' has a loading of"),
    ],
)
def test_a_bad_anchor_is_refused(options, columns, message):
    with pytest.raises(ValueError, match=message):
        PLSPathModel(PATHS, BLOCKS, **options).fit(RECODED.assign(**columns))


def test_an_anchor_names_and_turns_its_factor():
    analysis = OrdinalFactorAnalysis(2, anchors=ANCHORS).fit(AS_ASKED)
    assert analysis.blocks_["A"] == BLOCKS["A"]
    by_hand = OrdinalFactorAnalysis(2).fit(RECODED)
    close(analysis.loadings_.mul(SIGNS, axis="index"), by_hand.loadings_, 1e-3)
    close(analysis.factor_correlation_, by_hand.factor_correlation_, 1e-3)


def test_two_anchors_on_one_factor_are_refused_with_a_remedy_that_works():
    with pytest.raises(ValueError, match=r"'a2', 'b3' load most on one factor.*n_factors=2"):
        OrdinalFactorAnalysis(1, anchors=ANCHORS).fit(RECODED)
    assert set(OrdinalFactorAnalysis(2, anchors=ANCHORS).fit(RECODED).blocks_) == {"A", "B"}


def test_an_anchor_that_loads_on_no_factor_is_refused():
    with pytest.raises(ValueError, match="anchor 'z' has a loading of"):
        OrdinalFactorAnalysis(2, anchors={"Z": "z"}).fit(RECODED.assign(z=NOISE))


@pytest.mark.parametrize("weights", [None, np.linspace(0.5, 2, len(RECODED))], ids=["", "weighted"])
def test_the_mean_answers_mirror_the_items_that_oppose_the_anchor(Model, weights):
    model = Model(PATHS, BLOCKS, anchors=ANCHORS).fit(AS_ASKED, sample_weight=weights)
    means = RECODED[BLOCKS["B"]].mean(axis=1)
    expected = np.average(means, weights=weights), np.sqrt(np.cov(means, aweights=weights))
    close(fit_of(model).of_answers.mean_answers[1], expected)
