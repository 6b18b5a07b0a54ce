"""What needs the reader's attention, by the field's customary cut-offs."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import Bools
from .._core.assessment.model_fit import path_statistics
from .._core.inference.groups import MIN_LEVEL
from .._fit.checks.solution import WEAK, equal_modes, strongest_neighbours
from .._fit.fit import Fit, ordered_controls
from .._fit.levels import Levels
from .._input.coding.columns import NOMINAL
from .._messages.lists import join
from .._messages.message import (
    Message,
    Weight,
    either,
    joined,
    level_of,
    name_of,
    passing,
    path_of,
    say,
)
from .assessment import indicator_vif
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

    def as_note(self) -> str:
        """Write it out. One that has advice needs action."""
        text = joined([say("{}: {}.", self.lead, join(self.entries, _LONGEST_LIST)), self.advice])
        return Message(text, weight=Weight.NEEDS_ACTION if self.advice else Weight.INFORMS)


def write_notes(fit: Fit, tables: dict[str, pd.DataFrame]) -> list[str]:
    """Return the fit's warnings, then how the data were read, then the cut-offs missed."""
    notes = fit.remarks
    if fit.observed is not None and (kept := fit.observed.attentive_share):
        notes.append(
            "Atypical rows, which look random or like straight lines, are set aside: "
            f"{1 - kept:.1%} of the weight. "
            + either("screen(model, X)", "A table [screen]")
            + " tells which."
        )
    if causes := join(f"{count} {why}" for count, why in rows_left_out(fit)):
        notes.append(f"Rows left out of the fit: {causes}.")
    findings = [*_reading(fit), *_measurement(fit, tables), *_structure(fit, tables)]
    return notes + _as_text(findings) + note_residuals(fit)


def notes_on_scores(fit: Fit) -> list[str]:
    """Return those of a summary's notes that bear on an analysis of the latent scores."""
    return fit.remarks + _as_text([_tied_direction(fit), _weak_neighbours(fit)])


def notes_on_paths(fit: Fit) -> list[str]:
    """Return those of a summary's notes that bear on an analysis of the weights and the paths."""
    return notes_on_scores(fit) + _as_text(_collinearity(fit, _VIF_BANDS[:1]))


def _as_text(findings: Iterable[_Finding]) -> list[str]:
    return [finding.as_note() for finding in findings if finding.entries]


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


def above_root_ave(fit: Fit, fornell_larcker: pd.DataFrame) -> Bools:
    """Mark the distinct pairs (m, m) that correlate more than the root of either's AVE."""
    values = fornell_larcker.to_numpy()
    root_ave = np.where(fit.structure.reflective, np.diag(values), np.inf)
    return distinct_pairs(fit) & (np.abs(values) > np.fmin.outer(root_ave, root_ave))


def above_own_loading(fit: Fit, cross_loadings: pd.DataFrame) -> Bools:
    """Mark where (q, m) a reflective indicator loads higher on a distinct latent variable."""
    owner = fit.structure.owner
    sizes = cross_loadings.abs().to_numpy()
    own = sizes[np.arange(len(owner)), owner]
    is_asked = distinct_pairs(fit)[owner] & fit.structure.reflective[owner, None]
    return is_asked & (sizes > own[:, None])


def better_blocks(fit: Fit, cross_loadings: pd.DataFrame) -> dict[Hashable, tuple[Hashable, float]]:
    """Return the indicators that fit another block better, with that block and the loading."""
    loadings = cross_loadings.to_numpy()
    sizes = np.where(above_own_loading(fit, cross_loadings), np.abs(loadings), 0.0)
    return {
        fit.indicators[row]: (fit.latents[latent], loadings[row, latent])
        for row, latent in enumerate(sizes.argmax(axis=1).tolist())
        if sizes[row, latent] >= _MOSTLY_NOISE
    }


def _with_values(values: pd.Series, *, are_paths: bool = False) -> list[str]:
    """Name each entry with its value: a path by its ends, and an indicator without its block."""
    rows = values.index if values.index.nlevels > 1 else [(name,) for name in values.index]
    names = (path_of(*row) if are_paths else name_of(row[-1]) for row in rows)
    return [say("{} ({:.3f})", *entry) for entry in zip(names, values, strict=True)]


def _reading(fit: Fit) -> Iterator[_Finding]:
    """Say how columns were read, and which way the latent variables point."""
    structure = fit.structure
    estimates = fit.by_column
    is_dummy = _dummies(fit)
    yield _Finding(
        "Reversed items, which go against their block, are mirrored in reliability and HTMT",
        [name_of(name) for name in compress(fit.indicators, (estimates.signs < 0) & ~is_dummy)],
    )
    yield _tied_direction(fit)
    if fit.observed is None:
        return
    yield _Finding(
        f"Levels with under {MIN_LEVEL} respondents have unreliable effects, and no part in a "
        "joint test",
        [
            say("{} in {} ({:.2g})", level_of(column, name, quoted=True), name_of(column), size)
            for column, name, size in Levels(fit).rare()
        ],
        "Correct a misspelt name, or merge the level with another.",
    )
    book = fit.of_answers.codebook
    dummies = book.dummies
    is_control = fit.is_observed & ~structure.endogenous
    scales = zip(fit.items, fit.of_answers.scales, strict=True)
    yield _Finding(
        "Read as continuous", [name_of(i) for i, s in scales if s is None and i not in dummies]
    )
    yield _Finding(
        "Read as dummies for two groups each",
        [name_of(item) for item in dummies if fit.of_answers.codebook.two_groups(item)],
    )
    ranked = [name for name, scale in ordered_controls(fit).items() if scale and len(scale) > 2]
    undeclared = [name for name in ranked if name not in book.stated]
    as_groups = passing(categories=book.stated | dict.fromkeys(undeclared, NOMINAL))
    yield _Finding(
        "Controls whose codes are read as a scale from low to high",
        list(map(name_of, undeclared)),
        say("If the codes stand for groups that have no order, pass {}.", as_groups),
    )
    yield _Finding(
        "No common ordinal scale, so "
        + either("predict gives", "they get")
        + " scores and not categories",
        [
            name_of(name)
            for name in compress(fit.latents, ~is_control)
            if name not in fit.latent_scales
        ],
    )


def _dummies(fit: Fit) -> Bools:
    """Mark the indicators that stand for a group."""
    dummies = {} if fit.observed is None else fit.observed.codebook.dummies
    return np.array([name in dummies for name in fit.indicators])


def _tied_direction(fit: Fit) -> _Finding:
    structure = fit.structure
    votes = structure.total(np.sign(np.vecdot(fit.by_column.with_composites, structure.membership)))
    return _Finding(
        "Half of the items load each way, so the direction, and the sign of each path, was a tie "
        "that the first item decided. List first an item that points the way you mean, in",
        [
            say(
                "{} (now {})",
                name_of(fit.latents[latent]),
                name_of(fit.indicators[structure.starts[latent]]),
            )
            for latent in np.flatnonzero((votes == 0) & ~_dummies(fit)[structure.starts])
        ],
    )


def _measurement(fit: Fit, tables: dict[str, pd.DataFrame]) -> Iterator[_Finding]:
    """Apply the cut-offs for reflective blocks."""
    structure = fit.structure
    loadings = tables["outer"]["loading"][structure.reflective[structure.owner]]
    elsewhere = better_blocks(fit, tables["cross_loadings"])
    yield _Finding(
        "These items load higher on another latent variable than on their own",
        [
            say("{} ({:.3f} on {})", name_of(item), r, name_of(latent))
            for item, (latent, r) in elsewhere.items()
        ],
        "Check that each is in the right block. If so, the two overlap.",
    )
    fits_elsewhere = [item in elsewhere for _, item in loadings.index]
    yield _Finding(
        f"Loadings under {_MOSTLY_NOISE}",
        _with_values(loadings[(loadings.abs() < _MOSTLY_NOISE) & ~np.array(fits_elsewhere, bool)]),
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
    names = {
        (j, k): say("{} and {}", name_of(fit.latents[j]), name_of(fit.latents[k])) for j, k in pairs
    }
    # The dimensions of one higher-order latent variable are meant to overlap.
    apart = [(j, k) for j, k in names if structure.top[j] != structure.top[k]]
    htmt = tables["htmt"].to_numpy()
    yield _Finding(
        f"HTMT over {HTMT}, so these may not be distinct",
        [say("{} ({:.3f})", names[at], htmt[at]) for at in apart if htmt[at] > HTMT],
        "A path between them may only restate that. Merge them, or look for items that overlap.",
    )
    exceeds = above_root_ave(fit, tables["fornell_larcker"])
    correlations = tables["fornell_larcker"].to_numpy()
    yield _Finding(
        "These correlate more than the root of an AVE of theirs, which fails Fornell and Larcker's "
        "criterion",
        [say("{} ({:.3f})", names[at], correlations[at]) for at in apart if exceeds[at]],
        "Such a latent variable shares more with the other than with its own items.",
    )
    yield _Finding(
        "HTMT2 is undefined, as their items' correlations have mixed signs, for",
        [name for at, name in names.items() if np.isnan(tables["htmt2"].iat[at])],
        "Use HTMT there.",
    )


def _weak_neighbours(fit: Fit) -> _Finding:
    limit = min(WEAK, _NOISE / np.sqrt(fit.n_samples))
    weak = {latent: r for latent, r in strongest_neighbours(fit).items() if r < limit}
    return _Finding(
        "These correlate so weakly with all their neighbours that their weights are fitted to "
        "noise, which inflates their paths. Give them equal weights with " + equal_modes(fit, weak),
        [say("{} (at most {:.3f})", name_of(fit.latents[latent]), r) for latent, r in weak.items()],
    )


def _collinearity(fit: Fit, bands: Sequence[tuple[float, float, str]]) -> Iterator[_Finding]:
    """List the formative items and the predictors whose VIF lies in each of the ``bands``."""
    structure = fit.structure
    of_items = fit.by_indicator(indicator_vif(fit))[structure.formative[structure.owner]]
    of_terms = path_statistics(fit.by_column, fit.n_samples, fit.term_df)["vif"]
    of_paths = pd.Series(of_terms, fit.coefficients().index)
    for subject, vif, are_paths, advice in (
        ("Mode B items", of_items, False, "Their weights are imprecise. Merge or drop one."),
        ("Predictors", of_paths, True, "Their paths are imprecise. Merge or drop one."),
    ):
        for low, high, words in bands:
            in_band = vif[(vif >= low) & (vif < high)]
            yield _Finding(
                f"{subject} with a VIF of {words}",
                _with_values(in_band, are_paths=are_paths),
                advice,
            )


def _structure(fit: Fit, tables: dict[str, pd.DataFrame]) -> Iterator[_Finding]:
    """Apply the cut-offs for collinearity and fit."""
    yield _weak_neighbours(fit)
    yield from _collinearity(fit, _VIF_BANDS)
    srmr = tables["fit"].loc["srmr"]
    yield _Finding(
        f"SRMR over {SRMR}",
        [f"{kind} model ({value:.3f})" for kind, value in srmr[srmr > SRMR].items()],
        "The model leaves correlations unexplained: look at the blocks if that is the saturated "
        "one, and else for a missing path.",
    )
    yield _Finding(
        "A singular or repaired matrix leaves d_g and nfi undefined for",
        [f"the {name} model" for name in tables["fit"] if np.isnan(tables["fit"].at["d_g", name])],
        "Report SRMR.",
    )
