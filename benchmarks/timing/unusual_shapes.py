"""Inputs that are large in an unusual direction, under a cap of 4 GB."""

import resource
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from sklearn.covariance import LedoitWolf

from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap
from timing.at_scale import chain_survey, ratio
from timing.measuring import peak_megabytes, report, seconds

RNG = np.random.default_rng(0)


def one_factor(n_rows: int, n_items: int, loading: float = 0.7) -> pd.DataFrame:
    """Simulate continuous items."""
    noise = RNG.standard_normal((n_rows, n_items)) * np.sqrt(1 - loading**2)
    return pd.DataFrame(loading * RNG.standard_normal((n_rows, 1)) + noise).add_prefix("q")


def containers() -> None:
    """Read continuous columns that are not plain floats."""
    plain = one_factor(100_000, 12)
    late = plain.copy()
    late.iloc[:1000] = np.nan
    for name, X in (("as Float64", plain.astype("Float64")), ("after 1,000 missing values", late)):
        time = ratio(partial(PLSPathModel().fit, X), partial(PLSPathModel().fit, plain))
        report(f"100,000 x 12 {name}, to plain floats", time, "x the time")


def many_latents() -> None:
    """Fit, resample and draw hundreds of latents."""
    for width in (300, 700):
        data = one_factor(3000, width, 0.4)
        model = PLSPathModel({"q0": list(data)[1:]}, scheme="path")
        memory = peak_megabytes(lambda model=model, data=data: model.fit(data).summary())
        report(f"One outcome of {width - 1} predictors, with its summary", memory, "MB")

    data = chain_survey(1000, 1500)[0].iloc[:, ::5]
    model = PLSPathModel(dict(zip(data.columns[1:], data.columns, strict=False)))
    time = ratio(partial(bootstrap, model, data, n_resamples=10), partial(model.fit, data))
    report("10 resamples of 300 latents, to ten fits", time / 10, "x the time")

    data = data.iloc[:, :100]
    for shape, parent in (("chain", lambda k: k - 1), ("tree", lambda k: (k - 1) // 3)):
        paths = {data.columns[k]: data.columns[parent(k)] for k in range(1, 100)}
        to_html = PLSPathModel(paths).fit(data).summary().to_html
        time = ratio(to_html, partial(to_html, diagram=False))
        report(f"Report of a {shape} of 100 latents, to no diagram", time, "x the time")


def dense_diagrams() -> None:
    """Draw 40 and 60 latent variables, each with a path from a third of those before it."""
    data = chain_survey(1000, 300)[0].iloc[:, ::5]
    for size in (40, 60):
        paths = {data.columns[k]: list(data.columns[k - 1 :: -3]) for k in range(1, size)}
        summary = PLSPathModel(paths).fit(data).summary()
        time = seconds(summary.to_html) - seconds(partial(summary.to_html, diagram=False))
        report(f"Diagram of {size} latents, for each arrow", 1e3 * time / len(summary.paths), "ms")


def long_scales_and_blocks() -> None:
    """Assess sliders, and score a block of 200 items with a missing value."""
    sliders = (one_factor(2000, 20) * 20 + 50).round().clip(0, 100)
    model = OrdinalPLSPathModel(categories=range(101)).fit(sliders)
    time = ratio(model.summary, partial(model.fit, sliders))
    report("summary of 20 items of 101 points, to the fit", time, "x the time")

    data = one_factor(3000, 200).apply(np.digitize, bins=[-1.2, -0.4, 0.4, 1.2])
    for Model in (PLSPathModel, OrdinalPLSPathModel):
        work = partial(Model().fit(data).transform, data[:1000].assign(q0=np.nan))
        report(
            f"{Model.__name__}: a row with a missing value among 200 items", seconds(work, 3), "ms"
        )


def huge_counts() -> None:
    """Give counts to a plug-in that can take them only as repeated rows."""
    data, paths, blocks = chain_survey(500, 10)
    model = PLSPathModel(paths, blocks, correlation=LedoitWolf())

    def refused() -> None:
        with suppress(ValueError):
            model.fit(data, sample_weight=np.full(500, 200_000))
            raise SystemExit("The counts were not refused.")

    report("Refusing counts of 200,000 for LedoitWolf", 1e3 * seconds(refused), "ms")


def main() -> None:
    """Run every measurement."""
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, before[1]))
    for part in (containers, many_latents, dense_diagrams, long_scales_and_blocks, huge_counts):
        part()
    resource.setrlimit(resource.RLIMIT_AS, before)
