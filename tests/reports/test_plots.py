from itertools import combinations, pairwise

import numpy as np
import pytest
from helpers import BLOCKS, PATHS, close, reference, survey
from matplotlib.patches import Ellipse, FancyArrowPatch, Polygon, Rectangle
from scipy.stats import norm

from skopls import OrdinalPLSPathModel, PLSPathModel, PolychoricCorrelation, bootstrap, plot
from skopls.datasets import make_survey

pytestmark = pytest.mark.usefixtures("figures")
ODD = {"A": "_50% of $x_$", "B": "<b>R&D</b>", "C": r"$\frac$"}


@pytest.fixture(scope="module")
def models(mobi, opls, corp_rep):
    csem, made = reference("csem_corp_rep_pearson_path_pls"), make_survey(random_state=0)
    corporate = PLSPathModel(
        csem["path_matrix"], csem["blocks"], modes=csem["modes"], missing_values=-99
    )
    names = [f"Perceived organisational support, wave {number}" for number in range(10)]
    blocks = {name: [2 * number, 2 * number + 1] for number, name in enumerate(names)}
    return {
        "mobile": opls,
        "corporate": corporate.fit(corp_rep),
        "simulation": PLSPathModel(made.path_matrix, made.blocks).fit(made.data),
        "chain": PLSPathModel({b: [a] for a, b in pairwise(names)}, blocks).fit(mobi.data),
    }


def assert_tidy(ax):
    ax.figure.draw_without_rendering()
    boxes = [(text.get_text(), text.get_window_extent()) for text in ax.texts]
    assert [(a, b) for (a, one), (b, two) in combinations(boxes, 2) if one.overlaps(two)] == []
    assert all(ax.bbox.contains(*corner) for _, box in boxes for corner in box.corners())
    at = np.linspace(0.03, 0.97, 100)
    bezier = np.column_stack([(1 - at) ** 2, 2 * at * (1 - at), at**2])
    arrows = [p.get_path().vertices[:3] for p in ax.patches if isinstance(p, FancyArrowPatch)]
    points = ax.transData.transform(np.concatenate([bezier @ arrow for arrow in arrows]))
    for shape in (p for p in ax.patches if isinstance(p, Ellipse | Rectangle)):
        assert not shape.contains_points(points, radius=-1).any()


@pytest.mark.slow
@pytest.mark.parametrize("indicators", [False, True])
@pytest.mark.parametrize("name", ["mobile", "corporate", "simulation", "chain"])
def test_nothing_in_a_diagram_overlaps(models, name, indicators):
    model = models[name]
    ax = plot.path_diagram(model, indicators=indicators)
    assert_tidy(ax)
    texts = "\n".join(text.get_text() for text in ax.texts)
    shown = [*model.summary().paths["estimate"], *model.r2_]
    assert all(f"{abs(value):.3f}" in texts for value in shown)
    assert (model.weights_.index[0] in texts) == indicators


@pytest.fixture(scope="module")
def long_names():
    long = "{}: the staff answered my questions".format
    blocks = {latent: list(map(long, items)) for latent, items in BLOCKS.items()}
    return PLSPathModel(PATHS, blocks).fit(survey().rename(columns=long))


@pytest.mark.slow
def test_long_indicator_names_cross_no_loading(long_names):
    model = long_names
    ax = plot.path_diagram(model, indicators=True)
    assert_tidy(ax)
    lines = [p.get_path().vertices[[0, 2]] for p in ax.patches if isinstance(p, FancyArrowPatch)]
    points = ax.transData.transform(np.concatenate([np.linspace(*line, 200) for line in lines]))
    for text in (text for text in ax.texts if text.get_bbox_patch() is None):
        assert text.get_window_extent().count_contains(points) == 0, text.get_text()


@pytest.mark.slow
def test_long_indicator_names_do_not_shrink_a_heat_map(long_names):
    model = long_names
    maps = list(map(plot.correlation_heatmap, [model, PLSPathModel(PATHS, BLOCKS).fit(survey())]))
    for ax in maps:
        ax.figure.draw_without_rendering()
    assert maps[0].bbox.width > 0.9 * maps[1].bbox.width


@pytest.mark.slow
def test_a_diagram_fits_a_given_axes_and_shows_significance(mobi, opls, figures):
    result = bootstrap(opls, mobi.data, n_resamples=60, random_state=0)
    _, (ax, _) = figures.subplots(2, figsize=(6, 7))
    assert plot.path_diagram(opls, bootstrap=result, ax=ax) is ax
    assert_tidy(ax)
    assert {"0.584*", "0.037"} <= {text.get_text() for text in ax.texts}  # No p is under 1 / 60.


def test_a_diagram_refuses_the_bootstrap_of_another_model(mobi, opls):
    result = bootstrap(opls, mobi.data, n_resamples=3, random_state=0)
    other = PLSPathModel(mobi.path_matrix, mobi.blocks).fit(mobi.data)
    with pytest.raises(ValueError, match="for this model"):
        plot.path_diagram(other, bootstrap=result)


@pytest.mark.slow
def test_every_plot_draws_names_as_text(figures):
    data = survey().rename(columns={"a1": "$a_$"}).map(lambda code: f"{code} - x$_$")
    blocks = {ODD[k]: ["$a_$" if i == "a1" else i for i in items] for k, items in BLOCKS.items()}
    paths = {ODD[k]: [ODD[source] for source in sources] for k, sources in PATHS.items()}
    pls, opls = (Model(paths, blocks).fit(data) for Model in (PLSPathModel, OrdinalPLSPathModel))
    both, result = {"$p_$": pls, "$o_$": opls}, bootstrap(pls, data, n_resamples=10, random_state=0)
    calls = [
        (plot.path_diagram, opls),
        (plot.path_intervals, {"$p_$": result}),
        (plot.weight_comparison, both),
        (plot.score_comparison, both, data, ODD["A"]),
        (plot.thresholds, opls, ODD["A"]),
        (plot.category_distribution, opls, data),
        (plot.correlation_heatmap, opls),
        (plot.correlation_heatmap, PolychoricCorrelation().fit(data)),
    ]
    for function, *arguments in calls:
        ax = figures.subplots()[1]
        assert function(*arguments, ax=ax) is ax
        ax.figure.draw_without_rendering()  # Raises if "$x_$" is read as mathematics.


def test_path_intervals_are_the_bootstraps(mobi, opls):
    result = bootstrap(opls, mobi.data, n_resamples=10, random_state=0)
    segments = np.array(plot.path_intervals(result).collections[0].get_segments())
    close(segments[..., 0], result.paths[["ci_lower", "ci_upper"]])


def test_thresholds_are_the_models(opls):
    close(
        [bar.get_x() for bar in plot.thresholds(opls, "Value").patches[-9:]],
        opls.latent_thresholds_["Value"],
    )


def test_category_shares_are_those_of_predict(mobi, opls):
    shares = opls.predict(mobi.data, as_frame=True)["Image"].value_counts(sort=False) / 2.5
    close(
        [bar.get_width() for bar in plot.category_distribution(opls, mobi.data).patches[:10]],
        shares,
    )


def test_a_heat_map_shows_the_models_correlations(opls):
    close(plot.correlation_heatmap(opls).images[0].get_array(), opls.correlation_)


def test_a_misspelt_latent_variable_gets_its_closest_match(opls):
    with pytest.raises(ValueError, match="closest match: 'Value'"):
        plot.thresholds(opls, "Valeu")


def centres(ax):
    return np.array([shape.center for shape in ax.patches if isinstance(shape, Ellipse)])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mobile", "corporate"])
def test_one_arrangement_with_and_without_indicators_fits_a_page(models, name):
    plain, full = (plot.path_diagram(models[name], indicators=flag) for flag in (False, True))
    close(*((at - at.min(axis=0)) / np.ptp(at, axis=0) for at in map(centres, (plain, full))))
    for ax in (plain, full):  # The smallest text, once the figure is 6.5 inches wide.
        assert min(text.get_fontsize() for text in ax.texts) * 6.5 / ax.figure.get_figwidth() >= 6


@pytest.mark.slow
def test_formative_paths_show_weights(models):
    model = models["corporate"]
    texts = {text.get_text() for text in plot.path_diagram(model, indicators=True).texts}
    assert {
        f"{model.weights_.loc['attr_3', 'ATTR']:.3f}",
        f"{model.loadings_.loc['like_1', 'LIKE']:.3f}",
    } <= texts
    assert f"{model.loadings_.loc['attr_3', 'ATTR']:.3f}" not in texts


@pytest.mark.parametrize("indicators", [False, True])
def test_positions_and_labels(indicators):
    model, positions = (
        PLSPathModel(PATHS, BLOCKS).fit(survey()),
        {"A": (0, 0), "B": (1, 5), "C": (2, 0)},
    )
    ax = plot.path_diagram(
        model, indicators=indicators, positions=positions, labels={"A": "First\nline", "c1": "Why?"}
    )
    assert_tidy(ax)
    close((centres(ax) - centres(ax)[0]) / np.ptp(centres(ax), axis=0), [[0, 0], [0.5, 1], [1, 0]])
    texts = {text.get_text() for text in ax.texts}
    assert ("First\nline" in texts, "Why?" in texts) == (True, indicators)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"positions": {"A": (0, 0)}}, "lacks 'B', 'C'"),
        ({"positions": {"A": (0, 0), "B": (1, 5), "C": (0, 0)}}, "its own pair"),
        ({"labels": {"a11": "x"}}, "closest match: 'a1'"),
    ],
)
def test_bad_positions_and_labels_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        plot.path_diagram(PLSPathModel(PATHS, BLOCKS).fit(survey()), **options)


@pytest.fixture(scope="module")
def staged():
    """A region without any effect, a treatment, and a higher-order predictor."""
    data = survey().assign(region=np.random.default_rng(1).integers(8, size=300))
    data["treated"] = (data["c1"] + data["c2"] > 6) * 1
    model = PLSPathModel(
        {"C": ["H", "region", "treated"]},
        BLOCKS | {"H": ["A", "B"]},
        categories={"region": "nominal"},
    )
    return model.fit(data), bootstrap(model, data, n_resamples=200, random_state=0)


def shapes_by_name(ax):
    ax.figure.draw_without_rendering()
    return {
        text.get_text().partition("\n")[0]: shape
        for text in ax.texts
        for shape in ax.patches
        if isinstance(shape, Ellipse | Rectangle)
        and shape.contains_point(ax.transData.transform(text.get_position()))
    }


@pytest.mark.slow
@pytest.mark.parametrize("indicators", [False, True])
def test_observed_variables_are_rectangles_and_dimensions_measurement(staged, indicators):
    ax = plot.path_diagram(staged[0], indicators=indicators)
    assert_tidy(ax)
    shapes = shapes_by_name(ax)
    assert {type(shapes[name]) for name in "ABCH"} == {Ellipse}
    assert {type(shapes[name]) for name in ("region", "treated")} == {Rectangle}
    assert shapes["A"].width < shapes["H"].width
    assert shapes["A"].center[0] < shapes["H"].center[0] < shapes["C"].center[0]
    tints = [patch.get_path() for patch in ax.patches if isinstance(patch, Polygon)]
    tinted = {k for k, s in shapes.items() if any(t.contains_point(s.get_center()) for t in tints)}
    assert tinted == set("ABH")


def test_a_nominal_columns_stars_follow_its_joint_test(staged):
    model, result = staged
    region, treated = (result.paths.loc[(name, "C"), :] for name in ("region", "treated"))
    assert region["estimate"] / region["std_error"] > 2  # A size is never near 0.
    assert region["p_value"] > 0.05
    assert treated["interval_p_value"] == 1 / 200  # The least that 200 resamples can show.
    texts = {text.get_text() for text in plot.path_diagram(model, bootstrap=result).texts}
    assert {f"{region['estimate']:.3f}", f"{treated['estimate']:.3f}**"} <= texts


def test_thresholds_of_an_anchored_block_show_each_items_own_scale():
    data = survey().assign(a2=lambda d: np.where(d["a2"] > 3, "no", "yes"))
    model = OrdinalPLSPathModel(
        PATHS, BLOCKS, anchors={"A": "a1"}, categories={"a2": ["no", "yes"]}
    )
    ax = plot.thresholds(model.fit(data), "A")
    assert [len(bars) for bars in ax.containers] == [5, 2, 5, 5]
    assert ax.get_yticklabels()[1].get_text() == "a2 (mirrored)"
    close(ax.containers[1][1].get_x(), norm.ppf((data["a2"] == "yes").mean()))
    close([bar.get_x() for bar in ax.containers[-1][1:]], model.latent_thresholds_["A"])


def test_a_composite_shows_its_weights():
    model = PLSPathModel(PATHS, BLOCKS, modes={"A": "composite"}).fit(survey())
    texts = {text.get_text() for text in plot.path_diagram(model, indicators=True).texts}
    assert f"{model.weights_.loc['a1', 'A']:.3f}" in texts


@pytest.mark.slow
def test_a_slope_ends_where_a_continuous_predictor_does():
    data = survey().assign(age=18 + np.random.default_rng(0).exponential(6, 300))
    model = PLSPathModel({"B": ["A", "age"]}, BLOCKS, interactions={"B": [("age", "A")]})
    result = bootstrap(model, data, n_resamples=5, random_state=0)
    youngest = (data["age"].min() - data["age"].mean()) / data["age"].std()
    close(plot.simple_slopes(result, "age", "B", moderator="A").get_xlim(), [youngest, 2])
    close(plot.simple_slopes(result, "A", "B", moderator="age").get_xlim(), [-2, 2])
