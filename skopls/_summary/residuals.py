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
    """Return notes on blocks that look like one scale asked twice, and on other large residuals."""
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
    """Return the share of variance (p,) that categories keep, and each pair's n (p, p)."""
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
    if not len(pairs):
        return []
    residuals = residual_matrix(fit.estimated)[*pairs.T]
    order = np.argsort(-np.abs(residuals), kind="stable")
    both = [joined((name_of(fit.items[item]) for item in pair), " and ") for pair in pairs]
    named = join((both[k] + f" ({residuals[k]:.3f})" for k in order), _MOST_NAMED)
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
    """Return advice to declare these pairs' errors as correlated, if that model is estimable."""
    declared = set(map(frozenset, fit.structure.error_pairs.tolist()))
    new = [pair for pair in pairs.tolist() if frozenset(pair) not in declared]
    if not new:
        return ""
    structure = replace(fit.structure, error_pairs=np.vstack([fit.structure.error_pairs, new]))
    if why_not_estimable(structure, fit.latents, fit.plan.correction):
        return ""
    lines = as_syntax((fit.items[first], fit.items[second]) for first, second in new)
    return f"{condition}, list them in correlated_errors, or add this to the syntax: {lines}"
