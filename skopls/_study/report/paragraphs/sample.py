"""Findings on the sample: from all responses to the respondents analysed, and who they are."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...._fit.fit import Fit
from ...._messages.findings import Finding
from ...._messages.lists import counted
from ...._messages.message import joined, level_of, name_of, say
from ...._summary.limits import has_dropouts
from ...._summary.notes import rows_left_out
from ...._summary.summary import Summary
from ..sample import MISSING_LEVEL
from .wording import listed, number, value_range

_DROPOUTS = Finding(
    "Respondents with missing answers differed from the others, so answers were not missing "
    "completely at random, and the paths may be biased",
    is_caveat=True,
)


def sample_findings(
    summary: Summary, respondents: pd.DataFrame, exclusions: Sequence[str], n_excluded: int | None
) -> Iterator[Finding]:
    """Yield the findings on the sample's size, its composition and its correlations.

    ``exclusions`` are sentences on the ``n_excluded`` rows that were left out before the analysis.
    """
    fit = summary._subject()
    yield _size(summary, exclusions, n_excluded)
    if has_dropouts(fit):
        yield _DROPOUTS
    if not respondents.empty:
        yield _composition(respondents, fit)
    yield from _correlations(fit)


def _correlations(fit: Fit) -> Iterator[Finding]:
    """Yield the finding on the range of the correlations between the model's variables, if any.

    Pairs that correlate by construction are left out: two levels of a nominal column, and a
    higher-order construct with its own dimension.
    """
    structure = fit.estimated.structure
    correlations = fit.estimated.latent_correlation
    is_listed = np.tri(len(correlations), k=-1, dtype=bool) & ~np.isnan(correlations)
    by_construction = {
        "levels of one column": is_listed & np.equal.outer(structure.column, structure.column),
        "a construct and its own dimensions": is_listed & structure.nested,
    }
    values = correlations[is_listed & ~np.any(list(by_construction.values()), axis=0)]
    if len(values):
        corrected = ", corrected for attenuation," * fit.is_corrected
        noun = "correlations" if len(values) > 1 else "a correlation"
        parts = [f"The model's variables{corrected} had {noun} ", value_range(values)]
        if pairs := [name for name, mask in by_construction.items() if mask.any()]:
            parts.append(f", apart from those between {', and between '.join(pairs)}")
        yield Finding(joined(parts, ""), "constructs")


def _size(summary: Summary, exclusions: Sequence[str], n_excluded: int | None) -> Finding:
    """Return the finding on the sample's size, from all responses down to those analysed."""
    fit = summary._subject()
    steps = [*exclusions, *(describe_left_out(*cause) for cause in rows_left_out(fit))]
    n_rows = _rows_analysed(fit)
    if steps and n_rows is not None and n_excluded is not None:
        steps.insert(0, f"The data held {n_rows + fit.n_rows_left_out + n_excluded:,} responses.")
    size = f"{fit.n_samples:,.0f} respondents"
    if fit.observed is None:
        size = f"a correlation matrix of {size}"
    elif isinstance(fit.n_samples, float):
        effective = f"an effective size of {fit.n_samples:,.1f}"
        size = f"{n_rows:,} weighted respondents, with {effective}" if n_rows else effective
    elif fit.weighted:
        size += ", given as weighted counts"
    if summary._n_clusters:
        size += f", in {summary._n_clusters:,} clusters"
    limits = []
    if fit.observed is not None and (kept := fit.observed.attentive_share):
        limits.append(f"Atypical answers were set aside, with {1 - kept:.1%} of the weight.")
    return Finding(joined([*steps, f"The analysis rested on {size}"]), limits=limits)


def describe_left_out(count: int, cause: str) -> str:
    """Return the sentence on the rows that a fit left out for one cause."""
    return f"The fit left out {counted(count, 'row')} that {cause}."


def _rows_analysed(fit: Fit) -> int | None:
    """Return the number of data rows that the fit used.

    It is None if the fit recorded no answers, or if its weights are or may be frequencies.
    """
    if fit.observed is None or (profile := fit.observed.profile) is None:
        return None
    if fit.weighted is not False and not isinstance(fit.n_samples, float):
        return None
    return round(profile.n_answers[0] + profile.n_missing[0])


def _composition(respondents: pd.DataFrame, fit: Fit) -> Finding:
    """Return the finding on each described column's mean, or on its most frequent level."""
    phrases = []
    by_column: dict[object, dict[object, pd.Series]] = {}
    for (column, level), row in respondents.iterrows():
        by_column.setdefault(column, {})[level] = row
    for column, rows in by_column.items():
        n_rows = sum(row["count"] for row in rows.values())
        if not (given := {level: row for level, row in rows.items() if level != MISSING_LEVEL}):
            continue
        most = max(row["count"] for row in given.values())
        modes = [level for level, row in given.items() if row["count"] == most]
        row = given[modes[0]]
        if np.isnan(row["mean"]):
            levels = listed(level_of(column, level) for level in modes)
            share = f"{row['percent']:.1f}%" + " each" * (len(modes) > 1)
            phrase = say("{} was most often {}, with {}", name_of(column), levels, share)
        else:
            figures = f"{number(row['mean'], 'mean')} with an SD of {number(row['std'], 'std')}"
            phrase = say("{} had a mean of {}", name_of(column), figures)
        if MISSING_LEVEL in rows:
            phrase += f", and was missing in {rows[MISSING_LEVEL]['percent']:.1f}%"
        phrases.append(phrase)
    limits = []
    if fit.weighted or n_rows != fit.n_samples:
        limits.append("These figures count all those rows, and give each the same weight.")
    described = joined(phrases, "; ") or "the described columns had no answers"
    return Finding(say("Among the {:,.0f} rows, {}", n_rows, described), "sample", limits)
