"""Paths when respondents drop out or skip a block: bias, coverage, and the note that tells."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from simulations.designs import SKEWS, answers, blocks_of, caused, moderated
from simulations.moderation import MODERATED
from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PLSPathModel
from skopls._analyses.resampling.linearization import prepare
from skopls._analyses.resampling.parallel import Runner
from skopls._estimators.access import refit
from skopls._input.frames.table import as_table

N_ROWS = 400
N_SURVEYS = 400
N_RESAMPLED_SURVEYS = 200
N_RESAMPLES = 300
BLOCKS = blocks_of("ABC")
REGION_EFFECTS = np.array([-0.3, 0.0, 0.3])


class Cell(NamedTuple):
    """One design."""

    missing: str
    skew: str
    controls: bool  # Whether an age and a region act on the outcome too.


def survey(cell: Cell, seed: int, n: int = N_ROWS) -> pd.DataFrame:
    """Simulate A -> B -> C with paths of 0.5 and 0.48. The answers to B decide who lacks C."""
    rng = np.random.default_rng(seed)
    a, age = rng.standard_normal((2, n))
    region = rng.integers(3, size=n)
    b = caused(rng, 0.5 * a, 0.25)
    controls = (0.2 * age + REGION_EFFECTS[region]) * cell.controls
    c = caused(rng, 0.48 * b + controls, 0.48**2 + 0.1 * cell.controls)
    shifts = dict.fromkeys("ABC", SKEWS[cell.skew][0])
    data = answers(rng, {"A": a, "B": b, "C": c}, shifts).assign(age=40 + 10 * age, region=region)
    score = data[BLOCKS["B"]].mean(axis=1).to_numpy()
    if cell.missing == "drop-outs":  # A quarter leave before the last page, which asks the age.
        lost = rng.random(n) < expit(-1.5 - 1.5 * (score - score.mean()) / score.std())
        columns = [*BLOCKS["C"], "age"]
    elif cell.missing == "skipped block":  # About the lowest third are not shown it.
        lost = score < np.quantile(score, 1 / 3)
        columns = BLOCKS["C"]
    else:
        lost = rng.random(n) < 0.15
        columns = [*BLOCKS["C"], "age"]
        data = data.mask(rng.random(data.shape) < 0.02)
    return data.assign(**{name: data[name].mask(lost) for name in columns})


def model(cell: Cell, deletion: str, Model: type = OrdinalPLSPathModel) -> OrdinalPLSPathModel:
    """Return the stable consistent model of a design."""
    options = {"consistent": "stable", "deletion": deletion}
    if not cell.controls:
        return Model({"B": "A", "C": "B"}, BLOCKS, **options)
    paths = {"B": "A", "C": ["B", "age", "region"]}
    return Model(paths, BLOCKS, categories={"region": "nominal"}, **options)


def truth(cell: Cell) -> dict[str, float]:
    """Return the signed paths by their source. The region's unsigned one follows them."""
    return {"A": 0.5, "B": 0.48} | ({"age": 0.2} if cell.controls else {})


def errors(cell: Cell, seed: int) -> list[dict]:
    """Fit one survey in three ways."""
    data = survey(cell, seed)
    rows = []
    for method, estimator in (
        ("pairwise", model(cell, "pairwise")),
        ("EM", model(cell, "em")),
        ("EM, Pearson", model(cell, "em", PLSPathModel)),
    ):
        paths = estimator.fit(data).path_coef_.sum()  # Each source has one path.
        own = cell._asdict() | {"method": method}
        rows += [own | {"path": k, "error": paths[k] - true} for k, true in truth(cell).items()]
    return rows


def coverage(cell: Cell, seed: int) -> list[dict]:
    """Draw linearized resamples, without the self-check that would take most of the time."""
    fit_context = refit(model(cell, "em"), as_table(survey(cell, seed)), None)
    population = fit_context.survey.population()
    runner = Runner(None, progress=False)
    engine, _ = prepare(fit_context, 5000, runner, linearize=True)  # As a default bootstrap would.
    draws = engine.replicate(
        lambda numbers: population.resamples(seed, numbers),
        None,
        range(N_RESAMPLES),
        "",
        runner,
    )
    lower, upper = np.nanquantile(draws.statistics["paths"], [0.025, 0.975], axis=0)
    return [
        cell._asdict() | {"path": path, "covered": lower[k] <= true <= upper[k]}
        for k, (path, true) in enumerate(truth(cell).items())
    ]


def noted(design: tuple[Cell, int], seed: int) -> list[dict]:
    """Tell whether pairwise deletion advises EM."""
    cell, n = design
    notes = model(cell, "pairwise", PLSPathModel).fit(survey(cell, seed, n))._fit.notes
    return [cell._asdict() | {"n": n, "noted": any('deletion="em"' in note for note in notes)}]


def interaction_errors(cell: tuple[str, str], seed: int) -> list[dict]:
    """Fit Y = 0.45 A + 0.35 W + 0.2 A W, where the lowest third on one block skip others."""
    missing, skew = cell
    deciding, skipped = missing.split(" hides ")
    data = moderated(N_ROWS, 0.2, skew, seed)
    blocks = MODERATED["blocks"]
    score = data[blocks[deciding]].mean(axis=1)
    columns = [item for name in skipped.split(" and ") for item in blocks[name]]
    data[columns] = data[columns].mask(score < score.quantile(1 / 3), axis=0)
    rows = []
    for method, Model, deletion in (
        ("Pearson", PLSPathModel, "pairwise"),
        ("pairwise", OrdinalPLSPathModel, "pairwise"),
        ("EM", OrdinalPLSPathModel, "em"),
    ):
        fitted = Model(**MODERATED, consistent="stable", deletion=deletion).fit(data)
        found = [*fitted.path_coef_.loc["Y", ["A", "W"]], *fitted.interaction_coef_]
        error = dict(zip(["A", "W", "A:W"], np.subtract(found, [0.45, 0.35, 0.2]), strict=True))
        rows.append({"missing": missing, "answers": skew, "method": method} | error)
    return rows


def report_interactions() -> None:
    """Print the mean error of an interaction and its main effects."""
    cells = product(("A hides Y", "A hides W and Y", "Y hides W"), ("symmetric", "ceiling"))
    results = simulate(interaction_errors, list(cells), N_SURVEYS)
    bias = results.groupby(["missing", "answers", "method"], sort=False).mean()
    show(f"Bias with an interaction, in {N_SURVEYS} surveys of {N_ROWS}", bias.unstack())


def report_bias() -> None:
    """Print the mean error of each path."""
    designs = product(("drop-outs", "skipped block"), ("symmetric", "ceiling"), (False, True))
    results = simulate(errors, [Cell(*design) for design in designs], N_SURVEYS)
    bias = results.groupby([*Cell._fields, "path", "method"])["error"].mean().unstack()
    show(f"Bias in {N_SURVEYS} surveys of {N_ROWS}", bias)
    verdict("a bias under 0.015 with EM", bias["EM"].abs().max() < 0.015)


def report_coverage() -> None:
    """Print how often the intervals hold each path."""
    cells = [
        Cell("drop-outs", "symmetric", controls=False),
        Cell("drop-outs", "ceiling", controls=True),
        Cell("skipped block", "symmetric", controls=True),
        Cell("skipped block", "ceiling", controls=False),
    ]
    results = simulate(coverage, cells, N_RESAMPLED_SURVEYS)
    shares = results.groupby([*Cell._fields, "path"])["covered"].mean()
    show(f"95% percentile intervals in {N_RESAMPLED_SURVEYS} surveys", shares.unstack())
    verdict("92 to 97%", shares.between(0.92, 0.97).all())


def report_notes() -> None:
    """Print how often the note is given."""
    designs = product(("at random", "drop-outs", "skipped block"), ("symmetric", "ceiling"))
    cells = [(Cell(*design, controls=True), n) for design in designs for n in (100, N_ROWS)]
    shares = simulate(noted, cells, 500).groupby(["missing", "skew", "n"])["noted"].mean()
    show("Share of 500 surveys with the note", shares.unstack())
    verdict("at most 1% if completely at random", shares["at random"].max() <= 0.01)


def main() -> None:
    """Simulate, and print the tables."""
    report_bias()
    report_interactions()
    report_coverage()
    report_notes()
