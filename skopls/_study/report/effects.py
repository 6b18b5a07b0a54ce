"""The types of mediation, simple slopes, and the indirect effects that a moderator changes."""

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._analyses.bootstrap.effects import At, Chains, in_deviations, moderators_of, two_groups
from ..._analyses.bootstrap.result import BootstrapResult
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs
from ..._fit.levels import Levels
from ..._summary.summary import Summary
from ..._writers.verdicts import TESTED, WITH_INTERVAL_P, is_joint, sides_of_zero

_COLUMNS = [
    kind if column == "estimate" else f"{kind}_{column}"
    for kind in ("direct", "indirect")
    for column in TESTED
]
_NO_PATH = pd.Series(np.nan, TESTED)

CHAIN = ("source", "through", "target")


def classify_mediation(summary: Summary, level: float | None) -> pd.DataFrame:
    """Return each pair's direct and indirect effect, with their type. It needs intervals."""
    rows = {}
    if level is not None:
        effects = summary.intervals["indirect_effects"]
        direct_sides = sides_of_zero(summary.paths, level).to_dict()
        indirect_sides = sides_of_zero(effects, level).to_dict()
        for pair, indirect in effects[TESTED].iterrows():
            direct = summary.paths.loc[pair, TESTED] if pair in direct_sides else _NO_PATH
            sides = direct_sides.get(pair, 0), indirect_sides[pair]
            agree = _levels_agree(summary, *pair) if is_joint(direct) else sides[0] == sides[1]
            rows[pair] = [*direct, *indirect, _type(*sides, agree)]
    index = label_pairs(rows, "source", "target")
    return pd.DataFrame(list(rows.values()), index, [*_COLUMNS, "type"])


def _levels_agree(summary: Summary, source: Hashable, target: Hashable) -> bool:
    """Tell whether the levels' direct and indirect effects mostly point the same way."""
    effects = summary.level_effects["estimate"].dropna().to_dict()
    direct, indirect = (
        [0.0]
        + [value for (s, _, t, e), value in effects.items() if (s, t, e) == (source, target, k)]
        for k in ("direct", "indirect")
    )
    return bool(np.cov(direct, indirect)[0, 1] > 0)


def _type(direct_side: float, indirect_side: float, agree: bool) -> str:
    if np.isnan(direct_side + indirect_side):
        return "untested"
    if direct_side and indirect_side:
        return "complementary" if agree else "competitive"
    if indirect_side:
        return "indirect only"
    return "direct only" if direct_side else "none"


def hidden_chains(
    mediation: pd.DataFrame, summary: Summary, level: float
) -> dict[tuple[Hashable, Hashable], dict[str, float]]:
    """Return the significant chains of the pairs whose indirect effects' sum is not significant.

    They go by source and target, and then by their mediators.
    """
    chains = summary.intervals["specific_indirect_effects"]
    types = mediation["type"].to_dict()
    significant = chains.loc[sides_of_zero(chains, level).abs() == 1, "estimate"]
    hidden: dict[tuple[Hashable, Hashable], dict[str, float]] = {}
    for (source, through, target), estimate in significant.items():
        if types.get((source, target)) in ("direct only", "none"):
            hidden.setdefault((source, target), {})[through] = estimate
    return hidden


class Slopes(NamedTuple):
    """One interaction, read as a predictor's slope at each value of a moderator."""

    source: Hashable
    target: Hashable
    moderator: Hashable
    at: At | None


def moderated_paths(fit: Fit) -> Iterator[Slopes]:
    """Yield each interaction. Groups moderate, whichever factor they were written as."""
    for outcome, a, b in fit.structure.interactions.tolist():
        if fit.structure.nominal[a] and not fit.structure.multilevel[b]:
            a, b = b, a
        yield Slopes(fit.latents[a], fit.latents[outcome], fit.latents[b], _shown_at(fit, b))


def _shown_at(fit: Fit, moderator: int) -> At | None:
    """Choose a moderator's groups if it has any, and else the usual standard deviations."""
    has_two = two_groups(fit, fit.latents[moderator]) is not None
    return "groups" if has_two or fit.structure.multilevel[moderator] else None


def as_effects(rows: dict[Any, pd.Series], *levels: str) -> pd.DataFrame:
    """Gather tested effects by their labels."""
    values = [row[WITH_INTERVAL_P].tolist() for row in rows.values()]
    return pd.DataFrame(values, label_pairs(rows, *levels), WITH_INTERVAL_P, float)


def simple_slopes(result: object, fit: Fit) -> pd.DataFrame:
    """Return the slopes of every interaction. They need a bootstrap."""
    rows = {}
    if isinstance(result, BootstrapResult):
        for source, target, moderator, at in moderated_paths(fit):
            table = result.conditional_effect(source, target, moderator=moderator, at=at)
            for value, row in table.iterrows():
                rows[source, target, moderator, value if at else in_deviations(value)] = row
    return as_effects(rows, "source", "target", "moderator", "at")


def moderated_mediation(result: object, fit: Fit) -> pd.DataFrame:
    """Return how much a moderator changes each indirect effect, with the step that it acts on.

    That index exists only if the effect is linear in the moderator, which takes a moderator of just
    one step (Hayes 2015).
    """
    structure = fit.structure
    rows = {}
    if isinstance(result, BootstrapResult):
        for names, by_step in _moderated_chains(fit):
            n_steps = _count_steps(by_step)
            starts_with_levels = structure.multilevel[fit.latents.index(names[0])]
            for place, moderators in enumerate(by_step):
                for k in moderators:
                    is_square = fit.latents[k] == names[place]
                    has_two_joint = place > 0 and starts_with_levels and structure.multilevel[k]
                    if n_steps[k] == 1 and not is_square and not has_two_joint:
                        # The factor that the chain goes through is written first.
                        chain = names.copy()
                        chain[place] = f"{names[place]}:{fit.latents[k]}"
                        rows[_chain_label(chain)] = result._along(chain)
    return as_effects(rows, *CHAIN)


def conditional_indirect_effects(result: object, fit: Fit) -> pd.DataFrame:
    """Return each indirect effect at the values of a moderator that acts on several steps."""
    rows = {}
    if isinstance(result, BootstrapResult):
        for names, by_step in _moderated_chains(fit):
            for k in [k for k, count in _count_steps(by_step).items() if count > 1]:
                at = _shown_at(fit, k)
                table = result.conditional_effect(*names, moderator=fit.latents[k], at=at)
                for value, row in table.iterrows():
                    source, *rest = _chain_label(names)
                    if table.index.nlevels > 1:  # A nominal source has rows for each level.
                        level, value = value
                        reference = Levels(fit).names(fit.latents.index(source))[0]
                        source = f"{source}: {level} vs {reference}"
                    rows[source, *rest, fit.latents[k], value if at else in_deviations(value)] = row
    return as_effects(rows, *CHAIN, "moderator", "at")


def _moderated_chains(fit: Fit) -> Iterator[tuple[list[Hashable], list[list[int]]]]:
    """Yield the latent variables along each chain, and the moderators of each of its steps."""
    for padded in Chains.of(fit).steps if len(fit.structure.interactions) else ():
        steps = padded[padded >= 0].tolist()
        names = [*(fit.term_names[step][0] for step in steps), fit.term_names[steps[-1]][1]]
        yield names, [moderators_of(fit.structure, step) for step in steps]


def _count_steps(by_step: list[list[int]]) -> Counter[int]:
    """Count the steps of a chain that each moderator acts on."""
    return Counter(moderator for moderators in by_step for moderator in moderators)


def _chain_label(names: list[Hashable]) -> tuple[Hashable, str, Hashable]:
    source, *between, target = names
    return source, " -> ".join(map(str, between)), target
