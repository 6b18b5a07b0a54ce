"""Where studies wait, against the earlier release: exact resamples and the command."""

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
from surveys import load_reputation

import skopls
from skopls.datasets import load_mobile_phone, make_survey
from timing.measuring import in_turns, peak_megabytes, report, seconds
from timing.release import COMMIT, ROOT, compare, earlier_release, unpacked

QUIET = {"random_state": 0, "progress": False}
STUDY = "docs/examples/reputation.toml"


def mobi(n_rows: int) -> tuple:
    """Return the mobile phone model, and its first rows."""
    survey = load_mobile_phone()
    return skopls.OrdinalPLSPathModel(survey.path_matrix, survey.blocks), survey.data[:n_rows]


def resamples(n_rows: int) -> Callable:
    """Prepare 500 exact resamples."""
    run = partial(skopls.bootstrap, *mobi(n_rows=n_rows), n_resamples=500, **QUIET)
    return lambda: run().draws["paths"].to_numpy()


def cpu_seconds(folder: str, package: object, *arguments: str) -> float:
    """Return the CPU time of a new Python process, which may start no workers."""
    environment = os.environ | {"PYTHONPATH": str(package), "LOKY_MAX_CPU_COUNT": "1"}
    before = os.times()
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])  # The children's user and system time.


def command() -> None:
    """Time the command on the reputation study, as the earlier release has that file."""
    with TemporaryDirectory() as folder, unpacked() as earlier:
        load_reputation().to_csv(Path(folder, "reputation.csv"), index=False)
        study = subprocess.check_output(["git", "show", f"{COMMIT}:{STUDY}"], cwd=ROOT)
        Path(folder, "study.toml").write_bytes(study)
        timer = partial(partial, cpu_seconds, folder)

        run = ("-m", "skopls", "run")
        now, before = in_turns(timer(ROOT, *run), timer(earlier, *run), rounds=3)
        report("skopls run, the reputation study", before / now, "x as fast", detail=f"{now:.1f} s")
        bare, check = in_turns(
            timer(ROOT, "-c", "import skopls"), timer(ROOT, "-m", "skopls", "check"), rounds=3
        )
        report("skopls check, to the import", check / bare, "x the time", detail=f"{check:.1f} s")


def automatic() -> None:
    """Time "auto" against the path that it chooses."""
    for n_rows in (250, 70, 20):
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
        command()
        automatic()
        segments()
