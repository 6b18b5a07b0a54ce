"""Parse lavaan-style model syntax into estimator parameters, and merge those with others."""

import re
import unicodedata
from bisect import bisect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

from ..._messages.lists import listing
from ..frames.table import as_mapping
from ..survey import MAX_INDICATORS
from .errors import read_pairs
from .paths import as_list, factors_of_terms

_MODES = {"=~": "A", "<~": "B"}
_TOKEN = r"""(?P<skip>[\s\ufeff]+ | [#!].* | \\[ \t\r]*$)
      | (?P<quoted>`[^`]+` | "[^"\n]+" | '[^'\n]+')
      | (?P<operator>=\s*~ | <\s*~ | ~~ | ~(?![~*]))
      | (?P<arrow>-+> | => | \u2192)
      | (?P<plus>\+)
      | (?P<times>:(?!=))
      | (?P<end>;)
      | (?P<range>[\w.MARKS]+ [ \t]* [-\u2013] [ \t]* [\w.MARKS]+)
      | (?P<name>[\w.MARKS]+)
      | (?P<other>~\*~ | := | == | .)"""
_TILDES = dict.fromkeys([0x02DC, 0x223C, 0xFF5E], "~")  # Look-alikes of ~, as copied from PDFs.
_BLANK = r"(?:[\s;]|#[^\n]*+)*+"
_R_ASSIGNMENT = re.compile(rf"""{_BLANK}[\w.]+\s*(?:<-|=){_BLANK}(['"])(.*?)\1{_BLANK}\Z""", re.S)
_DEFINED = "defined parameters (:=) are not supported; bootstrap gives indirect effects"
_LINE_END = r"[\r\v\f\x1c-\x1e\x85\u2028\u2029]$"  # Those of `str.splitlines`, besides \n.


@dataclass(frozen=True)
class _Token:
    """A name or a symbol of the syntax, with its line for error messages."""

    kind: str
    text: str
    number: int  # Of its line, from 1.
    line: str
    last_number: int  # A name in backticks may hold a line break.

    def error(self, problem: str) -> ValueError:
        """Return an error that quotes this token's line."""
        return ValueError(
            f"Model syntax, line {self.number} ({listing([self.line.strip()])}): {problem}."
        )


def parse_syntax(text: str) -> dict[str, Any]:
    """Return the estimator parameters that a text in the model syntax describes.

    The dict has ``blocks``, ``path_matrix`` and ``modes``, and also ``interactions`` and
    ``correlated_errors`` if the text has any. Invalid syntax raises a ValueError that quotes the
    line, and anything but a string raises TypeError.
    """
    if not isinstance(text, str):
        raise TypeError(f"The model syntax must be a string; got {type(text).__name__}.")
    blocks: dict[str, list[str]] = {}
    modes: dict[str, str] = {}
    paths: dict[str, list[str]] = {}
    interaction_terms: list[tuple[str, list[_Token]]] = []
    covariances: list[tuple[_Token, _Token]] = []
    for statement in _statements(_without_r_assignment(text)):
        left, operator, terms = _split(statement)
        names = [term[0].text for term in terms if len(term) == 1]
        if operator == "~~":
            covariances += [(first, second) for first in left for (second,) in terms]
            continue
        if operator == "~":
            for outcome in left:
                interaction_terms += [(outcome.text, term) for term in terms if len(term) > 1]
                paths[outcome.text] = list(dict.fromkeys([*paths.get(outcome.text, ()), *names]))
            continue
        latent, *others = left
        if others:
            raise others[0].error(f"put one latent variable before {operator}")
        if modes.setdefault(latent.text, _MODES[operator]) != _MODES[operator]:
            raise latent.error(f"{latent.text!r} has both =~ and <~; keep one")
        blocks.setdefault(latent.text, []).extend(names)
    if not blocks and not paths:
        raise ValueError(
            "Model syntax defines no latent variable. Add a line such as 'Value =~ v1 + v2'."
        )
    parameters: dict[str, Any] = {
        "blocks": blocks,
        "path_matrix": paths or None,
        "modes": modes if "B" in modes.values() else "A",
    }
    if interaction_terms:
        parameters["interactions"] = _interactions(interaction_terms, paths)
    if covariances:
        parameters["correlated_errors"] = _correlated_errors(covariances, blocks)
    return parameters


def _correlated_errors(
    covariances: list[tuple[_Token, _Token]], blocks: dict[str, list[str]]
) -> list[tuple[str, str]]:
    """Return the ``~~`` pairs, and raise for a variance or a covariance of latent variables."""
    for first, second in covariances:
        if first.text == second.text:
            raise first.error("variances (~~) are always estimated; take this line out")
        if any(name in blocks and name not in blocks[name] for name in (first.text, second.text)):
            raise first.error(
                "covariances (~~) of latent variables are not supported: predictors correlate "
                "freely, and PLS does not estimate those of residuals; take this line out"
            )
    return [(first.text, second.text) for first, second in covariances]


def _without_r_assignment(text: str) -> str:
    """Strip R's ``model <- '...'`` from around a pasted text, and keep its line numbers."""
    if pasted := _R_ASSIGNMENT.match(text):
        return "\n" * text[: pasted.start(2)].count("\n") + pasted[2]
    return text


def _interactions(
    terms: list[tuple[str, list[_Token]]], paths: dict[str, list[str]]
) -> dict[str, list[tuple[str, ...]]]:
    """Return a dict from each outcome to its distinct interactions, as pairs of names.

    ``terms`` pairs an outcome with the tokens of its factors. Raise ValueError for over two
    factors, or for a main effect that ``paths`` lacks.
    """
    interactions: dict[str, list[tuple[str, ...]]] = {}
    for outcome, term in terms:
        factors = tuple(token.text for token in term)
        listed = interactions.setdefault(outcome, [])
        if len(factors) > 2:
            raise term[0].error(
                "three-way interactions are not supported; compare groups of one factor"
            )
        if absent := [name for name in dict.fromkeys(factors) if name not in paths[outcome]]:
            raise term[0].error(f"an interaction needs its main effects; add {' + '.join(absent)}")
        if factors not in listed and factors[::-1] not in listed:
            listed.append(factors)
    return interactions


def _turned(arrow: _Token) -> str:
    """Return the statement that holds an arrow, rewritten with ``~``: "A -> B" gives "B ~ A"."""
    statement = next(part for part in arrow.line.split(";") if arrow.text in part)
    steps = [step.strip() for step in statement.partition("#")[0].split(arrow.text)]
    return "; ".join(f"{outcome} ~ {source}" for source, outcome in pairwise(steps))


def _statements(text: str) -> Iterator[list[_Token]]:
    """Yield the tokens of each statement. A line break ends one only between two names."""
    statement: list[_Token] = []
    for token in _tokens(text):
        if token.kind == "arrow":
            raise token.error(f"put the outcome first, with ~ for the arrow: {_turned(token)}")
        if statement and (token.kind == "end" or _starts_anew(statement[-1], token)):
            yield statement
            statement = []
        if token.kind != "end":
            statement.append(token)
    if statement:
        yield statement


def _starts_anew(last: _Token, token: _Token) -> bool:
    """Return True if two successive tokens are names on different lines, so a statement ends."""
    return last.last_number < token.number and last.kind == token.kind == "name"


def _tokens(text: str) -> Iterator[_Token]:
    """Yield the names and operators of a text, and raise for any other symbol."""
    tokens = list(_scan(text))
    for place, token in enumerate(tokens):
        if token.kind == "other":
            raise token.error(_explain(tokens, place))
    for token in _with_ranges(tokens):
        if token.kind == "name" and _is_number(token):
            raise token.error(
                f"intercepts and other numbers are not supported; write `{token.text}` for a "
                "column of that name"
            )
        yield (
            replace(token, kind="name", text=token.text[1:-1]) if token.kind == "quoted" else token
        )


def _with_ranges(tokens: list[_Token]) -> Iterator[_Token]:
    """Yield the tokens with each range, such as q1-q4, written out as a sum of names."""
    for place, token in enumerate(tokens):
        if token.kind != "range":
            yield token
            continue
        if any(other.kind == "times" for other in tokens[max(place - 1, 0) : place + 2]):
            raise token.error("a range cannot be part of an interaction; write each term out")
        try:
            first, *others = names_between(*re.split(r"\s*[-\u2013]\s*", token.text))
        except ValueError as error:
            raise token.error(str(error)) from None
        yield replace(token, kind="name", text=first)
        for name in others:
            yield replace(token, kind="plus", text="+")
            yield replace(token, kind="name", text=name)


def _scan(text: str) -> Iterator[_Token]:
    """Yield the raw tokens of a text, without spaces and comments."""
    # The vowel signs of Thai or Hindi, and loose accents, are no word characters to `re`.
    marks = "".join(
        c for c in set(text) if unicodedata.category(c)[0] == "M" or c in "\u200c\u200d"
    )
    pattern = re.compile(_TOKEN.replace("MARKS", marks), re.VERBOSE | re.MULTILINE)
    lines = text.splitlines(keepends=True)
    ends = list(accumulate(map(len, lines)))
    # Line ends become \n without changing any offset, so quoted names can be cut from the text.
    plain = "".join(line if line[-1] == "\n" else re.sub(_LINE_END, "\n", line) for line in lines)
    for match in pattern.finditer(plain.translate(_TILDES)):
        if match.lastgroup != "skip":
            first = bisect(ends, match.start())
            written = text[match.start() : match.end()] if match["quoted"] else match[0]
            yield _Token(
                str(match.lastgroup),
                written,
                first + 1,
                lines[first],
                bisect(ends, match.end() - 1) + 1,
            )


def _is_number(token: _Token) -> bool:
    return token.text.replace(".", "").isdigit()


def _explain(tokens: list[_Token], place: int) -> str:
    """Return why the symbol ``tokens[place]`` is not supported, and what to write instead."""
    symbol = tokens[place].text
    if symbol != "*" or not 0 < place < len(tokens) - 1:
        unknown = f"{symbol!r} is not supported; quote a name that holds it in backticks"
        return _DEFINED if symbol == ":=" else unknown

    # In R's formulas a*b is an interaction, and in lavaan's syntax a is a label or a fixed value.
    a = tokens[place - 1].text
    b = tokens[place + 1].text
    defined = {name.text for name, after in pairwise(tokens) if after.kind == "operator"}
    if a in defined:
        return f"for an interaction, write {a} + {b} + {a}:{b}"
    return (
        f"labels and fixed values are not supported. Remove `{a}*`; an interaction is written with "
        "a colon, beside its main effects"
    )


def _split(statement: list[_Token]) -> tuple[list[_Token], str, list[list[_Token]]]:
    """Return a statement's left-hand names, its operator, and its right-hand terms.

    A term is a list of name tokens: one, or the factors of an interaction. Raise ValueError if the
    statement is malformed.
    """
    for place, token in enumerate(statement):
        if (token.kind == "name") != (place % 2 == 0):
            raise token.error(
                f"{token.text!r} is out of place; join names with +, and quote a name that has "
                "spaces in backticks"
            )
    operators = [place for place, token in enumerate(statement) if token.kind == "operator"]
    if len(operators) != 1 or statement[-1].kind != "name":
        raise statement[-1].error("write names on both sides of one =~, <~, ~ or ~~")
    place = operators[0]
    operator = "".join(statement[place].text.split())
    for token in statement[: place if operator == "~" else None]:
        if token.kind == "times":
            raise token.error("an interaction (A:B) belongs on the right of ~")
    terms: list[list[_Token]] = []
    for link, name in zip(statement[place::2], statement[place + 1 :: 2], strict=True):
        if link.kind == "times":
            terms[-1].append(name)
        else:
            terms.append([name])
    return statement[:place:2], operator, terms


def names_between(first: str, last: str) -> list[str]:
    """Return the names from ``first`` to ``last``: "q1" and "q3" give q1, q2 and q3.

    Raise ValueError unless the two differ in one number alone, which rises, is padded alike at both
    ends, and spans at most `MAX_INDICATORS` names.
    """
    start, end = (re.split(r"([0-9]+)", name) for name in (first, last))
    differing = [k for k, pair in enumerate(zip(start, end, strict=False)) if len(set(pair)) > 1]
    # Splitting on a captured group puts the numbers at the odd indexes.
    if len(start) != len(end) or len(differing) != 1 or differing[0] % 2 == 0:
        raise ValueError(
            "the ends of a range must differ in one number, as in q1-q4; quote a name that holds "
            "'-' in backticks"
        )
    (place,) = differing
    numbers = range(int(start[place]), int(end[place]) + 1)
    if not 0 < numbers.stop - numbers.start <= MAX_INDICATORS:
        raise ValueError(f"a range must count upward, over at most {MAX_INDICATORS:,} names")
    width = len(start[place])
    names = ["".join([*start[:place], f"{k:0{width}}", *start[place + 1 :]]) for k in numbers]
    if names[-1] != last:
        raise ValueError("write both ends of a range with leading zeros, or neither")
    return names


def merge(from_syntax: dict[str, Any], params: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters of `parse_syntax` merged with the keyword arguments ``params``.

    Blocks, paths, interactions, correlated errors and modes are combined. Raise ValueError if the
    two sources contradict each other, or if one of the first three is no dict in ``params``.
    """
    merged = from_syntax | dict(params)
    for name, join in (("blocks", _blocks), ("path_matrix", _paths), ("interactions", _terms)):
        written = from_syntax.get(name)
        if not written or name not in params:
            continue
        given = {} if params[name] is None else as_mapping(params[name])
        if not isinstance(given, Mapping):
            raise ValueError(
                f"The syntax sets {name} too, and only a dict can be added to that. Pass {name} "
                "as a dict, or say all of it in the syntax."
            )
        merged[name] = join(written, given)
    if "correlated_errors" in from_syntax:
        pairs = read_pairs(params.get("correlated_errors"))
        merged["correlated_errors"] = from_syntax["correlated_errors"] + pairs
    if "modes" in params:
        merged["modes"] = _modes(from_syntax, as_mapping(params["modes"]))
    return merged


def _blocks(written: dict[str, list[str]], given: Mapping[Any, Any]) -> dict[Any, Any]:
    """Merge two dicts of blocks, and raise if they give one latent variable different items."""
    for latent, items in given.items():
        if latent in written and as_list(items) != written[latent]:
            raise ValueError(
                f"The syntax and blocks give {latent!r} different indicators. State them once."
            )
    return {**written, **given}


def _paths(written: dict[str, list[str]], given: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return the union of the paths ``written`` in the syntax and those ``given`` as a dict."""
    merged: dict[Any, Any] = dict(written)
    for outcome, predictors in given.items():
        merged[outcome] = list(dict.fromkeys([*written.get(outcome, []), *as_list(predictors)]))
    return merged


def _terms(written: dict[str, list[Any]], given: Mapping[Any, Any]) -> dict[Any, Any]:
    """Merge two dicts of interactions, and list each interaction once."""
    merged: dict[Any, Any] = dict(written)
    for outcome, terms in given.items():
        known = written.get(outcome, [])
        plain_names = [term for term in as_list(terms) if isinstance(term, str) and ":" not in term]
        pairs = map(tuple, factors_of_terms(terms, plain_names))
        merged[outcome] = known + [p for p in pairs if p not in known and p[::-1] not in known]
    return merged


def _modes(from_syntax: dict[str, Any], given: Any) -> Any:
    """Return the ``modes`` parameter that results from the syntax and the ``given`` modes.

    "equal" and "composite" override the syntax. Raise ValueError if one source puts a block in Mode
    A and the other in Mode B.
    """
    written = from_syntax["modes"]
    if not isinstance(written, Mapping):
        written = dict.fromkeys(from_syntax["blocks"], written)
    by_latent = given if isinstance(given, Mapping) else dict.fromkeys(written, given)
    for latent, mode in written.items():
        given_mode = by_latent.get(latent)
        if isinstance(given_mode, str) and given_mode in ("A", "B") and given_mode != mode:
            raise ValueError(
                f"The syntax puts {latent!r} in Mode {mode}, and modes in Mode {given_mode}. Write "
                f"{'=~' if given_mode == 'A' else '<~'} for it, or take it out of modes."
            )
    return {**written, **given} if isinstance(given, Mapping) else given
