"""Read the ``changes`` that are asked about."""

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np

from ..._core.normal import FAR
from ..._core.prediction.intervention import Intervention
from ..._fit.fit import Fit
from ..._fit.fitting import Fitting
from ..._fit.levels import Levels
from ..._input.coding.labels import level_key
from ..._input.model.paths import locate_latents
from ..._messages.lists import join, listing, with_match
from ..._messages.message import level_of, name_of

Unit: TypeAlias = Literal["sd", "points"]


def read_changes(changes: Any, unit: str, fitting: Fitting) -> tuple[Intervention, str]:
    """Return the intervention, and a phrase that describes it."""
    fit = fitting.fit
    if not isinstance(changes, Mapping) or not changes:
        raise ValueError(
            "changes must be a dict with an amount for a latent variable, or a level for a column "
            f"of groups, such as {{{fit.latents[0]!r}: 0.5}}; got {changes!r}."
        )
    structure = fit.estimated.structure
    amounts = np.zeros(len(structure.sizes))
    dummies: dict[int, float] = {}
    phrases = []
    latents = locate_latents(list(changes), fit.latents, "changes")
    for latent, (name, change) in zip(latents, changes.items(), strict=True):
        parts = structure.parts(latent).tolist()
        if fit.structure.nominal[latent]:
            levels = Levels(fit).names(latent)
            level = _find_level(name, change, levels)
            dummies |= {block: float(level == at) for at, block in enumerate(parts, start=1)}
            phrases.append(name_of(name) + " = " + level_of(name, levels[level], quoted=True))
        else:
            _check_amount(fit, latent, change, unit)
            amounts[parts] = change
            phrases.append(name_of(name) + f" {change:+g} {'SD' if unit == 'sd' else 'points'}")

    answers = fitting.survey.answers
    ordinal = ~answers.continuous & fit.method.underlying
    return Intervention(amounts, unit == "points", dummies, answers.points, ordinal), join(phrases)


def _find_level(name: Hashable, level: Any, levels: list[Any]) -> int:
    identities = list(map(level_key, levels))
    if not isinstance(level, Hashable) or level_key(level) not in identities:
        raise ValueError(
            f"{name!r} holds groups, so its change is the level that everyone gets: one of "
            f"{listing(levels)}. Got {with_match(level, levels)}."
        )
    return identities.index(level_key(level))


def _check_amount(fit: Fit, latent: int, amount: Any, unit: str) -> None:
    name = fit.latents[latent]
    is_number = isinstance(amount, Real) and not isinstance(amount, bool)
    if not (is_number and abs(amount) < FAR):
        raise ValueError(f"The change of {name!r} must be a number; got {amount!r}.")
    if fit.structure.is_dimension[latent]:
        raise ValueError(
            f"{name!r} is a dimension, and has no paths of its own. Change "
            f"{fit.latents[fit.structure.top[latent]]!r}, which takes them."
        )
    if unit == "points" and abs(amount) >= (room := _room(fit, latent, np.sign(amount))):
        raise ValueError(
            f"The mean answer to {name!r} is {room:.3g} points from the end of the answers given, "
            f"so it cannot move by {amount:g}. Ask for less."
        )


def _room(fit: Fit, latent: int, direction: float) -> float:
    """Return how far a block's mean answer can move this way, with reversed items mirrored."""
    margins = fit.raw.margins
    rooms = []
    for item in fit.structure.item_blocks[latent].tolist():
        if (scale := fit.raw.scales[item]) is None:
            return np.inf
        given = np.array(scale.points)[np.flatnonzero(margins.shares[item])]
        end = given[-1] if direction * fit.composites.loadings[item] > 0 else given[0]
        rooms.append(abs(end - margins.mean[item]))
    return float(np.mean(rooms))
