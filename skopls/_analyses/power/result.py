"""The result of a power analysis, with its findings and its notes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._core.arrays import Bools
from ..._core.inference.intervals import standard_deviation
from ..._fit.checks.advice import against_inadmissible
from ..._fit.fit import Fit
from ..._messages.findings import Finding
from ..._messages.lists import in_words, join, paths_of
from ..._messages.message import passing, path_of, say
from ..._messages.references import cite
from ..._writers.document import Document, Section
from ..resampling.replicates import NEGLIGIBLE, Replicates
from ..result import ALL, AnalysisResult

_SMALL = 200  # Under this size, a bootstrap's standard errors run above the estimates' spread.
_TOO_HIGH = (
    f"Under {_SMALL} respondents a real bootstrap is more cautious than this test, so the power "
    "there can be about 0.05 too high, and such a size needs a margin."
)
_TAKEN_AS_TRUE = (
    "This takes the estimates as the true effects, so for a finished study it only restates their "
    "p-values."
)


@dataclass(frozen=True, repr=False, eq=False)
class PowerAnalysis(AnalysisResult):
    """The simulated power of each path's test, and the sample size that it needs.

    `power_analysis` returns it.

    Attributes
    ----------
    power : DataFrame
        The share of significant samples, by source and target, with a column for each sample size.
    sample_size : DataFrame
        By source and target: the ``estimate`` that is taken as the truth; the size that reaches the
        target power, as ``simulated``; and that size by the ``inverse_square_root`` rule.
        ``simulated`` stays within the sizes tried, and is NaN if the largest falls short.
    target_power, alpha, alternative, n_simulations : float, float, str, int
        As passed.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, power_analysis
    >>> survey = datasets.make_survey(1000, random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = power_analysis(model, survey.data, sample_sizes=[50, 100], n_simulations=100)
    >>> result.power.columns.tolist()
    [50, 100]
    """

    power: pd.DataFrame
    sample_size: pd.DataFrame
    target_power: float
    alpha: float
    alternative: str
    n_simulations: int
    notes: list[str]
    _subtitle: str
    _sentence: str
    _ignores_clusters: bool = False

    def _methods(self) -> list[str]:
        return [self._sentence]

    def _paragraph(self) -> list[Finding]:
        needed = self.sample_size["simulated"]
        smallest, largest = self.power.columns[[0, -1]]
        target = f"a simulated power of {100 * self.target_power:g}%"
        findings = []
        if needed.count():
            size = needed.max()
            if needed.notna().all():
                subject = "every path" if len(needed) > 1 else path_of(*needed.index[0])
            else:
                subject = f"{needed.count()} of the {len(needed)} paths"
            if size == smallest:
                claim = say(
                    "With {} respondents, the fewest tried, {} had {} or more",
                    smallest,
                    subject,
                    target,
                )
            else:
                claim = say("With about {:.0f} respondents, {} reached {}", size, subject, target)
            limits = [_TAKEN_AS_TRUE, *[_TOO_HIGH] * bool(size < _SMALL)]
            findings.append(Finding(claim, "sizes", limits, self._ignores_clusters))
        if short := in_words((path_of(*path) for path in needed.index[needed.isna()]), ALL):
            claim = say(
                "With {} respondents, the most tried, {} fell short of {}", largest, short, target
            )
            findings.append(Finding(claim, "sizes", [_TAKEN_AS_TRUE], self._ignores_clusters))
        return findings

    def _document(self) -> Document:
        sizes = Section(
            f"Sample size for {100 * self.target_power:g}% power",
            self.sample_size.assign(simulated=self.sample_size["simulated"].map(self._as_bound)),
            footnote=say(
                "The inverse square root rule ({}) takes no account of the items or the other "
                "predictors.",
                cite("kock2018"),
            ),
            headings={"simulated": "n, simulated", "inverse_square_root": "n, inverse square root"},
            decimals={"simulated": 0, "inverse_square_root": 0},
            key="sizes",
        )
        power = Section(
            "Power at each sample size", self.power.add_prefix("n = "), named="others", key="power"
        )
        return self._lay_out("Power analysis", [sizes, power])

    def _as_bound(self, size: float) -> float | str:
        """Return a simulated size, or words for one that lies outside the sizes tried."""
        if pd.isna(size):
            return f"over {self.power.columns[-1]}"
        return f"{size:.0f} or fewer" if size == self.power.columns[0] else size


def note_source(fit: Fit, n_respondents: int, samples: Mapping[int, Replicates]) -> Iterator[str]:
    """Note the uncertainty of the estimates that are taken as true, and any rows left out."""
    largest = max(samples)
    spread = standard_deviation(samples[largest].statistics["paths"])
    std_error = np.nan_to_num(spread).max() * np.sqrt(largest / n_respondents)
    yield (
        f"The estimates from these {n_respondents:,} respondents are taken as the truth, though "
        f"their standard errors reach {std_error:.3f}. A small pilot's estimates are noisy, so "
        "prefer a large survey from make_survey with the smallest effects that matter."
    )
    if fit.n_rows_left_out > fit.n_rows_without_weight:
        left_out = fit.n_rows_left_out - fit.n_rows_without_weight
        yield (
            f"The sample sizes count the respondents who enter a fit. Here {left_out:,} rows did "
            "not, for their missing values, so recruit more."
        )


def note_trouble(fit: Fit, samples: Mapping[int, Replicates]) -> Iterator[str]:
    """Yield notes on the sample sizes at which over a few samples failed or are inadmissible."""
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
    """List the shares, by sample size, that are not negligible."""
    return join(f"{share:.0%} at n = {n}" for n, share in shares.items() if share > NEGLIGIBLE)


def note_range(power: pd.DataFrame, target: float, wrong_side: Bools) -> Iterator[str]:
    """Yield notes on small sample sizes, and on paths whose size lies outside those tried.

    ``wrong_side`` marks the paths whose sign is opposite to that of a one-sided test. They get a
    note of their own.
    """
    if power.columns[0] < _SMALL:
        yield _TOO_HIGH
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
    """List the paths for which a boolean Series is True."""
    return paths_of(marked.index[marked])
