"""Read hypotheses such as "A -> M -> B > 0", and hold each against its interval."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..._analyses.bootstrap.effects import check_index, locate_chain
from ..._analyses.bootstrap.result import BootstrapResult
from ..._fit.fit import Fit
from ..._fit.indexes import labels
from ..._fit.levels import Levels
from ..._messages.lists import with_match
from ..._messages.message import level_of, path_of, say, within
from ..._writers.verdicts import TESTED, WITH_INTERVAL_P, is_joint, sides_of_zero

_DIRECTION = re.compile(r"(?<!-)(>|<|!=|≠)\s*0\s*$")
_SIDES = {">": {1}, "<": {-1}, "!=": {1, -1}}
_TESTED_BY = {"two-sided": set(_SIDES), "greater": {">"}, "less": {"<"}}
_COLUMNS = ["effect", *TESTED, "supported", "interval_p_value"]


class Verdict(NamedTuple):
    """What became of a hypothesis."""

    in_table: str
    in_sentence: str


@dataclass(frozen=True)
class _Hypothesis:
    chain: list[Hashable]
    direction: str | None  # As it was written.

    @classmethod
    def read(cls, text: Any, fit: Fit) -> Self:
        if not isinstance(text, str) or not re.search("->|→", text):
            raise ValueError('Write a path, such as "A -> B", "A -> M -> B" or "A:W -> B < 0".')
        stated = _DIRECTION.search(text)
        steps = re.split("->|→", text[: stated.start()] if stated else text)
        chain = [_find(step, fit) for step in steps]
        return cls(chain, stated and stated[1].replace("≠", "!="))


def _find(step: str, fit: Fit) -> Hashable:
    """Return the latent variable or the interaction that a step names."""
    known = {str(name): name for name in fit.latents}
    if (name := step.strip().strip("`")) in known:
        return known[name]
    factors = [factor.strip().strip("`") for factor in step.split(":")]
    for factor in factors:
        if factor not in known:
            raise ValueError(f"The model has no {with_match(factor, known)}.")
    return ":".join(factors)


class Judged(NamedTuple):
    """A study's hypotheses."""

    table: pd.DataFrame
    effects: list[str]  # Each in words.
    named: set[int]  # The latent variables that they name.
    chains: list[tuple[Hashable, Hashable]]  # The ends of those that are indirect.
    warnings: list[str]


def judge_hypotheses(hypotheses: Any, result: Any, fit: Fit) -> Judged:
    """Hold each hypothesis against its interval."""
    hypotheses = {} if hypotheses is None else hypotheses
    if not isinstance(hypotheses, Mapping):
        raise TypeError('hypotheses must be a dict, such as {"H1": "A -> B"}.')
    if hypotheses and not isinstance(result, BootstrapResult):
        raise ValueError(
            "Hypotheses are judged by intervals. Pass the result of bootstrap(model, X) itself, "
            "and not a summary."
        )
    rows = []
    named = set()
    warnings = []
    effects = []
    chains = []
    for name, text in hypotheses.items():
        try:
            hypothesis = _Hypothesis.read(text, fit)
            terms = locate_chain(fit, hypothesis.chain)
            rows.append(_judge(hypothesis, terms, result))
        except ValueError as error:
            raise ValueError(f"Hypothesis {name} ({text!r}): {error}") from None
        effects.append(_in_words(hypothesis, terms, fit))
        if len(terms) > 1:
            chains.append((hypothesis.chain[0], hypothesis.chain[-1]))
        named |= set(fit.structure.terms[terms].ravel().tolist())
        warnings += [
            within(f"Hypothesis {name}: ", text) for text in check_index(fit, hypothesis.chain)
        ]
    table = pd.DataFrame(rows, labels(hypotheses, "hypothesis"), _COLUMNS)
    return Judged(
        table.astype(dict.fromkeys(WITH_INTERVAL_P, float) | {"supported": bool}),
        effects,
        named,
        chains,
        warnings,
    )


def _in_words(hypothesis: _Hypothesis, terms: list[int], fit: Fit) -> str:
    """Name an effect with its direction, and say which way two groups are compared."""
    structure = fit.structure
    direction = hypothesis.direction or ("!=" if structure.joint[terms].any() else ">")
    words = path_of(*hypothesis.chain) + {">": "", "<": " < 0", "!=": " ≠ 0"}[direction]
    for latent in np.flatnonzero(structure.nominal & ~structure.multilevel).tolist():
        if latent in structure.terms[terms]:
            first, second = (level_of(fit.latents[latent], k) for k in Levels(fit).names(latent))
            words += say(", {} vs {}", second, first)
    return words


def word_verdicts(table: pd.DataFrame, level: float) -> list[Verdict]:
    """Tell apart the ways in which the hypotheses of `judge_hypotheses` are not supported."""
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


def _judge(hypothesis: _Hypothesis, terms: list[int], result: BootstrapResult) -> list[Any]:
    chain = hypothesis.chain
    row = result.paths.iloc[terms[0]] if len(terms) == 1 else result._along(chain)
    direction = hypothesis.direction or ("!=" if is_joint(row) else ">")
    if is_joint(row) and direction != "!=":
        raise ValueError("A column of over two levels has no direction. Leave that out.")
    if not is_joint(row) and direction not in _TESTED_BY[result.alternative]:
        raise ValueError(
            f"A one-sided bootstrap ({result.alternative}) could never support an effect "
            f"{direction} 0. Use a two-sided one."
        )
    (side,) = sides_of_zero(row.to_frame().T, result.confidence_level)
    effect = " -> ".join(map(str, chain)) + ("" if direction == ">" else f" {direction} 0")
    return [effect, *row[TESTED], side in _SIDES[direction], row.get("interval_p_value")]
