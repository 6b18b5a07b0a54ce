import re

import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, close, cut, survey, underlying

from skopls import OrdinalPLSPathModel, PLSPathModel


def from_matrix(entries, blocks, **params):
    names = [item for block in blocks.values() for item in block]
    matrix = pd.DataFrame(np.eye(len(names)), names, names)
    for (first, second), value in entries.items():
        matrix.loc[first, second] = matrix.loc[second, first] = value
    return PLSPathModel({"B": "A"}, blocks, **params).fit_correlation(matrix, 200)


@pytest.mark.parametrize("scale", [True, False])
def test_consistent_estimates_are_exact_in_the_population(scale):
    loadings = np.array([0.6, 0.7, -0.9, 0.8, 0.5])
    latents = np.array([[1, 0.45], [0.45, 1]])[np.ix_([0, 0, 0, 1, 1], [0, 0, 0, 1, 1])]
    matrix = np.where(np.eye(5), 1, np.outer(loadings, loadings) * latents)
    units = np.ones(5) if scale else np.array([1, 2, 3, 0.5, 4])
    model = PLSPathModel([[0, 0], [1, 0]], [[0, 1, 2], [3, 4]], consistent=True, scale=scale)
    summary = model.fit_correlation(matrix * np.outer(units, units), 100).summary()
    close(summary.outer["loading"], loadings)
    close(summary.paths["estimate"], [0.45])
    close(summary.fit, [[0, 0], [0, 0], [0, 0], [1, 1]])
    close(summary.cross_loadings, loadings[:, None] * latents[:, [0, 3]])
    close(summary.fornell_larcker.iloc[0], [np.mean(loadings[:3] ** 2) ** 0.5, 0.45])
    plain = model.set_params(consistent=False).fit_correlation(matrix, 100).summary()
    close(plain.reliability["omega"].iloc[0], 2.2**2 / (2.2**2 + 0.64 + 0.51 + 0.19))


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({("a", "b"): 0.6, ("a", "c"): 0.6, ("b", "c"): 0.1}, "loading above 1 for 'a'"),
        ({("a", "b"): 0.6, ("a", "c"): 0.6, ("b", "c"): 0.1}, "reliability above 1 for 'A'"),
        ({("a", "b"): -0.2, ("a", "c"): 0.3, ("b", "c"): 0.3}, "at or below 0 for 'A'"),
        ({("a", "b"): 0.2, ("a", "c"): 0.5, ("b", "c"): 0.5}, "indefinite latent"),
    ],
)
def test_inadmissible_solutions_warn_with_their_cause(entries, cause):
    blocks = {"A": ["a", "b"], "B": ["c"]}
    with pytest.warns(UserWarning, match=cause):
        model = from_matrix(entries, blocks, consistent=True)
    assert not model.admissible_
    assert np.isfinite(model.path_coef_).all(axis=None)
    assert cause in model.summary().notes[0]
    assert from_matrix(entries, blocks).admissible_


def test_green_yang_is_the_correlation_of_parallel_forms():
    rng, cuts = np.random.default_rng(0), [-0.2, 0.8, 1.6]
    factor, loadings = rng.standard_normal((200_000, 1)), np.array([0.6, 0.7, 0.8, 0.9])
    first, second = (
        np.digitize(factor * loadings + rng.normal(0, (1 - loadings**2) ** 0.5, (200_000, 4)), cuts)
        for _ in range(2)
    )
    data = np.column_stack([first, np.digitize(factor + rng.normal(size=factor.shape), cuts)])
    model = OrdinalPLSPathModel([[0, 0], [1, 0]], [[0, 1, 2, 3], [4]]).fit(data)
    reliability = model.summary().reliability.iloc[0]
    close(reliability["green_yang"], np.corrcoef(first.sum(1), second.sum(1))[0, 1], 0.003)
    assert reliability["green_yang"] < reliability["omega"]


def test_effects_add_up(opls):
    effects, coef = opls.summary().effects, opls.path_coef_
    close(effects["direct"] + effects["indirect"], effects["total"])
    chain = coef.loc["Complaints", "Satisfaction"] * coef.loc["Loyalty", "Complaints"]
    close(effects.loc[("Satisfaction", "Loyalty"), "indirect"], chain)


def test_notes_name_each_missed_cutoff(opls):
    notes = "\n".join(opls.summary().notes)
    for expected in [
        "under 0.4: CUSL2.*mostly noise",
        "under 0.708: IMAG2.*That is common",
        "alpha.*Expectation",
        "HTMT.*Image and Quality",
        "VIF",
        "SRMR",
    ]:
        assert re.search(expected, notes)


def test_formative_blocks_get_no_notes_on_reliability(mobi):
    formative = OrdinalPLSPathModel(mobi.path_matrix, mobi.blocks, modes="B").fit(mobi.data)
    assert not re.search("Loadings|Reliability|AVE|HTMT over", "\n".join(formative.summary().notes))


def test_collinear_formative_items_get_a_note():
    alike = PLSPathModel(PATHS, BLOCKS, modes="B").fit(cut(underlying(loading=0.99)))
    assert any(note.startswith("Formative items with a VIF of 5") for note in alike.summary().notes)


def test_clean_data_get_no_note():
    assert OrdinalPLSPathModel(PATHS, BLOCKS).fit(survey(2000)).summary().notes == []


def test_text_is_aligned_within_100_columns(mobi):
    blocks = {f"{'A very long name ' * 5}{item}": [item] for item in mobi.data}
    first, *others = blocks
    text = str(PLSPathModel(dict.fromkeys(others, first), blocks).fit(mobi.data).summary())
    assert max(map(len, text.splitlines())) <= 100
    table = text.split("Paths\n-----\n")[1].split("\n\n")[0]
    assert len(set(map(len, table.splitlines()))) == 1
    assert "IMAG2" in table


@pytest.mark.parametrize("weights", [None, np.resize([1, 3], 300)])
def test_cronbachs_alpha_is_that_of_the_answers_as_numbers(Model, weights):
    data = survey().assign(b4=lambda answers: answers["b4"].clip(upper=3))
    rows = data.loc[data.index.repeat(1 if weights is None else weights), BLOCKS["B"]]
    expected = 4 / 3 * (1 - rows.var().sum() / rows.sum(axis=1).var())
    model = Model(PATHS, BLOCKS, categories=dict.fromkeys(data, range(1, 6)))
    model.fit(data.assign(b2=6 - data["b2"]), sample_weight=weights)
    close(model.summary().reliability.loc["B", "cronbach_alpha"], expected)
