"""What needs the reader's attention, by the field's customary cut-offs."""

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import Bools
from .._core.inference.groups import MIN_LEVEL
from .._fit.fit import Fit
from .._fit.levels import Levels
from .._fit.neighbours import WEAK, equal_modes, strongest_neighbours
from .._input.messages import join
from .residuals import note_residuals

# The field's customary cut-offs.
LOADING = 0.708  # Its square, the item's variance that is explained, is a half.
RELIABILITY = 0.70
AVE = 0.50
HTMT = 0.85
SRMR = 0.08
VIF = 3
_VIF_BANDS = ((5, np.inf, "5 or more, which is critical"), (VIF, 5, "3 to 5, which needs a look"))
_MOSTLY_NOISE = 0.4  # The loading under which the field's guidelines remove an item.
_NOISE = 4.0  # In a large sample, a weak neighbour is enough if it is this many errors from 0.
_LONGEST_LIST = 60


class _Finding(NamedTuple):
    """A note that lists some entries. Without entries there is no note."""

    lead: str
    entries: list[str]
    advice: str = ""

    def __str__(self) -> str:
        return f"{self.lead}: {join(self.entries, _LONGEST_LIST)}. {self.advice}".strip()


def write_notes(fit: Fit, tables: dict[str, pd.DataFrame]) -> list[str]:
    """Return the fit's warnings, then how the data were read, then the cut-offs missed."""
    notes = fit.remarks
    if fit.observed is not None and (kept := fit.observed.attentive_share):
        notes.append(
            "Atypical rows, which look random or like straight lines, are set aside: "
            f"{1 - kept:.1%} of the weight. screen(model, X) tells which."
        )
    if causes := join(f"{count} {why}" for count, why in rows_left_out(fit)):
        notes.append(f"Rows left out of the fit: {causes}.")
    findings = [*_reading(fit), *_measurement(fit, tables), *_structure(fit, tables)]
    return notes + [str(finding) for finding in findings if finding.entries] + note_residuals(fit)


def rows_left_out(fit: Fit) -> list[tuple[int, str]]:
    """Count the rows that the fit left out, by their cause."""
    is_listwise = fit.method.deletion == "listwise"
    unusable = "had missing values (listwise deletion)" if is_listwise else "were empty"
    causes = [
        (fit.n_rows_left_out - fit.n_rows_without_weight, unusable),
        (fit.n_rows_without_weight, "had no weight"),
    ]
    return [(count, why) for count, why in causes if count]


def distinct_pairs(fit: Fit) -> Bools:
    """Return the pairs of latent variables (m, m) of which discriminant validity is asked."""
    structure = fit.structure
    controls = fit.is_observed & ~structure.endogenous
    measured = (~structure.mode_b | (structure.sizes == 1)) & ~controls
    asked = np.outer(structure.reflective, measured)
    return (asked | asked.T) & ~structure.nested & ~np.eye(len(asked), dtype=bool)


def _with_values(values: pd.Series, link: str = "") -> list[str]:
    """Name each entry; a pair is shown joined by ``link``, or else by its last part."""
    names = values.index
    if isinstance(names, pd.MultiIndex):
        names = [link.join(map(str, pair if link else pair[-1:])) for pair in names]
    return [f"{name} ({value:.3f})" for name, value in zip(names, values, strict=True)]


def _reading(fit: Fit) -> Iterator[_Finding]:
    """Say how columns were read, and which way the latent variables point."""
    structure = fit.structure
    estimates = fit.by_column
    dummies = {} if fit.observed is None else fit.observed.codebook.dummies
    is_dummy = np.array([name in dummies for name in fit.indicators])
    yield _Finding(
        "Reversed items, which go against their block, are mirrored in reliability and HTMT",
        [str(name) for name in compress(fit.indicators, (estimates.signs < 0) & ~is_dummy)],
    )
    votes = structure.total(np.sign(np.vecdot(estimates.with_composites, structure.membership)))
    yield _Finding(
        "Half of the items load each way, so the direction, and the sign of each path, was a tie "
        "that the first item decided. List first an item that points the way you mean, in",
        [
            f"{fit.latents[latent]} (now {fit.indicators[structure.starts[latent]]})"
            for latent in np.flatnonzero((votes == 0) & ~is_dummy[structure.starts])
        ],
    )
    if fit.observed is None:
        return
    yield _Finding(
        f"Levels with under {MIN_LEVEL} respondents have unreliable effects, and no part in a "
        "joint test",
        [f"{name!r} in {column} ({size:.2g})" for column, name, size in Levels(fit).rare()],
        "Correct a misspelt name, or merge the level with another.",
    )
    is_control = fit.is_observed & ~structure.endogenous
    scales = zip(fit.items, fit.raw.scales, strict=True)
    yield _Finding(
        "Read as continuous", [str(i) for i, s in scales if s is None and i not in dummies]
    )
    yield _Finding(
        "Read as dummies for two groups each",
        [str(item) for item in dummies if fit.raw.codebook.two_groups(item)],
    )
    yield _Finding(
        "No common ordinal scale, so predict gives scores and not categories",
        [str(name) for name in compress(fit.latents, ~is_control) if name not in fit.latent_scales],
    )


def _measurement(fit: Fit, tables: dict[str, pd.DataFrame]) -> Iterator[_Finding]:
    """Apply the cut-offs for reflective blocks."""
    structure = fit.structure
    loadings = tables["outer"]["loading"][structure.reflective[structure.owner]]
    yield _Finding(
        f"Loadings under {_MOSTLY_NOISE}",
        _with_values(loadings[loadings.abs() < _MOSTLY_NOISE]),
        "Such an item is mostly noise. Check its coding, or leave it out.",
    )
    yield _Finding(
        f"Loadings under {LOADING}",
        _with_values(loadings[loadings.abs().between(_MOSTLY_NOISE, LOADING, inclusive="left")]),
        "Such an item shares less than half of its variance with its latent variable. That is "
        "common, and matters only if the block's reliability or AVE is low too.",
    )
    reliability = tables["reliability"][structure.reflective]
    effect = "makes its corrected paths less precise" if fit.is_corrected else "weakens its paths"
    advice = f"A noisy block {effect}. Look for a weak item."
    for name in ("alpha", "rho_c", "rho_a"):
        if low := _with_values(reliability[name][reliability[name] < RELIABILITY]):
            yield _Finding(f"Reliability ({name}) under {RELIABILITY:.2f}", low, advice)
            advice = ""  # Once is enough.
    yield _Finding(
        f"AVE under {AVE:.2f}",
        _with_values(reliability["ave"][reliability["ave"] < AVE]),
        "The items share under half of their variance. Leave the weakest out, or split the block.",
    )

    pairs = np.argwhere(np.triu(distinct_pairs(fit), 1)).tolist()
    ratios = {f"{fit.latents[j]} and {fit.latents[k]}": (j, k) for j, k in pairs}
    htmt = pd.Series({name: tables["htmt"].iat[at] for name, at in ratios.items()}, dtype=float)
    # The dimensions of one higher-order latent variable are meant to overlap.
    are_apart = np.array([structure.top[j] != structure.top[k] for j, k in ratios.values()], bool)
    yield _Finding(
        f"HTMT over {HTMT}, so these may not be distinct",
        _with_values(htmt[(htmt > HTMT) & are_apart]),
        "A path between them may only restate that. Merge them, or look for items that overlap.",
    )
    yield _Finding(
        "HTMT2 is undefined, as their items' correlations have mixed signs, for",
        [name for name, at in ratios.items() if np.isnan(tables["htmt2"].iat[at])],
        "Use HTMT there.",
    )


def _structure(fit: Fit, tables: dict[str, pd.DataFrame]) -> Iterator[_Finding]:
    """Apply the cut-offs for collinearity and fit."""
    limit = min(WEAK, _NOISE / np.sqrt(fit.n_samples))
    weak = {latent: r for latent, r in strongest_neighbours(fit).items() if r < limit}
    yield _Finding(
        "These correlate so weakly with all their neighbours that their weights are fitted to "
        "noise, which inflates their paths. Give them equal weights with " + equal_modes(fit, weak),
        [f"{fit.latents[latent]} (at most {r:.3f})" for latent, r in weak.items()],
    )
    formative = tables["outer"]["vif"][fit.structure.formative[fit.structure.owner]]
    for subject, vif, link, advice in (
        ("Mode B items", formative, "", "Their weights are imprecise. Merge or drop one."),
        (
            "Predictors",
            tables["paths"]["vif"],
            " -> ",
            "Their paths are imprecise. Merge or drop one.",
        ),
    ):
        for low, high, words in _VIF_BANDS:
            in_band = vif[(vif >= low) & (vif < high)]
            yield _Finding(f"{subject} with a VIF of {words}", _with_values(in_band, link), advice)
    srmr = tables["fit"].loc["srmr"].rename(lambda name: f"{name} model")
    yield _Finding(
        f"SRMR over {SRMR}",
        _with_values(srmr[srmr > SRMR]),
        "The model leaves correlations unexplained: look at the blocks if that is the saturated "
        "one, and else for a missing path.",
    )
    yield _Finding(
        "A singular or repaired matrix leaves d_g and nfi undefined for",
        [f"the {name} model" for name in tables["fit"] if np.isnan(tables["fit"].at["d_g", name])],
        "Report SRMR.",
    )
