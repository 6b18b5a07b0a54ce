"""Where studies wait, against the earlier release: resamples, robustness, fits and the command."""

import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
from surveys import EXTENDED, load_reputation

import skopls
from skopls.datasets import load_mobile_phone, make_survey
from timing.measuring import in_turns, peak_megabytes, report, seconds
from timing.release import ROOT, compare, earlier_release, unpacked

QUIET = {"random_state": 0, "progress": False}
STUDY = f"""
data = "survey.csv"
output = "report.tex"
syntax = '''{EXTENDED}'''
[model]
missing_values = -99
[bootstrap]
n_resamples = 5000
"""


def mobi(kind: str = "OrdinalPLSPathModel", n_rows: int = 250) -> tuple:
    """Return the mobile phone model, and its first rows."""
    survey = load_mobile_phone()
    return getattr(skopls, kind)(survey.path_matrix, survey.blocks), survey.data[:n_rows]


def resamples(n_rows: int) -> Callable:
    """Prepare 500 exact resamples."""
    run = partial(skopls.bootstrap, *mobi(n_rows=n_rows), n_resamples=500, **QUIET)
    return lambda: run().draws["paths"].to_numpy()


def fit(kind: str) -> Callable:
    """Prepare one fit, of which a search reads no attribute but this one at most."""
    model, data = mobi(kind)
    return lambda: model.fit(data).path_coef_.to_numpy()


def robustness() -> Callable:
    """Prepare the default checks."""
    run = partial(skopls.robustness, *mobi(), **QUIET)
    return lambda: run().paths[["estimate", "ci_lower", "ci_upper"]].to_numpy()


def command() -> None:
    """Time the command, with all the cores that it takes by itself."""
    with TemporaryDirectory() as folder, unpacked() as earlier:
        load_reputation().to_csv(Path(folder, "survey.csv"), index=False)
        Path(folder, "study.toml").write_text(STUDY)

        def timer(package: object, *arguments: str) -> Callable[[], float]:
            environment = os.environ | {"PYTHONPATH": str(package)}
            options = {"cwd": folder, "env": environment, "check": True, "capture_output": True}
            return partial(
                seconds, partial(subprocess.run, [sys.executable, *arguments], **options)
            )

        run = ("-m", "skopls", "run")
        now, before = in_turns(timer(ROOT, *run), timer(earlier, *run), rounds=3)
        report(
            "skopls run, 5,000 exact resamples", before / now, "x as fast", detail=f"{now:.1f} s"
        )
        bare, check = in_turns(
            timer(ROOT, "-c", "import skopls"), timer(ROOT, "-m", "skopls", "check")
        )
        report("skopls check, to the import", check / bare, "x the time", detail=f"{check:.1f} s")


def automatic() -> None:
    """Time "auto" against the path that it chooses."""
    for n_rows in (250, 70):
        run = partial(skopls.bootstrap, *mobi(n_rows=n_rows), n_resamples=5000, **QUIET)
        chosen = run(linearize="auto").linearized
        timers = (partial(seconds, partial(run, linearize=one)) for one in (chosen, "auto"))
        plain, auto = in_turns(*timers, rounds=3)
        detail = f"{auto:.1f} s"
        report(
            f"auto, {n_rows} rows, to linearize={chosen}", auto / plain, "x the time", detail=detail
        )


def segments() -> None:
    """Time `segment` with a nominal control of 10, 30 and 50 levels."""
    survey = make_survey(2000, path_coef={"Y": {"X": 0.5}}, random_state=0)
    model = skopls.OrdinalPLSPathModel(
        {"Y": ["X", "site"]}, survey.blocks, categories={"site": "nominal"}
    )

    def search(n_levels: int) -> None:
        with suppress(ValueError):
            skopls.segment(model, survey.data.assign(site=np.arange(2000) % n_levels), **QUIET)

    short = seconds(partial(search, 10))
    for n_levels, outcome in {30: "the most allowed", 50: "refused"}.items():
        start = perf_counter()
        memory = peak_megabytes(partial(search, n_levels))
        time = perf_counter() - start
        detail = f"{time:.2g} s, {memory:.0f} MB"
        work = f"segment, {n_levels} levels ({outcome}) to 10"
        report(work, time / short, "x the time", detail=detail)


def main() -> None:
    """Run every measurement."""
    with earlier_release() as earlier, warnings.catch_warnings(action="ignore"):
        compare(earlier, "Exact OPLS resample, mobi", resamples, 250)
        compare(earlier, "Exact OPLS resample, 70 rows of mobi", resamples, 70)
        compare(earlier, "PLS fit, mobi", fit, "PLSPathModel", repeats=100)
        compare(earlier, "OPLS fit, mobi", fit, "OrdinalPLSPathModel", repeats=100)
        compare(earlier, "robustness, mobi", robustness, rounds=1)
        command()
        automatic()
        segments()
