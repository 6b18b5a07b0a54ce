"""Labels reach the names in a report, and none of its other words."""

import io
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from helpers import as_items, cut, with_missing

import skopls
from skopls._writers.export import Export

AWKWARD = ["SD", "EM", "PLS", "VIF", "A", "Mean"]
NEUTRAL = ["Kappa", "Lambda", "Omicron", "Sigma", "Tau", "Upsilon"]
LABELS = ["Social desirability", "Empathy", "Pleasure", "Vigour", "Anxiety", "Meanness"]
FEW = {"n_resamples": 20, "random_state": 0}


def study(names):
    """A report with a little of everything, and with faults that draw many notes."""
    rng = np.random.default_rng(0)
    x, w, weak, *noise = rng.standard_normal((6, 150))
    m = 0.6 * x + 0.3 * x * w + 0.6 * noise[0]
    latents = [x, w, m, m + 0.2 * noise[1], 0.5 * m + noise[2], weak]
    data = cut(as_items(dict(zip("FGHIJK", latents, strict=True)), rng, [0.5, 0.7, 0.8, 0.8]))
    data = with_missing(data, 0.02).assign(g=list("abc") * 50, half=["a", "mean"] * 75)
    blocks = dict(zip(names, np.reshape(list(data)[:24], (6, 4)).tolist(), strict=True))
    x, w, m, twin, y, weak = names
    model = skopls.PLSPathModel(
        {m: [x, w, "g"], y: [m, twin, weak]},
        blocks,
        interactions={m: [(x, w)]},
        categories={"g": "nominal"},
        deletion="mean",
    )
    rival = {"PLS": model, "EM": skopls.PLSPathModel({y: m}, blocks, deletion="em")}
    return skopls.report(
        skopls.bootstrap(model, data, **FEW),
        skopls.what_if(model, data, {x: 0.5, "g": "a"}, **FEW),
        skopls.compare(rival, data, cv=2, random_state=0),
        skopls.multigroup(model, data, "half", n_permutations=5, **FEW),
        skopls.robustness(model, data, alternatives=rival, **FEW),
        skopls.importance_performance(model, data, y),
        skopls.necessity(model, data, y, n_simulations=5, random_state=0),
        skopls.tetrad_test(model, data, **FEW),
        skopls.blindfold(model, data),
        skopls.screen(model, data),
        hypotheses={"H1": f"{x} -> {m} -> {y}", "H2": f"{x}:{w} -> {m} < 0"},
        labels=dict(zip(names, LABELS, strict=True)),
        sample=data[["g", "half"]],
    )


def without_remedies(text):
    """A remedy keeps the model's names, so that it can be pasted."""
    return re.sub(r'modes=\\?\{.*?"equal"\\?\}', "", text)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_names_that_are_also_our_words_give_the_report_of_neutral_names():
    awkward, neutral = study(AWKWARD), study(NEUTRAL)
    texts = [without_remedies(one.to_latex()) for one in (awkward, neutral)]
    assert texts[0] == texts[1]
    assert not re.search("|".join(NEUTRAL), texts[1])
    assert "Social desirability +0.5 SD" in texts[0]
    assert pickle.loads(pickle.dumps(awkward)).to_latex() == awkward.to_latex()

    sheets = []
    for one in (awkward, neutral):
        one.to_excel(file := io.BytesIO())
        sheets.append(pd.read_excel(file, sheet_name=None, engine="calamine"))
    for name in sheets[0].keys() - {"notes"}:
        pd.testing.assert_frame_equal(sheets[0][name], sheets[1][name])


def separators_study(names):
    """A report with terms, chains, contrasts and figures that all involve the four ``names``."""
    rng = np.random.default_rng(0)
    x, w, *noise = rng.standard_normal((5, 200))
    m = 0.6 * x + 0.5 * x * w + 0.6 * noise[0]
    n = 0.6 * m + 0.4 * m * w + noise[1]
    data = as_items(dict(zip("FGHI", [x, w, m, n], strict=True)), rng)
    blocks = dict(zip(names, np.reshape(list(data), (4, 4)).tolist(), strict=True))
    data = data.assign(
        y=n + noise[2], g=["p vs q", "r", "s: t", "r"] * 50, half=[0] * 100 + [1] * 100
    )
    x, w, m, n = names
    model = skopls.PLSPathModel(
        {m: [x, w, "g"], n: [m, w], "y": [n, x]},
        blocks,
        interactions={m: [(x, w)], n: [(m, w)], "y": [(n, n)]},
        categories={"g": "nominal"},
    )
    return skopls.report(
        skopls.bootstrap(model, data, **FEW),
        skopls.multigroup(model, data, "half", n_permutations=5, **FEW),
        skopls.robustness(model, data, **FEW),
        hypotheses={
            "H1": f"{x} -> {m} -> {n} -> y",
            "H2": f"{x}:{w} -> {m}",
            "H3": f"total: {x} -> {n}",
        },
        labels=dict(zip(names, LABELS, strict=False)) | {"g": {"p vs q": "First", "s: t": "Last"}},
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_names_that_hold_our_separators_get_their_labels_everywhere():
    awkward = pickle.loads(pickle.dumps(separators_study(["Q1: trust", "a -> b", "x vs y", 1])))
    neutral = separators_study(NEUTRAL[:4])
    assert without_remedies(awkward.to_latex()) == without_remedies(neutral.to_latex())
    assert "Last vs First" in awkward.to_latex()
    for name, table in neutral._tables().items():
        pd.testing.assert_frame_equal(awkward._tables()[name], table)
    for plots in zip(*(Export(paper).outline.figures for paper in (awkward, neutral)), strict=True):
        texts = [re.findall(r">([^<]+)</text>", figure.picture.svg) for figure in plots]
        assert texts[0] == texts[1]
        assert not re.search("|".join(NEUTRAL), " ".join(texts[1]))
