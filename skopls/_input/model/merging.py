"""Join what a model's syntax says with parameters that say more of the same kind."""

from collections.abc import Mapping
from typing import Any

from ..frames.table import as_mapping
from .errors import read_pairs
from .paths import as_list, factors_of_terms


def merge(from_syntax: dict[str, Any], params: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters of both. Where they contradict each other, that is an error."""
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
    for latent, items in given.items():
        if latent in written and as_list(items) != written[latent]:
            raise ValueError(
                f"The syntax and blocks give {latent!r} different indicators. State them once."
            )
    return {**written, **given}


def _paths(written: dict[str, list[str]], given: Mapping[Any, Any]) -> dict[Any, Any]:
    merged: dict[Any, Any] = dict(written)
    for outcome, predictors in given.items():
        merged[outcome] = list(dict.fromkeys([*written.get(outcome, []), *as_list(predictors)]))
    return merged


def _terms(written: dict[str, list[Any]], given: Mapping[Any, Any]) -> dict[Any, Any]:
    merged: dict[Any, Any] = dict(written)
    for outcome, terms in given.items():
        known = written.get(outcome, [])
        plain_names = [term for term in as_list(terms) if isinstance(term, str) and ":" not in term]
        pairs = map(tuple, factors_of_terms(terms, plain_names))
        merged[outcome] = known + [p for p in pairs if p not in known and p[::-1] not in known]
    return merged


def _modes(from_syntax: dict[str, Any], given: Any) -> Any:
    """Let equal weights replace either operator's mode, and refuse the other operator's."""
    written = from_syntax["modes"]
    if not isinstance(written, Mapping):
        written = dict.fromkeys(from_syntax["blocks"], written)
    by_latent = given if isinstance(given, Mapping) else dict.fromkeys(written, given)
    for latent, mode in written.items():
        other = by_latent.get(latent)
        if isinstance(other, str) and other in ("A", "B") and other != mode:
            raise ValueError(
                f"The syntax puts {latent!r} in Mode {mode}, and modes in Mode {other}. Write "
                f"{'=~' if other == 'A' else '<~'} for it, or take it out of modes."
            )
    return {**written, **given} if isinstance(given, Mapping) else given
