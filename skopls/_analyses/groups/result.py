"""The result of a comparison of groups, with its findings and its limits in plain words."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..._core.inference.groups import MIN_LEVEL, P_ROUNDING, holm
from ..._fit.checks.advice import STABLE
from ..._fit.checks.solution import WEAK, equal_modes, strongest_neighbours
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs
from ..._messages.lists import join, names_of, quoted
from ..._messages.message import either, joined, name_of, passing, say
from ..._messages.references import cite
from ..._writers.document import Document, Section
from ..._writers.verdicts import p_clause
from ..bootstrap.result import BootstrapResult, OfBootstraps
from ..resampling.replicates import can_reject, too_few_draws
from .permutation import Group

_JOHANSEN = {"statistic": "Wald", "p_value": "p (Johansen)"}
_WELCH = {"p_value": "p (Welch)"}

_ORDINAL = either("OrdinalPLSPathModel", passing(correlation="polychoric"))
_FEW_ROWS = 50  # Too few to find even a large difference.
# Welch's test is too liberal for a group under this size with this share in one category.
_MODEST = 300
_PILED = 0.7
_CEILING = 0.5  # The share in one category from which Pearson correlations clearly shrink.


def omnibus_finding(omnibus: pd.DataFrame, n_dealt: int, alpha: float) -> str:
    """Say whether the groups' paths differ at all, by the permutation test."""
    p_value = omnibus["permutation_p_value"].iloc[-1]
    if np.isnan(p_value):
        return "No permutation could be fitted, so the paths are not tested together."
    if not can_reject(n_dealt, 1, alpha):
        return "The permutations were too few to test the groups' paths together."
    verdict = "differ" if p_value <= alpha + P_ROUNDING else "do not differ significantly"
    return f"Taken together, the groups' paths {verdict} (permutation test, {p_clause(p_value)})."


def group_findings(
    fit: Fit,
    titles: Mapping[Any, str],
    differences: pd.DataFrame,
    micom: pd.DataFrame,
    n_dealt: int,
    alpha: float,
) -> list[str]:
    """Say, for each pair of groups, what may be compared and which paths differ."""
    verdicts: dict[tuple[Any, Any], dict[str, list[Hashable]]] = {}
    for (group, other, latent), verdict in micom["invariance"].items():
        verdicts.setdefault((group, other), defaultdict(list))[verdict].append(latent)
    tests: dict[tuple[Any, Any], dict[Any, Any]] = {pair: {} for pair in verdicts}
    # Every sentence rests on the permutations, as the one on all paths together does.
    adjusted = holm(differences["permutation_p_value"].to_numpy())
    differences = differences.assign(adjusted=adjusted)
    for (group, other, source, target), test in differences.to_dict("index").items():
        tests[group, other][source, target] = test
    is_decisive = can_reject(n_dealt, int((~np.isnan(adjusted)).sum()), alpha)
    findings = []
    for pair, latents in verdicts.items():
        names = (titles[pair[0]], titles[pair[1]])
        paths = _differing_paths(fit, names, tests[pair], latents["none"], alpha, is_decisive)
        findings.append(
            say(
                "Between {name} and {other_name}, {comparable} {paths}",
                name=names[0],
                other_name=names[1],
                comparable=_comparable(latents),
                paths=paths,
            )
        )
    return findings


def _comparable(latents: Mapping[str, list[Hashable]]) -> str:
    """Say what MICOM allows, from the latent variables of each verdict."""
    clauses = []
    if names := names_of(latents["none"], 30):
        clauses.append(
            say("{} may not be compared, as the two groups weigh the items differently", names)
        )
    if names := names_of(latents["untested"], 30):
        clauses.append(say("invariance is untested for {}", names))
    if latents["partial"] or latents["full"]:
        clauses.append(
            say("{} latent variables may be compared", "the other" if clauses else "all")
        )
    return joined(clauses, "; ") + "."


def _differing_paths(
    fit: Fit,
    pair: tuple[str, str],
    tests: dict[Any, Any],
    unlike: list[Hashable],
    alpha: float,
    is_decisive: bool,
) -> str:
    """Name the paths that differ, if the permutations are enough to be decisive."""
    # An interaction is comparable only if its factors are.
    factors = {
        name: {fit.latents[k] for k in row}
        for name, row in zip(fit.interaction_names(), fit.structure.interactions, strict=True)
    }
    clear: list[str] = []
    unadjusted: list[str] = []
    for (source, target), test in tests.items():
        if not test["permutation_p_value"] <= alpha + P_ROUNDING:
            continue
        higher = pair[0] if test["difference"] > 0 else pair[1]
        size = say("higher by {:.3f} in {}", abs(test["difference"]), higher)
        if np.isnan(test["ci_lower"]):
            size = "in the effects of its levels"
        if not factors.get((source, target), {source, target}).isdisjoint(unlike):
            size += ", but not comparable"
        listed = clear if test["adjusted"] <= alpha + P_ROUNDING else unadjusted
        listed.append(say("{} → {} ({})", name_of(source), name_of(target), size))
    if not is_decisive:
        before = say(" These differ before it: {}.", join(unadjusted, 30)) if unadjusted else ""
        return "The permutations were too few for a verdict after Holm's correction." + before
    if all(np.isnan(test["permutation_p_value"]) for test in tests.values()):
        return "No path could be tested."
    sentences = []
    if clear:
        sentences.append(say("These paths differ: {}.", join(clear, 30)))
    if unadjusted:
        sentences.append(
            say("These differ only before Holm's correction: {}.", join(unadjusted, 30))
        )
    return joined(sentences) or f"No path differs on its own at the {100 * alpha:.3g}% level."


@dataclass(frozen=True, repr=False, eq=False)
class MultigroupResult(OfBootstraps):
    """What `multigroup` returns. It prints as a short report.

    Attributes
    ----------
    paths : DataFrame
        By source and target, with a column for each group.
    differences : DataFrame
        By ``group``, ``other``, source and target: the ``difference`` (group minus other), its
        ``std_error``, ``ci_lower``, ``ci_upper`` and ``p_value`` by Welch's test on the two
        bootstraps, the ``permutation_p_value``, and ``holm_p_value``, which is Welch's adjusted
        for all rows of the table. The printed findings adjust the permutations' in the same way.
    omnibus : DataFrame
        Tests that all groups are equal, for each path, and in the row ``("all", "all")`` for all
        together: Wald's ``statistic`` and ``df`` with the ``p_value`` of Johansen's F, and the
        ``permutation_p_value``, which holds its level in small groups too.
    micom : DataFrame
        By ``group``, ``other`` and latent: the ``correlation`` of the two groups' composites, the
        ``mean_difference`` and ``log_variance_ratio`` of their scores, each with its
        ``..._p_value``, and the ``invariance``. That is ``"none"``, where paths may not be
        compared; ``"partial"``; ``"full"``; or ``"untested"``.
    bootstraps : dict of BootstrapResult
        Each group's own, which `skopls.plot.path_intervals` takes.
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
    """

    paths: pd.DataFrame
    differences: pd.DataFrame
    omnibus: pd.DataFrame
    micom: pd.DataFrame
    bootstraps: dict[Any, BootstrapResult]
    notes: list[str]
    _subtitle: str
    _findings: list[str]
    _omnibus_headings: dict[str, str] = field(default_factory=_JOHANSEN.copy)
    _column: Any = None  # That of the groups, if they came by its name.
    n_permutations: int | None = None  # None in a result of an earlier release.

    _named_columns: ClassVar = {"paths": "groups"}

    @property
    def confidence_level(self) -> float:
        """The coverage of the intervals."""
        return next(iter(self.bootstraps.values())).confidence_level

    def _levels(self) -> dict[Hashable, list[Any]]:
        return {self._column: list(self.bootstraps)}

    def _methods(self) -> list[str]:
        return [
            say(
                "Groups were compared by bootstraps and permutations, and the invariance of their "
                "measurement was tested by MICOM ({}).",
                cite("henseler2016"),
            )
        ]

    def _finding(self) -> str:
        if self._column is None:
            return self._findings[0]
        return say("The groups of {} were compared. {}", name_of(self._column), self._findings[0])

    def _chapter(self) -> Document:
        """Leave out what only repeats: the omnibus of two groups, and MICOM of a single item."""
        whole = self._document()
        owners = next(iter(self.bootstraps.values())).weights.index.get_level_values("latent")
        weighted = set(owners[owners.duplicated()])
        invariance, *others, omnibus = whole.sections
        rows = np.array([latent in weighted for *_, latent in self.micom.index], dtype=bool)
        sections = [replace(invariance, table=self.micom[rows]), *others]
        return replace(whole, sections=sections + [omnibus] * (len(self.bootstraps) > 2))

    def _document(self) -> Document:
        micom = (
            "The correlation is of the two groups' composites. Invariance is none if it is below 1 "
            "by more than chance, and partial if only the means or variances differ."
        )
        welch = (
            "The interval and p are by Welch's test, which for a column of several groups is a "
            "joint one. The findings above follow the permutations, and so does Holm's correction."
        )
        adjusted = holm(self.differences["permutation_p_value"].to_numpy())
        differences = self.differences.assign(holm_p_value=adjusted)
        *each, _ = self.omnibus.index
        omnibus = self.omnibus.set_axis(label_pairs([*each, ("All paths", "")], "source", "target"))
        sections = [
            Section("Measurement invariance (MICOM)", self.micom, footnote=micom),
            Section("Paths by group", self.paths, named="groups"),
            Section(
                "Differences (group minus other)", differences, footnote=welch, headings=_WELCH
            ),
            Section("Tests that all groups are equal", omnibus, headings=self._omnibus_headings),
        ]
        return Document(
            "Comparison of groups",
            self._subtitle,
            sections,
            self.notes,
            self._findings,
            level=self.confidence_level,
        )


def note_groups(members: list[Group], n_unlabelled: int) -> list[str]:
    """Note what limits the comparison."""
    notes = []
    if n_unlabelled:
        notes.append(f"Rows without a group were left out: {n_unlabelled}.")
    fits = {group.title: group.fit_context.fit for group in members}
    if few := join(title for title, fit in fits.items() if fit.n_samples < _FEW_ROWS):
        notes.append(
            say(
                "With under {} respondents in {}, the tests have little power: finding no "
                "difference is no evidence of equality.",
                _FEW_ROWS,
                few,
            )
        )
    if piled := join(
        t for t, fit in fits.items() if fit.n_samples < _MODEST and _is_piled(fit, _PILED)
    ):
        notes.append(
            say(
                "In {}, few respondents pile up in one category, which makes Welch's test and "
                "MICOM too ready to find a difference. Rely on the permutation p-values.",
                piled,
            )
        )
    first = members[0].fit_context.fit
    if names := quoted(compress(first.latents, first.structure.multilevel)):
        notes.append(
            say(
                "For {}, the tests compare the effects of the levels that have {} respondents in "
                "each group. Each group's bootstrap has its level_effects.",
                names,
                MIN_LEVEL,
            )
        )
    at_ceiling = join(title for title, fit in fits.items() if _is_piled(fit, _CEILING))
    if at_ceiling and not first.is_ordinal:
        notes.append(
            say(
                "Pearson correlations shrink where answers pile up, as in {}, so a ceiling in one "
                "group can pass for a difference. {} allows for that.",
                at_ceiling,
                _ORDINAL,
            )
        )
    return notes


def _is_piled(fit: Fit, share: float) -> bool:
    """Tell whether some rating has over this share of its answers in one category."""
    is_rating = fit.of_answers.codebook.sizes > 2
    return bool((fit.of_answers.margins.shares[is_rating] > share).any())


def note_permutations(n_dealt: int, n_pairs: int, n_paths: int, alpha: float) -> list[str]:
    """Say how MICOM's verdicts were corrected, and which tests have too few permutations."""
    notes = []
    if n_pairs > 1:
        notes.append(
            f"MICOM's invariance follows Holm's correction for {n_pairs} pairs of groups. Its "
            "p-values are shown uncorrected."
        )
    lost = "no single path can be shown to differ"
    if not can_reject(n_dealt, n_pairs, alpha):
        lost += ", and MICOM's invariance is untested"
    return notes + too_few_draws(lost, "n_permutations", n_dealt, n_pairs * n_paths, alpha)


def note_weak_neighbours(members: list[Group], micom: pd.DataFrame) -> list[str]:
    """Note where MICOM's verdict may come from the paths, and not from the measurement."""
    rejected = {latent for *_, latent in micom.index[micom["invariance"] == "none"]}
    fit = members[0].fit_context.fit
    weak = {}
    for group in members:
        for latent, correlation in strongest_neighbours(group.fit_context.fit).items():
            if correlation < WEAK and fit.latents[latent] in rejected:
                weak[latent] = say(
                    "{} (at most {:.2f} in {})",
                    name_of(fit.latents[latent]),
                    correlation,
                    group.title,
                )
    if not weak:
        return []
    return [
        say(
            "Weights follow a latent variable's neighbours, and where those correlate weakly with "
            "it they are mostly noise: {weak}. MICOM can then find a difference though the items "
            "measure alike. For three or more reflective items, {stable} takes weights from the "
            "block alone. {remedy} fixes them.",
            weak=join(weak.values()),
            stable=STABLE,
            remedy=equal_modes(fit, weak),
        )
    ]
