"""The same questions in several waves: correlated errors, and the note that finds them."""

from itertools import product

import numpy as np
import pandas as pd

from simulations.designs import CHAIN, CUTS, SKEWS, caused, five_points
from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, bootstrap

N_ROWS = 300
N_SURVEYS = 500
N_RESAMPLES = 400
N_CLEAN = 500
LOADINGS = np.array([0.7, 0.7, 0.8])
STABILITY = 0.5
CROSS_LAG = 0.2  # From X to the next Y. Y has no effect on the next X.
TRUTH = {"XX": STABILITY, "YY": STABILITY, "XY": CROSS_LAG, "YX": 0.0}
WEAK = {"B": {"A": 0.2}, "C": {"A": 0.0, "B": 0.2}}


def panel(n_waves: int, error_correlation: float, seed: int) -> tuple[pd.DataFrame, dict, list]:
    """Simulate X and Y, whose items keep a part of their errors from wave to wave.

    Returns the answers, the model's paths and blocks, and the pairs of the same question.
    """
    rng = np.random.default_rng(seed)
    lasting = rng.standard_normal((2, N_ROWS, len(LOADINGS))) * np.sqrt(error_correlation)
    between = 0.3
    x = rng.standard_normal(N_ROWS)
    y = caused(rng, between * x, between**2)
    columns, blocks, paths = {}, {}, {}
    for wave in range(1, n_waves + 1):
        for name, latent, kept in zip("XY", (x, y), lasting, strict=True):
            errors = caused(rng, kept, error_correlation) * np.sqrt(1 - LOADINGS**2)
            answers = np.digitize(latent[:, None] * LOADINGS + errors, CUTS) + 1
            blocks[f"{name}{wave}"] = [f"{name}{wave}_{item}" for item in (1, 2, 3)]
            columns |= dict(zip(blocks[f"{name}{wave}"], answers.T, strict=True))
            if wave > 1:
                paths[f"{name}{wave}"] = [f"X{wave - 1}", f"Y{wave - 1}"]
        explained = STABILITY**2 + CROSS_LAG**2 + 2 * STABILITY * CROSS_LAG * between
        y = caused(rng, STABILITY * y + CROSS_LAG * x, explained)
        x = caused(rng, STABILITY * x, STABILITY**2)
        between = STABILITY * (STABILITY * between + CROSS_LAG)
    pairs = [(a, b) for a, b in product(columns, columns) if a < b and a[::3] == b[::3]]
    return pd.DataFrame(columns), {"path_matrix": paths, "blocks": blocks}, pairs


def cross_lagged(n_waves: int, seed: int) -> list[dict]:
    """Estimate every path with and without the pairs, whose errors correlate 0.4."""
    data, model, pairs = panel(n_waves, 0.4, seed)
    ignoring = OrdinalPLSPathModel(**model, consistent="stable").fit(data).path_coef_
    declared = OrdinalPLSPathModel(**model, consistent="stable", correlated_errors=pairs)
    result = bootstrap(declared, data, n_resamples=N_RESAMPLES, linearize=True, random_state=seed)
    rows = []
    for (source, target), path in result.paths.iterrows():
        truth = TRUTH[source[0] + target[0]]
        figures = {
            "bias, ignored": ignoring.loc[target, source] - truth,
            "bias": path["estimate"] - truth,
            "coverage": path["ci_lower"] <= truth <= path["ci_upper"],
        }
        rows.append({"waves": n_waves, "path": f"{source} -> {target}"} | figures)
    return rows


def is_noted(model: OrdinalPLSPathModel, data: pd.DataFrame) -> bool:
    """Tell whether the summary has a note on residuals."""
    return any(note.startswith("Residuals stand out") for note in model.fit(data).summary().notes)


def clean(cell: tuple[int, str], seed: int) -> list[dict]:
    """Fit a true model: with strong or weak paths, by each correction in turn."""
    n, skew = cell
    before, after = SKEWS[skew]
    shifts = {"A": before, "B": before, "C": after}
    survey = five_points(n, (CHAIN, WEAK)[seed % 2], shifts, random_state=seed)
    consistent = (True, "stable")[seed // 2 % 2]
    model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks, consistent=consistent)
    return [{"n": n, "answers": skew, "noted": is_noted(model, survey.data)}]


def undeclared(error_correlation: float, seed: int) -> list[dict]:
    """Fit two waves without their pairs."""
    data, model, _ = panel(2, error_correlation, seed)
    noted = is_noted(OrdinalPLSPathModel(**model, consistent="stable"), data)
    return [{"error correlation": error_correlation, "noted": noted}]


def main() -> None:
    """Simulate, and print the tables."""
    results = simulate(clean, list(product((100, 300, 1000), ("symmetric", "opposite"))), N_CLEAN)
    table = results.pivot_table("noted", "n", "answers")
    show(f"Share of {N_CLEAN} clean surveys with the note on residuals", table)
    verdict("at most 2%", table.max(axis=None) <= 0.02)
    noted = simulate(undeclared, [0.1, 0.2, 0.4], 200).groupby("error correlation")["noted"].mean()
    show(f"Share of 200 undeclared two-wave surveys of {N_ROWS} with it", noted)
    verdict("most, from an error correlation of 0.2", noted[0.2:].min() > 0.5)
    table = simulate(cross_lagged, [2, 3], N_SURVEYS).groupby(["waves", "path"], sort=False).mean()
    show(f"Paths in {N_SURVEYS} surveys of {N_ROWS}", table)
    verdict("a bias under 0.015", table["bias"].abs().max() < 0.015)
    verdict("coverage of 92 to 97%", table["coverage"].between(0.92, 0.97).all())
