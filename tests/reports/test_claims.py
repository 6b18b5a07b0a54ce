"""Each kind of sentence on the main model, tested on a case where it could mislead."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, advice, as_items, blocks_of, cut, survey
from matplotlib.figure import Figure

import skopls
from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap, report
from skopls._writers.outline import outline

pytestmark = pytest.mark.slow

N = 400
X, W, V, *NOISE = np.random.default_rng(0).standard_normal((8, N))
GROUP = np.arange(N) % 3
SURVEY = survey()
MEDIATED = {"M": "X", "Y": ["X", "M"]}


def resampled(paths, data, blocks=None, *, options=None, **parameters):
    options = {"n_resamples": 200, "random_state": 0} | (options or {})
    return bootstrap(PLSPathModel(paths, blocks, **parameters), pd.DataFrame(data), **options)


def text_of(result, *others, **options):
    """Return a report's paragraphs by chapter, with those of the first page under ""."""
    parts = outline(report(result, *others, **options)._document())
    chapters = {"": parts.document.findings} | {c.title: c.paragraphs for c in parts.chapters}
    return {
        str(title): " ".join(parts.resolve(text, title) for text in paragraphs)
        for title, paragraphs in chapters.items()
    }


def main_tables(paper):
    parts = outline(paper._document())
    return [table.source.key for part in (parts.front, *parts.chapters) for table in part.tables]


def mediated(direct=0.4, first=0.0, second=0.0):
    """X acts on Y directly and through M. W moderates the first step, the second, or both."""
    m = (0.5 + first * W) * X + NOISE[0]
    return {"X": X, "W": W, "V": V, "M": m, "Y": direct * X + (0.5 + second * W) * m + NOISE[1]}


def moderated(first=0.0, second=0.0, interactions=None, **options):
    paths = {"M": ["X", "W"], "Y": ["X", "M", "W"]}
    data = mediated(first=first, second=second)
    return resampled(paths, data, interactions=interactions or {"M": ["X:W"]}, **options)


# The sample


def test_the_sample_starts_from_all_responses():
    data = SURVEY.assign(a1=SURVEY["a1"].mask(SURVEY.index < 7))
    summary = PLSPathModel(PATHS, BLOCKS, deletion="listwise").fit(data).summary()
    text = text_of(summary, excluded={"consent = Yes": 12, "age ≥ 18": 1})["Data"]
    assert re.findall(r"(\d+) (?:further )?(?:responses|rows?|respondents)", text) == [
        *("313", "12", "1", "7", "293")
    ]


def test_counted_weights_are_not_taken_for_rows():
    model = PLSPathModel(PATHS, BLOCKS).fit(SURVEY, sample_weight=np.resize([0, 2, 3], 300))
    text = text_of(model.summary(), excluded={"consent = Yes": 12})["Data"]
    assert "The data held" not in text
    assert "500 respondents, given as weighted counts" in text


def test_survey_weights_give_both_the_rows_and_the_effective_size():
    model = PLSPathModel(PATHS, BLOCKS).fit(SURVEY, sample_weight=np.resize([0.5, 1.5], 300))
    text = text_of(model.summary(), sample=pd.DataFrame({"g": [1, 2, 2] * 100}))["Data"]
    assert "300 weighted respondents, with an effective size of 240.0" in text
    assert "g was most often 2, with 66.7% (Table 1). These figures count all those rows" in text


def test_a_matrix_is_not_called_respondents():
    summary = PLSPathModel(PATHS, BLOCKS).fit_correlation(SURVEY.corr(), 300).summary()
    assert "rested on a correlation matrix of 300" in text_of(summary)["Data"]


def test_missing_answers_are_never_the_most_frequent_level():
    summary = PLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary()
    text = text_of(summary, sample=pd.DataFrame({"g": ["a", None, None] * 100}))["Data"]
    assert "g was most often a, with 33.3%" in text


def test_equally_frequent_levels_are_all_named():
    summary = PLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary()
    text = text_of(summary, sample=pd.DataFrame({"g": ["a", "b"] * 150}))["Data"]
    assert "g was most often a and b, with 50.0% each" in text


def test_correlations_without_means_keep_their_first_variable():
    summary = PLSPathModel(PATHS, BLOCKS).fit_correlation(SURVEY.corr(), 300).summary()
    assert re.search(r"Table 1\. Correlations\n.*\n.*\n1\. A +1\.000\n", str(report(summary)))


def test_corrected_correlations_are_called_so():
    plain, corrected = (
        text_of(PLSPathModel(PATHS, BLOCKS, consistent=how).fit(SURVEY).summary())
        for how in (False, "stable")
    )
    for chapter in ("Data", "Structure"):
        assert "corrected for attenuation" in corrected[chapter]
        assert "corrected" not in plain[chapter]


# Measurement


def test_ordinal_alpha_is_named_and_cronbachs_may_miss_where_it_passes():
    data = cut(
        as_items({"A": X, "B": 0.5 * X + NOISE[0]}, np.random.default_rng(1), [0.7] * 4), [0.8]
    )
    summary = OrdinalPLSPathModel({"B": "A"}, blocks_of("AB")).fit(data).summary()
    text = text_of(summary)["Measurement"]
    assert re.search(r"reached in every block by ordinal . from", text)
    assert re.search(r"Cronbach's . fell below the cut-off of 0.70", text)
    assert "Zumbo" in text


def test_the_alpha_of_pearson_correlations_is_called_standardized():
    text = text_of(PLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary())["Measurement"]
    assert "tandardized \N{GREEK SMALL LETTER ALPHA}" in text
    assert not re.search("rdinal|Cronbach|underlie", text)


def test_a_reversed_loading_is_judged_by_its_size():
    summary = PLSPathModel(PATHS, BLOCKS).fit(SURVEY.assign(b2=6 - SURVEY["b2"])).summary()
    text = text_of(summary)["Measurement"]
    assert "loadings reached the cut-off of 0.708 (Hair et al. 2019), with absolute values" in text
    note = " ".join(str(report(summary)).split())
    assert re.search("In absolute value, loadings should.*Reversed items are mirrored", note)


def test_a_value_that_rounds_to_its_cutoff_is_explained():
    summary = PLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary()
    summary.outer.loc[("A", "a1"), "loading"] = 0.7076
    assert (
        "at 0.708 for a1 (Table 2). The comparison was made before"
        in text_of(summary)["Measurement"]
    )


def test_a_long_list_of_misses_keeps_the_worst():
    data = as_items({"A": X, "B": 0.5 * X + NOISE[0]}, np.random.default_rng(1), [0.5] * 14 + [0.1])
    text = text_of(PLSPathModel({"B": "A"}, blocks_of("AB", 15)).fit(data).summary())["Measurement"]
    assert re.search(r"at \S+ for [ab]15, \S+ for [ab]15, .* others", text)


def test_a_reliability_above_one_does_not_pass():
    summary = PLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary()
    summary.reliability.loc["B", "rho_a"] = 1.017
    text = text_of(summary)["Measurement"]
    assert re.search(r"An impossible value above 1.*at 1.017 for B", text)
    assert text.count("1.017") == 1
    assert "†1.017" in str(summary)


def test_an_undefined_value_does_not_pass():
    summary = PLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary()
    summary.reliability.loc["B", "rho_a"] = np.nan
    text = text_of(summary)["Measurement"]
    assert "It could not be computed for B." in text
    assert not re.search(r"in every block by [^(]*the coefficient .A from", text)


@pytest.fixture(scope="module")
def overlapping():
    """A and B are nearly one construct."""
    latents = {"A": X, "B": 0.97 * X + 0.24 * NOISE[0], "C": 0.5 * X + NOISE[1]}
    return as_items(latents, np.random.default_rng(1), [0.75] * 8)


def test_a_supported_path_between_overlapping_constructs_is_doubted_on_the_first_page(overlapping):
    result = resampled({"B": "A", "C": "B"}, overlapping, blocks_of("ABC", 8))
    text = text_of(result, hypotheses={"H1": "A -> B"})
    assert re.search(
        r"HTMT\) exceeded.*for A with B.*may not be distinct.*H1 \(A -> B\) was", text[""]
    )
    assert "criterion of Fornell and Larcker (1981) was missed" in text["Measurement"]


def test_dimensions_of_one_construct_may_overlap(overlapping):
    blocks = blocks_of("ABC", 8) | {"H": ["A", "B"]}
    text = text_of(PLSPathModel({"C": "H"}, blocks).fit(overlapping).summary())
    assert "HTMT" not in text[""]
    assert "Such dimensions are meant to overlap" in text["Measurement"]


def test_an_upper_bound_beyond_the_cutoff_is_said_though_htmt_passes():
    data = as_items({"A": X, "B": 0.87 * X + 0.49 * NOISE[0]}, np.random.default_rng(1))[:150]
    text = text_of(resampled({"B": "A"}, data, blocks_of("AB")))["Measurement"]
    assert re.search(r"\(HTMT\) stayed within.*its upper bound exceeded it at 0\.[89]", text)


def test_a_variant_of_htmt_that_alone_misses_is_named():
    summary = PLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary()
    summary.htmt_plus.loc["A", "B"] = summary.htmt_plus.loc["B", "A"] = 0.9
    assert "HTMT+ exceeded the cut-off at 0.900 for A with B" in text_of(summary)["Measurement"]


def test_an_item_in_the_wrong_block_is_named():
    data = as_items({"A": X, "B": 0.2 * X + NOISE[0]}, np.random.default_rng(1), [0.8] * 5)
    blocks = blocks_of("AB", 5)
    blocks["B"].append(blocks["A"].pop())
    summary = PLSPathModel({"B": "A"}, blocks, modes="equal").fit(data).summary()
    assert "own loading for a5" in text_of(summary)["Measurement"]


@pytest.fixture(scope="module")
def formative():
    data = pd.DataFrame({"f1": X, "f2": W, "f3": V, "y": X - 0.5 * W + NOISE[0], "all": X - W})
    model = PLSPathModel({"Y": "F"}, {"F": ["f1", "f2", "f3"], "Y": ["y"]}, modes={"F": "B"})
    return model, data, bootstrap(model, data, n_resamples=200, random_state=0)


def test_formative_blocks_get_no_reflective_verdicts(formative):
    text = text_of(formative[2])["Measurement"]
    assert not re.search("Composite reliability|in every block|HTMT|average variance", text)
    assert re.search(r"2 were significant at the 5% level, with a negative sign for f\d", text)
    assert re.search(r"not significant fell below the cut-off of 0.50 .* for f3", text)
    assert "With a single indicator, the reliability of Y was not assessed" in text


def test_convergent_validity_is_unassessed_only_without_a_redundancy_analysis(formative):
    model, data, result = formative
    redundancy = skopls.redundancy(model, data, {"F": "all"}, n_resamples=50, random_state=0)
    unassessed = "convergent validity of the formative blocks was not assessed"
    assert unassessed in text_of(result)["Measurement"]
    assert unassessed not in text_of(result, redundancy)["Measurement"]


def test_the_range_of_correlations_leaves_out_those_that_hold_by_construction():
    blocks = BLOCKS | {"H": ["A", "B"]}
    model = PLSPathModel({"C": ["H", "site"]}, blocks, categories={"site": "nominal"})
    summary = model.fit(SURVEY.assign(site=GROUP[:300])).summary()
    text = text_of(summary)["Data"]
    low, high = re.search(
        r"correlations from (\S+) to (\S+), apart from those between", text
    ).groups()
    assert float(low.replace("\N{MINUS SIGN}", "-")) > -0.2  # The two dummies have -0.5.
    assert float(high) < model.latent_correlation_.loc["H", ["A", "B"]].min()
    assert "apart from" not in text_of(PLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary())["Data"]


def test_blocks_that_were_found_on_the_same_rows_are_a_caveat():
    search = skopls.OrdinalFactorAnalysis(2, anchors={"A": "a1", "B": "b1"})
    summary = OrdinalPLSPathModel({"B": "A"}, search).fit(SURVEY.iloc[:, :7]).summary()
    assert "found on these same answers" in text_of(summary)[""]
    assert "exploratory factor analysis of the same answers (7 items, 2 factors" in summary.methods
    assert "reached 0.4 or the item was an anchor." in summary.methods


@pytest.mark.parametrize("n_others", [300, 200])
def test_blocks_from_other_rows_are_not_said_to_come_from_these(n_others):
    search = skopls.OrdinalFactorAnalysis(2, anchors={"A": "a1", "B": "b1"})
    model = PLSPathModel({"B": "A"}, search).fit(SURVEY.iloc[:, :7])
    result = bootstrap(model, survey(n_others, seed=1).iloc[:, :7], n_resamples=50, random_state=0)
    assert "same answers" not in " ".join([*text_of(result).values(), result.summary().methods])
    assert "found on the answers of 300 respondents" in text_of(result)["Measurement"]
    again = bootstrap(model, SURVEY.iloc[::-1, :7], n_resamples=50, random_state=0)
    assert "found on these same answers" in text_of(again)[""]


# Paths and hypotheses


def test_without_a_bootstrap_nothing_is_called_significant():
    model = PLSPathModel({"M": ["X", "W"], "Y": ["X", "M"]}, interactions={"M": ["X:W"]})
    text = " ".join(text_of(model.fit(pd.DataFrame(mediated(first=0.4))).summary()).values())
    assert text.count("Without a bootstrap") == 3
    assert not re.search("significant|moderated the|mediation", text)


def test_a_p_value_at_the_limit_of_the_draws_is_a_bound():
    result = resampled(MEDIATED, mediated(), options={"n_resamples": 500})
    assert "p < 0.002" in text_of(result, hypotheses={"H1": "M -> Y"})[""]
    assert not re.search(r"(?<!<)\b0\.002\b", str(report(result)).partition("Paths\n")[2][:600])


def test_an_interval_whose_end_rounds_to_zero_says_on_which_side_it_lies():
    result = resampled(MEDIATED, mediated())
    result.paths.loc[("X", "Y"), ["ci_lower", "interval_p_value"]] = -0.0002, 0.051
    assert "which includes 0 before rounding" in text_of(result, hypotheses={"H": "X -> Y"})[""]


def test_one_sided_tests_do_not_rule_out_the_other_sign():
    result = resampled(MEDIATED, mediated(direct=-0.6), options={"alternative": "greater"})
    text = text_of(result, hypotheses={"H1": "X -> Y"})
    assert "one-sided 95% CI" in text[""]
    for chapter in ("Structure", "Effects"):
        assert "an effect of the other sign could not be significant" in text[chapter]


def test_a_moderated_path_is_said_to_hold_at_the_mean():
    text = text_of(moderated(first=0.4), hypotheses={"H1": "X -> M", "H2": "M -> Y"})
    assert "H1 was tested at the mean of W." in text[""]
    for chapter in ("Structure", "Effects"):
        assert "A moderated effect is given at the mean of its moderator." in text[chapter]
    assert text["Structure"].startswith("Of 5 paths apart from the interaction, ")


def test_a_path_from_two_groups_says_which_way_they_are_compared():
    data = {"g": np.where(X > 0, "yes", "no"), "Y": X + NOISE[0]}
    text = text_of(resampled({"Y": "g"}, data, categories={"g": "nominal"}))["Structure"]
    assert "The paths from g compare yes with no, per standard deviation" in text


def test_a_nominal_predictor_gets_no_sign():
    data = {"g": GROUP, "Y": -1.0 * GROUP + NOISE[0]}
    text = text_of(resampled({"Y": "g"}, data, categories={"g": "nominal"}))["Structure"]
    assert not re.search("ositive|egative|β", text)
    assert re.search(r"joint test found differences.*reference level, 0 in g.*not corrected", text)


def test_an_untested_path_is_not_called_insignificant():
    data = {"g": np.where(np.arange(N) < 3, "few", "many"), "X": X, "Y": X + NOISE[0]}
    with pytest.warns(UserWarning, match="resamples|respondents"):
        result = resampled({"Y": ["X", "g"]}, data, categories={"g": "nominal"})
    text = text_of(result)["Structure"]
    assert "1 could not be tested" in text
    assert "No significant effect" not in text


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_collinear_predictors_are_a_caveat_and_their_paths_no_effect_sizes():
    twin = X + 0.2 * W
    text = text_of(resampled({"Y": ["X", "T"]}, {"X": X, "T": twin, "Y": W + 0.3 * NOISE[0]}))
    assert "variance inflation factors (VIF) exceeded the cut-off of 3" in text[""]
    assert "A coefficient beyond 1" in text["Structure"]


def test_one_predictor_gets_no_word_on_collinearity():
    assert "VIF" not in text_of(resampled({"Y": "X"}, mediated()))["Structure"]


@pytest.mark.parametrize(("anchors", "is_doubted"), [(None, True), ({"B": "b1"}, False)])
def test_a_tied_direction_is_a_caveat_unless_an_anchor_decides_it(anchors, is_doubted):
    data = SURVEY.assign(b1=6 - SURVEY["b1"], b2=6 - SURVEY["b2"])
    summary = PLSPathModel(PATHS, BLOCKS, anchors=anchors).fit(data).summary()
    assert ("the signs of its paths follow b1" in text_of(summary)[""]) == is_doubted
    assert any("load each way" in note for note in summary.notes) == is_doubted


def test_weights_that_were_fitted_to_noise_are_a_caveat():
    data = as_items({"A": X, "B": W}, np.random.default_rng(1))
    summary = PLSPathModel({"B": "A"}, blocks_of("AB")).fit(data).summary()
    assert "fitted to weakly correlated neighbours" in text_of(summary)[""]


def test_the_r2_of_ordinal_pls_is_of_the_underlying_variables():
    text = text_of(OrdinalPLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary())["Structure"]
    assert "R² refers to the variables that underlie the answers." in text


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_inadmissible_solution_is_doubted_in_every_chapter():
    model = PLSPathModel(PATHS, BLOCKS, consistent=True)
    text = text_of(bootstrap(model, survey(30, seed=2), n_resamples=40, random_state=0))
    for chapter in ("Data", "Measurement", "Structure", "Effects", "Fit"):
        assert "inadmissible, so these figures cannot be interpreted" in text[chapter]


# Mediation


def test_a_mediation_has_no_type_without_its_direct_path():
    result = resampled({"M": "X", "Y": "M"}, mediated(direct=0.4))
    text = text_of(result, hypotheses={"H1": "X -> M -> Y"})
    assert "and the direct path was not estimated" in text["Effects"]
    assert "The direct path X -> Y was not estimated, so the test of H1 assumes" in text[""]
    assert not re.search("(?i)indirect.only|only the indirect|Zhao", report(result).to_latex())


@pytest.mark.parametrize(
    ("direct", "kind"), [(0.4, "complementary"), (-0.4, "competitive"), (0.0, "indirect-only")]
)
def test_a_mediation_with_its_direct_path_has_its_type(direct, kind):
    text = text_of(resampled(MEDIATED, mediated(direct)))["Effects"]
    assert f"which indicates {kind} mediation" in text
    assert "not estimated" not in text


def test_a_large_but_imprecise_direct_effect_is_not_explained_away():
    result = resampled(MEDIATED, mediated(direct=0.6))
    result.paths.loc[("X", "Y"), ["ci_lower", "interval_p_value"]] = -0.1, 0.2
    text = text_of(result)["Effects"]
    assert (
        "indirect-only mediation, although the estimate of the direct effect was the larger" in text
    )
    assert "no proof of full mediation" in text


def test_a_direct_effect_alone_is_no_mediation():
    data = {"X": X, "M": W, "Y": 0.5 * X + NOISE[0]}
    assert "mediation" not in text_of(resampled(MEDIATED, data))["Effects"]


def test_lists_of_many_pairs_give_no_type_without_a_direct_path_either():
    data = mediated() | {"Z": mediated()["Y"] + NOISE[2]}
    text = text_of(resampled({"M": ["X", "V"], "Y": ["X", "M"], "Z": "Y"}, data))["Effects"]
    assert "(complementary mediation) for X -> Y" in text
    assert "Without a direct path in the model, the indirect effect was significant for" in text
    assert "indirect-only" not in text


# Moderation


def test_an_interaction_that_is_not_significant_gets_no_slopes():
    result = moderated()
    text = text_of(result)["Moderation"]
    assert text.startswith("No moderation of the effect of X on M by W was found")
    assert "did not show that the indirect effect X -> M -> Y depended on W" in text
    assert not re.search("slope|SD", text)
    assert "slopes" not in main_tables(report(result))
    assert re.search(r"The appendix has more detail \(Table A\d+ and Figure A1\)\.$", text)


def test_a_slope_that_is_not_significant_is_marked():
    text = text_of(moderated(first=0.5))["Moderation"]
    assert text.startswith("W moderated the effect of X on M")
    assert re.search(r"The slope was \S+ at .1 SD \(not significant\), \S+ at the mean and", text)


def test_a_square_is_a_curvature_and_no_moderation():
    data = {"X": X, "Y": 0.3 * X + 0.4 * X**2 + NOISE[0]}
    text = text_of(resampled({"Y": "X"}, data, interactions={"Y": ["X:X"]}))["Moderation"]
    assert text.startswith("The square of X showed a curvature in the effect of X on Y")


def test_slopes_say_where_a_second_moderator_stands():
    data = {"X": X, "W": W, "V": V, "Y": X * (0.3 + 0.4 * W + 0.4 * V) + NOISE[0]}
    result = resampled({"Y": ["X", "W", "V"]}, data, interactions={"Y": ["X:W", "X:V"]})
    text = text_of(result)["Moderation"]
    assert re.search(r"^W moderated.*hold at the mean of V\. V moderated.*the mean of W\.", text)


@pytest.mark.parametrize(("cuts", "is_beyond"), [([-2, -1.4, -0.8], True), ([-1, 0, 1], False)])
def test_a_slope_beyond_the_end_of_the_scale_is_called_extrapolated(cuts, is_beyond):
    w = np.digitize(W, cuts)
    data = {"X": X, "W": w, "Y": 0.6 * X * (w - w.mean()) + NOISE[0]}
    result = resampled({"Y": ["X", "W"]}, data, interactions={"Y": ["X:W"]})
    assert (w.mean() + w.std() > w.max()) == is_beyond
    assert ("No respondent can be one SD above" in text_of(result)["Moderation"]) == is_beyond


@pytest.mark.parametrize(
    ("Model", "cuts", "is_doubted"),
    [
        (PLSPathModel, [-1.5, -1, -0.5], True),
        (PLSPathModel, [-1, 0, 1], False),
        (PLSPathModel, [0], False),
        (PLSPathModel, [-0.4, 0.9], False),
        (PLSPathModel, [-1.5, -0.5], True),
        (PLSPathModel, [-1.5], True),
        (OrdinalPLSPathModel, [-1.5, -1, -0.5], False),
    ],
)
def test_an_interaction_on_an_outcome_with_a_ceiling_is_a_caveat(Model, cuts, is_doubted):
    data = pd.DataFrame({"X": X, "W": W, "Y": np.digitize(X + W - 0.6 * X * W + NOISE[0], cuts)})
    model = Model({"Y": ["X", "W"]}, interactions={"Y": ["X:W"]})
    text = text_of(bootstrap(model, data, n_resamples=50, random_state=0))
    assert text["Moderation"].startswith("W moderated")
    assert ("piled up at one end" in text[""]) == is_doubted


def test_groups_named_like_our_words_stay_groups():
    data = {"X": X, "g": np.where(W > 0, "mean", "+1 SD"), "Y": X * (W > 0) + NOISE[0]}
    parameters = {"interactions": {"Y": ["X:g"]}, "categories": {"g": "nominal"}}
    text = text_of(resampled({"Y": ["X", "g"]}, data, **parameters))["Moderation"]
    assert "for mean" in text
    assert "at the mean" not in text


def test_a_treatment_that_is_written_first_is_also_read_as_the_cause():
    m = (X > 0) * (1 + W) + NOISE[0]
    data = {"T": (X > 0).astype(int), "W": W, "M": m, "Y": 0.5 * m + NOISE[1]}
    result = resampled({"M": ["T", "W"], "Y": ["T", "M"]}, data, interactions={"M": ["T:W"]})
    text = text_of(result)["Moderation"]
    assert re.search(
        r"^W moderated the effect of T on M.*\+1 SD.*slope on W was \S+ for T = 0", text
    )
    assert text.count("index = ") == 1
    assert report(result).moderated_mediation.index.tolist() == [("T:W", "M", "Y")]


@pytest.mark.parametrize(("source", "is_shown"), [("X", False), ("W", True)])
def test_a_moderators_own_chain_is_shown_only_for_a_hypothesis(source, is_shown):
    result = moderated(second=0.4, interactions={"Y": ["M:W"]})
    text = text_of(result, hypotheses={"H1": f"{source} -> M:W -> Y"})["Moderation"]
    assert ("W -> M -> Y" in text) == is_shown
    assert "X -> M -> Y" in text


def test_a_plot_from_two_groups_names_them_on_its_axis():
    data = {"T": np.where(X > 0, "pill", "$none$"), "W": W, "Y": (X > 0) * W + NOISE[0]}
    parameters = {"interactions": {"Y": ["T:W"]}, "categories": {"T": "nominal"}}
    (figure,) = outline(
        report(resampled({"Y": ["T", "W"]}, data, **parameters))._document()
    ).figures
    assert figure.source.title == "Y against T, by W"
    assert {"pill", "$none$", "W: +1 SD"} <= set(re.findall(r">([^<]+)</text>", figure.picture.svg))


def test_an_index_is_given_once():
    paper = report(moderated(first=0.4), hypotheses={"H1": "X:W -> M -> Y"})
    assert paper.moderated_mediation.index.tolist() == [("X:W", "M", "Y")]
    assert "W \N{MULTIPLICATION SIGN} X" not in str(paper)


def test_a_product_that_is_no_index_gives_its_hypothesis_no_verdict():
    result = moderated(0.4, 0.4, {"M": ["X:W"], "Y": ["M:W"]})
    with pytest.warns(UserWarning, match="no index of moderated mediation"):
        text = text_of(result, hypotheses={"H1": "X:W -> M -> Y"})
    assert re.search(r"H1 \(.*\) could not be tested, β = \S+ \(Table.*no single product", text[""])
    assert "tested against 0, and not against the others" in text["Moderation"]
    assert "showed that" not in text["Moderation"]


# Fit


def test_srmr_names_the_model_that_misses_its_cutoff():
    text = text_of(PLSPathModel({"M": "X", "Y": "M"}).fit(pd.DataFrame(mediated(0.9))).summary())
    assert "0.08 (Hu and Bentler 1999) was missed by the estimated model" in text["Fit"]


def test_a_model_without_restrictions_does_not_claim_to_fit():
    text = text_of(PLSPathModel(MEDIATED).fit(pd.DataFrame(mediated())).summary())["Fit"]
    assert "says nothing about its fit" in text
    assert "was met" not in text


def test_srmr_says_that_it_ignores_interactions():
    result = resampled({"M": ["X", "W"], "Y": "M"}, mediated(), interactions={"M": ["X:W"]})
    assert "takes no account of interactions" in text_of(result)["Fit"]


@pytest.mark.parametrize(("consistent", "cutoff"), [(False, "3.3"), ("stable", "5")])
def test_the_cutoff_for_method_bias_fits_the_estimator(consistent, cutoff):
    latents = {"A": X, "B": 0.87 * X + 0.49 * NOISE[0]}
    data = as_items(latents, np.random.default_rng(1))
    summary = PLSPathModel({"B": "A"}, blocks_of("AB"), consistent=consistent).fit(data).summary()
    assert (summary.collinearity["vif"].min() > 3.3) == bool(consistent)
    text = text_of(summary)["Fit"]
    assert f"stayed within the cut-off of {cutoff} (Kock 2015)" in text
    assert "Low values do not rule out a common method" in text
    assert not any("method bias" in note for note in report(summary).notes)


def test_high_full_collinearity_is_no_proof_of_method_bias():
    summary = PLSPathModel({"Y": "X"}).fit(pd.DataFrame({"X": X, "Y": X + 0.4 * W})).summary()
    assert "Strong true paths raise these values too" in text_of(summary)[""]


# The methods, and what other analyses add


def test_the_methods_do_not_promise_that_stable_estimates_are_definite():
    methods = PLSPathModel(PATHS, BLOCKS, consistent="stable").fit(SURVEY).summary().methods
    assert "definite" not in methods


@pytest.mark.parametrize(("anchor", "is_turned"), [("a1", True), ("a2", False)])
def test_the_methods_mention_an_anchor_only_if_it_turned_its_construct(anchor, is_turned):
    model = PLSPathModel(PATHS, BLOCKS, anchors={"A": anchor})
    methods = model.fit(SURVEY.assign(a1=6 - SURVEY["a1"])).summary().methods
    assert ("A was oriented so that its anchor item, a1" in methods) == is_turned
    assert ("anchor" in methods) == is_turned


def test_the_methods_say_when_an_anchor_gave_the_categories():
    model = OrdinalPLSPathModel(PATHS, BLOCKS, anchors={"A": "a2"})
    methods = model.fit(SURVEY.assign(a1=SURVEY["a1"] > 3)).summary().methods
    assert "categories and thresholds were those of its anchor item, a2" in methods


def test_a_composite_with_mode_a_weights_is_not_called_mode_b():
    model = PLSPathModel(PATHS, BLOCKS, modes={"A": "composite"}, consistent=True).fit(SURVEY)
    assert (
        "Mode A weights, and no correction for attenuation, were used for A"
        in model.summary().methods
    )
    assert "Mode B" not in report(model.summary()).to_latex()


@pytest.mark.parametrize("clusters", [None, np.arange(300) // 10])
def test_an_analysis_that_ignores_the_clusters_says_so_beside_its_finding(clusters):
    model, few = PLSPathModel(PATHS, BLOCKS), {"n_resamples": 40, "random_state": 0}
    result = bootstrap(model, SURVEY, clusters=clusters, **few)
    groups = skopls.multigroup(model, SURVEY, np.arange(300) // 150, n_permutations=99, **few)
    text = text_of(result, groups)
    assert ("in 30 clusters" in text["Data"]) == (clusters is not None)
    assert ("although they are clustered" in text["Comparison of groups"]) == (clusters is not None)


def test_two_results_of_one_kind_cite_their_own_tables():
    model = PLSPathModel(PATHS, BLOCKS).fit(SURVEY)
    halves = (skopls.blindfold(model, half) for half in (SURVEY[:150], SURVEY[150:]))
    with pytest.warns(UserWarning, match="its rows, weights or settings differ"):
        text = text_of(model.summary(), *halves)
    first, second = (
        re.findall(r"Table \d+", text[k]) for k in ("Blindfolding", "Blindfolding (2)")
    )
    assert first != second
    assert "lindfolding" not in text["Structure"]


def test_a_second_summary_keeps_its_paths_without_the_appendix():
    first, second = (
        M(PATHS, BLOCKS).fit(SURVEY).summary() for M in (PLSPathModel, OrdinalPLSPathModel)
    )
    assert "Ordinal PLS (OPLS): paths" in str(report(first, second, appendix=False))


@pytest.mark.parametrize("appendix", [True, False])
def test_notes_on_what_a_report_does_not_show_are_left_out(appendix):
    data = as_items({"A": X, "B": W, "C": X + W + NOISE[0]}, np.random.default_rng(1), [0.6] * 4)
    summary = PLSPathModel({"C": ["A", "B"]}, blocks_of("ABC")).fit(data).summary()
    assert re.search("predict gives.*HTMT2", " ".join(summary.notes))
    notes = " ".join(report(summary, appendix=appendix).notes)
    assert "predict" not in notes
    assert ("HTMT2" in notes) == appendix


def test_an_incomplete_report_says_so_first():
    summary = PLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary()
    options = {"missing": {"multigroup": "A group is empty."}, "labels": {"plan": "Plan"}}
    assert text_of(summary, **options)[""].startswith("This report is incomplete: multigroup")
    assert "A group is empty." in " ".join(report(summary, **options).notes)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("last", "is_repaired"), [(-0.5, True), (0.0, False), (0.3, False)])
def test_the_methods_mention_a_repair_but_not_a_singular_matrix(last, is_repaired):
    matrix = pd.DataFrame([[1, 0.6, 0.8], [0.6, 1, last], [0.8, last, 1]], list("abc"), list("abc"))
    model = PLSPathModel({"c": "a", "b": "a"}).fit_correlation(matrix, 100)
    assert ("nearest positive definite" in model.summary().methods) == is_repaired


def test_preparation_opens_the_methods():
    summary = PLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary()
    paper = report(summary, preparation=["Age was centred."], excluded={"consent": 2})
    assert paper.methods.startswith("Age was centred. The condition consent left out 2 rows.")


def test_a_tied_direction_offers_an_anchor_that_works_as_pasted():
    data = SURVEY.assign(b1=6 - SURVEY["b1"], b2=6 - SURVEY["b2"])
    model = PLSPathModel(PATHS, BLOCKS, anchors={"A": "a2"}).fit(data)
    (note,) = (note for note in model.summary().notes if "load each way" in note)
    model.set_params(**advice(note, "anchors")).fit(data)
    assert model.anchors == {"A": "a2", "B": "b1"}
    assert not any("load each way" in note for note in model.summary().notes)


def test_negative_vifs_do_not_pass_as_low():
    summary = PLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary()
    summary.paths.loc[("A", "C"), "vif"] = -4.0
    assert "so collinearity was not assessed" in text_of(summary)["Structure"]


def test_an_unconverged_stage_makes_the_figures_provisional():
    summary = PLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary()
    summary = replace(summary, _fit=replace(summary._fit, unconverged=["EM did not converge."]))
    assert "Part of the estimation did not converge" in text_of(summary)["Structure"]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_rows_that_were_set_aside_qualify_the_sample_size():
    data = survey(500)
    data.iloc[:100] = np.random.default_rng(1).integers(1, 6, (100, 9))
    model = OrdinalPLSPathModel(PATHS, BLOCKS, correlation="robust")
    assert "Atypical answers were set aside" in text_of(model.fit(data).summary())["Data"]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_untestable_moderation_is_not_called_absent():
    data = mediated() | {"g": np.where(np.arange(N) < 4, "few", "many")}
    parameters = {"interactions": {"M": ["X:g"]}, "categories": {"g": "nominal"}}
    text = text_of(resampled({"M": ["X", "g"], "Y": "M"}, data, **parameters))["Moderation"]
    assert text.count("could not be tested") == 2
    assert not re.search("No moderation|did not show", text)


def test_chains_beyond_the_fourth_keep_their_verdict():
    outcomes = {f"Y{k}": mediated(first=0.5)["M"] + NOISE[1] * k for k in range(1, 6)}
    paths = {"M": ["X", "W"]} | dict.fromkeys(outcomes, "M")
    result = resampled(paths, mediated(first=0.5) | outcomes, interactions={"M": ["X:W"]})
    assert "also found for X -> M -> Y5 by W" in text_of(result)["Moderation"]


# Moderated mediation by groups


def moderated_by(groups, **options):
    """The groups G, unequal in size, moderate the second step of X -> M -> Y."""
    m = 0.5 * X + NOISE[0]
    data = {"X": X, "G": groups, "M": m, "Y": (0.1 + 0.5 * groups) * m + NOISE[1]}
    paths = {"M": "X", "Y": ["X", "M", "G"]}
    return resampled(paths, data, interactions={"Y": ["M:G"]}, **options)


def section_of(paper, key):
    return next(section for section in paper._document().sections if section.key == key)


@pytest.mark.parametrize("categories", [{"G": "nominal"}, "auto"])
def test_the_index_for_two_groups_is_the_difference_between_their_effects(categories):
    result = moderated_by((GROUP == 0).astype(int), categories=categories)
    labels = {"G": {0: "Women", 1: "Men"}}
    paper = report(result, labels=labels)
    women, men = paper.conditional_indirect_effects["estimate"]
    section = section_of(paper, "conditional")
    rows = section.table.droplevel(["path", "moderator"])
    difference = rows.loc["Men vs Women"]
    assert difference["estimate"] == pytest.approx(men - women)
    draws = result.draws["paths"]
    products = draws["X", "M"] * draws["M:G", "Y"] / np.std(GROUP == 0)
    assert difference["ci_lower"] == pytest.approx(products.quantile(0.025), abs=0.005)
    assert rows.loc["Per SD", "estimate"] == paper.moderated_mediation["estimate"].item()
    assert "what one SD of the moderator adds" not in section.footnote
    text = text_of(result, labels=labels)["Moderation"]
    assert re.search("here the effect for .*Men minus that for .*Women, showed that", text)
    assert f"difference = {men - women:.3f}, 95% CI" in text


def test_a_spread_over_levels_is_not_called_an_index():
    result = moderated_by(GROUP, categories={"G": "nominal"})
    paper = report(result, hypotheses={"H1": "X -> M:G -> Y"})
    text = text_of(result)["Moderation"]
    assert "X -> M -> Y depended on G, by a joint test of the levels" in text
    section = section_of(paper, "conditional")
    assert "index" not in text + section.footnote
    effects = paper.conditional_indirect_effects["estimate"].to_numpy()
    spread = section.table["estimate"].xs("SD of effects", level="at").item()
    assert spread == pytest.approx(effects[GROUP].std(), rel=0.01)
    assert "standard deviation of the levels' effects" in section_of(paper, "hypotheses").footnote


def test_a_source_with_levels_has_a_spread_of_indices():
    m = 0.5 * GROUP + NOISE[0]
    data = {"G": GROUP, "W": W, "M": m, "Y": (0.5 + 0.4 * W) * m + NOISE[1]}
    options = {"interactions": {"Y": ["M:W"]}, "categories": {"G": "nominal"}}
    paper = report(resampled({"M": "G", "Y": ["M", "W"]}, data, **options))
    assert "over the source's levels" in section_of(paper, "conditional").footnote
    assert "For G, an effect is the standard deviation" in section_of(paper, "effects").footnote


def test_a_hypothesis_on_two_groups_gives_its_unit():
    result = moderated_by(GROUP % 2, categories={"G": "nominal"})
    text = text_of(result, hypotheses={"H1": "X -> M", "H2": "X -> M:G -> Y"})[""]
    assert "For H2, β is per standard deviation of the two groups' dummy variable" in text


def test_the_index_of_a_continuous_moderator_is_per_standard_deviation():
    paper = report(moderated(first=0.4), hypotheses={"H1": "X:W -> M -> Y"})
    assert "what one SD of the moderator adds" in section_of(paper, "conditional").footnote
    assert not re.search("minus that|Per SD|dummy|levels' effects", str(paper))


# Limits that must not stand only in the notes


def reopened(result):
    return pickle.loads(pickle.dumps(result))


@pytest.mark.parametrize("is_selective", [True, False])
def test_selective_missing_answers_qualify_the_sample(is_selective):
    is_lost = SURVEY["a1"] + SURVEY["a2"] > 7 if is_selective else SURVEY.index % 4 == 0
    data = SURVEY.assign(b1=SURVEY["b1"].mask(is_lost & (SURVEY.index % 3 == 0)))
    text = text_of(reopened(PLSPathModel(PATHS, BLOCKS).fit(data).summary()))
    for chapter in ("", "Data"):
        assert ("not missing completely at random" in text[chapter]) == is_selective


@pytest.mark.parametrize("is_capped", [True, False])
def test_a_capped_loading_qualifies_the_correction(is_capped):
    data = SURVEY.assign(a1=SURVEY["a2"] + SURVEY["a3"] + NOISE[0][:300]) if is_capped else SURVEY
    summary = PLSPathModel(PATHS, BLOCKS, consistent="stable").fit(data).summary()
    limit = "The loading of a1 was capped at 0.99"
    assert (f"estimated error variance. {limit}" in summary.methods) == is_capped
    assert (limit in text_of(summary)["Measurement"]) == is_capped


def with_contradictions():
    """Each pair of a1, a2 and a3 has its own rows, and their correlations cannot all hold."""
    values = pd.DataFrame({"a1": X, "a2": X + NOISE[0] / 3, "a3": X + NOISE[1] / 3})
    values["a3"] *= np.where(GROUP == 0, -1, 1)
    return values.mask(GROUP[:, None] == np.arange(3)).assign(g=X + NOISE[2])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("is_indefinite", [True, False])
def test_a_repaired_matrix_qualifies_a_redundancy_analysis_and_a_group(is_indefinite):
    data = with_contradictions()
    if not is_indefinite:
        data = data.assign(a1=X + NOISE[0], a2=X + NOISE[1], a3=X + NOISE[3])
    model = PLSPathModel({"g": ["A"]}, {"A": ["a1", "a2", "a3"]}, modes={"A": "composite"})
    few = {"n_resamples": 30, "random_state": 0}
    text = text_of(
        model.fit(data).summary(),
        skopls.redundancy(model, data, {"A": "g"}, **few),
        skopls.multigroup(model, data, np.arange(N) % 2, n_permutations=20, **few),
    )
    for chapter in ("Measurement", "Comparison of groups"):
        assert ("the correlation matrix was indefinite" in text[chapter]) == is_indefinite


@pytest.mark.parametrize("n_unlabelled", [40, 0])
def test_rows_without_a_group_are_counted_in_the_comparison(n_unlabelled):
    data = SURVEY.assign(g=np.where(SURVEY.index < n_unlabelled, np.nan, SURVEY.index % 2))
    model = PLSPathModel(PATHS, BLOCKS).fit(data)
    groups = skopls.multigroup(model, data, "g", n_resamples=30, n_permutations=20, random_state=0)
    text = text_of(model.summary(), reopened(groups))["Comparison of groups"]
    assert re.findall(r"without a group were left out: (\d+)", text) == ["40"] * bool(n_unlabelled)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("is_same", [True, False])
def test_a_stopped_correction_qualifies_a_redundancy_analysis(is_same):
    data = pd.DataFrame({"a1": X, "a2": W, "g1": X + W + NOISE[0], "g2": X + W + NOISE[1]})
    data["g2"] -= NOISE[0] if is_same else -NOISE[0]
    model = PLSPathModel(blocks={"A": ["a1", "a2"]}, modes="B", consistent="stable")
    result = skopls.redundancy(model, data, {"A": ["g1", "g2"]}, n_resamples=30, random_state=0)
    (text,) = result._document().findings
    assert ("the correction for attenuation stopped at" in text) == is_same


# A factor analysis beside the model


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("rows", "n_factors", "is_optimistic"),
    [(SURVEY, 2, True), (survey(seed=1), 2, False), (survey(200, 1), 2, False), (SURVEY, 1, False)],
    ids=["same", "other rows", "fewer rows", "other blocks"],
)
def test_a_factor_analysis_gives_its_own_sample(rows, n_factors, is_optimistic):
    factors = skopls.OrdinalFactorAnalysis(n_factors).fit(rows[BLOCKS["A"] + BLOCKS["B"]])
    model = PLSPathModel({"B": ["A"]}, {"A": BLOCKS["A"], "B": BLOCKS["B"][:3]}).fit(SURVEY)
    text = text_of(model.summary(), factors.summary())
    assert f"exploratory factor analysis (n = {len(rows)}, unweighted)" in text["Measurement"]
    for chapter in ("", "Measurement"):
        assert ("items of A and B on these same answers" in text[chapter]) == is_optimistic
        assert ("optimistic" in text[chapter]) == is_optimistic


# One-sided tests


@pytest.mark.parametrize(
    ("alternative", "sign"), [("less", "negative"), ("greater", "positive"), ("two-sided", "")]
)
def test_one_sided_tests_name_their_direction(alternative, sign):
    data = mediated(direct=-0.6) | {"Z": X + W + NOISE[2]}
    paths = {"M": "X", "Y": ["X", "M"], "Z": "F"}
    options = {"alternative": alternative}
    result = resampled(paths, data, {"F": ["W", "V"]}, modes={"F": "B"}, options=options)
    text = text_of(result)
    paper = report(result)
    ax = Figure().add_subplot()
    paper._diagram()(ax)
    legend = " ".join(label.get_text() for label in ax.texts)
    if not sign:
        assert not re.search("one-sided|significantly", legend + str(paper))
        return
    assert f"one-sided: only a {sign} coefficient can be significant" in legend
    assert re.search(f"formative weights, .* significantly {sign} at the 5%", text["Measurement"])
    assert f"No significant {sign} effect was found for" in text["Structure"]
    assert f"was not significantly {sign}" in text["Effects"]
    for key in ("paths", "formative", "mediation"):
        assert f"one-sided, for {sign} values" in section_of(paper, key).footnote


@pytest.mark.parametrize("alternative", ["less", "two-sided"])
def test_each_table_of_effects_says_whether_its_tests_were_one_sided(alternative):
    options = {"categories": {"G": "nominal"}, "options": {"alternative": alternative}}
    paper = report(moderated_by(GROUP == 0, **options))
    for key in ("levels", "effects", "chains", "slopes", "conditional"):
        is_stated = "one-sided, for negative values" in section_of(paper, key).footnote
        assert is_stated == (alternative == "less"), key


def test_floor_and_ceiling_are_explained_only_where_they_are_shown():
    rated = report(PLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary())
    measured = report(resampled(MEDIATED, mediated()))
    assert "Floor and ceiling" in section_of(rated, "items").footnote
    assert "Floor" not in str(measured)


def test_a_joint_test_is_given_no_direction():
    data = {"X": X, "G": GROUP, "Y": GROUP - X + NOISE[0]}
    options = {"options": {"alternative": "less"}, "categories": {"G": "nominal"}}
    text = text_of(resampled({"Y": ["X", "G"]}, data, **options))["Structure"]
    assert "Of 2 paths, both were significant at the 5% level" in text
    assert "one-sided, for negative values" in text


# Answers that pile up in one group


@pytest.mark.parametrize(
    ("category", "kinds"),
    [(1, ["a floor"]), (3, ["a pile inside the scale"]), (5, ["a ceiling"]), (None, [])],
)
def test_only_a_pile_at_the_top_is_called_a_ceiling(category, kinds):
    half = np.arange(N) % 2
    data = cut(pd.DataFrame({"X": X, "Y": half * X + NOISE[0]}))
    if category:
        data.loc[(half == 0) & (GROUP > 0), "X"] = category
    few = {"n_resamples": 30, "n_permutations": 100, "random_state": 0}
    result = skopls.multigroup(PLSPathModel({"Y": "X"}), data, half, **few)
    (text,) = result._document().findings
    assert "paths differed" in text
    assert re.findall("so ([a-z ]+) in one group can be mistaken", text) == kinds


# Counts and shares


@pytest.mark.parametrize(
    ("count", "phrases"),
    [
        (1, ["Another row was empty, and was left", "1 row that was empty", "1 was empty"]),
        (2, ["Another 2 rows were empty, and were left", "2 rows that were empty", "2 were empty"]),
    ],
)
def test_verbs_and_nouns_agree_with_their_counts(count, phrases):
    data = SURVEY.astype(float)
    data.iloc[:count] = np.nan
    blocks = {name: BLOCKS[name] for name in "AB"[:count]}
    result = resampled({"c1": list(blocks)}, data, blocks, options={"n_resamples": 30})
    paper = report(replace(result, n_inadmissible=count), sample=data[["a1"]])
    text = " ".join(f"{paper} {paper.methods}".split())
    verb, plural = ("was", "") if count == 1 else ("were", "s")
    for phrase in [
        *phrases,
        f"{count} latent variable{plural} and",
        f"{count} {verb} inadmissible",
    ]:
        assert phrase in text
    assert not re.search(r"(?<![\d.,])1 (rows|were|that were|latent variables)", text)


def test_a_share_of_all_rows_comes_with_the_share_that_is_missing():
    summary = PLSPathModel(PATHS, BLOCKS).fit(SURVEY).summary()
    sample = pd.DataFrame({"g": ["a", "a", "b", None, None] * 60, "h": ["c", "c", "d"] * 100})
    text = text_of(summary, sample=sample)["Data"]
    assert "with 40.0%, and was missing in 40.0%; h was most often c, with 66.7% (Table 1)" in text
