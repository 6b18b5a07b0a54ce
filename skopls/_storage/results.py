"""Give the results of earlier releases the tables that they did not have."""

from functools import partial

import numpy as np
import pandas as pd

from .._analyses.bootstrap.effects import Chains, chain_effects
from .._core.arrays import divide
from .._fit.levels import Levels
from .._format import Stored
from .._manuscript.moderation import CHAIN, as_effects
from .._summary.assessment import assess
from ..results import BootstrapResult, Comparison, MultigroupResult, Report, Screening, Summary


def complete(stored: Stored, version: int) -> None:
    """Add what an object of this format lacks, from what it has."""
    attributes = vars(stored)
    match stored:
        case BootstrapResult() if version < 3:
            _complete_bootstrap(stored, version)
        case Summary():
            attributes.update(assess(stored._fit) | attributes)
        case Report():
            attributes["conditional_indirect_effects"] = as_effects({}, *CHAIN, "moderator", "at")
        case Comparison():
            for name in ("latent_prediction", "latent_cvpat", "bic"):
                attributes.setdefault(name, pd.DataFrame())
        case Screening():
            classes = {"rows": stored.respondents.sum(), "share": stored.respondents.mean()}
            attributes.setdefault("_classes", pd.DataFrame(classes))
        case MultigroupResult():
            johansen = {"statistic": "Wald", "p_value": "p (Johansen)"}
            attributes["_omnibus_headings"] = {"statistic": "χ²"} if version < 3 else johansen


def _complete_bootstrap(result: BootstrapResult, version: int) -> None:
    attributes = vars(result)
    if version == 1:
        attributes["_fit"] = attributes.pop("_model")._fit

    # No level was followed through the resamples.
    levels = Levels(result._fit)
    n_levels = len(levels.values) - len(result.paths)
    attributes["_level_draws"] = np.full((len(result.draws["paths"]), n_levels), np.nan)
    jackknife = result._path_jackknife
    attributes["_level_jackknife"] = (
        None if jackknife is None else np.full((len(jackknife), n_levels), np.nan)
    )
    if version == 1:
        _add_t_and_chains(result)
    attributes["level_effects"] = result.paths[:0].set_axis(levels.index()[:0])


def _add_t_and_chains(result: BootstrapResult) -> None:
    for name in result.draws:
        table = getattr(result, name)
        table["t"] = divide(table["estimate"].to_numpy(), table["std_error"].to_numpy())
    chains = Chains.of(result._fit)
    effects = partial(chain_effects, chains.steps)
    specific = result._intervals(effects).set_axis(chains.index)[result.paths.columns]
    result.draws["specific_indirect_effects"] = pd.DataFrame(
        effects(result._values()), result.draws["paths"].index, chains.index
    )
    vars(result).update(specific_indirect_effects=specific, htmt_plus=result.htmt[:0])
