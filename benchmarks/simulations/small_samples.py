"""What the proxy adds to a first-order step, and how linearized intervals of 100 rows cover."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from surveys import REPUTATION, load_bfi, load_reputation, reputation_model

from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, bootstrap
from skopls._analyses.resampling.engine import Draw
from skopls._analyses.resampling.linearization import prepare
from skopls._analyses.run import Run
from skopls.datasets import make_survey

N_DRAWS = 400
N_SAMPLES = 3  # Of each kind.
N_SURVEYS = 400  # For each coverage.
N_RESAMPLES = 500
PATHS = {"M": {"X": 0.5}, "Y": {"X": 0.3, "M": 0.4}}
THRESHOLDS = {"symmetric": [-1.5, -0.5, 0.5, 1.5], "skewed": [-1.9, -1.3, -0.7, 0.1]}


def kinds_of_draws(data: pd.DataFrame, seed: int) -> Iterator[tuple[str, Run, Draw]]:
    """Yield a run and its draws for each kind of study, on random rows of the reputation survey."""
    rng = np.random.default_rng(seed)
    model = reputation_model(REPUTATION)
    rows = data.sample(100, random_state=seed)

    def resampled(
        name: str, rows: pd.DataFrame, weights: object = None, **options: object
    ) -> tuple:
        run = Run.start(model, rows, weights, **options)
        return name, run, partial(run.population.resamples, seed)

    yield (plain := resampled("100 rows", rows))
    yield resampled("a tenth missing", rows.mask(rng.random(rows.shape) < 0.1))
    yield resampled("survey weights", rows, rng.lognormal(0, 0.5, 100))
    yield resampled("25 clusters", rows, clusters=rows["cusa"].argsort().argsort().to_numpy() // 4)
    skewed = np.exp(rows.filter(like="_1").clip(1) / 3)
    continuous = skewed + rng.random(skewed.shape)
    yield resampled("continuous items", rows.assign(**continuous))
    groups = np.array([np.arange(100) < 40, np.arange(100) >= 40])
    deal = partial(plain[1].population.permutations, seed, groups, np.zeros(100, dtype=int))
    yield "permutations of 40 and 60", plain[1], deal
    if (bfi := load_bfi(complete=False)) is not None:
        model = OrdinalPLSPathModel.from_syntax("A =~ A1-A5\nN =~ N1-N5\nE =~ E1-E5\nE ~ A + N")
        for n_rows in (250, 500, 1000):
            yield resampled(f"bfi, {n_rows} rows", bfi.sample(n_rows, random_state=seed))


def errors(run: Run, draw: Draw) -> dict[str, float]:
    """Return the worst errors of a path's standard error and of its draws, by either step."""

    def paths(**options: bool) -> np.ndarray:
        engine, _ = prepare(run.fit_context, N_DRAWS, run.runner, **options)
        return engine.replicate(draw, None, range(N_DRAWS), "", run.runner).statistics["paths"]

    exact = paths(linearize=False)
    spread = np.nanstd(exact, axis=0)
    table = {}
    for step, proxy in (("first order", False), ("with proxy", True)):
        linear = paths(linearize=True, proxy=proxy)
        table[f"std error, {step}"] = np.abs(np.nanstd(linear, axis=0) / spread - 1).max()
        table[f"draws, {step}"] = (np.nanstd(linear - exact, axis=0) / spread).max()
    return table


def coverage(shape: str, seed: int) -> list[dict]:
    """Return whether each path's interval covers the truth, in one survey of 100 rows."""
    survey = make_survey(
        100, path_coef=PATHS, loadings=[0.8] * 4, thresholds=THRESHOLDS[shape], random_state=seed
    )
    model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks, consistent="stable")
    options = {"n_resamples": N_RESAMPLES, "random_state": seed, "progress": False}
    paths = bootstrap(model, survey.data, linearize=True, **options).paths
    return [
        {"shape": shape, "path": f"{source} -> {target}"}
        | {"covered": row.ci_lower <= PATHS[target][source] <= row.ci_upper}
        for (source, target), row in paths.iterrows()
    ]


def gains() -> None:
    """Show the errors with and without the proxy, for each kind of study."""
    data = load_reputation()
    with warnings.catch_warnings(action="ignore"):
        rows = [
            {"study": name} | errors(run, draw)
            for seed in range(N_SAMPLES)
            for name, run, draw in kinds_of_draws(data, seed)
        ]
    table = pd.DataFrame(rows).groupby("study", sort=False).mean().sort_index(axis=1)
    show("The worst path's error over its exact standard error, in the mean sample", table)


def main() -> None:
    """Run both comparisons."""
    gains()
    covered = simulate(coverage, list(THRESHOLDS), N_SURVEYS)
    table = covered.groupby(["shape", "path"])["covered"].mean().unstack()
    show(f"Coverage of linearized 95% intervals, in {N_SURVEYS} surveys of 100 rows", table)
    verdict("all from 92 to 97%", table.stack().between(0.92, 0.97).all())
