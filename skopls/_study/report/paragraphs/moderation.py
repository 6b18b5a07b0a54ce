"""Findings on interactions: each one's test, its simple slopes, and moderated mediation."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from ...._analyses.bootstrap.effects import At, in_deviations, locate_chain, moderators_of
from ...._messages.findings import Finding
from ...._messages.message import level_of, name_of, path_of, say
from ...._messages.references import cite
from ...._summary.layout import added_r2
from ...._summary.summary import Summary
from ...._writers.verdicts import is_joint
from ..moderation import ConditionalEffects, ModeratedPath, readings
from .wording import Tests, at_means, listed, number

_MOST_CHAINS = 4  # Moderated chains of each kind whose figures the text gives.
_PILED = 0.35  # The share in an end category above which a scale has a floor or a ceiling.
_OVER_EVEN = 1.4  # A short scale needs this multiple of an even share: 70% for a yes/no item.
_IN_WORDS = {
    in_deviations(-1): "\N{MINUS SIGN}1 SD",
    in_deviations(0): "the mean",
    in_deviations(1): "+1 SD",
}
# For each verdict on an index of moderated mediation, the sentence that lists further chains.
_FURTHER_CHAINS = {
    "found": "A moderated mediation was also found for {}",
    "not found": "Nor was a moderated mediation found for {}",
    "no index": "There is also no single index for {}",
    "untested": "A moderated mediation could not be tested for {}",
}


def slopes_key(path: ModeratedPath) -> str:
    """Return the key of the plot of an interaction's simple slopes."""
    return f"slopes {path.term}"


def moderation_findings(
    summary: Summary,
    slopes: pd.DataFrame,
    conditional: Sequence[ConditionalEffects],
    tests: Tests | None,
) -> Iterator[Finding]:
    """Yield the findings on the interactions, the R² that they add, and moderated mediation.

    Simple slopes are given only for a significant interaction. ``tests`` is None without a
    bootstrap.
    """
    fit = summary._subject()
    if tests is None:
        if len(fit.structure.interactions):
            yield Finding("Without a bootstrap, no interaction was tested", "paths")
    else:
        terms = list(tests.rows(summary.paths).values())
        by_value = tests.rows(slopes)
        for term, of_term in groupby(readings(fit), lambda path: path.term):
            paths = list(of_term)
            yield Finding(_describe_test(paths[0], terms[term], tests), "paths", tests.limits)
            for path in paths if abs(terms[term]["side"]) == 1 else ():
                if rows := {key[-1]: row for key, row in by_value.items() if key[:3] == path[:3]}:
                    yield _slopes(summary, path, rows, tests, is_second=path is not paths[0])
        yield from _piled_outcomes(summary, [row["side"] for row in terms])
    if len(added := added_r2(fit)):
        subject = "The interaction" + "s" * (len(fit.structure.interactions) > 1)
        rises = listed(say("{} to the R² of {}", number(v), name_of(k)) for k, v in added.items())
        yield Finding(say("{} added {}", subject, rises), "r2")
    if tests is not None:
        yield from _moderated_mediation(summary, conditional, tests)


def _piled_outcomes(summary: Summary, sides: Sequence[float]) -> Iterator[Finding]:
    """Yield a caveat on significant interactions whose outcome has a floor or a ceiling.

    Answers that are read as numbers cannot go beyond their scale, which bends every slope. An
    underlying normal variable has no such bound.
    """
    fit = summary._subject()
    structure = fit.structure
    if fit.method.underlying or summary.items.empty:
        return
    at_an_end = summary.items[["floor", "ceiling"]].max(axis=1).fillna(0).to_numpy(float)
    outcomes = [structure.terms[t, 0] for t in structure.interaction_terms if abs(sides[t]) == 1]
    n_used = np.count_nonzero(fit.of_answers.margins.shares, axis=1).clip(min=1)
    excess = at_an_end - np.maximum(_PILED, _OVER_EVEN / n_used)
    piled = [k for k in np.unique(outcomes) if excess[structure.item_blocks[k]].mean() > 0]
    if names := listed(name_of(fit.latents[latent]) for latent in piled):
        claim = (
            "The answers to {} piled up at one end of their scale and were read as numbers, which "
            "can produce a significant interaction where there is none"
        )
        yield Finding(say(claim, names), is_caveat=True)


def _describe_test(path: ModeratedPath, row: pd.Series, tests: Tests) -> str:
    effect = say("the effect of {} on {}", name_of(path.source), name_of(path.target))
    moderator = name_of(path.moderator)
    if path.source == path.moderator:
        tested = say("curvature in {}", effect)
        found = say("The square of {} showed a {}", moderator, tested)
    else:
        tested = say("moderation of {} by {}", effect, moderator)
        found = say("{} moderated {}", moderator, effect)
    if np.isnan(row["side"]):
        return say("A {} could not be tested", tested)
    sign = f"{tests.sign} " if tests.sign and not is_joint(row) else ""
    claim = found if row["side"] else say("No {}{} was found", sign, tested)
    return say("{}, {}", claim, tests.figures(row))


def _slopes(
    summary: Summary,
    path: ModeratedPath,
    rows: Mapping[Any, pd.Series],
    tests: Tests,
    *,
    is_second: bool,
) -> Finding:
    limits = _conditions(summary, (path.source, path.target), path.moderator, path.at)
    slope = say("Conversely, the slope on {}", name_of(path.source)) if is_second else "The slope"
    claim = say("{} was {}", slope, _by_value(path.moderator, path.at is not None, rows, tests))
    return Finding(
        claim, "slopes", limits + tests.limits, figure="" if is_second else slopes_key(path)
    )


def _by_value(
    moderator: Hashable, are_groups: bool, rows: Mapping[Any, pd.Series], tests: Tests
) -> str:
    """Return a phrase such as "0.210 at the mean and 0.050 at +1 SD (not significant)".

    ``rows`` holds an effect at each value of the moderator, or for each of its groups.
    """
    phrases = []
    for value, row in rows.items():
        if np.isnan(row["estimate"]):
            continue
        where = say("for {}", _group(moderator, value)) if are_groups else f"at {_IN_WORDS[value]}"
        verdict = (
            " (untested)"
            if np.isnan(row["side"])
            else f" (not {tests.significant()})" * (not row["side"])
        )
        phrases.append(say("{} {}{}", number(row["estimate"]), where, verdict))
    return listed(phrases)


def _group(moderator: Hashable, level: Hashable) -> str:
    """Return a group's name for a sentence: "Women", or "gender = 2" if the level is no text."""
    if isinstance(level, str):
        return level_of(moderator, level)
    return say("{} = {}", name_of(moderator), level_of(moderator, level))


def _conditions(
    summary: Summary, chain: Sequence[Hashable], moderator: Hashable, at: At | None
) -> list[str]:
    """Return sentences that qualify a path's or a chain's effects at the values of a moderator.

    They say if one of those values is extrapolated, and where any other moderators are held.
    """
    fit = summary._subject()
    latent = fit.latents.index(moderator)
    limits = _beyond_the_answers(summary, latent) if at is None else []
    moderators = {
        k for term in locate_chain(fit, chain) for k in moderators_of(fit.structure, term)
    }
    if others := sorted(moderators - {latent}):
        limits.append(say("These effects hold {}.", at_means(fit, others)))
    return limits


def _beyond_the_answers(summary: Summary, moderator: int) -> list[str]:
    """Return a caution for each of -1 SD and +1 SD that no answers could give the moderator.

    That happens where answers pile up at one end of a scale. An underlying normal variable has no
    ends, so the limit concerns only items that are read as numbers.
    """
    fit = summary._subject()
    block = fit.structure.item_blocks[moderator].tolist()
    if summary.items.empty:
        return []
    ends = []
    for item in block:
        scale = fit.of_answers.scales[item]
        if scale is not None and fit.method.underlying:
            return []
        if scale is None:
            ends.append(summary.items[["lowest", "highest"]].iloc[item].tolist())
        else:
            used = np.flatnonzero(fit.of_answers.margins.shares[item])
            ends.append([scale.points[used[0]], scale.points[used[-1]]])
    margins = fit.of_answers.margins[np.array(block)]
    z_scores = (np.array(ends, dtype=float) - margins.mean[:, None]) / margins.std[:, None]
    parts = np.sort(z_scores * fit.composites.weights[block, moderator, None], axis=1)
    lowest, highest = parts.sum(axis=0)
    return [
        say(
            "No respondent can be one SD {} the mean of {}, so the effect there is extrapolated.",
            side,
            name_of(fit.latents[moderator]),
        )
        for side, is_beyond in (("below", lowest > -1), ("above", highest < 1))
        if is_beyond
    ]


def _moderated_mediation(
    summary: Summary, conditional: Sequence[ConditionalEffects], tests: Tests
) -> Iterator[Finding]:
    """Yield the findings on each index of moderated mediation.

    A chain's conditional effects follow if its index is significant, or if it has no index. Beyond
    `_MOST_CHAINS` with the same verdict, chains are only listed.
    """
    index_name = say("index of moderated mediation ({})", cite("hayes2015"))
    by_verdict: dict[str, list[tuple[ConditionalEffects, Any]]] = {
        kind: [] for kind in _FURTHER_CHAINS
    }
    for effects in conditional:
        if effects.chain.repeats_index:
            continue
        if effects.moderation_index is None:
            by_verdict["no index"].append((effects, None))
        else:
            difference = effects.difference
            row = tests.row(effects.moderation_index if difference is None else difference.row)
            kind = "untested" if np.isnan(row["side"]) else "found" if row["side"] else "not found"
            by_verdict[kind].append((effects, row))
    for kind, entries in by_verdict.items():
        n_detailed = 0 if kind == "untested" else _MOST_CHAINS
        for effects, row in entries[:n_detailed]:
            yield _dependence(effects, row, index_name, tests)
            if row is None or not effects.chain.is_joint:
                index_name = "index"
            if kind != "not found":
                yield from _conditional(summary, effects, tests)
        if rest := listed(
            say("{} by {}", path_of(*effects.chain.names), name_of(effects.chain.moderator))
            for effects, _ in entries[n_detailed:]
        ):
            yield Finding(say(_FURTHER_CHAINS[kind], rest), "conditional", tests.limits)


def _dependence(
    effects: ConditionalEffects, row: pd.Series | None, index_name: str, tests: Tests
) -> Finding:
    """Return the finding on whether an indirect effect depends on its moderator.

    ``row`` holds the test, or is None if the chain has none.
    """
    chain = effects.chain
    effect = say("indirect effect {}", path_of(*chain.names))
    moderator = name_of(chain.moderator)
    if row is None:
        claim = say(
            "No single {} describes how the {} depends on {}", index_name, effect, moderator
        )
    elif chain.is_joint:
        verdict = "depended" if row["side"] else "was not shown to depend"
        claim = say("The {} {} on {}, {}", effect, verdict, moderator, tests.figures(row))
    else:
        verdict = "showed" if row["side"] else "did not show"
        index, symbol = index_name, "index"
        if effects.difference is not None:
            groups = effects.difference.groups
            pair = (_group(chain.moderator, level) for level in (groups.level, groups.reference))
            index += say(", here the effect for {} minus that for {},", *pair)
            symbol = "difference"
        claim = say("The {} {} that the {} depended on {}", index, verdict, effect, moderator)
        claim += f", {tests.figures(row, symbol)}"
    return Finding(claim, "conditional", tests.limits)


def _conditional(summary: Summary, effects: ConditionalEffects, tests: Tests) -> Iterator[Finding]:
    """Yield a finding on a chain's effect at each value of its moderator.

    There is none if the chain's source has over two levels, and so several effects at each value.
    """
    chain = effects.chain
    if effects.has_contrasts:
        return
    rows = {value: tests.row(row) for (_, value), row in effects.rows.items()}
    limits = _conditions(summary, chain.names, chain.moderator, chain.at)
    if not chain.has_index:
        limits.append("Each of these effects was tested against 0, and not against the others.")
    claim = say("That effect was {}", _by_value(chain.moderator, chain.at is not None, rows, tests))
    yield Finding(claim, "conditional", limits + tests.limits)
