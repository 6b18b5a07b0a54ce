"""Simple slopes, and the index of moderated mediation."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import pandas as pd

from .._analyses.bootstrap.effects import At, Chains, in_deviations, two_groups
from .._analyses.bootstrap.result import BootstrapResult
from .._analyses.bootstrap.verdicts import TESTED
from .._fit.fit import Fit
from .._fit.indexes import label_pairs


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
        moderator = fit.latents[b]
        has_groups = fit.structure.multilevel[b] or two_groups(fit, moderator) is not None
        yield Slopes(
            fit.latents[a], fit.latents[outcome], moderator, "groups" if has_groups else None
        )


def simple_slopes(result: object, fit: Fit) -> pd.DataFrame:
    """Return the slopes of every interaction. They need a bootstrap."""
    rows = {}
    if isinstance(result, BootstrapResult):
        for source, target, moderator, at in moderated_paths(fit):
            table = result.conditional_effect(source, target, moderator=moderator, at=at)
            for value, row in table[TESTED].iterrows():
                rows[source, target, moderator, value if at else in_deviations(value)] = (
                    row.tolist()
                )
    index = label_pairs(rows, "source", "target", "moderator", "at")
    return pd.DataFrame(list(rows.values()), index, TESTED, float)


def moderated_mediation(result: object, fit: Fit) -> pd.DataFrame:
    """Return how much a moderator changes each indirect effect, with the step that it acts on."""
    rows = {}
    if isinstance(result, BootstrapResult):
        for chain in _moderated_chains(fit):
            source, *between, target = chain
            label = source, " -> ".join(map(str, between)), target
            rows[label] = result.indirect_effect(*chain)[TESTED].tolist()
    index = label_pairs(rows, "source", "through", "target")
    return pd.DataFrame(list(rows.values()), index, TESTED, float)


def _moderated_chains(fit: Fit) -> Iterator[list[Hashable]]:
    """Yield each chain, with an interaction in the place of one step's source."""
    structure = fit.structure
    for padded in Chains.of(fit).steps if len(structure.interactions) else ():
        steps = padded[padded >= 0]
        names = [*(fit.term_names[step][0] for step in steps), fit.term_names[steps[-1]][1]]
        for place, (outcome, source, _) in enumerate(structure.terms[steps].tolist()):
            for term, (k, a, b) in zip(
                structure.interaction_terms, structure.interactions, strict=True
            ):
                is_second_joint = place > 0 and structure.joint[[steps[0], term]].all()
                if k == outcome and source in (a, b) and a != b and not is_second_joint:
                    # The factor that the chain goes through is written first.
                    name = f"{fit.latents[source]}:{fit.latents[a + b - source]}"
                    yield [*names[:place], name, *names[place + 1 :]]
