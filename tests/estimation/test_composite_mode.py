"""The mode "composite": Mode A weights for a block that is not corrected for attenuation."""

import pytest
from helpers import BLOCKS, PATHS, close, survey

from skopls import PLSPathModel

DATA = survey()


def test_a_higher_order_composite_agrees_with_seminr_and_csem(mobi):
    """They give 0.920 (seminr 2.6) and 0.918 (cSEM) for this model."""
    blocks = {name: mobi.blocks[name] for name in ("Image", "Expectation", "Satisfaction")}
    model = PLSPathModel(
        {"Satisfaction": ["IE"]},
        blocks | {"IE": ["Image", "Expectation"]},
        modes={"IE": "composite"},
        scheme="path",
        consistent=True,
    )
    close(model.fit(mobi.data).path_coef_.loc["Satisfaction", "IE"], 0.919, 0.002)


def test_without_a_correction_it_is_mode_a(Model):
    composite = Model(PATHS, BLOCKS, modes="composite").fit(DATA)
    close(composite.weights_, Model(PATHS, BLOCKS).fit(DATA).weights_)


@pytest.mark.parametrize("consistent", [True, "stable"])
def test_composites_are_not_corrected(consistent):
    composite = PLSPathModel(PATHS, BLOCKS, modes="composite", consistent=consistent).fit(DATA)
    close(composite.path_coef_, PLSPathModel(PATHS, BLOCKS).fit(DATA).path_coef_)


def test_the_factors_beside_a_composite_are_corrected():
    model = PLSPathModel(PATHS, BLOCKS, modes={"A": "composite"}, consistent=True).fit(DATA)
    plain = PLSPathModel(PATHS, BLOCKS).fit(DATA)
    rho_a = plain.summary().reliability.loc["B", "rho_a"]
    close(model.path_coef_.loc["B", "A"], plain.path_coef_.loc["B", "A"] / rho_a**0.5)


def test_a_composite_has_no_errors_to_correlate():
    model = PLSPathModel(
        PATHS, BLOCKS, modes={"A": "composite"}, consistent=True, correlated_errors=[("a1", "b1")]
    )
    with pytest.raises(ValueError, match="'a1' has no error"):
        model.fit(DATA)
