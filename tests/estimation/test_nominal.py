"""Treatments and other groups as predictors, against dummies made by hand and known truth."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from helpers import advice, as_items, blocks_of, close, cut, warning_of, with_missing
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap, compare, multigroup, plot

LEVELS = ["east", "north", "south", "west"]
SPEC = {"M": ["g"], "Y": ["M", "g"]}, blocks_of("MY")
NOMINAL = {"categories": {"g": "nominal"}}
MODERATED = {"interactions": {"Y": [("M", "g")]}}
QUICK = {"n_resamples": 20, "random_state": 0}


def experiment(n=500, seed=0, slopes=(0.3, 0.3, 0.3, 0.3)):
    """Four levels that differ in other ways on M than on Y. Also return the standardized truth."""
    rng = np.random.default_rng(seed)
    level = rng.choice(4, n, p=[0.4, 0.3, 0.2, 0.1])
    m = stats.zscore(np.array([0, 0.7, -0.4, 0.3])[level] + 0.9 * rng.standard_normal(n))
    y = np.array([0, -0.3, 0.5, 0.7])[level] + np.array(slopes)[level] * m
    latents = {"M": m, "Y": stats.zscore(y + 0.87 * rng.standard_normal(n))}
    data = cut(as_items(latents, rng)).assign(g=np.array(LEVELS)[level])
    return data, pd.DataFrame(latents)


DATA, _ = experiment()
DUMMIES = pd.get_dummies(DATA["g"], drop_first=True) * 1.0


def least_squares(y, *columns):
    """Coefficients without the intercept, and R2."""
    design = np.column_stack([*columns, np.ones(len(y))])
    coef, (residual,), *_ = np.linalg.lstsq(design, y)
    return coef[:-1], 1 - residual / (len(y) * np.var(y))


def effects(result, target, effect="direct", column="estimate"):
    return result.level_effects[column].xs(("g", target, effect), level=[0, 2, 3])


@pytest.mark.parametrize("scheme", ["centroid", "factorial", "path"])
def test_single_items_are_least_squares_with_dummies(scheme):
    m, y = (stats.zscore(DATA[name], ddof=1) for name in ("m1", "y1"))
    model = PLSPathModel({"m1": "g", "y1": ["m1", "g"]}, scheme=scheme, **NOMINAL).fit(DATA)
    summary = model.summary()
    on_m, _ = least_squares(m, DUMMIES)
    (slope, *on_y), r2 = least_squares(y, m, DUMMIES)
    close(effects(summary, "y1"), on_y, 1e-8)
    close(effects(summary, "y1", "indirect"), on_m * slope, 1e-8)
    close(effects(summary, "y1", "total"), least_squares(y, DUMMIES)[0], 1e-8)
    sizes = [(DUMMIES @ np.array(b)).std() for b in (on_y, on_m * slope, on_y + on_m * slope)]
    close(summary.effects.loc[("g", "y1")], sizes, 1e-8)
    close(model.path_coef_.loc["y1", ["m1", "g"]], [slope, sizes[0]], 1e-8)

    f2 = (r2 - least_squares(y, m)[1]) / (1 - r2)
    among = DUMMIES.assign(m=m).corr().to_numpy()
    gvif = np.linalg.det(among[:3, :3]) / np.linalg.det(among)
    expected = [f2, gvif ** (1 / 3), stats.f.sf(f2 * 495 / 3, 3, 495)]
    close(summary.paths.loc[("g", "y1"), ["f2", "vif", "ols_p_value"]], expected, 1e-8)
    close(summary.paths["vif"]["m1", "y1"], gvif, 1e-8)
    bic = 500 * np.log((1 - r2) * 499 / 500) + 5 * np.log(500)
    close(summary.latents.loc["y1"], [r2, 1 - (1 - r2) * 499 / 495, bic], 1e-8)
    fitted = np.column_stack([m, DUMMIES - DUMMIES.mean()]) @ [slope, *on_y]
    close(model.predict_indicators(DATA)["y1"], DATA["y1"].mean() + DATA["y1"].std() * fitted, 1e-8)


def test_a_nominal_moderator_is_least_squares_by_level(figures):
    m, y = (stats.zscore(DATA[name], ddof=1) for name in ("m1", "y1"))
    model = PLSPathModel.from_syntax("y1 ~ m1 + g + m1:g", **NOMINAL)
    result = bootstrap(model, DATA, **QUICK)
    lines = np.array([np.polyfit(m[DATA["g"] == k], y[DATA["g"] == k], 1) for k in LEVELS])
    slopes = result.conditional_effect("m1", "y1", moderator="g")
    assert slopes.index.tolist() == LEVELS
    close(slopes["estimate"], lines[:, 0], 1e-3)  # Means of products have n where others n - 1.
    drawn = plot.simple_slopes(result, "m1", "y1", moderator="g").lines
    close([np.polyfit(*line.get_data(), 1) for line in drawn], lines, 1e-3)
    row = result.summary().paths.loc[("m1:g", "y1")]
    close(row["estimate"], DATA["g"].map(slopes["estimate"]).std(), 1e-8)
    r2, linear = (
        least_squares(y, m, DUMMIES, DUMMIES.mul(m, axis=0))[1],
        least_squares(y, m, DUMMIES)[1],
    )
    close(row["f2"], (r2 - linear) / (1 - r2), 1e-4)
    by_level = result.conditional_effect("g", "y1", moderator="m1", at=[2])
    close(by_level["estimate"], (lines[1:] - lines[0]) @ [2, 1], 2e-3)
    with pytest.raises(ValueError, match="'g' is nominal, so it has no slope"):
        plot.simple_slopes(result, "g", "y1", moderator="m1")
    with pytest.raises(ValueError, match="Leave at out"):
        result.conditional_effect("m1", "y1", moderator="g", at=[1])


@pytest.mark.parametrize("consistent", [False, True])
def test_the_paths_are_those_of_hand_made_dummies(Model, consistent):
    model = Model(*SPEC, consistent=consistent, **NOMINAL).fit(DATA)
    paths = {"M": list(DUMMIES), "Y": ["M", *DUMMIES]}
    hand_made = DATA.join(DUMMIES)
    by_hand = Model(paths, SPEC[1], consistent=consistent).fit(hand_made)
    close(model.path_coef_.loc["Y", "M"], by_hand.path_coef_.loc["Y", "M"], 0.005)
    close(model.r2_, by_hand.r2_, 0.005)
    # Under the path scheme the two also have the same inner estimates, and so the same weights.
    close(
        model.set_params(scheme="path").fit(DATA).predict_indicators(DATA),
        by_hand.set_params(scheme="path").fit(hand_made).predict_indicators(hand_made),
        1e-7 if Model is PLSPathModel else 0.01,
    )
    assert model.transform(DATA).shape == (500, 3)
    assert model.weights_.columns.tolist() == ["M", "Y", "g"]


def test_the_true_slopes_by_level(Model):
    data, truth = experiment(20_000, slopes=(0.1, 0.3, 0.5, 0.3))
    model = Model(*SPEC, consistent=True, **NOMINAL, **MODERATED)
    result = bootstrap(model, data, n_resamples=2, random_state=0)
    lines = np.array([np.polyfit(*truth[data["g"] == k].to_numpy().T, 1) for k in LEVELS])
    close(result.conditional_effect("M", "Y", moderator="g")["estimate"], lines[:, 0], 0.03)
    close(effects(result, "Y"), lines[1:, 1] - lines[0, 1], 0.04)


@pytest.mark.slow
@pytest.mark.parametrize("labels", [[0, 1], [1, 2], ["control", "treated"], [False, True]])
@pytest.mark.parametrize("categories", ["auto", [1, 2, 3, 4, 5]])
def test_a_randomized_treatment_leaves_the_mediators_path(Model, labels, categories):
    rng = np.random.default_rng(0)
    treated = rng.integers(2, size=8000)
    m = stats.zscore(1.1 * treated + 0.83 * rng.standard_normal(8000))
    y = stats.zscore(0.3 * m + 0.9 * treated + 0.74 * rng.standard_normal(8000))
    data = cut(as_items({"M": m, "Y": y}, rng)).assign(g=np.array(labels)[treated])
    model = Model(*SPEC, consistent=True, categories=categories).fit(data)
    (slope, effect), _ = least_squares(y, m, treated)
    close(model.path_coef_.loc["Y", "M"], slope, 0.02)
    close(effects(model.summary(), "Y")[labels[1]], effect, 0.03)
    assert model.weights_.index[-1] == "g"
    assert model.categories_["g"] == labels
    assert model.predict(data, as_frame=True)["g"].tolist() == data["g"].tolist()


def test_two_values_in_a_block_of_their_own_warn_with_both_cures():
    data = DATA.assign(g=(DATA["g"] == "north") * 1)
    spec = {"M": "T", "Y": ["M", "T"]}, SPEC[1] | {"T": "g"}
    message = warning_of(OrdinalPLSPathModel(*spec), data, "'g' has two values and a block")
    as_groups = OrdinalPLSPathModel(*spec, **advice(message, "categories")).fit(data)
    close(as_groups.path_coef_, OrdinalPLSPathModel(*SPEC).fit(data).path_coef_)
    as_degree = OrdinalPLSPathModel(*spec, **advice(message.partition("yes/no")[2], "categories"))
    assert as_degree.fit(data).summary().items["read_as"]["g"] == "ordinal"


@pytest.mark.slow
@settings(max_examples=6)
@given(order=st.permutations(LEVELS), seed=st.integers(0, 100), moderated=st.booleans())
@pytest.mark.parametrize("Model", [PLSPathModel, OrdinalPLSPathModel])
def test_the_levels_names_change_nothing_but_the_reference(Model, order, seed, moderated):
    data = with_missing(experiment(400, seed)[0], 0.05, seed)
    data.loc[:9, SPEC[1]["Y"]] = np.nan
    new_name = dict(zip(LEVELS, order, strict=True))
    model = Model(*SPEC, consistent=True, **NOMINAL, **(MODERATED if moderated else {}))
    found = []
    for X in (data, data.assign(g=data["g"].map(new_name))):
        with warnings.catch_warnings(action="ignore"):  # Half of such a sample may be inadmissible.
            groups = multigroup(
                model, X, np.arange(400) % 2, n_resamples=10, n_permutations=2, random_state=0
            )
            result = bootstrap(model, X, n_resamples=10, random_state=0)
            scores = model.fit(X).transform(X)
        summary = result.summary()
        tables = [summary.paths, summary.latents, summary.fit, summary.collinearity, scores]
        tables += [
            result.total_effects,
            groups.differences,
            groups.omnibus,
            groups.micom.iloc[:, :-1],
        ]
        found.append((tables, effects(result, "Y")))
    for one, other in zip(found[0][0], found[1][0], strict=True):
        close(one, other, 1e-6)
    before, after = (own.reindex(LEVELS, fill_value=0.0) for _, own in found)
    close(before, after[order] - after[order[0]], 1e-6)


def test_the_joint_test_is_welchs_on_the_draws():
    result = bootstrap(PLSPathModel(*SPEC, **NOMINAL), DATA[:120], n_resamples=100, random_state=0)
    n = DATA["g"][:120].value_counts()[LEVELS].to_numpy()
    pairs = np.array(list(combinations(range(4), 2)))
    for effect, table in [
        ("direct", "paths"),
        ("indirect", "indirect_effects"),
        ("total", "total_effects"),
    ]:
        draws = result.draws["level_effects"].xs(("Y", effect), level=[2, 3], axis=1)
        # The variance of a difference is the sum of its two levels'.
        by_level = np.pad(draws, [(0, 0), (1, 0)])
        of_pairs = (by_level[:, pairs[:, 0]] - by_level[:, pairs[:, 1]]).var(axis=0)
        precision = 1 / np.linalg.lstsq(np.eye(4)[pairs].sum(axis=1), of_pairs)[0].clip(1e-15)
        spread = ((1 - precision / precision.sum()) ** 2 / (n - 1)).sum()
        b = effects(result, "Y", effect)
        explained = np.cov([0, *b], fweights=n, ddof=0)
        wald = b @ np.linalg.solve(draws.cov() * 99 / 95, b) * (1 - explained)
        expected = stats.f.sf(wald / 3 / (1 + 4 * spread / 15), 3, 15 / (3 * spread))
        row = getattr(result, table).loc[("g", "Y")]
        close(row["p_value"], expected)
        assert row[["ci_lower", "ci_upper", "t", "interval_p_value"]].isna().all()
    close(result.indirect_effect("g", "M", "Y"), result.indirect_effects.iloc[0])
    close(result.specific_indirect_effects, result.indirect_effects)


@pytest.mark.slow
def test_the_joint_test_of_unequal_spreads_is_near_welchs_anova():
    level = np.arange(3).repeat(10)
    model = PLSPathModel({"y": "g"}, categories={"g": "nominal", "y": "continuous"})
    ratios = []
    for noise in np.random.default_rng(0).standard_normal((15, 30)):
        y = noise * np.where(level, 1, 0.2) + 0.7 * (level == 1)
        data = pd.DataFrame({"y": y, "g": level})
        result = bootstrap(model, data, n_resamples=500, random_state=0)
        precision = 10 / y.reshape(3, 10).var(axis=1, ddof=1)
        means = y.reshape(3, 10).mean(axis=1)
        between = np.cov(means, aweights=precision, ddof=0) * precision.sum()
        spread = ((1 - precision / precision.sum()) ** 2 / 9).sum()
        welch = stats.f.sf(between / 2 / (1 + spread / 4), 2, 8 / (3 * spread))
        ratios.append(result.paths["p_value"].iloc[0] / welch)
    close(np.median(ratios), 1, 0.15)


def test_a_level_of_one_respondent_is_not_tested(Model):
    data = DATA.assign(g=DATA["g"].mask(DATA.index < 1, "Diverse"))
    tests = ["std_error", "ci_lower", "ci_upper", "p_value", "t", "interval_p_value"]
    result = bootstrap(Model(*SPEC, **NOMINAL), data, **QUICK)
    assert result.level_effects[tests].isna().all(axis=None)
    assert result.level_effects["estimate"].notna().all()
    assert "'Diverse' of g. Merge" in " ".join(str(result).split())

    data["g"] = pd.Categorical(data["g"], [*LEVELS, "Diverse"], ordered=True)
    result = bootstrap(Model(*SPEC, **NOMINAL), data, **QUICK)
    assert effects(result, "Y", column="p_value").isna().tolist() == [False, False, False, True]


def test_nor_is_the_slope_of_a_tiny_level_or_the_path_of_a_tiny_group():
    data = DATA.assign(g=DATA["g"].mask(DATA.index < 4, "zone"), t=DATA.index.isin(range(4, 8)))
    model = PLSPathModel(SPEC[0] | {"M": ["g", "t"]}, SPEC[1], **NOMINAL, **MODERATED)
    with warnings.catch_warnings(action="ignore"):  # Some resamples lose those few.
        result = bootstrap(model, data, **QUICK)
    slopes = result.conditional_effect("M", "Y", moderator="g")
    assert slopes["std_error"].isna().tolist() == [False] * 4 + [True]
    assert result.paths["p_value"].isna().tolist() == [s == "t" for s, _ in result.paths.index]
    assert np.isnan(result.total_effects.loc[("t", "Y"), "p_value"])
    assert np.isnan(result.indirect_effect("t", "M", "Y")["p_value"])


def test_a_dummy_for_every_level_is_refused(Model):
    every = pd.get_dummies(DATA["g"]) * 1
    with pytest.raises(ValueError, match=r"'east', 'north', 'south', 'west' are coll.*\"nominal\""):
        Model({"Y": ["M", *every]}, SPEC[1]).fit(DATA.join(every))


@pytest.mark.slow
@pytest.mark.parametrize("rare", ["a first", "z last"])
def test_resamples_without_a_rare_level_keep_the_control(Model, rare):
    data = DATA.assign(g=DATA["g"].mask(DATA.index < 2, rare))
    usual, result = (
        bootstrap(Model(*SPEC, **NOMINAL), X, n_resamples=40, random_state=0) for X in (DATA, data)
    )
    assert result.n_failed == 0
    assert result.draws["level_effects"].isna().any(axis=None)
    close(result.draws["paths"]["M", "Y"], usual.draws["paths"]["M", "Y"], 0.02)
    assert result.paths["p_value"]["g", "Y"] < 0.01
    assert any(f"{rare!r} in g (2)" in note for note in result.summary().notes)


@pytest.mark.slow
@pytest.mark.parametrize("absent", ["east", "west"])
@pytest.mark.parametrize("more", [{}, MODERATED])
def test_a_group_that_lacks_a_level_is_its_own_fit(Model, absent, more):
    second = (DATA.index % 2 == 1) & (DATA["g"] != absent)
    model = Model(*SPEC, **NOMINAL, **more)
    result = multigroup(model, DATA, second, n_permutations=5, **QUICK)
    alone = model.fit(DATA[second]).summary()
    own = result.bootstraps[True].summary()
    close(own.paths[alone.paths.columns], alone.paths, 1e-6)
    close(own.latents, alone.latents, 1e-6)
    assert result.differences["p_value"].min() > 0.01
    assert result.omnibus["df"]["g", "Y"] == 2


def test_groups_with_opposite_level_effects_of_one_size_differ():
    mirrored = DATA.assign(**(6 - DATA.drop(columns="g")))
    data = pd.concat([DATA, mirrored], ignore_index=True)
    model = PLSPathModel(*SPEC, **NOMINAL)
    result = multigroup(model, data, data.index // 500, n_permutations=19, **QUICK)
    close(result.differences["difference"], 0, 1e-7)
    close(result.differences["permutation_p_value"], [0.05, 1, 0.05])
    assert (result.differences["p_value"] < 0.001).tolist() == [True, False, True]


def test_a_small_level_with_missing_values(Model):
    data = DATA.assign(g=DATA["g"].mask(DATA.index < 12, "isles"))
    data.loc[:10, "y1"] = np.nan
    assert bootstrap(Model(*SPEC, **NOMINAL), data, **QUICK).n_failed == 0
    data.loc[11, "y1"] = np.nan
    warning_of(Model(*SPEC, **NOMINAL), data, "Nobody at the level 'isles' of 'g' answered 'y1'")
    with pytest.raises(ValueError, match="level 'east' of 'g' answered 'y1'"):
        Model(*SPEC, **NOMINAL).fit(DATA.assign(y1=DATA["y1"].mask(DATA["g"] == "east")))


def test_the_report_shows_the_levels_and_no_dummies(Model):
    rare_reference = DATA.assign(g=DATA["g"].mask(DATA.index < 9, "a"))
    text = str(bootstrap(Model(*SPEC, **NOMINAL), rare_reference, **QUICK).summary())
    assert "north vs a" in text.partition("Differences between levels")[2]
    assert "critical" not in text
    assert "Formative" not in text


@pytest.mark.parametrize(
    "names",
    [["1.1", "1.10", "1.2", "2"], ["02134", "2134", "10001", "9"], ["Nan", "INF", "inf x", "Bo"]],
)
def test_text_stays_text(names):
    data = DATA.assign(g=DATA["g"].map(dict(zip(LEVELS, names, strict=True))))
    model = PLSPathModel(*SPEC, **NOMINAL).fit(data)
    expected = PLSPathModel(*SPEC, **NOMINAL).fit(DATA)
    close(model.transform(data), expected.transform(DATA), 1e-7)
    assert len(set(names) - set(map(str, effects(model.summary(), "Y").index))) == 1


def test_spellings_merge_with_a_note_and_a_slip_is_noted():
    data = DATA.copy()
    data.loc[data.index[data["g"] == "north"][:3], "g"] = ["North ", "NORTH", "north."]
    notes = " ".join(PLSPathModel(*SPEC, **NOMINAL).fit(data).summary().notes)
    assert "'North ' = 'NORTH' = 'north'" in notes
    assert "'north.' in g (1)" in notes


def test_compare_weighs_only_models_that_read_a_treatment_alike():
    data = experiment(slopes=(0, 0.7, 0, 0))[0].assign(g=lambda d: (d["g"] == "north") * 1)
    models = {
        "plain": OrdinalPLSPathModel(*SPEC),
        "moderated": OrdinalPLSPathModel(*SPEC, **MODERATED),
    }
    models["degree"] = OrdinalPLSPathModel(SPEC[0], SPEC[1] | {"g": "g"}, categories={"g": [0, 1]})
    result = compare(models, data, cv=2, random_state=0)
    close(result.bic["akaike_weight"].xs("Y", level="latent"), [0, 1, np.nan], 0.01)
    assert "read 'g' differently" in str(result)


def test_compare_weighs_no_models_of_different_rows():
    data = experiment(slopes=(0, 0.7, 0, 0))[0].assign(
        u=DATA["m1"].mask(DATA.index < 9), v=DATA["m1"].mask(DATA.index > 490)
    )
    models = {x: PLSPathModel({"y1": x}, deletion="listwise") for x in "uv"}
    result = compare(models, data, cv=2, random_state=0)
    assert result.bic["akaike_weight"].isna().all()
    assert "different rows" in " ".join(str(result).split())


def test_what_is_refused(Model):
    data = with_missing(DATA.assign(b=DATA.index % 2, h=DATA.index % 3))
    for categories in ("auto", {"b": "continuous"}):
        with pytest.raises(ValueError, match=r"'b' holds groups or two values.*Remove the square"):
            Model.from_syntax("Y =~ y1 + y2; Y ~ m1 + b + b:b", categories=categories).fit(data)
    with pytest.raises(ValueError, match="'g' and 'h' both have over two levels"):
        Model.from_syntax("y1 ~ g + h + g:h", categories=dict.fromkeys("gh", "nominal")).fit(data)
    with pytest.raises(ValueError, match="'h' nominal, but a correlation matrix"):
        Model({"y1": "h"}, categories={"h": "nominal"}).fit_correlation(
            data[["y1", "h"]].corr(), 500
        )


def test_a_columns_score_is_the_first_principal_component_of_its_effects():
    model = PLSPathModel({"m1": "g", "y1": "g"}, **NOMINAL).fit(DATA)
    fitted = stats.zscore(DATA[["m1", "y1"]])
    fitted = pd.DataFrame(fitted).groupby(DATA["g"]).transform("mean")
    component = np.linalg.svd(fitted, full_matrices=False).U[:, 0]
    score = model.transform(DATA)[:, model.latent_names_.index("g")]
    close(abs(np.corrcoef(score, component)[0, 1]), 1)
