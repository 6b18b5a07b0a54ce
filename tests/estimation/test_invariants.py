import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, close, survey, with_missing
from hypothesis import given
from hypothesis import strategies as st

from skopls import OrdinalPLSPathModel, PLSPathModel
from skopls._core.pls.equations import SINGULAR, inverse

seeds = st.integers(0, 1000)
rules = st.sampled_from(["mode", "median", "mean", "posterior"])
schemes = st.sampled_from(["centroid", "factorial", "path"])


def estimator(rule, paths=PATHS, blocks=BLOCKS, **params):
    if rule is None:
        return PLSPathModel(paths, blocks, **params)
    return OrdinalPLSPathModel(paths, blocks, category_rule=rule, **params)


@given(seeds, st.none() | rules, schemes, st.sampled_from("AB"), st.randoms())
@pytest.mark.slow
def test_order_of_rows_columns_and_latents(seed, rule, scheme, modes, random):
    data = with_missing(survey(seed=seed), 0.05)
    model = estimator(rule, scheme=scheme, modes=modes).fit(data)
    shuffled = data.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    blocks = {k: random.sample(BLOCKS[k], len(BLOCKS[k])) for k in random.sample(list(BLOCKS), 3)}
    other = estimator(rule, blocks=blocks, scheme=scheme, modes=modes).fit(shuffled)
    close(other.path_coef_.reindex_like(model.path_coef_), model.path_coef_)
    close(other.weights_.reindex_like(model.weights_), model.weights_)
    expected = model.predict(data, as_frame=True)
    pd.testing.assert_frame_equal(other.predict(data, as_frame=True)[list(BLOCKS)], expected)


@pytest.mark.slow
@given(seeds, st.lists(st.integers(-50, 50), min_size=5, max_size=5, unique=True))
def test_monotone_recoding_changes_no_ordinal_estimate(seed, codes):
    data, codes = survey(seed=seed), np.sort(codes) * 0.75
    recoded = data.assign(**{item: codes[data[item] - 1] for item in ["a1", "b2", "c1", "c2"]})
    model = estimator("mode").fit(data)
    other = estimator("mode", categories={k: sorted(set(v)) for k, v in recoded.items()})
    close(other.fit(recoded).path_coef_, model.path_coef_, 1e-12)
    close(other.transform(recoded), model.transform(data), 1e-12)


@given(seeds, st.none() | rules, st.lists(st.integers(0, 299), min_size=1, max_size=4))
def test_a_row_does_not_depend_on_its_company(seed, rule, rows):
    data = with_missing(survey(seed=seed))
    model = estimator(rule).fit(data)
    for method in ["transform", "predict", "predict_indicators", "predict_proba"][
        : 4 if rule else 3
    ]:
        call = getattr(model, method)
        close(call(data.iloc[rows]), np.asarray(call(data))[rows], 1e-12)


@pytest.mark.parametrize("rule", [None, "mode", "median", "mean", "posterior"])
def test_one_answer_throughout_a_block_gives_that_category(mobi, rule):
    """Mobi's items skip categories, and nobody chose the declared 0 or 11."""
    model = estimator(rule, mobi.path_matrix, mobi.blocks, categories=range(12)).fit(mobi.data)
    steady = pd.DataFrame({item: range(12) for item in mobi.data})
    close(model.predict(steady), np.tile(np.arange(12), (7, 1)).T, 0)
    assert all((np.diff(cuts) >= 0).all() for cuts in model.latent_thresholds_.values())


@pytest.mark.slow
@given(seeds, st.none() | rules, st.booleans())
def test_reversing_a_minority_changes_nothing(seed, rule, gaps):
    data = with_missing(survey(seed=seed), 0.05 * gaps)
    flipped = data.assign(a1=6 - data["a1"], b3=6 - data["b3"])
    model, other = estimator(rule).fit(data), estimator(rule).fit(flipped)
    close(other.path_coef_, model.path_coef_)
    close(other.transform(flipped), model.transform(data), 1e-7)
    close(other.predict(flipped), model.predict(data), 0)
    close(other.score(flipped), model.score(data), 1e-7)
    for table in ("reliability", "htmt", "htmt2", "fit"):
        close(getattr(other.summary(), table), getattr(model.summary(), table), 1e-7)


@pytest.mark.parametrize("variance", [1.0, 1e6, 1e84])
def test_a_singular_covariance_matrix_of_any_scale_has_a_huge_inverse_and_no_error(variance):
    assert (np.diag(inverse(np.full((2, 2), variance))) * variance > SINGULAR).all()
    regular = variance * np.array([[1, 0.5], [0.5, 4]])
    close(inverse(regular) @ regular, np.eye(2))
