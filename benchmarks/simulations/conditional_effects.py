"""How often the 95% intervals of conditional indirect effects cover the true effects."""

import pandas as pd

from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PLSPathModel, bootstrap
from skopls.datasets import make_survey

N_SURVEYS, N_ROWS, N_RESAMPLES = 500, 300, 500
FIRST, SECOND = 0.4, 0.4  # The paths X -> M and M -> Y, at the mean of W.
# What one SD of W adds to each of those paths.
DESIGNS = {
    "first step": (0.2, 0.0),
    "second step": (0.0, 0.2),
    "both steps": (0.2, 0.2),
    "first step, ordinal items": (0.2, 0.0),
}


def coverage(design: str, seed: int) -> list[dict]:
    """Analyse the true values by PLS, or three five-point items of each by stable OPLS."""
    on_first, on_second = DESIGNS[design]
    equations = {
        "M": {"X": FIRST, "W": 0.2} | ({"X:W": on_first} if on_first else {}),
        "Y": {"M": SECOND, "X": 0.2, "W": 0.1} | ({"M:W": on_second} if on_second else {}),
    }
    survey = make_survey(
        N_ROWS,
        path_coef=equations,
        loadings=[0.8, 0.85, 0.9],
        thresholds=[-1.2, -0.4, 0.4, 1.2],
        random_state=seed,
    )
    options = {"n_resamples": N_RESAMPLES, "random_state": seed, "progress": False}
    if "ordinal" in design:
        model = OrdinalPLSPathModel(
            survey.path_matrix, survey.blocks, interactions=survey.interactions, consistent="stable"
        )
        result = bootstrap(model, survey.data, linearize=True, **options)
    else:
        paths = {
            outcome: [k for k in terms if ":" not in k] for outcome, terms in equations.items()
        }
        model = PLSPathModel(paths, interactions=survey.interactions)
        result = bootstrap(model, pd.DataFrame(survey.latent), **options)
    rows = []
    for w, row in result.conditional_effect("X", "M", "Y", moderator="W").iterrows():
        true = (FIRST + on_first * w) * (SECOND + on_second * w)
        rows.append(
            {"design": design, "W": w, "covered": row["ci_lower"] <= true <= row["ci_upper"]}
        )
    return rows


def main() -> None:
    """Simulate, and print the coverage."""
    results = simulate(coverage, list(DESIGNS), N_SURVEYS)
    shares = results.groupby(["design", "W"], sort=False)["covered"].mean()
    show(f"Coverage of percentile intervals in surveys of {N_ROWS}", shares.unstack())
    verdict("92 to 97% in every design, at every value of W", shares.between(0.92, 0.97).all())
