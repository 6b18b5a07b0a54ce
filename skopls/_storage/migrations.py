"""Convert the stored state of each released format to that of the next format.

This file imports nothing of the package, so that no refactoring can change what an old pickle
becomes. Its few formulas are those of the release that they are for. Only add to it.
"""

import re
from collections.abc import Mapping
from itertools import compress, product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

State: TypeAlias = dict[str, Any]
TAG = "_skopls_value"  # The key under which a dict names the value that it stands for.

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
_OUTER_MODEL = (
    "correlation",
    "units",
    "weights",
    "loadings",
    "with_composites",
    "composite_correlation",
    "latent_correlation",
)
_METHODS = {"Polychoric": "polychoric", "RobustPolychoric": "robust polychoric"}
_NO_RELIABILITY = 1e-10
_OTHER_BASIS = (
    "This model was fitted by an earlier release, whose R² with interactions cannot be compared "
    "with that without them. Fit it again to correct its R², f² and BIC."
)


def _from_format_1(state: State) -> State:
    """Return a stored state of format 1 in format 2, which keeps the fit as one value.

    The separate private attributes are gathered into that value. A summary gets its confidence
    level, and a bootstrap its t statistics. ``state`` is changed in place.
    """
    if "_fitted" in state:
        state["_fit"] = _summary_fit(state.pop("_fitted").__dict__, state["n_samples"])
    if state.get("intervals"):  # A summary kept the level of its intervals only in words.
        state["_level"] = float(re.findall(r"([\d.]+)% \w+ intervals", state["_subtitle"])[0]) / 100
    for table in map(state.__getitem__, state.get("draws", ())):
        table["t"] = table["estimate"] / table["std_error"].where(table["std_error"] > 0)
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
    """Assemble a path model's fit from the attributes that format 1 stored."""
    estimator = state["correlation_estimator_"]
    classes = [cls.__name__ for cls in type(estimator).__mro__]
    method = classes[0].removesuffix("Correlation")
    underlying = "PolychoricCorrelation" in classes
    plan = dict(pieces["_settings"])
    plan |= {"underlying": underlying, "standardize": bool(plan["scale"]) or underlying}
    correlation = state["correlation_"].to_numpy(copy=True)
    weights = state["weights_"].to_numpy().sum(axis=1)
    has_effective_size = observed is not None and isinstance(state["n_samples_"], float)
    return _estimated(pieces["_structure"], plan, correlation, pieces["_units"], weights) | {
        "items": state["weights_"].index.tolist(),
        "latents": list(state["latent_names_"]),
        "method": "given" if estimator is None else _METHODS.get(method, method),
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
    """Rebuild the fit behind a summary of format 1, which stored no settings of the iteration."""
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


def _estimated(shape: State, plan: State, correlation: Any, units: Any, weights: Any) -> State:
    """Return the entries "plan" and "estimates" of a fit of format 2, from its outer weights.

    The loadings, reliabilities and latent correlations are computed again, under PLS or PLSc.
    ``shape`` is the stored structure of blocks and paths.
    """
    sizes = shape["sizes"]
    membership = np.repeat(np.eye(len(sizes)), sizes, axis=0)
    with_composites = correlation @ (weights[:, None] * membership)
    composite_correlation = (weights[:, None] * membership).T @ with_composites
    composite_correlation = np.where(
        np.eye(len(sizes)), 1.0, (composite_correlation + composite_correlation.T) / 2
    )

    raw = weights / units
    length = raw**2 @ membership
    is_reflective = ~shape["mode_b"] & (sizes > 1)
    off_diagonal = np.where(is_reflective, length**2 - raw**4 @ membership, 1.0)
    c2 = (1 - weights**2 @ membership) / np.where(off_diagonal > 0, off_diagonal, np.inf)
    rho_a = np.where(is_reflective, length**2 * c2, 1.0)
    is_factor = is_reflective & (rho_a > _NO_RELIABILITY)
    factor_loadings = np.sqrt(np.where(is_factor, c2, np.nan)).repeat(sizes) * raw / units
    corrected = is_factor & plan["consistent"]
    quality = np.sqrt(np.where(corrected, rho_a, 1.0))
    loadings = (with_composites * membership).sum(axis=1)
    estimates = {
        "correlation": correlation,
        "units": units,
        "weights": weights,
        "loadings": np.where(corrected.repeat(sizes), factor_loadings, loadings),
        "with_composites": with_composites,
        "composite_correlation": composite_correlation,
        "latent_correlation": np.where(
            np.eye(len(sizes)), 1.0, composite_correlation / np.outer(quality, quality)
        ),
        "factor_loadings": factor_loadings,
        "rho_a": rho_a,
        "quality": quality,
    }
    structure = {name: shape[name] for name in ("sizes", "paths", "mode_b")}
    structure |= dict.fromkeys(["equal", "nominal"], np.zeros(len(sizes), dtype=bool))
    structure |= {"stands_for": np.full(sizes.sum(), -1), "products": np.empty((0, 3), int)}
    return {"plan": plan | {"structure": structure}, "estimates": estimates}


def _from_format_2(state: State) -> State:
    """Return a stored state of format 2 in format 3.

    A nominal column of over two levels is marked as the Mode B block that it was fitted as, with a
    note to fit again. A multigroup result gets the heading of its omnibus test.
    """
    if "omnibus" in state:  # Its test was Wald's plain one.
        return state | {"_omnibus_headings": {"statistic": "χ²"}}
    if "_fit" not in state:
        return state
    fit = state["_fit"]
    structure = fit["plan"]["structure"]
    blended = structure["nominal"] & (structure["sizes"] > 1)
    if not blended.any():
        return state
    structure = structure | {"nominal": structure["nominal"] & ~blended}
    names = ", ".join(map(repr, compress(fit["latents"], blended)))
    note = (
        f"A nominal column ({names}) was fitted by an earlier release as one blend of its levels, "
        "which controls incompletely and has no meaningful sign or p-value. Fit the model again "
        "to correct that."
    )
    return state | {"_fit": fit | {"plan": fit["plan"] | {"structure": structure}, "notes": [note]}}


def _from_format_3(state: State) -> State:
    """Return a stored state of format 3 in format 4, whose dicts are tagged with their class.

    A fit keeps only the estimates with a predictor for each dummy, and stores each setting once.
    Estimators and results get defaults for the attributes that format 4 added.
    """
    if "path_matrix" in state:
        state = {"correlated_errors": None} | state
    if "omnibus" in state:
        return {"_omnibus_headings": {"statistic": "Wald", "p_value": "p (Johansen)"}} | state
    if "pairs" in state:
        classes = {"rows": state["respondents"].sum(), "share": state["respondents"].mean()}
        return {"_classes": pd.DataFrame(classes)} | state
    if "_observed" in state:
        return state | {"_observed": _observed(state["_observed"])}
    if "_fit" not in state:
        return state
    fit = dict(state["_fit"])
    observed = fit["observed"]
    plan = fit["plan"]
    structure = _with_dummies(plan["structure"])
    by_column = fit.pop("estimates")
    estimates = fit.pop("by_dummy", None) or by_column
    deletion = observed and observed["codebook"].get("deletion")
    fit["plan"] = _plan(plan, structure, fit.pop("method"), deletion or "pairwise")
    fit["estimated"] = _estimates(estimates, structure, plan["consistent"], observed)
    fit["warnings"] = fit.pop("cautions")
    fit["observed"] = observed and _observed(observed)
    return state | {"_fit": fit | {TAG: "Fit"}}


def _observed(old: State) -> State:
    """Return the items' statistics of format 3 as the tagged value of format 4."""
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


def _with_dummies(old: State) -> State:
    """Return a structure of format 3 as a tagged value, with a block for each dummy."""
    nominal = old["nominal"]
    column = np.repeat(np.arange(len(nominal)), np.where(nominal, old["sizes"], 1))
    parts = [np.flatnonzero(column == latent) for latent in range(len(nominal))]
    terms = [term for k, a, b in old["products"] for term in product(parts[k], parts[a], parts[b])]
    return {
        TAG: "Structure",
        "sizes": np.where(nominal, 1, old["sizes"])[column],
        "paths": old["paths"][np.ix_(column, column)],
        "mode_b": (old["mode_b"] & ~nominal)[column],
        "equal": (old["equal"] & ~nominal)[column],
        "nominal": nominal[column],
        "stands_for": np.where(old["stands_for"] < 0, -1, column.searchsorted(old["stands_for"])),
        "interactions": np.array(terms, dtype=int).reshape(-1, 3),
        "column": column,
    }


def _plan(old: State, structure: State, method: str, deletion: str) -> State:
    """Return the settings of format 3 as a tagged estimation plan."""
    correction = "consistent" if old["consistent"] else "none"
    return {
        TAG: "EstimationPlan",
        "structure": structure,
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


def _estimates(old: State, structure: State, consistent: bool, observed: State) -> State:
    """Return the estimates of format 3 as a tagged value, with those of the factors nested."""
    starts = structure["sizes"].cumsum() - structure["sizes"]
    factors = {
        TAG: "Factors",
        "loadings": old["factor_loadings"],
        "rho_a": old["rho_a"],
        "quality": old["quality"],
        "corrected": consistent & ~np.isnan(old["factor_loadings"][starts]),
    }
    estimates = {TAG: "Estimates", "structure": structure, "factors": factors}
    if len(structure["interactions"]):
        estimates["moderation"] = _moderation(old, structure, observed["margins"])
    return estimates | {name: old[name] for name in _OUTER_MODEL}


def _moderation(old: State, structure: State, margins: State) -> State:
    """Return the coefficients, VIFs and R2 of a model with interactions as a tagged value.

    Format 3 kept paths and interactions apart. Here they form one vector, ordered by outcome.
    """
    paths = structure["paths"]
    outcomes = np.concatenate([np.nonzero(paths)[0], structure["interactions"][:, 0]])

    def by_term(of_paths: Any, of_products: Any) -> Any:
        return np.concatenate([of_paths[paths], of_products])[np.argsort(outcomes, kind="stable")]

    # Format 2 has the terms' variances alone, which are all that its models need.
    variances = by_term(np.ones(paths.shape), old["product_variance"])
    return {
        TAG: "Moderation",
        "coef": by_term(old["path_coef"], old["product_coef"]),
        "vif": by_term(old["path_vif"], old["product_vif"]),
        "r2": old["r2"],
        "covariance": old.get("term_covariance", np.diag(variances)),
        "stopped": np.zeros(len(paths), dtype=bool),
        "cuts": old["forecast_cuts"] if old["forecast_cuts"].size else margins["cuts"],
    }


def _from_format_4(state: State) -> State:
    """Return a stored state of format 4 in format 5.

    The version of skopls is split from the methods text, notes and thresholds are renamed, and
    results get empty tables for those that format 5 added. A fit with interactions gets the field
    "explained".
    """
    state = dict(state)
    methods = state.pop("methods", None) or state.pop("_methods", "")
    sentences, _, version = methods.removesuffix(".").partition(" The software was skopls ")
    if version:
        state["_version"] = version
    if "fornell_larcker" in state:
        state["_sentences"] = [sentences]
    elif "target_power" in state:
        state["_sentence"] = sentences
    elif "cvpat" in state:
        state["notes"] = state.pop("_notes", [])
        for name in ("latent_prediction", "latent_cvpat", "bic"):
            state.setdefault(name, pd.DataFrame())
    elif "hypotheses" in state:
        del state["_warnings"]
        state["_effects"] = state["hypotheses"]["effect"].tolist()
        levels = ["source", "through", "target", "moderator", "at"]
        index = pd.MultiIndex.from_arrays([[]] * len(levels), names=levels)
        state["conditional_indirect_effects"] = state["simple_slopes"][:0].set_axis(index)
    if "_fit" in state:
        state["_fit"] = _with_explained(state["_fit"])
    return {name: _with_thresholds(value) for name, value in state.items()}


def _with_thresholds(value: Any) -> Any:
    """Return a tagged value with the field "cuts" renamed to "thresholds", at any depth."""
    if not (isinstance(value, dict) and TAG in value):
        return value
    return {"thresholds" if k == "cuts" else k: _with_thresholds(v) for k, v in value.items()}


def _with_explained(fit: State) -> State:
    """Return a fit whose interactions' R2 is copied to the new field "explained".

    Under polychoric correlations a note asks for a new fit. A fit without interactions is returned
    unchanged.
    """
    if (moderation := fit["estimated"].get("moderation")) is None:
        return fit
    estimated = fit["estimated"] | {"moderation": moderation | {"explained": moderation["r2"]}}
    notes = [*fit.get("notes", []), *[_OTHER_BASIS] * fit["plan"]["method"]["underlying"]]
    return fit | {"estimated": estimated, "notes": notes}


def _from_format_5(state: State) -> State:
    """Return a stored state of format 5 in format 6.

    It gains the parameters ``anchors`` and ``empty_blocks``, the list of columns that only the
    paths name, and the changes of `_as_format_6`.
    """
    if "path_matrix" in state:
        state = {"anchors": None, "empty_blocks": "nan"} | state
        if "_fit" in state:
            state["_fit"] = state["_fit"] | {"only_in_paths": _only_in_paths(state)}
    elif "min_loading" in state:
        state = {"anchors": None} | state
    return {name: _as_format_6(value) for name, value in state.items()}


def _only_in_paths(model: State) -> list[Any]:
    """Return the columns of a fitted model that only its dict of paths named."""
    paths, blocks = model["path_matrix"], model["blocks"]
    if not isinstance(paths, Mapping | pd.Series):
        return []
    latents = model["_fit"]["latents"]
    if isinstance(blocks, Mapping | pd.Series):
        return [name for name in latents if name not in blocks]
    columns = set(model.get("feature_names_in_", ()))
    return [name for name in latents if name in columns]


def _as_format_6(value: Any) -> Any:
    """Return a tagged value of format 5 in format 6, at any depth; any other value unchanged.

    "Observed" is renamed "ItemStatistics", a structure gains the mask "composite", and an iteration
    loses "warm_start".
    """
    if not (isinstance(value, dict) and TAG in value):
        return value
    value = {name: _as_format_6(entry) for name, entry in value.items()}
    if value[TAG] == "Observed":
        value[TAG] = "ItemStatistics"
    elif value[TAG] == "Structure":
        value["composite"] = np.zeros(len(value["sizes"]), dtype=bool)
    elif value[TAG] == "Iteration":
        value.pop("warm_start", None)
    return value


MIGRATIONS = (_from_format_1, _from_format_2, _from_format_3, _from_format_4, _from_format_5)
