"""The result of a redundancy analysis, and its wording."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..._fit.checks.solution import corrected_share, note_overlaps
from ..._fit.fit import Fit
from ..._messages.findings import Chapter, Finding
from ..._messages.message import joined, name_of, say, to_act_on
from ..._messages.references import cite
from ..._summary.limits import has_dropouts, limit_of_capped_loadings, was_repaired
from ..._summary.notes import notes_on_scores
from ..._summary.summary import describe_sample
from ..._summary.validity import tied_directions, weakly_connected
from ..._writers.cells import format_interval, format_number
from ..._writers.document import Document, Section
from ..bootstrap.result import BootstrapResult, OfBootstraps, fit_behind
from ..resampling.replicates import describe_resamples
from ..result import all_names, indistinct_names, is_proper

_ENOUGH = 0.7  # The block then explains half of its global measure's variance.


@dataclass(frozen=True, repr=False, eq=False)
class Redundancy(OfBootstraps):
    """The path from each formative block to a global measure of its concept.

    `redundancy` returns it.

    Attributes
    ----------
    table : DataFrame
        By latent variable: the path's ``estimate``, and its interval from ``ci_lower`` to
        ``ci_upper``. Convergent validity asks for 0.7 or more.
    global_items : dict
        The list of each latent variable's global items.
    bootstraps : dict of BootstrapResult
        The bootstrap of each latent variable's own model, which also has its weights and its R².
    notes : list of str
        What needs attention, in the whole model and in each latent variable's own model.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, redundancy
    >>> survey = datasets.make_survey(path_coef={"B": {"A": 0.5}}, random_state=0)
    >>> model = PLSPathModel(blocks={"A": ["A_1", "A_2"]}, modes="B")
    >>> result = redundancy(model, survey.data, {"A": "A_3"}, n_resamples=50, random_state=0)
    >>> result.table.columns.tolist()
    ['estimate', 'ci_lower', 'ci_upper']
    """

    table: pd.DataFrame
    global_items: dict[Hashable, list[Hashable]]
    bootstraps: dict[Any, BootstrapResult]
    notes: list[str]
    _subtitle: str
    _origin: Fit | None = None

    _joins: ClassVar = Chapter.MEASUREMENT

    @property
    def confidence_level(self) -> float:
        """The coverage of the intervals."""
        return next(iter(self.bootstraps.values())).confidence_level

    def _levels(self) -> dict[Hashable, list[Any]]:
        return {item: [] for items in self.global_items.values() for item in items}

    def _methods(self) -> list[str]:
        return [
            say(
                "The convergent validity of formative blocks was assessed by redundancy analysis "
                "({}), in which each block predicted a global measure of its concept.",
                cite("cheah2018"),
            )
        ]

    def _paragraph(self) -> list[Finding]:
        rows = self.table.to_dict("index")
        improper = [name for name in rows if not is_proper(fit_behind(self.bootstraps[name]))]
        enough = [k for k, row in rows.items() if k not in improper and row["estimate"] >= _ENOUGH]
        short = [name for name in rows if name not in improper + enough]
        is_clustered = next(iter(self.bootstraps.values())).n_clusters is not None
        findings = []
        for names, verb in ((enough, "reached"), (short, "fell short of")):
            if names:
                claim = say(
                    "In a redundancy analysis, the path to a global measure {} the {} that "
                    "convergent validity asks for ({}) for {}",
                    verb,
                    _ENOUGH,
                    cite("hair2022"),
                    joined((self._with_figures(name, rows[name]) for name in names), "; and for "),
                )
                limits = _limits({name: rows[name] for name in names})
                limits += _limits_of_fits({k: fit_behind(self.bootstraps[k]) for k in names})
                findings.append(
                    Finding(claim, "redundancy", limits, not is_clustered, is_caveat=names is short)
                )
        if improper:
            claim = say(
                "The redundancy analysis of {} was inadmissible or did not converge, so it gives "
                "no verdict on convergent validity",
                all_names(improper),
            )
            findings.append(Finding(claim, "redundancy"))
        return findings

    def _with_figures(self, name: Hashable, row: Mapping[str, float]) -> str:
        """Name a latent variable with its path and that path's interval."""
        text = say("{}, β = {}", name_of(name), format_number(row["estimate"]))
        if np.isnan(row["ci_lower"]):
            return text
        interval = format_interval(row["ci_lower"], row["ci_upper"])
        return say("{}, {:g}% CI {}", text, 100 * self.confidence_level, interval)

    def _document(self) -> Document:
        measures = (
            say("{} for {}", all_names(items), name_of(name))
            for name, items in self.global_items.items()
        )
        section = Section(
            "Convergent validity of the formative blocks",
            self.table,
            footnote=say("Each block predicts a global measure: {}.", joined(measures, "; ")),
            missed=self.table[["estimate"]] < _ENOUGH,
            key="redundancy",
        )
        return self._lay_out("Redundancy analysis", [section], level=self.confidence_level)


def _limits(rows: Mapping[Hashable, Mapping[str, float]]) -> list[str]:
    """Return sentences on the paths whose verdict is uncertain, or may be due to their sign."""
    limits = []
    if close := [
        name for name, row in rows.items() if row["ci_lower"] < _ENOUGH <= row["ci_upper"]
    ]:
        limits.append(
            say(
                "For {} the interval includes that cut-off, so the verdict is not certain.",
                all_names(close),
            )
        )
    if negative := [name for name, row in rows.items() if row["ci_upper"] < 0]:
        limits.append(
            say(
                "For {} the global measure runs against the block. If its wording is reversed, "
                "only the size of the path counts.",
                all_names(negative),
            )
        )
    return limits


def _limits_of_fits(fits: Mapping[Hashable, Fit]) -> list[str]:
    """Return sentences on the blocks' own fits, which the main model's text does not cover."""
    limits = []
    if repaired := all_names(name for name, fit in fits.items() if was_repaired(fit)):
        text = (
            "For {} the correlation matrix was indefinite, so the path comes from the nearest "
            "positive definite one, and may depend on that repair."
        )
        limits.append(say(text, repaired))
    for name, fit in fits.items():
        if indistinct_names(fit):
            text = (
                "For {} the correction for attenuation stopped at {:.0%}, since variables of that "
                "analysis differed by no more than their measurement error."
            )
            limits.append(say(text, name_of(name), corrected_share(fit)))
    if biased := all_names(name for name, fit in fits.items() if has_dropouts(fit)):
        text = "For {} answers were not missing completely at random, so the path may be biased."
        limits.append(say(text, biased))
    return limits + [limit for fit in fits.values() for limit in limit_of_capped_loadings(fit)]


def notes_on_block(result: BootstrapResult) -> list[str]:
    """Return the notes on one block's own model and on its resamples.

    The notes on overlaps, tied directions and weak neighbours are worded anew. Their usual advice
    would change that model, which the user cannot set.
    """
    fit = fit_behind(result)
    remarks = fit.remarks
    reworded = [note for note in notes_on_scores(fit) if note not in remarks]
    notes = []
    if overlapping := indistinct_names(fit):
        reworded += note_overlaps(fit)
        text = (
            "{} differ by no more than their measurement error, so the correction for "
            "attenuation stopped at {:.0%}."
        )
        notes.append(say(text, joined(overlapping, ", and "), corrected_share(fit)))
    tie = (
        "Half of the global items load each way, so the first, {}, set the sign of the path. List "
        "one first that points the same way as the block."
    )
    notes += to_act_on(say(tie, name_of(item)) for item in tied_directions(fit).values())
    if weakly_connected(fit):
        weak = (
            "The block correlates so weakly with its global measure that the weights are fitted "
            "to noise, which inflates the path. Check that the two ask about the same concept."
        )
        notes += to_act_on([weak])
    return notes + [note for note in result.notes if note not in reworded]


def describe_design(bootstraps: Mapping[Hashable, BootstrapResult]) -> str:
    """Return the subtitle: the sample and the resamples, for each block if they differ."""
    designs = {}
    for name, result in bootstraps.items():
        fit = fit_behind(result)
        n_used = result.n_resamples - result.n_failed
        resamples = describe_resamples(n_used, result.linearized, result.n_clusters)
        designs[name] = f"{describe_sample(fit)}; {fit.correlation_kind} correlations; {resamples}."
    if len(distinct := set(designs.values())) == 1:
        return distinct.pop()
    return joined(say("{}: {}", name_of(name), design) for name, design in designs.items())
