"""The coverage of the intervals of importance, performance and Shapley's shares of R2."""

from functools import cache

from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, importance_performance
from skopls.datasets import make_survey

N_SURVEYS = 400
N_ROWS = 300
N_RESAMPLES = 500
N_POPULATION = 1_000_000
THRESHOLDS = [-1.5, -0.8, 0.0, 0.9]  # Fixed, or each survey would have a population of its own.
PATHS = {
    "Value": {"Quality": 0.5, "Price": 0.3},
    "Loyalty": {"Quality": 0.2, "Price": 0.2, "Value": 0.4},
}


def analyse(n_rows: int, consistent: bool | str, seed: int, n_resamples: int) -> object:
    """Measure the drivers of loyalty in one survey."""
    design = {"path_coef": PATHS, "loadings": [0.7, 0.75, 0.8, 0.85], "thresholds": THRESHOLDS}
    survey = make_survey(n_rows, **design, random_state=seed)
    model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks, consistent=consistent)
    options = {"n_resamples": n_resamples, "linearize": "auto", "random_state": seed}
    return importance_performance(model, survey.data, "Loyalty", **options)


@cache
def truth(consistent: bool | str) -> dict:
    """Return what the estimator gives in the population."""
    return analyse(N_POPULATION, consistent, 10**9, 0).latents.stack().to_dict()


def covered(consistent: bool | str, seed: int) -> list[dict]:
    """Tell which intervals of one survey hold the population's value."""
    intervals = analyse(N_ROWS, consistent, seed, N_RESAMPLES).intervals
    true = truth(consistent)
    return [
        {
            "consistent": str(consistent),
            "latent": key[0],
            "measure": key[1],
            "covered": low <= true[key] <= high,
        }
        for key, (low, high) in intervals.iterrows()
    ]


def main() -> None:
    """Simulate, and print the coverage."""
    results = simulate(covered, [False, "stable"], N_SURVEYS)
    table = results.pivot_table("covered", ["consistent", "latent"], "measure")
    show(f"Coverage of 95% intervals, in {N_SURVEYS} surveys of {N_ROWS}", table)
    means = table.groupby("consistent").mean()
    show("Over the drivers", means)
    verdict("92 to 97% for each measure", ((means >= 0.92) & (means <= 0.97)).all(axis=None))
