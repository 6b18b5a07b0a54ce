"""A report's verdicts, counts, p-values, stars and dashes agree, and none rests on nothing."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PAIR, PATHS, as_items, blocks_of, close, cut, pair, survey
from random_studies import draw_study
from scipy.stats import norm

from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap, plot, report, robustness

DATA = survey()
FEW = {"n_resamples": 200, "random_state": 0}


def prose(result):
    return " ".join(str(result).split())


def mediated(first, second, moderation=0.0, n=600):
    """X acts on Y directly, and through M and N. W moderates both steps through M."""
    x, w, *noise = np.random.default_rng(0).standard_normal((5, n))
    m = (0.5 + moderation * w) * x + noise[0]
    other = 0.5 * x + noise[1]
    y = 0.3 * x + (first - moderation * w) * m + second * other + noise[2]
    return pd.DataFrame({"X": x, "W": w, "M": m, "N": other, "Y": y})


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 40))]
)
def test_verdicts_counts_p_values_stars_and_dashes_agree(seed, figures):
    study = draw_study(seed)
    model = study.model
    level = (0.95, 0.9, 0.99)[seed % 3]
    method = ("percentile", "basic", "normal", "bca")[seed % 4]
    try:
        model.fit(study.data, sample_weight=study.weights)
    except ValueError:
        model = PLSPathModel(model.path_matrix, model.blocks, categories=model.categories)
        model.fit(study.data, sample_weight=study.weights)
    result = bootstrap(
        model,
        study.data,
        n_resamples=120,
        confidence_level=level,
        method=method,
        sample_weight=study.weights,
        random_state=seed,
    )
    hypotheses = {
        f"H{k}": "{} -> {} != 0".format(*term) for k, term in enumerate(result.paths.index)
    }
    text = prose(report(result, hypotheses=hypotheses))

    n_supported = n_untested = 0
    for name, (_, row) in zip(hypotheses, result.paths.iterrows(), strict=True):
        sentence = re.search(rf"{name} \(.*?\) (was|could) .*?\.(?= [A-Z]|$)", text).group()
        if "could not be tested" in sentence:
            assert not re.search(r"\bp [<=]", sentence)
            n_untested += 1
            continue
        is_supported = "was supported" in sentence
        n_supported += is_supported
        relation, p_value = re.search(r"\bp ([<=]) (\d\.\d+)", sentence).groups()
        assert is_supported == (float(p_value) - 1e-6 * (relation == "<") < 1 - level - 1e-9)
        if not np.isnan(row["ci_lower"]):
            assert is_supported == (row["ci_lower"] > 0 or row["ci_upper"] < 0)
    is_path = [":" not in source for source, _ in result.paths.index]
    n_paths = report(result, hypotheses=hypotheses).hypotheses["supported"][is_path].sum()
    count = "all" if n_paths == sum(is_path) else n_paths or "none"
    assert re.search(rf"Of {sum(is_path)} paths[a-z ]*, {count} (was|were) significant", text)

    ax = plot.path_diagram(model, bootstrap=result)
    arrows = [line for line in ax.patches if line.get_linestyle() not in ("solid", "-")]
    arrows += [label for label in ax.texts if label.get_text().endswith("n.s.")]
    assert len(arrows) == len(hypotheses) - n_supported - n_untested
    starred = re.findall(r"\d\*+", " ".join(label.get_text() for label in ax.texts))
    printed = result.paths["interval_p_value"].fillna(result.paths["p_value"])
    if not n_untested:
        assert len(starred) == (printed.round(12) < min(0.05, round(1 - level, 12))).sum()


def test_normal_intervals_are_the_t_test():
    paths = bootstrap(PLSPathModel(PATHS, BLOCKS), DATA, method="normal", **FEW).paths
    close(paths["ci_upper"], paths["estimate"] + norm.ppf(0.975) * paths["std_error"])
    close(paths["interval_p_value"], 2 * norm.sf(paths["t"].abs()))


def test_the_opposite_of_a_hypothesis_is_said():
    result = bootstrap(PLSPathModel(PATHS, BLOCKS), DATA, **FEW)
    text = prose(report(result, hypotheses={"H1": "A -> B < 0", "H2": "A -> C < 0"}))
    assert re.search(r"H1 \([^)]*\) was not supported, and the opposite effect", text)
    assert re.search(r"H2 \([^)]*\) was not supported, β", text)


def test_one_moderator_on_both_steps_has_no_index():
    both = {"M": ["X:W"], "Y": ["M:W"]}
    model = PLSPathModel({"M": ["X", "W"], "Y": ["X", "M", "W"]}, interactions=both)
    result = bootstrap(model, mediated(0.4, 0, 0.3), **FEW)
    document = report(result)
    assert "X:W" not in document.moderated_mediation.index.get_level_values("through")
    assert "X" not in document.moderated_mediation.index.get_level_values("source")
    b = result.paths["estimate"]
    at = np.array([-1, 0, 1])
    expected = (b["X", "M"] + at * b["X:W", "M"]) * (b["M", "Y"] + at * b["M:W", "Y"])
    close(document.conditional_indirect_effects["estimate"].loc["X"], expected)
    with pytest.warns(UserWarning, match="no index of moderated mediation"):
        result.indirect_effect("X:W", "M", "Y")


def test_chains_that_cancel_are_named():
    model = PLSPathModel({"M": "X", "N": "X", "Y": ["X", "M", "N"]})
    text = prose(report(bootstrap(model, mediated(0.45, -0.36), **FEW)))
    assert re.search(r"through M \(0.\d+\) and N \(.0.\d+\) were significant, but they canc", text)
    assert "Only the direct effect" not in text
    assert "cancelled" not in prose(report(bootstrap(model, mediated(0.45, 0.3), **FEW)))


def test_an_alternative_that_shares_no_path_is_not_compared():
    reverse = {"reverse": PLSPathModel({"A": "B"}, PAIR[1])}
    options = FEW | {"n_resamples": 40}
    text = prose(robustness(PLSPathModel(*PAIR), pair(), alternatives=reverse, **options))
    assert "Nothing was compared in the specification “reverse”" in text
    assert "Every conclusion" not in text


def test_corrected_paths_print_no_least_squares_p_value():
    plain, stable = (
        PLSPathModel(PATHS, BLOCKS, consistent=how).fit(DATA).summary() for how in (False, "stable")
    )
    assert "<0.001" in str(plain)
    assert "<0.001" not in str(stable)
    assert stable.paths["ols_p_value"].notna().all()


@pytest.mark.slow
@pytest.mark.parametrize("consistent", [False, "stable"])
@pytest.mark.parametrize("interaction", [0.0, 0.25])
def test_an_interaction_adds_to_r2_what_its_f2_says(Model, consistent, interaction):
    rng = np.random.default_rng(1)
    a, other, noise = rng.standard_normal((3, 400))
    w = 0.6 * a + 0.8 * other
    y = 0.5 * a + 0.3 * w + interaction * a * w + 0.6 * noise
    data = cut(as_items({"A": a, "W": w, "Y": y}, rng) + 0.8)
    model = Model({"Y": ["A", "W"]}, blocks_of("AWY"), consistent=consistent)
    without = model.fit(data).r2_["Y"]
    summary = model.set_params(interactions={"Y": ["A:W"]}).fit(data).summary()
    rise = model.r2_["Y"] - without
    assert rise >= 0
    close(rise, summary.paths.loc[("A:W", "Y"), "f2"] * (1 - model.r2_["Y"]))
    assert f"The interaction added {rise:.3f} to the R² of Y (" in prose(report(summary))
    assert summary.to_latex().isascii()


def test_blocks_on_no_path_are_noted_where_others_have_paths():
    def notes(paths):
        return " ".join(PLSPathModel(paths, BLOCKS, consistent="stable").fit(DATA).summary().notes)

    assert "on no path: 'C'" in notes({"B": "A"})
    assert "on no path" not in notes(PATHS) + notes(None)


def test_an_item_in_the_wrong_block_is_sent_to_the_right_one():
    rng = np.random.default_rng(0)
    a, noise = rng.standard_normal((2, 800))
    data = cut(as_items({"A": a, "B": 0.2 * a + noise}, rng, [0.8] * 5))
    blocks = blocks_of("AB", 5)
    blocks["B"].append(blocks["A"].pop())
    summary = PLSPathModel({"B": "A"}, blocks, modes="equal").fit(data).summary()
    assert any(re.search(r"load higher.*a5 \(0.\d+ on A\)", note) for note in summary.notes)
    assert "mostly noise" not in " ".join(summary.notes)
    assert "†" in str(summary).partition("Cross-loadings")[2].partition("should load")[0]


@pytest.mark.parametrize(("path", "fails"), [(0.97, True), (0.5, False)])
def test_a_correlation_above_a_root_ave_is_marked(path, fails):
    rng = np.random.default_rng(0)
    a, noise = rng.standard_normal((2, 800))
    latents = {"A": a, "B": path * a + np.sqrt(1 - path**2) * noise}
    data = cut(as_items(latents, rng, [0.75] * 8))
    summary = OrdinalPLSPathModel({"B": "A"}, blocks_of("AB", 8)).fit(data).summary()
    table = str(summary).partition("Fornell-Larcker")[2].partition("The diagonal")[0]
    assert ("†" in table) == fails


def test_at_most_one_of_two_formative_items_is_reversed():
    x1, other, noise = np.random.default_rng(0).standard_normal((3, 300))
    for r in (-0.5, 0.0, 0.5, 0.8):
        x2 = r * x1 + np.sqrt(1 - r**2) * other
        data = pd.DataFrame({"x1": x1, "x2": x2, "y": x1 - 0.9 * x2 + noise})
        model = PLSPathModel({"y": "X"}, {"X": ["x1", "x2"]}, modes={"X": "B"}).fit(data)
        assert not any("Reversed" in n and "x1, x2" in n for n in model.summary().notes)
