"""Each sentence of each analysis, on a case in which it would mislead.

A test's name gives the condition. Most cases change one figure of a real result, since a survey
that has just that property would be slow to find and to analyse.
"""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PAIR, PATHS, as_items, blocks_of, cut, survey, underlying

import skopls
from skopls import OrdinalPLSPathModel, PLSPathModel
from skopls._messages.findings import IGNORES_CLUSTERS, paragraph

pytestmark = pytest.mark.slow  # Thirteen analyses are run, each once.
DATA = survey().assign(plan=["free", "paid"] * 150, team=np.arange(300) // 5)
MODEL = PLSPathModel(PATHS, BLOCKS)
SEEDED = {"random_state": 0}
DRAWN = {"n_resamples": 99, **SEEDED}
CALLS = {
    "bootstrap": lambda: skopls.bootstrap(MODEL, DATA, **DRAWN),
    "multigroup": lambda: skopls.multigroup(MODEL, DATA, "plan", n_permutations=99, **DRAWN),
    "blindfold": lambda: skopls.blindfold(PLSPathModel(PATHS, BLOCKS), DATA),
    "fit_test": lambda: skopls.fit_test(MODEL, DATA, **DRAWN),
    "tetrad_test": lambda: skopls.tetrad_test(MODEL, survey(seed=1), **DRAWN),
    "necessity": lambda: skopls.necessity(MODEL, DATA, "C", n_simulations=49, **SEEDED),
    "power_analysis": lambda: skopls.power_analysis(
        MODEL, DATA, sample_sizes=[20, 300], n_simulations=50, **SEEDED
    ),
    "screen": lambda: skopls.screen(OrdinalPLSPathModel(PATHS, BLOCKS), DATA),
    "segment": lambda: skopls.segment(MODEL, DATA, n_segments=[1, 2], n_starts=1, **SEEDED),
    "importance_performance": lambda: skopls.importance_performance(MODEL, DATA, "C", **DRAWN),
    "what_if": lambda: skopls.what_if(MODEL, DATA, {"A": 0.5}, **DRAWN),
    "compare": lambda: skopls.compare({"PLS": MODEL}, DATA, cv=3, **SEEDED),
    "robustness": lambda: skopls.robustness(
        PLSPathModel(*PAIR), DATA, alternatives={}, subsets={"half": DATA.index < 150}, **DRAWN
    ),
}


@cache
def result_of(name):
    return CALLS[name]()


def text(result, clustered=False):
    return str(paragraph(result._paragraph(), clustered=clustered))


def caveats(result):
    """What a report repeats on its first page."""
    return str(paragraph(finding for finding in result._paragraph() if finding.is_caveat))


def altered(name, table, **columns):
    """An analysis's result, with other values in some columns of one table."""
    result = result_of(name) if isinstance(name, str) else name
    return replace(result, **{table: getattr(result, table).assign(**columns)})


def with_fit(result, **fields):
    """A bootstrap whose fit has other fields."""
    return replace(result, _fit=replace(result._subject(), **fields))


# All analyses


@pytest.mark.parametrize("name", CALLS)
def test_each_cited_table_exists(name):
    result = result_of(name)
    keys = {section.key for section in result._chapter().sections}
    assert {finding.table for finding in result._paragraph()} - {""} <= keys


@pytest.mark.parametrize("name", [name for name in CALLS if name != "bootstrap"])
def test_the_main_tables_are_few_and_narrow(name):
    main = [
        section for section in result_of(name)._chapter().sections if section.placement == "main"
    ]
    assert len(main) == (2 if name == "multigroup" else 1)
    assert max(len(section.table.columns) for section in main) <= 7


@pytest.mark.parametrize("name", [name for name in CALLS if name != "blindfold"])
def test_a_test_that_ignores_the_studys_clusters_says_so(name):
    assert IGNORES_CLUSTERS in text(result_of(name), clustered=True)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("bootstrap", DRAWN),
        ("fit_test", DRAWN),
        ("tetrad_test", DRAWN),
        ("multigroup", {"groups": "plan", "n_permutations": 19, "n_resamples": 5}),
        ("power_analysis", {"sample_sizes": 100, "n_simulations": 20}),
    ],
)
def test_a_test_that_draws_clusters_does_not(name, options):
    result = getattr(skopls, name)(MODEL, DATA, clusters="team", **SEEDED | options)
    assert IGNORES_CLUSTERS not in text(result, clustered=True)


@pytest.mark.parametrize("name", CALLS)
def test_a_clean_survey_gets_no_caveat_and_no_advice_on_skew(name):
    assert not caveats(result_of(name))
    assert not re.search("pass for|mistaken for", " ".join(result_of(name).notes))


def test_a_limit_is_not_repeated_among_the_printed_notes():
    assert " ".join(str(result_of("blindfold")).split()).count("partly measures fit") == 1


# bootstrap


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({}, "<0.011"),
        ({"method": "basic"}, "<0.011"),
        ({"alternative": "greater"}, "<0.006"),
        ({"method": "normal"}, "<0.001"),
        ({"method": "bca", "n_resamples": 999}, "<0.0"),
    ],
)
def test_the_least_p_value_that_the_draws_allow_is_a_bound(options, shown):
    result = skopls.bootstrap(PLSPathModel(*PAIR), DATA, **DRAWN | options)
    for printed in (result, result.summary()):
        assert shown in next(line for line in str(printed).splitlines() if line.startswith("A → B"))


def test_a_further_bootstrap_that_did_not_converge():
    assert "did not converge" in text(with_fit(result_of("bootstrap"), converged=False))


# multigroup


def with_differences(p_values, omnibus=0.5, result="multigroup"):
    result = altered(result, "differences", permutation_p_value=p_values)
    return altered(result, "omnibus", permutation_p_value=omnibus)


def test_equal_groups_are_not_said_to_be_shown_equal():
    assert text(with_differences(0.5)).endswith("not significant may still exist.")


def test_small_groups_cannot_show_equality():
    result = skopls.multigroup(MODEL, DATA[:80], "plan", n_resamples=5, n_permutations=59, **SEEDED)
    assert "tests have little power" in text(result)


def test_a_group_whose_fit_did_not_converge():
    result = result_of("multigroup")
    failed = result.bootstraps | {"paid": with_fit(result.bootstraps["paid"], converged=False)}
    assert "In plan = 'paid' the solution was inadmissible or" in text(
        replace(result, bootstraps=failed)
    )


def test_a_difference_that_does_not_survive_holms_correction():
    said = text(with_differences([0.01, 0.04, 0.5]))
    assert "after Holm's correction: A -> B, higher" in said
    assert "only before Holm's correction: A -> C, higher" in said


def test_the_higher_group_follows_the_sign_of_the_difference():
    result = altered(with_differences([0.01, 0.5, 0.5]), "differences", difference=-0.2)
    assert "higher in plan = 'paid', difference = -0.200, p < 0.010" in text(result)


def test_a_difference_in_a_path_that_may_not_be_compared():
    result = with_differences([0.01, 0.5, 0.01], omnibus=0.01)
    said = text(altered(result, "micom", invariance=["none", "full", "partial"]))
    assert "in the weights of B and C, which" in said
    assert "That test includes the paths that may not be compared" in said
    assert said.count("but not comparable") == 1


def test_an_interaction_is_not_comparable_if_a_factor_is_not():
    model = PLSPathModel(PATHS, BLOCKS, interactions={"C": ["A:B"]})
    result = skopls.multigroup(model, DATA, "plan", n_resamples=5, n_permutations=19, **SEEDED)
    result = with_differences([0.5, 0.5, 0.5, 0.001], result=result)
    assert "but not comparable" in text(
        altered(result, "micom", invariance=["full", "none", "full"])
    )


def test_untested_invariance_is_not_invariance():
    said = text(altered("multigroup", "micom", invariance=["untested", "full", "full"]))
    assert "could not be tested for A." in said
    assert "any latent variable" not in said


def test_single_items_have_no_invariance_to_find():
    model = PLSPathModel({"b1": "a1"})
    result = skopls.multigroup(model, DATA, "plan", n_resamples=5, n_permutations=19, **SEEDED)
    assert "MICOM" not in text(result) + " ".join(result._methods())


def test_fixed_weights_are_not_found_to_be_alike():
    model = PLSPathModel(PATHS, BLOCKS, modes={"A": "equal"})
    result = skopls.multigroup(model, DATA, "plan", n_resamples=5, n_permutations=19, **SEEDED)
    assert "in the weights of B and C, which" in text(altered(result, "micom", invariance="full"))


def test_too_few_permutations_are_no_sign_of_equality():
    said = text(skopls.multigroup(MODEL, DATA, "plan", n_resamples=5, n_permutations=9, **SEEDED))
    assert "did not differ" not in said
    assert "No path differed" not in said
    assert said.count("too few distinct permutations") == 2


def test_paths_that_were_not_tested_are_not_said_to_be_alike():
    assert "No path that could be tested differed" in text(with_differences([0.5, np.nan, 0.5]))
    assert "could not be tested together" in text(with_differences(np.nan, omnibus=np.nan))


def test_a_difference_beside_a_ceiling_under_pearson():
    values = underlying(400).iloc[:, :6]
    values.iloc[200:, 3:] += 2.5
    options = {"n_resamples": 5, "n_permutations": 19, **SEEDED}
    result = skopls.multigroup(PLSPathModel(*PAIR), cut(values), values.index >= 200, **options)
    assert "can be mistaken for a difference" in text(with_differences(0.05, result=result))


def test_a_bootstrap_is_not_called_a_permutation_test():
    assert "permutation test" not in text(replace(result_of("multigroup"), _schemes=["bootstrap"]))


def test_a_difference_within_clusters_holds_for_those_clusters():
    result = replace(with_differences(0.01), _schemes=["within"])
    assert "is shown for these clusters" in text(result)


# blindfold


def test_each_outcome_has_its_own_q2():
    said = text(altered("blindfold", "latents", q2=[0.2, -0.1]))
    assert "better than the indicators' means, with a Q² of 0.200 for B" in said
    assert "no better than the indicators' means, with a Q² of -0.100 for C" in said


def test_a_q2_that_is_undefined_is_not_a_bad_one():
    said = text(altered("blindfold", "latents", q2=[0.2, np.nan]))
    assert "gave no Q² for C" in said
    assert "no better" not in said


# fit_test; its rows are SRMR, d_ULS and d_G, for the saturated and then the estimated model.


def test_a_model_that_is_not_rejected_is_not_proved():
    assert "does not prove the model" in text(altered("fit_test", "table", p_value=0.5))


def test_composites_that_fit_are_not_shown_to_be_factors():
    assert "tested as composites" in text(result_of("fit_test"))


def test_a_rejection_by_the_geodesic_distance_alone():
    result = altered("fit_test", "table", p_value=[0.5] * 5 + [0.02])
    assert "but by the geodesic distance it did" in caveats(result)


def test_a_rejection_of_the_measurement_model_alone():
    assert "rejected the measurement" in caveats(
        altered("fit_test", "table", p_value=[0.02] + [0.5] * 5)
    )


def test_a_rejection_at_the_least_p_value():
    assert "rejected the model, SRMR" in (
        said := caveats(altered("fit_test", "table", p_value=0.01))
    )
    assert "p < 0.010" in said


def test_a_model_without_restrictions_does_not_pass_the_test():
    result = skopls.fit_test(PLSPathModel({"b1": "a1"}), DATA, **DRAWN)
    assert (
        text(result) == "The model restricts no correlation, so its overall fit cannot be tested."
    )


def test_too_few_resamples_do_not_pass_the_model():
    assert "too few for a verdict" in text(skopls.fit_test(MODEL, DATA, n_resamples=9))


def test_a_model_without_a_null_distribution():
    assert "could not be tested" in caveats(altered("fit_test", "table", p_value=np.nan))


# tetrad_test


def test_blocks_without_tetrads_are_not_said_to_have_one_factor():
    said = text(result_of("tetrad_test"))
    assert "did not reject a single factor for B. That does not prove" in said
    assert "The tetrads of A and C could not be tested" in said


def test_a_rejected_block_is_not_shown_to_be_formative():
    said = caveats(altered("tetrad_test", "blocks", holm_p_value=0.01))
    assert "may also hold two factors" in said
    assert "skewed in different ways" in said


def test_rejecting_one_factor_is_no_caveat_for_a_formative_block():
    result = skopls.tetrad_test(PLSPathModel(PATHS, BLOCKS, modes={"B": "B"}), DATA, **DRAWN)
    result = altered(result, "blocks", holm_p_value=0.01)
    assert "does not prove a formative model" in text(result)
    assert not caveats(result)


def test_too_few_resamples_do_not_pass_a_block():
    assert "did not reject" not in text(skopls.tetrad_test(MODEL, DATA, n_resamples=9))


# necessity


def test_no_necessary_condition_may_be_due_to_one_respondent():
    assert "One careless respondent" in text(altered("necessity", "effects", holm_p_value=0.5))


def test_an_empty_corner_may_have_other_causes():
    said = text(altered("necessity", "effects", holm_p_value=[0.04, 0.5], p_value=[0.02, 0.5]))
    assert "high level of A, CE-FDH" in said
    assert "p < 0.020. A skewed latent variable" in said


def test_a_source_that_goes_against_the_target_is_tested_at_the_wrong_end():
    data = DATA.assign(**{item: 6 - DATA[item] for item in BLOCKS["A"]})
    result = skopls.necessity(PLSPathModel(*PAIR), data, "B", n_simulations=19, **SEEDED)
    assert "A is negatively related to the target, and only a high level was tested" in text(result)


def test_too_few_simulations_do_not_rule_out_necessity():
    assert "No source" not in text(skopls.necessity(MODEL, DATA, "C", n_simulations=5))


# power_analysis


def test_a_path_that_never_reaches_the_power_is_named():
    said = text(altered("power_analysis", "sample_size", simulated=[80, np.nan, 250]))
    assert "With about 250 respondents, 2 of the 3 paths reached" in said
    assert "the most tried, A -> C fell short" in said


def test_a_small_sample_size_is_too_optimistic():
    assert "too high" in text(altered("power_analysis", "sample_size", simulated=[80.0, 90, 100]))


def test_the_smallest_size_tried_is_no_estimate():
    said = text(altered("power_analysis", "sample_size", simulated=20.0))
    assert "the fewest tried, every path had" in said


def test_power_from_the_same_study_restates_its_p_values():
    assert "only restates their p-values" in text(result_of("power_analysis"))


# screen


def test_a_survey_too_small_to_screen_is_not_called_clean():
    with pytest.warns(UserWarning, match="atypical rows needs"):
        result = skopls.screen(PLSPathModel({"b1": "a1"}), DATA)
    assert "too few ordinal items or rows" in text(result)
    assert not result._methods()


@pytest.mark.parametrize("is_robust", [False, True])
def test_careless_rows_are_a_caveat_unless_the_model_sets_them_aside(is_robust):
    result = altered("screen", "_classes", share=[0.8, 0.05, 0.15])
    moved = altered(result, "paths", attentive=result.paths["all_rows"] + 0.1)
    result = replace(moved, _is_robust=is_robust)
    assert "a sincere respondent" in text(result)
    assert ("the model kept them" in caveats(result)) == (not is_robust)


def test_careless_rows_that_move_no_path_are_no_caveat():
    assert not caveats(altered("screen", "_classes", share=[0.8, 0.05, 0.15]))


def test_normality_matters_only_to_a_model_that_assumes_it():
    result = altered("screen", "pairs", p_value=0.0, rmsea=0.2)
    assert "may therefore be biased" in caveats(result)
    assert "normality" not in text(replace(result, _is_ordinal=False))


# segment


def with_two_segments(**columns):
    criteria = {
        "aic3": [100.0, 50],
        "bic": [100.0, 50],
        "caic": [100.0, 50],
        "entropy": [np.nan, 0.9],
    }
    result = altered("segment", "criteria", **criteria | {"smallest_share": [1, 0.4]} | columns)
    shares = pd.DataFrame({"share": [0.6, 0.4]}, [1, 2])
    return replace(result, n_segments=2, paths_differ=True, segments=shares)


def test_segments_may_be_due_to_skew_or_a_ceiling():
    said = caveats(with_two_segments())
    assert "A skewed latent variable" in said
    assert "can pass for a segment" in said


@pytest.mark.parametrize(
    ("columns", "limit"),
    [
        ({"bic": [50.0, 60]}, "chose fewer segments: 1 by BIC."),
        ({"entropy": [np.nan, 0.3]}, "entropy was low"),
        ({"aic3": [55.0, 50]}, "fitted nearly as well"),
    ],
)
def test_segments_that_are_in_doubt(columns, limit):
    assert limit in text(with_two_segments(**columns))
    assert limit not in text(with_two_segments())


def test_segments_that_only_aic3_finds_are_no_caveat():
    assert not caveats(with_two_segments(bic=[50.0, 60]))


def test_segments_that_did_not_converge():
    assert "provisional" in text(replace(with_two_segments(), _converged=False))


def test_segments_that_were_not_compared_with_one_population():
    result = with_two_segments(aic3=[np.nan, 50])
    assert "not compared with one" in text(result)
    assert not caveats(result)


def test_segments_with_the_same_paths():
    assert not caveats(replace(with_two_segments(), paths_differ=False))


def test_one_population_did_not_fit_best_if_a_tiny_segment_did():
    result = replace(with_two_segments(smallest_share=[1, 0.02]), n_segments=1)
    assert "2 segments fitted better than one, but" in text(result)


def test_one_segment_alone_is_no_comparison():
    assert "says nothing" in text(skopls.segment(MODEL, DATA, n_segments=1))


# importance_performance and what_if


def test_the_largest_importance_is_not_shown_to_be_larger_than_the_next():
    assert "order of the drivers was not tested" in text(result_of("importance_performance"))


def test_the_largest_importance_may_be_a_negative_one():
    result = altered("importance_performance", "latents", importance=[0.2, -0.5, np.nan])
    assert "B had the largest importance in size, at -0.500" in text(result)


def test_the_largest_importance_may_not_be_significant():
    result = altered("importance_performance", "intervals", ci_lower=-0.1)
    assert "interval of that importance includes 0" in text(result)


def test_an_implied_change_is_no_experiment():
    assert "takes the paths as causal" in text(result_of("what_if"))


def test_an_implied_change_may_not_be_significant():
    assert "For C the interval includes 0" in text(
        altered("what_if", "latents", ci_lower=[0.5, 0.1, -0.1])
    )


# compare; its indicators are b1 to b4, c1 and c2.


def with_errors(rmse, q2=0.1):
    """The path model has these errors, and the linear model 1 on every indicator."""
    table = result_of("compare").prediction.assign(rmse=1.0, q2=0.1)
    table.iloc[:6, table.columns.get_loc("rmse")] = rmse
    table.iloc[:6, table.columns.get_loc("q2")] = q2
    return replace(result_of("compare"), prediction=table)


def test_an_outcome_that_loses_to_the_linear_model_is_not_hidden_by_one_that_wins():
    said = text(with_errors([0.9] * 4 + [1.1] * 2))
    assert "high predictive power for B" in said
    assert "no predictive power beyond the linear model for C" in said


@pytest.mark.parametrize(("n_wins", "grade"), [(1, "low"), (2, "medium"), (3, "medium")])
def test_the_grade_counts_an_outcomes_own_indicators(n_wins, grade):
    assert f"{grade} predictive power for B" in text(
        with_errors([0.9] * n_wins + [1.1] * (6 - n_wins))
    )


def test_beating_the_linear_model_is_not_enough_without_beating_the_mean():
    assert "no predictive power for C, as it failed" in text(with_errors(0.9, [0.1] * 5 + [-0.1]))


def test_a_forecast_that_equals_the_linear_models_does_not_beat_it():
    assert "no predictive power beyond the linear model for B and C" in text(with_errors(1 - 1e-14))


def test_a_loss_that_is_lower_by_chance_is_not_called_lower():
    result = altered(
        "compare", "latent_cvpat", difference=[-1, -1, -1, 1], p_value=[0, 0, 0.6, 0.01]
    )
    assert "significantly higher for C, and not significantly different for B" in text(result)


def test_several_pairs_of_models_are_not_corrected_for_their_number():
    models = {"full": MODEL, "same": MODEL, "empty": PLSPathModel({"C": "A"}, BLOCKS)}
    said = text(skopls.compare(models, DATA, cv=2, **SEEDED))
    assert "“full” forecast significantly better than “empty”" in said
    assert "did not differ significantly, p = 1.000" in said
    assert "not corrected for their number" in said


def test_a_rivals_predictors_make_the_benchmark_harder():
    models = {"partial": MODEL, "full": PLSPathModel({"B": "A", "C": "B"}, BLOCKS)}
    said = text(skopls.compare(models, DATA, cv=2, **SEEDED))
    assert "for the model “full” it is a harder benchmark" in said
    assert "for “partial”" not in said


def test_a_higher_order_outcome_gets_one_grade():
    model = PLSPathModel({"H": "A"}, BLOCKS | {"H": ["B", "C"]})
    assert skopls.compare({"m": model}, DATA, cv=2, **SEEDED)._grades().index.tolist() == [
        ("m", "H")
    ]


# robustness


def test_a_conclusion_that_a_smaller_sample_loses():
    result = altered("robustness", "paths", ci_lower=[0.2, -0.1], interval_p_value=[0.01, 0.2])
    said = caveats(result)
    assert (
        "A -> B was positive in the main model, but not significant in the specification “half”"
        in said
    )
    assert "The sample is smaller" in said


def test_a_specification_that_could_not_be_fitted_is_not_left_out():
    result = replace(result_of("robustness"), _not_fitted=["EM"])
    assert "“half”. The model could not be fitted in the specification “EM”." in text(result)


def test_a_conclusion_that_holds_in_a_fit_that_did_not_converge():
    result = result_of("robustness")
    failed = result.bootstraps | {"half": with_fit(result.bootstraps["half"], converged=False)}
    assert "did not converge in the specification “half”" in text(
        replace(result, bootstraps=failed)
    )


def test_without_other_specifications_nothing_is_said_to_hold():
    result = skopls.robustness(PLSPathModel(*PAIR), DATA, alternatives={}, n_resamples=5, **SEEDED)
    assert text(result).startswith("No other specification could be compared")
    assert "too few for a verdict on endogeneity" in text(result)


def test_the_careless_rows_are_counted_and_defined():
    data = survey(400)
    data[:60] = 5
    result = skopls.robustness(MODEL, data, n_resamples=45, **SEEDED)
    n_left_out = 400 - result.bootstraps["without careless rows"].summary().n_samples
    assert f"leaves out the {n_left_out} rows that a mixture model judged" in text(result)


def test_a_specification_that_repeats_another_is_not_counted():
    result = skopls.robustness(PLSPathModel({"b1": "a1"}), DATA, n_resamples=45, **SEEDED)
    assert "“stable OPLS” gave the same fit as “OPLS”" in text(result)
    assert result._document().sections[0].table["holds_in"].tolist() == ["2 of 2"]


def test_a_caveat_explains_the_estimator_that_it_names():
    result = skopls.robustness(PLSPathModel(*PAIR), DATA, n_resamples=45, **SEEDED)
    is_stable = result.paths.index.get_level_values("specification") == "stable OPLS"
    lower, p_value = np.where(is_stable, [[-0.1], [0.5]], [[0.1], [0.03]])
    said = caveats(altered(result, "paths", ci_lower=lower, interval_p_value=p_value))
    assert "“stable OPLS” used polychoric correlations, with a correction for attenuation" in said


def test_endogeneity_reaches_the_first_page():
    assert "a sign of endogeneity in A -> B" in caveats(
        altered("robustness", "endogeneity", p_value=0.01)
    )


def test_passing_the_copula_test_is_weak_evidence():
    assert "weak evidence" in text(altered("robustness", "endogeneity", p_value=0.5))


def test_a_curve_under_pearson_may_be_a_ceiling():
    said = caveats(altered("robustness", "nonlinearity", p_value=0.01))
    assert "curve in A -> B, which the model leaves out" in said
    assert "can pass for a curve" in said


def test_a_curve_that_the_model_has_is_no_caveat():
    rng = np.random.default_rng(0)
    a = rng.standard_normal(300)
    data = as_items({"A": a, "B": 0.5 * (a**2 - 1) + 0.7 * rng.standard_normal(300)}, rng)
    model = PLSPathModel({"B": "A"}, blocks_of("AB"), interactions={"B": ["A:A"]})
    result = skopls.robustness(model, data, alternatives={}, n_resamples=10, **SEEDED)
    assert "which the model has already" in text(result)
    assert not caveats(result)
