"""Whatever a small frame holds, the outcome is a finite result or one of our own errors."""

import traceback
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skopls
from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap

POOLS = [
    [1, 2, 3, 4, 5],
    [1, 2, 3, 4, 5],
    [0, 1],
    [True, False],
    [1, 1, 1, 1, 1, 2],
    [1, 2, 3, np.nan],
    [-2, 0, 2, -99],
    [1, "2", " 3", None, ""],
    ["1 - Low", "2 - Mid", "3 - High", pd.NA],
    list(np.linspace(-3, 3, 40) ** 3),
    [1e-12, 1e12, 0.5, np.nan],
]
POISON = [np.inf, "what?", 1e300, pd.Timestamp(0), -128, 2**70]


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n_rows, sizes = (
        draw(st.integers(2, 30)),
        draw(st.lists(st.integers(1, 3), min_size=1, max_size=3)),
    )
    columns = {}
    for item in range(sum(sizes)):
        pool = draw(st.sampled_from(POOLS))
        values = [pool[i] for i in rng.integers(len(pool), size=n_rows)]
        if rng.random() < 0.03:
            values[0] = draw(st.sampled_from(POISON))
        columns[f"q{item}"] = columns["q0"] if item and rng.random() < 0.08 else values
    blocks = np.split(np.array(list(columns)), np.cumsum(sizes)[:-1])
    params = {
        "path_matrix": np.tril(rng.random((len(sizes), len(sizes))) < 0.8, -1),
        "blocks": blocks,
        "correlation": draw(st.sampled_from(["polychoric", "pearson"])),
        "modes": draw(st.sampled_from(["A", "A", "B", "equal"])),
        "scheme": draw(st.sampled_from(["centroid", "factorial", "path"])),
        "deletion": draw(st.sampled_from(["pairwise", "listwise"])),
        "missing_values": draw(st.sampled_from([None, -99])),
        "consistent": draw(st.booleans()),
        "scale": draw(st.booleans()),
        "max_iter": 30,
    }
    if len(sizes) == 3 and params["path_matrix"][2, :2].all() and draw(st.booleans()):
        params["interactions"] = {
            "latent2": [("latent0", draw(st.sampled_from(["latent0", "latent1"])))]
        }
    rule = draw(st.sampled_from([None, "mode", "median", "mean", "posterior"]))
    model = OrdinalPLSPathModel(**params, category_rule=rule) if rule else PLSPathModel(**params)
    weights = draw(
        st.sampled_from([None, None, rng.integers(3, size=n_rows), rng.random(n_rows) ** 4])
    )
    return pd.DataFrame(columns), model, weights


def use(model, data, weights):
    model.fit(data, sample_weight=weights)
    for table in (model.path_coef_, model.weights_, model.loadings_, model.r2_):
        assert np.isfinite(table.to_numpy()).all()
    assert max(map(len, str(model.summary()).splitlines())) <= 100
    scores = model.transform(data)
    answered = data.map(lambda v: not (pd.isna(v) or v in ("", model.missing_values)))
    expected = np.column_stack([answered[block].any(axis=1) for block in model.blocks])
    assert (np.isfinite(scores) == expected).all()
    assert (pd.notna(model.predict(data)) == expected).all()
    if hasattr(model, "predict_proba"):
        chances = model.predict_proba(data)
        for latent in model.latent_thresholds_:
            total = chances[latent].sum(axis=1)
            assert np.allclose(total, expected[:, model.latent_names_.index(latent)])
    assert np.isfinite(model.score(data))
    options = {"linearize": len(data) % 2 == 0, "sample_weight": weights, "random_state": 0}
    result = bootstrap(model, data, n_resamples=4, **options)
    assert np.isfinite(result.draws["paths"].to_numpy()).all()
    assert np.isfinite(model.predict_indicators(data, "exogenous").to_numpy()).all()


@pytest.mark.slow
@settings(max_examples=150)
@given(problems())
def test_messy_frames(problem):
    data, model, weights = problem
    before = data.copy(deep=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # NumPy's RuntimeWarning stays an error.
        try:
            use(model, data, weights)
        except ValueError as error:
            origin = traceback.extract_tb(error.__traceback__)[-1]
            ours = Path(origin.filename).is_relative_to(Path(skopls.__file__).parent)
            if not (ours and origin.line.startswith("raise")):
                raise
    pd.testing.assert_frame_equal(data, before)
