"""What a reader of a power analysis needs to know."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ..._core.arrays import Bools
from ..._core.inference.intervals import standard_deviation
from ..._fit.advice import against_inadmissible
from ..._fit.fit import Fit
from ..._messages.lists import join, paths_of
from ..._messages.message import passing, say
from ..resampling.replicates import NEGLIGIBLE, Replicates

_SMALL = 200  # Under this size, a bootstrap's standard errors run above the estimates' spread.


def note_source(fit: Fit, n_respondents: int, samples: Mapping[int, Replicates]) -> Iterator[str]:
    """Say how far the rows that the samples come from can be trusted."""
    largest = max(samples)
    spread = standard_deviation(samples[largest].statistics["paths"])
    std_error = np.nan_to_num(spread).max() * np.sqrt(largest / n_respondents)
    yield (
        f"The estimates from these {n_respondents:,} respondents are taken as the truth, though "
        f"their standard errors reach {std_error:.3f}. A small pilot's estimates are noisy, so "
        "prefer a large survey from make_survey with the smallest effects that matter. Power from "
        "a finished study only restates its p-values."
    )
    if fit.n_rows_left_out > fit.n_rows_without_weight:
        left_out = fit.n_rows_left_out - fit.n_rows_without_weight
        yield (
            f"The sample sizes count the respondents who enter a fit. Here {left_out:,} rows did "
            "not, for their missing values, so recruit more."
        )


def note_trouble(fit: Fit, samples: Mapping[int, Replicates]) -> Iterator[str]:
    """Name the sizes at which more than a few samples failed or are inadmissible."""
    failed = {size: 1 - drawn.succeeded.mean() for size, drawn in samples.items()}
    if where := _by_size(failed):
        yield (
            f"Some samples could not be fitted, and count as not significant: {where}. A study of "
            "that size may fail too, by a constant item, collinearity or no convergence."
        )
    inadmissible = {size: drawn.inadmissible.any(axis=1).mean() for size, drawn in samples.items()}
    if where := _by_size(inadmissible):
        yield (
            say(
                "Some samples are inadmissible, and are kept: {}. Their wild estimates can make "
                "the power there too low. {}",
                where,
                against_inadmissible(fit.plan),
            )
        )


def _by_size(shares: Mapping[int, float]) -> str:
    return join(f"{share:.0%} at n = {n}" for n, share in shares.items() if share > NEGLIGIBLE)


def note_range(power: pd.DataFrame, target: float, wrong_side: Bools) -> Iterator[str]:
    """Tell of sizes that are small, and of paths whose size lies outside those tried."""
    if power.columns[0] < _SMALL:
        yield (
            f"Under {_SMALL} respondents a real bootstrap is more cautious than this test, so the "
            "power there can be about 0.05 too high. Add a margin to such a size."
        )
    reached = power >= target
    if paths := _paths(reached.all(axis="columns")):
        yield say(
            "For {}, the smallest size of {} is enough, and fewer may be.", paths, power.columns[0]
        )
    if paths := _paths(pd.Series(wrong_side, power.index)):
        yield (
            say(
                "For {}, the estimate has the other sign than the one that is tested, so no size "
                "gives power. Change the side, or use {}.",
                paths,
                passing(alternative="two-sided"),
            )
        )
    if paths := _paths(~reached.iloc[:, -1] & ~wrong_side):
        yield (
            say(
                "For {}, the largest size of {} is not enough, so there is no simulated size. If "
                "the effect matters, try larger sample_sizes.",
                paths,
                power.columns[-1],
            )
        )


def _paths(marked: pd.Series) -> str:
    return paths_of(marked.index[marked])
