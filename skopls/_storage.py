"""The format of pickled estimators and results, and the migration of older ones.

A pickle names its class by the public path, and holds the package's own values as plain dicts.
Private modules can therefore move. Renaming or removing a stored field needs a new `FORMAT`, and
a step in `_MIGRATIONS`; a new field needs only a default.
"""

import importlib
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from itertools import compress
from types import ModuleType
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from ._core.arrays import Floats
from ._core.data.margins import Margins, Profile
from ._core.estimation import Plan
from ._core.pls.estimates import Estimates, estimate
from ._core.pls.factors import factors_from_weights
from ._core.pls.structure import Structure
from ._fit.fit import Fit, Observed
from ._fit.settings import method_name
from ._input.codebook import Codebook
from ._input.messages import listing

FORMAT = 3
_TAG = "_skopls_value"
_VALUES = {
    cls.__name__: cls
    for cls in (Codebook, Estimates, Fit, Margins, Observed, Plan, Profile, Structure)
}
State: TypeAlias = dict[str, Any]
# Pickles keep the names under which these fields were released.
_STORED_AS = {
    "warnings": "cautions",
    "n_missing": "n_gaps",
    "interactions": "products",
    "interaction_coef": "product_coef",
    "interaction_vif": "product_vif",
    "interaction_variance": "product_variance",
}
_FIELD_OF = {stored: name for name, stored in _STORED_AS.items()}


class Stored:
    """A public class whose pickles open in every later release."""

    _public_module: ClassVar[str]

    def __reduce_ex__(self, protocol: Any) -> Any:
        cls = type(self)
        if not cls.__module__.startswith("skopls."):  # A user's subclass has a path of its own.
            return super().__reduce_ex__(protocol)
        module = _Call(importlib.import_module, (self._public_module,))
        return object.__new__, (_Call(getattr, (module, cls.__name__)),), self.__getstate__()

    def __getstate__(self) -> State:
        return {name: _to_plain(value) for name, value in vars(self).items()} | {"_format": FORMAT}

    def __setstate__(self, state: State) -> None:
        state = {name: _from_plain(value) for name, value in state.items()}
        version = state.pop("_format", 1)
        if version > FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was stored in format {version} by a later skopls, and "
                f"this one reads up to format {FORMAT}. Upgrade skopls."
            )
        for older in range(version, FORMAT):
            state = _MIGRATIONS[older](state)
        vars(self).update(state)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin


@dataclass(frozen=True)
class _Call:
    """A call that is made on unpickling, so that its result takes this object's place."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def _to_plain(value: Any) -> Any:
    """Turn one of the package's values into a tagged dict. Anything else stays as it is."""
    name = type(value).__name__
    if _VALUES.get(name) is not type(value):
        return value
    plain = {_TAG: name}
    for field in fields(value):
        plain[_STORED_AS.get(field.name, field.name)] = _to_plain(getattr(value, field.name))
    return plain


def _from_plain(value: Any) -> Any:
    """Undo `_to_plain`."""
    if not (isinstance(value, dict) and _TAG in value):
        return value
    stored = {name: entry for name, entry in value.items() if name != _TAG}
    arguments = {_FIELD_OF.get(name, name): _from_plain(entry) for name, entry in stored.items()}
    return _VALUES[value[_TAG]](**arguments)


class _Retired:
    """Holds the attributes of an instance of a class that has since moved or gone."""


def _from_format_1(state: State) -> State:
    """Gather the state that estimators and results kept in pieces into the fit's value."""
    if "_model" in state:  # A bootstrap, whose model has been migrated already.
        state["_fit"] = state.pop("_model")._fit
    if "_fitted" in state:
        state["_fit"] = _summary_fit_1(state.pop("_fitted").__dict__, state["n_samples"])
    if state.get("intervals"):  # A summary kept the level of its intervals only in words.
        state["_level"] = float(re.findall(r"([\d.]+)% \w+ intervals", state["_subtitle"])[0]) / 100
    if "path_matrix" in state:
        state.setdefault("interactions", None)
    pieces = {name: state.pop(name) for name in _PIECES_1 if name in state}
    if "correlation_" not in state:  # A result, or an estimator that is not fitted.
        return state
    observed = None
    if pieces["_margins"] is not None:
        codes = pieces["_missing"]
        missing = dict.fromkeys(state["categories_"], codes) if codes else {}
        codebook = Codebook(dict(state["categories_"]), missing, pieces["_positions"])
        observed = Observed(codebook, Margins(**pieces["_margins"]))
    if "weights_" not in state:
        return state | {"_observed": observed}
    return state | {"_fit": _model_fit_1(state, pieces, observed)}


def _structure_1(old: State) -> Structure:
    return Structure.plain(old["sizes"], old["paths"], old["mode_b"])


def _model_fit_1(state: State, pieces: State, observed: Observed | None) -> Fit:
    estimator = state["correlation_estimator_"]
    settings = dict(pieces["_settings"])
    underlying = getattr(estimator, "_underlying", False)
    standardize = bool(settings.pop("scale")) or underlying
    structure = _structure_1(pieces["_structure"])
    plan = Plan(structure, standardize=standardize, underlying=underlying, fill=False, **settings)
    correlation = state["correlation_"].to_numpy(copy=True)
    weights = state["weights_"].to_numpy().sum(axis=1)
    return Fit(
        items=state["weights_"].index.tolist(),
        latents=list(state["latent_names_"]),
        plan=plan,
        method="given" if estimator is None else method_name(estimator),
        estimates=_estimates_1(correlation, pieces["_units"], weights, structure, plan.consistent),
        n_samples=state["n_samples_"],
        n_iter=state["n_iter_"],
        converged=state["converged_"],
        warnings=pieces["_cautions"],
        observed=observed,
        latent_scales={} if observed is None else pieces["_latent_categories"],
        n_rows_left_out=pieces["_n_rows_left_out"],
        # Only fractional weights left a trace, as an effective sample size.
        weighted=True if observed is not None and isinstance(state["n_samples_"], float) else None,
    )


def _estimates_1(
    correlation: Floats, units: Floats, weights: Floats, structure: Structure, consistent: bool
) -> Estimates:
    factors = factors_from_weights(correlation, units, weights, structure, consistent=consistent)
    return estimate(correlation, units, weights, structure, factors)


def _summary_fit_1(old: State, n_samples: float) -> Fit:
    """Rebuild what a summary draws from. It never kept how the weights were reached."""
    structure = _structure_1(old["structure"].__dict__)
    correlation = np.array(old["correlation"])
    consistent = old["consistent"]
    observed = None
    if old["margins"] is not None:
        observed = Observed(Codebook(old["categories"], {}), Margins(**vars(old["margins"])))
    return Fit(
        items=old["items"],
        latents=old["latents"],
        plan=Plan(
            structure,
            scheme="",
            consistent=consistent,
            standardize=True,
            underlying=old["underlying"],
            fill=False,
            tol=0.0,
            max_iter=0,
        ),
        method="",
        estimates=_estimates_1(correlation, old["units"], old["weights"], structure, consistent),
        n_samples=n_samples,
        n_iter=0,
        converged=True,
        warnings=[],
        observed=observed,
    )


def _from_format_2(state: State) -> State:
    """Keep a nominal column of over two levels as what it was fitted as: a Mode B block."""
    fit = state.get("_fit")
    if fit is None or not (blended := fit.structure.multilevel).any():
        return state
    structure = replace(fit.structure, nominal=fit.structure.nominal & ~blended)
    note = (
        f"A nominal column ({listing(compress(fit.latents, blended))}) was fitted by an earlier "
        "release as one blend of its levels, which controls incompletely and has no meaningful "
        "sign or p-value. Fit the model again to correct that."
    )
    return state | {"_fit": replace(fit, plan=replace(fit.plan, structure=structure), notes=[note])}


_PIECES_1 = (
    "_cautions",
    "_latent_categories",
    "_margins",
    "_missing",
    "_n_rows_left_out",
    "_positions",
    "_settings",
    "_structure",
    "_units",
)
_MIGRATIONS = {1: _from_format_1, 2: _from_format_2}
# The private names in pickles of format 1. Those in `skopls.results` stand for that class.
_OLD_NAMES = {
    "skopls._analyses.bootstrap": ["BootstrapResult"],
    "skopls._analyses.compare": ["Comparison"],
    "skopls._analyses.summary": ["Summary"],
    "skopls._core.estimates": ["Estimates"],
    "skopls._core.margins": ["Margins"],
    "skopls._core.scores": ["Block"],
    "skopls._core.structure": ["Equations", "Structure"],
    "skopls._estimators.fitted": ["Fitted"],
    "skopls._input.scales": ["Scale"],
}


def keep_old_names(results: ModuleType) -> None:
    """Let pickle find each old name, in a stand-in for its module if that is gone."""
    for path, names in _OLD_NAMES.items():
        module = sys.modules.setdefault(path, ModuleType(path))
        for name in names:
            vars(module).setdefault(name, getattr(results, name, _Retired))
