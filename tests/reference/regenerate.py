"""Compute the figures of the peers that Debian or PyPI has, and compare them with the stored ones.

README.md in this folder lists what must be installed. No file is changed.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import seminr
import seminrExtras
from scipy import stats
from seminr.datasets import load_corp_rep

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE.parent), str(HERE.parent / "estimation")]

from helpers import complete, reference  # noqa: E402
from test_em import skipping  # noqa: E402

from skopls.datasets import load_mobile_phone  # noqa: E402

WEIGHTS = {"A": seminr.mode_A, "B": seminr.mode_B}


def from_r():
    """Yield the file, the figure, its new value and its stored one, for lavaan and psych."""
    with tempfile.TemporaryDirectory() as folder:
        load_mobile_phone().data.to_csv(Path(folder, "mobi.csv"), index=False)
        skipping().to_csv(Path(folder, "skipping.csv"), index=False)
        output = subprocess.check_output(["Rscript", HERE / "regenerate.R", folder], text=True)
    new = {name: np.array(values, float) for name, *values in map(str.split, output.splitlines())}
    stored = reference("lavaan_mobi")
    yield "lavaan_mobi", "correlation", new["polychoric"], stored["correlation"]["values"]
    yield (
        "lavaan_mobi",
        "thresholds",
        new["thresholds"],
        np.hstack([*stored["thresholds"].values()]),
    )
    for figure in ("mean", "correlation"):
        yield "lavaan_fiml", figure, new[f"fiml_{figure}"], reference("lavaan_fiml")[figure]
    stored = reference("factors_psych_mobi")
    for figure in ("oblimin", "varimax", "factor_correlation", "kmo", "item_kmo", "bartlett"):
        yield "factors_psych_mobi", figure, new[figure], stored[figure]


def fit_seminr(stored, path_matrix, *further_constructs):
    """Fit the blocks and modes of a stored file on its complete rows, with the path scheme."""
    survey = load_corp_rep()
    data = complete(pd.DataFrame(survey.values, columns=list(survey.columns)), stored)
    blocks = [
        seminr.composite(k, v, WEIGHTS[stored["modes"][k]]) for k, v in stored["blocks"].items()
    ]
    paths = (seminr.paths(sources, target) for target, sources in path_matrix.items())
    constructs = seminr.constructs(*blocks, *further_constructs)
    return seminr.estimate_pls(data, constructs, seminr.relationships(*paths), stop_criterion=10)


def as_frame(matrix):
    return pd.DataFrame(matrix.values, list(matrix.rows), list(matrix.cols))


def both_paths(matrix, stored):
    """Return seminr's path coefficients and the stored ones, in the same order."""
    pairs = [(source, target) for target, sources in stored.items() for source in sources]
    return [as_frame(matrix).loc[pair] for pair in pairs], [stored[b][a] for a, b in pairs]


def from_seminr():
    stored = reference(name := "higher_order_seminr_corp_rep")
    for label, variant in stored["variants"].items():
        weights = WEIGHTS[variant["options"]["higher_order_mode"]]
        higher = seminr.higher_composite("REPU", stored["higher_order"]["REPU"], weights=weights)
        model = fit_seminr(stored, stored["path_matrix"], higher)
        yield (
            name,
            f"paths, {label}",
            *both_paths(model.path_coef, variant["stage_two"]["path_coef"]),
        )

    stored = reference(name := "moderation_seminr_corp_rep")
    for label, variant in stored["variants"].items():
        factors = (term.split("*") for term in variant["options"]["product_terms"])
        terms = [seminr.interaction_term(a, b, method=seminr.two_stage) for a, b in factors]
        model = fit_seminr(stored, variant["path_matrix"], *terms)
        yield name, f"paths, {label}", *both_paths(model.path_coef, variant["path_coef"])


def from_scores():
    """Yield the figures that rest on the scores of the corporate reputation model."""
    stored = reference("copula_corp_rep")
    model = fit_seminr(stored, stored["path_matrix"])
    scores = as_frame(model.construct_scores)
    n, predictors = len(scores), scores[stored["path_matrix"]["CUSL"]]
    ecdf = predictors.round(10).rank(method="max") / n
    for source, coefficient in stored["copula"].items():
        term = stats.norm.ppf(1 / (2 * n) + (n - 1) / n * ecdf[source])
        design = np.column_stack([term, np.ones(n), predictors])
        yield "copula_corp_rep", source, np.linalg.lstsq(design, scores["CUSL"])[0][0], coefficient

    stored = reference("fimix_corp_rep")["results"]["2"]
    starts = list(np.random.default_rng(2).dirichlet([1, 1], (20, n)))
    result = seminrExtras.assess_fimix(model, K=2, nstart=20, stop_criterion=1e-8, inits=starts)
    yield "fimix_corp_rep", "log-likelihood", result.log_likelihood, stored["log_likelihood"]

    stored = reference("tetrads_corp_rep")["results"]
    details = seminrExtras.assess_cta(model, list(stored), nboot=50).tetrad_details
    for latent, tetrads in stored.items():
        estimates = as_frame(details[latent].table).loc[list(tetrads)].iloc[:, 0]
        yield "tetrads_corp_rep", latent, estimates, list(tetrads.values())

    stored = pd.DataFrame(reference("nca_corp_rep")["results"]).T
    result = seminrExtras.assess_nca(model, "CUSL", list(stored.index), test_rep=0)
    for line in ("ce_fdh", "cr_fdh"):
        yield "nca_corp_rep", line, as_frame(result.effect_sizes)[line], stored[line]


if __name__ == "__main__":
    print(f"{'File':30}{'Figure':36}{'Values':>6}  Largest difference")
    for figures in (from_r, from_seminr, from_scores):
        for file, figure, new, stored in figures():
            differences = np.ravel(np.array(new, float)) - np.ravel(np.array(stored, float))
            print(f"{file:30}{figure:36}{differences.size:6}  {np.abs(differences).max():.1e}")
