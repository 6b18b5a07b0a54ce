"""The stable estimator's interactions and quadratics under Pearson correlations."""

from itertools import product

import numpy as np

from simulations.designs import CUTS, five_points
from simulations.running import show, simulate, verdict
from skopls import PLSPathModel, bootstrap

N_SURVEYS = 1000
N_RESAMPLES = 200
TRUTH = 0.2
# Five points with 4% or 10% of the answers in each end category, and nearly continuous answers.
SCALES = {"fine": np.linspace(-4, 4, 60), "4%": [-1.8, -0.6, 0.6, 1.8], "10%": CUTS}


def estimate(cell: tuple[str, str, int], seed: int) -> list[dict]:
    """Fit Y = 0.45 A + 0.35 W and one term, with three loadings of 0.7 in each block."""
    term, scale, n = cell
    paths = {"Y": {"A": 0.45, "W": 0.35, term: TRUTH}}
    options = {"loadings": [0.7] * 3, "thresholds": SCALES[scale], "exogenous_correlation": 0.3}
    survey = five_points(n, paths, **options, random_state=seed)
    model = PLSPathModel(
        survey.path_matrix, survey.blocks, interactions=survey.interactions, consistent="stable"
    ).fit(survey.data)
    row = {"term": term, "scale": scale, "n": n, "error": model.interaction_coef_.iloc[0] - TRUTH}
    if n == 100:
        result = bootstrap(model, survey.data, n_resamples=N_RESAMPLES, random_state=seed)
        row["std_error"] = result.paths["std_error"].iloc[-1]
        row["troubled"] = result.n_failed + result.n_inadmissible
    return [row]


def main() -> None:
    """Simulate, and print the bias and the standard errors."""
    terms = ("A:W", "A:A")
    cells = [*product(terms, ["10%"], [100]), *product(terms, SCALES, [1000])]
    table = (
        simulate(estimate, cells, N_SURVEYS)
        .groupby(["n", "term", "scale"], sort=False)
        .agg(
            bias=("error", "mean"),
            spread=("error", "std"),
            median_se=("std_error", "median"),
            largest_se=("std_error", "max"),
            troubled=("troubled", "sum"),
        )
    )
    show(f"A term of {TRUTH}, in {N_SURVEYS} surveys", table)
    small = table.loc[100]
    verdict(
        "no standard error over 3 x the spread", (small["largest_se"] < 3 * small["spread"]).all()
    )
    verdict("a bias under 0.02 at n = 1,000", (table.loc[1000, "bias"].abs() < 0.02).all())
