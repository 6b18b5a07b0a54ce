"""The caveats of a specification's fit: as notes, and as the limits of a finding."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from ..._fit.checks.solution import (
    check_admissibility,
    note_bounds,
    note_coarse_squares,
    note_large_paths,
    note_not_one_factor,
    note_overlaps,
    note_stopped_interactions,
    note_unconnected,
)
from ..._fit.fit import Fit
from ..._messages.message import joined, say
from ..._summary.cutoffs import CRITICAL_VIF
from ..._summary.notes import notes_on_paths, notes_on_scores
from ..._summary.validity import tied_directions, weakly_connected
from ..result import all_names, further_caveats, indistinct_names, notes_beyond
from .directions import items_of


class _Doubt(NamedTuple):
    """Some notes of a fit, and clauses that state them for a paper, without their advice."""

    notes: list[str]
    clauses: list[str]


def caveats_of(fit: Fit, main: Fit) -> list[str]:
    """Return all warnings and notes that cast doubt on a fit's paths, and that ``main`` lacks."""
    remarks = fit.remarks
    on_paths = [note for note in notes_on_paths(fit) if note not in remarks]
    known = notes_on_paths(main)
    if tied_directions(fit) and not _undirected(fit, main):
        known.append(notes_on_scores(fit)[len(remarks)])  # The note on ties, which `main` broke.
    notes = fit.all_warnings + further_caveats(fit, main) + on_paths
    return notes_beyond(notes, known)


def _undirected(fit: Fit, main: Fit) -> list[Hashable]:
    """Return the latent variables whose sign neither their items nor those of ``main`` decide."""
    return [
        latent
        for latent in tied_directions(fit)
        if latent not in main.latents or items_of(fit, latent).isdisjoint(items_of(main, latent))
    ]


def state_caveats(name: Hashable, fit: Fit, main: Fit) -> list[str]:
    """Return sentences that state each of a specification's `caveats_of`, for a paragraph.

    A caveat on the estimates is put in a paper's words. Any other, such as a warning on the
    answers, is quoted whole, so that none stands only in the notes.
    """
    caveats = caveats_of(fit, main)
    doubts = [doubt for doubt in _doubts(fit, main) if not set(doubt.notes).isdisjoint(caveats)]
    stated = {note for doubt in doubts for note in doubt.notes}
    return [
        *(say("In “{}”, {}.", name, clause) for doubt in doubts for clause in doubt.clauses),
        *(say("A caution applies to “{}”: {}", name, c) for c in caveats if c not in stated),
    ]


def _doubts(fit: Fit, main: Fit) -> Iterator[_Doubt]:
    """Yield each kind of note on a fit's estimates. Its notes are empty if it does not apply."""
    if fit.plan.correction == "stable":
        yield from _doubts_of_correction(fit)
    # A finding has a limit of its own on such a solution.
    improper = [] if fit.converged else fit.convergence_warnings[-1:]
    yield _Doubt(check_admissibility(fit) + improper, [])
    yield _Doubt(
        note_large_paths(fit),
        ["predictors overlapped so much that a path exceeded one in size"],
    )
    yield _Doubt(
        note_coarse_squares(fit),
        ["the end categories cut off the tails of a squared variable, which inflates its curve"],
    )
    yield _Doubt(note_unconnected(fit), ["at least one block was on no path"])

    remarks, on_scores = fit.remarks, notes_on_scores(fit)
    clauses = []
    if tied := all_names(_undirected(fit, main)):
        clause = "half of the items of {} loaded each way, so the sign of such a path is arbitrary"
        clauses.append(say(clause, tied))
    if weak := all_names(fit.latents[latent] for latent in weakly_connected(fit)):
        clause = (
            "{} correlated so weakly with all neighbours that the weights were fitted to noise, "
            "which inflates the paths"
        )
        clauses.append(say(clause, weak))
    yield _Doubt([note for note in on_scores if note not in remarks], clauses)
    collinear = (
        f"predictors or formative items had a VIF of {CRITICAL_VIF.value:g} or more, so their "
        "coefficients are imprecise"
    )
    yield _Doubt([note for note in notes_on_paths(fit) if note not in on_scores], [collinear])


def _doubts_of_correction(fit: Fit) -> Iterator[_Doubt]:
    """Yield each kind of note that ``consistent="stable"`` adds to a fit."""
    overlaps = (
        say("{} differed by no more than their measurement error", names)
        for names in indistinct_names(fit)
    )
    yield _Doubt(
        list(note_overlaps(fit)),
        [joined(overlaps, ", and ") + ", so separate effects are uncertain"],
    )
    extreme = (
        "a loading or a reliability took an extreme value, so the correction for attenuation is "
        "uncertain"
    )
    yield _Doubt(list(note_bounds(fit)), [extreme])
    yield _Doubt(
        list(note_stopped_interactions(fit)),
        ["an interaction varied too little beyond its measurement error to be corrected in full"],
    )
    misfit = "one factor did not fit every block, so the correction for attenuation is approximate"
    yield _Doubt(list(note_not_one_factor(fit, fit.n_samples)), [misfit])
