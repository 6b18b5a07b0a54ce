"""Read hypotheses such as "A -> M -> B > 0", and test each by its bootstrap interval."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._analyses.bootstrap.effects import check_index, locate_chain, moderators_of
from ..._analyses.bootstrap.result import BootstrapResult
from ..._fit.fit import Fit
from ..._fit.indexes import labels
from ..._fit.levels import Levels
from ..._messages.effects import Chain, Term
from ..._messages.lists import in_words, with_match
from ..._messages.message import level_of, name_of, path_of, say, text_of, within
from ..._writers.verdicts import TESTED, WITH_INTERVAL_P, is_joint, sides_of_zero
from .moderation import as_index_text, moderators_between
from .paragraphs.wording import at_means

_ARROW = re.compile("->|→")
_DIRECTION = re.compile(r"(?<!-)(>|<|!=|≠)\s*0\s*$")
_KIND = re.compile(r"\s*(total|indirect)\s*:", re.IGNORECASE)
_SIDES = {">": {1}, "<": {-1}, "!=": {1, -1}}
_TESTED_BY = {"two-sided": set(_SIDES), "greater": {">"}, "less": {"<"}}
_COLUMNS = ["effect", *TESTED, "supported", "interval_p_value"]
_EXAMPLES = '"A -> B", "A -> M -> B", "A:W -> B < 0", "total: A -> B" or "indirect: A -> B"'


class Verdict(NamedTuple):
    """The outcome of a hypothesis, as a table and as a sentence word it."""

    in_table: str
    in_sentence: str


@dataclass(frozen=True)
class _Hypothesis:
    """A parsed hypothesis: an effect of the fitted model, with its expected sign."""

    kind: str  # "total", "indirect", or "" for a single path or chain.
    chain: tuple[Hashable, ...]  # As result tables name the steps.
    terms: list[int]  # The term of each step; empty for a total or an indirect effect.
    direction: str | None  # None if it was not stated.


def _read(text: Any, fit: Fit) -> _Hypothesis:
    """Parse a hypothesis, and raise ValueError unless it names exactly one effect of the model.

    A name may contain an arrow or a colon, so every way of splitting the text is tried.
    """
    if not isinstance(text, str) or not _ARROW.search(text):
        raise ValueError(f"Write a path, such as {_EXAMPLES}.")
    stated = _DIRECTION.search(text)
    direction = stated[1].replace("≠", "!=") if stated else None
    effect = text[: stated.start()] if stated else text
    known = {str(name): name for name in fit.latents}
    readings = [("", steps) for steps in _chains(effect, known) if len(steps) > 1]
    if prefix := _KIND.match(effect):
        effect = effect[prefix.end() :]
        readings += [(prefix[1].lower(), steps) for steps in _chains(effect, known)]
    if not readings:
        raise ValueError(f"The model has no {with_match(_first_unknown(effect, known), known)}.")

    valid, errors = [], []
    for kind, steps in readings:
        chain = tuple(map(as_index_text, steps))
        try:
            terms = _check_total(kind, steps, fit) if kind else locate_chain(fit, chain)
        except ValueError as error:
            errors.append(error)
        else:
            valid.append(_Hypothesis(kind, chain, terms, direction))
    if not valid:
        raise errors[-1]
    if len(valid) > 1:
        raise ValueError("It can be read in two ways. Put each name between backticks: `name`.")
    return valid[0]


def _chains(text: str, known: Mapping[str, Hashable]) -> Iterator[tuple[Hashable, ...]]:
    """Yield each way to cut a text at its arrows into latent variables and interactions."""
    for step in _steps(text, known):
        yield (step,)
    for arrow in _ARROW.finditer(text):
        for step in _steps(text[: arrow.start()], known):
            for rest in _chains(text[arrow.end() :], known):
                yield (step, *rest)


def _steps(text: str, known: Mapping[str, Hashable]) -> Iterator[Hashable]:
    """Yield the latent variable that a text names, or else each interaction that it can name."""
    if _unquoted(text) in known:
        yield known[_unquoted(text)]
        return
    for colon in re.finditer(":", text):
        first, second = _unquoted(text[: colon.start()]), _unquoted(text[colon.end() :])
        if first in known and second in known:
            yield Term(known[first], known[second])


def _unquoted(text: str) -> str:
    return re.sub(r"^`([^`]*)`$", r"\1", text.strip())


def _first_unknown(text: str, known: Mapping[str, Hashable]) -> str:
    """Return the first name in an unreadable hypothesis that is no latent variable."""
    steps = [step for step in _ARROW.split(text) if not any(True for _ in _steps(step, known))]
    step = steps[0] if steps else text
    factors = list(map(_unquoted, step.split(":")))
    unknown = [factor for factor in factors if factor not in known]
    return unknown[0] if len(unknown) == 1 else _unquoted(step)


def _check_total(kind: str, steps: tuple[Hashable, ...], fit: Fit) -> list[int]:
    """Raise ValueError unless the model has this total or indirect effect.

    Returns an empty list for `_Hypothesis.terms`, since such an effect is no single chain.
    """
    if len(steps) != 2 or any(isinstance(step, Term) for step in steps):
        raise ValueError(
            f'Name only a source and a target, as in "{kind}: A -> B", since that effect sums all '
            'chains between the two. For one chain, write "A -> M -> B".'
        )
    source, target = map(fit.latents.index, steps)
    if not (fit.structure.reach if kind == "total" else fit.structure.indirect)[target, source]:
        route = "path or chain" if kind == "total" else "chain through a mediator"
        raise ValueError(say("No {} leads from {} to {}.", route, *map(name_of, steps)))
    return []


class TestedHypotheses(NamedTuple):
    """A study's hypotheses with their verdicts."""

    table: pd.DataFrame
    effects: list[str]  # The effect of each hypothesis, in words.
    named: set[int]  # The latent variables that they name.
    mediated: list[tuple[Hashable, Hashable]]  # The source and target of each indirect effect.
    limits: list[str]  # Sentences on what the tests assume.
    warnings: list[str]
    rows: list[pd.Series]  # The bootstrap's row for each effect.


def judge_hypotheses(hypotheses: Any, result: Any, fit: Fit) -> TestedHypotheses:
    """Return the verdict on each hypothesis, from its bootstrap interval and its expected sign.

    Raises TypeError unless ``hypotheses`` is a dict or None, and ValueError if one cannot be read
    or tested, or if ``result`` is no bootstrap.
    """
    hypotheses = {} if hypotheses is None else hypotheses
    if not isinstance(hypotheses, Mapping):
        raise TypeError('hypotheses must be a dict, such as {"H1": "A -> B"}.')
    if hypotheses and not isinstance(result, BootstrapResult):
        raise ValueError(
            "Hypotheses are judged by intervals. Pass the result of bootstrap(model, X) itself, "
            "and not a summary."
        )
    read, rows, effects, tested = {}, [], [], []
    for name, text in hypotheses.items():
        try:
            read[name] = hypothesis = _read(text, fit)
            row = _effect_row(hypothesis, result)
            direction = _direction(hypothesis, row, result.alternative)
        except ValueError as error:
            raise ValueError(within(f"Hypothesis {name} ({text!r}): ", text_of(error))) from None
        if _is_no_index(hypothesis, fit):  # Its interval is that of a meaningless product.
            row = row.where(row.index == "estimate")
        (side,) = sides_of_zero(row.to_frame().T, result.confidence_level)
        written = f"{hypothesis.kind}: " * bool(hypothesis.kind) + str(Chain(hypothesis.chain))
        written += "" if direction == ">" else f" {direction} 0"
        rows.append([written, *row[TESTED], side in _SIDES[direction], row.get("interval_p_value")])
        effects.append(_in_words(hypothesis, fit))
        tested.append(row)
    table = pd.DataFrame(rows, labels(hypotheses, "hypothesis"), _COLUMNS)
    return TestedHypotheses(
        table.astype(dict.fromkeys(WITH_INTERVAL_P, float) | {"supported": bool}),
        effects,
        {latent for hypothesis in read.values() for latent in _latents(hypothesis, fit)},
        [_ends(h, fit) for h in read.values() if h.kind or len(h.terms) > 1],
        _limits(read, fit),
        [
            within(f"Hypothesis {name}: ", warning)
            for name, hypothesis in read.items()
            for warning in (check_index(fit, hypothesis.chain) if hypothesis.terms else ())
        ],
        tested,
    )


def _is_no_index(hypothesis: _Hypothesis, fit: Fit) -> bool:
    """Return True if a chain's product of coefficients is no valid index of moderated mediation.

    That is so if it names a moderator at one step that also acts on another.
    """
    return bool(hypothesis.terms and check_index(fit, hypothesis.chain))


def _effect_row(hypothesis: _Hypothesis, result: BootstrapResult) -> pd.Series:
    """Return the estimate, the interval and the p-values of a hypothesis's effect."""
    if hypothesis.kind:
        table = result.total_effects if hypothesis.kind == "total" else result.indirect_effects
        return table.iloc[table.index.tolist().index(hypothesis.chain)]
    if len(hypothesis.terms) == 1:
        return result.paths.iloc[hypothesis.terms[0]]
    return result._along(hypothesis.chain)


def _direction(hypothesis: _Hypothesis, row: pd.Series, alternative: str) -> str:
    """Return the expected sign as ">", "<" or "!=".

    The default is ">", or "!=" for a column with over two levels. Raises ValueError if the test
    could never support the stated sign.
    """
    direction = hypothesis.direction or ("!=" if is_joint(row) else ">")
    if is_joint(row) and direction != "!=":
        raise ValueError("A column of over two levels has no direction. Leave that out.")
    if not is_joint(row) and direction not in _TESTED_BY[alternative]:
        raise ValueError(
            f"A one-sided bootstrap ({alternative}) could never support an effect "
            f"{direction} 0. Use a two-sided one."
        )
    return direction


def _ends(hypothesis: _Hypothesis, fit: Fit) -> tuple[Hashable, Hashable]:
    """Return a hypothesis's source and target. An interaction stands for its first factor."""
    source, *_, target = hypothesis.chain
    if source not in fit.latents:
        source = fit.latents[fit.structure.terms[hypothesis.terms[0], 1]]
    return source, target


def _latents(hypothesis: _Hypothesis, fit: Fit) -> list[int]:
    """Return the positions of the latent variables that a hypothesis names."""
    if hypothesis.kind:
        return list(map(fit.latents.index, hypothesis.chain))
    return [k for k in np.unique(fit.structure.terms[hypothesis.terms]).tolist() if k >= 0]


def _in_words(hypothesis: _Hypothesis, fit: Fit) -> str:
    """Return a hypothesis's effect as a report words it, such as "A -> B, negative".

    A positive sign is not mentioned. For a column of two groups, the phrase says which is compared
    with which.
    """
    words = path_of(*hypothesis.chain)
    if hypothesis.kind:
        words = say("{} effect of {} on {}", hypothesis.kind, *map(name_of, hypothesis.chain))
    words += {"<": ", negative", "!=": ", of either sign"}.get(hypothesis.direction or "", "")
    for latent in _dummies(hypothesis, fit):
        first, second = (level_of(fit.latents[latent], k) for k in Levels(fit).names(latent))
        words += say(", {} vs {}", second, first)
    return words


def _dummies(hypothesis: _Hypothesis, fit: Fit) -> list[int]:
    """Return the positions of the columns of two groups that a hypothesis names."""
    is_dummy = fit.structure.nominal & ~fit.structure.multilevel
    return [latent for latent in _latents(hypothesis, fit) if is_dummy[latent]]


def _limits(hypotheses: Mapping[Any, _Hypothesis], fit: Fit) -> list[str]:
    """Return sentences on what the tests of the hypotheses assume or cannot show.

    They concern moderators held at their means, direct paths assumed to be 0, products that are no
    index of moderated mediation, and the unit of a comparison of two groups.
    """
    structure = fit.structure
    at_mean, assumed = defaultdict(list), defaultdict(list)
    sentences = []
    for name, hypothesis in hypotheses.items():
        terms = structure.terms[hypothesis.terms]
        if hypothesis.kind:
            source, target = _latents(hypothesis, fit)
            moderators = moderators_between(fit, *hypothesis.chain)
        else:
            source, target = terms[0, 1], terms[-1, 0]
            steps = [term for term in hypothesis.terms if structure.terms[term, 2] < 0]
            moderators = [k for step in steps for k in moderators_of(structure, step)]
        if _is_no_index(hypothesis, fit):
            sentences.append(
                f"The moderator of {name} also acts on another step of its chain, so no single "
                "product tests whether the indirect effect depends on it."
            )
        elif moderators:
            at_mean[tuple(sorted(set(moderators)))].append(str(name))
        if not structure.paths[target, source] and (terms[:1, 2] < 0).all():
            assumed[source, target].append(str(name))
    for latents, names in at_mean.items():
        verb = "were" if len(names) > 1 else "was"
        sentences.append(say("{} {} tested {}.", in_words(names, 30), verb, at_means(fit, latents)))
    if names := [str(name) for name, h in hypotheses.items() if _dummies(h, fit)]:
        sentences.append(
            f"For {in_words(names, 30)}, β is per standard deviation of the two groups' dummy "
            "variable, and is not the difference between the groups."
        )
    if assumed:
        paths = in_words((path_of(*(fit.latents[k] for k in pair)) for pair in assumed), 30)
        names = [name for of_pair in assumed.values() for name in of_pair]
        sentences.append(
            say(
                "The direct {} not estimated, so the {} that {} 0.",
                say("paths {} were" if len(assumed) > 1 else "path {} was", paths),
                say(
                    "tests of {} assume" if len(names) > 1 else "test of {} assumes",
                    in_words(names, 30),
                ),
                "they are" if len(assumed) > 1 else "it is",
            )
        )
    return sentences


def word_verdicts(table: pd.DataFrame, level: float) -> list[Verdict]:
    """Return each hypothesis's verdict: supported, untested, contradicted or not supported."""
    verdicts = []
    for supported, side in zip(table["supported"], sides_of_zero(table, level), strict=True):
        if supported:
            verdicts.append(Verdict("Yes", "was supported"))
        elif pd.isna(side):
            verdicts.append(Verdict("Untested", "could not be tested"))
        elif side:
            opposite = "was not supported, and the opposite effect was significant"
            verdicts.append(Verdict("No, opposite", opposite))
        else:
            verdicts.append(Verdict("No", "was not supported"))
    return verdicts
