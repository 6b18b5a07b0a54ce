"""Section 7.2 of Cantaluppi (2012), with PLSc and OrdPLSc, and with skewed thresholds.

Box plots go to ``benchmarks/output``.
"""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.utils import Bunch

from simulations.running import show, simulate, verdict
from skopls import OrdinalPLSPathModel, PLSPathModel
from skopls.datasets import make_survey

HERE = Path(__file__).parent.parent
PAPER = json.loads((HERE.parent / "tests" / "reference" / "paper.json").read_text())
CELLS_OF_PATHS = {
    f"{source}->{target}": (target, source) for source, target in PAPER["simulation_paths"]
}
PATHS, METHODS = list(CELLS_OF_PATHS), ["PLS", "OPLS", "PLSc", "OrdPLSc"]
QUANTILES = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
CELL = ["design", "points"]


def fit_all(survey: Bunch) -> dict[str, PLSPathModel | OrdinalPLSPathModel]:
    """Fit the four estimators. The consistent ones reuse the matrices."""
    spec = survey.path_matrix, survey.blocks
    fits = {
        "PLS": PLSPathModel(*spec).fit(survey.data),
        "OPLS": OrdinalPLSPathModel(*spec).fit(survey.data),
    }
    for name, plain in (("PLSc", "PLS"), ("OrdPLSc", "OPLS")):
        model = PLSPathModel(*spec, consistent=True)
        fits[name] = model.fit_correlation(fits[plain].correlation_, len(survey.data))
    return fits


def record(cell: tuple[str, int], survey: Bunch, fits: dict) -> list[dict]:
    """Return each estimator's errors in the paths, and its weights and loadings."""
    rows, truth = [], survey.path_coef
    for method, model in fits.items():
        row = dict(zip(CELL, cell, strict=True), method=method, admissible=model.admissible_)
        row |= {name: model.path_coef_.at[at] - truth.at[at] for name, at in CELLS_OF_PATHS.items()}
        weights = model.normalized_weights_.to_numpy().sum(axis=1)
        loadings = model.loadings_.to_numpy().sum(axis=1).reshape(-1, 3) - [0.8, 0.9, 0.95]
        rows.append(row | {"weights": weights.reshape(-1, 3), "loadings": loadings})
    return rows


def papers_design(cell: tuple[str, int], seed: int) -> list[dict]:
    """Simulate one of the paper's samples."""
    survey = make_survey(distribution=cell[0], n_categories=cell[1], random_state=seed)
    return record(cell, survey, fit_all(survey))


def skewed_design(cell: tuple[str, int], seed: int) -> list[dict]:
    """Put 79% of the answers in an end category: the same end, or by turns along the paths."""
    direction, points = cell
    cuts = np.tile(np.linspace(0.8, 1.8, points - 1), (6, 3, 1))
    if direction == "opposite":
        cuts[[1, 2, 3, 5]] = -cuts[0, :, ::-1]  # All but xi1 and eta2.
    train, test = (
        make_survey(thresholds=cuts.reshape(18, -1), random_state=2 * seed + k) for k in (0, 1)
    )
    rows = record(cell, train, fits := fit_all(train))
    if seed % 2 == 0:
        for row in rows[:2]:
            row["q2"] = fits[row["method"]].score(test.data)
    return rows


def papers_tables(results: pd.DataFrame) -> None:
    """Print Tables 3 to 10, and hold their means against the paper's."""
    gaps = []
    for published in PAPER["simulation"]:
        design, points = published["distribution"], published["n_categories"]
        cell = results[(results["design"] == design) & (results["points"] == points)]
        bias = {m: cell.loc[cell["method"] == m, PATHS].reset_index(drop=True) for m in METHODS}
        ratio = (bias["OPLS"] / bias["PLS"]).abs()
        parts = {
            name: values.describe(QUANTILES).T.drop(columns=["count", "min", "max"])
            for name, values in (bias | {"ratio": ratio}).items()
        }
        parts["ratio"] = parts["ratio"].assign(mean=np.exp(np.log(ratio).mean()), std=np.nan)
        parts["ratio"]["paper"] = published["geometric_mean_ratio"]
        for method in METHODS[:2]:
            parts[method]["paper"] = published[f"{method.lower()}_mean_bias"]
            gaps += list((parts[method]["mean"] - parts[method]["paper"]).abs())
        title = f"Bias, {points} points, {design}; ratio is |OPLS / PLS|, with its geometric mean"
        show(title, pd.concat(parts))
    means = results.groupby([*CELL, "method"], sort=False)[PATHS].mean()
    show("Mean bias over the five paths", means.mean(axis="columns").unstack(sort=False))
    worst = means.abs().groupby("method").max().max(axis="columns")
    show("Largest mean bias of any path", worst)
    verdict(f"the {len(gaps)} mean biases are within 0.012 ({max(gaps):.4f})", max(gaps) <= 0.012)
    verdict(f"OrdPLSc's are under 0.015 ({worst['OrdPLSc']:.4f})", worst["OrdPLSc"] < 0.015)


def skewed_tables(results: pd.DataFrame) -> None:
    """Print bias, error and out-of-sample Q2 under skewed thresholds."""
    groups = [results[column] for column in (*CELL, "method")]
    errors = results[PATHS]

    def by_method(values: pd.Series) -> pd.DataFrame:
        return values.groupby(groups, sort=False).mean().unstack()[METHODS]

    show("Skewed thresholds: mean bias", by_method(errors.mean(axis="columns")))
    show(
        "Skewed thresholds: root mean squared error",
        by_method((errors**2).mean(axis="columns")) ** 0.5,
    )
    show("Skewed thresholds: share admissible", by_method(results["admissible"])[METHODS[2:]])
    q2 = by_method(results["q2"])[METHODS[:2]].assign(ratio=lambda q: q["OPLS"] / q["PLS"])
    show("Skewed thresholds: Q2 on fresh rows", q2)
    least = q2.loc["opposite", "ratio"].min()
    verdict(f"with opposite skews, OPLS's Q2 is 1.15 times PLS's ({least:.2f})", least >= 1.15)


def box_plots(results: pd.DataFrame, folder: Path) -> None:
    """Draw the bias of paths and loadings, and the weights, for each cell."""
    folder.mkdir(exist_ok=True)
    for (design, points), cell in results.groupby(CELL):
        figure = Figure(figsize=(11, 3.8), layout="constrained")
        paths, loadings, weights = figure.subplots(1, 3, width_ratios=[5, 3, 2.2])
        for number, (method, rows) in enumerate(cell.groupby("method", sort=False)):
            panels = [
                (paths, rows[PATHS].to_numpy(), 4),
                (loadings, np.vstack(rows["loadings"]), 4),
            ]
            panels += [(weights, np.vstack(rows["weights"]), 2)] * (number < 2)
            for ax, values, count in panels:
                ax.boxplot(
                    values,
                    positions=np.arange(values.shape[1]) + (number + 0.5) * 0.8 / count - 0.4,
                    widths=0.65 / count,
                    patch_artist=True,
                    boxprops={"facecolor": ["white", "#c6dbef", "#6baed6", "#2171b5"][number]},
                    medianprops={"color": "black"},
                    flierprops={"marker": ".", "markersize": 2},
                    manage_ticks=False,
                    label=method if ax is paths else None,
                )
        paths.set(xticks=range(5), xticklabels=PATHS, ylabel="Bias of the path")
        for ax, name in ((loadings, "Bias of the loading"), (weights, "Normalized weight")):
            ax.set(
                xticks=range(3), xticklabels=[0.8, 0.9, 0.95], xlabel="True loading", ylabel=name
            )
        for ax in (paths, loadings):
            ax.axhline(0, color="0.5", linewidth=0.8, zorder=0)
        figure.legend(loc="outside upper right", ncols=4, frameon=False)
        figure.suptitle(f"{points} points, {design}", x=0.06, ha="left")
        figure.savefig(folder / f"{design}_{points}.png", dpi=110)


def main() -> None:
    """Run 500 samples of 250 in each of the paper's cells, and 200 in each skewed one."""
    paper = simulate(papers_design, list(product(["normal", "beta"], [4, 5, 7, 9])), 500)
    skewed = simulate(skewed_design, list(product(["same", "opposite"], [2, 3, 4, 5])), 200)
    papers_tables(paper)
    skewed_tables(skewed)
    box_plots(pd.concat([paper, skewed]), HERE / "output")
