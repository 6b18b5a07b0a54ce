"""Latent categories, score intervals, plausible values and what-if shares, against the truth."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from simulations.designs import answers, blocks_of, caused
from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, what_if

N_SURVEYS = 20  # Of 2,000, for the respondents' values.
N_STUDIES = 400  # Of 400, for the coverage of what-if intervals.
N_RESAMPLES = 300
SHIFTS = {"symmetric": 0.0, "ceiling": 1.3}  # At the ceiling, half of the answers are at the top.
# Each design's interaction, its treatment's effect, and the change that is asked about.
DESIGNS = {
    "mediator": (0.0, 0.0, {"A": 0.5}),
    "interaction": (0.25, 0.0, {"A": 0.5}),
    "treatment": (0.0, 0.6, {"treated": 1}),
}


def study(design: str, skew: str, n: int, seed: int, *, changed: bool = False) -> tuple:
    """Simulate A and W -> M -> Y. The same seed gives the same respondents, changed or not."""
    interaction, effect, changes = DESIGNS[design]
    rng = np.random.default_rng(seed)
    a, w = rng.standard_normal((2, n))
    treated = rng.integers(2, size=n)
    if changed:
        a = a + changes.get("A", 0)
        treated = treated | changes.get("treated", 0)
    systematic = 0.5 * a + 0.3 * w + interaction * a * w + effect * (treated - 0.5)
    m = caused(rng, systematic, 0.34 + interaction**2 + effect**2 / 4)
    latents = {"A": a, "W": w, "M": m, "Y": caused(rng, 0.6 * m, 0.36)}
    data = answers(rng, latents, dict.fromkeys(latents, SHIFTS[skew])).assign(treated=treated)
    model = OrdinalPLSPathModel(
        {"M": ["A", "W"] + ["treated"] * bool(effect), "Y": "M"},
        blocks_of("AWMY"),
        interactions={"M": ["A:W"]} if interaction else None,
        consistent="stable",
    )
    return model, data, pd.DataFrame(latents)


def respondents(cell: tuple[str, str], seed: int) -> list[dict]:
    """Hold each respondent's categories, intervals and draws against their true values."""
    model, data, truth = study(*cell, 2000, seed)
    model.fit(data)
    row = {"design": cell[0], "answers": cell[1]}
    category = np.searchsorted(model.latent_thresholds_["M"], truth["M"])
    for rule in ("posterior", "latent"):
        chances = model.set_params(category_rule=rule).predict_proba(data)["M"].to_numpy()
        row[f"{rule}: confidence"] = chances.max(axis=1).mean()
        row[f"{rule}: accuracy"] = np.mean(chances.argmax(axis=1) == category)
    interval = model.score_intervals(data, 0.9)["M"]
    row["coverage"] = truth["M"].between(interval["ci_lower"], interval["ci_upper"]).mean()

    draws = model.plausible_values(data, random_state=seed)[list(truth)]
    scores = pd.DataFrame(model.transform(data), columns=model.latent_names_)[list(truth)]
    for name, values in (("draws", draws), ("scores", scores)):
        miss = values.corr() - truth.corr()
        row |= {f"{name}: {a}{b}": miss.loc[a, b] for a, b in ("AM", "WM", "MY", "AY")}
    row["draws: AW to M"] = _interaction(draws) - _interaction(truth)
    return [row]


def _interaction(values: pd.DataFrame) -> float:
    terms = np.column_stack([values["A"] * values["W"], values[["A", "W"]], np.ones(len(values))])
    return np.linalg.lstsq(terms, values["M"])[0][0]


@cache
def true_changes(design: str, skew: str) -> pd.Series:
    """Change two million respondents, and count the answers to M and Y."""
    before, after = (
        study(design, skew, 2_000_000, 0, changed=changed)[1].filter(regex="M_|Y_")
        for changed in (False, True)
    )
    shares = [data.apply(pd.Series.value_counts).unstack() / len(data) for data in (before, after)]
    return shares[1] - shares[0]


def shares(cell: tuple[str, str], seed: int) -> list[dict]:
    """Estimate the change of every share, in a survey so large that only the bias is left."""
    model, data, _ = study(*cell, 20_000, seed + 1)
    result = what_if(model, data, DESIGNS[cell[0]][2], n_resamples=2, random_state=seed)
    truth = true_changes(*cell)
    errors = result.answers["change"][truth.index] - truth
    return [
        {"design": cell[0], "answers": cell[1], "share": str(share), "error": error}
        for share, error in errors.items()
    ]


def covered(cell: tuple[str, str], seed: int) -> list[dict]:
    """See whether the intervals hold the change of the top share, of M's and Y's last item."""
    model, data, _ = study(*cell, 400, seed + 1)
    options = {"n_resamples": N_RESAMPLES, "linearize": True, "random_state": seed}
    result = what_if(model, data, DESIGNS[cell[0]][2], **options).answers
    row = {"design": cell[0], "answers": cell[1]}
    for item in ("M_4", "Y_4"):
        lower, upper = result.loc[(item, 5), ["ci_lower", "ci_upper"]]
        row[item] = lower <= true_changes(*cell)[item, 5] <= upper
    return [row]


def main() -> None:
    """Simulate, and print the tables."""
    by = ["design", "answers"]
    cells = list(product(DESIGNS, SHIFTS))
    table = simulate(respondents, cells, N_SURVEYS).groupby(by, sort=False).mean()
    show(f"Respondents' values, in {N_SURVEYS} surveys of 2,000", table.T)
    gap = table["latent: confidence"] - table["latent: accuracy"]
    verdict("confidence within 0.02 of accuracy", gap.abs().max() <= 0.02)
    verdict("90% intervals cover 88 to 92%", table["coverage"].between(0.88, 0.92).all())
    verdict("draws within 0.02", table.filter(like="draws").abs().max(axis=None) <= 0.02)

    errors = simulate(shares, cells, 10).groupby([*by, "share"], sort=False)["error"].mean()
    worst = errors.abs().groupby(level=by, sort=False).max()
    show("The largest bias of a what-if share, in 10 surveys of 20,000", worst)
    verdict("within 0.01", worst.max() <= 0.01)

    coverage = simulate(covered, cells, N_STUDIES).groupby(by, sort=False).mean()
    show(f"Coverage of 95% what-if intervals, in {N_STUDIES} surveys of 400", coverage)
    verdict("92 to 97%", coverage.stack().between(0.92, 0.97).all())
