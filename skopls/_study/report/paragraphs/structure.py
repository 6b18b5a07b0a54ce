"""Findings on the structural model: hypotheses, paths, collinearity and explained variance."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from ...._fit.fit import Fit
from ...._fit.levels import Levels
from ...._messages.findings import Finding
from ...._messages.message import level_of, name_of, path_of, say
from ...._summary.cutoffs import CRITICAL_VIF, VIF
from ...._summary.summary import Summary
from ...._summary.validity import tied_directions, weakly_connected
from ...._writers.verdicts import is_joint
from ..hypotheses import word_verdicts
from .wording import (
    Tests,
    how_many,
    limit_of_moderated_effects,
    listed,
    number,
    value_range,
    values_by_name,
)


def hypothesis_findings(
    table: pd.DataFrame, effects: Sequence[str], limits: Sequence[str], tests: Tests
) -> Iterator[Finding]:
    """Yield a finding with each hypothesis's verdict and figures.

    ``effects`` words each hypothesis. All findings share the ``limits``, which a paragraph states
    once, after the last.
    """
    rows = tests.rows(table).items()
    verdicts = word_verdicts(table, tests.level)
    for (name, row), effect, verdict in zip(rows, effects, verdicts, strict=True):
        claim = say("{} ({}) {}, {}", name, effect, verdict.in_sentence, tests.figures(row))
        yield Finding(claim, "hypotheses", limits)


def structure_findings(summary: Summary, tests: Tests | None) -> Iterator[Finding]:
    """Yield the findings on the paths, their collinearity and the explained variance."""
    fit = summary._subject()
    paths = summary.paths[fit.structure.terms[:, 2] < 0]
    if paths.empty:
        return
    first, *others = _untested(paths) if tests is None else _tested(paths, tests)
    limits = list(_limits_of_paths(fit, paths))
    yield replace(first, limits=[*first.limits, *limits], figure="diagram")
    yield from (replace(finding, limits=[*finding.limits, *limits]) for finding in others)
    yield from _levels(summary, fit, tests)
    yield from _collinearity(summary.paths["vif"], fit)
    yield from _doubtful_latents(fit)
    yield from _explained_variance(summary, fit)


def count_paths(summary: Summary, tests: Tests) -> Iterator[Finding]:
    """Yield the finding on how many paths were significant, for a report without hypotheses."""
    paths = summary.paths[summary._subject().structure.terms[:, 2] < 0]
    if len(paths):
        yield replace(next(_tested(paths, tests)), figure="diagram")


def _untested(paths: pd.DataFrame) -> Iterator[Finding]:
    limit = "Without a bootstrap, no path was tested."
    subject = "The paths had coefficients" if len(paths) > 1 else "The path had a coefficient"
    yield Finding(f"{subject} {value_range(paths['estimate'])}", "paths", [limit])


def _tested(paths: pd.DataFrame, tests: Tests) -> Iterator[Finding]:
    """Yield the finding on how many paths were significant, then lists of the paths by verdict."""
    rows = tests.rows(paths)
    sides = np.array([row["side"] for row in rows.values()])
    count = int((np.abs(sides) == 1).sum())
    significance = tests.significance(*rows.values())
    if len(rows) == 1 and not np.isnan(sides[0]):
        claim = f"The model's one path was {'not ' * (not count)}{significance}"
    else:
        total = f"{len(rows)} path{'s' * (len(rows) > 1)}"
        if n_terms := len(tests.summary.paths) - len(rows):
            total += f" apart from the interaction{'s' * (n_terms > 1)}"
        claim = f"Of {total}, {how_many(count, len(rows))} {significance}"
    if n_untested := np.count_nonzero(np.isnan(sides)):
        claim += f", and {n_untested} could not be tested"
    yield Finding(claim, "paths", tests.limits)

    joint = np.array([is_joint(row) for row in rows.values()])
    is_one_sided = ~joint & bool(tests.sign)
    for marked, singular, plural in (
        (
            ~joint & (sides > 0),
            "A positive effect was found for",
            "Positive effects were found for",
        ),
        (
            ~joint & (sides < 0),
            "A negative effect was found for",
            "Negative effects were found for",
        ),
        (joint & (sides != 0), *["A joint test found differences between the levels for"] * 2),
        (is_one_sided & (sides == 0), *[f"No significant {tests.sign} effect was found for"] * 2),
        (~is_one_sided & (sides == 0), *["No significant effect was found for"] * 2),
    ):
        if chosen := list(compress(rows.items(), marked)):
            entries = listed(_path_with_figure(path, row) for path, row in chosen)
            lead = singular if len(chosen) == 1 else plural
            yield Finding(say("{} {}", lead, entries), "paths", tests.limits)


def _path_with_figure(path: Sequence[Hashable], row: pd.Series) -> str:
    """Return "A -> B (β = 0.412)", or "A -> B" if A has over two levels and so no signed effect."""
    return path_of(*path) + ("" if is_joint(row) else f" (β = {number(row['estimate'])})")


def _limits_of_paths(fit: Fit, paths: pd.DataFrame) -> Iterator[str]:
    """Yield what a reader must know to interpret the size and sign of the coefficients."""
    structure = fit.structure
    if len(structure.interactions):
        yield limit_of_moderated_effects(fit)
    two_groups = structure.nominal & ~structure.multilevel & structure.paths.any(axis=0)
    for latent in np.flatnonzero(two_groups).tolist():
        column = fit.latents[latent]
        first, second = (level_of(column, level) for level in Levels(fit).names(latent))
        yield say(
            "The paths from {} compare {} with {}, per standard deviation of that dummy variable.",
            name_of(column),
            second,
            first,
        )
    if (paths["estimate"].abs() > 1).any():
        yield "A coefficient beyond 1 means that predictors overlap, and is no effect of that size."


def _levels(summary: Summary, fit: Fit, tests: Tests | None) -> Iterator[Finding]:
    """Yield the finding that cites the contrasts of the nominal columns with over two levels."""
    if summary.level_effects.empty:
        return
    columns = np.flatnonzero(fit.structure.multilevel & fit.structure.paths.any(axis=0)).tolist()
    references = listed(
        say("{} in {}", level_of(fit.latents[k], Levels(fit).names(k)[0]), name_of(fit.latents[k]))
        for k in columns
    )
    if references:
        limits = ["These contrasts were not corrected for multiple tests."] * (tests is not None)
        claim = say("Each level was also compared with its reference level, {}", references)
        yield Finding(claim, "levels", limits)


def _collinearity(vif: pd.Series, fit: Fit) -> Iterator[Finding]:
    """Yield the finding on the predictors' VIFs, unless every equation has only one predictor."""
    if np.bincount(fit.structure.terms[:, 0]).max() < 2 or (vif := vif.dropna()).empty:
        return
    subject = "The predictors' variance inflation factors (VIF)"
    if (vif < 0).any():  # Only an indefinite matrix gives such values.
        yield Finding(f"{subject} had negative values, so collinearity was not assessed", "paths")
        return
    bound = say("the cut-off of {}", VIF.with_source())
    missed = vif[VIF.is_missed_by(vif)].sort_values(ascending=False, kind="stable")
    if missed.empty:
        claim = say("{} stayed within {}, at no more than {}", subject, bound, number(vif.max()))
        yield Finding(claim, "paths")
        return
    entries = listed(say("{} for {}", number(v), path_of(*path)) for path, v in missed.items())
    yield Finding(
        say("{} exceeded {}, at {}", subject, bound, entries),
        "paths",
        ["Collinear predictors have imprecise paths, whose separate effects are uncertain."],
        is_caveat=bool(CRITICAL_VIF.is_missed_by(missed).any()),
    )


def _doubtful_latents(fit: Fit) -> Iterator[Finding]:
    """Yield the caveats on latent variables whose sign or whose weights the data hardly fix."""
    on_path = {name for term in fit.term_names for name in term}
    tied = {latent: item for latent, item in tied_directions(fit).items() if latent in on_path}
    for latent, item in tied.items():
        claim = "Half of the indicators of {} loaded each way, so the signs of its paths follow {}"
        yield Finding(say(claim, name_of(latent), name_of(item)), is_caveat=True)
    if names := listed(name_of(fit.latents[latent]) for latent in weakly_connected(fit)):
        claim = (
            "The weights of {} were fitted to weakly correlated neighbours, which can inflate "
            "those paths"
        )
        yield Finding(say(claim, names), is_caveat=True)


def _explained_variance(summary: Summary, fit: Fit) -> Iterator[Finding]:
    if (r2 := summary.latents["r2"].dropna()).empty:
        return
    limits = []
    if fit.is_ordinal:
        limits.append("R² refers to the variables that underlie the answers.")
    if fit.is_corrected:
        limits.append(
            "It is corrected for attenuation." if limits else "R² is corrected for attenuation."
        )
    yield Finding(say("The model explained an R² of {}", values_by_name(r2)), "r2", limits)
