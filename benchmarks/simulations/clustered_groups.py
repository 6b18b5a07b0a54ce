"""How often `multigroup` finds a difference between equal groups of clustered respondents."""

import numpy as np

from simulations.designs import answers, blocks_of, caused
from simulations.running import show, simulate, verdict
from skopls import PLSPathModel, multigroup

N_SURVEYS = 400
N_RESAMPLES, N_PERMUTATIONS = 100, 99
N_TEAMS, TEAM_SIZE = 30, 20
SLOPE, SLOPE_SD = 0.4, 0.25
INTRACLASS = 0.1  # Of the predictor, and of the outcome's residual.
TARGETED = ["whole teams", "across teams"]
DESIGNS = [
    *TARGETED,
    "half of each",
    "whole teams, of 24 and of 6",
    "whole teams, unequal weights",
    "across teams, a difference in each",  # The differences average 0 over all possible teams.
]


def teams_and_groups(design: str, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return each respondent's team, and whether they are in the second group."""
    is_second = np.arange(N_TEAMS) >= N_TEAMS // 2
    sizes = np.where(is_second, 6, 24) if "of 24" in design else TEAM_SIZE
    team = np.arange(N_TEAMS).repeat(sizes)
    at_random = rng.random(len(team)) < 0.5
    if design.startswith("whole"):
        return team, is_second[team]
    return team, np.where(team % 2, is_second[team], at_random) if "half" in design else at_random


def false_difference(design: str, seed: int) -> list[dict]:
    """Compare one path, whose slope varies between teams, with and without ``clusters``."""
    rng = np.random.default_rng(seed)
    team, group = teams_and_groups(design, rng)
    slopes = rng.normal(SLOPE, SLOPE_SD, (N_TEAMS, 2))
    slope = slopes[team, group * 1 if "in each" in design else 0]
    x, residual = caused(rng, rng.normal(0, INTRACLASS**0.5, (2, N_TEAMS))[:, team], INTRACLASS)
    y = slope * x + np.sqrt(1 - SLOPE**2 - SLOPE_SD**2) * residual
    data = answers(rng, {"X": x, "Y": y})
    weights = np.where(group, rng.lognormal(0, 0.8, len(x)), 1) if "weights" in design else None
    rows = []
    for clusters in (None, team):
        result = multigroup(
            PLSPathModel({"Y": "X"}, blocks_of("XY")),
            data,
            group,
            n_resamples=N_RESAMPLES,
            n_permutations=N_PERMUTATIONS,
            clusters=clusters,
            sample_weight=weights,
            random_state=seed,
        )
        p_values = {
            "permutation": result.differences["permutation_p_value"].item(),
            "t": result.differences["p_value"].item(),
            "MICOM": result.micom["correlation_p_value"].iloc[1],
            "mean": result.micom["mean_difference_p_value"].iloc[1],
        }
        cell = {"design": design, "clusters": "ignored" if clusters is None else "given"}
        rows.append(cell | {test: p <= 0.05 for test, p in p_values.items()})
    return rows


def main() -> None:
    """Simulate, and print the rates."""
    results = simulate(false_difference, DESIGNS, N_SURVEYS)
    table = results.groupby(["design", "clusters"], sort=False).mean()
    show(f"Share of {N_SURVEYS} surveys with p <= 0.05 (MICOM and mean: of the outcome)", table)
    for design in TARGETED:
        shares = table.loc[(design, "given"), ["permutation", "t"]]
        verdict(f"3 to 8% false differences for groups {design}", shares.between(0.03, 0.08).all())
