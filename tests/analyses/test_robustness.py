"""`robustness`, against a peer, plain formulas, and the calls that it stands for."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BLOCKS,
    PAIR,
    PATHS,
    close,
    pair,
    reference,
    reputation_study,
    survey,
    with_missing,
)
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri

from skopls import OrdinalPLSPathModel, PLSPathModel, PolychoricCorrelation, bootstrap, robustness
from skopls._analyses.resampling.simulation import Simulation
from skopls._core.correlation.matrices import polychoric_matrix
from skopls._estimators.access import refit
from skopls._input.frames.table import as_table
from skopls.datasets import make_survey

FEW = {"n_resamples": 40, "random_state": 0}
ALONE = FEW | {"alternatives": {}}
DATA = survey().assign(age=np.arange(300) % 47, region=np.arange(300) % 3)


def test_copulas_against_the_peer(corp_rep):
    peer = reference("copula_corp_rep")
    table = robustness(*reputation_study(corp_rep), **ALONE).endogeneity
    found = table["copula"].xs("CUSL", level="target")
    close(found[list(peer["copula"])], list(peer["copula"].values()), 1e-6)


def test_copulas_with_missing_scores_counts_and_an_interaction():
    data = DATA.astype(float)
    data.loc[:19, BLOCKS["B"]] = np.nan
    counts = np.arange(300) % 3
    model = PLSPathModel(PATHS, BLOCKS, interactions={"C": ["A:B"]})
    table = robustness(model, data, sample_weight=counts, **ALONE).endogeneity
    repeated = data.loc[data.index.repeat(counts)]
    a, b, c = pd.DataFrame(model.fit(repeated).transform(repeated)).round(10).T.to_numpy()
    term = ndtri(1 / (2 * len(a)) + (len(a) - 1) / len(a) * (a[:, None] >= a).mean(axis=1))
    design = np.column_stack([term, a, b, a * b, np.ones(len(a))])[~np.isnan(b)]
    close(table.loc[("A", "C"), "copula"], np.linalg.lstsq(design, c[~np.isnan(b)])[0][0], 1e-7)


def test_an_omitted_cause_of_the_robustness_value_takes_the_path_to_zero():
    model = PLSPathModel(*PAIR).fit(DATA)
    value = robustness(model, DATA, **ALONE).endogeneity["robustness_value"].item()
    # With correlations r to A and, given A, to B, the cause explains all that the two share.
    r = model.path_coef_.loc["B", "A"]
    with_b = r * np.sqrt(value) + np.sqrt(value * (1 - value) * (1 - r * r))
    close(r - np.sqrt(value) * with_b, 0)


@pytest.mark.slow
def test_each_specification_is_the_bootstrap_of_that_model():
    data = with_missing(DATA, 0.02).assign(region=DATA["region"])
    data.loc[:14, list(DATA)[:9]] = 5
    options = {"blocks": BLOCKS, "categories": {"region": "nominal"}}
    paths = {"B": ["A", "age"], "C": ["A", "B", "region"]}
    teams = {"clusters": np.arange(300) // 5, "sample_weight": np.linspace(1, 2, 300)}
    drawn = teams | {"n_resamples": 8, "random_state": 0}
    result = robustness(PLSPathModel(paths, **options), data, **drawn)
    models = {
        "main": PLSPathModel(paths, **options),
        "OPLS": OrdinalPLSPathModel(paths, **options),
        "stable OPLS": OrdinalPLSPathModel(paths, **options, consistent="stable"),
        "without controls": PLSPathModel(PATHS, BLOCKS),
        "listwise deletion": PLSPathModel(paths, **options, deletion="listwise"),
        "mean replacement": PLSPathModel(paths, **options, deletion="mean"),
        "EM": PLSPathModel(paths, **options, deletion="em"),
    }
    assert list(result.bootstraps) == [*models, "without careless rows"]
    for name, model in models.items():
        expected = bootstrap(model, data, **drawn).paths
        close(result.paths.loc[name].iloc[:, :4], expected[list(result.paths)[:4]])
    assert result.bootstraps["without careless rows"].summary().n_samples < 280
    assert result.nonlinearity.loc[("region", "C")].isna().all()
    assert "takes the rows as independent" in " ".join(result.notes)


@pytest.mark.slow
def test_a_quadratic_is_that_of_the_model_with_the_square(Model):
    table = robustness(Model(PATHS, BLOCKS), DATA, **ALONE).nonlinearity
    for source, target in table.index:
        curved = Model(PATHS, BLOCKS, interactions={target: [(source, source)]})
        expected = bootstrap(curved, DATA, **FEW).paths.loc[(f"{source}:{source}", target)]
        close(table.loc[(source, target)][:2], expected[["estimate", "p_value"]], 1e-6)
    close(table["holm_p_value"].min(), min(3 * table["p_value"].min(), 1))


def test_a_changed_conclusion_names_each_specification():
    reversed_a = DATA.assign(**{item: 6 - DATA[item] for item in BLOCKS["A"]})
    data = pd.concat([DATA, DATA, reversed_a[:100]], ignore_index=True)
    subsets = {"reversed": data.index >= 600}
    alternatives = {"longer": PLSPathModel(PATHS, BLOCKS)}
    result = robustness(
        PLSPathModel(*PAIR), data, alternatives=alternatives, subsets=subsets, **FEW
    )
    assert result.paths.index[result.paths["changed"]].tolist() == [("reversed", "A", "B")]
    text = " ".join(str(result).split())
    assert (
        "A -> B was positive in the main model and in the specification “longer”, but negative"
        " in the specification “reversed”" in text
    )


def test_a_specification_that_fails_is_a_note():
    options = {"alternatives": {"typo": PLSPathModel({"B": "Q"}, BLOCKS)}, **FEW}
    result = robustness(PLSPathModel(*PAIR), DATA, subsets={"two": DATA.index < 1}, **options)
    assert [note.split("'")[1] for note in result.notes[:2]] == ["typo", "two"]


@pytest.mark.slow
def test_a_floor_fails_the_textbook_test_and_not_ours():
    cuts = np.array([-1.3, -0.45, 0.45, 1.3])
    skews = {"A": cuts - 1.3, "B": cuts + 1.3}
    clean = make_survey(2000, path_coef={"B": {"A": 0.6}}, thresholds=skews, random_state=0)
    model = PLSPathModel(clean.path_matrix, clean.blocks)
    options = ALONE | {"n_resamples": 200}
    (row,) = robustness(model, clean.data, **options).endogeneity.to_dict("records")
    assert row["textbook_p_value"] < 0.001 < 0.05 < row["p_value"]
    again = robustness(model, clean.data, n_jobs=2, **options).endogeneity
    assert again.to_dict("records") == [row]


def test_real_endogeneity_is_found():
    rng = np.random.default_rng(0)
    cause, noise = rng.standard_normal((2, 2000))
    data = pd.DataFrame({"x": np.exp(cause), "y": 0.3 * np.exp(cause) + cause + noise})
    result = robustness(PLSPathModel({"y": "x"}), data, **ALONE)
    assert result.endogeneity["p_value"].item() < 0.05


def clean_surveys(model, data, weights=None):
    return Simulation.of(refit(model, as_table(data), weights)).surveys


@pytest.mark.slow
@given(st.integers(0, 1000))
def test_a_clean_survey_keeps_each_items_answers_and_missing_values(seed):
    data = with_missing(DATA, 0.1, seed).assign(region=DATA["region"])
    model = PLSPathModel({"B": ["A", "age", "region"]}, PAIR[1], categories={"region": "nominal"})
    surveys = clean_surveys(model, data)
    real, drawn = surveys.answers.values(), surveys.draw(seed, range(2)).values()[:, 300:]
    close(np.sort(drawn), np.sort(real))
    close(np.isnan(drawn), np.isnan(real))
    close(drawn[-2:], real[-2:])  # The groups stay.
    assert np.nanmean(np.abs(drawn - real)[:-2] > 0) > 0.3


def test_clean_surveys_have_the_weighted_polychorics_and_margins():
    data = pair(shift=1.0)
    weights = np.where(data["a1"] == 5, 0.5, 1.5)
    drawn = clean_surveys(PLSPathModel(*PAIR), data, weights).draw(0, range(100)).values().T
    real = PolychoricCorrelation().fit(data, sample_weight=weights)
    simulated = PolychoricCorrelation().fit(drawn, sample_weight=np.tile(weights, 100))
    close(simulated.correlation_, real.correlation_, 0.02)
    close(np.average(drawn, 0, np.tile(weights, 100)), np.average(data, 0, weights), 0.005)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"subsets": {"old": "age"}}, "True or False in every row"),
        ({"subsets": {"short": [True]}}, "300 rows"),
        ({"subsets": {"main": DATA["age"] > 3}}, "called 'main'"),
        ({"subsets": [DATA["age"] > 3]}, "must be a dict"),
        ({"alternatives": {"one": "PLS"}}, r"alternatives\['one'\] must be a PLSPathModel"),
        ({"model": PLSPathModel(blocks=BLOCKS)}, "no paths"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        robustness(**{"model": PLSPathModel(*PAIR), "X": DATA} | arguments)


def test_latent_variables_may_be_named_by_tuples():
    first, second = ("trust", 1), ("trust", 2)
    model = PLSPathModel({second: [first]}, {first: BLOCKS["A"], second: BLOCKS["B"]})
    plain = PLSPathModel({"B": "A"}, {name: BLOCKS[name] for name in "AB"})
    result = robustness(model, DATA, **ALONE)
    close(result.nonlinearity.to_numpy(), robustness(plain, DATA, **ALONE).nonlinearity.to_numpy())
    assert str(first) in str(result)


@pytest.mark.slow
@pytest.mark.parametrize("endogenous", [False, True])
def test_a_skewed_control_is_endogenous_only_if_it_is(endogenous):
    found = []
    for seed in range(5):
        normal, a, noise = np.random.default_rng(seed).standard_normal((3, 500))
        income = np.exp(normal)
        effect = 0.5 * normal if endogenous else 0.3 * income / income.std()
        data = pd.DataFrame({"a": a, "income": income, "y": 0.4 * a + effect + 0.8 * noise})
        model = PLSPathModel({"y": ["a", "income"]})
        result = robustness(model, data, alternatives={}, n_resamples=59, random_state=0)
        found.append(result.endogeneity.loc[("income", "y"), "p_value"] <= 0.05)
    assert sum(found) == 5 if endogenous else sum(found) <= 1


def test_specifications_on_the_same_draws_solve_their_correlations_once(monkeypatch):
    sizes = []

    def counted(answers, margins, weights, zero_cell):
        sizes.append(0 if weights is None else len(weights))
        return polychoric_matrix(answers, margins, weights, zero_cell)

    monkeypatch.setattr("skopls._core.method.polychoric_matrix", counted)
    stable = OrdinalPLSPathModel(*PAIR, consistent="stable")
    robustness(
        OrdinalPLSPathModel(*PAIR),
        pair(),
        alternatives={"s": stable},
        n_resamples=23,
        random_state=0,
    )
    assert sizes.count(23) == 1  # For the main model, the stable one and the curve.
