"""The result of a tetrad test, and its wording."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from ..._core.inference.groups import P_ROUNDING
from ..._fit.checks.advice import with_correlation
from ..._fit.fit import Fit
from ..._messages.findings import Chapter, Finding
from ..._messages.message import say
from ..._messages.references import cite
from ..._writers.document import Document, Section
from ..resampling.replicates import ALPHA
from ..result import AnalysisResult, all_names

_SHOWN = 3  # The number of a rejected block's tetrads that are printed.
_HEADINGS = {"n_tetrads": "Tetrads", "statistic": "RMS t", "estimate": "Tetrad"}
_SKEW = (
    "Under Pearson correlations, items that are skewed in different ways can pass for two factors."
)
_OTHER_CAUSES = (
    "Such a block may be formative. But it may also hold two factors, or two items that share "
    "their wording, or careless answers."
)


@dataclass(frozen=True, repr=False, eq=False)
class TetradTest(AnalysisResult):
    """A test of one common factor for each block, and the tetrads on which it rests.

    `tetrad_test` returns it.

    Attributes
    ----------
    blocks : DataFrame
        By latent variable: ``n_tetrads``, the root mean square of their t as the ``statistic``,
        its ``p_value``, and that after Holm's correction over the blocks. A small p speaks against
        one factor.
    tetrads : DataFrame
        By latent variable and four items: the ``estimate`` and ``std_error`` of
        r(first, second) r(third, fourth) - r(first, third) r(second, fourth).
    n_resamples, n_failed, linearized : int, int, bool
        As in `BootstrapResult`.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, tetrad_test
    >>> survey = datasets.make_survey(loadings=[0.7] * 4, random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> tetrad_test(model, survey.data, n_resamples=50).tetrads.loc["xi1"].shape
    (3, 2)
    """

    blocks: pd.DataFrame
    tetrads: pd.DataFrame
    notes: list[str]
    _subtitle: str
    _can_reject: bool = True
    n_resamples: int | None = None  # These are None in a result of an earlier release.
    n_failed: int | None = None
    linearized: bool | None = None
    _formative: Sequence[Hashable] = ()  # The latent variables that the model takes as formative.
    _untested: Sequence[Hashable] = ()
    _is_pearson: bool = False  # Whether ordinal answers were correlated as numbers.
    _ignores_clusters: bool = False
    _origin: Fit | None = None

    _joins: ClassVar = Chapter.MEASUREMENT

    def _methods(self) -> list[str]:
        return [
            say(
                "In a confirmatory tetrad analysis ({}), blocks of four or more items were tested "
                "for one factor. The statistic was the root mean square of their standardized "
                "tetrads, which was referred to its bootstrap distribution.",
                cite("gudergan2008"),
            )
        ]

    def _paragraph(self) -> list[Finding]:
        rejected = rejected_blocks(self.blocks)
        if not (rejected or self._can_reject):
            return [Finding("The resamples were too few for a verdict of the tetrad test")]
        corrected = ", after Holm's correction" if len(self.blocks) > 1 else ""
        skew = [_SKEW] if self._is_pearson else []
        findings = []
        if names := all_names(name for name in rejected if name not in self._formative):
            claim = say("The tetrad test rejected a single factor for {}{}", names, corrected)
            findings.append(Finding(claim, "blocks", [_OTHER_CAUSES, *skew], is_caveat=True))
        if names := all_names(name for name in rejected if name in self._formative):
            claim = say(
                "In line with a formative model, the tetrad test rejected a single factor for {}{}",
                names,
                corrected,
            )
            limit = "That does not prove a formative model, as two factors would be rejected too."
            findings.append(Finding(claim, "blocks", [limit, *skew]))
        is_tested = self.blocks["p_value"].notna()
        if names := all_names(
            name for name in self.blocks.index[is_tested] if name not in rejected
        ):
            claim = say("The tetrad test did not reject a single factor for {}{}", names, corrected)
            findings.append(Finding(claim, "blocks", ["That does not prove a single factor."]))
        findings = [
            replace(finding, ignores_clusters=self._ignores_clusters) for finding in findings
        ]
        if names := all_names([*self._untested, *self.blocks.index[~is_tested]]):
            findings.append(Finding(say("The tetrads of {} could not be tested", names)))
        return findings

    def _document(self) -> Document:
        tetrads = self.tetrads.assign(t=self.tetrads["estimate"] / self.tetrads["std_error"])
        rejected = rejected_blocks(self.blocks)
        tetrads = tetrads[np.array([latent in rejected for latent, *_ in tetrads.index], bool)]
        rank = tetrads["t"].abs().groupby(level="latent", sort=False).rank("first", ascending=False)
        n_used = self.n_resamples and self.n_resamples - (self.n_failed or 0)
        blocks = Section(
            "One factor in each block",
            self.blocks,
            footnote="RMS t is the root mean square of the block's standardized tetrads. A small p "
            "speaks against one factor.",
            headings=_HEADINGS,
            key="blocks",
            p_floors=(1 / (n_used + 1),) if n_used else (),
        )
        largest = Section(
            "The largest tetrads of the rejected blocks",
            tetrads[rank <= _SHOWN],
            headings=_HEADINGS,
            key="tetrads",
        )
        return self._lay_out("Tetrad test", [blocks, largest])


def rejected_blocks(blocks: pd.DataFrame) -> list[Hashable]:
    """Return the latent variables whose single factor is rejected, after Holm's correction."""
    return blocks.index[blocks["holm_p_value"] <= ALPHA + P_ROUNDING].tolist()


def note_skew(fit: Fit, blocks: pd.DataFrame) -> list[str]:
    """Advise polychorics, if a block was rejected whose ordinal items were taken as numbers."""
    if not (fit.takes_categories_as_numbers and rejected_blocks(blocks)):
        return []
    return [say("{} To allow for that, use {}.", _SKEW, with_correlation("polychoric", fit.method))]
