"""Against cSEM 0.6.1, whose polychorics are less exact than ours: so also on its own matrix."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, close, reference

from skopls import PLSPathModel

FITS = sorted(path.stem for path in (ROOT / "tests" / "reference").glob("csem_*_pls*.json"))


def fit(csem, data=None, matrix=None, **params):
    names = ("path_matrix", "blocks", "modes", "correlation", "scheme", "consistent")
    model = PLSPathModel(**{name: csem[name] for name in names}, **params)
    with nullcontext() if csem["admissible"] else pytest.warns(UserWarning, match="indefinite lat"):
        if matrix is None:
            return model.set_params(missing_values=-99, deletion="listwise").fit(data)
        return model.fit_correlation(matrix, csem["n_samples"])


def check(ours, theirs, tolerance=1e-6):
    """Compare a Series with a flat dict, or a frame with ``{row: {column: value}}``."""
    for row, value in theirs.items():
        if isinstance(value, dict):
            check(ours.loc[row], value, tolerance)
        else:
            close(ours[row], np.nan if value is None else value, tolerance)


def check_estimates(model, csem, tolerance):
    assert (model.admissible_, model.n_samples_) == (csem["admissible"], csem["n_samples"])
    check(model.weights_.T, csem["weights"], tolerance)
    check(model.loadings_.T, csem["loadings"], tolerance)
    check(model.path_coef_, csem["path_coef"], tolerance)
    check(model.r2_, csem["r2"], tolerance)


@pytest.mark.parametrize("name", [name for name in FITS if name.endswith("_pls")])
def test_from_raw_answers(name, mobi, corp_rep):
    csem = reference(name)
    model = fit(csem, mobi.data if csem["data"] == "mobi" else corp_rep)
    check_estimates(model, csem, 1e-6 if csem["correlation"] == "pearson" else 5e-4)


@pytest.mark.parametrize("name", FITS)
def test_every_figure_on_the_same_matrix(name, mobi, corp_rep):
    csem, matrix = reference(name), None
    if csem["correlation"] == "polychoric":
        stored = reference(f"csem_matrix_{csem['data']}")
        matrix = pd.DataFrame(stored["values"], stored["names"], stored["names"])
    data = mobi.data if csem["data"] == "mobi" else corp_rep
    model = fit(csem, data, matrix, tol=csem["tolerance"])
    check_estimates(model, csem, 1e-6)
    summary = model.summary()
    ours = {
        "latent_correlation": model.latent_correlation_,
        "total_effects": summary.effects["total"].unstack("source"),
        "htmt": summary.htmt,
        "htmt2": summary.htmt2,
        "fit": summary.fit.T,
        "outer_vif": summary.outer["vif"],
        **{name: summary.paths[name].unstack("source") for name in ("f2", "vif")},
        **summary.latents,
        **summary.reliability,
    }
    if matrix is not None and "outer_vif" in csem:
        # cSEM takes these from Pearson correlations whatever the fit used, and we do not.
        assert csem.pop("outer_vif") == reference("csem_corp_rep_pearson_path_pls")["outer_vif"]
        block = csem["blocks"]["QUAL"]
        close(ours["outer_vif"]["QUAL"], np.diag(np.linalg.inv(matrix.loc[block, block])))
    for figure in ours.keys() & csem.keys():
        check(ours[figure], csem[figure])
