"""Linearized bootstraps against the earlier release: of small real samples, and of a tall one."""

import warnings
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.stats import gmean
from small_studies import Study, small_studies

from skopls import OrdinalPLSPathModel, bootstrap
from timing.at_scale import chain_survey
from timing.measuring import in_turns, peak_megabytes, report
from timing.release import SAME, Timer, earlier_release, timed

N_RESAMPLES = 5000
N_COMPARED = 100  # Exact resamples that today's release repeats, to show that they are unchanged.
QUIET = {"random_state": 0, "progress": False}


@cache
def studies() -> list[Study]:
    """Return the small studies, which each process makes for itself."""
    return list(small_studies())


def small(number: int, linearize: bool | str, n_resamples: int = N_RESAMPLES) -> Callable:
    """Prepare one study's bootstrap, which returns its paths' draws and if they are linearized."""
    _, model, data = studies()[number]

    def run() -> tuple[pd.DataFrame, bool]:
        result = bootstrap(model, data, n_resamples=n_resamples, linearize=linearize, **QUIET)
        return result.draws["paths"], result.linearized

    return run


def judge(earlier: Timer, number: int) -> dict[str, object]:
    """Compare "auto" in one study with the earlier release's exact bootstrap."""
    exact_seconds, (exact, _) = earlier(small, number, False)
    seconds, (draws, is_fast) = timed(small, number, "auto")
    _, (repeated, _) = timed(small, number, False, N_COMPARED)
    before = exact.loc[: N_COMPARED - 1]
    row = {
        "fast": is_fast,
        "speed": exact_seconds / seconds,
        "error": np.abs(draws.std().to_numpy() / exact.std().to_numpy() - 1).max(),
        "same": before.index.equals(repeated.index) and np.allclose(before, repeated, 0, SAME),
    }
    detail = f"error {row['error']:.1%}" if is_fast else "solved exactly"
    report(studies()[number].name, row["speed"], "x as fast", detail=detail)
    return row


def small_samples(earlier: Timer) -> None:
    """Report how often "auto" takes the fast path, how fast it is, and how far off."""
    table = pd.DataFrame([judge(earlier, number) for number in range(len(studies()))])
    errors = 100 * table.loc[table["fast"], "error"]
    work = f"auto in {len(table)} samples of 50 to 150 rows"
    report(f"{work}: on the fast path", 100 * table["fast"].mean(), "%")
    report(f"{work}, to exact: geometric mean", gmean(table["speed"]), "x as fast")
    report("The worst error of a path's standard error: median sample", errors.median(), "%")
    report("The worst error of a path's standard error: worst sample", errors.max(), "%")
    report("Samples whose exact draws are unchanged", 100 * table["same"].mean(), "%")


def tall() -> Callable:
    """Prepare a linearized bootstrap of 100,000 x 50, which returns its peak memory."""
    data, paths, blocks = chain_survey(100_000, 50)
    model = OrdinalPLSPathModel(paths, blocks)
    run = partial(bootstrap, model, data, n_resamples=200, linearize=True, **QUIET)
    return partial(peak_megabytes, run)


def tall_sample(earlier: Timer) -> None:
    """Report the time and the memory of a tall survey's bootstrap, to the earlier release's."""
    memory = {}

    def seconds(timer: Timer) -> float:
        time, memory[timer] = timer(tall)
        return time

    now, before = in_turns(partial(seconds, timed), partial(seconds, earlier), rounds=3)
    work = "Linearized bootstrap, 100,000 x 50, to the earlier release"
    report(work, now / before, "x the time")
    report(work, memory[timed] / memory[earlier], "x memory", detail=f"{memory[timed]:.0f} MB")


def main() -> None:
    """Run every measurement."""
    with earlier_release() as earlier, warnings.catch_warnings(action="ignore"):
        small_samples(earlier)
        tall_sample(earlier)
