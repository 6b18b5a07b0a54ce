"""The result of a comparison of groups: its tables, and how they are laid out."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..._core.inference.groups import holm
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs
from ..._messages.findings import Finding
from ..._messages.message import joined, name_of, say
from ..._messages.references import cite
from ..._writers.document import Document, Section
from ..._writers.verdicts import P_FOOTNOTE, TESTED, as_printed
from ..bootstrap.result import BootstrapResult, OfBootstraps
from .findings import GroupFindings
from .permutation import BOOTSTRAP, WHOLE_CLUSTERS, WITHIN_CLUSTERS

_JOHANSEN = {"statistic": "Wald", "p_value": "p (F)"}
_MICOM = {"correlation": "c", "mean_difference": "ΔM", "log_variance_ratio": "Δ ln V"}
_SCHEMES = {
    WHOLE_CLUSTERS: "A cluster that lay in one group was permuted as a whole.",
    WITHIN_CLUSTERS: "Where a cluster spanned several groups, labels were permuted within it.",
    BOOTSTRAP: "Where the groups' rows were not exchangeable, bootstraps with the observed "
    "differences removed took the place of permutations.",
}


@dataclass(frozen=True, repr=False, eq=False)
class MultigroupResult(OfBootstraps):
    """Each group's paths, the tests of their differences, and their measurement invariance.

    `multigroup` returns it. It prints as a short report.

    Attributes
    ----------
    paths : DataFrame
        The estimates by source and target, with a column for each group.
    group_paths : DataFrame
        By ``group``, source and target: each group's estimates with their standard errors,
        intervals and p-values, in the columns of `BootstrapResult`.
    differences : DataFrame
        By ``group``, ``other``, source and target: the ``difference`` (group minus other), its
        ``std_error``, ``ci_lower``, ``ci_upper`` and ``p_value`` by Welch's test on the two
        bootstraps, the ``permutation_p_value``, and ``holm_p_value``, which is Welch's adjusted
        for all rows of the table. The printed findings adjust the permutations' in the same way.
        For groups that share clusters, a paired t-test takes the place of Welch's.
    omnibus : DataFrame
        Tests that all groups are equal, for each path, and in the row ``("all", "all")`` for all
        together: Wald's ``statistic`` and ``df`` with the ``p_value`` of Johansen's F, and the
        ``permutation_p_value``, which holds its level in small groups too. For groups that share
        clusters, the F is Hotelling's.
    micom : DataFrame
        By ``group``, ``other`` and latent: the ``correlation`` of the two groups' composites, the
        ``mean_difference`` and ``log_variance_ratio`` of their scores, each with its
        ``..._p_value``, and the ``invariance``. That is ``"none"``, where paths may not be
        compared; ``"partial"``; ``"full"``; or ``"untested"``.
    bootstraps : dict of BootstrapResult
        Each group's bootstrap, which `skopls.plot.path_intervals` takes.
    n_permutations : int
        As passed.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, multigroup
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = multigroup(model, survey.data, [1, 2] * 125, n_resamples=50, n_permutations=50)
    >>> list(result.bootstraps)
    [1, 2]
    >>> result.group_paths.loc[1].shape
    (5, 7)
    """

    paths: pd.DataFrame
    differences: pd.DataFrame
    omnibus: pd.DataFrame
    micom: pd.DataFrame
    bootstraps: dict[Any, BootstrapResult]
    notes: list[str]
    _subtitle: str
    _findings: Sequence[str] = ()  # A result of release 0.5 or earlier stored its sentences.
    _omnibus_headings: dict[str, str] = field(default_factory=_JOHANSEN.copy)
    _column: Any = None  # The name of the groups' column, if they were given by it.
    n_permutations: int | None = None  # None in a result of an earlier release.
    _titles: Sequence[str] = ()  # How a sentence names each group.
    # The counts of `Permuted`: for each pair of groups, and last for all groups together.
    _n_used: Sequence[int] = ()
    _n_informative: Sequence[int] = ()
    _schemes: Sequence[str] = ()
    _origin: Fit | None = None
    _with_ungrouped: Fit | None = None  # The fit of all rows, if some have no group.

    _named_columns: ClassVar = {"paths": "groups"}

    @property
    def confidence_level(self) -> float:
        """The coverage of the intervals."""
        return next(iter(self.bootstraps.values())).confidence_level

    @property
    def group_paths(self) -> pd.DataFrame:
        """Each group's paths with their intervals and p-values."""
        tables = {group: result.paths for group, result in self.bootstraps.items()}
        rows = ((group, *path) for group, table in tables.items() for path in table.index)
        stacked = pd.concat(tables.values(), ignore_index=True)
        return stacked.set_axis(label_pairs(rows, "group", "source", "target"))

    def _tables(self) -> dict[str, pd.DataFrame]:
        return super()._tables() | {"group_paths": self.group_paths}

    def _levels(self) -> dict[Hashable, list[Any]]:
        return {self._column: list(self.bootstraps)}

    def _methods(self) -> list[str]:
        groups = (
            "Groups" if self._column is None else say("The groups of {}", name_of(self._column))
        )
        is_clustered = next(iter(self.bootstraps.values())).n_clusters is not None
        sentences = [
            say(
                "{} were compared by {}bootstraps and permutations, with the correction of {} for "
                "the number of tests.",
                groups,
                "cluster " if is_clustered else "",
                cite("holm1979", in_text=True),
            ),
            *(text for scheme, text in _SCHEMES.items() if scheme in self._schemes),
        ]
        if len(self._micom_section().table):
            micom = "The invariance of their measurement was tested by MICOM ({})."
            sentences.append(say(micom, cite("henseler2016")))
        return sentences

    @property
    def _permutation_floors(self) -> tuple[float, ...]:
        """The smallest p-values that the permutations allow."""
        return tuple(1 / (count + 1) for count in set(self._n_used))

    def _by_permutation(self) -> pd.DataFrame:
        """Return `differences`, with Holm's correction applied to the permutation p-values."""
        adjusted = holm(self.differences["permutation_p_value"].to_numpy())
        return self.differences.assign(holm_p_value=adjusted)

    def _paragraph(self) -> list[Finding]:
        if self._findings:
            return [
                Finding(text.removesuffix("."), ignores_clusters=True) for text in self._findings
            ]
        findings = GroupFindings(
            self.bootstraps,
            self._by_permutation(),
            self.omnibus,
            self.micom,
            dict(zip(self.bootstraps, self._titles, strict=True)),
            self._n_informative,
            self._permutation_floors,
            self._schemes,
            self.notes,
        )
        return list(findings)

    def _main_tables(self) -> Sequence[str]:
        return ["paths", "differences" if len(self.bootstraps) == 2 else "omnibus"]

    def _document(self) -> Document:
        paths = Section(
            "Paths by group",
            as_printed(self.group_paths, self.confidence_level)[TESTED],
            footnote=P_FOOTNOTE,
            key="paths",
            p_floors=self._p_floors,
        )
        *each, _ = self.omnibus.index
        omnibus = Section(
            "Tests that all groups are equal",
            self.omnibus.set_axis(label_pairs([*each, ("All paths", "")], "source", "target")),
            headings=self._omnibus_headings,
            key="omnibus",
            p_floors=self._permutation_floors,
        )
        sections = [paths, self._differences_section(), omnibus, self._micom_section()]
        return self._lay_out("Comparison of groups", sections, level=self.confidence_level)

    def _for_each_pair(self, table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
        """Return a table indexed by pairs of groups, and a sentence on what is subtracted.

        With only two groups, the sentence names them, and the table loses those two index levels.
        """
        if len(self._titles) == 2:
            direction = say("A difference is {} minus {}.", *self._titles)
            return table.droplevel(["group", "other"]), direction
        return table, "A difference is the group minus the other."

    def _differences_section(self) -> Section:
        table, direction = self._for_each_pair(self._by_permutation().drop(columns="std_error"))
        tests = (
            "The interval and its p are by a t-test on the bootstraps. Holm's correction is of the "
            "permutation p, on which the findings rest."
        )
        joint = "A column of several levels has a joint test in place of the t-test."
        return Section(
            "Differences between the groups",
            table,
            footnote=joined([direction, tests, joint if table["ci_lower"].isna().any() else ""]),
            headings={"p_value": "p (t)", "permutation_p_value": "p (perm.)"},
            key="differences",
            p_floors=self._permutation_floors,
            holm_of="permutation_p_value",
        )

    def _micom_section(self) -> Section:
        """Return MICOM's table, without the single items, whose weights cannot differ."""
        owners = next(iter(self.bootstraps.values())).weights.index.get_level_values("latent")
        composites = set(owners[owners.duplicated()])
        rows = np.array([latent in composites for *_, latent in self.micom.index], dtype=bool)
        table, direction = self._for_each_pair(self.micom[rows])
        legend = (
            "c is the correlation of the two groups' composites, and ΔM and Δ ln V are the "
            "differences in the scores' mean and log variance. Invariance is none if c is below 1 "
            "by more than chance, and partial if only the means or variances differ."
        )
        return Section(
            "Measurement invariance (MICOM)",
            table,
            footnote=joined([legend, direction]),
            headings=_MICOM,
            key="micom",
            p_floors=self._permutation_floors,
        )
