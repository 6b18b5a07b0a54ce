"""Format 1 kept a fit in pieces, and named private classes."""

import re
import sys
from types import ModuleType

import numpy as np

from .. import results
from .._core.arrays import Floats
from .._core.pls.factors import factors_from_weights
from .._core.pls.measurement import Measurement, correlate_composites
from .._core.pls.structure import Structure
from .._fit.settings import method_name
from .._format import State

_PIECES = (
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


class _Retired:
    """Holds the attributes of an instance of a class that has since moved or gone."""


def keep_old_names() -> None:
    """Let pickle find each old name, in a stand-in for its module if that is gone."""
    for path, names in _OLD_NAMES.items():
        module = sys.modules.setdefault(path, ModuleType(path))
        for name in names:
            vars(module).setdefault(name, getattr(results, name, _Retired))


def migrate(state: State) -> State:
    """Gather the pieces that estimators and results kept into the fit's value."""
    if "_fitted" in state:
        state["_fit"] = _summary_fit(state.pop("_fitted").__dict__, state["n_samples"])
    if state.get("intervals"):  # A summary kept the level of its intervals only in words.
        state["_level"] = float(re.findall(r"([\d.]+)% \w+ intervals", state["_subtitle"])[0]) / 100
    if "path_matrix" in state:
        state.setdefault("interactions", None)
    pieces = {name: state.pop(name) for name in _PIECES if name in state}
    if "correlation_" not in state:  # A result, or an estimator that is not fitted.
        return state

    observed = None
    if pieces["_margins"] is not None:
        codes = pieces["_missing"]
        codebook = {
            "categories": dict(state["categories_"]),
            "missing": dict.fromkeys(state["categories_"], codes) if codes else {},
            "positions": pieces["_positions"],
            "deletion": getattr(state.get("correlation_estimator_"), "deletion", state["deletion"]),
        }
        observed = {"codebook": codebook, "margins": pieces["_margins"]}
    if "weights_" not in state:
        return state | {"_observed": observed}
    return state | {"_fit": _model_fit(state, pieces, observed)}


def _model_fit(state: State, pieces: State, observed: State | None) -> State:
    estimator = state["correlation_estimator_"]
    underlying = getattr(estimator, "_underlying", False)
    plan = dict(pieces["_settings"])
    plan |= {"underlying": underlying, "standardize": bool(plan["scale"]) or underlying}
    correlation = state["correlation_"].to_numpy(copy=True)
    weights = state["weights_"].to_numpy().sum(axis=1)
    has_effective_size = observed is not None and isinstance(state["n_samples_"], float)
    return _estimated(pieces["_structure"], plan, correlation, pieces["_units"], weights) | {
        "items": state["weights_"].index.tolist(),
        "latents": list(state["latent_names_"]),
        "method": "given" if estimator is None else method_name(estimator),
        "n_samples": state["n_samples_"],
        "n_iter": state["n_iter_"],
        "converged": state["converged_"],
        "cautions": pieces["_cautions"],
        "observed": observed,
        "latent_scales": {} if observed is None else pieces["_latent_categories"],
        "n_rows_left_out": pieces["_n_rows_left_out"],
        "weighted": has_effective_size or None,  # Only fractional weights left a trace.
    }


def _summary_fit(old: State, n_samples: float) -> State:
    """Rebuild what a summary draws from. It never kept how the weights were reached."""
    plan = {"scheme": "", "tol": 0.0, "max_iter": 0, "standardize": True}
    plan |= {"consistent": old["consistent"], "underlying": old["underlying"]}
    observed = None
    if old["margins"] is not None:
        codebook = {"categories": old["categories"], "missing": {}}
        observed = {"codebook": codebook, "margins": vars(old["margins"])}
    correlation = np.array(old["correlation"])
    return _estimated(
        old["structure"].__dict__, plan, correlation, old["units"], old["weights"]
    ) | {
        "items": old["items"],
        "latents": old["latents"],
        "method": "",
        "n_samples": n_samples,
        "n_iter": 0,
        "converged": True,
        "cautions": [],
        "observed": observed,
    }


def _estimated(
    shape: State, plan: State, correlation: Floats, units: Floats, weights: Floats
) -> State:
    """Return a fit's plan, and the estimates that follow from its weights."""
    structure = Structure.plain(shape["sizes"], shape["paths"], shape["mode_b"])
    consistent = plan["consistent"]
    factors = factors_from_weights(correlation, units, weights, structure, consistent=consistent)
    composites = correlate_composites(correlation, weights, structure)
    estimates = vars(Measurement.of(structure, correlation, units, weights, composites, factors))
    estimates |= {"factor_loadings": factors.loadings}
    estimates |= {"rho_a": factors.rho_a, "quality": factors.quality}
    stored_structure = vars(structure) | {"products": structure.interactions}
    return {"plan": plan | {"structure": stored_structure}, "estimates": estimates}
