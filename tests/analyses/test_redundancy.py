"""Redundancy analysis of formative blocks."""

import pickle

import numpy as np
import pytest
from helpers import BLOCKS, PATHS, close, reference, survey, with_missing
from sklearn.exceptions import ConvergenceWarning

from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap, redundancy, report
from skopls._study.command.main import main

QUICK = {"n_resamples": 30, "random_state": 0}
NOISE = np.random.default_rng(9).standard_normal(300)
DATA = survey()
DATA["overall"] = (DATA[BLOCKS["A"]].mean(axis=1) + 0.3 * NOISE).round().clip(1, 5)
MODEL = PLSPathModel(PATHS, BLOCKS, modes={"A": "B", "B": "B"})


def text_of(result):
    return " ".join(str(result).split())


def test_against_smartpls(corp_rep):
    peer, whole = (
        reference("smartpls_corp_rep_redundancy_attr"),
        reference("smartpls_corp_rep_extended"),
    )
    model = PLSPathModel(
        whole["path_matrix"],
        whole["blocks"],
        modes=whole["modes"],
        scheme="path",
        missing_values=-99,
        deletion="mean",
    )
    result = redundancy(model, corp_rep, {"ATTR": "attr_global"}, **QUICK)
    close(result.table["estimate"], peer["figures"]["paths"]["ATTR_F->ATTR_G"], 5e-4)


def test_an_unrelated_global_item_draws_no_message_on_anchors():
    unrelated = DATA.assign(overall=np.random.default_rng(0).integers(1, 6, 300))
    text = text_of(redundancy(MODEL, unrelated, {"A": "overall"}, **QUICK))
    assert "correlates so weakly with its global measure" in text
    assert "anchor" not in text


def test_the_path_is_the_multiple_correlation_of_the_global_item():
    inverse = np.linalg.inv(DATA[["overall", *BLOCKS["A"]]].corr())
    result = redundancy(MODEL, DATA, {"A": "overall"}, **QUICK)
    close(result.table["estimate"], (1 - 1 / inverse[0, 0]) ** 0.5, 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("items", [["overall"], ["overall", "c1"]])
def test_it_is_the_bootstrap_of_the_blocks_own_model(Model, items):
    data = with_missing(DATA, 0.03)
    weights = np.random.default_rng(0).uniform(1, 3, 300)
    options = {"clusters": np.arange(300) // 5, "sample_weight": weights, "n_resamples": 8}
    options |= {"confidence_level": 0.8, "random_state": 0}
    model = Model(PATHS, BLOCKS, modes={"A": "B"}, deletion="listwise", interactions={"C": ["A:B"]})
    alone = Model({"G": "A"}, {"A": BLOCKS["A"], "G": items}, modes={"A": "B"}, deletion="listwise")
    table = redundancy(model, data, {"A": items}, **options).table
    close(table, bootstrap(alone, data, **options).paths[table.columns], 1e-6)


def test_a_higher_order_block_keeps_its_dimensions():
    blocks, modes = BLOCKS | {"H": ["A", "B"]}, {"H": "B"}
    result = redundancy(
        PLSPathModel({"C": "H"}, blocks, modes=modes), DATA, {"H": "overall"}, **QUICK
    )
    alone = PLSPathModel({"C": "H"}, blocks | {"C": ["overall"]}, modes=modes).fit(DATA)
    close(result.table["estimate"], alone.path_coef_.loc["C", "H"], 1e-6)


def test_codes_that_are_declared_by_block_or_column_still_hold():
    coded = DATA.assign(
        a1=DATA["a1"].mask(NOISE > 1, 9), overall=DATA["overall"].mask(NOISE < -1, 8)
    )
    codes = {"A": 9, "C": 7, "overall": 8}
    model = PLSPathModel(PATHS, BLOCKS, modes={"A": "B"}, missing_values=codes)
    result = redundancy(model, coded, {"A": "overall"}, **QUICK)
    close(result.table, redundancy(MODEL, coded.mask(coded > 5), {"A": "overall"}, **QUICK).table)


def test_a_nominal_control_elsewhere_in_the_model_changes_nothing():
    paths, options = {"B": ["A", "region"]}, {"categories": {"region": "nominal"}}
    model = PLSPathModel(paths, BLOCKS, modes={"A": "B"}, **options)
    result = redundancy(model, DATA.assign(region=np.arange(300) % 4), {"A": "overall"}, **QUICK)
    close(result.table, redundancy(MODEL, DATA, {"A": "overall"}, **QUICK).table, 1e-6)


def test_columns_of_an_array_go_by_position():
    model = PLSPathModel({"B": "A"}, {"A": [0, 1, 2], "B": [3, 4, 5]}, modes={"A": "B"})
    result = redundancy(model, DATA.to_numpy(), {"A": 9}, **QUICK)
    close(result.table, redundancy(MODEL, DATA, {"A": "overall"}, **QUICK).table, 1e-6)


@pytest.mark.slow
def test_a_robust_model_sets_the_same_rows_aside():
    data = DATA.copy()
    data[:40] = np.random.default_rng(0).integers(1, 6, (40, 10))
    robust, plain = (
        redundancy(
            OrdinalPLSPathModel(PATHS, BLOCKS, modes={"A": "B"}, correlation=kind),
            data,
            {"A": "overall"},
            **QUICK,
        )
        for kind in ("robust", "polychoric")
    )
    assert robust.table["estimate"].item() > plain.table["estimate"].item() + 0.02


def test_a_reversed_global_item_gives_a_negative_path_and_a_hint():
    result = redundancy(MODEL, DATA.assign(overall=6 - DATA["overall"]), {"A": "overall"}, **QUICK)
    assert result.table["ci_upper"].item() < -0.7
    assert "runs against the block" in text_of(result)


def test_each_block_gets_its_own_verdict():
    result = redundancy(MODEL, DATA, {"A": "overall", "B": "overall"}, **QUICK)
    reached, short = result._paragraph()
    assert "reached" in reached.claim
    assert (reached.is_caveat, short.is_caveat) == (False, True)
    assert "fell short of the 0.7 that convergent validity asks for" in short.claim
    assert "for B, β = " in short.claim


def test_an_interval_around_the_cut_off_is_stated():
    data = DATA.assign(overall=DATA[BLOCKS["A"]].mean(axis=1) + NOISE)
    assert "includes that cut-off" in text_of(redundancy(MODEL, data, {"A": "overall"}, **QUICK))


def with_second_item(reverse=False):
    noise = np.random.default_rng(0).standard_normal(300)
    second = (DATA[BLOCKS["A"]].mean(axis=1) + 0.6 * noise).round().clip(1, 5)
    return DATA.assign(second=6 - second if reverse else second), {"A": ["overall", "second"]}


def test_clean_data_give_no_warning_and_no_note():
    assert redundancy(MODEL, DATA, {"A": "overall"}, **QUICK).notes == []


def test_the_notes_on_a_blocks_resamples_are_passed_on():
    result = redundancy(MODEL, DATA, {"A": "overall"}, n_resamples=8, random_state=0)
    assert "For A: 8 resamples are too few" in text_of(result)


@pytest.mark.slow
def test_the_notes_on_a_blocks_fit_are_passed_on_without_advice_to_merge_it():
    model = OrdinalPLSPathModel(PATHS, BLOCKS, modes={"A": "B"}, consistent="stable")
    text = text_of(redundancy(model, *with_second_item(), **QUICK))
    assert "For A: The correlation matrix was indefinite" in text
    assert "For A: A and global differ by no more than their measurement error" in text
    assert "Merge" not in text


def test_weights_that_are_fitted_to_noise_are_noted():
    data = DATA.assign(overall=np.random.default_rng(1).integers(1, 6, 300))
    text = text_of(redundancy(MODEL, data, {"A": "overall"}, **QUICK))
    assert "For A: The block correlates so weakly with its global measure" in text
    assert "modes=" not in text


def test_global_items_that_point_both_ways_are_noted():
    text = text_of(redundancy(MODEL, *with_second_item(reverse=True), **QUICK))
    assert "the first, overall, set the sign of the path" in text
    assert "anchors=" not in text


def test_a_block_that_does_not_converge_warns_although_the_whole_model_did_so_too():
    model = PLSPathModel(PATHS, BLOCKS, modes={"A": "B"}, max_iter=1)
    with pytest.warns(UserWarning, match="converge") as caught:
        result = redundancy(model, *with_second_item(), **QUICK)
    (own,) = (entry for entry in caught if str(entry.message).startswith("For A: The weights"))
    assert own.category is ConvergenceWarning
    assert result.notes.count(str(own.message)) == 1


def test_a_warning_on_the_blocks_own_items_is_not_repeated():
    data = DATA.assign(a1=DATA["a1"].mask(DATA.index < 5, 99))
    with pytest.warns(UserWarning, match="99") as caught:
        result = redundancy(MODEL, data, {"A": "overall"}, **QUICK)
    assert len(caught) == sum("looks like a code" in note for note in result.notes) == 1


def test_a_pickled_result_gets_its_labels_in_a_report():
    result = pickle.loads(pickle.dumps(redundancy(MODEL, DATA, {"A": "overall"}, **QUICK)))
    labels = {"A": "Quality", "overall": "All in all"}
    text = text_of(report(MODEL.fit(DATA).summary(), result, labels=labels))
    assert "All in all for Quality" in text


@pytest.mark.slow
def test_a_study_file_reads_the_global_items(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DATA.to_csv("survey.csv", index=False)
    (tmp_path / "study.toml").write_text(
        """
        data = "survey.csv"
        output = "report.tex"
        syntax = "A <~ a1-a3; B =~ b1-b4; B ~ A"
        bootstrap = {n_resamples = 50}
        redundancy = {global_items = {A = ["overall", "c1"]}, n_resamples = 50}
        """
    )
    main(["run", "study.toml"])
    assert "overall and c1 for A" in (tmp_path / "report.tex").read_text("utf-8")


def test_the_block_keeps_the_direction_of_its_anchor():
    data = DATA.assign(a1=6 - DATA["a1"], overall=6 - DATA["overall"])
    model = PLSPathModel(PATHS, BLOCKS, modes={"A": "B"}, anchors={"A": "a1", "B": "b1"})
    result = redundancy(model, data, {"A": "overall"}, **QUICK)
    close(result.table, redundancy(MODEL, DATA, {"A": "overall"}, **QUICK).table, 1e-6)


@pytest.mark.parametrize(
    ("global_items", "message"),
    [
        ("overall", "must give a column for each block"),
        ({}, "must give a column for each block"),
        ({"A": []}, "must give a column for each block"),
        ({"Z": "overall"}, "unknown latent variable 'Z'"),
        ({"A": "overal"}, "closest match: 'overall'"),
        ({"A": "a1"}, "its own indicator 'a1'"),
        ({"C": "overall"}, "'C', which is reflective"),
        ({"A": "constant"}, "'A' cannot be fitted with its global_items.*constant"),
    ],
)
def test_bad_global_items_are_refused(global_items, message):
    with pytest.raises(ValueError, match=message):
        redundancy(MODEL, DATA.assign(constant=3), global_items, **QUICK)
