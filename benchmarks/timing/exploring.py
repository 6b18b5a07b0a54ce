"""The factor analysis beside psych's, and the flexible forecast beside that of the paths."""

from functools import partial

import numpy as np
from surveys import load_bfi, rscript

from skopls import OrdinalFactorAnalysis, OrdinalPLSPathModel, PathClassifier
from skopls.datasets import make_survey
from timing.measuring import in_turns, peak_megabytes, report, seconds, skipped

PSYCH = """
suppressMessages(library(psych)); d <- na.omit(bfi[, 1:25]); options(mc.cores = 1)
cat(min(replicate(3, system.time(suppressMessages(fa(d, 5, cor = "poly")))[["elapsed"]])))
"""


def survey_of(n_rows: int, n_blocks: int) -> tuple:
    """Return blocks of five items that all predict a yes/no outcome, their answers, and it."""
    paths = {"Y": {f"X{k}": 0.7 / np.sqrt(n_blocks) for k in range(n_blocks)}}
    survey = make_survey(
        n_rows, path_coef=paths, loadings=[0.7] * 5, n_categories=5, random_state=0
    )
    outcome = survey.blocks["Y"]
    model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    return model, survey.data.drop(columns=outcome), survey.data[outcome[0]] >= 3


def factors() -> None:
    """Time five factors of bfi, and the automatic choice among 100 items."""
    if (bfi := load_bfi()) is None:
        skipped("Factor analysis, bfi", "psych")
    else:
        ours = seconds(partial(OrdinalFactorAnalysis(5).fit, bfi), repeats=5)
        detail = f"{1e3 * ours:.0f} ms"
        report(
            "Factor analysis, bfi, to psych",
            float(rscript(PSYCH)) / ours,
            "x as fast",
            detail=detail,
        )
    _, answers, _ = survey_of(1000, 20)
    wide = OrdinalFactorAnalysis()
    time = seconds(partial(wide.fit, answers))
    report("Automatic factors, 1,000 x 100", time, "s", detail=f"{wide.n_factors_} of 20 factors")


def forecasts() -> None:
    """Time the flexible fit: against the paths, and as the rows grow."""
    model, X, y = survey_of(300, 5)
    fits = (partial(PathClassifier(model, forecast=k).fit, X, y) for k in ("paths", "flexible"))
    paths, flexible = in_turns(*(partial(seconds, fit, 10) for fit in fits))
    detail = f"{1e3 * flexible:.0f} ms"
    report("Flexible fit, 300 x 25, to the paths", flexible / paths, "x the time", detail=detail)
    model, X, y = survey_of(100_000, 10)
    fit = PathClassifier(model, forecast="flexible").fit
    small, large = (seconds(partial(fit, X[:n], y[:n])) for n in (10_000, 100_000))
    detail = f"{large:.1f} s, {peak_megabytes(partial(fit, X, y)):.0f} MB"
    report("Flexible fit, 100,000 x 50, to 10,000", large / small, "x the time", detail=detail)


def main() -> None:
    """Run every measurement."""
    factors()
    forecasts()
