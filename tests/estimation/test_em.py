"""deletion="em": against lavaan and the complete data, in every analysis, and its note."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BLOCKS,
    PATHS,
    close,
    cut,
    reference,
    survey,
    underlying,
    with_missing,
)
from scipy import stats
from sklearn.base import clone
from sklearn.covariance import LedoitWolf

from skopls import (
    OrdinalPLSPathModel,
    PearsonCorrelation,
    PLSPathModel,
    PolychoricCorrelation,
    bootstrap,
    compare,
    fit_test,
    importance_performance,
    multigroup,
    screen,
)
from skopls._analyses.resampling.linearization import prepare
from skopls._analyses.resampling.parallel import Runner
from skopls._core.missing import em as rounds
from skopls._core.missing import expectation
from skopls._estimators.access import refit
from skopls._input.frames.table import as_table
from skopls.datasets import make_survey

FEW = {"n_resamples": 6, "random_state": 0}


def skipping(data=None):
    """Those with low answers to B are not shown C, and a few other answers are missing."""
    data = survey(300).astype(float) if data is None else data.astype(float)
    data.loc[data[BLOCKS["B"]].sum(axis=1) < 10, BLOCKS["C"]] = np.nan
    return with_missing(data, 0.03)


def em(Model=OrdinalPLSPathModel, paths=PATHS, blocks=BLOCKS, **options):
    return Model(paths, blocks, deletion="em", **options)


def advice(model):
    return [note for note in model.summary().notes if note.startswith("Rows with missing")]


def test_pearson_is_lavaans_full_information():
    expected = reference("lavaan_fiml")
    fitted = PearsonCorrelation(deletion="em").fit(skipping())
    close(fitted.correlation_, expected["correlation"], 1e-6)
    close(em(PLSPathModel).fit(skipping()).summary().items["mean"], expected["mean"], 1e-6)


def test_without_missing_values_it_is_pairwise(Model):
    data = survey(100)
    for linearize in (False, True):
        draws = [
            bootstrap(model, data, linearize=linearize, **FEW).draws["paths"]
            for model in (em(Model), Model(PATHS, BLOCKS))
        ]
        close(*draws, 0)


@pytest.mark.slow
def test_it_recovers_what_the_complete_answers_give():
    values = underlying(20_000, loading=0.9)
    whole = cut(values + 1).assign(c2=values["c2"])
    whole["group"] = np.random.default_rng(1).integers(2, size=20_000)
    data = whole.astype(float)
    low = data[BLOCKS["A"]].sum(axis=1).rank(pct=True, method="first") < 1 / 3
    data.loc[low, ["b3", "b4", "c1", "c2", "group"]] = np.nan
    options = {"categories": {"group": "continuous"}}
    complete = PolychoricCorrelation(**options).fit(whole)
    fitted = PolychoricCorrelation(deletion="em", **options).fit(data)
    close(fitted.correlation_, complete.correlation_, 0.025)
    close(fitted.correlation_[5, 6], complete.correlation_[5, 6], 0.005)  # Missing together.
    close(fitted.transform(whole[:200]), complete.transform(whole[:200]), 0.05)
    with pytest.warns(UserWarning, match='after a filter question.*deletion="em"'):
        pairwise = PolychoricCorrelation(**options).fit(data)
    assert np.abs(pairwise.correlation_ - complete.correlation_).max() > 0.1


def test_a_round_against_exact_probabilities():
    """With two items, a missing answer's chances are a row of the bivariate normal's table."""
    data = cut(underlying(2000, loading=0.85))[["a1", "a2"]].astype(float)
    data.loc[(data["a1"] < 3) & (data.index % 3 > 0), "a2"] = np.nan
    fitted = PolychoricCorrelation(deletion="em").fit(data)
    cuts = [
        np.r_[-9, stats.norm.ppf(np.cumsum(shares)[:-1]), 9]
        for shares in fitted._observed.margins.shares
    ]
    rho = fitted.correlation_[0, 1]
    corners = np.stack(np.meshgrid(*cuts, indexing="ij"), axis=-1)
    below = stats.multivariate_normal(cov=[[1, rho], [rho, 1]], seed=0).cdf(corners)
    chances = np.diff(np.diff(below, axis=0), axis=1)
    lacking = data["a1"][data["a2"].isna()].value_counts().reindex(range(1, 6), fill_value=0)
    table = pd.crosstab(data["a1"], data["a2"]).to_numpy().astype(float)
    table += lacking.to_numpy()[:, None] * chances / chances.sum(axis=1, keepdims=True)
    cells = pd.DataFrame(np.argwhere(table > -1))
    again = PolychoricCorrelation().fit(cells, sample_weight=table.ravel())
    close(again.correlation_[0, 1], rho, 0.002)
    close(table.sum(axis=0) / 2000, fitted._observed.margins.shares[1], 0.002)


def test_whole_weights_are_repeated_rows(Model):
    data = skipping().assign(c2=lambda X: X["c2"] + np.linspace(0, 1, 300))
    counts = np.arange(300) % 3
    weighted = em(Model).fit(data, sample_weight=counts)
    close(weighted.path_coef_, em(Model).fit(data.loc[data.index.repeat(counts)]).path_coef_, 1e-6)


def test_chunks_change_nothing(monkeypatch):
    whole = em().fit(skipping()).path_coef_
    monkeypatch.setattr(expectation, "MEMORY", 20_000)
    close(em().fit(skipping()).path_coef_, whole, 1e-8)


def test_the_levels_names_do_not_matter(Model):
    region = pd.Series(np.random.default_rng(0).choice(list("xyz"), 300)).mask(
        lambda s: s.index < 20
    )
    model = em(Model, {"B": "A", "C": ["B", "region"]}, categories={"region": "nominal"})
    one, other = (
        clone(model).fit(skipping().assign(region=names)).path_coef_
        for names in (region, region.replace("x", "zz"))
    )
    close(one, other, 1e-4)


@pytest.mark.slow
def test_it_goes_through_every_analysis(Model):
    data = skipping()
    model = em(Model, {"C": "H"}, BLOCKS | {"H": ["A", "B"]}, consistent="stable")
    fitted = clone(model).fit(data)
    assert "expectation maximization" in fitted.summary().methods
    assert not advice(fitted)
    assert np.isfinite(fitted.score(data))
    assert fit_test(model, data, **FEW).n_failed == 0
    half = data.index % 2
    groups = multigroup(model, data, half, n_permutations=3, **FEW)
    close(groups.paths[0], clone(model).fit(data[half == 0]).summary().paths["estimate"])
    assert np.isfinite(compare({"em": model}, data, cv=2, random_state=0).cvpat).all(axis=None)
    assert screen(model, data).respondents["attentive"].mean() > 0.95


def test_performance_counts_those_who_were_not_asked():
    whole = survey(3000)
    expected = importance_performance(PLSPathModel(PATHS, BLOCKS), whole, "C").latents
    found = importance_performance(em(PLSPathModel), skipping(whole), "C").latents
    close(found["performance"], expected["performance"], 0.7)
    close(found["importance"][:2], expected["importance"][:2], 0.03)


def test_a_fit_warns_if_em_does_not_converge(monkeypatch):
    monkeypatch.setattr(rounds, "_MAX_ROUNDS", 2)
    with pytest.warns(UserWarning, match="deletion='em' did not converge"):
        PolychoricCorrelation(deletion="em").fit(skipping())


def test_a_resample_fails_if_em_does_not_converge(monkeypatch):
    monkeypatch.setattr(rounds, "_MAX_ROUNDS", 2)
    with pytest.warns(UserWarning, match="did not converge|no convergence") as caught:
        result = bootstrap(em(), skipping(), **FEW)
    assert result.n_failed == 6
    assert len(caught) == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"interactions": {"C": [("A", "B")]}}, "interactions need more"),
        ({"correlation": "robust"}, "does not work with robust"),
        ({"correlation": LedoitWolf()}, "cannot complete the rows for LedoitWolf"),
    ],
)
def test_what_it_refuses(options, words):
    with pytest.raises(ValueError, match=words):
        em(PLSPathModel, **options).fit(skipping())


def test_a_pair_that_nobody_answered_is_still_refused(Model):
    data = survey().astype(float)
    data.loc[:149, "a1"] = data.loc[150:, "c1"] = np.nan
    with pytest.raises(ValueError, match=r"Nobody answered both items of \('a1', 'c1'\)"):
        em(Model).fit(data)


@pytest.mark.parametrize("deletion", ["pairwise", "listwise", "mean"])
def test_the_other_deletions_tell_when_they_need_it(deletion):
    data = survey(600).astype(float)
    chance = np.where(data[BLOCKS["B"]].sum(axis=1) < 12, 0.35, 0.1)
    data.loc[np.random.default_rng(0).random(600) < chance, BLOCKS["C"]] = np.nan
    data[["b1", "b2"]] = 6 - data[["b1", "b2"]]  # Reversed items must not cancel the others.
    model = PLSPathModel(PATHS, BLOCKS, deletion=deletion)
    (note,) = advice(model.fit(data))
    assert "for C (on B, by 0." in note
    assert note.endswith('Use deletion="em".')
    assert not advice(model.fit(with_missing(survey(600))))


def test_dropping_out_by_treatment_is_noted():
    data = survey(600).astype(float).assign(arm=np.tile(["a", "b", "c"], 200))
    data.loc[(data["arm"] == "c") & (data.index < 240), BLOCKS["C"]] = np.nan
    data.loc[:30, BLOCKS["C"]] = np.nan
    model = PLSPathModel({"C": ["B", "arm"]}, BLOCKS, categories={"arm": "nominal"})
    assert "C (on arm" in advice(model.fit(data))[0]


@pytest.mark.slow
def test_linearized_resamples_have_the_derivative_of_exact_ones(Model, monkeypatch):
    monkeypatch.setattr(rounds, "_TOLERANCE", 1e-7)
    data = skipping().assign(region=np.arange(300) % 3)
    model = em(Model, {"C": ["B", "region"]}, {k: BLOCKS[k] for k in "BC"})
    fit_context = refit(model.set_params(categories={"region": "nominal"}), as_table(data), None)
    weights = 1 + 0.02 * np.random.default_rng(0).standard_normal((4, 300))
    runner = Runner(None, progress=False)
    exact, linear = (
        prepare(fit_context, 5000, runner, linearize=flag)[0]
        .replicate(lambda numbers: weights[numbers], None, range(4), "", runner)
        .statistics["paths"]
        - fit_context.fit.coefficients().to_numpy()
        for flag in (False, True)
    )
    close(linear, exact, 0.03 * np.abs(exact).max())
    assert np.abs(linear - exact).max() > 0


def moderated_with_skips(deciding, skipped):
    """A model with an interaction, its complete estimates, and answers of which a third skip."""
    paths = {"Y": {"A": 0.45, "W": 0.35, "A:W": 0.2}}
    made = make_survey(20_000, path_coef=paths, thresholds=[-1, 0, 1], random_state=0)
    model = OrdinalPLSPathModel(
        made.path_matrix, made.blocks, interactions=made.interactions, consistent="stable"
    )
    whole = model.fit(made.data).summary().paths["estimate"]
    data = made.data.astype(float)
    columns = [item for name in skipped for item in made.blocks[name]]
    data.loc[data[made.blocks[deciding]].mean(axis=1) < 2, columns] = np.nan
    return model.set_params(deletion="em"), whole, data


@pytest.mark.slow
@pytest.mark.parametrize("skipped", ["Y", "W"])
def test_an_ordinal_interaction_survives_what_a_predictor_hides(skipped):
    model, whole, data = moderated_with_skips("A", skipped)
    close(model.fit(data).summary().paths["estimate"], whole, 0.03)


@pytest.mark.slow
def test_a_factor_that_its_outcome_hides_draws_a_warning():
    model, whole, data = moderated_with_skips("Y", "W")
    with pytest.warns(UserWarning, match="'W' differ most on 'Y'.*toward 0"):
        model.fit(data)
    assert 0 < model.interaction_coef_.iloc[0] < whole.iloc[-1]


@pytest.mark.slow
def test_a_linearized_bootstrap_solves_once_and_holds_the_posteriors(monkeypatch):
    fit_context = refit(em(OrdinalPLSPathModel, PATHS, BLOCKS), as_table(skipping()), None)
    monkeypatch.delattr(rounds.EM, "solve")
    engine, _ = prepare(fit_context, 5000, Runner(None, progress=False), linearize=True)
    draw = partial(fit_context.survey.population().resamples, 0)
    replicate = partial(engine.replicate, draw, None, range(5), "", Runner(None, progress=False))
    with monkeypatch.context() as patch:
        patch.delattr(expectation.Expectation, "posteriors")
        held = replicate().values
    engine.correlator.held = None
    close(held, replicate().values)


@pytest.mark.slow
def test_a_few_resamples_are_not_worth_linearizing():
    few = bootstrap(em(PLSPathModel), skipping(), n_resamples=5, linearize=True, random_state=0)
    assert not few.linearized
    assert "linearizing would have cost more" in " ".join(str(few).split())


@pytest.mark.slow
def test_linearizing_em_shows_its_progress(capsys):
    options = {"linearize": True, "random_state": 0, "progress": True}
    assert bootstrap(em(PLSPathModel), skipping(), n_resamples=200, **options).linearized
    assert "Linearizing EM: 100%" in capsys.readouterr().err
