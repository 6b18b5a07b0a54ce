"""Notes on the correlations that a model of common factors leaves unexplained."""

from dataclasses import replace

import numpy as np

from .._core.arrays import Floats, Ints, outer
from .._core.assessment.model_fit import (
    NOTABLE,
    asked_twice,
    for_testing,
    residual_matrix,
    standing_out,
)
from .._fit.fit import Fit
from .._input.model.errors import as_syntax, why_not_estimable
from .._messages.lists import join
from .._messages.message import joined, name_of, say, to_act_on

_MOST_NAMED = 6  # One fault spreads over many residuals, and the largest point to it.


def note_residuals(fit: Fit) -> list[str]:
    """Return notes on large residual correlations, or none unless the fit is of common factors.

    One names the pairs of blocks that look like one scale asked twice, and one the other pairs of
    items whose residual is large and significant.
    """
    if not fit.is_corrected:
        return []
    kept, n = _information(fit)
    tested = for_testing(fit.estimated, fit.plan, fit.n_samples)
    is_large = standing_out(tested, kept, n) & (np.abs(residual_matrix(fit.estimated)) > NOTABLE)
    repeated = asked_twice(tested, kept, n)
    for first, second in (pairs.T for pairs in repeated):
        is_large[np.ix_(first, second)] = False
    return to_act_on(_note_repeated(fit, repeated) + _note_large(fit, np.argwhere(is_large)))


def _information(fit: Fit) -> tuple[Floats, Floats]:
    """Return two measures of how precisely the items' correlations are estimated.

    The first (p,) is the share of each item's underlying variance that its categories keep. The
    second (p, p) is the number of respondents expected to have answered both items of a pair.
    """
    kept = np.ones(len(fit.items))
    answering = np.ones(len(fit.items))
    if fit.observed is not None and (profile := fit.observed.profile) is not None:
        answering = profile.n_answers / (profile.n_answers + profile.n_missing)
    if fit.method.underlying:
        kept = np.where(
            fit.of_answers.codebook.sizes > 0, fit.of_answers.margins.kept_variance(), 1.0
        )
    return kept, fit.n_samples * outer(answering)


def _note_repeated(fit: Fit, repeated: list[Ints]) -> list[str]:
    """Return a note on the pairs of blocks that `asked_twice` found, if there are any."""
    if not repeated:
        return []
    owner = fit.structure.owner[fit.structure.is_item]
    blocks = join(
        joined((name_of(fit.latents[k]) for k in owner[pairs[0]]), " and ") for pairs in repeated
    )
    advice = _how_to_declare(fit, np.concatenate(repeated), "If they are the same questions")
    problem = say(
        "Residuals stand out between the items in the same places of {}, as when one question is "
        "asked twice. Such shared errors inflate the path between the two.",
        blocks,
    )
    return [joined([problem, advice])]


def _note_large(fit: Fit, pairs: Ints) -> list[str]:
    """Return a note on the residuals of these pairs of items (k, 2), the largest first."""
    if not len(pairs):
        return []
    residuals = residual_matrix(fit.estimated)[*pairs.T]
    order = np.argsort(-np.abs(residuals), kind="stable")
    both = [joined((name_of(fit.items[item]) for item in pair), " and ") for pair in pairs]
    named = join((say("{} ({:.3f})", both[k], residuals[k]) for k in order), _MOST_NAMED)
    sentences = [
        say(
            "Residuals stand out for {}. The factors do not explain these correlations, so the "
            "paths of their blocks may be biased. Look for an item that also measures another "
            "latent variable.",
            named,
        )
    ]
    largest = pairs[order[:1]]
    if residuals[order[0]] * fit.estimated.loadings[fit.structure.is_item][largest].prod() > 0:
        sentences.append(_how_to_declare(fit, largest, "If the first two ask the same thing"))
    return [joined(sentences)]


def _how_to_declare(fit: Fit, pairs: Ints, condition: str) -> str:
    """Return advice, led by ``condition``, to declare the item pairs' errors as correlated.

    It is "" if they are all declared already, or if that model could not be estimated.
    """
    declared = set(map(frozenset, fit.structure.error_pairs.tolist()))
    new = [pair for pair in pairs.tolist() if frozenset(pair) not in declared]
    if not new:
        return ""
    structure = replace(fit.structure, error_pairs=np.vstack([fit.structure.error_pairs, new]))
    if why_not_estimable(structure, fit.latents, fit.plan.correction):
        return ""
    lines = as_syntax((fit.items[first], fit.items[second]) for first, second in new)
    return f"{condition}, list them in correlated_errors, or add this to the syntax: {lines}"
