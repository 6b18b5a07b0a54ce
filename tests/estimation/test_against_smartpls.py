"""SmartPLS's figures for the corporate reputation study."""

import pytest
from helpers import close, reference

from skopls import (
    PLSPathModel,
)


@pytest.mark.parametrize("study", ["simple", "extended", "redundancy_attr"])
def test_every_figure_of_smartpls(corp_rep, study):
    peer = reference(f"smartpls_corp_rep_{study}")
    options = {"modes": peer["modes"], "scheme": "path", "deletion": "mean", "missing_values": -99}
    summary = PLSPathModel(peer["path_matrix"], peer["blocks"], **options).fit(corp_rep).summary()
    paths = summary.paths.set_axis(summary.paths.index.map("->".join))
    pairs = summary.htmt_plus.stack()
    ours = {**summary.outer.droplevel("latent"), **summary.latents, **summary.reliability}
    ours |= {
        "paths": paths["estimate"],
        "f2": paths["f2"],
        "htmt": pairs.set_axis(pairs.index.map(":".join)),
    }
    ours["fit"] = summary.fit_as_factors["saturated"]
    for name, figures in peer["figures"].items():
        close(ours[name][list(figures)], list(figures.values()), 5e-4)
