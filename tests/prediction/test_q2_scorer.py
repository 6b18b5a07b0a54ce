"""`q2_scorer`: its value against pandas, and the searches that it decides."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import BLOCKS, PATHS, close, survey, with_missing
from scipy import sparse
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.impute import MissingIndicator, SimpleImputer
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skopls import (
    OrdinalFactorAnalysis,
    OrdinalPLSPathModel,
    PathClassifier,
    PLSPathModel,
    q2_scorer,
)

TRAIN, TEST = survey(300), with_missing(survey(200, seed=1))
MODEL = OrdinalPLSPathModel(PATHS, BLOCKS).fit(TRAIN)
WEIGHTS = np.random.default_rng(0).uniform(0.2, 3, len(TEST))
TRUE = {"B": ["A"], "C": ["B"]}


def plain_q2(model, test=TEST, source="direct", weights=1.0, train=TRAIN):
    """Each forecast column's Q2."""
    forecasts = model.predict_indicators(test, source)
    truth = test[forecasts.columns]
    errors = [(truth - guess) ** 2 for guess in (forecasts, train[forecasts.columns].mean())]
    of_model, of_mean = (squares.mul(weights, axis="index").sum() for squares in errors)
    return 1 - of_model / of_mean


@pytest.mark.parametrize("Model", [PLSPathModel, OrdinalPLSPathModel])
@pytest.mark.parametrize("source", ["direct", "exogenous"])
def test_it_averages_over_the_indicators_of_all_blocks(Model, source):
    model = Model(PATHS, BLOCKS).fit(TRAIN)
    close(q2_scorer(source=source)(model, TEST), plain_q2(model, source=source).sum() / 9)


def of_given_answers():
    """The mean Q2 of C's items, forecast from imputed answers and held against the given ones."""
    imputed = TEST.fillna(TRAIN.mean())
    model = PLSPathModel(PATHS, BLOCKS, categories="continuous").fit(TRAIN)
    return plain_q2(model, imputed.assign(**TEST[BLOCKS["C"]]))[BLOCKS["C"]].mean()


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize("reorders", [False, True])
def test_imputed_cells_are_not_scored(output, reorders):
    columns = list(TRAIN)[::-1] if reorders else list(TRAIN)
    step = make_column_transformer((SimpleImputer(), columns)) if reorders else SimpleImputer()
    blocks = {name: [columns.index(item) for item in items] for name, items in BLOCKS.items()}
    model = PLSPathModel(PATHS, blocks, categories="continuous")
    pipeline = make_pipeline(step.set_output(transform=output), model).fit(TRAIN)
    close(q2_scorer("C")(pipeline, TEST), of_given_answers())


def test_imputed_cells_are_not_scored_behind_several_prefixes():
    impute = make_column_transformer((SimpleImputer(), list(TRAIN)))
    keep = make_column_transformer(("passthrough", slice(None)))
    prefix = "passthrough__simpleimputer__"
    blocks = {name: [prefix + item for item in items] for name, items in BLOCKS.items()}
    steps = make_pipeline(impute, keep).set_output(transform="pandas")
    pipeline = make_pipeline(steps, PLSPathModel(PATHS, blocks, categories="continuous"))
    close(q2_scorer("C")(pipeline.fit(TRAIN), TEST), of_given_answers())


def test_imputed_cells_are_not_scored_in_nested_pipelines():
    model = PLSPathModel(PATHS, BLOCKS, categories="continuous")
    inner = make_pipeline(FunctionTransformer(), model)
    pipeline = make_pipeline(SimpleImputer().set_output(transform="pandas"), inner).fit(TRAIN)
    close(q2_scorer("C")(pipeline, TEST), of_given_answers())


@pytest.mark.parametrize(
    "change",
    [
        lambda X: X.sort_values("a1"),
        lambda X: X.dropna(),
        lambda X: X.dropna().reset_index(drop=True),
        lambda X: X.reset_index(drop=True),
    ],
    ids=["sort", "drop", "drop and renumber", "renumber"],
)
def test_a_step_may_sort_or_drop_rows(change):
    pipeline = make_pipeline(FunctionTransformer(change), clone(MODEL)).fit(TRAIN)
    close(q2_scorer()(pipeline, TEST[::-1]), q2_scorer()(MODEL, change(TEST)))


def test_imputed_cells_of_a_list_are_not_scored():
    pipeline = make_pipeline(SimpleImputer(), by_position()).fit(TRAIN.to_numpy().tolist())
    close(q2_scorer("C")(pipeline, TEST.to_numpy().tolist()), of_given_answers())


def by_position():
    blocks = {name: list(map(list(TRAIN).index, items)) for name, items in BLOCKS.items()}
    return PLSPathModel(PATHS, blocks, categories="continuous")


UNNAMED = FunctionTransformer(np.asarray)
UNCODE = FunctionTransformer(lambda X: np.where(X == -99, np.nan, X))
DOUBLED = FunctionTransformer(lambda X: 2 * np.asarray(X))
NAMES = list(TRAIN)
FLAGS = MissingIndicator(missing_values=-99, features="all")
LAST_COLUMNS = make_column_transformer(("passthrough", slice(len(NAMES), None)))


def in_branch(columns, *steps):
    """Apply the steps to the last four columns, and leave all the columns in their order."""
    first = (SimpleImputer(missing_values=-99), slice(len(NAMES) - 4))
    return make_column_transformer(first, (make_pipeline(*steps), columns))


@pytest.mark.parametrize("output", ["default", "pandas"])
@pytest.mark.parametrize(
    "steps",
    [
        [SimpleImputer(missing_values=-99)],
        [UNCODE, SimpleImputer()],
        [UNCODE, UNNAMED, SimpleImputer()],
        [in_branch(NAMES[-4:], UNCODE, SimpleImputer())],
        [in_branch(slice(NAMES[-4], None), SimpleImputer(missing_values=-99))],
        [in_branch([-4, -3, -2, -1], SimpleImputer(missing_values=-99))],
        [in_branch(np.isin(NAMES, NAMES[-4:]), SimpleImputer(missing_values=-99))],
        [in_branch(pd.Series(np.isin(NAMES, NAMES[-4:]), NAMES), UNCODE, SimpleImputer())],
        [in_branch(tuple(NAMES[-4:]), UNCODE, SimpleImputer())],
        [SimpleImputer(missing_values=-99), UNNAMED],
        [make_union(SimpleImputer(missing_values=-99), "drop", FLAGS)],
        [make_union(FLAGS, make_pipeline(UNCODE, SimpleImputer())), LAST_COLUMNS],
    ],
    ids=[
        *["code", "made NaN", "names lost before", "branch", "slice", "positions", "mask"],
        *["Series", "tuple", "names lost after", "union", "second in a union"],
    ],
)
def test_cells_that_are_missing_before_any_step_are_not_scored(steps, output):
    pipeline = clone(make_pipeline(*steps, by_position()))
    if isinstance(pipeline[-2], SimpleImputer):
        pipeline[-2].set_output(transform=output)
    close(q2_scorer("C")(pipeline.fit(TRAIN), TEST.fillna(-99)), of_given_answers())


def test_imputed_cells_are_not_scored_under_integer_headers():
    train, test = (data.set_axis(range(1, len(NAMES) + 1), axis=1) for data in (TRAIN, TEST))
    pipeline = make_pipeline(SimpleImputer(), DOUBLED, by_position()).fit(train)
    with pytest.warns(UserWarning, match="cannot tell"):
        q2_scorer("C")(pipeline, test)
    pipeline = make_pipeline(SimpleImputer(), StandardScaler(), by_position()).fit(train)
    close(q2_scorer("C")(pipeline, test), of_given_answers())


def test_cells_that_a_function_fills_in_place_are_not_scored():
    fill = FunctionTransformer(lambda X: np.where(np.isnan(X), TRAIN.mean(), X))
    pipeline = make_pipeline(fill, by_position()).fit(TRAIN)
    close(q2_scorer("C")(pipeline, TEST), of_given_answers())


def test_columns_that_lose_their_names_and_move_are_not_matched_by_position():
    shift = FunctionTransformer(lambda X: np.roll(X, 1, axis=1))
    blocks = {
        name: [(k + 1) % len(NAMES) for k in block] for name, block in by_position().blocks.items()
    }
    pipeline = make_pipeline(SimpleImputer(), shift, by_position().set_params(blocks=blocks))
    with pytest.warns(UserWarning, match="cannot tell whether cells of 'x8', 'x0' were imputed"):
        q2_scorer("C")(pipeline.fit(TRAIN), TEST)


def test_an_imputed_column_outside_the_model_draws_no_warning():
    data = TRAIN.assign(age=np.resize([20, np.nan, 40], len(TRAIN)))
    pipeline = make_pipeline(SimpleImputer(), UNNAMED, by_position()).fit(data)
    close(q2_scorer()(pipeline, data), q2_scorer()(by_position().fit(TRAIN), TRAIN))


def test_the_code_of_an_imputer_holds_only_for_its_own_columns():
    others = (make_pipeline(SimpleImputer(missing_values=3), UNNAMED), ["age"])
    step = make_column_transformer(("passthrough", NAMES), others)
    train, test = (data.assign(age=np.arange(len(data)) % 7) for data in (TRAIN, TEST))
    pipeline = make_pipeline(step, by_position()).fit(train)
    close(q2_scorer()(pipeline, test), q2_scorer()(by_position().fit(TRAIN), TEST))


def test_an_earlier_path_model_may_have_a_list_of_missing_values():
    scores = PLSPathModel(PATHS, BLOCKS, missing_values=[98, 99]).set_output(transform="pandas")
    pipeline = make_pipeline(scores, PLSPathModel({"C": ["B"]})).fit(TRAIN)
    test = survey(200, seed=1)
    close(q2_scorer("C")(pipeline, test), pipeline.score(test))


@pytest.mark.parametrize(
    "pipeline",
    [
        make_pipeline(SimpleImputer(), DOUBLED, by_position()),
        make_pipeline(SimpleImputer(), make_pipeline(DOUBLED, by_position())),
        make_pipeline(make_pipeline(SimpleImputer(), DOUBLED), by_position()),
        make_pipeline(
            SimpleImputer(),
            FunctionTransformer(sparse.csr_array),
            FunctionTransformer(lambda X: X.toarray()),
            by_position(),
        ),
    ],
    ids=["names lost", "lost further in", "lost in a nested step", "sparse"],
)
def test_it_warns_if_imputed_cells_cannot_be_traced(pipeline):
    pipeline = clone(pipeline).fit(TRAIN)
    with pytest.warns(UserWarning, match="cannot tell whether cells of 'x7', 'x8' were imputed"):
        q2_scorer("C")(pipeline, TEST)
    close(q2_scorer()(pipeline, TRAIN), q2_scorer()(by_position().fit(TRAIN), TRAIN))


@pytest.mark.parametrize("is_nested", [False, True])
def test_lost_names_do_not_matter_without_an_imputer(is_nested):
    pipeline = make_pipeline(DOUBLED, by_position())
    if is_nested:
        pipeline = make_pipeline(FunctionTransformer(), pipeline)
    close(q2_scorer()(pipeline.fit(TRAIN), TEST), q2_scorer()(by_position().fit(TRAIN), TEST))


def test_targets_may_be_positions():
    close(q2_scorer([7, 8])(MODEL, TEST), q2_scorer(list(TEST.columns[7:]))(MODEL, TEST))


def test_on_all_outcomes_it_equals_score():
    close(q2_scorer(["B", "C"])(MODEL, TEST), MODEL.score(TEST))


@pytest.mark.parametrize(
    ("targets", "forecast", "n_scored"),
    [
        ("C", ["c1", "c2"], 2),
        (["C", "A"], ["c1", "c2"], 5),
        (["b2", "C", "c1"], ["b2", "c1", "c2"], 3),
        ("A", [], 3),
    ],
)
def test_targets_are_latent_variables_or_columns(targets, forecast, n_scored):
    close(q2_scorer(targets)(MODEL, TEST), plain_q2(MODEL)[forecast].sum() / n_scored)


def test_a_model_without_paths_scores_zero():
    assert q2_scorer()(PLSPathModel(None, BLOCKS).fit(TRAIN), TEST) == 0


def test_a_target_column_outside_the_blocks_counts_as_zero():
    model = PLSPathModel(PATHS, BLOCKS | {"B": ["b1", "b2"]}).fit(TRAIN)
    close(q2_scorer(BLOCKS["B"])(model, TEST), plain_q2(model)[["b1", "b2"]].sum() / 4)


def test_an_unanswered_indicator_is_left_out_of_the_mean():
    close(q2_scorer("C")(MODEL, TEST.assign(c2=np.nan)), plain_q2(MODEL)["c1"])


def test_rows_without_any_target_answer_are_refused():
    with pytest.raises(ValueError, match="no answer to score against"):
        q2_scorer("C")(MODEL, TEST.assign(c1=np.nan, c2=np.nan))


def test_a_control_that_only_the_paths_name_does_not_change_the_indicators():
    train, test = (X.assign(plan=np.resize(list("xyz"), len(X))) for X in (TRAIN, TEST))
    model = PLSPathModel(PATHS | {"C": ["B", "plan"]}, BLOCKS, categories={"plan": "nominal"})
    close(q2_scorer()(model.fit(train), test), plain_q2(model, test).sum() / 9)


def test_a_nominal_block_counts_once_and_not_by_its_dummies():
    train, test = (X.assign(plan=np.resize(list("wxyz"), len(X))) for X in (TRAIN, TEST))
    model = PLSPathModel({"C": ["B", "P"]}, BLOCKS | {"P": "plan"}, categories={"P": "nominal"})
    close(q2_scorer()(model.fit(train), test), plain_q2(model, test).sum() / 10)


def test_a_higher_order_counts_each_item_once():
    model = PLSPathModel({"H": ["A"]}, BLOCKS | {"H": ["B", "C"]}).fit(TRAIN)
    close(q2_scorer()(model, TEST), plain_q2(model).sum() / 9)
    close(q2_scorer("H")(model, TEST), plain_q2(model).mean())


def test_without_blocks_all_columns_count():
    model = PLSPathModel({"c1": ["b1", "b2"]}).fit(TRAIN)
    close(q2_scorer()(model, TEST), plain_q2(model).sum() / 9)


def test_an_outcome_without_a_block_is_not_ignored_silently():
    model = PLSPathModel({"c1": ["B"]}, {"B": BLOCKS["B"]}).fit(TRAIN)
    with pytest.warns(UserWarning, match=r"use q2_scorer\(targets=\['B', 'c1'\]\)"):
        assert q2_scorer()(model, TEST) == 0
    close(q2_scorer(targets=["B", "c1"])(model, TEST), plain_q2(model).sum() / 5)


def test_arrays_and_lists_of_positions():
    model = OrdinalPLSPathModel(np.tri(3, k=-1), [[0, 1, 2], [3, 4, 5, 6], [7, 8]])
    close(q2_scorer()(model.fit(TRAIN.to_numpy()), TEST.to_numpy()), q2_scorer()(MODEL, TEST))


def test_weights_are_values_or_a_column():
    expected = plain_q2(MODEL, weights=WEIGHTS).sum() / 9
    close(q2_scorer()(MODEL, TEST, sample_weight=WEIGHTS), expected)
    close(q2_scorer()(MODEL, TEST.assign(w=WEIGHTS), sample_weight="w"), expected)


def test_a_pipeline_is_scored_on_what_its_last_step_receives():
    mirror = FunctionTransformer(lambda X: X.rename(columns=str.lower))
    train, test = (X.rename(columns=str.upper) for X in (TRAIN, TEST))
    pipeline = make_pipeline(mirror, make_pipeline(clone(MODEL))).fit(train)
    close(q2_scorer()(pipeline, test), q2_scorer()(MODEL, TEST))


def test_it_is_pickled_by_its_public_name():
    stored = pickle.dumps(scorer := q2_scorer("C", source="exogenous"))
    assert b"skopls._" not in stored
    assert pickle.loads(stored)(MODEL, TEST) == scorer(MODEL, TEST)


def test_a_search_prefers_the_true_paths_to_wrong_ones_and_to_none():
    grid = {"path_matrix": [None, {"B": ["A"]}, {"B": ["A"], "C": ["A"]}, TRUE]}
    search = GridSearchCV(PLSPathModel(None, BLOCKS), grid, scoring=q2_scorer(), cv=2)
    assert search.fit(TRAIN).best_params_ == {"path_matrix": TRUE}


@pytest.mark.slow
def test_a_search_can_itself_be_cross_validated():
    search = GridSearchCV(clone(MODEL), {"path_matrix": [None, PATHS]}, scoring=q2_scorer(), cv=2)
    close(*(cross_val_score(one, TRAIN, scoring=q2_scorer(), cv=2) for one in (search, MODEL)))


def weighted_score_of_first_fold():
    train, test = next(KFold(2).split(TEST))
    model = clone(MODEL).fit(TEST.iloc[train], sample_weight=WEIGHTS[train])
    return q2_scorer()(model, TEST.iloc[test], sample_weight=WEIGHTS[test])


@pytest.mark.skipif(sklearn.__version__.startswith("1.6"), reason="It passes scorers no weights.")
def test_a_search_passes_weights_to_a_dict_of_scorers():
    search = GridSearchCV(clone(MODEL), {}, scoring={"q2": q2_scorer()}, refit=False, cv=2)
    search.fit(TEST.assign(w=WEIGHTS), sample_weight="w")
    close(search.cv_results_["split0_test_q2"], [weighted_score_of_first_fold()])


@pytest.mark.slow
def test_a_search_passes_weights_by_metadata_routing():
    with sklearn.config_context(enable_metadata_routing=True):
        model = clone(MODEL).set_fit_request(sample_weight=True)
        scorer = q2_scorer().set_score_request(sample_weight=True)
        search = clone(GridSearchCV(model, {}, scoring=scorer, refit=False, cv=2))
        search.fit(TEST, sample_weight=WEIGHTS)
    close(search.cv_results_["split0_test_score"], [weighted_score_of_first_fold()])


@pytest.mark.parametrize(
    ("arguments", "match"),
    [({"targets": []}, "targets must name"), ({"source": "all"}, "source must be one of")],
)
def test_bad_arguments_are_refused_before_any_search(arguments, match):
    with pytest.raises(ValueError, match=match):
        q2_scorer(**arguments)


def test_an_unknown_target_is_refused_with_its_closest_match():
    with pytest.raises(ValueError, match=r"'c11' \(closest match: 'c1'\)"):
        q2_scorer("c11")(MODEL, TEST)


def test_a_classifier_is_sent_to_the_scorers_of_scikit_learn():
    with pytest.raises(TypeError, match=r"got PathClassifier.*neg_log_loss"):
        q2_scorer()(PathClassifier(), TEST)


def test_found_blocks_are_scored_on_all_columns_whichever_enter_a_block():
    train, test = (
        X.assign(noise=np.random.default_rng(0).integers(1, 6, len(X)), w=1) for X in (TRAIN, TEST)
    )
    factors = OrdinalFactorAnalysis(3, anchors={"A": "a1", "B": "b1", "C": "c1"})
    model = OrdinalPLSPathModel(PATHS, factors).fit(train, sample_weight="w")
    assert model.blocks_ == BLOCKS
    close(q2_scorer()(model, test, sample_weight="w"), plain_q2(model, test).sum() / 10)
    close(q2_scorer("C")(model, test), q2_scorer("C")(MODEL, TEST))


def test_an_anchor_that_turns_a_latent_variable_changes_no_score():
    train, test = (X.assign(b1=6 - X["b1"]) for X in (TRAIN, TEST))
    model = OrdinalPLSPathModel(PATHS, BLOCKS, anchors={"B": "b1"}).fit(train)
    close(q2_scorer()(model, test), q2_scorer()(MODEL, TEST))
