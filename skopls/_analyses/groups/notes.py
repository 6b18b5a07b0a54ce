"""The subtitle, the warnings and the notes of a comparison of groups."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from ..._core.inference.groups import MIN_LEVEL, P_ROUNDING
from ..._fit.checks.advice import STABLE
from ..._fit.checks.solution import WEAK, equal_modes, strongest_neighbours
from ..._fit.fit import Fit
from ..._messages.lists import join, quoted
from ..._messages.message import (
    Message,
    either,
    gist_of,
    joined,
    name_of,
    passing,
    say,
    to_act_on,
    within,
)
from ..._summary.summary import describe_sample
from ..bootstrap.result import FEW_CLUSTERS, BootstrapResult
from ..resampling.replicates import can_reject, describe_resamples, too_few_draws
from ..result import further_caveats
from ..run import Run
from .members import FEWEST_TO_LINEARIZE, Group
from .permutation import Permuted

_ORDINAL = either("OrdinalPLSPathModel", passing(correlation="polychoric"))
_UNLABELLED = "Rows without a group were left out"
_FEW_ROWS = 50  # A smaller group has little power against even a large difference.
# Welch's test rejects too often for a group under this size with this share in one category.
_MODEST = 300
_PILED = 0.7
_CEILING = 0.5  # The share in one category from which Pearson correlations clearly shrink.


def describe_design(
    groups: Sequence[Group], bootstraps: Collection[BootstrapResult], pairs: Sequence[Permuted]
) -> str:
    """Return the subtitle: each group's size, and the resamples and permutations that were used."""
    sizes = []
    for group in groups:
        n_clusters = group.population.n_clusters
        clusters = f", in {n_clusters} clusters" if n_clusters else ""
        sizes.append(say("{}: {}{}", group.title, describe_sample(group.run.fit), clusters))
    kinds = " or ".join(dict.fromkeys(group.run.fit.correlation_kind for group in groups))
    n_resamples = {result.n_resamples - result.n_failed for result in bootstraps}
    n_permutations = {pair.n_used for pair in pairs}
    is_linearized = any(result.linearized for result in bootstraps)
    return say(
        "{sizes}. {kinds} correlations; {at_least}{resamples} and {n_permutations} permutations.",
        sizes=joined(sizes, "; "),
        kinds=kinds[:1].upper() + kinds[1:],
        at_least="at least " if len(n_resamples) > 1 or len(n_permutations) > 1 else "",
        resamples=describe_resamples(min(n_resamples), is_linearized),
        n_permutations=min(n_permutations),
    )


def warn_of_few_clusters(pooled: Run, groups: Sequence[Group]) -> list[str]:
    """Return a warning on groups with few clusters, unless the whole survey has few too."""
    if (pooled.population.n_clusters or 0) < FEW_CLUSTERS:
        return []
    counts = [(group.title, group.population.n_clusters or 0) for group in groups]
    if not (few := join(say("{} ({})", title, n) for title, n in counts if n < FEW_CLUSTERS)):
        return []
    return [
        say(
            "These groups have under {} clusters, which makes the intervals of their own paths too "
            "narrow: {}. The permutation tests of their differences allow for that.",
            FEW_CLUSTERS,
            few,
        )
    ]


def warn_of_failures(permuted: Iterable[Permuted], n_permutations: int) -> list[str]:
    """Return a warning for each set of groups in which some permutations could not be fitted."""
    return [
        say(
            "{n_failed} of {n_permutations} permutations of {titles} could not be fitted, and "
            "their p-values rest on the others. If those are few, merge small groups.",
            n_failed=outcome.n_failed,
            n_permutations=n_permutations,
            titles=join(group.title for group in outcome.groups),
        )
        for outcome in permuted
        if outcome.n_failed
    ]


def note_exact_groups(pooled: Run, groups: Sequence[Group]) -> list[str]:
    """Return a note on the groups that were solved exactly, despite ``linearize=True``."""
    is_forced = pooled.linearize and not isinstance(pooled.linearize, str)
    if not (exact := join(g.title for g in groups if is_forced and g.is_too_small_to_linearize)):
        return []
    return [
        say(
            "A group of under {} respondents is too small to linearize, so the resamples and "
            "permutations of {} were solved exactly.",
            FEWEST_TO_LINEARIZE,
            exact,
        )
    ]


def note_caveats(pooled: Run, groups: Sequence[Group]) -> list[str]:
    """Return the caveats of each group's fit that the pooled fit lacks, led by the group's name."""
    return [
        within("In " + group.title + ": ", note)
        for group in groups
        for note in further_caveats(group.run.fit, pooled.fit)
    ]


def note_groups(groups: Sequence[Group], n_unlabelled: int) -> list[str]:
    """Return notes on rows without a group, small or skewed groups, and nominal columns."""
    notes: list[str] = []
    if n_unlabelled:
        notes.append(Message(f"{_UNLABELLED}: {n_unlabelled:,}.", gist=_UNLABELLED))
    fits = {group.title: group.run.fit for group in groups}
    notes += limit_of_small_groups(fits)
    if piled := piled_groups(fits):
        notes.append(
            say(
                "In {}, few respondents pile up in one category, which makes Welch's test and "
                "MICOM too ready to find a difference. Rely on the permutation p-values.",
                piled,
            )
        )
    first = groups[0].run.fit
    if names := quoted(compress(first.latents, first.structure.multilevel)):
        notes.append(
            say(
                "For {}, the tests compare the effects of the levels that have {} respondents in "
                "each group. Each group's bootstrap has its level_effects.",
                names,
                MIN_LEVEL,
            )
        )
    return notes


def limit_of_unlabelled_rows(notes: Iterable[str]) -> list[str]:
    """Return the note on rows without a group, which is a result's only record of them, or []."""
    return [note for note in notes if gist_of(note) == _UNLABELLED]


def advise_on_ceiling(
    groups: Sequence[Group], differences: pd.DataFrame, alpha: float
) -> list[str]:
    """Advise polychorics, if some test finds a difference that piled answers could explain."""
    if not (differences[["p_value", "permutation_p_value"]] <= alpha + P_ROUNDING).any(axis=None):
        return []
    limits = limit_of_ceiling({group.title: group.run.fit for group in groups})
    return [say("{} {} allows for that.", limit, _ORDINAL) for limit in limits]


def limit_of_small_groups(fits: Mapping[str, Fit]) -> list[str]:
    """Return a sentence on the groups, given by their titles, that leave the tests little power."""
    if not (few := join(title for title, fit in fits.items() if fit.n_samples < _FEW_ROWS)):
        return []
    return [
        say(
            "With under {} respondents in {}, the tests have little power: finding no difference "
            "is no evidence of equality.",
            _FEW_ROWS,
            few,
        )
    ]


def limit_of_ceiling(fits: Mapping[str, Fit]) -> list[str]:
    """Return a sentence on the groups whose Pearson correlations shrink, as answers pile up."""
    piles = {title: _piles(fit, _CEILING) for title, fit in fits.items() if not fit.is_ordinal}
    if not (piled := join(title for title, kinds in piles.items() if kinds)):
        return []
    return [
        say(
            "Pearson correlations shrink where answers pile up, as in {}, so {} in one group can "
            "be mistaken for a difference.",
            piled,
            " or ".join(sorted(set().union(*piles.values()))),
        )
    ]


def piled_groups(fits: Mapping[str, Fit]) -> str:
    """Return, as text, the smallish groups in which most answers to some item are the same.

    ``fits`` holds the groups' fits by title. Yes/no items do not count. Returns "" if there is
    none.
    """
    return join(t for t, fit in fits.items() if fit.n_samples < _MODEST and _piles(fit, _PILED))


def _piles(fit: Fit, share: float) -> set[str]:
    """Return the places, such as "a floor", with over this share of some rating's answers."""
    sizes = fit.of_answers.codebook.sizes
    is_piled = (fit.of_answers.margins.shares > share) & (sizes > 2)[:, None]
    return {
        {0: "a floor", sizes[item] - 1: "a ceiling"}.get(category, "a pile inside the scale")
        for item, category in np.argwhere(is_piled)
    }


def note_permutations(pairs: Sequence[Permuted], n_paths: int, alpha: float) -> list[str]:
    """Note how MICOM's verdicts were corrected, and whether any test was unable to reject."""
    notes = []
    n_pairs = len(pairs)
    if n_pairs > 1:
        notes.append(
            f"MICOM's invariance follows Holm's correction for {n_pairs} pairs of groups. Its "
            "p-values are shown uncorrected."
        )
    lost = "no single path can be shown to differ"
    if not can_reject(min(pair.n_informative for pair in pairs), n_pairs, alpha):
        lost += ", and MICOM's invariance is untested"
    n_tests = n_pairs * n_paths
    n_splits = min((pair.n_distinct for pair in pairs if pair.n_distinct), default=None)
    if n_splits is not None and not can_reject(n_splits - 1, n_tests, alpha):
        problem = (
            f"The clusters of two groups can be split in only {n_splits} ways, so {lost}. More "
            "permutations do not help: that takes more clusters."
        )
        return notes + to_act_on([problem])
    n_used = min(pair.n_used for pair in pairs)
    return notes + too_few_draws(lost, "n_permutations", n_used, n_tests, alpha)


def weakly_connected(fits: Mapping[str, Fit], micom: pd.DataFrame) -> dict[int, str]:
    """Return the latent variables that MICOM rejects and whose paths are all weak in a group.

    Each index maps to a phrase with the name, the largest correlation with an adjacent latent
    variable, and that group.
    """
    rejected = {latent for *_, latent in micom.index[micom["invariance"] == "none"]}
    weak = {}
    for title, fit in fits.items():
        for latent, correlation in strongest_neighbours(fit).items():
            if correlation < WEAK and fit.latents[latent] in rejected:
                name = name_of(fit.latents[latent])
                weak[latent] = say("{} (at most {:.2f} in {})", name, correlation, title)
    return weak


def note_weak_neighbours(groups: Sequence[Group], micom: pd.DataFrame) -> list[str]:
    """Note where MICOM's verdict may come from weak paths, and not from the measurement."""
    if not (weak := weakly_connected({group.title: group.run.fit for group in groups}, micom)):
        return []
    return [
        say(
            "Weights follow a latent variable's neighbours, and where those correlate weakly with "
            "it they are mostly noise: {weak}. MICOM can then find a difference though the items "
            "measure alike. For three or more reflective items, {stable} takes weights from the "
            "block alone. {remedy} fixes them.",
            weak=join(weak.values()),
            stable=STABLE,
            remedy=equal_modes(groups[0].run.fit, weak),
        )
    ]
