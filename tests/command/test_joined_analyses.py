"""A study's analyses share its model and weights, so its report finds no mismatch."""

import numpy as np
import pytest
from study_files import DATA, FEW, SYNTAX, TOP, text_of

ANALYSES = """sample_weight = "w"
[multigroup]
groups = "sex"
n_resamples = 20
n_permutations = 20
[robustness]
n_resamples = 20
[blindfold]
[compare]
cv = 3
[compare.models.pearson]
correlation = "pearson"
"""


@pytest.mark.slow
def test_a_weighted_study_with_a_rival_reports_no_mismatch(run):
    weights = np.random.default_rng(0).uniform(0.3, 2, len(DATA))
    DATA.assign(w=weights).to_csv("survey.csv", index=False)
    outcome = run(TOP + SYNTAX + FEW + ANALYSES)
    assert outcome.status == 0
    assert "The analysis “" not in outcome.err
    assert "the main model had" in text_of("report.tex")
    assert "Unless that is intended" not in text_of("report.tex")


@pytest.mark.slow
def test_an_analysis_with_other_weights_than_the_bootstrap_says_so(run):
    weights = np.random.default_rng(0).uniform(0.3, 2, (2, len(DATA)))
    DATA.assign(w=weights[0], other=weights[1]).to_csv("survey.csv", index=False)
    tables = 'sample_weight = "w"\n[blindfold]\nsample_weight = "other"'
    outcome = run(TOP + SYNTAX + FEW + tables)
    sentence = "rests on other estimates than the main results"
    assert outcome.status == 0
    assert sentence in outcome.err
    assert sentence in text_of("report.tex")
