"""`segment`, against a peer, a plain likelihood and known segments."""

import numpy as np
import pandas as pd
import pytest
from helpers import PAIR, as_items, blocks_of, close, cut, pair, reference, reputation_study
from scipy.optimize import minimize
from scipy.stats import multivariate_normal, norm

from skopls import OrdinalPLSPathModel, PLSPathModel, segment
from skopls._core.segments import Mixture
from skopls.datasets import make_survey

SEEDED = {"random_state": 0}


def two_segments(paths=(0.7, -0.7), noise=(0.7, 0.7), sizes=(360, 240)):
    rng = np.random.default_rng(0)
    a = rng.standard_normal(sum(sizes))
    b = np.repeat(paths, sizes) * a + np.repeat(noise, sizes) * rng.standard_normal(len(a))
    return pd.DataFrame({"a": a, "b": b})


def test_against_the_peer(corp_rep):
    model, data = reputation_study(corp_rep)
    result = segment(model, data, n_segments=[1, 2], intercepts=True, n_starts=40, **SEEDED)
    peer = reference("fimix_corp_rep")["results"]
    for number, expected in peer.items():
        row = result.criteria.loc[int(number)]
        close(row["log_likelihood"], expected["log_likelihood"], 0.01)
        criteria = [expected["criteria"][name] for name in ("AIC3", "BIC", "CAIC", "EN")]
        close(row[["aic3", "bic", "caic", "entropy"]], criteria, 0.002)
        assert row["n_parameters"] == expected["n_parameters"]
    for number, expected in enumerate(peer["2"]["segments"], start=1):
        close(result.segments.loc[number], [expected["proportion"]], 0.001)
        assert (result.respondents["segment"] == number).sum() == expected["n_assigned"]
        for outcome, equation in expected["equations"].items():
            paths = result.paths[number].xs(outcome, level="target")
            close(paths[list(equation["paths"])], list(equation["paths"].values()), 0.001)
            close(result.residual_variances.loc[outcome, number], equation["variance"], 0.001)
    assert "can pass for a segment" in result.notes[0]


def test_the_likelihood_of_plausible_values_is_that_of_the_answers():
    data = two_segments()
    items = as_items({"A": data["a"], "B": data["b"]}, np.random.default_rng(1), [0.8] * 3)
    items = items.assign(other=np.arange(600) % 3, flat=np.arange(600) % 4)
    # Two ordinal items outside the paths call for draws. The others are numbers, and so normal.
    blocks = blocks_of("AB", 3) | {"Z": "other"}
    model = OrdinalPLSPathModel({"B": "A"}, blocks, consistent="stable").fit(items)
    result = segment(model, items, n_segments=2, **SEEDED)
    loadings = model.loadings_.to_numpy()[:6, :2]
    z = ((items - items.mean()) / items.std()).to_numpy()[:, :6]

    def density(path, residual):
        among = [[1, path], [path, path**2 + residual]]
        errors = np.diag(1 - (loadings**2).sum(axis=1))
        return multivariate_normal(cov=loadings @ among @ loadings.T + errors).pdf(z)

    fitted = model.path_coef_.loc["B", "A"]
    parts = [density(result.paths[k].item(), result.residual_variances[k].item()) for k in (1, 2)]
    joint = np.column_stack(parts) * result.segments["share"].to_numpy()
    expected = np.log(joint.sum(axis=1) / density(fitted, 1 - fitted**2)).sum()
    assert expected > 30
    close(result.criteria.loc[2, "log_likelihood"], expected, 4)  # Twice the noise of the draws.
    close(np.abs(result.respondents[1] - joint[:, 0] / joint.sum(axis=1)).mean(), 0, 0.02)


@pytest.mark.slow
def test_a_ceiling_passes_for_a_segment_only_under_pearson():
    data, options = pair(n=1000, shift=0.9), SEEDED | {"n_segments": [1, 2], "intercepts": True}
    assert segment(PLSPathModel(*PAIR), data, **options).n_segments == 2
    result = segment(OrdinalPLSPathModel(*PAIR), data, **options)
    assert (result.n_segments, result.paths_differ, result.notes) == (1, False, [])
    assert "one population fitted better" in str(result)


@pytest.mark.slow
def test_ordinal_segments_are_found_whatever_the_jobs():
    data = two_segments()
    items = cut(as_items({"A": data["a"], "B": data["b"]}, np.random.default_rng(1)))
    model = OrdinalPLSPathModel({"B": "A"}, blocks_of("AB"), consistent="stable")
    result = segment(model, items, **SEEDED)
    assert result.paths_differ
    close(result.paths, [[0.7, -0.7]], 0.1)
    assert str(segment(model, items, n_jobs=2, **SEEDED)) == str(result)


def test_segments_that_differ_only_in_their_residuals():
    model = PLSPathModel({"b": "a"})
    noisy = segment(model, two_segments((0.5, 0.5), (0.3, 1.3)), n_segments=[1, 2], **SEEDED)
    assert (noisy.n_segments, noisy.paths_differ) == (2, False)
    assert "with the same paths fitted as well" in " ".join(str(noisy).split())
    assert "circular" in noisy.notes[-1]
    assert segment(model, two_segments(), n_segments=[1, 2], **SEEDED).paths_differ


def test_counts_are_repeated_rows_also_with_missing_scores_groups_and_a_square():
    data = two_segments().assign(g=np.arange(600) % 3).set_axis(np.arange(600)[::-1])
    data.iloc[1, 0] = np.nan
    counts = np.arange(600) // 2 % 3 + (np.arange(600) < 2)
    options = {"interactions": {"b": ["a:a"]}, "categories": {"g": "nominal"}}
    model = PLSPathModel({"b": ["a", "g"]}, **options)
    result = segment(model, data, n_segments=2, sample_weight=counts, **SEEDED)
    repeated = segment(model, data.loc[data.index.repeat(counts)], n_segments=2, **SEEDED)
    close(result.criteria, repeated.criteria, 1e-3)
    sources = ["a", "g: 1 vs 0", "g: 2 vs 0", "a:a"]
    assert result.paths.index.get_level_values("source").tolist() == sources
    assert result.respondents.index.equals(data.index)
    close(result.respondents["segment"].isna(), (counts == 0) | data["a"].isna())
    assert "1 rows leave a block empty" in result.notes[0]


def test_a_segment_that_collapses_gets_a_note_and_no_figure():
    model = PLSPathModel({"b": "a"})
    exact = two_segments((0.7, 0.0), (0.0, 1.0))
    exact = pd.concat([exact, -exact], ignore_index=True)  # Its line goes through the means.
    result = segment(model, exact, n_segments=[1, 2], **SEEDED)
    assert result.criteria.loc[2].drop("n_parameters").isna().all()
    assert "collapsed in every start" in result.notes[0]
    with pytest.raises(ValueError, match=r"collapsed.*fewer segments"):
        segment(model, exact, n_segments=2, **SEEDED)


def test_a_number_with_too_few_rows_gets_a_note_and_no_figure():
    model = PLSPathModel({"b": "a"})
    few = segment(model, two_segments(sizes=(25, 25)), **SEEDED)
    assert np.isnan(few.criteria.loc[3, "aic3"])
    assert "too few for 3 or more" in few.notes[0]
    with pytest.raises(ValueError, match="30 respondents are too few for 2"):
        segment(model, two_segments(sizes=(15, 15)))


@pytest.mark.parametrize(
    "arguments",
    [{"n_segments": k} for k in ([], 0, [1, 2.5], "2", None)]
    + [{"n_starts": 0}, {"intercepts": 1}, {"model": PLSPathModel()}],
)
def test_mistakes(arguments):
    with pytest.raises(ValueError, match=f"{next(iter(arguments))} (must|has none)"):
        segment(**{"model": PLSPathModel({"b": "a"}), "X": two_segments()} | arguments)


@pytest.mark.slow
def test_only_the_chosen_number_warns_that_it_did_not_converge():
    made = make_survey(random_state=0)
    model = PLSPathModel(made.path_matrix, made.blocks)
    result = segment(model, made.data, n_segments=[1, 2], random_state=0)
    assert result.n_segments == 1
    assert any("With 2 segments the fit did not converge" in note for note in result.notes)
    with pytest.warns(UserWarning, match="did not converge"):
        segment(model, made.data, n_segments=2, random_state=0)


def test_segments_that_share_their_paths_reach_the_plain_maximum(monkeypatch):
    data = two_segments((0.7, 0.3), (0.3, 1.3))
    a, b = ((data - data.mean()) / data.std()).to_numpy().T

    def deviance(parameters):
        path, share, *spreads = parameters
        return -np.log(norm.pdf((b - path * a)[:, None], 0, spreads) @ [share, 1 - share]).sum()

    plain = minimize(deviance, [0.5, 0.5, 0.3, 1.3], bounds=[(0.01, 0.99)] * 2 + [(0.2, 3)] * 2)
    reached = {}
    fit = Mixture.fit

    def recording(mixture, n_segments, *arguments):
        reached[mixture.shared_paths, n_segments] = fit(mixture, n_segments, *arguments)
        return reached[mixture.shared_paths, n_segments]

    monkeypatch.setattr(Mixture, "fit", recording)
    segment(PLSPathModel({"b": "a"}), data, n_segments=2, **SEEDED)
    close(reached[True, 2].log_likelihood, -plain.fun, 0.01)


def test_too_many_levels_are_refused_before_any_draw():
    data = pair(n=800).assign(site=np.arange(800) % 31)
    model = OrdinalPLSPathModel({"B": ["A", "site"]}, PAIR[1], categories={"site": "nominal"})
    with pytest.raises(ValueError, match=r"'B' has 31 terms.* allow 30\. Merge levels"):
        segment(model, data)
