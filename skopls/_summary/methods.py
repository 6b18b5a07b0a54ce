"""A paragraph on the data and the estimator, for a paper's methods section.

Every sentence comes from what the fit found and did, and none from a parameter alone.
"""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from .._core.arrays import Bools
from .._fit.controls import ordered_controls
from .._fit.fit import Fit
from .._fit.stable_notes import corrected_share
from .._input.messages import join
from .._version import VERSION
from .notes import distinct_pairs, rows_left_out

_DELETIONS = {
    "pairwise": "Each correlation used the respondents who answered both items",
    "mean": "Each was replaced by its item's mean",
    "em": "The correlations were estimated from all rows by expectation maximization (Dempster, "
    "Laird and Rubin 1977), which assumes that answers are missing at random",
}
_NO_CORRECTION = 0.005  # A smaller share of the error is written as 0%.
_ORDINAL = "ordinal PLS path modelling (Cantaluppi 2012)"
_CONSISTENT = {False: "Dijkstra and Henseler 2015", True: "Schuberth, Henseler and Dijkstra 2018"}


def write_methods(fit: Fit, resampling: str) -> str:
    """Return the paragraph. It leaves out what a fit of an earlier release does not know."""
    sentences = [*_data(fit), *_estimator(fit)]
    if resampling:
        sentences.append(
            f"Inference rests on {resampling.replace(' intervals', ' bootstrap intervals')}"
        )
    return " ".join([*sentences, f"The software was skopls {VERSION}."])


def _data(fit: Fit) -> Iterator[str]:
    if fit.observed is None:
        yield f"The analysis used a correlation matrix of {fit.n_samples:,.0f} respondents."
        return
    if isinstance(fit.n_samples, float):
        yield f"The answers were weighted, which gave an effective n of {fit.n_samples:,.1f}."
    else:
        counted = {True: ", given as weighted counts", False: ", unweighted", None: ""}[
            fit.weighted
        ]
        yield f"The analysis used the answers of n = {fit.n_samples:,} respondents{counted}."
    for count, why in rows_left_out(fit):
        yield f"Another {count:,} rows {why}, and were left out."
    if (profile := fit.raw.profile) is not None:
        # A nominal column counts once, and not for each dummy.
        columns = {fit.raw.codebook.column_of(name): item for item, name in enumerate(fit.items)}
        n_missing = profile.n_missing[list(columns.values())].sum()
        n_answers = profile.n_answers[list(columns.values())].sum()
        if n_missing:
            share = n_missing / (n_missing + n_answers)
            shown = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
            treatment = _DELETIONS[fit.method.deletion]
            yield f"Of the answers, {shown} were missing. {treatment}."
        elif fit.n_rows_left_out == fit.n_rows_without_weight:
            yield "No answer was missing."
    if kept := fit.raw.attentive_share:
        yield f"A mixture model for careless answers set aside {1 - kept:.1%} of the weight."


def _estimator(fit: Fit) -> Iterator[str]:
    plan = fit.plan
    structure = fit.structure
    kind = "the given" if fit.observed is None else fit.correlation_kind
    yield (
        f"The model was estimated by {_ORDINAL if fit.is_ordinal else 'PLS path modelling'} on "
        f"{kind} {'correlations' if plan.standardize else 'covariances'}, with the "
        f"{plan.iteration.scheme} weighting scheme."
    )
    if names := _names(fit, structure.formative):
        yield f"Mode B weights were used for {names}."
    if names := _names(fit, structure.equal & (structure.sizes > 1)):
        yield f"Equal weights were used for {names}."
    if plan.correction == "stable" and (
        names := _names(fit, structure.reflective & ~structure.equal)
    ):
        yield f"Weights proportional to the loadings were used for {names}."
    yield from _correction(fit)
    if len(structure.error_pairs):
        pairs = join((f"{a} and {b}" for a, b in fit.error_correlations().index), 30)
        yield (
            f"The errors of some items were allowed to correlate ({pairs}). Each such correlation "
            "was replaced by the one that the model implied, until the estimates settled."
        )
    yield from _two_valued_outcomes(fit)
    yield from _controls(fit)
    if names := _names(fit, structure.nominal):
        yield f"Groups ({names}) entered each equation as dummy variables."
    if structure.higher.any():
        yield "Higher-order latent variables were estimated by the disjoint two-stage method."
    if len(structure.interactions):
        how = "least squares on the scores"
        if (fit.by_column.factors.quality[structure.interactions] < 1).any():
            how = "least squares on the scores' moments, corrected for measurement error"
        if fit.method.underlying:
            how = "the likelihood of the outcome's answers"
        yield (
            "Interactions of standardized latent variables were estimated in a second stage, "
            f"by {how}."
        )
    if distinct_pairs(fit).any():
        yield "Discriminant validity was judged by HTMT (Henseler, Ringle and Sarstedt 2015)."


def _correction(fit: Fit) -> Iterator[str]:
    if not fit.is_corrected:
        return
    source = _CONSISTENT[fit.is_ordinal]
    is_stable = fit.plan.correction == "stable"
    share = corrected_share(fit)
    if is_stable and share < _NO_CORRECTION:
        yield (
            "Reflective blocks were read as common factors, with the loadings of a least squares "
            "factor of each block. The correction for attenuation stopped at 0%, since any more "
            "would have left the latent correlations indefinite, so the paths are uncorrected."
        )
        return
    others = _names(fit, fit.structure.reflective & ~fit.by_column.factors.corrected)
    blocks = f"Reflective blocks other than {others}" if others else "Reflective blocks"
    yield f"{blocks} were corrected for attenuation ({source})."
    if is_stable:
        yield (
            "In a departure from that method, their loadings were those of a least squares factor "
            "of each block, capped at 0.99, and the correction was moderated as in Fuller (1987), "
            f"which keeps the latent correlations positive definite. It took out {share:.0%} of "
            "the estimated error variance."
        )


def _controls(fit: Fit) -> Iterator[str]:
    if fit.observed is None:
        return
    controls = ordered_controls(fit)
    as_scale = "ordinal scales" if fit.method.underlying else "numbers on ordered scales"
    if names := join((str(name) for name, scale in controls.items() if scale), 30):
        yield f"Observed predictors with few values ({names}) were read as {as_scale}."
    if names := join((str(name) for name, scale in controls.items() if not scale), 30):
        yield f"Continuous predictors ({names}) entered by their own values."


def _two_valued_outcomes(fit: Fit) -> Iterator[str]:
    if fit.observed is None:
        return
    sizes = fit.observed.codebook.sizes
    is_two_valued = np.array([sizes[items].tolist() == [2] for items in fit.structure.item_blocks])
    if not (names := _names(fit, is_two_valued & fit.structure.endogenous)):
        return
    if fit.method.underlying:
        yield (
            f"An outcome with two values ({names}) was read as an underlying normal variable cut "
            "in two, as in a probit model, and the paths into it are on that variable's scale."
        )
    else:
        yield (
            f"An outcome with two values ({names}) was read as a number, as in a linear "
            "probability model."
        )


def _names(fit: Fit, marked: Bools) -> str:
    return join(map(str, compress(fit.latents, marked)), 30)
