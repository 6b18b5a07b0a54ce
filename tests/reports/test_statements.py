"""Reports say what happened, and alarm only about what matters."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, as_items, blocks_of, close, cut, survey, underlying, warning_of

from skopls import (
    OrdinalPLSPathModel,
    PLSPathModel,
    bootstrap,
    fit_test,
    importance_performance,
    multigroup,
    screen,
)
from skopls._core.moderation.ordinal import by_likelihood

DATA = survey(400)
QUICK = {"n_resamples": 20, "random_state": 0}


def methods(model, X=DATA, **options):
    return model.fit(X, **options).summary().methods


def sparse(seed):
    """So few rows for so many items that the polychoric matrix is indefinite."""
    rng = np.random.default_rng(seed)
    a = rng.standard_normal(60)
    latents = {"A": a, "B": 0.5 * a + 0.87 * rng.standard_normal(60)}
    return cut(as_items(latents, rng, loadings=[0.85] * 10)), ({"B": "A"}, blocks_of("AB", 10))


def test_a_small_repair_is_a_note_with_how_far_the_paths_moved():
    data, spec = sparse(0)
    model = OrdinalPLSPathModel(*spec).fit(data)
    note = model.summary().notes[0]
    assert re.search(r"was repaired.* moved the paths by at most 0\.00\d.*needs no action", note)
    result = fit_test(model, data, **QUICK)
    assert result.table.loc["estimated", "p_value"].notna().tolist() == [True, True, False]
    close(result.table["statistic"]["estimated"][:2], model.summary().fit["estimated"][:2])
    assert np.isnan(model.summary().fit.loc["d_g", "estimated"])


def test_a_large_repair_warns_with_the_paths_that_moved():
    matrix = pd.DataFrame([[1, 0.6, 0.8], [0.6, 1, -0.5], [0.8, -0.5, 1]], list("abc"), list("abc"))
    model = PLSPathModel({"c": ["a", "b"]})
    with pytest.warns(UserWarning, match="uncertain by as much as they moved") as caught:
        model.fit_correlation(matrix, 100)
    unrepaired = np.linalg.solve(matrix.iloc[:2, :2], matrix.iloc[:2, 2])
    move = abs(unrepaired[0] - model.path_coef_.loc["c", "a"])
    assert f"a -> c ({move:.3f})" in str(caught[0].message)


def test_duplicates_within_a_block_do_not_condemn_its_paths():
    message = warning_of(PLSPathModel(PATHS, BLOCKS), DATA.assign(a2=DATA["a1"]), "at the bound")
    assert "cannot be trusted" not in message
    assert "overstates their block's" in message


def test_a_group_reports_the_rows_that_it_lost():
    data = DATA.assign(a1=DATA["a1"].mask(DATA.index < 69), plan=DATA.index // 200)
    model = PLSPathModel(PATHS, BLOCKS, deletion="listwise")
    weights = np.arange(400) < 390
    result = multigroup(model, data, "plan", sample_weight=weights, n_permutations=2, **QUICK)
    first, second = (own.summary().methods for own in result.bootstraps.values())
    assert "Another 69 rows had missing values (listwise deletion)" in first
    assert "no missing values" not in first
    assert "Another 10 rows had no weight, and were left out. The model's variables had" in second


def test_a_nominal_column_counts_once_among_the_missing_answers():
    data = DATA.assign(g=(DATA.index % 8).where(DATA.index >= 80))
    model = PLSPathModel(PATHS | {"B": ["A", "g"]}, BLOCKS, categories={"g": "nominal"})
    assert "Of the answers, 2.0% were missing" in methods(model, data)
    assert "10 indicators" in str(model.summary())


def test_correlations_that_fell_back_to_plain_ones_are_not_called_robust():
    with pytest.warns(UserWarning, match="plain ones"):
        summary = OrdinalPLSPathModel(PATHS, BLOCKS, correlation="robust").fit(DATA[:60]).summary()
    assert "robust" not in summary.methods + str(summary).partition("DATA")[0]


def test_opls_on_continuous_columns_is_called_pls():
    with pytest.warns(UserWarning, match="No column is ordinal"):
        summary = OrdinalPLSPathModel(PATHS, BLOCKS).fit(underlying()).summary()
    assert "PLS path modelling on Pearson correlations" in summary.methods
    assert str(summary).startswith("PLS\n")


def test_mixed_columns_name_both_kinds_of_correlation():
    mixed = DATA.assign(c2=underlying(400)["c2"])
    assert "polychoric and polyserial" in methods(OrdinalPLSPathModel(PATHS, BLOCKS), mixed)


def test_no_word_of_attenuation_or_htmt_where_neither_applied():
    composites = PLSPathModel(PATHS, BLOCKS, modes="B", consistent=True)
    assert not re.search("attenuation|HTMT", methods(composites))
    assert str(composites.summary()).startswith("PLS\n")
    assert "HTMT" not in methods(PLSPathModel({"B": "a1"}, {"B": BLOCKS["B"]}))


def test_latex_spells_out_symbols_and_wraps_long_names():
    long = "A long name " * 8
    model = PLSPathModel({"age ≥ 30 «Δ»": [long]}, {"age ≥ 30 «Δ»": BLOCKS["B"], long: BLOCKS["A"]})
    latex = model.fit(DATA).summary().to_latex()
    assert latex.isascii()
    assert r"age $\geq$ 30" in latex
    assert max(map(float, re.findall(r"\\parbox\[t\]\{([\d.]+)em", latex))) < 40


def test_excel_gets_a_space_for_a_control_character():
    file = io.BytesIO()
    screen(PLSPathModel(PATHS, BLOCKS), DATA.rename_axis("id\x02")).to_excel(file)
    assert pd.read_excel(file, "respondents", engine="openpyxl").columns[0] == "id "


def test_a_repair_with_an_interaction_and_a_nominal_control(corp_rep):
    model = OrdinalPLSPathModel.from_syntax(
        "Cost =~ switch_1 + switch_2 + switch_3 + switch_4\n"
        "cusl_1 ~ cusa + Cost + cusa:Cost + serviceprovider",
        categories={"serviceprovider": "nominal"},
        missing_values=-99,
    )
    warning_of(model, corp_rep, "'switch_1', 'switch_4'. are at the bound")
    assert any("was repaired" in note for note in model.summary().notes)
    result = bootstrap(model, corp_rep, **QUICK)
    assert np.isfinite(result.paths[["estimate", "std_error", "p_value"]]).all(axis=None)


def test_a_repair_is_judged_by_the_interactions_too(monkeypatch):
    def with_half_the_interaction(*arguments):
        refit = by_likelihood(*arguments)
        return refit._replace(coef=refit.coef * [1, 1, next(factors)])

    data, (_, blocks) = sparse(0)
    data = data.assign(y=data["a1"] * data["b1"] + np.arange(len(data)) % 7)
    model = OrdinalPLSPathModel({"y": ["A", "B"]}, blocks, interactions={"y": ["A:B"]})
    factors = iter([1, 0.5])
    monkeypatch.setattr("skopls._core.estimation.by_likelihood", with_half_the_interaction)
    assert "A:B -> y (" in warning_of(model, data, "uncertain by as much as they moved")


def test_alpha_and_htmt_follow_the_blocks_own_correlations():
    data = DATA.assign(x=DATA["a1"] - DATA["a3"] + np.arange(len(DATA)) % 3)
    odd, usual = (PLSPathModel({y: "A"}, BLOCKS).fit(data) for y in ("x", "B"))
    assert odd.loadings_["A"].min() < 0
    close(odd.summary().reliability["alpha"][:3], usual.summary().reliability["alpha"])
    close(odd.summary().htmt.iloc[:3, :3], usual.summary().htmt)
    assert not any("Reversed" in note for note in odd.summary().notes)
    assert not any("Reversed" in note for note in importance_performance(odd, data, "x").notes)


def test_the_methods_say_how_an_interaction_was_estimated():
    moderated = PLSPathModel(PATHS, BLOCKS, interactions={"C": ["A:B"]})
    assert "by least squares on the scores." in methods(moderated, DATA)
    assert "corrected for measurement error" in methods(moderated.set_params(consistent=True), DATA)


def test_the_methods_say_how_far_the_stable_correction_went():
    stable = PLSPathModel(PATHS, BLOCKS, consistent="stable")
    assert "The correction covered 99% of the estimated error" in methods(stable, DATA)
    twins = DATA.assign(c1=DATA["a1"], c2=DATA["a2"], b1=DATA["a3"])[:30]
    stable.set_params(blocks=BLOCKS | {"C": ["c1", "c2", "b1"], "B": ["b2", "b3"]})
    with pytest.warns(UserWarning, match="at the bound|collinear"):
        text = methods(stable.set_params(path_matrix={"C": "A"}), twins)
    assert "stopped at 0%" in text
    assert "were corrected" not in text


def test_the_methods_say_how_a_two_valued_outcome_was_read():
    data = DATA.assign(y=DATA["c1"] > 3)
    assert "(y) was read as a number" in methods(PLSPathModel({"y": "A"}, {"A": BLOCKS["A"]}), data)
    assert "as in a probit" in methods(OrdinalPLSPathModel({"y": "A"}, {"A": BLOCKS["A"]}), data)


def test_a_control_needs_no_common_scale():
    data = DATA.assign(g=DATA.index % 3, age=np.arange(len(DATA)))
    model = PLSPathModel({"B": ["A", "g", "age"]}, BLOCKS, categories={"g": "nominal"}).fit(data)
    assert not any("No common" in note for note in model.summary().notes)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(6))
def test_importance_with_a_duplicated_formative_item_gives_figures_or_a_note(seed):
    data, spec = sparse(seed)
    data = data.assign(a2=data["a1"])
    result = importance_performance(OrdinalPLSPathModel(*spec, modes={"A": "B"}), data, "B")
    has_figures = np.isfinite(result.latents.loc["A"]).all()
    assert has_figures != any("no index from 0 to 100" in note for note in result.notes)
