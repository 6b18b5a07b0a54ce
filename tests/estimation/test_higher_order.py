"""Higher-order latents, and equal weights."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import (
    advice,
    as_items,
    assert_nested,
    blocks_of,
    close,
    complete,
    cut,
    reference,
    with_missing,
)
from sklearn.base import clone

from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap, compare, plot

BLOCKS = blocks_of("X") | {"H": ["D", "E", "F"]} | blocks_of("DEFY")
PATHS = {"H": ["X"], "Y": ["H"]}
ON_H = {"D": 0.7, "E": 0.8, "F": 0.9}


def simulate(n=400, seed=0):
    rng = np.random.default_rng(seed)

    def caused(cause, slope):
        return slope * cause + (1 - slope**2) ** 0.5 * rng.standard_normal(n)

    x = rng.standard_normal(n)
    h = caused(x, 0.5)
    return as_items(
        {"X": x, **{k: caused(h, v) for k, v in ON_H.items()}, "Y": caused(h, 0.6)}, rng
    )


DATA = cut(simulate())


@pytest.mark.parametrize("mode", "AB")
def test_against_seminr(corp_rep, mode):
    peer = reference("higher_order_seminr_corp_rep")
    first, second = (
        peer["variants"][f"composite_mode_{mode}"][s] for s in ("stage_one", "stage_two")
    )
    blocks, modes = peer["blocks"] | peer["higher_order"], peer["modes"] | {"REPU": mode}
    data = complete(corp_rep, peer)
    model = PLSPathModel(peer["path_matrix"], blocks, modes=modes, scheme="path", tol=1e-10)
    summary = model.fit(data).summary()
    for column in ("weight", "loading"):
        dimensions = {name: first[f"{column}s"][name] for name in ("COMP", "LIKE")}
        assert_nested(summary.outer[column], second[f"{column}s"] | dimensions, 1e-6)
    assert_nested(summary.paths["estimate"].swaplevel(), second["path_coef"], 1e-6)
    close(model.r2_[list(second["r2"])], list(second["r2"].values()), 1e-6)
    assert_nested(summary.htmt.stack(), second["htmt"], 1e-6)
    assert_nested(summary.reliability.stack(), {"REPU": second["reliability"]["REPU"]}, 1e-6)
    scores = pd.DataFrame(model.transform(data), columns=model.latent_names_)
    assert_nested(scores.cov().stack(), second["score_correlation"], 1e-6)
    matrix = clone(model).fit_correlation(data[model.weights_.index].corr(), len(data))
    close(matrix.summary().outer, summary.outer)


def population():
    own = np.array([0.7, 0.75, 0.8, 0.85] * 5)
    on_h = np.array([0.5, *ON_H.values(), 0.6])
    latents = np.where(np.eye(5), 1, np.outer(on_h, on_h))
    matrix = np.where(np.eye(20), 1, np.outer(own, own) * np.kron(latents, np.ones((4, 4))))
    return pd.DataFrame(matrix, DATA.columns, DATA.columns)


@pytest.mark.parametrize("modes", ["A", "equal"])
def test_consistent_estimates_are_exact_in_the_population(modes):
    model = PLSPathModel(PATHS, BLOCKS, consistent=True, modes=modes, tol=1e-12)
    summary = model.fit_correlation(population(), 500).summary()
    close(summary.paths["estimate"], [0.5, 0.6], 1e-8)
    close(summary.outer.loc["H", "loading"], list(ON_H.values()), 1e-8)
    close(summary.outer.loc["E", "loading"], [0.7, 0.75, 0.8, 0.85], 1e-8)
    close(model.loadings_.loc["e1", ["E", "H"]], [0.7, 0.56], 1e-8)
    close(summary.cross_loadings.loc["e1", ["E", "H", "Y"]], [0.7, 0.56, 0.336], 1e-8)
    close(model.latent_correlation_.loc["H", "D"], 0.7, 1e-8)
    close(summary.fit.loc[["srmr", "d_g"]], np.zeros((2, 2)), 1e-8)
    assert model.admissible_


def test_opposite_skews_leave_the_consistent_ordinal_path_right():
    values = simulate(6000)
    values[BLOCKS["Y"]] -= 2.4
    data = cut(values + 1.2)
    found = [
        M(PATHS, BLOCKS, consistent=True).fit(data).path_coef_.loc["Y", "H"]
        for M in (OrdinalPLSPathModel, PLSPathModel)
    ]
    close(found[0], 0.6, 0.025)
    assert found[1] < 0.53


GAPS = with_missing(DATA, 0.03)
may_be_inadmissible = pytest.mark.filterwarnings("ignore:.*inadmissible")


@pytest.fixture(params=[{}, {"consistent": True, "modes": {"H": "B"}}, {"scale": False}], ids=str)
def model(Model, request):
    return Model(PATHS, BLOCKS, **request.param).fit(GAPS)


@pytest.mark.slow
@may_be_inadmissible
def test_every_composite_has_unit_variance(model):
    assert model.latent_names_ == list(BLOCKS)
    close(np.diag(model.weights_.T @ model.correlation_ @ model.weights_), np.ones(6))
    close(model.normalized_weights_.abs().sum(), np.ones(6))


@pytest.mark.slow
@may_be_inadmissible
def test_equal_answers_give_that_category(model):
    steady = pd.DataFrame(dict.fromkeys(DATA, range(1, 6)))
    assert model.predict(steady, as_frame=True)["H"].tolist() == [1, 2, 3, 4, 5]


@pytest.mark.slow
@may_be_inadmissible
def test_forecasts_are_calibrated(model):
    fresh = cut(simulate(4000, 1))
    forecast = model.predict_indicators(fresh)
    assert list(forecast) == list(DATA)[4:]
    for item in ("d1", "y4"):  # A calibrated forecast has a slope of 1.
        close(np.polyfit(forecast[item], fresh[item], 1)[0], 1, 0.25)


@pytest.mark.slow
@may_be_inadmissible
def test_a_resample_equals_a_fit_of_its_rows(model):
    result = bootstrap(model, GAPS, n_resamples=3, random_state=0)
    rows = GAPS.iloc[np.random.default_rng([0, 2]).integers(400, size=400)]
    close(result.draws["loadings"].iloc[2], clone(model).fit(rows).summary().outer["loading"], 1e-7)


@pytest.mark.slow
@may_be_inadmissible
def test_a_dimension_is_reported_as_an_indicator(model):
    result = bootstrap(model, GAPS, n_resamples=3, random_state=0)
    assert ("H", "D") in result.weights.index
    assert ("H", "D") not in result.htmt.index
    assert not any("H and D" in note for note in result.summary().notes)
    assert "<svg" in pickle.loads(pickle.dumps(result)).summary().to_html()


@pytest.mark.slow
@may_be_inadmissible
def test_cross_validation_beats_the_training_mean(model):
    assert compare({"m": model}, GAPS, cv=2, random_state=0).cvpat["difference"].iloc[0] < 0


@pytest.mark.slow
@may_be_inadmissible
@pytest.mark.usefixtures("figures")
def test_the_plots_can_be_drawn(model):
    for ax in (
        plot.path_diagram(model, indicators=True),
        plot.thresholds(model, "H"),
        plot.correlation_heatmap(model),
    ):
        ax.figure.draw_without_rendering()


def test_syntax_states_a_higher_order_block():
    lines = [
        f"{name} {'<~' if name == 'H' else '=~'} {' + '.join(block)}"
        for name, block in BLOCKS.items()
    ]
    model = OrdinalPLSPathModel.from_syntax("; ".join([*lines, "H ~ X", "Y ~ H"])).fit(DATA)
    close(
        model.path_coef_, OrdinalPLSPathModel(PATHS, BLOCKS, modes={"H": "B"}).fit(DATA).path_coef_
    )


def test_dimensions_on_different_scales_leave_their_latent_variable_no_categories():
    data = DATA.assign(**cut(simulate()[BLOCKS["D"]], np.linspace(-2, 2, 6)))
    assert list(OrdinalPLSPathModel(PATHS, BLOCKS).fit(data).latent_thresholds_) == list("XDEFY")


def test_a_column_wins_over_a_latent_of_its_name():
    model = PLSPathModel({"Y": "H"}, {"d1": ["d2", "d3"], "H": ["d1", "e1"], "Y": "y1"}).fit(DATA)
    assert model.weights_["H"].ne(0).tolist() == [False, False, True, True, False]


@pytest.mark.parametrize(
    ("paths", "more", "message"),
    [
        (PATHS, {"G": ["H", "X"]}, "'G'.*no third level"),
        (PATHS | {"Y": ["H", "D"]}, {}, "'D' is a dimension of 'H'.*no paths"),
        (PATHS | {"D": ["X"]}, {}, "'D' is a dimension of 'H'"),
        (PATHS, {"G": ["D", "E"]}, "'D' is a dimension twice"),
        (PATHS, {"H": ["D", "Ee"]}, "'H' also lists 'Ee'"),
    ],
)
def test_what_is_out_of_scope(paths, more, message):
    with pytest.raises(ValueError, match=message):
        PLSPathModel(paths, BLOCKS | more).fit(DATA)


def test_equal_weights_are_sum_scores():
    data = DATA.assign(x2=6 - DATA["x2"])
    for scale, z in ((True, DATA / DATA.std()), (False, DATA)):
        model = PLSPathModel({"Y": "X"}, blocks_of("XY"), modes="equal", scale=scale).fit(data)
        sums = [z[BLOCKS[name]].sum(axis=1) for name in "XY"]
        close(model.path_coef_.loc["Y", "X"], sums[0].corr(sums[1]))
        close(model.normalized_weights_["X"][:4], [0.25, -0.25, 0.25, 0.25])


def test_a_weakly_tied_latent_is_offered_equal_weights():
    data = DATA.assign(**DATA[BLOCKS["D"]].sample(frac=1, random_state=0).reset_index(drop=True))
    model = PLSPathModel({"Y": ["E", "D"]}, blocks_of("DEY"), modes={"E": "B"})
    (note,) = (note for note in model.fit(data).summary().notes if "fitted to noise" in note)
    assert advice(note, "modes") == {"modes": {"D": "equal", "E": "B"}}
    assert not any(
        "noise" in n for n in model.set_params(**advice(note, "modes")).fit(data).summary().notes
    )


def test_consistent_forecasts_from_a_higher_order_latent_are_calibrated():
    rng = np.random.default_rng(0)
    h = rng.standard_normal(50_000)
    latents = {name: 0.8 * h + 0.6 * rng.standard_normal(len(h)) for name in "DEFY"}
    data = as_items(latents, rng, loadings=(0.5,) * 4)
    model = PLSPathModel({"Y": "H"}, blocks_of("DEFY") | {"H": list("DEF")}, consistent=True)
    forecast = model.fit(data).predict_indicators(data)["y1"]
    close(np.polyfit(forecast, data["y1"], 1)[0], 1, 0.04)
