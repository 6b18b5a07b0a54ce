"""The notes of a summary: how the data were read, and which customary cut-offs were missed."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._core.assessment.model_fit import path_statistics
from .._core.inference.groups import MIN_LEVEL
from .._fit.checks.solution import equal_modes
from .._fit.fit import Fit, ordered_controls
from .._fit.levels import Levels
from .._input.coding.columns import NOMINAL
from .._messages.lists import join, was_or_were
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
    the_argument,
)
from .assessment import indicator_vif
from .cutoffs import AVE, CRITICAL_VIF, HTMT, LOADING, RELIABILITY, SRMR, VIF
from .residuals import note_residuals
from .validity import (
    MOSTLY_NOISE,
    above_root_ave,
    better_blocks,
    distinct_pairs,
    dummy_indicators,
    tied_directions,
    weakly_connected,
)

_VIF_BANDS = (
    (CRITICAL_VIF.value, np.inf, "5 or more, which is critical"),
    (VIF.value, CRITICAL_VIF.value, "3 to 5, which needs a look"),
)
_LONGEST_LIST = 60  # Entries in one note. Any further ones are only counted.


class _ListNote(NamedTuple):
    """A note of the form "lead: entry, entry. Advice." Without entries there is no note.

    Without a lead, each entry is a whole sentence.
    """

    lead: str
    entries: list[str]
    advice: str = ""

    def as_note(self) -> str:
        """Return the note's text. A note with advice is marked as needing action."""
        listed = [say("{}: {}.", self.lead, join(self.entries, _LONGEST_LIST))]
        text = joined([*(listed if self.lead else self.entries), self.advice])
        return Message(text, weight=Weight.NEEDS_ACTION if self.advice else Weight.INFORMS)


def write_notes(fit: Fit, tables: dict[str, pd.DataFrame]) -> list[str]:
    """Return a summary's notes, given its ``tables`` by name.

    In order, they are the fit's warnings, the rows left out, how the columns were read, the
    cut-offs missed, and the residuals that stand out.
    """
    notes = fit.remarks
    if fit.observed is not None and (kept := fit.observed.attentive_share):
        notes.append(
            "Atypical rows, which look random or like straight lines, are set aside: "
            f"{1 - kept:.1%} of the weight. "
            + either("screen(model, X)", "A table [screen]")
            + " shows which rows they are."
        )
    if causes := join(f"{count} {why}" for count, why in rows_left_out(fit)):
        notes.append(f"Rows left out of the fit: {causes}.")
    lists = [*_reading(fit), *_measurement(fit, tables), *_structure(fit, tables)]
    return notes + _as_text(lists) + note_residuals(fit)


def notes_on_scores(fit: Fit) -> list[str]:
    """Return the fit's warnings and remarks, and notes on tied directions and weak neighbours.

    These are the notes of a summary that matter to an analysis of the latent scores.
    """
    return fit.remarks + _as_text([_tied_direction(fit), _weak_neighbours(fit)])


def notes_on_paths(fit: Fit) -> list[str]:
    """Return `notes_on_scores`, and notes on formative items and predictors with a VIF from 5."""
    return notes_on_scores(fit) + _as_text(_collinearity(fit, _VIF_BANDS[:1]))


def notes_beyond_a_report(fit: Fit, htmt2: pd.DataFrame, *, appendix: bool) -> list[str]:
    """Return the notes of a summary that a report omits, since it does not show their subject.

    They concern latent variables without categories and, if there is no ``appendix``, undefined
    values of HTMT2.
    """
    notes = [] if fit.observed is None else [_without_categories(fit)]
    return _as_text(notes if appendix else [*notes, _undefined_htmt2(fit, htmt2)])


def _as_text(notes: Iterable[_ListNote]) -> list[str]:
    return [note.as_note() for note in notes if note.entries]


def rows_left_out(fit: Fit) -> list[tuple[int, str]]:
    """Return (number of rows, cause) for each cause for which the fit left rows out.

    A cause agrees with its number, and completes the words "rows that", as "were empty" does.
    """
    is_listwise = fit.method.deletion == "listwise"
    n_unusable = fit.n_rows_left_out - fit.n_rows_without_weight
    empty = f"{was_or_were(n_unusable)} empty"
    causes = [
        (n_unusable, "had missing values (listwise deletion)" if is_listwise else empty),
        (fit.n_rows_without_weight, "had no weight"),
    ]
    return [(count, why) for count, why in causes if count]


def _with_values(values: pd.Series, *, are_paths: bool = False) -> list[str]:
    """Return "name (value)" for each entry, where the name is a path or the last index level."""
    rows = values.index if values.index.nlevels > 1 else [(name,) for name in values.index]
    names = (path_of(*row) if are_paths else name_of(row[-1]) for row in rows)
    return [say("{} ({:.3f})", *entry) for entry in zip(names, values, strict=True)]


def _reading(fit: Fit) -> Iterator[_ListNote]:
    """Yield notes on how the columns were read, and on the directions of the latent variables."""
    estimates = fit.by_column
    is_dummy = dummy_indicators(fit)
    yield _ListNote(
        "Reversed items, which go against their block, are mirrored in reliability and HTMT",
        [name_of(name) for name in compress(fit.indicators, (estimates.signs < 0) & ~is_dummy)],
    )
    yield _tied_direction(fit)
    if fit.observed is None:
        return
    yield _ListNote(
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
    scales = zip(fit.items, fit.of_answers.scales, strict=True)
    yield _ListNote(
        "Read as continuous", [name_of(i) for i, s in scales if s is None and i not in dummies]
    )
    yield _ListNote(
        "Read as dummies for two groups each",
        [name_of(item) for item in dummies if fit.of_answers.codebook.two_groups(item)],
    )
    ranked = [name for name, scale in ordered_controls(fit).items() if scale and len(scale) > 2]
    undeclared = [name for name in ranked if name not in book.stated]
    as_groups = passing(categories=book.stated | dict.fromkeys(undeclared, NOMINAL))
    yield _ListNote(
        "Controls whose codes are read as a scale from low to high",
        list(map(name_of, undeclared)),
        say("If the codes stand for groups that have no order, pass {}.", as_groups),
    )
    yield _without_categories(fit)


def _without_categories(fit: Fit) -> _ListNote:
    """Return the note on latent variables that get scores, but no predicted categories."""
    structure = fit.structure
    is_control = fit.is_observed & ~structure.endogenous
    unscaled = [k for k in np.flatnonzero(~is_control) if fit.latents[k] not in fit.latent_scales]
    lead = say(
        "No common ordinal scale, so {} scores and not categories",
        either("predict gives", "they get"),
    )
    if any(
        fit.of_answers.codebook.sizes[structure.item_blocks[latent]].any() for latent in unscaled
    ):
        lead += say(", unless {} names an item whose categories to use", the_argument("anchors"))
    return _ListNote(lead, [name_of(fit.latents[latent]) for latent in unscaled])


def _tied_direction(fit: Fit) -> _ListNote:
    """Return the note on latent variables whose items load half each way, with its remedy."""
    tied = tied_directions(fit)
    first_items = {
        latent: fit.items[fit.structure.item_blocks[fit.latents.index(latent)][0]]
        for latent in tied
    }
    sentence = (
        "Half of the items of {} load each way, so its first item, {}, set its direction and the "
        "signs of its paths."
    )
    return _ListNote(
        "",
        [say(sentence, name_of(latent), name_of(item)) for latent, item in tied.items()],
        say(
            "Name an item that points the way you mean, as in {}.",
            passing(anchors=fit.anchors | first_items),
        ),
    )


def _measurement(fit: Fit, tables: dict[str, pd.DataFrame]) -> Iterator[_ListNote]:
    """Yield notes on the loadings, reliability and validity of the reflective blocks."""
    structure = fit.structure
    loadings = tables["outer"]["loading"][structure.reflective[structure.owner]]
    elsewhere = better_blocks(fit, tables["cross_loadings"])
    yield _ListNote(
        "These items load higher on another latent variable than on their own",
        [
            say("{} ({:.3f} on {})", name_of(item), r, name_of(latent))
            for item, (latent, r) in elsewhere.items()
        ],
        "Check that each is in the right block. If so, the two overlap.",
    )
    fits_elsewhere = [item in elsewhere for _, item in loadings.index]
    yield _ListNote(
        f"Loadings under {MOSTLY_NOISE}",
        _with_values(loadings[(loadings.abs() < MOSTLY_NOISE) & ~np.array(fits_elsewhere, bool)]),
        "Such an item is mostly noise. Check its coding, or leave it out.",
    )
    yield _ListNote(
        f"Loadings under {LOADING.text}",
        _with_values(
            loadings[loadings.abs().between(MOSTLY_NOISE, LOADING.value, inclusive="left")]
        ),
        "Such an item shares less than half of its variance with its latent variable. That is "
        "common, and matters only if the block's reliability or AVE is low too.",
    )
    reliability = tables["reliability"][structure.reflective]
    effect = "makes its corrected paths less precise" if fit.is_corrected else "weakens its paths"
    advice = f"A noisy block {effect}. Look for a weak item."
    alpha = "ordinal alpha" if fit.is_ordinal else "alpha"
    for name, shown in {"alpha": alpha, "rho_c": "rho_c", "rho_a": "rho_a"}.items():
        if low := _with_values(reliability[name][reliability[name] < RELIABILITY.value]):
            yield _ListNote(f"Reliability ({shown}) under {RELIABILITY.text}", low, advice)
            advice = ""  # Once is enough.
    yield _ListNote(
        f"AVE under {AVE.text}",
        _with_values(reliability["ave"][reliability["ave"] < AVE.value]),
        "The items share under half of their variance. Leave the weakest out, or split the block.",
    )

    pairs = np.argwhere(np.triu(distinct_pairs(fit), 1)).tolist()
    names = {
        (j, k): say("{} and {}", name_of(fit.latents[j]), name_of(fit.latents[k])) for j, k in pairs
    }
    # The dimensions of one higher-order latent variable are meant to overlap.
    apart = [(j, k) for j, k in names if structure.top[j] != structure.top[k]]
    htmt = tables["htmt"].to_numpy()
    yield _ListNote(
        f"HTMT over {HTMT.text}, so these may not be distinct",
        [say("{} ({:.3f})", names[at], htmt[at]) for at in apart if htmt[at] > HTMT.value],
        "A path between them may only restate that. Merge them, or look for items that overlap.",
    )
    exceeds = above_root_ave(fit, tables["fornell_larcker"])
    correlations = tables["fornell_larcker"].to_numpy()
    yield _ListNote(
        "These correlate more than the root of an AVE of theirs, which fails Fornell and Larcker's "
        "criterion",
        [say("{} ({:.3f})", names[at], correlations[at]) for at in apart if exceeds[at]],
        "Such a latent variable shares more with the other than with its own items.",
    )
    yield _undefined_htmt2(fit, tables["htmt2"])


def _undefined_htmt2(fit: Fit, htmt2: pd.DataFrame) -> _ListNote:
    pairs = np.argwhere(np.triu(distinct_pairs(fit), 1) & htmt2.isna().to_numpy())
    return _ListNote(
        "HTMT2 is undefined for these pairs, since their items' correlations have mixed signs",
        [say("{} and {}", name_of(fit.latents[j]), name_of(fit.latents[k])) for j, k in pairs],
        "Use HTMT there.",
    )


def _weak_neighbours(fit: Fit) -> _ListNote:
    weak = weakly_connected(fit)
    return _ListNote(
        "These correlate so weakly with all their neighbours that their weights are fitted to "
        "noise, which inflates their paths. Give them equal weights with " + equal_modes(fit, weak),
        [say("{} (at most {:.3f})", name_of(fit.latents[latent]), r) for latent, r in weak.items()],
    )


def _collinearity(fit: Fit, bands: Sequence[tuple[float, float, str]]) -> Iterator[_ListNote]:
    """Yield notes on the formative items and the predictors whose VIF lies in each band.

    A band is its lowest VIF, its exclusive upper limit, and the words that describe it.
    """
    structure = fit.structure
    of_items = fit.by_indicator(indicator_vif(fit))[structure.formative[structure.owner]]
    of_terms = path_statistics(fit.by_column, fit.n_samples, fit.term_df)["vif"]
    of_paths = pd.Series(of_terms, fit.coefficients().index)
    for subject, vif, are_paths, advice in (
        ("Formative items", of_items, False, "Their weights are imprecise. Merge or drop one."),
        ("Predictors", of_paths, True, "Their paths are imprecise. Merge or drop one."),
    ):
        for low, high, words in bands:
            in_band = vif[(vif >= low) & (vif < high)]
            yield _ListNote(
                f"{subject} with a VIF of {words}",
                _with_values(in_band, are_paths=are_paths),
                advice,
            )


def _structure(fit: Fit, tables: dict[str, pd.DataFrame]) -> Iterator[_ListNote]:
    """Yield notes on weak neighbours, collinearity and model fit."""
    yield _weak_neighbours(fit)
    yield from _collinearity(fit, _VIF_BANDS)
    srmr = tables["fit"].loc["srmr"]
    yield _ListNote(
        f"SRMR over {SRMR.text}",
        [f"{kind} model ({value:.3f})" for kind, value in srmr[srmr > SRMR.value].items()],
        "The model leaves correlations unexplained. If the saturated model does, check the "
        "blocks. If only the estimated one does, look for a missing path.",
    )
    yield _ListNote(
        "A singular or repaired matrix leaves d_g and nfi undefined for",
        [f"the {name} model" for name in tables["fit"] if np.isnan(tables["fit"].at["d_g", name])],
        "Report SRMR.",
    )
