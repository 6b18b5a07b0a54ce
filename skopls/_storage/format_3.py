"""Format 3 held a fit both by column and by dummy, and its choices in several places."""

from dataclasses import replace

import numpy as np

from .._core.pls.structure import Structure
from .._format import TAG, State, to_plain

_OUTER_MODEL = (
    "correlation",
    "units",
    "weights",
    "loadings",
    "with_composites",
    "composite_correlation",
    "latent_correlation",
)


def migrate(state: State) -> State:
    """Keep the model that was estimated, and each choice once."""
    if "path_matrix" in state:
        state = {"correlated_errors": None} | state
    if "_observed" in state:
        return state | {"_observed": _observed(state["_observed"])}
    if "_fit" not in state:
        return state

    fit = dict(state["_fit"])
    observed = fit["observed"]
    plan = fit["plan"]
    structure = _structure(plan["structure"])
    by_column = fit.pop("estimates")
    estimates = fit.pop("by_dummy", None) or by_column
    deletion = observed and observed["codebook"].get("deletion")
    fit["plan"] = _plan(plan, structure, fit.pop("method"), deletion or "pairwise")
    fit["estimated"] = _estimates(estimates, structure, plan["consistent"], observed)
    fit["warnings"] = fit.pop("cautions")
    fit["observed"] = observed and _observed(observed)
    return state | {"_fit": fit | {TAG: "Fit"}}


def _observed(old: State) -> State:
    codebook = {name: value for name, value in old["codebook"].items() if name != "deletion"}
    profile = old.get("profile")
    if profile is not None:
        profile = dict(profile)
        profile["n_missing"] = profile.pop("n_gaps")
    return old | {
        TAG: "Observed",
        "codebook": codebook | {TAG: "Codebook"},
        "margins": old["margins"] | {TAG: "Margins"},
        "profile": profile,
    }


def _structure(old: State) -> Structure:
    """Split each column of groups into its dummies."""
    sizes = np.where(old["nominal"], 1, old["sizes"])
    blocks = np.split(old["stands_for"], np.cumsum(old["sizes"])[:-1])
    stands_for = np.concatenate([block[:size] for block, size in zip(blocks, sizes, strict=True)])
    stated = replace(
        Structure.plain(sizes, old["paths"], old["mode_b"]),
        equal=old["equal"],
        stands_for=stands_for,
        interactions=old["products"],
    )
    return stated.with_dummies(old["sizes"] * old["nominal"])


def _plan(old: State, structure: Structure, method: str, deletion: str) -> State:
    correction = "consistent" if old["consistent"] else "none"
    return {
        TAG: "EstimationPlan",
        "structure": to_plain(structure),
        "method": {
            TAG: "CorrelationMethod",
            "name": method,
            "underlying": old["underlying"],
            "deletion": deletion,
        },
        "iteration": {TAG: "Iteration"} | {key: old[key] for key in ("scheme", "tol", "max_iter")},
        "correction": "stable" if old.get("stable") else correction,
        "standardize": old["standardize"],
    }


def _estimates(old: State, structure: Structure, consistent: bool, observed: State) -> State:
    factors = {
        TAG: "Factors",
        "loadings": old["factor_loadings"],
        "rho_a": old["rho_a"],
        "quality": old["quality"],
        "corrected": consistent & ~np.isnan(old["factor_loadings"][structure.starts]),
    }
    estimates = {TAG: "Estimates", "structure": to_plain(structure), "factors": factors}
    if len(structure.interactions):
        estimates["moderation"] = _moderation(old, structure, observed["margins"])
    return estimates | {name: old[name] for name in _OUTER_MODEL}


def _moderation(old: State, structure: Structure, margins: State) -> State:
    # Format 2 has the terms' variances alone, which are all that its models need.
    variances = structure.by_term(np.ones(structure.paths.shape), old["product_variance"])
    return {
        TAG: "Moderation",
        "coef": structure.by_term(old["path_coef"], old["product_coef"]),
        "vif": structure.by_term(old["path_vif"], old["product_vif"]),
        "r2": old["r2"],
        "covariance": old.get("term_covariance", np.diag(variances)),
        "stopped": np.zeros(len(structure.sizes), dtype=bool),
        "cuts": old["forecast_cuts"] if old["forecast_cuts"].size else margins["cuts"],
    }
