"""Linearized resamples: the influence function, the proxy, the exact pairs, and the check."""

from functools import partial

import numpy as np
import pytest
from helpers import BLOCKS, PATHS, close, survey, underlying, with_missing
from scipy import stats

from skopls import OrdinalPLSPathModel, PLSPathModel, PolychoricCorrelation, bootstrap, multigroup
from skopls._analyses.resampling import check
from skopls._analyses.resampling.linearization import prepare
from skopls._analyses.run import Run
from skopls._core.correlation import influence, linearized
from skopls._core.correlation.matrices import correlate_pairs, polychoric_matrix
from skopls._core.data.margins import estimate_margins

DATA = survey()
MIXED = with_missing(
    DATA.assign(c2=underlying()["c2"], b4=np.exp(underlying()["b4"]), a1=DATA["a1"].replace(2, 3)),
    0.05,
)
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, 300)
MODEL = OrdinalPLSPathModel(PATHS, BLOCKS)


def answers_of(data, **params):
    model = OrdinalPLSPathModel(PATHS, BLOCKS).set_params(**params)
    return Run.start(model, data, None).fit_context.survey.answers


def resampled(n_rows, count):
    return np.random.default_rng(0).multinomial(n_rows, [1 / n_rows] * n_rows, count) * 1.0


def exact_matrices(answers, weights):
    return polychoric_matrix(answers, estimate_margins(answers, weights), weights, 0.0)


def with_proxy(answers, weights=None):
    correlator = linearized.LinearizedCorrelations(answers, weights, 0.0)
    correlator.add_proxy(answers)
    return correlator


def matrices(correlator, answers, weights):
    return correlator(answers, estimate_margins(answers, weights), weights).matrix


@pytest.mark.slow
@pytest.mark.parametrize("zero_cell", [0, 0.5])
def test_influence_is_the_derivative_in_a_rows_weight(zero_cell):
    answers = answers_of(MIXED, categories={"a1": range(7)})
    found = influence.Influence(answers, WEIGHTS, zero_cell)
    for row in [0, 1, *np.flatnonzero(MIXED.isna().sum(axis=1) > 1)[:6]]:
        step = 0.01 * np.eye(300)[row]
        up, down = (influence.Influence(answers, WEIGHTS + s, zero_cell).raw for s in (step, -step))
        close(found.of_rows(answers)[:, row], ((up - down) / 0.02)[*found.pairs], 1e-6)
    assert found.pairs.shape == (2, 35)


def test_the_proxy_against_its_formula_on_repeated_rows():
    answers, weights = answers_of(MIXED[:80]), resampled(80, 1)
    rows = np.repeat(np.arange(80), weights[0].astype(int))
    scores, kept = [], []
    for values, is_continuous in zip(answers.values()[:, rows], answers.continuous, strict=True):
        score = stats.zscore(values, nan_policy="omit")
        given = values[~np.isnan(values)]
        for value in () if is_continuous else np.unique(given):
            limits = stats.norm.ppf([np.mean(given < value), np.mean(given <= value)])
            score[values == value] = stats.truncnorm.mean(*limits)
        scores.append(score)
        kept.append(np.nanmean(score**2))
    pairs = np.array(np.triu_indices(9, 1))
    expected = []
    for i, j in pairs.T:
        x, y = np.array([scores[i], scores[j]])[:, ~np.isnan(scores[i] + scores[j])]
        expected.append(np.arctanh(x @ y / np.sqrt(x @ x * (y @ y))) / np.sqrt(kept[i] * kept[j]))
    margins = estimate_margins(answers, weights)
    close(linearized.proxy_z(answers, margins, weights, pairs)[0], expected, 1e-9)


def test_the_proxy_keeps_the_exact_value_and_slope():
    answers, weights = answers_of(MIXED[:80]), WEIGHTS[:80]
    nudge = 1e-3 * np.random.default_rng(1).standard_normal(80)
    near = np.array([weights, weights + nudge - nudge.mean()])
    exact = exact_matrices(answers, near)
    close(matrices(with_proxy(answers, weights), answers, near), exact, 3e-7)
    assert np.abs(exact[1] - exact[0]).max() > 1e-4


@pytest.mark.parametrize(
    "kind", ["complete", "missing and continuous", "survey weights", "clusters", "permutations"]
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_proxy_halves_the_error_of_a_first_order_step(kind):
    data = (MIXED if kind == "missing and continuous" else DATA)[:80]
    sample_weight = WEIGHTS[:80] if kind == "survey weights" else None
    clusters = np.arange(80) // 4 if kind == "clusters" else None
    run = Run.start(MODEL, data, sample_weight, clusters=clusters)
    weights = run.population.resamples(0, range(20))
    if kind == "permutations":
        weights = np.random.default_rng(0).permuted(np.tile([0.0, 1.0], (20, 40)), axis=1)
    answers = run.fit_context.survey.answers
    engines = (
        prepare(run.fit_context, 20, run.runner, linearize=True, proxy=proxy)[0]
        for proxy in (False, True)
    )
    exact = exact_matrices(answers, weights)
    before, after = (np.std(matrices(e.correlator, answers, weights) - exact) for e in engines)
    assert after < before / 2


def test_chosen_pairs_equal_their_entries_in_the_whole_matrix():
    answers, weights = answers_of(MIXED[:80].assign(b1=DATA["b1"] > 3)), resampled(80, 12)
    pairs = influence.Influence(answers, None, 0.0).pairs[:, ::3]
    solved = correlate_pairs(answers, estimate_margins(answers, weights), weights, 0.0, pairs)
    close(solved, exact_matrices(answers, weights)[:, *pairs], 1e-7)
    assert 0 < answers.continuous[pairs[0]].mean() < 1


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ([[9, 4, 0], [0, 5, 7]], 0),
        ([[9, 4, 1], [2, 5, 7]], 3),
        ([[1, 4, 9], [7, 5, 2]], 3),
        ([[9, 2], [4, 5], [1, 7]], 3),
        ([[9, 0, 0], [0, 9, 0], [0, 0, 9]], np.inf),
    ],
)
def test_the_respondents_off_the_heaviest_staircase_are_counted(table, expected):
    assert influence._rows_from_bound(np.array([table], dtype=float)) == [expected]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_only_the_pairs_of_a_rare_answer_are_solved_exactly():
    answers = answers_of(DATA.assign(a1=DATA.index < 5))
    correlator = with_proxy(answers)
    assert correlator.exact.tolist() == (correlator.pairs == 0).any(axis=0).tolist()
    weights = resampled(300, 4)
    close(
        matrices(correlator, answers, weights)[:, 0], exact_matrices(answers, weights)[:, 0], 1e-7
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_polyserials_of_a_rare_level_are_solved_exactly():
    data = DATA.assign(site=np.where(DATA.index < 5, 2, DATA.index % 2))
    paths = {"C": ["A", "B", "site"]}
    answers = answers_of(data, path_matrix=paths, categories={"site": "nominal"})
    correlator = with_proxy(answers)
    rare = np.flatnonzero(answers.continuous)[answers.numbers.sum(axis=1) == 5]
    assert correlator.exact.tolist() == (correlator.pairs[0] == rare.item()).tolist()


@pytest.mark.filterwarnings("ignore:The correlation")
def test_a_pair_at_the_bound_is_solved_exactly():
    data = DATA.assign(x=DATA["a1"] > 1, y=(DATA["a1"] > 1) & (DATA["b1"] > 4))
    model = OrdinalPLSPathModel({"y": "x"}, {"x": "x"}, categories={"x": [False, True]})
    data.loc[data.index[~data["x"]][0], "y"] = True
    for X in (data, data.assign(y=data["y"] & data["x"])):
        exact, linear = (
            bootstrap(model, X, n_resamples=20, random_state=0, linearize=f) for f in (False, True)
        )
        close(linear.draws["paths"], exact.draws["paths"], 1e-6)


@pytest.mark.parametrize(
    ("params", "options"),
    [
        ({}, {"method": "bca", "sample_weight": WEIGHTS}),
        (
            {"correlation": PolychoricCorrelation(0.5)},
            {"method": "basic", "clusters": np.arange(300) // 3},
        ),
        (
            {"path_matrix": {"C": "H"}, "blocks": BLOCKS | {"H": ["A", "B"]}},
            {"sample_weight": np.arange(300) % 3},
        ),
        ({"interactions": {"C": [("A", "B")]}}, {"n_resamples": 20}),
    ],
)
@pytest.mark.slow
def test_linearized_intervals_are_close_to_exact_ones(params, options):
    model = OrdinalPLSPathModel(PATHS, BLOCKS).set_params(**params)
    options = {"n_resamples": 60, "random_state": 0} | options
    exact, linear = (bootstrap(model, MIXED, linearize=flag, **options) for flag in (False, True))
    close(linear.paths["std_error"] / exact.paths["std_error"], np.ones(len(exact.paths)), 0.07)
    columns = ["estimate", "ci_lower", "ci_upper"]
    close(linear.paths[columns], exact.paths[columns], 0.025)
    assert "linearized" in str(linear.summary())
    assert "linearized" not in str(exact.summary())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_small_survey_stays_on_the_fast_path_with_the_exact_standard_errors(mobi, opls):
    run = partial(bootstrap, opls, mobi.data[:70], n_resamples=300, random_state=0)
    exact, auto = run(), run(linearize="auto")
    assert auto.linearized
    close(auto.paths["std_error"] / exact.paths["std_error"], np.ones(12), 0.03)


@pytest.mark.slow
@pytest.mark.parametrize("n_rows", [90, 300])
def test_workers_change_no_linearized_draw(n_rows):
    run = partial(bootstrap, MODEL, MIXED[:n_rows], n_resamples=600, linearize=True, random_state=0)
    one, two = run(), run(n_jobs=2)
    assert one.draws["paths"].equals(two.draws["paths"])


def test_slopes_that_are_not_stored_give_the_same_matrices(monkeypatch):
    answers, weights = answers_of(MIXED), resampled(300, 3)
    stored = linearized.LinearizedCorrelations(answers, None, 0.0)
    monkeypatch.setattr(linearized, "_MAX_SLOPES", 0)
    monkeypatch.setattr(linearized, "MEMORY", 5000)
    close(
        matrices(with_proxy(answers), answers, weights), matrices(stored, answers, weights), 1e-12
    )


def test_a_large_sample_gets_the_proxy_only_if_a_first_order_step_is_not_close(monkeypatch):
    def has_proxy():
        run = Run.start(MODEL, survey(600), None, n_resamples=24, linearize=True)
        return run.resample(None, "").engine.correlator.proxy_coef is not None

    assert not has_proxy()
    monkeypatch.setattr(check, "_CLOSE_SPREAD", 0.01)
    assert has_proxy()


def test_linearizing_changes_nothing_under_pearson():
    one, other = (
        bootstrap(PLSPathModel(PATHS, BLOCKS), DATA, n_resamples=9, random_state=0, linearize=f)
        for f in (False, True)
    )
    assert str(one.summary()) == str(other.summary())


@pytest.mark.filterwarnings("ignore:The correlation|[0-9]+ of 80 resamples")
@pytest.mark.slow
def test_a_tiny_sample_says_to_stay_exact(mobi, opls):
    with pytest.warns(UserWarning, match="not reliable.*by up to.*linearize=False"):
        result = bootstrap(opls, mobi.data[:20], n_resamples=80, linearize=True, random_state=0)
    assert "not reliable" in str(result)


def test_the_sampling_error_of_the_check_against_simulation():
    rng = np.random.default_rng(0)
    exact = rng.standard_normal((200, 2000))
    linear = 1.2 * (exact + 0.2 * rng.standard_normal(exact.shape))
    error, sampling_error = check.std_error_difference(exact, linear)
    close(error.mean(), 1.2 * np.sqrt(1.04) - 1, 0.002)
    close(sampling_error.mean() / np.log1p(error).std(), 1, 0.06)


def test_outliers_are_found_only_where_they_inflate_a_variance():
    draws = np.random.default_rng(0).standard_normal((5000, 3))
    draws[:, 2] = 1.0
    draws[7, 0] = 6.0
    assert not len(check.find_outliers(draws))
    draws[[40, 900], 1] = 15.0, -30.0
    assert check.find_outliers(draws).tolist() == [900, 40]


def with_one_wild_draw(number, exact_value, linear_value):
    """Return a statistic that has these values in one resample, and is otherwise a path."""
    wild = Run.start(MODEL, DATA, None).population.resamples(0, [number])[0]
    exact_matrix = exact_matrices(answers_of(DATA), wild[None])[0]

    def statistic(samples, weights):
        values = samples.terms_and_levels()[0][:, :1].copy()
        for row, matrix in enumerate(samples.raw.matrix):
            if np.array_equal(weights[row][weights[row] > 0], wild[wild > 0]):
                values[row] = exact_value if np.allclose(matrix, exact_matrix) else linear_value
        return {"ratios": values}

    return statistic


def test_a_wild_draw_beyond_the_first_rounds_is_warned_of():
    run = Run.start(MODEL, DATA, None, n_resamples=300, linearize=True)
    (warning,) = run.resample(with_one_wild_draw(250, 9.0, 3.0), "", "ratios").warnings
    assert "a few wild draws decide the ratios' standard errors" in warning


def test_a_wild_draw_that_is_approximated_well_is_not_warned_of():
    run = Run.start(MODEL, DATA, None, n_resamples=300, linearize=True)
    assert not run.resample(with_one_wild_draw(250, 9.0, 9.1), "", "ratios").warnings


@pytest.mark.slow
def test_auto_solves_exactly_after_a_wild_draw():
    run = Run.start(MODEL, DATA, None, n_resamples=300, linearize="auto")
    resamples = run.resample(with_one_wild_draw(250, 9.0, 3.0), "", "ratios")
    assert (resamples.engine.linearized, resamples.warnings) == (False, [])
    assert resamples.replicates.statistics["ratios"].max() == 9.0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_small_groups_get_the_exact_p_values_from_linearized_draws():
    options = {"n_resamples": 100, "n_permutations": 99, "random_state": 0}
    exact, linear = (
        multigroup(MODEL, DATA[:130], np.arange(130) < 60, linearize=flag, **options).differences
        for flag in (False, True)
    )
    columns = ["p_value", "permutation_p_value"]
    close(linear[columns], exact[columns], 0.03)
    assert not linear["p_value"].equals(exact["p_value"])
