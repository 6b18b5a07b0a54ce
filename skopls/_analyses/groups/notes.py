"""What limits a comparison of groups."""

from itertools import compress

import pandas as pd

from ..._core.inference.groups import MIN_LEVEL
from ..._fit.advice import STABLE
from ..._fit.fit import Fit
from ..._fit.neighbours import WEAK, equal_modes, strongest_neighbours
from ..._messages.lists import join, quoted
from ..._messages.message import either, name_of, passing, say
from ..resampling.resolution import can_reject, too_few_draws
from .permutation import Group

_ORDINAL = either("OrdinalPLSPathModel", passing(correlation="polychoric"))
_FEW_ROWS = 50  # Too few to find even a large difference.
# Welch's test is too liberal for a group under this size with this share in one category.
_MODEST = 300
_PILED = 0.7
_CEILING = 0.5  # The share in one category from which Pearson correlations clearly shrink.


def note_groups(members: list[Group], n_unlabelled: int) -> list[str]:
    """Note what limits the comparison."""
    notes = []
    if n_unlabelled:
        notes.append(f"Rows without a group were left out: {n_unlabelled}.")
    fits = {group.title: group.fitting.fit for group in members}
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
    first = members[0].fitting.fit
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
    is_rating = fit.raw.codebook.sizes > 2
    return bool((fit.raw.margins.shares[is_rating] > share).any())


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
    fit = members[0].fitting.fit
    weak = {}
    for group in members:
        for latent, correlation in strongest_neighbours(group.fitting.fit).items():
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
