"""Findings on indirect effects, and on the type of mediation where the direct path was tested."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator

import numpy as np
import pandas as pd

from ...._messages.findings import Finding
from ...._messages.message import name_of, path_of, say
from ...._messages.references import cite
from ...._summary.layout import chain_index
from ...._summary.summary import Summary
from ...._writers.verdicts import is_joint
from ..mediation import NO_DIRECT_PATH
from ..moderation import moderators_between
from .wording import Tests, limit_of_moderated_effects, listed, number

Pair = tuple[Hashable, Hashable]

_MOST_DETAILED = (
    3  # Without hypotheses, a model with more mediated pairs gets lists in their place.
)
_TYPES = {
    "complementary": "complementary mediation",
    "competitive": "competitive mediation",
    "indirect only": "indirect-only mediation",
}
_LEADS = {
    "complementary": "The direct and the indirect effect were significant and pointed the same way "
    "(complementary mediation) for",
    "competitive": "The direct and the indirect effect were significant and pointed opposite ways "
    "(competitive mediation) for",
    "indirect only": "Only the indirect effect was significant (indirect-only mediation) for",
    "direct only": "Only the direct effect was significant for",
    "none": "Neither the direct nor the indirect effect was significant for",
    "untested": "Mediation could not be tested for",
}
_NOT_ESTIMATED = (
    "Where the direct path was not estimated, no type of mediation can be given, and the indirect "
    "effect rests on the assumption that this path is 0."
)
_NOT_FULL = (
    "A direct effect that is not significant may still exist, so indirect-only mediation is no "
    "proof of full mediation."
)


def mediation_findings(
    summary: Summary, mediation: pd.DataFrame, hypothesized: Collection[Pair], tests: Tests | None
) -> Iterator[Finding]:
    """Yield the findings on the indirect effects and their types of mediation.

    A ``hypothesized`` pair of source and target gets a sentence with its figures, as does every
    pair if there are few. The others are listed by type. Without ``tests``, the only finding is
    that indirect effects were not tested.
    """
    if tests is None:
        if summary._subject().structure.indirect.any():
            yield Finding("Without a bootstrap, the indirect effects were not tested", "effects")
        return
    fit = summary._subject()
    direct = tests.rows(summary.paths)
    indirect = tests.rows(summary.intervals["indirect_effects"])
    types = mediation["type"].to_dict()
    chains = _significant_chains(summary, tests)

    limits = [_NOT_ESTIMATED] * (NO_DIRECT_PATH in types.values())
    limits += [_NOT_FULL] * ("indirect only" in types.values())
    if any(moderators_between(fit, *pair) for pair in types):
        limits.append(limit_of_moderated_effects(fit))
    limits += tests.limits

    # A sum of chains that is not significant would hide the chains that are.
    hidden = [pair for pair, row in indirect.items() if row["side"] == 0 and pair in chains]
    detailed = [pair for pair in types if pair in hypothesized or len(types) <= _MOST_DETAILED]
    for pair in detailed:
        claim = _describe(pair, direct.get(pair), indirect[pair], types[pair], tests)
        yield Finding(claim, "mediation", limits)
    by_lead = defaultdict(list)
    for pair in [pair for pair in types if pair not in detailed]:
        by_lead[_lead(types[pair], indirect[pair]["side"], pair in hidden)].append(path_of(*pair))
    for lead, paths in by_lead.items():
        yield Finding(say("{} {}", lead, listed(paths)), "mediation", limits)
    for pair in hidden:
        yield Finding(_describe_hidden(pair, chains[pair]), "chains", limits)
    if set(types.values()) & set(_TYPES):
        yield Finding(say("The types of mediation follow {}", cite("zhao2010", in_text=True)))


def _describe(
    pair: Pair, direct: pd.Series | None, indirect: pd.Series, kind: str, tests: Tests
) -> str:
    """Return the sentence on one pair's indirect and direct effect, and on their type."""
    claim = say("The indirect effect of {} on {} {}", *map(name_of, pair), _test(indirect, tests))
    if direct is None:
        return claim + ", and the direct path was not estimated"
    claim += f", and the direct effect {_test(direct, tests)}"
    if kind in _TYPES:
        claim += f", which indicates {_TYPES[kind]}"
    if kind == "indirect only" and abs(direct["estimate"]) > abs(indirect["estimate"]):
        claim += ", although the estimate of the direct effect was the larger one"
    return claim


def _test(row: pd.Series, tests: Tests) -> str:
    if np.isnan(row["side"]):
        return "could not be tested"
    verdict = f"was {'' if row['side'] else 'not '}{tests.significant(row)}"
    return f"{verdict} ({tests.figures(row, with_p=False)})"


def _lead(kind: str, side: float, hides_chains: bool) -> str:
    """Return the start of a sentence that lists the pairs with one type of mediation.

    ``side`` is the indirect effect's, as in `Tests.rows`. ``hides_chains`` means that this effect
    is not significant although one of the chains that it sums is.
    """
    if hides_chains:
        return "The sum of the indirect effects was not significant for"
    if kind != NO_DIRECT_PATH:
        return _LEADS[kind]
    verdict = "was significant" if side else "was not significant"
    verdict = "could not be tested" if np.isnan(side) else verdict
    return f"Without a direct path in the model, the indirect effect {verdict} for"


def _significant_chains(summary: Summary, tests: Tests) -> dict[Pair, dict[str, pd.Series]]:
    """Return the significant specific indirect effects, as {(source, target): {mediators: row}}.

    The mediators are a text such as "M1 -> M2".
    """
    chains: dict[Pair, dict[str, pd.Series]] = defaultdict(dict)
    if (table := summary.intervals.get("specific_indirect_effects")) is not None:
        rows = tests.rows(table.set_axis(chain_index(summary._subject())))
        for (source, through, target), row in rows.items():
            if abs(row["side"]) == 1:
                chains[source, target][path_of(*through.steps)] = row
    return dict(chains)


def _describe_hidden(pair: Pair, chains: dict[str, pd.Series]) -> str:
    """Return the sentence on a pair that has significant chains, though their sum is not."""
    through = listed(
        mediators + ("" if is_joint(row) else f" ({number(row['estimate'])})")
        for mediators, row in chains.items()
    )
    effects = say(
        "effects through {} were" if len(chains) > 1 else "effect through {} was", through
    )
    cancel = len({row["side"] for row in chains.values()}) > 1
    total = "but they cancelled, so that the sum" if cancel else "though the sum"
    return say(
        "For {}, the indirect {} significant, {} of all chains was not",
        path_of(*pair),
        effects,
        total,
    )
