"""What deletion="em" costs, beside pairwise deletion."""

import warnings
from functools import partial

import numpy as np
from simulations.designs import five_points
from simulations.dropouts import Cell, model, survey
from surveys import load_bfi

from skopls import OrdinalPLSPathModel, PLSPathModel, PolychoricCorrelation, bootstrap
from timing.at_scale import ratio
from timing.measuring import peak_megabytes, report, seconds


def fits() -> None:
    """Time a fit of bfi, with its own missing values."""
    data = load_bfi(complete=False)
    if data is None:
        return
    blocks = {trait: [f"{trait}{number}" for number in range(1, 6)] for trait in "ACENO"}
    for Model in (PLSPathModel, OrdinalPLSPathModel):
        em, pairwise = (Model({"A": list("CENO")}, blocks, deletion=d) for d in ("em", "pairwise"))
        time = ratio(partial(em.fit, data), partial(pairwise.fit, data), 7)
        report(f"{Model.__name__}: EM fit of bfi, to pairwise", time, "x the time")


def growth() -> None:
    """Time fits of 1,000 rows with more and more items, of which 5% of the answers are missing."""
    for n_items in (30, 60, 120):
        data = five_points(1000, {"F": {}}, loadings=[0.6] * n_items, random_state=0).data
        data = data.mask(np.random.default_rng(1).random(data.shape) < 0.05)
        em, pairwise = (OrdinalPLSPathModel(deletion=d).fit for d in ("em", "pairwise"))
        time = ratio(partial(em, data), partial(pairwise, data))
        report(f"EM fit of 1,000 x {n_items}, to pairwise", time, "x the time")


def resamples() -> None:
    """Time 5,000 linearized resamples of twelve items, self-check included."""
    cell = Cell("drop-outs", "symmetric", controls=False)
    run = partial(bootstrap, X=survey(cell, 0), linearize=True, random_state=0, progress=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Pairwise deletion warns of such drop-outs.
        time = ratio(partial(run, model(cell, "em")), partial(run, model(cell, "pairwise")))
    report("5,000 linearized resamples under EM, to pairwise", time, "x the time")


def large() -> None:
    """Fit 50 items, of which a tenth of the cells are missing."""
    data = five_points(100_000, {"F": {}}, loadings=[0.6] * 50, random_state=0).data
    data = data.mask(np.random.default_rng(1).random(data.shape) < 0.1)
    fit = PolychoricCorrelation(deletion="em").fit
    small = seconds(partial(fit, data[:10_000]))
    whole = seconds(partial(fit, data))
    report(f"EM, 100,000 x 50 ({whole:.0f} s), to a tenth of the rows", whole / small, "x the time")
    report("EM, 100,000 x 50", peak_megabytes(partial(fit, data)), "MB")


def main() -> None:
    """Run every measurement."""
    fits()
    growth()
    resamples()
    large()
