"""Limits of a fit that belong beside its findings, since authors delete a report's notes."""

import numpy as np

from .._core.correlation.repair import AT_FLOOR, ROUNDING
from .._core.pls.stable import MAX_LOADING
from .._fit.checks.solution import capped_loadings
from .._fit.fit import Fit
from .._messages.lists import in_words
from .._messages.message import Remedy, name_of, parts_of, say


def was_repaired(fit: Fit) -> bool:
    """Return True if the items' correlation matrix was indefinite, and so was replaced."""
    # A repair leaves the smallest eigenvalue just above 0, where a singular matrix has 0 itself.
    return bool(ROUNDING < np.linalg.eigvalsh(fit.correlation)[0] < AT_FLOOR)


def has_dropouts(fit: Fit) -> bool:
    """Return True if the fit found that answers are not missing completely at random.

    A fit keeps no answers, so the evidence is its note on them: the only one that advises EM.
    """
    remedies = (part for note in fit.notes for part in parts_of(note) if isinstance(part, Remedy))
    return any(remedy.arguments.get("deletion") == "em" for remedy in remedies)


def limit_of_capped_loadings(fit: Fit) -> list[str]:
    """Return a sentence on the loadings that were held at their cap, or [] if none was."""
    if not (capped := capped_loadings(fit)):
        return []
    text = (
        "The loading of {} was capped at {}, so its block was taken to be almost free of error, "
        "and that block's paths were hardly corrected."
    )
    if len(capped) > 1:
        text = (
            "The loadings of {} were capped at {}. A block with such a loading was taken to be "
            "almost free of error, and its paths were hardly corrected."
        )
    return [say(text, in_words(map(name_of, capped), 30), MAX_LOADING)]
